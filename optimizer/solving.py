"""Solve a problem on this machine, its parts side by side."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from optimizer.advice import base_warnings
from optimizer.assembly import assemble
from optimizer.engine import solve_part
from optimizer.options import Options, check_options
from optimizer.parts import PartResult
from optimizer.plan import Plan
from optimizer.preparation import Prepared, prepare
from optimizer.problem import Problem
from optimizer.processes import usable_cores
from optimizer.timing import TIME_TO_ASSEMBLE, fair_share, worth_another_round

Progress = Callable[[int, int], None]


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    started: float | None = None,
) -> Plan:
    """The cheapest plan found within the time limit, which counts from `started` on the monotonic clock, or from now.

    `progress` is told how many parts are done, and of how many.
    """
    started = started or time.monotonic()
    options = options or Options()
    check_options(problem, options)
    runner = _Runner(jobs or usable_cores(), progress or (lambda done, total: None))
    notes: Sequence[str] = ()
    if options.needs_base:
        base = runner.plan(problem, options.for_base(), started)
        options, notes = options.on_base(base.orders), base_warnings(base)
    return runner.plan(problem, options, started, notes)


class _Runner:
    def __init__(self, jobs: int, progress: Progress) -> None:
        self.jobs = jobs
        self.progress = progress

    def plan(self, problem: Problem, options: Options, started: float, notes: Sequence[str] = ()) -> Plan:
        before = time.monotonic()
        prepared = prepare(problem, options)
        deadline = started + options.time_limit - TIME_TO_ASSEMBLE * (time.monotonic() - before)
        total = len(prepared.parts)
        results: dict[int, PartResult] = {}
        waiting = list(range(total))
        while waiting:
            self.progress(total - len(waiting), total)
            for done, (index, result) in enumerate(self._round(prepared, waiting, deadline), total - len(waiting) + 1):
                results[index] = results[index].merged_with(result) if index in results else result
                self.progress(done, total)
            waiting = worth_another_round(results, options.gap, deadline - time.monotonic(), self.jobs)
        return assemble(prepared, results, notes)

    def _round(self, prepared: Prepared, waiting: list[int], deadline: float) -> Iterator[tuple[int, PartResult]]:
        stop = threading.Event()

        def work(position: int, index: int) -> tuple[int, PartResult]:
            seconds = fair_share(deadline - time.monotonic(), len(waiting) - position, self.jobs)
            return index, solve_part(
                prepared.parts[index], prepared.options.gap, seconds, stop.is_set, prepared.options.engine
            )

        # Threads are enough: the work is done in the solvers' processes.
        pool = ThreadPoolExecutor(self.jobs)
        try:
            for future in as_completed([pool.submit(work, *entry) for entry in enumerate(waiting)]):
                yield future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
