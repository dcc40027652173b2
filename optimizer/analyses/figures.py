"""A plan in the few figures by which analyses compare it with others."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal

from optimizer.money import ZERO, exact
from optimizer.plan import Plan, Stock, spend_of, with_every_cost
from optimizer.problem import Problem
from optimizer.results.assembly import Amounts, amounts_of


@dataclass(frozen=True)
class Figures:
    objective: Decimal
    total_cost: Decimal
    costs: dict[str, Decimal]
    emergency_spend: Decimal
    units_required: int
    units_short: int
    fill_rate: float
    status: str
    gap: float
    # It follows from `costs`, so a result that was stored without it has it too.
    spend: Decimal = ZERO
    # None in a result that was stored before these were counted. A product that runs short is not in the second.
    products_short: int | None = None
    products_below_target: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "costs", with_every_cost(self.costs))
        object.__setattr__(self, "spend", spend_of(self.costs))

    @classmethod
    def of(cls, plan: Plan) -> "Figures":
        required = sum(level.required for level in plan.stock)
        short = sum(level.short for level in plan.stock)
        runs_short = {level.product for level in plan.stock if level.short}
        below_target = {level.product for level in plan.stock if level.closing < level.target}
        return cls(
            objective=plan.objective,
            total_cost=plan.total_cost,
            costs=dict(plan.costs),
            emergency_spend=plan.costs["emergency_purchase"],
            units_required=required,
            units_short=short,
            fill_rate=1 - short / required if required else 1.0,
            status=plan.status,
            gap=plan.gap,
            products_short=len(runs_short),
            products_below_target=len(below_target - runs_short),
        )


@exact
def share_of(problem: Problem, plan: Plan, products: Collection[str]) -> tuple[Decimal, Decimal]:
    """What these products add to the plan's objective and to its total cost. Nothing may tie them to the others."""
    amounts = amounts_for(problem, plan, products)
    return amounts.objective, sum(amounts.costs.values(), Decimal(0))


def amounts_for(problem: Problem, plan: Plan, products: Collection[str]) -> Amounts:
    """The costs and the objective of these products alone. Nothing may tie them to the others."""
    orders = [line for line in plan.orders if line.product in products]
    stock = [level for level in plan.stock if level.product in products]
    return amounts_of(problem, orders, stock, [each for each in plan.substitutions if each.product in products])


def units_below_target(stock: Iterable[Stock]) -> int:
    """Added up over the periods."""
    return sum(max(0, level.target - level.closing) for level in stock)
