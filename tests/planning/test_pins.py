import pytest

from procurement.planning.models import Run
from procurement.planning.versions import faults_of
from procurement.portal.plans.forms import RunForm
from tests.support.runs import finish, finished_plan

LINE = {"product": "MASK", "supplier": "B", "period": 1, "kind": "regular"}
PIN = LINE | {"quantity": 100, "reason": "No room for <more>"}


def solved_again(client, version, data):
    assert client.post(f"/w/ward/plans/{version}/pin/", data).status_code == 302
    return finish(Run.objects.latest("pk")).plan


def test_a_pin_makes_a_version_that_shows_its_cost_and_its_reason(buyer, plan, cast, client_of):
    page = buyer.get(f"/w/ward/plans/1/lines/{plan.lines.get(product='MASK', period=1).pk}/").text
    assert "/pin/?product=MASK&amp;supplier=B&amp;period=1&amp;kind=regular&amp;quantity=150" in page
    pinned = solved_again(buyer, 1, PIN)
    # A second line from B costs 20 to order and 60 in risk, and saves 50 in holding.
    assert (pinned.revises, pinned.total_cost - plan.total_cost, pinned.objective - plan.objective) == (plan, -30, 30)
    assert faults_of(pinned) == []
    for address in ("/w/ward/plans/2/", f"/admin/planning/plan/{pinned.pk}/change/"):
        page = client_of(cast.approver).get(address).text
        for words in ("+20.00 EUR", "weighed in, the change is +30.00", "No room for &lt;more&gt;"):
            assert words in page
        assert "Remove and solve again" not in page


def test_a_pin_is_replaced_and_removed(buyer, plan, workspace):
    solved_again(buyer, 1, PIN)
    forbidden = solved_again(buyer, 2, PIN | {"action": "forbid", "quantity": ""})
    assert (workspace.pin_set.get().quantity, forbidden.lines.filter(**LINE).exists()) == (0, False)
    assert "Fixed by a pin: Beta Supplies." in buyer.get("/w/ward/plans/3/shortages/").text
    assert solved_again(buyer, 3, LINE | {"action": "remove"}).objective == plan.objective
    assert not workspace.pin_set.exists()


def test_pins_that_no_longer_fit_can_be_removed_one_by_one(buyer, plan, workspace):
    solved_again(buyer, 1, PIN)
    solved_again(buyer, 2, PIN | {"period": 2})
    workspace.offer_set.update(capacity=50)
    assert (
        "no plan can be made yet" in buyer.post("/w/ward/plans/3/pin/", LINE | {"action": "remove"}, follow=True).text
    )
    assert solved_again(buyer, 3, LINE | {"action": "remove", "period": 2}).pins == []


def test_the_cost_says_when_other_data_changed_too(buyer, plan, workspace):
    workspace.demand_set.filter(product__code="GOWN").update(mean=20)
    solved_again(buyer, 1, PIN)
    assert "not all of that is the choice" in buyer.get("/w/ward/plans/2/").text


def test_a_pin_keeps_the_plans_scenario_mode_and_base(buyer, workspace, cast):
    response = finished_plan(workspace, cast.buyer, scenario="B fails", mode="reallocate", engine="highs")
    again = solved_again(buyer, 1, PIN | {"supplier": "A", "kind": "emergency", "quantity": 60})
    assert (again.run.options, again.units_short, again.engine) == (response.run.options, 40, "highs")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"reason": " "}, "This field is required"),
        ({"quantity": 105}, "not a multiple of the offer"),
        ({"quantity": "-1"}, "is negative"),
        ({"product": "GOWN"}, "is not a planned period in which"),
        ({"product": "none"}, "valid choice"),
    ],
)
def test_a_refused_pin_stores_nothing(buyer, plan, workspace, data, words):
    workspace.offer_set.update(pack_size=10)
    assert words in buyer.post("/w/ward/plans/1/pin/", PIN | data).text
    assert (workspace.pin_set.count(), Run.objects.count()) == (0, 1)


def test_a_pin_is_not_kept_if_its_run_cannot_be_made(buyer, workspace, cast):
    finished_plan(workspace, cast.buyer, scenario="B fails")
    workspace.scenario_set.all().delete()
    assert "is not in this case" in buyer.post("/w/ward/plans/1/pin/", PIN).text
    assert not workspace.pin_set.exists()


@pytest.mark.parametrize(("mode", "given", "as_of"), [("replan", "", 2), ("replan", "1", 1), ("fresh", "", 1)])
def test_the_run_form_takes_the_scenarios_first_period(workspace, mode, given, as_of):
    workspace.scenariochange_set.update(from_period=2)
    form = RunForm(workspace, {"scenario": "B fails", "mode": mode, "as_of": given})
    assert (form.is_valid(), form.scenario_starts, form.options().as_of) == (True, {"B fails": 2}, as_of)
