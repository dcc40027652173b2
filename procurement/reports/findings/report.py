"""An analysis as people read it."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from procurement import wording
from procurement.casefile.case import Case
from procurement.periods import Calendar
from procurement.reports.documents.tables import Table

MAX_BARS = 15
LONGEST_LABEL = 38
LONGEST_ON_A_PHONE = 14
# A shortened label keeps room at its end for a month and a year.
LEAST_END = 8
WITH = "With emergency orders"
WITHOUT = "No new orders"
# The title of the table that has an analysis's penalties, apart from its other figures.
WEIGHED = "With penalties (weighed to choose between plans, and not paid)"


@dataclass(frozen=True)
class Names:
    """What a case called things when it was analysed."""

    products: dict[str, str]
    suppliers: dict[str, str]
    currency: str
    calendar: Calendar

    @classmethod
    def of(cls, case: Case) -> "Names":
        """Take the names, the currency and the calendar from a case."""
        return cls(
            products=case.names("products", "product"),
            suppliers=case.names("suppliers", "supplier"),
            currency=case.settings["currency"] or "",
            calendar=Calendar.of(case.settings),
        )

    def money(self, amount: Decimal) -> str:
        return wording.money(amount, self.currency)

    def more_spend(self, extra: Decimal) -> str:
        """Such as "EUR 720.00 more spend"."""
        if not extra:
            return "the same spend"
        return f"{self.money(abs(extra))} {'more' if extra > 0 else 'less'} spend"

    def in_currency(self, heading: str) -> str:
        return f"{heading} ({self.currency})" if self.currency else heading


@dataclass(frozen=True)
class Report:
    """An analysis in words, tables and a chart.

    Attributes:
        finding: The answer in one sentence.
        notes: How to read the figures.
        warnings: Doubts about the data or the result.
        tables: The figures. The first table holds those that the chart shows.
        chart: The data for charts.js. It is empty if there is nothing to draw.
    """

    finding: str
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    chart: Mapping[str, Any] = field(default_factory=dict)


def percent(fraction: float | Decimal) -> str:
    """A fraction as a percentage for a sentence, with few digits: 0.0123 is "1.2%", and 0.123 is "12%"."""
    points = 100 * float(fraction)
    if abs(points) < 10:
        two_digits = Decimal(f"{points:.2g}")
        return f"{two_digits:f}%"
    return f"{points:.0f}%"


def _label(text: str, longest: int) -> str:
    """Shorten a label in its middle, since labels often differ only at one end. Plotly would read markup in it."""
    if len(text) > longest:
        end = max(LEAST_END, longest // 3)
        text = f"{text[: longest - end - 1]}…{text[-end:]}"
    return html.escape(text, quote=False)


def bar_chart(
    title: str,
    labels: Sequence[str],
    series: Mapping[str, Sequence[float | Decimal]],
    *,
    percentages: bool = False,
    mark: float | None = None,
) -> dict[str, Any]:
    """The data for a bar chart in charts.js. It is empty if every value is zero.

    Args:
        title: The chart's title.
        labels: One label for each group of bars. Only the first `MAX_BARS` are drawn.
        series: Each series' values by its name, in the order of the labels.
        percentages: Whether the values are fractions to be shown as percentages.
        mark: A value at which a line is drawn across the bars.
    """
    if not any(value for values in series.values() for value in values):
        return {}
    return {
        "kind": "bars",
        "title": title if len(labels) <= MAX_BARS else f"{title}: the first {MAX_BARS} of {len(labels):,}",
        "labels": [_label(each, LONGEST_LABEL) for each in labels[:MAX_BARS]],
        "phone_labels": [_label(each, LONGEST_ON_A_PHONE) for each in labels[:MAX_BARS]],
        "series": [{"name": name, "values": list(map(float, values[:MAX_BARS]))} for name, values in series.items()],
        "percentages": percentages,
        "mark": mark,
    }
