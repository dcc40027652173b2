"""A sheet's first rows as its user knows them, marked with how each column and row is read."""

from dataclasses import dataclass, replace

from procurement.casefile.column_map import ColumnMap, file_table, mappable_columns
from procurement.casefile.errors import Report
from procurement.casefile.furniture import body_of
from procurement.casefile.mapping import all_headings, passes_on_other_columns, read_periods
from procurement.casefile.matching import suggested
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.sheets import Grid
from procurement.casefile.tables import CRITERIA, TABLES

ROWS_READ = 4
ROWS_LEFT_OUT = 5
ROWS_LOOKED_AT = 100
MAX_COLUMNS = 60
MAX_LETTERS = 40


@dataclass
class ExcerptRow:
    number: int
    cells: list[str]
    is_headings: bool = False
    # Why it is not read. Blank if it is.
    left_out: str = ""


@dataclass
class Excerpt:
    # The title of its table. Blank if the sheet is not read.
    holds: str
    # For each column, what it is read as. Blank if it is not read.
    read_as: list[str]
    rows: list[ExcerptRow]
    # What the report says of this sheet, without the sheet's label.
    notes: list[str]


def excerpt_of(grid: Grid, sheet: SheetInfo, columns: ColumnMap | None, report: Report) -> Excerpt:
    columns = columns or suggested(sheet, sheet.name if sheet.name in TABLES else "")
    top = replace(grid, rows=grid.rows[: sheet.heading_row + ROWS_LOOKED_AT])
    body = body_of(top, columns)
    headings = all_headings(top, body)[:MAX_COLUMNS]
    reasons = {number: reason for reason, numbers in body.left_out.items() for number in numbers}
    reasons |= report.left_out.get(grid.label, {})
    left_out = sorted(number for number in reasons if isinstance(number, int))
    shown = {body.heading_number, *[number for number, _ in body.rows if number not in reasons][:ROWS_READ]}
    # One row for each reason comes first, and then the earliest.
    examples = {reasons[number]: number for number in reversed(left_out)}
    shown.update(list(dict.fromkeys([*examples.values(), *left_out]))[:ROWS_LEFT_OUT])
    rows = []
    for number, cells in grid.rows:
        if number in shown and isinstance(number, int):
            is_headings = number == body.heading_number
            texts = [str(cell)[:MAX_LETTERS] for cell in (headings if is_headings else cells[: len(headings)])]
            texts += [""] * (len(headings) - len(texts))
            rows.append(ExcerptRow(number, texts, is_headings, reasons.get(number, "").partition(". ")[0]))
    prefix = f"{grid.label}: "
    notes = [note.removeprefix(prefix) for note in report.notes if note.startswith(prefix)]
    holds = file_table(columns.table).title if columns.table else ""
    return Excerpt(holds, _read_as(headings, columns), rows, list(dict.fromkeys(notes)))


def _read_as(headings: list[str], columns: ColumnMap) -> list[str]:
    if not columns.table:
        return [""] * len(headings)
    known = mappable_columns(columns.table)
    titles = {each.heading: "Filter" for each in columns.filters}
    if columns.table == CRITERIA.name and passes_on_other_columns(columns):
        titles = dict.fromkeys(filter(None, headings), "Risk type")
    titles |= dict.fromkeys(read_periods(headings, columns), "Period")
    titles |= {heading: known[name].title for name, heading in columns.headings.items()}
    return [titles.get(heading, "") for heading in headings]
