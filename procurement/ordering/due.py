"""How many lines To order would list. Today shows this on every visit, so it must be quick for a large plan too."""

from collections import Counter
from datetime import date, timedelta
from functools import cache
from itertools import chain
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone

from procurement.casefile.case import digest_of
from procurement.casefile.tables import LEAD_TIMES
from procurement.catalog.models import Offer, Product, Settings, Supplier
from procurement.catalog.reading import rows_checksum
from procurement.ledger.case import one_moment, orders_stamp, planned_checksum
from procurement.ledger.models import AWAITED, OrderLine
from procurement.ordering.unordered import Unordered, usual_last_day
from procurement.periods import Calendar
from procurement.planning.cache import cached_for_plan
from procurement.planning.models import Plan
from procurement.planning.placed import known_orders_of


class DueCounts(NamedTuple):
    to_order: int
    held_back: int


def due_counts(plan: Plan) -> DueCounts:
    """The check decides, but only on the products that may have a line due. Once the orders are out, those are few.

    The other products cannot change the answer, since due lines have the first claim on a budget.
    """
    workspace = plan.workspace
    today = str(timezone.localdate())

    def count() -> DueCounts:
        # A minimum order value concerns an order's later lines too.
        has_minimums = workspace.supplier_set.filter(min_order_value__gt=0).exists()
        unordered = Unordered(plan, None if has_minimums else products)
        return DueCounts(len(unordered.due()), len(unordered.due_but_held()))

    with one_moment():
        terms = rows_checksum(workspace, (Settings, Product, Supplier, Offer))
        basis = digest_of([terms, orders_stamp(workspace), today])
        products: set[str] = cached_for_plan(plan, f"due-products:{basis}", lambda: _products_that_may_be_due(plan))
        if not products:
            return DueCounts(0, 0)
        counts: DueCounts = cached_for_plan(plan, f"due:{digest_of([planned_checksum(workspace), today])}", count)
    return counts


def count_due(plan: Plan) -> int:
    return due_counts(plan).to_order


def _products_that_may_be_due(plan: Plan) -> set[str]:
    """It errs on the side of too many: a line is passed over only if it is clearly not due, or clearly ordered."""
    calendar = plan.dated_calendar
    settings = Settings.of(plan.workspace)
    now = settings.calendar_or_today
    last_day = usual_last_day(settings)
    reach = _last_due_periods(plan, calendar, now, last_day)
    due_by_plan = Q(order_by_date__lte=last_day) | Q(place_in__lte=calendar.period_at(last_day))
    issued = OrderLine.objects.filter(order__plan=plan).exclude(ending=OrderLine.Ending.CANCELLED)
    lines = plan.lines.filter(cut=False, period__gte=calendar.period_at(now.start(1)))
    lines = lines.exclude(pk__in=issued.values("plan_line"))
    if plan.mode == "fresh":
        lines = lines.filter(committed=False)

    columns = ("product", "supplier", "kind", "period", "quantity")
    due = Counter(lines.filter(due_by_plan).values_list(*columns))
    later = lines.exclude(due_by_plan).filter(period__lte=max(reach.values(), default=0))
    due.update(line for line in later.values_list(*columns) if line[3] <= reach.get(line[:2], 0))
    if due:
        due.subtract(_like_orders(plan, calendar))
    return {product for product, *_ in +due}


def _last_due_periods(plan: Plan, calendar: Calendar, now: Calendar, last_day: date) -> dict[tuple[str, str], int]:
    """By product and supplier, the plan's last period whose line is due, at the longest of today's lead times."""

    @cache
    def last_period(periods: int | None, days: int | None) -> int:
        by_periods = now.end(now.period_at(last_day) + (periods or 0))
        return calendar.period_at(max(by_periods, last_day + timedelta(days or 0)))

    reach: dict[tuple[str, str], int] = {}
    offers = plan.workspace.offer_set.values_list("product__code", "supplier__code", *chain(*LEAD_TIMES))
    for product, supplier, periods, days, emergency_periods, emergency_days in offers:
        last = max(last_period(periods, days), last_period(emergency_periods, emergency_days))
        reach[product, supplier] = max(reach.get((product, supplier), 0), last)
    return reach


def _like_orders(plan: Plan, calendar: Calendar) -> list[tuple[str, str, str, int, int]]:
    """The awaited lines that other plans have ordered since this plan was made, where no code has changed since."""
    workspace = plan.workspace
    known = {order.reference for order in known_orders_of(plan)}
    lines = workspace.orderline_set.filter(AWAITED, expected_on__lte=calendar.end(plan.periods))
    lines = lines.exclude(order__plan=plan).exclude(order__code__in=known)
    products = set(workspace.product_set.values_list("pk", "code"))
    suppliers = set(workspace.supplier_set.values_list("pk", "code"))
    columns = ("product_id", "product_code", "order__supplier_id", "order__supplier_code", "kind", "planned_for")
    return [
        (product, supplier, kind, calendar.period_at(day), quantity)
        for product_id, product, supplier_id, supplier, kind, day, quantity in lines.values_list(*columns, "quantity")
        if (product_id, product) in products and (supplier_id, supplier) in suppliers
    ]
