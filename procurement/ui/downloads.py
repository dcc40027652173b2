import codecs
import csv
from collections.abc import Iterable
from decimal import Decimal

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from optimizer.money import decimal_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def attachment(response: HttpResponse, filename: str) -> HttpResponse:
    response["Content-Disposition"] = content_disposition_header(True, filename) or ""
    return response


def csv_response(filename: str, rows: Iterable[Iterable[object]]) -> HttpResponse:
    # Without the byte-order mark, Excel reads the file in a legacy code page.
    response = HttpResponse(codecs.BOM_UTF8, content_type="text/csv; charset=utf-8")
    csv.writer(response).writerows(map(spreadsheet_cell, row) for row in rows)
    return attachment(response, filename)


def spreadsheet_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, Decimal):
        return decimal_text(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS) else value
