"""Which lines of the approved plan can be ordered, and by when."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from operator import itemgetter

from django.db.models import Q
from django.utils import timezone

from optimizer.advice import some_of
from procurement.casefile.case import digest_of
from procurement.catalog.models import Settings
from procurement.ledger.arrivals import standing
from procurement.ledger.case import orders_stamp
from procurement.ledger.models import OrderLine
from procurement.periods import Calendar
from procurement.planning.models import Plan, PlanLine
from procurement.planning.placed import Placement, cell_of
from procurement.planning.summary import kept

STRANGERS = "{}: already ordered in a way that this plan does not count on. Make a new plan."
TOO_LATE = "{}: the plan's scenario cuts or delays units that have already come. Let it start later, and plan again."
GONE = "{}: suspended, removed or given another code since the plan was made. Make a new plan."
MOVED = (
    "{}: the start date was moved by hand past receipts, so plans take those to be in the opening stock. Check that."
)


@dataclass(frozen=True)
class ToOrder:
    line: PlanLine
    planned_for: date
    order_by: date
    # Its period's start, unless it is too late for that.
    due_date: date
    is_late: bool


@dataclass
class Unordered:
    plan: Plan
    lines: list[ToOrder] = field(default_factory=list)
    # By reason, the names of the products whose lines cannot be ordered from this plan.
    held: defaultdict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def __post_init__(self) -> None:
        self.workspace, self.calendar = self.plan.workspace, self.plan.dated_calendar
        self.today, self.now = timezone.localdate(), Settings.of(self.workspace).calendar_or_today
        placement = Placement(self.plan)
        self.codes = placement.codes
        suppliers = set(self.workspace.supplier_set.filter(status="active").values_list("code", flat=True))
        for line in (line for line in placement.lines if self.calendar.end(line.period) >= self.now.start(1)):
            if orders := placement.strangers.get(line.product):
                self.held[STRANGERS][f"{line.product_name} ({some_of(list(orders))})"] = None
            elif line.product in placement.disrupted_too_late:
                self.held[TOO_LATE][line.product_name] = None
            elif line.product not in self.codes.product_ids:
                self.held[GONE][line.product_name] = None
            elif line.supplier not in suppliers:
                self.held[GONE][line.supplier_name] = None
            else:
                self.lines.append(self._dated(line))

    @property
    def usual_last_day(self) -> date:
        """What is to be placed by then is due."""
        return max(self.now.end(1), self.today)

    def due(self, by: date | None = None) -> list[ToOrder]:
        return [each for each in self.lines if each.order_by <= (by or self.usual_last_day)]

    @property
    def notices(self) -> list[str]:
        start, last_roll = self.now.start(1), self.workspace.roll_set.order_by("pk").last()
        passed = standing(self.workspace).filter(receipt__horizon_start__lt=start, receipt__received_on__lt=start)
        passed = passed.filter(receipt__received_on__gte=last_roll.to_date) if last_roll else passed
        names = dict.fromkeys(passed.values_list("line__product_name", flat=True))
        return [reason.format(some_of(list(own))) for reason, own in (*self.held.items(), (MOVED, names)) if own]

    def is_pin(self, line: PlanLine) -> bool:
        """Also where a base plan has made the pinned line a commitment."""
        return (*cell_of(line), line.quantity) in self._pins

    @cached_property
    def _pins(self) -> set[tuple[object, ...]]:
        pins = (pin for pin in self.plan.pins if pin["applied"])
        return set(map(itemgetter("product", "supplier", "kind", "period", "quantity"), pins))

    def _dated(self, line: PlanLine) -> ToOrder:
        start = self.calendar.start(line.period)
        order_by = line.order_by_date or self.calendar.start(line.place_in)
        due_date = start + max(timedelta(), self.today - order_by)
        return ToOrder(line, start, order_by, due_date, self.calendar.period_at(due_date) > line.period)


def count_due(plan: Plan) -> int:
    """For the Overview, from the due lines alone. It includes those that `Unordered` would hold back."""
    calendar, now = plan.dated_calendar, Settings.of(plan.workspace).calendar_or_today
    last_day = max(now.end(1), timezone.localdate())
    basis = digest_of(f"{calendar.start_date} {now.start(1)} {last_day} {orders_stamp(plan.workspace)}")
    left: int = kept(plan, f"due:{basis}", lambda: _without_a_like_order(plan, calendar, now.start(1), last_day))
    # What is left of a plan's commitments may stand for late or typed-in orders, which takes the whole matching.
    return left if plan.mode == "fresh" or not left else len(Unordered(plan).due())


def _without_a_like_order(plan: Plan, calendar: Calendar, start: date, last_day: date) -> int:
    by_then = Q(order_by_date__lte=last_day) | Q(order_by_date=None, place_in__lte=calendar.period_at(last_day))
    lines = plan.lines.filter(by_then, cut=False, period__gte=calendar.period_at(start))
    lines = lines.filter(committed=False) if plan.mode == "fresh" else lines
    if not (due := Counter(lines.values_list("product", "supplier", "period", "quantity"))):
        return 0
    ordered = plan.workspace.orderline_set.filter(planned_for__gte=start).exclude(ending=OrderLine.Ending.CANCELLED)
    alike = ordered.values_list("product_code", "order__supplier_code", "planned_for", "quantity")
    due.subtract((product, supplier, calendar.period_at(day), units) for product, supplier, day, units in alike)
    return (+due).total()
