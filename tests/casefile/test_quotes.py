"""Offers by the pack and in days."""

import json
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from optimizer import Options, solve
from procurement.casefile import CaseError, load_case
from procurement.casefile.base_plan import load_base_plan
from procurement.casefile.conversion import build_problem
from procurement.periods import nearest_periods
from tests.support.cases import write_case

PACKS = "product,supplier,pack_price,pack_size,supplier_sku\nMASK,B,20,3,007-B\nGOWN,A,30,1,"


def problem_of(folder, **tables):
    return build_problem(load_case(write_case(folder, **tables)))


@pytest.mark.parametrize("engine", ["cbc", "dp"])
def test_packs_cost_exactly_their_price_and_just_fit_a_budget(tmp_path, engine):
    problem = problem_of(tmp_path, offers=PACKS, demand="product,period,mean\nMASK,1,150", limits="budget\n1000")
    plan = solve(problem, Options(engine=engine, gap=0))
    document = plan.to_json()
    assert (document["costs"]["purchase"], document["objective"], document["exposure"]) == (
        "1000.00",
        "1060.0000",
        "600.00",
    )
    assert (plan.status, plan.orders[0].amount, document["orders"][0]["supplier_sku"]) == ("optimal", 1000, "007-B")

    (tmp_path / "base.json").write_text(json.dumps(document))
    again = solve(problem, Options(mode="rigid", base=load_base_plan(tmp_path / "base.json"), gap=0))
    assert (again.objective, again.status) == (1060, "optimal")


def test_a_period_row_replaces_a_price_or_lead_time_given_in_other_terms(tmp_path):
    offers = "product,supplier,period,unit_price,pack_price,pack_size,lead_time,lead_time_days\n"
    offers += "MASK,A,,,50,10,,61\nMASK,A,2,4,,,1,\nMASK,B,,4,,10,1,\nMASK,B,2,,50,,,3"
    found = problem_of(tmp_path, offers=offers).products["MASK"].offers
    terms = [(each.unit_price, each.lead_time, each.lead_time_days) for each in (*found["A"], *found["B"])]
    assert terms == [(5, 2, 61), (4, 1, None), (4, 1, None), (5, 0, 3)]


@pytest.mark.parametrize(
    ("cells", "problem"),
    [("3.33,10,3,1,30", None), ("3.5,10,3,,", "is not 3 units at the unit price"), ("1,,,1,3", "does not round to")],
)
def test_two_ways_of_saying_one_thing_must_agree(tmp_path, cells, problem):
    offers = f"product,supplier,unit_price,pack_price,pack_size,lead_time,lead_time_days\nMASK,A,{cells}"
    if problem is None:
        assert round(problem_of(tmp_path, offers=offers).offer("MASK", "A", 1).unit_price, 4) == Decimal("3.3333")
    else:
        with pytest.raises(CaseError, match=problem):
            problem_of(tmp_path, offers=offers)


def test_days_round_to_the_nearest_period():
    assert [nearest_periods(days, "month") for days in (0, 15, 16, 45, 46)] == [0, 0, 1, 1, 2]
    assert [nearest_periods(days, "week") for days in (3, 4, 10, 11)] == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("today", "warning"),
    [
        (date(2027, 2, 19), "lies before the plan starts on 2027-03-01 for MASK;"),
        (date(2027, 2, 20), "is already past for MASK;"),
    ],
)
def test_an_order_by_date_is_the_periods_start_less_the_days(tmp_path, today, warning):
    offers = "product,supplier,unit_price,lead_time_days,order_cost\nMASK,B,8,10,20\nGOWN,A,30,20,"
    problem = problem_of(tmp_path, offers=offers, settings="key,value\nstart_date,2027-03-01")
    plan = solve(replace(problem, today=today))
    assert [(line.place_in, line.order_by_date) for line in plan.orders] == [
        (1, date(2027, 2, 19)),
        (1, date(2027, 3, 12)),
    ]
    assert [warning in each for each in plan.warnings] == [True]
