"""Write some rows of one table. They are checked like a file's, together with the stored rows that they bear on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import QuerySet

from procurement.accounts.access import BadField
from procurement.accounts.models import User, Workspace
from procurement.casefile import limits
from procurement.casefile.case import Record, sheets_of
from procurement.casefile.columns import plain_name
from procurement.casefile.consistency import check_consistency
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.merging import Merger
from procurement.casefile.open_orders import without_restated_orders
from procurement.casefile.parsing import Row
from procurement.casefile.tables import (
    ALTERNATIVES,
    CODED_TABLES,
    CRITERIA,
    DEMAND,
    OPEN_ORDERS,
    SETTINGS,
    Table,
    checked_with,
)
from procurement.casefile.validation import check_table, validate
from procurement.catalog.changes import drop_empty_scenarios, editing
from procurement.catalog.mapping import MODELS, blank_of, field_name, path_of
from procurement.catalog.models import Lot, Offer, Settings
from procurement.catalog.reading import read_text
from procurement.catalog.signals import lots_entered
from procurement.catalog.storing import store_table, store_ticks

# The cell of a given criterion that lists the names of the risk types that it mitigates.
RISK_TYPES = "risk_types"
# Problems with a given row start with this, then its place among them, counted from 0.
GIVEN = "the request"


@dataclass
class Written:
    """How many rows `write_rows` added, changed and removed, and its doubts about them."""

    added: int = 0
    changed: int = 0
    removed: int = 0
    warnings: list[str] = field(default_factory=list)


def key_columns(table: Table) -> tuple[str, ...]:
    """In a table with no key, several rows can agree on these. They are then written and removed together."""
    return table.key_columns


def upsert_key(table: Table) -> tuple[str, ...]:
    """An open order with another reference is another order."""
    return (*table.key_columns, "order") if table is OPEN_ORDERS else table.key_columns


def rows_with(workspace: Workspace, table: Table, key: Record) -> QuerySet[Any]:
    """The stored rows that have this key. A column that `key` leaves out is at its default."""
    rows: QuerySet[Any] = MODELS[table.name].objects.filter(workspace=workspace)
    for name in key_columns(table):
        value = key.get(name, table.by_name[name].default)
        if value is None:
            value = blank_of(table, name)
        rows = rows.filter(**{path_of(table, name): value})
    return rows.order_by("pk")


def write_rows(
    workspace: Workspace,
    table: Table,
    given: Sequence[Record],
    *,
    by: User,
    replace_all: bool = False,
    whole_groups: bool = False,
) -> Written:
    """Add or update rows of one table: all of them, or none.

    Args:
        workspace: The workspace to write to.
        table: One of `casefile.tables.DATA_TABLES`.
        given: The rows, as typed values by column name. A cell that is not given keeps its stored value.
        by: A buyer of the workspace.
        replace_all: Whether to remove the stored rows that are not given.
        whole_groups: Whether given open orders replace all stored ones of the same product, supplier, period and
            kind, whatever their `order`.

    Raises:
        NotAllowed: The user is not a buyer.
        CaseError: A file with these rows would be refused. It lists every problem.
        BadInput: Other rows depend on what would change.
    """
    with editing(workspace, by):
        products = None if replace_all else _products_named(workspace, table, given)
        text = read_text(workspace, checked_with(table), products)
        report = Report()
        merger = Merger(text, report)
        rows = merger.stored_rows
        risk_types = list(merger.before.risk_types)
        if table is CRITERIA:
            given = _with_ticks(given, risk_types, report)
            rows[table.name] = [
                Row(row.label, row.number, dict.fromkeys(risk_types, 0) | row.cells) for row in rows[table.name]
            ]
        if table is OPEN_ORDERS and not whole_groups and not replace_all:
            restated = [Row(GIVEN, index, dict(cells)) for index, cells in enumerate(given)]
            rows[table.name] = without_restated_orders(rows[table.name], restated, report)
        key = key_columns(table) if whole_groups else upsert_key(table)
        rows[table.name] = _laid_over(table, key, rows[table.name], given, risk_types, report, replace_all=replace_all)
        check_table(table, rows, report)
        if replace_all and table.name in CODED_TABLES:
            # The rows that refer to a removed code go with it, so they cannot contradict anything.
            rows = {name: own if name == table.name else [] for name, own in rows.items()}
        horizon = {} if table is DEMAND else {"periods": Settings.of(workspace).horizon()}
        check_consistency({**merger.before.settings, **horizon}, rows, report)
        if report.problems:
            raise CaseError(report.problems)
        cells = [row.cells for row in rows[table.name]]
        stored = store_table(workspace, table, cells, products)
        changed = {row["id"] for row in stored.changed}
        if table is CRITERIA:
            changed |= _store_ticks(workspace, cells, risk_types, [row["code"] for row in stored.added])
        drop_empty_scenarios(workspace.pk)
        _check_size(workspace)
    return Written(len(stored.added), len(changed), len(stored.removed), report.warnings)


def remove_rows(workspace: Workspace, table: Table, key: Record, *, by: User) -> None:
    """Remove a row, or a group of rows. What belongs to a supplier, product or criterion goes with it.

    Args:
        workspace: The workspace to remove it from.
        table: One of `casefile.tables.DATA_TABLES`.
        key: The values of the table's `key_columns`.
        by: A buyer of the workspace.

    Raises:
        NotAllowed: The user is not a buyer.
        BadInput: Other rows depend on it, as a pin does on its offer.
    """
    rows = rows_with(workspace, table, key)
    products = list(rows.values_list("product", flat=True)) if rows.model is Offer else []
    with editing(workspace, by, products):
        of_lots = set(rows.values_list("product", flat=True)) if rows.model is Lot else set()
        rows.delete()
        lots_entered.send(Lot, workspace=workspace, product_ids=of_lots)
        drop_empty_scenarios(workspace.pk)


def change_code(workspace: Workspace, table: Table, code: str, new_code: str, *, by: User) -> None:
    """Give a supplier, product or criterion another code. Its rows, orders and history stay with it.

    Args:
        workspace: The workspace that holds the row.
        table: The suppliers, the products or the criteria.
        code: The row's present code.
        new_code: The code to give it.
        by: A buyer of the workspace.

    Raises:
        NotAllowed: The user is not a buyer.
        BadField: Another row has the new code.
    """
    (column,) = table.key
    with editing(workspace, by):
        if rows_with(workspace, table, {column: new_code}).exists():
            raise BadField(column, f"{quoted(new_code)} is the code of another row.")
        row = rows_with(workspace, table, {column: code}).get()
        code_field = field_name(table, column)
        setattr(row, code_field, new_code)
        row.save(update_fields=[code_field])


def write_settings(workspace: Workspace, given: Mapping[str, Any], *, by: User) -> None:
    """Change some settings.

    Args:
        workspace: The workspace whose settings to change.
        given: Typed values by the setting's name. The others keep their values.
        by: A buyer of the workspace.

    Raises:
        NotAllowed: The user is not a buyer.
        BadInput: The stored rows would contradict the new settings.
    """
    with editing(workspace, by):
        settings = Settings.of(workspace)
        for name, value in given.items():
            setattr(settings, name, blank_of(SETTINGS, name) if value is None else value)
        settings.save()
        validate(sheets_of(read_text(workspace)))


def _products_named(workspace: Workspace, table: Table, given: Sequence[Record]) -> list[int] | None:
    """None where the rows of other products matter too."""
    if not table.is_by_product:
        return None
    codes = {row.get("product") for row in given}
    return [pk for code, pk in workspace.product_set.values_list("code", "pk") if code in codes]


def _store_ticks(
    workspace: Workspace, criteria: Sequence[Record], risk_types: Sequence[str], new_codes: Sequence[str]
) -> set[int]:
    """Returns the ids of the criteria that were there before and whose ticks have changed."""
    ticks = store_ticks(workspace, criteria, risk_types)
    ids = [tick["criterion_id"] for tick in ticks.added + ticks.removed]
    return set(workspace.criterion_set.filter(pk__in=ids).exclude(code__in=new_codes).values_list("pk", flat=True))


def _with_ticks(given: Sequence[Record], risk_types: list[str], report: Report) -> list[Record]:
    """The given criteria, with a column for each risk type as in a file. New names are added to `risk_types`."""
    rows: list[Record] = []
    for index, row in enumerate(given):
        for name in row.get(RISK_TYPES, ()):
            if name not in risk_types and plain_name(name) in {*CRITERIA.by_name, *map(plain_name, risk_types)}:
                report.refuse(f"{GIVEN}, row {index}, {RISK_TYPES}", f"{quoted(name)} is too like another name.")
            elif name not in risk_types:
                risk_types.append(name)
    for row in given:
        ticks = {name: int(name in row[RISK_TYPES]) for name in risk_types} if RISK_TYPES in row else {}
        rows.append({name: value for name, value in row.items() if name in CRITERIA.by_name} | ticks)
    return rows


def _laid_over(
    table: Table,
    key: Sequence[str],
    stored: Sequence[Row],
    given: Sequence[Record],
    risk_types: Sequence[str],
    report: Report,
    *,
    replace_all: bool,
) -> list[Row]:
    """The stored rows that stay, then the given rows, each completed from the stored row that it replaces."""

    def key_of(cells: Record) -> tuple[Any, ...]:
        return tuple(cells.get(name, table.by_name[name].default) for name in key)

    defaults = {column.name: column.default for column in table.columns if not column.required}
    if table is CRITERIA:
        defaults |= dict.fromkeys(risk_types, 0)
    stored_cells = {key_of(row.cells): row.cells for row in stored} if table.key else {}
    rows = []
    for index, cells in enumerate(given):
        before = stored_cells.get(key_of(cells), defaults)
        row = Row(GIVEN, index, {**before, **_blanked_alternatives(table, cells), **cells})
        for name in table.by_name:
            if name not in row.cells:
                report.refuse(row.at(name), "is needed in a new row.")
        rows.append(row)
    if replace_all:
        return rows
    given_keys = {key_of(cells) for cells in given}
    return [row for row in stored if key_of(row.cells) not in given_keys] + rows


def _blanked_alternatives(table: Table, cells: Record) -> dict[str, None]:
    """A price by the pack takes the place of one by the unit, and the other way round."""
    blanked: dict[str, None] = {}
    for pair in ALTERNATIVES:
        if any(cells.get(name) is not None for name in pair):
            blanked |= {name: None for name in pair if name in table.by_name}
    return blanked


def _check_size(workspace: Workspace) -> None:
    offered = workspace.product_set.count() + workspace.offer_set.values("product", "supplier").distinct().count()
    limits.check_offer_periods(offered * Settings.of(workspace).horizon())
