"""Stock that will expire unused, stock that has expired, and deliveries that will not keep for long."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from optimizer.text import counted
from procurement.accounts.models import Workspace
from procurement.casefile.doubts import price_of
from procurement.ledger.lots import Batch, InLot
from procurement.ledger.models import Receipt, WriteOff
from procurement.ledger.position import Position, positions
from procurement.periods import day_text

# A delivery is short-dated with less than this share of its product's shelf life left, or else with fewer days.
SHARE_OF_SHELF_LIFE = Decimal("0.75")
FEW_DAYS = 180


@dataclass(frozen=True)
class Waste:
    position: Position
    lot: InLot
    has_expired: bool
    # At the product's lowest price. None if nobody offers it.
    value: Decimal | None


def waste_of(workspace: Workspace, found: Sequence[Position]) -> list[Waste]:
    """The earliest first. What has expired is listed until it is written off, or its product is counted."""
    at_risk = [each for each in found if each.will_expire or each.expired]
    if not at_risk:
        return []
    ids = [each.product_id for each in at_risk]
    prices: dict[int, Decimal] = {}
    for offer in workspace.offer_set.filter(product__in=ids).values("product", "unit_price", "pack_price", "pack_size"):
        if (price := price_of(offer)) is not None:
            prices[offer["product"]] = min(price, prices.get(offer["product"], price))
    cleared = workspace.writeoff_set.filter(product_id__in=ids, kind=WriteOff.Kind.WRITTEN_OFF, from_stock=0)
    is_cleared = Counter((row.product_id, Batch(row.lot, row.expires)) for row in cleared)
    waste = []
    for position in at_risk:
        price = prices.get(position.product_id)
        expired = [each for each in position.expired if not is_cleared[position.product_id, each.batch]]
        for lot in (*expired, *position.will_expire):
            waste.append(Waste(position, lot, lot in expired, None if price is None else price * lot.quantity))
    return sorted(waste, key=lambda each: (each.lot.expires, each.position.name))


def short_life_warnings(receipt: Receipt) -> Iterator[str]:
    """For each of the receipt's lots that has little life left, or that will not be used in time."""
    workspace = receipt.workspace
    parts = list(receipt.lines.filter(accepted__gt=0).exclude(expires=None).select_related("line"))
    ids = [part.line.product_id for part in parts]
    if not parts:
        return
    lives = dict(workspace.product_set.filter(pk__in=ids).values_list("pk", "shelf_life_days"))
    unused = {
        (each.product_id, lot.batch): lot.quantity for each in positions(workspace, ids) for lot in each.will_expire
    }
    for part in parts:
        assert part.expires, "lines with no date were left out above"
        days = (part.expires - receipt.received_on).days + 1
        life = lives.get(part.line.product_id)
        lost = unused.get((part.line.product_id, Batch(part.lot, part.expires)), 0)
        if lost or days < (life * SHARE_OF_SHELF_LIFE if life else FEW_DAYS):
            outcome = f"About {lost:,} will expire unused. You may want to return them." if lost else "Use it first."
            left = f"{counted(days, 'day')} left, until {day_text(part.expires)}"
            yield f"{part.line.product_name} has only {left}. {outcome}"
