"""What becomes of an issued order: receipts and their reversal, a new expected date, cancelling and closing short."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Q
from django.utils import timezone

from optimizer.errors import BadInput
from optimizer.money import ZERO
from procurement.accounts.access import BadField, Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User
from procurement.casefile.columns import YEARS
from procurement.catalog.lookup import StoredOffers
from procurement.catalog.models import OpenOrder, Settings
from procurement.ledger import arrivals
from procurement.ledger.blocks import blocks_of
from procurement.ledger.lots import Batch
from procurement.ledger.models import AWAITED, OrderLine, OrderSettings, PurchaseOrder, Receipt, ReceiptLine
from procurement.ledger.moment import Moment, last_count_id
from procurement.ledger.on_order import typed_in_orders
from procurement.ledger.opening import add_to_opening_stock
from procurement.ledger.spending import spend_of, value_of
from procurement.ledger.stock import stock_on_hand
from procurement.ordering.counting import Counted, record_counts
from procurement.ordering.validation import check_past, checked_batch, checked_text
from procurement.periods import day_text

ACTION = "work on an order"
LINE_SUMS = ("accepted", "rejected", "returned_sound", "withdrawn")


class Came(NamedTuple):
    # Rejected units included.
    delivered: int
    rejected: int = 0
    lot: str = ""
    expires: date | None = None


@contextmanager
def working_on(order: PurchaseOrder, by: User, revision: int | None = None) -> Iterator[None]:
    """Wraps every change to an order: checks the role, takes the lock, and updates the order's state afterwards.

    `revision` is the one that the user saw, so that a button which is pressed twice acts only once.
    """
    with workspace_lock(order.workspace, by):
        require_role(by, order.workspace, Role.BUYER, ACTION)
        order.refresh_from_db(fields=["state", "revision", "last_revision", "net", "tax"])
        if revision not in (None, order.revision):
            raise Conflict(f"{order} has changed since that page was shown, so nothing was stored. Look at it again.")
        yield
        note_change(order)


def note_change(order: PurchaseOrder) -> None:
    """The caller holds the workspace's lock, and has read the order under it."""
    order.state = _state_of(order)
    order.revision += 1
    order.save(update_fields=["state", "revision"])


def _state_of(order: PurchaseOrder) -> PurchaseOrder.State:
    if order.lines.filter(AWAITED).exists():
        return PurchaseOrder.State.OPEN
    if order.lines.filter(ending=OrderLine.Ending.CANCELLED).exists():
        return PurchaseOrder.State.CANCELLED
    if order.lines.filter(Q(ending=OrderLine.Ending.CLOSED) | Q(quantity__gt=F("accepted") + F("returned_sound"))):
        return PurchaseOrder.State.CLOSED
    return PurchaseOrder.State.RECEIVED


def receive(
    order: PurchaseOrder, day: date, came: Mapping[int, Came], *, by: User, note: str = "", revision: int | None = None
) -> Receipt:
    """Record one delivery against an order.

    Args:
        order: An open order.
        day: The day on which the goods came.
        came: By the id of the order's line, the units delivered, how many of those were rejected, and their lot.
        by: A buyer.
        note: Free text, such as the delivery note's number.
        revision: The order's revision as the user saw it. If the order has changed since, nothing is stored.
    """
    workspace = order.workspace
    with working_on(order, by, revision):
        require_open(order)
        check_past("received_on", day)
        if day < order.issued_on:
            raise BadField("received_on", f"the order was issued only on {day_text(order.issued_on)}.")
        came = {pk: units for pk, units in came.items() if any(units)}
        came = {
            pk: units._replace(**checked_batch(Batch(units.lot, units.expires))._asdict()) for pk, units in came.items()
        }
        lines = lines_of(order, came)
        blocks = blocks_of(workspace)
        tolerance = OrderSettings.of(workspace).surplus_tolerance
        faults = {
            line: fault_of(line, came[line.pk], tolerance) or _fault_of_lot(line, came[line.pk], day, blocks)
            for line in lines
        }
        if any(faults.values()):
            raise BadInput(f"{line.product_name}: {fault}" for line, fault in faults.items() if fault)
        # A correction takes the place in time of the receipt that it corrects.
        wrong = order.receipts.filter(
            received_on=day, is_return=False, reversed_by__isnull=False, correction=None, lines__line__in=lines
        )
        corrected = wrong.order_by("pk").last()
        start = Settings.of(workspace).calendar_or_today.start(1)
        # What was due and came before the period opened belongs in its opening stock, however late it is entered.
        was_due_earlier = min(line.planned_for for line in lines) < start
        is_past = day < start and was_due_earlier and workspace.roll_set.filter(to_date=start).exists()
        receipt = order.receipts.create(
            workspace=workspace,
            received_on=day,
            note=checked_text("note", note, required=False),
            by=by,
            horizon_start=day if is_past else start,
            corrects=corrected,
            last_count=corrected.last_count if corrected else last_count_id(workspace),
        )
        parts = []
        for line in lines:
            delivered, rejected, lot, expires = came[line.pk]
            parts.append(
                ReceiptLine(line=line, accepted=delivered - rejected, rejected=rejected, lot=lot, expires=expires)
            )
        book(receipt, parts)
    return receipt


def book(receipt: Receipt, parts: Sequence[ReceiptLine]) -> None:
    """Store the lines of a new receipt or return, and add them to the order's sums."""
    for part in parts:
        part.workspace = receipt.workspace
        part.receipt = receipt
        _add(part, 1)
    ReceiptLine.objects.bulk_create(parts)
    _mend_opening_stock(receipt, 1)


def receive_typed_in(row: OpenOrder, *, by: User, is_counted: bool = False) -> None:
    """An open order that was typed in has come. Its units join the stock, and its row goes. Its money stays spent.

    Args:
        row: The open order. Where plans begin on the start date, it must be one of the first period.
        by: A buyer.
        is_counted: Whether the stock already has these units, because it was counted after they came.
    """
    workspace = row.workspace
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        current = typed_in_orders(workspace).filter(pk=row.pk).first()
        if current is None:
            raise Conflict("This order is no longer awaited, so the stock was left as it is.")
        code = current.product.code
        moment = Moment.for_a_new_plan(workspace)
        if moment is None and current.period > 1:
            raise Conflict("This order is for a later period. Say that it has arrived when you start the next one.")
        if moment and not is_counted:
            on_hand = stock_on_hand(workspace, moment, [current.product_id])[code].on_hand
            record_counts(workspace, [Counted(code, on_hand + current.quantity, timezone.localdate())], by=by)
        elif not is_counted:
            add_to_opening_stock(workspace, code, current.quantity)
        settings = Settings.of(workspace)
        offers = StoredOffers(workspace, settings, [current.product_id])
        charged_on = settings.calendar_or_today.start(current.period)
        workspace.receivedopenorder_set.create(
            product_name=str(current.product),
            supplier_name=str(current.supplier),
            quantity=current.quantity,
            product_id=current.product_id,
            received_on=timezone.localdate(),
            charged_on=charged_on,
            spend=spend_of(current, settings, offers),
            supplier_id=current.supplier_id,
            due_date=current.due_date or charged_on,
            value=value_of(current, settings, offers),
        )
        current.delete()


def fault_of(line: OrderLine, came: Came, tolerance: Decimal = ZERO) -> str | None:
    """`tolerance` is the share of the ordered units that may be accepted on top of them."""
    if not 0 <= came.rejected <= came.delivered <= 10**12:
        return "the units rejected are part of those delivered, so they cannot be more."
    if not came.delivered:
        return "give the units that came of this lot."
    if not line.outstanding:
        return "nothing more is awaited of this line."
    most = math.floor(line.quantity * (1 + tolerance)) - line.accepted - line.returned_sound
    most = max(most, line.outstanding)
    if came.delivered - came.rejected > most:
        allowed = f", and at most {most:,} can be accepted" if most > line.outstanding else ""
        return f"only {line.outstanding:,} are still awaited{allowed}. Reject the surplus, or revise the order."
    return None


def _fault_of_lot(line: OrderLine, came: Came, day: date, blocks: Collection[tuple[int, str]]) -> str | None:
    if came.delivered == came.rejected:
        return None
    if (line.product_id, came.lot) in blocks:
        return f"lot {came.lot} is blocked. Reject these units."
    if came.expires and came.expires < day:
        return f"it expired on {day_text(came.expires)}. Reject these units, or correct the date."
    return None


def reverse_receipt(receipt: Receipt, reason: str, *, by: User) -> None:
    """Take back a wrong receipt or return. A receipt's units are awaited again, and leave the stock."""
    with working_on(receipt.order, by):
        receipt.refresh_from_db(fields=["reversed_by"])
        if receipt.reversed_by_id:
            raise Conflict("This receipt is reversed already.")
        receipt.reversed_by = by
        receipt.reason = checked_text("reason", reason)
        receipt.save(update_fields=["reversed_by", "reason"])
        for part in receipt.lines.select_related("line"):
            if part.accepted > part.line.accepted:
                raise Conflict(f"Some of this {part.line.product_name} has been returned. Reverse that return first.")
            if part.accepted < 0 and not part.withdrawn and part.line.outstanding < -part.accepted:
                raise Conflict(
                    f"The {part.line.product_name} has been replaced or given up since, so this return stands."
                )
            _add(part, -1)
        _mend_opening_stock(receipt, -1)


def _mend_opening_stock(receipt: Receipt, sign: int) -> None:
    workspace = receipt.workspace
    start = Settings.of(workspace).calendar_or_today.start(1)
    if not arrivals.was_carried_over(receipt, start):
        return
    codes = arrivals.Codes(workspace)
    counts = arrivals.counts_in_opening_stock(workspace, start)
    for part in receipt.lines.select_related("line"):
        code = codes.product(part.line)
        if not arrivals.is_in_count(receipt, counts.get(code)):
            add_to_opening_stock(workspace, code, sign * part.accepted)


def expect(order: PurchaseOrder, day: date, line_ids: Collection[int] | None = None, *, by: User) -> None:
    """Give awaited lines a new expected day, which plans then count on. The supplier is still measured by the due date.

    `line_ids` are ids of the order's lines. None stands for all lines that are awaited.
    """
    with working_on(order, by):
        check_day("expected_on", day, order)
        order.lines.filter(pk__in=_awaited(order, line_ids)).update(expected_on=day)


def close_short(order: PurchaseOrder, reason: str, line_ids: Collection[int] | None = None, *, by: User) -> None:
    """Record that the awaited units will not come, so that the next plan makes up for them.

    `line_ids` are ids of the order's lines. None stands for all lines that are awaited.
    """
    with working_on(order, by):
        lines = order.lines.filter(pk__in=_awaited(order, line_ids))
        lines.update(ending=OrderLine.Ending.CLOSED, reason=checked_text("reason", reason))


def cancel_order(order: PurchaseOrder, reason: str, *, by: User) -> None:
    """Cancel an order of which nothing has come. The plan's lines can then be issued again."""
    with working_on(order, by):
        require_open(order)
        if order.receipts.filter(reversed_by=None).exists() or order.lines.exclude(ending="").exists():
            raise Conflict("Part of this order has come or was closed, so it cannot be cancelled. Close it short.")
        order.lines.update(ending=OrderLine.Ending.CANCELLED, reason=checked_text("reason", reason))


def check_day(name: str, day: date, order: PurchaseOrder) -> None:
    if day < order.issued_on or day.year not in YEARS:
        raise BadField(name, f"must lie from {day_text(order.issued_on)} to the year {YEARS[-1]}.")


def require_open(order: PurchaseOrder) -> None:
    if order.state != PurchaseOrder.State.OPEN:
        raise Conflict(f"{order} is {order.get_state_display().lower()}, so nothing more is awaited.")


def lines_of(order: PurchaseOrder, ids: Collection[int]) -> list[OrderLine]:
    lines = list(order.lines.filter(pk__in=ids).order_by("pk"))
    if not ids:
        raise BadInput(["Give at least one line, with its units."])
    if len(lines) < len(set(ids)):
        raise BadField("lines", "not all of them are lines of this order.")
    return lines


def _awaited(order: PurchaseOrder, ids: Collection[int] | None) -> list[int]:
    require_open(order)
    lines = order.lines.filter(AWAITED) if ids is None else lines_of(order, ids)
    if not all(line.outstanding for line in lines):
        raise Conflict("Nothing more is awaited of one of these lines.")
    return [line.pk for line in lines]


def _add(part: ReceiptLine, sign: int) -> None:
    sums = {name: F(name) + sign * getattr(part, name) for name in LINE_SUMS}
    OrderLine.objects.filter(pk=part.line_id).update(**sums)
