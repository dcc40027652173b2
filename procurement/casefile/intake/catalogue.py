"""The products, suppliers and offers that an export's rows refer to, and how a row finds its own."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property

from optimizer.text import some_of
from procurement.casefile.case import Record, digest_of
from procurement.casefile.doubts import price_of
from procurement.casefile.errors import Report, quoted
from procurement.casefile.parsing import Row

MAX_CODE = 100
MAX_NAME = 200
DIGEST_LETTERS = 6
TABLE_NAMES = ("products", "suppliers", "offers")


class Codes:
    """Finds a code that is written in another case or with other leading zeros, or for which the name stands."""

    def __init__(self, names: Mapping[str, str | None]) -> None:
        self.names = names

    def find(self, text: str) -> str | None:
        """None if no code fits, or several do."""
        if text in self.names:
            return text
        for candidates in (self._by_code[folded(code_for(text)).lstrip("0")], self._by_name[folded(text[:MAX_NAME])]):
            if len(candidates) == 1:
                return candidates[0]
        # Some systems write the code and the name in one cell.
        code, _, name = text.partition(" ")
        return code if self.names.get(code) and folded(name.lstrip("- ")) == folded(self.names[code] or "") else None

    def rewrite(self, rows: Sequence[Row], column: str, report: Report) -> None:
        """Put the code that each row means into its `column`. A text that means none stays as it is."""
        texts = dict.fromkeys(row.cells[column] for row in rows if row.cells.get(column))
        changes = {text: code for text in texts if (code := self.find(text)) and code != text}
        for row in rows if changes else ():
            if row.cells.get(column) in changes:
                row.cells[column] = changes[row.cells[column]]
        changes = {text: code for text, code in changes.items() if code != code_for(text)}
        spellings = [
            f"{quoted(text)} as {quoted(code)}"
            for text, code in changes.items()
            if folded(text[:MAX_NAME]) != folded(self.names[code] or "")
        ]
        if spellings:
            is_doubtful = any(folded(text) == folded(code) for text, code in changes.items())
            tell = report.warn if is_doubtful else report.note
            tell(rows[0].label, f"codes that are written differently are taken for the same: {some_of(spellings)}.")
        if len(spellings) < len(changes):
            report.note(rows[0].label, f"{column}s are found by their names.")

    @cached_property
    def _by_code(self) -> defaultdict[str, list[str]]:
        return _grouped((folded(code).lstrip("0"), code) for code in self.names)

    @cached_property
    def _by_name(self) -> defaultdict[str, list[str]]:
        return _grouped((folded(name), code) for code, name in self.names.items() if name)


class Catalogue:
    """Of a row, it needs only the codes, and whichever of the name, the unit, the pack and the prices it has."""

    def __init__(self, tables: Mapping[str, Sequence[Record]] | None = None) -> None:
        self.tables = {name: (tables or {}).get(name, ()) for name in TABLE_NAMES}
        self.products = _laid_over(self.tables["products"], "product")
        self.suppliers = _laid_over(self.tables["suppliers"], "supplier")
        self.product_codes = Codes({code: row.get("name") for code, row in self.products.items()})
        self.supplier_codes = Codes({code: row.get("name") for code, row in self.suppliers.items()})
        by_product = defaultdict(list)
        for offer in self.tables["offers"]:
            by_product[offer.get("product")].append(offer)
        self.offers = {code: _laid_over(offers, "supplier") for code, offers in by_product.items()}

    def with_rows(self, tables: Mapping[str, Sequence[Row]]) -> "Catalogue":
        added = {name: [row.cells for row in tables.get(name, ())] for name in TABLE_NAMES}
        return Catalogue({name: [*self.tables[name], *added[name]] for name in TABLE_NAMES})

    def name(self, product: str) -> str:
        return str(self.products.get(product, {}).get("name") or product)

    def unit(self, product: str) -> str:
        return str(self.products.get(product, {}).get("unit") or "")

    def pack_size(self, product: str) -> int | None:
        """None unless the product's offers agree on one."""
        sizes = {offer.get("pack_size") or 1 for offer in self.offers.get(product, {}).values()}
        return int(sizes.pop()) if len(sizes) == 1 and sizes != {1} else None

    def price(self, product: str) -> Decimal | None:
        """The lowest, of one unit."""
        prices = (price_of(offer) for offer in self.offers.get(product, {}).values())
        return min((price for price in prices if price is not None), default=None)


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().strip(" .,;:*").split())


def code_for(text: str) -> str:
    """A description that serves as a code may be too long for one. Its end is then replaced by a hash of the whole."""
    if len(text) <= MAX_CODE:
        return text
    return f"{text[: MAX_CODE - DIGEST_LETTERS - 1]}~{digest_of(text)[:DIGEST_LETTERS]}"


def usual_spellings(texts: Iterable[str]) -> dict[str, str]:
    """By each text, the most frequent of those that differ from it only in case, or in a stray full stop."""
    counts = Counter(texts)
    usual: dict[str, str] = {}
    for text, _ in counts.most_common():
        usual.setdefault(folded(text), text)
    return {text: usual[folded(text)] for text in counts}


def _laid_over(rows: Iterable[Record], key: str) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for row in rows:
        if row.get(key):
            before = found.get(row[key])
            found[row[key]] = row if before is None else {**before, **{k: v for k, v in row.items() if v is not None}}
    return found


def _grouped(pairs: Iterable[tuple[str, str]]) -> defaultdict[str, list[str]]:
    groups = defaultdict(list)
    for key, code in pairs:
        groups[key].append(code)
    return groups
