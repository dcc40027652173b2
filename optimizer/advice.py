"""Warnings for a plan that is right but could still mislead. Each says what to do about it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from optimizer.parts import PartResult
from optimizer.plan import Plan
from optimizer.preparation import Prepared

MOST_NAMES = 8


def plan_warnings(prepared: Prepared, results: Mapping[int, PartResult], proven: bool) -> Iterator[str]:
    if not proven:
        yield from _unproven(prepared, results)
    yield from prepared.problem.warnings
    yield from _hindsight(prepared)
    yield from _nothing_to_buy(prepared)
    yield from _weightless_risk(prepared)


def base_warnings(base: Plan) -> tuple[str, ...]:
    if base.status == "optimal":
        return ()
    return (f"The base plan is proven only within {base.gap:.2%} of the best one. Allow more time to improve it.",)


def some_of(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMES
    return ", ".join(names[:MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def _unproven(prepared: Prepared, results: Mapping[int, PartResult]) -> Iterator[str]:
    by_cause: dict[str, list[str]] = defaultdict(list)
    for index, result in sorted(results.items()):
        if result.fault:
            cause = f"The solver could not prove the plan best for {{}} ({result.fault})."
        elif result.ran_out_after is not None:
            cause = "Time ran out before the plan was proven best for {}. Allow more time to improve it."
        else:
            cause = "The solver's arithmetic was not precise enough to prove the plan best for {}."
        if result.objective - result.bound > result.objective * Decimal(str(prepared.options.gap)):
            by_cause[cause] += [item.product for item in prepared.parts[index].items]
    for cause, products in by_cause.items():
        yield cause.replace("{}", some_of(products)) + " It keeps every rule, but a cheaper one may exist."


def _hindsight(prepared: Prepared) -> Iterator[str]:
    options = prepared.options
    if options.scenario is None:
        return
    changes = prepared.problem.scenarios[options.scenario]
    start = min((change.from_period or 1 for change in changes), default=1)
    if start > prepared.problem.periods or not changes:
        yield f'The scenario "{options.scenario}" changes nothing within the planned periods. Check its rows.'
    elif start > options.as_of and options.mode != "rigid":
        yield (
            f"This plan rests on hindsight: the scenario starts in period {start}, but the plan knows of it from "
            f"period {options.as_of}. Without that notice, the cost and the shortage may be higher."
        )


def _nothing_to_buy(prepared: Prepared) -> Iterator[str]:
    no_offer, not_worth_buying = [], []
    for item in (item for part in prepared.parts for item in part.items if any(item.required)):
        offers = [offer for each in prepared.problem.products[item.product].offers.values() for offer in each if offer]
        prices = [price for offer in offers for price in (offer.unit_price, offer.emergency_price) if price is not None]
        prices += [choice.unit_price for slot in item.slots for choice in slot.choices]
        if not offers:
            no_offer.append(item.product)
        elif max(item.shortage_penalty) < min(prices):
            not_worth_buying.append(item.product)
    if no_offer:
        yield f"No supplier offers {some_of(no_offer)}, so only stock can meet the demand. Add an offer."
    if not_worth_buying:
        yield (
            f"The shortage penalty is below every price for {some_of(not_worth_buying)}, so going short looks cheaper "
            "than buying. Raise the penalty to what a missing unit really costs you."
        )


def _weightless_risk(prepared: Prepared) -> Iterator[str]:
    problem = prepared.problem
    suppliers = problem.suppliers.values()
    weighs = problem.risk_weight and any(supplier.risk_cost for supplier in suppliers)
    if any(supplier.risk for supplier in suppliers) and not weighs:
        yield (
            "Supplier risk carries no weight in this plan, except in who may take emergency orders. "
            "Give suppliers a risk cost, and keep the risk weight above 0."
        )
