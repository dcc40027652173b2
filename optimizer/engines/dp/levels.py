"""The one step of dynamic programming: from the cost of each level of supply to the costs after one more stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.engines.dp.chain import Step
from optimizer.parts import UNLIMITED

Costs = NDArray[np.float64]

# Stock levels over all stages, of 8 bytes each. A general solver is quicker with a product that needs more.
MAX_LEVELS = 16_000_000
# Above this, floating point no longer counts single units with room to spare.
MAX_UNITS = 10**13


@dataclass(frozen=True)
class Found:
    """Without `complete`, the search gave up: `bound` is still a bound, but `path` may be dear or missing."""

    path: Sequence[Step] | None
    # Less what floating point may have added.
    bound: float
    complete: bool
    # The path's cost above the relaxation's, which is a good first trial at other prices.
    excess: float = math.inf


class Move(NamedTuple):
    """A piece, cut down to the quantities that a trial allows. `piece` is -1 for taking nothing."""

    piece: int
    least: int
    most: int
    # At `least`, and for each further pack.
    cost: float
    step: float
    # The highest level that it may lead to.
    top: int = UNLIMITED


def advance(first: int, costs: Costs, moves: Sequence[Move], pack: int, low: int, high: int) -> Costs:
    """The least cost of each level from `low` to `high`, after one of the moves from a level of `costs`."""
    after = np.full(high - low + 1, math.inf)
    last = first + len(costs) - 1
    for _, least, most, cost, step, top in moves:
        reach_to = min(high, top)
        unreached = max(0, -((last + least - low) // pack))
        if unreached and least < most:
            least = least + unreached * pack
            cost = cost + unreached * step
        start = max(first, low - most)
        stop = min(last, reach_to - least)
        if start > stop or least > most or reach_to < low:
            continue
        origin = start + least
        size = min(reach_to, stop + most) - origin + 1
        if size > stop - start + 1:
            reach = np.full(size, math.inf)
            np.add(costs[start - first : stop - first + 1], cost, out=reach[: stop - start + 1])
        else:
            reach = costs[start - first : stop - first + 1] + cost
        _add_packs(reach, min(most - least, size - 1) // pack, pack, step)
        skip = max(0, low - origin)
        target = after[origin + skip - low : origin + size - low]
        np.minimum(target, reach[skip:], out=target)
    return after


def _add_packs(costs: Costs, packs: int, pack: int, step: float) -> None:
    """A sliding-window minimum, in place: let every level be reached from one up to `packs` packs below it.

    The window doubles with each pass. That needs no ramp to be taken off and put back, which would cost precision.
    """
    batch = 1
    while packs:
        batch = min(batch, packs)
        later = costs[batch * pack :]
        np.minimum(later, costs[: -batch * pack] + step * batch, out=later)
        packs = packs - batch
        batch = 2 * batch


def last_move(first: int, costs: Costs, moves: Sequence[Move], pack: int, level: int) -> tuple[int, int]:
    """The piece and the units by which `advance` came to a level most cheaply."""
    best = (math.inf, -1, 0)
    for piece, least, most, cost, step, highest in moves:
        if level > highest:
            continue
        # The level that the least quantity starts from, and the packs that keep it within the array.
        top = level - first - least
        skipped = max(0, -((len(costs) - 1 - top) // pack))
        count = min(most - least, top) // pack + 1 - skipped
        if count <= 0:
            continue
        totals = costs[top - skipped * pack :: -pack][:count]
        packs = int((totals + step * np.arange(count)).argmin()) if count > 1 else 0
        total = float(totals[packs]) + cost + step * (skipped + packs)
        best = min(best, (total, piece, least + (skipped + packs) * pack))
    return best[1], best[2]
