"""An item list or a price list, as rows of products, suppliers and offers."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from optimizer.text import some_of
from procurement.casefile.errors import Report, quoted
from procurement.casefile.intake.catalogue import MAX_NAME, Catalogue, code_for, usual_spellings
from procurement.casefile.intake.converting import ONE, scaled, unclear_unit, units_in
from procurement.casefile.parsing import Parsed, Row
from procurement.casefile.rules import alternatives_disagree
from procurement.casefile.tables import OFFERS, PRODUCTS, SUPPLIERS, TABLES
from procurement.casefile.units import DAYS_IN_UNIT, unit_of, whole_days
from procurement.periods import day_text

NO_SUPPLIER = "Supplier not named"
PIECE = "each"
PRICE_DECIMALS = 6
SOON = timedelta(days=90)
COPIED_TERMS = ("capacity", "order_cost", "supplier_sku")


@dataclass
class ItemLists:
    """Add each sheet, and then take `tables`. A blank cell leaves the stored value as it is."""

    stored: Catalogue
    today: date
    report: Report
    # As `Parsed.currencies`.
    currencies: dict[str, str] = field(default_factory=dict)
    rows: dict[str, dict[Any, Row]] = field(default_factory=lambda: {"products": {}, "suppliers": {}, "offers": {}})
    # Second rows for an offer within one sheet. They are passed on, so that the user's choice on repeats applies.
    repeats: list[Row] = field(default_factory=list)

    def add(self, parsed: Parsed, *, counts_pieces: bool, creates_codes: bool) -> None:
        """`counts_pieces` says how new products are counted whose unit is a pack of a known size."""
        self.currencies |= parsed.currencies
        rows = parsed.rows
        self._settle_codes(rows)
        is_descriptive = creates_codes or "name" in parsed.given
        for row in rows:
            if is_descriptive or row.cells["product"] in self.stored.products:
                self._add_product(row, counts_pieces)
        priced = [row for row in rows if row.cells["unit_price"] is not None or row.cells["pack_price"] is not None]
        unpriced = [row for row in rows if row.cells["supplier"] and row.cells["unit_price"] is None]
        unpriced = [row for row in unpriced if row.cells["pack_price"] is None]
        known = [row for row in unpriced if self._has_offer(row)]
        if lacking := [row for row in unpriced if not self._has_offer(row)]:
            names = some_of([row.cells["name"] or row.cells["product"] for row in lacking])
            self.report.warn(rows[0].label, f"it names a supplier but no price for {names}, which makes no offer.")
        for row in (*self._valid_today(priced), *known):
            self._add_offer(row, is_descriptive)
        self._say_what_is_assumed(parsed, priced)

    def tables(self) -> dict[str, Parsed]:
        """A price with no supplier is for the product's only supplier. It gives way where there are several."""
        offers = self.rows[OFFERS.name]
        named = defaultdict(set, {code: set(each) for code, each in self.stored.offers.items()})
        uploaded = {product for product, supplier in offers if supplier}
        for product, supplier in offers:
            named[product] |= {supplier} - {None}
        unnamed = defaultdict(list)
        for product, supplier in [key for key in offers if key[1] is None]:
            row = offers.pop((product, supplier))
            if product in uploaded or len(named[product]) > 1:
                unnamed[row.label, "are not read, since suppliers have prices of their own"].append(product)
                continue
            row.cells["supplier"] = next(iter(named[product]), NO_SUPPLIER)
            offers[product, row.cells["supplier"]] = row
            if not named[product]:
                self._put(SUPPLIERS.name, NO_SUPPLIER, row, {"supplier": NO_SUPPLIER})
            owner = "the product's only supplier" if named[product] else quoted(NO_SUPPLIER)
            unnamed[row.label, f"are taken as those of {owner}"].append(product)
        for (label, fate), products in unnamed.items():
            self.report.warn(label, f"prices with no supplier {fate}: {some_of(products)}.")
        tables = {name: list(rows.values()) for name, rows in self.rows.items()}
        tables[OFFERS.name] += [row for row in self.repeats if row.cells["supplier"]]
        return {name: Parsed(rows, currencies=self.currencies) for name, rows in tables.items() if rows}

    def _settle_codes(self, rows: Sequence[Row]) -> None:
        for row in rows:
            cells = row.cells
            cells["supplier"] = cells["supplier"] or cells["supplier_name"]
            if " " in cells["product"] and self.stored.product_codes.find(cells["product"]) is None:
                cells["name"] = cells["name"] or cells["product"]
        known = self.stored.with_rows({name: list(each.values()) for name, each in self.rows.items()})
        known.product_codes.rewrite(rows, "product", self.report)
        known.supplier_codes.rewrite(rows, "supplier", self.report)
        suppliers = usual_spellings(row.cells["supplier"] for row in rows if row.cells["supplier"])
        for row in rows:
            cells = row.cells
            cells["product"] = code_for(cells["product"])
            if cells["supplier"] and cells["supplier"] not in known.suppliers:
                cells["supplier"] = code_for(suppliers[cells["supplier"]])

    def _add_product(self, row: Row, counts_pieces: bool) -> None:
        cells = row.cells
        code = cells["product"]
        unit = cells["unit"]
        is_sized = bool(unit) and (unit_of(unit).size or 1) > 1
        if code in self.stored.products:
            # Its stock and its usage are in the unit that it has.
            unit = None if self.stored.unit(code) or is_sized else unit
        elif is_sized and (cells["counted_in"] == "pieces" if cells["counted_in"] else counts_pieces):
            unit = PIECE
        values = {"product": code, "name": cells["name"] and cells["name"][:MAX_NAME], "unit": unit}
        values |= {name: cells[name] for name in ("criticality", "shortage_penalty", "category", "shelf_life_days")}
        self._put(PRODUCTS.name, code, row, values)
        if cells["min_stock"] is not None:
            self._put(PRODUCTS.name, code, row, {"min_stock": self._units(row, "min_stock")})

    def _has_offer(self, row: Row) -> bool:
        return row.cells["supplier"] in self.stored.offers.get(row.cells["product"], {})

    def _valid_today(self, rows: Sequence[Row]) -> list[Row]:
        expired = [row for row in rows if (row.cells["valid_to"] or date.max) < self.today]
        early = [row for row in rows if (row.cells["valid_from"] or date.min) > self.today]
        for left_out, reason in ((expired, "the price has run out"), (early, "the price does not hold yet")):
            if left_out:
                self.report.leave_out(left_out[0].label, [row.number for row in left_out], reason)
        valid = [
            row
            for row in rows
            if (row.cells["valid_from"] or date.min) <= self.today <= (row.cells["valid_to"] or date.max)
        ]
        if ending := [row for row in valid if (row.cells["valid_to"] or date.max) < self.today + SOON]:
            names = some_of([f"{row.cells['product']} on {day_text(row.cells['valid_to'])}" for row in ending])
            self.report.warn(ending[0].label, f"prices run out soon, but plans go on using them: {names}.")
        return valid

    def _add_offer(self, row: Row, is_descriptive: bool) -> None:
        cells = row.cells
        supplier = cells["supplier"]
        if supplier and (is_descriptive or supplier in self.stored.suppliers):
            name = cells["supplier_name"] or (None if supplier in self.stored.suppliers else supplier)
            self._put(SUPPLIERS.name, supplier, row, {"supplier": supplier, "name": name, "email": cells["email"]})
        values = {"product": cells["product"], "supplier": supplier, **self._prices(row)}
        values |= {name: cells[name] for name in COPIED_TERMS}
        if cells["min_order"] is not None:
            values["min_order"] = self._units(row, "min_order", cells["order_unit"])
        if cells["lead_time"] is not None:
            values["lead_time_days"] = self._lead_time_days(row)
        key = (cells["product"], supplier)
        before = self.rows[OFFERS.name].get(key)
        if before and before.label == row.label and _differences(before, values):
            self.repeats.append(row_of(OFFERS.name, row, values))
        else:
            self._put(OFFERS.name, key, row, values)

    def _prices(self, row: Row) -> dict[str, Any]:
        """The pack size, and the price of a unit or of a pack, in the product's own unit."""
        cells = row.cells
        product = cells["product"]
        own_unit = self._own_unit(product)
        stored_offer = self.stored.offers.get(product, {}).get(cells["supplier"], {})
        pack_size = cells["pack_size"] or None
        usual_pack = pack_size or stored_offer.get("pack_size")
        sold_in = cells["order_unit"] or cells["unit"] or ""
        in_one_sold = self._factor(row, sold_in, usual_pack if cells["order_unit"] or not own_unit else None)
        if in_one_sold > 1 and in_one_sold.denominator == 1 and (pack_size or 1) % in_one_sold:
            pack_size = int(in_one_sold) * (pack_size or 1)
        elif pack_size and pack_size == unit_of(own_unit).size and pack_size > 1:
            # The pack size only repeats what the unit says.
            pack_size = 1
        per = getattr(cells["unit_price"], "unit", None) or cells["price_per"] or ""
        if not per or not unit_of(per).name or (unit_of(per).is_piece and unit_of(own_unit).size is None):
            priced_units = in_one_sold * self._factor(row, "" if unit_of(per).is_piece else per, None)
        elif unit_of(per).name == "pack" and unit_of(per).size is None and usual_pack:
            priced_units = Fraction(pack_size or usual_pack)
        else:
            priced_units = self._factor(row, per, usual_pack)
        values: dict[str, Any] = {"pack_size": pack_size}
        if cells["emergency_price"] is not None:
            values["emergency_price"] = round(scaled(cells["emergency_price"], 1 / priced_units), PRICE_DECIMALS)
        if cells["pack_price"] is not None:
            unit_price = cells["unit_price"] and scaled(cells["unit_price"], 1 / priced_units)
            both = (
                dict.fromkeys(OFFERS.by_name) | values | {"unit_price": unit_price, "pack_price": cells["pack_price"]}
            )
            if unit_price and alternatives_disagree(both, "month"):
                self.report.warn(row.at("pack_price"), "does not agree with the unit price, and is read in its place.")
            return values | {"pack_price": cells["pack_price"]}
        if cells["unit_price"] is None:
            return values
        if priced_units > 1 and priced_units == (pack_size or usual_pack):
            return values | {"pack_size": int(priced_units), "pack_price": Decimal(cells["unit_price"])}
        return values | {"unit_price": round(scaled(cells["unit_price"], 1 / priced_units), PRICE_DECIMALS)}

    def _lead_time_days(self, row: Row) -> int:
        lead_time = row.cells["lead_time"]
        unit = (getattr(lead_time, "unit", None) or row.cells["lead_time_unit"] or "days").casefold()
        if unit not in DAYS_IN_UNIT:
            self.report.refuse(row.at("lead_time_unit"), f"{quoted(unit)} is not days, working days, weeks or months.")
            return 0
        days = whole_days(lead_time, unit)
        if days > OFFERS.by_name["lead_time_days"].maximum:  # type: ignore[attr-defined]
            self.report.refuse(row.at("lead_time"), f"{quoted(lead_time)} {unit} are over ten years.")
        return days

    def _own_unit(self, product: str) -> str:
        row = self.rows[PRODUCTS.name].get(product)
        return self.stored.unit(product) or (row.cells["unit"] if row else None) or ""

    def _units(self, row: Row, column: str, unit: str | None = None) -> int:
        figure = row.cells[column]
        text = getattr(figure, "unit", None) or unit or row.cells["unit"] or ""
        return math.ceil(scaled(figure, self._factor(row, text, row.cells["pack_size"])))

    def _factor(self, row: Row, text: str, pack_size: int | None) -> Fraction:
        product = row.cells["product"]
        factor = units_in(text, self._own_unit(product), pack_size)
        if factor is None:
            self.report.refuse(row.at("unit"), unclear_unit(text, product, self._own_unit(product)))
        return factor or ONE

    def _put(self, table: str, key: Any, source: Row, values: Mapping[str, Any]) -> None:
        """A later row fills the blanks of an earlier one. In an offer it also takes the place of what differs."""
        before = self.rows[table].get(key)
        if before is None:
            self.rows[table][key] = row_of(table, source, values)
            return
        earlier = {name: before.cells[name] for name in before.given or ()}
        later = {name: value for name, value in values.items() if value is not None}
        differing = _differences(before, values)
        if table == OFFERS.name and {"unit_price", "pack_price"} & later.keys():
            earlier = {name: value for name, value in earlier.items() if name not in ("unit_price", "pack_price")}
        if table == OFFERS.name and differing:
            self.report.warn(
                source.at(differing[0]), f"differs from {before.at(differing[0])}, and is read in its place."
            )
        self.rows[table][key] = row_of(table, before, earlier | later if table == OFFERS.name else later | earlier)

    def _say_what_is_assumed(self, parsed: Parsed, priced: Sequence[Row]) -> None:
        if not priced:
            return
        label = priced[0].label
        new = [row for row in priced if not self._has_offer(row)]
        timed = [row.cells for row in priced if row.cells["lead_time"] is not None]
        if any(not hasattr(cells["lead_time"], "unit") and not cells["lead_time_unit"] for cells in timed):
            self.report.note(label, "lead times are taken to be in days.")
        if untimed := [row.cells["name"] or row.cells["product"] for row in new if row.cells["lead_time"] is None]:
            which = "any product" if not timed else some_of(untimed)
            self.report.warn(label, f"it has no lead time for {which}, so such orders are taken to arrive at once.")
        for row in priced:
            cells = row.cells
            offer = self.rows[OFFERS.name].get((cells["product"], cells["supplier"]))
            is_as_written = offer and cells["unit_price"] and offer.cells["unit_price"] == cells["unit_price"]
            if offer and is_as_written and (offer.cells["pack_size"] or 1) > 1:
                unit = self._own_unit(cells["product"]) or "unit"
                example = f"{cells['name'] or cells['product']} costs {cells['unit_price']:f} for one {unit}"
                multiple = f"and is ordered {offer.cells['pack_size']:,} at a time"
                advice = "If it is for the pack, say so in how this sheet is read."
                tell = self.report.note if cells["unit"] or cells["price_per"] else self.report.warn
                tell(label, f"a price is for one unit, not for a pack: {example}, {multiple}. {advice}")
                break


def row_of(table: str, source: Row, values: Mapping[str, Any]) -> Row:
    given = {name: value for name, value in values.items() if value is not None}
    defaults = {column.name: column.default for column in TABLES[table].columns}
    return Row(source.label, source.number, defaults | given, list(given))


def _differences(before: Row, values: Mapping[str, Any]) -> list[str]:
    given = before.given or ()
    return [
        name for name, value in values.items() if value is not None and name in given and before.cells[name] != value
    ]
