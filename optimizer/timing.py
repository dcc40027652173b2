"""How one time limit is shared between parts.

Parts run in rounds. In each, a part gets an equal share of the time that is left, so a hard part cannot starve
those behind it. Parts that ran out are tried again, with the time that the others did not use.
"""

from collections.abc import Mapping
from decimal import Decimal

from optimizer.parts import PartResult

# A second attempt starts from nothing, so it is only worth making with clearly more time.
WORTHWHILE_INCREASE = 1.5
# Costing, explaining and checking a plan count against the limit. They take about this many times its preparation.
TIME_TO_ASSEMBLE = 2
MIN_RETRY_SECONDS = 0.25


def fair_share(seconds_left: float, parts_left: int, jobs: int) -> float:
    """Seconds for the next part, when `parts_left` counts it and those that have not started."""
    return max(0.0, seconds_left) * min(1.0, jobs / parts_left)


def worth_another_round(results: Mapping[int, PartResult], gap: float, seconds_left: float, jobs: int) -> list[int]:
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
