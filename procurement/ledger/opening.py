"""The opening stock: a figure that is typed in, and paperwork that comes after its period has opened."""

from collections import Counter
from collections.abc import Collection, Mapping

from django.utils import timezone

from procurement.accounts.models import Workspace
from procurement.catalog.models import Product, Settings
from procurement.ledger.arrivals import is_since
from procurement.ledger.counts import store_counts
from procurement.ledger.lots import NO_LOT, Batch, Shelves
from procurement.ledger.models import StockCount, Unmet
from procurement.ledger.moment import Moment
from procurement.ledger.stock import StockLevel, stock_on_hand, stored_lots


def count_entered_stock(workspace: Workspace, units: Mapping[str, int], **details: object) -> None:
    """Where plans begin today, an opening stock that is typed in or uploaded is a count of today."""
    if units and Settings.of(workspace).plans_from_today:
        ids = dict(workspace.product_set.values_list("code", "pk"))
        today = timezone.localdate()
        counts = [
            StockCount(workspace=workspace, product_id=ids[code], quantity=quantity, counted_on=today)
            for code, quantity in units.items()
        ]
        store_counts(workspace, counts)


def count_entered_lots(workspace: Workspace, product_ids: Collection[int], **details: object) -> None:
    """The same holds for the opening stock's lots. They add to the stock only if it is less than their sum."""
    settings = Settings.of(workspace)
    if product_ids and settings.plans_from_today:
        moment = Moment.now(workspace)
        levels = stock_on_hand(workspace, moment, product_ids)
        lots = stored_lots(workspace, settings.calendar, product_ids)
        counts = []
        for pk, code in workspace.product_set.filter(pk__in=product_ids).values_list("pk", "code"):
            quantity = max(levels[code].on_hand, sum(each.quantity for each in lots[pk]))
            counts.append(StockCount(workspace=workspace, product_id=pk, quantity=quantity, counted_on=moment.day))
        store_counts(workspace, counts, [lots[count.product_id] for count in counts])


def opening_levels(workspace: Workspace, gone: Mapping[str, int]) -> dict[str, StockLevel]:
    """The opening stock of the start date, for the products of which some units are `gone` since."""
    calendar = Settings.of(workspace).calendar_or_today
    products = workspace.product_set.filter(code__in=gone)
    lots = stored_lots(workspace, calendar, [product.pk for product in products])
    write_offs = [row for row in workspace.writeoff_set.order_by("pk") if is_since(row, calendar.start(1))]
    levels = {}
    for product in products:
        shelves = Shelves(product.opening_stock, lots[product.pk])
        left = gone[product.code]
        held = {each.lot for each in lots[product.pk]}
        by_lot: Counter[Batch] = Counter()
        for row in write_offs:
            if row.product_id == product.pk and row.lot in held:
                by_lot[Batch(row.lot, row.expires)] += row.from_stock
        for batch, units in (+by_lot).items():
            left -= round(shelves.take(max(0, min(left, units)), batch))
        shelves.take(max(0, left), NO_LOT)
        shelves.add(NO_LOT, max(0, -left))
        levels[product.code] = StockLevel(shelves.on_hand, None, 0, 0, shelves.lots)
    return levels


def note_unmet(workspace: Workspace, units: Mapping[str, int]) -> None:
    """Store, by product code, the expected use of the period just ended that there was no stock for."""
    workspace.unmet_set.all().delete()
    products = (product for product in workspace.product_set.all() if units.get(product.code))
    Unmet.objects.bulk_create(Unmet(workspace=workspace, product=each, units=units[each.code]) for each in products)


def add_to_opening_stock(workspace: Workspace, code: str, units: int) -> None:
    """Add units that came before the period opened, or take them off with a negative number.

    Suppose March was expected to use 100 and had only 70 in stock. Of a March receipt of 50 that is entered in April,
    30 are then taken as used, and 20 are added to April's opening stock.
    """
    for product in workspace.product_set.filter(code=code):
        unmet = Unmet.objects.filter(product=product).first() or Unmet(workspace=workspace, product=product, units=0)
        balance = product.opening_stock - unmet.units + units
        product.opening_stock = min(max(balance, 0), 10**9)
        unmet.units = max(-balance, 0)
        product.save(update_fields=["opening_stock"])
        _fit_lots(product)
        if unmet.pk or unmet.units:
            unmet.save()


def _fit_lots(product: Product) -> None:
    """The lots may not hold more than the opening stock."""
    lots = list(product.lot_set.order_by("-pk"))
    excess = sum(row.quantity for row in lots) - product.opening_stock
    for row in lots:
        if (taken := min(excess, row.quantity)) > 0:
            row.quantity -= taken
            row.save(update_fields=["quantity"])
            excess -= taken
