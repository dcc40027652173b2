"""What a buyer has heard from a supplier, and the checks of that report."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum

from django.utils import timezone

from optimizer.text import some_of
from procurement.accounts.access import BadField
from procurement.casefile.columns import YEARS
from procurement.casefile.errors import quoted
from procurement.catalog.models import Product, Supplier
from procurement.ordering.awaited import Awaited
from procurement.periods import day_text

MAX_RISE = 100


class Trouble(StrEnum):
    CANNOT_DELIVER = "cannot_deliver"
    DELIVERS_LESS = "delivers_less"
    IS_LATE = "is_late"
    RAISED_PRICES = "raised_prices"


class Fate(StrEnum):
    """What becomes of an open order that an incident covers."""

    CLOSE = "close"
    MOVE = "move"
    # Only where the supplier delivers less. Plans then count on as much of the order as its capacity allows.
    KEEP = "keep"
    # Only for an order that was typed in. A purchase order takes a receipt.
    HAS_COME = "has_come"


@dataclass(frozen=True)
class Report:
    """What a buyer has heard from a supplier.

    Args:
        kind: A supplier that is late cannot deliver either. The two differ in that being late must have an end.
        since: The first day. None stands for today.
        until: The last day. None stands for until further notice.
        products: Their codes. None at all stands for every product.
        share: Where it delivers less, the part of its capacity that is left, such as 0.5.
        rise: Where it has raised its prices, by how much, such as 0.1.
        note: Free text.
        orders: What becomes of each open order that the report covers, by the key that `covered_orders` gives it.
        other_orders: What becomes of the covered orders that `orders` does not name.
    """

    kind: Trouble = Trouble.CANNOT_DELIVER
    since: date | None = None
    until: date | None = None
    products: Collection[str] = ()
    share: Decimal | None = None
    rise: Decimal | None = None
    note: str = ""
    orders: Mapping[str, Fate] = field(default_factory=dict)
    other_orders: Fate | None = None

    @property
    def first_day(self) -> date:
        return self.since or timezone.localdate()

    def fates_for(self, each: Awaited) -> list[Fate]:
        """Those that are allowed, with the usual one first.

        Closing is usual only where nothing else is possible. It cannot be undone, and since the supplier is not told,
        the closed order could come as well as its replacement.
        """
        fates = [Fate.MOVE, Fate.CLOSE] if self.until else [Fate.CLOSE]
        if self.kind == Trouble.DELIVERS_LESS:
            fates.insert(0, Fate.KEEP)
        return [*fates, Fate.HAS_COME] if each.may_have_come else fates


@dataclass(frozen=True)
class Outage:
    """A buyer's answer, about one order, to "until when can the supplier not deliver?". It begins today.

    Args:
        until: The last day. None stands for until further notice or, for a late order, the day before it comes.
        all_products: Whether it holds for more than the products of the order's lines that are marked.
        orders: As in a `Report`, for the supplier's other open orders.
        other_orders: As in a `Report`.
    """

    until: date | None = None
    all_products: bool = False
    orders: Mapping[str, Fate] = field(default_factory=dict)
    other_orders: Fate | None = None


def check_report(report: Report) -> None:
    for name, day in (("since", report.since), ("until", report.until)):
        if day and day.year not in YEARS:
            raise BadField(name, f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
    if report.until and report.until < report.first_day:
        raise BadField("until", f"is before the problem begins, on {day_text(report.first_day)}.")
    if report.kind == Trouble.IS_LATE and report.until is None:
        raise BadField("until", "is blank. If nobody knows when it will come, report that it cannot deliver.")
    if report.kind != Trouble.DELIVERS_LESS:
        if report.share is not None:
            raise BadField("share", "is only for a supplier that delivers less.")
    elif report.share is None or not 0 < report.share < 1:
        raise BadField("share", "must be above 0% and below 100%.")
    if report.kind != Trouble.RAISED_PRICES:
        if report.rise is not None:
            raise BadField("rise", "is only for a supplier that has raised its prices.")
    elif report.rise is None or not 0 < report.rise <= MAX_RISE:
        raise BadField("rise", f"must be above 0% and at most {MAX_RISE:,}00%.")


def named_products(supplier: Supplier, report: Report) -> list[Product]:
    """Those that the report names. Empty if it is for every product."""
    offered = supplier.offer_set.values("product")
    products = list(supplier.workspace.product_set.filter(code__in=report.products, pk__in=offered).order_by("pk"))
    if unknown := set(report.products) - {product.code for product in products}:
        raise BadField("products", f"{supplier} does not offer {some_of(sorted(map(quoted, unknown)))}.")
    return products


def products_with_capacity(supplier: Supplier, report: Report) -> list[Product]:
    """The report's products whose offer has a capacity. A share of no limit is still no limit."""
    offers = supplier.offer_set.exclude(capacity=None)
    if report.products:
        offers = offers.filter(product__code__in=report.products)
    products = list(supplier.workspace.product_set.filter(pk__in=offers.values("product")))
    if not products:
        raise BadField(
            "share",
            f"these offers of {supplier} have no capacity to take a share of. Give them one under Data, Offers. "
            "Or report that it cannot deliver, to buy from the others in that time.",
        )
    return products
