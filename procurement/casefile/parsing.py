"""Turn one sheet's text into typed rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from optimizer.options import did_you_mean
from procurement.casefile.columns import CellError, Column, NotYet, plain_name
from procurement.casefile.errors import Report, quoted
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import CRITERIA, RISK_TYPE_NAME, SETTING_ROWS, SETTINGS, Table, risk_type


@dataclass(frozen=True, slots=True)
class Row:
    label: str
    number: int | str
    # A cell that was refused has no entry, so that later checks do not complain of it again.
    cells: dict[str, Any]

    def at(self, column: str) -> str:
        return f"{self.label}, row {self.number}, {column}"


def parse_rows(table: Table, sheet: Sheet, report: Report) -> tuple[list[Row], list[Column]]:
    """The rows, and the columns that each of them has."""
    if not sheet.rows:
        return [], list(table.honoured)
    (header_number, header), *data = sheet.rows
    columns = list(_header_columns(table, Row(sheet.label, header_number, {}), header, report))
    present = {column.name for column in columns if column}
    missing = [column.name for column in table.columns if column.required and column.name not in present]
    for name in missing:
        report.refuse(f"{sheet.label}, row {header_number}", f"the column {name} is missing.")
    if missing:
        report.unreadable.add(table.name)
    if not present:
        # This is a title rather than the headings, and every cell below would be blamed for it.
        return [], list(table.honoured)
    absent = {column.name: column.default for column in table.honoured if column.name not in (*present, *missing)}

    rows = []
    unsupported: set[str] = set()
    # Most cells of a large table repeat an earlier one of their column.
    known: list[dict[str, Any]] = [{} for _ in columns]
    for number, texts in data:
        row = Row(sheet.label, number, dict(absent))
        for position, text in enumerate(texts):
            if text and (position >= len(header) or not header[position]):
                hint = "Put text that contains the separator in quotation marks."
                report.refuse(row.at(f"column {position + 1}"), f"{quoted(text)} has no heading above it. {hint}")
        for column, values, text in zip(columns, known, [*texts, *[""] * len(columns)], strict=False):
            if column is None or column.name in unsupported:
                continue
            if text in values:
                row.cells[column.name] = values[text]
                continue
            # A setting's value may be blank, which means its default.
            if not read_cell(column, text, row, report, table is SETTING_ROWS) and isinstance(column, NotYet):
                unsupported.add(column.name)
            elif column.name in row.cells:
                values[text] = row.cells[column.name]
        rows.append(row)
    return rows, [*table.honoured, *(column for column in columns if column and column.name not in table.by_name)]


def parse_settings(sheet: Sheet | None, report: Report) -> Row:
    settings = Row("settings", 0, {column.name: column.default for column in SETTINGS.honoured})
    seen: dict[str, int | str] = {}
    for row in parse_rows(SETTING_ROWS, sheet, report)[0] if sheet else ():
        if "key" not in row.cells or "value" not in row.cells:
            continue
        key = plain_name(row.cells["key"] or "")
        if key not in SETTINGS.by_name:
            hint = did_you_mean(key, SETTINGS.by_name)
            report.refuse(row.at("key"), f"{quoted(row.cells['key'] or '')} is not a setting.{hint}")
        elif seen.setdefault(key, row.number) != row.number:
            report.refuse(row.at("key"), f"{quoted(key)} repeats row {seen[key]}.")
        else:
            settings.cells.pop(key, None)
            target = Row(row.label, row.number, settings.cells)
            read_cell(SETTINGS.by_name[key], row.cells["value"] or "", target, report)
    return settings


def read_cell(column: Column, text: str, row: Row, report: Report, may_be_blank: bool = False) -> bool:
    if not text and column.required and not may_be_blank:
        report.refuse(row.at(column.name), "is blank, and needs a value.")
        return False
    try:
        value = column.read(text) if text else column.default
    except CellError as error:
        report.refuse(row.at(column.name), f"{quoted(text)} {error}")
        return False
    if not isinstance(column, NotYet):
        row.cells[column.name] = value
    return True


def _header_columns(table: Table, row: Row, header: Sequence[str], report: Report) -> Iterator[Column | None]:
    seen = set()
    for position, heading in enumerate(header, 1):
        name, where = plain_name(heading), row.at(f"column {position}")
        column = None
        if name and name in seen:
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
            report.warn(row.label, f"the column {quoted(heading)} is unknown, and was not read.{hint}")
        seen.add(name)
        yield column
