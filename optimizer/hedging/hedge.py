"""Find the plan whose expected objective is least, and say what it comes to beside the plain plan."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from optimizer.errands import Crew, Threads
from optimizer.errors import InvalidRequest
from optimizer.hedging.base_plan import BasePlans
from optimizer.hedging.block_hedge import BlockChoice, HedgeBlock
from optimizer.hedging.futures import (
    Decisions,
    Played,
    check_chances,
    expected_of,
    known_from,
    warnings_on,
)
from optimizer.hedging.one_block import by_stock_levels, solver_for
from optimizer.hedging.playing import Player, added
from optimizer.hedging.result import Hedge
from optimizer.money import ZERO, amount, exact
from optimizer.options import Options, check_options
from optimizer.problem import Chance, Problem
from optimizer.run.local import solve
from optimizer.system.processes import usable_cores
from optimizer.time_budget import Clock
from optimizer.verdicts import BOUND_STEP

# Of the time limit, the most for the plain plan.
FOR_THE_PLAIN_PLAN = 0.15
# Of the time that is left, the most for playing a plan in every future.
FOR_PLAYING = 0.2
# And the most for the search, after which its plan must still be made and checked.
FOR_SEARCHING = 0.95
# As a share of the expected objective.
TIES_MATTER_FROM = Decimal("0.005")
NOT_PROVEN = (
    "Some futures could perhaps be met a little more cheaply than their figures say. Every plan behind those figures "
    "keeps every rule."
)


class _Found(NamedTuple):
    # Empty if nothing other than the plain plan was found.
    by_block: list[Decisions]
    bound: Decimal
    noise: Decimal = ZERO
    # Where they are known already.
    played: Played | None = None
    guards: dict[str, tuple[str, ...]] | None = None


def hedge(
    problem: Problem,
    options: Options | None = None,
    *,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Hedge:
    """Find the plan whose expected objective is least. It is checked, and is never worse than the plan from `solve`.

    Args:
        problem: What to plan. Its `chances` say how likely its scenarios are.
        options: The engine, the gap and the time limit.
        jobs: How many cores to use. The default is all of them.
        progress: Is called with the number of steps that are done, and the number of all steps so far.
        should_stop: Is called now and then. Once it returns true, the search ends.

    Raises:
        InvalidRequest: The chances or the options do not fit the problem.
        Cancelled: `should_stop` returned true.
    """
    hedger = Hedger(problem, options or Options(), jobs, progress, should_stop)
    return hedger.hedge(hedger.chances, hedger.clock)


class Hedger:
    """Hedges of one problem at several sets of chances share the plain plan, and what it comes to in each future."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        jobs: int | None = None,
        progress: Callable[[int, int], None] | None = None,
        should_stop: Callable[[], bool] = lambda: False,
        gap_when_tied: float = 0,
        crew: Crew | None = None,
        plain_gap: float | None = None,
    ) -> None:
        """`gap_when_tied` is near enough for a response to a future, where many products are tied.

        Where they are not, the plain plan is solved to `plain_gap`, if that is given.
        """
        check_options(problem, options)
        if (options.scenario, options.mode, options.as_of) != (None, "fresh", 1):
            raise InvalidRequest(["A hedge is a fresh plan with no scenario. Leave the scenario, mode and as_of out."])
        check_chances(problem)
        self.chances = tuple(replace(each, known_from=known_from(problem, each)) for each in problem.chances)
        self.problem = replace(problem, chances=self.chances)
        self.options = options
        self.jobs = jobs or usable_cores()
        self.clock = Clock(time.monotonic() + options.time_limit, should_stop)
        crew = crew or Threads(self.jobs)
        self.player = Player(self.problem, options, crew, progress or (lambda done, total: None), gap_when_tied)
        self.blocks = self.player.blocks
        plain_options = replace(options, time_limit=FOR_THE_PLAIN_PLAN * options.time_limit)
        if plain_gap is not None and not self.blocks.are_loosened:
            plain_options = replace(plain_options, gap=plain_gap)
        self.plain = solve(problem, plain_options, jobs=self.jobs, should_stop=should_stop)
        timed = self.player.each_block(self.plain, self.chances, self._share())
        by_block = [each.played for each in timed]
        self._plain = list(map(BlockChoice, self.blocks.decisions(self.plain), by_block))
        self._seconds_for_a_block = fmean(each.seconds for each in timed)
        started = time.monotonic()
        self.unhedged = (
            self.player.whole(self.plain, self.chances, self._share()) if self.blocks.are_loosened else added(by_block)
        )
        self._seconds_for_the_whole = time.monotonic() - started

    @exact
    def hedge(self, chances: Sequence[Chance], clock: Clock) -> Hedge:
        """`chances` are those of the problem's scenarios, but may have other figures."""
        # Making the plan and playing it whole take about as long as the plain plan's did.
        searching = clock.within(max(clock.left / 2, FOR_SEARCHING * clock.left - self._seconds_for_the_whole))
        found = self._together(chances, searching) if self._ties_matter(chances) else self._apart(chances, searching)
        plan, played, bound = self.plain, self.unhedged, found.bound
        if found.by_block:
            candidate = self._plans.plan(found.by_block, self.plain, (solver_for(self.options),))
            # It gets as long as the plain plan had, or the two could not be compared.
            playing = Clock(max(clock.deadline, time.monotonic() + self._seconds_for_the_whole), clock.should_stop)
            figures = found.played or self.player.play(candidate, chances, playing)
            if expected_of(figures, chances) < expected_of(played, chances):
                plan, played = candidate, figures

        expected = amount(expected_of(played, chances))
        bound = expected if abs(expected - bound) <= found.noise else bound.quantize(BOUND_STEP, ROUND_FLOOR)
        warnings = list(warnings_on(self.problem))
        if bound > expected:
            warnings.append("The solver's bound lies above the cost of a valid plan, so nothing is proven.")
            bound = ZERO
        if not all(each.is_proven for each in (*played.values(), *self.unhedged.values())):
            warnings.append(NOT_PROVEN)
        gap = Fraction(expected - bound) / Fraction(expected or 1)
        status = "optimal" if gap <= Fraction(str(self.options.gap)) else "feasible"
        guards = {} if plan is self.plain else found.guards or _guards(self.problem, played, self.unhedged, chances)
        return Hedge(
            plan, self.plain, tuple(chances), played, self.unhedged, bound, status, float(gap), guards, tuple(warnings)
        )

    @cached_property
    def _plans(self) -> BasePlans:
        return BasePlans(self.problem, self.options)

    def _share(self) -> Clock:
        return self.clock.within(FOR_PLAYING * self.clock.left)

    def _ties_matter(self, chances: Sequence[Chance]) -> bool:
        """Whether what the blocks lack costs more in the futures than otherwise, as a budget in a surge does."""
        if not (self.blocks.are_loosened and self.blocks.fits_a_linear_program):
            return False
        apart = added(each.played for each in self._plain)
        expected = expected_of(self.unhedged, chances)
        always = self.unhedged[None].objective - apart[None].objective
        return expected - expected_of(apart, chances) - always > TIES_MATTER_FROM * expected

    def _together(self, chances: Sequence[Chance], clock: Clock) -> _Found:
        found = by_stock_levels(replace(self.problem, chances=tuple(chances)), self.options, clock, self.jobs)
        is_valid = found.decisions and self._plans.allows([found.decisions])
        return _Found([found.decisions] if found.decisions and is_valid else [], found.bound)

    def _apart(self, chances: Sequence[Chance], clock: Clock) -> _Found:
        errands = [
            HedgeBlock(replace(block, chances=tuple(chances)), plain, self.options, self._seconds_for_a_block)
            for block, plain in zip(self.blocks.problems, self._plain, strict=True)
        ]
        choices = self.player.run(errands, clock)
        bound = (1 - self.blocks.most_rebate) * sum((each.bound for each in choices), ZERO)
        noise = sum((each.noise for each in choices), ZERO)
        choices = self._that_keep_the_ties(choices, chances)
        guards: dict[str, tuple[str, ...]] = {}
        for block, ours, plain in zip(self.blocks.problems, choices, self._plain, strict=True):
            guards |= _guards(block, ours.played, plain.played, chances)
        is_new = not all(each.is_plain for each in choices)
        played = None if self.blocks.are_loosened else added(each.played for each in choices)
        return _Found([each.decisions for each in choices] if is_new else [], bound, noise, played, guards)

    def _that_keep_the_ties(self, choices: list[BlockChoice], chances: Sequence[Chance]) -> list[BlockChoice]:
        """If not all blocks can have their hedge, as under a budget, those that gain most have the first claim."""
        if not self.blocks.are_loosened or self._plans.allows([each.decisions for each in choices]):
            return choices
        gains = [
            expected_of(plain.played, chances) - expected_of(ours.played, chances)
            for plain, ours in zip(self._plain, choices, strict=True)
        ]
        kept = list(self._plain)
        for number in sorted((n for n, gain in enumerate(gains) if gain > 0), key=lambda n: -gains[n]):
            trial = [*kept[:number], choices[number], *kept[number + 1 :]]
            if self.clock.left and self._plans.allows([each.decisions for each in trial]):
                kept = trial
        return kept


def _guards(problem: Problem, ours: Played, plain: Played, chances: Sequence[Chance]) -> dict[str, tuple[str, ...]]:
    saved = {
        each.scenario: each.chance * (plain[each.scenario].objective - ours[each.scenario].objective)
        for each in chances
    }
    helped = sorted((name for name in saved if saved[name] > 0), key=lambda name: -saved[name])
    return dict.fromkeys(problem.products, tuple(helped)) if helped else {}
