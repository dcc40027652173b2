"""Turn quantities and prices into those of the product's own unit."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from optimizer.text import some_of
from procurement.casefile.errors import Report, quoted
from procurement.casefile.headings import currency_in
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.parsing import Parsed, Row
from procurement.casefile.units import unit_of
from procurement.casefile.validation import is_foreign

ONE = Fraction(1)


def units_in(text: str, own_unit: str, pack_size: int | None) -> Fraction | None:
    """How many of a product's own units one `text` is. None if nothing says.

    For a product that is counted in pieces, "BX/100" is 100, and "box" is its pack size. For a product that is counted
    in BX/100, "each" is a hundredth.
    """
    if not text:
        return ONE
    unit = unit_of(text)
    own = unit_of(own_unit)
    if not unit.name:
        return Fraction(unit.size) if unit.size else None
    if unit.name == own.name and (unit.size is None or own.size is None or unit.size == own.size):
        return ONE
    if unit.is_pack and unit.size is None:
        return Fraction(pack_size) if pack_size else None
    if (unit.is_measure or own.is_measure) and own_unit and not own.is_pack:
        return None
    if own.is_pack and own.size is None:
        return None
    # Any other word, such as ampoule or tablet, names one piece.
    is_another_thing = not unit.size and not own.size and own_unit
    return None if is_another_thing else Fraction(unit.size or 1, own.size or 1)


def scaled(figure: Decimal, factor: Fraction) -> Decimal:
    return figure * factor.numerator / factor.denominator


def unclear_unit(text: str, product: str, own_unit: str) -> str:
    counted_in = f"is counted in {quoted(own_unit)}" if own_unit else "has no pack size"
    return f"{quoted(text)} cannot be converted, since {quoted(product)} {counted_in}. Give the size, as in BX/100."


def convert_quantities(rows: Sequence[Row], columns: Sequence[str], catalogue: Catalogue, report: Report) -> None:
    """Rewrite these columns of the rows. A row of an unknown product stays as it is."""
    factors: dict[tuple[str, str], Fraction | None] = {}
    for row in rows:
        cells = row.cells
        for column in columns:
            text = getattr(cells[column], "unit", None) or cells["unit"]
            product = cells["product"]
            if not text or cells[column] is None or product not in catalogue.products:
                continue
            if (product, text) not in factors:
                factors[product, text] = units_in(text, catalogue.unit(product), catalogue.pack_size(product))
                if factors[product, text] is None:
                    report.refuse(row.at("unit"), unclear_unit(text, product, catalogue.unit(product)))
            cells[column] = scaled(cells[column], factors[product, text] or ONE)
    converted = [
        f"{quoted(text)} of {catalogue.name(product)} is {float(factor):,g}"
        for (product, text), factor in factors.items()
        if factor not in (None, ONE) and factor
    ]
    if converted:
        report.warn(rows[0].label, f"quantities are converted to each product's own unit: one {some_of(converted)}.")


def note_currencies(parsed: Parsed, currency: str, report: Report) -> None:
    """Add a column of currencies to those that the amounts are marked with. Wardplan converts none."""
    first_rows = {row.cells["currency"]: row for row in reversed(parsed.rows) if row.cells["currency"]}
    for text, row in reversed(first_rows.items()):
        sign = currency_in(text) or text.upper()
        if is_foreign(sign, currency):
            advice = "Convert the prices, or set a filter that leaves such rows out."
            report.refuse(row.at("currency"), f"{quoted(text)} is not {currency}, which plans are in. {advice}")
        else:
            parsed.currencies.setdefault(sign, row.at("currency"))
