"""Find the grids in a folder, in zips, in workbooks and in CSV files."""

import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from optimizer.options import did_you_mean
from optimizer.text import some_of
from procurement.casefile import decoding, limits
from procurement.casefile.code_pages import code_page
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import CaseError, Report, Unreadable, quoted
from procurement.casefile.formats.markup import is_markup, markup_tables
from procurement.casefile.formats.xlsx import is_xlsx
from procurement.casefile.sheets import Grid
from procurement.casefile.tables import TABLES
from procurement.casefile.workbooks import Worksheet, is_workbook, worksheets

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
MARKUP_SUFFIXES = (".htm", ".html", ".mhtml", ".xml")
# Other files beside a case, such as a base plan, are none of the reader's business.
TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *MARKUP_SUFFIXES, ".zip")
READ_FAULTS = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    KeyError,
    SyntaxError,
    zipfile.BadZipFile,
    zlib.error,
)
# The sheet of Wardplan's own workbooks that explains the others.
NOTES_SHEET = "Read me"


class File(NamedTuple):
    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def label(self) -> str:
        return self.name if self.name.isprintable() else quoted(self.name)

    @property
    def table_name(self) -> str:
        return plain_name(PurePosixPath(self.name).stem)


def files_at(path: Path, report: Report | None = None) -> list[File]:
    """The files of the case at `path`. `report` is told of a folder's files that are not read."""
    if path.is_file() and path.suffix.lower() not in (".zip", *WORKBOOK_SUFFIXES):
        raise CaseError([f"{path}: a case is a folder or zip of CSV files, or one .xlsx workbook."])
    return files_in([path], report or Report())


def files_in(paths: Sequence[Path], report: Report) -> list[File]:
    """The files that are named, and the tables in the folders that are named."""
    files = []
    size = 0
    for path in paths:
        if not path.exists():
            raise CaseError([f"{path}: there is no such folder or file."])
        try:
            found = [path]
            if path.is_dir():
                names = [each.name for each in sorted(path.iterdir()) if each.is_file()]
                found = [path / name for name in _tables_among(names, path.name or str(path), report)]
            size += sum(each.stat().st_size for each in found)
            limits.check_bytes(str(path), size)
            files += [File(each.name, each.read_bytes()) for each in found]
        except OSError as error:
            raise CaseError([f"{path}: cannot be read: {error.strerror}."]) from error
    return files


def _tables_among(names: Sequence[str], label: str, report: Report) -> list[str]:
    """Of the files in a folder or a zip, those to read. The others are named in the report."""
    files = [File(name, b"") for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]
    is_case = any(file.table_name in TABLES for file in files)
    wanted = []
    others = []
    for file in files:
        if file.suffix in WORKBOOK_SUFFIXES and is_case and file.table_name not in TABLES:
            # Beside a case's tables, a workbook of another name is no part of the case: it may be a plan.
            hint = did_you_mean(file.table_name, TABLES)
            tell = report.warn if hint else report.note
            tell(file.label, f"this is not a table of a case, and was not read.{hint}")
        elif file.suffix in TABLE_SUFFIXES or (file.suffix == ".txt" and (file.table_name in TABLES or not is_case)):
            wanted.append(file.name)
        else:
            others.append(file.label)
    if others:
        report.note(label, f"these files are no tables, and were not read: {some_of(others)}.")
    return wanted


def unpacked_size(file: File) -> int:
    if not zipfile.is_zipfile(io.BytesIO(file.data)):
        return len(file.data)
    try:
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(file.data)).infolist())
    except READ_FAULTS:
        return len(file.data)


def read_grids(files: Sequence[File], report: Report, encoding: str | None = None) -> list[Grid]:
    """`encoding` is that of files which are not Unicode. A file that cannot be read is reported, and left out."""
    label = files[0].label if len(files) == 1 else "the case"
    limits.check_bytes(label, sum(len(file.data) for file in files))
    limits.check_bytes(label, sum(map(unpacked_size, files)), unpacked=True)
    files = [member for file in files for member in (_members(file, report) if file.suffix == ".zip" else [file])]
    limits.check_count(label, len(files), "files", limits.MAX_FILES)
    limits.check_bytes(label, sum(map(unpacked_size, files)), unpacked=True)
    texts = [file for file in files if _is_text(file)]
    lines = sum(max(file.data.count(b"\n"), file.data.count(b"\r")) for file in texts)
    limits.check_count(label, lines, "rows", limits.MAX_ROWS)

    encodings = {file: decoding.unicode_encoding(file.data) for file in texts}
    legacy = [file for file in texts if encodings[file] is None]
    if legacy and encoding is None:
        encoding, doubtful = code_page(file.data for file in legacy)
        if doubtful:
            advice = f'Check that {quoted(doubtful)} is spelled right. If not, save it as "CSV UTF-8".'
            report.warn(", ".join(file.label for file in legacy), f"this was read as code page {encoding}. {advice}")
    grids: list[Grid] = []
    for file in files:
        try:
            grids += _grids(file, encodings.get(file) or encoding or "utf-8", report, is_alone=len(files) == 1)
        except (Unreadable, *READ_FAULTS) as error:
            report.refuse(file.label, str(error) if isinstance(error, Unreadable) else f"cannot be read: {error}.")
            report.unreadable.update([file.table_name] if file in texts or file.table_name in TABLES else TABLES)
        limits.check_count(label, sum(len(grid.rows) for grid in grids), "rows", limits.MAX_ROWS)
    return list(_labelled_apart(grids))


def _is_text(file: File) -> bool:
    """Systems that cannot write a workbook often save text, or a web page, under the name of an old one."""
    return file.suffix in (*TEXT_SUFFIXES, *MARKUP_SUFFIXES, ".xls") and not is_workbook(file.data)


def _labelled_apart(grids: Sequence[Grid]) -> Iterator[Grid]:
    seen: Counter[str] = Counter()
    for grid in grids:
        seen[grid.label] += 1
        yield grid if seen[grid.label] == 1 else replace(grid, label=f"{grid.label} ({seen[grid.label]})")


def _members(file: File, report: Report) -> list[File]:
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            stored_names = {name.replace("\\", "/"): name for name in archive.namelist() if "__MACOSX" not in name}
            names = _tables_among([name for name in stored_names if not name.endswith("/")], file.label, report)
            limits.check_count(file.label, len(names), "files", limits.MAX_FILES)
            return [File(name, archive.read(stored_names[name])) for name in names]
    except READ_FAULTS as error:
        raise CaseError([f"{file.label}: cannot be read: {error}."]) from error


def _grids(file: File, encoding: str, report: Report, *, is_alone: bool) -> Iterator[Grid]:
    if file.suffix not in SUFFIXES:
        raise Unreadable("this kind of file cannot be read. Save it as an .xlsx workbook or as CSV.")
    if not _is_text(file):
        yield from _worksheet_grids(file, worksheets(file.label, file.data), report, is_alone=is_alone)
        if not is_xlsx(file.data):
            advice = "If it has any, save it as .xlsx."
            report.note(file.label, f"hidden rows, struck rows and number formats cannot be seen in it. {advice}")
        return
    text = decoding.decode(file.data, encoding)
    if is_markup(text):
        sheets = [Worksheet(name, False, cells) for name, cells in markup_tables(text).items()]
        yield from _worksheet_grids(file, sheets, report, is_alone=is_alone)
        return
    delimiter, cells = decoding.csv_cells(text)
    if not (rows := _filled(cells)):
        raise Unreadable("it is empty, as a failed export leaves it. Give it its headings, or remove it.")
    _warn_of_open_quotes(file.label, rows, delimiter, report)
    yield Grid(file.label, file.table_name, rows, delimiter)


def _worksheet_grids(file: File, sheets: Iterable[Worksheet], report: Report, *, is_alone: bool) -> Iterator[Grid]:
    wanted = []
    for sheet in sheets:
        label = f"sheet {quoted(sheet.name)}" if is_alone else f"sheet {quoted(sheet.name)} of {file.label}"
        name = plain_name(sheet.name)
        rows = _filled(sheet.cells)
        if sheet.is_hidden:
            tell = report.warn if name in TABLES else report.note
            tell(label, "it is hidden in the workbook, and was not read. Unhide it to have it read.")
        elif rows and sheet.name != NOTES_SHEET:
            wanted.append(Grid(label, name, rows, "", sheet.unseen_rows, sheet.hidden_columns))
        elif name in TABLES:
            report.refuse(label, "it is empty. Give it its headings, or remove it.")
            report.unreadable.add(name)
    if len(wanted) == 1 and wanted[0].name not in TABLES:
        wanted = [replace(wanted[0], label=file.label, name=file.table_name)]
    if not wanted and not report.problems:
        raise Unreadable("it has no table to read. Give it one, or remove it.")
    yield from wanted


def _warn_of_open_quotes(label: str, rows: Sequence[tuple[int, list[str]]], delimiter: str, report: Report) -> None:
    """A quotation mark that is closed only some lines later makes one cell of all the rows between."""
    for number, cells in rows:
        if any(
            "\n" in cell and delimiter in cell.partition("\n")[0] and delimiter in cell.partition("\n")[2]
            for cell in cells
        ):
            return report.warn(f"{label}, row {number}", "a cell seems to hold whole rows. Check its quotation marks.")
    return None


def _filled(cells: Iterable[Sequence[str]]) -> list[tuple[int, list[str]]]:
    numbered = ((number, row) for number, row in enumerate(cells, 1) if row)
    rows = ((number, [cell.strip() if type(cell) is str else cell for cell in row]) for number, row in numbered)
    return [(number, row) for number, row in rows if any(row)]
