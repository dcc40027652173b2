"""Check a whole case, and report every problem at once."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

from optimizer.options import did_you_mean
from procurement.casefile.case import Case
from procurement.casefile.columns import Text
from procurement.casefile.consistency import Rows, check_consistency
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.parsing import Row, parse_rows, parse_settings
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import CRITERIA, DATA_TABLES, TABLES, Table

# Looking for a near match takes time in proportion to the number of codes.
MOST_SUGGESTIONS = 200


def validate(sheets: Mapping[str, Sheet], report: Report | None = None) -> Case:
    report = report or Report()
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
    check_consistency(settings, rows, report)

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
        if not table.key:
            report.warn(f"{row.label}, row {row.number}", f"repeats row {first[key]}, and both are counted.")
        else:
            filled = {name: value for name, value in zip(names, key, strict=True) if value is not None}
            values = ", ".join(map(quoted, filled.values()))
            report.refuse(
                row.at(" and ".join(filled or names)), f"{values or 'blank'} is a duplicate of row {first[key]}."
            )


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
