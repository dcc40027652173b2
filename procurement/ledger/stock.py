"""The stock as it stands: the last count, plus the receipts since, less the use since."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

from procurement.accounts.models import Workspace
from procurement.catalog.models import Settings
from procurement.ledger import arrivals
from procurement.ledger.models import ReceiptLine, StockCount
from procurement.ledger.moment import Moment
from procurement.periods import Calendar

MAX_UNITS = 10**9
# Keeps a stock that is whole but for floating point from losing a unit.
ROUNDING_SLACK = 1e-6


@dataclass(frozen=True)
class StockLevel:
    on_hand: int
    # The count that it rests on. None where it rests on the opening stock of the start date.
    count: StockCount | None
    # Since then.
    received: int
    used: int


def stock_on_hand(
    workspace: Workspace, moment: Moment, product_ids: Collection[int] | None = None
) -> dict[str, StockLevel]:
    """By product code, the stock at the start of the moment's day, with that day's receipts and counts.

    Suppose 500 were counted on 1 March, 200 came on 10 March, and March is expected to use 310. On 21 March there
    are then 500 + 200 - 200. A period's recorded usage takes the place of its expected use. Use that finds the shelf
    empty is lost, and is not taken from a later receipt.

    Args:
        workspace: It needs a start date.
        moment: Later counts and receipts are left out.
        product_ids: None stands for all products.
    """
    calendar = Settings.of(workspace).calendar_or_today
    start = calendar.start(1)
    products = workspace.product_set.all() if product_ids is None else workspace.product_set.filter(pk__in=product_ids)
    lookups = {} if product_ids is None else {"product__in": product_ids}
    latest = arrivals.latest_counts(workspace, pk__lte=moment.last_count, **lookups)
    in_opening_stock = arrivals.counts_in_opening_stock(workspace, start)
    counts = arrivals.counts_to_build_on(latest, in_opening_stock, start)
    receipts = _receipts(workspace, moment, start, counts, in_opening_stock, product_ids)
    earliest = min([start, *(count.counted_on for count in counts.values())])
    use = _UseByPeriod(workspace, calendar, earliest, moment.day, product_ids)

    levels = {}
    for pk, code, opening_stock in products.values_list("pk", "code", "opening_stock"):
        count = counts.get(code)
        first_stock = count.quantity if count else opening_stock
        stock = float(first_stock)
        day = count.counted_on if count else start
        for received_on, units in [*sorted(receipts[code], key=lambda each: (each[0], -each[1])), (moment.day, 0)]:
            if received_on > day:
                stock = max(0.0, stock - use.between(pk, day, received_on))
                day = received_on
            stock = max(0.0, stock + units)
        on_hand = math.floor(stock + ROUNDING_SLACK)
        received = sum(units for _, units in receipts[code])
        levels[code] = StockLevel(min(on_hand, MAX_UNITS), count, received, first_stock + received - on_hand)
    return levels


def _receipts(
    workspace: Workspace,
    moment: Moment,
    start: date,
    counts: Mapping[str, StockCount],
    in_opening_stock: Mapping[str, StockCount],
    product_ids: Collection[int] | None,
) -> defaultdict[str, list[tuple[date, int]]]:
    """By product code, each day and its units, of what came after its count or is not in its opening stock."""
    codes = arrivals.Codes(workspace)
    parts: list[ReceiptLine] = []
    uncounted = {code for code, pk in codes.product_ids.items() if product_ids is None or pk in product_ids} - {*counts}
    if uncounted:
        since_the_start = arrivals.received_since(workspace, start, codes, in_opening_stock)
        parts += [part for part in since_the_start if codes.product(part.line) in uncounted]
    if counts:
        earliest = min(count.counted_on for count in counts.values())
        for part in arrivals.standing(workspace).filter(receipt__received_on__gte=earliest):
            count = counts.get(codes.product(part.line))
            if count and not arrivals.is_in_count(part.receipt, count):
                parts.append(part)
    by_product = defaultdict(list)
    for part in parts:
        if part.receipt_id <= moment.last_receipt:
            by_product[codes.product(part.line)].append((part.receipt.received_on, part.accepted))
    return by_product


class _UseByPeriod:
    def __init__(
        self, workspace: Workspace, calendar: Calendar, first: date, last: date, product_ids: Collection[int] | None
    ) -> None:
        self.calendar = calendar
        # Before the start date nothing is expected. Once that date has come, the first period's rate stands in.
        self.has_started = last >= calendar.start(1)
        lookups = {} if product_ids is None else {"product__in": product_ids}
        demand = workspace.demand_set.filter(period__lte=calendar.period_at(last), **lookups)
        self.expected = {(pk, period): mean for pk, period, mean in demand.values_list("product", "period", "mean")}
        self.recorded: dict[int, dict[int, float]] = {}
        # Usage is recorded for whole periods, so it can matter only once a period has ended.
        if calendar.period_at(first) < calendar.period_at(last):
            self.recorded = {
                usage.product_id: usage.by_period(calendar) for usage in workspace.usage_set.filter(**lookups)
            }

    def between(self, product_id: int, first: date, end: date) -> float:
        """From the start of the day `first` to the start of the day `end`, with use even over each period's days."""
        calendar = self.calendar
        units = 0.0
        for period in range(calendar.period_at(first), calendar.period_at(end) + 1):
            start = calendar.start(period)
            following = calendar.start(period + 1)
            days = (min(end, following) - max(first, start)).days
            units += self._in_period(product_id, period) * days / (following - start).days
        return units

    def _in_period(self, product_id: int, period: int) -> float:
        recorded = self.recorded.get(product_id, {}).get(period)
        if recorded is not None:
            return recorded
        return float(self.expected.get((product_id, max(1, period)), 0)) if self.has_started else 0.0
