"""The checker's own reading of minimum order values, free delivery and contracts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from optimizer.checker.world import World
from optimizer.plan import Line, Plan
from optimizer.problem import Contract

# Sums are given to 30 decimals, since a pack's price divided by its units may never end.
DECIMALS = 30


def terms_faults(world: World, plan: Plan) -> Iterator[str]:
    orders = defaultdict(list)
    for line in plan.orders:
        if line.kind == "regular" and not line.committed and world.problem.suppliers[line.supplier].min_order_value:
            orders[line.supplier, line.place_in].append(line)
    for (code, period), lines in orders.items():
        least = world.problem.suppliers[code].min_order_value
        if not all(line.pinned for line in lines) and _value(lines) < Fraction(least):
            yield f"minimum order value: the order with {code} in period {period} is worth less than {least}"
    for contract in world.problem.contracts:
        lines = _under(contract, plan.orders)
        placed = _value(line for line in lines if line.committed or line.pinned)
        if contract.ceiling is not None and _value(lines) > max(
            placed, Fraction(contract.ceiling) - Fraction(contract.spent)
        ):
            yield f"ceiling: the lines under {contract.contract} are worth {float(_value(lines))}"


def terms_amounts(world: World, lines: Iterable[Line]) -> dict[str, Fraction]:
    """The costs of deliveries and of contracts."""
    amounts = dict.fromkeys(("delivery", "contract_shortfall", "rebate"), Fraction(0))
    lines = list(lines)
    deliveries = defaultdict(list)
    for line in lines:
        deliveries[line.supplier, line.period].append(line)
    for (code, _), own in deliveries.items():
        supplier = world.problem.suppliers[code]
        if supplier.free_delivery_from is None or _value(own) < Fraction(supplier.free_delivery_from):
            amounts["delivery"] += Fraction(supplier.delivery_cost)
    for contract in world.problem.contracts:
        value = _value(_under(contract, lines))
        total = Fraction(contract.spent) + value
        shortfall = max(Fraction(0), Fraction(contract.commitment) - total)
        amounts["contract_shortfall"] += Fraction(contract.shortfall_rate) * shortfall
        if total >= Fraction(contract.rebate_from):
            amounts["rebate"] -= Fraction(contract.rebate) * value
    return amounts


def _under(contract: Contract, lines: Iterable[Line]) -> list[Line]:
    def is_outside(line: Line) -> bool:
        return (
            (contract.product is not None and line.product != contract.product)
            or (contract.from_period is not None and line.period < contract.from_period)
            or (contract.to_period is not None and line.period > contract.to_period)
            or bool(line.due_date and contract.from_date and line.due_date < contract.from_date)
            or bool(line.due_date and contract.to_date and line.due_date > contract.to_date)
        )

    return [line for line in lines if line.supplier == contract.supplier and not is_outside(line)]


def _value(lines: Iterable[Line]) -> Fraction:
    return round(sum((line.quantity * Fraction(line.unit_price) for line in lines), Fraction(0)), DECIMALS)
