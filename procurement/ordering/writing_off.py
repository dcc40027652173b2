"""Stock that leaves the store unused: a write-off, and the blocking of a recalled lot."""

from procurement.accounts.access import BadField, Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User
from procurement.catalog.models import Product, Settings
from procurement.ledger.blocks import blocks_of
from procurement.ledger.lots import NO_LOT, Batch
from procurement.ledger.models import WriteOff
from procurement.ledger.moment import Moment
from procurement.ledger.stock import MAX_UNITS, StockLevel, stock_on_hand
from procurement.ordering.validation import checked_batch, checked_text
from procurement.webhooks.outbox import emit

ACTION = "write stock off"


def write_off(product: Product, quantity: int, reason: str, batch: Batch = NO_LOT, *, by: User) -> WriteOff:
    """Record that units were thrown away or lost today.

    Args:
        product: Its workspace needs a start date.
        quantity: Units that had expired or were blocked have left the usable stock already, and do not lower it again.
        reason: Why, such as "Water damage".
        batch: The lot that they are of. Its number is enough, or its date if it has no number.
        by: A buyer.
    """
    with workspace_lock(product.workspace, by):
        level = _level_for(product, by)
        batch = _as_known(checked_batch(batch), level)
        is_blocked = (product.pk, batch.lot) in blocks_of(product.workspace, [product.pk])
        is_set_aside = is_blocked or batch.has_expired(Moment.now(product.workspace).day)
        if not 0 < quantity <= MAX_UNITS:
            raise BadField("quantity", f"must be from 1 to {MAX_UNITS:,}.")
        if not is_set_aside and quantity > level.on_hand:
            raise BadField("quantity", f"only {level.on_hand:,} are in stock. If there were more, count them first.")
        return _record(product, WriteOff.Kind.WRITTEN_OFF, batch, quantity, 0 if is_set_aside else quantity, reason, by)


def block_lot(product: Product, lot: str, reason: str, quantity: int | None = None, *, by: User) -> WriteOff:
    """Take a lot out of the stock, and refuse it in later receipts and counts.

    Args:
        product: Its workspace needs a start date.
        lot: The lot's number. It need not be in stock.
        reason: Why, such as the number of the maker's recall.
        quantity: The units that were found and set aside. None stands for all that the estimate has of the lot.
        by: A buyer.
    """
    with workspace_lock(product.workspace, by):
        level = _level_for(product, by)
        batch = _as_known(checked_batch(Batch(lot)), level)
        if not batch.lot:
            raise BadField("lot", "is needed.")
        if (product.pk, batch.lot) in blocks_of(product.workspace, [product.pk]):
            raise Conflict(f"Lot {batch.lot} of {product} is blocked already.")
        if quantity is None:
            quantity = sum(each.quantity for each in level.lots if each.lot == batch.lot)
        from_stock = 0 if batch.has_expired(Moment.now(product.workspace).day) else quantity
        if not 0 <= from_stock <= level.on_hand or not 0 <= quantity <= MAX_UNITS:
            raise BadField("quantity", f"must be from 0 to the {level.on_hand:,} that are in stock.")
        return _record(product, WriteOff.Kind.BLOCKED, batch, quantity, from_stock, reason, by)


def release_lot(product: Product, lot: str, reason: str, *, by: User) -> WriteOff:
    """Lift a block. The units that were neither written off nor returned meanwhile are stock again."""
    with workspace_lock(product.workspace, by):
        _level_for(product, by)
        block = blocks_of(product.workspace, [product.pk]).get((product.pk, checked_batch(Batch(lot)).lot))
        if block is None:
            raise Conflict("This lot is not blocked.")
        units = still_blocked(block)
        batch = Batch(block.lot, block.expires)
        return _record(product, WriteOff.Kind.RELEASED, batch, units, -min(units, block.from_stock), reason, by)


def still_blocked(block: WriteOff) -> int:
    """The units that are still set aside."""
    workspace = block.workspace
    later = workspace.writeoff_set.filter(product_id=block.product_id, lot=block.lot, pk__gt=block.pk)
    returned = workspace.receiptline_set.filter(
        line__product_id=block.product_id,
        lot=block.lot,
        accepted__lt=0,
        receipt__gt=block.last_receipt,
        receipt__reversed_by=None,
    )
    return max(0, block.quantity - sum(row.quantity for row in later) + sum(part.accepted for part in returned))


def _level_for(product: Product, by: User) -> StockLevel:
    workspace = product.workspace
    require_role(by, workspace, Role.BUYER, ACTION)
    if Settings.of(workspace).start_date is None:
        raise Conflict("Lots and write-offs need dates. Set the start date first.")
    return stock_on_hand(workspace, Moment.now(workspace), [product.pk])[product.code]


def _as_known(batch: Batch, level: StockLevel) -> Batch:
    """A lot that is given by its number alone has the date that the store knows of it."""
    known = (each.batch for each in (*level.lots, *level.expired) if each.lot == batch.lot)
    return next(known, batch) if batch.lot and not batch.expires else batch


def _record(
    product: Product, kind: WriteOff.Kind, batch: Batch, quantity: int, from_stock: int, reason: str, by: User
) -> WriteOff:
    workspace = product.workspace
    now = Moment.now(workspace)
    row = workspace.writeoff_set.create(
        product_id=product.pk,
        product_name=str(product),
        kind=kind,
        **batch._asdict(),
        quantity=quantity,
        from_stock=from_stock,
        day=now.day,
        reason=checked_text("reason", reason),
        by=by,
        last_count=now.last_count,
        last_receipt=now.last_receipt,
        horizon_start=Settings.of(workspace).calendar.start(1),
    )
    event = "stock.written_off" if kind == WriteOff.Kind.WRITTEN_OFF else f"lot.{kind}"
    emit(workspace, event, write_off=row.pk, product=product.code, lot=batch.lot, quantity=quantity, by=by.username)
    return row
