"""What orders have taken of each period's budget.

A purchase order's line is charged once, to the period of its due date. Nothing that happens later moves the charge:
not a new expected date, not an early receipt, and not the removal of its product. Only units that will never come,
or that went back for credit, give their money back. A revision changes the line itself, and with it the charge.
"""

from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal

from django.db.models import Q, QuerySet

from optimizer.money import ZERO, exact
from optimizer.prepare.scenarios import offer_terms
from procurement.accounts.models import Workspace
from procurement.casefile.conversion import settings_only
from procurement.catalog.lookup import StoredOffers
from procurement.catalog.models import OpenOrder, Settings
from procurement.ledger.arrivals import Codes
from procurement.ledger.models import OrderLine
from procurement.ledger.on_order import typed_in_orders
from procurement.periods import Calendar


def charged_lines(workspace: Workspace, calendar: Calendar) -> QuerySet[OrderLine]:
    """The lines whose period has not passed.

    A line of the period before still counts where the start date was moved by hand to a day within that period.
    """
    lines = workspace.orderline_set.exclude(ending=OrderLine.Ending.CANCELLED)
    start = calendar.start(1)
    return lines.filter(Q(due_date__gte=start) | Q(planned_for__gt=calendar.start(0))).prefetch_related("order")


@exact
def spent_on_purchase_orders(
    workspace: Workspace, calendar: Calendar, codes: Codes, offers: StoredOffers, without: Collection[int] = ()
) -> defaultdict[int, Decimal]:
    """By period, with the typed-in orders that have come. `without` are the ids of lines to leave out."""
    spent: defaultdict[int, Decimal] = defaultdict(Decimal)
    for received in workspace.receivedopenorder_set.filter(charged_on__gt=calendar.start(0)):
        spent[max(1, calendar.period_at(received.charged_on))] += received.spend
    for line in charged_lines(workspace, calendar):
        if line.pk in without:
            continue
        period = max(1, calendar.period_at(line.due_date))
        transport = line.transport_cost
        if transport is None:
            offer = offers.get(codes.product(line), codes.supplier(line), period)
            transport = offer.transport_cost if offer else ZERO
        spent[period] += line.to_be_paid * (line.unit_price + transport)
    return spent


@exact
def spent_on_typed_in_orders(
    workspace: Workspace, settings: Settings, offers: StoredOffers
) -> defaultdict[int, Decimal]:
    """By period, as a plan would charge them: at their own price, or else at the offer's."""
    spent: defaultdict[int, Decimal] = defaultdict(Decimal)
    for row in typed_in_orders(workspace):
        spent[row.period] += spend_of(row, settings, offers)
    return spent


@exact
def spend_of(row: OpenOrder, settings: Settings, offers: StoredOffers) -> Decimal:
    offer = offers.get(row.product.code, row.supplier.code, row.period)
    return value_of(row, settings, offers) + row.quantity * (offer.transport_cost if offer else ZERO)


@exact
def value_of(row: OpenOrder, settings: Settings, offers: StoredOffers) -> Decimal:
    """Without transport."""
    price = row.unit_price
    if price is None and (offer := offers.get(row.product.code, row.supplier.code, row.period)):
        price = offer_terms(settings_only(vars(settings)), offer).price(row.kind, row.quantity)
    return row.quantity * (price or ZERO)
