"""Stock counts, and the stock that the next period would open with."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils import timezone

from procurement.accounts.access import BadField, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.errors import quoted
from procurement.ledger import arrivals
from procurement.ledger.counts import store_counts
from procurement.ledger.lots import InLot, trimmed
from procurement.ledger.models import StockCount
from procurement.ledger.moment import Moment
from procurement.ledger.stock import MAX_UNITS, stock_on_hand
from procurement.ordering.validation import check_past, checked_lot
from procurement.periods import Calendar, day_text

ACTION = "count stock"


class Counted(NamedTuple):
    product: str
    quantity: int
    day: date
    # The parts of the quantity that are in lots. With None, the lots that were known stay, as far as it holds them.
    lots: Sequence[InLot] | None = None


def record_counts(workspace: Workspace, counts: Iterable[Counted], *, by: User) -> list[StockCount]:
    """Store all of the counts, or none. Each names a product by its code, and a day that is not in the future."""
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        ids = arrivals.Codes(workspace).product_ids
        rows = []
        all_lots = []
        counted = set()
        opened = workspace.roll_set.filter(to_date__lte=timezone.localdate()).order_by("pk").last()
        for product, quantity, day, lots in counts:
            check_past("counted_on", day)
            if opened and day < opened.to_date:
                advice = "Count again today, or change its opening stock under Data."
                raise BadField("counted_on", f"the period from {day_text(opened.to_date)} has opened since. {advice}")
            if product not in ids:
                raise BadField("product", f"{quoted(product)} is not in products.")
            if not 0 <= quantity <= MAX_UNITS:
                raise BadField("quantity", f"must be from 0 to {MAX_UNITS:,}.")
            if (product, day) in counted:
                raise BadField("product", counted_twice(product, day))
            in_lots = sum(each.quantity for each in lots or ())
            if in_lots > quantity:
                raise BadField("lots", f"those of {quoted(product)} hold {in_lots:,} units, of {quantity:,} counted.")
            counted.add((product, day))
            all_lots.append(lots and [checked_lot(each) for each in lots])
            rows.append(
                StockCount(workspace=workspace, product_id=ids[product], quantity=quantity, counted_on=day, by=by)
            )
        return store_counts(workspace, rows, all_lots)


def counted_twice(product: str, day: date) -> str:
    return f"{quoted(product)} is counted twice for {day_text(day)}. Give one count, with all of its stock added up."


@dataclass(frozen=True)
class NextStock:
    code: str
    name: str
    opening: int
    # The latest count, unless the opening stock already rests on it and it is from before this period.
    count: StockCount | None
    # Since the count or, with none, since the period opened.
    received: int
    used: int
    # What has expired or was written off, and the lots that are left by the estimate.
    lost: int = 0
    lots: Sequence[InLot] = ()

    @property
    def balance(self) -> int:
        return (self.count.quantity if self.count else self.opening) + self.received - self.used - self.lost

    @property
    def next_lots(self) -> list[InLot]:
        return trimmed(self.lots, self.next_opening)

    @property
    def next_opening(self) -> int:
        return min(MAX_UNITS, max(0, self.balance))


def next_stock(
    workspace: Workspace,
    calendar: Calendar,
    arrived: Mapping[str, int],
    arrived_after_count: Mapping[str, int],
    *,
    use_since_count: bool = False,
) -> Iterator[NextStock]:
    """The stock with which each product would open the next period.

    Args:
        workspace: Whose products are meant.
        calendar: Today's calendar, whose first period is about to end.
        arrived: By product code, the units of typed-in open orders that came before any count.
        arrived_after_count: The same, for units that came after the count.
        use_since_count: Whether to take off the use that is expected between a count and the period's end.
    """
    start = calendar.start(1)
    following = calendar.start(2)
    opening_counts = arrivals.counts_in_opening_stock(workspace, start)
    counts = arrivals.counts_to_build_on(arrivals.latest_counts(workspace), opening_counts, start)
    received = _received(workspace, calendar, counts, opening_counts)
    expected_use = dict(workspace.demand_set.filter(period=1).values_list("product", "mean"))
    levels = stock_on_hand(workspace, replace(Moment.now(workspace), day=following))
    for product in workspace.product_set.order_by("pk"):
        count = counts.get(product.code)
        use = expected_use.get(product.pk, Decimal(0))
        units = received[product.code] + arrived_after_count.get(product.code, 0)
        if count is None:
            units += arrived.get(product.code, 0)
        else:
            # A count that this period opened with, or that is older than the period, says nothing of its end.
            is_old = count == opening_counts.get(product.code) or count.counted_on < start <= timezone.localdate()
            days_left = max(0, (following - count.counted_on).days - 1) if use_since_count or is_old else 0
            use = use * days_left / (following - start).days
        level = levels[product.code]
        opening = product.opening_stock or (0 if count else level.first_stock)
        lost = level.units_expired + level.written_off
        yield NextStock(product.code, str(product), opening, count, units, math.ceil(use), lost, level.lots)


def _received(
    workspace: Workspace, calendar: Calendar, counts: Mapping[str, StockCount], opening_counts: Mapping[str, StockCount]
) -> Counter[str]:
    """By product code, the units accepted since its count or, with no count, since the period opened."""
    start = calendar.start(1)
    following = calendar.start(2)
    codes = arrivals.Codes(workspace)
    received: Counter[str] = Counter()
    for part in arrivals.received_since(workspace, start, codes, opening_counts):
        code = codes.product(part.line)
        if code not in counts and part.receipt.received_on < following:
            received[code] += part.accepted
    earliest = min((count.counted_on for count in counts.values()), default=following)
    parts = arrivals.standing(workspace).filter(receipt__received_on__gte=earliest, receipt__received_on__lt=following)
    for part in parts:
        code = codes.product(part.line)
        if code in counts and not arrivals.is_in_count(part.receipt, counts[code]):
            received[code] += part.accepted
    return received
