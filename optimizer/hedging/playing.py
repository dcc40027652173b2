"""Play a plan in its futures by the definition: `solve` plans the rest again, once the news has come."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from optimizer.errands import Answer, Crew, Errand
from optimizer.hedging.blocks import Blocks
from optimizer.hedging.futures import (
    Decisions,
    Figures,
    Played,
    response_to,
)
from optimizer.money import exact
from optimizer.options import Options
from optimizer.plan import Plan
from optimizer.problem import Chance, Problem
from optimizer.run.local import solve
from optimizer.time_budget import Clock

# Of the gap that is asked for, what each response to a future may leave open.
FOR_A_RESPONSE = 0.3
LEAST_SECONDS = 0.05
# Equal shares of the time, which one block or one future may use. Most need a small part of their share.
SHARES_FOR_A_BLOCK = 5
SHARES_FOR_A_FUTURE = 2


class Timed(NamedTuple):
    played: Played
    seconds: float


@dataclass(frozen=True)
class Play:
    """An errand: what some decisions come to if nothing happens, and in each of these futures."""

    problem: Problem
    decisions: Decisions
    chances: Sequence[Chance]
    engine: str
    gap: float
    shares: int = 1

    def run(self, clock: Clock, seconds: float) -> Timed:
        started = time.monotonic()
        clock = clock.within(self.shares * seconds)
        problem = self.problem
        played: dict[str | None, Figures] = {None: Figures.of(problem, self.decisions)}
        # dp is exact for most products, where a gap would pass for a difference between two plans.
        engine = "dp" if self.engine == "auto" else self.engine
        for done, chance in enumerate(self.chances):
            limit = max(LEAST_SECONDS, clock.left / (len(self.chances) - done))
            options = Options(engine=engine, gap=self.gap, time_limit=limit)
            asked = response_to(problem, chance, self.decisions.orders, options)
            response = solve(problem, asked, jobs=1, should_stop=clock.should_stop)
            played[chance.scenario] = Figures.of(problem, Decisions.of(response), response.status == "optimal")
        return Timed(played, time.monotonic() - started)


class Player:
    """`gap_when_tied` is near enough for a response to a future, where many products are tied."""

    def __init__(
        self, problem: Problem, options: Options, crew: Crew, progress: Callable[[int, int], None], gap_when_tied: float
    ) -> None:
        self.problem = problem
        self.blocks = Blocks(problem)
        self.engine = options.engine
        self.gap = FOR_A_RESPONSE * options.gap
        self.crew = crew
        self.gap_when_tied = max(self.gap, gap_when_tied)
        self._progress = progress
        self._done = self._steps = 0
        progress(0, 1)

    def play(self, plan: Plan, chances: Sequence[Chance], clock: Clock) -> Played:
        """What a plan comes to if nothing happens, and in each of these scenarios of the problem."""
        if self.blocks.are_loosened:
            return self.whole(plan, chances, clock)
        return added(each.played for each in self.each_block(plan, chances, clock))

    def each_block(self, plan: Plan, chances: Sequence[Chance], clock: Clock) -> list[Timed]:
        plays = [
            Play(block, decisions, chances, self.engine, self.gap, SHARES_FOR_A_BLOCK)
            for block, decisions in zip(self.blocks.problems, self.blocks.decisions(plan), strict=True)
        ]
        return self.run(plays, clock)

    def whole(self, plan: Plan, chances: Sequence[Chance], clock: Clock) -> Played:
        plays = [
            Play(self.problem, Decisions.of(plan), [chance], self.engine, self.gap_when_tied, SHARES_FOR_A_FUTURE)
            for chance in chances
        ]
        return {name: figures for each in self.run(plays, clock) for name, figures in each.played.items()}

    def run(self, errands: Sequence[Errand[Answer]], clock: Clock) -> list[Answer]:
        def count() -> None:
            self._done += 1
            self._progress(self._done, self._steps)

        self._steps += len(errands)
        return self.crew.run(errands, clock, count)


@exact
def added(by_block: Iterable[Played]) -> Played:
    total: dict[str | None, Figures] = {}
    for played in by_block:
        total = {name: total.get(name, Figures()) + figures for name, figures in played.items()}
    return total
