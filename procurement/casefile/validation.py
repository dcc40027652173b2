"""Check a whole case, and report every problem at once."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

from optimizer.options import did_you_mean
from procurement.casefile import rules
from procurement.casefile.case import Case
from procurement.casefile.columns import Text
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.parsing import Row, parse_rows, parse_settings
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import CRITERIA, DATA_TABLES, NOT_YET_TABLES, SCENARIOS, TABLES, Table

# Looking for a near match takes time in proportion to the number of codes.
MOST_SUGGESTIONS = 200

Rows = Mapping[str, Sequence[Row]]


def validate(sheets: Mapping[str, Sheet], report: Report | None = None) -> Case:
    report = report or Report()
    for name in NOT_YET_TABLES:
        if name in sheets and len(sheets[name].rows) > 1:
            report.refuse(sheets[name].label, f"the table {name} is not supported by this version.")

    settings = parse_settings(sheets.get("settings"), report).cells
    rows: dict[str, list[Row]] = {}
    risk_types: list[str] = []
    for table in DATA_TABLES:
        if table.required and table.name not in sheets and table.name not in report.unreadable:
            report.refuse(table.name, f"this table is missing. A case needs {table.name}.csv, or a sheet of that name.")
            report.unreadable.add(table.name)
        rows[table.name], columns = parse_rows(table, sheets.get(table.name, Sheet(table.name, [])), report)
        if table is CRITERIA:
            risk_types = [column.name for column in columns if column.name not in table.by_name]
        _check_repeats(table, rows[table.name], report)
        _check_codes(table, rows, report)
    _check_rules(settings, rows, report)

    if report.problems:
        raise CaseError([*report.problems, *(f"{warning} (warning)" for warning in report.warnings)])
    tables = {name: [row.cells for row in each] for name, each in rows.items()}
    return Case(settings, tables, tuple(risk_types), tuple(report.warnings))


def _check_repeats(table: Table, rows: Sequence[Row], report: Report) -> None:
    names = table.key or tuple(column.name for column in table.honoured)
    first: dict[tuple[Any, ...], int | str] = {}
    for row in rows:
        if any(name not in row.cells for name in names):
            continue
        key = tuple(row.cells[name] for name in names)
        if first.setdefault(key, row.number) == row.number:
            continue
        if table is SCENARIOS:
            report.warn(f"{row.label}, row {row.number}", f"repeats row {first[key]}, so its change is applied twice.")
        else:
            filled = {name: value for name, value in zip(names, key, strict=True) if value is not None}
            values = ", ".join(map(quoted, filled.values()))
            report.refuse(row.at(" and ".join(filled)), f"{values} is a duplicate of row {first[key]}.")


def _check_codes(table: Table, rows: Rows, report: Report) -> None:
    for column in table.columns:
        if not isinstance(column, Text) or column.refers_to is None or column.refers_to in report.unreadable:
            continue
        code_column = TABLES[column.refers_to].key[0]
        known = {row.cells[code_column]: None for row in rows[column.refers_to] if code_column in row.cells}
        suggest = cache(partial(did_you_mean, known=known))
        for row in rows[table.name]:
            if (code := row.cells.get(column.name)) is not None and code not in known:
                hint = suggest(code) if len(report.problems) < MOST_SUGGESTIONS else ""
                report.refuse(row.at(column.name), f"{quoted(code)} is not in {column.refers_to}.{hint}")


def _check_rules(settings: Mapping[str, Any], rows: Rows, report: Report) -> None:
    def complain(row: Row, column: str, complaint: str | None) -> None:
        if complaint:
            value = row.cells[column]
            report.refuse(row.at(column), complaint if value is None else f"{quoted(value)} {complaint}")

    def having(table: str, *columns: str) -> list[Row]:
        return [row for row in rows[table] if all(column in row.cells for column in columns)]

    for row in having("demand", "period"):
        complain(row, "period", rules.period_past_horizon(row.cells["period"], settings.get("periods")))

    offers = having("offers", "product", "supplier", "period")
    general = {(row.cells["product"], row.cells["supplier"]) for row in offers if row.cells["period"] is None}
    for row in having("offers", "product", "supplier", "period", "unit_price"):
        offer = row.cells
        has_general = (offer["product"], offer["supplier"]) in general
        has_price, has_period = offer["unit_price"] is not None, offer["period"] is not None
        complain(row, "unit_price", rules.price_missing(has_price, has_period, has_general))

    last = settings.get("periods") or max((row.cells["period"] for row in having("demand", "period")), default=None)
    if late := [row for row in offers if last and (row.cells["period"] or 0) > last]:
        others = f", like {len(late) - 1:,} more rows" if late[1:] else ""
        report.warn(late[0].at("period"), f"lies after period {last}, the last to plan, so it has no effect{others}.")

    kinds = {row.cells["criterion"]: row.cells["kind"] for row in having("criteria", "criterion", "kind")}
    for row in having("ratings", "criterion", "value") if "max_rating" in settings else ():
        kind = kinds.get(row.cells["criterion"], "")
        complain(row, "value", rules.rating_off_scale(row.cells["value"], kind, settings["max_rating"]))

    for row in having("scenarios", "from_period", "to_period"):
        complain(row, "to_period", rules.periods_reversed(row.cells["from_period"], row.cells["to_period"]))
    for row in having("scenarios", "change", "supplier"):
        complain(row, "supplier", rules.supplier_on_demand(row.cells["change"], row.cells["supplier"] is not None))
