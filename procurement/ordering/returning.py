"""Goods that were accepted go back to their supplier."""

from collections.abc import Mapping
from datetime import date

from django.db.models import Min

from optimizer.errors import BadInput
from procurement.accounts.access import BadField
from procurement.accounts.models import User
from procurement.catalog.models import Settings
from procurement.ledger.blocks import blocks_of
from procurement.ledger.models import OrderLine, PurchaseOrder, Receipt, ReceiptLine
from procurement.ledger.moment import last_count_id
from procurement.ordering.receiving import book, check_day, lines_of, working_on
from procurement.ordering.validation import check_past, checked_text
from procurement.periods import day_text


def return_goods(
    order: PurchaseOrder,
    day: date,
    units: Mapping[int, int],
    reason: str,
    *,
    by: User,
    is_faulty: bool = True,
    replaced_on: date | None = None,
    revision: int | None = None,
) -> Receipt:
    """Record a return. Its units leave the stock on that day.

    Args:
        order: An order of which something has come.
        day: The day on which the goods left.
        units: By the id of the order's line.
        reason: Why they go back.
        by: A buyer.
        is_faulty: Faulty goods count as rejected in the supplier's rates. Sound ones change no rate.
        replaced_on: The day on which replacements are expected. With None they are credited, which frees the budget.
        revision: The order's revision as the user saw it. If the order has changed since, nothing is stored.
    """
    workspace = order.workspace
    with working_on(order, by, revision):
        check_past("returned_on", day)
        lines = lines_of(order, [pk for pk, count in units.items() if count])
        faults = {line: _fault_of(line, units[line.pk], day, is_replaced=bool(replaced_on)) for line in lines}
        if any(faults.values()):
            raise BadInput(f"{line.product_name}: {fault}" for line, fault in faults.items() if fault)
        if replaced_on and not is_faulty:
            raise BadField("replaced_on", "only faulty goods are replaced. Leave it blank for sound ones.")
        start = Settings.of(workspace).calendar_or_today.start(1)
        is_past = day < start and workspace.roll_set.filter(to_date=start).exists()
        receipt = order.receipts.create(
            workspace=workspace,
            received_on=day,
            is_return=True,
            note=checked_text("reason", reason),
            by=by,
            horizon_start=day if is_past else start,
            last_count=last_count_id(workspace),
        )
        book(receipt, [_part(line, units[line.pk], is_faulty, is_replaced=bool(replaced_on)) for line in lines])
        if replaced_on:
            check_day("replaced_on", replaced_on, order)
            # A line of which more is awaited anyway is taken to come whole, on the later of the two days.
            for line in lines:
                expected_on = max(replaced_on, line.expected_on) if line.outstanding else replaced_on
                order.lines.filter(pk=line.pk).update(expected_on=expected_on)
    return receipt


def _fault_of(line: OrderLine, units: int, day: date, *, is_replaced: bool) -> str | None:
    if not 0 < units <= line.accepted:
        return f"{line.accepted:,} were accepted, so no more than that can go back."
    if is_replaced and line.ending:
        return "this line is closed, so nothing is awaited as a replacement. Return the goods for credit."
    standing = line.receipt_lines.filter(receipt__reversed_by=None, accepted__gt=0)
    first_day = standing.aggregate(first=Min("receipt__received_on"))["first"]
    return f"it came only on {day_text(first_day)}." if day < first_day else None


def _part(line: OrderLine, units: int, is_faulty: bool, *, is_replaced: bool) -> ReceiptLine:
    """Units beyond those that are owed were a surplus, which nobody awaits again.

    The units are taken to be of a lot that is blocked, if the line brought one, and otherwise of its latest.
    """
    blocks = blocks_of(line.workspace, [line.product_id])
    came = line.receipt_lines.filter(receipt__reversed_by=None, accepted__gt=0)
    source = max(came, key=lambda part: ((line.product_id, part.lot) in blocks, part.pk))
    surplus = max(0, line.accepted - (line.quantity - line.withdrawn))
    return ReceiptLine(
        line=line,
        accepted=-units,
        rejected=units if is_faulty else 0,
        returned_sound=0 if is_faulty else units,
        withdrawn=0 if is_replaced else max(0, units - surplus),
        lot=source.lot,
        expires=source.expires,
    )
