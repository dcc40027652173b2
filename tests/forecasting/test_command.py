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
        "product,period,quantity\n007,43831,1200\n007,43862,1200\n007,43891,1200",
        "product,period,quantity\n007,1,1200\n007,2,1200\n007,2, - \n007,3,1200",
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


@pytest.mark.parametrize("returned", ["-1200", "1200-", "(1200)", "( 1.200,0 )", "1.200,0 -", "\u20131200"])
def test_a_return_is_taken_off_the_use_of_its_period(forecast, returned):
    _, rows, errors = forecast(f"product;period;quantity\nM;1;50\nM;2;1250\nM;3;50\nM;2;{returned}")
    assert rows == [["M", "1", "50", "0"]]
    warnings = [line for line in errors.splitlines() if line.startswith("Warning")]
    assert warnings == ["Warning: history.csv, row 5: this return of 1,200 is taken off the use of its period."]


def test_a_period_that_nets_below_zero_counts_as_no_use(forecast):
    _, rows, errors = forecast("product,period,quantity\nM,1,30\nM,2,10\nM,2,-25\nM,3,30")
    assert rows[0][2] == "20"
    assert 'counts as no use: "M" in Month 2 (-15)' in errors


@pytest.mark.parametrize(
    ("rows", "said"),
    [("M,1,-50\nM,2,50-\nM,3,(50)", "all negative"), ("M,1,-50\nM,2,-56\nM,2,6\nM,3,-50", "positive ones as returns")],
)
def test_issues_may_be_negative(forecast, rows, said):
    _, demand, errors = forecast(f"product,period,quantity\n{rows}")
    assert demand == [["M", "1", "50", "0"]]
    assert said in errors


def test_many_small_returns_do_not_turn_the_signs_round(forecast):
    assert forecast("product,period,quantity\nM,1,100\nM,1,-3\nM,1,-7")[1][0][2] == "90"


@pytest.mark.parametrize("other", ["mask", "MASK.", "\uff2dASK"])
def test_a_code_that_is_written_in_two_ways_is_one_product(forecast, other):
    _, rows, errors = forecast(f"product,1,2\nMASK,5,\n{other},,5")
    assert [row[:3] for row in rows] == [["MASK", "1", "5"]]
    assert f'"{other}" as "MASK"' in errors


def test_the_issued_quantity_is_read_and_not_the_stock_beside_it(forecast):
    assert forecast("Item,Month,Stock,Qty Issued\nM,2020-01,5000,70")[1][0][2] == "70"


def test_a_month_that_is_dated_by_its_first_day_and_differs_gets_a_warning(forecast):
    errors = forecast("product,period,quantity\nM,2020-01-01,7\nM,2020-02-01,7\nM,2020-01-01,8")[2]
    assert 'row 4: "M" has this period already' in errors


@pytest.mark.parametrize("heading", ["days_out_of_stock", "Stock-out days", "Days OOS"])
def test_time_out_of_stock_is_scaled_up_or_left_out(forecast, heading):
    months = "M,2020-03,300,\nM,2020-04,200,10\nM,2020-05,9,16\nM,2020-06,150,15\nM,2020-07,300,0"
    _, rows, errors = forecast(f"product,period,quantity,{heading}\n{months}")
    assert rows == [["M", "1", "300", "0"]]
    assert "10 days of Apr 2020, so its use of 200 counts as 300." in errors
    assert "most or all of May 2020, which is left out." in errors


def test_days_out_add_up_over_dates_but_not_over_rows_of_one_date(forecast):
    rows = "M,2020-04-02,50,4\nM,2020-04-02,50,4\nM,2020-04-20,100,6"
    assert forecast(f"product,period,quantity,days out\n{rows}", "--complete")[1][0][2] == "300"


@pytest.mark.parametrize(("days", "cause"), [("32", "32 days of Month 1"), ("-1", "is negative"), ("3x", "a number")])
def test_impossible_days_out_are_refused(forecast, days, cause):
    status, _, errors = forecast(f"product,period,quantity,days out\nM,1,5,{days}")
    assert (status, cause in errors) == (2, True), errors


def test_days_out_beside_a_column_for_each_period_are_not_spread_over_all(forecast):
    _, rows, errors = forecast("product,days out,1,2,3\nM,10,50,50,50")
    assert rows[0][2] == "50"
    assert "name no period" in errors


def test_a_run_of_zeros_is_pointed_out_and_counts_until_it_is_left_out(forecast):
    text = "product,1,2,3,4,5,6,7\nM,70,70,0,0,70,70,70\nRARE,0,7,0,0,0,7,0"
    _, rows, errors = forecast(text)
    assert [row[2] for row in rows] == ["50", "2"]
    assert '"M": it is used steadily, but has no use from Month 3 to Month 4' in errors
    assert [row[2] for row in forecast(text, "--leave-out-zeros")[1]] == ["70", "2"]
    assert "steadily" not in forecast(text, "--leave-out", "3", "4")[2]


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ("M,1,ten", [], 'row 2, quantity: "ten" is not a number'),
        ("M,1,-4-", [], "is not a number"),
        ("M,1,(-4)", [], "is not a number"),
        ("M,1,-40\nM,2,-50\nM,2,100", [], "as receipts would be"),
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


def test_a_column_with_a_known_heading_and_other_cells_gets_a_warning(forecast):
    errors = forecast("product,period,quantity,days out\nM,1,5,yes")[2]
    assert 'Warning: history.csv: the column "days out" is not read. If it is "Days out of stock"' in errors
