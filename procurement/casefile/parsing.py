"""Turn one sheet's text into typed rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from optimizer.options import did_you_mean
from procurement.casefile.columns import Column, PeriodOfDay, Spelling, plain_name
from procurement.casefile.errors import CellError, Report, quoted
from procurement.casefile.layout import ColumnMap, file_table, sheets_from
from procurement.casefile.mapping import may_change_the_meaning
from procurement.casefile.notation import Notation, Unvalued
from procurement.casefile.sheets import Grid, Sheet
from procurement.casefile.tables import CRITERIA, OPEN_ORDERS, RISK_TYPE_NAME, SETTING_ROWS, SETTINGS, Table, risk_type
from procurement.periods import Calendar


@dataclass(frozen=True, slots=True)
class Row:
    label: str
    number: int | str
    # A cell that was refused has no entry, so that later checks do not complain of it again.
    cells: dict[str, Any]
    # The columns that this row gives, where those are not the columns of its sheet.
    given: Sequence[str] | None = None

    def at(self, column: str) -> str:
        return f"{self.label}, row {self.number}, {column}"


@dataclass
class Parsed:
    rows: list[Row] = field(default_factory=list)
    # The names of the columns that the sheet has, or of the settings that it gives.
    given: list[str] = field(default_factory=list)
    # The currencies that its amounts are marked with, each with the first cell that is.
    currencies: dict[str, str] = field(default_factory=dict)


def parse_rows(
    table: Table, sheet: Sheet, report: Report, calendar: Calendar | None = None, *, only_key_needed: bool = False
) -> Parsed:
    """A column that the sheet lacks is at its default. Without a `calendar`, a period must be a number."""
    if not sheet.rows:
        return Parsed()
    (header_number, header), *data = sheet.rows
    columns = list(_header_columns(table, Row(sheet.label, header_number, {}), header, report))
    given = [column.name for column in columns if column]
    required = [column.name for column in table.columns if column.required]
    missing = [name for name in required if name not in given]
    refused = missing
    if only_key_needed and table.key:
        refused = [name for name in missing if name in table.key]
    if refused:
        report.unreadable.add(table.name)
    for name in refused:
        report.refuse(f"{sheet.label}, row {header_number}", f"the column {name} is missing.")
    if not given:
        # These are not our headings at all, and every cell below would be blamed for it.
        return Parsed()
    absent = {column.name: column.default for column in table.columns if column.name not in (*given, *missing)}

    spelling = Spelling(sheet.notation, calendar)
    parsed = Parsed(given=given)
    # Most cells of a large table repeat an earlier one of their column. Text and a worksheet's number can look alike.
    readers: list[tuple[int, Column, dict[Any, Any]]] = [(at, each, {}) for at, each in enumerate(columns) if each]
    unheaded = [position for position, heading in enumerate(header) if not heading]
    for number, texts in data:
        row = Row(sheet.label, number, absent.copy())
        for position in (*unheaded, *range(len(header), len(texts))):
            if position < len(texts) and texts[position]:
                hint = "Put text that contains the separator in quotation marks."
                complaint = f"{quoted(texts[position])} has no heading above it. {hint}"
                report.refuse(row.at(f"column {position + 1}"), complaint)
        for position, column, known in readers:
            text = texts[position] if position < len(texts) else ""
            key = text if type(text) is str else (type(text), text, getattr(text, "currency", ""))
            if key in known:
                row.cells[column.name] = known[key]
            elif table is SETTING_ROWS and column.name == "value":
                row.cells["value"] = text
            elif read_cell(column, text, row, report, spelling):
                known[key] = row.cells[column.name]
                for sign in spelling.currencies:
                    if sign not in parsed.currencies:
                        parsed.currencies[sign] = row.at(column.name)
        if table is OPEN_ORDERS:
            _keep_the_day(row)
        parsed.rows.append(row)
    for doubt in sorted(spelling.doubts):
        report.warn(sheet.label, doubt)
    return parsed


def _keep_the_day(order: Row) -> None:
    """An order whose period is given as a day is due on that day, unless it has a due date of its own."""
    period = order.cells.get("period")
    if isinstance(period, PeriodOfDay) and "due_date" in order.cells:
        order.cells["due_date"] = order.cells["due_date"] or period.day


def parse_records(
    grids: Iterable[tuple[Grid, ColumnMap]], report: Report, calendar: Calendar, notation: Notation | None = None
) -> Parsed:
    """The rows of several files of one table, such as one export for each month."""
    together = Parsed()
    for grid, columns in grids:
        sheet = sheets_from([(grid, columns)], report, notation)[columns.table]
        parsed = parse_rows(file_table(columns.table), sheet, report, calendar)
        together.rows += parsed.rows
        together.given += parsed.given
    return together


def parse_settings(sheet: Sheet | None, report: Report) -> Parsed:
    """As one row. A blank value means the default."""
    settings = Row("settings", 0, {column.name: column.default for column in SETTINGS.columns})
    seen: dict[str, int | str] = {}
    if sheet is None:
        return Parsed([settings])
    for row in parse_rows(SETTING_ROWS, sheet, report).rows:
        if "key" not in row.cells or "value" not in row.cells:
            continue
        key = plain_name(row.cells["key"])
        if key not in SETTINGS.by_name:
            hint = did_you_mean(key, SETTINGS.by_name)
            report.refuse(row.at("key"), f"{quoted(row.cells['key'])} is not a setting.{hint}")
        elif seen.setdefault(key, row.number) != row.number:
            report.refuse(row.at("key"), f"{quoted(key)} repeats row {seen[key]}.")
        else:
            settings.cells.pop(key, None)
            target = Row(row.label, row.number, settings.cells)
            read_cell(SETTINGS.by_name[key], row.cells["value"], target, report, Spelling(sheet.notation))
    return Parsed([settings], list(seen))


def read_cell(column: Column, text: str, row: Row, report: Report, spelling: Spelling | None = None) -> bool:
    """Put the cell's value into `row`, or its fault into `report`. Returns whether there is a value."""
    if not text and column.required:
        report.refuse(row.at(column.name), "is blank, and needs a value.")
        return False
    if isinstance(text, Unvalued):
        report.refuse(
            row.at(column.name), f"holds {text}. Mend or clear the cell, and save the workbook in a spreadsheet."
        )
        return False
    try:
        row.cells[column.name] = column.read_as(text, spelling or Spelling()) if text else column.default
    except CellError as error:
        report.refuse(row.at(column.name), f"{quoted(text)} {error}")
        return False
    return True


def _header_columns(table: Table, row: Row, header: Sequence[str], report: Report) -> Iterator[Column | None]:
    seen = set()
    for position, heading in enumerate(header, 1):
        name = plain_name(heading)
        where = row.at(f"column {position}")
        column = None
        if name and name in seen and (name in table.by_name or table is CRITERIA):
            report.refuse(where, f"the heading {quoted(heading)} is there twice.")
        elif name in table.by_name:
            column = table.by_name[name]
        elif name and table is CRITERIA:
            try:
                column = risk_type(name=RISK_TYPE_NAME.read(heading))
            except CellError as error:
                report.refuse(where, f"{quoted(heading)} {error}")
        elif name:
            hint = did_you_mean(name, table.by_name)
            doubt = " It may change what the figures mean." if may_change_the_meaning(heading, table.name) else ""
            report.warn(row.label, f"the column {quoted(heading)} is unknown, and was not read.{hint}{doubt}")
        seen.add(name)
        yield column
