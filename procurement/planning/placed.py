"""Which of a plan's lines are ordered already.

A plan knows the orders that stood when it was made. Any other order is matched to one of its lines, or else is a
stranger to it: the plan would buy again what that order already brings.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from optimizer import InvalidRequest
from optimizer.advice import some_of
from optimizer.problem import Commitment
from procurement.casefile.case import Case
from procurement.ledger.arrivals import Codes, arrivals
from procurement.ledger.case import order_codes
from procurement.ledger.models import OrderLine
from procurement.planning.models import Plan, PlanLine, Snapshot
from procurement.planning.versions import read_lines


class Cell(NamedTuple):
    product: str
    supplier: str
    kind: str
    period: int


def cell_of(line: PlanLine) -> Cell:
    return Cell(line.product, line.supplier, line.kind, line.period)


class Placement:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.codes, self.calendar = plan, Codes(plan.workspace), plan.dated_calendar
        # The lines that nobody has ordered, and those that stand for an open order that was typed in.
        self.unplaced: defaultdict[Cell, list[PlanLine]] = defaultdict(list)
        self.typed_in: list[PlanLine] = []
        # By product, the codes of orders that the plan does not count on.
        self.strangers: defaultdict[str, dict[str, None]] = defaultdict(dict)
        # The products of which the plan's scenario cuts or delays units that have already come.
        self.disrupted_too_late: set[str] = set()

        self._cut: defaultdict[Cell, list[int]] = defaultdict(list)
        on_time: Counter[Cell] = Counter()
        for line in plan.lines_in_order:
            if line.cut:
                self._cut[cell_of(line)].append(line.quantity)
            else:
                self.unplaced[cell_of(line)].append(line)
                on_time[cell_of(line)] += line.quantity * (line.committed and not line.delay)
        known = self._take_out_open_orders()
        own = OrderLine.objects.filter(order__plan=plan).exclude(ending=OrderLine.Ending.CANCELLED)
        ordered = set(own.values_list("plan_line", flat=True))
        for lines in self.unplaced.values():
            lines[:] = [line for line in lines if line.pk not in ordered]
        self._match_other_orders(known, on_time)

    def _take_out_open_orders(self) -> set[str]:
        """Gives the codes of the purchase orders among them."""
        own, first = order_codes(self.plan.workspace), self.plan
        while first.base:
            first = first.base
        # A plan with a base has that plan's typed-in orders, but the purchase orders of its own time.
        rows = [row for row in _open_orders(self.plan) if row[2] in own]
        for cell, units, code in (*rows, *(row for row in _open_orders(first) if row[2] not in own)):
            committed = [line for line in self.unplaced[cell] if line.committed]
            whole = (line for line in committed if line.quantity == units)
            reduced = (line for line in committed if units - line.quantity in self._cut[cell])
            if line := next(whole, None) or next(reduced, None):
                self.unplaced[cell].remove(line)
                self.typed_in += [] if code in own else [line]
        return {code for _, _, code in rows}

    def _match_other_orders(self, known: set[str], on_time: Counter[Cell]) -> None:
        matched: set[OrderLine] = set()
        for each in arrivals(self.plan.workspace, self.calendar.start(1), self.codes):
            line, period = each.line, max(1, self.calendar.period_at(each.day))
            if period > self.plan.periods or line.order.plan_id == self.plan.pk:
                continue
            # The plan has the codes of its own time, which are the order's or today's.
            supplier = self.codes.supplier(line)
            supplier = supplier if supplier in self.plan.supplier_names else line.order.supplier_code
            cell = Cell(self.codes.product(line), supplier, line.kind, period)
            if line.order.code in known:
                if each.has_come and on_time[cell] < each.quantity and self._is_disrupted(cell):
                    self.disrupted_too_late.add(cell.product)
            elif line not in matched:
                matched.add(line)
                alike = self.unplaced[cell._replace(period=self.calendar.period_at(line.planned_for))]
                if twin := next((other for other in alike if other.quantity == line.quantity), None):
                    alike.remove(twin)
                else:
                    self.strangers[cell.product][line.order.code] = None

    def _is_disrupted(self, cell: Cell) -> bool:
        return bool(self._cut[cell]) or self.plan.lines.filter(**cell._asdict(), delay__gt=0).exists()

    @property
    def lines(self) -> list[PlanLine]:
        return sorted((line for lines in self.unplaced.values() for line in lines), key=lambda line: line.pk)


def _open_orders(plan: Plan) -> Iterator[tuple[Cell, int, str]]:
    header, *rows = Snapshot.objects.filter(pk=plan.snapshot_id).values_list("tables__open_orders", flat=True).get()
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        yield (
            Cell(row["product"], row["supplier"], row["kind"], int(row["period"])),
            int(row["quantity"]),
            row.get("order", ""),
        )


def lines_to_build_on(base: Plan, case: Case) -> tuple[Commitment, ...]:
    """The base plan's lines, but those that have been ordered as the orders stand in `case`."""
    base.require_these_periods()
    lines = map(Commitment.of, read_lines(base))
    if not (own := order_codes(base.workspace)) or base.dated_calendar.start_date is None:
        return tuple(lines)
    placement = Placement(base)
    still_open = placement.lines
    if products := {line.product for line in still_open} & placement.strangers.keys():
        codes = some_of(sorted({code for product in products for code in placement.strangers[product]}))
        raise InvalidRequest([f"base: {base} does not count on {codes}. Build on a newer plan."])
    kept = {line.pk for line in (*still_open, *placement.typed_in)}
    ids = base.lines_in_order.filter(cut=False).values_list("pk", flat=True)
    ordered = (
        Commitment(**{name: value for name, value in row.items() if name != "order"})
        for row in case.tables["open_orders"]
        if row["order"] in own and row["quantity"]
    )
    return (
        *(replace(each, committed=True) for each in ordered),
        *(line for pk, line in zip(ids, lines, strict=True) if pk in kept),
    )
