"""Stock sheets, as one count for each product and day."""

import math
from calendar import monthrange
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from optimizer.text import some_of
from procurement.casefile.errors import Report, quoted
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.intake.converting import convert_quantities
from procurement.casefile.parsing import Row
from procurement.casefile.sheets import Grid
from procurement.periods import day_text

MAX_UNITS = 10**9
MAX_LOT = 100


class Count(NamedTuple):
    product: str
    quantity: int
    day: date
    # Each is a lot's number, its last day and its units. None if the sheet says nothing of the product's lots.
    lots: list[tuple[str, date | None, int]] | None = None


def counts_of(rows: list[Row], grid: Grid | None, catalogue: Catalogue, today: date, report: Report) -> list[Count]:
    """One sheet's counts. Rows add up where any other cell tells them apart, such as a place or a lot.

    Without `grid`, the rows are an item list's, which repeats a product's stock beside each of its suppliers.
    """
    label = rows[0].label
    if grid:
        report.leave_out(
            label, [row.number for row in rows if row.cells["quantity"] is None], "no quantity", warns=False
        )
    rows = [row for row in rows if row.cells["quantity"] is not None]
    told_apart_by = _other_cells(rows, grid)
    catalogue.product_codes.rewrite(rows, "product", report)
    convert_quantities(rows, ("quantity",), catalogue, report)
    expired = [row.number for row in rows if (row.cells["expires"] or today) < today and row.cells["quantity"]]
    report.leave_out(label, expired, "the stock has expired")
    if any(not row.cells["date"] for row in rows):
        report.note(label, "its stock is taken as today's.")

    month_end = today.replace(day=monthrange(today.year, today.month)[1])
    by_place: dict[tuple[object, ...], Row] = {}
    for row, others in zip(rows, told_apart_by, strict=True):
        cells = row.cells
        cells["date"] = cells["date"] or today
        if cells["date"] > today and cells["date"] == month_end:
            cells["date"] = today
        if cells["date"] > today:
            report.refuse(row.at("date"), f"{day_text(cells['date'])} is yet to come.")
        if (cells["expires"] or today) < today:
            cells["quantity"] = Decimal(0)
        first = by_place.setdefault((cells["product"], cells["date"], *others), row)
        if first is not row and (grid or first.cells["quantity"] != cells["quantity"]):
            advice = "Add a column with the place or the lot, if they are to be added up."
            report.refuse(
                row.at("product"), f"{quoted(cells['product'])} is a duplicate of row {first.number}. {advice}"
            )
    return _added_up(label, _latest_of_each_place(list(by_place.values())), report)


def _other_cells(rows: Sequence[Row], grid: Grid | None) -> list[tuple[object, ...]]:
    """For each row, its cells that are no figures, and its place and lot, which may be."""
    cells_of = dict(grid.rows) if grid else {}
    return [
        (
            *(row.cells[name] for name in ("location", "lot", "expires", "unit")),
            *(cell.casefold() for cell in cells_of.get(row.number, ()) if cell[:1].isalpha()),
        )
        for row in rows
    ]


def _latest_of_each_place(rows: list[Row]) -> list[Row]:
    """Places that were counted on different days are one count, of the last of those days."""
    placed = [row for row in rows if row.cells["location"] or row.cells["lot"]]
    last_count: dict[object, date] = {}
    for row in placed:
        for key in (row.cells["product"], _place(row)):
            last_count[key] = max(row.cells["date"], last_count.get(key, date.min))
    latest = [row for row in placed if row.cells["date"] == last_count[_place(row)]]
    for row in latest:
        row.cells["date"] = last_count[row.cells["product"]]
    return [*latest, *(row for row in rows if not row.cells["location"] and not row.cells["lot"])]


def _place(row: Row) -> tuple[object, ...]:
    return row.cells["product"], row.cells["location"], row.cells["lot"]


def _added_up(label: str, rows: Sequence[Row], report: Report) -> list[Count]:
    totals: defaultdict[tuple[str, date], Decimal] = defaultdict(Decimal)
    for row in rows:
        totals[row.cells["product"], row.cells["date"]] += row.cells["quantity"]
    if len(totals) < len(rows):
        report.note(label, "a product's rows for several places or lots are added up.")
    if negative := [quoted(code) for (code, _), units in totals.items() if units < 0]:
        report.warn(label, f"the stock is below 0, and is taken as 0, for {some_of(negative)}.")
    if broken := [quoted(code) for (code, _), units in totals.items() if units > 0 and units % 1]:
        report.warn(label, f"the stock is rounded down to whole units for {some_of(broken)}.")
    if huge := [quoted(code) for (code, _), units in totals.items() if units > MAX_UNITS]:
        report.refuse(label, f"the stock is over {MAX_UNITS:,} units for {some_of(huge)}.")
    lots: defaultdict[tuple[str, date], Counter[tuple[str, date | None]]] = defaultdict(Counter)
    for cells in (row.cells for row in rows if row.cells["lot"] or row.cells["expires"]):
        label_says = ((cells["lot"] or "")[:MAX_LOT], cells["expires"])
        lots[cells["product"], cells["date"]][label_says] += math.floor(cells["quantity"])
    counts = []
    for key, units in totals.items():
        quantity = max(0, math.floor(units))
        counts.append(Count(key[0], quantity, key[1], _within(lots[key], quantity) if key in lots else None))
    return counts


def _within(lots: Counter[tuple[str, date | None]], quantity: int) -> list[tuple[str, date | None, int]]:
    """A row below 0 can leave less stock than its lots hold. Those that expire first are kept, which errs safely."""
    kept = []
    for (lot, expires), units in sorted(lots.items(), key=lambda entry: entry[0][1] or date.max):
        if (units := min(units, quantity)) > 0:
            kept.append((lot, expires, units))
            quantity -= units
    return kept


def without_overlaps(sheets: Sequence[tuple[str, list[Count]]], report: Report) -> list[Count]:
    """Sheets are taken for different stores and added up, unless most of what they share is the same."""
    totals: dict[tuple[str, date], Count] = {}
    for label, counts in sheets:
        shared = [count for count in counts if (count.product, count.day) in totals]
        is_copy = 2 * sum(totals[count.product, count.day].quantity == count.quantity for count in shared) > len(shared)
        if shared:
            fate = "It seems to be the same stock, which is counted once" if is_copy else "The two are added up"
            report.warn(
                label, f"another sheet has stock of {some_of([count.product for count in shared])} too. {fate}."
            )
        for count in counts:
            earlier = totals.get((count.product, count.day))
            if earlier and not is_copy:
                lots = [*(earlier.lots or ()), *(count.lots or ())] or None
                count = count._replace(quantity=earlier.quantity + count.quantity, lots=lots)
            elif earlier and earlier.quantity == count.quantity:
                count = count._replace(lots=count.lots or earlier.lots)
            totals[count.product, count.day] = count
    return list(totals.values())
