"""Turn lines of the approved plan into one purchase order for each supplier."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import count

from django.db.models import Max
from django.utils import timezone

from optimizer.errors import BadInput
from optimizer.money import ZERO, exact
from optimizer.text import some_of
from procurement.accounts.access import BadField, Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.columns import YEARS
from procurement.catalog.models import Settings, Supplier
from procurement.currencies import round_money
from procurement.ledger.models import MAX_ADDRESS, OrderLine, OrderSettings, PurchaseOrder
from procurement.ordering import approved
from procurement.ordering.line_check import ToOrder
from procurement.ordering.minimums import baskets_of
from procurement.ordering.present import Present
from procurement.ordering.unordered import Unordered, held_back_sentences
from procurement.ordering.validation import checked_text
from procurement.planning.integrity import stored_digest
from procurement.planning.models import Plan, Snapshot
from procurement.webhooks.outbox import emit

ACTION = "issue orders"
MAX_REASONS = 10


@dataclass(frozen=True)
class Terms:
    delivery_address: str
    tax_rate: Decimal = ZERO
    note: str = ""
    # No line is due before this day.
    not_before: date | None = None


def why_no_orders(plan: Plan) -> str | None:
    if plan.state != Plan.State.APPROVED:
        return f"Orders are issued from the approved plan only, and {plan} is {plan.state}."
    if Settings.of(plan.workspace).start_date is None:
        return "An order needs due dates. Set the start date first."
    return None


def issue_orders(plan: Plan, line_ids: Collection[int] | None, terms: Terms, *, by: User) -> list[PurchaseOrder]:
    """Issue one purchase order for each supplier of the lines.

    Args:
        plan: The approved plan.
        line_ids: Ids of the plan's lines. If the check holds one of them back, none is ordered. None stands for all
            lines that are due and pass the check.
        terms: What the orders say beyond their lines.
        by: A buyer.
    """
    with workspace_lock(plan.workspace, by):
        require_role(by, plan.workspace, Role.BUYER, ACTION)
        plan.refresh_from_db(fields=["state"])
        if reason := why_no_orders(plan):
            raise Conflict(reason)
        terms = checked_terms(terms)
        unordered = Unordered(plan)
        chosen = _choose(unordered, line_ids)
        if terms.not_before:
            chosen = _postponed(unordered, chosen, terms.not_before)
        for basket in baskets_of(unordered.present, chosen, placed_today=True):
            if basket.missing and not all(unordered.is_pin(each.line) for each in basket.lines):
                raise BadInput([f"Nothing was issued, because {basket.complaint}. Leave fewer of its lines out."])
        if stored_digest(plan) != plan.digest:
            raise Conflict("This plan was altered after it was made, so nothing is ordered from it. Tell an auditor.")
        return _store(unordered, chosen, terms, by)


def checked_terms(terms: Terms) -> Terms:
    if not 0 <= terms.tax_rate <= 1:
        raise BadField("tax_rate", "must be from 0 to 100%.")
    if terms.not_before and terms.not_before.year not in YEARS:
        raise BadField("not_before", f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
    address = checked_text("delivery_address", terms.delivery_address, MAX_ADDRESS)
    return replace(terms, delivery_address=address, note=checked_text("note", terms.note, MAX_ADDRESS, required=False))


def _choose(unordered: Unordered, line_ids: Collection[int] | None) -> list[ToOrder]:
    if line_ids is None:
        chosen = unordered.due()
        held = unordered.due_but_held()
    else:
        wanted = set(line_ids)
        chosen = [each for each in unordered.lines if each.line.pk in wanted]
        held = [each for each in unordered.held if each.line.pk in wanted]
        if len(chosen) + len(held) < len(wanted):
            raise Conflict("Some of these lines are ordered already, or cannot be ordered. Nothing was issued.")
    reasons = held_back_sentences(held)[:MAX_REASONS]
    if line_ids is not None and held:
        raise Conflict(" ".join(["Nothing was issued.", *reasons]))
    if not chosen:
        elsewhere = unordered.placement.ordered_elsewhere.items()
        if names := [f"{line.product_name} ({order.reference or 'an open order'})" for line, order in elsewhere]:
            reasons.append(f"Already ordered in another way: {some_of(names)}.")
        raise Conflict(" ".join(["No line is due to be ordered.", *reasons]))
    return chosen


def _postponed(unordered: Unordered, chosen: Sequence[ToOrder], day: date) -> list[ToOrder]:
    """A later day can take a line into another period, whose need and budget must then allow it."""
    later = [replace(each, due_date=max(each.due_date, day)) for each in chosen]
    # These lines are placed together and today, whatever day the plan had for each.
    for line, hold in unordered.check.holds(
        [replace(each, order_by=unordered.present.today) for each in later]
    ).items():
        raise BadField("not_before", f"with that day, {line.product_name} is held back, because {hold.reason}.")
    return later


@exact
def net_amount(lines: Iterable[ToOrder], currency: str) -> Decimal:
    """Each line is rounded by itself, so that the amounts on an order add up."""
    return sum((round_money(each.line.amount, currency) for each in lines), ZERO)


def in_cents(amount: Decimal) -> Decimal:
    """For programs that call it. Orders themselves are rounded to their currency's own decimals."""
    return round_money(amount, None)


def currency_of(unordered: Unordered) -> str:
    """A plan that was made before there was a currency takes the one that has been set since."""
    return unordered.plan.currency or str(unordered.present.settings.currency)


@exact
def _store(unordered: Unordered, chosen: Sequence[ToOrder], terms: Terms, by: User) -> list[PurchaseOrder]:
    plan = unordered.plan
    currency = currency_of(unordered)
    emails = approved.approved_emails(plan)
    units = {row["product"]: row["unit"] for row in Snapshot.read_rows(plan.snapshot_id, "products")}
    by_supplier = defaultdict(list)
    for each in chosen:
        by_supplier[each.line.supplier].append(each)

    orders = []
    for code, lines in sorted(by_supplier.items()):
        supplier = unordered.present.suppliers[code]
        net = net_amount(lines, currency)
        differences = [
            approved.email_difference(plan, emails[code], supplier.email),
            approved.tax_difference(terms.tax_rate, net, round_money(net * terms.tax_rate, currency), currency),
            *approved.date_differences(plan, lines),
            *dict.fromkeys(unordered.replaced_orders.get(each.line.product) for each in lines),
        ]
        order_lines = [order_line(unordered.present, each, units[each.line.product], currency) for each in lines]
        for each, line in zip(lines, order_lines, strict=True):
            line.plan_line = each.line
            line.was_pinned = unordered.is_pin(each.line)
        order = PurchaseOrder(
            plan=plan,
            supplier_name=lines[0].line.supplier_name,
            currency=currency,
            differences=[sentence for sentence in differences if sentence],
        )
        orders.append(store_order(order, supplier, order_lines, terms, by))
    return orders


@exact
def store_order(
    order: PurchaseOrder,
    supplier: Supplier,
    lines: Sequence[OrderLine],
    terms: Terms,
    by: User,
    day: date | None = None,
) -> PurchaseOrder:
    """Give an unsaved order its number, its parties and its sums, and store it as issued today or on `day`."""
    workspace = supplier.workspace
    ours = OrderSettings.of(workspace)
    order.workspace = workspace
    order.number = _free_number(workspace)
    order.code = _order_code(workspace, order.number)
    order.supplier_id = supplier.pk
    order.supplier_code = supplier.code
    order.supplier_address = supplier.address
    order.buyer_name = workspace.name
    order.buyer_address = ours.address
    order.bill_to = ours.bill_to
    order.payment_terms = supplier.payment_terms or ours.payment_terms
    order.delivery_address = terms.delivery_address
    order.note = terms.note
    order.tax_rate = terms.tax_rate
    order.issued_on = day or timezone.localdate()
    order.by = by
    add_up(order, lines)
    order.save()
    for line in lines:
        line.order = order
    OrderLine.objects.bulk_create(lines)
    emit(workspace, "order.issued", order=order.code, supplier=supplier.code, plan=order.plan_id, by=by.username)
    return order


@exact
def add_up(order: PurchaseOrder, lines: Iterable[OrderLine]) -> None:
    order.net = sum((line.amount for line in lines), ZERO)
    order.tax = round_money(order.net * order.tax_rate, order.currency)


def order_line(present: Present, each: ToOrder, unit: str, currency: str) -> OrderLine:
    """Unsaved, and of no order and no plan yet."""
    line = each.line
    assert each.offer is not None, "the check holds back a line that has no offer"
    return OrderLine(
        workspace=present.workspace,
        product_id=present.codes.product_ids[line.product],
        product_code=line.product,
        product_name=line.product_name,
        unit=unit,
        supplier_sku=line.supplier_sku,
        kind=line.kind,
        quantity=line.quantity,
        pack_size=each.offer.pack_size,
        unit_price=line.unit_price,
        transport_cost=each.offer.transport_cost,
        amount=round_money(line.amount, currency),
        was_pinned=False,
        planned_for=each.planned_for,
        due_date=each.due_date,
        expected_on=each.due_date,
    )


def _free_number(workspace: Workspace) -> int:
    """An open order that bears the code of a purchase order is taken for that order, so such codes are passed over."""
    last: int = workspace.purchaseorder_set.aggregate(last=Max("number", default=0))["last"]
    taken = set(workspace.openorder_set.values_list("order", flat=True))
    return next(number for number in count(last + 1) if _order_code(workspace, number) not in taken)


def _order_code(workspace: Workspace, number: int) -> str:
    return f"{workspace.slug.upper()}-{number:05}"
