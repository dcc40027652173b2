"""Find a lot: how much of it is in stock, where it came from, and whether it is blocked."""

from dataclasses import dataclass, field
from datetime import date

from django.db.models import TextField
from django.db.models.functions import Cast

from procurement.accounts.models import Workspace
from procurement.catalog.models import Product
from procurement.ledger.arrivals import standing
from procurement.ledger.blocks import blocks_of
from procurement.ledger.case import one_moment
from procurement.ledger.models import ReceiptLine, WriteOff
from procurement.ledger.moment import Moment
from procurement.ledger.stock import stock_on_hand
from procurement.ordering.writing_off import still_blocked


@dataclass
class Trace:
    product: Product
    lot: str
    expires: date | None = None
    # By the estimate.
    in_stock: int = 0
    # Receipts and returns, the earliest first.
    parts: list[ReceiptLine] = field(default_factory=list)
    first_counted_on: date | None = None
    block: WriteOff | None = None

    @property
    def set_aside(self) -> int:
        return still_blocked(self.block) if self.block else 0


def trace_lots(workspace: Workspace, search: str) -> list[Trace]:
    """The lots whose number contains `search`, used up or not. With no search, the lots that are blocked."""
    search = search.strip().upper()
    with one_moment():
        products = workspace.product_set.in_bulk()
        traces: dict[tuple[int, str], Trace] = {}

        def trace(product_id: int, lot: str, expires: date | None) -> Trace:
            found = traces.setdefault((product_id, lot), Trace(products[product_id], lot))
            found.expires = found.expires or expires
            return found

        for (product_id, lot), block in blocks_of(workspace).items():
            if search in lot and product_id in products:
                trace(product_id, lot, block.expires).block = block
        lots = [search] if search else [lot for _, lot in traces]

        def is_wanted(product_id: int, lot: str) -> bool:
            return product_id in products and (search in lot if search else (product_id, lot) in traces)

        for text in lots:
            for part in standing(workspace).filter(lot__contains=text).exclude(accepted=0).order_by("pk"):
                if is_wanted(part.line.product_id, part.lot):
                    found = trace(part.line.product_id, part.lot, part.expires)
                    found.parts += [] if part in found.parts else [part]
            counts = workspace.stockcount_set.alias(text=Cast("lots", TextField())).filter(text__contains=text)
            for count in counts.order_by("-counted_on"):
                for each in count.in_lots:
                    if is_wanted(count.product_id, each.lot):
                        trace(count.product_id, each.lot, each.expires).first_counted_on = count.counted_on
            for product_id, lot in workspace.lot_set.filter(lot__icontains=text).values_list("product", "lot"):
                if is_wanted(product_id, lot.upper()):
                    trace(product_id, lot.upper(), None)
        levels = stock_on_hand(workspace, Moment.now(workspace), {product_id for product_id, _ in traces})
    for found in traces.values():
        held = [each for each in levels[found.product.code].lots if each.lot == found.lot]
        found.in_stock = sum(each.quantity for each in held)
        found.expires = found.expires or next((each.expires for each in held), None)
    return sorted(traces.values(), key=lambda each: (each.lot != search, each.lot, str(each.product)))
