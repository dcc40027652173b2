"""A case that is exported reads back the same."""

import io
import string
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from procurement.casefile import load_case
from procurement.casefile.case import cell_text
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import Report
from procurement.casefile.layout import by_name
from procurement.casefile.reading import File, read_grids
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import CRITERIA, DATA_TABLES, TABLES
from procurement.casefile.validation import validate
from procurement.casefile.writing import blank_case, case_workbook, case_zip
from tests.support.cases import case_folder

AWKWARD = [
    "007",
    "7",
    "NA",
    "1E5",
    "=1+1",
    "'=1",
    "''@x",
    '="7"',
    "-5",
    "1,234",
    "a;b",
    'say "x"',
    "_x0041_",
    "<r>&</r>",
]
AWKWARD += [
    "TRUE",
    "2027-01-01",
    "product",
    "supplier",
    "https://example.org",
    "口罩",
    "كمامة",
    "मास्क",
    "{=A1}",
    "#N/A",
]
texts = st.sampled_from(AWKWARD) | st.text(string.punctuation + "aé 1Ж😷", min_size=1, max_size=8).map(
    str.strip
).filter(bool)


def decimals(most, places):
    anything = st.integers(0, most * 10**places).map(lambda units: Decimal(units).scaleb(-places))
    return anything | st.sampled_from([Decimal("1.234"), Decimal("0.1")]).filter(lambda value: value <= most)


@st.composite
def cases(draw):
    def codes():
        return draw(st.lists(texts, min_size=1, max_size=3, unique=True))

    def maybe(strategy):
        return cell_text(draw(st.none() | strategy))

    money, measure, share = decimals(10**12, 6), decimals(10**9, 12), decimals(1, 12)
    suppliers, products, criteria = codes(), codes(), codes()
    types = list(
        {plain_name(name): name for name in codes() if plain_name(name) not in ("", *CRITERIA.by_name)}.values()
    )
    pairs = [[product, supplier] for product in products for supplier in suppliers]
    text = {
        table.name: [[column.name for column in table.columns if column.required or column.name in table.key]]
        for table in DATA_TABLES
    }
    text["settings"] = [["key", "value"], ["start_date", maybe(st.dates().map(lambda day: day.replace(2028)))]]
    text["settings"] += [
        ["risk_weight", maybe(decimals(1000, 12))],
        ["currency", maybe(texts.filter(lambda t: len(t) < 10))],
    ]
    text["suppliers"] = [["supplier", "name", "risk"], *([code, maybe(texts), maybe(share)] for code in suppliers)]
    text["products"] = [
        ["product", "shortage_penalty", "volume"],
        *([code, str(draw(money)), maybe(measure)] for code in products),
    ]
    text["demand"] = [["product", "period", "mean"], *([code, "2", str(draw(measure))] for code in products)]
    text["offers"] = [["product", "supplier", "pack_price", "pack_size", "supplier_sku", "lead_time_days"]]
    text["offers"] += [[*pair, str(draw(money)), "3", maybe(texts), maybe(st.integers(0, 90))] for pair in pairs]
    text["criteria"] = [
        ["criterion", "kind", *types],
        *([code, "cost", *(maybe(st.just(1)) for _ in types)] for code in criteria),
    ]
    text["ratings"] = [
        ["supplier", "criterion", "value", "rater"],
        [suppliers[0], criteria[0], str(draw(measure)), maybe(texts)],
    ]
    text["scenarios"] += [[code, "price", str(draw(share))] for code in codes()]
    text["limits"] = [
        ["period", "budget", "storage"],
        *draw(st.sampled_from([[], [["", "5", ""]], [["2", "", "1.234"]]])),
    ]
    text["open_orders"] += [[*pairs[0], "1", "4"]]
    return validate({name: Sheet(name, list(enumerate(rows))) for name, rows in text.items()})


def read_back(name, data):
    report = Report()
    return validate(by_name(read_grids([File(name, data)], report), report), report)


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(cases())
def test_an_export_reads_back_the_same(case):
    assert read_back("case.zip", case_zip(case)) == case
    assert read_back("case.xlsx", case_workbook(case)) == case


@pytest.mark.parametrize("name", ["ppe-hospital", "buying-rules", "shared-limits"])
def test_the_reference_cases_read_back_the_same(name):
    case = load_case(case_folder(name))
    assert read_back("case.zip", case_zip(case)) == read_back("case.xlsx", case_workbook(case, "A remark.")) == case


def test_a_formula_in_a_name_stays_text():
    case = load_case(case_folder("sailco"))
    case.tables["suppliers"][0]["name"] = "=HYPERLINK(1)"
    assert "'=HYPERLINK(1)" in zipfile.ZipFile(io.BytesIO(case_zip(case))).read("suppliers.csv").decode()
    cell = openpyxl.load_workbook(io.BytesIO(case_workbook(case)))["suppliers"]["B2"]
    assert (cell.value, cell.data_type) == ("=HYPERLINK(1)", "s")


def test_the_blank_workbook_explains_itself_and_can_be_read():
    data = case_workbook(blank_case())
    book = openpyxl.load_workbook(io.BytesIO(data))
    assert book.sheetnames[1:] == list(TABLES)
    assert "What one missing unit costs you" in book["products"]["B1"].comment.text
    lists = {
        str(each.sqref)[:2]: each.formula1
        for name in ("suppliers", "offers")
        for each in book[name].data_validations.dataValidation
    }
    assert (lists["E2"], lists["A2"][:14]) == ('"active,suspended"', "products!$A$2:")
    assert book["products"].column_dimensions["A"].number_format == "@"
    assert read_back("blank.xlsx", data) == blank_case()
