import io
from datetime import timedelta
from decimal import Decimal

import openpyxl
import pytest
from django.db import IntegrityError, transaction
from django.utils import timezone

from optimizer.analyses import Question
from procurement.accounts.access import Conflict
from procurement.analyses import actions, execution
from procurement.analyses.models import Analysis
from procurement.approvals.actions import approve_plan, submit_plan
from procurement.casefile import load_case
from procurement.catalog.reading import read_case
from procurement.catalog.storing import store_case
from procurement.planning.models import Run
from procurement.planning.versions import faults_of
from procurement.reports.findings import KINDS
from tests.support.cases import case_folder, hard_tables, write_case
from tests.support.runs import all_gone, analysed, ended, eventually, finish, reply_for, solvers_under

ANSWERS = {
    "time_limit": 60,
    "from_period": 1,
    "points": 5,
    "outage_percent": 10,
    "outage_periods": 1,
    "draws": 100,
    "seed": 1,
}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "protect"])
def test_each_page_has_a_finding_a_chart_its_table_and_downloads(buyer, workspace, plan, kind):
    workspace.supplier_set.update(name="<b>=Both</b>")
    address = buyer.post(f"/w/ward/analyses/new/{kind}/", ANSWERS | {"base": 1})["Location"]
    analysis = analysed(Analysis.objects.get())
    page = buyer.get(address)
    assert analysis.finding == page.context["report"].finding != ""
    assert ('class="chart"' in page.text, "<table>" in page.text, analysis.input_digest in page.text) == (
        True,
        True,
        True,
    )
    assert "<b>" not in page.text + str(analysis.report.chart)
    assert buyer.get(f"{address}result.json").json()["finding"] == analysis.finding
    rows = b"".join(buyer.get(f"{address}result.csv").streaming_content).splitlines()
    book = openpyxl.load_workbook(io.BytesIO(buyer.get(f"{address}result.xlsx").content))
    assert len(rows) == book.worksheets[1].max_row == 1 + len(analysis.report.tables[0].rows)

    assert "The data has changed" not in page.text
    workspace.product_set.update(opening_stock=1)
    assert "The data has changed" in buyer.get(address).text
    with pytest.raises(IntegrityError), transaction.atomic():
        Analysis.objects.update(finding="Better")


@pytest.mark.parametrize(
    ("kind", "emptied", "words"),
    [
        ("compare", lambda workspace: workspace.scenario_set.all(), "There is no scenario to compare yet"),
        ("outages", lambda workspace: workspace.supplier_set.filter(code="B"), "With one supplier"),
        ("frontier", lambda workspace: workspace.supplier_set.filter(code="B"), "With one supplier"),
        ("stress", lambda workspace: workspace.demand_set.all(), "This needs demand and offers"),
        ("sensitivity", lambda workspace: workspace.criterion_set.all(), "criteria that cover a risk"),
    ],
)
def test_a_workspace_that_lacks_something_is_told_what(buyer, workspace, kind, emptied, words):
    assert (
        kind not in ("compare", "stress") or "There is no plan yet" in buyer.get(f"/w/ward/analyses/new/{kind}/").text
    )
    emptied(workspace).delete()
    assert words in buyer.post(f"/w/ward/analyses/new/{kind}/", ANSWERS).text
    assert not Analysis.objects.exists()


def test_a_comparison_is_stale_once_a_scenario_is_added_but_outages_are_not(workspace, cast, buyer):
    kinds = ("compare", "outages")
    done = [analysed(actions.request_analysis(workspace, kind, Question(), by=cast.buyer)) for kind in kinds]
    buyer.post("/w/ward/scenarios/", {"failing": ["A"]})
    assert ["The data has changed" in buyer.get(each.get_absolute_url()).text for each in done] == [True, False]


def test_an_attached_analysis_is_shown_to_the_approver(workspace, cast, plan, buyer, client_of):
    analysis = analysed(actions.request_analysis(workspace, "outages", Question(), by=cast.buyer, base=plan))
    for action in ("attach", "detach", "attach", "attach"):
        buyer.post(analysis.get_absolute_url(), {"action": action, "number": 1})
    submit_plan(plan, by=cast.buyer)
    for address in ("/w/ward/plans/1/", f"/admin/planning/plan/{plan.pk}/change/"):
        assert client_of(cast.approver).get(address).text.count("Beta Supplies matters most") == 1
    with pytest.raises(Conflict):
        actions.detach(analysis, plan, by=cast.buyer)
    approve_plan(plan, by=cast.approver)
    with pytest.raises(Conflict):
        actions.attach(analysis, plan, by=cast.buyer)


def test_a_point_becomes_a_plan_version_on_the_frontiers_data(workspace, cast, buyer):
    analysis = analysed(actions.request_analysis(workspace, "frontier", Question(), by=cast.buyer))
    workspace.offer_set.update(unit_price=1)
    buyer.post(analysis.get_absolute_url(), {"action": "plan", "number": 2})
    plan, point = finish(Run.objects.get()).plan, analysis.result["points"][1]
    assert (plan.total_cost, plan.exposure) == (Decimal(point["total_cost"]), Decimal(point["exposure"]))
    assert (faults_of(plan), "a point of a frontier" in " ".join(plan.warnings)) == ([], True)
    assert "out of date" in buyer.get("/w/ward/plans/1/").text.lower()


def test_the_studys_three_disruptions_are_added_at_once(buyer, workspace):
    store_case(workspace, case := load_case(case_folder("ppe-hospital")))
    workspace.scenario_set.all().delete()
    buyer.post("/w/ward/scenarios/", {"failing": ["S4", "S5"]})
    added, study = (
        [row | {"scenario": ""} for row in each.tables["scenarios"]] for each in (read_case(workspace), case)
    )
    assert added == study
    assert "already" in buyer.post("/w/ward/scenarios/", {"failing": ["S1"]}).text


def test_a_lost_analysis_is_sent_again_and_a_late_answer_is_dropped(workspace, cast, broker):
    analysis = actions.request_analysis(workspace, "compare", Question(), by=cast.buyer)
    late = reply_for(analysis)
    for restarts in range(1, execution.job.max_attempts + 1):
        Analysis.objects.update(updated_at=timezone.now() - timedelta(minutes=5))
        execution.job.sweep()
        execution.record(analysis.pk, late)
        analysis.refresh_from_db()
        assert analysis.status == ("running" if restarts < execution.job.max_attempts else "failed")
    assert "worker stopped" in analysis.error


@pytest.mark.django_db(transaction=True)
def test_a_worker_runs_it_with_progress_and_can_be_stopped(start_worker, workspace, cast, buyer, tmp_path):
    worker = start_worker()
    assert (
        "Beta Supplies matters most"
        in ended(actions.request_analysis(workspace, "outages", Question(), by=cast.buyer)).finding
    )

    store_case(workspace, load_case(write_case(tmp_path / "hard", **hard_tables())))
    slow = actions.request_analysis(workspace, "outages", Question(engine="cbc", gap=0, time_limit=9000), by=cast.buyer)
    solvers = eventually(lambda: solvers_under(worker.pid))
    assert "0 of about 27 steps" in buyer.get(slow.get_absolute_url()).text
    buyer.post(slow.get_absolute_url(), {"action": "cancel"})
    eventually(lambda: all_gone(solvers))
    assert "was cancelled" in buyer.get(slow.get_absolute_url()).text
