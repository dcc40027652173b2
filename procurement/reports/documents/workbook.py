import io
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from optimizer.errors import BadInput
from procurement.casefile.writing import ACCENT, WORKSHEET_ROWS, new_workbook, write_cell
from procurement.reports.documents.content import Document
from procurement.reports.documents.tables import FIGURES, Table

NUMBER_FORMATS = {
    "units": "#,##0",
    "price": "#,##0.00####",
    "money": "#,##0.00",
    "date": "d mmm yyyy",
    "percent": "0.0%",
    "fill": "0.00%",
}
WIDTHS = {"name": 36, "prose": 90, "text": 22, "range": 26, "period": 14, "kind": 22, "money": 18}


def plan_workbook(document: Document) -> bytes:
    """Write a plan as an .xlsx workbook: a summary, and then its orders, shortages, cut lines and stock.

    Args:
        document: The plan, with its case and its record.
    """
    facts = [*document.facts, *(("Warning", text) for text in document.warnings)]
    summary = [document.approvals, document.costs, document.suppliers, document.unpaid_costs]
    return tables_workbook(
        document.record.title,
        facts,
        summary,
        [document.orders, document.shortages, document.substitutions, document.cut, document.stock],
    )


def tables_workbook(
    title: str, facts: Sequence[tuple[str, str]], summary: Sequence[Table], tables: Sequence[Table]
) -> bytes:
    """Write an .xlsx workbook that begins with a summary sheet.

    Args:
        title: The heading of the summary sheet.
        facts: The labels and values below that heading.
        summary: Small tables for the summary sheet.
        tables: Each gets a sheet of its own. An empty table is left out, unless it is the first.

    Raises:
        BadInput: A table has more rows than a worksheet can hold.
    """
    target = io.BytesIO()
    with new_workbook(target) as workbook:
        writer = _Writer(workbook)
        writer.summary(title, facts, summary)
        for table in tables:
            if table.rows or table is tables[0]:
                writer.sheet(table)
    return target.getvalue()


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        heading = {"bold": True, "font_color": "white", "bg_color": ACCENT}
        self.text_heading = workbook.add_format(heading | {"align": "left"})
        self.figure_heading = workbook.add_format(heading | {"align": "right"})
        self.styles = {kind: workbook.add_format({"num_format": text}) for kind, text in NUMBER_FORMATS.items()}
        self.bold = workbook.add_format({"bold": True})

    def summary(self, title: str, facts: Sequence[tuple[str, str]], tables: Sequence[Table]) -> None:
        sheet = self.workbook.add_worksheet("Summary")
        sheet.set_column(0, 0, 36)
        sheet.set_column(1, 3, 24)
        sheet.fit_to_pages(1, 0)
        write_cell(sheet, 0, 0, title, self.workbook.add_format({"bold": True, "font_size": 14}))
        row = 2
        for label, value in facts:
            write_cell(sheet, row, 0, label, self.bold)
            write_cell(sheet, row, 1, value)
            row += 1
        for table in tables:
            if table.rows:
                self._table(sheet, table, row + 1)
                row += len(table.rows) + 2

    def sheet(self, table: Table) -> None:
        if len(table.rows) >= WORKSHEET_ROWS:
            raise BadInput([f"{table.title}: there are more rows than a worksheet can hold. Take the CSV or the JSON."])
        sheet = self.workbook.add_worksheet(re.sub(r" \(.*", "", table.title))
        for column, (heading, kind) in enumerate(table.columns.items()):
            sheet.set_column(column, column, max(WIDTHS.get(kind, 12), len(heading) + 4))
        self._table(sheet, table, 0)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
        sheet.set_landscape()
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)

    def _table(self, sheet: Any, table: Table, top: int) -> None:
        kinds = list(table.columns.values())
        for column, (heading, kind) in enumerate(table.columns.items()):
            write_cell(sheet, top, column, heading, self.figure_heading if kind in FIGURES else self.text_heading)
        for row, values in enumerate(table.rows, top + 1):
            for column, value in enumerate(values):
                # A figure must be a number here, to be added up, even where a cell cannot keep all of its digits.
                figure = float(value) if isinstance(value, Decimal) else value
                write_cell(sheet, row, column, None if figure == "" else figure, self.styles.get(kinds[column]))
