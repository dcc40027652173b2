"""A replay in a sentence and tables, for the terminal and the page alike."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import msgspec

from optimizer.text import counted
from procurement import wording
from procurement.analyses.replay.simulation.past import Unknown
from procurement.analyses.replay.simulation.result import Result, Score
from procurement.reports.documents.tables import Kind, Table, shown
from procurement.reports.findings.report import Report, percent

PLANS = "Wardplan's plans"
RULE = "The rule"
# Stocks that differ by less than this share are called the same.
SAME_STOCK = Decimal("0.02")
WHY_UNKNOWN = {
    Unknown.LEFT_OUT: "that you left out",
    Unknown.OUT_OF_STOCK: "with time out of stock",
    Unknown.NO_FIGURE: "with no figure",
}


def replay_json(result: Result) -> dict[str, Any]:
    return {"finding": _finding(result), "notes": list(_notes(result)), **msgspec.to_builtins(result)}


def replay_report(result: Result) -> Report:
    """Its tables are the totals, the products with the most stock-outs first, and the periods."""
    money = f" ({result.currency})" if result.currency else ""
    totals: dict[str, Kind] = {
        "Ordering by": "name",
        f"Product-{result.period_length}s with no stock-out": "fill",
        "Stock-outs": "units",
        "Units served": "fill",
        "Average stock, in months of use": "price",
        f"Average value of stock{money}": "money",
        "Order lines": "units",
    }
    total_rows = [
        (name, each.service, each.stock_outs, each.fill_rate, _months(each), each.stock_value, each.orders)
        for name, each in ((PLANS, result.plans), (RULE, result.rule))
    ]
    compared: dict[str, Kind] = {
        "Stock-outs": "units",
        "Units served": "fill",
        "Months of stock": "price",
        f"Value of stock{money}": "money",
    }
    sides = {f"{heading}, {side}": kind for heading, kind in compared.items() for side in ("plans", "rule")}
    products = sorted(result.products, key=lambda each: (-each.plans.stock_outs, -each.plans.stock_value))
    return Report(
        finding=_finding(result),
        notes=list(_notes(result)),
        warnings=result.warnings,
        tables=[
            Table("Service and stock", totals, total_rows),
            Table(
                "By product",
                {"Product": "name", **sides},
                [(each.name, *_side_by_side(each.plans, each.rule)) for each in products],
            ),
            Table(
                f"By {result.period_length}",
                {result.period_length.capitalize(): "period", **sides},
                [(each.period, *_side_by_side(each.plans, each.rule)) for each in result.periods],
            ),
        ],
    )


def _months(score: Score) -> Decimal | None:
    return None if score.stock_months is None else Decimal(f"{score.stock_months:.2f}")


def _side_by_side(plans: Score, rule: Score) -> list[object]:
    figures = [(each.stock_outs, each.fill_rate, _months(each), each.stock_value) for each in (plans, rule)]
    return [figure for pair in zip(*figures, strict=True) for figure in pair]


def _finding(result: Result) -> str:
    plans = result.plans
    first = result.periods[0].period
    last = result.periods[-1].period
    when = f"In {first}" if first == last else f"From {first} to {last}"
    return (
        f"{when}, the plans would have had no stock-out in {shown(plans.service, 'fill')} of "
        f"product-{result.period_length}s, with stock worth {wording.money(plans.stock_value, result.currency)} "
        f"on average{_comparison(result)}.{_not_scored(result)}"
    )


def _not_scored(result: Result) -> str:
    counts = result.not_scored
    if not counts:
        return ""
    reasons = ", ".join(f"{counts[reason]:,} {words}" for reason, words in WHY_UNKNOWN.items() if reason in counts)
    unscored = counted(sum(counts.values()), f"product-{result.period_length}")
    return f" The score omits {unscored} whose true use is unknown: {reasons}."


def _comparison(result: Result) -> str:
    own = result.plans.stock_value
    rule = result.rule.stock_value
    if result.rule.stock_outs > result.plans.stock_outs:
        return f"; a months-of-stock rule does not reach that service even with {result.rule_months:g} months"
    # One stock-out more or less is a step, so the rule cannot always be tuned to exactly the same service.
    service = "the same service" if result.rule.stock_outs == result.plans.stock_outs else "at least that service"
    needs = f"a months-of-stock rule needs for {service}"
    if abs(own - rule) <= SAME_STOCK * rule:
        return f", about as much as {needs}"
    if not rule:
        return f"; a months-of-stock rule gives {service} with no stock left over"
    return f", {percent(abs(own - rule) / rule)} {'less' if own < rule else 'more'} than {needs}"


def _notes(result: Result) -> Iterator[str]:
    length = result.period_length
    yield (
        f"At the start of each {length}, a forecast and a plan were made from the use known by then, and the orders "
        f"that were due were placed. A stock-out is a {length} in which some of a product's real use could not be met."
    )
    yield (
        f"The rule orders up to the lead time plus {result.rule_months:g} months of the last three months' average "
        "use, from the cheapest supplier. That number was chosen with hindsight, and the rule keeps to no budget, "
        "storage limit or supplier's capacity. Both favour the rule."
    )
    yield (
        f"A warm-up of {counted(result.warm_up, length)} before {result.periods[0].period} is replayed but not scored, "
        "so that the stock at the start matters little."
    )
    yield (
        "Today's settings, prices and lead times hold throughout, and every delivery comes on time. "
        f"Stock is counted at the end of each {length}, and valued at the price of each product's cheapest supplier."
    )
    if result.not_scored:
        yield f"In a {length} whose true use is unknown, both sides draw on their stock by an estimate of that use."
    if result.plans.stock_value > result.rule.stock_value and result.plans.orders < result.rule.orders:
        yield (
            f"The plans placed {counted(result.plans.orders, 'order line')} and the rule {result.rule.orders:,}. "
            "A plan holds more stock where that saves more in order costs or prices."
        )
    if result.emergency_orders:
        yield f"The plans placed {counted(result.emergency_orders, 'emergency order')}. The rule places none."
