"""Which lines of the approved plan have yet to be ordered.

A plan knows the orders that stood when it was made. Any other order is matched to one of its lines, or else holds the
whole product back: the plan would buy again what that order already brings.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from operator import itemgetter

from django.core.cache import cache
from django.utils import timezone

from optimizer.advice import some_of
from procurement.casefile.case import digest_of
from procurement.catalog.models import Settings
from procurement.ledger.arrivals import Codes, arrivals
from procurement.ledger.case import planned_checksum
from procurement.ledger.models import OrderLine
from procurement.planning.models import Plan, PlanLine, Snapshot
from procurement.planning.summary import orders_of

# Supplier, kind and period.
Cell = tuple[str, str, int]


@dataclass(frozen=True)
class ToOrder:
    line: PlanLine
    planned_for: date
    order_by: date
    # Its period's start, unless it is too late for that.
    due_date: date
    is_late: bool


@dataclass
class _Placed:
    """An order of one product that did not come from this plan."""

    cell: Cell
    quantity: int
    order: str
    is_known: bool


@dataclass
class Unordered:
    plan: Plan
    lines: list[ToOrder] = field(default_factory=list)
    # By reason, the names of the products whose lines cannot be ordered from this plan.
    held: defaultdict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def __post_init__(self) -> None:
        self.workspace, self.calendar = self.plan.workspace, self.plan.dated_calendar
        self.codes, self.today = Codes(self.workspace), timezone.localdate()
        self.now = Settings.of(self.workspace).calendar_or_today
        ordered = OrderLine.objects.filter(order__plan=self.plan).exclude(ending=OrderLine.Ending.CANCELLED)
        by_product = defaultdict(list)
        for line in orders_of(self.plan).exclude(pk__in=ordered.values("plan_line")).order_by("pk"):
            if not (line.committed and self.plan.mode == "fresh"):
                by_product[line.product].append(line)
        placed = self._placed()
        for product, lines in by_product.items():
            self._settle(lines, placed[product])

    @property
    def usual_last_day(self) -> date:
        """What is to be placed by then is due."""
        return max(self.now.end(1), self.today)

    def due(self, by: date | None = None) -> list[ToOrder]:
        return [each for each in self.lines if each.order_by <= (by or self.usual_last_day)]

    @property
    def notices(self) -> list[str]:
        return [reason.format(some_of(list(names))) for reason, names in self.held.items()]

    def is_pin(self, line: PlanLine) -> bool:
        """Also where a base plan has made the pinned line a commitment."""
        return (line.product, *self._cell(line), line.quantity) in self._pins

    @cached_property
    def _pins(self) -> set[tuple[object, ...]]:
        pins = (pin for pin in self.plan.pins if pin["applied"])
        return set(map(itemgetter("product", "supplier", "kind", "period", "quantity"), pins))

    def _cell(self, line: PlanLine) -> Cell:
        return line.supplier, line.kind, line.period

    def _placed(self) -> defaultdict[str, list[_Placed]]:
        stored = Snapshot.objects.filter(pk=self.plan.snapshot_id).values_list("tables__open_orders", flat=True).get()
        rows = [dict(zip(stored[0], row, strict=True)) for row in stored[1:]]
        known = {row.get("order") for row in rows}
        own = set(self.workspace.purchaseorder_set.values_list("code", flat=True))
        placed = defaultdict(list)
        for row in (row for row in rows if row.get("order") not in own):
            cell = (row["supplier"], row["kind"], int(row["period"]))
            placed[row["product"]].append(_Placed(cell, int(row["quantity"]), "", is_known=True))
        coming = arrivals(self.workspace, self.calendar.start(1), self.codes)
        within = {each.line: None for each in coming if self.calendar.period_of(each.day) <= self.plan.periods}
        for line in (line for line in within if line.order.plan_id != self.plan.pk):
            # The plan has the codes of its own time, which are the order's or today's.
            supplier = self.codes.supplier(line)
            supplier = supplier if supplier in self.plan.supplier_names else line.order.supplier_code
            cell = (supplier, line.kind, self.calendar.period_of(line.planned_for))
            placed[self.codes.product(line)].append(
                _Placed(cell, line.quantity, line.order.code, line.order.code in known)
            )
        return placed

    def _settle(self, lines: list[PlanLine], placed: list[_Placed]) -> None:
        if self.plan.mode == "fresh":
            placed = [each for each in placed if not each.is_known]
        else:
            lines, placed = self._without_commitments(lines, placed)
        strangers = []
        for each in (each for each in placed if each.order):
            twins = [line for line in lines if (self._cell(line), line.quantity) == (each.cell, each.quantity)]
            if twins:
                lines.remove(twins[0])
            else:
                strangers.append(each.order)
        if strangers and lines:
            reason = "{}: already ordered in a way that this plan does not count on. Make a new plan."
            self.held[reason][f"{lines[0].product_name} ({some_of(list(dict.fromkeys(strangers)))})"] = None
        else:
            self.lines += self._orderable(lines)

    def _without_commitments(
        self, lines: list[PlanLine], placed: list[_Placed]
    ) -> tuple[list[PlanLine], list[_Placed]]:
        """A plan with a base calls all of that plan's lines placed, whether or not anybody has ordered them."""
        left = list(placed)
        for is_same in (
            lambda line, each: each.cell == self._cell(line),
            # A delivery that came early or is expected late lies in another period than it was ordered for.
            lambda line, each: each.cell[:2] == self._cell(line)[:2] and each.is_known,
        ):
            for each in list(left):
                units = each.quantity
                for line in [line for line in lines if line.committed and is_same(line, each)]:  # type: ignore[no-untyped-call]
                    if line.quantity <= units or (units == each.quantity and each.is_known):
                        lines, units = [other for other in lines if other is not line], units - line.quantity
                if units < each.quantity:
                    left.remove(each)
                    left += [_Placed(each.cell, units, "", is_known=True)] if units > 0 and each.is_known else []
        return lines, [each for each in left if each.cell not in self._cut[lines[0].product]] if lines else []

    @cached_property
    def _cut(self) -> defaultdict[str, set[Cell]]:
        cells = defaultdict(set)
        for line in self.plan.lines.filter(cut=True):
            cells[line.product].add(self._cell(line))
        return cells

    @cached_property
    def _active_suppliers(self) -> set[str]:
        return set(self.workspace.supplier_set.filter(status="active").values_list("code", flat=True))

    def _orderable(self, lines: list[PlanLine]) -> Iterator[ToOrder]:
        for line in lines:
            start = self.calendar.start(line.period)
            if self.calendar.end(line.period) < self.now.start(1):
                continue
            if line.product not in self.codes.product_ids:
                self.held["{}: no longer among the products under that code."][line.product_name] = None
            elif line.supplier not in self._active_suppliers:
                self.held["{}: suspended or removed since the plan was made."][line.supplier_name] = None
            else:
                order_by = line.order_by_date or self.calendar.start(line.place_in)
                delay = max(timedelta(), self.today - order_by)
                is_late = self.calendar.period_of(start + delay) > line.period
                yield ToOrder(line, start, order_by, start + delay, is_late)


def count_due(plan: Plan) -> int:
    """A large plan takes a while to match with the orders, so the count is kept until either changes."""
    key = digest_of(["lines due", plan.digest, planned_checksum(plan.workspace), str(timezone.localdate())])
    return int(cache.get_or_set(key, lambda: len(Unordered(plan).due()), timeout=None) or 0)
