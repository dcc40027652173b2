"""Solve a bundle, and put each part's result in the words of a plan."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from optimizer.days import ONE_DAY
from optimizer.engines.choosing import solve_part
from optimizer.errands import Crew
from optimizer.money import exact
from optimizer.parts import Item, Part, PartResult, Schedule
from optimizer.plan import Line, Stock, Stretch, Substitution
from optimizer.prepare.bundles import Bundle, Outcome
from optimizer.prepare.dates import with_dates
from optimizer.results.causes import explain
from optimizer.results.warnings import why_nothing_to_buy
from optimizer.time_budget import Watch, fair_share

# Shares of time that a part may borrow from later ones. With too little for all, some are then proven, not none.
SPARE_SHARES = 20


@exact
def solve_bundle(
    bundle: Bundle,
    deadline: float,
    parts_left: int,
    jobs: int,
    should_stop: Callable[[], bool] = lambda: False,
    watch_of: Callable[[int], Watch] = lambda index: Watch(),
    crew: Crew | None = None,
) -> dict[int, Outcome]:
    """`deadline` is on the monotonic clock, and is shared with the later parts that `parts_left` also counts.

    `watch_of` gives whoever follows the part of that index. A `crew` helps with a large tied part.
    """
    outcomes = {}
    options = bundle.options
    for done, (group, part) in enumerate(zip(bundle.groups, bundle.parts(), strict=True)):
        # A bundle's own parts run one after another, however many jobs there are.
        own_left = len(bundle.groups) - done
        left = deadline - time.monotonic()
        seconds = fair_share(left, max(parts_left - done, own_left * jobs), jobs)
        spare = min(left - seconds, SPARE_SHARES * seconds)
        cores = max(1, round((bundle.cores or jobs) * len(part.items) / bundle.products_in_run))
        result = solve_part(
            part, options.gap, seconds, should_stop, options.engine, spare, cores, watch_of(group.index), crew
        )
        outcomes[group.index] = outcome_of(bundle, part, result)
    return outcomes


def outcome_of(bundle: Bundle, part: Part, result: PartResult) -> Outcome:
    decided = list(zip(part.items, result.schedules, strict=True))
    return Outcome(
        result.objective,
        result.bound,
        engines=result.engines,
        ran_out_after=result.ran_out_after,
        fault=result.fault,
        new_lines=tuple(line for item, schedule in decided for line in _new_lines(bundle, item, schedule)),
        stock=tuple(level for item, schedule in decided for level in _stock(item, schedule)),
        shortages=tuple(explain(bundle, part, result)),
        nothing_to_buy={item.product: why for item in part.items if (why := why_nothing_to_buy(bundle, item))},
        substitutions=tuple(each for item, schedule in decided for each in _substitutions(bundle, item, schedule)),
    )


def _new_lines(bundle: Bundle, item: Item, decided: Schedule) -> Iterator[Line]:
    problem = bundle.problem
    for pick in decided.picks:
        slot = item.slots[pick.slot]
        choice = slot.choices[pick.choice]
        cell = (item.product, slot.supplier, slot.period)
        place_in = slot.period - choice.lead_time
        line = Line(*cell, place_in, choice.kind, pick.quantity, choice.unit_price, delay=slot.delay)
        offer = problem.offer(*cell)
        if problem.days and offer and slot.due_date:
            line = with_dates(line, problem.days, bundle.options.as_of, offer, slot.due_date)
        yield line


def _stock(item: Item, decided: Schedule) -> Iterator[Stock]:
    for period in item.planned_periods:
        last = item.closing_index(period)
        own = slice(item.intervals_of(period)[0] - 1, last + 1)
        level = Stock(item.product, period, sum(item.required[own]), decided.closing[last], sum(decided.short[own]))
        if item.target:
            dips = [max(0, item.target[t] - decided.closing[t]) for t in range(own.start, last)]
            level = replace(level, target=item.target[last], dipped=sum(dips))
        yield replace(level, expired=sum(decided.expired[own])) if decided.expired else level


def _substitutions(bundle: Bundle, item: Item, decided: Schedule) -> Iterator[Substitution]:
    if decided.exchange is None:
        return
    days = bundle.problem.days
    starts = [*bundle.builder.starts[item.product], days.end(bundle.problem.periods) + ONE_DAY] if days else []
    for each, taken in zip(item.substitutes, decided.exchange.taken, strict=True):
        for period in item.planned_periods:
            if used := [interval - 1 for interval in item.intervals_of(period) if taken[interval - 1]]:
                stretches = tuple(Stretch(starts[t], starts[t + 1] - ONE_DAY, taken[t]) for t in used if days)
                yield Substitution(item.product, each.substitute, period, sum(taken[t] for t in used), stretches)
