"""A part's budget, storage and share caps as one vector, so that each limit can be given a price."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optimizer.engines.dp.chain import Prices
from optimizer.parts import Item, Part, Schedule
from optimizer.rules.quantities import whole_packs

Vector = NDArray[np.float64]

# Each proposal has a figure for every limit. With more caps than this, each product keeps its own without prices.
MAX_SHARE_ROWS = 2000
# So few tied products keep their own caps too. That takes a general solver for each, but gives a closer bound.
FEW_CAPPED = 10


class Limits:
    """The periods with a budget come first, then those with a limit on storage, and then the share caps."""

    def __init__(self, part: Part) -> None:
        self.periods = part.items[0].planned_periods[-1]
        self.budget_rows = {period: row for row, period in enumerate(part.budget)}
        self.storage_rows = {period: row for row, period in enumerate(part.storage, len(part.budget))}
        caps = {(item.product, code): room for item in part.items for code, room in _caps_within_reach(item).items()}
        capped = {product for product, _ in caps}
        if len(caps) > MAX_SHARE_ROWS or (len(part.items) > 1 and len(capped) <= FEW_CAPPED):
            caps = {}
        self.share_rows = {key: row for row, key in enumerate(caps, len(part.budget) + len(part.storage))}
        self.amounts = np.array([*part.budget.values(), *part.storage.values(), *caps.values()], dtype=np.float64)

    def __len__(self) -> int:
        return len(self.amounts)

    def used_by(self, item: Item, schedule: Schedule) -> Vector:
        used = np.zeros(len(self))
        for pick in schedule.picks:
            slot = item.slots[pick.slot]
            if (row := self.share_rows.get((item.product, slot.supplier))) is not None:
                used[row] += pick.quantity
            if slot.period in self.budget_rows:
                used[self.budget_rows[slot.period]] += pick.quantity * float(slot.choices[pick.choice].unit_spend)
        for period, row in self.storage_rows.items():
            used[row] = float(item.volume) * schedule.closing[item.closing_index(period)]
        return used

    def by_period(self, prices: Sequence[float] | Vector) -> Prices:
        def spread(rows: dict[int, int]) -> list[float]:
            return [float(prices[rows[t]]) if t in rows else 0.0 for t in range(1, self.periods + 1)]

        return Prices(spread(self.budget_rows), spread(self.storage_rows))

    def by_supplier(self, item: Item, prices: Vector) -> dict[str, float]:
        """What a unit of the item costs more, for the share caps that have a price."""
        rows = ((code, self.share_rows.get((item.product, code))) for code in item.share_room)
        return {code: float(prices[row]) for code, row in rows if row is not None and prices[row]}


def _caps_within_reach(item: Item) -> dict[str, int]:
    """What is left of a cap below a whole pack is of no use, and leaving it out gives a closer bound."""
    most: Counter[str] = Counter()
    packs: Counter[str] = Counter()
    for slot in item.slots if item.share_room else ():
        most[slot.supplier] += min(slot.room, sum(choice.most for choice in slot.choices))
        packs[slot.supplier] = math.gcd(packs[slot.supplier], slot.pack)
    rooms = item.share_room
    return {code: whole_packs(rooms[code], packs[code]) for code, units in most.items() if units > rooms[code]}
