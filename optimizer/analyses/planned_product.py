"""What the simulation knows of one product before any draw. Periods count from 0 here."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from optimizer.options import Options
from optimizer.plan import Line, Stock, Substitution
from optimizer.prepare.dates import due_date_of
from optimizer.prepare.scenarios import matching, offer_terms
from optimizer.problem import Offer, Problem
from optimizer.rules.expiry import last_day_of_use, opening_by_last_day
from optimizer.rules.lead_time import order_by_date
from optimizer.rules.lines import obstacle
from optimizer.rules.max_share import share_cap
from optimizer.rules.quantities import whole_packs
from optimizer.rules.targets import below_target_penalty

# A period, and the number of its planned days that are over.
Moment = tuple[int, int]


class Delivery(NamedTuple):
    """One of the plan's lines."""

    supplier: str
    units: int
    # With its order cost, and what it takes of the budget.
    cost: float
    spend: float
    paid_in: int
    # Of the period in which it arrives, counted from the period's first planned day.
    day: int


class Backup(NamedTuple):
    """An emergency line that could be placed. Of two, the cheaper sorts first."""

    unit_cost: float
    supplier: str
    price: float
    order_cost: float
    pack: int
    least: int
    room: float
    day: int


class PlannedProduct:
    def __init__(
        self,
        problem: Problem,
        code: str,
        lines: Sequence[Line],
        levels: Sequence[Stock],
        emergency: bool,
        substitutions: Sequence[Substitution] = (),
    ) -> None:
        self.problem = problem
        self.code = code
        self.terms = problem.products[code]
        self.levels = {level.period - 1: level for level in levels}
        self.supplied: Counter[str] = Counter()
        # By the period of arrival.
        self.due: defaultdict[int, list[Delivery]] = defaultdict(list)
        self._taken: Counter[tuple[str, int]] = Counter()
        for line in lines:
            self._add(line)
        # Stock that the plan keeps back from a shortage, for a dearer one. A plan from today keeps none back.
        self.reserve = {t: each.closing if each.short and not problem.days else 0 for t, each in self.levels.items()}
        self.opening = self._opening()
        # By period, then by a first day and the day after the last: what the plan's substitutions add to the use.
        self.substituted: defaultdict[int, Counter[tuple[int, int]]] = defaultdict(Counter)
        for each in substitutions:
            if code in (each.product, each.substitute):
                self._substitute(each)
        # By the period of placing, then of arrival.
        self.backups: dict[int, dict[int, list[Backup]]] = defaultdict(lambda: defaultdict(list))
        if emergency:
            for placed, due, backup in sorted(self._backups()):
                self.backups[placed][due].append(backup)
        share = self.terms.max_share
        self.share_cap = math.inf if share is None else share_cap(share, [level.required for level in levels])

    def use(self, t: int) -> tuple[float, float]:
        """The mean and the standard deviation of use, on the period's days that are left."""
        demand = self.terms.demand[t]
        days = self.problem.days
        share = float(days.share_left(t + 1)) if days else 1.0
        return float(demand.mean) * share, float(demand.sd) * math.sqrt(share)

    def days_in(self, t: int) -> int:
        """1 where the plan does not count days."""
        return self.problem.days.days_left(t + 1) if self.problem.days else 1

    def expiry_of(self, t: int, day: int) -> Moment:
        """Of goods that arrive on that day."""
        days = self.problem.days
        if days and self.terms.shelf_life:
            return self._end_of(last_day_of_use(days, self.terms, days.first_day(t + 1) + timedelta(day)))
        return t - 1 + (self.terms.shelf_life or self.problem.periods + 1 - t), 1

    def _end_of(self, last_day: date | None) -> Moment:
        days = self.problem.days
        if days is None or last_day is None:
            return self.problem.periods, 1
        period = days.period_of(last_day)
        return period - 1, self._day(period, last_day) + 1

    def _opening(self) -> Counter[Moment]:
        opening: Counter[Moment] = Counter()
        if days := self.problem.days:
            for last_day, units in opening_by_last_day(days, self.terms).items():
                opening[self._end_of(last_day)] += units
            return opening
        for lot in self.terms.lots:
            opening[lot.expires - 1, 1] += lot.quantity
        opening[self.expiry_of(0, 0)] += self.terms.opening_stock - opening.total()
        return opening

    def _substitute(self, each: Substitution) -> None:
        rows = self.problem.products[each.product].substitutes
        times = -1 if each.product == self.code else next(row.units for row in rows if row.substitute == self.code)
        moved = self.substituted[each.period - 1]
        for one in each.days:
            span = self._day(each.period, one.first_day), self._day(each.period, one.last_day) + 1
            moved[span] += times * one.quantity
        if not each.days:
            moved[0, 1] += times * each.quantity

    def below_target_penalty(self, t: int) -> float:
        return float(below_target_penalty(self.terms, t + 1))

    def _add(self, line: Line) -> None:
        offer = self.problem.offer(self.code, line.supplier, line.period)
        assert offer is not None, "a checked plan's lines have offers"
        self.supplied[line.supplier] += line.quantity
        self._taken[line.supplier, line.period] += line.quantity
        arrives = line.period + line.delay
        if arrives <= self.problem.periods:
            spend = line.quantity * (line.unit_price + offer.transport_cost)
            costs = (float(spend + offer.order_cost), float(spend))
            day = self._day(arrives, line.arrives_on)
            self.due[arrives - 1].append(Delivery(line.supplier, line.quantity, *costs, line.period - 1, day))

    def _day(self, period: int, day: date | None) -> int:
        days = self.problem.days
        return (day - days.first_day(period)).days if days and day else 0

    def _backups(self) -> Iterator[tuple[int, int, Backup]]:
        pins = [pin for pin in self.problem.pins if pin.product == self.code and pin.kind == "emergency"]
        pinned = {(pin.supplier, pin.period) for pin in pins}
        for supplier, offers in self.terms.offers.items():
            for period, offer in enumerate(offers, 1):
                if offer and (supplier, period) not in pinned and (found := self._backup(supplier, period, offer)):
                    yield found

    def _backup(self, supplier: str, period: int, offer: Offer) -> tuple[int, int, Backup] | None:
        """A supplier whom an incident delays is of no use in an emergency."""
        problem = self.problem
        incidents = matching(problem.incidents, self.code, supplier, period)
        place_in = period - offer.emergency_lead_time
        due_date = None
        if days := problem.days:
            due_date = due_date_of(days, 1, offer, "emergency", period, incidents)
            place_in = days.period_of(order_by_date(days, 1, offer, "emergency", due_date))
        terms = offer_terms(problem, offer, matching(incidents, self.code, supplier, period, due_date))
        if terms.emergency_price is None or terms.delay:
            return None
        if obstacle(problem, Options(), supplier, period, "emergency", offer, terms):
            return None
        capacity = math.inf if terms.capacity_with_backup is None else terms.capacity_with_backup
        backup = Backup(
            unit_cost=float(terms.emergency_price) + float(offer.transport_cost),
            supplier=supplier,
            price=float(terms.emergency_price),
            order_cost=float(offer.order_cost),
            pack=offer.pack_size,
            least=whole_packs(max(1, offer.min_order), offer.pack_size, up=True),
            room=capacity - self._taken[supplier, period],
            day=self._day(period, due_date),
        )
        return place_in - 1, period - 1, backup
