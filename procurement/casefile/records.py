"""The sheets that a hospital's own systems export. They are read like a case's tables, but are no part of a case.

Each has columns that only say how to read the others, such as the unit of its quantities. `intake` applies them.
"""

from dataclasses import replace
from functools import partial

from procurement.casefile import headings
from procurement.casefile.cells import WEEK_OR_QUARTER as WEEK_OR_QUARTER
from procurement.casefile.cells import CountDay, Criticality, Duration, Price, Quantity, Signed
from procurement.casefile.cells import Moment as Moment
from procurement.casefile.columns import Choice, Date, Email, PackSize, Text
from procurement.casefile.tables import PRODUCTS, Table, code, money, units

USED_HEADINGS = ("quantity used", "used", "unit used", "total used", "monthly used", "verbrauchsmenge", "* used")
QUANTITY_HEADINGS = ("quantity", "primary quantity", "transaction quantity", "total quantity", "quantity unit entry")
DATE_HEADINGS = (
    *(
        "used date",
        "posting date",
        "pstng date",
        "budat",
        "buchungsdatum",
        "buch date",
        "transaction date",
        "date",
        "year month",
    ),
    *("month", "week", "period", "days", "document date", "fiscal period", "period name", "* date", "* month"),
)
DAYS_OUT_HEADINGS = ("stockout days", "days stocked out", "days without stock", "days out", "days oos")
ORDER_HEADINGS = ("order code", "order", "order document", "order doc", "ebeln", "bestellnummer")
DUE_HEADINGS = (
    *("due date", "due", "promised date", "expected date", "scheduled delivery date", "expected delivery"),
    *("expected delivery date", "need by date", "need by", "eta", "expected receipt date", "required date"),
)
ORDER_UNIT_HEADINGS = ("order unit", "oun", "order price unit", "bestellmengeneinheit", "buy unit", "supplier unit")
RECEIVED_HEADINGS = ("quantity received", "received", "quantity delivered", "delivered", "gr quantity")

# A list with no codes names its products by their descriptions, which are longer than any code.
product = partial(code, name="product", required=True, max_length=500, other_names=headings.PRODUCT_HEADINGS)
supplier = partial(code, name="supplier", max_length=200, other_names=headings.SUPPLIER_HEADINGS)
NAME = Text(name="name", max_length=500, other_names=(*headings.PRODUCT_NAME_HEADINGS, "product", "* product name"))
UNIT = Text(
    name="unit",
    max_length=50,
    other_names=headings.UNIT_HEADINGS,
    help="What the quantities count, such as each, BX/100 or pack. Blank: the product's own unit.",
)
STATUS = Text(
    name="status",
    rare=True,
    other_names=("active", "product status", "line status", "order status", "stock status", "stock type", "* status"),
    help="Rows that it calls inactive, blocked, cancelled or closed are not read.",
)
PRICE_PER = Text(
    name="price_per",
    label="Price is for",
    other_names=("price unit", "per", "price per", "peinh", "preiseinheit", "pro", "pe", "pricing unit", "price basis"),
    help="How many units one price is for, such as 100 or pack. Blank: one unit.",
)
CURRENCY = Text(
    name="currency",
    max_length=10,
    rare=True,
    other_names=("currency code", "crcy", "curr", "wahrung", "wahrg", "waers", "devise", "moneda"),
)
UNIT_PRICE = Price(name="unit_price", label="Price", other_names=headings.PRICE_HEADINGS)
PLACE_COLUMNS = (
    Text(name="location", rare=True, other_names=("storage location", "location code", "location name", "store")),
    Text(name="lot", rare=True, other_names=("lot code",)),
    Date(
        name="expires",
        label="Expiry date",
        rare=True,
        other_names=("expiry", "lot expiry date", "sled", "sled per bbd", "best before", "use by", "verfallsdatum"),
        help="Stock that has expired is not counted, and plans use the rest before its date.",
    ),
)
YEAR = Text(
    name="year",
    rare=True,
    other_names=("calendar year", "fiscal year", "fy"),
    help="Where the periods are months with no year.",
)
DAYS_OUT = Signed(
    name="days_out_of_stock",
    maximum=92,
    rare=True,
    other_names=DAYS_OUT_HEADINGS,
    help="Days on which there was none to issue. The forecast does not take them for low demand.",
)

USAGE = Table(
    "usage",
    (
        product(other_names=("series", "vmp snomed code", *headings.PRODUCT_HEADINGS)),
        Moment(
            name="period",
            required=True,
            label="Date",
            other_names=DATE_HEADINGS,
            help="A date, a month or a period's number. Rows of one period add up.",
        ),
        Quantity(
            name="quantity",
            required=True,
            other_names=(*USED_HEADINGS, *QUANTITY_HEADINGS, "unit", "count", "* quantity"),
            help="Units used. A return is negative, and is taken off the use of its period.",
        ),
        DAYS_OUT,
        NAME,
        UNIT,
        Text(
            name="movement",
            label="Kind of movement",
            other_names=(
                *(
                    "transaction type",
                    "mvt",
                    "bwa",
                    "bwart",
                    "bewegungsart",
                    "transaction type name",
                    "transaction",
                    "type",
                ),
                *("document type", "doc type", "entry type", "direction", "in per out"),
            ),
            help="Issues and returns are read. Receipts, adjustments and the like are not.",
        ),
        Quantity(name="returned", rare=True, other_names=("quantity returned", "returns", "return quantity")),
        YEAR,
        STATUS,
    ),
    label="Past usage",
)
COUNTS = Table(
    "counts",
    (
        product(),
        Quantity(
            name="quantity",
            is_count=True,
            other_names=("counted", "count", "quantity counted", *headings.STOCK_HEADINGS, *QUANTITY_HEADINGS, "unit"),
            help="Units in stock. Rows for several places or lots add up. Blank: not counted.",
        ),
        CountDay(
            name="date",
            other_names=(
                *("counted", "count date", "stock date", "as date", "as", "snapshot date", "report date", "period"),
                "month",
            ),
            help="When they were counted. Blank: today.",
        ),
        NAME,
        UNIT,
        *PLACE_COLUMNS,
        STATUS,
    ),
    key=("product", "date"),
    label="Stock on hand",
)
DELIVERIES = Table(
    "deliveries",
    (
        supplier(required=True, help="Its code or its name."),
        Date(name="due_date", required=True, other_names=DUE_HEADINGS, help="When the delivery was promised for."),
        Date(
            name="delivered_on",
            other_names=("delivered date", "delivered to client date", "received date", "delivery date", "received"),
            help="Blank: it has not come.",
        ),
        units(name="ordered", other_names=("quantity ordered",), help="With the units delivered, the fill rate."),
        units(name="delivered", other_names=RECEIVED_HEADINGS, help="Rejected units included."),
        units(name="rejected", other_names=("quantity rejected",)),
        code(
            name="order",
            other_names=(*ORDER_HEADINGS, "code"),
            help="The order's reference. Rows of one order and product are parts of one line.",
        ),
        product(required=False, max_length=200, help="Tells the lines of one order apart."),
    ),
    label="Past deliveries",
)
ITEMS = Table(
    "items",
    (
        product(),
        NAME,
        Text(name="unit", max_length=50, other_names=headings.UNIT_HEADINGS, help="Such as each, bag or BX/100."),
        supplier(),
        Text(name="supplier_name", rare=True, other_names=("supplier name", "supplier", "name 1")),
        UNIT_PRICE,
        PRICE_PER,
        PackSize(name="pack_size", decimals=0, maximum=10**9, other_names=headings.PACK_SIZE_HEADINGS),
        Duration(
            name="lead_time",
            other_names=(
                *("lead time days", "lead time weeks", "lead time months", "lead days", "delivery days", "lt"),
                *("delivery time", "planned delivery time", "pl delivery time", "plnd delivery time", "pdt", "plifz"),
                *("lieferzeit", "planlieferzeit", "delai", "delai delivery", "plazo delivery", "lt days"),
                *("full lead time", "total lead time", "supplier lead time", "delivery lead time", "* lead", "* delai"),
                *("* plazo", "tempo delivery", "prazo delivery"),
            ),
        ),
        Text(name="lead_time_unit", label="Lead time is in", help="Days, working days, weeks or months. Blank: days."),
        money(name="pack_price", rare=True, other_names=headings.PACK_PRICE_HEADINGS),
        Text(
            name="order_unit",
            rare=True,
            other_names=(*ORDER_UNIT_HEADINGS, "unit"),
            help="Where you buy in another unit than you count in. The price is then for this unit.",
        ),
        Choice(
            name="counted_in",
            choices=("pieces", "packs"),
            label="Use and stock count",
            rare=True,
            help="Pieces or packs, where the unit is a pack such as BX/100. Blank: told from the figures.",
        ),
        CURRENCY,
        Quantity(name="min_order", minimum=0, rare=True, is_count=True, other_names=headings.MIN_ORDER_HEADINGS),
        units(name="capacity", rare=True, help="Units a period. Blank: unlimited."),
        money(name="order_cost", rare=True),
        money(name="emergency_price", rare=True),
        code(name="supplier_sku", rare=True, display_only=True, other_names=headings.SUPPLIER_SKU_HEADINGS),
        Email(name="email", rare=True, other_names=("supplier email", "email address", "e mail")),
        Date(name="valid_from", rare=True, other_names=("effective from", "effective date", "gultig ab")),
        Date(
            name="valid_to",
            rare=True,
            other_names=("valid until", "effective until", "contract until", "contract until date", "* valid until"),
            help="A price that has run out is not read.",
        ),
        Criticality(
            name="criticality",
            choices=("vital", "essential", "routine"),
            rare=True,
            other_names=PRODUCTS.by_name["criticality"].other_names,
        ),
        Quantity(name="min_stock", minimum=0, rare=True, is_count=True, other_names=headings.MIN_STOCK_HEADINGS),
        money(name="shortage_penalty", rare=True),
        replace(PRODUCTS.by_name["category"], rare=True),
        PRODUCTS.by_name["shelf_life_days"],
        Quantity(name="stock", rare=True, is_count=True, other_names=(*headings.STOCK_HEADINGS, "opening stock")),
        Quantity(
            name="monthly_use",
            minimum=0,
            rare=True,
            other_names=("average monthly used", "avg monthly used", "monthly demand", "used per month", "amc"),
            help="The demand of a product that has no past usage in the upload.",
        ),
        *PLACE_COLUMNS,
        STATUS,
    ),
    label="Items, suppliers and prices",
)
ORDERS = Table(
    "orders",
    (
        product(),
        supplier(help="Blank: the product's only supplier."),
        Quantity(
            name="quantity",
            required=True,
            is_count=True,
            other_names=("quantity order", "quantity", "order", "scheduled quantity", "outstanding", "* quantity"),
        ),
        Date(
            name="due_date",
            other_names=(
                *DUE_HEADINGS,
                "delivery date",
                "liefertermin",
                "lieferdatum",
                "* delivery date",
                "* expected",
            ),
        ),
        code(name="order", other_names=(*ORDER_HEADINGS, "document code")),
        Quantity(name="received", is_count=True, other_names=RECEIVED_HEADINGS, help="Taken off the quantity."),
        Quantity(name="cancelled", is_count=True, rare=True, other_names=("quantity cancelled",)),
        Quantity(
            name="outstanding",
            is_count=True,
            other_names=(
                *("outstanding quantity", "open quantity", "quantity due", "pending quantity", "remaining quantity"),
                *("balance quantity", "still to be delivered", "still to be delivered quantity", "offene quantity"),
                *("quantity pendiente", "pendiente", "reste a livrer"),
            ),
            help="Read in place of the quantity.",
        ),
        Text(
            name="unit",
            max_length=50,
            other_names=(*ORDER_UNIT_HEADINGS, *headings.UNIT_HEADINGS),
            help=UNIT.help,
        ),
        UNIT_PRICE,
        PRICE_PER,
        CURRENCY,
        STATUS,
    ),
    label="Orders that are yet to come",
)
# What is stored beside a case.
RECORDS = {table.name: table for table in (USAGE, COUNTS, DELIVERIES)}
EXPORTS = {table.name: table for table in (ITEMS, USAGE, COUNTS, ORDERS, DELIVERIES)}
