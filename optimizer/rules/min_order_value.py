"""The new regular lines that are placed with a supplier in one period are none, or are worth at least its minimum.

Regular pins that are placed in the same period count towards that.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from optimizer.money import ZERO, amount
from optimizer.parts import UNLIMITED, Item, Part, Pick, Schedule, Slot
from optimizer.problem import Problem
from optimizer.rules.base import Addition, Cause, Headroom, Setup
from optimizer.rules.rows import solver_tolerance
from optimizer.rules.shared import Layout, Row, SharedRule, Variable, value_of


class Order(NamedTuple):
    supplier: str
    placed_in: int
    # What new lines must be worth, if there are any.
    missing: Decimal


class MinOrderValue(SharedRule[list[Order]]):
    name = "minimum order value"
    cause = Cause(
        "min_order_value",
        45,
        "Too little for the supplier's minimum order value",
        "Ask the supplier to take a smaller order, pin more of its products, or add a supplier.",
    )
    data_type = list[Order]
    needs_whole_units = True

    def is_used(self, problem: Problem) -> bool:
        return any(supplier.min_order_value for supplier in problem.suppliers.values())

    def prepare(self, setup: Setup) -> list[Order]:
        pinned: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
        for line in setup.placed:
            if line.pinned and line.kind == "regular":
                pinned[line.supplier, line.place_in] += line.quantity * line.unit_price
        possible = {(slot.supplier, slot.placed_in) for item in setup.items for slot in item.slots if slot.placed_in}
        orders = (
            Order(code, period, setup.problem.suppliers[code].min_order_value - amount(pinned[code, period]))
            for code, period in sorted(possible)
        )
        return [order for order in orders if order.missing > 0]

    def ties(self, item: Item, data: list[Order]) -> Iterator[Hashable]:
        own = set(map(_order_of, item.slots))
        return (order[:2] for order in data if order[:2] in own)

    def for_part(self, data: list[Order], products: Sequence[str], ties: Collection[Hashable]) -> list[Order]:
        return [order for order in data if order[:2] in ties]

    def layout(self, part: Part) -> Layout:
        """B <= O, and value >= missing * O, where O is 1 if an order is placed"""
        missing = {order[:2]: order.missing for order in self.data(part)}

        def order_in(slot: Slot) -> list[Hashable]:
            return [_order_of(slot)] if _order_of(slot) in missing else []

        return Layout(
            {key: Variable(ZERO) for key in missing},
            [Row(key, -1, {key: value}, ZERO) for key, value in missing.items()],
            totals_of=lambda item, slot, choice: order_in(slot) if choice.kind == "regular" else [],
            gate_of=order_in,
            gates_emergency_lines=False,
        )

    def tightened(self, part: Part) -> Part:
        orders = [order._replace(missing=order.missing + solver_tolerance(order.missing)) for order in self.data(part)]
        return self.with_data(part, orders)

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        """What an order has above its minimum. An order that is not placed has its minimum under another key."""
        values = self.values(part, (each.picks for each in schedules))
        left: dict[Hashable, Decimal] = {}
        for order in self.data(part):
            if order[:2] in values:
                left[order[:2]] = values[order[:2]] - order.missing
            else:
                left["unplaced", order[:2]] = order.missing
        return left

    def blocks(self, addition: Addition, headroom: Headroom) -> bool:
        key = _order_of(addition.slot)
        least = headroom.get(("unplaced", key), -headroom.get(key, UNLIMITED))
        return addition.kind == "regular" and amount(addition.value) < least

    def lines_to_drop(self, part: Part, picks: Sequence[Sequence[Pick]]) -> Collection[tuple[int, Pick]]:
        lines = self.lines_by_total(part, picks)
        too_small = (order for order in self.data(part) if value_of(lines.get(order[:2], ())) < order.missing)
        return [(each.item, each.pick) for order in too_small for each in lines.get(order[:2], ())]


def _order_of(slot: Slot) -> tuple[str, int | None]:
    return slot.supplier, slot.placed_in
