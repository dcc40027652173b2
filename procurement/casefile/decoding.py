"""From the bytes of CSV files to their cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from procurement.casefile.columns import plain_name
from procurement.casefile.errors import Unreadable
from procurement.casefile.tables import KNOWN_HEADINGS

# In order of preference, for a file whose rows do not say.
DELIMITERS = "\t;,|"
ROWS_SAMPLED = 40
WESTERN, CENTRAL = "cp1252", "cp1250"
CODE_PAGES = [
    WESTERN,
    CENTRAL,
    "cp1251",
    *(f"cp125{n}" for n in range(3, 9)),
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What another script or Central European letters look like when they are read as Western ones.
GARBLED = re.compile(r"[À-ÿ]{4}|[^\W\d_][£¥¯³¹¼¾¿][^\W\d_]|[£¥¯¼][^\W\d_]{2}|[ºª][^\W\d_]|[À-ÿ][\xa1-\xaf\xb1-\xbf]")
UTF8_AMONG_ASCII = re.compile(rb"[A-Za-z](\xc3[\xa0-\xbc]|\xe2\x80[\x90-\x9f])[a-z]")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def unicode_encoding(data: bytes) -> str | None:
    """None for a file in a legacy code page."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if len(start := data[:200]) > 3 and start.count(0) >= len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def code_page(files: Iterable[bytes]) -> tuple[str, str | None]:
    """One for all the files, so that a code is the same in each. With it comes a word to check, if it is in doubt."""
    cells = dict.fromkeys(cell for data in files for cell in re.findall(rb"[^,;\t\r\n\"]+", data) if not cell.isascii())
    sample = b"\n".join(cells)
    western = sample.decode(WESTERN, "replace")
    page = WESTERN
    if "\ufffd" in western or GARBLED.search(western):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=0.6).best()
        page = best.encoding if best else WESTERN
    rival = CENTRAL if page == WESTERN else WESTERN
    words = (cell.decode(page, "replace") for cell in cells)
    return page, next(
        (word for word, cell in zip(words, cells, strict=True) if word != cell.decode(rival, "replace")), None
    )


def decode(data: bytes, encoding: str) -> str:
    if encoding in CODE_PAGES and (mixed := UTF8_AMONG_ASCII.search(data)):
        line = data.count(b"\n", 0, mixed.start()) + 1
        raise Unreadable(f'line {line} is UTF-8 text, but other lines are not. Save the file as "CSV UTF-8".')
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Unreadable(f'line {line} is not {encoding} text. Save the file as "CSV UTF-8".') from None
    if "\0" in text:
        raise Unreadable('this is not a text file. Save it as "CSV UTF-8".')
    # Some Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def csv_cells(text: str) -> tuple[str, list[list[str]]]:
    """The delimiter, and the rows."""
    if named := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter, text = named[1], text[named.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda each: _fit(text[:100_000], each))
    reader = _reader(text, delimiter, strict=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise Unreadable(f"line {reader.line_num} is not valid CSV ({error}). Check its quotation marks.") from None
    return delimiter, [list(map(_unprotected, row)) for row in rows] if "'" in text or '="' in text else rows


def _reader(text: str, delimiter: str, *, strict: bool) -> "csv._reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=strict, skipinitialspace=True)


def _fit(text: str, delimiter: str) -> tuple[int, int, bool]:
    """The most known headings in a row, then the most rows of one width. A single column counts as comma-separated."""
    try:
        rows = list(islice(filter(any, _reader(text, delimiter, strict=False)), ROWS_SAMPLED))
    except csv.Error:
        return 0, 0, False
    known = max((len({plain_name(cell) for cell in row} & KNOWN_HEADINGS) for row in rows if len(row) > 1), default=0)
    alike = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
    return known, alike, not alike and delimiter == ","


def protected(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which reading takes off again."""
    return f"'{text}" if text.lstrip("' ").startswith(FORMULA_STARTS) else text


def _unprotected(cell: str) -> str:
    if cell.startswith("'") and cell.lstrip("' ").startswith(FORMULA_STARTS):
        return cell[1:]
    # The way in which exports keep a code's leading zeros from a spreadsheet.
    return found[1] if (found := re.fullmatch(r'="([^"]*)"', cell)) else cell
