"""The cheapest path, where an emergency line and a regular line on another day share their supplier's capacity.

The search gives each of the two its own stage, and so may let both take the same room. If its path does that, the
room is divided between them in several ways that leave no plan out, and each way is searched: branch and bound.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

from optimizer.engines.dp.chain import Chain, Prices, Step
from optimizer.engines.dp.levels import Found
from optimizer.engines.dp.search import cheapest_path
from optimizer.parts import Item
from optimizer.rules.capacity import slot_pairs
from optimizer.rules.quantities import whole_packs

# After this many searches a general solver is likely to be quicker.
MAX_SEARCHES = 80

# By the position of a slot, the most that it may take.
Rooms = dict[int, int]


def cheapest_within_rooms(
    item: Item,
    chain: Chain,
    check_time: Callable[[], None],
    gap: float = 0,
    prices: Prices | None = None,
    trial: float | None = None,
) -> tuple[Chain, Found]:
    """Like `cheapest_path`, but its path keeps every shared room, and may lie `gap` above the bound.

    `chain` is that of the item. The chain that is given back is the one that the path runs through.
    """
    found = cheapest_path(chain, check_time, prices, trial)
    pairs = slot_pairs(item)
    if not pairs or not found.complete:
        return chain, found

    best = (chain, Found(None, math.inf, complete=True))
    order = count()
    waiting = [(found.bound, next(order), chain, found, Rooms())]
    searches = 0
    while waiting and waiting[0][0] < (1 - gap) * best[1].bound:
        bound, _, chain, found, rooms = heapq.heappop(waiting)
        ways = _divisions(item, pairs, rooms, _units_by_slot(chain, found.path or ()))
        if not ways:
            best = (chain, found)
        for way in ways:
            slots = [replace(slot, room=way[s]) if s in way else slot for s, slot in enumerate(item.slots)]
            narrower = Chain.of(replace(item, slots=tuple(slots)))
            within = cheapest_path(narrower, check_time, prices, found.excess)
            searches += 1
            if not within.complete or searches > MAX_SEARCHES:
                return best[0], Found(best[1].path, bound, complete=False)
            is_valid = not _divisions(item, pairs, way, _units_by_slot(narrower, within.path or ()))
            if is_valid and within.bound < best[1].bound:
                best = (narrower, within)
            elif not is_valid:
                heapq.heappush(waiting, (within.bound, next(order), narrower, within, way))
    chain, found = best
    return chain, replace(found, bound=min([found.bound, *(entry[0] for entry in waiting)]))


def _units_by_slot(chain: Chain, path: Sequence[Step]) -> dict[int | None, int]:
    return {chain.stages[step.stage].slot: step.units for step in path}


def _divisions(
    item: Item, pairs: dict[tuple[int, int], int], rooms: Rooms, units: dict[int | None, int]
) -> list[Rooms]:
    """Narrower rooms for the first pair that takes too much. Empty if none does."""
    for pair, room in pairs.items():
        if units.get(pair[0], 0) + units.get(pair[1], 0) > room:
            return list(_divided(item, pair, room, rooms, units))
    return []


def _divided(
    item: Item, pair: tuple[int, int], room: int, rooms: Rooms, units: dict[int | None, int]
) -> Iterator[Rooms]:
    """Either the earlier line takes at most some number of units, or it takes more and leaves less for the later."""
    early, late = sorted(pair, key=lambda index: item.slots[index].arrives)
    pack = item.slots[early].pack
    if early not in rooms:
        # The earlier line usually bridges a gap and must stay as it is, so that way is likely to be the best.
        yield rooms | {early: item.slots[early].room, late: room - units[early]}
        rooms = rooms | {early: units[early] - pack}
        if rooms[early] + units[late] <= room:
            yield rooms
            return
    middle = whole_packs((min(units[early], rooms[early]) + room - units[late]) // 2, pack)
    middle = min(middle, min(units[early], rooms[early]) - pack)
    yield rooms | {early: middle}
    yield rooms | {late: room - middle - pack}
