"""What a GS1 barcode says, as a hand scanner types it."""

from dataclasses import dataclass

import biip
from biip.gs1_messages import GS1Message

from procurement.accounts.access import BadField
from procurement.accounts.models import Workspace
from procurement.catalog.models import Product
from procurement.ledger.lots import Batch

# GS1's application identifiers.
GTIN = ("01", "02")
LOT = ("10",)
LAST_DAY = ("17", "15")
# A browser drops GS1's own separator from a text box, so scanners are often set to type one of the others.
SEPARATORS = ("\x1d", "~", "|", "^")
GTIN_DIGITS = 14
NOT_GS1 = "This is no GS1 barcode, or its date is wrong. Scan the code that has (01) and a 14-digit number beside it."


@dataclass(frozen=True)
class Scan:
    # With 14 digits.
    gtin: str
    batch: Batch


def read_barcode(text: str) -> Scan:
    """Read a bare EAN, a DataMatrix or GS1-128 code, or the text that is printed beneath one.

    Raises:
        BadField: It is no such code, or its check digit is wrong.
    """
    text = text.strip()
    if text.isdecimal() and len(text) in (8, 12, 13, GTIN_DIGITS):
        return Scan(_checked(text), Batch())
    try:
        if text.startswith("("):
            message: GS1Message | None = GS1Message.parse_hri(text)
        else:
            found = biip.parse(text, config=biip.ParseConfig(separator_chars=SEPARATORS))
            if found.gtin and not found.gs1_message:
                return Scan(_checked(found.gtin.value), Batch())
            message = found.gs1_message
    except biip.ParseError:
        message = None
    elements = {each.ai.ai: each for each in message.element_strings} if message else {}
    gtin, lot, last_day = (next(filter(None, map(elements.get, names)), None) for names in (GTIN, LOT, LAST_DAY))
    if gtin is None:
        raise BadField("barcode", NOT_GS1)
    return Scan(_checked(gtin.value), Batch(lot.value.upper() if lot else "", last_day.date if last_day else None))


def _checked(number: str) -> str:
    if biip.parse(number).gtin is None:
        raise BadField("barcode", f"The check digit of {number} is wrong. Scan it again, or compare it with the pack.")
    return number.zfill(GTIN_DIGITS)


def product_of(workspace: Workspace, scan: Scan) -> Product:
    """A product is known by its barcode number, or else by a code or a supplier's item code that is that number."""
    digits = scan.gtin.lstrip("0")
    products = workspace.product_set.all()
    candidates = [
        *((each, number) for each in products.filter(gtin__contains=digits) for number in each.gtin.split()),
        *((each, each.code) for each in products.filter(code__endswith=digits)),
        *((each.product, each.supplier_sku) for each in workspace.offer_set.filter(supplier_sku__endswith=digits)),
    ]
    found = list(dict.fromkeys(product for product, number in candidates if number.zfill(GTIN_DIGITS) == scan.gtin))
    if len(found) > 1:
        raise BadField("barcode", f"Both {found[0]} and {found[1]} have the number {scan.gtin}. Correct one of them.")
    if not found:
        advice = "Enter it as the product's barcode number, under Data › Products."
        raise BadField("barcode", f"No product has the number {scan.gtin}. {advice}")
    return found[0]
