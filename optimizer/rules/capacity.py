"""A regular line stays within its offer's capacity, and both kinds of line together within capacity plus backup.

What commitments leave of the two becomes a slot's `regular_room` and `room`, and every engine buys only within those.
In a plan from today, the two kinds of line may be due on different days. Their two slots then share the larger room.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from pulp import LpProblem

from optimizer.parts import UNLIMITED, Item, Part, Pick, Schedule
from optimizer.plan import Line
from optimizer.problem import Problem
from optimizer.rules.base import ALL_ENGINES, Cause, Headroom, Rule
from optimizer.rules.rows import ProductVariables, at_most


class Capacity(Rule[None]):
    name = "capacity"
    engines = ALL_ENGINES
    in_stress_test = True
    cause = Cause("capacity", 130, "Capacity used up", "Agree more capacity or backup, or add a supplier.")

    def is_used(self, problem: Problem) -> bool:
        return True

    def applies_to(self, part: Part) -> bool:
        return True

    def add_product_rows(self, program: LpProblem, part: Part, variables: ProductVariables) -> None:
        add_shared_capacity(program, variables)

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        left = {}
        for item, schedule in zip(part.items, schedules, strict=True):
            for pair, units in shared_room_left(item, schedule.picks).items():
                left[item.product, pair] = units
        return left


def capacity_left(capacity: int | None, taken: Sequence[Line]) -> int:
    if capacity is None:
        return UNLIMITED
    if not taken:
        return capacity
    return max(0, capacity - sum(line.quantity for line in taken))


def slot_pairs(item: Item) -> dict[tuple[int, int], int]:
    """The positions of each two slots of one supplier and period, with the room that they share."""
    if not item.periods:
        return {}
    positions = defaultdict(list)
    for index, slot in enumerate(item.slots):
        if not slot.is_placed:
            positions[slot.supplier, slot.period].append(index)
    pairs = [(each[0], each[1]) for each in positions.values() if len(each) == 2]
    return {(first, second): max(item.slots[first].room, item.slots[second].room) for first, second in pairs}


def shared_room_left(item: Item, picks: Iterable[Pick]) -> dict[tuple[int, int], int]:
    pairs = slot_pairs(item)
    units = {pick.slot: pick.quantity for pick in picks} if pairs else {}
    return {pair: room - units.get(pair[0], 0) - units.get(pair[1], 0) for pair, room in pairs.items()}


def add_shared_capacity(program: LpProblem, variables: ProductVariables) -> None:
    """Q + E <= capacity + backup"""
    item = variables.item
    sharing = [(lines, slot.room) for slot, lines in zip(item.slots, variables.slots, strict=True)]
    for (first, second), room in slot_pairs(item).items():
        sharing.append((variables.slots[first] + variables.slots[second], room))
    for lines, room in sharing:
        if sum(line.choice.most for line in lines) > room:
            at_most(program, ((line.packs, 1) for line in lines), room // lines[0].slot.pack)
