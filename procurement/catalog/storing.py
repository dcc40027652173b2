"""Make a workspace hold a case. Rows that stay keep their ids, and rows that do not change are not written."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec
from django.db import connection, transaction
from django.db.models import QuerySet

from procurement.accounts.access import lock_workspace
from procurement.accounts.models import Workspace
from procurement.casefile.case import Case, Record
from procurement.casefile.recommended import STARTER_CRITERIA
from procurement.casefile.tables import DATA_TABLES, LOTS, PRODUCTS, SCENARIOS, SETTINGS, Table
from procurement.catalog.mapping import CODED, MODELS, attribute_of, blank_of, references
from procurement.catalog.models import Criterion, Lot, Product, RiskType
from procurement.catalog.signals import lots_entered, opening_stock_entered

BATCH_SIZE = 2000
GIVEN = "json_populate_recordset(NULL::{table}, %s::json) given"
INSERT = f"INSERT INTO {{table}} ({{columns}}) SELECT {{given}} FROM {GIVEN}"
UPDATE = f"UPDATE {{table}} SET ({{columns}}) = ROW({{given}}) FROM {GIVEN} WHERE {{table}}.id = given.id"

Ids = dict[str, dict[str, int]]
Values = dict[str, Any]


class Stored(NamedTuple):
    added: list[Values]
    changed: list[Values]
    removed: list[Values]


@transaction.atomic
def store_case(
    workspace: Workspace,
    case: Case,
    progress: Callable[[str, int, int], None] | None = None,
    *,
    stock_is_entered: bool = True,
) -> None:
    """Make a workspace hold exactly this case, in one transaction. It checks no role.

    Args:
        workspace: Whatever it holds beyond the case is removed.
        case: A validated case, as `load_case` returns it.
        progress: Called now and then with a table's name, how many of its new rows are stored, and how many there are.
        stock_is_entered: False where Wardplan itself has worked the opening stock out.
    """
    lock_workspace(workspace.pk)
    for table in (SETTINGS, *DATA_TABLES):
        rows = [case.settings] if table is SETTINGS else case.tables[table.name]
        own_progress = progress and partial(progress, table.name)
        store_table(workspace, table, rows, progress=own_progress, stock_is_entered=stock_is_entered)
    store_ticks(workspace, case.tables["criteria"], case.risk_types)


def store_table(
    workspace: Workspace,
    table: Table,
    rows: Sequence[Record],
    products: Collection[int] | None = None,
    progress: Callable[[int, int], None] | None = None,
    *,
    stock_is_entered: bool = True,
) -> Stored:
    """The rows take the place of the table's, or of those that it has for these products."""
    stored = MODELS[table.name].objects.filter(workspace=workspace)
    if table is SCENARIOS:
        names = [{"code": code} for code in dict.fromkeys(row["scenario"] for row in rows)]
        # A scenario takes its rows with it.
        gone = list(stored.exclude(scenario__code__in=[name["code"] for name in names]).values())
        _replace(workspace, workspace.scenario_set.all(), ["code"], names)
    ids = {name: _ids(workspace, model) for name, model in references(table).items()}
    key = [attribute_of(table, name) for name in table.key_columns]
    within = stored.all() if products is None else stored.filter(product__in=products)
    stock_before = dict(stored.values_list("code", "opening_stock")) if table is PRODUCTS else {}
    done = _replace(workspace, within, key, _database_rows(table, rows, ids), progress)
    if table is PRODUCTS and stock_is_entered:
        stock = {row["code"]: row["opening_stock"] for row in (*done.added, *done.changed)}
        entered = {code: units for code, units in stock.items() if units != stock_before.get(code, 0)}
        opening_stock_entered.send(Product, workspace=workspace, units=entered)
    if table is LOTS and stock_is_entered:
        lots_entered.send(Lot, workspace=workspace, product_ids={row["product_id"] for rows in done for row in rows})
    return done._replace(removed=done.removed + gone) if table is SCENARIOS else done


def store_ticks(workspace: Workspace, criteria: Sequence[Record], risk_types: Sequence[str]) -> Stored:
    """Store the risk types, and which criterion mitigates which. The result is that of the ticks."""
    _replace(workspace, workspace.risktype_set.all(), ["code"], [{"code": code} for code in risk_types])
    criterion_ids = _ids(workspace, Criterion)
    type_ids = _ids(workspace, RiskType)
    ticks = [
        {"criterion_id": criterion_ids[row["criterion"]], "risk_type_id": type_ids[name]}
        for row in criteria
        for name in risk_types
        if row[name]
    ]
    return _replace(workspace, workspace.mitigation_set.all(), ["criterion_id", "risk_type_id"], ticks)


def _database_rows(table: Table, rows: Sequence[Record], ids: Ids) -> list[Values]:
    """The rows under the database's names, with ids in place of the codes that they refer to."""
    columns = [(name, attribute_of(table, name), blank_of(table, name)) for name in table.by_name]
    converted = []
    for row in rows:
        values: Values = {}
        for name, attribute, blank in columns:
            value = row[name]
            if value is None:
                value = blank
            elif name in ids:
                value = ids[name][value]
            values[attribute] = value
        converted.append(values)
    return converted


def _ids(workspace: Workspace, model: Any) -> dict[str, int]:
    return dict(model.objects.filter(workspace=workspace).values_list("code", "pk"))


def _replace(
    workspace: Workspace,
    rows: QuerySet[Any],
    key: Sequence[str],
    wanted: Sequence[Mapping[str, Any]],
    progress: Callable[[int, int], None] | None = None,
) -> Stored:
    """Rows are matched by `key`, and those that share one in their order."""
    stored: defaultdict[object, deque[Values]] = defaultdict(deque)
    for row in rows.order_by("pk").values():
        stored[tuple(row[name] for name in key)].append(row)
    added = []
    changed = []
    for values in wanted:
        alike = stored.get(tuple(values[name] for name in key))
        if not alike:
            added.append({**values, "workspace_id": workspace.pk})
            continue
        row = alike.popleft()
        is_unchanged = values.items() <= row.items()
        if not is_unchanged:
            changed.append({**values, "id": row["id"]})
    removed = [row for unmatched in stored.values() for row in unmatched]
    rows.model.objects.filter(pk__in=[row["id"] for row in removed]).delete()
    for done in range(0, len(changed), BATCH_SIZE):
        _write(rows.model, UPDATE, changed[done : done + BATCH_SIZE])
    for done in range(0, len(added), BATCH_SIZE):
        if progress:
            progress(done, len(added))
        _write(rows.model, INSERT, added[done : done + BATCH_SIZE])
    return Stored(added, changed, removed)


def _write(model: Any, statement: str, rows: Sequence[Values]) -> None:
    """As one JSON document, which takes a small part of the time that Django needs to spell out each value."""
    columns = [connection.ops.quote_name(name) for name in rows[0] if name != "id"]
    given = ", ".join(f"given.{name}" for name in columns)
    with connection.cursor() as cursor:
        sql = statement.format(table=model._meta.db_table, columns=", ".join(columns), given=given)
        cursor.execute(sql, [msgspec.json.encode(rows).decode()])


def holds_data(workspace: Workspace) -> bool:
    """The criteria that a new workspace starts with are not the hospital's data."""
    tables = [model.objects.filter(workspace=workspace) for model in CODED.values() if model is not Criterion]
    tables.append(workspace.criterion_set.exclude(code__in=STARTER_CRITERIA))
    return any(rows.exists() for rows in tables)
