from typing import Any

from optimizer.analyses.stress import Buffered, Estimate, Fared, Stress
from optimizer.text import counted
from procurement.reports.documents.tables import Kind, Table, shown
from procurement.reports.findings.report import WEIGHED, WITH, WITHOUT, Names, Report, bar_chart, percent


def stress_report(result: Stress, names: Names) -> Report:
    """Report how a plan fares against random demand and outages.

    Args:
        result: The stress test.
        names: The names, currency and calendar of the case.
    """
    rigid = result.rigid
    reallocate = result.reallocate
    products = sorted(rigid.stock_out, key=lambda code: (-rigid.stock_out[code].value, code))
    stock_out_columns: dict[str, Kind] = {
        "Product": "name",
        WITHOUT: "percent",
        "Its interval": "range",
        WITH: "percent",
        "That interval": "range",
    }
    stock_outs = [
        (
            names.products[code],
            *_with_interval(rigid.stock_out[code], "percent"),
            *_with_interval(reallocate.stock_out[code], "percent"),
        )
        for code in products
    ]
    return Report(
        finding=(
            f"Over {result.draws:,} draws the plan meets {shown(rigid.fill_rate.value, 'fill')} of demand"
            f"{_at(rigid, names, 'a mean spend of ')}, or {shown(reallocate.fill_rate.value, 'fill')}"
            f"{_at(reallocate, names)} with emergency orders."
        ),
        notes=[
            _outage_rule(result, names),
            *_planned_shortage(result),
            _safety_stock_note(result, names),
            *(
                []
                if result.planned_spend is None
                else [f"The plan's own spend is {names.money(result.planned_spend)}."]
            ),
            f"Intervals are of 95% confidence, and the seed is {result.seed}.",
        ],
        warnings=result.warnings,
        tables=[
            Table("Chance of a stock-out", stock_out_columns, stock_outs),
            _outcomes(result, names),
            _safety_stocks(result),
            _weighed(result),
        ],
        chart=bar_chart(
            "Chance of a stock-out",
            [names.products[code] for code in products],
            {
                WITHOUT: [rigid.stock_out[code].value for code in products],
                WITH: [reallocate.stock_out[code].value for code in products],
            },
            percentages=True,
        ),
    )


def _at(fared: Fared, names: Names, words: str = "") -> str:
    return "" if fared.mean_spend is None else f" at {words}{names.money(fared.mean_spend.value)}"


def _outcomes(result: Stress, names: Names) -> Table:
    columns: dict[str, Kind] = {"Orders": "text", "Fill rate": "fill", "Fill rate, interval": "range"}
    columns |= {"Mean spend": "money", "Mean spend, interval": "range"}
    columns |= {"95th percentile": "money", "Percentile, interval": "range"}
    rows = [
        (
            label,
            *_with_interval(each.fill_rate, "fill"),
            *_with_interval(each.mean_spend, "money"),
            *_with_interval(each.p95_spend, "money"),
        )
        for label, each in ((WITHOUT, result.rigid), (WITH, result.reallocate))
    ]
    table = Table(names.in_currency("Fill rate and spend"), columns, rows)
    return table.without(table.empty_columns)


def _kinds(result: Stress) -> list[tuple[str, Buffered]]:
    safety = result.safety_stock
    kinds = [("Per period", safety.per_period), ("Cumulative", safety.cumulative)]
    return [("On the shelf (yours)", safety.buffer), *kinds] if safety.buffer else kinds


def _safety_stocks(result: Stress) -> Table:
    columns: dict[str, Kind] = {"Safety stock": "text", "Planned spend": "money"}
    columns |= {"Fill rate": "fill", "Fill rate, interval": "range"}
    rows = [(label, each.planned_spend, *_with_interval(each.fill_rate, "fill")) for label, each in _kinds(result)]
    table = Table("What safety stock buys", columns, rows)
    return table.without(table.empty_columns)


def _safety_stock_note(result: Stress, names: Names) -> str:
    safety = result.safety_stock
    if safety.buffer:
        one, other = safety.buffer, safety.per_period
        words = "Safety stock on the shelf, against adding it to each period's demand,"
    else:
        one, other = safety.per_period, safety.cumulative
        words = "Safety stock for each period, against a cumulative one,"
    spend = ""
    if one.planned_spend is not None and other.planned_spend is not None:
        spend = f", for {names.more_spend(one.planned_spend - other.planned_spend)}"
    points = 100 * (one.fill_rate.value - other.fill_rate.value)
    return f"{words} changes the fill rate with no new orders by {points:+.2f} points{spend}."


def _weighed(result: Stress) -> Table:
    columns: dict[str, Kind] = {"Plan": "name", "Planned cost": "money", "Mean cost": "money"}
    columns |= {"Mean cost, interval": "range", "95th percentile": "money"}
    rows: list[tuple[object, ...]] = [
        (label, result.planned_cost, *_with_interval(each.mean_cost, "money"), each.p95_cost.value)
        for label, each in ((WITHOUT, result.rigid), (WITH, result.reallocate))
    ]
    for label, kind in _kinds(result):
        rows.append(
            (f"Safety stock: {label.lower()}", kind.planned_cost, *_with_interval(kind.mean_cost, "money"), None)
        )
    return Table(WEIGHED, columns, rows)


def _with_interval(estimate: Estimate[Any] | None, kind: Kind) -> tuple[object, str]:
    """Two cells: the estimate, and its confidence interval as text."""
    if estimate is None:
        return None, ""
    if kind == "money" and estimate.high > 1000:
        return estimate.value, f"{estimate.low:,.0f} to {estimate.high:,.0f}"
    return estimate.value, f"{shown(estimate.low, kind)} to {shown(estimate.high, kind)}"


def _planned_shortage(result: Stress) -> list[str]:
    if not result.planned_short:
        return []
    return [
        f"The plan itself is {counted(result.planned_short, 'unit')} short of today's required demand. "
        "Emergency orders here cover only what goes wrong beyond that. "
        "To cover the rest, make a plan with emergency orders on this one."
    ]


def _outage_rule(result: Stress, names: Names) -> str:
    if not result.outage_factor:
        return (
            "No supplier fails in these draws. A risk score is not a probability, "
            "so outages need an outage factor from you."
        )
    length = names.calendar.period_length
    return (
        "A risk score is not a probability. As you set it, "
        f"each {length} a supplier's outage starts with a chance of its risk "
        f"times {percent(result.outage_factor)}, "
        f"so {percent(result.outage_factor * 4 / 10)} at a risk of 40%, and lasts "
        f"{counted(result.outage_periods, length)}."
    )
