"""Join the results of the parts into one plan, cost it from its lines, and have it checked."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from optimizer.advice import plan_warnings
from optimizer.causes import explain
from optimizer.checker import check_plan
from optimizer.engine import solver_name
from optimizer.money import ZERO, exact
from optimizer.parts import Item, PartResult, Schedule
from optimizer.plan import COST_NAMES, Line, Plan, Stock
from optimizer.preparation import Prepared
from optimizer.problem import Problem


@exact
def assemble(prepared: Prepared, results: Mapping[int, PartResult], notes: Sequence[str] = ()) -> Plan:
    """Raises `InvalidPlan` rather than return a plan that the checker refuses. `notes` are added to its warnings."""
    problem, options = prepared.problem, prepared.options
    orders = list(prepared.placed)
    stock: list[Stock] = []
    for index, part in enumerate(prepared.parts):
        for item, decided in zip(part.items, results[index].schedules, strict=True):
            orders += _new_lines(item, decided)
            levels = zip(item.required, decided.closing, decided.short, strict=True)
            stock += [Stock(item.product, period, *level) for period, level in enumerate(levels, 1)]
    position = {code: index for index, code in enumerate(problem.products)}
    orders.sort(key=lambda line: (position[line.product], line.period, line.supplier, line.kind != "regular"))

    stock.sort(key=lambda level: position[level.product])
    shortages = [
        shortage for index, part in enumerate(prepared.parts) for shortage in explain(prepared, part, results[index])
    ]
    shortages.sort(key=lambda shortage: position[shortage.product])

    costs = _costs(problem, orders, stock)
    suppliers = problem.suppliers
    risk = sum((suppliers[line.supplier].risk * suppliers[line.supplier].risk_cost for line in orders), ZERO)
    exposure = sum((suppliers[line.supplier].risk * line.quantity * line.unit_price for line in orders), ZERO)
    objective = sum(costs.values(), ZERO) + problem.risk_weight * risk + problem.exposure_weight * exposure
    bound = sum((result.bound for result in results.values()), prepared.delivery_cost)
    gap = Fraction(objective - bound) / Fraction(objective) if objective else Fraction(0)
    proven = gap <= Fraction(str(options.gap))
    plan = Plan(
        status="optimal" if proven else "feasible",
        engine=solver_name(options.engine),
        scenario=options.scenario,
        mode=options.mode,
        as_of=options.as_of,
        objective=objective,
        bound=bound,
        gap=float(gap),
        costs=costs,
        risk=risk,
        exposure=exposure,
        supplier_risk={code: float(supplier.risk) for code, supplier in suppliers.items()},
        orders=tuple(orders),
        stock=tuple(stock),
        cut=prepared.cut,
        shortages=tuple(shortages),
        pins=prepared.pins,
        warnings=(*plan_warnings(prepared, results, proven), *notes),
    )
    check_plan(problem, options, plan)
    return plan


def _new_lines(item: Item, decided: Schedule) -> Iterator[Line]:
    for pick in decided.picks:
        slot = item.slots[pick.slot]
        choice = slot.choices[pick.choice]
        terms = (choice.place_in, choice.kind, pick.quantity, choice.unit_price)
        yield Line(item.product, slot.supplier, slot.period, *terms, delay=slot.arrives - slot.period)


def _costs(problem: Problem, orders: Sequence[Line], stock: Sequence[Stock]) -> dict[str, Decimal]:
    costs = dict.fromkeys(COST_NAMES, ZERO)
    for line in orders:
        offer = problem.offer(line.product, line.supplier, line.period)
        assert offer is not None, "lines are made from offers"
        costs["purchase" if line.kind == "regular" else "emergency_purchase"] += line.quantity * line.unit_price
        costs["transport"] += line.quantity * offer.transport_cost
        costs["ordering"] += offer.order_cost
    for supplier, _ in {(line.supplier, line.period) for line in orders}:
        costs["delivery"] += problem.suppliers[supplier].delivery_cost
    for level in stock:
        demand = problem.products[level.product].demand[level.period - 1]
        costs["holding"] += level.closing * demand.holding_cost
        costs["shortage"] += level.short * demand.shortage_penalty
    return costs
