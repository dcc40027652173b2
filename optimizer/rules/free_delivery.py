"""A supplier's delivery cost is waived in a period in which all its lines that are due are worth enough."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from optimizer.money import ZERO, amount
from optimizer.parts import Item, Part, Schedule, Slot
from optimizer.problem import Problem
from optimizer.rules.base import Headroom, Setup
from optimizer.rules.shared import Layout, Row, SharedRule, Variable


class Delivery(NamedTuple):
    supplier: str
    period: int
    cost: Decimal
    # What new lines must be worth to make it free.
    missing: Decimal
    # The products whose commitments and pins come with it, so that it takes place in any case.
    placed: tuple[str, ...]


class FreeDelivery(SharedRule[list[Delivery]]):
    name = "free delivery"
    data_type = list[Delivery]
    needs_whole_units = True

    def is_used(self, problem: Problem) -> bool:
        return any(each.delivery_cost and each.free_delivery_from is not None for each in problem.suppliers.values())

    def prepare(self, setup: Setup) -> list[Delivery]:
        placed = defaultdict(list)
        for line in setup.placed:
            placed[line.supplier, line.period].append(line)
        possible = {*placed, *((slot.supplier, slot.period) for item in setup.items for slot in item.slots)}
        deliveries = []
        for code, period in sorted(possible):
            supplier = setup.problem.suppliers[code]
            lines = placed[code, period]
            if supplier.delivery_cost and supplier.free_delivery_from is not None:
                missing = supplier.free_delivery_from - amount(
                    sum((each.quantity * each.unit_price for each in lines), ZERO)
                )
                if missing > 0:
                    products = tuple(each.product for each in lines)
                    deliveries.append(Delivery(code, period, supplier.delivery_cost, missing, products))
        return deliveries

    def ties(self, item: Item, data: list[Delivery]) -> Iterator[Hashable]:
        own = {(slot.supplier, slot.period) for slot in item.slots}
        return (each[:2] for each in data if each[:2] in own or item.product in each.placed)

    def for_part(self, data: list[Delivery], products: Sequence[str], ties: Collection[Hashable]) -> list[Delivery]:
        return [each for each in data if each[:2] in ties]

    def layout(self, part: Part) -> Layout:
        """B <= Paid + Free, and value >= missing * Free"""
        variables: dict[Hashable, Variable] = {}
        rows = []
        gates = {}
        for each in self.data(part):
            paid, free = gates[each[:2]] = ("paid", *each[:2]), ("free", *each[:2])
            variables |= {paid: Variable(each.cost), free: Variable(ZERO)}
            rows.append(Row(each[:2], -1, {free: each.missing}, ZERO))
            if each.placed:
                rows.append(Row(None, 0, {paid: -each.missing, free: -each.missing}, -each.missing))
        return Layout(
            variables,
            rows,
            totals_of=lambda item, slot, choice: [slot_key(slot)] if slot_key(slot) in gates else [],
            gate_of=lambda slot: gates.get(slot_key(slot), ()),
        )

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        """It limits nothing. Each delivery that does not take place yet has its cost here, for `cost_of_adding`."""
        used = self.values(part, (each.picks for each in schedules))
        return {each[:2]: each.cost for each in self.data(part) if not each.placed and each[:2] not in used}

    def cost(self, part: Part, schedules: Sequence[Schedule]) -> Decimal:
        values = self.values(part, (each.picks for each in schedules))
        taking_place = (each for each in self.data(part) if each.placed or each[:2] in values)
        return sum((each.cost for each in taking_place if values.get(each[:2], ZERO) < each.missing), ZERO)

    def cost_of_adding(self, slot: Slot, headroom: Headroom) -> Decimal:
        return Decimal(headroom.get(slot_key(slot), ZERO))


def slot_key(slot: Slot) -> tuple[str, int]:
    return slot.supplier, slot.period
