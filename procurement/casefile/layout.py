"""Make a sheet of a grid: take the rows that count, under Wardplan's headings, with one row for each period."""

import re
from collections.abc import Iterable, Sequence

from optimizer.options import did_you_mean
from procurement.casefile import limits
from procurement.casefile.column_map import ColumnMap as ColumnMap
from procurement.casefile.column_map import file_table as file_table
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import Report, quoted
from procurement.casefile.furniture import FURNITURE, SUM_ROW, Body, body_of
from procurement.casefile.heading_rows import find_headings, month_in, period_headings, period_in
from procurement.casefile.heading_rows import is_period as is_period
from procurement.casefile.headings import Words, words_of
from procurement.casefile.mapping import WIDE as WIDE
from procurement.casefile.mapping import mapped_rows
from procurement.casefile.notation import Notation, Typed
from procurement.casefile.settling import TableSheet, settled
from procurement.casefile.sheets import Grid, Rows, Sheet
from procurement.casefile.tables import LEAD_TIMES, OFFERS, TABLES
from procurement.casefile.units import time_and_unit

SPLIT_AT_THOUSANDS = re.compile(r"(?:^|,)[1-9]\d{0,2},\d{3}(?:[.,]|$)")


def from_headings(grid: Grid) -> Rows:
    """The headings, and all rows below them."""
    found = find_headings(grid)
    return [(grid.rows[found.last][0], found.cells), *grid.rows[found.last + 1 :]]


def by_name(grids: Sequence[Grid], report: Report, given: Notation | None = None) -> dict[str, Sheet]:
    """The grids that are named after tables, with our own headings."""
    return sheets_from([(grid, None) for grid in grids], report, given)


def sheets_from(
    grids: Iterable[tuple[Grid, ColumnMap | None]], report: Report, given: Notation | None = None
) -> dict[str, Sheet]:
    """One sheet for each table. What `given` says of the notation overrides the files."""
    return one_for_each_table(table_sheets(grids, report, given), report)


def one_for_each_table(laid_out: Iterable[TableSheet], report: Report) -> dict[str, Sheet]:
    sheets: dict[str, Sheet] = {}
    for table, sheet, _ in laid_out:
        if sheets.setdefault(table, sheet) is not sheet:
            report.refuse(sheet.label, f"the table {table} is there twice, also as {sheets[table].label}.")
    return sheets


def table_sheets(
    grids: Iterable[tuple[Grid, ColumnMap | None]], report: Report, given: Notation | None = None
) -> list[TableSheet]:
    """A grid with no map is read by its own name and headings."""
    sheets = []
    for grid, columns in grids:
        name = columns.table if columns else grid.name
        if name not in TABLES and not columns:
            report.warn(grid.label, f"this is not a table of a case, and was not read.{did_you_mean(name, TABLES)}")
            continue
        body = body_of(grid, columns or ColumnMap(name))
        for reason, numbers in body.left_out.items() if not (columns and columns.is_second_reading) else ():
            report.leave_out(grid.label, numbers, reason, warns=reason not in FURNITURE)
        _refuse_split_numbers(grid, body, report)
        _warn_of_hidden_columns(grid, body, columns, report)
        rows = (
            mapped_rows(grid, body, columns, report) if columns else [(body.heading_number, body.headings), *body.rows]
        )
        if name in WIDE:
            rows = one_row_a_period(grid.label, rows, WIDE[name])
        if name in WIDE and columns:
            rows = _with_years(rows, words_of(columns.headings.get("period", "")))
        if name == OFFERS.name:
            rows = _lead_times_in_days(rows)
        _warn_of_sum_row(name, grid.label, rows, report)
        sheets.append(TableSheet(name, Sheet(grid.label, rows), grid))
    return settled(sheets, given or Notation(), report)


def _refuse_split_numbers(grid: Grid, body: Body, report: Report) -> None:
    """Without quotation marks, 12,500 is two cells. If the row's last cell is blank, only its length shows that."""
    if grid.delimiter != "," or not body.rows:
        return
    usual = max(len(body.headings), min(len(cells) for _, cells in body.rows))
    for number, cells in body.rows:
        if len(cells) > usual and not any(cells[usual:]) and SPLIT_AT_THOUSANDS.search(",".join(cells)):
            cause = "it has more cells than the others, as if a thousands separator had split a number"
            report.refuse(f"{grid.label}, row {number}", f"{cause}. Put such numbers in quotation marks.")


def _warn_of_hidden_columns(grid: Grid, body: Body, columns: ColumnMap | None, report: Report) -> None:
    for at in sorted(grid.hidden_columns):
        heading = body.headings[at] if at < len(body.headings) else ""
        if heading and (columns is None or heading in columns.headings.values() or is_period(heading)):
            report.warn(
                grid.label, f"the column {quoted(heading)} is hidden in the workbook, and is read all the same."
            )


def one_row_a_period(label: str, rows: Rows, figure: str) -> Rows:
    """A figure's row is then named like "3 under Jan 2027"."""
    (number, header), *data = rows
    named = set(period_headings(header))
    periods = {at: period_in(heading) for at, heading in enumerate(header) if heading in named}
    if not periods or {"period", figure} & set(map(plain_name, header)):
        return rows
    limits.check_count(label, len(data) * len(periods), "figures", limits.MAX_ROWS)
    others = [at for at in range(len(header)) if at not in periods]
    long: list[tuple[int | str, Sequence[str]]] = [(number, ["period", figure, *(header[at] for at in others)])]
    for number, cells in data:
        padded = [*cells, *[""] * (len(header) - len(cells))]
        shared = [*(padded[at] for at in others), *padded[len(header) :]]
        long += [
            (f"{number} under {header[at]}", [period, padded[at], *shared])
            for at, period in periods.items()
            if padded[at]
        ]
    return long


def source_row(number: int | str) -> int | str:
    """The 3 of "3 under Jan 2027"."""
    return int(number.partition(" under ")[0]) if isinstance(number, str) and " under " in number else number


def _with_years(rows: Rows, period_words: Words) -> Rows:
    """Put a column of years together with the months beside it. Along one row, January starts the next year."""
    (number, header), *data = rows
    if "year" not in header or "period" not in header:
        return rows
    year_at = header.index("year")
    period_at = header.index("period")
    letter = "W" if {"week", "wk", "kw"} & set(period_words) else "Q" if "quarter" in period_words else ""
    dated = []
    last: tuple[int | str, int] = ("", 0)
    years_later = 0
    for own, cells in [(number, header), *data]:
        row = list(cells)
        year = re.search(r"(?:19|20)\d\d", row[year_at])
        month = month_in(row[period_at]) if year and not letter else 0
        years_later = years_later + (month < last[1]) if source_row(own) == last[0] else 0
        last = (source_row(own), month)
        if year and month:
            row[period_at] = Typed(f"{int(year[0]) + years_later}-{month:02}")
        elif year and re.fullmatch(r"[wq]?\d\d?", row[period_at], re.IGNORECASE):
            # A bare 13 is no month. It is written out, so that it is refused and not taken for a period's number.
            row[period_at] = f"{year[0]}-{letter if row[period_at].isdecimal() else ''}{row[period_at]}"
        del row[year_at]
        dated.append((own, row))
    return dated


def _lead_times_in_days(rows: Rows) -> Rows:
    """A lead time such as "2 weeks" is not in periods, whichever column it stands in."""
    for in_periods, in_days in LEAD_TIMES:
        (number, header), *data = rows
        names = list(map(plain_name, header))
        if in_periods not in names or in_days in names:
            continue
        at = names.index(in_periods)
        if any(at < len(cells) and time_and_unit(cells[at])[1] for _, cells in data):
            rows = [(number, [*header[:at], in_days, *header[at:]])]
            for own, cells in data:
                has_unit = at < len(cells) and time_and_unit(cells[at])[1]
                place = at + 1 if has_unit else at
                rows.append((own, [*cells[:place], "", *cells[place:]]))
    return rows


def _warn_of_sum_row(table: str, label: str, rows: Rows, report: Report) -> None:
    """A last row called Total that does not look like a sum is read, since a supplier may have that name."""
    header = [plain_name(heading) for heading in rows[0][1]]
    number, last_row = rows[-1]
    code_column = next(iter(file_table(table).key), None)
    if code_column in header[: len(last_row)] and SUM_ROW.fullmatch(code := last_row[header.index(code_column)]):
        report.warn(f"{label}, row {number}", f"{quoted(code)} is read as a code. If this row is a sum, remove it.")
