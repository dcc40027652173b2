"""The tables of a case, each declared once.

The file reader, the database's fields and constraints, the forms and lists, the API, the audit trail's sentences and
the reference in the manual all follow from this module. `Table` and `Column` say what each attribute means, and
docs/developer/adding-a-column.md has a worked example.
"""

from dataclasses import replace
from decimal import Decimal
from functools import partial

from procurement.casefile import headings
from procurement.casefile.columns import MAX_PERIODS as MAX_PERIODS
from procurement.casefile.columns import (
    Choice,
    Code,
    Date,
    Days,
    Email,
    Factor,
    Measure,
    Number,
    PackSize,
    Period,
    PeriodOrDay,
    Text,
    Tick,
)
from procurement.casefile.identifiers import PEPPOL_ID_HELP, Gtin, PeppolId
from procurement.casefile.table import Table as Table

NAME_HEADINGS = ("name", "product name", "supplier name")
PERIOD_HEADINGS = ("month", "week", "date", "year month")
VALUE_HEADINGS = ("rating", "score")

# Kinds of column.
code = partial(Code, max_length=100)
money = partial(Number, signs=("money",))
units = partial(Number, maximum=10**9, decimals=0)
period = partial(Period, maximum=MAX_PERIODS)
periods = partial(Number, maximum=MAX_PERIODS, decimals=0)
factor = partial(Measure, maximum=1000, signs=("%",))
change_factor = partial(Factor, maximum=1000, signs=("%",))
fraction = partial(Measure, maximum=1, signs=("%",))
service_level = partial(fraction, name="service_level", exclusive=True)
days = partial(Days, maximum=3650, decimals=0)
criticality = partial(Choice, name="criticality", choices=("vital", "essential", "routine"))

# Columns that several tables have.
product = partial(code, name="product", refers_to="products", other_names=headings.PRODUCT_HEADINGS)
supplier = partial(code, name="supplier", refers_to="suppliers", other_names=headings.SUPPLIER_HEADINGS)
row_period = partial(period, name="period", other_names=PERIOD_HEADINGS)
unit_price = partial(money, name="unit_price", other_names=headings.PRICE_HEADINGS)

ZERO = Decimal(0)

# In a file each of these is a row of `key` and `value`.
SETTINGS = Table(
    "settings",
    (
        Text(name="currency", max_length=10, display_only=True, help="Such as EUR. It is shown beside amounts."),
        periods(
            name="periods",
            minimum=1,
            rare=True,
            help="How many periods to plan. Blank: up to the last period with demand.",
        ),
        Choice(
            name="period_length",
            choices=("month", "week", "day", "quarter"),
            default="month",
            help="Demand, budgets and suppliers' capacities are given for each period.",
        ),
        Date(
            name="start_date",
            help="The first day of period 1. Rows keep their period's number when this or the period length changes.",
        ),
        Number(
            name="start_day",
            minimum=29,
            maximum=31,
            decimals=0,
            rare=True,
            help="Only where the start date's month is too short: 31 beside 28 February starts period 2 on 31 March.",
        ),
        service_level(
            default=Decimal("0.95"),
            rare=True,
            help="The chance that stock covers a period's use. Any figure but 95% overrules the usual criticality's.",
        ),
        Choice(
            name="safety_stock",
            choices=("per_period", "cumulative", "buffer"),
            default="per_period",
            rare=True,
            help=(
                "The extra stock for use above the forecast. It is kept on the shelf (buffer), bought again in every "
                "period, or bought once and counted as used (cumulative)."
            ),
        ),
        Number(
            name="max_rating",
            minimum=2,
            maximum=1000,
            decimals=0,
            default=5,
            label="Top rating",
            rare=True,
            help="The top of the rating scale.",
        ),
        factor(
            name="backup_share",
            default=Decimal("0.4"),
            label="Extra capacity in an emergency",
            rare=True,
            help="What a supplier can add for emergency orders, as a share of its capacity.",
        ),
        factor(
            name="emergency_markup",
            label="Surcharge on emergency orders",
            help=(
                "What suppliers add to their price for a rush order, such as 30%. Blank: no emergency orders, "
                "unless an offer has its own emergency price."
            ),
        ),
        fraction(
            name="emergency_risk_limit",
            default=Decimal("0.5"),
            label="Most risk for an emergency order",
            rare=True,
            help="Riskier suppliers get no emergency order.",
        ),
        Measure(
            name="risk_weight",
            maximum=10**6,
            default=Decimal(1),
            label="Weight on suppliers' risk costs",
            rare=True,
            help="Multiplies the risk cost of the suppliers that have one.",
        ),
        Measure(
            name="exposure_weight",
            maximum=10**6,
            default=ZERO,
            label="Weight on risk",
            help="At 0.25, a supplier with 20 points more risk must be about 5% cheaper.",
        ),
        Choice(
            name="plan_from",
            choices=("start", "today"),
            default="start",
            label="Plans begin",
            help="Today: plans begin on the day they are made, from the stock as it stands. That needs a start date.",
        ),
        criticality(
            label="Usual criticality",
            help="How much a product matters, unless it has a criticality of its own. That sets its safety stock.",
        ),
        Measure(
            name="holding_rate",
            maximum=12,
            signs=("%",),
            label="Yearly cost of holding stock",
            help=(
                "Space, tied-up money and waste, as a share of the price. 25% is a common rule of thumb. "
                "A product's own holding cost comes first."
            ),
        ),
        days(
            name="max_cover_days",
            minimum=1,
            label="Most days of cover",
            help=(
                "No order takes stock beyond its target plus this many days of use, unless it is the smallest that "
                "can be ordered. Blank: no limit."
            ),
        ),
        Choice(
            name="missing_rating",
            choices=("worst", "middle"),
            default="worst",
            label="A missing rating counts as",
            rare=True,
            help="With the worst, a supplier that you have not rated gets no emergency orders.",
        ),
        Choice(
            name="keep_target",
            choices=("at_period_end", "between_deliveries"),
            default="at_period_end",
            label="Keep the stock target",
            rare=True,
            help="Between deliveries, a plan from today also keeps the target while it waits for a slow supplier.",
        ),
    ),
    noun="settings",
    row_phrase="the settings",
    form_order=(
        "criticality",
        "max_cover_days",
        "holding_rate",
        "exposure_weight",
        "emergency_markup",
        "currency",
        "plan_from",
        "period_length",
        "start_date",
        "periods",
        "safety_stock",
        "keep_target",
        "service_level",
        "missing_rating",
        "max_rating",
        "emergency_risk_limit",
        "backup_share",
        "risk_weight",
    ),
)
SETTING_ROWS = Table(
    "settings",
    (Text(name="key", required=True), Text(name="value", required=True, other_names=VALUE_HEADINGS)),
    key=("key",),
)
SUPPLIERS = Table(
    "suppliers",
    (
        code(name="supplier", required=True, other_names=headings.SUPPLIER_HEADINGS),
        Text(name="name", display_only=True, other_names=NAME_HEADINGS),
        Text(name="region"),
        Email(name="email", display_only=True, other_names=("email address", "mail")),
        Choice(
            name="status",
            choices=("active", "suspended"),
            default="active",
            help="A suspended supplier gets no new orders.",
        ),
        money(
            name="risk_cost",
            default=ZERO,
            rare=True,
            help="Each order line is charged this, times the supplier's risk.",
        ),
        money(
            name="delivery_cost",
            default=ZERO,
            rare=True,
            help="Once for each period in which the supplier delivers anything.",
        ),
        fraction(name="risk", label="Risk override", rare=True, help="Replaces the risk computed from ratings."),
        Text(name="address", max_length=500, display_only=True, rare=True, help="Printed on its purchase orders."),
        Text(name="country", display_only=True, rare=True, help="Such as DE or Germany. A Peppol order needs it."),
        PeppolId(name="peppol_id", label="Peppol ID", display_only=True, rare=True, help=PEPPOL_ID_HELP),
        Text(name="payment_terms", display_only=True, rare=True, help="Such as Net 30. Blank: your usual terms."),
        money(
            name="min_order_value",
            default=ZERO,
            label="Minimum order value",
            rare=True,
            other_names=("minimum order value", "mov"),
            help="The least that the regular lines which you place in one period must be worth.",
        ),
        money(name="free_delivery_from", rare=True, help="A delivery that is worth this much has no delivery cost."),
    ),
    key=("supplier",),
    required=True,
    noun="supplier",
    intro="To retire a supplier and keep its offers and ratings, set it to suspended.",
    row_phrase="the supplier {supplier}",
    form_order=("supplier", "name", "status"),
)
PRODUCTS = Table(
    "products",
    (
        code(name="product", required=True, other_names=headings.PRODUCT_HEADINGS),
        money(name="shortage_penalty", rare=True, help="What one missing unit costs you. Blank: by its criticality."),
        Text(name="name", display_only=True, other_names=NAME_HEADINGS),
        Text(name="unit", max_length=50, display_only=True, other_names=headings.UNIT_HEADINGS),
        money(
            name="holding_cost",
            default=ZERO,
            rare=True,
            help="For each unit in stock at the end of a period. 0: by the holding rate, if one is set.",
        ),
        units(
            name="opening_stock",
            default=0,
            other_names=headings.STOCK_HEADINGS,
            help="Units in stock before period 1. When plans begin today, a new figure counts as today's stock.",
        ),
        service_level(rare=True, help="Blank: by its criticality, or else the setting."),
        Measure(name="volume", default=ZERO, rare=True, help="The space that one unit takes in store."),
        fraction(
            name="max_share",
            label="Largest share of one supplier",
            rare=True,
            help="The most that one supplier may deliver, as a share of all required demand.",
        ),
        criticality(
            other_names=("ven", "ven class", "ved", "ved class", "priority"),
            help="Vital products get the most safety stock, and are served first. Blank: the setting.",
        ),
        units(
            name="min_stock",
            default=0,
            label="Minimum stock",
            other_names=headings.MIN_STOCK_HEADINGS,
            help="Units to keep on the shelf.",
        ),
        days(name="min_cover_days", default=0, label="Least days of cover", help="Days of use to keep on the shelf."),
        days(name="max_cover_days", minimum=1, label="Most days of cover", rare=True, help="Blank: the setting."),
        money(
            name="buffer_penalty",
            label="Penalty below the target",
            rare=True,
            help="For each unit and period. Blank: a tenth of the shortage penalty.",
        ),
        Text(
            name="category",
            display_only=True,
            other_names=headings.CATEGORY_HEADINGS,
            help="Such as Gloves or Medicines. Spend is summed by it.",
        ),
        days(
            name="shelf_life_days",
            minimum=1,
            label="Shelf life in days",
            rare=True,
            other_names=("remaining shelf life", "minimum remaining shelf life"),
            help="How long a unit can be used once it has arrived. Blank: it keeps.",
        ),
        periods(
            name="shelf_life",
            minimum=1,
            label="Shelf life in periods",
            rare=True,
            help="Instead of days. With 1, a unit can be used only in the period in which it arrives.",
        ),
        money(name="disposal_cost", default=ZERO, rare=True, help="For each unit that expires."),
        Gtin(
            name="gtin",
            label="Barcode number",
            display_only=True,
            rare=True,
            other_names=("barcode", "ean", "ean code", "upc", "ean per upc"),
            help="The GTIN under its barcode, by which a scan finds the product. Put spaces between several.",
        ),
    ),
    key=("product",),
    required=True,
    noun="product",
    intro="What you buy, what is in stock, and how much it matters.",
    row_phrase="the product {product}",
    form_order=("product", "name", "unit", "category", "criticality", "opening_stock", "min_stock", "min_cover_days"),
    listed=("product", "name", "unit", "criticality", "opening_stock", "min_stock", "shortage_penalty"),
)
DEMAND = Table(
    "demand",
    (
        product(required=True),
        row_period(required=True),
        Measure(
            name="mean",
            required=True,
            maximum=10**9,
            label="Expected use",
            other_names=("mean", "demand", "forecast", "forecast quantity", "demand quantity", "used", "quantity"),
            help="Expected use, in units.",
        ),
        Measure(
            name="sd",
            maximum=10**9,
            default=ZERO,
            label="Standard deviation",
            other_names=("sd", "stdev"),
            help="The standard deviation of that use.",
        ),
        service_level(rare=True, help="For this period alone. Blank: the product's."),
        money(name="holding_cost", rare=True, help="For this period alone. Blank: the product's."),
        money(name="shortage_penalty", rare=True, help="For this period alone. Blank: the product's."),
    ),
    key=("product", "period"),
    required=True,
    noun="row of demand",
    intro="Here a single period can have a service level, a holding cost or a penalty of its own.",
    row_phrase="the demand for {product} in period {period}",
)
OFFERS = Table(
    "offers",
    (
        product(required=True),
        supplier(required=True),
        unit_price(help="May be blank beside a pack price, or where a row for every period gives a price."),
        row_period(rare=True, help="Blank: every period. A row with a period replaces the cells that it fills in."),
        money(
            name="emergency_price",
            rare=True,
            help="Blank: by the emergency markup, or no emergency orders without one.",
        ),
        money(name="order_cost", help="For each order line."),
        money(name="transport_cost", rare=True, help="For each unit."),
        units(name="capacity", help="Units a period. Blank: unlimited."),
        units(
            name="backup_capacity", rare=True, help="Further units for emergency orders. Blank: by the backup share."
        ),
        periods(
            name="lead_time",
            label="Lead time in periods",
            rare=True,
            help="Periods from placing a regular order to its arrival.",
        ),
        periods(name="emergency_lead_time", rare=True, help="The same for an emergency order."),
        units(
            name="min_order",
            label="Minimum order",
            other_names=headings.MIN_ORDER_HEADINGS,
            help="The least units on a line.",
        ),
        PackSize(
            name="pack_size",
            minimum=1,
            maximum=10**9,
            decimals=0,
            other_names=headings.PACK_SIZE_HEADINGS,
            help="Lines are multiples of this. Blank: 1.",
        ),
        code(
            name="supplier_sku",
            label="Supplier's item code",
            display_only=True,
            other_names=headings.SUPPLIER_SKU_HEADINGS,
            help="The supplier's own code for the product.",
        ),
        money(
            name="pack_price",
            other_names=headings.PACK_PRICE_HEADINGS,
            help="The price of one pack, instead of a unit price.",
        ),
        days(
            name="lead_time_days",
            label="Lead time in days",
            other_names=("lead time in days", "delivery days"),
            help="Instead of a lead time in periods.",
        ),
        days(
            name="emergency_lead_time_days",
            label="Emergency lead time in days",
            rare=True,
            help="Instead of an emergency lead time in periods. With neither, an emergency order arrives at once.",
        ),
    ),
    key=("product", "supplier", "period"),
    required=True,
    noun="offer",
    intro="Who sells what, at which price, and how much of it in a period.",
    row_phrase="an offer of {product} from {supplier}",
    form_order=(
        "product",
        "supplier",
        "unit_price",
        "pack_price",
        "pack_size",
        "supplier_sku",
        "capacity",
        "lead_time_days",
        "min_order",
        "order_cost",
        "period",
        "lead_time",
        "transport_cost",
    ),
    listed=(
        "product",
        "supplier",
        "period",
        "unit_price",
        "pack_price",
        "pack_size",
        "capacity",
        "lead_time",
        "lead_time_days",
        "supplier_sku",
    ),
)
# Every further column of this table is a risk type.
CRITERIA = Table(
    "criteria",
    (
        code(name="criterion", required=True),
        Choice(
            name="kind",
            choices=("rating", "cost", "benefit"),
            default="rating",
            help="A rating is on the rating scale. A cost (lower is better) or benefit (higher is better) is measured.",
        ),
    ),
    key=("criterion",),
    noun="criterion",
    row_phrase="the criterion {criterion}",
)
RISK_TYPE_NAME = code(name="risk type")
risk_type = Tick
STUDY_RISK_TYPES = ("disruption", "delays", "receivables", "inventory", "capacity")
RATINGS = Table(
    "ratings",
    (
        supplier(required=True),
        code(name="criterion", required=True, refers_to="criteria"),
        Measure(
            name="value",
            required=True,
            signs=("%", "money"),
            other_names=VALUE_HEADINGS,
            help="From 1 to the top of the rating scale, or the measured value.",
        ),
        product(help="Blank: the supplier as a whole."),
        code(name="rater", display_only=True),
    ),
    key=("supplier", "criterion", "product", "rater"),
    rests_on="criteria",
    noun="rating",
    row_phrase="a rating of {supplier} for {criterion}",
)
SCENARIOS = Table(
    "scenarios",
    (
        code(name="scenario", required=True),
        Choice(name="change", required=True, choices=("demand", "capacity", "price", "backup_share", "delay")),
        change_factor(
            name="value",
            required=True,
            other_names=VALUE_HEADINGS,
            help="The factor, the new backup share, or whole periods of delay.",
        ),
        product(help="Blank: every product."),
        supplier(help="Blank: every supplier."),
        period(name="from_period", help="Blank: from the first."),
        period(name="to_period", help="Blank: to the last."),
    ),
    grouped_by=("scenario",),
    noun="change",
    row_phrase="a change of {change} in the scenario {scenario}",
)
PRICE_BREAKS = Table(
    "price_breaks",
    (
        product(required=True),
        supplier(required=True),
        units(name="min_quantity", required=True, label="From quantity"),
        unit_price(required=True, help="For all units of a regular line that reaches the quantity."),
    ),
    key=("product", "supplier", "min_quantity"),
    rests_on="offers",
    noun="price break",
    intro="Another price for all units of a line that reaches a quantity.",
    row_phrase="a price break of {product} from {supplier}",
)
LIMITS = Table(
    "limits",
    (
        row_period(help="Blank: every period. A row with a period replaces the cells that it fills in."),
        money(name="budget", help="For the purchases and transport of the lines due in the period."),
        Measure(name="storage", help="For the volume of all closing stock."),
    ),
    key=("period",),
    noun="limit",
    intro="The budget and the space that all products share in a period.",
)
LINE_COLUMNS = (
    product(required=True),
    supplier(required=True),
    row_period(required=True, help="When it is due to arrive."),
    units(name="quantity", required=True),
    Choice(name="kind", choices=("regular", "emergency"), default="regular"),
)
OPEN_ORDERS = Table(
    "open_orders",
    (
        *(replace(each, may_be_overdue=True) if isinstance(each, Period) else each for each in LINE_COLUMNS),
        unit_price(help="Blank: the offer's, with its price breaks."),
        code(name="order", display_only=True, help="Your reference, such as the order's number."),
        Date(name="due_date", help="The day within its period. Blank: the period's first day."),
    ),
    grouped_by=("product", "supplier", "period", "kind"),
    rests_on="offers",
    noun="open order",
    intro="What was ordered outside Wardplan and has yet to arrive. Plans count on purchase orders too.",
    row_phrase="an open order of {product} from {supplier} for period {period}",
    form_order=("product", "supplier", "period", "due_date", "kind"),
)
PINS = Table(
    "pins",
    (
        *LINE_COLUMNS,
        Text(
            name="reason",
            max_length=500,
            display_only=True,
            help="Shown to the approver. A quantity of 0 forbids the line.",
        ),
    ),
    key=("product", "supplier", "period", "kind"),
    rests_on="offers",
    noun="pin",
    intro="Lines whose quantity you have chosen yourself.",
    row_phrase="the pin on {product} from {supplier} in period {period}",
    form_order=("product", "supplier", "period", "kind"),
)
INCIDENTS = Table(
    "incidents",
    (
        supplier(required=True),
        Choice(name="change", required=True, choices=("capacity", "price", "delay")),
        change_factor(
            name="value",
            required=True,
            other_names=VALUE_HEADINGS,
            help="The factor, or whole periods of delay. A capacity of 0 means that the supplier cannot deliver.",
        ),
        product(help="Blank: every product."),
        PeriodOrDay(name="from_period", label="From", help="A date, or a period's number. Blank: from the first."),
        PeriodOrDay(name="to_period", label="Until", help="The last day, or the last period. Blank: to the end."),
        Text(name="note", max_length=500, display_only=True),
    ),
    grouped_by=("supplier",),
    noun="incident",
    intro="What has really happened to your suppliers. Every plan allows for it.",
    row_phrase="an incident of {supplier}",
)

LOTS = Table(
    "lots",
    (
        product(required=True),
        units(name="quantity", required=True, help="A part of the opening stock."),
        PeriodOrDay(name="expires", required=True, help="The last day of use, or the last period's number."),
        code(name="lot", display_only=True, help="The maker's lot or batch number."),
    ),
    grouped_by=("product",),
    rests_on="products",
    noun="lot",
    intro="When the opening stock expires. Where plans begin today, count lots under Orders › Stock instead.",
    row_phrase="a lot of {product}",
)
SUBSTITUTES = Table(
    "substitutes",
    (
        product(required=True, help="The product that is wanted."),
        code(name="substitute", required=True, refers_to="products", help="The product that will do in its place."),
        units(name="units", minimum=1, maximum=10**6, default=1, help="Of the substitute, for one of the product."),
        money(
            name="cost", default=ZERO, help="What it costs you to use the substitute for one unit, beyond its price."
        ),
    ),
    key=("product", "substitute"),
    label="Equivalents",
    noun="equivalent",
    intro="Which product will do for another. A row works in one direction.",
    row_phrase="{substitute} as an equivalent for {product}",
)

CONTRACTS = Table(
    "contracts",
    (
        code(name="contract", required=True, display_only=True, help="Its name or number."),
        supplier(required=True),
        product(help="Blank: every product."),
        PeriodOrDay(name="from_period", label="From", help="A date, or a period's number. Blank: from the first."),
        PeriodOrDay(name="to_period", label="Until", help="The last day, or the last period. Blank: to the end."),
        money(
            name="spent", default=ZERO, help="What was bought under it apart from Wardplan's orders and open orders."
        ),
        money(name="ceiling", help="The most that may be bought under it. Blank: no limit."),
        money(name="commitment", default=ZERO, help="What you have promised to buy."),
        fraction(name="shortfall_rate", default=Decimal(1), help="The share that you pay of what you fail to buy."),
        money(name="rebate_from", default=ZERO, help="The rebate is earned once this much has been bought."),
        fraction(name="rebate", default=ZERO, help="Such as 3%."),
    ),
    key=("contract",),
    noun="contract",
    intro="Ceilings, commitments and rebates. A line is under a contract if it is due within the contract's dates.",
    row_phrase="the contract {contract}",
    listed=("contract", "supplier", "product", "from_period", "to_period", "ceiling", "commitment", "rebate"),
)

CHANCES = Table(
    "chances",
    (
        code(name="scenario", required=True, refers_to="scenarios"),
        fraction(name="chance", required=True, help="That it happens within the horizon, such as 5%."),
        period(name="known_from", help="The period in which you learn of it. Blank: the first that it changes."),
    ),
    key=("scenario",),
    noun="chance",
    intro="How likely your scenarios are. They exclude each other, and only a protected plan reads them.",
    row_phrase="the chance of the scenario {scenario}",
)

# A table comes after those that it refers to.
DATA_TABLES = (
    SUPPLIERS,
    PRODUCTS,
    DEMAND,
    OFFERS,
    CRITERIA,
    RATINGS,
    SCENARIOS,
    PRICE_BREAKS,
    LIMITS,
    OPEN_ORDERS,
    PINS,
    INCIDENTS,
    LOTS,
    SUBSTITUTES,
    CONTRACTS,
    CHANCES,
)
TABLES = {table.name: table for table in (SETTINGS, *DATA_TABLES)}
GROUPED_BY = {table.name: table.grouped_by for table in DATA_TABLES if table.grouped_by}
# The tables whose codes other tables hold.
CODED_TABLES = frozenset(name for table in DATA_TABLES for name in table.refers_to) - {SCENARIOS.name}
KNOWN_HEADINGS = frozenset(name for table in (SETTING_ROWS, *DATA_TABLES) for name in table.by_name)
# Columns of an offer that say the same in other terms. A row that fills in one of a pair replaces the other too.
LEAD_TIMES = (("lead_time", "lead_time_days"), ("emergency_lead_time", "emergency_lead_time_days"))
ALTERNATIVES = (("unit_price", "pack_price"), *LEAD_TIMES)


def checked_with(table: Table) -> tuple[str, ...]:
    """The names of the tables that must be read to check rows of `table`, itself and the settings included."""
    base = table.rests_on or table.name
    family = [each for each in TABLES.values() if base in (each.name, each.rests_on)]
    needed = {SETTINGS.name}
    for member in family:
        needed |= {member.name, *member.refers_to}
    return tuple(name for name in TABLES if name in needed)
