"""What an order's documents say above its lines."""

from dataclasses import dataclass

from procurement.accounts.models import User
from procurement.approvals.review import Review
from procurement.catalog.models import Supplier
from procurement.ledger.models import OrderRequest, OrderRevision, OrderSettings, PurchaseOrder
from procurement.ordering.submitting import approvers_of
from procurement.periods import day_text


@dataclass(frozen=True)
class Head:
    supplier_address: str
    buyer_address: str
    bill_to: str
    payment_terms: str
    approvers: list[User]
    # As they stand today. The supplier is None if it has been removed.
    supplier: Supplier | None
    ours: OrderSettings

    @property
    def missing(self) -> list[str]:
        facts = {
            "the supplier's address": self.supplier_address,
            "your own address": self.buyer_address,
            "payment terms": self.payment_terms,
        }
        return [name for name, value in facts.items() if not value]


def head_of(order: PurchaseOrder) -> Head:
    """What was blank on issuing is taken as it stands today, so that it can be filled in before the order is sent."""
    supplier = order.workspace.supplier_set.filter(pk=order.supplier_id).first()
    ours = OrderSettings.of(order.workspace)
    buyer_address = order.buyer_address or ours.address
    approvers = Review(order.plan).approvers if order.plan else []
    for request in order.requests.filter(state=OrderRequest.State.APPROVED).order_by("pk"):
        approvers += approvers_of(request)
    return Head(
        supplier_address=order.supplier_address or (supplier.address if supplier else ""),
        buyer_address=buyer_address,
        bill_to=order.bill_to or ours.bill_to or buyer_address,
        payment_terms=order.payment_terms or (supplier.payment_terms if supplier else "") or ours.payment_terms,
        approvers=list(dict.fromkeys(approvers)),
        supplier=supplier,
        ours=ours,
    )


def name_of(user: User) -> str:
    return user.get_full_name() or user.username


def revision_text(revision: OrderRevision) -> str:
    return "\n".join([f"{day_text(revision.revised_on)}: {revision.reason}", *revision.changes])
