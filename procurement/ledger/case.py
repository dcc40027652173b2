"""The case that is planned: the stored tables, with what purchase orders bring as further open orders.

Those rows are worked out each time and never stored, so that no edit or upload can lose or double them.
"""

from collections import Counter
from collections.abc import Collection, Container, Iterator
from contextlib import contextmanager
from datetime import datetime

from django.db import connection, transaction
from django.db.models import Max, Sum

from optimizer.money import decimal_text, exact
from procurement.accounts.models import Workspace
from procurement.casefile.case import Case, TextTables, digest_of, sheets_of
from procurement.casefile.merging import OrderEdits
from procurement.casefile.tables import TABLES
from procurement.casefile.validation import validate
from procurement.catalog.models import Settings
from procurement.catalog.reading import OFFER_TABLES, read_text, rows_checksum
from procurement.ledger.arrivals import Codes, arrivals
from procurement.ledger.models import OrderLine
from procurement.periods import Calendar


def planned_case(workspace: Workspace) -> Case:
    return validate(sheets_of(planned_text(workspace)))


def planned_text(
    workspace: Workspace, apart_from_plan: int | None = None, only: Collection[str] = tuple(TABLES)
) -> TextTables:
    """Orders that go as the plan with that id has them are left out: they are no news to it."""
    with _one_moment():
        text = read_text(workspace, only)
        if codes := order_codes(workspace):
            _drop(text, "open_orders", ["order"], {(code,) for code in codes})
            _add_orders(workspace, text, apart_from_plan)
    return text


def order_edits(workspace: Workspace) -> OrderEdits:
    if not (codes := order_codes(workspace)):
        return OrderEdits()
    stored, planned = (
        {(name, *key) for name in ("suppliers", "offers", "pins") for key in _cells(text, name, list(TABLES[name].key))}
        for text in (read_text(workspace, OFFER_TABLES), planned_text(workspace, only=OFFER_TABLES))
    )
    return OrderEdits(codes, planned - stored, stored - planned)


def orders_stamp(workspace: Workspace) -> str:
    """It changes with whatever orders bring. Empty while there are none."""
    if not (revisions := workspace.purchaseorder_set.aggregate(all=Sum("revision"))["all"]):
        return ""
    return f"{revisions} {workspace.roll_set.aggregate(last=Max('pk'))['last']}"


def planned_checksum(workspace: Workspace) -> str:
    return digest_of([rows_checksum(workspace), orders_stamp(workspace)])


def order_codes(workspace: Workspace) -> set[str]:
    return set(workspace.purchaseorder_set.values_list("code", flat=True))


def dated(workspace: Workspace, calendar: Calendar, made_at: datetime) -> Calendar:
    """The calendar of a plan. One that was made before there was a start date takes the first that was set."""
    if calendar.start_date:
        return calendar
    first_roll = workspace.roll_set.filter(at__gt=made_at).order_by("pk").first()
    return Calendar(calendar.period_length, first_roll.from_date if first_roll else Settings.of(workspace).start_date)


@contextmanager
def _one_moment() -> Iterator[None]:
    """A caller that is in a transaction holds the workspace's lock."""
    if connection.in_atomic_block:
        yield
        return
    with transaction.atomic():
        connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


@exact
def _add_orders(workspace: Workspace, text: TextTables, apart_from_plan: int | None) -> None:
    settings, codes = Settings.of(workspace), Codes(workspace)
    # With no start date, today stands in for one. To leave the orders out would have them placed again.
    calendar, last = settings.calendar_or_today, settings.horizon()
    by_line: dict[OrderLine, Counter[int]] = {}
    for arrival in arrivals(workspace, calendar.start(1), codes):
        by_line.setdefault(arrival.line, Counter())[max(1, calendar.period_at(arrival.day))] += arrival.quantity
    offered = set(_cells(text, "offers", ["product", "supplier", "period"]))
    suppliers, not_news = set(codes.supplier_ids), set()
    for line, units in by_line.items():
        product, supplier, planned = codes.product(line), codes.supplier(line), calendar.period_at(line.planned_for)
        if units == {planned: line.quantity} and line.order.plan_id == apart_from_plan:
            not_news.add(line.pk)
        if line.pk in not_news or product not in codes.product_ids:
            continue
        price = decimal_text(round(line.unit_price, 6))
        for period in (period for period in units if period <= last):
            cell = {"product": product, "supplier": supplier, "period": str(period), "unit_price": price}
            _add(text, "open_orders", **cell, quantity=str(units[period]), kind=line.kind, order=line.order.code)
            # The order stands although its offer has ended, or its supplier was removed.
            if not offered & {(product, supplier, ""), (product, supplier, str(period))}:
                offered.add((product, supplier, str(period)))
                _add(text, "offers", **cell, capacity="0")
            if supplier not in suppliers:
                suppliers.add(supplier)
                _add(text, "suppliers", supplier=supplier, name=line.order.supplier_name, status="suspended")
    pinned = workspace.orderline_set.filter(was_pinned=True, planned_for__gte=calendar.start(1)).select_related("order")
    placed_pins = {
        (
            codes.product(line),
            codes.supplier(line),
            str(calendar.period_at(line.planned_for)),
            line.kind,
            str(line.quantity),
        )
        for line in pinned.exclude(ending=OrderLine.Ending.CANCELLED).exclude(pk__in=not_news)
    }
    _drop(text, "pins", ["product", "supplier", "period", "kind", "quantity"], placed_pins)


def _cells(text: TextTables, table: str, columns: list[str]) -> Iterator[tuple[str, ...]]:
    header, *rows = text[table]
    places = list(map(header.index, columns))
    return (tuple(row[place] for place in places) for row in rows)


def _add(text: TextTables, table: str, **cells: str) -> None:
    text[table].append([cells.get(name, "") for name in text[table][0]])


def _drop(text: TextTables, table: str, columns: list[str], unwanted: Container[tuple[str, ...]]) -> None:
    pairs = zip(text[table][1:], _cells(text, table, columns), strict=True)
    text[table][1:] = [row for row, cells in pairs if cells not in unwanted]
