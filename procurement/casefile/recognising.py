"""Guess what a sheet holds, and say what only its user can tell."""

import re
from datetime import date

from procurement.casefile.column_map import ColumnMap, file_table, mappable_columns
from procurement.casefile.heading_rows import period_headings, period_in
from procurement.casefile.headings import words_of
from procurement.casefile.mapping import WIDE, read_periods
from procurement.casefile.matching import FIGURE, is_own_name, suggested
from procurement.casefile.notation import days
from procurement.casefile.records import COUNTS, DELIVERIES, EXPORTS, ITEMS, ORDERS, USAGE
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.tables import DEMAND, SUPPLIERS, TABLES

# Many kinds of sheet have these, so they say nothing of which kind it is.
COMMON_COLUMNS = {"product", "supplier", "period", "quantity", "mean"}
MOST = 0.6
TERMS = {"unit_price", "pack_price", "lead_time", "pack_size", "min_order"}


def recognised(sheet: SheetInfo, today: date) -> ColumnMap:
    """The likeliest reading. Its table is blank if the sheet is like none that Wardplan reads."""
    export = _likeliest_export(sheet, today)
    if (named := _downloaded_table(sheet)) and not (export.table and reads_more(export, named)):
        return named
    own = _likeliest_case_table(sheet)
    if not export.table or not own.table:
        return export if export.table else own
    columns = mappable_columns(own.table)
    has_telling_column = any(columns[name].required for name in own.headings.keys() - COMMON_COLUMNS)
    is_in_our_words = all(
        is_own_name(heading, columns[name]) or words_of(heading) == (name, "code")
        for name, heading in own.headings.items()
    )
    loses_names = "name" in export.headings and export.headings["name"] not in own.headings.values()
    is_enough = is_in_our_words and not reads_more(export, own) and not (loses_names and export.table == ITEMS.name)
    return own if has_telling_column or is_enough else export


def _downloaded_table(sheet: SheetInfo) -> ColumnMap | None:
    """A page's list downloads under a name such as "ward-suppliers", and calls its own key "Code"."""
    name = re.sub(r"[\W_\d]+$", "", sheet.name)
    table = next((table for table in TABLES.values() if name.endswith(table.name)), None)
    if table is None:
        return None
    if table is SUPPLIERS and sheet.headings[:2] == ["Rank", "Supplier"]:
        # The ranking's risks are results. Read as input, they would override the ratings.
        return ColumnMap(table.name, {"supplier": "Supplier"})
    headings = suggested(sheet, table.name).headings
    if "Code" in sheet.headings and len(table.key) == 1:
        headings = headings | {table.key[0]: "Code"}
    columns = ColumnMap(table.name, headings)
    is_fitting = len(headings) >= MOST * len(sheet.headings) and not open_questions(sheet, columns)
    return columns if is_fitting else None


def reads_more(export: ColumnMap, own: ColumnMap) -> bool:
    """Whether the export's table reads a figure that the case's own table would leave out."""
    read = {heading for name, heading in export.headings.items() if name not in ("name", "supplier_name")}
    return not read <= set(own.headings.values())


def open_questions(sheet: SheetInfo, columns: ColumnMap) -> list[str]:
    """The columns that the sheet must have, and that no heading is matched to."""
    if not columns.table:
        return []
    table = file_table(columns.table)
    needed = [column.name for column in table.columns if column.required]
    if table.key and columns.table not in EXPORTS:
        needed = [name for name in needed if name in table.key]
    given = {*columns.headings, *columns.values}
    if columns.table in WIDE and read_periods(sheet.headings, columns):
        given |= {"period", WIDE[columns.table]}
    if table is COUNTS:
        needed.append("quantity")
    unread = [heading for heading in sheet.headings if heading not in columns.headings.values()]
    has_other_figures = any(FIGURE.match(value) for heading in unread for value in sheet.samples[heading][:1])
    if table is ITEMS and "supplier" in given and "pack_price" not in given and has_other_figures:
        needed.append("unit_price")
    return [name for name in needed if name not in given]


def _likeliest_export(sheet: SheetInfo, today: date) -> ColumnMap:
    maps = {name: suggested(sheet, name) for name in EXPORTS}
    usage, counts, orders, items = (maps[table.name].headings for table in (USAGE, COUNTS, ORDERS, ITEMS))
    name_words = set(words_of(f"{sheet.name} {sheet.label}"))
    is_wide = len(period_headings(sheet.headings)) > 1
    says_use = "movement" in usage or "used" in words_of(usage.get("quantity", ""))
    says_orders = {"outstanding", "due_date"} & orders.keys() or {"order", "supplier"} <= orders.keys()
    has_terms = "supplier" in items and TERMS & items.keys()

    if {"supplier", "due_date", "delivered_on"} <= maps[DELIVERIES.name].headings.keys():
        return maps[DELIVERIES.name]
    if "product" not in usage:
        return ColumnMap("")
    if is_wide and not has_terms:
        is_demand = "demand" in name_words or _lies_ahead(list(map(period_in, period_headings(sheet.headings))), today)
        return suggested(sheet, DEMAND.name) if is_demand else maps[USAGE.name]
    if says_use and "period" in usage and "quantity" in usage:
        return maps[USAGE.name]
    if "quantity" in orders and "stock" not in items and (says_orders or name_words & {"order", "orders"}):
        return maps[ORDERS.name]
    if {"period", "quantity"} <= usage.keys() and "stock" not in items and "expires" not in counts:
        dates = sheet.samples[usage["period"]]
        years = [f"{year}-01" for year in sheet.samples[usage["year"]]] if "year" in usage else []
        if name_words & {"demand", "forecast"} or _lies_ahead(years or dates, today):
            return suggested(sheet, DEMAND.name)
        is_count = name_words & {"stock", "count", "counts"} and len(dates) == 1
        return maps[COUNTS.name if is_count else USAGE.name]
    if "quantity" in counts and not has_terms and "monthly_use" not in items and not says_use:
        return maps[COUNTS.name]
    if "used" in name_words or (says_use and not has_terms and "monthly_use" not in items):
        return maps[USAGE.name]
    return maps[ITEMS.name] if len(items) > 1 else ColumnMap("")


def _lies_ahead(texts: list[str], today: date) -> bool:
    """Whether these dates are all in this month or later."""
    readings = [day for text in texts if re.search(r"\d", text) for day in days(text).values()]
    return bool(readings) and all((day.year or 0, day.month) >= (today.year, today.month) for day in readings)


def _likeliest_case_table(sheet: SheetInfo) -> ColumnMap:
    """Of the tables whose required columns the sheet has, the one with most matching columns."""
    if sheet.name in TABLES and not open_questions(sheet, named := suggested(sheet, sheet.name)):
        return named
    best = ColumnMap("")
    for name in TABLES:
        found = suggested(sheet, name)
        required = {column.name for column in file_table(name).columns if column.required}
        if len(found.headings) > max(1, len(best.headings)) and required <= found.headings.keys():
            best = found
    return best
