"""Take in any sheets at once: tables of a case, item lists, usage, stock, open orders and deliveries."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from optimizer.text import counted, some_of
from procurement.casefile.case import Case, Record
from procurement.casefile.choices import Choices
from procurement.casefile.column_map import ColumnMap, file_table, mappable_columns
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.intake import stock, use
from procurement.casefile.intake.catalogue import TABLE_NAMES, Catalogue
from procurement.casefile.intake.converting import note_currencies
from procurement.casefile.intake.gaps import counts_pieces, demand_of_monthly_use, products_named_in, stock_in
from procurement.casefile.intake.items import ItemLists
from procurement.casefile.intake.orders import closed_offers, open_orders_of
from procurement.casefile.layout import one_for_each_table, table_sheets
from procurement.casefile.mapping import read_periods
from procurement.casefile.matching import is_own_name
from procurement.casefile.merging import Merger
from procurement.casefile.notation import Notation
from procurement.casefile.parsing import Parsed, Row, parse_rows, parse_settings
from procurement.casefile.records import COUNTS, DELIVERIES, EXPORTS, ITEMS, ORDERS, USAGE
from procurement.casefile.settling import TableSheet
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.sheets import Grid, Sheet
from procurement.casefile.tables import DEMAND, OFFERS, OPEN_ORDERS, PRODUCTS, SETTINGS, TABLES
from procurement.casefile.usage import History, history_of
from procurement.periods import Calendar

# How far a first forecast looks, by the length of a period.
FORECAST_PERIODS = {"day": 90, "week": 26, "month": 12, "quarter": 4}
# The columns of an item list that also apply to the months of usage beside it.
SHARED_WITH_USAGE = ("product", "unit", "status")


@dataclass(frozen=True)
class Stored:
    """What the sheets are laid over."""

    settings: Record
    catalogue: Catalogue
    # Reading a whole stored case takes time, so this is called only if the sheets change the case.
    merger: Callable[[], Merger]


@dataclass
class Upload:
    """What the sheets hold. It is filled in step by step, so that a refusal can still show how far it got."""

    catalogue: Catalogue
    settings: Record
    merger: Merger | None = None
    # The stored case with the sheets laid over it. None if they hold no table of a case.
    case: Case | None = None
    # The tables that the sheets give rows of, and the products that they give an offer for.
    tables: set[str] = field(default_factory=set)
    offered: set[str] = field(default_factory=set)
    history: History | None = None
    usage_rows: int = 0
    # Whether a sheet is another system's list of all its open orders.
    lists_orders: bool = False
    counts: list[stock.Count] | None = None
    deliveries: Parsed | None = None

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.settings)

    def first_period(self, today: date) -> int:
        """The one with which a plan, and so a forecast, begins."""
        plans_from_today = self.settings["plan_from"] == "today" and self.calendar.start_date
        return max(1, self.calendar.period_at(today)) if plans_from_today else 1

    def forecast_periods(self, today: date) -> int:
        """Enough to take in every open order, within any last period that the settings have."""
        first = self.first_period(today)
        due = [row["period"] - first + 1 for row in self.case.tables[OPEN_ORDERS.name]] if self.case else []
        if self.settings["periods"] and self.settings["plan_from"] != "today":
            return int(self.settings["periods"])
        return int(max([FORECAST_PERIODS[self.settings["period_length"]], *due]))


class Export(NamedTuple):
    parsed: Parsed
    grid: Grid
    columns: ColumnMap


def take_in(
    upload: Upload,
    sheets: Sequence[tuple[Grid, SheetInfo]],
    choices: Choices,
    stored: Stored,
    today: date,
    report: Report,
    *,
    changes_the_case: bool = True,
) -> None:
    """Fill in `upload`. Raises `CaseError` with every problem found.

    Args:
        upload: It begins with the stored catalogue and settings.
        sheets: In the order of `choices.maps`.
        choices: How to read them.
        stored: What they are laid over.
        today: It decides which prices hold, which stock has expired and which month is unfinished.
        report: It is told of all that is matched, assumed and left unread.
        changes_the_case: With False, usage and stock add no products and no names.
    """
    wanted = _wanted(sheets, choices, report)
    laid_out = table_sheets(wanted, report, Notation(choices.decimal_mark, choices.day_first))
    if not laid_out and not report.problems:
        report.refuse("the upload", "nothing in it is read as a table. Say what it holds.")
    own_sheets = one_for_each_table((each for each in laid_out if each.table in TABLES), report)
    if SETTINGS.name in own_sheets:
        given = parse_settings(own_sheets[SETTINGS.name], Report())
        upload.settings = {
            **upload.settings,
            **{name: given.rows[0].cells.get(name) or upload.settings[name] for name in given.given},
        }
    maps = {(grid.label, columns.table): columns for grid, columns in wanted if columns}
    exports = _parsed_exports(laid_out, maps, upload.calendar, report)
    if report.problems and not own_sheets:
        raise CaseError(report.problems)

    catalogue = stored.catalogue if choices.mode != "whole" else Catalogue()
    for name, sheet in own_sheets.items():
        if (sheet.label, name) in maps:
            own_sheets[name] = _with_codes(name, sheet, catalogue)
    if exports:
        own_rows = {name: _draft(name, own_sheets[name], upload) for name in TABLE_NAMES if name in own_sheets}
        catalogue = catalogue.with_rows(own_rows)
    derived = _derived_rows(exports, catalogue, upload, choices, today, report) if changes_the_case else {}
    upload.tables = {*own_sheets, *derived}
    if upload.tables:
        upload.merger = stored.merger()
        upload.case = upload.merger.merged(own_sheets, derived)
        upload.settings = upload.case.settings
        upload.catalogue = Catalogue(upload.case.tables)
        before = {tuple(offer.values()) for offer in upload.merger.before.tables["offers"]}
        upload.offered = {row["product"] for row in upload.case.tables["offers"] if tuple(row.values()) not in before}
    _take_records(exports, upload, choices, today, report)
    if report.problems:
        raise CaseError(report.problems)


def _wanted(
    sheets: Sequence[tuple[Grid, SheetInfo]], choices: Choices, report: Report
) -> list[tuple[Grid, ColumnMap | None]]:
    """Each grid with its map, and a second time if it also holds past usage."""
    wanted: list[tuple[Grid, ColumnMap | None]] = []
    for (grid, sheet), columns in zip(sheets, choices.maps, strict=True):
        if columns and not columns.table:
            report.warn(grid.label, f"it is not read. Its headings are {some_of(list(map(quoted, sheet.headings)))}.")
            continue
        wanted.append((grid, columns))
        if columns and columns.table == ITEMS.name and read_periods(sheet.headings, columns):
            headings = {name: heading for name, heading in columns.headings.items() if name in SHARED_WITH_USAGE}
            wanted.append(
                (grid, replace(columns, table=USAGE.name, headings=headings, values={}, is_second_reading=True))
            )
    return wanted


def matches_text(sheet: SheetInfo, columns: ColumnMap) -> str:
    """How a sheet is read, as a sentence."""
    known = mappable_columns(columns.table)
    matches = [
        f"{quoted(heading)} as {known[name].title.lower()}"
        for name, heading in columns.headings.items()
        if not is_own_name(heading, known[name])
    ]
    matches += [f"{known[name].title.lower()} {quoted(value)}" for name, value in columns.values.items()]
    with_matches = f", with {', '.join(matches)}" if matches else ""
    return f"it is read as {file_table(columns.table).title.lower()} ({counted(sheet.rows, 'row')}){with_matches}."


def _parsed_exports(
    laid_out: Sequence[TableSheet], maps: Mapping[tuple[str, str], ColumnMap], calendar: Calendar, report: Report
) -> defaultdict[str, list[Export]]:
    """By table. A row with a refused cell is left out, since the upload is refused anyway."""
    exports = defaultdict(list)
    for table, sheet, grid in laid_out:
        if table in EXPORTS:
            parsed = parse_rows(EXPORTS[table], sheet, report, calendar)
            if not parsed.rows and table not in report.unreadable:
                report.refuse(sheet.label, "it has no rows to read.")
            parsed.rows = [row for row in parsed.rows if len(row.cells) == len(EXPORTS[table].columns)]
            for row in parsed.rows:
                _split_code_and_name(row)
            if parsed.rows:
                exports[table].append(Export(parsed, grid, maps[grid.label, table]))
    return exports


def _split_code_and_name(row: Row) -> None:
    text = row.cells["product"] or ""
    if text[:1] == "[" and (found := re.fullmatch(r"\[([^]]+)] (.+)", text)):
        row.cells["product"] = found[1]
        if "name" in row.cells:
            row.cells["name"] = row.cells["name"] or found[2]


def _draft(table: str, sheet: Sheet, upload: Upload) -> list[Row]:
    """The rows, for the exports to refer to. Their faults are reported when the case is merged."""
    return parse_rows(TABLES[table], sheet, Report(), upload.calendar, only_key_needed=True).rows


def _with_codes(table: str, sheet: Sheet, catalogue: Catalogue) -> Sheet:
    """A list that was downloaded from a page names its products and suppliers, where a case has their codes."""
    first, *rows = sheet.rows
    for column, codes in (("product", catalogue.product_codes), ("supplier", catalogue.supplier_codes)):
        names = list(map(plain_name, first[1]))
        if column in names:
            at = names.index(column)
            found = {text: codes.find(text) for text in {cells[at] for _, cells in rows} - {"", *codes.names}}
            rows = [
                (number, [*cells[:at], found.get(cells[at]) or cells[at], *cells[at + 1 :]]) for number, cells in rows
            ]
    return replace(sheet, rows=[first, *rows])


def _derived_rows(
    exports: Mapping[str, list[Export]],
    catalogue: Catalogue,
    upload: Upload,
    choices: Choices,
    today: date,
    report: Report,
) -> dict[str, Parsed]:
    """The rows of the case's tables that the exports give."""
    items, usage, counts, orders = (exports.get(table.name, []) for table in (ITEMS, USAGE, COUNTS, ORDERS))
    records = [each.parsed.rows for each in (*counts, *usage)]
    lists = ItemLists(catalogue, today, report)
    for each in items:
        note_currencies(each.parsed, upload.settings["currency"] or "", report)
        in_pieces = counts_pieces(each.parsed.rows, records, catalogue, report)
        lists.add(each.parsed, counts_pieces=in_pieces, creates_codes=choices.create_missing or not catalogue.products)
    derived = lists.tables()
    catalogue = catalogue.with_rows({name: parsed.rows for name, parsed in derived.items()})
    listed = derived.get(PRODUCTS.name, Parsed())
    if named := products_named_in(records, catalogue, listed.rows, report):
        derived[PRODUCTS.name] = replace(listed, rows=named)
        catalogue = catalogue.with_rows({PRODUCTS.name: named})
    item_rows = [row for each in items for row in each.parsed.rows]
    if demand := demand_of_monthly_use(
        item_rows, catalogue, upload.calendar, upload.forecast_periods(today), today, report
    ):
        derived[DEMAND.name] = Parsed(demand)
    upload.lists_orders = bool(orders)
    for each in orders:
        note_currencies(each.parsed, upload.settings["currency"] or "", report)
        target = derived.setdefault(OPEN_ORDERS.name, Parsed())
        target.rows += open_orders_of(each.parsed.rows, catalogue, upload.calendar, today, report)
        target.currencies |= each.parsed.currencies
    if orders and (closed := closed_offers(derived[OPEN_ORDERS.name].rows, catalogue, report)):
        derived.setdefault(OFFERS.name, Parsed()).rows += closed
    return derived


def _take_records(
    exports: Mapping[str, list[Export]], upload: Upload, choices: Choices, today: date, report: Report
) -> None:
    catalogue = upload.catalogue
    if usage := exports.get(USAGE.name):
        sheets = [
            use.issues_of(each.parsed.rows, each.grid, catalogue, report, counts_repeats=each.columns.counts_repeats)
            for each in usage
        ]
        rows = use.without_overlaps(sheets, report)
        upload.usage_rows = len(rows)
        upload.history = history_of(rows, upload.calendar, today, report, is_complete=choices.is_complete)
    stock_sheets = [
        (each.grid.label, stock.counts_of(each.parsed.rows, each.grid, catalogue, today, report))
        for each in exports.get(COUNTS.name, [])
    ]
    on_stock_sheets = {count.product for _, counts in stock_sheets for count in counts}
    for each in exports.get(ITEMS.name, []):
        if rows := stock_in(each.parsed.rows, on_stock_sheets, report):
            stock_sheets.append((each.grid.label, stock.counts_of(rows, None, catalogue, today, report)))
    if stock_sheets:
        upload.counts = stock.without_overlaps(stock_sheets, report)
        if not upload.counts:
            report.refuse(stock_sheets[0][0], "none of its rows has a quantity.")
    if deliveries := exports.get(DELIVERIES.name):
        given = [name for each in deliveries for name in each.parsed.given]
        upload.deliveries = Parsed([row for each in deliveries for row in each.parsed.rows], given)
