"""How an upload is to be read, and a first guess at that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from procurement.casefile.column_map import ColumnMap, mappable_columns
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import Report
from procurement.casefile.linking import linked
from procurement.casefile.matching import is_own_name
from procurement.casefile.matching import suggested as suggested
from procurement.casefile.merging import Mode, Repeats
from procurement.casefile.recognising import open_questions, reads_more, recognised
from procurement.casefile.records import COUNTS, ITEMS, ORDERS, RECORDS
from procurement.casefile.remembering import Layout, adapted, recalled, skipped_rows
from procurement.casefile.sheet_info import SheetInfo as SheetInfo
from procurement.casefile.sheets import Grid
from procurement.casefile.tables import PRODUCTS, SETTINGS, TABLES, Table

REQUIRED_TABLES = {table.name for table in TABLES.values() if table.required}
# As a map's table, this asks for a new guess, as after the user has chosen another row of headings.
GUESS = "?"


@dataclass(frozen=True)
class Choices:
    # For each sheet. None reads it by its own name and headings, and a map with no table leaves it out.
    maps: list[ColumnMap | None]
    mode: Mode = "merge"
    repeats: Repeats = "refuse"
    # With None, the files tell.
    decimal_mark: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    create_missing: bool = False
    new_penalty: Decimal | None = None
    # Of usage: that its first and last period are whole, and that a product which it lacks may still have been used.
    is_complete: bool = False
    only_some_products: bool = False
    # Like `new_penalty`, for the products that `create_missing` adds. With neither, the setting stands in.
    new_criticality: str | None = None
    # Whether storing goes on to forecast from any usage, and to start a plan.
    then_plan: bool = False

    def fit(self, sheets: Sequence[SheetInfo]) -> bool:
        """Whether these choices can be applied to the sheets: one map for each, with headings that it has."""
        if len(self.maps) != len(sheets):
            return False
        return all(_fits(columns, sheet) for columns, sheet in zip(self.maps, sheets, strict=True) if columns)


class Reading(NamedTuple):
    sheets: list[SheetInfo]
    choices: Choices
    # False where the user must first say what a sheet or a column holds.
    is_sure: bool
    # Whether it rests on other people's headings, in a match that nobody has seen yet.
    is_a_guess: bool = False


def reading_of(
    grids: Sequence[Grid],
    chosen: Choices | None,
    report: Report,
    today: date,
    *,
    layouts: Sequence[Layout] = (),
    records: str = "",
    has_offers: bool = False,
) -> Reading:
    """The user's choices where they fit the grids, then the remembered ones, and then a guess.

    Args:
        grids: The sheets of the upload.
        chosen: Its maps count only if there is one for each grid.
        report: It is told what is remembered, and what has changed since.
        today: Figures for later months are demand, and not past usage.
        layouts: How earlier sheets were read, the latest first.
        records: The one table of records that the sheets are known to hold, if any.
        has_offers: Whether the workspace has prices already.
    """
    if chosen and len(chosen.maps) == len(grids):
        return _as_chosen(grids, chosen, today, records)
    layouts = [each for each in layouts if not records or each.columns.table == records]
    sheets = []
    saved = {}
    for grid in grids:
        sheet = SheetInfo.of(grid)
        found = recalled(grid, sheet, layouts)
        # A sheet in our own words is read as such, though a file of another name may have had the same headings.
        if found and (records or not sheet.is_ours or found[1].columns.table == sheet.name):
            sheet, layout = found
            saved[sheet.digest] = adapted(grid, sheet, layout, report)
            sheet = replace(sheet, skipped=layout.skipped)
        sheets.append(sheet)
    if records:
        guessed, is_sure = first_choices_of_records(sheets, saved, records)
    else:
        guessed, is_sure = first_choices(sheets, saved, today, has_offers=has_offers)
    unseen = [at for at, sheet in enumerate(sheets) if sheet.digest not in saved]
    guessed = replace(guessed, maps=linked(grids, guessed.maps, unseen))
    is_a_guess = any(
        columns and sheet.digest not in saved and not _is_in_our_words(columns)
        for sheet, columns in zip(sheets, guessed.maps, strict=True)
    )
    return Reading(sheets, replace(chosen, maps=guessed.maps) if chosen else guessed, is_sure, is_a_guess)


def _as_chosen(grids: Sequence[Grid], chosen: Choices, today: date, records: str) -> Reading:
    sheets = []
    maps = []
    is_sure = True
    for grid, columns in zip(grids, chosen.maps, strict=True):
        sheet = SheetInfo.of(grid, columns.heading_row if columns else None)
        if columns and (columns.table == GUESS or not _fits(columns, sheet)):
            table = records or columns.table
            guess = recognised(sheet, today) if table == GUESS else suggested(sheet, table)
            filters = [each for each in columns.filters if each.heading in sheet.headings]
            columns = replace(columns, table=guess.table, headings=guess.headings, filters=filters)
            is_sure = is_sure and bool(columns.table)
        # A list with suppliers and no prices is valid, so that question is asked only once.
        is_sure = is_sure and not (columns and set(open_questions(sheet, columns)) - {"unit_price"})
        sheets.append(replace(sheet, skipped=skipped_rows(grid, columns)) if columns else sheet)
        maps.append(columns)
    return Reading(sheets, replace(chosen, maps=maps), is_sure)


def _fits(columns: ColumnMap, sheet: SheetInfo) -> bool:
    return {*columns.headings.values(), *(each.heading for each in columns.filters)} <= set(sheet.headings)


def _is_in_our_words(columns: ColumnMap) -> bool:
    known = mappable_columns(columns.table) if columns.table else {}
    return all(is_own_name(heading, known[name]) for name, heading in columns.headings.items())


def first_choices(
    sheets: Sequence[SheetInfo], saved: Mapping[str, ColumnMap], today: date | None = None, *, has_offers: bool = True
) -> tuple[Choices, bool]:
    """The choices, and whether they are sure enough to go on without asking. `saved` is by `SheetInfo.digest`."""
    is_whole = {sheet.name for sheet in sheets if sheet.is_ours} >= REQUIRED_TABLES
    maps: list[ColumnMap | None] = []
    for sheet in sheets:
        guess = (
            None if is_whole and sheet.is_ours else saved.get(sheet.digest) or recognised(sheet, today or date.today())
        )
        if is_whole and guess and sheet.name not in TABLES:
            # Beside a whole case, a sheet of notes or an old copy of a table is not read.
            guess = guess if guess.table in RECORDS else None
        elif guess and sheet.is_ours and sheet.digest not in saved:
            own = suggested(sheet, sheet.name)
            export = suggested(sheet, ORDERS.name if sheet.name == "open_orders" else ITEMS.name)
            says_more = guess.table == export.table and reads_more(export, own) and not reads_more(own, export)
            guess = guess if says_more else None
        maps.append(guess)
    if not has_offers and not is_whole:
        maps = _with_an_item_list(sheets, maps)
    is_sure = _is_sure(sheets, maps)
    if not is_whole:
        return Choices(maps, "merge"), is_sure
    return Choices(maps, "replace" if _rests_on_stored_settings(sheets) else "whole"), is_sure


def _with_an_item_list(sheets: Sequence[SheetInfo], maps: list[ColumnMap | None]) -> list[ColumnMap | None]:
    """Where nothing else has prices, a stock sheet that has them serves as the item list too."""
    if any(not columns or {"unit_price", "pack_price"} & columns.headings.keys() for columns in maps):
        return maps
    for at, (sheet, columns) in enumerate(zip(sheets, maps, strict=True)):
        items = suggested(sheet, ITEMS.name).headings
        if columns and columns.table == COUNTS.name and "unit_price" in items and "quantity" in columns.headings:
            as_items = replace(columns, table=ITEMS.name, headings=items | {"stock": columns.headings["quantity"]})
            return [*maps[:at], as_items, *maps[at + 1 :]]
    return maps


def _is_sure(sheets: Sequence[SheetInfo], maps: Sequence[ColumnMap | None]) -> bool:
    """A workbook's other sheets may be left out unasked, but a whole file was sent for a reason."""
    for sheet, columns in zip(sheets, maps, strict=True):
        if columns is None:
            continue
        is_a_file = not sheet.label.startswith("sheet ")
        # A supplier that was typed in for the last file may not be this one's.
        names_a_code = bool({"supplier", "product", "year", "date"} & columns.values.keys())
        if open_questions(sheet, columns) or names_a_code or (not columns.table and is_a_file):
            return False
    return not sheets or any(columns is None or columns.table for columns in maps)


def _rests_on_stored_settings(sheets: Sequence[SheetInfo]) -> bool:
    """With no settings and no shortage penalties, the sheets are not a case that is meant to stand by itself."""
    if any(sheet.name == SETTINGS.name for sheet in sheets):
        return False
    headings = {plain_name(heading) for sheet in sheets if sheet.name == PRODUCTS.name for heading in sheet.headings}
    return "shortage_penalty" not in headings


def first_choices_of_records(
    sheets: Sequence[SheetInfo], saved: Mapping[str, ColumnMap], table: str
) -> tuple[Choices, bool]:
    """Of several sheets, those that lack the table's columns are left out, unless all do."""
    maps = []
    for sheet in sheets:
        columns = saved.get(sheet.digest)
        maps.append(columns if columns and columns.table == table else suggested(sheet, table))
    fitting = [not open_questions(*pair) for pair in zip(sheets, maps, strict=True)]
    if any(fitting):
        maps = [columns if fits else ColumnMap("") for columns, fits in zip(maps, fitting, strict=True)]
    return Choices(list(maps)), _is_sure(sheets, maps)


def _other_names(tables: Iterable[Table]) -> dict[str, str]:
    columns = [column for table in tables for column in table.columns if column.other_names]
    return {column.name: " ".join(name.replace(" ", "") for name in column.other_names) for column in columns}


# For programs that were written against the first release. Wardplan itself reads `Column.other_names`.
OTHER_NAMES = _other_names(TABLES.values())
OTHER_NAMES_IN_RECORDS = OTHER_NAMES | _other_names(RECORDS.values())
