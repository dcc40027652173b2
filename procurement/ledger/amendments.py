"""How purchase orders amend the stored case, so that a plan counts on what they bring and on what they cost."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.db.models import Q

from optimizer.money import exact
from optimizer.prepare.scenarios import matching, offer_terms
from procurement.accounts.models import Workspace
from procurement.casefile.case import Record
from procurement.casefile.columns import LARGEST_NUMBER
from procurement.casefile.contracts import contract_of
from procurement.casefile.conversion import settings_only
from procurement.catalog.lookup import StoredOffers, stored_budgets, stored_incidents
from procurement.catalog.models import Contract, Settings
from procurement.currencies import round_money
from procurement.ledger.arrivals import Arrival, Codes, arrivals
from procurement.ledger.contracts import ordered_under, scopes_of
from procurement.ledger.models import OrderLine
from procurement.ledger.moment import Moment
from procurement.ledger.spending import spent_on_purchase_orders
from procurement.periods import Calendar

# As many as a price in a case file may have.
PRICE_DECIMALS = 6


class OrderRow(NamedTuple):
    """A row of `open_orders`, apart from its quantity. Lines of one order that agree on all of this share a row."""

    product: str
    supplier: str
    period: int
    kind: str
    unit_price: Decimal
    order: str
    # Only for a plan that counts days.
    due_date: date | None = None


class PinRow(NamedTuple):
    product: str
    supplier: str
    period: int
    kind: str
    quantity: int


@dataclass
class Amendments:
    # With the units of each row.
    open_orders: dict[OrderRow, int] = field(default_factory=dict)
    # An order stands although its offer has ended. These need an offer that takes no new order.
    without_offer: list[OrderRow] = field(default_factory=list)
    # By product, supplier and period. These offers take no new order, so that an incident does not cut what stands.
    closed_offers: list[tuple[str, str, int]] = field(default_factory=list)
    # By code, the names of suppliers that were removed while they still had orders.
    removed_suppliers: dict[str, str] = field(default_factory=dict)
    # These pins have done their work, and must not be planned a second time.
    ordered_pins: set[PinRow] = field(default_factory=set)
    # By period, where the open orders above do not carry just the money that the period has spent.
    budgets: dict[int, Decimal] = field(default_factory=dict)
    # By the name of a contract, all that was bought under it and that the open orders above do not carry.
    spent_under: dict[str, Decimal] = field(default_factory=dict)


@exact
def amendments_of(
    workspace: Workspace, apart_from_plan: int | None = None, moment: Moment | None = None, *, with_offers: bool = True
) -> Amendments:
    """With `apart_from_plan`, the lines that go just as that plan has them are left out.

    With a `moment`, they are for a plan that begins then. Without one, for a plan that begins on the start date.
    Without `with_offers`, the amendments to the offers are left out, which saves most of the time.
    """
    settings = Settings.of(workspace)
    codes = Codes(workspace)
    # With no start date, today stands in for one. To leave the orders out would have them placed again.
    calendar = settings.calendar_or_today
    horizon = settings.horizon()

    @cache
    def when(day: date) -> tuple[int, date | None]:
        return max(1, calendar.period_at(day)), day if moment else None

    units_by_line: defaultdict[OrderLine, Counter[tuple[int, date | None]]] = defaultdict(Counter)
    all_arrivals = arrivals(workspace, moment or calendar.start(1), codes)
    for arrival in all_arrivals:
        units_by_line[arrival.line][when(arrival.day)] += arrival.quantity

    amendments = Amendments()
    already_planned = set()
    for line, units in units_by_line.items():
        as_planned = {(calendar.period_at(line.planned_for), line.due_date if moment else None): line.quantity}
        product = codes.product(line)
        supplier = codes.supplier(line)
        is_of_that_plan = apart_from_plan is not None and line.order.plan_id == apart_from_plan
        if is_of_that_plan and units == as_planned and not line.is_revised:
            already_planned.add(line.pk)
        elif product in codes.product_ids:
            for (period, day), quantity in units.items():
                if period > horizon:
                    continue
                price = round(line.unit_price, PRICE_DECIMALS)
                row = OrderRow(product, supplier, period, line.kind, price, line.order.code, day)
                amendments.open_orders[row] = amendments.open_orders.get(row, 0) + quantity
                if supplier not in codes.supplier_ids:
                    amendments.removed_suppliers.setdefault(supplier, line.order.supplier_name)

    budgets = stored_budgets(workspace, horizon)
    ordered_products = {codes.product_ids.get(codes.product(line), 0) for line in units_by_line}
    offers = StoredOffers(workspace, settings, ordered_products if with_offers or budgets else ())
    if with_offers:
        amendments.without_offer = _without_offer(amendments.open_orders, offers)
        if moment is None:
            amendments.closed_offers = _offers_to_close(settings, codes, offers, all_arrivals)
    amendments.ordered_pins = _ordered_pins(workspace, calendar, codes, already_planned)

    for scope in scopes_of(workspace, calendar):
        spent = scope.contract.spent + ordered_under(scope, codes, frozenset(already_planned))
        contract = contract_of(_as_record(scope.contract), calendar)
        for row, quantity in amendments.open_orders.items():
            if contract.covers(row.product, row.supplier, row.period, row.due_date):
                spent -= quantity * row.unit_price
        spent = round_money(spent, settings.currency)
        if spent != round_money(scope.contract.spent, settings.currency):
            amendments.spent_under[contract.contract] = min(max(spent, Decimal(0)), Decimal(LARGEST_NUMBER))

    if budgets:
        uncarried = spent_on_purchase_orders(workspace, calendar, codes, offers, already_planned)
        for row, quantity in amendments.open_orders.items():
            offer = offers.get(row.product, row.supplier, row.period)
            uncarried[row.period] -= quantity * (row.unit_price + (offer.transport_cost if offer else 0))
        for period, budget in budgets.items():
            if difference := round_money(uncarried[period], settings.currency):
                amendments.budgets[period] = min(max(budget - difference, Decimal(0)), Decimal(LARGEST_NUMBER))
    return amendments


def _as_record(contract: Contract) -> Record:
    return vars(contract) | {"supplier": contract.supplier.code, "product": contract.product and contract.product.code}


def _without_offer(rows: Collection[OrderRow], offers: StoredOffers) -> list[OrderRow]:
    lacking: dict[tuple[str, str, int], OrderRow] = {}
    for row in rows:
        if offers.get(row.product, row.supplier, row.period) is None:
            lacking.setdefault((row.product, row.supplier, row.period), row)
    return list(lacking.values())


def _offers_to_close(
    settings: Settings, codes: Codes, offers: StoredOffers, all_arrivals: Collection[Arrival]
) -> list[tuple[str, str, int]]:
    """To a plan from the start date, an incident holds for whole periods, and would cut all the orders in them.

    It must not cut units that have come, or that are expected on a day outside it. An offer with no capacity of its own
    is not changed by an incident, so the orders on it stand, and it takes no new ones.
    """
    calendar = settings.calendar_or_today
    incidents = [each for each in stored_incidents(settings.workspace, calendar) if each.kind == "capacity"]
    spared: Counter[tuple[str, str, int]] = Counter()
    for arrival in all_arrivals if incidents else ():
        cell = (codes.product(arrival.line), codes.supplier(arrival.line), max(1, calendar.period_at(arrival.day)))
        if matching(incidents, *cell) and (arrival.has_come or not matching(incidents, *cell, arrival.day)):
            spared[cell] += arrival.quantity
    rules = settings_only(vars(settings))
    to_close = []
    for cell, units in spared.items():
        if offer := offers.get(*cell):
            capacity = offer_terms(rules, offer, matching(incidents, *cell)).capacity
            if capacity is not None and units > capacity:
                to_close.append(cell)
    return to_close


def _ordered_pins(workspace: Workspace, calendar: Calendar, codes: Codes, without: Collection[int]) -> set[PinRow]:
    """A line stands for the pin that its plan had, even where a scenario cut the line to fewer units."""
    lines = workspace.orderline_set.filter(planned_for__gte=calendar.start(1)).exclude(
        ending=OrderLine.Ending.CANCELLED
    )
    pinned = lines.filter(Q(was_pinned=True) | Q(plan_line__pinned=True)).select_related("order", "plan_line")
    pins_by_plan = dict(workspace.plan_set.filter(pk__in=pinned.values("order__plan")).values_list("pk", "pins"))
    found = set()
    for line in pinned:
        planned = line.plan_line
        assert planned, "only a plan's line is pinned"
        cell = (planned.product, planned.supplier, planned.period, planned.kind)
        for pin in pins_by_plan[planned.plan_id]:
            if (pin["product"], pin["supplier"], pin["period"], pin["kind"]) == cell and line.pk not in without:
                period = calendar.period_at(line.planned_for)
                found.add(PinRow(codes.product(line), codes.supplier(line), period, line.kind, pin["quantity"]))
    return found
