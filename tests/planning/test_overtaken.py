"""What pages say once events have overtaken a plan, in a workspace whose plans begin today."""

from datetime import date

import pytest

from procurement.approvals.actions import submit_plan
from procurement.ordering.incidents import report_problem
from procurement.ordering.outcome import Outcome
from procurement.ordering.problem_report import Report
from procurement.planning.comparison import compare_spend, line_differences
from procurement.portal.forecast import views as forecast_views
from procurement.trail.context import acting
from tests.support.pages import text_of
from tests.support.runs import finish

SETTINGS = "key,value\ncurrency,EUR\nstart_date,2027-01-01\nplan_from,today\ncriticality,essential\nholding_rate,1"


@pytest.fixture
def store(ward):
    """Masks come from Alpha at 1 or Beta at 2, and gowns from Beta at 5. Each month needs 100 of both."""
    ward.load_plain(
        settings=SETTINGS,
        products="product,name\nX,Mask\nY,Gown",
        demand="\n".join(["product,period,mean", *(f"{code},{period},100" for code in "XY" for period in (1, 2, 3))]),
        offers="product,supplier,unit_price\nX,A,1\nX,B,2\nY,B,5",
    )
    return ward


@pytest.fixture
def read(client_of, cast):
    client = client_of(cast.buyer)
    return lambda address: text_of(client.get(address))


def order_gowns(ward, plan):
    (order,) = ward.issue(plan, plan.lines.filter(product="Y", period=1).values_list("pk", flat=True))
    return order


def alpha_fails(ward):
    return finish(report_problem(ward.workspace.supplier_set.get(code="A"), Report(), by=ward.cast.buyer)).plan


def test_goods_that_have_come_are_no_saving_on_any_page(store, read):
    first = store.approve()
    gowns = order_gowns(store, first)
    store.receive(gowns, 100)
    second = alpha_fails(store)
    more = second.spend + 500 - first.spend
    assert more > 0
    sentence = f"It spends EUR {more:,.2f} more than the approved Plan 1."
    left_out = "EUR 500.00 of Plan 1 is left out, because those goods had come when Plan 2 was made."
    assert sentence in Outcome(second).summary
    assert Outcome(second).left_out == [left_out]
    assert f"{sentence} {left_out}" in read(second.get_absolute_url())
    compare = read(f"{second.get_absolute_url()}compare/")
    assert f"+{more:,.2f} {left_out}" in compare
    lines = line_differences(first, second)
    assert {line.product for line in lines} == {"Mask"}
    assert sum(line.amount_change for line in lines) == more
    assert compare_spend(second, first).pair.change == -more


def test_lines_whose_day_has_passed_are_left_out_unless_they_were_ordered(store):
    first = store.approve()
    store.issue(first, first.lines.filter(product="X", period=1).values_list("pk", flat=True))
    store.today = date(2027, 2, 1)
    second = store.plan()
    comparison = compare_spend(first, second)
    assert comparison.notes[0].startswith("EUR 500.00 of Plan 1 is left out, because its day had passed")
    assert sum(line.amount_change for line in line_differences(first, second)) == comparison.pair.change


def test_no_page_reassures_from_a_plan_that_a_count_has_overtaken(store, read):
    store.count(X=900)
    store.approve()
    product = f"/w/ward/products/{store.workspace.product_set.get(code='X').pk}/"
    reassurances = {
        product: "does not run out",
        "/w/ward/products/": "no product runs short",
        "/w/ward/": "nothing runs short",
    }
    for address, words in reassurances.items():
        assert words in read(address)
    store.count(X=20)
    for address, words in reassurances.items():
        assert words not in read(address)
    assert "Plan 1 is out of date" in read(product)
    assert "Fill rate" not in read(product)
    assert "Plan 1 is out of date" in read("/w/ward/products/").partition("Runs short")[0]
    above_the_figures = read("/w/ward/").partition("To be spent")[0]
    assert "Mask was counted at 20 on 1 Jan 2027. That leaves 20 on hand, where 900 were expected." in above_the_figures


def test_whoever_counted_has_changed_the_data(store, read):
    store.approve()
    with acting(store.cast.buyer):
        store.count(X=200)
    submit_plan(plan := store.plan(), by=store.cast.buyer)
    page = read(plan.get_absolute_url())
    assert "buyer You: stock counts (1)" in page
    assert "Nobody has changed" not in page


def test_orders_and_incidents_are_told_in_sentences(store, read):
    first = store.approve()
    gowns = order_gowns(store, first)
    second = alpha_fails(store)
    incident = "Alpha cannot deliver anything from 1 Jan 2027"
    compare = read(f"{second.get_absolute_url()}compare/")
    assert f"Now on order: 100 of Gown from Beta at EUR 5.00, due on 1 Jan 2027 ({gowns.code})." in compare
    for page in (compare.partition("What changed in the data")[2], read("/w/ward/"), read("/w/ward/orders/issue/")):
        assert incident in page
        assert "no row" not in page
    assert incident in read(f"{first.get_absolute_url()}changes/")
    heading = read(second.get_absolute_url()).partition("Download")[0]
    assert f"It allows for what has happened: {incident}" in heading
    assert "No disruption" not in heading


def test_a_forecast_that_barely_falls_is_not_shown_as_minus_nothing():
    assert forecast_views.ComparisonTable.base_columns["change"].render(-0.001) == "+0%"
