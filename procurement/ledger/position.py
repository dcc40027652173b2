"""How long each product lasts, from counts, receipts, usage and open orders as they stand. No plan has a part in it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import F, FloatField
from django.db.models.functions import Cast

from optimizer.prepare.scenarios import demand_factors, matching
from optimizer.problem import Change
from procurement.accounts.models import Workspace
from procurement.catalog.lookup import stored_incidents
from procurement.catalog.models import Settings
from procurement.ledger.case import one_moment
from procurement.ledger.lots import ROUNDING_SLACK, InLot
from procurement.ledger.models import AWAITED
from procurement.ledger.moment import Moment
from procurement.ledger.on_order import typed_in_orders
from procurement.ledger.stock import stock_on_hand
from procurement.periods import Calendar


class Delivery(NamedTuple):
    # Counted from today. What is overdue has not come today, so it is expected tomorrow.
    day: int
    units: int
    is_late: bool


class Stretch(NamedTuple):
    """The days of one period that are left, counted from today. `end` is the first day after it."""

    period: int
    start: int
    end: int
    days_in_period: int


@dataclass(frozen=True)
class Position:
    product_id: int
    product: str
    name: str
    unit: str
    on_hand: int
    on_order: int
    # The whole days that the stock on hand lasts. None if no use is expected that would end it.
    days_of_cover: int | None
    # The first day whose use the stock and the open orders do not meet. None if they last the horizon.
    runs_out_on: date | None
    # The open orders that are counted on. One that an incident stops is on order, and is not among these.
    deliveries: list[Delivery]
    use_a_day: float
    # The parts of `on_hand` that are in lots, and the parts of those that will expire before they are used.
    lots: Sequence[InLot] = ()
    will_expire: Sequence[InLot] = ()
    # What has expired since the last count. It is not in `on_hand`.
    expired: Sequence[InLot] = ()

    @property
    def is_out(self) -> bool:
        return self.days_of_cover == 0 and self.on_hand == 0

    @property
    def rests_on_a_late_order(self) -> bool:
        return any(delivery.is_late for delivery in self.deliveries)


def positions(workspace: Workspace, product_ids: Collection[int] | None = None) -> list[Position]:
    """Those that run out first come first. The workspace needs a start date. None stands for all products."""
    lookups = {} if product_ids is None else {"product__in": product_ids}
    with one_moment():
        settings = Settings.of(workspace)
        moment = Moment.now(workspace)
        horizon = settings.horizon()
        incidents = stored_incidents(workspace, settings.calendar)
        levels = stock_on_hand(workspace, moment, product_ids)
        products = (
            workspace.product_set.all() if product_ids is None else workspace.product_set.filter(pk__in=product_ids)
        )
        rows = list(products.values_list("pk", "code", "name", "unit"))
        demand = workspace.demand_set.filter(**lookups).values_list("product")
        means = demand.annotate(periods=ArrayAgg("period"), means=ArrayAgg(Cast("mean", FloatField())))
        use = {pk: dict(zip(periods, figures, strict=True)) for pk, periods, figures in means}
        awaited = _awaited(workspace, settings.calendar, {pk: code for pk, code, *_ in rows})

    today = moment.day
    stretches = list(_stretches(settings.calendar, horizon, today))
    surges = [change for change in incidents if change.kind == "demand"]
    found = []
    for pk, code, name, unit in rows:
        by_period = use.get(pk, {})
        if any(change.product in (None, code) for change in surges):
            factors = demand_factors(surges, code, horizon)
            by_period = {
                period: mean * float(factors[period - 1]) for period, mean in by_period.items() if period <= horizon
            }
        rates = [(each, by_period.get(each.period, 0) / each.days_in_period) for each in stretches]
        on_hand = levels[code].on_hand
        deliveries = sorted(_deliveries(code, awaited[code], incidents, settings.calendar, today))
        will_expire = list(_unused(levels[code].lots, rates, today))
        usable = on_hand - sum(each.quantity for each in will_expire)
        days = _days_until_empty(usable, rates, deliveries)
        position = Position(
            product_id=pk,
            product=code,
            name=name or code,
            unit=unit,
            on_hand=on_hand,
            on_order=sum(units for _, _, units in awaited[code]),
            days_of_cover=_days_of_cover(usable, rates),
            runs_out_on=None if days is None else today + timedelta(days),
            deliveries=deliveries,
            use_a_day=next((rate for _, rate in rates if rate), 0.0),
            lots=levels[code].lots,
            will_expire=will_expire,
            expired=levels[code].expired,
        )
        found.append(position)
    return sorted(found, key=lambda each: (not each.is_out, each.runs_out_on or date.max, each.on_order, each.name))


def _stretches(calendar: Calendar, horizon: int, today: date) -> Iterator[Stretch]:
    for period in range(max(1, calendar.period_at(today)), horizon + 1):
        start = calendar.start(period)
        following = calendar.start(period + 1)
        yield Stretch(period, max(0, (start - today).days), (following - today).days, (following - start).days)


Awaited = tuple[str, date, int]


def _awaited(workspace: Workspace, calendar: Calendar, codes: dict[int, str]) -> defaultdict[str, list[Awaited]]:
    """By product code: the supplier's code, the expected day and the units. `on_order` is too slow for Today."""
    suppliers = dict(workspace.supplier_set.values_list("pk", "code"))
    lines = workspace.orderline_set.filter(AWAITED).annotate(units=F("quantity") - F("withdrawn") - F("accepted"))
    awaited = defaultdict(list)
    columns = ("product_id", "product_code", "order__supplier_id", "expected_on", "units")
    for product_id, code, supplier_id, day, units in lines.values_list(*columns):
        awaited[codes.get(product_id, code)].append((suppliers.get(supplier_id, ""), day, units))
    columns = ("product__code", "supplier__code", "due_date", "period", "quantity")
    for code, supplier, day, period, units in typed_in_orders(workspace).values_list(*columns):
        awaited[code].append((supplier, day or calendar.start(period), units))
    return awaited


def _deliveries(
    product: str, awaited: Sequence[Awaited], incidents: Sequence[Change], calendar: Calendar, today: date
) -> Iterator[Delivery]:
    for supplier, expected_on, units in awaited:
        day = max(expected_on, today)
        period = max(1, calendar.period_at(day))
        changes = matching(incidents, product, supplier, period, day) if incidents else []
        if delay := sum(int(change.value) for change in changes if change.kind == "delay"):
            day += calendar.start(period + delay) - calendar.start(period)
        if units and not any(change.kind == "capacity" and change.value == 0 for change in changes):
            is_late = expected_on < today
            yield Delivery(max((day - today).days, is_late), units, is_late)


def _unused(lots: Sequence[InLot], rates: Sequence[tuple[Stretch, float]], today: date) -> Iterator[InLot]:
    """What is left of each lot after its last day. Beyond the horizon, the last period's use goes on."""
    served = 0.0
    for each in lots:
        if each.expires is None or not rates:
            return
        end = (each.expires - today).days + 1
        use = sum(rate * max(0, min(end, stretch.end) - stretch.start) for stretch, rate in rates)
        use += rates[-1][1] * max(0, end - rates[-1][0].end)
        left = math.floor(each.quantity - (use - served) + ROUNDING_SLACK)
        served = min(use, served + each.quantity)
        if left > 0:
            yield each._replace(quantity=left)


def _days_until_empty(
    stock: float, rates: Sequence[tuple[Stretch, float]], deliveries: Sequence[Delivery]
) -> int | None:
    """A delivery is there for the use of its own day."""
    coming = list(reversed(deliveries))
    for stretch, rate in rates:
        day = stretch.start
        while day < stretch.end:
            while coming and coming[-1].day <= day:
                stock += coming.pop().units
            until = min(stretch.end, coming[-1].day) if coming else stretch.end
            if rate * (until - day) > stock + ROUNDING_SLACK:
                return day + math.floor((max(stock, 0) + ROUNDING_SLACK) / rate)
            stock -= rate * (until - day)
            day = until
    return None


def _days_of_cover(stock: int, rates: Sequence[tuple[Stretch, float]]) -> int | None:
    """Beyond the horizon, the last period's use goes on."""
    days = _days_until_empty(stock, rates, [])
    if days is not None or not rates or not rates[-1][1]:
        return days
    left = stock - sum(rate * (stretch.end - stretch.start) for stretch, rate in rates)
    last, rate = rates[-1]
    return last.end + math.floor((max(left, 0) + ROUNDING_SLACK) / rate)
