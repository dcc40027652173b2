import zipfile
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from optimizer.problem import Offer
from procurement.casefile import CaseError, load_case
from procurement.casefile.case import sheets_of
from procurement.casefile.conversion import build_problem
from procurement.casefile.validation import validate
from procurement.periods import Calendar
from procurement.wording import fill_rate, money, proof
from tests.support.cases import SMALL, case_folder, write_case


@pytest.fixture
def clean(tmp_path):
    return load_case(write_case(tmp_path / "clean"))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", ",,\n,,\n\n"),
        lambda text: text.replace("unit_price", "Unit Price").replace("supplier,", "SUPPLIER,"),
    ],
)
def test_usual_ways_of_saving_give_the_same_case(tmp_path, clean, save):
    assert load_case(write_case(tmp_path, **{name: save(text) for name, text in SMALL.items()})) == clean


def test_a_zip_with_a_top_folder(tmp_path, clean):
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        for name, text in SMALL.items():
            archive.writestr(f"case/{name}.csv", text)
            archive.writestr(f"__MACOSX/case/._{name}.csv", b"\0")
    assert load_case(tmp_path / "case.zip") == clean


def test_a_workbook(tmp_path, clean):
    with xlsxwriter.Workbook(tmp_path / "case.xlsx", {"strings_to_numbers": True}) as workbook:
        for name, text in SMALL.items():
            sheet = workbook.add_worksheet(name.capitalize())
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    assert load_case(tmp_path / "case.xlsx") == clean


@pytest.mark.parametrize(
    ("name", "problem"), [("a.zip", "cannot be read"), ("a.xlsx", "cannot be read"), ("a.csv", "a case is a folder")]
)
def test_a_file_that_is_no_case(tmp_path, name, problem):
    (tmp_path / name).write_text("hello")
    with pytest.raises(CaseError, match=problem):
        load_case(tmp_path / name)


def test_codes_stay_text(tmp_path):
    case = load_case(write_case(tmp_path, suppliers="supplier\nA\nB\n007\n7\nNA\n1E5"))
    assert list(build_problem(case).suppliers) == ["A", "B", "007", "7", "NA", "1E5"]


def test_a_period_row_replaces_only_the_cells_that_it_fills_in(tmp_path):
    offers = "product,supplier,period,unit_price,order_cost,capacity\nMASK,A,2,,0,7\nMASK,A,,10,20,50\nMASK,B,2,8,,"
    found = build_problem(load_case(write_case(tmp_path, offers=offers))).products["MASK"].offers
    assert found["A"] == (Offer(Decimal(10), order_cost=Decimal(20), capacity=50), Offer(Decimal(10), capacity=7))
    assert found["B"] == (None, Offer(Decimal(8)))


def test_a_period_takes_its_own_figures_then_those_of_its_product(tmp_path):
    demand = "product,period,mean,holding_cost,service_level\nMASK,1,5,0,0.8\nMASK,3,5,,"
    periods = build_problem(load_case(write_case(tmp_path, demand=demand))).products["MASK"].demand
    found = [(each.mean, each.holding_cost, str(each.service_level)) for each in periods]
    assert found == [(5, 0, "0.8"), (0, 1, "0.95"), (5, 1, "0.95")]


def test_a_formulas_noise_is_not_taken_for_decimals(tmp_path):
    case = load_case(write_case(tmp_path, offers="product,supplier,unit_price\nMASK,A,0.30000000000000004"))
    assert case.tables["offers"][0]["unit_price"] == Decimal("0.3")


def test_the_text_form_reads_back_the_same():
    case = load_case(case_folder("ppe-hospital"))
    assert validate(sheets_of(case.to_text())) == case


@pytest.mark.parametrize(
    ("calendar", "labels"),
    [
        (Calendar("week"), ["Week 1", "Week 2"]),
        (Calendar("month", date(2026, 12, 31)), ["Dec 2026", "Jan 2027"]),
        (Calendar("quarter", date(2026, 8, 1)), ["Aug–Oct 2026", "Nov 2026–Jan 2027"]),
        (Calendar("week", date(2026, 12, 28)), ["28 Dec 2026", "4 Jan 2027"]),
    ],
)
def test_periods_in_a_buyers_words(calendar, labels):
    assert calendar.labels(2) == labels


def test_figures_are_never_rounded_in_the_plans_favour():
    assert fill_rate(1_000_000, 1) == "99.9%"
    assert proof("optimal", 1e-15) == proof("optimal", 0.0001) == "Proven within 0.01% of the best plan"
    assert proof("feasible", 0.01231) == "Not proven best: a plan up to 1.24% cheaper may exist"
    assert money(Decimal("1234.565"), "EUR") == "EUR 1,234.57"
