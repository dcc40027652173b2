"""Find a grid's headings: below a title, and perhaps in two rows."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from procurement.casefile.cells import WEEK_OR_QUARTER
from procurement.casefile.column_map import TABLE_NAMES, file_table, mappable_columns
from procurement.casefile.columns import NUMBERED_PERIOD, plain_name
from procurement.casefile.headings import Words, core_words, words_of
from procurement.casefile.notation import SERIAL_DATE, days
from procurement.casefile.sheets import Grid
from procurement.casefile.tables import TABLES

ROWS_SEARCHED = 30
NEARLY_FULL = 0.75
LONGEST_HEADING = 60
YEAR = re.compile(r"(?:FY|CY)? ?((?:19|20)\d\d)", re.IGNORECASE)
FIGURE_WORD = re.compile(r"\b(qty|quantity|usage|used|issued|issues|consumption|demand|forecast|units)\b[.:]?", re.I)


class Headings(NamedTuple):
    # Positions in the grid's rows. They differ where the headings take two rows.
    first: int
    last: int
    cells: list[str]


def find_headings(grid: Grid, number: int | None = None) -> Headings:
    """The headings in the row of that number or, with None, in the row that looks most like headings."""
    rows = [cells for _, cells in grid.rows[: ROWS_SEARCHED + 1]]
    if number is None:
        index = _likeliest_row(grid.name, rows[:ROWS_SEARCHED])
    else:
        later = (at for at, (own, _) in enumerate(grid.rows) if isinstance(own, int) and own >= number)
        index = next(later, len(grid.rows) - 1)
    for first in (index, index - 1):
        if 0 <= first < len(grid.rows) - 1 and (joined := _joined(grid.rows[first][1], grid.rows[first + 1][1])):
            return Headings(first, first + 1, tidied(joined))
    return Headings(index, index, tidied(grid.rows[index][1]))


def tidied(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) if type(cell) is str else cell for cell in cells]


def is_period(heading: str) -> bool:
    text = period_in(heading)
    return any(pattern.fullmatch(text) for pattern in (NUMBERED_PERIOD, WEEK_OR_QUARTER, SERIAL_DATE)) or bool(
        days(text)
    )


def period_in(heading: str) -> str:
    """The "Jan 2027" of "Qty Jan 2027"."""
    return FIGURE_WORD.sub("", heading).strip(" -_()") if FIGURE_WORD.search(heading) else heading


def period_headings(headings: Sequence[str]) -> list[str]:
    """Out and Set are months in Portuguese, but not where they stand alone."""
    found = [heading for heading in headings if is_period(heading)]
    return [] if all(heading.casefold() in ("out", "set") for heading in found) else found


def is_known(heading: str) -> bool:
    """Whether some table has a column of this name."""
    if len(heading) > LONGEST_HEADING:
        return False
    return words_of(heading) in known_names() or core_words(heading) in known_names()


@cache
def known_names() -> frozenset[Words]:
    columns = [column for table in TABLE_NAMES for column in mappable_columns(table).values()]
    names = {name for column in columns for name in (column.name, column.title, *column.other_names)}
    return frozenset(words_of(name) for name in names if not name.startswith("*"))


def _likeliest_row(name: str, rows: Sequence[Sequence[str]]) -> int:
    filled = [[cell for cell in cells if cell] for cells in rows]
    ours = file_table(name).by_name.keys() if name in TABLES else set()
    own = [len(ours & set(map(plain_name, cells))) for cells in filled]
    # One known word may be a title's or a name's, unless the file is named after its table.
    scores = own if max(own) else list(map(_score, filled))
    if max(scores) < (1 if max(own) else 2):
        return next(at for at, cells in enumerate(filled) if len(cells) >= NEARLY_FULL * max(map(len, filled)))
    best = max(range(len(rows)), key=lambda at: (scores[at], len(filled[at]) > 1))
    # Of several blocks, a later one may have more columns than the first.
    for at, cells in enumerate(filled[:best]):
        if scores[at] > 1 and len(set(cells) & set(filled[best])) >= NEARLY_FULL * len(cells):
            return at
    return best


def _score(cells: Sequence[str]) -> int:
    """A row of data has a date or two, so dates count only where they are most of the row."""
    dates = sum(bool(days(period_in(cell))) and not cell.isdecimal() for cell in cells)
    return len({cell for cell in cells if is_known(cell)}) + (dates if dates > max(2, len(cells) / 2) else 0)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """One row of headings from two, or None if these are not two rows of headings."""
    width = max(len(upper), len(lower))
    pairs = list(zip([*upper, *[""] * (width - len(upper))], [*lower, *[""] * (width - len(lower))], strict=True))
    return _months_under_years(pairs) or _columns_under_groups(pairs)


def _months_under_years(pairs: Sequence[tuple[str, str]]) -> list[str] | None:
    headings = []
    year = last_month = months = 0
    for upper, lower in pairs:
        month = month_in(lower)
        if found := YEAR.fullmatch(upper):
            year = int(found[1])
        elif month and month < last_month and not upper:
            year += 1
        if year and month and (found or not upper):
            headings.append(f"{year}-{month:02}")
            last_month = month
            months += 1
        elif upper and lower and upper != lower and not is_known(lower):
            return None
        else:
            headings.append(lower or upper)
    return headings if months > 1 else None


def month_in(text: str) -> int:
    """The number of a month that is given with no year, as 3, P03 or March. Otherwise 0."""
    if found := NUMBERED_PERIOD.fullmatch(text):
        is_month = (found[1] or "month").casefold() in ("month", "period", "p")
        return int(found[2]) if is_month and int(found[2]) <= 12 else 0
    day = days(text).get(True)
    return day.month if day and day.year is None and day.day is None else 0


def _columns_under_groups(pairs: Sequence[tuple[str, str]]) -> list[str] | None:
    """Such as Quantity, Rate and Value under Closing Balance. The first column has only the upper heading."""
    first_upper, first_lower = next(pair for pair in pairs if any(pair))
    below = [lower for upper, lower in pairs if lower and lower != upper]
    if not is_known(first_upper) or first_lower not in ("", first_upper):
        return None
    if sum(map(is_known, below)) < max(2, len(below) / 2) or any(re.search(r"\d", lower) for lower in below):
        return None
    headings = []
    group = ""
    for upper, lower in pairs:
        group = upper or group
        headings.append(upper if lower in ("", upper) else f"{group} {lower}")
    return headings
