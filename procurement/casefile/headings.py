"""Other people's headings: the words that mean the same, and the names of the columns that several tables have."""

import re
import unicodedata
from functools import lru_cache

from procurement.casefile.notation import amount

# By the word that Wardplan compares, the others that stand for it in a heading.
SAME_WORDS = {
    "product": (
        *("products", "item", "items", "itm", "material", "mat", "article", "part", "drug", "medicine", "commodity"),
        *("prod", "artikel", "produit", "producto", "articulo", "articolo", "prodotto", "produto"),
    ),
    "code": ("no", "nr", "num", "nbr", "number", "id", "cd", "ref", "reference", "nummer", "codigo", "codice"),
    "name": (
        *("description", "desc", "descr", "text", "bezeichnung", "kurztext", "designation", "libelle", "nom"),
        *("descripcion", "nombre", "descrizione", "descricao"),
    ),
    "supplier": ("vendor", "vend", "supp", "party", "lieferant", "fournisseur", "proveedor", "fornitore", "fornecedor"),
    "quantity": ("qty", "qnty", "quant", "menge", "quantite", "qte", "cantidad", "quantita", "quantidade"),
    "price": ("preis", "prix", "precio", "prezzo", "preco"),
    "used": (
        *("use", "usage", "issue", "issues", "issued", "consumed", "consumption", "dispensed", "out", "outward"),
        *("outwards", "verbrauch", "consommation", "consumo"),
    ),
    "stock": ("onhand", "soh", "qoh", "inventory", "bestand", "existencias", "giacenza"),
    "unit": ("units", "uom", "um", "einheit", "unite", "unidad", "unita", "unitaire", "unitario"),
    "pack": ("package", "packaging", "packing", "pkg", "box", "case", "carton"),
    "date": ("dt", "datum", "fecha", "data"),
    "month": ("monat", "mois", "mes", "mese"),
    "year": ("yr", "jahr", "annee", "anno", "ano"),
    "minimum": ("min",),
    "delivery": ("deliv", "del", "dely", "livraison", "entrega"),
    "days": ("day", "tage", "jours", "dias", "giorni"),
    "transaction": ("trans", "txn", "trx", "movement", "mvmt", "voucher", "vch"),
    "order": ("po", "ordered", "purchase", "purchasing", "purch"),
    "until": ("to", "till", "end", "thru"),
    "location": ("loc", "locator", "bin", "subinventory", "godown", "warehouse", "sloc", "lagerort"),
    "lot": ("batch", "charge"),
    "expiry": ("expiration", "expires", "exp", "expire"),
}
STANDS_FOR = {other: word for word, others in SAME_WORDS.items() for other in others}
PHRASES = {"on hand": "stock", "in hand": "stock", "of measure": "", "leadtime": "lead time", "u/m": "unit"}
PHRASES |= {"purchase order": "order", "#": " code ", "/": " per "}
# Alone, these number the rows and name no product.
ROW_NUMBERS = {"id", "no", "nr", "num", "number"}
SMALL_WORDS = {"of", "the", "in", "on", "de", "du"}
REMARK = re.compile(r"[(\[]([^)\]]*)[)\]]?|(?:\b(?:per|pro|in)\b|/)(.+)$", re.IGNORECASE)

PRODUCT_CODE_HEADINGS = ("product code", "sku", "sku code", "stock code", "matnr", "artikelnummer", "materialnummer")
PRODUCT_NAME_HEADINGS = (
    *("product name", "name", "stock product", "stock product name", "particulars", "short name", "generic name"),
    *("maktx", "artikelbezeichnung", "materialkurztext"),
)
PRODUCT_HEADINGS = (*PRODUCT_CODE_HEADINGS, "code", "product", "* product code", *PRODUCT_NAME_HEADINGS)
SUPPLIER_HEADINGS = (
    *("supplier code", "supplier", "lifnr", "preferred supplier", "default supplier", "primary supplier"),
    *("main supplier", "supplier per supplying plant", "supplier name", "* supplier code", "* supplier name"),
)
PRICE_HEADINGS = (
    *("unit price", "price", "price each", "price per unit", "net price", "contract price", "order price"),
    *("unit cost", "cost per unit", "cost each", "order rate", "list price", "netpr", "einzelpreis", "nettopreis"),
    *("rate", "cost", "standard cost", "product cost", "average cost", "* price", "* rate", "* cost"),
)
PACK_PRICE_HEADINGS = ("pack price", "price per pack", "pack cost", "cost per pack")
PACK_SIZE_HEADINGS = (
    *("pack size", "quantity per pack", "unit per pack", "pack quantity", "pieces per pack", "order multiple"),
    *("rounding value", "fixed lot multiplier", "lot multiple", "multiple", "conversion factor", "unit conversion"),
    *("conversion rate", "conversion", "pack", "packungsgrosse", "conditionnement"),
)
MIN_ORDER_HEADINGS = ("minimum order", "minimum order quantity", "moq", "minimum quantity order", "minimum lot size")
SUPPLIER_SKU_HEADINGS = (
    *("supplier product code", "supplier sku", "supplier product", "supplier catalogue code", "catalogue code"),
    *("supplier catalog code", "catalog code"),
)
UNIT_HEADINGS = (
    *("base unit", "primary unit", "stock unit", "used unit", "unit", "bun", "meins", "unit code", "unit name"),
    *("transaction unit", "unit entry", "eun", "mengeneinheit", "basismengeneinheit", "me", "bme"),
)
STOCK_HEADINGS = (
    *("quantity stock", "stock", "current stock", "closing stock", "closing quantity", "closing balance quantity"),
    *("closing balance", "closing stock quantity", "unrestricted", "unrestricted stock", "unrestricted use stock"),
    *("unrestricted use", "labst", "stock level", "stock balance", "balance quantity", "balance", "total stock"),
    *("unit stock", "quantity available", "available", "available stock", "lagerbestand", "frei verwendbar"),
)
MIN_STOCK_HEADINGS = ("minimum stock", "minimum level", "safety stock", "minimum stock level")

Words = tuple[str, ...]


@lru_cache(maxsize=20_000)
def words_of(heading: str) -> Words:
    """ "Material No.", "ITEM_NUMBER" and "ProductCode" are all ("product", "code")."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b|UOM\b)|[_-]", " ", heading).casefold()
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    for phrase, word in PHRASES.items():
        text = text.replace(phrase, word)
    words = [word for word in re.findall(r"[^\W_]+", text) if word not in SMALL_WORDS]
    if len(words) == 1 and words[0] in ROW_NUMBERS:
        return ("id",)
    return tuple(dict.fromkeys(STANDS_FOR.get(word, word) for word in words))


def remarks_in(heading: str) -> list[str]:
    """What a heading says of its figures, such as the "EUR" and the "100" of "Price (EUR) per 100"."""
    remarks = []
    for found in REMARK.finditer(heading):
        remarks += re.split(r"\b(?:per|pro|in)\b|/|[,()]\s*(?!\d)", found[1] or found[2] or "", flags=re.IGNORECASE)
    remarks += [word for word in re.split(r"[\s_]+", REMARK.sub(" ", heading)) if currency_in(word)]
    return [remark.strip() for remark in remarks if remark.strip()]


def core_words(heading: str) -> Words:
    """The words without any remark."""
    return words_of(" ".join(word for word in re.split(r"[\s_]+", REMARK.sub(" ", heading)) if not currency_in(word)))


def currency_in(text: str) -> str:
    """Blank if the text is not a currency's sign or code."""
    return amount(f"{text} 1").sign
