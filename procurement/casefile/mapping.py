"""Put a sheet's columns under Wardplan's names, and say which are not read."""

import re
from collections.abc import Sequence

from optimizer.options import did_you_mean
from procurement.casefile.column_map import ColumnMap, mappable_columns
from procurement.casefile.columns import Date, Number, plain_name
from procurement.casefile.errors import Report, quoted
from procurement.casefile.furniture import TITLE, Body
from procurement.casefile.heading_rows import ROWS_SEARCHED, month_in, period_headings
from procurement.casefile.headings import currency_in, remarks_in, words_of
from procurement.casefile.notation import Entered
from procurement.casefile.records import EXPORTS, ITEMS, USAGE
from procurement.casefile.row_filters import rows_that_count
from procurement.casefile.sheets import Grid, Rows
from procurement.casefile.tables import CRITERIA, DEMAND
from procurement.casefile.units import time_unit_in, unit_of

# A matched file has many columns that are left out on purpose, so only a likely slip gets a warning.
VERY_NEAR = 0.85
# Tables that may have one column for each period, and what those columns then hold.
WIDE = {DEMAND.name: "mean", USAGE.name: "quantity"}
# A column with one of these words may change what the other columns mean. A case's own tables read none of the second.
TELLING_WORDS = {"discount", "rabatt", "conversion", "factor", "cancelled", "reversed", "reversal", "void", "reserved"}
TELLING_IN_A_CASE = {"unit", "per", "currency", "valid", "year", "lead", "type", "status"}
NO_RIVAL_WORDS = {"total", "value", "amount", "date", "valid", "center", "centre", "code", "ttc", "incl", "selling"}
RECEIPT = re.compile(r"\b(receipts?|received|grn|purchases?|vendors?|inwards?)\b", re.IGNORECASE)
ROWS_LOOKED_AT = 5000
# Exports write these where they have no value.
NO_VALUE = {"-", "\u2013", "n/a", "N/A", "NA", "n.a.", "NULL", "null", "None", "TBC", "TBD", "POA", "?"}
DITTO = {'"', "''", "\u201d", "\u3003", "-do-", "ditto", "Ditto"}


def mapped_rows(grid: Grid, body: Body, columns: ColumnMap, report: Report) -> Rows:
    header = all_headings(grid, body)
    known = mappable_columns(columns.table)
    _refuse_unclear_headings(grid.label, body, header, columns, report)
    values = _implied_values(grid.label, columns, report) | _year_of_title(grid, body, columns, report) | columns.values
    # Each is our column's name, its position in the grid if it has one, and the value for a blank cell.
    sources: list[tuple[str, int | None, str]] = []
    for name in {**columns.headings, **values}:
        position = header.index(columns.headings[name]) if name in columns.headings else None
        sources.append((name, position, Entered(values[name]) if name in values else ""))
    passed_on = _passed_on(header, columns)
    sources += [(heading, at, "") for at, heading in enumerate(header) if heading in passed_on]
    used = {*columns.headings.values(), *passed_on, *(each.heading for each in columns.filters)}
    _name_unread(grid.label, header, body, used, columns, report)

    names = [name for name, _, _ in sources]
    may_lack_value = [
        at
        for at, name in enumerate(names)
        if columns.table in EXPORTS and name in known and not known[name].required and name != "quantity"
    ]
    width = len(header)
    rows: list[tuple[int | str, Sequence[str]]] = [(body.heading_number, names)]
    for number, cells in rows_that_count(grid.label, header, body.rows, columns, report):
        size = len(cells)
        own = [(cells[at] if at is not None and at < size else "") or value for _, at, value in sources]
        for at in may_lack_value:
            if own[at] in NO_VALUE:
                own[at] = sources[at][2]
        if len(rows) > 1 and not DITTO.isdisjoint(own):
            own = [above if cell in DITTO else cell for cell, above in zip(own, rows[-1][1], strict=False)]
        # A cell beyond the headings stays, to be refused: it means that the row's cells have slipped.
        rows.append((number, own + list(cells[width:]) if size > width else own))
    return rows


def all_headings(grid: Grid, body: Body) -> list[str]:
    """A column that has cells and no heading is called by its number."""
    width = len(body.headings)
    if not grid.delimiter:
        width = max(width, max((len(cells) for _, cells in body.rows), default=0))
    header = [*body.headings, *[""] * (width - len(body.headings))]
    for at, heading in enumerate(header):
        if not heading and any(at < len(cells) and cells[at] for _, cells in body.rows):
            header[at] = f"Column {at + 1}"
    return header


def passes_on_other_columns(columns: ColumnMap) -> bool:
    """Further columns are risk types of criteria, and periods of a table that has no column for its period."""
    is_wide = columns.table in WIDE and not {"period", WIDE[columns.table]} & {*columns.headings, *columns.values}
    return is_wide or columns.table == CRITERIA.name


def read_periods(header: Sequence[str], columns: ColumnMap) -> list[str]:
    """The headings that are read as periods. Beside an item list, months are its past usage."""
    others = [heading for heading in header if heading not in columns.headings.values()]
    if columns.table == ITEMS.name:
        months = [heading for heading in period_headings(others) if not re.fullmatch(r"\d{1,4}", heading)]
        return months if len(months) > 2 else []
    return period_headings(others) if columns.table in WIDE and passes_on_other_columns(columns) else []


def _passed_on(header: Sequence[str], columns: ColumnMap) -> list[str]:
    if columns.table == CRITERIA.name:
        others = [heading for heading in header if heading and heading not in columns.headings.values()]
        return [heading for heading in others if plain_name(heading) not in CRITERIA.by_name]
    return read_periods(header, columns) if columns.table in WIDE else []


def _refuse_unclear_headings(label: str, body: Body, header: list[str], columns: ColumnMap, report: Report) -> None:
    for heading in sorted({*columns.headings.values(), *(each.heading for each in columns.filters)}):
        places = [at for at, own in enumerate(header) if own == heading]
        if places[1:] and any(len({cells[at] for at in places if at < len(cells)}) > 1 for _, cells in body.rows):
            report.refuse(
                f"{label}, row {body.heading_number}", f"the heading {quoted(heading)} is there twice. Rename one."
            )


def _name_unread(
    label: str, header: Sequence[str], body: Body, used: set[str], columns: ColumnMap, report: Report
) -> None:
    periods = read_periods(header, columns)
    unread = list(dict.fromkeys(heading for heading in header if heading and heading not in {*used, *periods}))
    if not unread or columns.is_second_reading:
        return
    listed = ", ".join(map(quoted, unread))
    report.note(
        label, f"the column {listed} is not read." if len(unread) == 1 else f"the columns {listed} are not read."
    )
    known = mappable_columns(columns.table)
    unmatched = [name for name in known if name not in (*columns.headings, *columns.values)]
    figures = [known[name] for name in unmatched if isinstance(known[name], Number | Date)]
    by_words = {words_of(name): column for column in figures for name in (column.title, *column.other_names)}
    for heading in unread:
        at = header.index(heading)
        values = {cells[at] for _, cells in body.rows[:ROWS_LOOKED_AT] if at < len(cells)} - {""}
        if not values:
            continue
        where = f"the column {quoted(heading)} is not read"
        if periods and header.index(periods[0]) < at < header.index(periods[-1]):
            report.warn(label, f"{where}, though it stands among the periods. If it is one, write it as 2027-03.")
        elif receipt := _receipt_among(values, columns):
            report.warn(label, f"{where}, but has {quoted(receipt)}. If such rows are not use, set a filter.")
        elif _is_another_price(heading, columns):
            read = columns.headings.get("unit_price") or columns.headings["pack_price"]
            report.warn(label, f"the price is read from {quoted(read)}, and not from {quoted(heading)}.")
        elif may_change_the_meaning(heading, columns.table) and values != {"0"}:
            report.warn(label, f"{where}, but may change what the figures mean. Check them.")
        elif meant := by_words.get(words_of(heading)):
            report.warn(label, f"{where}. If it is {quoted(meant.title)}, choose it, and any odd cell will be named.")
        elif plain_name(heading) not in known and (
            hint := did_you_mean(plain_name(heading), unmatched, cutoff=VERY_NEAR)
        ):
            report.warn(label, f"{where}.{hint}")


def may_change_the_meaning(heading: str, table: str) -> bool:
    words = set(words_of(heading))
    is_on_order = bool(re.search(r"on[ _]order|in[ _]transit", heading, re.IGNORECASE))
    is_a_unit = words_of(heading)[-1:] == ("unit",) and len(words) > 1 and not words & {"business", "price", "cost"}
    is_a_pack = table != ITEMS.name and words == {"pack", "size"}
    is_telling = is_on_order or is_a_unit or is_a_pack or bool(words & TELLING_WORDS)
    return is_telling or (table not in EXPORTS and bool(words & TELLING_IN_A_CASE))


def _receipt_among(values: set[str], columns: ColumnMap) -> str | None:
    """In usage with no column for the kind of movement, a value that tells of goods coming in."""
    if columns.table != USAGE.name or "movement" in columns.headings or columns.filters:
        return None
    if "used" in words_of(columns.headings.get("quantity", "")):
        return None
    return min(filter(RECEIPT.search, values), default=None)


def _is_another_price(heading: str, columns: ColumnMap) -> bool:
    words = set(words_of(heading))
    has_a_price = columns.table == ITEMS.name and {"unit_price", "pack_price"} & columns.headings.keys()
    return bool(has_a_price and words & {"price", "cost"} and words.isdisjoint(NO_RIVAL_WORDS))


def _year_of_title(grid: Grid, body: Body, columns: ColumnMap, report: Report) -> dict[str, str]:
    """Where usage has months with no year, the one year that its title or its name gives."""
    months = read_periods(body.headings, columns)
    if columns.table != USAGE.name or "year" in (*columns.headings, *columns.values):
        return {}
    if not months or not all(month_in(heading) and not heading[-1].isdecimal() for heading in months):
        return {}
    title = [cell for number, cells in grid.rows[:ROWS_SEARCHED] if number in body.left_out[TITLE] for cell in cells]
    years = set(re.findall(r"(?<!\d)20\d\d(?!\d)", " ".join([grid.name, *title])))
    if len(years) != 1:
        advice = "Give the year of the first, under More columns or with --value year."
        report.refuse(grid.label, f"its months, from {quoted(months[0])} on, have no year. {advice}")
        return {"year": "2000"}
    report.warn(grid.label, f"its months have no year, so {quoted(months[0])} is taken to be in {min(years)}.")
    return {"year": min(years)}


def _implied_values(label: str, columns: ColumnMap, report: Report) -> dict[str, str]:
    """What headings say of their figures: "Price (EUR per 100)", "Qty (boxes)" or "Lead time (weeks)"."""
    known = mappable_columns(columns.table)
    values = {}
    for name, heading in columns.headings.items():
        if name == "year" and re.search(r"fisc|\bfy\b", heading, re.IGNORECASE):
            report.warn(label, f"{quoted(heading)} is read as the calendar's year, with period 1 as January.")
        if not isinstance(known.get(name), Number) or words_of(heading) == words_of(known[name].title):
            continue
        if name == "lead_time" and "lead_time_unit" in known and time_unit_in(heading):
            values["lead_time_unit"] = time_unit_in(heading)
            continue
        unit_column = {"unit_price": "price_per", "quantity": "unit"}.get(name)
        for remark in [*remarks_in(heading), *(["each"] if "each" in words_of(heading) else [])]:
            unit = unit_of(remark)
            if currency_in(remark):
                values["currency"] = remark
            elif unit_column in known and (unit.is_pack or (unit.size and not remark.casefold().startswith("unit"))):
                values[unit_column] = remark
            elif (
                f"({remark})" in heading
                and not unit.is_piece
                and name in ("unit_price", "quantity", "mean", "lead_time")
            ):
                report.warn(label, f"the heading {quoted(heading)} says {quoted(remark)}, which changes nothing here.")
    return {name: value for name, value in values.items() if name in known}
