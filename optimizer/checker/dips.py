"""The checker's own reading of the target between deliveries."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from optimizer.checker.store import arrivals_of, use_at_once
from optimizer.checker.world import World, cell_of
from optimizer.plan import Plan


def dip_faults(world: World, plan: Plan) -> Iterator[str]:
    expected: Counter[tuple[str, int]] = Counter()
    if world.calendar and world.problem.keep_target == "between_deliveries":
        targets = {(level.product, level.period): level.target for level in plan.stock}
        arriving = arrivals_of(world, ((cell_of(line), line.due_date, line.quantity) for line in plan.orders))
        placed: dict[str, list[date]] = {code: [] for code in world.problem.products}
        for line in plan.orders:
            if line.arrives_on and (line.committed or line.pinned):
                placed[line.product].append(line.arrives_on)
        for code, days in placed.items():
            watched = watched_days(world, code, days)
            for period, day in watched:
                arriving[code, period][day] += 0
            played = use_at_once(world, code, arriving, plan.substitutions) if watched else {}
            for period, day in watched:
                on_the_eve = played[period].on_the_eve[day]
                expected[code, period] += max(0, target_within(targets, code, period) - on_the_eve)
    for level in plan.stock:
        if level.dipped != (units := expected[level.product, level.period]):
            yield f"target between deliveries: {level.product} dips by {units} in period {level.period}"


def target_within(targets: Mapping[tuple[str, int], int], code: str, period: int) -> int:
    return min(targets[code, period], targets.get((code, period - 1), targets[code, period]))


def watched_days(world: World, code: str, placed: list[date]) -> set[tuple[int, int]]:
    """Each as a period and a day within it, counted from 0. `placed` are the days of the commitments and pins."""
    calendar = world.calendar
    assert calendar, "only a plan from today has days"
    offers = world.problem.products[code].offers
    days = list(placed)
    for supplier in offers:
        for period in world.periods:
            if world.problem.offer(code, supplier, period):
                earliest = world.by_lead_time((code, supplier, period), "regular", calendar.today, 1)
                if calendar.period_of(earliest) == period:
                    days.append(earliest)
    for row in world.changes:
        is_stop = row.kind == "capacity" and row.value == 0
        if is_stop and row.to_date and row.supplier in offers and row.product in (None, code):
            days.append(row.to_date + timedelta(1))
    watched = set()
    for day in days:
        period = calendar.period_of(day)
        if period in world.periods and day > calendar.planned_days(period)[0]:
            watched.add((period, (day - calendar.planned_days(period)[0]).days))
    return watched
