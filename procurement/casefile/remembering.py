"""Read a sheet in the way that the last one with its layout was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from procurement.casefile.case import digest_of
from procurement.casefile.column_map import ColumnMap, mappable_columns, row_spans
from procurement.casefile.errors import Report, quoted
from procurement.casefile.heading_rows import NEARLY_FULL, ROWS_SEARCHED, is_period, tidied
from procurement.casefile.matching import suggested
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.sheets import Grid

MAX_SKIPPED = 200


@dataclass(frozen=True)
class Layout:
    columns: ColumnMap
    # As `SheetInfo.digest`.
    digest: str
    # All of that sheet's headings but its periods, which change from month to month.
    seen: list[str] = field(default_factory=list)
    # As `SheetInfo.skipped`. The next file's rows have other numbers, so a row is known by its cells.
    skipped: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, sheet: SheetInfo, columns: ColumnMap) -> "Layout":
        return cls(replace(columns, skip_rows=""), sheet.digest, _lasting(sheet.headings), sheet.skipped)


def skipped_rows(grid: Grid, columns: ColumnMap) -> list[str]:
    spans = row_spans(columns.skip_rows)
    rows = (cells for number, cells in (grid.rows if spans else ()) if any(number in span for span in spans))
    return [digest_of(list(cells)) for cells, _ in zip(rows, range(MAX_SKIPPED), strict=False)]


def recalled(grid: Grid, sheet: SheetInfo, layouts: Sequence[Layout]) -> tuple[SheetInfo, Layout] | None:
    """The sheet, perhaps with other headings, and the layout that is most like it. The latest layout comes first."""
    fitting = []
    for layout in layouts:
        seen_as = sheet if layout.columns.heading_row is None else _under_headings(grid, layout)
        if seen_as and _likeness(seen_as, layout) >= NEARLY_FULL:
            fitting.append((seen_as, layout))
    return max(fitting, key=lambda found: _likeness(*found), default=None)


def adapted(grid: Grid, sheet: SheetInfo, layout: Layout, report: Report) -> ColumnMap:
    """The remembered choices for this sheet. The report is told of what has changed."""
    columns = layout.columns
    report.note(sheet.label, "it is read like the last sheet with these headings.")
    new = [heading for heading in _lasting(sheet.headings) if layout.seen and heading not in layout.seen]
    guessed = {heading: name for name, heading in suggested(sheet, columns.table).headings.items()}
    for heading in new:
        name = guessed.get(heading)
        fate = "It is not read"
        if name and name not in columns.headings:
            columns = replace(columns, headings=columns.headings | {name: heading})
            fate = f"It is read as {quoted(mappable_columns(columns.table)[name].title)}"
        report.warn(sheet.label, f"the column {quoted(heading)} is new since the last sheet like this. {fate}.")
    skipped = set(layout.skipped)
    numbers = [str(number) for number, cells in (grid.rows if skipped else ()) if digest_of(list(cells)) in skipped]
    heading_row = columns.heading_row and sheet.heading_row
    return replace(columns, heading_row=heading_row, skip_rows=", ".join(numbers))


def _lasting(headings: Sequence[str]) -> list[str]:
    return [heading for heading in headings if not is_period(heading)]


def _under_headings(grid: Grid, layout: Layout) -> SheetInfo | None:
    """The user chose the row of headings, and this file's title may be longer or shorter."""
    wanted = set(layout.columns.headings.values())
    for number, cells in grid.rows[: ROWS_SEARCHED + (layout.columns.heading_row or 0)]:
        if isinstance(number, int) and wanted <= set(tidied(cells)):
            return SheetInfo.of(grid, number)
    return None


def _likeness(sheet: SheetInfo, layout: Layout) -> float:
    """1 for the same headings. Less where columns have come or gone, and 0 if one that was read has gone."""
    if sheet.digest == layout.digest:
        return 1
    read = {*layout.columns.headings.values(), *(each.heading for each in layout.columns.filters)}
    headings = set(_lasting(sheet.headings))
    has_periods = len(headings) < len(sheet.headings)
    if not layout.seen or not read <= set(sheet.headings) or (len(read) < 3 and not has_periods):
        return 0
    return 0.999 * len(headings & set(layout.seen)) / max(len(layout.seen), len(headings) - 1)
