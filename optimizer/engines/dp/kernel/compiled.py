"""Call the compiled kernel. The layouts here are those of the structures at the top of trial.c."""

import ctypes
import math
from collections.abc import Callable
from functools import cache
from itertools import accumulate, starmap, zip_longest
from struct import Struct

from optimizer.engines.dp.chain import Step
from optimizer.engines.dp.kernel.location import library_path
from optimizer.engines.dp.relaxation import Relaxation
from optimizer.engines.dp.trial import OVERESTIMATE, TooWide

STAGE = Struct("7qd")
RATE = Struct("2q2d")
SEGMENT = Struct("dq")
PERIOD = Struct("2q3d")
NO_PATH = -1
TOO_WIDE = -2
KEPT_BYTES = 16_000_000


@cache
def kernel() -> Callable[..., int] | None:
    """None where it has not been compiled."""
    try:
        function = ctypes.CDLL(str(library_path())).run_trial
    except OSError:
        return None
    # Once a block of this size has been freed, glibc keeps twice as much for reuse. Otherwise each trial would spend a
    # third of its time on fetching fresh pages from the system.
    bytes(KEPT_BYTES)
    tables = [ctypes.c_char_p] * 4
    counts = [ctypes.c_int64] * 4
    function.argtypes = [*tables, *counts, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p]
    function.restype = ctypes.c_int64
    return function


class CompiledTrials:
    """The trials of one relaxation, which is laid out for the kernel once."""

    def __init__(self, run_trial: Callable[..., int], relaxation: Relaxation, max_levels: int) -> None:
        chain = relaxation.chain
        self.run_trial = run_trial
        self.counts = (len(chain.stages), chain.most_supplied, max_levels, OVERESTIMATE * max_levels)
        stages = [
            (stage.slot is None, stage.arrives, stage.pack, stage.top, stage.exempt, rates_end, hull_end, passing)
            for stage, rates_end, hull_end, passing in zip(
                chain.stages,
                accumulate(map(len, relaxation.rates)),
                accumulate(map(len, relaxation.hulls)),
                relaxation.passing,
                strict=True,
            )
        ]
        periods = zip_longest(
            chain.needed,
            chain.target,
            relaxation.keeping,
            chain.below_target_penalty,
            relaxation.least_for_target,
            fillvalue=0,
        )
        self.tables = (
            b"".join(starmap(STAGE.pack, stages)),
            b"".join([RATE.pack(*rate) for rates in relaxation.rates for rate in rates]),
            b"".join([SEGMENT.pack(*segment) for hull in relaxation.hulls for segment in hull]),
            b"".join(starmap(PERIOD.pack, periods)),
        )
        self.steps = (ctypes.c_int64 * (len(Step._fields) * len(stages)))()

    def run(self, level: float) -> tuple[list[Step] | None, float]:
        """The same as `Trial.run`."""
        excess = ctypes.c_double()
        count = self.run_trial(*self.tables, *self.counts, level, self.steps, ctypes.byref(excess))
        if count == TOO_WIDE:
            raise TooWide
        if count == NO_PATH:
            return None, math.inf
        size = len(Step._fields)
        return [Step(*self.steps[size * each : size * (each + 1)]) for each in reversed(range(count))], excess.value
