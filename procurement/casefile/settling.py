"""Settle how each sheet writes its numbers and dates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from procurement.casefile import dates
from procurement.casefile.cells import Quantity
from procurement.casefile.column_map import file_table
from procurement.casefile.columns import Column, Date, Number, Period, plain_name
from procurement.casefile.errors import CellError, Report, quoted
from procurement.casefile.notation import Notation, amount, marks_shown, orders_shown
from procurement.casefile.records import EXPORTS
from procurement.casefile.sheets import Grid, Sheet
from procurement.casefile.tables import SETTINGS
from procurement.casefile.units import figure_and_unit

T = TypeVar("T")
Figures = tuple[Column, set[str]]
ROWS_SAMPLED = 200
ONE_SEPARATOR = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")


class TableSheet(NamedTuple):
    """A grid with Wardplan's headings, and the table that it holds."""

    table: str
    sheet: Sheet
    grid: Grid


def settled(sheets: Sequence[TableSheet], given: Notation, report: Report) -> list[TableSheet]:
    """A file's own cells come first, then what its delimiter implies, then the other files."""
    sheets = [each._replace(sheet=_with_plain_dates(each, given, report)) for each in sheets]
    all_figures = [list(_figures(each.table, each.sheet)) for each in sheets]
    marks = [marks_shown(_texts(figures, are_dates=False)) for figures in all_figures]
    orders = [orders_shown(_texts(figures, are_dates=True)) for figures in all_figures]
    result = []
    for at, (each, figures) in enumerate(zip(sheets, all_figures, strict=True)):
        delimiter = each.grid.delimiter
        is_export = each.table in EXPORTS
        own_marks = marks[at] or _implied(figures, delimiter) or _marks_of_whole_numbers(figures)
        if not own_marks and is_export:
            own_marks = marks_shown(cell for _, cells in each.grid.rows[:ROWS_SAMPLED] for cell in cells)
        if not own_marks and (is_export or delimiter != ","):
            alike = (shown for other, shown in zip(sheets, marks, strict=True) if other.grid.delimiter == delimiter)
            own_marks = set().union(*alike)
        if not own_marks and is_export and not given.decimal_mark:
            own_marks = _marks_of_large_quantities(each, report)
        day_first = given.day_first
        if day_first is None:
            day_first = _only_one(orders[at] or _likely_order(each, figures, set().union(*orders), report))
        notation = Notation(given.decimal_mark or _only_one(own_marks), day_first)
        result.append(each._replace(sheet=replace(each.sheet, notation=notation)))
    return result


def _likely_order(each: TableSheet, figures: Sequence[Figures], elsewhere: set[bool], report: Report) -> set[bool]:
    """For a sheet in which no date shows whether the day comes first. An export may be of another system."""
    texts = list(_texts(figures, are_dates=True))
    if each.table not in EXPORTS and elsewhere:
        return elsewhere
    if monthly := dates.monthly_order(texts):
        report.note(each.sheet.label, "its dates are read in the order that makes each the first of a month.")
        return monthly
    if each.table in EXPORTS and texts and all(map(DOTTED_DATE.match, texts)):
        return {True}
    return elsewhere


def _texts(figures: Sequence[Figures], *, are_dates: bool) -> Iterator[str]:
    for column, texts in figures:
        if isinstance(column, Date | Period) == are_dates:
            yield from texts


def _with_plain_dates(each: TableSheet, given: Notation, report: Report) -> Sheet:
    """Write out the dates that no single cell explains, and blank those that stand for no date."""
    first, *rows = each.sheet.rows
    label = each.sheet.label
    for at, heading in enumerate(first[1]):
        column = file_table(each.table).by_name.get(plain_name(heading))
        if not isinstance(column, Date | Period):
            continue
        cells = [row[at] for _, row in rows if at < len(row) and not row[at].isdecimal()]
        distinct = set(cells)
        mended = dates.with_full_years(distinct, given.day_first)
        if mended:
            example = min(mended)
            report.note(label, f"dates such as {quoted(example)} are read as {mended[example]}.")
        try:
            swapped = dates.swapped_back(cells)
        except CellError as error:
            report.refuse(label, f"the column for {column.name} {error}")
            continue
        if swapped:
            report.warn(
                label, "a spreadsheet had swapped day and month in the dates up to the 12th. They are swapped back."
            )
        blank = {}
        if each.table in EXPORTS and not column.required:
            blank = dict.fromkeys(filter(dates.NO_DATE.fullmatch, distinct), "")
        if blank:
            report.warn(label, f"in {column.name}, {quoted(min(blank))} stands for no date, and is read as blank.")
        if mended := mended | swapped | blank:
            rows = [
                (number, [*row[:at], mended[row[at]], *row[at + 1 :]] if at < len(row) and row[at] in mended else row)
                for number, row in rows
            ]
    return replace(each.sheet, rows=[first, *rows])


def _only_one(readings: set[T]) -> T | None:
    """None where the cells show no reading, or contradict each other."""
    return next(iter(readings)) if len(readings) == 1 else None


def _figures(name: str, sheet: Sheet) -> Iterator[Figures]:
    """Each column of numbers or dates, with its distinct cells."""
    (_, header), *data = sheet.rows
    names = list(map(plain_name, header))
    if name == SETTINGS.name and {"key", "value"} <= set(names):
        key_at = names.index("key")
        value_at = names.index("value")
        for _, cells in data:
            if len(cells) <= max(key_at, value_at):
                continue
            column = SETTINGS.by_name.get(plain_name(cells[key_at]))
            if isinstance(column, Number | Date):
                yield column, {cells[value_at]}
    for at, heading in enumerate(names):
        column = file_table(name).by_name.get(heading)
        if isinstance(column, Number | Date):
            texts = {cells[at] for _, cells in data if at < len(cells) and _may_show_notation(cells[at])}
            is_figure = name in EXPORTS and isinstance(column, Number)
            yield column, {figure_and_unit(text)[0] for text in texts} if is_figure else texts


def _may_show_notation(cell: str) -> bool:
    """Plain digits show nothing, and neither does a worksheet's number, which is of a subclass of `str`."""
    return type(cell) is str and not cell.isdecimal()


def _marks_of_whole_numbers(figures: Sequence[Figures]) -> set[str]:
    """In a count of units, 1,234 can only have a thousands separator."""
    marks = set()
    for column, texts in figures:
        is_whole = isinstance(column, Number) and not column.decimals and not isinstance(column, Period)
        if not is_whole and not (isinstance(column, Quantity) and column.is_count):
            continue
        for text in texts:
            readings = amount(text).readings
            giving_whole = [mark for mark, plain in readings.items() if float(plain).is_integer()]
            if len(readings) == 2 and len(giving_whole) == 1:
                marks.update(giving_whole)
    return marks


def _marks_of_large_quantities(each: TableSheet, report: Report) -> set[str]:
    """Beside a plain 610, the quantity 1,510 is over a thousand: as decimals they would be 610,000 or 1,51."""
    (_, header), *rows = each.sheet.rows
    if "quantity" not in header:
        return set()
    at = header.index("quantity")
    figures = {figure_and_unit(cells[at])[0].strip("-() ") for _, cells in rows if type(cells[at]) is str}
    largest = max((int(text) for text in figures if re.fullmatch(r"[0-9]{1,9}", text)), default=0)
    grouped = sorted(filter(ONE_SEPARATOR.fullmatch, figures))
    separators = {text[-4] for text in grouped}
    is_telling = largest >= 100 or (largest and any(text.endswith("0") for text in grouped))
    if len(separators) != 1 or largest >= 1000 or not is_telling:
        return set()
    reading = f"{quoted(grouped[0])} is read as {grouped[0][:-4] + grouped[0][-3:]}"
    report.warn(each.sheet.label, f"{reading}, since no other quantity has decimals. If not, give the decimal mark.")
    return {".", ","} - separators


def _implied(figures: Sequence[Figures], delimiter: str) -> set[str]:
    """A comma-separated file has decimal points, unless it also has commas in its numbers."""
    has_commas = any(
        "," in text for column, texts in figures if not isinstance(column, Date | Period) for text in texts
    )
    return {"."} if delimiter == "," and not has_commas else set()
