"""Change an issued order's quantities or due dates, as a numbered revision. An increase waits for approval."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, cast

from django.db.models import Sum
from django.utils import timezone

from optimizer.errors import BadInput
from optimizer.money import ZERO, exact
from optimizer.plan import Kind
from procurement.accounts.access import Conflict
from procurement.accounts.models import User
from procurement.catalog.models import Settings, Supplier
from procurement.currencies import round_money
from procurement.ledger.models import OrderLine, OrderRequest, OrderRevision, PurchaseOrder
from procurement.ordering.issuing import add_up
from procurement.ordering.receiving import check_day, lines_of, require_open, working_on
from procurement.ordering.request_check import RequestCheck, RequestedLine
from procurement.ordering.submitting import submit
from procurement.ordering.validation import checked_text
from procurement.periods import day_text
from procurement.webhooks.outbox import emit


class Wanted(NamedTuple):
    """What a line is to say. None leaves a value as it is."""

    quantity: int | None = None
    due_date: date | None = None


@exact
def revise_order(
    order: PurchaseOrder, changes: Mapping[int, Wanted], reason: str, *, by: User, revision: int | None = None
) -> OrderRevision | OrderRequest:
    """Gives the revision or, if any line is to have more units, the request that must be approved first.

    Args:
        order: An open order.
        changes: By the id of the order's line. A line keeps its price.
        reason: The supplier reads it on the revised order.
        by: A buyer.
        revision: The order's revision as the user saw it. If the order has changed since, nothing is stored.
    """
    with working_on(order, by, revision):
        require_open(order)
        reason = checked_text("reason", reason)
        if order.requests.filter(state=OrderRequest.State.SUBMITTED).exists():
            raise Conflict(f"An increase of {order} waits for approval. Withdraw that first.")
        lines = [_requested(line, changes[line.pk]) for line in lines_of(order, changes)]
        lines = [line for line in lines if (line.quantity, line.due_date) != (line.quantity_before, line.due_before)]
        if not lines:
            raise BadInput(["Nothing would change. Give another quantity or another due date."])
        lines = checked(order, lines)
        if all(line.quantity <= line.quantity_before for line in lines):
            return apply(order, lines, reason, by=by)
        unchanged = order.lines.exclude(pk__in=[line.line for line in lines if line.line])
        net = sum(
            [*(line.amount for line in unchanged), *(round_money(line.amount, order.currency) for line in lines)], ZERO
        )
        request = OrderRequest(kind=OrderRequest.Kind.INCREASE, order=order, currency=order.currency, net=net)
        return submit(request, _supplier_of(order), lines, reason, by)


def checked(order: PurchaseOrder, lines: Sequence[RequestedLine]) -> list[RequestedLine]:
    """The lines, with what is counted of them by now. Raises `BadInput` if the order cannot be revised in this way."""
    calendar = Settings.of(order.workspace).calendar_or_today
    stored = order.lines.in_bulk()
    result = []
    to_check = []
    for wanted in lines:
        line = stored[wanted.line]
        if fault := _fault_of(line, wanted):
            raise BadInput([f"{line.product_name}: {fault}"])
        period = max(1, calendar.period_at(wanted.due_date))
        is_moved = period != max(1, calendar.period_at(line.due_date))
        result.append(replace(wanted, counted=line.withdrawn if is_moved else line.quantity))
        if wanted.quantity > line.quantity or (is_moved and wanted.quantity):
            to_check.append(result[-1])
    others = order.lines.exclude(pk__in=[wanted.line for wanted in lines if wanted.line]).filter(quantity__gt=0)
    if not others.exists() and not any(wanted.quantity for wanted in lines):
        raise BadInput(["Nothing would be left of the order. Cancel it instead."])
    if to_check:
        RequestCheck(_supplier_of(order), to_check, order.currency).require_passed()
    return result


@exact
def apply(
    order: PurchaseOrder, lines: Sequence[RequestedLine], reason: str, *, by: User, request: OrderRequest | None = None
) -> OrderRevision:
    """Store a revision that has passed `checked`. The caller holds the workspace's lock, and notes the change."""
    stored = order.lines.in_bulk()
    for wanted in lines:
        line = stored[wanted.line]
        # A cut comes first out of the units that the supplier was not going to deliver anyway.
        credited = line.receipt_lines.filter(receipt__reversed_by=None).aggregate(all=Sum("withdrawn", default=0))[
            "all"
        ]
        line.withdrawn = max(credited, line.withdrawn - max(0, line.quantity - wanted.quantity))
        if wanted.due_date != line.due_date:
            line.due_date = line.expected_on = wanted.due_date
        line.quantity = wanted.quantity
        line.amount = round_money(wanted.amount, order.currency)
        line.is_revised = True
        line.confirmed_on = None
        line.save()
    add_up(order, stored.values())
    order.last_revision += 1
    order.save(update_fields=["net", "tax", "last_revision"])
    made = order.revisions.create(
        workspace=order.workspace,
        number=order.last_revision,
        changes=[change_text(line) for line in lines],
        reason=reason,
        request=request,
        revised_on=timezone.localdate(),
        by=by,
    )
    emit(order.workspace, "order.revised", order=order.code, revision=made.number, by=by.username)
    return made


def change_text(line: RequestedLine) -> str:
    parts = []
    if line.quantity != line.quantity_before:
        parts.append(f"{line.quantity:,} in place of {line.quantity_before:,}")
    if line.due_before and line.due_date != line.due_before:
        parts.append(f"due on {day_text(line.due_date)} in place of {day_text(line.due_before)}")
    return f"{line.product_name}: {', '.join(parts)}."


def _requested(line: OrderLine, wanted: Wanted) -> RequestedLine:
    if wanted.due_date:
        check_day("due_date", wanted.due_date, line.order)
    return RequestedLine(
        product_id=line.product_id,
        product_name=line.product_name,
        kind=cast(Kind, line.kind),
        quantity=line.quantity if wanted.quantity is None else wanted.quantity,
        unit_price=line.unit_price,
        due_date=wanted.due_date or line.due_date,
        line=line.pk,
        quantity_before=line.quantity,
        due_before=line.due_date,
    )


def _fault_of(line: OrderLine, wanted: RequestedLine) -> str | None:
    if line.ending or not line.outstanding:
        return "nothing more is awaited of this line, so it cannot be revised."
    delivered = line.accepted + line.returned_sound
    if not delivered <= wanted.quantity <= 10**9 and wanted.quantity != line.quantity:
        return f"the quantity must be from {delivered:,}, which have come, to 1,000,000,000."
    if wanted.quantity % line.pack_size:
        return f"it comes in packs of {line.pack_size:,}."
    return None


def _supplier_of(order: PurchaseOrder) -> Supplier:
    supplier = order.workspace.supplier_set.filter(pk=order.supplier_id).first()
    if supplier is None:
        raise BadInput([f"{order.supplier_name} has been removed, so this order can only be lowered."])
    return supplier
