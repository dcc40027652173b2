"""Numbers with a check digit: those of an electronic order's parties, and those of barcodes."""

import re
from dataclasses import dataclass

from iso3166 import countries
from stdnum import ean
from stdnum.au import abn
from stdnum.be import vat as belgian_number
from stdnum.no import orgnr as norwegian_number
from stdnum.se import orgnr as swedish_number

from procurement.casefile.columns import Code, Text
from procurement.casefile.errors import CellError

PEPPOL_ID_HELP = "The scheme and the number, such as 0088:5790000435975. A Peppol order needs it."
# By Peppol's scheme, the numbers whose check digit the network's rules test.
CHECKED_NUMBERS = {"0088": ean, "0007": swedish_number, "0151": abn, "0192": norwegian_number, "0208": belgian_number}


def country_code(text: str) -> str | None:
    """The two letters for a country's code or English name. None for any other text."""
    country = countries.get("GB" if text.upper() == "UK" else text, None)
    return country.alpha2 if country else None


@dataclass(frozen=True, kw_only=True)
class PeppolId(Text):
    max_length: int = 100

    def read(self, text: str) -> str:
        found = re.fullmatch(r"(?:iso6523-actorid-upis::)?([09]\d{3}):(\S+)", super().read(text))
        if not found:
            raise CellError("is not a scheme and a number, such as 0088:5790000435975.")
        scheme, number = found.groups()
        if scheme in CHECKED_NUMBERS and not (number.isdecimal() and CHECKED_NUMBERS[scheme].is_valid(number)):
            raise CellError(f"has a wrong digit, or is no number of the scheme {scheme}.")
        return f"{scheme}:{number}"


@dataclass(frozen=True, kw_only=True)
class Gtin(Code):
    """The numbers of a product's barcodes, with spaces between them."""

    def read(self, text: str) -> str:
        numbers = re.split(r"[\s,;]+", text.strip())
        for number in numbers:
            if not (number.isascii() and number.isdecimal() and len(number) in (8, 12, 13, 14)):
                raise CellError("is not a barcode's number, which has 8, 12, 13 or 14 digits.")
            if not ean.is_valid(number):
                raise CellError(f"has a wrong check digit in {number}. Compare it with the pack.")
        return super().read(" ".join(numbers))
