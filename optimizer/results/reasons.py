"""Why a plan has each of its lines: why then, why that much, and why from that supplier.

A reason states facts about the plan as it is, such as "without this line the stock runs out in March". It never says
what the solver would have done otherwise, so it is true of an unproven plan too. `other_supplier` solves again.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple

from optimizer.money import ZERO, exact
from optimizer.options import Options
from optimizer.parts import Exchange, Item, Slot
from optimizer.plan import Line, Substitution
from optimizer.prepare.commitments import fixed_lines
from optimizer.prepare.items import ItemBuilder
from optimizer.prepare.scenarios import matching, offer_terms
from optimizer.problem import Problem
from optimizer.rules.quantities import whole_packs
from optimizer.rules.stock import use_of
from optimizer.rules.substitutes import exchanges


class Time(NamedTuple):
    period: int
    # Only in a plan from today.
    day: date | None = None


class Need(NamedTuple):
    """What would happen without the line, with all other lines as they are and stock used as it is needed."""

    kind: Literal["runs_out", "below_target", "none"]
    when: Time | None = None
    # Where the need lies in a later period: what speaks against the same supplier's line for that period.
    early_because: Literal["no_room", "dearer"] | None = None
    # Where the target is missed first: when the stock would then run out.
    runs_out: Time | None = None


class Size(NamedTuple):
    kind: Literal[
        "capacity", "share_cap", "price_break", "minimum", "one_pack", "shelf_life", "to_next", "to_end", "partly"
    ]
    # Of the next delivery or, for "partly", of the first shortage that is left.
    when: Time | None = None


class Rival(NamedTuple):
    """A supplier that is cheaper or safer than the line's own, and a fact that speaks against it."""

    supplier: str
    is_cheapest: bool
    is_safest: bool
    # The code of a rule's cause, or: later, no_room, smallest, dearer, fees, riskier or unknown.
    against: str
    # Units for "no_room" and "smallest". For "dearer", the money that the line's units would cost more.
    figure: Decimal | int = 0
    when: Time | None = None


@dataclass(frozen=True)
class Reason:
    line: Line
    # These are None for a line that was placed or pinned before the plan was made.
    need: Need | None = None
    size: Size | None = None
    # How many other suppliers offer the product in the line's period. None of them is a rival if the line's own
    # supplier is both the cheapest and the safest.
    other_offers: int = 0
    rivals: tuple[Rival, ...] = ()
    # Whether the product's stock meets some of another product's demand, from the line's arrival on.
    stands_in: bool = False


@exact
def reasons_for(
    problem: Problem, options: Options, lines: Sequence[Line], substitutions: Sequence[Substitution] = ()
) -> list[Reason]:
    """A reason for each line, in their order.

    Args:
        problem: What was planned. It may lack the products that neither have lines here nor are their equivalents.
        options: The plan's options, with its base lines if its mode has any.
        lines: All of the plan's order lines of some products.
        substitutions: Those of the plan.
    """
    fixed = fixed_lines(problem, options)
    placed = [line for kept in fixed.kept.values() for line in kept]
    builder = ItemBuilder(problem, options, placed, fixed.pins, ())
    codes = {each for line in lines for each in problem.equivalents.get(line.product, [line.product])}
    items = [builder.item(code) for code in codes]
    taken = {item.product: taken_by_interval(builder, item, substitutions) for item in items if item.substitutes}
    products = {
        item.product: _PlannedProduct(builder, item, exchange, [line for line in lines if line.product == item.product])
        for item, exchange in zip(items, exchanges(items, taken), strict=True)
    }
    return [products[line.product].reason(line) for line in lines]


def taken_by_interval(builder: ItemBuilder, item: Item, substitutions: Sequence[Substitution]) -> list[list[int]]:
    taken = {each.substitute: [0] * len(item.required) for each in item.substitutes}
    for each in (each for each in substitutions if each.product == item.product):
        by_interval = {builder.starts[item.product].index(one.first_day): one.quantity for one in each.days}
        for t, units in (by_interval or {each.period - 1: each.quantity}).items():
            taken[each.substitute][t] = units
    return list(taken.values())


class _PlannedProduct:
    def __init__(self, builder: ItemBuilder, item: Item, exchange: Exchange | None, lines: Sequence[Line]) -> None:
        self.builder = builder
        self.problem = builder.problem
        self.code = item.product
        self.item = item
        self.exchange = exchange
        self.lines = lines
        self.new_lines = [line for line in lines if not (line.committed or line.pinned)]
        self.arrivals = list(self.item.incoming)
        for line in self.new_lines:
            self.arrivals[self._interval_of(line) - 1] += line.quantity
        self.closing, self.short, self.expired = use_of(item, self.arrivals, exchange)

    def reason(self, line: Line) -> Reason:
        if line.committed or line.pinned:
            return Reason(line)
        offered = [code for code in self.problem.products[self.code].offers if self._offers(code, line.period)]
        rivals = tuple(self._rivals(line, offered))
        stands_in = bool(self.exchange and any(self.exchange.given[self._interval_of(line) - 1 :]))
        return Reason(line, self._need(line), self._size(line), len(offered) - 1, rivals, stands_in)

    def _need(self, line: Line) -> Need:
        item = self.item
        first = self._interval_of(line) - 1
        without = list(self.arrivals)
        without[first] -= line.quantity
        closing, short, _ = use_of(item, without, self.exchange)
        later = range(first, len(without))
        empty = next((t for t in later if short[t] > self.short[t]), None)
        runs_out = None if empty is None else self._time_running_out(empty, short[empty])
        for t in later:
            if t == empty and runs_out:
                return Need("runs_out", runs_out, self._why_early(line, runs_out.period))
            if item.target and closing[t] < min(item.target[t], self.closing[t]):
                when = Time(item.period_of(t + 1), self._last_day(t))
                return Need("below_target", when, self._why_early(line, when.period), runs_out)
        return Need("none")

    def _why_early(self, line: Line, period: int) -> Literal["no_room", "dearer"] | None:
        if period <= line.period + line.delay:
            return None
        slot = self._slot(line.supplier, period, line)
        if slot is None or self._room(slot, line) < line.quantity:
            # A slot is also missing where a line would be of no use, which says nothing about the supplier.
            is_stopped = slot or self._barred(line.supplier, period, line) or not self._offers(line.supplier, period)
            return "no_room" if is_stopped else None
        price = self._price(line.supplier, period, line)
        return "dearer" if price is not None and price > line.unit_price else None

    def _size(self, line: Line) -> Size:
        offer = self.problem.offer(self.code, line.supplier, line.period)
        slot = self._slot(line.supplier, line.period, line)
        assert offer, "a line has an offer"
        if slot and self._room(slot, line) < offer.pack_size:
            return Size("capacity")
        if self._share_left(line.supplier) < offer.pack_size:
            return Size("share_cap")
        smallest = whole_packs(max(1, offer.min_order), offer.pack_size, up=True)
        if line.quantity == smallest and smallest > 1:
            return Size("minimum" if smallest > offer.pack_size else "one_pack")
        one_less = self._price(line.supplier, line.period, line, line.quantity - offer.pack_size)
        if line.quantity > smallest and one_less is not None and one_less > line.unit_price:
            return Size("price_break")
        first = self._interval_of(line) - 1
        if self.item.shelf:
            one_more = [units + (offer.pack_size if t == first else 0) for t, units in enumerate(self.arrivals)]
            if sum(use_of(self.item, one_more, self.exchange).expired) > sum(self.expired):
                return Size("shelf_life")
        for t in range(first, len(self.arrivals)):
            if t > first and self.arrivals[t]:
                return Size("to_next", Time(self.item.period_of(t + 1), self._first_day(t)))
            if self.short[t]:
                return Size("partly", self._time_running_out(t, self.short[t]))
        return Size("to_end")

    def _rivals(self, line: Line, offered: Sequence[str]) -> Iterator[Rival]:
        """The line's own supplier wins a tie."""
        own_first = sorted(offered, key=lambda code: code != line.supplier)
        goods = {code: cost for code in own_first if (cost := self._goods(code, line)) is not None}
        cheapest = min(goods, key=lambda code: goods[code])
        safest = min(own_first, key=lambda code: self.problem.suppliers[code].risk)
        for code in dict.fromkeys((cheapest, safest)):
            if code != line.supplier:
                extra = goods.get(code, ZERO) - goods[line.supplier]
                yield Rival(code, code == cheapest, code == safest, *self._against(code, line, extra))

    def _against(self, code: str, line: Line, extra: Decimal) -> tuple[str, Decimal | int, Time | None]:
        cause = self._barred(code, line.period, line)
        if cause and cause not in ("pack", "share_cap"):
            return cause, 0, None
        if extra > 0:
            return "dearer", extra, None
        slot = self._slot(code, line.period, line)
        offer = self.problem.offer(self.code, code, line.period)
        assert offer, "a rival has an offer"
        if cause == "share_cap" or self._share_left(code) < line.quantity:
            return "share_cap", 0, None
        if cause == "pack":
            return "no_room", 0, None
        if slot and (room := whole_packs(self._room(slot, line), slot.pack)) < line.quantity:
            return "no_room", room, None
        if slot and slot.arrives > self._interval_of(line):
            return "later", 0, Time(self.item.period_of(slot.arrives), self._first_day(slot.arrives - 1))
        if self._fees(code, line) + extra > self._fees(line.supplier, line):
            return "fees", 0, None
        suppliers = self.problem.suppliers
        if suppliers[code].risk > suppliers[line.supplier].risk and self._weighs_risk(code):
            return "riskier", 0, None
        if (units := whole_packs(max(line.quantity, offer.min_order), offer.pack_size, up=True)) > line.quantity:
            return "smallest", units, None
        return "unknown", 0, None

    def _weighs_risk(self, code: str) -> bool:
        problem = self.problem
        return bool(problem.exposure_weight or (problem.risk_weight and problem.suppliers[code].risk_cost))

    def _offers(self, supplier: str, period: int) -> bool:
        return self.problem.offer(self.code, supplier, period) is not None

    def _slot(self, supplier: str, period: int, like: Line) -> Slot | None:
        """Where a line of the same kind could be placed."""
        slots = (slot for slot in self.item.slots if (slot.supplier, slot.period) == (supplier, period))
        return next((slot for slot in slots if any(choice.kind == like.kind for choice in slot.choices)), None)

    def _barred(self, supplier: str, period: int, like: Line) -> str | None:
        for each in self.builder.barred[self.code]:
            if (each.supplier, each.period, each.kind) == (supplier, period, like.kind):
                is_stopped = (self.code, supplier, period) in self.builder.stopped
                return "incident" if is_stopped and each.cause == "pack" and not each.room else each.cause
        return None

    def _room(self, slot: Slot, like: Line) -> int:
        """For further units of that kind, beside all lines of the plan."""
        taken: Counter[str] = Counter()
        for line in self.new_lines:
            if (line.supplier, line.period) == (slot.supplier, slot.period):
                taken[line.kind] += line.quantity
        room = slot.room - taken.total()
        return max(0, min(room, slot.regular_room - taken["regular"]) if like.kind == "regular" else room)

    def _share_left(self, supplier: str) -> float:
        bought = sum(line.quantity for line in self.new_lines if line.supplier == supplier)
        return self.item.share_room.get(supplier, float("inf")) - bought

    def _price(self, supplier: str, period: int, like: Line, quantity: int | None = None) -> Decimal | None:
        offer = self.problem.offer(self.code, supplier, period)
        if offer is None:
            return None
        slot = self._slot(supplier, period, like)
        changes = matching(self.builder.changes, self.code, supplier, period, slot.due_date if slot else None)
        return offer_terms(self.problem, offer, changes).price(like.kind, quantity or like.quantity)

    def _goods(self, supplier: str, line: Line) -> Decimal | None:
        """What the line's units would cost from a supplier, with transport."""
        offer = self.problem.offer(self.code, supplier, line.period)
        price = line.unit_price if supplier == line.supplier else self._price(supplier, line.period, line)
        return None if offer is None or price is None else line.quantity * (price + offer.transport_cost)

    def _fees(self, supplier: str, line: Line) -> Decimal:
        offer = self.problem.offer(self.code, supplier, line.period)
        assert offer, "a rival has an offer"
        return offer.order_cost + self.problem.suppliers[supplier].delivery_cost

    def _interval_of(self, line: Line) -> int:
        if line.arrives_on and self.problem.days:
            return self.builder.starts[self.code].index(line.arrives_on) + 1
        return line.period + line.delay

    def _first_day(self, t: int) -> date | None:
        return self.builder.starts[self.code][t] if self.problem.days else None

    def _last_day(self, t: int) -> date | None:
        if not self.problem.days:
            return None
        starts = self.builder.starts[self.code]
        return starts[t + 1] - timedelta(1) if t + 1 < len(starts) else self.problem.last_day

    def _time_running_out(self, t: int, short: int) -> Time:
        period = self.item.period_of(t + 1)
        first, last = self._first_day(t), self._last_day(t)
        if first is None or last is None:
            return Time(period)
        required = (self.exchange.wanted(self.item.required) if self.exchange else self.item.required)[t]
        return Time(period, first + timedelta((required - short) * ((last - first).days + 1) // required))
