"""Each ordered unit is in one place: in the opening stock, among the arrivals of the horizon, or written off."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.db.models import Max, Q, QuerySet

from procurement.accounts.models import Workspace
from procurement.ledger.models import AWAITED, OrderLine, Receipt, ReceiptLine, StockCount, WriteOff
from procurement.ledger.moment import Moment


@dataclass(frozen=True)
class Arrival:
    line: OrderLine
    day: date
    quantity: int
    has_come: bool = False
    lot: str = ""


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

    def of_id(self, product_id: int) -> str:
        """Blank for a product that was removed."""
        return self._products.get(product_id, "")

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


def is_since(row: WriteOff, start: date) -> bool:
    """Whether the opening stock of a horizon from `start` does not allow for the write-off."""
    return row.horizon_start >= start or row.day >= start


def was_blocked(part: ReceiptLine, write_offs: Sequence[WriteOff]) -> bool:
    """Whether the part's lot was blocked when it was entered. `write_offs` are in the order of their ids."""
    own = (row for row in write_offs if (row.product_id, row.lot) == (part.line.product_id, part.lot))
    steps = [row.kind for row in own if row.kind != WriteOff.Kind.WRITTEN_OFF and row.last_receipt < part.receipt_id]
    return steps[-1:] == [WriteOff.Kind.BLOCKED]


def received_since(
    workspace: Workspace, start: date, codes: Codes, counts: Mapping[str, StockCount]
) -> Iterator[ReceiptLine]:
    """What has come, or gone back, that the opening stock of a horizon from `start` does not allow for."""
    recent = standing(workspace).filter(Q(receipt__horizon_start__gte=start) | Q(receipt__received_on__gte=start))
    for each in recent.exclude(accepted=0).order_by("pk"):
        if not is_in_count(each.receipt, counts.get(codes.product(each.line))):
            yield each


def arrivals(workspace: Workspace, start: date | Moment, codes: Codes) -> list[Arrival]:
    """The units of purchase orders that have come since `start` and stayed, or are still awaited.

    A line that brings less than was issued is listed with no units too, so that a plan which counted on it is stale.
    """
    found, _ = _come_since(workspace, start, codes)
    first_day = start.day if isinstance(start, Moment) else start
    is_reduced = Q(ending=OrderLine.Ending.CLOSED) | Q(ending="", quantity=0)
    lines = workspace.orderline_set.filter(AWAITED | (is_reduced & Q(expected_on__gte=first_day)))
    found += [Arrival(line, line.expected_on, line.outstanding) for line in lines.prefetch_related("order")]
    return sorted(found, key=lambda arrival: (arrival.line.pk, arrival.day))


def returned_from_opening_stock(workspace: Workspace, start: date | Moment) -> Counter[str]:
    """By product code, the units that had come before `start`, and have gone back or were written off since."""
    if not (workspace.receipt_set.filter(is_return=True).exists() or workspace.writeoff_set.exists()):
        return Counter()
    return _come_since(workspace, start, Codes(workspace))[1]


def _come_since(workspace: Workspace, start: date | Moment, codes: Codes) -> tuple[list[Arrival], Counter[str]]:
    """A return takes its units off its line's latest arrivals. What those do not cover is given by product.

    Where plans begin on the start date, a write-off does the same with the arrivals of its lot.
    """
    write_offs = list(workspace.writeoff_set.order_by("pk"))
    parts: Iterable[ReceiptLine]
    if isinstance(start, Moment):
        parts = standing(workspace).filter(receipt__gt=start.last_receipt).exclude(accepted=0).order_by("pk")
    else:
        parts = received_since(workspace, start, codes, counts_in_opening_stock(workspace, start))
    by_line: defaultdict[int, list[Arrival]] = defaultdict(list)
    uncovered: Counter[str] = Counter()
    for part in parts:
        come = by_line[part.line_id]
        if part.accepted > 0:
            day = part.receipt.received_on
            if isinstance(start, Moment):
                # To a plan that counts days, an order that comes in time is no news, and keeps the expected day.
                day = max(day, part.line.expected_on)
            come.append(Arrival(part.line, day, part.accepted, has_come=True, lot=part.lot))
            continue
        returned = 0 if was_blocked(part, write_offs) else -part.accepted
        for at in reversed(range(len(come))):
            taken = min(returned, come[at].quantity)
            come[at] = replace(come[at], quantity=come[at].quantity - taken)
            returned -= taken
        uncovered[codes.product(part.line)] += returned
    found = [arrival for come in by_line.values() for arrival in come]
    lost: Counter[tuple[int, str]] = Counter()
    for row in write_offs:
        if isinstance(start, date) and is_since(row, start):
            lost[row.product_id, row.lot] += row.from_stock
    for at, arrival in enumerate(found):
        if taken := min(arrival.quantity, max(0, lost[arrival.line.product_id, arrival.lot])):
            found[at] = replace(arrival, quantity=arrival.quantity - taken)
            lost[arrival.line.product_id, arrival.lot] -= taken
    for (product_id, _), units in lost.items():
        uncovered[codes.of_id(product_id)] += units
    return found, Counter({code: units for code, units in uncovered.items() if units})
