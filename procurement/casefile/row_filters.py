"""Which rows of an export count: by the user's filters, by their status, and by their kind of movement."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache

from procurement.casefile.column_map import ColumnMap, RowFilter
from procurement.casefile.errors import Report, quoted
from procurement.casefile.furniture import Row
from procurement.casefile.heading_rows import is_period
from procurement.casefile.headings import words_of
from procurement.casefile.records import DELIVERIES, EXPORTS, ITEMS, ORDERS, USAGE

ISSUE = "issue"
RETURN = "return"
OTHER = "other"
# The first pattern that fits decides, so that a "return to vendor" is no return from a ward.
MOVEMENTS = (
    (
        OTHER,
        r"(return|rejection).*(vendor|supplier)|purchase|scrap|waste|expir|damage|write.?off|adjust|adjmt|count\b|loss",
    ),
    (RETURN, r"return|reversal|credit note|rückgabe|retour|storno|^(2[0-9]2|602)$"),
    (OTHER, r"recei|\bgrn?\b|opening|inventory|inward|eingang|zugang|entr[ée]e|entrada|r[ée]cep|^(po|rc|aj)$"),
    (
        ISSUE,
        r"issue|\biss\b|consum(ed|ption)|dispens|\bused?\b|usage|\bsales?\b|\bout(ward)?s?\b|withdraw|delivery note"
        r"|\bgi\b|verbrauch|ausgang|abgang|sortie|salida|consumo|sa[ií]da|scarico|^(2[0-9]1|601|is)$",
    ),
    # SAP numbers its kinds of movement. Those from 200 to 299, above, are goods issued for use.
    (OTHER, r"transfer|\bin\b|^[1-9][0-9][0-9]$"),
)
# A cell that is one of these words puts its row out of use, under any heading.
NOT_IN_USE = re.compile(
    r"inactive|discontinued|obsolete|deleted|blocked|quarantined?|recalled|expired|damaged|cancell?ed|void(ed)?"
    r"|rejected|reversed|draft|quote|quotation|rfq|return order",
    re.IGNORECASE,
)
# A finished issue or count is the usual kind. A finished order is no longer awaited.
FINISHED = re.compile(r"(finally )?closed( for \w+)?|completed?|(fully )?received|delivered", re.IGNORECASE)
SUM_OF_PLACES = re.compile(r"(sub ?)?total|all( (stores|locations|sites|warehouses|wards|departments))?", re.IGNORECASE)
# A mark in a column with one of these words puts its row out of use.
FLAG_WORDS = {"deletion", "deleted", "blocked", "inactive", "discontinued", "cancelled", "void", "obsolete", "loekz"}
MARKS = ("x", "l", "y", "yes", "true")
MAX_VALUES_NAMED = 8
NO = ("false", "no", "n", "0")


@lru_cache(maxsize=1024)
def movement_of(text: str) -> str | None:
    """Whether a kind of movement is an issue, a return or neither. None for one that Wardplan does not know."""
    folded = text.casefold().replace("_", " ")
    return next((kind for kind, pattern in MOVEMENTS if re.search(pattern, folded)), None)


def rows_that_count(label: str, header: list[str], rows: list[Row], columns: ColumnMap, report: Report) -> list[Row]:
    def without(heading: str, is_out: Callable[[str], object], advice: str = "", *, warns: bool = True) -> list[Row]:
        at = header.index(heading)
        is_out = cache(is_out)
        kept = []
        by_value = defaultdict(list)
        for row in rows:
            cell = row[1][at] if at < len(row[1]) else ""
            if is_out(cell):
                by_value[cell].append(row[0])
            else:
                kept.append(row)
        if len(by_value) > MAX_VALUES_NAMED:
            numbers = sorted(number for numbers in by_value.values() for number in numbers)
            report.leave_out(
                label, numbers, f"{quoted(heading)} has one of {len(by_value):,} other values", warns=warns
            )
            return kept
        for value, numbers in by_value.items():
            report.leave_out(
                label, numbers, f"{quoted(heading)} is {quoted(value) if value else 'blank'}{advice}", warns=warns
            )
        return kept

    for each in columns.filters:
        rows = without(each.heading, _fails(each), warns=False)
    if columns.table not in EXPORTS:
        return rows
    filtered = {each.heading for each in columns.filters}
    for heading in _columns_of_words(header, columns):
        at = header.index(heading)
        values = {cells[at] for _, cells in rows if at < len(cells)}
        out_of_use = {text for text in values if _is_out_of_use(heading, text, columns.table)}
        if columns.table != ITEMS.name and len(values) > 2:
            out_of_use.update(filter(SUM_OF_PLACES.fullmatch, values))
        if out_of_use and heading not in filtered:
            rows = without(heading, out_of_use.__contains__, ". A filter on that column overrides this")
    movement = columns.headings.get("movement")
    if movement and movement not in filtered:
        rows = without(movement, lambda text: movement_of(text) == OTHER, ", which is neither an issue nor a return")
        at = header.index(movement)
        if any(at < len(cells) and movement_of(cells[at]) == ISSUE for _, cells in rows):
            advice = ", which Wardplan does not know. If that is use, set a filter that keeps it"
            rows = without(movement, lambda text: movement_of(text) is None, advice)
        elif rows:
            report.warn(
                label,
                f"no value of {quoted(movement)} is known to mean an issue. If some rows are no use, set a filter.",
            )
    if columns.table == USAGE.name and "quantity" in columns.headings and "returned" not in columns.headings:
        rows = without(columns.headings["quantity"], lambda text: not text and "quantity" not in columns.values)
    if columns.table == ITEMS.name and len(columns.headings) > 2:
        alone = {number for number, cells in rows if cells.count("") == len(cells) - 1}
        if len(alone) < len(rows) / 2:
            report.leave_out(label, sorted(alone), "only one cell is filled, as in the title of a group")
            rows = [row for row in rows if row[0] not in alone]
    return rows


def _columns_of_words(header: list[str], columns: ColumnMap) -> list[str]:
    """Those that may hold a status: any that is not read, and a place, since one may be called Quarantine."""
    read = {heading for name, heading in columns.headings.items() if name not in ("status", "location")}
    if columns.table == DELIVERIES.name:
        return []
    return [heading for heading in dict.fromkeys(header) if heading and heading not in read and not is_period(heading)]


def _fails(row_filter: RowFilter) -> Callable[[str], bool]:
    values = {value.casefold() for value in row_filter.values}
    return lambda text: (text.casefold() in values) != row_filter.keeps


def _is_out_of_use(heading: str, text: str, table: str) -> bool:
    if heading.casefold() == "active":
        return text.casefold() in NO
    if text.casefold() in MARKS:
        return not FLAG_WORDS.isdisjoint(words_of(heading))
    return bool(NOT_IN_USE.fullmatch(text) or (table == ORDERS.name and FINISHED.fullmatch(text)))
