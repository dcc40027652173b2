"""Lots, shelf lives and substitutes in a case's files."""

from datetime import date

import pytest

from optimizer import solve
from procurement.casefile.case import sheets_of
from procurement.casefile.conversion import build_problem
from procurement.casefile.errors import CaseError
from procurement.casefile.validation import validate

TABLES = {
    "settings": "key,value\nstart_date,2027-01-01",
    "suppliers": "supplier\nA",
    "products": "product,shortage_penalty,opening_stock\nX,50,200\nY,50,",
    "demand": "product,period,mean\nX,1,100\nX,2,100",
    "offers": "product,supplier,unit_price\nX,A,10",
}


def problem_of(today=date(2027, 1, 1), **tables):
    text = {name: [line.split(",") for line in rows.splitlines()] for name, rows in (TABLES | tables).items()}
    return build_problem(validate(sheets_of(text)), today)


@pytest.mark.parametrize(("expires", "period"), [("1", 1), ("2027-01-31", 1), ("2027-02-27", 1), ("2027-02-28", 2)])
def test_a_date_stands_for_the_last_period_that_ends_by_then(expires, period):
    (lot,) = problem_of(lots=f"product,quantity,expires\nX,50,{expires}").products["X"].lots
    assert lot.expires == period


def test_a_blank_opening_stock_is_the_sum_of_the_lots():
    assert problem_of(lots="product,quantity,expires\nY,5,1\nY,7,2").products["Y"].opening_stock == 12


def test_a_lot_that_has_expired_is_left_out_with_a_warning():
    problem = problem_of(
        date(2027, 1, 10),
        settings="key,value\nstart_date,2027-01-01\nplan_from,today",
        lots="product,quantity,expires\nX,150,2027-01-09\nX,20,2027-01-10",
    )
    assert problem.products["X"].opening_stock == 50
    assert any("have expired are left out of the stock: 150 of X" in each for each in solve(problem).warnings)


@pytest.mark.parametrize(("days", "periods"), [(20, 1), (59, 2), (75, 2), (90, 3)])
def test_a_shelf_life_in_days_is_rounded_down(days, periods):
    problem = problem_of(products=f"product,shortage_penalty,shelf_life_days\nX,50,{days}")
    assert problem.products["X"].shelf_life == periods


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"lots": "product,quantity,expires\nX,150,1\nX,51,2"}, "201 units in lots, which is more than its opening"),
        ({"substitutes": "product,substitute\nX,X"}, "cannot be its own substitute"),
        ({"substitutes": "product,substitute\nX,Z"}, "is not in products"),
        ({"settings": "key,value", "lots": "product,quantity,expires\nX,1,2027-01-05"}, "needs the setting start_date"),
        ({"products": "product,shortage_penalty,gtin\nX,5,9520000000012"}, "wrong check digit"),
        ({"products": "product,shortage_penalty,shelf_life,shelf_life_days\nX,5,1,90"}, "Give only one of the two"),
    ],
)
def test_contradictions_are_refused(tables, words):
    with pytest.raises(CaseError, match=words):
        problem_of(**tables)
