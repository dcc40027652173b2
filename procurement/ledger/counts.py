"""Store counts, so that each says all that is known of its product's lots."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec

from procurement.accounts.models import Workspace
from procurement.ledger.blocks import blocks_of
from procurement.ledger.lots import InLot, trimmed
from procurement.ledger.models import StockCount
from procurement.ledger.moment import Moment
from procurement.ledger.stock import stock_on_hand


def store_counts(
    workspace: Workspace, counts: Sequence[StockCount], lots: Sequence[Sequence[InLot] | None] = ()
) -> list[StockCount]:
    """`lots` has an entry for each count. A count with None keeps the lots that were known, as far as it holds them.

    Units of a blocked lot are taken off their count, since blocked stock counts nowhere.
    """
    given = lots or [None] * len(counts)
    in_lots = _products_with_lots(workspace)
    unsaid = [count for count, own in zip(counts, given, strict=True) if own is None and count.product_id in in_lots]
    codes = dict(workspace.product_set.values_list("pk", "code")) if unsaid else {}
    for day in {count.counted_on for count in unsaid}:
        of_the_day = [count for count in unsaid if count.counted_on == day]
        moment = replace(Moment.now(workspace), day=day)
        levels = stock_on_hand(workspace, moment, [count.product_id for count in of_the_day])
        for count in of_the_day:
            count.lots = _as_json(trimmed(levels[codes[count.product_id]].lots, count.quantity))
    blocks = blocks_of(workspace)
    for count, own in zip(counts, given, strict=True):
        if own:
            count.quantity -= sum(each.quantity for each in own if (count.product_id, each.lot) in blocks)
            count.lots = _as_json(
                [each for each in own if each.quantity and (count.product_id, each.lot) not in blocks]
            )
    return StockCount.objects.bulk_create(counts, 2000)


def _as_json(lots: Sequence[InLot]) -> object:
    return msgspec.json.decode(msgspec.json.encode(lots))


def _products_with_lots(workspace: Workspace) -> set[int]:
    counted = workspace.stockcount_set.exclude(lots=[]).values_list("product")
    received = workspace.receiptline_set.exclude(lot="", expires=None).values_list("line__product_id")
    released = workspace.writeoff_set.values_list("product_id")
    return {pk for (pk,) in workspace.lot_set.values_list("product").union(counted, received, released)}
