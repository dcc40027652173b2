"""The memory that it takes to read, or to refuse, small workbooks whose cells lie far apart or repeat."""

import io
import sys
import tempfile
import zipfile
from pathlib import Path

import xlsxwriter

from benchmarks.measuring import measure, verdict

MAX_MB = 300
ROWS = (("product", "period", "quantity"), ("MASK", 1, 5))
READ = "import sys; from procurement.cli.main import main; main(['forecast', sys.argv[1], '--periods=1'])"


def far_cell(text: str) -> bytes:
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(ROWS):
            sheet.write_row(at, 0, row)
        sheet.write(1_000_000, 28, text)
    return data.getvalue()


def repeated_cell() -> bytes:
    """OpenDocument can say in a few bytes that one cell fills a million rows of a thousand columns."""
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    cell = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    body = f'<office:spreadsheet><table:table table:name="Usage">{row}</table:table></office:spreadsheet>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>",
        )
    return data.getvalue()


def main() -> int:
    files = {"far_space.xlsx": far_cell(" "), "far_letter.xlsx": far_cell("x"), "repeated.ods": repeated_cell()}
    targets = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            path = Path(folder, name)
            path.write_bytes(data)
            peak = measure([sys.executable, "-c", READ, str(path)]).peak_mb
            targets[f"{name} ({len(data):,} bytes) in {peak:.0f} MB, of {MAX_MB} at most"] = peak < MAX_MB
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
