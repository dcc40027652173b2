"""The case that is planned: the stored tables, with what purchase orders bring as further open orders.

Those rows are worked out each time and never stored, so that no edit or upload can lose or double them. Where plans
begin today, the same holds for the opening stock.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime

from django.db import connection, transaction
from django.db.models import Max, Sum
from django.utils import timezone

from procurement import wording
from procurement.accounts.models import Workspace
from procurement.casefile.case import Case, Record, TextTables, cell_text, digest_of, sheets_of
from procurement.casefile.merging import OrderEdits
from procurement.casefile.tables import TABLES
from procurement.casefile.validation import validate
from procurement.catalog.lookup import stored_budgets
from procurement.catalog.models import Settings
from procurement.catalog.reading import OFFER_TABLES, read_text, rows_checksum
from procurement.ledger.amendments import Amendments, PinRow, amendments_of
from procurement.ledger.arrivals import returned_from_opening_stock
from procurement.ledger.lots import trimmed
from procurement.ledger.moment import Moment, last_count_id, last_write_off_id
from procurement.ledger.on_order import awaited_by_product
from procurement.ledger.opening import opening_levels
from procurement.ledger.stock import StockLevel, stock_on_hand
from procurement.periods import Calendar

# In an export, apart from the open orders, which are known by their order's code.
AMENDED_TABLES = ("suppliers", "offers", "pins")


def planned_case(workspace: Workspace) -> Case:
    return validate(sheets_of(planned_text(workspace)))


def exported_case(workspace: Workspace) -> Case:
    """The planned case, but with the budgets, the contracts and the start date's stock as they were typed.

    An upload could not tell what orders have changed in those from an edit.
    """
    with one_moment():
        text = planned_text(workspace)
        as_typed = ["limits", "contracts"]
        if not Settings.of(workspace).plans_from_today:
            as_typed += ["products", "lots"]
        stored = read_text(workspace, as_typed)
        text |= {name: stored[name] for name in as_typed}
    return validate(sheets_of(text))


def planned_text(
    workspace: Workspace, apart_from_plan: int | None = None, only: Collection[str] = tuple(TABLES)
) -> TextTables:
    """The tables of a plan that is made now. `planned_text_at` explains the arguments."""
    with one_moment():
        return planned_text_at(workspace, Moment.for_a_new_plan(workspace), apart_from_plan, only)


def planned_text_at(
    workspace: Workspace,
    moment: Moment | None,
    apart_from_plan: int | None = None,
    only: Collection[str] = tuple(TABLES),
) -> TextTables:
    """The tables of a plan that begins at `moment` or, with None, on the start date.

    Args:
        workspace: Whose tables are read.
        moment: The opening stock is that of this moment, and what came later counts as on order.
        apart_from_plan: The id of a plan. Orders that go as that plan has them are left out: they are no news to it.
        only: The names of the tables to read.
    """
    with one_moment():
        text = read_text(workspace, only)
        codes = order_codes(workspace)
        if codes or workspace.receivedopenorder_set.exists():
            _drop(text, "open_orders", lambda row: row["order"] in codes)
            _amend(text, amendments_of(workspace, apart_from_plan, moment, with_offers="offers" in only))
        if "products" in only:
            start = moment or Settings.of(workspace).calendar_or_today.start(1)
            gone = returned_from_opening_stock(workspace, start)
            levels = stock_on_hand(workspace, moment) if moment else {}
            if moment or gone:
                _set_opening_stock(text, levels or opening_levels(workspace, gone), gone if moment else Counter())
    return text


def order_edits(workspace: Workspace) -> OrderEdits:
    if not (codes := order_codes(workspace)):
        return OrderEdits(awaited=awaited_by_product(workspace))
    stored = read_text(workspace, OFFER_TABLES)
    planned = planned_text(workspace, only=OFFER_TABLES)
    stored_rows = {(name, *row) for name in AMENDED_TABLES for row in stored[name][1:]}
    planned_rows = {(name, *row) for name in AMENDED_TABLES for row in planned[name][1:]}
    return OrderEdits(codes, planned_rows - stored_rows, stored_rows - planned_rows, awaited_by_product(workspace))


def budget_notes(workspace: Workspace, case: Case) -> Iterator[str]:
    """Says where the planned `case` has another budget than the stored one, and why."""
    stored = stored_budgets(workspace, case.periods)
    calendar = Calendar.of(case.settings)
    currency = case.settings["currency"]
    first_period = calendar.period_at(timezone.localdate()) if Settings.of(workspace).plans_from_today else 1
    for row in case.tables["limits"]:
        if (row["period"] or first_period) < first_period:
            continue
        if row["budget"] is None or (difference := row["budget"] - stored.get(row["period"], row["budget"])) == 0:
            continue
        period = calendar.label(row["period"])
        amount = wording.money(abs(difference), currency)
        if difference < 0:
            yield f"{amount} of the budget for {period} is already spent, on orders that this plan does not show there."
        else:
            yield f"{amount} of the orders shown for {period} was due in another period, and is paid from its budget."


def orders_stamp(workspace: Workspace) -> str:
    """It changes with orders and write-offs and, where plans begin today, with counts and usage. It may be empty."""
    parts = []
    if revisions := workspace.purchaseorder_set.aggregate(all=Sum("revision"))["all"]:
        parts += [revisions, workspace.roll_set.aggregate(last=Max("pk"))["last"]]
    if workspace.settings_set.filter(plan_from="today").exists():
        parts += [last_count_id(workspace), rows_checksum(workspace, [workspace.usage_set.model])]
    if last_write_off := last_write_off_id(workspace):
        parts.append(last_write_off)
    return " ".join(map(str, parts))


def planned_checksum(workspace: Workspace) -> str:
    return digest_of([rows_checksum(workspace), orders_stamp(workspace)])


def order_codes(workspace: Workspace) -> set[str]:
    return set(workspace.purchaseorder_set.values_list("code", flat=True))


def dated(workspace: Workspace, calendar: Calendar, made_at: datetime) -> Calendar:
    """The calendar of a plan. One that was made before there was a start date takes the first that was set."""
    if calendar.start_date:
        return calendar
    first_roll = workspace.roll_set.filter(at__gt=made_at).order_by("pk").first()
    if first_roll:
        return Calendar(calendar.period_length, first_roll.from_date)
    return Calendar.of(vars(Settings.of(workspace)) | {"period_length": calendar.period_length})


@contextmanager
def one_moment() -> Iterator[None]:
    """All that is read inside is of one moment. A caller that is in a transaction holds the workspace's lock."""
    if connection.in_atomic_block:
        yield
        return
    with transaction.atomic():
        connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


def _amend(text: TextTables, amendments: Amendments) -> None:
    for row, quantity in amendments.open_orders.items():
        _add(text, "open_orders", row._asdict() | {"quantity": quantity})
    for row in amendments.without_offer:
        _add(text, "offers", row._asdict() | {"capacity": 0})
    _close_offers(text, amendments.closed_offers)
    for code, name in amendments.removed_suppliers.items():
        _add(text, "suppliers", {"supplier": code, "name": name, "status": "suspended"})

    ordered_pins = {tuple(map(cell_text, pin)) for pin in amendments.ordered_pins}
    _drop(text, "pins", lambda row: tuple(row[name] for name in PinRow._fields) in ordered_pins)

    spent = amendments.spent_under
    for contract in _drop(text, "contracts", lambda row: row["contract"] in spent) if spent else ():
        _add(text, "contracts", {**contract, "spent": spent[contract["contract"]]})

    budgets = {str(period): budget for period, budget in amendments.budgets.items()}
    replaced = {row["period"]: row for row in _drop(text, "limits", lambda row: row["period"] in budgets)}
    for period, budget in budgets.items():
        _add(text, "limits", {**replaced.get(period, {}), "period": period, "budget": budget})


def _close_offers(text: TextTables, cells: Collection[tuple[str, str, int]]) -> None:
    def key(row: Record) -> tuple[str, str, int]:
        return row["product"], row["supplier"], int(row["period"] or 0)

    replaced = {key(row): row for row in _drop(text, "offers", lambda row: key(row) in cells)} if cells else {}
    for product, supplier, period in cells:
        closed = {"product": product, "supplier": supplier, "period": period, "capacity": 0, "backup_capacity": 0}
        _add(text, "offers", {**replaced.get((product, supplier, period), {}), **closed})


def _set_opening_stock(text: TextTables, levels: Mapping[str, StockLevel], returned: Counter[str]) -> None:
    """A product that `levels` lacks keeps its stored figure and its stored lots."""
    header, *rows = text["products"]
    code_at = header.index("product")
    stock_at = header.index("opening_stock")
    _drop(text, "lots", lambda row: row["product"] in levels)
    for row in rows:
        code = row[code_at]
        if level := levels.get(code):
            units = max(0, level.on_hand - returned[code])
            row[stock_at] = str(units)
            for each in trimmed(level.lots, units) if level.lots else ():
                if each.expires:
                    _add(text, "lots", each._asdict() | {"product": code})


def _add(text: TextTables, table: str, row: Record) -> None:
    header = text[table][0]
    text[table].append([cell_text(row.get(name)) for name in header])


def _drop(text: TextTables, table: str, is_unwanted: Callable[[Record], bool]) -> list[Record]:
    """Gives the rows that were taken out."""
    header, *rows = text[table]
    text[table] = [header]
    dropped: list[Record] = []
    for cells in rows:
        row = dict(zip(header, cells, strict=True))
        if is_unwanted(row):
            dropped.append(row)
        else:
            text[table].append(cells)
    return dropped
