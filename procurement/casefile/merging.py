"""Lay uploaded tables over a stored case. The result is checked as a whole, like any case."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

from procurement.casefile import open_orders
from procurement.casefile.case import Case, Record, TextTables, cell_text, sheets_of
from procurement.casefile.columns import Text, plain_name
from procurement.casefile.errors import Report
from procurement.casefile.parsing import Parsed, Row, parse_rows, parse_settings
from procurement.casefile.rules import penalty_missing
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import (
    ALTERNATIVES,
    CRITERIA,
    DATA_TABLES,
    GROUPED_BY,
    OFFERS,
    OPEN_ORDERS,
    PRODUCTS,
    SUPPLIERS,
    TABLES,
    Table,
)
from procurement.casefile.validation import check_currencies, check_table, checked_case, key_of, risk_types_of
from procurement.periods import Calendar

# "merge" adds and updates rows. "replace" also removes the rows that an uploaded table lacks, and "whole" all else too.
Mode = Literal["merge", "replace", "whole"]
Repeats = Literal["refuse", "first", "last"]


@dataclass(frozen=True)
class OrderEdits:
    """How a workspace's purchase orders make its export differ from its stored rows. Uploading one undoes that."""

    codes: Collection[str] = ()
    # Each is a table's name, then the texts of a row's cells.
    added: Collection[tuple[str, ...]] = ()
    dropped: Collection[tuple[str, ...]] = ()
    # By product code, what is awaited of it in words. An upload that removes such a product is warned.
    awaited: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Merger:
    stored_text: TextTables
    report: Report
    mode: Mode = "merge"
    repeats: Repeats = "refuse"
    # For products that only the uploaded offers name.
    new_penalty: Decimal | None = None
    exported: OrderEdits = field(default_factory=OrderEdits)
    adds_missing: bool = True
    # By table, the codes that only the uploaded offers name. The result has a row for each.
    missing: dict[str, list[str]] = field(default_factory=dict)
    new_criticality: str | None = None
    # Whether nothing says how much those products matter. The result then gives them a penalty of 0.
    needs_criticality: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        sheets = sheets_of(self.stored_text)
        settings = parse_settings(sheets["settings"], self.report).rows[0].cells
        self._stored = {
            table.name: parse_rows(table, Sheet(f"the stored {table.name}", sheets[table.name].rows), self.report)
            for table in DATA_TABLES
        }
        tables = {name: [row.cells for row in parsed.rows] for name, parsed in self._stored.items()}
        # Unchecked, since an upload may be what mends it.
        self.before = Case(settings, tables, tuple(risk_types_of(self._stored[CRITERIA.name])))

    @property
    def stored_rows(self) -> dict[str, list[Row]]:
        return {name: parsed.rows for name, parsed in self._stored.items()}

    def merged(self, sheets: Mapping[str, Sheet], derived: Mapping[str, Parsed] | None = None) -> Case:
        """`derived` has rows that other sheets gave, by table. Raises `CaseError` with every problem found."""
        report = self.report
        whole = self.mode == "whole"
        given = parse_settings(sheets.get("settings"), report)
        kept = {name: value for name, value in self.before.settings.items() if name not in given.given and not whole}
        settings = given.rows[0].cells | kept
        uploaded = {
            table.name: parse_rows(table, sheets[table.name], report, Calendar.of(settings), only_key_needed=not whole)
            for table in DATA_TABLES
            if table.name in sheets
        }
        for name, parsed in (derived or {}).items():
            uploaded[name] = _together(TABLES[name], uploaded.get(name, Parsed()), parsed)
        if self.exported.codes:
            self._undo_order_edits(uploaded)
        signs = {sign for parsed in uploaded.values() for sign in parsed.currencies}
        if not whole and not settings.get("currency") and len(signs) == 1 and re.fullmatch("[A-Z]{3}", min(signs)):
            settings["currency"] = signs.pop()
        check_currencies(settings, uploaded.values(), report)
        risk_types = self._risk_types(uploaded.get(CRITERIA.name))
        rows: dict[str, list[Row]] = {}
        for table in DATA_TABLES:
            stored = [] if whole else _still_referring(table, self._stored[table.name].rows, rows, report)
            rows[table.name] = (
                self._laid_over(table, stored, uploaded[table.name], settings) if table.name in uploaded else stored
            )
            may_add = self.adds_missing and OFFERS.name in uploaded and table.name not in report.unreadable
            if table in (SUPPLIERS, PRODUCTS) and may_add:
                rows[table.name] += self._missing_rows(table, rows[table.name], uploaded[OFFERS.name].rows, settings)
            if table is CRITERIA:
                rows[table.name] = [_with_ticks(row, risk_types) for row in rows[table.name]]
            check_table(table, rows, report)
        self._warn_of_removed_products(rows[PRODUCTS.name])
        return checked_case(settings, rows, risk_types, report)

    def _undo_order_edits(self, uploaded: Mapping[str, Parsed]) -> None:
        orders = uploaded.get(OPEN_ORDERS.name, Parsed())
        codes = self.exported.codes
        if own := [row for row in orders.rows if row.cells.get("order") in codes]:
            doubt = (
                f"the rows of Wardplan's own purchase orders ({len(own):,}) are not read. Plans count on those anyway."
            )
            self.report.warn(own[0].label, doubt)
            orders.rows = [row for row in orders.rows if row.cells.get("order") not in codes]
        for name, parsed in uploaded.items():
            table = TABLES[name]
            added, dropped = (_rows_of(table, rows) for rows in (self.exported.added, self.exported.dropped))
            if not added and not dropped:
                continue
            parsed.rows = [row for row in parsed.rows if _row_text(table, row.cells) not in added]
            keys = {key_of(table, row) for row in parsed.rows}
            stored = (row for row in self._stored[name].rows if key_of(table, row) not in keys)
            parsed.rows += [row for row in stored if _row_text(table, row.cells) in dropped]

    def _risk_types(self, criteria: Parsed | None) -> list[str]:
        """A type whose name is only spelled differently is the stored one, renamed."""
        stays = self.mode == "merge" or (self.mode == "replace" and criteria is None)
        names = [*(self.before.risk_types if stays else ()), *(risk_types_of(criteria) if criteria else ())]
        return list({plain_name(name): name for name in names}.values())

    def _laid_over(self, table: Table, stored: Sequence[Row], parsed: Parsed, settings: Record) -> list[Row]:
        rows = self._without_repeats(table, parsed.rows)
        if not table.key:
            return [*(self._not_replaced(table, stored, rows) if self.mode == "merge" else ()), *rows]
        by_key = {key_of(table, row): row for row in stored}
        unmatched = dict(by_key)
        lacking = []
        needed = [column.name for column in table.columns if column.required and column.name not in parsed.given]
        says_what_matters = settings.get("criticality") or {"shortage_penalty", "criticality"} & set(parsed.given)
        lacks_criticality = table is PRODUCTS and not says_what_matters
        if lacks_criticality:
            needed.append("shortage_penalty or criticality")
        for row in rows:
            key = key_of(table, row)
            if key in by_key:
                _fill_from(row.cells, by_key[key].cells, row.given or parsed.given)
                unmatched.pop(key, None)
            elif row.given:
                if table is PRODUCTS and not self._rank(row.cells, settings):
                    self.missing.setdefault(table.name, []).append(row.cells["product"])
            elif needed:
                lacking.append(row)
                if lacks_criticality:
                    # The one complaint below covers all such rows, so the later check of each is spared.
                    row.cells.pop("shortage_penalty", None)
        if lacking and table.name not in self.report.unreadable:
            others_too = f", as do {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
            complaint = f"this row is new, and so needs the column {' and '.join(needed)}{others_too}."
            self.report.refuse(f"{lacking[0].label}, row {lacking[0].number}", complaint)
        return [*(unmatched.values() if self.mode == "merge" else ()), *rows]

    def _not_replaced(self, table: Table, stored: Sequence[Row], uploaded: Sequence[Row]) -> list[Row]:
        """In a table with no key, uploaded rows take the place of the stored ones of their group."""
        if table is OPEN_ORDERS:
            stored = open_orders.without_restated_orders(stored, uploaded, self.report)
        names = GROUPED_BY[table.name]
        groups = defaultdict(list)
        for row in uploaded:
            groups[tuple(map(row.cells.get, names))].append(row)
        return [
            row
            for row in stored
            if not any(open_orders.replaces(new, row) for new in groups.get(tuple(map(row.cells.get, names)), ()))
        ]

    def _warn_of_removed_products(self, products: Sequence[Row]) -> None:
        kept = {row.cells.get("product") for row in products}
        for code in (row["product"] for row in self.before.tables[PRODUCTS.name]):
            if code in self.exported.awaited and code not in kept and PRODUCTS.name not in self.report.unreadable:
                self.report.warn(PRODUCTS.name, open_orders.removed_with_orders(code, self.exported.awaited[code]))

    def _without_repeats(self, table: Table, rows: list[Row]) -> list[Row]:
        if self.repeats == "refuse" or not table.key:
            return rows
        in_order = rows if self.repeats == "last" else rows[::-1]
        chosen = {id(row) for row in {key_of(table, row) or id(row): row for row in in_order}.values()}
        if dropped := len(rows) - len(chosen):
            self.report.warn(
                rows[0].label, f"of each set of repeated rows the {self.repeats} is read, so {dropped:,} are not."
            )
        return [row for row in rows if id(row) in chosen]

    def _missing_rows(self, table: Table, rows: Sequence[Row], offers: Sequence[Row], settings: Record) -> list[Row]:
        name = table.key[0]
        known = {row.cells.get(name) for row in rows}
        named = dict.fromkeys(row.cells.get(name) for row in offers)
        codes = [code for code in named if code and code not in known]
        if codes:
            self.missing.setdefault(table.name, []).extend(codes)
        defaults = {column.name: column.default for column in table.columns}
        if codes and table is PRODUCTS:
            self._rank(defaults, settings)
        return [Row(f"the new {table.name}", code, defaults | {name: code}) for code in codes]

    def _rank(self, product: dict[str, Any], settings: Record) -> bool:
        """Give a new product the penalty or the criticality that was chosen for such. False if it then has neither."""
        if product["shortage_penalty"] is None and not product["criticality"]:
            product.update(shortage_penalty=self.new_penalty, criticality=self.new_criticality)
        if not penalty_missing(product, settings):
            return True
        self.needs_criticality = True
        product["shortage_penalty"] = Decimal(0)
        return False


def _together(table: Table, own: Parsed, derived: Parsed) -> Parsed:
    """A sheet of the table itself comes first. A derived row only adds the columns that this sheet lacks."""
    by_key = {key_of(table, row): at for at, row in enumerate(own.rows)} if table.key else {}
    rows = list(own.rows)
    for row in derived.rows:
        at = by_key.get(key_of(table, row))
        if at is None:
            rows.append(row)
            continue
        added = {name: row.cells[name] for name in row.given or () if name not in own.given}
        rows[at] = Row(rows[at].label, rows[at].number, rows[at].cells | added, [*own.given, *added])
    return Parsed(rows, own.given, derived.currencies | own.currencies)


def _rows_of(table: Table, edits: Collection[tuple[str, ...]]) -> set[tuple[str, ...]]:
    """The rows of `OrderEdits` that belong to this table, in the form of `_row_text`."""
    rows = (cells for name, *cells in edits if name == table.name)
    return {
        tuple(text or cell_text(column.default) for column, text in zip(table.columns, cells, strict=True))
        for cells in rows
    }


def _row_text(table: Table, cells: Record) -> tuple[str, ...]:
    return tuple(cell_text(cells.get(name)) for name in table.by_name)


def _still_referring(
    table: Table, stored: Sequence[Row], rows: Mapping[str, Sequence[Row]], report: Report
) -> list[Row]:
    """A stored row goes with the supplier, product or criterion that it belongs to."""
    kept = list(stored)
    for column in table.columns:
        if isinstance(column, Text) and column.refers_to and column.refers_to not in report.unreadable:
            codes = {None, *(row.cells.get(TABLES[column.refers_to].key_columns[0]) for row in rows[column.refers_to])}
            kept = [row for row in kept if row.cells[column.name] in codes]
    return kept


def _fill_from(cells: dict[str, Any], stored: Mapping[str, Any], given: Sequence[str]) -> None:
    """A column that the upload lacks keeps its stored value, unless the upload gives the same in other terms."""
    replaced = {name for pair in ALTERNATIVES if any(cells.get(each) is not None for each in pair) for name in pair}
    newer = {*map(plain_name, given), *replaced}
    cells.update({name: value for name, value in stored.items() if name not in given and plain_name(name) not in newer})


def _with_ticks(row: Row, risk_types: Sequence[str]) -> Row:
    own = {name: value for name, value in row.cells.items() if name in CRITERIA.by_name}
    ticks = {plain_name(name): value for name, value in row.cells.items() if name not in own}
    return Row(row.label, row.number, own | {name: ticks.get(plain_name(name), 0) for name in risk_types})
