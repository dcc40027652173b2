"""Stock targets, the rule that use comes first, and the limit on days of cover."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from optimizer.checker.safety_stock import safety_stock
from optimizer.checker.shelves import exchanged
from optimizer.checker.store import arrivals_of, day_of, use_at_once, used_before
from optimizer.checker.world import World, cell_of, describe, fraction
from optimizer.plan import Line, Plan, Stock

# The safety stock comes from floating point. Within this share of a whole number, either neighbour is right.
SAFETY_STOCK_NOISE = 1e-5


def target_range(world: World, code: str, period: int) -> tuple[int, int]:
    """The least and the most that the target may be. They are nearly always equal."""
    problem = world.problem
    product = problem.products[code]
    least = product.min_stock
    if product.min_cover_days:
        daily = fraction(product.demand[period - 1].mean) / fraction(problem.period_days)
        least = max(least, math.ceil(daily * product.min_cover_days))
    if problem.safety_stock != "buffer":
        return least, least
    units = safety_stock(world, code, period)
    noise = SAFETY_STOCK_NOISE + 1e-9 * abs(units)
    return max(least, math.ceil(units - noise)), max(least, math.ceil(units))


def target_faults(world: World, plan: Plan) -> Iterator[str]:
    levels = defaultdict(list)
    for level in plan.stock:
        levels[level.product].append(level)
        least, most = target_range(world, level.product, level.period)
        if not least <= level.target <= most:
            yield f"target: {level.product} in period {level.period} is {least}, not {level.target}"
    used_at_once = [code for code, own in levels.items() if world.calendar or any(level.target for level in own)]
    if not used_at_once:
        return
    arriving = arrivals_of(world, ((cell_of(line), line.due_date, line.quantity) for line in plan.orders))
    for code in used_at_once:
        played = use_at_once(world, code, arriving, plan.substitutions)
        for level in levels[code]:
            if level.short != played[level.period].short:
                where = f"{code} in period {level.period}"
                yield f"use comes first: {where} is short by {played[level.period].short}, not {level.short}"


def cover_faults(world: World, plan: Plan) -> Iterator[str]:
    products = world.problem.products
    lines = [line for line in plan.orders if products[line.product].max_cover_days is not None]
    if not lines:
        return
    levels = {(level.product, level.period): level for level in plan.stock}
    arriving = arrivals_of(world, ((cell_of(line), line.due_date, line.quantity) for line in lines))
    played = {code: use_at_once(world, code, arriving, plan.substitutions) for code in {line.product for line in lines}}
    for line in _above_the_smallest(world, lines):
        period, day = day_of(world, cell_of(line), line.due_date)
        if period not in world.periods:
            continue
        level = levels[line.product, period]
        taken, given = exchanged(world, line.product, period, plan.substitutions)
        on_hand = level.closing + level.expired + level.required + given.total() - taken.total() - level.short
        if world.calendar:
            on_hand = played[line.product][period].on_hand[day]
        # The ceiling is never below this, and is slow to work out.
        if on_hand <= level.target + level.required - used_before(world, line.product, period, day):
            continue
        if on_hand > (most := ceiling(world, level, day)):
            yield f"days of cover: {describe(cell_of(line))} takes the stock to {on_hand}, above {most}"


def _above_the_smallest(world: World, lines: Sequence[Line]) -> Iterator[Line]:
    """The new lines, unless all that a supplier newly brings on their day is the smallest line of its offer."""
    new_lines = [line for line in lines if not (line.committed or line.pinned)]
    units: Counter[object] = Counter()
    for line in new_lines:
        units[cell_of(line), line.due_date] += line.quantity
    for line in new_lines:
        offer = world.offer(cell_of(line))
        packs = math.ceil(Fraction(max(1, offer.min_order), offer.pack_size))
        if units[cell_of(line), line.due_date] > packs * offer.pack_size:
            yield line


def ceiling(world: World, level: Stock, day: int) -> int:
    """The most stock that new lines may lead to on that day of the level's period."""
    product = world.problem.products[level.product]
    assert product.max_cover_days is not None, "callers look whether there is a limit"
    pack = max(offer.pack_size for offers in product.offers.values() for offer in offers if offer)
    rest_of_period = level.required - used_before(world, level.product, level.period, day)
    from_the_day = _use_within(world, level.product, level.period, day, product.max_cover_days)
    beside = level.target + (_doomed(world, level, day) if product.lots or product.shelf_life else 0)
    for other in world.problem.equivalents.get(level.product, ()):
        rows = [row for row in world.problem.products[other].substitutes if row.substitute == level.product]
        beside += sum(row.units * world.required(other, level.period) for row in rows)
    if from_the_day >= rest_of_period + pack:
        return beside + from_the_day
    after_the_period = _use_within(world, level.product, level.period + 1, 0, product.max_cover_days)
    return beside + max(from_the_day, rest_of_period + min(pack - 1, after_the_period))


def _doomed(world: World, level: Stock, day: int) -> int:
    """The opening stock that is still there on that day, and expires even if nothing else is ever used."""
    alone = use_at_once(world, level.product, arrivals_of(world, ()))
    expired = [((period, last), units) for period, played in alone.items() for last, units in played.expired.items()]
    return sum(units for moment, units in expired if moment >= (level.period, day))


def _use_within(world: World, code: str, first_period: int, first_day: int, days: int) -> int:
    """After the horizon, use goes on as in the last period."""

    usual_length = fraction(world.problem.period_days)

    def length(period: int) -> int | Fraction:
        return world.calendar.planned_days(period)[1] if world.calendar else usual_length

    units = Fraction(0)
    days_left: int | Fraction = days
    for period in range(first_period, world.periods[-1] + 1):
        counted = min(days_left, length(period) - (first_day if period == first_period else 0))
        units += Fraction(counted * world.required(code, period), length(period))
        days_left -= counted
        if not days_left:
            break
    last = world.periods[-1]
    return math.floor(units + Fraction(days_left * world.required(code, last), length(last)))
