"""The check before ordering, for lines that no plan has: an urgent order, and what a revision adds to an order."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from optimizer.errors import BadInput
from optimizer.money import exact
from optimizer.plan import Kind
from procurement.catalog.models import Supplier
from procurement.ledger.arrivals import Codes
from procurement.ledger.on_order import on_order
from procurement.ordering.line_check import Cause, Hold, LineCheck, ToOrder, UnitsByOffer
from procurement.ordering.minimums import baskets_of
from procurement.ordering.present import Present
from procurement.planning.models import PlanLine


@dataclass(frozen=True)
class RequestedLine:
    product_id: int
    product_name: str
    kind: Kind
    quantity: int
    unit_price: Decimal
    due_date: date
    # In a revision: the order line's id, and its units and its due date as the request found them.
    line: int | None = None
    quantity_before: int = 0
    due_before: date | None = None
    # The units of it that already count against the capacity and the budget of the period of `due_date`.
    counted: int = 0

    @property
    @exact
    def amount(self) -> Decimal:
        return self.quantity * self.unit_price


class RequestCheck(LineCheck):
    """Like a pin, a line that a buyer asks for is not held back for being unneeded. Its approver judges that."""

    def __init__(self, supplier: Supplier, lines: Sequence[RequestedLine], currency: str) -> None:
        workspace = supplier.workspace
        codes = Codes(workspace)
        self._codes_by_id = {pk: code for code, pk in codes.product_ids.items()}
        present = Present(workspace, codes, [self._codes_by_id.get(line.product_id, "") for line in lines])
        super().__init__(present, present.calendar, currency)
        self.requested = lines
        self.candidates = [self._candidate(at, supplier) for at in range(len(lines))]

    @exact
    def require_passed(self, *, whole_order: bool = False) -> None:
        """Raises `BadInput` with the reason for each line that is held back.

        Lines that are a `whole_order` must also reach the supplier's minimum order value.
        """
        holds = {each.line: self._terms_hold(each) or self._time_hold(each) for each in self.candidates}
        for together in (self._past_the_budget, self._past_a_ceiling):
            holds |= together([self._uncounted(each) for each in self.candidates if not holds[each.line]])
        for basket in baskets_of(self.present, self.candidates if whole_order else ()):
            if basket.missing:
                holds |= {each.line: holds[each.line] or Hold(Cause.MINIMUM, basket.complaint) for each in basket.lines}
        if any(holds.values()):
            raise BadInput(
                f"{line.product_name}: held back, because {hold.reason}." for line, hold in holds.items() if hold
            )

    def _candidate(self, at: int, supplier: Supplier) -> ToOrder:
        """The check takes a plan's line. This one is never stored, and its id is its place in the request."""
        present = self.present
        wanted = self.requested[at]
        product = self._codes_by_id.get(wanted.product_id, "")
        due_date = wanted.due_date
        offer = present.offers.get(product, supplier.code, min(present.period_of(due_date), present.horizon))
        if offer and wanted.line is None:
            # The approval may have taken some days.
            due_date = max(due_date, present.earliest_arrival(offer, wanted.kind))
        period = min(present.period_of(due_date), present.horizon)
        line = PlanLine(
            pk=at,
            product=product,
            product_name=wanted.product_name,
            supplier=supplier.code,
            supplier_name=str(supplier),
            supplier_sku=offer.supplier_sku if offer else "",
            period=period,
            kind=wanted.kind,
            quantity=wanted.quantity,
            unit_price=wanted.unit_price,
            amount=wanted.amount,
            due_date=due_date,
        )
        offer = present.offers.get(product, supplier.code, period)
        return ToOrder(line, present.calendar.start(period), present.today, due_date, is_late=False, offer=offer)

    def _uncounted(self, each: ToOrder) -> ToOrder:
        line = copy(each.line)
        line.quantity = max(0, line.quantity - self.requested[line.pk].counted)
        return replace(each, line=line)

    def _sizes(self, line: PlanLine) -> list[int]:
        return [line.quantity, *filter(None, [self.requested[line.pk].quantity_before])]

    @cached_property
    def _planned_units(self) -> UnitsByOffer:
        present = self.present
        units: defaultdict[tuple[str, str, int], Counter[str]] = defaultdict(Counter)
        for order in on_order(present.workspace, present.calendar.start(1), present.codes):
            day = order.line.due_date if order.line else order.day
            units[order.product, order.supplier, present.period_of(day)][order.kind] += order.quantity
        for each in self.candidates:
            line = self._uncounted(each).line
            units[line.product, line.supplier, line.period][line.kind] += line.quantity
        return units
