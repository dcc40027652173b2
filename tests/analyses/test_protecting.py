"""Protecting a plan in the portal: from the proposed futures to the orders."""

import pytest

from procurement.analyses.models import Analysis
from procurement.analyses.troubles import Trouble, futures_of, proposed_troubles
from procurement.ordering.unordered import Unordered
from procurement.planning.models import Plan
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import faults_of
from tests.support.api import Api
from tests.support.pages import text_of
from tests.support.runs import analysed

FORM = "/w/ward/analyses/new/protect/"


@pytest.fixture
def masks(ward):
    """Alder is cheap and risky. Birch is safe, but too slow to help once Alder has failed."""
    ward.load_plain(
        settings="key,value\ncurrency,EUR\nstart_date,2027-01-01",
        suppliers="supplier,name,region,risk\nA,<b>Alder,North,0.4\nB,Birch,North,0.1",
        products="product,name,shortage_penalty,holding_cost\nX,Mask,50,0.05",
        demand="product,period,mean\n" + "\n".join(f"X,{period},100" for period in range(1, 7)),
        offers="product,supplier,unit_price,lead_time,capacity\nX,A,2,0,1000\nX,B,3,2,1000",
        scenarios="scenario,change,value,from_period\nFlu,demand,2,3",
    )
    return ward


def answers(buyer, **changed):
    form = buyer.get(FORM).context["form"]
    values = {field.html_name: field.value() for each in (form, *form.troubles) for field in each}
    return {name: value for name, value in values.items() if value is not None} | changed


def test_the_proposal_follows_the_scale_and_the_risks_and_never_adds_up_to_more_than_one(masks):
    proposed = proposed_troubles(masks.workspace, 2)
    assert [(each.name, each.once_in_years) for each in proposed] == [
        ("<b>Alder fails", 2),
        ("Birch fails", 8),
        ("The region North is cut off", 8),
        ("Demand surges", 10),
    ]
    masks.workspace.chance_set.create(scenario=masks.workspace.scenario_set.get(), chance="0.5")
    futures = futures_of(masks.workspace, [Trouble(str(n), 0.1, 1, ("A",)) for n in range(9)])
    assert (futures[0].name, 0.99 < sum(each.chance for each in futures) <= 1) == ("Flu", True)


def test_a_quote_becomes_a_plan_that_is_approved_and_ordered_and_that_knows_what_it_foresaw(masks, buyer):
    assert "Protect this plan" in buyer.get(masks.plan().get_absolute_url()).text
    address = buyer.post(FORM, answers(buyer)).url
    analysis = analysed(Analysis.objects.get())
    page = buyer.get(address)
    assert analysis.finding.startswith("Protection is worth its price. If nothing happens, the balanced plan has ")
    assert ("<b>" in page.text, 'class="chart"' in page.text) == (False, True)
    assert "If the same troubles come at other times" in page.text

    buyer.post(address, {"action": "plan", "number": 2})
    plan = Plan.objects.get(version=2)
    assert (faults_of(plan), plan.proof.startswith("Protected, and proven")) == ([], True)
    assert "This plan was made for 6 futures. It does better than the cheapest plan in" in plan.warnings[0]
    assert plan.attachments.get().analysis == analysis
    masks.approve(plan)
    assert Unordered(plan).held == []
    assert "It guards against “" in text_of(buyer.get("/w/ward/orders/issue/"))
    masks.issue(plan)
    assert not StalenessCheck(masks.workspace).outdates(plan)

    masks.workspace.incident_set.create(supplier=masks.workspace.supplier_set.get(code="A"), change="capacity", value=0)
    assert "Plan 2 foresaw trouble at" in text_of(buyer.get("/w/ward/"))


def test_protection_that_does_not_pay_is_said_not_to(masks):
    rare = {"name": "Alder fails", "suppliers": ["A"], "once_in_years": 10_000, "periods": 1}
    Api(masks.cast.buyer).ok("POST analyses/", {"kind": "protect", "troubles": [rare]})
    assert analysed(Analysis.objects.get()).finding.startswith("Protection is not worth its price")


def test_the_api_takes_back_what_it_proposes_and_refuses_an_unknown_supplier(masks):
    api = Api(masks.cast.buyer)
    troubles = api.ok("GET troubles/?once_in_years=3")
    api.ok("POST analyses/", {"kind": "protect", "troubles": troubles})
    refusal = api.refused("POST analyses/", {"kind": "protect", "troubles": [troubles[0] | {"suppliers": ["Z"]}]})
    assert "is not in suppliers" in str(refusal)


def test_a_chance_outdates_no_plan_and_moves_on_with_its_scenario(masks):
    plan = masks.plan()
    masks.workspace.chance_set.create(scenario=masks.workspace.scenario_set.get(), chance="0.1", known_from=3)
    assert not StalenessCheck(masks.workspace).outdates(plan)
    masks.today = masks.today.replace(month=2)
    masks.roll()
    assert masks.workspace.chance_set.get().known_from == 2
