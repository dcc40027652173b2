from collections.abc import Mapping, Sequence
from typing import Any

from optimizer.analyses.comparison import Compared, Comparison
from optimizer.analyses.figures import Figures
from optimizer.text import counted
from procurement import wording
from procurement.reports.documents.tables import Kind, Table
from procurement.reports.findings.report import WEIGHED, WITH, WITHOUT, Names, Report, bar_chart


def comparison_report(result: Comparison, names: Names) -> Report:
    """Report what each scenario spends and leaves short, with and without emergency orders.

    Args:
        result: The comparison. Its first row is the one with no scenario.
        names: The names, currency and calendar of the case.
    """
    rows = result.scenarios
    lines: list[tuple[str, str, Figures]] = []
    for row in rows:
        lines += [(_label(row), WITHOUT, row.rigid), (_label(row), WITH, row.reallocate)]

    columns: dict[str, Kind] = {"Scenario": "name", "Orders": "text", names.in_currency("Spend"): "money"}
    columns |= {"Emergency spend": "money", "Products short": "units", "Units short": "units", "Fill rate": "fill"}
    columns |= {"Only below target": "units"}
    totals = [
        (
            label,
            mode,
            figures.spend,
            figures.emergency_spend,
            figures.products_short,
            figures.units_short,
            figures.fill_rate,
            figures.products_below_target or None,
        )
        for label, mode, figures in lines
    ]
    scenarios = Table("Scenarios", columns, totals)

    best = max(rows[1:] or rows, key=lambda row: row.saving)
    return Report(
        finding=_finding(best, names, has_scenarios=len(rows) > 1),
        notes=[
            f"{row.scenario}: the figures with emergency orders rest on hindsight. They are chosen in "
            f"{names.calendar.label(row.as_of)}, knowing of a change that starts later."
            for row in rows
            if row.hindsight
        ],
        warnings=result.warnings,
        tables=[
            scenarios.without(scenarios.empty_columns),
            _split("Cost split", wording.SPEND_LABELS, lines),
            _split(WEIGHED, wording.UNPAID_LABELS, lines),
        ],
        chart=_chart(rows, names),
    )


def _split(title: str, labels: Mapping[str, str], lines: Sequence[tuple[str, str, Figures]]) -> Table:
    """Those of these costs that any line has. With none, the table is empty."""
    in_use = [name for name in labels if any(figures.costs[name] for _, _, figures in lines)]
    columns: dict[str, Kind] = {"Scenario": "name", "Orders": "text"}
    columns |= {labels[name]: "money" for name in in_use}
    rows = [(label, mode, *map(figures.costs.get, in_use)) for label, mode, figures in lines]
    return Table(title, columns, rows if in_use else [])


def _chart(rows: Sequence[Compared], names: Names) -> dict[str, Any]:
    """A failure lowers the spend, so the harm shows in the shortage. The spend is drawn only where nothing is short."""
    labels = list(map(_label, rows))
    short = {WITHOUT: [row.rigid.units_short for row in rows], WITH: [row.reallocate.units_short for row in rows]}
    spend = {WITHOUT: [row.rigid.spend for row in rows], WITH: [row.reallocate.spend for row in rows]}
    return bar_chart("Units short", labels, short) or bar_chart(names.in_currency("Spend"), labels, spend)


def _label(row: Compared) -> str:
    return f"{row.scenario or wording.NO_SCENARIO}{' (hindsight)' if row.hindsight else ''}"


def _finding(best: Compared, names: Names, has_scenarios: bool) -> str:
    if not has_scenarios:
        return "There is no scenario to compare with. Add one, such as a demand surge or a supplier that fails."
    if best.saving <= 0:
        return "Emergency orders do not help in any of these scenarios."
    before = best.rigid.units_short
    after = best.reallocate.units_short
    if after < before:
        gain = f"leave {counted(after, 'unit')} short instead of {before:,}"
    elif best.reallocate.costs["below_target"] < best.rigid.costs["below_target"]:
        gain = "bring stock nearer to its target"
    else:
        gain = "serve the more urgent needs"
    return (
        f"Emergency orders help most in “{best.scenario or wording.NO_SCENARIO}”: "
        f"for {names.more_spend(best.reallocate.spend - best.rigid.spend)}, "
        f"they {gain}{', with hindsight' if best.hindsight else ''}."
    )
