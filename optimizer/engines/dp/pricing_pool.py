"""Ask every block for its answer to some prices, on several cores where the part is large enough to gain by it."""

import pickle
import signal
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple, Self

from optimizer.engines.dp.limits import Vector
from optimizer.engines.dp.pricing import Block, Offered, Tariff
from optimizer.system.helper import HelperProcess
from optimizer.system.processes import collect_garbage_rarely
from optimizer.time_budget import Clock

# A helper takes about as long to start as it takes to price this many blocks a few times.
BLOCKS_PER_HELPER = 15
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


class Pricers:
    """Use it in a `with` block. Each helper process has a share of the blocks, and this process the first share."""

    def __init__(self, proposers: Sequence[Block], cores: int) -> None:
        self.proposers = proposers
        self.solvers_used: set[str] = set()
        self._helpers: list[HelperProcess] = []
        self._is_told: set[HelperProcess] = set()
        for _ in range(min(cores, len(proposers) // BLOCKS_PER_HELPER) - 1):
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
        shares = len(self._helpers) + 1
        own, *others = (
            question._replace(tariffs={block: each for block, each in question.tariffs.items() if block % shares == n})
            for n in range(shares)
        )
        asked = [self._threads.submit(self._by_helper, n, each) for n, each in enumerate(others)]
        answers = _answers(dict(enumerate(self.proposers)), own, clock)
        for future, each in zip(asked, others, strict=True):
            while not future.done():
                clock.check()
                with suppress(TimeoutError):
                    future.result(POLL_SECONDS)
            found = future.result()
            answers |= _answers(dict(enumerate(self.proposers)), each, clock) if found is None else found
        for block, answer in answers.items():
            self.solvers_used.update(answer.solvers)
            for plans in answer.plans:
                self.proposers[block].add(plans)
        if len(answers) < len(question.tariffs):
            raise TimeoutError
        return answers

    def _by_helper(self, number: int, question: Question) -> dict[int, Offered] | None:
        """None if the helper has failed, so that this process must do its work."""
        helper = self._helpers[number]
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            if helper not in self._is_told:
                share = list(enumerate(self.proposers))[number + 1 :: len(self._helpers) + 1]
                blank = {block: Block(each.items, each.places, each.limits, each.solver) for block, each in share}
                pickle.dump(blank, helper.requests)
                self._is_told.add(helper)
            pickle.dump(question, helper.requests)
            helper.requests.flush()
            answers: dict[int, Offered] = pickle.load(helper.replies)
            return answers
        return None


def _answers(proposers: Mapping[int, Block], question: Question, clock: Clock) -> dict[int, Offered]:
    """As many as the time allows."""
    answers = {}
    blocks = sum(len(proposers[block].items) > 1 for block in question.tariffs)
    with suppress(TimeoutError):
        for block, tariffs in question.tariffs.items():
            proposer = proposers[block]
            is_linked = len(proposer.items) > 1
            seconds = question.solver_seconds / (blocks if is_linked else len(question.tariffs))
            slack = question.slack if is_linked else 0.0
            answers[block] = proposer.answer(question.prices, tariffs, question.gap, clock, seconds, slack)
    return answers


def serve() -> None:
    """The main loop of a helper process. Only the process that started it writes to its input."""
    collect_garbage_rarely()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    proposers = pickle.load(sys.stdin.buffer)
    with suppress(EOFError):
        while True:
            question: Question = pickle.load(sys.stdin.buffer)
            pickle.dump(_answers(proposers, question, Clock(question.deadline)), sys.stdout.buffer)
            sys.stdout.buffer.flush()
