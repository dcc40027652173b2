"""A plan to print and sign."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from fpdf import FPDF

from procurement import __version__
from procurement.documents.content import Document
from procurement.documents.fonts import FAMILY, add_fonts
from procurement.documents.tables import FIGURES, Table

# Of one table. A hundred pages are more than anybody signs for line by line.
MOST_ROWS = 3000
LINE = 4.6
ACCENT, MUTED, RULE = (11, 92, 138), (82, 97, 109), (205, 212, 218)
WEIGHTS = {
    "name": 2.6,
    "prose": 6,
    "text": 1.3,
    "period": 1,
    "kind": 2,
    "date": 1.1,
    "units": 0.95,
    "price": 1.05,
    "money": 1.35,
}
LEFT_OUT = ("Supplier code", "Pack size")
# The scripts from here on have letters that join, or run from right to left.
FIRST_SHAPED = "\u0590"
SIGNATURES = ("Name", "Role", "Date", "Signature")


def plan_pdf(document: Document) -> bytes:
    front = [table for table in (document.approvals, document.costs, document.suppliers) if table.rows]
    back = [_narrowed(table) for table in (document.orders, document.shortages, document.cut) if table.rows]
    words = [document.record.title, *document.plan.warnings, *(value for _, value in document.facts)]
    words += [str(cell) for table in front + back for row in (table.columns, *table.rows[:MOST_ROWS]) for cell in row]
    with tempfile.TemporaryDirectory() as folder:
        pdf = _Pages(document, "".join(words), Path(folder))
        pdf.heading(document.record.title, size=18)
        for label, value in document.facts:
            pdf.row([label, value], [35, pdf.epw - 35], ruled=False)
        if document.plan.warnings:
            pdf.heading("Before you rely on this")
        for warning in document.plan.warnings:
            pdf.row([warning], [pdf.epw], ruled=False)
        if pdf.missing:
            pdf.row(["A letter for which no font is installed is shown by its Unicode number."], [pdf.epw], ruled=False)
        for table in front:
            pdf.listing(table, width=pdf.epw * (1 if len(table.columns) > 3 else 0.55))
        pdf.signatures()
        for table in back:
            pdf.listing(table, width=pdf.epw)
        return bytes(pdf.output())


def _narrowed(table: Table) -> Table:
    """Without the columns that a signer can spare, and those that are empty."""
    kept = [
        (at, heading)
        for at, heading in enumerate(table.columns)
        if heading not in LEFT_OUT and any(row[at] not in (None, "") for row in table.rows)
    ]
    rows = [[row[at] for at, _ in kept] for row in table.rows]
    return replace(table, columns={heading: table.columns[heading] for _, heading in kept}, rows=rows)


class _Pages(FPDF):
    def __init__(self, document: Document, text: str, folder: Path) -> None:
        super().__init__(orientation="landscape", format="A4")
        self.missing = add_fonts(self, text, folder)
        self.foot = f"{document.record.title} · Digest {dict(document.facts)['Digest']}"
        self.alias_nb_pages(None)  # type: ignore[arg-type]
        self.set_title(document.record.title)
        self.set_creator(f"Wardplan {__version__}")
        self.set_margins(14, 14)
        self.set_auto_page_break(True, 18)
        self.set_draw_color(*RULE)
        self.set_font(FAMILY, size=8.5)
        self.add_page()

    def footer(self) -> None:
        self.set_y(-12)
        with self.local_context(font_size_pt=7, font_style="", text_color=MUTED):
            self.cell(0, LINE, self._printable(f"Page {self.page_no()} · {self.foot}"))

    def _printable(self, text: str) -> str:
        """Also turns shaping on for just the text that needs it, since it is slow."""
        self.set_text_shaping(not text.isascii() and max(text) >= FIRST_SHAPED)
        return (
            "".join(f"[U+{ord(each):04X}]" if each in self.missing else each for each in text) if self.missing else text
        )

    def heading(self, text: str, size: int = 11) -> None:
        if self.will_page_break(26):
            self.add_page()
        self.ln(4)
        with self.local_context(font_size_pt=size, font_style="B", text_color=ACCENT):
            self.multi_cell(0, size * 0.55, self._printable(text), new_x="LMARGIN", new_y="NEXT")

    def row(
        self,
        cells: Sequence[str],
        widths: Sequence[float],
        sides: Sequence[str] = "",
        *,
        ruled: bool = True,
        on_new_page: Callable[[], None] = lambda: None,
    ) -> None:
        wrapped = [self._wrapped(text, width) for text, width in zip(cells, widths, strict=True)]
        depth = max(map(len, wrapped))
        for index in range(depth):
            # A row stays on one page, unless it is too long for that.
            if self.will_page_break(LINE * (min(depth, 10) if index == 0 else 1)):
                self.add_page()
                on_new_page()
            for lines, width, side in zip(wrapped, widths, sides or "L" * len(cells), strict=True):
                self.cell(width, LINE, self._printable(lines[index]) if index < len(lines) else "", align=side)
                # After a fallback font the library would go on in that one, with the letter codes of its own.
                self.current_font_is_set_on_page = False
            self.ln(LINE)
        if ruled:
            self.line(self.l_margin, self.y, self.l_margin + sum(widths), self.y)

    def _wrapped(self, text: str, width: float) -> list[str]:
        text = self._printable(" ".join(text.split()))
        if self.get_string_width(text) <= width - 2 * self.c_margin:
            return [text]
        return list(map(str, self.multi_cell(width, LINE, text, align="L", dry_run=True, output="LINES")))  # type: ignore[arg-type]

    def listing(self, table: Table, width: float) -> None:
        kinds = list(table.columns.values())
        widths = [width * WEIGHTS[kind] / sum(WEIGHTS[each] for each in kinds) for kind in kinds]
        sides = ["R" if kind in FIGURES else "L" for kind in kinds]

        def headings() -> None:
            self.set_font(style="B")
            self.row(list(table.columns), widths, sides)
            self.set_font(style="")

        self.heading(table.title)
        headings()
        for cells in table.shown_rows(MOST_ROWS):
            self.row(cells, widths, sides, on_new_page=headings)
        if (more := len(table.rows) - MOST_ROWS) > 0:
            self.row([f"{more:,} more rows are in the plan's workbook. The digest and the totals cover them."], [width])

    def signatures(self) -> None:
        if self.will_page_break(42):
            self.add_page()
        self.heading("Signatures")
        step = self.epw / len(SIGNATURES)
        for _ in range(2):
            self.ln(10)
            for place in range(len(SIGNATURES)):
                self.line(self.l_margin + place * step + 1, self.y, self.l_margin + (place + 1) * step - 6, self.y)
            self.row(SIGNATURES, [step] * len(SIGNATURES), ruled=False)
