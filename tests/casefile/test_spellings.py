"""Files as people save them give the same case as a clean one, or say what is ambiguous."""

import io
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
import xlsxwriter

from procurement.casefile import CaseError, limits, load_case
from tests.support.cases import SMALL, write_case

DATED = "key,value\ncurrency,EUR\nemergency_markup,0.5\nstart_date,2027-03-01"


@pytest.fixture
def read(tmp_path):
    folders = (tmp_path / str(number) for number in range(100))
    return lambda **tables: load_case(write_case(next(folders), **tables))


@pytest.fixture
def refusal(read):
    def problems(**tables):
        with pytest.raises(CaseError) as error:
            read(**tables)
        return "\n".join(error.value.problems)

    return problems


def offers(*prices, delimiter=";", capacity=""):
    rows = [(pair, price, capacity) for pair, price in zip(("MASK,A", "MASK,B", "GOWN,A"), prices, strict=False)]
    lines = [("product", "supplier", "unit_price", "capacity"), *((*pair.split(","), *rest) for pair, *rest in rows)]
    return "\n".join(delimiter.join(f'"{cell}"' for cell in line) for line in lines)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1234,5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1 234,50", "1234.5"),
        ("1\u202f234\u00a0567", "1234567"),
        ("1'234.5", "1234.5"),
        ("12,34,567.5", "1234567.5"),
        ("₹ 1,23,456", "123456"),
        ("1,234,567", "1234567"),
        ("1.234.567", "1234567"),
        ("0,125", "0.125"),
        ("€ 12,50", "12.5"),
        ("12.50€", "12.5"),
        ("$12", "12"),
        ("Rs. 12.5", "12.5"),
        ("12,5 EUR", "12.5"),
        ("1,5E+03", "1500"),
    ],
)
def test_a_number_that_can_mean_one_thing(read, written, value):
    assert read(offers=offers(written)).tables["offers"][0]["unit_price"] == Decimal(value)


@pytest.mark.parametrize(
    ("table", "value"),
    [
        (offers("1,234", "2,5"), "1.234"),
        (offers("1,234", "2.5"), "1234"),
        (offers("1.234", "2,5"), "1234"),
        (offers("1.234", "2.5"), "1.234"),
        (offers("1,234", "2.5", delimiter=","), "1234"),
        (offers("1.234", delimiter=","), "1.234"),
        (offers("1.234", capacity="2.500"), "1234"),
    ],
)
def test_the_rest_of_the_file_settles_an_ambiguous_number(read, table, value):
    assert read(offers=table).tables["offers"][0]["unit_price"] == Decimal(value)


def test_another_file_of_the_same_kind_settles_it_too(read):
    case = read(offers=offers("1,234"), demand="product;period;mean\nMASK;1;2,5")
    assert case.tables["offers"][0]["unit_price"] == Decimal("1.234")


@pytest.mark.parametrize(
    "table", [offers("1,234"), offers("1.234"), offers("1,234", delimiter=","), offers("1,234", "2,5", "2.5")]
)
def test_a_number_that_nothing_settles_is_refused(refusal, table):
    assert "could be 1234 or 1.234, and nothing else settles which" in refusal(offers=table)


@pytest.mark.parametrize("written", ["1,2,3", "12,34.5", "1.2.3", "12 34", "1,234,56", "10 BOX", "€5$", "5%"])
def test_what_is_no_price_is_refused(refusal, written):
    assert f'row 2, unit_price: "{written}" is' in refusal(offers=offers(written))


def test_currencies_are_never_mixed_or_silently_converted(read, refusal):
    assert "row 3, unit_price: is in $, but offers.csv, row 2, unit_price is in EUR" in refusal(
        offers=offers("€1", "$2")
    )
    assert "is in $, and is taken as EUR" in read(offers=offers("$1", "2 USD")).warnings[0]
    assert read(offers=offers("€1", "2 EUR")).warnings == ()


def test_percentages(read, refusal):
    case = read(settings="key;value\nservice_level;97,5 %\nemergency_markup;30%")
    assert (case.settings["service_level"], case.settings["emergency_markup"]) == (Decimal("0.975"), Decimal("0.3"))
    assert "For a percentage, write 95%." in refusal(settings="key,value\nservice_level,95")


@pytest.mark.parametrize(
    "written",
    [
        *[
            "2027-03-31",
            "2027/3/31",
            "31/03/2027",
            "3/31/2027",
            "31.03.2027",
            "31-Mar-27",
            "20270331",
            "2027-03-31T00:00:00",
        ],
        *["31 March 2027", "March 31st, 2027", "3/31/2027 12:00:00 AM"],
    ],
)
def test_spellings_of_a_date(read, written):
    assert read(settings=f'key,value\nstart_date,"{written}"').settings["start_date"] == date(2027, 3, 31)


def test_another_date_settles_which_comes_first(read, refusal):
    settings = "key,value\nstart_date,03/04/2027"
    assert "could be 3 April or 4 March" in refusal(settings=settings)
    for later, start in (("25/04/2027", date(2027, 4, 3)), ("04/25/2027", date(2027, 3, 4))):
        assert read(settings=settings, demand=f"product,period,mean\nMASK,{later},1").settings["start_date"] == start


@pytest.mark.parametrize(
    "months",
    [
        "2027-03;2027-04",
        "Mar 2027;April 2027",
        "Mar-27;Apr-27",
        "03/2027;04/2027",
        "2027-03-01;2027-04-30",
        "202703;202704",
        "Month 1;P2",
    ],
)
def test_months_as_periods_in_rows_and_in_columns(read, months):
    first, second = months.split(";")
    long = f"product,period,mean\nMASK,{first},100\nMASK,{second},50\nGOWN,{second},10"
    wide = f"Usage forecast\nProduct,{first},{second}\nMASK,100,50\nGOWN,,10"
    assert read(settings=DATED, demand=long) == read(settings=DATED, demand=wide) == read(settings=DATED)


@pytest.mark.parametrize(
    ("settings", "demand", "problem"),
    [
        (SMALL["settings"], "product,Mar 2027\nMASK,1", "needs the setting start_date"),
        (DATED, "product,Feb 2027\nMASK,1", "is before the start date, 1 Mar 2027"),
        (
            f"{DATED}\nperiod_length,week",
            "product,Mar 2027\nMASK,1",
            "is a month, but the setting period_length is week",
        ),
        (DATED, "product,period,mean\nMASK,27-03-01,1", "is not a number"),
        (f"{DATED}\nperiod_length,quarter", "product,Q1\nMASK,1", "the plan's quarter or the year's"),
        (DATED, "product,Week 1\nMASK,1", "is a week, but the setting period_length is month"),
        (DATED, "product,1,Mar 2027\nMASK,1,2", 'row 2 under Mar 2027, product and period: "MASK", "1" is a duplicate'),
        (DATED, "product,1,2\nMASK,1,x", 'row 2 under 2, mean: "x" is not a number'),
    ],
)
def test_a_period_that_cannot_be_placed(refusal, settings, demand, problem):
    assert problem in refusal(settings=settings, demand=demand)


def test_months_with_no_year_follow_the_start_date_with_a_warning(read):
    case = read(settings=DATED, demand="product,Mar,Feb,Total\nMASK,1,2,3")
    assert [(row["period"], row["mean"]) for row in case.tables["demand"]] == [(1, 1), (12, 2)]
    assert ['"Total" is unknown' in case.warnings[0], "from March 2027 on" in case.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: f"Ward 4, stock list\nPrinted on Monday\n\n{text}",
        lambda text: f"Ward 4;;\n;;\n{text.replace(',', ';')}",
        lambda text: "\n".join(f",{line.replace(',', ',,', 1)}" for line in text.splitlines()),
        lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
        lambda text: f"Hospital X,Supplier,Acme,Currency,EUR\n{text}",
        lambda text: f"sep=;\n{text.replace(',', ';')}",
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
    ],
)
def test_titles_empty_columns_and_other_orders(read, save):
    found, clean = read(**{name: save(text) for name, text in SMALL.items()}), read()
    assert (found.settings, found.tables, found.warnings) == (clean.settings, clean.tables, ())


@pytest.mark.parametrize(
    ("name", "encoding", "warns"),
    [
        ("Müller & Söhne €", "cp1252", False),
        ("Hôpital Sainte-Thérèse", "cp1252", True),
        ("Zakłady Łódzkie Spółka Żywiec", "cp1250", True),
        ("Zdravotnické potřeby Česká Třebová", "cp1250", True),
        ("Sağlık Ürünleri", "cp1254", True),
        ("10×10cm² Ø5 Nº 5 1ªqual", "cp1252", True),
        ("Медицинская техника и оборудование", "cp1251", True),
        ("Ιατρικός εξοπλισμός νοσοκομείου", "cp1253", True),
    ],
)
def test_windows_code_pages(read, name, encoding, warns):
    case = read(suppliers=f"supplier,name\nA,{name}\nB,Beta".encode(encoding))
    assert case.tables["suppliers"][0]["name"] == name
    assert [encoding in warning and name in warning for warning in case.warnings] == [True] * warns


def test_a_day_with_no_year_is_not_taken_for_a_month_with_one(read):
    case = read(settings=DATED.replace("03-01", "01-15"), demand="product,31-Jan,10-Mar,15-Mar\nMASK,1,2,3")
    assert [row["period"] for row in case.tables["demand"]] == [1, 2, 3]


def test_a_quotation_mark_that_swallows_rows_gets_a_warning(read):
    case = read(suppliers='supplier,name,risk\nA,Alpha,0\nB,Beta,0\nC,"Gauze,0\nD,x,0\nE,Tape 4",0')
    assert "row 4: a cell seems to hold whole rows" in case.warnings[0]


def test_ticks_codes_and_sums(read):
    case = read(criteria="criterion,disruption,delays\nQuality,x,Yes", suppliers='supplier\nA\nB\n="007"\nTotal')
    assert case.tables["criteria"] == read().tables["criteria"]
    assert [row["supplier"] for row in case.tables["suppliers"]] == ["A", "B", "007", "Total"]
    assert "If this row is a sum, remove it" in case.warnings[0]


def workbook(path, fill):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True, "default_date_format": "mmm-yy"}) as book:
        sheets = {name: book.add_worksheet(name) for name in SMALL}
        for name, text in (SMALL | {"settings": DATED}).items():
            for number, line in enumerate(text.splitlines()):
                sheets[name].write_row(number, 0, line.split(","))
        fill(sheets)
    return path


def test_merged_cells_hold_for_their_rows_and_a_bare_formula_is_refused(tmp_path):
    book = openpyxl.load_workbook(file := workbook(tmp_path / "case.xlsx", lambda sheets: None))
    book["offers"].merge_cells("E2:E3")
    book.create_sheet("Scratch")["A1"] = "#N/A"
    book.save(file)
    assert [row["capacity"] for row in load_case(file).tables["offers"]] == [50, 50, 100]
    book["offers"]["E4"] = "=25*2"
    book.save(file)
    with pytest.raises(CaseError, match="row 4, capacity: holds #NOT CALCULATED"):
        load_case(file)


def test_a_worksheets_numbers_and_dates_are_not_ambiguous(tmp_path):
    def fill(sheets):
        sheets["offers"].write_number(1, 2, 1.234)
        sheets["offers"].write_string(2, 2, "2,5")
        sheets["demand"].write_datetime(2, 1, date(2027, 5, 1))

    case = load_case(workbook(tmp_path / "case.xlsx", fill))
    assert [row["unit_price"] for row in case.tables["offers"][:2]] == [Decimal("1.234"), Decimal("2.5")]
    assert case.tables["demand"][1]["period"] == 3


@pytest.mark.parametrize(
    ("fill", "problem"),
    [
        (lambda sheets: sheets["offers"].write_formula(1, 4, "=NA()", None, "#N/A"), "row 2, capacity: holds #ERROR"),
        (lambda sheets: sheets["offers"].write(1_000_000, 16_000, "x"), 'row 1000001.*"x" has no heading'),
    ],
)
def test_a_workbook_that_would_mislead_or_exhaust_the_reader(tmp_path, fill, problem):
    with pytest.raises(CaseError, match=problem):
        load_case(workbook(tmp_path / "case.xlsx", fill))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_OFFER_PERIODS", "MAX_FILES"])
def test_each_limit_refuses_with_its_figure(refusal, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    assert "and the limit is" in refusal()


def test_a_zip_is_not_unpacked_beyond_the_limit(tmp_path, monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("demand.csv", b"0" * 3 * 2**20)
    (tmp_path / "case.zip").write_bytes(packed.getvalue())
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(CaseError, match="it unpacks to 3 MB, and the limit is 1 MB"):
        load_case(tmp_path / "case.zip")
