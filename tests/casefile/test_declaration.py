"""What must hold for every declared table, including one that is added later."""

import pytest

from procurement.casefile.columns import Period
from procurement.casefile.differences import Inputs, changed_rows, differences
from procurement.casefile.rolling import one_period_later
from procurement.casefile.tables import DATA_TABLES, TABLES
from tests.support.full_case import full_case

each_table = pytest.mark.parametrize("table", DATA_TABLES, ids=lambda table: table.name)


@each_table
def test_a_table_has_a_key_and_names_only_its_own_columns(table):
    assert table.key_columns, "Give it a key, or say in grouped_by which of its rows belong together."
    assert {*table.key_columns, *table.form_order, *table.listed} <= table.by_name.keys()


@each_table
def test_a_table_comes_after_those_that_it_refers_to(table):
    names = list(TABLES)
    assert table.refers_to <= set(names[: names.index(table.name)])


@each_table
def test_a_removed_row_is_one_difference(table):
    before = full_case().to_text()
    assert before[table.name][1:], "Add a row of this table to tests/support/full_case.py."
    after = before | {table.name: before[table.name][:-1]}
    previewed = list(differences(Inputs(before), Inputs(after), "B fails", "Dear"))
    assert [(each.table, each.after) for each in previewed] == [(table.name, "no row")]
    assert changed_rows(before, after, "B fails", "Dear") == ([] if table.name == "chances" else previewed)


@pytest.mark.parametrize(
    ("table", "column"),
    [(table.name, column.name) for table in DATA_TABLES for column in table.columns if isinstance(column, Period)],
)
def test_every_period_keeps_its_date_when_the_next_period_starts(table, column):
    case = full_case()
    stock = {row["product"]: 0 for row in case.tables["products"]}
    later = one_period_later(case, stock, [], repeat_last=False)
    last_before = max(row[column] or 0 for row in case.tables[table])
    last_after = max(row[column] or 0 for row in later.tables[table])
    assert last_after == last_before - 1, "Move this column in procurement/casefile/rolling.py."
