"""Guess which of a sheet's headings holds each column of a table."""

import re
from collections.abc import Iterator
from contextlib import suppress

from procurement.casefile.cells import DASHES, Criticality, Moment
from procurement.casefile.column_map import TABLE_NAMES, ColumnMap, mappable_columns
from procurement.casefile.columns import Column, Date, Email, Number, PackSize, Period, plain_name
from procurement.casefile.dates import NO_DATE, TWO_DIGITS_EACH
from procurement.casefile.errors import CellError
from procurement.casefile.heading_rows import is_known, is_period, known_names, period_headings
from procurement.casefile.headings import core_words, words_of
from procurement.casefile.mapping import NO_VALUE, WIDE
from procurement.casefile.notation import SERIAL_DATE, days
from procurement.casefile.records import EXPORTS
from procurement.casefile.row_filters import ISSUE, OTHER, RETURN, movement_of
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.units import unit_of

# With one of these words, a heading is about something else than a name such as "* price" looks for.
OTHER_TOPICS = {
    *("lead", "price", "cost", "rate", "date", "quantity", "value", "amount", "total", "tax", "vat", "gst", "mrp"),
    *("selling", "sale", "sales", "exchange", "minimum", "max", "maximum", "reorder", "old", "previous", "emergency"),
    *("freight", "shipping", "transport", "holding", "discount", "center", "centre", "manufacturer", "mfr", "expiry"),
    *("created", "updated", "received", "receipt", "inwards", "opening", "requested", "cancelled", "group", "fill"),
    *("ttc", "incl", "business", "weight", "volume", "status", "percent", "invoiced", "remaining", "reserved", "last"),
    *("pack", "per", "lot", "order"),
}
MONEY_WORDS = {"price", "cost", "rate"}
FIGURE = re.compile(r"[(+\-\u2212\s]*(?:[A-Za-z]{0,3}\W{0,2})?[.,]?\d")


def suggested(sheet: SheetInfo, table: str) -> ColumnMap:
    """A guess at which heading holds each column of `table`: the column's own name, or else one of its other names."""
    if table not in TABLE_NAMES:
        return ColumnMap("")
    columns = mappable_columns(table)
    spelled = plain_name if sheet.name == table and table not in EXPORTS else str
    headings = {spelled(heading): heading for heading in reversed(sheet.headings) if spelled(heading) in columns}
    periods = period_headings(sheet.headings)
    is_wide = table in WIDE and len(periods) > 1
    for name, column in columns.items():
        if name in headings or (is_wide and name in ("period", WIDE[table])):
            continue
        free = [heading for heading in sheet.headings if heading not in (*headings.values(), *periods)]
        if found := next(_candidates(sheet, free, column, table), None):
            headings[name] = found
    others = [heading for heading in sheet.headings if heading not in (*headings.values(), *periods)]
    if table in WIDE and periods and others and not {"product", "period"} & headings.keys():
        # With a column for each period, the first other column names the product.
        headings["product"] = others[0]
    return ColumnMap(table, {name: headings[name] for name in columns if name in headings})


def is_own_name(heading: str, column: Column) -> bool:
    return plain_name(heading) in (column.name, plain_name(column.title))


def _candidates(sheet: SheetInfo, free: list[str], column: Column, table: str) -> Iterator[str]:
    """The likeliest first."""
    # A label says what the bare name leaves open, as "Lead time in periods" does. Only the label is then safe to match.
    own = [column.title] if column.label and table not in EXPORTS else [column.name, column.title]
    listed = {words_of(name) for name in column.other_names if not name.startswith("*")}
    filled = [heading for heading in free if _holds(column, heading, sheet.samples[heading])]
    for name in (*(name for name in own if words_of(name) not in listed), *column.other_names):
        if name.startswith("*"):
            found = [heading for heading in filled if _has_words(heading, name)]
            yield from found if len(found) == 1 else ()
        else:
            # In an SAP list, "Item" is a line's number and "Material" the product.
            found = [heading for heading in filled if _means(heading, name)]
            yield from sorted(found, key=lambda each: all(len(cell.lstrip("0")) < 3 for cell in sheet.samples[each]))
    if column.name == "movement":
        yield from (heading for heading in free if _are_movements(sheet.samples[heading]))
    if isinstance(column, Moment):
        dated = [heading for heading in filled if not is_known(heading) and all(map(_is_day, sheet.samples[heading]))]
        yield from dated if len(dated) == 1 else ()
    yield from (heading for heading in free if is_own_name(heading, column) and not sheet.samples[heading])


def _means(heading: str, name: str) -> bool:
    """The order of words counts only where it tells two columns apart, as in "unit price" and "price unit"."""
    words = words_of(heading)
    if words in known_names():
        return words == words_of(name)
    core = core_words(heading)
    if core in known_names() and set(words) not in map(set, known_names()):
        return core == words_of(name)
    return set(words_of(name)) in (set(words), set(core))


def _has_words(heading: str, name: str) -> bool:
    words = set(words_of(heading))
    wanted = set(words_of(name))
    if wanted & MONEY_WORDS:
        words -= {"last", "order", "per"}
    other_words = words - wanted - (MONEY_WORDS if wanted & MONEY_WORDS else set())
    return wanted <= words and not is_known(heading) and not other_words & OTHER_TOPICS


def _holds(column: Column, heading: str, samples: list[str]) -> bool:
    """Whether the first values could be those of the column."""
    values = [value for value in samples if value not in NO_VALUE and value not in DASHES]
    if not values:
        return bool(samples)
    if isinstance(column, Moment | Period):
        return any(is_period(value) or _is_day(value) for value in values)
    if isinstance(column, Date):
        return any(_is_day(value) or SERIAL_DATE.fullmatch(value) or NO_DATE.fullmatch(value) for value in values)
    if isinstance(column, PackSize):
        return any(re.search(r"\d", value) for value in values)
    if isinstance(column, Number):
        return any(FIGURE.match(value) for value in values)
    if isinstance(column, Criticality | Email):
        with suppress(CellError):
            return all(column.read(value) for value in values)
        return False
    if column.name == "movement":
        kinds = {movement_of(value) for value in values}
        return (
            "transaction" in words_of(heading) or bool(kinds & {ISSUE, RETURN}) or (OTHER in kinds and len(values) > 1)
        )
    if column.name == "product":
        return not _are_movements(values)
    if column.name in ("unit", "order_unit"):
        return not all(map(_is_no_unit, values))
    return column.name != "name" or not all(re.fullmatch(r"[\d.,]+", value) for value in values)


def _is_no_unit(text: str) -> bool:
    """A figure, or a code such as HOSP1, which a column of business units has. BX100 is a unit."""
    return bool(re.fullmatch(r"[\d.,]+|[A-Z]+\d+", text)) and not unit_of(text).is_pack


def _are_movements(values: list[str]) -> bool:
    """Under any heading, words for issues beside words for receipts. Numbers could be those of wards."""
    kinds = {movement_of(value) for value in values if not value.isdecimal()}
    return ISSUE in kinds and bool(kinds & {RETURN, OTHER})


def _is_day(text: str) -> bool:
    is_dated = any(found.year is None or 1990 <= found.year < 2100 for found in days(text).values())
    return bool(TWO_DIGITS_EACH.fullmatch(text)) or (is_dated and bool(re.search(r"\d", text)) and len(text) > 5)
