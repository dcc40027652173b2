"""Keep how a workspace's sheets were read, for the next ones with the same layout."""

from collections.abc import Sequence

import msgspec

from procurement.accounts.models import Workspace
from procurement.casefile.column_map import ColumnMap
from procurement.casefile.remembering import Layout
from procurement.casefile.sheet_info import SheetInfo

MAX_RECALLED = 200


def layouts_of(workspace: Workspace) -> list[Layout]:
    """The latest first."""
    return [
        Layout(
            msgspec.convert(saved.columns, ColumnMap),
            saved.headings_digest,
            saved.columns.get("seen", []),
            saved.columns.get("skipped", []),
        )
        for saved in workspace.savedmap_set.order_by("-pk")[:MAX_RECALLED]
    ]


def remember(workspace: Workspace, sheets: Sequence[SheetInfo], maps: Sequence[ColumnMap | None]) -> None:
    for sheet, columns in zip(sheets, maps, strict=True):
        if columns and columns.table:
            layout = Layout.of(sheet, columns)
            saved = msgspec.to_builtins(layout.columns) | {"seen": layout.seen, "skipped": layout.skipped}
            workspace.savedmap_set.update_or_create(headings_digest=layout.digest, defaults={"columns": saved})
