from collections.abc import Iterable
from typing import TypeVar

from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from procurement.casefile.writing import csv_file

R = TypeVar("R", bound=HttpResponseBase)
CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
    "zip": "application/zip",
}


def attachment(response: R, filename: str) -> R:
    response["Content-Disposition"] = content_disposition_header(True, filename) or ""
    return response


def file_response(filename: str, content: bytes) -> HttpResponse:
    return attachment(HttpResponse(content, CONTENT_TYPES[filename.rpartition(".")[2]]), filename)


def csv_response(filename: str, rows: Iterable[Iterable[object]]) -> StreamingHttpResponse:
    return attachment(StreamingHttpResponse(csv_file(rows), content_type=CONTENT_TYPES["csv"]), filename)
