"""Find the tables in a folder, zip or workbook, and read them as text."""

import codecs
import csv
import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from functools import partial
from pathlib import Path, PurePosixPath

from python_calamine import CalamineError, CalamineWorkbook

from optimizer.options import did_you_mean
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import TABLES

MAX_BYTES = 200 * 2**20
DELIMITERS = ",;\t"
# Other files beside a case, such as notes or a base plan, are none of the reader's business.
TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
READ_FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, CalamineError)

Cells = Iterable[Iterable[str]]
# A label for messages, the table's name, and how to read its cells.
Source = tuple[str, str, Callable[[], Cells]]


class Unreadable(Exception):
    """One table cannot be read. The others are still checked."""


def read_sheets(path: Path) -> tuple[dict[str, Sheet], Report]:
    report = Report()
    sheets: dict[str, Sheet] = {}
    try:
        for label, name, read in _sources(path):
            if name not in TABLES:
                report.warn(label, f"this is not a table of a case, and was not read.{did_you_mean(name, TABLES)}")
            elif name in sheets:
                report.refuse(label, f"the table {name} is there twice, also as {sheets[name].label}.")
            else:
                try:
                    sheets[name] = _sheet(label, read())
                except Unreadable as error:
                    report.refuse(label, str(error))
                    report.unreadable.add(name)
    except READ_FAULTS as error:
        raise CaseError([f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}."]) from error
    return sheets, report


def _sources(path: Path) -> Iterator[Source]:
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if _looks_like_table(file.name)]
        _check_size(path, sum(file.stat().st_size for file in files))
        yield from (_file_source(file.name, file.read_bytes) for file in files)
    elif not path.exists():
        raise CaseError([f"{path}: there is no such folder or file."])
    elif path.suffix.lower() not in (".zip", ".xlsx"):
        raise CaseError([f"{path}: a case is a folder or zip of CSV files, or one .xlsx workbook."])
    else:
        with zipfile.ZipFile(path) as archive:
            _check_size(path, sum(member.file_size for member in archive.infolist()))
            if path.suffix.lower() == ".xlsx":
                yield from _workbook_sources(path)
            else:
                members = filter(_looks_like_table, archive.namelist())
                yield from (_file_source(member, partial(archive.read, member)) for member in members)


def _looks_like_table(name: str) -> bool:
    file = PurePosixPath(name)
    return file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$"))


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise CaseError([f"{path}: the tables hold {size // 2**20:,} MB, and the limit is {MAX_BYTES // 2**20} MB."])


def _file_source(name: str, read_bytes: Callable[[], bytes]) -> Source:
    file = PurePosixPath(name)

    def read() -> Cells:
        if file.suffix.lower() not in (".csv", ".tsv"):
            raise Unreadable("inside a folder or zip, a table must be a CSV file.")
        return _csv_cells(_decode(read_bytes()))

    return name if name.isprintable() else quoted(name), plain_name(file.stem), read


def _decode(data: bytes) -> str:
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Unreadable(f'line {line} is not UTF-8 text. Save the file as "CSV UTF-8".') from None
    if "\0" in text:
        raise Unreadable('this is not a text file. Save it as "CSV UTF-8".')
    return text


def _csv_cells(text: str) -> Cells:
    header = text.lstrip().split("\n", 1)[0].split("\r", 1)[0]
    delimiter = max(DELIMITERS, key=header.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        return list(reader)
    except csv.Error as error:
        raise Unreadable(f"line {reader.line_num} is not valid CSV ({error}). Check its quotation marks.") from None


def _workbook_sources(path: Path) -> Iterator[Source]:
    workbook = CalamineWorkbook.from_path(path)

    def read(name: str) -> Cells:
        return (map(_cell_text, row) for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))

    for name in workbook.sheet_names:
        yield f"sheet {quoted(name)}", plain_name(name), partial(read, name)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return str(value)


def _sheet(label: str, cells: Cells) -> Sheet:
    rows = ((number, [cell.strip() for cell in row]) for number, row in enumerate(cells, 1))
    if not (filled := [(number, row) for number, row in rows if any(row)]):
        raise Unreadable("it is empty, as a failed export leaves it. Give it its headings, or remove it.")
    return Sheet(label, filled)
