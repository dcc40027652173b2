"""A supplier fails: the incident, the orders that it covers, the new plan, and the same through pages and the API."""

from datetime import date
from decimal import Decimal

import pytest

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict
from procurement.casefile.tables import OPEN_ORDERS
from procurement.catalog.upserting import write_rows, write_settings
from procurement.ordering.covered_orders import OrdersUndecided
from procurement.ordering.incident_text import reported
from procurement.ordering.incidents import (
    end_incident,
    mark_late,
    mark_undeliverable,
    record_problem,
    report_problem,
)
from procurement.ordering.outcome import Outcome
from procurement.ordering.problem_report import Fate, Outage, Report, Trouble
from procurement.ordering.receiving import receive_typed_in
from procurement.ordering.unordered import Unordered
from procurement.planning.models import Run
from procurement.planning.staleness import StalenessCheck
from tests.support.runs import finish

SETTINGS = "key,value\ncurrency,EUR\nstart_date,2027-01-01\nsafety_stock,buffer\ncriticality,essential\nholding_rate,1"
OFFERS = """product,supplier,unit_price,lead_time_days,emergency_price,emergency_lead_time_days,capacity
X,A,1,0,,,1000
X,B,2,0,,,
X,C,3,20,4,0,
Y,A,1,0,,,
Y,B,2,0,,,"""
BOTH_WAYS = pytest.mark.parametrize("store", ["today", "start"], indirect=True)


def day(month, number):
    return date(2027, month, number)


@pytest.fixture
def store(ward, request):
    """Masks use 10 a day and gowns 1, for three months. Alpha is the cheapest, and then Beta."""
    days = list(enumerate((31, 28, 31), 1))
    demand = [f"{code},{period},{count * rate}" for code, rate in (("X", 10), ("Y", 1)) for period, count in days]
    ward.load_plain(
        settings=f"{SETTINGS}\nplan_from,{getattr(request, 'param', 'today')}",
        suppliers="supplier,name,risk\nA,Alpha,0\nB,Beta,0\nC,Gamma,0",
        products="product,name\nX,Mask\nY,Gown",
        demand="\n".join(["product,period,mean", *demand]),
        offers=OFFERS,
    )
    return ward


def supplier(ward, code="A"):
    return ward.workspace.supplier_set.get(code=code)


def report(ward, code="A", **report):
    return finish(report_problem(supplier(ward, code), Report(**report), by=ward.cast.buyer)).plan


def lines(plan, product="X", **lookups):
    return list(plan.lines.filter(product=product, **lookups).order_by("period").values_list("supplier", "quantity"))


def sentences(ward):
    return [each.sentence for each in reported(ward.workspace.incident_set.all(), ward.workspace.settings_set.get())]


def mask_line(order):
    return order.lines.filter(product_code="X").order_by("pk")[0].pk


def type_in(ward, **cells):
    row = {"product": "X", "supplier": "A", "period": 1, "quantity": 500, "order": "OLD-1"} | cells
    write_rows(ward.workspace, OPEN_ORDERS, [row], by=ward.cast.buyer)
    return ward.workspace.openorder_set.get()


@BOTH_WAYS
def test_after_two_suppliers_fail_the_next_plan_orders_from_neither(store):
    for name in ("Alpha", "Beta"):
        order = next(each for each in store.issue() if each.lines.filter(product_code="X").exists())
        assert order.supplier_name == name
        outage = Outage(other_orders=Fate.CLOSE)
        mark_undeliverable(order, "Fire", outage, [mask_line(order)], by=store.cast.buyer)
    plan = store.approve()
    assert {code for code, _ in lines(plan)} == {"C"}
    assert (plan.units_short, Unordered(plan).held, Unordered(plan).warnings) == (0, [], [])
    assert {code for code, _ in lines(plan, "Y")} == {"A"}


@BOTH_WAYS
def test_a_late_line_still_counts_and_its_supplier_gets_no_order_before_it(store):
    (order,) = store.issue()
    mark_late(order, day(1, 11), Outage(), [mask_line(order)], by=store.cast.buyer)
    assert sentences(store) == ["Alpha cannot deliver Mask from 1 Jan 2027 until 10 Jan 2027"]
    plan = store.approve()
    assert (lines(plan, committed=True), lines(plan, cut=True)) == ([("A", 310)], [])
    assert lines(plan, committed=False, period=1) == ([("B", 100)] if plan.today else [])
    assert (Unordered(plan).held, StalenessCheck(store.workspace).outdates(plan)) == ([], False)


@BOTH_WAYS
def test_what_came_of_a_short_delivery_is_not_bought_again(store):
    (order,) = store.issue()
    assert order.lines.order_by("pk")[0].product_code == "X"
    store.receive(order, 200)
    mark_undeliverable(order, "No stock", Outage(day(1, 31)), [mask_line(order)], by=store.cast.buyer)
    plan = store.approve()
    assert lines(plan, committed=False) == [("B", 110), ("A", 280), ("A", 310)]
    assert Outcome(plan).differences == ["Mask: 110 fewer from Alpha, 110 more from Beta."]
    store.issue(plan)
    assert not StalenessCheck(store.workspace).outdates(plan)


def test_the_outcome_names_the_emergency_orders_and_the_difference_from_the_approved_plan(store):
    store.issue()
    record_problem(supplier(store, "B"), Report(), by=store.cast.buyer)
    outcome = Outcome(report(store, until=day(1, 20), other_orders=Fate.CLOSE))
    assert outcome.summary == [
        "1 product runs short.",
        "The plan has 1 emergency order, for EUR 800.00.",
        "It spends EUR 580.00 more than the approved Plan 1.",
    ]
    assert outcome.emergency_orders == [
        "Order 200 of Mask from Gamma by 1 Jan 2027, for EUR 800.00, to arrive on 1 Jan 2027."
    ]
    assert outcome.differences == ["Mask: 200 fewer from Alpha, 200 more from Gamma.", "Gown: 20 fewer from Alpha."]
    assert outcome.shortages[0].startswith("Gown runs 20 short, in Jan 2027.")


@BOTH_WAYS
def test_covered_orders_are_asked_about_and_can_be_moved(store):
    store.issue()
    with pytest.raises(OrdersUndecided, match="310 of Mask"):
        report(store, kind=Trouble.IS_LATE, until=day(2, 9))
    assert sentences(store) == []
    plan = store.approve(report(store, kind=Trouble.IS_LATE, until=day(2, 9), other_orders=Fate.MOVE))
    assert (lines(plan, committed=True, period=2), lines(plan, cut=True)) == ([("A", 310)], [])
    assert Unordered(plan).notices == []


@BOTH_WAYS
def test_an_order_that_was_typed_in_is_moved_to_where_plans_count_on_it(store):
    type_in(store, due_date=day(1, 5))
    plan = report(store, until=day(1, 20), other_orders=Fate.MOVE)
    assert (lines(plan, committed=True), lines(plan, cut=True)) == ([("A", 500)], [])
    assert store.workspace.openorder_set.get().due_date == (day(1, 21) if plan.today else day(2, 1))
    assert Outcome(plan).summary[-1].endswith("There is no approved plan to compare it with.")


def test_a_share_limits_the_offers_that_have_a_capacity_and_says_so_of_the_others(store):
    plan = report(store, kind=Trouble.DELIVERS_LESS, share=Decimal("0.1"))
    assert lines(plan, supplier="A") == [("A", 100)] * 3
    assert "Reported: That changes nothing for Gown, whose offers have no capacity." in plan.warnings
    with pytest.raises(BadInput, match="no capacity to take a share of"):
        report(store, "B", kind=Trouble.DELIVERS_LESS, share=Decimal("0.5"))


def test_a_rise_that_is_reported_twice_counts_once_and_spares_what_is_ordered(store):
    store.issue()
    for _ in range(2):
        plan = report(store, kind=Trouble.RAISED_PRICES, rise=Decimal("0.1"), products=["X"])
    assert sentences(store) == ["Alpha charges 10% more for Mask from 1 Jan 2027 until further notice"]
    assert Outcome(plan).differences == ["Mask: as many from Alpha, for EUR 59.00 more."]


def test_nothing_is_stored_if_no_plan_can_be_asked_for(store, settings):
    (order,) = store.issue()
    settings.MOST_QUEUED = 0
    with pytest.raises(Conflict, match="runs waiting"):
        report(store, other_orders=Fate.CLOSE)
    assert (sentences(store), set(order.lines.values_list("ending", flat=True))) == ([], {""})


@pytest.mark.parametrize("store", ["start"], indirect=True)
def test_a_plan_from_the_start_date_orders_nothing_for_periods_that_are_over(store):
    store.today = day(2, 10)
    plan = report(store)
    assert (lines(plan), Outcome(plan).shortages) == ([("B", 280), ("B", 310)], [])
    store.today = day(4, 1)
    with pytest.raises(BadInput, match="the last period, Mar 2027, is over"):
        report(store, "B")


@pytest.mark.parametrize("store", ["start"], indirect=True)
def test_with_no_start_date_the_periods_begin_today(store):
    write_settings(store.workspace, {"start_date": None}, by=store.cast.buyer)
    assert lines(report(store, until=day(1, 29))) == [("B", 310), ("A", 280), ("A", 310)]
    assert sentences(store) == ["Alpha cannot deliver anything from Month 1 until Month 1"]


@BOTH_WAYS
def test_a_supplier_that_can_deliver_again_is_ordered_from_at_once(store):
    record_problem(supplier(store), Report(products=["X", "Y"]), by=store.cast.buyer)
    store.today = day(2, 10)
    end_incident(store.workspace.incident_set.first(), by=store.cast.buyer)
    plan = store.plan()
    last_day = "9 Feb" if plan.today else "31 Jan"
    assert sentences(store) == [f"Alpha cannot deliver Mask, Gown from 1 Jan 2027 until {last_day} 2027"]
    assert {code for code, _ in lines(plan, period=2)} == {"A"}
    with pytest.raises(Conflict, match="over already"):
        end_incident(store.workspace.incident_set.first(), by=store.cast.buyer)


def test_an_order_that_is_late_does_not_bring_its_later_lines_forward(store):
    plan = store.approve()
    (order,) = store.issue(plan, list(plan.lines.filter(product="X").values_list("pk", flat=True)))
    mark_late(order, day(1, 11), Outage(), by=store.cast.buyer)
    assert sorted(order.lines.values_list("expected_on", flat=True)) == [day(1, 11), day(2, 1), day(3, 1)]
    assert Outcome(store.plan()).urgent_orders == [
        "Order 100 of Mask from Beta by 1 Jan 2027, for EUR 200.00, to arrive on 1 Jan 2027.",
        "Order 31 of Gown from Alpha by 1 Jan 2027, for EUR 31.00, to arrive on 1 Jan 2027.",
    ]


def test_a_late_line_is_not_put_on_a_day_on_which_plans_would_cut_it(store):
    (order,) = store.issue()
    with pytest.raises(BadInput, match="until: must be before 11 Jan 2027"):
        mark_late(order, day(1, 11), Outage(day(1, 11)), by=store.cast.buyer)
    mark_late(order, day(1, 21), Outage(), by=store.cast.buyer)
    with pytest.raises(BadInput, match="an earlier incident"):
        mark_late(order, day(1, 11), Outage(), by=store.cast.buyer)
    assert set(order.lines.values_list("expected_on", flat=True)) == {day(1, 21)}


def test_an_order_that_was_typed_in_joins_the_stock_once(store, client_of):
    store.count(X=200)
    row = type_in(store)
    approved = store.approve()
    store.today = day(1, 6)
    buyer = client_of(store.cast.buyer)
    assert "It has come" in buyer.get("/w/ward/orders/").text
    buyer.post(f"/w/ward/orders/typed-in/{row.pk}/")
    with pytest.raises(Conflict, match="no longer awaited"):
        receive_typed_in(row, by=store.cast.buyer)
    assert store.position("X") == (650, [])
    assert (Unordered(approved).held, [each for each in Outcome(store.plan()).differences if "Mask" in each]) == (
        [],
        [],
    )
    buyer.post(f"/w/ward/orders/typed-in/{type_in(store).pk}/", {"action": "counted"})
    assert store.position("X") == (650, [])


def test_the_order_s_page_shows_the_other_covered_orders_before_it_stores_anything(store, buyer):
    (order,) = store.issue()
    gowns = order.lines.get(product_code="Y")
    form = {"action": "close", "line": mask_line(order), "reason": "Fire", "cannot_deliver": "all", "until": day(1, 9)}
    page = buyer.post(order.get_absolute_url(), form).text
    assert ("Nothing is stored yet" in page, "31 of Gown" in page, sentences(store)) == (True, True, [])
    page = buyer.post(order.get_absolute_url(), form | {f"fate-line-{gowns.pk}": "move"}, follow=True).text
    assert "Now expected on 10 Jan 2027: 31 of Gown (WARD-00001)." in page
    sentence = "Alpha cannot deliver anything from 1 Jan 2027 until 9 Jan 2027"
    assert sentence in buyer.get(f"/w/ward/suppliers/{order.supplier_id}/").text
    buyer.post(f"/w/ward/incidents/{store.workspace.incident_set.get().pk}/", {"action": "remove"})
    trail = buyer.get("/w/ward/audit/").text
    assert (f"buyer recorded that {sentence}" in trail, f"buyer took back that {sentence}" in trail) == (True, True)


def test_answers_that_were_given_for_another_kind_of_problem_are_asked_again(store, buyer):
    (order,) = store.issue()
    address = f"{order.get_absolute_url()}problem/"
    answers = {f"fate-line-{pk}": "close" for pk in order.lines.values_list("pk", flat=True)}
    form = {"kind": "is_late", "since": day(1, 1), "until": day(1, 9), "scope": "all", "listed_for": "cannot_deliver"}
    assert '<option value="move" selected>' in buyer.post(address, form | answers).text
    assert "Is before the problem begins" in buyer.post(address, form | {"until": date(2026, 1, 1)}).text
    assert sentences(store) == []


def usual_answers(page):
    form = page.context["form"]
    return {"listed_for": form.listed_for} | {question.name: question.answer for question in form.questions}


def test_by_default_an_order_is_kept_past_an_incident_that_ends_and_is_not_bought_again(store, buyer):
    (order,) = store.issue()
    address = f"{order.get_absolute_url()}problem/"
    form = {"kind": "cannot_deliver", "since": day(1, 1), "until": day(1, 20), "scope": "all"}
    buyer.post(address, form | usual_answers(buyer.get(address)))
    assert set(order.lines.values_list("ending", "expected_on")) == {("", day(1, 21))}
    plan = finish(Run.objects.latest("pk")).plan
    assert (lines(plan, committed=True), lines(plan, committed=False, period=1)) == ([("A", 310)], [("B", 200)])


@pytest.mark.parametrize("headers", [{"HX-Request": "true"}, {}])
def test_closing_does_not_stay_the_answer_once_the_incident_is_given_an_end(store, buyer, headers):
    (order,) = store.issue()
    address = f"{order.get_absolute_url()}problem/"
    form = {"kind": "cannot_deliver", "since": day(1, 1), "scope": "all"}
    with_no_end = usual_answers(buyer.post(address, form, headers={"HX-Request": "true"}))
    key = f"fate-line-{mask_line(order)}"
    assert with_no_end[key] == "close"
    with_an_end = usual_answers(buyer.post(address, form | with_no_end | {"until": day(1, 20)}, headers=headers))
    assert (with_an_end[key], sentences(store)) == ("move", [])
    buyer.post(address, form | with_an_end | {"until": day(1, 20), key: "close"})
    assert order.lines.get(pk=mask_line(order)).ending


@BOTH_WAYS
def test_the_outcome_lists_what_must_be_ordered_within_a_week(store):
    def urgent_on(today):
        store.today = today
        store.count(X=1000, Y=day(2, 1).toordinal() - today.toordinal())
        return [each for each in Outcome(report(store)).urgent_orders if "Feb 2027." in each]

    assert urgent_on(day(1, 24)) == []
    assert "Order 28 of Gown from Beta by 1 Feb 2027, for EUR 56.00" in " ".join(urgent_on(day(1, 25)))


def test_the_pages_of_a_workspace_that_plans_from_today(store, client_of):
    store.workspace.stockcount_set.create(
        product=store.workspace.product_set.get(code="X"), quantity=200, counted_on=day(1, 1)
    )
    store.today = day(1, 6)
    store.approve()
    buyer = client_of(store.cast.buyer)
    assert "<strong>150</strong>" in buyer.get("/w/ward/stock/").text
    assert "next period" not in buyer.get("/w/ward/orders/issue/").text.lower()
    assert "You do not need to start the next period" in buyer.get("/w/ward/roll/").text
    assert "From Jan 2027 to Feb 2027" in buyer.get("/w/ward/roll/?anyway=1").text


def test_the_api_reports_a_problem_and_reads_the_outcome(store, api):
    store.issue()
    body = {"supplier": "A", "kind": "cannot_deliver", "until": "2027-01-31", "products": ["X"]}
    (covered,) = api.ok("POST problems/preview/", body)
    assert (covered["quantity"], covered["choices"]) == (310, ["move", "close"])
    assert covered["key"] in api.refused("POST problems/", body)["orders"]
    assert "does not offer" in api.refused("POST problems/", body | {"products": ["Z"]})["products"]
    run = api.ok("POST problems/", body | {"orders": {covered["key"]: "close"}})["id"]
    assert api(f"GET runs/{run}/outcome/").status_code == 409
    finish(Run.objects.get(pk=run))
    assert api.ok(f"GET runs/{run}/outcome/")["differences"] == ["Mask: 310 fewer from Alpha, 310 more from Beta."]
    (incident,) = api.ok("GET problems/")
    api.ok(f"POST problems/{incident['id']}/end/")
    assert sentences(store) == []


def test_the_api_records_an_incident_for_an_order_only_when_asked(store, api):
    store.issue()
    api.ok("POST orders/WARD-00001/expect/", {"expected_on": "2027-01-05"})
    assert sentences(store) == []
    api.ok("POST orders/WARD-00001/expect/", {"expected_on": "2027-01-09", "cannot_deliver": {"all_products": True}})
    assert sentences(store) == ["Alpha cannot deliver anything from 1 Jan 2027 until 8 Jan 2027"]


def test_the_api_lists_a_count_that_nobody_is_named_for(store, api):
    store.workspace.stockcount_set.create(product=store.workspace.product_set.first(), quantity=1, counted_on=day(1, 1))
    assert [row["by"] for row in api.rows("counts/")][-1] is None
