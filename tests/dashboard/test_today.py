"""Today goes by the store as it stands, whatever the last plan said."""

from datetime import date

import pytest
from django.core import mail

from procurement.approvals.actions import submit_plan
from procurement.ordering.incidents import record_problem
from procurement.ordering.problem_report import Fate, Report
from procurement.ordering.receiving import close_short, expect
from procurement.ordering.running_out import outlooks
from procurement.portal.tasks import daily_email
from tests.support.pages import text_of


@pytest.fixture
def order(ward):
    """Masks last 10 days, and the next come in 7. Gowns last 20 days."""
    ward.load_plain(
        settings="key,value\ncurrency,EUR\nstart_date,2027-01-01\nplan_from,today",
        products="product,name,shortage_penalty,holding_cost\nX,Mask,20,0.1\nY,Gown,10,0.1",
        demand="product,period,mean\nX,1,310\nY,1,31",
        offers="product,supplier,unit_price,lead_time_days,emergency_price\nX,A,1,7,\nX,B,2,9,3\nY,B,1,15,",
    )
    ward.count(X=100, Y=20)
    return ward.issue()[0]


def verdicts(ward):
    return [(each.position.name, each.urgency.name, each.verdict) for each in outlooks(ward.workspace)]


def test_the_headline_does_not_reassure_while_a_later_delivery_comes_too_late(ward, buyer):
    ward.load_plain(
        settings="key,value\ncurrency,EUR\nstart_date,2027-01-01\nplan_from,today",
        products="product,name,shortage_penalty,opening_stock\nX,Mask,20,310",
        demand="product,period,mean\nX,1,310\nX,2,280\nX,3,310",
        offers="product,supplier,unit_price,lead_time_days\nX,A,1,2",
        open_orders="product,supplier,period,quantity\nX,A,3,310",
    )
    assert "1 product runs out before its next delivery. There is still time" in text_of(buyer.get("/w/ward/"))


def test_a_count_of_nothing_and_a_failed_order_come_first(ward, order, cast, buyer):
    assert "Nothing runs out before an order could come" in text_of(buyer.get("/w/ward/"))
    ward.count(X=0)
    close_short(order, "Lost.", by=cast.buyer)
    assert verdicts(ward)[0] == ("Mask", "NOW", "is out of stock")
    today = text_of(buyer.get("/w/ward/"))
    assert "1 product is out, or runs out before a regular order could come" in today
    assert "Events have overtaken Plan 1 Mask was counted at 0" in today
    assert "Alpha will not deliver Mask (WARD-00001)" in today
    assert "nothing runs short" not in today
    assert "it is out of stock" in text_of(buyer.get(f"/w/ward/products/{order.lines.get().product_id}/"))
    ward.plan()
    today = text_of(buyer.get("/w/ward/"))
    assert "Plan 2 is up to date" in today
    assert "Make the new plan" not in today


def test_a_late_order_is_expected_tomorrow_and_says_so(ward, order, cast, client_of):
    ward.today = date(2027, 1, 10)
    ward.workspace.demand_set.filter(product__code="X").update(mean=620)
    today = text_of(client_of(cast.buyer).get("/w/ward/"))
    assert "WARD-00001 from Alpha was expected on 8 Jan 2027" in today
    assert "This counts on a late order coming tomorrow" in today


def test_a_supplier_who_cannot_deliver_is_no_way_out(ward, order, cast):
    ward.count(X=80)
    supplier = ward.workspace.supplier_set.get(code="A")
    record_problem(supplier, Report(until=date(2027, 1, 20), other_orders=Fate.MOVE), by=cast.buyer)
    first = outlooks(ward.workspace)[0]
    assert (first.verdict, first.remarks) == (
        "runs out on 9 Jan 2027",
        "It is out for 12 days, until an order comes on 21 Jan 2027. A regular order would come on 10 Jan 2027.",
    )


def test_a_large_store_loads_the_plans_part_afterwards(ward, order, buyer, monkeypatch):
    monkeypatch.setattr("procurement.portal.plans.plan_views.MAX_PRODUCTS_AT_ONCE", 1)
    assert "Checking Plan 1" in text_of(buyer.get("/w/ward/"))
    assert "No line of the approved" in buyer.get("/w/ward/today/plan/").text
    assert "No line of the approved" in text_of(buyer.get("/w/ward/?whole=1"))
    assert "Approved May be out of date" in text_of(buyer.get("/w/ward/plans/"))
    assert "of date" not in buyer.get("/w/ward/plans/1/state/").text
    ward.count(X=0)
    assert "Out of date" in buyer.get("/w/ward/plans/1/state/").text


def test_the_daily_email_goes_once_a_day_to_those_who_want_it(ward, order, buyer, django_capture_on_commit_callbacks):
    def sent_on(day):
        ward.today = date(2027, 1, day)
        mail.outbox.clear()
        with django_capture_on_commit_callbacks(execute=True):
            daily_email()
            daily_email()
        return list(mail.outbox)

    buyer.post("/w/ward/today/email/", {"wanted": "yes"})
    ward.count(X=0)
    assert sent_on(1) == []
    (email,) = sent_on(2)
    assert (email.to, email.subject[:22]) == (["buyer@example.org"], "Ward: 1 product is out")
    assert "ORDER NOW: Mask is out of stock" in email.body
    assert "Events have overtaken Plan 1" in email.body
    ward.workspace.membership_set.update(daily_email_due=None)
    assert sent_on(3) == []


def test_an_approver_sees_the_lines_their_reasons_and_what_changed(ward, order, cast, client_of):
    ward.count(X=70)
    submit_plan(plan := ward.plan(), by=cast.buyer)
    for address in (plan.get_absolute_url(), f"/admin/planning/plan/{plan.pk}/change/"):
        page = " ".join(client_of(cast.approver).get(address).text.split())
        assert "Mask: 30 more from Alpha." in page
        assert "Without it the stock runs out on 29 Jan 2027; with 30 the stock lasts to the end of the plan" in page
        assert "Suppliers, with their new lines" in page


def test_somebody_alone_is_told_how_to_get_a_plan_approved(ward, cast, buyer):
    ward.workspace.membership_set.exclude(user=cast.buyer).delete()
    assert "invite a second email address of your own" in text_of(buyer.get(ward.plan().get_absolute_url()))


def test_a_line_is_tried_with_another_supplier_and_then_moved(ward, order, buyer, cast, api_of):
    ward.count(X=70)
    plan = ward.plan()
    line = plan.lines.get(product="X", committed=False)
    address = f"/w/ward/plans/2/lines/{line.pk}/?supplier=B"
    assert "With Beta, the plan spends EUR 30.00 more than now" in text_of(buyer.get(address))
    route = f"/api/v1/workspaces/ward/plans/{plan.pk}"
    assert api_of(cast.buyer).get(f"{route}/lines/{line.pk}/other_supplier/?supplier=B").json()["more_spend"] == "30"
    assert line.pk in [each["line"] for each in api_of(cast.buyer).get(f"{route}/reasons/?product=X").json()]
    assert not ward.workspace.pin_set.exists()
    assert buyer.post(address, {"reason": "Alpha is unreliable."}).status_code == 302
    assert sorted(ward.workspace.pin_set.values_list("supplier__code", "quantity")) == [("A", 0), ("B", 30)]


def test_an_order_that_is_put_back_is_one_change_and_leaves_a_gap_that_is_named(ward, order, cast, client_of):
    ward.approve()
    expect(order, date(2027, 1, 20), by=cast.buyer)
    today = text_of(client_of(cast.buyer).get("/w/ward/"))
    assert "It is out for 9 days, until an order comes on 20 Jan 2027." in today
    assert "No longer on order" not in today


def test_no_second_order_is_offered_when_one_comes_tomorrow(ward, order, cast, client_of):
    ward.count(X=0)
    expect(order, date(2027, 1, 2), by=cast.buyer)
    buyer = client_of(cast.buyer)
    assert "Order now: Mask" not in text_of(buyer.get("/w/ward/"))
    form = buyer.get(f"/w/ward/orders/urgent/?product={order.lines.get().product_id}").context["form"]
    assert "quantity" not in form.initial
    expect(order, date(2027, 1, 5), by=cast.buyer)
    assert "Order now: Mask" in text_of(buyer.get("/w/ward/"))
