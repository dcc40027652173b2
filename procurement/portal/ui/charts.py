"""Charts over periods, as the data that charts.js hands to Plotly."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal


@dataclass(frozen=True)
class Series:
    """`colour` names a CSS variable. `name` is never users' text, since Plotly reads markup in labels."""

    name: str
    values: Sequence[int | Decimal | None]
    colour: str
    style: Literal["bar", "hatched", "line", "dashed", "level"] = "bar"


def period_chart(
    description: str, periods: Sequence[str], series: Iterable[Series], show: Callable[[Any], str] = "{:,}".format
) -> dict[str, Any]:
    """The chart and its table show the same numbers. A series of zeros is left out of the chart alone."""
    series = list(series)
    drawn = [
        vars(each) | {"values": [None if value is None else float(value) for value in each.values]}
        for each in series
        if any(each.values)
    ]
    return {
        "description": description,
        "periods": periods,
        "rows": [(each.name, ["—" if value is None else show(value) for value in each.values]) for each in series],
        "figure": {"periods": periods, "series": drawn},
    }
