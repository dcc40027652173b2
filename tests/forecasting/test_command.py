import csv
import io
from datetime import date, timedelta

import pytest

from procurement.casefile import load_case
from procurement.cli.main import main
from procurement.periods import Calendar
from tests.support.cases import write_case


@pytest.fixture
def forecast(tmp_path, capsys):
    def run(text, *options, periods=1):
        (file := tmp_path / "history.csv").write_text(text)
        status = main(["forecast", str(file), f"--periods={periods}", *options])
        output, errors = capsys.readouterr()
        return status, [list(row.values()) for row in csv.DictReader(io.StringIO(output))], errors

    return run


def daily(first, last, only_weekdays=False):
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    return "product,date,quantity\n" + "\n".join(
        f"M,{day},10" for day in days if day.weekday() < 5 or not only_weekdays
    )


@pytest.mark.parametrize(
    "text",
    [
        "product,period,quantity\n007,1,1200\n007,2,1200\n007,3,1200",
        "product,period,quantity\n007,13,1200\n007,11,1200\n007,12,700\n007,12,500",
        "Usage\nProduct;Period;Quantity\n007;Jan 2020;1.200,0\n007;Feb 2020;1.200\n007;Mar 2020;1200",
        "product,period,quantity\n007,01/01/2020,600\n007,31/01/2020,600\n007,15/02/2020,1200\n007,20/03/2020,1200",
        "product,2020-01,2020-02,2020-03,2020-04\n007,,1200,1200,1200",
        "series,product_code,1,2,3\n007,X,1200,1200,1200",
    ],
)
def test_every_layout_gives_the_same_demand(forecast, text):
    assert forecast(text, periods=2)[:2] == (0, [["007", "1", "1200", "0"], ["007", "2", "1200", "0"]])


def test_its_output_is_a_demand_table(tmp_path, capsys):
    (file := tmp_path / "h.csv").write_text("product,1,2,3\nMASK,10,20,33\nGOWN,0,0,0")
    main(["forecast", str(file), "--periods=3"])
    demand = load_case(write_case(tmp_path / "case", demand=capsys.readouterr().out)).tables["demand"]
    assert [row["mean"] for row in demand] == [21] * 3 + [0] * 3


def test_unfinished_periods_at_either_end_are_not_taken_for_a_drop(forecast):
    status, rows, errors = forecast(daily(date(2020, 1, 9), date(2020, 2, 18)), "--period-length=week")
    assert (status, rows) == (0, [["M", "1", "70", "0"]])
    assert ("17 Feb 2020 seems unfinished" in errors, "Period 1 starts on 17 Feb 2020" in errors) == (True, True)


def test_a_month_that_ends_on_a_weekend_is_finished_and_todays_is_not(forecast):
    assert "starts on 1 Jun 2020" in forecast(daily(date(2020, 3, 2), date(2020, 5, 29), only_weekdays=True))[2]
    this_month = date.today().replace(day=1)
    text = f"product,period,quantity\nM,{this_month - timedelta(1):%Y-%m},90\nM,{this_month:%Y-%m},5"
    assert forecast(text)[1][0][2] == "90"


def test_months_to_come_are_left_out_and_named_or_complete_ones_are_not(forecast):
    months = map(Calendar("month", date.today().replace(day=1)).start, range(-2, 4))
    assert forecast(f"product,{','.join(map(str, months))}\nM,100,100,100,7,0,0")[1][0][2] == "100"
    assert forecast("product,2021-02,2021-03\nM,10,30")[1][0][2] == "20"
    assert forecast(daily(date(2020, 12, 1), date(2020, 12, 23)), "--complete")[1][0][2] == "230"


def test_a_month_without_rows_is_no_use_for_one_product_and_a_hole_among_many(forecast):
    def history(products):
        return "product,period,quantity\n" + "\n".join(f"{code},{t},30" for code in products for t in (1, 2, 4, 5))

    assert [forecast(history(products))[1][0][2] for products in ("A", "ABCDE")] == ["24", "30"]


def test_a_stretch_is_left_out_and_a_start_date_is_kept(forecast):
    text = "product,2020-Q1,2020-Q2,2020-Q3,2020-Q4,2021-Q1\nM,5,900,5,5,77"
    options = ["--period-length=quarter", "--leave-out", "2020-04", "2020-06-30", "--start-date=2021-01-01"]
    assert forecast(text, *options)[:2] == (0, [["M", "1", "5", "0"]])


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ("M,1,ten", [], 'row 2, quantity: "ten" is not a number'),
        ("M,1,-4", [], "is negative"),
        ("M,1,4\nM,2020-01,4", [], "mixes numbered periods with dates"),
        ("M,03/04/2020,4", [], "could be 3 April or 4 March"),
        ("M,2020-01,4", ["--period-length=week"], "is a month"),
        ("M,2020-01-01,4\nM,2020-02-01,4\nM,2020-03-01,4", ["--period-length=day"], "whole months"),
        ("M,2020-01-01,4\nM,2020-01-02,4", [], "one whole month"),
        ("M,9999-Q4,4", ["--period-length=quarter"], "not in the years"),
        ("", [], "no rows"),
        ("M,1,4", ["--leave-out", "1", "1"], "none of it is left"),
        ("M,1,4", ["--leave-out", "7", "9"], "no period from"),
        ("M,1,4", ["--column", "product", "Item"], "--column"),
    ],
)
def test_bad_input_is_refused_with_its_cause(forecast, rows, options, cause):
    status, demand, errors = forecast(f"product,period,quantity\n{rows}", *options)
    assert (status, demand, cause in errors) == (2, [], True), errors
