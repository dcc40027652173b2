"""HiGHS on a spare core, while other engines try a part first.

Its result is asked for only once they have failed, so the plan does not depend on which of them is quicker.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Self

from optimizer.engines.milp.solving import solve_program
from optimizer.parts import Part, PartResult
from optimizer.time_budget import Clock

# Most parts are proven within this many seconds, and so never start the process.
WAIT_SECONDS = 0.3
# Seconds without a gain after which a search stops by itself.
PATIENCE = 15


class HeadStart:
    """Use it in a `with` block. Without a spare core, HiGHS starts only when its result is asked for."""

    def __init__(self, part: Part, known: PartResult, gap: float, clock: Clock, has_spare_core: bool) -> None:
        self._asked = threading.Event()
        self._dropped = threading.Event()
        self._wait = WAIT_SECONDS if has_spare_core else None
        own_clock = replace(clock, should_stop=lambda: self._dropped.is_set() or clock.should_stop())
        self._thread = ThreadPoolExecutor(1)
        self._future = self._thread.submit(self._solve, part, known, gap, own_clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._dropped.set()
        self._asked.set()
        self._thread.shutdown()

    def result(self) -> PartResult:
        self._asked.set()
        return self._future.result()

    def _solve(self, part: Part, known: PartResult, gap: float, clock: Clock) -> PartResult:
        self._asked.wait(self._wait)
        return solve_program(part, known, gap, clock, "highs", PATIENCE)
