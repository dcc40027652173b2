"""Take the table out of a printed report: without its title, repeated headings, totals and footer."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from procurement.casefile.column_map import ColumnMap, row_spans
from procurement.casefile.heading_rows import NEARLY_FULL, find_headings, is_known, is_period, tidied
from procurement.casefile.records import EXPORTS
from procurement.casefile.sheets import Grid
from procurement.casefile.tables import SUPPLIERS

_SUM = r"(?:grand |sub[ -]?|overall )?(?:totals?|sum|summe|gesamt|gesamtsumme|zwischensumme|totale|result)"
SUM_ROW = re.compile(rf"\W*{_SUM}\W*|\*{{1,4}}", re.IGNORECASE)
SUM_OF = re.compile(rf"{_SUM}(?: for| of|:)? (.+)|(.+) {_SUM}:?", re.IGNORECASE)
FOOTER = re.compile(
    r"\W*(?:(?:page|seite) \d+.*|(?:printed|generated|exported|run) (?:on|by|at|date)\b.*|end of (?:the )?\w+\W*"
    r"|\d[\d,.]* (?:rows?|records?|lines?|items?)\b.*)|[-=_ ]{5,}",
    re.IGNORECASE,
)
WORD = re.compile(r"[^\W\d]{2}")
TITLE = "a title"
HEADINGS = "the headings again"
TOTAL = "a total"
NOTE = "a note or a footer"
# These give no cause for doubt. Any other row that is left out gets a warning.
FURNITURE = (TITLE, HEADINGS, TOTAL, NOTE)

Row = tuple[int | str, Sequence[str]]


@dataclass
class Body:
    heading_number: int | str
    headings: list[str]
    rows: list[Row] = field(default_factory=list)
    # By the reason, the numbers of the rows that are not read.
    left_out: defaultdict[str, list[int | str]] = field(default_factory=lambda: defaultdict(list))


def body_of(grid: Grid, columns: ColumnMap) -> Body:
    """Blocks with headings of their own become one table, which has the columns of all."""
    found = find_headings(grid, columns.heading_row)
    body = Body(grid.rows[found.last][0], list(found.cells))
    body.left_out[TITLE] += [number for number, _ in grid.rows[: found.first]]
    width = sum(map(bool, found.cells))
    words = {cell for cell in found.cells if WORD.search(cell) and not is_period(cell)}
    skipped = row_spans(columns.skip_rows)
    unseen = {} if columns.reads_hidden_rows else grid.unseen_rows
    # Where the current block's cells go. None while they stand as under the first headings.
    places: list[int] | None = None
    for row in grid.rows[found.last + 1 :]:
        number, cells = row
        first = cells[0] or next(cell for cell in cells if cell)
        is_alone = width > 1 and cells.count("") == len(cells) - 1
        if skipped and any(number in span for span in skipped):
            reason = "skipped, as you chose"
        elif number in unseen:
            reason = unseen[number]  # type: ignore[index]
        elif not words.isdisjoint(cells) and _are_headings(cells, found.cells):
            places = _places(tidied(cells), body.headings)
            reason = HEADINGS
            _take_block_title(body, width)
        elif (is_alone and FOOTER.fullmatch(first)) or first.startswith("-----"):
            reason = NOTE
        elif _may_be_a_sum(first) and _is_sum(first, cells, body, columns.table):
            reason = TOTAL
        else:
            body.rows.append(row if places is None else (number, _rearranged(cells, places)))
            continue
        body.left_out[reason].append(number)
    _take_last_rows(body, columns.table, width)
    return body


def _are_headings(cells: Sequence[str], first_headings: Sequence[str]) -> bool:
    filled = [cell for cell in tidied(cells) if cell]
    is_same = filled == [cell for cell in first_headings if cell]
    named = sum(cell in first_headings or is_known(cell) for cell in filled)
    has_figures = any(cell[0].isdecimal() and cell not in first_headings for cell in filled)
    return is_same or (named >= max(2, NEARLY_FULL * len(filled)) and not has_figures)


def _places(block_headings: list[str], headings: list[str]) -> list[int] | None:
    """A heading that is new is added to `headings`."""
    if block_headings == headings[: len(block_headings)]:
        return None
    places = []
    for heading in block_headings:
        free = [at for at, own in enumerate(headings) if own.casefold() == heading.casefold() and at not in places]
        if not free:
            headings.append(heading)
        places.append(free[0] if free else len(headings) - 1)
    return places


def _rearranged(cells: Sequence[str], places: Sequence[int]) -> list[str]:
    row = [""] * (max(places) + 1)
    for place, cell in zip(places, cells, strict=False):
        row[place] = cell
    return [*row, *cells[len(places) :]]


def _take_block_title(body: Body, width: int) -> None:
    if width > 1 and body.rows and sum(map(bool, body.rows[-1][1])) == 1:
        body.left_out[TITLE].append(body.rows.pop()[0])


def _may_be_a_sum(first: str) -> bool:
    folded = first.casefold()
    return "total" in folded or "sum" in folded or "gesamt" in folded or "result" in folded or first[0] == "*"


def _is_sum(first: str, cells: Sequence[str], body: Body, table: str) -> bool:
    """ "Total" may be a supplier, and "Total knee" a product. Such a row has other words, or nothing to add up."""
    others = [cell for cell in cells if cell][1:]
    has_only_figures = bool(others) and all(re.search(r"\d", cell) and not WORD.match(cell) for cell in others)
    if SUM_ROW.fullmatch(first):
        return table in EXPORTS or (has_only_figures and table != SUPPLIERS.name)
    found = SUM_OF.fullmatch(first)
    if not found or not body.rows:
        return False
    before = body.rows[-1][1]
    is_sparser = len(others) + 1 < sum(map(bool, before))
    return has_only_figures and ((found[1] or found[2]) in before or (is_sparser and table in EXPORTS))


def _take_last_rows(body: Body, table: str, width: int) -> None:
    """A note below an empty row, and in an export a last row of figures with no name."""
    while len(body.rows) > 1 and width > 1:
        (before, _), (number, cells) = body.rows[-2:]
        filled = [cell for cell in cells if cell]
        is_apart = isinstance(number, int) and isinstance(before, int) and number > before + 1
        if len(filled) == 1 and filled[0].count(" ") > (0 if table in EXPORTS else 2) and is_apart:
            body.left_out[NOTE].append(number)
        elif table in EXPORTS and not any(cells[:2]) and any(body.rows[0][1][:2]) and _are_figures(filled):
            body.left_out[TOTAL].append(number)
        else:
            return
        body.rows.pop()


def _are_figures(cells: Sequence[str]) -> bool:
    return not any(WORD.match(cell) for cell in cells)
