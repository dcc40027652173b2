import csv
from decimal import Decimal

import pytest

from optimizer import Options, solve
from procurement.casefile import load_case
from procurement.casefile.base_plan import load_base_plan
from procurement.casefile.conversion import build_problem
from tests.support.cases import CASES, case_folder

ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['case']}-{row['scenario']}-{row['mode']}")
def test_known_optimum(row):
    base = None if row["mode"] == "fresh" else load_base_plan(CASES / row["case"] / "base-plan.json")
    problem = build_problem(load_case(case_folder(row["case"])))
    plan = solve(problem, Options(row["scenario"] or None, row["mode"], base, gap=0))
    assert (plan.status, plan.gap, plan.bound) == ("optimal", 0, plan.objective)
    assert round(plan.objective, 4) == Decimal(row["objective"])
