"""A quick plan and a simple lower bound, so that a part has an answer however little time its engine gets.

The quick plan minds the budget, storage, share caps and the limit on cover. It drops the lines that another rule
cannot allow, or else `settle` throws it away.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from optimizer.engines.settling import settle
from optimizer.engines.stock_use import schedule
from optimizer.money import ZERO, exact
from optimizer.parts import UNLIMITED, Item, Limits, Part, PartResult, Pick, Schedule, Slot
from optimizer.rules.max_cover import cover_left
from optimizer.rules.quantities import whole_packs
from optimizer.rules.registry import rules_of
from optimizer.rules.stock import use_of
from optimizer.rules.storage import space_left

# Periods by which a line may be bought early. Without a limit, long horizons would take quadratic time.
LOOK_BACK = 12


@exact
def quick_result(part: Part) -> PartResult:
    """Ordering nothing always keeps every limit, so there is always a result."""
    nothing = [()] * len(part.items)
    results = (settle(part, mended(part, topped_up(part, nothing))), settle(part, nothing))
    best = min(filter(None, results), key=lambda result: result.objective)
    return replace(best, bound=quick_bound(part))


def quick_bound(part: Part) -> Decimal:
    for rule in rules_of(part):
        part = rule.at_its_cheapest(part)
    return max(ZERO, sum((_without_limits(item).objective for item in part.items), ZERO))


def mended(part: Part, picks: Sequence[Sequence[Pick]]) -> Sequence[Sequence[Pick]]:
    """The lines without those that a rule cannot allow. Dropping some can take others below a minimum."""
    rules = rules_of(part)
    while dropped := {line for rule in rules for line in rule.lines_to_drop(part, picks)}:
        picks = [[pick for pick in own if (index, pick) not in dropped] for index, own in enumerate(picks)]
    return picks


def topped_up(part: Part, picks: Sequence[Sequence[Pick]]) -> list[list[Pick]]:
    """Buy what these lines leave short, and then what they leave below the target.

    It goes period by period, and starts with the products for which money saves the most.
    """
    usage = Usage(part, picks)
    buyers = [_Buyer(item, each, usage) for item, each in zip(part.items, picks, strict=True)]
    space = space_left(part, [buyer.closing for buyer in buyers])
    by_urgency = sorted((buyer for buyer in buyers if buyer.item.slots), key=_Buyer.price_to_penalty)
    for period in part.items[0].planned_periods:
        for buyer in by_urgency:
            for interval in buyer.item.intervals_of(period):
                buyer.fill(interval, space, to_target=False)
        for buyer in by_urgency:
            for interval in buyer.item.intervals_of(period) if buyer.item.target else ():
                buyer.fill(interval, space, to_target=True)
    return [buyer.picks() for buyer in buyers]


class Usage:
    """What is left of a part's budget, capacities and share caps, and which deliveries are paid for."""

    def __init__(self, part: Part, picks: Iterable[Iterable[Pick]] = ()) -> None:
        self.budget = dict(part.budget)
        self.supplied: Counter[tuple[str, str]] = Counter()
        self.taken: Counter[tuple[str, str, int]] = Counter()
        self.deliveries: dict[tuple[str, int], Decimal] = {}
        for item, each in zip(part.items, picks, strict=False):
            for pick in each:
                self.add(item, pick)

    def add(self, item: Item, pick: Pick) -> None:
        slot = item.slots[pick.slot]
        self.supplied[item.product, slot.supplier] += pick.quantity
        self.taken[item.product, slot.supplier, slot.period] += pick.quantity
        self.deliveries[slot.supplier, slot.period] = slot.delivery_cost
        if slot.period in self.budget:
            self.budget[slot.period] -= pick.quantity * slot.choices[pick.choice].unit_spend

    def room_left(self, item: Item, slot: Slot) -> int:
        return slot.room - self.taken[item.product, slot.supplier, slot.period]

    def share_left(self, item: Item, supplier: str) -> int:
        return item.share_room.get(supplier, UNLIMITED) - self.supplied[item.product, supplier]


class _Buyer:
    def __init__(self, item: Item, picks: Sequence[Pick], usage: Usage) -> None:
        self.item = item
        self.usage = usage
        self.arrivals = list(item.incoming)
        for pick in picks:
            self.arrivals[item.slots[pick.slot].arrives - 1] += pick.quantity
        self.closing, self.short, _ = use_of(item, self.arrivals)
        self.bought = Counter({(pick.slot, pick.choice): pick.quantity for pick in picks})
        self.arriving_in = defaultdict(list)
        for index, slot in enumerate(item.slots):
            self.arriving_in[slot.arrives].append(index)

    def price_to_penalty(self) -> float:
        price = min(choice.unit_spend for slot in self.item.slots for choice in slot.choices)
        return float(price) / float(max(self.item.shortage_penalty) or 1)

    def picks(self) -> list[Pick]:
        return [Pick(s, c, quantity) for (s, c), quantity in sorted(self.bought.items())]

    def fill(self, interval: int, space: Limits, *, to_target: bool) -> None:
        """Buy for one interval, from the lines that arrive latest to those that arrive earlier."""
        item = self.item
        first_period = max(item.planned_periods[0], item.period_of(interval) - LOOK_BACK)
        for arrives in range(interval, item.intervals_of(first_period)[0] - 1, -1):
            while self._missing(interval, to_target) and self.buy(interval, arrives, space, to_target):
                pass

    def _missing(self, interval: int, to_target: bool) -> int:
        if to_target:
            return max(0, self.item.target[interval - 1] - self.closing[interval - 1])
        return self.short[interval - 1]

    def _state_at(self, interval: int) -> tuple[int, int]:
        return self.closing[interval - 1], self.short[interval - 1]

    def buy(self, interval: int, arrives: int, space: Limits, to_target: bool) -> bool:
        """Add the units that are cheapest for what they cover, if that beats going without and they fit in store."""
        item = self.item
        worth = item.shortage_penalty[interval - 1] - sum(item.holding_cost[arrives - 1 : interval - 1])
        for cost, s, c, units in sorted(self._additions(interval, arrives, self._missing(interval, to_target))):
            if cost >= worth:
                break
            arrivals = list(self.arrivals)
            arrivals[arrives - 1] += units
            closing, short, expired = use_of(item, arrivals)
            if item.shelf and (closing[interval - 1], short[interval - 1]) == self._state_at(interval):
                # The units would be gone by then.
                continue
            left = {}
            for period, free in space.items():
                t = item.closing_index(period)
                left[period] = free - item.volume * (closing[t] - self.closing[t])
            cover = {}
            if item.ceiling:
                picks = (*self.picks(), Pick(s, c, units))
                cover = cover_left(item, Schedule(picks, tuple(closing), tuple(short), ZERO, tuple(expired)))
            if min(left.values(), default=0) >= 0 and min(cover.values(), default=0) >= 0:
                space.update(left)
                self.arrivals = arrivals
                self.closing = closing
                self.short = short
                self.bought[s, c] += units
                self.usage.add(item, Pick(s, c, units))
                return True
        return False

    def _additions(self, interval: int, arrives: int, missing: int) -> Iterator[tuple[float, int, int, int]]:
        """Each is a cost for every unit that will be used, a slot, a choice and a quantity."""
        ever_missing = max(missing, sum(self.short[interval - 1 :]))
        for s in self.arriving_in[arrives]:
            slot = self.item.slots[s]
            held = [self.bought[s, c] for c in range(len(slot.choices))]
            room = min(self.usage.room_left(self.item, slot), self.usage.share_left(self.item, slot.supplier))
            kinds_taken = {choice.kind for choice, units in zip(slot.choices, held, strict=True) if units}
            delivery = ZERO if (slot.supplier, slot.period) in self.usage.deliveries else slot.delivery_cost
            for c, choice in enumerate(slot.choices):
                if choice.kind in kinds_taken and not held[c]:
                    continue
                most = min(room, choice.most - held[c])
                if slot.period in self.usage.budget and choice.unit_spend:
                    most = min(most, int(self.usage.budget[slot.period] // choice.unit_spend))
                most = whole_packs(most, slot.pack)
                least = slot.pack if held[c] else choice.least
                if least > most:
                    continue
                fixed = 0.0 if held[c] else float(choice.fixed_cost + delivery)
                for up in (True, False):
                    units = max(least, min(most, whole_packs(missing, slot.pack, up=up)))
                    yield (fixed + float(choice.unit_cost) * units) / min(units, ever_missing), s, c, units


def _without_limits(item: Item) -> Schedule:
    """The optimum with no fixed costs, no targets and no limits of any kind, which no real plan can beat.

    A unit that stock does not cover then costs its penalty or the cheapest way to have bought it, whichever is less.
    """
    if not (item.slots or item.is_linked or (item.shelf and not item.use_comes_first)):
        return schedule(item, ())
    if item.shelf or item.is_linked:
        # A unit may leave the store unused, so holding it is not sure to cost anything.
        ceiling = min((each.cost for each in item.substitutes), default=Decimal("Infinity"))
        cheaper = tuple(min(penalty, ceiling) for penalty in item.shortage_penalty)
        item = replace(item, shelf=None, holding_cost=(ZERO,) * len(cheaper), shortage_penalty=cheaper)
    cheapest_in: dict[int, Decimal] = {}
    for slot in item.slots:
        cost = min(choice.unit_cost for choice in slot.choices)
        cheapest_in[slot.arrives] = min(cost, cheapest_in.get(slot.arrives, cost))
    penalties = []
    in_store = Decimal("Infinity")
    for period, (penalty, holding) in enumerate(zip(item.shortage_penalty, item.holding_cost, strict=True), 1):
        in_store = min(in_store, cheapest_in.get(period, in_store))
        penalties.append(min(penalty, in_store))
        in_store += holding
    return schedule(replace(item, shortage_penalty=tuple(penalties), target=(), use_comes_first=False), ())
