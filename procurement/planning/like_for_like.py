"""What two plans buy, without what only one of them could have among its lines.

Suppose that Plan 1 orders 4 vials, and they come. Plan 2 has them in its stock and not among its lines, but has saved
nothing. So the vials are left out of Plan 1 before the two are compared.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from functools import cached_property

from django.db.models import BigIntegerField, Func, QuerySet, Sum

from procurement.catalog.models import Settings
from procurement.ledger.arrivals import Codes, standing
from procurement.ledger.case import order_codes
from procurement.ledger.models import OrderLine, ReceiptLine
from procurement.periods import Calendar
from procurement.planning.cache import cached_for_plan
from procurement.planning.models import Plan, Snapshot
from procurement.planning.placed import Cell, known_orders_of
from procurement.planning.versions import orders_of


class LeftOut(Enum):
    """Why a part of a plan's spend is not compared as it stands."""

    HAS_COME = (
        "Less goods that have come",
        "{amount} of {plan} is left out, because those goods had come when {other} was made.",
    )
    HAS_PASSED = (
        "Less lines whose day has passed",
        "{amount} of {plan} is left out, because its day had passed, with no order issued, when {other} was made.",
    )
    IS_BEYOND = (
        "Less lines after the other plan's end",
        "{amount} of {plan} is left out, because it is due after the end of {other}.",
    )
    CAME_BESIDES = (
        "Plus other goods that have come",
        "{amount} is added to {plan}, for goods in its stock that {other} did not count on.",
    )

    def __init__(self, label: str, sentence: str) -> None:
        self.label = label
        self.sentence = sentence


@dataclass
class Bought:
    units: int = 0
    amount: Decimal = Decimal(0)

    def add(self, units: int, price: Decimal) -> None:
        self.units += units
        self.amount += units * price


class LikeForLike:
    """Either plan may be the earlier one. Periods are numbered as in `b`. With `as_they_stand`, nothing is left out.

    Attributes:
        bought: For each plan, what is compared. It may lack the products that are the same in both and, without
            `needs_lines`, any product of which nothing is left out.
        left_out: For each plan, the money that is not, by reason. What is added instead is negative.
    """

    def __init__(self, a: Plan, b: Plan, *, as_they_stand: bool = False, needs_lines: bool = True) -> None:
        self.workspace = b.workspace
        self.earlier, self.later = sorted((a, b), key=lambda plan: plan.run_id)
        self.bought: dict[Plan, defaultdict[Cell, Bought]] = {plan: defaultdict(Bought) for plan in (a, b)}
        self.left_out: dict[Plan, defaultdict[LeftOut, Decimal]] = {plan: defaultdict(Decimal) for plan in (a, b)}
        self._calendars = {plan: calendar_of(plan) for plan in (a, b)}
        self._calendar = self._calendars[b]
        self._as_they_stand = as_they_stand
        self._begin_together = self._first_day(a) == self._first_day(b)
        # The cells in which the earlier plan has a line that was placed before it was made.
        self._placed: set[Cell] = set()
        self._have_come = Counter() if as_they_stand else self._typed_in_that_have_come()
        products = self._products_to_read(needs_lines)
        for plan in self.bought:
            self._read_lines(plan, products)
        if not as_they_stand:
            self._leave_out_receipts()
            self._leave_out_what_has_passed()

    @property
    def product_names(self) -> dict[str, str]:
        plans = (self.earlier, self.later)
        return {code: name for plan in plans for code, name in plan.products.values_list("code", "name")}

    @property
    def supplier_names(self) -> dict[str, str]:
        return {**self.earlier.supplier_names, **self.later.supplier_names}

    def _products_to_read(self, needs_lines: bool) -> set[str] | None:
        """None for all. Reading every line of two large plans takes seconds, and mostly few products differ."""
        if not self._begin_together or self._calendars[self.earlier] != self._calendars[self.later]:
            return None
        products = {product for product, _, _ in self._have_come}
        if not self._as_they_stand:
            products |= {self._codes.product(part.line) for part in self._new_receipts}
        if needs_lines:
            before, after = _line_digests(self.earlier), _line_digests(self.later)
            products |= {code for code in before | after if before.get(code) != after.get(code)}
        return products

    @cached_property
    def _new_receipts(self) -> list[ReceiptLine]:
        known = self._in_stock_of(self.earlier).values("pk")
        return list(self._in_stock_of(self.later).exclude(pk__in=known).order_by("pk"))

    def _read_lines(self, plan: Plan, products: set[str] | None) -> None:
        calendar = self._calendars[plan]
        last_day = min(each_calendar.end(each.periods) for each, each_calendar in self._calendars.items())
        # Where both begin on one day, a longer horizon is the buyer's choice, and so a real difference.
        last_period = plan.periods if self._begin_together or self._as_they_stand else calendar.period_at(last_day)
        renumbered = {number: self._calendar.period_at(calendar.start(number)) for number in range(1, plan.periods + 1)}
        have_come = self._have_come.copy() if plan is self.earlier else Counter()
        lines = orders_of(plan) if products is None else orders_of(plan).filter(product__in=products)
        columns = (*Cell._fields, "quantity", "unit_price", "committed")
        for product, supplier, kind, period, units, price, committed in lines.order_by("period").values_list(*columns):
            cell = Cell(product, supplier, kind, renumbered[period])
            if committed and have_come[product, supplier, units]:
                have_come[product, supplier, units] -= 1
                self.left_out[plan][LeftOut.HAS_COME] += units * price
            elif period > last_period:
                self.left_out[plan][LeftOut.IS_BEYOND] += units * price
            else:
                self.bought[plan][cell].add(units, price)
                if committed and plan is self.earlier:
                    self._placed.add(cell)

    def _leave_out_receipts(self) -> None:
        """Each is taken from the line that it was ordered for, or else from the first of its product and supplier."""
        bought = self.bought[self.earlier]
        cells = defaultdict(list)
        for cell in bought:
            cells[cell.product, cell.supplier].append(cell)
        for part in self._new_receipts:
            own = self._cell_of(part.line)
            price = part.line.unit_price
            units = part.accepted
            for cell in sorted(cells[own.product, own.supplier], key=own.__ne__):
                taken = min(units, bought[cell].units)
                bought[cell].add(-taken, price)
                self.left_out[self.earlier][LeftOut.HAS_COME] += taken * price
                units -= taken
            if units:
                self.bought[self.later][own].add(units, price)
                self.left_out[self.later][LeftOut.CAME_BESIDES] -= units * price

    def _leave_out_what_has_passed(self) -> None:
        """A line that was ordered and has not come stays in: it is either still awaited, or money that was saved."""
        if self._begin_together:
            return
        first_period = self._calendar.period_at(self._first_day(self.later))
        bought = self.bought[self.earlier]
        passed = {cell for cell in bought if cell.period < first_period} - self._placed - set(self.bought[self.later])
        if passed:
            lines = self.workspace.orderline_set.filter(due_date__lt=self._first_day(self.later))
            lines = lines.filter(due_date__gte=self._calendars[self.earlier].start(1))
            for cell in passed - {self._cell_of(line) for line in lines.select_related("order")}:
                self.left_out[self.earlier][LeftOut.HAS_PASSED] += bought.pop(cell).amount

    def _in_stock_of(self, plan: Plan) -> QuerySet[ReceiptLine]:
        """The receipts' lines that the plan opens with."""
        parts = standing(self.workspace)
        if moment := Snapshot.read_moment(plan.snapshot_id):
            return parts.filter(receipt__lte=moment.last_receipt)
        start = self._calendars[plan].start(1)
        return parts.filter(receipt__horizon_start__lt=start, receipt__received_on__lt=start)

    def _typed_in_that_have_come(self) -> Counter[tuple[str, str, int]]:
        """Such an order leaves no receipt. One that has gone is taken to have come, unless its supplier has failed."""
        if self._begin_together and not self.later.today:
            # Until the start date moves, an order that has come is still among a plan's lines.
            return Counter()
        purchase_orders = order_codes(self.workspace)
        incidents = Snapshot.read_rows(self.later.snapshot_id, "incidents")
        known = Snapshot.read_rows(self.earlier.snapshot_id, "incidents")
        failed = {row["supplier"] for row in incidents if row["change"] == "capacity" and row not in known}
        before, after = (
            Counter(
                (row.cell.product, row.cell.supplier, row.quantity)
                for row in known_orders_of(plan)
                if row.reference not in purchase_orders and row.cell.supplier not in failed
            )
            for plan in (self.earlier, self.later)
        )
        return before - after

    def _first_day(self, plan: Plan) -> date:
        return plan.today or self._calendars[plan].start(1)

    def _cell_of(self, line: OrderLine) -> Cell:
        period = self._calendar.period_at(line.due_date)
        return Cell(self._codes.product(line), self._codes.supplier(line), line.kind, period)

    @cached_property
    def _codes(self) -> Codes:
        return Codes(self.workspace)


def _line_digests(plan: Plan) -> dict[str, int]:
    """By product code, a number that differs if the product's lines do."""

    def work_out() -> dict[str, int]:
        line = Func(
            *("supplier", "kind", "period", "quantity", "unit_price"),
            template="hashtextextended(concat_ws(' ', %(expressions)s), 0)",
            output_field=BigIntegerField(),
        )
        return dict(orders_of(plan).order_by().values_list("product").annotate(digest=Sum(line)))

    digests: dict[str, int] = cached_for_plan(plan, "line-digests", work_out)
    return digests


def calendar_of(plan: Plan) -> Calendar:
    """With no start date, all plans count from today."""
    calendar = plan.dated_calendar
    return calendar if calendar.start_date else Settings.of(plan.workspace).calendar_or_today
