"""One product's stock by lot, as use, receipts and write-offs draw on it. It needs no database."""

import math
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from procurement.periods import day_text

# Keeps a stock that is whole but for floating point from losing a unit.
ROUNDING_SLACK = 1e-6


class Batch(NamedTuple):
    """What a pack's label says. Either may be missing, and stock with neither is in no lot."""

    lot: str = ""
    # The last day of use.
    expires: date | None = None

    def __str__(self) -> str:
        if self.lot:
            return f"lot {self.lot}"
        return f"the stock dated {day_text(self.expires)}" if self.expires else "the stock in no lot"

    def has_expired(self, day: date) -> bool:
        return self.expires is not None and self.expires < day


NO_LOT = Batch()


class InLot(NamedTuple):
    lot: str
    expires: date | None
    quantity: int

    @property
    def batch(self) -> Batch:
        return Batch(self.lot, self.expires)


def trimmed(lots: Iterable[InLot], quantity: int) -> list[InLot]:
    """The lots within a stock of so many units. If there are fewer, those that expire first were used."""
    lots = list(lots)
    shelves = Shelves(sum(each.quantity for each in lots), lots)
    shelves.take(max(0, shelves.total - quantity))
    return shelves.lots


class Shelves:
    """Use is an estimate, so units are fractions here until they are read."""

    def __init__(self, quantity: int, lots: Iterable[InLot] = ()) -> None:
        self._units: dict[Batch, float] = {}
        for each in lots:
            self.add(each.batch, each.quantity)
        self.add(NO_LOT, max(0, quantity - self.total))

    @property
    def total(self) -> float:
        return sum(self._units.values())

    @property
    def on_hand(self) -> int:
        return _whole(self.total)

    @property
    def lots(self) -> list[InLot]:
        """In the order of their use."""
        held = (InLot(*batch, _whole(self._units[batch])) for batch in self._in_order() if batch != NO_LOT)
        return [each for each in held if each.quantity]

    @property
    def next_expiry(self) -> date | None:
        return min((batch.expires for batch in self._units if batch.expires), default=None)

    def add(self, batch: Batch, units: float) -> None:
        if units:
            self._units[batch] = self._units.get(batch, 0.0) + units

    def take(self, units: float, first_from: Batch | None = None) -> float:
        """Gives the units that there were. What expires first goes first, and stock with no date goes last."""
        left = units
        for batch in self._in_order(first_from):
            taken = min(left, self._units[batch])
            self._units[batch] -= taken
            left -= taken
            if not self._units[batch]:
                del self._units[batch]
        return units - left

    def expire(self, last_day: date) -> list[InLot]:
        """Take out the lots with this last day of use."""
        gone = {batch: self._units.pop(batch) for batch in list(self._units) if batch.expires == last_day}
        return [InLot(*batch, _whole(units)) for batch, units in gone.items() if _whole(units)]

    def forget(self, lot: str) -> None:
        """None of the lot is left, so whatever the estimate still has of it is really of some other lot."""
        for batch in [batch for batch in self._units if batch.lot == lot]:
            self.add(NO_LOT, self._units.pop(batch))

    def _in_order(self, first: Batch | None = None) -> list[Batch]:
        def place(batch: Batch) -> tuple[bool, date, bool, str]:
            is_first = first is not None and (batch.lot == first.lot if first.lot else batch == first)
            return not is_first, batch.expires or date.max, not batch.lot, batch.lot

        return sorted(self._units, key=place) if len(self._units) > 1 else list(self._units)


def _whole(units: float) -> int:
    return math.floor(units + ROUNDING_SLACK)
