"""One product as an engine sees it: its demand, what is already coming, and the lines that may be placed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from optimizer.days import Days
from optimizer.money import ZERO
from optimizer.options import Options
from optimizer.parts import UNLIMITED, Choice, Item, Slot, Terms
from optimizer.plan import Kind, Line, Pin
from optimizer.prepare.dates import arrival_days, cut_into_intervals, due_date_of, is_stop
from optimizer.prepare.dips import delivery_days, with_targets_before
from optimizer.prepare.scenarios import demand_factors, matching, offer_terms, required_of
from optimizer.problem import Change, Offer, Problem
from optimizer.rules.capacity import capacity_left
from optimizer.rules.contracts import value_worth_reaching
from optimizer.rules.delivery import fixed_delivery_cost
from optimizer.rules.expiry import can_expire, days_after_expiry, with_shelf
from optimizer.rules.lead_time import lead_time, order_by_date
from optimizer.rules.lines import KINDS_DECIDED, obstacle
from optimizer.rules.max_cover import with_ceilings
from optimizer.rules.max_share import share_room
from optimizer.rules.quantities import tiers, whole_packs
from optimizer.rules.registry import bars
from optimizer.rules.targets import below_target_penalty, targets_of


@dataclass(frozen=True, slots=True)
class Barred:
    """A line that the mode would decide but a rule forbids. It is kept to explain shortages."""

    supplier: str
    period: int
    # The period, not the interval.
    arrives: int
    kind: Kind
    cause: str
    room: int
    beside_others: bool


class _Cell(NamedTuple):
    """One product from one supplier in one period."""

    product: str
    supplier: str
    period: int
    offer: Offer
    # Commitments and pins.
    kept: Sequence[Line]
    # The value that the supplier's terms reward.
    worth_reaching: Decimal


class _Priced(NamedTuple):
    """An offer under some changes, with its lines of each kind as if nothing but capacity limited them."""

    offer: Offer
    changes: list[Change]
    terms: Terms
    lines: dict[Kind, list[Choice]]
    smallest: dict[Kind, int]


class _Dated(NamedTuple):
    """An item by periods, in a plan from today."""

    item: Item
    # Today's stock and the commitments, by the day of their arrival.
    coming: Counter[date]
    # The days on whose eve the stock is held against its target, and all days on which an interval must begin.
    watched: set[date]
    cuts: set[date]


class ItemBuilder:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        placed: Iterable[Line],
        pins: Iterable[Pin],
        deliveries: Iterable[tuple[str, int]],
    ) -> None:
        self.problem = problem
        self.options = options
        self.bars = [rule for rule in bars() if rule.is_used(problem)]
        self.kept: dict[tuple[str, str, int], list[Line]] = defaultdict(list)
        self.kept_by_product: dict[str, list[Line]] = defaultdict(list)
        for line in placed:
            self.kept[line.product, line.supplier, line.period].append(line)
            self.kept_by_product[line.product].append(line)
        self.changes = problem.changes(options.scenario)
        self.pinned = {(pin.product, pin.supplier, pin.period, pin.kind) for pin in pins if pin.applied}
        self.delivering = set(deliveries)
        self.barred: dict[str, list[Barred]] = {}
        # By product, the first day of each interval. Only a plan from today has these.
        self.starts: dict[str, list[date]] = {}
        # The products, suppliers and periods in which an incident stops deliveries, for some days or for all.
        self.stopped: set[tuple[str, str, int]] = set()
        # By supplier. An offer is mostly the same from one period to the next.
        self._last_priced: dict[str, _Priced] = {}

    def item(self, code: str) -> Item:
        problem = self.problem
        product = problem.products[code]
        lengths = [Fraction(problem.period_days)] * problem.periods
        starts: list[date] = []
        if days := problem.days:
            # Products that can stand in for each other must have the same intervals.
            linked = {each: self._dated(each, days) for each in problem.equivalents.get(code, [code])}
            cuts = {day: 0 for dated in linked.values() for day in dated.cuts}
            item, coming, watched, _ = linked[code]
            item, starts, lengths = cut_into_intervals(item, days, {**cuts, **coming})
            self.starts[code] = starts
            if watched:
                item = with_targets_before(item, product, starts, watched)
        else:
            item = self._by_period(code)
        if can_expire(product):
            item = with_shelf(item, product, days, starts)
        if product.max_cover_days is not None:
            item = with_ceilings(item, product, lengths, list(self._asked_by_others(code, self.options.scenario)))
        return item

    def _dated(self, code: str, days: Days) -> _Dated:
        problem = self.problem
        product = problem.products[code]
        item = self._by_period(code)
        coming = Counter({days.today: product.opening_stock})
        for line in self.kept_by_product.get(code, ()):
            assert line.arrives_on, "every line of a plan from today has its dates"
            if line.period + line.delay <= problem.periods:
                coming[line.arrives_on] += line.quantity
        watched = set()
        if item.target and problem.keep_target == "between_deliveries":
            watched = delivery_days(days, code, product, self.kept_by_product.get(code, ()), self.changes)
        arrivals = {*arrival_days(item, days), *(max(day, days.start(1)) for day in coming)}
        return _Dated(item, coming, watched, arrivals | watched | days_after_expiry(days, product, arrivals))

    def _by_period(self, code: str) -> Item:
        problem = self.problem
        product = problem.products[code]
        periods = range(1, problem.periods + 1)
        required = required_of(problem, self.options.scenario, code)
        targets = targets_of(problem, product, demand_factors(self.changes, code, problem.periods))
        self.barred[code] = []

        incoming = [product.opening_stock] + [0] * (problem.periods - 1)
        delivered: Counter[str] = Counter()
        committed_cost = ZERO
        for line in self.kept_by_product.get(code, ()):
            offer = problem.offer(code, line.supplier, line.period)
            assert offer is not None, "check_options refuses a line that has no offer"
            delivered[line.supplier] += line.quantity
            committed_cost += line.quantity * self._unit_cost(line.supplier, offer, line.unit_price)
            committed_cost += self._fixed_cost(line.supplier, offer)
            if line.period + line.delay <= problem.periods:
                incoming[line.period + line.delay - 1] += line.quantity

        shares = share_room(product, required, delivered)
        usable = self._usable(code, self.options.scenario, required, targets)
        for each in problem.chances if self.options.hedged and self.options.scenario is None else ():
            factors = demand_factors(problem.changes(each.scenario), code, problem.periods)
            then = (required_of(problem, each.scenario, code), targets_of(problem, product, factors))
            usable = list(map(max, usable, self._usable(code, each.scenario, *then)))
        worth_reaching = {supplier: value_worth_reaching(problem, code, supplier) for supplier in product.offers}
        slots: list[Slot] = []
        for period in periods[problem.first_period - 1 :]:
            for supplier, offers in product.offers.items():
                if offer := offers[period - 1]:
                    kept = self.kept.get((code, supplier, period), ())
                    cell = _Cell(code, supplier, period, offer, kept, worth_reaching[supplier])
                    slots += self._slots(cell, usable, shares.get(supplier, UNLIMITED))
        use_comes_first = bool(targets or problem.days)
        return Item(
            product=code,
            required=required,
            incoming=tuple(incoming),
            committed_cost=committed_cost,
            holding_cost=tuple(demand.holding_cost for demand in product.demand),
            shortage_penalty=tuple(demand.shortage_penalty for demand in product.demand),
            slots=tuple(slot for slot in slots if slot.choices),
            volume=product.volume,
            share_room=shares,
            target=targets,
            below_target_penalty=tuple(below_target_penalty(product, period) for period in periods) if targets else (),
            use_comes_first=use_comes_first,
            buys_late=use_comes_first or problem.safety_stock == "buffer",
            substitutes=product.substitutes,
            stands_in=any(True for _ in self._asked_by_others(code, self.options.scenario)),
            may_overbuy=self.options.hedged or any(worth_reaching.values()),
        )

    def _usable(self, code: str, scenario: str | None, required: Sequence[int], targets: Sequence[int]) -> list[int]:
        """By period, the demand still to come and the target. A line gains nothing beyond, which keeps big-M small."""
        asked = [required, *self._asked_by_others(code, scenario)]
        return [sum(sum(each[t:]) for each in asked) + max(targets[t:], default=0) for t in range(len(required))]

    def _asked_by_others(self, code: str, scenario: str | None) -> Iterator[tuple[int, ...]]:
        """For each product that this one may stand in for, the most that it could take in each period."""
        for other in self.problem.equivalents.get(code, ()):
            for each in self.problem.products[other].substitutes:
                if each.substitute == code:
                    yield tuple(each.units * units for units in required_of(self.problem, scenario, other))

    def _unit_cost(self, supplier: str, offer: Offer, price: Decimal) -> Decimal:
        exposure = self.problem.exposure_weight * self.problem.suppliers[supplier].risk * price
        return price + offer.transport_cost + exposure

    def _fixed_cost(self, code: str, offer: Offer) -> Decimal:
        supplier = self.problem.suppliers[code]
        return offer.order_cost + self.problem.risk_weight * supplier.risk * supplier.risk_cost

    def _priced(self, supplier: str, offer: Offer, changes: list[Change]) -> _Priced:
        last = self._last_priced.get(supplier)
        if last and last.changes == changes and last.offer == offer:
            return last
        terms = offer_terms(self.problem, offer, changes)
        priced = self._last_priced[supplier] = _Priced(offer, changes, terms, {}, {})
        for kind in KINDS_DECIDED[self.options.mode]:
            sizes = list(tiers(offer, terms, kind))
            capacity = capacity_left(terms.capacity if kind == "regular" else terms.capacity_with_backup, ())
            priced.smallest[kind] = sizes[0][0] if sizes else 0
            priced.lines[kind] = [
                Choice(
                    kind=kind,
                    unit_price=price,
                    unit_cost=self._unit_cost(supplier, offer, price),
                    fixed_cost=self._fixed_cost(supplier, offer),
                    unit_spend=price + offer.transport_cost,
                    least=least,
                    most=min(most, whole_packs(capacity, offer.pack_size)),
                    lead_time=lead_time(offer, kind),
                )
                for least, most, price in sizes
            ]
        return priced

    def _slots(self, cell: _Cell, usable: Sequence[int], share: int) -> Iterator[Slot]:
        """One slot, or two where a regular and an emergency line would be due on different days."""
        kinds = KINDS_DECIDED[self.options.mode]
        changes = matching(self.changes, cell.product, cell.supplier, cell.period) if self.changes else []
        if any(is_stop(change) and change in self.problem.incidents for change in changes):
            self.stopped.add((cell.product, cell.supplier, cell.period))
        days = self.problem.days
        if days is None:
            yield self._slot(cell, kinds, changes, None, usable, share)
            return
        kinds_by_day = defaultdict(list)
        for kind in kinds:
            kinds_by_day[due_date_of(days, self.options.as_of, cell.offer, kind, cell.period, changes)].append(kind)
        for day, own_kinds in kinds_by_day.items():
            on_that_day = matching(changes, cell.product, cell.supplier, cell.period, min(day, days.end(cell.period)))
            yield self._slot(cell, own_kinds, on_that_day, day, usable, share)

    def _slot(
        self,
        cell: _Cell,
        kinds: Sequence[Kind],
        changes: list[Change],
        due_date: date | None,
        usable_by_period: Sequence[int],
        share: int,
    ) -> Slot:
        code, supplier, period, offer, kept, worth_reaching = cell
        _, _, terms, lines, smallest = self._priced(supplier, offer, changes)
        arrives = period + terms.delay
        is_in_time = arrives <= self.problem.periods
        pack = offer.pack_size
        room = capacity_left(terms.capacity_with_backup, kept)
        regular_room = min(room, capacity_left(terms.capacity, [line for line in kept if line.kind == "regular"]))
        usable = whole_packs(usable_by_period[arrives - 1], pack, up=True) if is_in_time else 0

        choices: list[Choice] = []
        for kind in kinds:
            limit = regular_room if kind == "regular" else room
            cause = obstacle(self.problem, self.options, supplier, period, kind, offer, terms, self.bars)
            if cause is None:
                if (code, supplier, period, kind) in self.pinned:
                    cause = "pin"
                elif smallest[kind] > limit:
                    cause = "pack"
                elif smallest[kind] > share:
                    cause = "share_cap"
            if cause or not is_in_time:
                self.barred[code].append(Barred(supplier, period, arrives, kind, cause or "delay", limit, bool(kept)))
            elif worth_reaching or (usable and not (choices and self._needs_no_other(terms, regular_room >= usable))):
                ceiling = whole_packs(min(limit, share), pack)
                for line in lines[kind]:
                    if line.least <= ceiling:
                        most = min(ceiling, max(line.least, usable, _units_for(worth_reaching, line, pack)))
                        choices.append(line if line.most <= most else replace(line, most=most))
        seller = self.problem.suppliers[supplier]
        delivery = ZERO if (supplier, period) in self.delivering else fixed_delivery_cost(seller)
        least = choices[0].least if choices else 0
        has_minimum = seller.min_order_value and choices and choices[0].kind == "regular"
        placed_in = self._placed_in(offer, period, due_date) if has_minimum else None
        rooms = (room, regular_room)
        return Slot(
            supplier, period, arrives, pack, *rooms, delivery, tuple(choices), terms.delay, least, due_date, placed_in
        )

    def _needs_no_other(self, terms: Terms, can_cover_all: bool) -> bool:
        """Whether the regular line does all that the emergency line could. A hedge may want the one placed later."""
        dearer = terms.emergency_price is not None and terms.emergency_price >= terms.unit_price
        return dearer and can_cover_all and not terms.price_breaks and not self.options.hedged

    def _placed_in(self, offer: Offer, period: int, due_date: date | None) -> int:
        days = self.problem.days
        if days and due_date:
            return days.period_of(order_by_date(days, self.options.as_of, offer, "regular", due_date))
        return period - offer.lead_time


def _units_for(value: Decimal, line: Choice, pack: int) -> int:
    """The whole packs that are worth so much."""
    return whole_packs(int(value / line.unit_price) + 1, pack, up=True) if value and line.unit_price else 0
