"""Exports of usage, as systems and spreadsheets write them. Each holds the same four months of one product."""

import io
import zipfile
from datetime import date

import pytest

from procurement.cli.main import main
from tests.support.hospital import workbook

MONTHS = [(2025, 11, 1100), (2025, 12, 1200), (2026, 1, 900), (2026, 2, 1300)]
HEAD = ("product", "period", "quantity")
ROWS = [("G", f"{year}-{month:02}", units) for year, month, units in MONTHS]


def lines(head, pattern, *more):
    rows = [pattern.format(date(year, month, 1), units) for year, month, units in MONTHS]
    return "\n".join([head, *rows, *more])


CLEAN = lines("product,period,quantity", "G,{:%Y-%m},{}")


def zipped(**files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def with_an_unseen_row(hidden):
    def fill(book, sheet):
        for at, row in enumerate([HEAD, *ROWS]):
            sheet.write_row(at, 0, row)
        sheet.write_row(5, 0, ("G", "2026-02", 7777), None if hidden else book.add_format({"font_strikeout": True}))
        sheet.set_row(5, options={"hidden": hidden})

    return workbook(Usage=fill)


def opendocument():
    def cell(value):
        kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEAD, *ROWS])
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    table = f'<office:spreadsheet><table:table table:name="Usage">{rows}</table:table></office:spreadsheet>'
    content = f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>"
    files = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    return zipped(**files, **{"META-INF/manifest.xml": "<manifest/>"})


DAILY = [("G", f"{year}-{month:02}-{day}", units // 2) for year, month, units in MONTHS for day in ("01", "28")]
CSV_DAILY = [",".join(map(str, row)) for row in [HEAD, *DAILY]]
PAGE = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in [HEAD, *ROWS])
# By a file's name: its content, and words that must be said of it.
FILES = {
    "twice.csv": (CLEAN + "\n" + CLEAN.partition("\n")[2], "rows 6 to 9 are not read: a copy"),
    "summary.xlsx": (workbook(Issues=[HEAD, *DAILY], Summary=[HEAD, *ROWS]), 'the same use is in sheet "Issues"'),
    "overlap.zip": (
        zipped(**{"a.csv": "\n".join(CSV_DAILY[:7]), "b.csv": "\n".join([CSV_DAILY[0], *CSV_DAILY[3:]])}),
        "the same use is in b.csv",
    ),
    "two years.xlsx": (workbook(Old=[HEAD, *ROWS[:2]], New=[HEAD, *ROWS[2:]]), ""),
    "kinds.csv": (
        lines("Item,Month,Type,Qty", "G,{:%Y-%m},Issue,{}", "G,2026-01,Receipt,5000", "G,2026-01,Write-off,3"),
        '"Type" is "Receipt"',
    ),
    "units.csv": (
        lines("Item,Month,Qty,UOM", "G,{:%Y-%m},{},EA").replace("1200,EA", "12,BX/100"),
        'one "BX/100" of G is 100',
    ),
    "year.csv": (lines("product,year,period,quantity", "G,{0:%Y},{0.month},{1}"), ""),
    "year above.xlsx": (
        workbook(S=[("product", 2025, "", 2026), ("", 11, 12, 1, 2), ("G", 1100, 1200, 900, 1300)]),
        "",
    ),
    "german.csv": ("Artikel;Nov 2025;Dez 2025;Jän 2026;Feb 2026\nG;1100;1200;900;1300", ""),
    "group.csv": ("Group,Item Code,2025-11,2025-12,2026-01,2026-02\nPPE,G,1100,1200,900,1300", '"Group" is not read'),
    "stock beside.csv": (lines("Item,Month,Stock,Issued", "G,{:%Y-%m},9999,{}"), '"Stock" is not read'),
    "first of month.csv": (lines("product,period,quantity", "G,{:%d/%m/%Y},{}"), ""),
    "thousands.csv": (lines("product,period,quantity", 'G,{:%Y-%m},"{:,}"'), '"1,100" is read as 1100'),
    "report.csv": (
        "Usage report\nFrom:,Nov 2025\n\n"
        + CLEAN.replace("\nG,2026-01", "\nPage 1 of 2\nproduct,period,quantity\nG,2026-01")
        + "\nTotal,,4500",
        "a total",
    ),
    "hidden.xlsx": (with_an_unseen_row(hidden=True), "row 6 is not read: hidden"),
    "struck.xlsx": (with_an_unseen_row(hidden=False), "row 6 is not read: struck out"),
    "page.xls": (f"<html><body><table>{PAGE}</table></body></html>", ""),
    "text.xls": (CLEAN.replace(",", "\t"), ""),
    "open.ods": (opendocument(), ""),
}


@pytest.fixture
def forecast(tmp_path, capsys):
    def run(name, data, *options):
        (file := tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        main(["forecast", str(file), "--periods=2", *options])
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("name", FILES)
def test_the_file_gives_the_clean_result(forecast, name):
    data, words = FILES[name]
    demand, said = forecast(name, data)
    assert demand == forecast("clean.csv", CLEAN).out, said
    assert "G,1,1125," in demand
    assert words in said
    assert "Period 1 starts on 1 Mar 2026" in said


def test_repeated_and_hidden_rows_count_if_the_user_says_so(forecast):
    assert "G,1,2250," in forecast("a.csv", FILES["twice.csv"][0], "--count-repeats").out
    assert "5 rows for 1 product" in forecast("a.xlsx", FILES["hidden.xlsx"][0], "--read-hidden").err


def test_two_wards_may_draw_the_same_on_one_day(forecast):
    rows = ["G,2026-01-02,5", "G,2026-01-02,5", "G,2026-01-30,10"]
    assert "G,1,20," in forecast("a.csv", "\n".join([CSV_DAILY[0], *rows]), "--complete").out


def test_a_number_that_nothing_settles_needs_the_option(forecast):
    text = 'product,period,quantity\nG,1,"1,200"\nG,2,"1,200"'
    assert "could be 1200 or 1.200" in forecast("a.csv", text).err
    assert "G,1,1200," in forecast("a.csv", text, "--decimal-mark=.").out


def test_days_and_months_that_a_spreadsheet_swapped_are_swapped_back(forecast):
    rows = []
    for month in range(1, 7):
        rows += [("G", date(2025, day, month), month) for day in (2, 9)]
        rows += [("G", f"{day}/{month:02}/2025", month) for day in (16, 28)]
    mended = forecast("a.xlsx", workbook(Usage=[HEAD, *rows]))
    clean = "\n".join([CSV_DAILY[0], *(f"G,2025-{month:02},{4 * month}" for month in range(1, 7))])
    assert mended.out == forecast("b.csv", clean).out
    assert "swapped back" in mended.err


def test_a_code_keeps_the_zeros_that_its_format_shows(forecast):
    def fill(book, sheet):
        sheet.write_row(0, 0, HEAD)
        sheet.write_row(1, 1, (1, 5))
        sheet.write(1, 0, 123, book.add_format({"num_format": "000000"}))

    assert "000123,1,5," in forecast("a.xlsx", workbook(Usage=fill)).out


def test_codes_that_a_spreadsheet_has_cut_short_are_refused(forecast):
    demand, said = forecast("a.csv", CLEAN.replace("G,", "1.03807E+13,"))
    assert (demand, "a spreadsheet has cut short" in said) == ("", True)


def test_receipts_that_nothing_tells_from_returns_are_refused(forecast):
    rows = [f"G,{period},{units}" for period in range(1, 7) for units in (-100, 110)]
    assert "as receipts would be" in forecast("a.csv", "\n".join([CSV_DAILY[0], *rows])).err
