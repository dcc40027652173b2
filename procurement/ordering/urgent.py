"""An order that a buyer raises by hand, because it cannot wait for a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from optimizer.errors import BadInput
from optimizer.money import ZERO, exact
from optimizer.plan import Kind
from optimizer.problem import Offer
from procurement.accounts.access import BadField, Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.errors import quoted
from procurement.catalog.models import Product, Settings, Supplier
from procurement.currencies import round_money
from procurement.ledger.arrivals import Codes
from procurement.ledger.models import OrderRequest, PurchaseOrder
from procurement.ordering.issuing import Terms, checked_terms, order_line, store_order
from procurement.ordering.present import Present
from procurement.ordering.request_check import RequestCheck, RequestedLine
from procurement.ordering.submitting import requested_lines, submit
from procurement.ordering.validation import checked_text

ACTION = "raise an urgent order"
KINDS: tuple[Kind, ...] = ("regular", "emergency")


class Needed(NamedTuple):
    product: str
    quantity: int
    kind: Kind = "regular"


@dataclass(frozen=True)
class Source:
    """One way to get a product, if it is ordered today."""

    supplier: Supplier
    kind: Kind
    offer: Offer
    arrives_on: date
    unit_price: Decimal
    # Why even its smallest line would be held back. Blank if it would not.
    fault: str = ""

    @property
    def smallest(self) -> int:
        pack = self.offer.pack_size
        return max(1, -(-self.offer.min_order // pack)) * pack


def sources_of(product: Product) -> list[Source]:
    """The soonest first, and of those the cheapest. Those that the check would hold back come last."""
    present = Present(product.workspace, Codes(product.workspace), [product.code])
    sources = []
    for supplier in present.suppliers.values():
        for kind in KINDS:
            if source := _source(present, supplier, Needed(product.code, 1, kind)):
                line = _line(product, source, source.smallest)
                try:
                    RequestCheck(supplier, [line], present.settings.currency).require_passed()
                except BadInput as error:
                    source = replace(source, fault=error.problems[0].removeprefix(f"{product}: "))
                sources.append(source)
    return sorted(sources, key=lambda each: (bool(each.fault), each.arrives_on, each.unit_price))


@exact
def raise_urgent_order(
    workspace: Workspace, supplier: str, needs: Sequence[Needed], reason: str, terms: Terms, *, by: User
) -> OrderRequest:
    """Ask for an order at today's prices, due as soon as it can come. Its last approval issues it.

    Args:
        workspace: It needs a start date.
        supplier: The supplier's code.
        needs: The lines, each with a product's code.
        reason: Why it cannot wait for a plan. The approvers read it.
        terms: What the order says beyond its lines.
        by: A buyer.

    Raises:
        BadInput: The check holds a line back, as for the budget or the supplier's capacity.
    """
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        if Settings.of(workspace).start_date is None:
            raise Conflict("An order needs due dates. Set the start date first.")
        reason = checked_text("reason", reason)
        terms = checked_terms(terms)
        present = Present(workspace, Codes(workspace), [need.product for need in needs])
        if supplier not in present.suppliers:
            raise BadField("supplier", f"{quoted(supplier)} is not in suppliers.")
        if not needs or len({(need.product, need.kind) for need in needs}) < len(needs):
            raise BadField("lines", "give at least one line, and each product once.")
        seller = present.suppliers[supplier]
        lines = [_priced(present, seller, need, terms.not_before) for need in needs]
        currency = present.settings.currency
        RequestCheck(seller, lines, currency).require_passed(whole_order=True)
        request = OrderRequest(
            kind=OrderRequest.Kind.URGENT,
            currency=currency,
            net=sum((round_money(line.amount, currency) for line in lines), ZERO),
            delivery_address=terms.delivery_address,
            tax_rate=terms.tax_rate,
            note=terms.note,
        )
        return submit(request, seller, lines, reason, by)


def issue(request: OrderRequest) -> PurchaseOrder:
    """Check an approved request again, and issue its order. The caller holds the workspace's lock."""
    workspace = request.workspace
    supplier = workspace.supplier_set.filter(pk=request.supplier_id).first()
    if supplier is None:
        raise BadInput([f"{request.supplier_name} has been removed."])
    check = RequestCheck(supplier, requested_lines(request), request.currency)
    check.require_passed(whole_order=True)
    units = dict(workspace.product_set.filter(pk__in=check.present.product_ids).values_list("code", "unit"))
    lines = [order_line(check.present, each, units[each.line.product], request.currency) for each in check.candidates]
    order = PurchaseOrder(supplier_name=str(supplier), currency=request.currency)
    terms = Terms(request.delivery_address, request.tax_rate, request.note)
    return store_order(order, supplier, lines, terms, request.by)


def _priced(present: Present, supplier: Supplier, need: Needed, not_before: date | None) -> RequestedLine:
    product = present.workspace.product_set.filter(code=need.product).first()
    if product is None:
        raise BadField("product", f"{quoted(need.product)} is not in products.")
    if not 0 < need.quantity <= 10**9:
        raise BadField("quantity", "must be from 1 to 1,000,000,000.")
    source = _source(present, supplier, need, not_before)
    if source is None:
        raise BadInput([f"{supplier} takes no {need.kind} order for {product} that is due within the planned periods."])
    return _line(product, source, need.quantity)


def _source(present: Present, supplier: Supplier, need: Needed, not_before: date | None = None) -> Source | None:
    offer = present.offers.get(need.product, supplier.code, present.period_of(not_before or present.today))
    if offer is None:
        return None
    day = max(present.earliest_arrival(offer, need.kind), not_before or date.min)
    period = present.period_of(day)
    offer = present.offers.get(need.product, supplier.code, period)
    if offer is None:
        return None
    terms, _ = present.terms(offer, need.product, supplier.code, period, day)
    price = terms.price(need.kind, max(need.quantity, offer.min_order))
    return None if price is None else Source(supplier, need.kind, offer, day, price)


def _line(product: Product, source: Source, quantity: int) -> RequestedLine:
    return RequestedLine(product.pk, str(product), source.kind, quantity, source.unit_price, source.arrives_on)
