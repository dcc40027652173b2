"""What differs between two cases. The order of rows does not count, except within a scenario."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from procurement.casefile.case import TextTables, cell_text, digest_of, empty_table
from procurement.casefile.errors import CellError
from procurement.casefile.tables import CHANCES, CRITERIA, DATA_TABLES, OPEN_ORDERS, SCENARIOS, SETTINGS, TABLES, Table

Grid = list[list[str]]
Cells = dict[str, str]
# By the words that name a row, its cells that are not at their default.
Rows = dict[tuple[str, ...], dict[str, str]]


@dataclass(frozen=True)
class Difference:
    table: str
    row: str
    # Empty where the whole row was added or removed.
    column: str
    before: str
    after: str

    def with_rows(self, before: Cells | None, after: Cells | None) -> "Difference":
        """Keep the whole rows too. They are no field, since the fields are what the API gives and a preview stores."""
        vars(self)["_rows"] = (before, after)
        return self

    @property
    def whole_rows(self) -> tuple[Cells | None, Cells | None]:
        """Each with its key, and without the cells at their default. None where there is no row."""
        rows: tuple[Cells | None, Cells | None] = vars(self).get("_rows", (None, None))
        return rows


class Inputs:
    """Cells at their default are left out, so a column that a later version adds changes nothing here."""

    def __init__(self, text: TextTables) -> None:
        settings = {row[0]: row[1] for row in text.get("settings", [])[1:]}
        self.tables = {SETTINGS.name: _rows(SETTINGS, [list(settings), list(settings.values())])}
        self.tables |= {table.name: _rows(table, text.get(table.name, [[]])) for table in DATA_TABLES}

    def used_by(self, *scenarios: str) -> dict[str, Rows]:
        """A plan does not depend on the scenarios that it was not made for."""
        wanted = {f"scenario {name}" for name in scenarios}
        return self.tables | {
            name: {key: cells for key, cells in self.tables[name].items() if key[0] in wanted}
            for name in (SCENARIOS.name, CHANCES.name)
        }

    def digest(self, *scenarios: str) -> str:
        return digest_of([self._common_digest, sorted(self.used_by(*scenarios)[SCENARIOS.name].items())])

    @cached_property
    def _common_digest(self) -> str:
        return digest_of({name: sorted(rows.items()) for name, rows in self.used_by().items() if rows})


def _rows(table: Table, text: Grid) -> Rows:
    header, *data = text
    defaults = {name: _default(table, name) for name in header}
    # In a table with no key, the rows that agree on the required columns of their group are numbered.
    naming = table.key or [name for name in table.grouped_by if table.by_name[name].required]
    row_word = "order" if table is OPEN_ORDERS else "row"
    rows: Rows = {}
    counts: Counter[object] = Counter()
    for values in data:
        cells = {name: value for name, value in zip(header, values, strict=True) if value != defaults[name]}
        key = tuple(f"{name} {cells.pop(name)}" for name in naming if name in cells)
        if table.grouped_by:
            counts[key] += 1
            key += (f"{row_word} {counts[key]}",)
        rows[key] = cells
    return rows


def _default(table: Table, column: str) -> str:
    is_risk_type = table is CRITERIA and column not in table.by_name
    return "0" if is_risk_type else cell_text(table.by_name[column].default)


def differences(before: Inputs, after: Inputs, *scenarios: str) -> Iterator[Difference]:
    """Each row that was added or removed, and each cell that changed. Of the scenarios, only those named count."""
    old_tables = before.used_by(*scenarios)
    new_tables = after.used_by(*scenarios)
    for table in (SETTINGS, *DATA_TABLES):
        old = old_tables[table.name]
        new = new_tables[table.name]
        for key in old | new:
            if old.get(key) == new.get(key):
                continue
            rows = (_with_key(table, key, old.get(key)), _with_key(table, key, new.get(key)))
            if key not in old or key not in new:
                whole = (_whole(old.get(key)), _whole(new.get(key)))
                yield Difference(table.name, ", ".join(key), "", *whole).with_rows(*rows)
            else:
                for column in old[key] | new[key]:
                    default = _default(table, column)
                    was = old[key].get(column, default) or "blank"
                    now = new[key].get(column, default) or "blank"
                    if was != now:
                        yield Difference(table.name, ", ".join(key), column, was, now).with_rows(*rows)


def _with_key(table: Table, key: tuple[str, ...], cells: dict[str, str] | None) -> dict[str, str] | None:
    if cells is None:
        return None
    # In a table with no key, the last of the words is the row's number.
    words = key[:-1] if table.grouped_by else key
    return dict(word.split(" ", 1) for word in words) | cells


def changed_rows(before: TextTables, after: TextTables, *scenarios: str) -> list[Difference]:
    """The differences that bear on a plan, which a scenario's chance does not.

    A table that one side lacks is empty. Equal rows are passed over first, so few changes are quick.
    """
    old_rows: TextTables = {}
    new_rows: TextTables = {}
    for name, table in TABLES.items():
        old = before.get(name) or empty_table(name)
        new = after.get(name) or empty_table(name)
        old, new = _without_common_rows(table, old, new)
        old, new = _without_common_rows(table, _in_one_form(table, old), _in_one_form(table, new))
        old_rows[name] = old
        new_rows[name] = new
    found = differences(Inputs(old_rows), Inputs(new_rows), *scenarios)
    return [each for each in found if each.table != CHANCES.name]


def _without_common_rows(table: Table, old: Grid, new: Grid) -> tuple[Grid, Grid]:
    """Rows with no key are known by their place, and rows under other headings cannot be compared as they stand."""
    if not table.key or old[0] != new[0]:
        return old, new
    common = set(map(tuple, old[1:])) & set(map(tuple, new[1:]))

    def others(text: Grid) -> Grid:
        header, *rows = text
        return [header, *(row for row in rows if tuple(row) not in common)]

    return others(old), others(new)


def _in_one_form(table: Table, text: Grid) -> Grid:
    """The cells as a validated case spells them, so that 1.50 and 1.5 do not differ."""

    @cache
    def plain(name: str, cell: str) -> str:
        if (column := table.by_name.get(name)) is None:
            return cell
        try:
            return cell_text(column.read(cell) if cell else column.default)
        except CellError:
            return cell

    header, *rows = text
    if table is SETTINGS:
        return [header, *([key, plain(key, value)] for key, value in rows)]
    return [header, *(list(map(plain, header, row)) for row in rows)]


def _whole(cells: dict[str, str] | None) -> str:
    if cells is None:
        return "no row"
    return ", ".join(f"{name} {value}" for name, value in cells.items()) or "a row"
