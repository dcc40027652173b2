"""Join the results of the parts into one plan, cost it from its lines, and have it checked."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from optimizer.checker import check_plan
from optimizer.money import ZERO, amount, exact
from optimizer.plan import COST_NAMES, Line, Plan, Stock, Substitution
from optimizer.prepare.bundles import Outcome
from optimizer.prepare.preparation import Prepared
from optimizer.problem import Problem
from optimizer.results.warnings import late_orders, plan_warnings, shortfalls
from optimizer.rules.contracts import covered, settlement, value_of_lines
from optimizer.rules.lead_time import lead_time_days
from optimizer.rules.targets import below_target_penalty, dip_penalty


@exact
def assemble(prepared: Prepared, results: Mapping[int, Outcome], notes: Sequence[str] = ()) -> Plan:
    """Raises `InvalidPlan` rather than return a plan that the checker refuses. `notes` are added to its warnings."""
    problem = prepared.problem
    options = prepared.options
    outcomes = [results[group.index] for group in prepared.groups]
    position = {code: index for index, code in enumerate(problem.products)}
    orders = [*prepared.placed, *(line for outcome in outcomes for line in outcome.new_lines)]
    orders = [_with_order_details(problem, line) for line in orders]
    orders.sort(key=lambda line: (position[line.product], line.period, line.supplier, line.kind != "regular"))
    stock = sorted((level for each in outcomes for level in each.stock), key=lambda level: position[level.product])
    shortages = sorted((one for each in outcomes for one in each.shortages), key=lambda one: position[one.product])
    substitutions = [one for each in outcomes for one in each.substitutions]
    substitutions.sort(key=lambda one: (position[one.product], one.period))
    solved_by: dict[str, list[str]] = defaultdict(list)
    for group, outcome in zip(prepared.groups, outcomes, strict=True):
        solved_by[outcome.solved_by] += group.products

    costs, risk, exposure, objective = amounts_of(problem, orders, stock, substitutions)
    bound = amount(sum((result.bound for result in results.values()), prepared.delivery_cost))
    gap = Fraction(objective - bound) / Fraction(objective) if objective else Fraction(0)
    proven = gap <= Fraction(str(options.gap))
    plan = Plan(
        status="optimal" if proven else "feasible",
        engine=_main_engine(prepared, outcomes),
        solved_by={name: tuple(codes) for name, codes in sorted(solved_by.items())},
        scenario=options.scenario,
        mode=options.mode,
        as_of=options.as_of,
        objective=objective,
        bound=bound,
        gap=float(gap),
        costs=costs,
        risk=risk,
        exposure=exposure,
        supplier_risk={code: float(supplier.risk) for code, supplier in problem.suppliers.items()},
        orders=tuple(orders),
        stock=tuple(stock),
        substitutions=tuple(substitutions),
        cut=prepared.cut,
        shortages=tuple(shortages),
        pins=prepared.pins,
        today=problem.days.today if problem.days else None,
        warnings=(
            *plan_warnings(prepared, results, proven),
            *late_orders(prepared, orders),
            *shortfalls(problem, orders),
            *notes,
        ),
    )
    check_plan(problem, options, plan)
    return plan


def _with_order_details(problem: Problem, line: Line) -> Line:
    offer = problem.offer(line.product, line.supplier, line.period)
    assert offer is not None, "lines are made from offers"
    in_days = lead_time_days(offer, line.kind)
    if in_days is not None and problem.period_starts and not line.committed and line.order_by_date is None:
        line = replace(line, order_by_date=problem.period_starts[line.period - 1] - timedelta(in_days))
    return replace(line, supplier_sku=offer.supplier_sku) if offer.supplier_sku else line


def _main_engine(prepared: Prepared, outcomes: Sequence[Outcome]) -> str:
    """The one asked for. Where `auto` chose part by part, the one that had the last word on most products."""
    if prepared.engine != "auto":
        return prepared.engine
    products = Counter({"cbc": 0})
    for group, outcome in zip(prepared.groups, outcomes, strict=True):
        products.update(dict.fromkeys(outcome.engines[-1:], len(group.products)))
    return products.most_common(1)[0][0]


class Amounts(NamedTuple):
    costs: dict[str, Decimal]
    risk: Decimal
    exposure: Decimal
    objective: Decimal


@exact
def amounts_of(
    problem: Problem, orders: Sequence[Line], stock: Sequence[Stock], substitutions: Sequence[Substitution] = ()
) -> Amounts:
    costs = _costs(problem, orders, stock)
    for each in substitutions:
        rows = problem.products[each.product].substitutes
        costs["substitution"] += each.quantity * next(row.cost for row in rows if row.substitute == each.substitute)
    suppliers = problem.suppliers
    risk = sum((suppliers[line.supplier].risk * suppliers[line.supplier].risk_cost for line in orders), ZERO)
    exposure = sum((suppliers[line.supplier].risk * line.quantity * line.unit_price for line in orders), ZERO)
    objective = sum(costs.values(), ZERO) + problem.risk_weight * risk + problem.exposure_weight * exposure
    return Amounts({name: amount(cost) for name, cost in costs.items()}, risk, amount(exposure), amount(objective))


def _costs(problem: Problem, orders: Sequence[Line], stock: Sequence[Stock]) -> dict[str, Decimal]:
    costs = dict.fromkeys(COST_NAMES, ZERO)
    for line in orders:
        offer = problem.offer(line.product, line.supplier, line.period)
        assert offer is not None, "lines are made from offers"
        costs["purchase" if line.kind == "regular" else "emergency_purchase"] += line.quantity * line.unit_price
        costs["transport"] += line.quantity * offer.transport_cost
        costs["ordering"] += offer.order_cost
    deliveries = defaultdict(list)
    for line in orders:
        deliveries[line.supplier, line.period].append(line)
    for (code, _), lines in deliveries.items():
        supplier = problem.suppliers[code]
        if supplier.free_delivery_from is None or value_of_lines(lines) < supplier.free_delivery_from:
            costs["delivery"] += supplier.delivery_cost
    for contract in problem.contracts:
        shortfall, rebate = settlement(contract, value_of_lines(covered(contract, orders)))
        costs["contract_shortfall"] += shortfall
        costs["rebate"] += rebate
    for level in stock:
        product = problem.products[level.product]
        demand = product.demand[level.period - 1]
        costs["holding"] += level.closing * demand.holding_cost
        costs["shortage"] += level.short * demand.shortage_penalty
        if level.expired:
            costs["disposal"] += level.expired * product.disposal_cost
        if level.dipped:
            costs["below_target"] += level.dipped * dip_penalty(product, level.period)
        if level.closing < level.target:
            costs["below_target"] += (level.target - level.closing) * below_target_penalty(product, level.period)
    return costs
