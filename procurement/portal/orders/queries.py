"""Queries of purchase orders that the Orders and Today pages share."""

from typing import Any

from django.db.models import Case, DecimalField, F, OuterRef, QuerySet, Subquery, Sum, When
from django.utils import timezone

from procurement.accounts.models import Workspace
from procurement.ledger.models import AWAITED, OrderLine, PurchaseOrder


def with_next_date(workspace: Workspace) -> QuerySet[Any]:
    """The workspace's orders, each with `expected_on`: the earliest day on which one of its lines is awaited."""
    awaited = OrderLine.objects.filter(AWAITED, order=OuterRef("pk")).order_by("expected_on")
    return workspace.purchaseorder_set.annotate(expected_on=Subquery(awaited.values("expected_on")[:1]))


def with_value(orders: QuerySet[Any]) -> QuerySet[Any]:
    """Each order with `to_be_paid`: the value, before rounding, of what has come and stayed or is still awaited."""
    owed = Case(When(AWAITED, then=F("quantity") - F("withdrawn")), default=F("accepted"), output_field=DecimalField())
    value = Sum(owed * F("unit_price"), output_field=DecimalField())
    lines = OrderLine.objects.filter(order=OuterRef("pk")).values("order").annotate(value=value)
    valued: QuerySet[Any] = orders.annotate(to_be_paid=Subquery(lines.values("value")))
    return valued


def overdue_orders(workspace: Workspace) -> QuerySet[Any]:
    """The open orders with a line that should have come before today, longest overdue first."""
    orders = with_next_date(workspace).filter(state=PurchaseOrder.State.OPEN, expected_on__lt=timezone.localdate())
    return orders.order_by("expected_on", "pk")
