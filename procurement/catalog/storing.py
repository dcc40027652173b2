"""Make a workspace hold a case. Rows that stay keep their ids, and rows that do not change are not written."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from django.db import transaction

from procurement.accounts.access import lock_workspace
from procurement.accounts.models import Workspace
from procurement.casefile.case import Case, Record
from procurement.casefile.columns import Text
from procurement.casefile.tables import DATA_TABLES, GROUPED_BY, SETTINGS, Table
from procurement.catalog.mapping import CODED, MODELS, field_name, is_reference
from procurement.catalog.models import Mitigation, RiskType, Scenario

BATCH_SIZE = 2000

Ids = dict[str, dict[str, int]]


@transaction.atomic
def store_case(workspace: Workspace, case: Case, progress: Callable[[str, int, int], None] | None = None) -> None:
    """Whatever the workspace holds beyond the case is removed. `progress` is told of a table's new rows."""
    lock_workspace(workspace.pk)
    scenarios = dict.fromkeys(row["scenario"] for row in case.tables["scenarios"])
    ids: Ids = {
        "scenario": _ids(_replace(workspace, Scenario, ["code"], [{"code": code} for code in scenarios])),
        "risk_type": _ids(_replace(workspace, RiskType, ["code"], [{"code": code} for code in case.risk_types])),
    }
    for table in (SETTINGS, *DATA_TABLES):
        model = MODELS[table.name]
        rows = [case.settings] if table is SETTINGS else case.tables[table.name]
        key = [_attribute(table, name) for name in table.key or GROUPED_BY.get(table.name, ())]
        stored = _replace(
            workspace,
            model,
            key,
            [_values(table, row, ids) for row in rows],
            progress and partial(progress, table.name),
        )
        ids |= {column: _ids(stored) for column, owner in CODED.items() if owner is model}
    ticks = [
        {"criterion_id": ids["criterion"][row["criterion"]], "risk_type_id": ids["risk_type"][name]}
        for row in case.tables["criteria"]
        for name in case.risk_types
        if row[name]
    ]
    _replace(workspace, Mitigation, ["criterion_id", "risk_type_id"], ticks)


def _attribute(table: Table, column: str) -> str:
    return f"{column}_id" if is_reference(table, column) else field_name(table, column)


def _values(table: Table, row: Record, ids: Ids) -> dict[str, Any]:
    values = {}
    for column in table.columns:
        value = row[column.name]
        if is_reference(table, column.name):
            value = None if value is None else ids[column.name][value]
        elif isinstance(column, Text):
            value = value or ""
        values[_attribute(table, column.name)] = value
    return values


def _ids(rows: Iterable[Any]) -> dict[str, int]:
    return {row.code: row.pk for row in rows}


def _replace(
    workspace: Workspace,
    model: Any,
    key: Sequence[str],
    wanted: Sequence[Mapping[str, Any]],
    progress: Callable[[int, int], None] | None = None,
) -> list[Any]:
    """Rows are matched by `key`, and those that share one in their order."""
    stored: defaultdict[object, deque[Any]] = defaultdict(deque)
    for row in model.objects.filter(workspace=workspace).order_by("pk"):
        stored[tuple(getattr(row, name) for name in key)].append(row)
    rows, added, changed = [], [], []
    for values in wanted:
        row = alike.popleft() if (alike := stored.get(tuple(values[name] for name in key))) else None
        if row is None:
            added.append(row := model(workspace=workspace, **values))
        elif any(getattr(row, name) != value for name, value in values.items()):
            changed.append(row := model(pk=row.pk, workspace=workspace, **values))
        rows.append(row)
    model.objects.filter(pk__in=[row.pk for unmatched in stored.values() for row in unmatched]).delete()
    if changed:
        upsert = {"update_conflicts": True, "unique_fields": ["id"], "update_fields": list(wanted[0])}
        model.objects.bulk_create(changed, BATCH_SIZE, **upsert)
    for done in range(0, len(added), BATCH_SIZE):
        if progress:
            progress(done, len(added))
        model.objects.bulk_create(added[done : done + BATCH_SIZE])
    return rows


def holds_data(workspace: Workspace) -> bool:
    return any(model.objects.filter(workspace=workspace).exists() for model in CODED.values())
