"""Each ordered unit is in one place: in the opening stock, among the arrivals of the horizon, or written off."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Q, QuerySet

from procurement.accounts.models import Workspace
from procurement.ledger.models import AWAITED, OrderLine, Receipt, ReceiptLine, StockCount
from procurement.ledger.moment import Moment


@dataclass(frozen=True)
class Arrival:
    line: OrderLine
    day: date
    quantity: int
    has_come: bool = False


class Codes:
    """The codes that an order line's product and supplier have today.

    They are found by id, so that a new code is followed. A row that was removed keeps the code that is on the order.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.product_ids: dict[str, int] = dict(workspace.product_set.values_list("code", "pk"))
        self.supplier_ids: dict[str, int] = dict(workspace.supplier_set.values_list("code", "pk"))
        self._products = {pk: code for code, pk in self.product_ids.items()}
        self._suppliers = {pk: code for code, pk in self.supplier_ids.items()}

    def product(self, line: OrderLine) -> str:
        return self._products.get(line.product_id, line.product_code)

    def supplier(self, line: OrderLine) -> str:
        return self._suppliers.get(line.order.supplier_id, line.order.supplier_code)


def standing(workspace: Workspace) -> QuerySet[ReceiptLine]:
    """The lines of the receipts that were not reversed."""
    return workspace.receiptline_set.filter(receipt__reversed_by=None).select_related("receipt", "line__order")


def latest_counts(workspace: Workspace, **lookups: object) -> dict[str, StockCount]:
    counts = workspace.stockcount_set.filter(**lookups).select_related("product")
    return {count.product.code: count for count in counts.order_by("product", "-counted_on", "-pk").distinct("product")}


def counts_in_opening_stock(workspace: Workspace, start: date) -> dict[str, StockCount]:
    """By product code, the latest count that was known when the period from `start` was opened."""
    last = workspace.roll_set.filter(to_date__lte=start).aggregate(last=Max("last_count"))["last"]
    return latest_counts(workspace, pk__lte=last) if last else {}


def counts_to_build_on(
    latest: Mapping[str, StockCount], in_opening_stock: Mapping[str, StockCount], start: date
) -> dict[str, StockCount]:
    """Each product's latest count, unless the opening stock already rests on it and is the later figure."""
    return {
        code: count
        for code, count in latest.items()
        if count.counted_on >= start or count != in_opening_stock.get(code)
    }


def is_in_count(receipt: Receipt, count: StockCount | None) -> bool:
    """Whether the count came after the receipt. Within one day, what was entered first happened first."""
    return count is not None and (receipt.received_on, receipt.last_count) < (count.counted_on, count.pk)


def was_carried_over(receipt: Receipt, start: date) -> bool:
    """Whether a new period has started since the receipt was entered, which took its units into the opening stock."""
    return receipt.horizon_start < start and receipt.received_on < start


def received_since(
    workspace: Workspace, start: date, codes: Codes, counts: Mapping[str, StockCount]
) -> Iterator[ReceiptLine]:
    """What has come that is not in the opening stock of a horizon from `start`."""
    recent = standing(workspace).filter(Q(receipt__horizon_start__gte=start) | Q(receipt__received_on__gte=start))
    for each in recent.filter(accepted__gt=0).order_by("pk"):
        if not is_in_count(each.receipt, counts.get(codes.product(each.line))):
            yield each


def arrivals(workspace: Workspace, start: date | Moment, codes: Codes) -> list[Arrival]:
    """The units of purchase orders that have come since `start`, or are still awaited.

    A line that was closed short is listed with no units, so that a plan which counted on the line shows as stale.
    """
    if isinstance(start, Moment):
        come = standing(workspace).filter(receipt__gt=start.last_receipt, accepted__gt=0).order_by("pk")
        # To a plan that counts days, an order that comes in time is no news, and keeps the day that was expected.
        found = [
            Arrival(each.line, max(each.receipt.received_on, each.line.expected_on), each.accepted, has_come=True)
            for each in come
        ]
        start = start.day
    else:
        parts = received_since(workspace, start, codes, counts_in_opening_stock(workspace, start))
        found = [Arrival(each.line, each.receipt.received_on, each.accepted, has_come=True) for each in parts]
    lines = workspace.orderline_set.filter(AWAITED | Q(ending=OrderLine.Ending.CLOSED, expected_on__gte=start))
    found += [Arrival(line, line.expected_on, line.outstanding) for line in lines.select_related("order")]
    return sorted(found, key=lambda arrival: (arrival.line.pk, arrival.day))
