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
    "code": ("no", "nr", "num", "nbr", "number", "id", "cd", "ref", "reference", "nummer", "codigo", "codice", "cod"),
    "name": (
        *("description", "desc", "descr", "text", "bezeichnung", "kurztext", "designation", "libelle", "nom"),
        *("descripcion", "nombre", "descrizione", "descricao", "nomenclature"),
    ),
    "supplier": (
        *("vendor", "vend", "vndr", "supp", "suppl", "party", "lieferant", "kreditor", "fournisseur", "proveedor"),
        *("fornitore", "fornecedor"),
    ),
    "quantity": (
        "qty",
        "qnty",
        "quant",
        "menge",
        "quantite",
        "qte",
        "cantidad",
        "quantita",
        "qta",
        "quantidade",
        "qtd",
    ),
    "price": ("preis", "prix", "precio", "prezzo", "preco"),
    "cost": ("cout", "coste", "costo", "custo"),
    "used": (
        *("use", "usage", "issue", "issues", "issued", "iss", "consumed", "consumption", "dispensed", "out", "outward"),
        *("outwards", "distributed", "verbrauch", "abgang", "consommation", "consommee", "consommees", "sortie"),
        *("sorties", "consumo", "consumos", "consumida", "consumidas", "salida", "salidas", "consumata", "saida"),
    ),
    "received": ("rec", "recd", "rcvd", "recv", "recue", "recues", "recibida", "recibido", "ricevuta", "geliefert"),
    "expected": ("prevue", "prevista", "estimated"),
    "stock": ("onhand", "soh", "qoh", "inventory", "bestand", "existencias", "giacenza", "estoque"),
    "unit": (*("units", "uom", "um", "einheit", "unite", "unites", "unidad", "unidades", "uds", "unidade", "unita"),),
    "each": ("unitaire", "unitario"),
    "pack": (
        *("packs", "package", "packaging", "packing", "pkg", "box", "case", "carton", "boite", "envase", "caja"),
        *("packung", "confezione", "embalagem"),
    ),
    "date": ("dt", "dat", "datum", "fecha", "data"),
    "month": ("monat", "mois", "mes", "mese"),
    "year": ("yr", "jahr", "annee", "anno", "ano"),
    "minimum": ("min", "minimo", "minima", "mini"),
    "standard": ("std",),
    "delivery": ("deliv", "dlv", "dl", "dely", "livraison", "entrega", "consegna"),
    "days": ("day", "tage", "jours", "dias", "giorni"),
    "transaction": (
        "trans",
        "txn",
        "trx",
        "movement",
        "mvmt",
        "voucher",
        "vch",
        "mouvement",
        "movimiento",
        "movimento",
    ),
    "order": (
        *("po", "ordered", "ord", "purchase", "purchasing", "purch", "commande", "commandee", "pedido", "pedida"),
        *("bestellung", "bestellt", "ordine", "ordinata", "achat", "compra", "acquisto"),
    ),
    "until": ("to", "till", "end", "thru"),
    "location": (
        *("loc", "locator", "bin", "subinventory", "godown", "warehouse", "sloc", "lagerort", "lort", "emplacement"),
        *("magasin", "almacen", "magazzino"),
    ),
    "lot": ("batch", "charge", "lote", "lotto"),
    "expiry": ("expiration", "expires", "exp", "expire", "peremption", "caducidad", "scadenza", "validade"),
    "cancelled": ("canceled", "cancel"),
}
STANDS_FOR = {other: word for word, others in SAME_WORDS.items() for other in others}
PHRASES = {"on hand": "stock", "in hand": "stock", "of measure": "", "leadtime": "lead time", "u/m": "unit"}
PHRASES |= {"purchase order": "order", "#": " code ", "n°": " code ", "/": " per "}
# Alone, these number the rows and name no product.
ROW_NUMBERS = {"id", "no", "nr", "num", "number"}
SMALL_WORDS = {"of", "the", "in", "on", "de", "du", "d", "en", "la", "del", "di"}
# A price without tax is the usual kind, so these words tell nothing.
WITHOUT_TAX = re.compile(r"\b(?:ht|(?:excl?\.?|excluding|ex|without|before|sin|ohne) (?:vat|tax|gst|iva|mwst))\b")
REMARK = re.compile(r"[(\[]([^)\]]*)[)\]]?|(?:\b(?:per|pro|in)\b|/)(.+)$", re.IGNORECASE)

PRODUCT_CODE_HEADINGS = ("product code", "sku", "sku code", "stock code", "matnr", "artikelnummer", "materialnummer")
PRODUCT_NAME_HEADINGS = (
    *("product name", "name", "stock product", "stock product name", "particulars", "short name", "generic name"),
    *("maktx", "artikelbezeichnung", "materialkurztext"),
)
PRODUCT_HEADINGS = (
    *PRODUCT_CODE_HEADINGS,
    "code",
    "product",
    "* product code",
    *PRODUCT_NAME_HEADINGS,
    "product template",
)
SUPPLIER_HEADINGS = (
    *("supplier code", "supplier", "lifnr", "preferred supplier", "default supplier", "primary supplier"),
    *("main supplier", "supplier per supplying plant", "supplier name", "* supplier code", "* supplier name"),
)
# Where a list has both a cost and a price, the price is what it sells for.
PRICE_HEADINGS = (
    *("contract price", "order price", "supplier price", "net price", "cost price", "unit cost", "unit price", "price"),
    *("price each", "price per unit", "cost per unit", "cost each", "order rate", "list price", "netpr", "einzelpreis"),
    *("nettopreis", "einkaufspreis", "ek price", "rate", "cost", "standard cost", "product cost", "average cost"),
    *("* order price", "* order cost", "* supplier price", "* price", "* rate", "* cost"),
)
PACK_PRICE_HEADINGS = ("pack price", "price per pack", "pack cost", "cost per pack")
PACK_SIZE_HEADINGS = (
    *("pack size", "quantity per pack", "unit per pack", "pack quantity", "pieces per pack", "order multiple"),
    *("rounding value", "fixed lot multiplier", "lot multiple", "multiple", "conversion factor", "unit conversion"),
    *("conversion rate", "conversion", "numerator", "umrez", "pack", "packungsgrosse", "conditionnement", "vpe"),
    *("* pack size", "* conversion", "* multiple"),
)
MIN_ORDER_HEADINGS = (
    "minimum order",
    "minimum order quantity",
    "moq",
    "minimum quantity order",
    "minimum lot size",
    "mindestmenge",
)
SUPPLIER_SKU_HEADINGS = (
    *("supplier product code", "supplier sku", "supplier product", "supplier catalogue code", "catalogue code"),
    *("supplier catalog code", "catalog code"),
)
UNIT_HEADINGS = (
    *(
        "base unit",
        "primary unit",
        "stock unit",
        "stocking unit",
        "standard unit",
        "used unit",
        "unit",
        "bun",
        "meins",
        "unit code",
        "unit name",
    ),
    *("transaction unit", "unit entry", "eun", "mengeneinheit", "basismengeneinheit", "me", "bme", "* unit"),
)
STOCK_HEADINGS = (
    *(
        "physical count",
        "physical stock",
        "physical quantity",
        "usable stock",
        "quantity stock",
        "stock",
        "current stock",
        "closing stock",
        "closing quantity",
        "closing balance quantity",
    ),
    *("closing balance", "closing stock quantity", "unrestricted", "unrestricted stock", "unrestricted use stock"),
    *("unrestricted use", "labst", "stock level", "stock balance", "balance quantity", "balance", "total stock"),
    *("unit stock", "quantity available", "available", "available stock", "lagerbestand", "frei verwendbar"),
    *("book balance", "ending balance", "ending stock", "stock actual", "stock actuel", "stock disponible", "saldo"),
)
CATEGORY_HEADINGS = (
    "product category",
    "product group",
    "category name",
    "group",
    "warengruppe",
    "categoria",
    "famille",
)
MIN_STOCK_HEADINGS = ("minimum stock", "minimum level", "safety stock", "minimum stock level", "mindestbestand")

Words = tuple[str, ...]


@lru_cache(maxsize=20_000)
def words_of(heading: str) -> Words:
    """ "Material No.", "ITEM_NUMBER" and "ProductCode" are all ("product", "code")."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b|UOM\b)|[_-]", " ", heading).casefold()
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    text = WITHOUT_TAX.sub("", text)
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
