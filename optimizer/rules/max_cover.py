"""The limit on cover: new lines take stock no higher than its target plus so many days of use.

The smallest line that an offer allows is exempt. Emergency lines are not, or a plan would order a year's supply as an
emergency to save order costs. dp checks each supplier's lines as it adds them, and hands the product to the MILP if
a later supplier's smallest line takes the same day's stock past the ceiling.
"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from pulp import LpProblem

from optimizer.parts import Item, Part, Schedule, Slot
from optimizer.problem import Problem, Product
from optimizer.rules.base import ALL_ENGINES, Addition, Cause, Headroom, Rule
from optimizer.rules.quantities import whole_packs
from optimizer.rules.rows import ProductVariables, at_most, expiring
from optimizer.rules.targets import most_closing_stock


class MaxCover(Rule[None]):
    name = "limit on days of cover"
    engines = ALL_ENGINES
    # The simulation orders only what it foresees to be missing, which is less than any limit on cover allows.
    in_stress_test = True
    cause = Cause("max_cover", 55, "More would pass the most days of cover", "Allow the product more days of cover.")

    def is_used(self, problem: Problem) -> bool:
        return any(product.max_cover_days is not None for product in problem.products.values())

    def applies_to(self, part: Part) -> bool:
        return any(item.ceiling for item in part.items)

    def add_product_rows(self, program: LpProblem, part: Part, variables: ProductVariables) -> None:
        if variables.item.ceiling:
            add_max_cover(program, variables)

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        left = {}
        for item, schedule in zip(part.items, schedules, strict=True):
            for interval, units in cover_left(item, schedule).items():
                left[item.product, interval] = units
        return left

    def blocks(self, addition: Addition, headroom: Headroom) -> bool:
        item = addition.item
        if not item.ceiling:
            return False
        arrives = addition.slot.arrives
        is_smallest = addition.in_slot + addition.units == addition.slot.smallest
        if not is_smallest and addition.on_hand + addition.units > item.ceiling[arrives - 1]:
            return True
        carried = {arrives: addition.units} | {interval + 1: units for interval, units in addition.stock.items()}
        return any(units > headroom.get((item.product, interval), units) for interval, units in carried.items())


def cover_left(item: Item, schedule: Schedule) -> dict[int, int]:
    """By each interval in which more than a smallest line arrives, how far its stock then lies under the ceiling."""
    if not item.ceiling:
        return {}
    units_by_slot: Counter[int] = Counter()
    for pick in schedule.picks:
        units_by_slot[pick.slot] += pick.quantity
    left = {}
    for index, units in units_by_slot.items():
        slot = item.slots[index]
        if units > slot.smallest:
            t = slot.arrives - 1
            left[slot.arrives] = item.ceiling[t] - schedule.on_hand(item, t)
    return left


def with_ceilings(
    item: Item, product: Product, lengths: Sequence[Fraction], asked: Sequence[Sequence[int]] = ()
) -> Item:
    """The item with the most stock that each interval's arrivals may lead to. `lengths` are the intervals' days.

    However few days are allowed, a line may cover the rest of its own period in whole packs. Opening stock that is
    sure to expire covers nothing, so it does not count. Nor does what other products may take in the period: `asked`
    has that for each of them, by period.
    """
    assert product.max_cover_days is not None, "callers look whether there is a limit"
    use = _UseOverTime(item, lengths)
    pack = max((offer.pack_size for offers in product.offers.values() for offer in offers if offer), default=1)
    ceilings = []
    for period in item.planned_periods:
        last = item.closing_index(period)
        target = item.target[last] if item.target else 0
        for_whole_packs = min(pack - 1, use.within(last + 1, product.max_cover_days)) if pack > 1 else 0
        for interval in item.intervals_of(period):
            rest_of_period = sum(item.required[interval - 1 : last + 1])
            allowed = max(use.within(interval - 1, product.max_cover_days), rest_of_period + for_whole_packs)
            doomed = sum(item.shelf.lost[interval - 1 :]) if item.shelf else 0
            ceilings.append(target + allowed + doomed + sum(units[period - 1] for units in asked))
    slots = tuple(_cut_to(slot, ceilings[slot.arrives - 1]) for slot in item.slots)
    return replace(item, ceiling=tuple(ceilings), slots=slots)


class _UseOverTime:
    """Each period's demand is spread evenly over its days, and the last period's rate goes on after the horizon.

    Time is counted in ticks, of which every interval has a whole number, since fractions would be slow.
    """

    def __init__(self, item: Item, lengths: Sequence[Fraction]) -> None:
        self.ticks_in_a_day = math.lcm(*(length.denominator for length in lengths))
        ticks = [length.numerator * self.ticks_in_a_day // length.denominator for length in lengths]
        self.interval_starts = list(accumulate(ticks, initial=0))
        firsts = [item.intervals_of(period)[0] - 1 for period in item.planned_periods] + [len(lengths)]
        used = list(accumulate(item.required, initial=0))
        # At the start of each period, and at the end of the last.
        self.period_starts = [self.interval_starts[first] for first in firsts]
        self.used_by_then = [used[first] for first in firsts]

    def within(self, first: int, days: int) -> int:
        """The whole units that are used in so many days, from the start of the interval at the position `first`."""
        start = self.interval_starts[first]
        before, parts_before = self._used_by(start)
        after, parts_after = self._used_by(start + days * self.ticks_in_a_day)
        return (after * parts_before - before * parts_after) // (parts_before * parts_after)

    def _used_by(self, tick: int) -> tuple[int, int]:
        """As a numerator and a denominator."""
        t = min(bisect_right(self.period_starts, tick), len(self.period_starts) - 1) - 1
        length = self.period_starts[t + 1] - self.period_starts[t]
        demand = self.used_by_then[t + 1] - self.used_by_then[t]
        return self.used_by_then[t] * length + demand * (tick - self.period_starts[t]), length


def _cut_to(slot: Slot, ceiling: int) -> Slot:
    most = max(slot.smallest, whole_packs(ceiling, slot.pack))
    if slot.is_placed or all(choice.most <= most for choice in slot.choices):
        return slot
    choices = tuple(replace(each, most=min(each.most, most)) for each in slot.choices if each.least <= most)
    return replace(slot, choices=choices)


def add_max_cover(program: LpProblem, variables: ProductVariables) -> None:
    """Q + E <= smallest + M * L for each supplier, and Inv + X + G + D - U - SO <= ceiling + M * (1 - L)

    L is 1 if any supplier brings more than its smallest line in the interval.
    """
    item = variables.item
    arriving = defaultdict(list)
    for slot, lines in zip(item.slots, variables.slots, strict=True):
        if not slot.is_placed:
            arriving[slot.arrives - 1].append((slot, lines))
    most_closing = most_closing_stock(item)
    for t, slots in arriving.items():
        variables.closing[t].upBound = most_closing[t]
        excess = most_closing[t] + item.required[t] - item.ceiling[t]
        if t in variables.expired or item.stands_in:
            arrivals = item.incoming[t] + sum(
                line.choice.most for line in variables.lines if line.slot.arrives == t + 1
            )
            excess = (most_closing[t - 1] if t else 0) + arrivals - item.ceiling[t]
        if excess <= 0:
            continue
        is_large = program.add_variable(f"{variables.closing[t].name}_large", cat="Binary")
        variables.conditions.append(is_large)
        for slot, lines in slots:
            beyond_smallest = sum(line.choice.most for line in lines) - slot.smallest
            at_most(program, [*(line.units() for line in lines), (is_large, -beyond_smallest)], slot.smallest)
        on_hand = [
            (variables.closing[t], 1),
            (variables.short[t], -1),
            *expiring(variables, t),
            *variables.given.get(t, ()),
        ]
        on_hand += [(taken, -1) for taken in variables.taken.get(t, ())]
        at_most(program, [*on_hand, (is_large, excess)], item.ceiling[t] - item.required[t] + excess)
