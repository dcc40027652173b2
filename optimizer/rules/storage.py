"""The volume of all closing stock stays within the period's storage."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from pulp import LpProblem

from optimizer.parts import Group, Item, Limits, Part, Schedule
from optimizer.problem import Problem
from optimizer.rules.base import ALL_ENGINES, Addition, Cause, Headroom, Rule, Setup
from optimizer.rules.rows import ProductVariables, at_most, solver_tolerance
from optimizer.rules.stock import use_of


class Storage(Rule[Limits]):
    name = "storage limit"
    engines = ALL_ENGINES
    # The simulation takes in every delivery, however full the store is.
    in_stress_test = False
    cause = Cause("storage", 30, "No room in store", "Raise the storage limit.")
    ties_products = True
    needs_whole_units = True
    needs_whole_shortages = True

    def is_used(self, problem: Problem) -> bool:
        return bool(problem.storage)

    def prepare(self, setup: Setup) -> Limits:
        """The space there is, in the periods in which stock could fill it."""
        least: Limits = defaultdict(Decimal)
        most: Limits = defaultdict(Decimal)
        for item in setup.items:
            arrivals = list(item.incoming)
            for slot in item.slots:
                arrivals[slot.arrives - 1] += sum(choice.most for choice in slot.choices)
            most_stock = list(accumulate(arrivals))
            least_stock = _least_stock(item)
            for period in item.planned_periods:
                most[period] += item.volume * most_stock[item.closing_index(period)]
                least[period] += item.volume * least_stock[item.closing_index(period)]
        problem = setup.problem
        given = {period: space for period, space in problem.storage.items() if period >= problem.first_period}
        setup.note_raised_limit("storage", "Opening stock, commitments and pins fill", given, least)
        raised = {period: max(space, least[period]) for period, space in given.items()}
        return {period: space for period, space in raised.items() if most[period] > space}

    def ties(self, item: Item, data: Limits) -> Iterator[str]:
        if data and item.volume:
            yield "the store"

    def attach(self, group: Group, data: Limits) -> Group:
        return replace(group, storage=data)

    def data(self, part: Part) -> Limits:
        return part.storage

    def applies_to(self, part: Part) -> bool:
        return bool(part.storage)

    def add_part_rows(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> None:
        add_storage(program, part, products)

    def tightened(self, part: Part) -> Part:
        """Never below what ordering nothing needs."""
        free = space_left(part, [_least_stock(item) for item in part.items])
        storage = {period: space - min(free[period], solver_tolerance(space)) for period, space in part.storage.items()}
        return replace(part, storage=storage)

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        return space_left(part, [schedule.closing for schedule in schedules])

    def blocks(self, addition: Addition, headroom: Headroom) -> bool:
        item = addition.item
        added = {period: addition.stock.get(item.closing_index(period) + 1, 0) for period in headroom}
        return any(units * item.volume > headroom[period] for period, units in added.items())


def _least_stock(item: Item) -> Sequence[int]:
    return use_of(item, item.incoming).closing


def space_left(part: Part, closing: Sequence[Sequence[int]]) -> Limits:
    """The free space by period, given each item's closing stock by interval."""
    stocks = list(zip(part.items, closing, strict=True))
    return {
        period: space - sum(item.volume * units[item.closing_index(period)] for item, units in stocks)
        for period, space in part.storage.items()
    }


def add_storage(program: LpProblem, part: Part, items: Iterable[ProductVariables]) -> None:
    """sum volume * Inv <= storage, in each period"""
    for period, space in part.storage.items():
        volumes = [(each.closing[each.item.closing_index(period)], float(each.item.volume)) for each in items]
        at_most(program, volumes, float(space))
