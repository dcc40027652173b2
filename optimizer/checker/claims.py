"""What a plan says of itself: its costs, its bound and its status."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from optimizer.checker.world import World, cell_of
from optimizer.plan import COST_NAMES, Plan


def claim_faults(world: World, plan: Plan) -> Iterator[str]:
    problem, options = world.problem, world.options
    if (plan.scenario, plan.mode, plan.as_of) != (options.scenario, options.mode, options.as_of):
        yield "options: the plan names another scenario, mode or period than was asked for"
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
        if name not in claimed or Fraction(claimed[name]) != amounts[name]:
            yield f"costs: {name} comes to {float(amounts[name])}, not {claimed.get(name)}"

    if not 0 <= plan.bound <= plan.objective:
        yield f"bound: {plan.bound} is not between 0 and the objective"
    gap = 1 - Fraction(plan.bound) / objective if objective else Fraction(0)
    if plan.gap != float(gap):
        yield f"gap: it is {float(gap)}, not {plan.gap}"
    if plan.status != ("optimal" if gap <= Fraction(str(options.gap)) else "feasible"):
        yield f"status: {plan.status} does not fit a gap of {float(gap)} where {options.gap} was asked for"


def _amounts(world: World, plan: Plan) -> defaultdict[str, Fraction]:
    amounts: defaultdict[str, Fraction] = defaultdict(Fraction)
    for line in plan.orders:
        offer, supplier = world.offer(cell_of(line)), world.problem.suppliers[line.supplier]
        paid = line.quantity * Fraction(line.unit_price)
        amounts["emergency_purchase" if line.kind == "emergency" else "purchase"] += paid
        amounts["transport"] += line.quantity * Fraction(offer.transport_cost)
        amounts["ordering"] += Fraction(offer.order_cost)
        amounts["risk"] += Fraction(supplier.risk) * Fraction(supplier.risk_cost)
        amounts["exposure"] += Fraction(supplier.risk) * paid
    for code, _ in {(line.supplier, line.period) for line in plan.orders}:
        amounts["delivery"] += Fraction(world.problem.suppliers[code].delivery_cost)
    for level in plan.stock:
        demand = world.problem.products[level.product].demand[level.period - 1]
        amounts["holding"] += level.closing * Fraction(demand.holding_cost)
        amounts["shortage"] += level.short * Fraction(demand.shortage_penalty)
    return amounts
