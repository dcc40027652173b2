"""Why each shortage is there: what stands in the way of more units that would arrive in time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from optimizer.engines.stock_use import schedule
from optimizer.money import ZERO
from optimizer.parts import Choice, Item, Part, PartResult, Schedule, Slot
from optimizer.plan import Kind, Shortage
from optimizer.prepare.bundles import Bundle
from optimizer.prepare.items import Barred
from optimizer.rules.base import Addition, Headroom, Rule
from optimizer.rules.causes import ALL_CAUSES
from optimizer.rules.quantities import whole_packs
from optimizer.rules.registry import rules_of

CAUSES = tuple(cause.code for cause in ALL_CAUSES)
UNBLOCKED = ("not_proven", "cheaper")


def explain(bundle: Bundle, part: Part, result: PartResult) -> Iterator[Shortage]:
    if not any(any(each.short) for each in result.schedules):
        return
    headroom = {rule: rule.headroom(part, result.schedules) for rule in rules_of(part)}
    for item, decided in zip(part.items, result.schedules, strict=True):
        if not any(decided.short):
            continue
        view = _ProductView(bundle, item, decided, headroom)
        for period in item.planned_periods:
            intervals = [interval for interval in item.intervals_of(period) if decided.short[interval - 1]]
            if intervals:
                causes = view.causes(period, intervals)
                short = sum(decided.short[interval - 1] for interval in intervals)
                yield Shortage(item.product, period, short, next(iter(causes)), causes)


class _ProductView:
    def __init__(self, bundle: Bundle, item: Item, decided: Schedule, headroom: Mapping[Rule[Any], Headroom]) -> None:
        self.item = item
        self.decided = decided
        self.headroom = headroom
        self.options = bundle.options
        self.delayed = [line for line in bundle.placed_by_product.get(item.product, ()) if line.delay]
        self.cut = bundle.cut_by_product.get(item.product, ())
        self.barred = bundle.builder.barred[item.product]
        self.stopped = bundle.builder.stopped
        self.placed: dict[tuple[str, int], dict[Kind, tuple[Choice, int]]] = defaultdict(dict)
        for pick in decided.picks:
            slot = item.slots[pick.slot]
            choice = slot.choices[pick.choice]
            self.placed[slot.supplier, slot.period][choice.kind] = choice, pick.quantity

    def causes(self, period: int, intervals: Sequence[int]) -> dict[str, list[str]]:
        """Each cause with its suppliers, the main one first. `intervals` are those of the period that are short."""
        suppliers = defaultdict(set)
        for interval in intervals:
            for (supplier, _), causes in self._causes_by_source(period, interval).items():
                # That an early line is out of reach is beside the point where a later one is not.
                for cause in causes - {"past", "lead_time", "expiry"} or causes - {"past"} or causes:
                    suppliers[cause].add(supplier)
        for line in self.delayed:
            if line.period <= period < line.period + line.delay:
                suppliers["delay"].add(line.supplier)
        for line in self.cut:
            if line.period + line.delay <= period:
                suppliers[self._or_incident("capacity", line.supplier, line.period)].add(line.supplier)
        return self._in_order(suppliers, intervals[-1])

    def _causes_by_source(self, period: int, interval: int) -> dict[tuple[str, Kind], set[str]]:
        by_source = defaultdict(set)
        for barred in self.barred:
            if barred.period <= period:
                cause = self._barred_cause(barred, interval)
                by_source[barred.supplier, barred.kind].add(self._or_incident(cause, barred.supplier, barred.period))
        for slot in self.item.slots:
            if slot.period > period:
                continue
            for kind in {choice.kind for choice in slot.choices}:
                if self.item.shelf and self.item.shelf.last_use[slot.arrives - 1] < interval - 1:
                    cause = "expiry"
                elif slot.arrives <= interval:
                    cause = self._open_cause(slot, kind, interval)
                elif slot.delay:
                    cause = "delay"
                else:
                    cause = self._or_incident("lead_time", slot.supplier, slot.period)
                by_source[slot.supplier, kind].add(cause)
        return by_source

    def _or_incident(self, cause: str, supplier: str, period: int) -> str:
        is_stopped = (self.item.product, supplier, period) in self.stopped
        return "incident" if is_stopped and cause in ("capacity", "lead_time") else cause

    def _in_order(self, suppliers: dict[str, set[str]], interval: int) -> dict[str, list[str]]:
        if self.options.mode == "rigid":
            suppliers["mode"] = set()
        elif self.options.mode != "reallocate":
            # Most offers take no emergency orders, which matters only where nothing else may be ordered.
            suppliers.pop("no_emergency", None)
        found = [cause for cause in CAUSES if cause in suppliers] or ["no_offer"]
        if found[0] in UNBLOCKED:
            found = found[:1]
        elif "expiry" not in found and any(self.decided.expired[: interval - 1]):
            found.append("expiry")
        exchange = self.decided.exchange
        if exchange and any(exchange.given[t - 1] for t in self.item.intervals_of(self.item.period_of(interval))):
            found.insert(0, "stands_in")
        if self.decided.closing[interval - 1]:
            found.insert(0, "held_back")
        return {cause: sorted(suppliers.get(cause, ())) for cause in found}

    def _units_in(self, supplier: str, period: int) -> int:
        return sum(units for _, units in self.placed[supplier, period].values())

    def _barred_cause(self, barred: Barred, interval: int) -> str:
        """A rule is not to blame for a line that there would be no room for anyway."""
        used = self._units_in(barred.supplier, barred.period) if barred.kind == "emergency" else 0
        if barred.arrives > self.item.period_of(interval):
            return "delay"
        if barred.cause == "no_emergency":
            return barred.cause
        if barred.period < self.options.as_of:
            return "past"
        if barred.room <= used:
            return "capacity"
        if barred.cause == "pack":
            return self._too_little_room(barred.room - used, barred.beside_others or used > 0, interval)
        return barred.cause

    def _too_little_room(self, room: int, beside_others: bool, interval: int) -> str:
        """Packs are not to blame for the last few units of a capacity, unless those would end the shortage."""
        return "capacity" if beside_others and room < self.decided.short[interval - 1] else "pack"

    def _open_cause(self, slot: Slot, kind: Kind, interval: int) -> str:
        """Try a pack more, each price break and enough for this shortage and for all that follow."""
        current, units = self.placed[slot.supplier, slot.period].get(kind, (None, 0))
        room = slot.room - self._units_in(slot.supplier, slot.period)
        room = min(room, slot.regular_room - units) if kind == "regular" else room
        if room <= 0:
            return "capacity"
        choices = [choice for choice in slot.choices if choice.kind == kind]
        needs = (1, self.decided.short[interval - 1], sum(self.decided.short[interval - 1 :]))
        extras = {min(whole_packs(need, slot.pack, up=True), whole_packs(room, slot.pack)) for need in needs}
        sizes = {units + extra for extra in (slot.pack, *extras)} | {choice.least for choice in choices}
        no_room = self._too_little_room(room, self._units_in(slot.supplier, slot.period) > 0, interval)
        verdicts = [
            self._verdict(slot, current, units, _priced(choices, size), size, interval)
            if size - units <= room
            else no_room
            for size in sizes
            if size > units and size >= choices[0].least
        ]
        return min(verdicts, key=CAUSES.index)

    def _verdict(self, slot: Slot, old: Choice | None, units: int, new: Choice, size: int, interval: int) -> str:
        """What speaks against raising a line from `units` to `size`: its cost, a rule, or nothing."""
        item = self.item
        cost = size * new.unit_cost
        spend = size * new.unit_spend
        value = size * new.unit_price
        if old:
            cost -= units * old.unit_cost
            spend -= units * old.unit_spend
            value -= units * old.unit_price
        else:
            cost += new.fixed_cost
        cost += sum(rule.cost_of_adding(slot, left) for rule, left in self.headroom.items())
        effect = self._effect_on_a_shelf if item.shelf else self._effect
        stock_cost, extra_stock = effect(slot, size - units, interval)
        if cost + stock_cost >= 0:
            return "cheaper"
        on_hand = self.decided.on_hand(item, slot.arrives - 1)
        in_slot = sum(pick.quantity for pick in self.decided.picks if item.slots[pick.slot] is slot)
        addition = Addition(
            item, slot, size - units, spend, old is None, extra_stock, on_hand, in_slot, new.kind, value
        )
        for rule, left in self.headroom.items():
            if rule.cause and rule.blocks(addition, left):
                return rule.cause.code
        return "not_proven"

    def _effect(self, slot: Slot, extra: int, interval: int) -> tuple[Decimal, dict[int, int]]:
        """What more units would add to the cost of holding and to the penalties, and by interval to the stock."""
        item = self.item
        cost = ZERO
        extra_stock = {}
        for t in range(slot.arrives, len(item.required) + 1):
            may_be_used = t >= interval or item.use_comes_first
            used = min(extra, self.decided.short[t - 1]) if may_be_used else 0
            extra -= used
            extra_stock[t] = extra
            cost += extra * item.holding_cost[t - 1] - used * item.shortage_penalty[t - 1]
            if item.target:
                below = max(0, item.target[t - 1] - self.decided.closing[t - 1])
                cost -= min(extra, below) * item.below_target_penalty[t - 1]
        return cost, extra_stock

    def _effect_on_a_shelf(self, slot: Slot, extra: int, interval: int) -> tuple[Decimal, dict[int, int]]:
        """More units change what expires, so the stock is played again with them."""
        decided = self.decided
        incoming = list(self.item.incoming)
        incoming[slot.arrives - 1] += extra
        held_back = [units if t < interval else 0 for t, units in enumerate(decided.short, 1)]
        fuller = replace(self.item, incoming=tuple(incoming))
        after = schedule(fuller, decided.picks, short=held_back, exchange=decided.exchange)
        more = {t: after.closing[t - 1] - decided.closing[t - 1] for t in range(slot.arrives, len(incoming) + 1)}
        return after.objective - decided.objective, more


def _priced(choices: Sequence[Choice], size: int) -> Choice:
    return [choice for choice in choices if choice.least <= size][-1]
