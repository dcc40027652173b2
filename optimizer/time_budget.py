"""How one time limit is shared between parts.

Parts run in rounds. In each, a part gets an equal share of the time that is left, so a hard part cannot starve
those behind it. Parts that ran out are tried again, with the time that the others did not use.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from optimizer.errors import Cancelled
from optimizer.problem import Problem
from optimizer.verdicts import Verdict

# A second attempt starts from nothing, so it is only worth making with clearly more time.
WORTHWHILE_INCREASE = 1.5
# Explaining, costing and checking a plan count against the limit. This is a generous time for each offer and period.
SECONDS_TO_ASSEMBLE = 4e-5
MIN_RETRY_SECONDS = 0.25


@dataclass(frozen=True)
class Watch:
    """Somebody who follows the solving of a part."""

    # Is called with each better plan or bound.
    tell: Callable[[Verdict], None] = lambda verdict: None
    # Once this returns true, the time is up, and the best plan so far is the result.
    is_content: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Clock:
    # On the monotonic clock.
    deadline: float
    should_stop: Callable[[], bool] = lambda: False
    watch: Watch = Watch()

    @property
    def left(self) -> float:
        return 0.0 if self.watch.is_content() else max(0.0, self.deadline - time.monotonic())

    def check(self) -> None:
        """Raises `Cancelled` or `TimeoutError` where it is time to stop."""
        if self.should_stop():
            raise Cancelled
        if time.monotonic() >= self.deadline or self.watch.is_content():
            raise TimeoutError

    def within(self, seconds: float) -> "Clock":
        return Clock(min(self.deadline, time.monotonic() + seconds), self.should_stop, self.watch)


def seconds_to_assemble(problem: Problem) -> float:
    return SECONDS_TO_ASSEMBLE * problem.periods * sum(1 + len(product.offers) for product in problem.products.values())


def fair_share(seconds_left: float, parts_left: int, jobs: int) -> float:
    """Seconds for the next part, when `parts_left` counts it and those that have not started."""
    return max(0.0, seconds_left) * min(1.0, jobs / parts_left)


def worth_another_round(results: Mapping[int, Verdict], gap: float, seconds_left: float, jobs: int) -> list[int]:
    """The parts to try again, the widest gap first."""
    open_gap = {index: result.objective - result.bound for index, result in results.items()}
    if sum(open_gap.values()) <= Decimal(str(gap)) * sum(result.objective for result in results.values()):
        return []
    had = {
        index: result.ran_out_after
        for index, result in results.items()
        if result.ran_out_after is not None and open_gap[index]
    }
    waiting = sorted(had, key=lambda index: -open_gap[index])
    while waiting:
        share = fair_share(seconds_left, len(waiting), jobs)
        if share >= max(MIN_RETRY_SECONDS, WORTHWHILE_INCREASE * had[waiting[-1]]):
            break
        waiting.pop()
    return waiting
