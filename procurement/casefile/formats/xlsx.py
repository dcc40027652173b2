"""What an .xlsx workbook shows beyond its values. The library that reads the values knows nothing of this."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree import ElementTree

from procurement.casefile import limits
from procurement.casefile.formats.number_formats import BUILT_IN, Show, shown_by

FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
FORMULA = rb"""<c\s(?![^<>]*\bt=["']str)[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)"""
NOT_CALCULATED = "#NOT CALCULATED"
# The library gives both as blank, and a blank capacity is unlimited. They are read as this text instead, and refused.
UNREADABLE_CELLS = {
    "#ERROR": re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\bt=["']e["']"""),
    NOT_CALCULATED: re.compile(FORMULA + rb"(?:<v\s*/>|<v></v>)?</c>"),
}
FORMULA_OF_ZERO = re.compile(FORMULA + rb"<v>0</v>")
FORMULA_WITH_A_RESULT = re.compile(FORMULA + rb"<v>(?!0?</v>)")
IS_SET = rb"""=["'](?:1|true)["']"""
HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^<>]*\bhidden%s)[^<>]*?\br=["'](\d+)[^<>]*(?<!/)>""" % IS_SET)
HIDDEN_COLUMNS = re.compile(
    rb"""<(?:\w+:)?col\s(?=[^<>]*\bhidden%s)(?=[^<>]*\bmin=["'](\d+))(?=[^<>]*\bmax=["'](\d+))""" % IS_SET
)
MERGED_CELLS = re.compile(rb"""(?<=mergeCell ref=["'])([A-Z]+)(\d+):([A-Z]+)(\d+)""")
# A sheet whose rectangle is larger than this, and mostly empty, has its empty rows and columns taken out.
SMALL_RECTANGLE = 500_000

Place = tuple[int, int]


@dataclass
class Looks:
    """How one sheet looks. Places and columns count from 0, in the workbook that `inspect` gives back."""

    # Where empty rows were taken out, the number that each remaining row has in the user's file.
    row_numbers: list[int] = field(default_factory=list)
    # By the numbers in the user's file.
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    unreadable: dict[Place, str] = field(default_factory=dict)
    struck: set[Place] = field(default_factory=set)
    formats: dict[Place, Show] = field(default_factory=dict)


def is_xlsx(data: bytes) -> bool:
    return zipfile.is_zipfile(io.BytesIO(data)) and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def inspect(label: str, data: bytes) -> tuple[bytes, dict[str, Looks]]:
    """Check the limits. Gives the workbook to read the values from, and by each sheet's name how it looks."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # Reading also proves that a member is no larger than it says.
        members = {name: archive.read(name) for name in archive.namelist()}
    formats, struck_styles = _styles(members.get("xl/styles.xml"))
    # A program that cannot calculate writes 0 as each result, and asks the spreadsheet to calculate on opening.
    asks_to_calculate = bool(re.search(b"fullCalcOnLoad" + IS_SET, members["xl/workbook.xml"]))
    sheet_names = _sheet_names(members)
    all_looks = {}
    all_rows = 0
    for member, content in members.items():
        name = sheet_names.get(PurePosixPath(member).name)
        if name is None or b"sheetData" not in content:
            continue
        rows, columns, count = _filled(content)
        all_rows += len(rows)
        limits.check_count(label, all_rows, "rows", limits.MAX_ROWS)
        limits.check_count(label, len(rows) * len(columns), "cells in the table of one sheet", limits.MAX_CELLS)
        looks = all_looks[name] = Looks(hidden_rows={int(row[1][:9]) for row in HIDDEN_ROW.finditer(content)})
        is_sparse = bool(rows) and rows[-1] * columns[-1] > max(SMALL_RECTANGLE, 4 * count)
        if is_sparse:
            content = members[member] = _without_empty_lines(content, rows, columns)
            looks.row_numbers = rows
        for found in HIDDEN_COLUMNS.finditer(content):
            span = range(bisect_left(columns, int(found[1][:9])), bisect_right(columns, int(found[2][:9])))
            looks.hidden_columns.update(span if is_sparse else (columns[at] - 1 for at in span))
        looks.unreadable = _unreadable(content, asks_to_calculate)
        _add_styles(looks, content, formats, struck_styles)
    is_changed = any(looks.row_numbers for looks in all_looks.values())
    return _zipped(members) if is_changed else data, all_looks


def _filled(content: bytes) -> tuple[list[int], list[int], int]:
    """The numbers of the rows and of the columns that have a cell, and how many cells there are."""
    rows = set()
    columns = set()
    count = 0
    for cell in FILLED_CELL.finditer(content):
        columns.add(cell[1])
        rows.add(cell[2])
        count += 1
    return sorted({int(row[:9]) for row in rows}), sorted(set(map(_column_number, columns))), count


def _without_empty_lines(content: bytes, rows: list[int], columns: list[int]) -> bytes:
    def moved(letters: bytes, row: bytes) -> bytes:
        """An empty row or column gets the place of the filled one before it."""
        column = max(1, bisect_right(columns, _column_number(letters)))
        return b"%s%d" % (_column_letters(column), max(1, bisect_right(rows, int(row[:9]))))

    def moved_cell(cell: re.Match[bytes]) -> bytes:
        return content[cell.start() : cell.start(1)] + moved(cell[1], cell[2]) + content[cell.end(2) : cell.end()]

    renumbered = FILLED_CELL.sub(moved_cell, content)
    return MERGED_CELLS.sub(lambda span: moved(span[1], span[2]) + b":" + moved(span[3], span[4]), renumbered)


def _unreadable(content: bytes, asks_to_calculate: bool) -> dict[Place, str]:
    patterns = list(UNREADABLE_CELLS.items())
    if asks_to_calculate and not FORMULA_WITH_A_RESULT.search(content):
        patterns.append((NOT_CALCULATED, FORMULA_OF_ZERO))
    return {
        _place(cell): text
        for text, pattern in patterns
        for found in pattern.finditer(content)
        if (cell := FILLED_CELL.match(content, found.start()))
    }


def _add_styles(looks: Looks, content: bytes, formats: dict[int, Show], struck_styles: set[int]) -> None:
    if not formats and not struck_styles:
        return
    for found in re.finditer(rb"""<(?:\w+:)?c\s[^<>]*?\bs=["'](\d{1,9})["']""", content):
        style = int(found[1])
        cell = (style in formats or style in struck_styles) and FILLED_CELL.match(content, found.start())
        if cell and style in formats:
            looks.formats[_place(cell)] = formats[style]
        if cell and style in struck_styles:
            looks.struck.add(_place(cell))


def _styles(content: bytes | None) -> tuple[dict[int, Show], set[int]]:
    """By a style's number, what its format shows. Also the numbers of the styles that strike text out."""
    if content is None:
        return {}, set()
    root = ElementTree.fromstring(content)
    codes = {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    shows = {number: shown_by(code) for number, code in (BUILT_IN | codes).items()}
    struck_fonts = {
        str(number)
        for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in ("1", "true") for strike in font.iterfind("{*}strike"))
    }
    styles = list(enumerate(root.iterfind("{*}cellXfs/{*}xf")))
    formats = {number: show for number, style in styles if (show := shows.get(style.get("numFmtId", "")))}
    return formats, {number for number, style in styles if style.get("fontId") in struck_fonts}


def _sheet_names(members: dict[str, bytes]) -> dict[str, str]:
    """By the name of its file."""
    links = ElementTree.fromstring(members["xl/_rels/workbook.xml.rels"])
    files = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
    sheets = ElementTree.fromstring(members["xl/workbook.xml"]).iterfind(".//{*}sheet")
    return {
        files.get(link, ""): sheet.get("name", "")
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _zipped(members: dict[str, bytes]) -> bytes:
    target = io.BytesIO()
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return target.getvalue()


def _place(cell: re.Match[bytes]) -> Place:
    return int(cell[2][:9]) - 1, _column_number(cell[1]) - 1


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:6].upper())))


def _column_letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else b"") + bytes([65 + last])
