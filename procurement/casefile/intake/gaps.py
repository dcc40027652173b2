"""What one sheet tells that another lacks: products and names from usage, stock and demand from an item list."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal

from procurement.casefile.errors import Report, quoted
from procurement.casefile.intake.catalogue import MAX_NAME, Catalogue, code_for, usual_spellings
from procurement.casefile.intake.converting import convert_quantities, scaled
from procurement.casefile.intake.items import PIECE
from procurement.casefile.parsing import Row
from procurement.casefile.tables import DEMAND, PRODUCTS
from procurement.casefile.units import unit_of
from procurement.periods import DAYS_IN, Calendar

MOST = 0.8


def counts_pieces(items: Sequence[Row], records: Sequence[Sequence[Row]], stored: Catalogue, report: Report) -> bool:
    """Whether usage and stock count pieces, for the new products whose unit is a pack such as BX/100.

    Nothing in the sheets may say so. An issue of 12 is then taken for boxes, and one of 1,200 for pieces.
    """
    sized = {
        row.cells["product"]: (size, row)
        for row in items
        if (size := unit_of(row.cells["unit"] or "").size or 1) > 1
        and not row.cells["counted_in"]
        and stored.product_codes.find(row.cells["product"]) is None
    }
    if not sized:
        return True
    fill_a_pack = [
        abs(cells["quantity"]) >= sized[cells["product"]][0]
        for rows in records
        for cells in (row.cells for row in rows)
        if cells["product"] in sized
        and cells["quantity"]
        and not cells["unit"]
        and not hasattr(cells["quantity"], "unit")
    ]
    in_pieces = sum(fill_a_pack) >= MOST * len(fill_a_pack)
    size, row = next(iter(sized.values()))
    taken_as = "single pieces" if in_pieces else f"packs of {size:,}"
    report.warn(
        row.label,
        f"{row.cells['name'] or row.cells['product']} comes in {quoted(row.cells['unit'])}. Where usage and stock name "
        f"no unit, they are taken to count {taken_as}, and likewise for the other packs. If they count "
        f"{'packs' if in_pieces else 'pieces'}, say so in how this sheet is read.",
    )
    return in_pieces


def products_named_in(
    records: Sequence[Sequence[Row]], catalogue: Catalogue, listed: Sequence[Row], report: Report
) -> list[Row]:
    """`listed`, with the names and units that usage and stock add. Where there are no products, theirs are taken."""
    products = {row.cells["product"]: row for row in listed}
    rows = [row for sheet in records for row in sheet]
    spellings = usual_spellings(row.cells["product"] for row in rows)
    names: dict[str, Row] = {}
    units: dict[str, set[str]] = {}
    for row in rows:
        text = spellings[row.cells["product"]]
        if text not in names or not names[text].cells["name"]:
            names[text] = row
        if unit := getattr(row.cells["quantity"], "unit", None) or row.cells["unit"]:
            units.setdefault(text, set()).add(unit)
    for text, row in names.items():
        code = catalogue.product_codes.find(text) if catalogue.products else code_for(text)
        if code is None:
            continue
        known = catalogue.products.get(code, {})
        name = row.cells["name"] or (text if text != code and not known else None)
        given = {"name": name[:MAX_NAME]} if name and not known.get("name") else {}
        # A stored product's stock is in a unit already, though that may have no name.
        if text in units and not known.get("unit") and (not known or code in products):
            given["unit"] = _smallest(units[text])
        if given or not known:
            before = products.get(code)
            cells = before.cells if before else {column.name: column.default for column in PRODUCTS.columns}
            columns = [*(before.given or () if before else ["product"]), *given]
            products[code] = Row(row.label, row.number, cells | given | {"product": code}, columns)
    if not catalogue.products and products:
        report.note(rows[0].label, f"its codes are taken as the products ({len(products):,}).")
    return list(products.values())


def _smallest(units: Collection[str]) -> str:
    single = [text for text in sorted(units) if (unit_of(text).size or 1) == 1]
    return min(single, key=lambda text: unit_of(text).is_pack, default=PIECE)[:50]


def stock_in(items: Sequence[Row], on_stock_sheets: Collection[str], report: Report) -> list[Row]:
    """An item list's stock, as rows of counts. A stock sheet comes first."""
    with_stock = [row for row in items if row.cells["stock"] is not None]
    rows = [row for row in with_stock if row.cells["product"] not in on_stock_sheets]
    if len(rows) < len(with_stock):
        report.note(items[0].label, "its stock is not read for the products that a stock sheet has.")
    return [Row(row.label, row.number, row.cells | {"quantity": row.cells["stock"], "date": None}) for row in rows]


def demand_of_monthly_use(
    items: Sequence[Row], catalogue: Catalogue, calendar: Calendar, periods: int, today: date, report: Report
) -> list[Row]:
    """The same demand in every period from the current one on. A forecast from past usage takes its place."""
    rows = list({row.cells["product"]: row for row in items if row.cells["monthly_use"] is not None}.values())
    if not rows:
        return []
    convert_quantities(rows, ("monthly_use",), catalogue, report)
    report.note(
        rows[0].label, "its monthly use is taken as the demand, with no spread. Past usage gives a safety stock."
    )
    first = max(1, calendar.period_at(today)) if calendar.start_date else 1
    months = DAYS_IN[calendar.period_length] / DAYS_IN["month"]
    defaults = {column.name: column.default for column in DEMAND.columns}
    demand = []
    for row in rows:
        mean = round(scaled(Decimal(row.cells["monthly_use"]), months), 3)
        for period in range(first, first + periods):
            given = {"product": row.cells["product"], "period": period, "mean": mean}
            demand.append(Row(row.label, row.number, defaults | given, list(given)))
    return demand
