"""A product that shares nothing with others."""

from dataclasses import replace

from optimizer.engines.dp.chain import Chain
from optimizer.engines.dp.pricing import with_deliveries_shared
from optimizer.engines.dp.proof import NAME, with_proof
from optimizer.engines.dp.shared_room import cheapest_within_rooms
from optimizer.engines.greedy import quick_result
from optimizer.engines.settling import settle
from optimizer.parts import Part, PartResult
from optimizer.time_budget import Clock

# The search is asked for a little more than is needed, so that its rounding cannot take the exact gap over the line.
SHARE_OF_GAP = 0.99


def solve_alone(part: Part, clock: Clock, gap: float = 0) -> PartResult:
    """The optimum, unless time or memory is too short or it breaks a rule that the search leaves out.

    Then it is a quick plan and a bound."""
    seconds = clock.left
    (item,) = with_deliveries_shared(part.items)
    chain, found = cheapest_within_rooms(item, Chain.of(item), clock.check, SHARE_OF_GAP * gap)
    result = None
    if found.path is not None:
        picks, short = chain.decisions(found.path)
        result = settle(part, [picks], [short] if item.shelf else ())
    if result is None or not found.complete:
        result = quick_result(part) if result is None else quick_result(part).merged_with(result)
    proven = with_proof(part, result, found.bound)
    had_a_hand = found.complete or found.path is not None or proven.bound > result.bound
    return replace(
        proven, engines=(NAME,) if had_a_hand else (), ran_out_after=None if found.complete or clock.left else seconds
    )
