"""From the bytes of a workbook to the cells of its sheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from procurement.casefile import limits
from procurement.casefile.errors import CaseError, quoted
from procurement.casefile.notation import Typed

FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?t=["']e["']""")


def workbook_cells(label: str, data: bytes) -> Iterator[tuple[str, bool, Iterator[list[str]]]]:
    """Each sheet's name, whether it is hidden, and its rows from the first on."""
    _check_extent(label, data)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in workbook.sheets_metadata:
        rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        yield sheet.name, sheet.visible != SheetVisibleEnum.Visible, ([_text(cell) for cell in row] for row in rows)


def _check_extent(label: str, data: bytes) -> None:
    all_rows = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(label, sum(member.file_size for member in archive.infolist()), unpacked=True)
        for member in archive.infolist():
            # Reading also proves that the member is no larger than it says.
            content = archive.read(member)
            if b"sheetData" not in content:
                continue
            limits.check_count(label, all_rows := all_rows + content.count(b"row "), "rows", limits.MAX_ROWS)
            columns, last_row = set(), 0
            for cell in FILLED_CELL.finditer(content):
                columns.add(cell[1].upper())
                last_row = max(last_row, int(cell[2][:9]))
            width = max(map(_column_number, columns), default=0)
            limits.check_count(label, width * last_row, "cells up to the last filled one of a sheet", limits.MAX_CELLS)
            # The library would give such a cell as blank, and a blank capacity is unlimited.
            if (error := ERROR_CELL.search(content)) and (cell_at := FILLED_CELL.match(content, error.start())):
                place = quoted((cell_at[1] + cell_at[2]).decode())
                sheet = re.sub(r"\D", "", member.filename)
                raise CaseError(
                    [f"{label}, sheet {sheet}: the cell {place} holds an error such as #N/A. Mend or clear it."]
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:6])))


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer():
        return Typed(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return Typed(value.date())
    return Typed(value) if isinstance(value, float | int | date) else str(value)
