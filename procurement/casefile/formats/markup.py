"""The tables of a web page, or of Excel 2003's XML. Many systems save either under the name of an .xls workbook."""

import email
import email.policy
import re
from html.parser import HTMLParser

from procurement.casefile.notation import Typed

MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|head|body|table|meta|style|div|!--)|MIME-Version:)", re.IGNORECASE)
# No real table has a cell as wide as this, and a wider one would only fill the memory.
MAX_SPAN = 100

Cells = list[list[str]]


def is_markup(text: str) -> bool:
    return bool(MARKUP.match(text))


def markup_tables(text: str) -> dict[str, Cells]:
    """By its name, the rows of each worksheet. A web page is one sheet with no name, however many tables it has."""
    if text.lstrip().lower().startswith("mime-version"):
        pages = email.message_from_string(text.lstrip(), policy=email.policy.default).walk()
        text = "".join(str(page.get_content()) for page in pages if page.get_content_type() == "text/html")
    parser = _Tables()
    parser.feed(text)
    parser.close()
    parser.end_cell()
    return {name: rows for name, rows in parser.sheets.items() if rows}


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Cells = []
        self.sheets = {"": self.rows}
        # The open cell's pieces of text, and its attributes.
        self.pieces: list[str] | None = None
        self.attributes: dict[str, str] = {}
        # By column, a cell's text and the position of the last row that the cell reaches down to.
        self.reaching_down: dict[int, tuple[str, int]] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        tag = tag.removeprefix("ss:")
        if tag == "worksheet":
            self.end_cell()
            self.rows = self.sheets.setdefault(attributes.get("name", ""), [])
            self.reaching_down = {}
        elif tag in ("tr", "row"):
            self.end_cell()
            self.rows.append([])
        elif tag in ("td", "th", "cell") and self.rows:
            self.end_cell()
            self.pieces = []
            self.attributes = attributes
        elif tag == "data":
            self.attributes["type"] = attributes.get("type", "")
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "data", "tr", "table"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self.pieces is not None:
            self.pieces.append(data)

    def end_cell(self) -> None:
        if self.pieces is None:
            return
        text = " ".join("".join(self.pieces).split())
        self.pieces = None
        if self.attributes.get("type") == "Number":
            text = Typed(text)
        row = self.rows[-1]
        while len(row) < self._number("index") - 1 or self._is_taken(len(row)):
            row.append(self.reaching_down[len(row)][0] if self._is_taken(len(row)) else "")
        rows_down = max(self._number("rowspan") - 1, self._number("mergedown"))
        self.reaching_down[len(row)] = (text, len(self.rows) + rows_down)
        row += [text, *[""] * max(self._number("colspan") - 1, self._number("mergeacross"))]

    def _is_taken(self, column: int) -> bool:
        return column in self.reaching_down and self.reaching_down[column][1] >= len(self.rows)

    def _number(self, attribute: str) -> int:
        text = self.attributes.get(attribute, "")
        return min(int(text[:9]), MAX_SPAN) if text.isdecimal() else 0
