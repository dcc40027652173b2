"""Net the returns in a history of usage against its issues."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from decimal import Decimal
from typing import Any

from optimizer.text import some_of
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.parsing import Row
from procurement.periods import Calendar

MANY_RETURNS = 5


def with_positive_issues(rows: Sequence[Row], report: Report) -> Sequence[Row]:
    """A stock system may write an issue as negative, since it lowers the stock. Every sign is then turned round."""
    negative = [-row.cells["quantity"] for row in rows if row.cells["quantity"] < 0]
    positive = [row.cells["quantity"] for row in rows if row.cells["quantity"] > 0]
    if len(negative) <= len(positive) and len(negative) < MANY_RETURNS:
        return rows
    label = rows[0].label
    smaller, larger = sorted((sum(negative), sum(positive)))
    if smaller > larger / 2 and 2 * len(negative) > len(positive):
        # Returns are a small part of use. Receipts are about as large as use, and would cancel it.
        doubt = "many quantities are negative, and the positive ones are about as large in total, as receipts would be."
        raise CaseError(
            [f"{label}: {doubt} Choose the column that tells issues from receipts, or set a filter (--only) on it."]
        )
    if sum(negative) < 2 * sum(positive) or 2 * len(negative) <= len(positive):
        return rows
    if positive:
        report.warn(label, "most quantities are negative, so those are read as use, and the positive ones as returns.")
    else:
        report.warn(label, "its quantities are all negative, so they are read as use: -5 is 5 used.")
    return [Row(row.label, row.number, row.cells | {"quantity": -row.cells["quantity"]}) for row in rows]


def net_use(
    rows: Sequence[Row], period_of: Mapping[Any, int], periods: Container[int], calendar: Calendar, report: Report
) -> dict[str, dict[int, float]]:
    """By product and period, the issues less the returns, and never less than 0.

    Args:
        rows: Of usage, with positive issues.
        period_of: The period of each value in the rows' column `period`.
        periods: Those that will be used. The report says nothing of the others.
        calendar: It names the periods in the report.
        report: It is told what was netted.
    """
    totals: defaultdict[str, defaultdict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    returns = []
    for row in rows:
        period = period_of[row.cells["period"]]
        totals[row.cells["product"]][period] += row.cells["quantity"]
        if row.cells["quantity"] < 0 and period in periods:
            returns.append(row)
    if returns:
        _report_returns(returns, report)
    below_zero = [
        f"{quoted(code)} in {calendar.name(period)} ({units.normalize():,f})"
        for code, by_period in totals.items()
        for period, units in sorted(by_period.items())
        if units < 0 and period in periods
    ]
    if below_zero:
        report.warn(returns[0].label, f"more came back than was issued, which counts as no use: {some_of(below_zero)}.")
    return {
        code: {period: max(0.0, float(units)) for period, units in by_period.items()}
        for code, by_period in totals.items()
    }


def _report_returns(returns: Sequence[Row], report: Report) -> None:
    first = returns[0]
    where = f"{first.label}, row {first.number}"
    if len(returns) == 1:
        units = -first.cells["quantity"].normalize()
        report.warn(where, f"this return of {units:,f} is taken off the use of its period.")
    else:
        report.warn(where, f"this is the first of {len(returns):,} returns. Each is taken off the use of its period.")
