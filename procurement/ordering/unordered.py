"""The approved plan's lines that nobody has ordered, sorted by the check into those to order and those held back."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from django.utils import timezone

from optimizer.text import some_of
from procurement.catalog.models import Settings
from procurement.ledger.arrivals import standing
from procurement.ledger.case import one_moment
from procurement.ledger.on_order import orders_without_a_product
from procurement.ordering.check import SLIP_ALLOWED, OrderCheck
from procurement.ordering.line_check import Cause, Hold, ToOrder
from procurement.ordering.minimums import Basket, baskets_of
from procurement.planning.models import Plan, PlanLine
from procurement.planning.placed import Placement

# A new plan alone would have a line that is too late again.
PIN_TO_ZERO = "Pin this line to 0 and plan again, to see what runs short and who else can deliver."
MOVED = (
    "{}: the start date was moved by hand past receipts, so plans take those to be in the opening stock. Check that."
)


@dataclass(frozen=True)
class HeldBack:
    line: PlanLine
    # The line's period, in words.
    period: str
    order_by: date
    cause: Cause
    # It reads on from "held back, because".
    reason: str
    # What the buyer can do about it.
    remedy: str

    @property
    def can_be_forbidden(self) -> bool:
        return self.remedy == PIN_TO_ZERO


def usual_last_day(settings: Settings) -> date:
    """A line that is to be placed by this day is due: the end of the period or, from today, at least a week ahead."""
    calendar = settings.calendar_or_today
    today = timezone.localdate()
    if settings.plans_from_today:
        return max(calendar.end(max(1, calendar.period_at(today))), today + timedelta(days=7))
    return max(calendar.end(1), today)


class Unordered:
    """Issuing makes this under the workspace's lock. A reader gets the facts of one moment, and holds nobody up."""

    def __init__(self, plan: Plan, products: Collection[str] | None = None) -> None:
        self.plan = plan
        self.workspace = plan.workspace
        with one_moment():
            self.placement = Placement(plan, products)
            self.check = OrderCheck(self.placement)
            self.present = self.check.present
            start = self.present.calendar.start(1)
            if self.present.settings.plans_from_today:
                start = max(start, self.present.today - SLIP_ALLOWED)
            current = [line for line in self.placement.lines if self.placement.calendar.end(line.period) >= start]
            candidates = [self.check.with_dates(line) for line in current]
            holds = self.check.holds(candidates)
        self.lines = [each for each in candidates if each.line not in holds]
        self.held = [self._held_back(each, holds[each.line]) for each in candidates if each.line in holds]

    def _held_back(self, each: ToOrder, hold: Hold) -> HeldBack:
        period = self.placement.calendar.label(each.line.period)
        return HeldBack(each.line, period, each.order_by, hold.cause, hold.reason, self._remedy(each.line, hold.cause))

    def _remedy(self, line: PlanLine, cause: Cause) -> str:
        calendar = self.placement.calendar
        if cause == Cause.TOO_LATE and not self.present.settings.plans_from_today:
            if calendar == self.present.calendar and calendar.end(line.period) >= self.present.today:
                return PIN_TO_ZERO
            return "Make a new plan. If a period is over, start the next one first."
        if cause == Cause.BUDGET:
            if self.replaced_orders:
                return "The plan spends the money of an order that it expects not to come. Close that order first."
            return "Raise the budget, close an order that will not come, or make a new plan."
        if cause == Cause.CEILING:
            return "Raise the contract's ceiling, or make a new plan."
        return "Make a new plan."

    @property
    def usual_last_day(self) -> date:
        return usual_last_day(self.present.settings)

    def due(self, by: date | None = None) -> list[ToOrder]:
        """Where the lines that are due miss a minimum order value, the rest of their order is due with them."""
        last_day = by or self.usual_last_day
        due = {each.line for each in self.lines if each.order_by <= last_day}
        for basket in self._baskets:
            later = [each.line for each in basket.lines if each.line not in due]
            so_far = basket.value - sum(line.amount for line in later)
            if len(later) < len(basket.lines) and so_far < basket.supplier.min_order_value:
                due.update(later)
        return [each for each in self.lines if each.line in due]

    @cached_property
    def _baskets(self) -> list[Basket]:
        return baskets_of(self.present, self.lines)

    def is_pin(self, line: PlanLine) -> bool:
        return self.check.is_pin(line)

    def due_but_held(self, by: date | None = None) -> list[HeldBack]:
        last_day = by or self.usual_last_day
        return [each for each in self.held if each.order_by <= last_day]

    @property
    def notices(self) -> list[str]:
        """Why lines are held back, and then the warnings."""
        return [*held_back_sentences(self.held), *self.warnings]

    @property
    def warnings(self) -> list[str]:
        """Doubts about the data, which hold no line back."""
        return [
            *self.replaced_orders.values(),
            *orders_without_a_product(self.workspace),
            *self._receipts_passed_by_hand(),
        ]

    @cached_property
    def replaced_orders(self) -> dict[str, str]:
        """By product code, a warning where the plan replaces an order that its scenario cuts, but that still stands."""
        cuts = defaultdict(list)
        for order in self.placement.cut_but_open():
            cuts[order.product].append(f"{order.quantity:,} on {order.reference or 'an open order with no reference'}")
        names = dict(self.plan.products.filter(code__in=cuts).values_list("code", "name"))
        return {
            product: f"{names[product]}: {self.plan} expects {some_of(orders)} not to come, but that is still on "
            "order. Close or remove that order, or it may arrive as well as its replacement."
            for product, orders in cuts.items()
        }

    def _receipts_passed_by_hand(self) -> Iterator[str]:
        start = self.present.calendar.start(1)
        passed = standing(self.workspace).filter(receipt__horizon_start__lt=start, receipt__received_on__lt=start)
        if last_roll := self.workspace.roll_set.order_by("pk").last():
            passed = passed.filter(receipt__received_on__gte=last_roll.to_date)
        if names := list(dict.fromkeys(passed.values_list("line__product_name", flat=True))):
            yield MOVED.format(some_of(names))


def held_back_sentences(held: list[HeldBack]) -> list[str]:
    """One for each reason, with the products that it holds back."""
    names: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for each in held:
        names[each.reason, each.remedy][each.line.product_name] = None
    return [
        f"{some_of(list(products))}: held back, because {reason}. {remedy}"
        for (reason, remedy), products in names.items()
    ]
