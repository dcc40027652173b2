"""Ask every block for its answer to some prices. A large part shares that between cores or workers."""

import pickle
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

from optimizer.engines.dp.block_solver import BlockSolver, Charges, Offered, Tariff
from optimizer.engines.dp.limits import Vector
from optimizer.engines.dp.pricing import Block
from optimizer.errands import Crew
from optimizer.system.helper import HelperProcess
from optimizer.system.processes import collect_garbage_rarely
from optimizer.time_budget import Clock, fair_share

# A helper takes about as long to start as it takes to price this many blocks a few times.
BLOCKS_PER_HELPER = 15
# Fewer would spend their time on messages, and more would leave workers idle at the end of a round.
BLOCKS_PER_ERRAND = 8
POLL_SECONDS = 0.2


class Question(NamedTuple):
    prices: Vector
    # By the position of each block that is asked.
    tariffs: Mapping[int, Sequence[Tariff] | None]
    gap: float
    # What a block of several products may be off by, in money. It takes a general solver, which is slow to prove.
    slack: float
    deadline: float
    # For all the general solvers of one process together.
    solver_seconds: float


class Asked(NamedTuple):
    block: int
    charges: Charges
    slack: float
    solver_seconds: float


@dataclass(frozen=True)
class PriceBlocks:
    """An errand."""

    asked: Sequence[Asked]
    gap: float
    # By the position of a block.
    solvers: dict[int, BlockSolver]

    def run(self, clock: Clock, seconds: float) -> dict[int, Offered]:
        """As many answers as the time allows."""
        answers = {}
        with suppress(TimeoutError):
            for block, charges, slack, solver_seconds in self.asked:
                answers[block] = self.solvers[block].answer(charges, self.gap, clock, solver_seconds, slack)
        return answers


class Pricers:
    """Use it in a `with` block.

    A crew shares out the blocks as it goes. Without one, each helper process has a share of the blocks, and this
    process the first share.
    """

    def __init__(self, proposers: Sequence[Block], cores: int, crew: Crew | None = None) -> None:
        self.proposers = proposers
        self.solvers_used: set[str] = set()
        self._hands = max(1, min(cores, len(proposers) // BLOCKS_PER_HELPER))
        self._crew = crew if len(proposers) >= 2 * BLOCKS_PER_HELPER else None
        self._helpers: list[HelperProcess] = []
        self._is_told: set[HelperProcess] = set()
        for _ in range(0 if crew else self._hands - 1):
            with suppress(OSError):
                self._helpers.append(HelperProcess(__name__))
        self._threads = ThreadPoolExecutor(max(1, len(self._helpers)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for helper in self._helpers:
            helper.end()
        self._threads.shutdown()

    def ask(self, question: Question, clock: Clock) -> dict[int, Offered]:
        """Each block keeps the plans that it answers with. Raises `TimeoutError` unless all have answered in time."""
        asked = list(self._asked(question))
        if self._crew:
            chunks = (asked[first : first + BLOCKS_PER_ERRAND] for first in range(0, len(asked), BLOCKS_PER_ERRAND))
            found = self._crew.run([self._errand(each, question) for each in chunks], clock)
        else:
            found = self._on_this_machine(asked, question, clock)
        answers = {block: answer for each in found for block, answer in each.items()}
        for block, answer in answers.items():
            self.solvers_used.update(answer.solvers)
            for plans in answer.plans:
                self.proposers[block].add(plans)
        if len(answers) < len(question.tariffs):
            raise TimeoutError
        return answers

    def _asked(self, question: Question) -> Iterator[Asked]:
        linked = {block for block in question.tariffs if len(self.proposers[block].items) > 1}
        for block, tariffs in question.tariffs.items():
            sharing = len(linked if block in linked else question.tariffs)
            seconds = fair_share(question.solver_seconds, sharing, self._hands)
            charges = self.proposers[block].charges(question.prices, tariffs)
            yield Asked(block, charges, question.slack if block in linked else 0.0, seconds)

    def _errand(self, asked: Sequence[Asked], question: Question) -> PriceBlocks:
        return PriceBlocks(asked, question.gap, {each.block: self.proposers[each.block].solver for each in asked})

    def _on_this_machine(self, asked: Sequence[Asked], question: Question, clock: Clock) -> list[dict[int, Offered]]:
        shares = len(self._helpers) + 1
        own, *others = ([each for each in asked if each.block % shares == n] for n in range(shares))
        futures = [self._threads.submit(self._by_helper, n, each, question) for n, each in enumerate(others)]
        found = [self._errand(own, question).run(clock, clock.left)]
        for future, share in zip(futures, others, strict=True):
            while not future.done():
                clock.check()
                with suppress(TimeoutError):
                    future.result(POLL_SECONDS)
            found.append(future.result() or self._errand(share, question).run(clock, clock.left))
        return found

    def _by_helper(self, number: int, asked: Sequence[Asked], question: Question) -> dict[int, Offered] | None:
        """None if the helper has failed, so that this process must do its work."""
        helper = self._helpers[number]
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            if helper not in self._is_told:
                share = list(enumerate(self.proposers))[number + 1 :: len(self._helpers) + 1]
                pickle.dump({block: each.solver for block, each in share}, helper.requests)
                self._is_told.add(helper)
            pickle.dump((asked, question.gap, question.deadline), helper.requests)
            helper.requests.flush()
            answers: dict[int, Offered] = pickle.load(helper.replies)
            return answers
        return None


def serve() -> None:
    """The main loop of a helper process. Only the process that started it writes to its input."""
    collect_garbage_rarely()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    solvers = pickle.load(sys.stdin.buffer)
    with suppress(EOFError):
        while True:
            asked, gap, deadline = pickle.load(sys.stdin.buffer)
            clock = Clock(deadline)
            pickle.dump(PriceBlocks(asked, gap, solvers).run(clock, clock.left), sys.stdout.buffer)
            sys.stdout.buffer.flush()
