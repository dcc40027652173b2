"""The stock as it stands: the last count, plus the receipts since, less what was used, lost or has expired."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import NamedTuple

from optimizer.days import ONE_DAY
from procurement.accounts.models import Workspace
from procurement.casefile.shelves import last_day_of
from procurement.catalog.models import Settings
from procurement.ledger import arrivals
from procurement.ledger.lots import NO_LOT, Batch, InLot, Shelves
from procurement.ledger.models import ReceiptLine, StockCount, WriteOff
from procurement.ledger.moment import Moment
from procurement.periods import Calendar

MAX_UNITS = 10**9


@dataclass(frozen=True)
class StockLevel:
    on_hand: int
    # The count that it rests on. None where it rests on the opening stock of the start date.
    count: StockCount | None
    # Since then.
    received: int
    used: int
    # The parts of `on_hand` that are in lots, in the order of their use.
    lots: Sequence[InLot] = ()
    # Since the count too. Blocked units count as written off.
    expired: Sequence[InLot] = ()
    written_off: int = 0

    @property
    def first_stock(self) -> int:
        """That of the count, or the opening stock."""
        return self.on_hand - self.received + self.used + self.units_expired + self.written_off

    @property
    def units_expired(self) -> int:
        return sum(each.quantity for each in self.expired)


class _Movement(NamedTuple):
    day: date
    # Within a day, what was entered first happened first.
    place: tuple[int, int]
    units: int
    batch: Batch
    # None for a receipt or a return.
    write_off: WriteOff | None = None


def stock_on_hand(
    workspace: Workspace, moment: Moment, product_ids: Collection[int] | None = None
) -> dict[str, StockLevel]:
    """By product code, the stock at the start of the moment's day, with that day's receipts and counts.

    Suppose 500 were counted on 1 March, 200 came on 10 March, and March is expected to use 310. On 21 March there
    are then 500 + 200 - 200. A period's recorded usage takes the place of its expected use. Use that finds the shelf
    empty is lost, and is not taken from a later receipt. Use takes the lot that expires first, and what is left of a
    lot leaves the stock after its last day.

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
    write_offs = defaultdict(list)
    for row in workspace.writeoff_set.filter(pk__lte=moment.last_write_off).order_by("pk"):
        write_offs[row.product_id].append(row)
    opening_lots = stored_lots(workspace, calendar, product_ids)
    earliest = min([start, *(count.counted_on for count in counts.values())])
    use = _UseByPeriod(workspace, calendar, earliest, moment.day, product_ids)
    levels = {}
    for pk, code, opening_stock in products.values_list("pk", "code", "opening_stock"):
        count = counts.get(code)
        shelves = Shelves(count.quantity, count.in_lots) if count else Shelves(opening_stock, opening_lots[pk])
        since = count.counted_on if count else start
        movements = _movements(receipts[code], write_offs[pk], count, start)
        levels[code] = _played(shelves, count, since, movements, moment.day, partial(use.between, pk))
    return levels


def stored_lots(
    workspace: Workspace, calendar: Calendar, product_ids: Collection[int] | None = None
) -> defaultdict[int, list[InLot]]:
    """By the product's id, the lots of the opening stock."""
    rows = workspace.lot_set.all() if product_ids is None else workspace.lot_set.filter(product__in=product_ids)
    lots = defaultdict(list)
    for pk, lot, expires, quantity in rows.values_list("product", "lot", "expires", "quantity"):
        lots[pk].append(InLot(lot.upper(), last_day_of(expires, calendar), quantity))
    return lots


def _movements(
    parts: Sequence[ReceiptLine], write_offs: Sequence[WriteOff], count: StockCount | None, start: date
) -> list[_Movement]:
    """Those that the count, or else the opening stock, does not allow for. `write_offs` are all of the product's."""
    movements = []
    for part in parts:
        batch = Batch(part.lot, part.expires)
        # Units that go back after they were blocked or have expired had left the usable stock already.
        if part.accepted > 0 or not (
            arrivals.was_blocked(part, write_offs) or batch.has_expired(part.receipt.received_on)
        ):
            movements.append(_Movement(part.receipt.received_on, (part.receipt_id, 0), part.accepted, batch))
    for row in write_offs:
        if (row.day, row.last_count) >= (count.counted_on, count.pk) if count else arrivals.is_since(row, start):
            place = (row.last_receipt, row.pk)
            movements.append(_Movement(row.day, place, -row.from_stock, Batch(row.lot, row.expires), row))
    return sorted(movements, key=lambda each: (each.day, each.place))


def _played(
    shelves: Shelves,
    count: StockCount | None,
    day: date,
    movements: Sequence[_Movement],
    today: date,
    use_between: Callable[[date, date], float],
) -> StockLevel:
    first_stock = shelves.on_hand
    expired: list[InLot] = []
    received = 0
    written_off = 0.0
    for each in [*movements, _Movement(today, (0, 0), 0, NO_LOT)]:
        while (last_day := shelves.next_expiry) and last_day < each.day:
            if last_day >= day:
                shelves.take(use_between(day, last_day + ONE_DAY))
                day = last_day + ONE_DAY
            expired += shelves.expire(last_day)
        if each.day > day:
            shelves.take(use_between(day, each.day))
            day = each.day
        if each.units > 0:
            shelves.add(each.batch, each.units)
        moved = each.units if each.units >= 0 else -shelves.take(-each.units, each.batch)
        if each.write_off is None:
            received += each.units
            continue
        written_off -= moved
        if each.write_off.kind == WriteOff.Kind.BLOCKED:
            shelves.forget(each.batch.lot)
    level = StockLevel(min(shelves.on_hand, MAX_UNITS), count, received, 0, shelves.lots, expired, round(written_off))
    return replace(level, used=first_stock + received - shelves.on_hand - level.units_expired - level.written_off)


def _receipts(
    workspace: Workspace,
    moment: Moment,
    start: date,
    counts: Mapping[str, StockCount],
    in_opening_stock: Mapping[str, StockCount],
    product_ids: Collection[int] | None,
) -> defaultdict[str, list[ReceiptLine]]:
    """By product code, what came after its count or is not in its opening stock."""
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
            by_product[codes.product(part.line)].append(part)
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
