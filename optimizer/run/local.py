"""Solve a problem on this machine, its parts side by side."""

import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from dataclasses import replace
from itertools import accumulate
from queue import SimpleQueue

from optimizer.errors import Cancelled
from optimizer.options import Options, check_options
from optimizer.plan import Plan
from optimizer.prepare.bundles import Bundle, Outcome
from optimizer.prepare.preparation import Prepared, prepare
from optimizer.problem import Problem
from optimizer.results.assembly import assemble
from optimizer.results.warnings import base_warnings
from optimizer.run.process_pool import Helper
from optimizer.run.solve_bundle import solve_bundle
from optimizer.system.processes import usable_cores
from optimizer.time_budget import seconds_to_assemble, worth_another_round

# dp solves about this many parts in the time that a helper process takes to start.
PARTS_PER_HELPER = 75

# What solves a bundle: this process, or a helper process.
Hand = Callable[[Bundle, float, int, int, Callable[[], bool]], dict[int, Outcome]]
Progress = Callable[[int, int], None]


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    started: float | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Plan:
    """Find the cheapest plan within the time limit. The plan is checked before it is returned.

    Args:
        problem: What to plan. `procurement.casefile` makes one from a case's tables.
        options: The scenario, mode, engine, gap and time limit. The default is a fresh plan with no scenario.
        jobs: How many cores to use. The default is all of them.
        progress: Is called with the number of parts that are done, and the number of all parts.
        started: When the time limit began, on the monotonic clock. The default is now.
        should_stop: Is called now and then. Once it returns true, the solve ends.

    Raises:
        InvalidRequest: The options or the base plan do not fit the problem.
        Cancelled: `should_stop` returned true.
        InvalidPlan: The checker refused the plan, which would be a fault in Wardplan.
    """
    started = started or time.monotonic()
    options = options or Options()
    check_options(problem, options)
    runner = _Runner(jobs or usable_cores(), progress or (lambda done, total: None), should_stop)
    notes: Sequence[str] = ()
    if options.needs_base:
        base = runner.plan(problem, options.for_base(), started)
        options = options.on_base(base.orders)
        notes = base_warnings(base)
    return runner.plan(problem, options, started, notes)


class _Runner:
    def __init__(self, jobs: int, progress: Progress, should_stop: Callable[[], bool]) -> None:
        self.should_stop = should_stop
        self.jobs = jobs
        self.progress = progress

    def plan(self, problem: Problem, options: Options, started: float, notes: Sequence[str] = ()) -> Plan:
        prepared = prepare(problem, options)
        deadline = started + options.time_limit - seconds_to_assemble(problem)
        total = len(prepared.groups)
        results: dict[int, Outcome] = {}
        waiting = list(range(total))
        while waiting:
            done = total - len(waiting)
            self.progress(done, total)
            with closing(self._round(prepared, waiting, deadline)) as answers:
                for outcomes in answers:
                    for index, outcome in outcomes.items():
                        results[index] = results[index].merged_with(outcome) if index in results else outcome
                    done += len(outcomes)
                    self.progress(done, total)
            waiting = worth_another_round(results, options.gap, deadline - time.monotonic(), self.jobs)
        return assemble(prepared, results, notes)

    def _round(
        self, prepared: Prepared, waiting: list[int], deadline: float
    ) -> Generator[dict[int, Outcome], None, None]:
        stop = threading.Event()
        helpers: list[Helper] = []
        # For CBC and HiGHS threads are enough, since the work is done in the solvers' processes.
        for _ in range(min(self.jobs - 1, len(waiting) // PARTS_PER_HELPER) if prepared.engine == "dp" else 0):
            with suppress(OSError):
                helpers.append(Helper())
        bundles = [replace(bundle, cores=self.jobs) for bundle in prepared.bundles(waiting)]
        # A part that travels alone may need CBC, for which a thread of this process does as well as a helper.
        alone = sum(len(bundle.groups) == 1 for bundle in bundles)
        jobs = min(self.jobs, max(len(helpers) + 1, alone))
        hands: SimpleQueue[Hand] = SimpleQueue()
        for position in range(jobs):
            hands.put(helpers[position - 1] if 0 < position <= len(helpers) else solve_bundle)

        def work(bundle: Bundle, parts_before: int) -> dict[int, Outcome]:
            if self.should_stop():
                raise Cancelled
            hand = hands.get()
            try:
                return hand(
                    bundle, deadline, len(waiting) - parts_before, jobs, lambda: stop.is_set() or self.should_stop()
                )
            finally:
                hands.put(hand)

        pool = ThreadPoolExecutor(jobs)
        try:
            before = accumulate((len(bundle.groups) for bundle in bundles), initial=0)
            for future in as_completed([pool.submit(work, *entry) for entry in zip(bundles, before, strict=False)]):
                yield future.result()
        finally:
            stop.set()
            for helper in helpers:
                helper.end()
            pool.shutdown(cancel_futures=True)
