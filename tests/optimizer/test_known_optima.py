import csv
from decimal import Decimal

import pytest

from optimizer import Options, solve
from optimizer.hedging.hedge import hedge
from procurement.casefile import load_case
from procurement.casefile.base_plan import load_base_plan
from procurement.casefile.conversion import build_problem
from tests.support.cases import CASES, case_folder

ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))

# These two take many seconds to prove at gap 0, so here their optimum need only lie within a narrow proven range.
SLOW_TO_PROVE = {("buying-rules", "", "fresh"): 0.001, ("shared-limits", "wave", "fresh"): 0.001}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['case']}-{row['scenario']}-{row['mode']}")
@pytest.mark.parametrize("engine", ["cbc", "highs", "dp"])
def test_known_optimum(row, engine):
    base = None if row["mode"] == "fresh" else load_base_plan(CASES / row["case"] / "base-plan.json")
    problem = build_problem(load_case(case_folder(row["case"])))
    gap = SLOW_TO_PROVE.get((row["case"], row["scenario"], row["mode"]), 0)
    plan = solve(problem, Options(row["scenario"] or None, row["mode"], base, gap=gap, engine=engine))
    assert (plan.status, plan.engine) == ("optimal", engine)
    assert plan.gap <= gap
    assert round(plan.bound, 4) <= Decimal(row["objective"]) <= round(plan.objective, 4)


LATER_ROWS = list(csv.DictReader((CASES / "expected-2.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", [row for row in LATER_ROWS if row["command"] == "hedge"], ids=lambda row: row["case"])
def test_known_least_expected_objective(row):
    found = hedge(build_problem(load_case(CASES.parent / row["case"])), Options(gap=0))
    assert found.status == "optimal"
    assert abs(found.expected - Decimal(row["objective"])) <= Decimal("0.0001")


@pytest.mark.parametrize(
    "row", [row for row in LATER_ROWS if row["command"] == "solve"], ids=lambda row: f"{row['case']}-{row['scenario']}"
)
@pytest.mark.parametrize("engine", ["cbc", "highs", "dp"])
def test_known_optimum_with_the_later_rules(row, engine):
    problem = build_problem(load_case(CASES.parent / row["case"]))
    plan = solve(problem, Options(row["scenario"] or None, gap=0, engine=engine))
    assert (plan.status, round(plan.objective, 4)) == ("optimal", Decimal(row["objective"]))
