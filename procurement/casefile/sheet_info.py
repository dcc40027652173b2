"""What is kept of a grid, to guess from and to show on the form."""

from dataclasses import dataclass, field, replace

from procurement.casefile.case import digest_of
from procurement.casefile.column_map import ColumnMap, file_table
from procurement.casefile.columns import plain_name
from procurement.casefile.furniture import body_of
from procurement.casefile.heading_rows import is_period
from procurement.casefile.mapping import all_headings
from procurement.casefile.records import ITEMS
from procurement.casefile.sheets import Grid
from procurement.casefile.table import Table
from procurement.casefile.tables import DEMAND, TABLES

SAMPLES = 3
ROWS_SAMPLED = 5000


@dataclass(frozen=True)
class SheetInfo:
    label: str
    name: str
    rows: int
    # By heading, its first few values.
    samples: dict[str, list[str]]
    # The headings in their order, which the database does not keep for the keys above.
    headings: list[str]
    heading_row: int = 1
    # The digests of the rows that the user chose to skip, by which the next file's are found.
    skipped: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, grid: Grid, heading_row: int | None = None) -> "SheetInfo":
        top = replace(grid, rows=grid.rows[: ROWS_SAMPLED + (heading_row or 0)])
        body = body_of(top, ColumnMap(ITEMS.name, heading_row=heading_row))
        samples: dict[str, list[str]] = {}
        for at, heading in enumerate(all_headings(top, body)):
            values: dict[str, None] = {}
            for _, cells in body.rows:
                if at < len(cells) and cells[at] and len(values) < SAMPLES:
                    values[str(cells[at])[:40]] = None
            samples.setdefault(str(heading), list(values))
        samples.pop("", None)
        rows = len(body.rows) + len(grid.rows) - len(top.rows)
        number = body.heading_number if isinstance(body.heading_number, int) else 1
        return cls(grid.label, grid.name, rows, samples, list(samples), number)

    @property
    def digest(self) -> str:
        return digest_of(sorted(self.headings))

    @property
    def is_ours(self) -> bool:
        """Named after a table, with the headings that name its rows."""
        if self.name not in TABLES:
            return False
        table = file_table(self.name)
        names = {plain_name(heading) for heading in self.headings}
        if table is DEMAND and any(map(is_period, self.headings)):
            names |= {"period", "mean"}
        return has_key_columns(table, names)


def has_key_columns(table: Table, names: set[str]) -> bool:
    return all(name in names for name in table.key_columns if table.by_name[name].required)
