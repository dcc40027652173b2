"""Solve one part within a time limit, by the engines that suit it."""

import time
from collections.abc import Callable
from dataclasses import replace

from optimizer.engines.dp.alone import solve_alone
from optimizer.engines.dp.tied import solve_together
from optimizer.engines.greedy import quick_result
from optimizer.engines.head_start import PATIENCE, HeadStart
from optimizer.engines.milp.solving import SOLVERS, solve_program
from optimizer.engines.polishing import bought_late, sharpened
from optimizer.errands import Crew
from optimizer.money import exact
from optimizer.parts import Part, PartResult
from optimizer.problem import Problem
from optimizer.rules.registry import rules_of
from optimizer.rules.shared import SharedRule
from optimizer.rules.targets import Targets
from optimizer.time_budget import Clock, Watch

# A case of up to this many products and offers, counted period by period, is small.
SMALL_CASE_PRODUCTS = 20
SMALL_CASE_OFFERS = 1000
# What `auto` lets CBC try for before it turns to dp, in seconds and as a share of the part's time.
QUICK_SECONDS = 3
QUICK_SHARE = 0.5
# A general solver needs this long to gain anything on a product with share caps. With less, the product leaves its
# time to a later round, in which those with the widest gaps share it.
SECONDS_FOR_CAPS = 3
# Takes what does not suit dp.
GENERAL_SOLVER = "cbc"
# Takes the products of a tied part that do not suit dp. Their gaps add up, and CBC is slow to close them.
BLOCK_SOLVER = "highs"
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
    cores: int = 1,
    watch: Watch | None = None,
    crew: Crew | None = None,
) -> PartResult:
    """Always gives a valid result, unless `should_stop` turns true, which raises `Cancelled`.

    The search for one product may go on into `spare_seconds`: cut short, it has little to show for its time.
    """
    clock = Clock(time.monotonic() + seconds, should_stop, watch or Watch())
    if engine in ("auto", "dp") and any("dp" not in rule.engines for rule in rules_of(part)):
        engine = GENERAL_SOLVER
    if engine == "dp" and _stands_alone(part) and part.items[0].slots and seconds > 0:
        result = solve_alone(part, replace(clock, deadline=clock.deadline + spare_seconds), gap)
        clock.watch.tell(result)
        if not result.is_within(gap) and part.items[0].share_room:
            result = result.merged_with(solve_together(part, result, gap, clock, GENERAL_SOLVER))
            if not result.is_within(gap) and clock.left < SECONDS_FOR_CAPS and spare_seconds > SECONDS_FOR_CAPS:
                return replace(result, ran_out_after=SECONDS_FOR_CAPS)
        if not result.is_within(gap):
            result = _by_general_solvers(part, result, gap, clock)
    else:
        result = _from_a_quick_plan(part, gap, clock, engine, cores, crew)
    if any(item.buys_late for item in part.items):
        if result.is_within(gap) and _choices_in(part) <= MAX_CHOICES_TO_PROVE:
            result = sharpened(part, result, gap, clock, engine if engine in SOLVERS else GENERAL_SOLVER)
        result = bought_late(part, result, clock)
    if result.ran_out_after is None:
        return result
    return replace(result, ran_out_after=max(seconds, 0.0))


def _from_a_quick_plan(part: Part, gap: float, clock: Clock, engine: str, cores: int, crew: Crew | None) -> PartResult:
    result = quick_result(part)
    clock.watch.tell(result)
    if result.objective == result.bound:
        return result
    if not clock.left:
        return replace(result, ran_out_after=0.0)
    if engine in SOLVERS:
        return solve_program(part, result, gap, clock, engine)
    if len(part.items) > 1 and not _can_be_priced(part):
        result = _briefly_by_cbc(part, result, gap, clock)
        return result if result.is_within(gap) else solve_program(part, result, gap, clock, "highs", PATIENCE)
    if len(part.items) > 1 and _choices_in(part) > MAX_CHOICES_TO_PROVE:
        result = result.merged_with(solve_together(part, result, gap, clock, BLOCK_SOLVER, cores, crew))
        is_explained = result.is_within(gap) or result.fault or result.ran_out_after is not None
        return result if is_explained else replace(result, fault=NO_FURTHER)
    if _stands_alone(part):
        result = _briefly_by_cbc(part, result, gap, clock) if engine == "auto" else result
        if not result.is_within(gap):
            result = result.merged_with(solve_alone(part, clock, gap))
        return result if result.is_within(gap) else _by_general_solvers(part, result, gap, clock)
    with HeadStart(part, result, gap, clock, has_spare_core=cores > 1) as highs:
        result = _briefly_by_cbc(part, result, gap, clock) if engine == "auto" else result
        if not result.is_within(gap):
            own_clock = clock.within(DP_SHARE * clock.left)
            result = result.merged_with(solve_together(part, result, gap, own_clock, BLOCK_SOLVER))
        return result if result.is_within(gap) else result.merged_with(highs.result())


def _stands_alone(part: Part) -> bool:
    return len(part.items) == 1 and not (part.budget or part.storage or part.rule_data)


def _can_be_priced(part: Part) -> bool:
    """Products that are tied only by standing in for each other cannot be parted by a price."""
    return bool(part.budget or part.storage) or any(isinstance(rule, SharedRule) for rule in rules_of(part))


def _choices_in(part: Part) -> int:
    return sum(len(slot.choices) for item in part.items for slot in item.slots)


def _briefly_by_cbc(part: Part, known: PartResult, gap: float, clock: Clock) -> PartResult:
    result = solve_program(part, known, gap, clock.within(min(QUICK_SECONDS, QUICK_SHARE * clock.left)), GENERAL_SOLVER)
    clock.watch.tell(result)
    return result


def _by_general_solvers(part: Part, known: PartResult, gap: float, clock: Clock) -> PartResult:
    """CBC starts sooner, which counts for one product. HiGHS can tell when it has stopped gaining."""
    if clock.left <= 2 * PATIENCE:
        return solve_program(part, known, gap, clock, GENERAL_SOLVER)
    result = solve_program(part, known, gap, clock.within(PATIENCE), GENERAL_SOLVER)
    clock.watch.tell(result)
    return result if result.is_within(gap) else solve_program(part, result, gap, clock, "highs", PATIENCE)
