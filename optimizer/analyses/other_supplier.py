"""What one line of a plan would cost from another supplier. Only that product and its equivalents are planned again."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from optimizer.errors import InvalidRequest
from optimizer.money import ZERO, exact
from optimizer.options import Options
from optimizer.plan import Line, Pin, Plan, spend_of
from optimizer.prepare.scenarios import offer_terms
from optimizer.problem import Problem
from optimizer.results.assembly import amounts_of
from optimizer.rules.quantities import whole_packs
from optimizer.run.local import solve

SECONDS = 10


@dataclass(frozen=True)
class Switch:
    # One forbids the line, and one orders from the other supplier.
    pins: tuple[Pin, Pin]
    # The plan for the one product, and for its equivalents.
    plan: Plan
    # Against the plan as it is. Both may be negative.
    more_spend: Decimal
    more_short: int


@exact
def with_other_supplier(problem: Problem, options: Options, plan: Plan, line: Line, supplier: str) -> Switch:
    """All other products keep their lines, and with those their share of each budget and of the store.

    Args:
        problem: What was planned. Where nothing ties its products, the line's own is enough.
        options: The plan's options, with its base lines if its mode has any.
        plan: It needs the orders and the stock of all products of `problem`.
        line: One of its new lines.
        supplier: The other supplier's code.

    Raises:
        InvalidRequest: That supplier cannot take the line.
    """
    code = line.product
    pins = (Pin(code, line.supplier, line.period, 0, line.kind), _pin_for(problem, plan, line, supplier))
    codes = problem.equivalents.get(code, {code})
    taken = {(pin.product, pin.supplier, pin.period, pin.kind) for pin in pins}
    own_pins = (pin for pin in problem.pins if pin.product in codes)
    kept = [pin for pin in own_pins if (pin.product, pin.supplier, pin.period, pin.kind) not in taken]
    others = [each for each in plan.orders if each.product not in codes]
    alone = replace(
        problem,
        products={each: product for each, product in problem.products.items() if each in codes},
        open_orders=tuple(each for each in problem.open_orders if each.product in codes),
        # These terms concern the lines of all products together, so only a whole new plan can keep them.
        suppliers={each: replace(terms, min_order_value=ZERO) for each, terms in problem.suppliers.items()},
        contracts=(),
        pins=(*kept, *pins),
        budget=_budget_left(problem, others),
        storage=_storage_left(problem, plan, codes),
    )
    base = options.base and tuple(each for each in options.base if each.product in codes)
    again = solve(alone, replace(options, base=base, engine="dp", gap=0, time_limit=SECONDS), jobs=1)
    wanted = (code, supplier, line.period, line.kind)
    if not any(
        each.pinned and (each.product, each.supplier, each.period, each.kind) == wanted for each in again.orders
    ):
        why = (note.partition("was left out: ")[2].partition(".")[0] for note in again.warnings if supplier in note)
        raise InvalidRequest([next(filter(None, why), "it cannot deliver then")])
    before, after = (
        spend_of(amounts_of(problem, orders, ()).costs) for orders in (plan.orders, [*others, *again.orders])
    )
    short_before = sum(level.short for level in plan.stock if level.product in codes)
    return Switch(pins, again, after - before, sum(level.short for level in again.stock) - short_before)


def _pin_for(problem: Problem, plan: Plan, line: Line, supplier: str) -> Pin:
    """The line's units on top of what the supplier has already, as far as its packs and its capacity allow."""
    offer = problem.offer(line.product, supplier, line.period)
    if offer is None or supplier == line.supplier:
        raise InvalidRequest(["it has no other offer for that period"])
    cell = (line.product, supplier, line.period)
    beside = [each for each in plan.orders if (each.product, each.supplier, each.period) == cell]
    own = sum(each.quantity for each in beside if each.kind == line.kind and not each.committed)
    units = whole_packs(max(own + line.quantity, offer.min_order), offer.pack_size, up=True)
    terms = offer_terms(problem, offer)
    capacity = terms.capacity if line.kind == "regular" else terms.capacity_with_backup
    if capacity is not None:
        units = min(
            units, whole_packs(capacity - sum(each.quantity for each in beside if each.committed), offer.pack_size)
        )
    if units <= own or units < offer.min_order:
        raise InvalidRequest(["it has no capacity left in that period"])
    return Pin(*cell, units, line.kind)


def _budget_left(problem: Problem, others: Sequence[Line]) -> dict[int, Decimal]:
    left = dict(problem.budget)
    for line in others:
        offer = problem.offer(line.product, line.supplier, line.period)
        if offer and line.period in left:
            left[line.period] = max(ZERO, left[line.period] - line.quantity * (line.unit_price + offer.transport_cost))
    return left


def _storage_left(problem: Problem, plan: Plan, codes: Collection[str]) -> dict[int, Decimal]:
    left = dict(problem.storage)
    for level in plan.stock:
        if level.product not in codes and level.period in left:
            left[level.period] = max(ZERO, left[level.period] - level.closing * problem.products[level.product].volume)
    return left
