"""How one sheet is read: which table it holds, which heading is which column, and which rows count."""

import re
from dataclasses import dataclass, field
from functools import cache

from procurement.casefile.columns import Column
from procurement.casefile.errors import CellError
from procurement.casefile.records import EXPORTS, YEAR
from procurement.casefile.tables import DEMAND, SETTING_ROWS, SETTINGS, TABLES, Table

# Every table that a sheet can be read as.
TABLE_NAMES = (*EXPORTS, *TABLES)


@dataclass(frozen=True)
class RowFilter:
    """Such as "Type is Issue". Case does not count."""

    heading: str
    values: list[str]
    # With False, the rows that have one of the values are the ones left out.
    keeps: bool = True


@dataclass(frozen=True)
class ColumnMap:
    """How a grid with headings of its own becomes one of Wardplan's tables."""

    table: str
    # By our column: the heading that it is read from, and a value for where that is blank or there is none.
    headings: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    # By the number that a spreadsheet shows. With None, the sheet tells.
    heading_row: int | None = None
    # Such as "5, 9-12".
    skip_rows: str = ""
    filters: list[RowFilter] = field(default_factory=list)
    reads_hidden_rows: bool = False
    # Of usage: that rows which repeat others are use of their own.
    counts_repeats: bool = False
    # Where one sheet fills two tables, what is left unread is said for the first alone.
    is_second_reading: bool = False


def file_table(name: str) -> Table:
    """The table as files hold it."""
    return SETTING_ROWS if name == SETTINGS.name else EXPORTS.get(name) or TABLES[name]


@cache
def mappable_columns(name: str) -> dict[str, Column]:
    """The columns that a heading can be matched to. Demand may have its years in a column of their own."""
    return file_table(name).by_name | ({YEAR.name: YEAR} if name == DEMAND.name else {})


def row_spans(text: str) -> list[range]:
    """The rows that a text such as "5, 9-12" names."""
    spans = []
    for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*(?:-|–|to)\s*", "-", text.strip()))):
        found = re.fullmatch(r"([0-9]{1,7})(?:-([0-9]{1,7}))?", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise CellError("is not a list of rows, such as 5, 9-12.")
        spans.append(range(int(found[1]), int(found[2] or found[1]) + 1))
    return spans
