"""Which lots are blocked."""

from collections.abc import Collection

from procurement.accounts.models import Workspace
from procurement.ledger.models import WriteOff


def blocks_of(workspace: Workspace, product_ids: Collection[int] | None = None) -> dict[tuple[int, str], WriteOff]:
    """By the product's id and the lot, the blocks that have not been lifted."""
    rows = workspace.writeoff_set.exclude(kind=WriteOff.Kind.WRITTEN_OFF).select_related("by")
    if product_ids is not None:
        rows = rows.filter(product_id__in=product_ids)
    latest = rows.order_by("product_id", "lot", "-pk").distinct("product_id", "lot")
    return {(row.product_id, row.lot): row for row in latest if row.kind == WriteOff.Kind.BLOCKED}
