"""No column is stored and then ignored by a plan that calls itself optimal.

A column has two steps to take: from the case into the `Problem` or the risks, and from the `Problem` into the solver.
"""

import sys
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import optimizer
from optimizer import Options, Problem, solve
from optimizer.analyses import Question
from optimizer.analyses.outages import outages
from optimizer.analyses.study import Study
from optimizer.hedging.futures import check_chances
from procurement.casefile import CaseError, conversion
from procurement.casefile.case import cell_text, sheets_of
from procurement.casefile.columns import Choice, Date, Number, PeriodOrDay
from procurement.casefile.conversion import assess_case, build_problem
from procurement.casefile.tables import SETTINGS, TABLES
from procurement.casefile.validation import validate
from tests.support.full_case import full_case

FOR_THE_MODEL = [
    (table.name, column.name) for table in TABLES.values() for column in table.columns if not column.display_only
]
# A plan only repeats the reason for a pin, and sets `applied` itself.
PASSED_ON = {"Pin.reason", "Pin.applied"}
OPTIMIZER = Path(optimizer.__file__).parent


def other_values(column, case):
    """Texts to try in a cell of the column. The case may refuse some of them."""
    if column.refers_to:
        code = TABLES[column.refers_to].key_columns[0]
        return [row[code] for row in case.tables[column.refers_to]]
    if isinstance(column, Choice):
        return column.choices
    if isinstance(column, Date | PeriodOrDay):
        return [date(2027, 4, 15)]
    if isinstance(column, Number):
        return [column.minimum + 1, column.minimum + 2, column.minimum + 5, Decimal("0.25"), column.maximum]
    return ["another"]


def with_one_cell_changed(case, table, column):
    """Each valid case that differs from `case` in one cell of the column."""
    text = case.to_text()
    header, *rows = text[table]
    if table == SETTINGS.name:
        places = [(number, 1) for number, row in enumerate(rows) if row[0] == column]
    else:
        places = [(number, header.index(column)) for number in range(len(rows))]
    for number, position in places:
        for value in other_values(TABLES[table].by_name[column], case):
            changed = [list(row) for row in rows]
            changed[number][position] = cell_text(value)
            try:
                yield validate(sheets_of(text | {table: [header, *changed]}))
            except CaseError:
                continue


def model_of(case):
    """A warning is no effect on the plan, so the warnings are left out."""
    problem = replace(build_problem(case), warnings=(), today=None)
    return problem, assess_case(case).non_compliance.to_dict()


def reaches_the_model(table, column):
    case = full_case()
    before = model_of(case)
    return any(model_of(changed) != before for changed in with_one_cell_changed(case, table, column))


@pytest.mark.parametrize(("table", "column"), FOR_THE_MODEL)
def test_changing_a_column_changes_the_problem_or_the_risks(table, column):
    assert reaches_the_model(table, column), (
        f"No value of {table}.{column} changes the problem or the risks. Give it a field in optimizer/problem.py, "
        "or declare it with display_only=True. If it needs other data, add that to tests/support/full_case.py."
    )


@pytest.mark.parametrize(("table", "column"), [("products", "unit"), ("settings", "currency")])
def test_a_column_that_is_only_shown_would_be_noticed_without_its_mark(table, column):
    assert list(with_one_cell_changed(full_case(), table, column))
    assert not reaches_the_model(table, column)


def test_a_column_that_the_conversion_drops_would_be_noticed(monkeypatch):
    monkeypatch.setattr(conversion, "OFFER_TERMS", set(conversion.OFFER_TERMS) - {"transport_cost"})
    assert not reaches_the_model("offers", "transport_cost")


def data_classes_in(value):
    """The class of every record in a problem."""
    if is_dataclass(value):
        return {type(value)} | data_classes_in([getattr(value, field.name) for field in fields(value)])
    if isinstance(value, dict):
        return data_classes_in(list(value.values()))
    if isinstance(value, tuple | list):
        return set().union(*map(data_classes_in, value))
    return set()


def unread_fields(problem, monkeypatch):
    """The fields that no code of the optimizer looks at while it plans. The checker does not count."""
    classes = data_classes_in(problem)
    unread = {(each, field.name) for each in classes for field in fields(each)}

    def note_the_read(self, name):
        if (type(self), name) in unread:
            reader = Path(sys._getframe(1).f_code.co_filename)
            if reader.is_relative_to(OPTIMIZER) and not reader.is_relative_to(OPTIMIZER / "checker"):
                unread.remove((type(self), name))
        return object.__getattribute__(self, name)

    for each in classes:
        monkeypatch.setattr(each, "__getattribute__", note_the_read)
    solve(problem, Options(scenario="B fails", mode="replan", as_of=2, engine="cbc", gap=0.5), jobs=1)
    # A supplier's region matters only to this analysis.
    outages(Study(problem, Question(gap=0.5), jobs=1))
    # And the chances only to a hedge.
    check_chances(problem)
    return sorted({f"{each.__name__}.{name}" for each, name in unread} - PASSED_ON)


def test_the_optimizer_reads_every_field_of_a_problem(monkeypatch):
    assert unread_fields(build_problem(full_case()), monkeypatch) == []


def test_a_field_that_the_optimizer_never_reads_would_be_noticed(monkeypatch):
    @dataclass(frozen=True)
    class WithMinimumStock(Problem):
        min_stock: int = 5

    problem = WithMinimumStock(**vars(build_problem(full_case())))
    assert unread_fields(problem, monkeypatch) == ["WithMinimumStock.min_stock"]
