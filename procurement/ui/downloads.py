import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import TypeVar

from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from optimizer.money import decimal_text

R = TypeVar("R", bound=HttpResponseBase)
ROWS_AT_ONCE = 1000
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def attachment(response: R, filename: str) -> R:
    response["Content-Disposition"] = content_disposition_header(True, filename) or ""
    return response


def csv_response(filename: str, rows: Iterable[Iterable[object]]) -> StreamingHttpResponse:
    return attachment(StreamingHttpResponse(_csv_chunks(iter(rows)), content_type="text/csv; charset=utf-8"), filename)


def _csv_chunks(rows: Iterator[Iterable[object]]) -> Iterator[bytes]:
    # Without the byte-order mark, Excel reads the file in a legacy code page.
    yield codecs.BOM_UTF8
    while chunk := list(islice(rows, ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text).writerows(map(spreadsheet_cell, row) for row in chunk)
        yield text.getvalue().encode()


def spreadsheet_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, Decimal):
        return decimal_text(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS) else value
