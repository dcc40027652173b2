"""A product in one future, with the lines that the plan may have placed before the news as slots of their own."""

from collections.abc import Iterator
from dataclasses import replace

from optimizer.money import ZERO
from optimizer.parts import Choice, Item, Slot
from optimizer.prepare.items import ItemBuilder
from optimizer.prepare.preparation import Prepared
from optimizer.prepare.scenarios import matching, offer_terms
from optimizer.rules.capacity import capacity_left
from optimizer.rules.delivery import fixed_delivery_cost
from optimizer.rules.lead_time import order_by_date
from optimizer.rules.quantities import whole_packs


class FutureBuilder(ItemBuilder):
    """`response` is prepared for the future with no lines but the open orders and the pins. `planned` has the items
    of the plan itself.
    """

    def __init__(self, response: Prepared, planned: dict[str, Item]) -> None:
        super().__init__(response.problem, response.options, response.placed, response.pins, response.deliveries)
        self.planned = planned
        # A regular line that is cut has the first claim, even on an emergency line that is placed already.
        self.may_cut_a_commitment = False

    def _by_period(self, code: str) -> Item:
        item = super()._by_period(code)
        planned = self.planned[code]
        placed = [early for slot in planned.slots for early in self._placed_before_the_news(code, slot)]
        # A cap rises to what is placed.
        shares = {supplier: max(room, planned.share_room[supplier]) for supplier, room in item.share_room.items()}
        return replace(item, slots=(*placed, *item.slots), share_room=shares)

    def _placed_before_the_news(self, code: str, slot: Slot) -> Iterator[Slot]:
        """A slot for each kind of line. It keeps the plan's prices, and has the future's capacity and delay."""
        problem = self.problem
        cell = (code, slot.supplier, slot.period)
        offer = problem.offer(*cell)
        assert offer, "a slot has an offer"
        terms = offer_terms(problem, offer, matching(self.changes, *cell, slot.due_date))
        kept = self.kept.get(cell, ())
        for kind in ("regular", "emergency"):
            choices = [each for each in slot.choices if each.kind == kind and self._is_early(code, slot, each)]
            if not choices:
                continue
            room = capacity_left(terms.capacity_with_backup, kept)
            if any(line.kind == "emergency" for line in kept) and room < slot.room:
                self.may_cut_a_commitment = True
            if kind == "regular":
                room = min(room, capacity_left(terms.capacity, [line for line in kept if line.kind == kind]))
            if not (room := whole_packs(room, slot.pack)):
                continue
            is_paid = (slot.supplier, slot.period) in self.delivering
            never_arrives = slot.period + terms.delay > problem.periods
            delay = 0 if never_arrives else terms.delay
            yield replace(
                slot,
                arrives=slot.period + delay,
                delay=delay,
                room=room,
                delivery_cost=ZERO if is_paid else fixed_delivery_cost(problem.suppliers[slot.supplier]),
                choices=tuple(replace(each, least=slot.pack, most=min(each.most, room)) for each in choices),
                placed_in=None,
                is_placed=True,
                never_arrives=never_arrives,
            )

    def _is_early(self, code: str, slot: Slot, choice: Choice) -> bool:
        days = self.problem.days
        offer = self.problem.offer(code, slot.supplier, slot.period)
        if days and offer and slot.due_date:
            order_by = order_by_date(days, days.first_period, offer, choice.kind, slot.due_date)
            return order_by < days.first_order_day(self.options.as_of)
        return slot.period - choice.lead_time < self.options.as_of
