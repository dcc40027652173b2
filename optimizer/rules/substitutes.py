"""A product's demand may be met from the stock of a substitute. A row works in one direction, and rows do not chain.

The cost concerns the product whose demand is met, so `engines.stock_use.schedule` charges it.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from pulp import LpProblem

from optimizer.parts import Exchange, Item, Part, Schedule
from optimizer.problem import Problem
from optimizer.rules.base import ALL_ENGINES, Cause, Headroom, Rule
from optimizer.rules.rows import ProductVariables, Sum, at_most

# By product, then for each of its substitutes and by interval, the units of its demand that the substitute meets.
Taken = Mapping[str, Sequence[Sequence[int]]]


class Substitutes(Rule[None]):
    name = "substitutes"
    # dp hands each set of linked products to the MILP, at the prices of whatever else ties them.
    engines = ALL_ENGINES
    # The simulation makes the plan's substitutions, and no others.
    in_stress_test = True
    cause = Cause(
        "stands_in",
        15,
        "Its stock stands in for another product",
        "Check the shortage penalties of both products, or remove the equivalent.",
    )
    ties_products = True

    def is_used(self, problem: Problem) -> bool:
        return bool(problem.equivalents)

    def ties(self, item: Item, data: None) -> Iterator[str]:
        if item.is_linked:
            yield item.product
            yield from (each.substitute for each in item.substitutes)

    def applies_to(self, part: Part) -> bool:
        return any(item.substitutes for item in part.items)

    def add_variables(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> None:
        by_code = {variables.item.product: variables for variables in products}
        for variables in products:
            for number, each in enumerate(variables.item.substitutes):
                for t, units in enumerate(variables.item.required):
                    taken = program.add_variable(f"{variables.short[t].name}_met_by_{number}", 0, units, "Integer")
                    variables.taken[t].append(taken)
                    by_code[each.substitute].given[t].append((taken, each.units))

    def add_product_rows(self, program: LpProblem, part: Part, variables: ProductVariables) -> None:
        """SO + sum U <= D"""
        for t, units in enumerate(variables.item.required) if variables.item.substitutes else ():
            at_most(program, [(each, 1) for each in (variables.short[t], *variables.taken[t])], units)

    def add_costs(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> Sum:
        for variables in products:
            for taken in variables.taken.values():
                yield from zip(taken, (float(each.cost) for each in variables.item.substitutes), strict=True)

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        """A product that is short of more than its own demand has promised units that it does not have."""
        left = {}
        for item, schedule in zip(part.items, schedules, strict=True):
            for t, units in enumerate(item.required) if schedule.exchange else ():
                assert schedule.exchange, "the loop is empty otherwise"
                left[item.product, t] = units - schedule.short[t] - sum(each[t] for each in schedule.exchange.taken)
        return left


def exchanges(items: Sequence[Item], taken: Taken) -> list[Exchange | None]:
    """For each item. Linked items have the same intervals."""
    given = {item.product: [0] * len(item.required) for item in items if item.is_linked}
    own = {}
    for item in (item for item in items if item.is_linked):
        nothing = [[0] * len(item.required)] * len(item.substitutes)
        own[item.product] = tuple(map(tuple, taken.get(item.product, nothing)))
        for each, by_interval in zip(item.substitutes, own[item.product], strict=True):
            for t, units in enumerate(by_interval):
                given[each.substitute][t] += each.units * units
    return [Exchange(own[item.product], tuple(given[item.product])) if item.is_linked else None for item in items]


def taken_in(items: Sequence[Item], schedules: Sequence[Schedule]) -> Taken:
    return {item.product: each.exchange.taken for item, each in zip(items, schedules, strict=True) if each.exchange}


def substitution_cost(item: Item, exchange: Exchange) -> Decimal:
    by_substitute = zip(item.substitutes, exchange.taken, strict=True)
    return sum((each.cost * sum(taken) for each, taken in by_substitute), Decimal(0))
