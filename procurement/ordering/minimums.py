"""How the lines of one order stand against their supplier's minimum order value and free delivery."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from optimizer.money import ZERO, exact
from procurement import wording
from procurement.catalog.models import Supplier
from procurement.currencies import round_money
from procurement.ledger.models import OrderLine
from procurement.ordering.line_check import ToOrder
from procurement.ordering.present import Present


@dataclass(frozen=True)
class Basket:
    """The regular lines that are placed with a supplier in one period. Together they must reach its minimum."""

    supplier: Supplier
    lines: Sequence[ToOrder]
    # With what has been ordered in that period already.
    value: Decimal
    currency: str

    @property
    def missing(self) -> Decimal:
        return max(ZERO, round_money(self.supplier.min_order_value - self.value, self.currency))

    @property
    def complaint(self) -> str:
        """It reads on from "because"."""
        missing, least = (wording.money(each, self.currency) for each in (self.missing, self.supplier.min_order_value))
        return f"the order is {missing} short of the minimum order value of {self.supplier}, which is {least}"


@exact
def baskets_of(present: Present, lines: Iterable[ToOrder], *, placed_today: bool = False) -> list[Basket]:
    """Only for the suppliers that have a minimum. A line is placed on its day to order by, unless that has passed."""
    groups = defaultdict(list)
    for each in lines:
        supplier = present.suppliers.get(each.line.supplier)
        if supplier and supplier.min_order_value and each.line.kind == "regular":
            day = present.today if placed_today else max(present.today, each.order_by)
            groups[supplier, present.period_of(day)].append(each)
    baskets = []
    for (supplier, period), own in groups.items():
        first_day = (
            min(present.today, present.calendar.start(period)) if period == 1 else present.calendar.start(period)
        )
        before = _value(_standing(supplier, kind="regular", order__issued_on__gte=first_day))
        baskets.append(Basket(supplier, own, before + sum(each.line.amount for each in own), present.settings.currency))
    return baskets


def notes_on(present: Present, supplier: Supplier, lines: Sequence[ToOrder]) -> list[str]:
    """How far an order with these lines is from the supplier's minimum, and from free delivery."""
    notes = []
    for basket in baskets_of(present, lines, placed_today=True):
        distance = wording.money(abs(basket.value - supplier.min_order_value), basket.currency)
        least = wording.money(supplier.min_order_value, basket.currency)
        notes.append(f"{distance} {'short of' if basket.missing else 'above'} the minimum order value of {least}.")
        if before := basket.value - sum(each.line.amount for each in basket.lines):
            notes.append(f"That counts {wording.money(before, basket.currency)} ordered earlier in this period.")
        if len(basket.lines) < len(lines):
            notes.append("Emergency lines do not count towards it.")
    return [*notes, *_delivery_notes(present, supplier, lines)]


@exact
def _delivery_notes(present: Present, supplier: Supplier, lines: Iterable[ToOrder]) -> Iterator[str]:
    """For each period in which these lines are due, whether their delivery is free."""
    if not supplier.delivery_cost or supplier.free_delivery_from is None:
        return
    values: defaultdict[int, Decimal] = defaultdict(Decimal)
    for each in lines:
        values[present.period_of(each.due_date)] += each.line.amount
    calendar = present.calendar
    currency = present.settings.currency
    for period, value in sorted(values.items()):
        before = _value(_standing(supplier, due_date__range=(calendar.start(period), calendar.end(period))))
        missing = round_money(supplier.free_delivery_from - before - value, currency)
        if missing > 0:
            more, cost = (wording.money(each, currency) for each in (missing, supplier.delivery_cost))
            yield f"Delivery in {calendar.label(period)} costs {cost}. With {more} more it would be free."
        else:
            yield f"Delivery in {calendar.label(period)} is free."


def _standing(supplier: Supplier, **lookups: str | date | tuple[date, date]) -> Iterable[OrderLine]:
    lines = supplier.workspace.orderline_set.filter(order__supplier_id=supplier.pk, **lookups)
    return lines.exclude(ending=OrderLine.Ending.CANCELLED)


def _value(lines: Iterable[OrderLine]) -> Decimal:
    return sum((line.quantity * line.unit_price for line in lines), ZERO)
