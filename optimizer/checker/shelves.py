"""The checker's own reading of when units expire, and of the days on which one product stands in for another."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from optimizer.checker.world import World
from optimizer.plan import Stretch, Substitution
from optimizer.problem import Substitute

# A period, and a day counted from its first planned day. A period has one day where the plan does not count days.
Moment = tuple[int, int]
# A first day, and the day after the last.
Span = tuple[int, int]


def days_in(world: World, period: int) -> int:
    return world.calendar.planned_days(period)[1] if world.calendar else 1


def last_use(world: World, code: str, period: int, day: int) -> Moment:
    """Of a unit that arrives on that day."""
    product = world.problem.products[code]
    if product.shelf_life is None:
        return _end_of(world, world.problem.periods + 1)
    if world.calendar is None or product.shelf_life_days is None:
        return _end_of(world, period + product.shelf_life - 1)
    day += product.shelf_life_days - 1
    while period in world.periods and day >= days_in(world, period):
        day -= days_in(world, period)
        period += 1
    return period, day


def opening_batches(world: World, code: str) -> Counter[Moment]:
    product = world.problem.products[code]
    batches: Counter[Moment] = Counter()
    for lot in product.lots:
        end = _moment(world, lot.expires_on) if world.calendar and lot.expires_on else _end_of(world, lot.expires)
        batches[end] += lot.quantity
    batches[last_use(world, code, world.periods[0], 0)] += product.opening_stock - batches.total()
    return +batches


def exchanged(
    world: World, code: str, period: int, substitutions: Sequence[Substitution]
) -> tuple[Counter[Span], Counter[Span]]:
    """The units of the product's demand that others meet, and the units of its stock that go to others."""
    taken: Counter[Span] = Counter()
    given: Counter[Span] = Counter()
    for each in substitutions:
        if each.period != period or code not in (each.product, each.substitute):
            continue
        units = row_of(world, each).units
        spans = [(_span(world, stretch), stretch.quantity) for stretch in each.days]
        for span, quantity in spans or [((0, 1), each.quantity)]:
            if each.product == code:
                taken[span] += quantity
            else:
                given[span] += units * quantity
    return taken, given


def row_of(world: World, substitution: Substitution) -> Substitute:
    rows = world.problem.products[substitution.product].substitutes
    return next(row for row in rows if row.substitute == substitution.substitute)


def _span(world: World, stretch: Stretch) -> Span:
    return _moment(world, stretch.first_day)[1], _moment(world, stretch.last_day)[1] + 1


def _end_of(world: World, period: int) -> Moment:
    return period, days_in(world, period) - 1 if period in world.periods else 0


def _moment(world: World, day: date) -> Moment:
    assert world.calendar, "only a plan from today has days"
    period = world.calendar.period_of(day)
    return period, (day - world.calendar.planned_days(period)[0]).days if period in world.periods else 0
