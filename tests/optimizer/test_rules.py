"""A rule is kept whichever engine is asked for, or the result says that it is not."""

import ast
import dataclasses
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import optimizer
from optimizer import Options, solve
from optimizer import problem as problem_module
from optimizer.analyses import Question, Study, stress
from optimizer.rules import registry
from optimizer.rules.base import Rule
from optimizer.rules.rows import at_most
from tests.support.cases import lines, offer, one_product, with_product


class OneLineEachPeriod(Rule):
    """It says no more than a rule must: what it ties, its rows, and what a plan leaves of it."""

    name = "cap on lines"
    ties_products = True
    data_type = int

    def is_used(self, problem):
        return True

    def prepare(self, setup):
        return 1

    def ties(self, item, data):
        return [slot.period for slot in item.slots]

    def add_part_rows(self, program, part, products):
        for period in {slot.period for item in part.items for slot in item.slots}:
            placed = [(line.placed, 1) for each in products for line in each.lines if line.slot.period == period]
            at_most(program, placed, self.data(part))

    def headroom(self, part, schedules):
        decided = zip(part.items, schedules, strict=True)
        used = Counter(item.slots[pick.slot].period for item, schedule in decided for pick in schedule.picks)
        return {period: self.data(part) - count for period, count in used.items()}


@pytest.fixture
def two_products(monkeypatch):
    monkeypatch.setattr(registry, "RULES", (*registry.RULES, OneLineEachPeriod()))
    problem = one_product([0, 10], {"S": offer(5)}, holding=1)
    return with_product(problem, "Q")


@pytest.mark.parametrize("engine", ["auto", "dp", "cbc", "highs"])
def test_a_rule_that_dp_lacks_sends_its_part_to_a_general_solver(two_products, engine):
    plan = solve(two_products, Options(engine=engine))
    assert sorted(lines(plan.orders)) == [("S", 1, "regular", 10), ("S", 2, "regular", 10)]
    assert (plan.status, plan.objective) == ("optimal", 110)
    assert set(plan.solved_by) == {"highs" if engine == "highs" else "cbc"}


def test_with_no_time_the_plan_still_keeps_a_rule_that_the_quick_plan_does_not_know(two_products):
    plan = solve(two_products, Options(time_limit=1e-9))
    assert max(Counter(line.period for line in plan.orders).values(), default=0) <= 1
    assert plan.status == "feasible"


def test_the_stress_test_names_a_rule_that_its_draws_do_not_keep():
    problem = one_product([10, 10], {"S": offer(5)})
    assert not stress(Study(problem, Question(draws=2))).warnings
    small_store = dataclasses.replace(with_product(problem, volume=Decimal(1)), storage={1: Decimal(5)})
    (warning,) = stress(Study(small_store, Question(draws=2))).warnings
    assert "keeps the storage limit, but the simulated draws do not" in warning


# These describe a plan or its data, or weigh one plan against another. None of them limits a plan.
NOT_RULES = {"region", "supplier_sku", "warnings", "chances", "chance", "known_from"}


def test_the_checker_reads_every_field_of_a_problem():
    """tests/casefile/test_columns_are_read.py holds the same for the code that makes plans."""
    files = (Path(optimizer.__file__).parent / "checker").glob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    read = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    classes = [each for each in vars(problem_module).values() if dataclasses.is_dataclass(each)]
    own = [each for each in classes if each.__module__ == problem_module.__name__]
    fields = {field.name for each in own for field in dataclasses.fields(each)}
    assert fields - NOT_RULES - read == set()
