"""Pieces of one search that can be done side by side, in threads or by other workers."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol, TypeVar

from optimizer.errors import Cancelled
from optimizer.money import exact
from optimizer.time_budget import Clock, fair_share

Answer = TypeVar("Answer")
Answer_co = TypeVar("Answer_co", covariant=True)


class Errand(Protocol[Answer_co]):
    """A data class that holds all that it needs, so that it can be sent to another machine."""

    def run(self, clock: Clock, seconds: float) -> Answer_co:
        """`seconds` is its fair share of the time on the clock."""


class Crew(Protocol):
    def run(
        self, errands: Sequence[Errand[Answer]], clock: Clock, on_answer: Callable[[], None] = lambda: None
    ) -> list[Answer]:
        """Every errand is run, even once the time is up. The answers are in the order of the errands."""


@dataclass(frozen=True)
class Threads:
    """A crew within this process. Errands mostly wait for a solver or the kernel, which lets other threads run."""

    count: int

    def run(
        self, errands: Sequence[Errand[Answer]], clock: Clock, on_answer: Callable[[], None] = lambda: None
    ) -> list[Answer]:
        def run_one(number: int) -> Answer:
            answer = run_errand(errands[number], clock, len(errands) - number, self.count)
            on_answer()
            return answer

        with ThreadPoolExecutor(self.count) as pool:
            return list(pool.map(run_one, range(len(errands))))


@exact
def run_errand(errand: Errand[Answer], clock: Clock, errands_left: int, hands: int) -> Answer:
    if clock.should_stop():
        raise Cancelled
    return errand.run(clock, fair_share(clock.left, errands_left, hands))
