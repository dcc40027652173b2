"""A plan from today: the day on which each line is due, and a product's periods cut at the days of its arrivals."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from itertools import pairwise

from optimizer.days import ONE_DAY, Days
from optimizer.money import ZERO
from optimizer.parts import Item
from optimizer.plan import Kind, Line
from optimizer.problem import Change, Offer
from optimizer.rules.lead_time import earliest_due_date, order_by_date


def due_date_of(days: Days, as_of: int, offer: Offer, kind: Kind, period: int, changes: Sequence[Change]) -> date:
    """The period's first day that a new line can reach. `changes` are those that match the line's offer and period.

    If the supplier cannot deliver on that day but can again within the period, the line is due then.
    """
    day = max(days.start(period), earliest_due_date(days, as_of, offer, kind))
    stops = [change for change in changes if is_stop(change) and change.to_date]
    for stop in sorted(stops, key=lambda stop: stop.from_date or date.min):
        assert stop.to_date, "a stop with no last day was left out above"
        if (stop.from_date or day) <= day <= stop.to_date < days.end(period):
            day = stop.to_date + ONE_DAY
    return day


def is_stop(change: Change) -> bool:
    return change.kind == "capacity" and not change.value


def with_dates(line: Line, days: Days, as_of: int, offer: Offer, due_date: date) -> Line:
    """A new or a pinned line, with the days on which it is placed, is due and arrives."""
    order_by = order_by_date(days, as_of, offer, line.kind, due_date)
    return replace(
        line,
        place_in=days.period_of(order_by),
        order_by_date=order_by,
        due_date=due_date,
        arrives_on=days.shifted(due_date, line.delay),
    )


def arrival_days(item: Item, days: Days) -> list[date]:
    """Of each slot."""
    return [days.shifted(slot.due_date, slot.delay) for slot in item.slots if slot.due_date]


def cut_into_intervals(item: Item, days: Days, coming: Mapping[date, int]) -> tuple[Item, list[date], list[Fraction]]:
    """The item by intervals instead of by periods, each interval's first day, and its number of days.

    `coming` has today's stock and the commitments, by the day of their arrival. Each period's demand is spread evenly
    over its days. Its running total is rounded down, so that a fraction of a unit makes no shortage.
    """
    arrivals = arrival_days(item, days)
    cuts: defaultdict[int, set[date]] = defaultdict(set)
    incoming: Counter[date] = Counter()
    for day, units in coming.items():
        incoming[max(day, days.start(1))] += units
    for day in {*arrivals, *incoming}:
        cuts[days.period_of(day)].add(day)

    starts: list[date] = []
    periods: list[int] = []
    lengths: list[Fraction] = []
    required: list[int] = []
    for period in range(days.first_period, len(item.required) + 1):
        first_day = days.first_day(period)
        total = item.required[period - 1]
        length = days.days_left(period)
        own_starts = sorted({first_day, *cuts[period]})
        for begin, end in pairwise([*((day - first_day).days for day in own_starts), length]):
            periods.append(period)
            lengths.append(Fraction(end - begin))
            required.append(total * end // length - total * begin // length)
        starts += own_starts

    interval_from = {day: number for number, day in enumerate(starts, 1)}
    slots = [replace(slot, arrives=interval_from[day]) for slot, day in zip(item.slots, arrivals, strict=True)]
    # Each interval's period as a position, and whether the interval closes that period.
    places = [(period - 1, period != later) for period, later in pairwise([*periods, 0])]
    by_interval = replace(
        item,
        required=tuple(required),
        incoming=tuple(incoming[day] for day in starts),
        holding_cost=tuple(item.holding_cost[t] if closes else ZERO for t, closes in places),
        shortage_penalty=tuple(item.shortage_penalty[t] for t, _ in places),
        slots=tuple(slots),
        periods=tuple(periods),
    )
    if item.target:
        by_interval = replace(
            by_interval,
            target=tuple(item.target[t] if closes else 0 for t, closes in places),
            below_target_penalty=tuple(item.below_target_penalty[t] for t, _ in places),
        )
    return by_interval, starts, lengths
