"""Play a plan in its futures by the definition: `solve` plans the rest again, once the news has come."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from optimizer.errors import Cancelled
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
from optimizer.time_budget import Clock, fair_share

Result = TypeVar("Result")

# Of the gap that is asked for, what each response to a future may leave open.
FOR_A_RESPONSE = 0.3
LEAST_SECONDS = 0.05
# Equal shares of the time, which one block may use.
SHARES = 5


class Player:
    """`gap_when_tied` is near enough for a response to a future, where many products are tied."""

    def __init__(
        self, problem: Problem, options: Options, jobs: int, progress: Callable[[int, int], None], gap_when_tied: float
    ) -> None:
        self.problem = problem
        self.blocks = Blocks(problem)
        self.options = options
        self.jobs = jobs
        self.gap_when_tied = gap_when_tied
        self._progress = progress
        self._done = self._steps = 0
        progress(0, 1)

    def play(self, plan: Plan, chances: Sequence[Chance], clock: Clock) -> Played:
        """What a plan comes to if nothing happens, and in each of these scenarios of the problem."""
        if self.blocks.are_loosened:
            return self.whole(plan, chances, clock)
        return added(self.each_block(plan, chances, clock))

    def each_block(self, plan: Plan, chances: Sequence[Chance], clock: Clock) -> list[Played]:
        decisions = self.blocks.decisions(plan)

        def play(number: int, seconds: float) -> Played:
            # Most blocks need a small part of their share, so one that needs more may take it.
            own = clock.within(SHARES * seconds)
            return self.one(self.blocks.problems[number], decisions[number], chances, own)

        return self.in_parallel(play, len(decisions), clock)

    def whole(self, plan: Plan, chances: Sequence[Chance], clock: Clock) -> Played:
        def play(number: int, seconds: float) -> Played:
            return self.one(self.problem, Decisions.of(plan), [chances[number]], clock.within(2 * seconds))

        return {
            name: figures for played in self.in_parallel(play, len(chances), clock) for name, figures in played.items()
        }

    def one(self, problem: Problem, decisions: Decisions, chances: Sequence[Chance], clock: Clock) -> Played:
        played: dict[str | None, Figures] = {None: Figures.of(problem, decisions)}
        # dp is exact for most products, where a gap would pass for a difference between two plans.
        engine = "dp" if self.options.engine == "auto" else self.options.engine
        is_tied = self.blocks.are_loosened and problem is self.problem
        gap = max(FOR_A_RESPONSE * self.options.gap, self.gap_when_tied if is_tied else 0)
        for done, chance in enumerate(chances):
            seconds = max(LEAST_SECONDS, clock.left / (len(chances) - done))
            options = Options(engine=engine, gap=gap, time_limit=seconds)
            asked = response_to(problem, chance, decisions.orders, options)
            response = solve(problem, asked, jobs=1, should_stop=clock.should_stop)
            played[chance.scenario] = Figures.of(problem, Decisions.of(response), response.status == "optimal")
        return played

    def in_parallel(self, work: Callable[[int, float], Result], count: int, clock: Clock) -> list[Result]:
        """Each piece of work gets its number, and its share of the time that is left."""

        @exact
        def step(number: int) -> Result:
            if clock.should_stop():
                raise Cancelled
            result = work(number, fair_share(clock.left, count - number, self.jobs))
            self._done += 1
            self._progress(self._done, self._steps)
            return result

        self._steps += count
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(step, range(count)))


@exact
def added(by_block: Iterable[Played]) -> Played:
    total: dict[str | None, Figures] = {}
    for played in by_block:
        total = {name: total.get(name, Figures()) + figures for name, figures in played.items()}
    return total
