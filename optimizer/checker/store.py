"""A product's stock through the periods, with the units that expire first used first."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from optimizer.checker.shelves import Moment, days_in, exchanged, last_use, opening_batches
from optimizer.checker.world import Cell, World
from optimizer.plan import Substitution

# By product and period, the units that arrive on each day. Days count from the period's first planned day, from 0.
Arrivals = defaultdict[tuple[str, int], Counter[int]]


class Played(NamedTuple):
    closing: int
    short: int
    # By each day with an arrival, the stock once all of that day's units are in.
    on_hand: dict[int, int]
    # By the same days, the stock the night before.
    on_the_eve: dict[int, int]
    # By the last day on which they could be used.
    expired: dict[int, int]
    # Whether more was given to other products than there was, or more was taken from them than was needed.
    overdrawn: bool


def day_of(world: World, cell: Cell, due_date: date | None) -> tuple[int, int]:
    """The period in which a line arrives, and on which of its days. With no dates, all arrives on the first."""
    period, day = world.arrival(cell, due_date)
    if world.calendar is None or day is None or period not in world.periods:
        return period, 0
    return period, (day - world.calendar.planned_days(period)[0]).days


def arrivals_of(world: World, lines: Iterable[tuple[Cell, date | None, int]]) -> Arrivals:
    """Each line is its cell, its due date and its units."""
    arriving: Arrivals = defaultdict(Counter)
    for cell, due_date, units in lines:
        period, day = day_of(world, cell, due_date)
        arriving[cell[0], period][day] += units
    return arriving


def used_before(world: World, product: str, period: int, day: int) -> int:
    """A period's demand is spread evenly over its days, and its running total is rounded down."""
    return world.required(product, period) * day // days_in(world, period)


def use_at_once(
    world: World,
    product: str,
    arriving: Arrivals,
    substitutions: Sequence[Substitution] = (),
    held_back: Mapping[int, int] | None = None,
) -> dict[int, Played]:
    """Demand is met at once from what is there, but for the units of a period that are `held_back` and go short."""
    batches: Counter[Moment] = opening_batches(world, product)
    by_period = {}
    for period in world.periods:
        coming = arriving.get((product, period), Counter())
        taken, given = exchanged(world, product, period, substitutions)
        ends = [*batches, *(last_use(world, product, period, day) for day in coming)]
        cuts = {0, days_in(world, period), *coming, *(day for span in (*taken, *given) for day in span)}
        cuts |= {day + 1 for end, day in ends if end == period}
        short = (held_back or {}).get(period, 0)
        played = Played(0, 0, {}, {}, {}, any(a < day < b for a, b in (*taken, *given) for day in cuts))
        overdrawn = played.overdrawn
        for first, after in pairwise(sorted(cuts)):
            played.on_the_eve[first] = batches.total()
            if coming[first]:
                batches[last_use(world, product, period, first)] += coming[first]
            played.on_hand[first] = batches.total()
            wanted = used_before(world, product, period, after) - used_before(world, product, period, first)
            wanted -= taken[first, after] + (held_back or {}).get(period, 0)
            overdrawn = overdrawn or wanted < 0 or batches.total() < given[first, after]
            wanted += given[first, after]
            for end in sorted(batches):
                used = max(0, min(wanted, batches[end]))
                batches[end] -= used
                wanted -= used
            short += wanted
            played.expired[after - 1] = batches.pop((period, after - 1), 0)
        by_period[period] = played._replace(closing=batches.total(), short=short, overdrawn=overdrawn)
    return by_period
