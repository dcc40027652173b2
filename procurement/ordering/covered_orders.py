"""The open orders that a reported problem hits, and what becomes of each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from optimizer.days import ONE_DAY
from optimizer.text import some_of
from procurement.accounts.access import BadField
from procurement.accounts.models import User
from procurement.casefile.errors import quoted
from procurement.catalog.models import OpenOrder, Settings, Supplier
from procurement.ledger.models import MAX_REASON, OrderLine, PurchaseOrder
from procurement.ordering import receiving
from procurement.ordering.awaited import Awaited, Deliveries
from procurement.ordering.problem_report import (
    Fate,
    Report,
    Trouble,
    check_report,
    named_products,
    products_with_capacity,
)
from procurement.periods import day_text


class OrdersUndecided(BadField):
    """The answers about open orders do not fit those that the report covers. A page shows them, and asks again."""

    def __init__(self, report: Report, covered: Sequence[Awaited], cause: str) -> None:
        super().__init__("orders", cause)
        self.report = report
        self.covered = covered


def covered_orders(supplier: Supplier, report: Report) -> list[Awaited]:
    """The open orders that plans would cut once the report is recorded. Raises `BadField` if the report is wrong."""
    check_report(report)
    product_ids = {product.pk for product in named_products(supplier, report)}
    if report.kind == Trouble.RAISED_PRICES:
        return []
    deliveries = Deliveries(supplier)
    if report.kind == Trouble.DELIVERS_LESS:
        product_ids = {product.pk for product in products_with_capacity(supplier, report)}
    return [
        each
        for each in deliveries.awaited()
        if (not product_ids or each.product_id in product_ids)
        and deliveries.is_due_within(each, report.first_day, report.until or date.max)
    ]


def chosen_fates(report: Report, covered: Sequence[Awaited]) -> dict[Awaited, Fate]:
    if unknown := set(report.orders) - {each.key for each in covered}:
        names = some_of(sorted(map(quoted, unknown)))
        raise OrdersUndecided(report, covered, f"these are not among the orders that are due in that time: {names}.")
    fates = {}
    for each in covered:
        if fate := report.orders.get(each.key, report.other_orders):
            if fate not in report.fates_for(each):
                allowed = ", ".join(report.fates_for(each))
                raise OrdersUndecided(report, covered, f"{each} takes one of {allowed}, and not {fate}.")
            fates[each] = fate
    if names := some_of([f"{each.key} for {each}" for each in covered if each not in fates]):
        raise OrdersUndecided(report, covered, f"say what becomes of these, which are due in that time: {names}.")
    return fates


def settle_orders(
    supplier: Supplier, report: Report, fates: Mapping[Awaited, Fate], reason: str, by: User
) -> Iterator[str]:
    deliveries = Deliveries(supplier)
    # By order and new day. No day stands for closing.
    lines: defaultdict[tuple[PurchaseOrder, date | None], list[int]] = defaultdict(list)
    done = defaultdict(list)
    for each, fate in fates.items():
        day = _new_day(deliveries, report, each) if fate == Fate.MOVE else None
        if fate == Fate.KEEP:
            continue
        if isinstance(each.row, OrderLine):
            lines[each.row.order, day].append(each.row.pk)
        elif fate == Fate.HAS_COME:
            receiving.receive_typed_in(each.row, by=by)
        elif day:
            _move_typed_in(each, each.row, day, deliveries.settings)
        else:
            each.row.delete()
        heading = "Now in stock" if fate == Fate.HAS_COME else "No longer expected"
        done[f"Now expected on {day_text(day)}" if day else heading].append(
            f"{each.quantity:,} of {each.product} ({each.order})"
        )
    for (order, day), ids in lines.items():
        if day:
            receiving.expect(order, day, ids, by=by)
        else:
            receiving.close_short(order, f"{reason}."[:MAX_REASON], ids, by=by)
    for heading, names in done.items():
        yield f"{heading}: {some_of(names)}."


def _new_day(deliveries: Deliveries, report: Report, each: Awaited) -> date:
    assert report.until, "an order can be moved only past an incident that ends"
    day = deliveries.first_possible_day(each, report.until + ONE_DAY)
    if day is None:
        raise BadField("orders", f"{each} cannot be moved, since another incident holds until further notice.")
    return day


def _move_typed_in(each: Awaited, row: OpenOrder, day: date, settings: Settings) -> None:
    period = max(1, settings.calendar_or_today.period_at(day))
    offers = row.supplier.offer_set.filter(product=row.product_id)
    is_offered = offers.filter(period=None).exists() or offers.filter(period=period).exists()
    if period > settings.horizon() or not is_offered:
        raise BadField("orders", f"{each} cannot be moved to {day_text(day)}, when no offer for it is planned.")
    row.period = period
    row.due_date = day if settings.start_date else None
    row.save(update_fields=["period", "due_date"])
