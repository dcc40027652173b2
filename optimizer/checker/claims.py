"""What a plan says of itself: its costs, its bound and its status."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from optimizer.checker.shelves import row_of
from optimizer.checker.terms import terms_amounts
from optimizer.checker.world import World, cell_of
from optimizer.plan import COST_NAMES, Plan

# Sums are given to 30 decimals, since a pack's price divided by its units may never end.
LAST_DECIMAL = Fraction(1, 10**30)


def claim_faults(world: World, plan: Plan) -> Iterator[str]:
    problem = world.problem
    options = world.options
    if (plan.scenario, plan.mode, plan.as_of) != (options.scenario, options.mode, world.as_of):
        yield "options: the plan names another scenario, mode or period than was asked for"
    if plan.today != (world.calendar.today if world.calendar else None):
        yield "today: the plan names another day than the one that it was made for"
    if plan.supplier_risk != {code: float(supplier.risk) for code, supplier in problem.suppliers.items()}:
        yield "supplier risk: the plan shows other risks than the problem has"
    short = sorted((level.product, level.period, level.short) for level in plan.stock if level.short)
    if sorted((each.product, each.period, each.short) for each in plan.shortages if each.cause in each.causes) != short:
        yield "shortages: each one, and no other, must be listed with its cause"

    amounts = _amounts(world, plan)
    objective = sum(amounts[name] for name in COST_NAMES) + Fraction(problem.risk_weight) * amounts["risk"]
    objective += Fraction(problem.exposure_weight) * amounts["exposure"]
    amounts["objective"] = objective
    claimed = {**plan.costs, "risk": plan.risk, "exposure": plan.exposure, "objective": plan.objective}
    for name in dict.fromkeys([*COST_NAMES, *claimed]):
        if name not in claimed or abs(Fraction(claimed[name]) - amounts[name]) > LAST_DECIMAL * (
            1 + len(problem.contracts)
        ):
            yield f"costs: {name} comes to {float(amounts[name])}, not {claimed.get(name)}"

    if not 0 <= plan.bound <= plan.objective:
        yield f"bound: {plan.bound} is not between 0 and the objective"
    gap = 1 - Fraction(plan.bound) / Fraction(plan.objective) if plan.objective else Fraction(0)
    if plan.gap != float(gap):
        yield f"gap: it is {float(gap)}, not {plan.gap}"
    if plan.status != ("optimal" if gap <= Fraction(str(options.gap)) else "feasible"):
        yield f"status: {plan.status} does not fit a gap of {float(gap)} where {options.gap} was asked for"


def _amounts(world: World, plan: Plan) -> defaultdict[str, Fraction]:
    """Whole numbers are added up for each rate first, since a sum of fractions is slow."""
    problem = world.problem
    counts: defaultdict[str, Counter[Decimal]] = defaultdict(Counter)
    paid_to: defaultdict[str, Counter[Decimal]] = defaultdict(Counter)
    for line in plan.orders:
        offer = world.offer(cell_of(line))
        counts["emergency_purchase" if line.kind == "emergency" else "purchase"][line.unit_price] += line.quantity
        counts["transport"][offer.transport_cost] += line.quantity
        counts["ordering"][offer.order_cost] += 1
        paid_to[line.supplier][line.unit_price] += line.quantity
    for level in plan.stock:
        product = problem.products[level.product]
        demand = product.demand[level.period - 1]
        counts["holding"][demand.holding_cost] += level.closing
        counts["shortage"][demand.shortage_penalty] += level.short
        counts["disposal"][product.disposal_cost] += level.expired
        if level.closing < level.target or level.dipped:
            usual = _tenth(demand.shortage_penalty) if product.buffer_penalty is None else product.buffer_penalty
            at_the_end = demand.shortage_penalty if level.period == problem.periods else usual
            counts["below_target"][at_the_end] += max(0, level.target - level.closing)
            counts["below_target"][usual] += level.dipped

    for each in plan.substitutions:
        counts["substitution"][row_of(world, each).cost] += each.quantity
    amounts = defaultdict(Fraction, {name: _total(each) for name, each in counts.items()})
    amounts |= terms_amounts(world, plan.orders)
    for code, lines in Counter(line.supplier for line in plan.orders).items():
        risk = Fraction(problem.suppliers[code].risk)
        amounts["risk"] += lines * risk * Fraction(problem.suppliers[code].risk_cost)
        amounts["exposure"] += risk * _total(paid_to[code])
    return amounts


def _tenth(value: Decimal) -> Decimal:
    """By moving the point, since a division would round."""
    sign, digits, exponent = value.as_tuple()
    return Decimal((sign, digits, int(exponent) - 1))


def _total(counts: Counter[Decimal]) -> Fraction:
    numerators: Counter[int] = Counter()
    for rate, count in counts.items():
        numerator, denominator = rate.as_integer_ratio()
        numerators[denominator] += numerator * count
    return sum((Fraction(numerator) / denominator for denominator, numerator in numerators.items()), Fraction(0))
