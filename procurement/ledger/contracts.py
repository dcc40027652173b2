"""What has been ordered under each contract.

A line counts by its due date, at its price without transport. Units that will never come, or that went back for
credit, do not count.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from optimizer.money import ZERO, exact
from procurement.accounts.models import Workspace
from procurement.casefile.contracts import days_of
from procurement.catalog.models import Contract
from procurement.ledger.arrivals import Codes
from procurement.ledger.models import OrderLine
from procurement.periods import Calendar


@dataclass(frozen=True)
class Scope:
    """The lines that a contract covers."""

    contract: Contract
    # `date.min` and `date.max` stand for no limit.
    first_day: date
    last_day: date

    def covers(self, product: str, supplier: str, day: date) -> bool:
        own = self.contract.product
        is_of_product = own is None or own.code == product
        return supplier == self.contract.supplier.code and is_of_product and self.first_day <= day <= self.last_day


def scopes_of(workspace: Workspace, calendar: Calendar) -> list[Scope]:
    contracts = workspace.contract_set.select_related("supplier", "product").order_by("contract")
    return [Scope(each, *days_of(each.from_period, each.to_period, calendar)) for each in contracts]


@exact
def ordered_under(scope: Scope, codes: Codes, without: frozenset[int] = frozenset()) -> Decimal:
    """By purchase orders, and by typed-in orders that have come. `without` are the ids of lines to leave out."""
    contract = scope.contract
    days = (scope.first_day, scope.last_day)
    lines = contract.workspace.orderline_set.filter(due_date__range=days).exclude(ending=OrderLine.Ending.CANCELLED)
    # An order follows its supplier by id, or else by code, as `Codes` does.
    lines = lines.filter(Q(order__supplier_id=contract.supplier_id) | Q(order__supplier_code=contract.supplier.code))
    value = ZERO
    for line in lines.select_related("order"):
        if line.pk not in without and scope.covers(codes.product(line), codes.supplier(line), line.due_date):
            value += line.to_be_paid * line.unit_price
    received = contract.workspace.receivedopenorder_set.filter(supplier_id=contract.supplier_id, due_date__range=days)
    if contract.product_id:
        received = received.filter(product_id=contract.product_id)
    return value + sum(received.values_list("value", flat=True), ZERO)
