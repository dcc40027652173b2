"""Warnings for a plan that is right but could still mislead. Each says what to do about it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from optimizer.parts import Item
from optimizer.plan import Line, Plan
from optimizer.prepare.bundles import Bundle, Outcome
from optimizer.prepare.preparation import Prepared
from optimizer.prepare.scenarios import matching, offer_terms
from optimizer.problem import Change, Problem
from optimizer.rules.contracts import covered, settlement, value_of_lines
from optimizer.rules.lines import KINDS_DECIDED
from optimizer.text import some_of


def plan_warnings(prepared: Prepared, results: Mapping[int, Outcome], proven: bool) -> Iterator[str]:
    if not proven:
        yield from _unproven(prepared, results)
    yield from _other_solver(prepared, results)
    yield from prepared.problem.warnings
    yield from prepared.notes
    yield from _late_start(prepared)
    yield from _scenario_doubts(prepared)
    yield from _idle_incidents(prepared.problem)
    yield from _nothing_to_buy(results)
    yield from _weightless_risk(prepared)


def base_warnings(base: Plan) -> tuple[str, ...]:
    if base.status == "optimal":
        return ()
    return (f"The base plan is proven only within {base.gap:.2%} of the best one. Allow more time to improve it.",)


def shortfalls(problem: Problem, orders: Sequence[Line]) -> Iterator[str]:
    """Such a charge is on no order, and so not in the spend that an approver sees."""
    for contract in problem.contracts:
        if charge := settlement(contract, value_of_lines(covered(contract, orders)))[0]:
            yield (
                f'This plan falls short of the commitment in the contract "{contract.contract}", which costs '
                f"{charge:,.2f} beside the spend. Check the contract's commitment, ceiling and shortfall rate."
            )


def late_orders(prepared: Prepared, orders: Sequence[Line]) -> Iterator[str]:
    """A lead time in days is rounded to whole periods, and so can allow a line for which it is too late."""
    problem = prepared.problem
    dated = sorted((line.order_by_date, line.product) for line in orders if line.order_by_date)
    if not dated or problem.days:
        return
    first_period = problem.period_starts[prepared.options.as_of - 1]
    past = [each for each in dated if problem.today and each[0] < problem.today]
    early = [each for each in dated[len(past) :] if each[0] < first_period]
    for lines, words, advice in (
        (past, "is already past", "Ask the supplier whether it can still deliver in time."),
        (early, f"lies before the plan starts on {first_period}", "Place those lines first."),
    ):
        if lines:
            products = some_of(list(dict.fromkeys(product for _, product in lines)))
            yield f"The order-by date {words} for {products}; the earliest is {lines[0][0]}. {advice}"


def _unproven(prepared: Prepared, results: Mapping[int, Outcome]) -> Iterator[str]:
    by_cause: dict[str, list[str]] = defaultdict(list)
    for index, result in sorted(results.items()):
        if result.fault:
            cause = f"The solver could not prove the plan best for {{}} ({result.fault})."
        elif result.ran_out_after is not None:
            cause = "Time ran out before the plan was proven best for {}. Allow more time to improve it."
        else:
            cause = "The solver's arithmetic was not precise enough to prove the plan best for {}."
        if not result.is_within(prepared.options.gap):
            by_cause[cause] += prepared.groups[index].products
    for cause, products in by_cause.items():
        yield cause.replace("{}", some_of(products)) + " It keeps every rule, but a cheaper one may exist."


def _other_solver(prepared: Prepared, results: Mapping[int, Outcome]) -> Iterator[str]:
    if prepared.options.engine == "cbc" and any("highs" in result.engines for result in results.values()):
        yield "CBC was asked for, but it cannot run on this machine. HiGHS took its place."


def _late_start(prepared: Prepared) -> Iterator[str]:
    options = prepared.options
    if options.mode == "fresh" and options.as_of > prepared.problem.first_period:
        yield (
            f"Apart from open orders, this plan has nothing that was placed before period {options.as_of}. To keep "
            "what an earlier plan had placed by then, plan again on that plan instead of afresh."
        )


def _scenario_doubts(prepared: Prepared) -> Iterator[str]:
    problem = prepared.problem
    options = prepared.options
    changes = problem.scenario_rows(options.scenario)
    if idle := [str(number) for number, change in enumerate(changes, 1) if not _can_bite(problem, change)]:
        yield (
            f'Row {some_of(idle)} of the scenario "{options.scenario}" changes nothing. Check that its periods are '
            "planned, that its supplier offers its product, and that a capacity to be cut is not unlimited."
        )
    later = [
        change.from_period or 1 for change in changes if options.as_of < (change.from_period or 1) <= problem.periods
    ]
    if later and options.mode != "rigid":
        yield (
            f"This plan rests on hindsight: in period {options.as_of} it already knows what the scenario brings from "
            f"period {min(later)} on. Without that notice, the cost and the shortage may be higher: plan again from "
            f"period {min(later)} to see."
        )


def _idle_incidents(problem: Problem) -> Iterator[str]:
    """An incident that is over is history, and needs no warning."""
    current = [each for each in problem.incidents if (each.to_period or problem.periods) >= problem.first_period]
    planned = [each for each in current if (each.from_period or 1) <= problem.periods]
    if idle := list(dict.fromkeys(each.supplier or "" for each in planned if not _can_bite(problem, each))):
        yield (
            f"An incident of {some_of(idle)} changes nothing. Check that the supplier offers its product, and that a "
            "capacity to be cut is not unlimited."
        )


def _can_bite(problem: Problem, change: Change) -> bool:
    periods = slice(max(change.from_period or 1, problem.first_period) - 1, change.to_period)
    products = [product for code, product in problem.products.items() if change.product in (None, code)]
    if change.kind == "demand":
        return any(demand.mean or demand.sd for product in products for demand in product.demand[periods])
    needs_a_capacity = change.kind == "backup_share" or (change.kind == "capacity" and change.value > 0)
    return any(
        offer is not None and not (needs_a_capacity and offer.capacity is None)
        for product in products
        for supplier, offers in product.offers.items()
        if change.supplier in (None, supplier)
        for offer in offers[periods]
    )


def _spends(bundle: Bundle, code: str) -> Iterator[Decimal]:
    """What a unit can cost under the scenario, whether or not this mode may order it."""
    problem = bundle.problem
    changes = problem.changes(bundle.options.scenario)
    for supplier, offers in problem.products[code].offers.items():
        for period, offer in enumerate(offers, 1):
            if offer:
                terms = offer_terms(problem, offer, matching(changes, code, supplier, period))
                prices = (terms.unit_price, terms.emergency_price, *(price for _, price in terms.price_breaks))
                yield from (price + offer.transport_cost for price in prices if price is not None)


def why_nothing_to_buy(bundle: Bundle, item: Item) -> str | None:
    code = item.product
    penalty = max(item.shortage_penalty)
    may_order = "regular" in KINDS_DECIDED[bundle.options.mode]
    if not any(item.required) or item.substitutes:
        return None
    if not any(map(any, bundle.problem.products[code].offers.values())):
        return "no_offer"
    if may_order and not (item.slots or code in bundle.placed_by_product) and sum(item.incoming) < sum(item.required):
        return "none_fits"
    return "not_worth_buying" if all(penalty < spend for spend in _spends(bundle, code)) else None


def _nothing_to_buy(results: Mapping[int, Outcome]) -> Iterator[str]:
    products = defaultdict(list)
    for _, result in sorted(results.items()):
        for code, why in result.nothing_to_buy.items():
            products[why].append(code)
    if no_offer := products["no_offer"]:
        yield f"No supplier offers {some_of(no_offer)}, so only stock can meet the demand. Add an offer."
    if none_fits := products["none_fits"]:
        yield (
            f"No offer for {some_of(none_fits)} fits its rules, so nothing can be ordered. The shortages name the rule "
            "that is in the way: relax it, or add an offer."
        )
    if not_worth_buying := products["not_worth_buying"]:
        yield (
            f"The shortage penalty is below every price, with transport, for {some_of(not_worth_buying)}, so going "
            "short looks cheaper than buying. Raise the penalty to what a missing unit really costs you."
        )


def _weightless_risk(prepared: Prepared) -> Iterator[str]:
    problem = prepared.problem
    suppliers = problem.suppliers.values()
    weighs = problem.exposure_weight or (problem.risk_weight and any(supplier.risk_cost for supplier in suppliers))
    if any(supplier.risk for supplier in suppliers) and not weighs:
        yield (
            "Supplier risk carries no weight in this plan, except in who may take emergency orders. "
            "Give suppliers a risk cost with a risk weight above 0, or set an exposure weight."
        )
