"""From the bytes of a workbook to the cells of its sheets, as its user sees them."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from datetime import date, datetime, time
from typing import NamedTuple

from procurement.casefile import limits
from procurement.casefile.formats import xlsx
from procurement.casefile.formats.calamine_process import sheet_values
from procurement.casefile.formats.xlsx import Looks, Place
from procurement.casefile.notation import PLAIN_NUMBER, Typed, Unvalued

OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"
HIDDEN = "hidden in the workbook"
STRUCK_OUT = "struck out"
YEAR = re.compile(r"(19|20)\d\d")
NO_CELLS: list[str] = []


class Worksheet(NamedTuple):
    name: str
    # A hidden sheet has no cells here.
    is_hidden: bool
    # From the first row on.
    cells: list[list[str]]
    # By row number, why the user does not see the row as data.
    unseen_rows: Mapping[int, str] = {}
    hidden_columns: AbstractSet[int] = frozenset()


def is_workbook(data: bytes) -> bool:
    """By the content, since a file's name often lies about it."""
    return data.startswith((OLD_WORKBOOK_START, b"PK\x03\x04"))


def worksheets(label: str, data: bytes) -> Iterator[Worksheet]:
    size = len(data)
    all_looks: dict[str, Looks] = {}
    if zipfile.is_zipfile(io.BytesIO(data)):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_workbook(label, size, sum(member.file_size for member in archive.infolist()))
    if xlsx.is_xlsx(data):
        data, all_looks = xlsx.inspect(label, data)
    for name, is_hidden, values, merged in sheet_values(data, size):
        looks = Looks() if is_hidden else all_looks.get(name, Looks())
        rows = {at: [_text(value) for value in row] for at, row in values.items()}
        for (row, column), show in looks.formats.items():
            if _is_number(_cell(rows, row, column)):
                rows[row][column] = show(Typed(rows[row][column]))
        for place, text in looks.unreadable.items():
            _put(rows, place, Unvalued(text))
        struck_rows = _struck_rows(rows, looks.struck)
        _fill_merged(rows, merged)

        number_of = {at: looks.row_numbers[at] if at < len(looks.row_numbers) else at + 1 for at in rows}
        limits.check_count(label, max(number_of.values(), default=0), "rows", max(limits.MAX_ROWS, 2**20))
        cells = [NO_CELLS] * max(number_of.values(), default=0)
        for at, number in number_of.items():
            cells[number - 1] = rows[at]
        unseen = {number_of[at]: STRUCK_OUT for at in struck_rows} | dict.fromkeys(looks.hidden_rows, HIDDEN)
        yield Worksheet(name, is_hidden, cells, unseen, looks.hidden_columns)


def _struck_rows(rows: dict[int, list[str]], struck: AbstractSet[Place]) -> list[int]:
    """The rows whose first cell, or most of whose cells, are struck out. Any other such cell loses its value."""
    by_row = defaultdict(list)
    for row, column in struck:
        if _cell(rows, row, column):
            by_row[row].append(column)
    whole_rows = []
    for row, columns in by_row.items():
        filled = [at for at, cell in enumerate(rows[row]) if cell]
        if filled[0] in columns or 2 * len(columns) > len(filled):
            whole_rows.append(row)
            continue
        for column in columns:
            rows[row][column] = Unvalued("#STRUCK OUT")
    return whole_rows


def _fill_merged(rows: dict[int, list[str]], merged: Sequence[tuple[Place, Place]]) -> None:
    """A value that is merged over rows holds for each. A figure merged over columns may be for each, or their sum."""
    last_row = max(rows, default=0)
    width = max(map(len, rows.values()), default=0)
    for (top, left), (bottom, right) in merged:
        value = _cell(rows, top, left)
        for row in range(top + 1, min(bottom, last_row) + 1):
            if value and row in rows:
                _put(rows, (row, left), value)
        if _is_number(value) and not YEAR.fullmatch(value) and left < min(right, width - 1):
            _put(rows, (top, left + 1), Unvalued("#MERGED WITH THE CELL ON ITS LEFT"))


def _is_number(cell: str) -> bool:
    return isinstance(cell, Typed) and bool(PLAIN_NUMBER.fullmatch(cell))


def _cell(rows: dict[int, list[str]], row: int, column: int) -> str:
    cells = rows.get(row, NO_CELLS)
    return cells[column] if column < len(cells) else ""


def _put(rows: dict[int, list[str]], place: Place, text: str) -> None:
    row, column = place
    cells = rows.setdefault(row, [])
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\0", "\x01") if "\0" in value else value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer():
        return Typed(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return Typed(value.date())
    return Typed(value) if isinstance(value, float | int | date) else str(value)
