"""The check before ordering: an approved plan is held against the facts as they are when its lines are issued."""

import re
from datetime import date

import pytest

from procurement.ordering.receiving import cancel_order, close_short, expect
from tests.support.ordering import PLAIN, months_of_x, new_units

ADDRESS = {"delivery_address": "Store"}
BUDGET = "budget\n100"
Y_COMES_FIRST = PLAIN["products"].replace("Y,10", "Y,30")


def to_order(api, plan):
    """The lines that can be ordered at any time, and what is said of the others."""
    answer = api.ok(f"GET plans/{plan.pk}/to_order/?until=2030-01-01")
    lines = [(each["line"]["product"], each["line"]["period"]) for each in answer["lines"]]
    return lines, " ".join(answer["held_back"])


def issue_all(api, plan, **terms):
    """Asks for each line by itself, so that nothing rests on the list of lines to order."""
    lines = plan.lines.filter(cut=False).order_by("period", "pk")
    return [api(f"POST plans/{plan.pk}/issue/", {**ADDRESS, **terms, "lines": [line.pk]}) for line in lines]


def type_in(api, **cells):
    api.ok("POST open_orders/", {"product": "X", "supplier": "A", "period": 1, "quantity": 100} | cells)


def test_a_line_that_cannot_arrive_in_its_period_is_not_ordered_round_after_round(ward, api):
    ward.load_plain(demand=months_of_x(3), offers="product,supplier,unit_price,lead_time_days\nX,A,1,14")
    ward.today = date(2027, 1, 24)
    for _ in range(4):
        issue_all(api, plan := ward.approve())
    assert ward.ordered() == {"X": 200}
    assert "could not arrive before 7 Feb 2027, too late for Jan 2027" in to_order(api, plan)[1]


def test_the_page_leads_from_a_late_line_to_a_plan_that_shows_the_shortage(ward, api, client_of):
    ward.load_plain(
        products="product,shortage_penalty\nX,20",
        demand=months_of_x(3),
        offers="product,supplier,unit_price,lead_time_days,order_cost\nX,A,1,14,5",
    )
    ward.today = date(2027, 1, 24)
    late = ward.plan()
    buyer = client_of(ward.cast.buyer)
    assert "lines for X could not arrive in their period" in buyer.get(late.get_absolute_url()).text
    assert new_units(ward.approve(late), "X") == [(1, 300)]
    link = re.search(r'href="([^"]*/pin/[^"]*)"', buyer.get("/w/ward/orders/issue/").text)[1]
    form = buyer.get(link.replace("&amp;", "&")).context["form"].initial
    assert buyer.post(link, form).status_code == 302
    plan = ward.plan()
    assert "could not arrive" not in buyer.get(plan.get_absolute_url()).text
    issue_all(api, ward.approve(plan))
    assert (plan.units_short, ward.ordered()) == (100, {"X": 200})


@pytest.mark.parametrize(
    ("offers", "today", "periods"),
    [
        ("product,supplier,unit_price\nX,A,1", date(2027, 2, 1), [2, 3]),
        ("product,supplier,unit_price,lead_time\nX,A,1,1", date(2027, 1, 31), [2, 3]),
        ("product,supplier,unit_price,lead_time\nX,A,1,1", date(2027, 2, 1), [3]),
        ("product,supplier,unit_price,lead_time_days\nX,A,1,10", date(2027, 1, 21), [1, 2, 3]),
        ("product,supplier,unit_price,lead_time_days\nX,A,1,10", date(2027, 1, 22), [2, 3]),
    ],
)
def test_the_last_day_on_which_a_line_can_be_ordered(ward, api, offers, today, periods):
    ward.load_plain(demand=months_of_x(3), offers=offers)
    plan = ward.approve()
    ward.today = today
    assert [period for _, period in to_order(api, plan)[0]] == periods


def test_a_later_day_chosen_by_the_buyer_does_not_pile_orders_up_either(ward, api):
    ward.load_plain(demand=months_of_x(3))
    for _ in range(4):
        answers = issue_all(api, ward.approve(), not_before="2027-02-05")
    assert ward.ordered() == {"X": 300}
    assert "now cover its need" in answers[0].json()["errors"]["not_before"][0]


def test_a_later_day_must_fit_the_budget_of_its_own_period(ward, api):
    ward.load_plain(demand=months_of_x(3), limits="period,budget\n2,50")
    answer = issue_all(api, ward.approve(), not_before="2027-02-05")[0]
    assert "budget of EUR 50.00 for Feb 2027" in answer.json()["errors"]["not_before"][0]


def test_two_plans_do_not_spend_one_budget_twice(ward, api):
    ward.load_plain(limits=BUDGET)
    first = ward.plan()
    ward.load_plain(limits=BUDGET, products=Y_COMES_FIRST)
    second = ward.plan()
    issue_all(api, ward.approve(first))
    (refused,) = issue_all(api, ward.approve(second))
    assert (refused.status_code, ward.ordered()) == (409, {"X": 100})
    assert "EUR 0.00 is left of the budget of EUR 100.00 for Jan 2027" in refused.json()["detail"]
    assert "budget" in to_order(api, second)[1]


@pytest.mark.parametrize(
    "change",
    [
        lambda api: api.ok("POST limits/", {"budget": "219"}),
        lambda api: api.ok("POST offers/", {"product": "Y", "supplier": "B", "transport_cost": "0.21"}),
        lambda api: [
            api.ok("POST products/", {"product": "Z", "shortage_penalty": 5}),
            api.ok("POST offers/", {"product": "Z", "supplier": "A", "unit_price": 1}),
            type_in(api, product="Z", quantity=1),
        ],
    ],
    ids=["a lower budget", "dearer transport", "an order that was typed in"],
)
def test_whatever_takes_from_the_budget_after_approval_holds_a_line_back(ward, api, change):
    ward.load_plain(limits="budget\n220", offers="product,supplier,unit_price,transport_cost\nX,A,1,0\nY,B,1,0.2")
    plan = ward.approve()
    assert to_order(api, plan) == ([("X", 1), ("Y", 1)], "")
    change(api)
    issue_all(api, plan)
    assert (ward.ordered(), "budget" in to_order(api, plan)[1]) == ({"X": 100}, True)


def test_packs_that_just_fill_the_budget_are_ordered(ward, api):
    ward.load_plain(
        limits="budget\n2000000",
        demand="product,period,mean\nX,1,1500000\nY,1,1500000",
        offers="product,supplier,pack_price,pack_size\nX,A,2,3\nY,B,2,3",
    )
    plan = ward.approve()
    ward.issue(plan, [plan.lines.get(product="X").pk])
    issue_all(api, ward.approve())
    assert ward.ordered() == {"X": 1_500_000, "Y": 1_500_000}


def receive_and_delete(ward, order):
    ward.receive(order, 100)
    ward.workspace.product_set.get(code="X").delete()


def move_past_the_horizon(ward, order):
    expect(order, date(2027, 6, 1), by=ward.cast.buyer)


def move_the_start_date_a_little(ward, order):
    ward.receive(order, 100)
    ward.workspace.settings_set.update(start_date=date(2027, 1, 4))


@pytest.mark.parametrize("event", [receive_and_delete, move_past_the_horizon, move_the_start_date_a_little])
def test_money_that_was_spent_stays_spent(ward, api, event):
    ward.load_plain(limits="budget\n150", offers="product,supplier,unit_price,transport_cost\nX,A,1,0.5\nY,B,1,0")
    (order,) = ward.issue()
    event(ward, order)
    plan = ward.approve()
    assert plan.spend == 0
    assert "EUR 150.00 of the budget for Jan 2027 is already spent" in " ".join(plan.warnings)


def test_an_order_that_moves_is_charged_once_to_the_period_in_which_it_was_due(ward, api):
    ward.load_plain(limits=BUDGET, demand="product,period,mean\nX,1,100\nY,2,100")
    (order,) = ward.issue()
    expect(order, date(2027, 2, 3), by=ward.cast.buyer)
    plan = ward.approve()
    assert (new_units(plan, "X"), new_units(plan, "Y")) == ([], [(2, 100)])
    assert to_order(api, plan) == ([("Y", 2)], "")


def test_an_order_that_came_before_its_period_opened_has_still_used_that_budget(ward, api):
    ward.load_plain(limits="period,budget\n1,0\n2,100", demand="product,period,mean\nX,2,100\nY,2,100")
    issue_all(api, ward.approve())
    ward.today = date(2027, 1, 30)
    ward.receive(ward.workspace.purchaseorder_set.get(), 100)
    ward.roll()
    assert [period for period, _ in new_units(ward.plan(), "Y")] == [2]


@pytest.mark.parametrize("end", [cancel_order, close_short])
def test_units_that_will_never_come_give_their_money_back(ward, end):
    ward.load_plain(limits=BUDGET)
    (order,) = ward.issue()
    end(order, "Out of stock", by=ward.cast.buyer)
    assert ward.plan().spend == 100


def test_an_export_has_the_budgets_as_typed_so_that_writing_it_back_later_changes_none(ward, api):
    ward.load_plain(limits=BUDGET, demand=months_of_x(2))
    (order,) = ward.issue()
    expect(order, date(2027, 2, 5), by=ward.cast.buyer)
    case = api.ok("GET case/")
    expect(order, date(2027, 1, 20), by=ward.cast.buyer)
    assert api.ok("PUT case/", case)["tables"] == []
    assert list(ward.workspace.limit_set.values_list("period", "budget")) == [(None, 100)]


def test_a_line_that_was_typed_in_as_an_open_order_counts_as_ordered(ward, api, buyer):
    ward.load_plain()
    plan = ward.approve()
    type_in(api, order="PO-7")
    assert to_order(api, plan) == ([("Y", 1)], "")
    issue_all(api, plan)
    assert ward.ordered() == {"Y": 100}
    assert "Already ordered in another way: X (PO-7)" in api(f"POST plans/{plan.pk}/issue/", ADDRESS).json()["detail"]
    assert "100 of X from Alpha: PO-7" in buyer.get("/w/ward/orders/issue/").text


@pytest.mark.parametrize(
    "cells", [{"quantity": 40}, {"quantity": 150}, {"supplier": "B"}, {"period": 2, "quantity": 1}]
)
def test_any_other_open_order_holds_its_product_back(ward, api, cells):
    ward.load_plain(demand=months_of_x(2) + "\nY,1,100", offers=PLAIN["offers"] + "\nX,B,2")
    plan = ward.approve()
    type_in(api, order="PO-7", **cells)
    lines, said = to_order(api, plan)
    assert (lines, "more is already ordered than this plan counts on (PO-7)" in said) == ([("Y", 1)], True)


def test_an_open_order_that_the_plan_knew_is_not_taken_for_a_new_line_of_the_same_size(ward, api):
    ward.load_plain(demand="product,period,mean\nX,1,200", open_orders="product,supplier,period,quantity\nX,A,1,100")
    plan = ward.approve()
    assert to_order(api, plan) == ([("X", 1)], "")
    api.ok("POST open_orders/", {"product": "X", "supplier": "A", "period": 1, "quantity": 130})
    assert to_order(api, plan)[0] == []


def test_an_order_that_comes_back_into_the_horizon_holds_its_replacement_back(ward, api):
    ward.load_plain(demand=months_of_x(2))
    first = ward.approve()
    (order,) = ward.issue(first, list(first.lines.values_list("pk", flat=True)))
    february = [order.lines.get(due_date=date(2027, 2, 1)).pk]
    expect(order, date(2027, 6, 1), february, by=ward.cast.buyer)
    replacing = ward.approve()
    assert to_order(api, replacing) == ([("X", 2)], "")
    expect(order, date(2027, 2, 1), february, by=ward.cast.buyer)
    issue_all(api, replacing)
    assert (ward.ordered(), "WARD-00001" in to_order(api, replacing)[1]) == ({"X": 200}, True)


@pytest.mark.parametrize(
    ("tables", "periods"),
    [
        ({"products": "product,shortage_penalty,opening_stock\nX,20,100\nY,10,0"}, [2, 3]),
        ({"products": "product,shortage_penalty,opening_stock\nX,20,99\nY,10,0"}, [1, 2, 3]),
        ({"demand": months_of_x(3).replace("X,2,100", "X,2,0")}, [1, 3]),
    ],
)
def test_a_need_that_has_gone_is_not_ordered(ward, api, tables, periods):
    ward.load_plain(demand=months_of_x(3))
    plan = ward.approve()
    ward.load_plain(**{"demand": months_of_x(3)} | tables)
    assert [period for _, period in to_order(api, plan)[0]] == periods


def test_after_a_roll_the_late_order_covers_the_next_line(ward, api):
    ward.load_plain(demand=months_of_x(3))
    plan = ward.approve()
    ward.issue(plan)
    ward.today = date(2027, 2, 1)
    ward.roll("1")
    lines, said = to_order(api, plan)
    assert (lines, "now cover its need" in said) == ([("X", 3)], True)


@pytest.mark.parametrize(
    ("columns", "cells", "reason"),
    [
        ("unit_price,period", "1,2", "Alpha no longer offers it for Jan 2027"),
        ("unit_price", "1.2", "its price is now 1.20, and 1.00 was approved"),
        ("unit_price,pack_size", "1,30", "it now comes in packs of 30"),
        ("unit_price,min_order", "1,101", "the minimum order is now 101"),
        ("unit_price,capacity", "1,99", "Alpha can now deliver only 99"),
        ("unit_price,lead_time_days", "1,31", "could not arrive before 1 Feb 2027"),
    ],
)
def test_an_offer_that_no_longer_allows_the_line_holds_it_back(ward, api, columns, cells, reason):
    ward.load_plain()
    plan = ward.approve()
    ward.load_plain(offers=f"product,supplier,{columns}\nX,A,{cells}\nY,B,1" + "," * columns.count(","))
    lines, said = to_order(api, plan)
    assert (lines, reason in said) == ([("Y", 1)], True)


def test_a_line_whose_offer_was_deleted_is_not_ordered(ward, api):
    ward.load_plain()
    plan = ward.approve()
    api.ok("DELETE offers/row/?product=X&supplier=A")
    api.ok(f"POST plans/{plan.pk}/issue/", ADDRESS)
    assert ward.ordered() == {"Y": 100}
    (held,) = api.ok(f"GET plans/{plan.pk}/to_order/")["held_lines"]
    assert (held["line"]["product"], held["cause"]) == ("X", "offer")


def test_an_emergency_line_is_held_back_once_its_supplier_is_too_risky(ward, api):
    ward.load_plain(offers="product,supplier,unit_price,emergency_price,lead_time\nX,A,1,2,1\nY,B,1,2,1")
    plan = ward.approve()
    api.ok("PATCH suppliers/A/", {"risk": "0.51"})
    api.ok("PATCH suppliers/B/", {"risk": "0.5"})
    lines, said = to_order(api, plan)
    assert (lines, "Alpha is now too risky" in said) == ([("Y", 1)], True)


def test_the_money_of_an_order_that_a_scenario_cuts_is_free_only_once_it_is_closed(ward, api):
    ward.load_plain(
        demand=months_of_x(1),
        limits="budget\n200",
        offers="product,supplier,unit_price,emergency_price\nX,A,1,\nX,B,2,2",
        scenarios="scenario,change,value,supplier\nfails,capacity,0,A",
    )
    first = ward.approve()
    (order,) = ward.issue(first)
    response = ward.approve(ward.plan(base=first, mode="reallocate", scenario="fails"))
    assert "Close that order first" in to_order(api, response)[1]
    close_short(order, "Alpha has failed", by=ward.cast.buyer)
    assert to_order(api, response) == ([("X", 1)], "")
    type_in(api, supplier="B", quantity=30, unit_price=0)
    assert to_order(api, response)[0] == []


def test_replacing_an_order_that_a_scenario_cuts_names_that_order_while_it_is_open(ward, api):
    ward.load_plain(
        demand=months_of_x(1),
        offers="product,supplier,unit_price,capacity\nX,A,1,100\nX,B,2,",
        scenarios="scenario,change,value,supplier\nhalf,capacity,0.5,A",
    )
    ward.issue()
    response = ward.approve(ward.plan(scenario="half"))
    warning = "X: Plan 2 expects 50 on WARD-00001 not to come, but that is still on order."
    assert to_order(api, response)[1].startswith(warning)
    (order,) = api.ok(f"POST plans/{response.pk}/issue/", ADDRESS)
    assert order["differences"][0].startswith(warning)


def test_overview_the_page_and_the_api_have_one_count(ward, api, client_of):
    ward.load_plain()
    plan, buyer = ward.approve(), client_of(ward.cast.buyer)

    def counts():
        overview, page = buyer.get("/w/ward/"), buyer.get("/w/ward/orders/issue/")
        return overview.context["agenda"].to_order.to_order, len(page.context["view"].due), len(to_order(api, plan)[0])

    assert counts() == (2, 2, 2)
    api.ok("PATCH suppliers/A/", {"status": "suspended"})
    assert counts() == (1, 1, 1)
    assert "1 line is held back" in buyer.get("/w/ward/").text
    assert "Held back, because Alpha is suspended" in buyer.get("/w/ward/orders/issue/").text
    ward.today = date(2027, 2, 1)
    buyer = client_of(ward.cast.buyer)
    assert counts() == (0, 0, 0)


@pytest.mark.parametrize("capacity", [30, 100])
def test_a_pin_that_a_scenario_cut_counts_as_ordered(ward, api, capacity):
    ward.load_plain(
        demand=months_of_x(1),
        offers=f"product,supplier,unit_price,capacity\nX,A,2,{capacity}\nX,B,1,",
        pins="product,supplier,period,quantity\nX,A,1,20",
        scenarios=f"scenario,change,value,supplier\nshort,capacity,{15 / capacity},A",
    )
    ward.issue(ward.approve(ward.plan(scenario="short")))
    assert ward.ordered() == {"X": 100}
    assert api("GET case.zip").status_code == 200
    assert new_units(ward.plan(), "X") == []


def test_a_pin_is_ordered_although_nothing_needs_it(ward, api):
    ward.load_plain(demand=months_of_x(1), pins="product,supplier,period,quantity\nY,B,1,20")
    assert to_order(api, ward.approve()) == ([("X", 1), ("Y", 1)], "")
