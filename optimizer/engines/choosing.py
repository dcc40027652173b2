"""Solve one part within a time limit, by the engines that suit it."""

import time
from collections.abc import Callable
from dataclasses import replace

from optimizer.engines.dp.alone import solve_alone
from optimizer.engines.dp.together import solve_together
from optimizer.engines.greedy import quick_result
from optimizer.engines.milp.solving import SOLVERS, solve_program
from optimizer.engines.polishing import bought_late, sharpened
from optimizer.engines.settling import settle
from optimizer.money import exact
from optimizer.parts import Part, PartResult
from optimizer.problem import Problem
from optimizer.rules.registry import rules_of
from optimizer.rules.substitutes import Substitutes
from optimizer.rules.targets import Targets
from optimizer.time_budget import Clock

# A case of up to this many products and offers, counted period by period, is small.
SMALL_CASE_PRODUCTS = 20
SMALL_CASE_OFFERS = 1000
# What `auto` lets CBC try for before it turns to dp, in seconds and as a share of the part's time.
QUICK_SECONDS = 3
QUICK_SHARE = 0.5
# Takes what does not suit dp.
GENERAL_SOLVER = "cbc"
# Of its time, what dp may take of a part that a general solver will go on with.
DP_SHARE = 0.5
# Possible lines. On a larger part with shared limits, a general solver improves neither dp's plan nor its bound.
MAX_CHOICES_TO_PROVE = 3000
NO_FURTHER = "prices on the shared limits prove no more than this, and the part is too large for a general solver"


def engine_for(problem: Problem, asked: str) -> str:
    """`auto` stays `auto` for a small case, where it is decided part by part."""
    if asked != "auto":
        return asked
    # Targets bring large penalties. dp is exact whatever their size, where a general solver would stop at its gap.
    if len(problem.products) > SMALL_CASE_PRODUCTS or Targets().is_used(problem):
        return "dp"
    offers = 0
    for product in problem.products.values():
        for by_period in product.offers.values():
            offers += len(by_period) - by_period.count(None)
    return "auto" if offers <= SMALL_CASE_OFFERS else "dp"


@exact
def solve_part(
    part: Part,
    gap: float,
    seconds: float,
    should_stop: Callable[[], bool] = lambda: False,
    engine: str = "auto",
    spare_seconds: float = 0,
) -> PartResult:
    """Always gives a valid result, unless `should_stop` turns true, which raises `Cancelled`.

    The search for one product may go on into `spare_seconds`: cut short, it has little to show for its time.
    """
    clock = Clock(time.monotonic() + seconds, should_stop)
    if engine in ("auto", "dp") and any("dp" not in rule.engines for rule in rules_of(part)):
        result = _beyond_dp(part, gap, clock)
    elif engine == "dp" and _stands_alone(part) and part.items[0].slots and seconds > 0:
        result = solve_alone(part, Clock(clock.deadline + spare_seconds, should_stop), gap)
        if not result.is_within(gap):
            result = solve_program(part, result, gap, clock, GENERAL_SOLVER)
    else:
        result = _from_a_quick_plan(part, gap, clock, engine)
    if any(item.buys_late for item in part.items):
        if result.is_within(gap) and _choices_in(part) <= MAX_CHOICES_TO_PROVE:
            result = sharpened(part, result, gap, clock, engine if engine in SOLVERS else GENERAL_SOLVER)
        result = bought_late(part, result, clock)
    if result.ran_out_after is None:
        return result
    return replace(result, ran_out_after=max(seconds, 0.0))


def _from_a_quick_plan(part: Part, gap: float, clock: Clock, engine: str) -> PartResult:
    seconds = clock.left
    result = quick_result(part)
    if result.objective == result.bound:
        return result
    if not clock.left:
        return replace(result, ran_out_after=0.0)
    if engine == "dp":
        return _by_dp(part, result, gap, clock)
    if engine != "auto":
        return solve_program(part, result, gap, clock, engine)
    quick_clock = clock.within(min(QUICK_SECONDS, QUICK_SHARE * seconds))
    result = solve_program(part, result, gap, quick_clock, GENERAL_SOLVER)
    return result if result.is_within(gap) else _by_dp(part, result, gap, clock)


def _beyond_dp(part: Part, gap: float, clock: Clock) -> PartResult:
    """A general solver does the work. It has dp's plan without any substitution to fall back on."""
    known = quick_result(part)
    if Substitutes().applies_to(part) and clock.left:
        apart = replace(part, items=tuple(replace(item, substitutes=(), stands_in=False) for item in part.items))
        if all("dp" in rule.engines for rule in rules_of(apart)):
            own_clock = clock.within(DP_SHARE * clock.left)
            plans = solve_together(apart, quick_result(apart), gap, own_clock, GENERAL_SOLVER).schedules
            found = settle(part, [plan.picks for plan in plans], [plan.short for plan in plans])
            known = known.merged_with(found) if found else known
    return known if known.objective == known.bound else solve_program(part, known, gap, clock, GENERAL_SOLVER)


def _stands_alone(part: Part) -> bool:
    return len(part.items) == 1 and not part.budget and not part.storage


def _choices_in(part: Part) -> int:
    return sum(len(slot.choices) for item in part.items for slot in item.slots)


def _by_dp(part: Part, known: PartResult, gap: float, clock: Clock) -> PartResult:
    """Dynamic programming first. A general solver goes on from there with whatever that leaves unproven."""
    has_weak_bound = any(rule.weakens_dp_bound for rule in rules_of(part))
    can_go_on = _stands_alone(part) or has_weak_bound or _choices_in(part) <= MAX_CHOICES_TO_PROVE
    if _stands_alone(part):
        found = solve_alone(part, clock, gap)
    else:
        own_clock = clock.within(DP_SHARE * clock.left) if can_go_on else clock
        found = solve_together(part, known, gap, own_clock, GENERAL_SOLVER)
    result = known.merged_with(found)
    if result.is_within(gap):
        return result
    if can_go_on:
        return solve_program(part, result, gap, clock, GENERAL_SOLVER)
    if result.fault or result.ran_out_after is not None:
        return result
    return replace(result, fault=NO_FURTHER)
