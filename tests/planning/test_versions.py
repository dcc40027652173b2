from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from procurement import __version__
from procurement.casefile.differences import Difference
from procurement.catalog.models import Demand
from procurement.planning import comparison, integrity
from procurement.planning.models import Plan, PlanLine, PlanProduct
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import faults_of
from tests.support.database import sql, triggers_off
from tests.support.runs import finished_plan


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE planning_plan SET objective = objective + 1",
        "UPDATE planning_plan SET state = 'submitted', spend = 0",
        "UPDATE planning_plan SET state = 'approved'",
        "DELETE FROM planning_plan",
        "TRUNCATE planning_plan CASCADE",
        "UPDATE planning_planline SET quantity = 1",
        "DELETE FROM planning_planline",
        "UPDATE planning_planproduct SET short = '{}'",
        "UPDATE planning_snapshot SET tables = '{}'",
        "UPDATE planning_run SET status = 'running'",
    ],
)
def test_the_database_refuses_to_change_a_plan(plan, statement):
    sql("SET CONSTRAINTS ALL IMMEDIATE")
    with pytest.raises(IntegrityError, match="never changes"), transaction.atomic():
        sql(statement)


def test_the_database_refuses_a_line_added_later(plan):
    line = plan.lines.first()
    line.pk = None
    with pytest.raises(IntegrityError, match="nothing can be added"), transaction.atomic():
        line.save()


@pytest.mark.parametrize(
    ("model", "covered", "left_out"),
    [
        (
            Plan,
            (*integrity.PLAN_FIELDS, "solved_by", "start_day", "today", "substitutions", "protection"),
            "id state digest run_id snapshot_id created_at",
        ),
        (PlanProduct, (*integrity.PRODUCT_FIELDS, "target", "dipped", "expired"), "id plan_id"),
        (PlanLine, integrity.ALL_LINE_FIELDS, "id plan_id"),
    ],
)
def test_the_digest_covers_every_stored_field(model, covered, left_out):
    assert {field.attname for field in model._meta.fields} == {*covered, *left_out.split()}


def test_a_stored_plan_is_checked_again_on_its_own_data(workspace, cast, buyer):
    plan = finished_plan(workspace, cast.buyer, scenario="B fails", mode="reallocate", gap=0, time_limit=30)
    workspace.offer_set.all().delete()
    assert (plan.product_version, faults_of(Plan.objects.get())) == (__version__, [])
    assert "Checked just now" in buyer.get("/w/ward/plans/1/record/?check=1").text
    with triggers_off():
        plan.lines.filter(kind="emergency").update(quantity=71)
    page = buyer.get("/w/ward/plans/1/record/?check=1").text
    assert "digest: the plan was altered" in page
    assert "emergency capacity: 71 of MASK" in page


def test_a_plan_is_stale_while_its_inputs_differ(plan, workspace, buyer):
    workspace.product_set.filter(code="MASK").update(opening_stock=5)
    workspace.settings_set.update(service_level=Decimal("0.99"))
    workspace.demand_set.filter(product__code="GOWN").delete()
    workspace.mitigation_set.filter(risk_type__code="delays").delete()
    assert StalenessCheck(workspace).changes_since(plan) == [
        Difference("settings", "", "service_level", "0.95", "0.99"),
        Difference("products", "product MASK", "opening_stock", "0", "5"),
        Difference("demand", "product GOWN, period 2", "", "mean 10", "no row"),
        Difference("criteria", "criterion Quality", "delays", "1", "0"),
    ]
    for page, words in {"": "overtaken plan 1", "plans/": "out of date", "plans/1/": "out of date"}.items():
        assert words in buyer.get(f"/w/ward/{page}").text.lower()
    assert "expected use 10" in buyer.get("/w/ward/plans/1/changes/?q=gown&sort=table").text


def test_values_that_change_places_outdate_a_plan(plan, workspace):
    assert not StalenessCheck(workspace).outdates(plan)
    for period, mean in ((1, 50), (2, 100)):
        workspace.demand_set.filter(product__code="MASK", period=period).update(mean=mean)
    assert StalenessCheck(workspace).outdates(plan)


@pytest.mark.parametrize("has_hashes", [True, False])
def test_each_edit_of_demand_is_listed_until_it_is_undone(plan, workspace, has_hashes):
    if not has_hashes:
        with triggers_off():
            workspace.snapshot_set.update(demand_hashes=None)
    mask = workspace.demand_set.filter(product__code="MASK", period=1)
    mask.update(mean=7)
    edited = Difference("demand", "product MASK, period 1", "mean", "100", "7")
    assert StalenessCheck(workspace).changes_since(plan) == [edited]
    workspace.demand_set.filter(product__code="GOWN").delete()
    removed = Difference("demand", "product GOWN, period 2", "", "mean 10", "no row")
    assert StalenessCheck(workspace).changes_since(plan) == [edited, removed]
    mask.update(mean=100)
    assert StalenessCheck(workspace).changes_since(plan) == [removed]


def test_unchanged_data_is_not_read_again_to_judge_a_plan(plan, workspace, django_assert_num_queries):
    with django_assert_num_queries(5):
        assert StalenessCheck(workspace).changes_since(plan) == []
    workspace.product_set.update(opening_stock=5)
    with django_assert_num_queries(5):
        assert StalenessCheck(workspace).outdates(plan)


def test_the_same_figures_in_new_rows_leave_a_plan_fresh(plan, workspace):
    row = workspace.demand_set.earliest("pk")
    Demand.objects.filter(pk=row.pk).delete()
    Demand.objects.create(workspace=workspace, product=row.product, period=1, mean=Decimal("100.00"))
    assert not StalenessCheck(workspace).outdates(plan)


def test_a_scenario_outdates_only_the_plans_made_for_it(plan, workspace, cast):
    what_if = finished_plan(workspace, cast.buyer, scenario="B fails")
    workspace.scenariochange_set.update(value=Decimal("0.5"))
    today = StalenessCheck(workspace)
    assert today.changes_since(plan) == []
    assert today.changes_since(what_if) == [Difference("scenarios", "scenario B fails, row 1", "value", "0", "0.5")]


def test_two_versions_compare_in_inputs_lines_and_cost(plan, workspace, cast, buyer):
    assert "the only plan so far" in buyer.get("/w/ward/plans/1/compare/").text
    workspace.demand_set.filter(product__code="GOWN").update(mean=12)
    workspace.offer_set.filter(supplier__code="B").update(unit_price=7)
    later = finished_plan(workspace, cast.buyer)
    lines = [
        (row.product, row.before, row.after, row.amount_change) for row in comparison.line_differences(plan, later)
    ]
    assert lines == [("Gown", 10, 12, 60), ("Face mask", 150, 150, -150)]
    assert comparison.cost_pairs(plan, later)[-1].change == -90
    page = buyer.get("/w/ward/plans/2/compare/").text
    for words in ("Before: Plan 1", "expected use went from 10 to 12", "-90.00", "+60.00"):
        assert words in page
    assert "+90.00" in buyer.get("/w/ward/plans/1/compare/?with=2").text
