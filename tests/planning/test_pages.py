import csv
import io

import pytest

from procurement.planning.models import Run
from procurement.planning.versions import read_plan
from tests.support.runs import finish, finished_plan


def test_the_form_queues_a_run_whose_page_leads_to_the_plan(buyer, plan):
    form = {"scenario": "B fails", "mode": "reallocate", "base": plan.version, "gap": "0.5", "time_limit": 20}
    address = buyer.post("/w/ward/runs/new/", form).url
    run = Run.objects.latest("pk")
    assert (run.scenario, run.base, run.gap, run.time_limit) == ("B fails", plan, 0.005, 20)
    assert "Waiting for a worker" in buyer.get(address).text

    finish(run)
    assert buyer.get(address, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    page = buyer.get(address, follow=True).text
    for words in ("Plan 2", "Emergency orders only", "81.2%", "70 emergency", "30 short", "Cut orders"):
        assert words in page


def test_a_refused_form_keeps_what_was_typed(buyer):
    page = buyer.post("/w/ward/runs/new/", {"scenario": "B fails", "mode": "rigid", "time_limit": "-3"}).text
    for kept in ('value="B fails" selected', 'value="-3"', "<details open>", "greater than or equal to 1"):
        assert kept in page
    assert not Run.objects.exists()


def test_data_that_cannot_be_planned_is_explained_on_the_form(buyer, workspace, plan):
    workspace.offer_set.filter(supplier__code="B").delete()
    assert "has no offer" in buyer.post("/w/ward/runs/new/", {"mode": "rigid", "base": 1}).text
    workspace.demand_set.all().delete()
    assert "nothing to plan" in buyer.post("/w/ward/runs/new/", {"mode": "fresh"}).text


def test_a_run_is_cancelled_from_its_page(buyer):
    address = buyer.post("/w/ward/runs/new/", {"mode": "fresh"}).url
    assert "The run was cancelled" in buyer.post(f"{address}cancel/", follow=True).text
    assert "already ended" in buyer.post(f"{address}cancel/", follow=True).text


def test_a_button_that_may_not_be_pressed_says_why(client_of, cast):
    assert "Only a buyer can make a plan." in client_of(cast.auditor).get("/w/ward/plans/").text


def test_the_json_download_is_the_whole_plan(buyer, plan):
    assert buyer.get("/w/ward/plans/1/plan.json").json() == read_plan(plan).to_json()


@pytest.mark.parametrize(
    ("query", "products"),
    [
        ("sort=quantity", ["GOWN", "MASK"]),
        ("sort=-quantity", ["MASK", "GOWN"]),
        ("q=alpha", ["GOWN"]),
        ("product=MASK", ["MASK"]),
    ],
)
def test_lines_sort_filter_and_download(buyer, plan, query, products):
    text = buyer.get(f"/w/ward/plans/1/orders/?download=csv&{query}").getvalue().decode("utf-8-sig")
    assert [row["Code"] for row in csv.DictReader(io.StringIO(text))] == products


def test_a_download_has_plain_numbers_and_no_formulas(buyer, workspace, cast):
    workspace.supplier_set.filter(code="B").update(name="=SUM(A1)")
    finished_plan(workspace, cast.buyer)
    assert (
        "Face mask,MASK,'=SUM(A1),Month 1,Month 1,Regular,150,8,1200"
        in buyer.get("/w/ward/plans/1/orders/?download=csv").getvalue().decode()
    )
