"""Turn lines of the approved plan into one purchase order for each supplier."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import count

from django.db.models import Max

from optimizer.money import ZERO, exact
from procurement.accounts.access import BadField, Conflict, in_turn, require_role
from procurement.accounts.models import Role, User
from procurement.casefile.case import Case
from procurement.casefile.columns import YEARS
from procurement.casefile.conversion import offer_in
from procurement.ledger.models import MAX_ADDRESS, OrderLine, PurchaseOrder
from procurement.ordering.rules import checked_text
from procurement.ordering.unordered import ToOrder, Unordered
from procurement.planning.integrity import stored_digest
from procurement.planning.models import Plan
from procurement.webhooks.outbox import emit

ACTION = "issue orders"
CENT = Decimal("0.01")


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
    if plan.dated_calendar.start_date is None:
        return "An order needs due dates. Set the start date first."
    return None


def issue_orders(plan: Plan, line_ids: Collection[int] | None, terms: Terms, *, by: User) -> list[PurchaseOrder]:
    """Without `line_ids`, all lines that are due. If one of them cannot be ordered, none is."""
    with in_turn(plan.workspace, by):
        require_role(by, plan.workspace, Role.BUYER, ACTION)
        plan.refresh_from_db(fields=["state"])
        if reason := why_no_orders(plan):
            raise Conflict(reason)
        terms = _checked(terms)
        unordered, wanted = Unordered(plan), set(line_ids or ())
        chosen = unordered.due() if line_ids is None else [each for each in unordered.lines if each.line.pk in wanted]
        if len(chosen) < len(wanted):
            raise Conflict("Some of these lines are ordered already, or cannot be ordered. Nothing was issued.")
        if not chosen:
            raise Conflict("No line is due to be ordered.")
        if stored_digest(plan) != plan.digest:
            raise Conflict("This plan was altered after it was made, so nothing is ordered from it. Tell an auditor.")
        return _store(unordered, chosen, terms, by)


def _checked(terms: Terms) -> Terms:
    if not 0 <= terms.tax_rate <= 1:
        raise BadField("tax_rate", "must be from 0 to 100%.")
    if terms.not_before and terms.not_before.year not in YEARS:
        raise BadField("not_before", f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
    address = checked_text("delivery_address", terms.delivery_address, MAX_ADDRESS)
    return replace(terms, delivery_address=address, note=checked_text("note", terms.note, MAX_ADDRESS, required=False))


def in_cents(amount: Decimal) -> Decimal:
    return amount.quantize(CENT, ROUND_HALF_UP)


@exact
def _store(unordered: Unordered, chosen: Sequence[ToOrder], terms: Terms, by: User) -> list[PurchaseOrder]:
    plan, workspace = unordered.plan, unordered.workspace
    packs = _pack_sizes(plan.snapshot.case, chosen)
    units = {row["product"]: row["unit"] or "" for row in plan.snapshot.case.tables["products"]}
    by_supplier = defaultdict(list)
    for each in chosen:
        by_supplier[each.line.supplier].append(each)
    last = workspace.purchaseorder_set.aggregate(last=Max("number", default=0))["last"]
    # An open order that bears the code of a purchase order is taken for that order.
    taken, code_of = (
        set(workspace.openorder_set.values_list("order", flat=True)),
        f"{workspace.slug.upper()}-{{:05}}".format,
    )
    numbers, orders = (number for number in count(last + 1) if code_of(number) not in taken), []
    for (supplier, own), number in zip(sorted(by_supplier.items()), numbers, strict=False):
        net = sum((in_cents(each.line.amount) for each in own), ZERO)
        order = workspace.purchaseorder_set.create(
            number=number,
            code=code_of(number),
            plan=plan,
            supplier_id=unordered.codes.supplier_ids[supplier],
            supplier_code=supplier,
            supplier_name=own[0].line.supplier_name,
            buyer_name=workspace.name,
            currency=plan.currency,
            net=net,
            tax=in_cents(net * terms.tax_rate),
            issued_on=unordered.today,
            by=by,
            delivery_address=terms.delivery_address,
            tax_rate=terms.tax_rate,
            note=terms.note,
        )
        OrderLine.objects.bulk_create(
            OrderLine(
                workspace=workspace,
                order=order,
                plan_line=each.line,
                product_id=unordered.codes.product_ids[each.line.product],
                product_code=each.line.product,
                unit=units[each.line.product],
                pack_size=packs[each.line.pk],
                amount=in_cents(each.line.amount),
                was_pinned=unordered.is_pin(each.line),
                planned_for=each.planned_for,
                **dict.fromkeys(("due_date", "expected_on"), max(each.due_date, terms.not_before or date.min)),
                **{
                    name: getattr(each.line, name)
                    for name in ("product_name", "supplier_sku", "kind", "quantity", "unit_price")
                },
            )
            for each in own
        )
        orders.append(order)
        emit(workspace, "order.issued", order=order.code, supplier=supplier, plan=plan.pk, by=by.username)
    return orders


def _pack_sizes(case: Case, chosen: Sequence[ToOrder]) -> dict[int, int]:
    offers, periods, sizes = defaultdict(list), case.periods, {}
    for row in case.tables["offers"]:
        offers[row["product"], row["supplier"]].append(row)
    for line in (each.line for each in chosen):
        offer = offer_in(offers[line.product, line.supplier], line.period, periods, case.settings)
        assert offer is not None, "lines are made from offers"
        # The pack may have changed since a base plan chose this quantity.
        sizes[line.pk] = 1 if line.quantity % offer.pack_size else offer.pack_size
    return sizes
