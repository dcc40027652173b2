"""Stock targets: closing stock below its target costs a penalty, and use comes before the target.

The penalty concerns one product alone, so `engines.stock_use.schedule` charges it with the holding cost.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from pulp import LpProblem, LpVariable

from optimizer.money import ZERO
from optimizer.parts import Item, Part
from optimizer.problem import Problem, Product
from optimizer.rules.base import ALL_ENGINES, Rule
from optimizer.rules.rows import ProductVariables, Sum, at_most
from optimizer.rules.safety_stock import safety_stocks
from optimizer.rules.stock import most_in_store, use_of

# Unless a product says otherwise, a unit below its target costs this share of a unit that is short.
SHARE_OF_SHORTAGE_PENALTY = Decimal("0.1")


class Targets(Rule[None]):
    name = "stock targets"
    engines = ALL_ENGINES
    in_stress_test = True

    def is_used(self, problem: Problem) -> bool:
        """A plan from today needs "use comes first" too, with or without targets."""
        if problem.safety_stock == "buffer" or problem.days:
            return True
        return any(product.min_stock or product.min_cover_days for product in problem.products.values())

    def applies_to(self, part: Part) -> bool:
        return any(item.use_comes_first for item in part.items)

    def add_product_rows(self, program: LpProblem, part: Part, variables: ProductVariables) -> None:
        if variables.item.use_comes_first:
            add_use_comes_first(program, variables)

    def add_costs(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> Sum:
        return [term for variables in products for term in add_below_target(program, variables)]


def targets_of(problem: Problem, product: Product, demand_factors: Sequence[Decimal]) -> tuple[int, ...]:
    """The closing stock to aim for, by period. Empty if no planned period has a target."""
    if not (product.min_stock or product.min_cover_days or problem.safety_stock == "buffer"):
        return ()
    targets = [0] * problem.periods
    if problem.safety_stock == "buffer":
        targets = safety_stocks(problem, product, demand_factors)
    periods_of_cover = product.min_cover_days / Fraction(problem.period_days)
    for t in range(problem.first_period - 1, problem.periods):
        cover = math.ceil(Fraction(product.demand[t].mean) * periods_of_cover) if periods_of_cover else 0
        targets[t] = max(targets[t], product.min_stock, cover)
    return tuple(targets) if any(targets) else ()


def below_target_penalty(product: Product, period: int) -> Decimal:
    """In the last period it is the whole shortage penalty, so that a plan does not end with empty shelves."""
    if period == len(product.demand):
        return product.demand[period - 1].shortage_penalty
    return dip_penalty(product, period)


def dip_penalty(product: Product, period: int) -> Decimal:
    """For a unit below the target at any time but the end of the plan."""
    if product.buffer_penalty is None:
        return SHARE_OF_SHORTAGE_PENALTY * product.demand[period - 1].shortage_penalty
    return product.buffer_penalty


def below_target_cost(item: Item, closing: Sequence[int]) -> Decimal:
    by_interval = zip(item.target, closing, item.below_target_penalty, strict=False)
    return sum(((target - units) * penalty for target, units, penalty in by_interval if units < target), ZERO)


def add_below_target(program: LpProblem, variables: ProductVariables) -> Iterator[tuple[LpVariable, float]]:
    """Below >= F - Inv. Gives the costs of Below."""
    item = variables.item
    for target, closing, penalty in zip(item.target, variables.closing, item.below_target_penalty, strict=False):
        if target and penalty:
            below = program.add_variable(f"{closing.name}_below", 0, target)
            at_most(program, [(closing, -1), (below, -1)], -target)
            yield below, float(penalty)


def add_use_comes_first(program: LpProblem, variables: ProductVariables) -> None:
    """SO <= most * Z and Inv <= M * (1 - Z), where Z is 1 if the product runs out"""
    item = variables.item
    short_without_orders = item.required if item.stands_in else use_of(item, item.incoming).short
    for short, closing, most_short, most_stock in zip(
        variables.short, variables.closing, short_without_orders, most_closing_stock(item), strict=True
    ):
        short.upBound = most_short
        if most_short:
            runs_out = program.add_variable(f"{short.name}_runs_out", cat="Binary")
            at_most(program, [(short, 1), (runs_out, -most_short)], 0)
            at_most(program, [(closing, 1), (runs_out, most_stock)], most_stock)


def most_supplied(item: Item) -> int:
    """Some best plan buys and goes short of no more units than this: a line beyond it could lose a pack, or go."""
    targets = item.target or [0] * len(item.required)
    wanted = max(units + target for units, target in zip(item.needed, targets, strict=True))
    least = [sum(choice.least for choice in slot.choices) for slot in item.slots]
    return max(0, wanted) + max(least, default=0)


def most_closing_stock(item: Item) -> list[int]:
    """By interval, a closing stock that some best plan does not pass. It keeps big-M small."""
    with_every_line = most_in_store(item)
    if item.use_comes_first and not item.substitutes:
        arrivals = list(item.incoming)
        for slot in item.slots:
            arrivals[slot.arrives - 1] += min(slot.room, sum(choice.most for choice in slot.choices))
        with_every_line = list(use_of(item, arrivals).closing)
    if item.is_linked or item.may_overbuy or (item.shelf and item.shelf.perishes):
        return with_every_line
    supplied = most_supplied(item)
    return [min(stock, supplied - units) for stock, units in zip(with_every_line, item.needed, strict=True)]
