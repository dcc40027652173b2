"""Confirmations, revisions, urgent orders, surpluses and returns. Each counts once in stock, budget and ratings."""

import io
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import pytest
from django.core import mail
from pypdf import PdfReader

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, NotAllowed
from procurement.ledger.arrivals import Codes
from procurement.ledger.position import positions
from procurement.ordering.confirming import Confirmed, confirm
from procurement.ordering.deciding import approve_request, reject_request, withdraw_request
from procurement.ordering.documents import order_file
from procurement.ordering.order_settings import change_order_settings
from procurement.ordering.peppol import peppol_order
from procurement.ordering.present import Present
from procurement.ordering.receiving import reverse_receipt
from procurement.ordering.returning import return_goods
from procurement.ordering.revising import Wanted, revise_order
from procurement.ordering.spend import Spend
from procurement.ordering.unordered import Unordered
from procurement.ordering.urgent import Needed, raise_urgent_order
from procurement.scorecards.rates import scorecards
from tests.support.ordering import PLAIN, TERMS, new_units
from tests.support.pages import text_of

API = "/api/v1/workspaces/ward"


@pytest.fixture(params=["start", "today"])
def order(request, ward):
    """100 of X at 1 each, due today, under a budget of 300."""
    ward.load_plain(
        settings=f"{PLAIN['settings']}\nplan_from,{request.param}",
        products="product,shortage_penalty,holding_cost,category\nX,20,0.1,Gloves\nY,10,0.1,",
        demand="product,period,mean\nX,1,100",
        limits="budget\n300",
    )
    (order,) = ward.issue()
    return order


def line_of(order):
    return order.lines.get().pk


def facts(ward):
    """Of X: on hand, on order, what a new plan buys, the budget that is left, and the money ordered and received."""
    workspace = ward.workspace
    position = next(each for each in positions(workspace) if each.product == "X")
    (month,) = Spend(workspace).by("month")
    bought = sum(units for _, units in new_units(ward.plan(), "X"))
    left = Present(workspace, Codes(workspace)).budget_left[1]
    return position.on_hand, position.on_order, bought, left, month.ordered, month.received


def rates(ward):
    ward.today = date(2027, 1, 31)
    card = next(each for each in scorecards(ward.workspace, 12) if each.code == "A")
    return card.rates["fill"].value, card.rates["rejection"].value


def test_a_supplier_confirms_less(ward, order, cast):
    confirm(order, {line_of(order): Confirmed(60)}, by=cast.buyer)
    assert facts(ward) == (0, 60, 40, 240, 60, 0)
    with pytest.raises(BadInput, match="only 60 are awaited"):
        confirm(order, {line_of(order): Confirmed(100)}, by=cast.buyer)
    ward.receive(order, 60)
    assert facts(ward) == (60, 0, 40, 240, 60, 60)
    assert (order.state, rates(ward)) == ("closed", (0.6, 0))


def test_a_cut_is_a_revision_at_once_and_does_not_count_against_the_supplier(ward, order, cast):
    revision = revise_order(order, {line_of(order): Wanted(70)}, "Less is needed.", by=cast.buyer)
    assert (revision.number, revision.changes, order.net) == (1, ["X: 70 in place of 100."], 70)
    assert facts(ward) == (0, 70, 30, 230, 70, 0)
    ward.receive(order, 70)
    assert (order.state, rates(ward)) == ("received", (1, 0))


def test_an_increase_waits_for_its_tier_and_keeps_to_the_budget(ward, order, cast):
    ward.workspace.tier_set.create(above=120, approvers=2)
    with pytest.raises(BadInput, match=r"it costs EUR 300\.00, and EUR 200\.00 is left"):
        revise_order(order, {line_of(order): Wanted(400)}, "More.", by=cast.buyer)
    asked = revise_order(order, {line_of(order): Wanted(150)}, "More.", by=cast.admin)
    with pytest.raises(NotAllowed, match="somebody else must approve"):
        approve_request(asked, by=cast.admin)
    approve_request(asked, by=cast.approver)
    assert facts(ward) == (0, 100, 0, 200, 100, 0)
    approve_request(asked, by=cast.second)
    order.refresh_from_db()
    assert (order.title, facts(ward)) == ("WARD-00001, revision 1", (0, 150, 0, 150, 150, 0))


def urgent(ward, units):
    return raise_urgent_order(ward.workspace, "A", [Needed("X", units)], "Ward 3 has none.", TERMS, by=ward.cast.buyer)


def test_an_urgent_order_is_checked_again_on_approval(ward, order, cast, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        first = urgent(ward, 150)
    assert {each.to[0] for each in mail.outbox} == {f"{name}@example.org" for name in ("approver", "second", "admin")}
    second = urgent(ward, 150)
    assert facts(ward) == (0, 100, 0, 200, 100, 0)
    approve_request(first, by=cast.approver)
    assert (first.order.plan, facts(ward)) == (None, (0, 250, 0, 50, 250, 0))
    with pytest.raises(Conflict, match=r"EUR 50\.00 is left"):
        approve_request(second, by=cast.approver)
    assert not second.steps.exists()
    with pytest.raises(BadInput, match="comment"):
        reject_request(second, by=cast.approver, comment=" ")
    withdraw_request(second, by=cast.buyer)
    with pytest.raises(Conflict, match="withdrawn already"):
        approve_request(second, by=cast.approver)


def test_a_plans_line_is_not_ordered_on_top_of_an_urgent_order(ward, cast):
    ward.load_plain()
    plan = ward.approve()
    approve_request(urgent(ward, 120), by=cast.approver)
    assert [each.line.product for each in Unordered(plan).due()] == ["Y"]


def test_a_surplus_is_accepted_within_the_tolerance(ward, order, cast):
    with pytest.raises(BadInput, match="only 100 are still awaited"):
        ward.receive(order, 101)
    change_order_settings(ward.workspace, by=cast.admin, surplus_tolerance=Decimal("0.05"))
    with pytest.raises(BadInput, match="at most 105 can be accepted"):
        ward.receive(order, 106)
    ward.receive(order, 105)
    assert facts(ward) == (105, 0, 0, 195, 105, 105)
    assert rates(ward) == (1, 0)


@pytest.mark.parametrize(
    ("options", "expected", "rejection"),
    [
        ({}, (80, 0, 20, 220, 80, 80), 0.2),
        ({"is_faulty": False}, (80, 0, 20, 220, 80, 80), 0),
        ({"replaced_on": date(2027, 1, 5)}, (80, 20, 0, 200, 100, 80), 0.2),
    ],
)
def test_a_return(ward, order, cast, options, expected, rejection):
    ward.receive(order, 100)
    with pytest.raises(BadInput, match="100 were accepted"):
        return_goods(order, ward.today, {line_of(order): 101}, "Torn.", by=cast.buyer, **options)
    mistake = return_goods(order, ward.today, {line_of(order): 50}, "Torn.", by=cast.buyer, **options)
    reverse_receipt(mistake, "Miscounted.", by=cast.buyer)
    return_goods(order, ward.today, {line_of(order): 20}, "Torn.", by=cast.buyer, **options)
    assert facts(ward) == expected
    assert rates(ward)[1] == rejection


def test_the_documents_name_both_parties_the_terms_and_the_approver(ward, order, cast, buyer):
    page = text_of(buyer.get("/w/ward/orders/1/order.xml", follow=True))
    assert "Your own Peppol ID is missing" in page
    assert "Alpha has no Peppol ID" in page
    ours = {"address": "1 Hill Road", "bill_to": "Finance, Block B", "payment_terms": "30 days net"}
    change_order_settings(ward.workspace, by=cast.admin, country="Germany", peppol_id="0088:7300010000001", **ours)
    ward.workspace.supplier_set.update(address="2 Mill <Lane>", country="FR", peppol_id="0088:9520000000011")
    revise_order(order, {line_of(order): Wanted(70)}, "Less is needed.", by=cast.buyer)

    text = PdfReader(io.BytesIO(order_file(order, "pdf"))).pages[0].extract_text()
    for words in (*ours.values(), "2 Mill <Lane>", "Approved by approver", "revision 1", "70 in place of 100"):
        assert words in text
    root = ElementTree.fromstring(buyer.get("/w/ward/orders/1/order.xml").content)
    assert [each.text for each in root.iterfind(".//{*}EndpointID")][:2] == ["7300010000001", "9520000000011"]
    assert root.findtext(".//{*}SellerSupplierParty//{*}StreetName") == "2 Mill <Lane>"
    assert (root.findtext(".//{*}Quantity"), root.findtext(".//{*}PayableAmount")) == ("70", "70.00")
    order.currency = "JPY"
    in_yen = ElementTree.fromstring(peppol_order(order))
    assert (in_yen.findtext(".//{*}LineExtensionAmount"), in_yen.findtext(".//{*}PayableAmount")) == ("70.00", None)


def test_the_pages_of_an_order(ward, order, cast, buyer, client_of):
    pk = line_of(order)

    def post(page, **data):
        order.refresh_from_db()
        return text_of(buyer.post(f"/w/ward/orders/1/{page}/", {"revision": order.revision, **data}, follow=True))

    assert "only 100 are awaited" in post("confirm", **{f"units-{pk}": 120})
    assert "Expected by 9 Jan 2027" in post("confirm", **{f"units-{pk}": 100, f"day-{pk}": "2027-01-09"})
    assert "120 was 100" in post("revise", reason="More.", **{f"units-{pk}": 120})
    approver = client_of(cast.approver)
    assert "Increase of WARD-00001 waits for your approval" in text_of(approver.get("/w/ward/"))
    address = ward.workspace.orderrequest_set.get().get_absolute_url()
    assert "The comment is blank" in text_of(approver.post(address, {"action": "reject"}))
    assert "120 in place of 100" in text_of(approver.post(address, {"action": "approve"}, follow=True))
    ward.receive(order, 120)
    assert "5 went back as faulty" in post(
        "return", returned_on=ward.today, reason="Torn.", is_faulty="yes", **{f"units-{pk}": 5}
    )
    assert "Gloves 115.00 115.00 100.00" in text_of(buyer.get("/w/ward/orders/spend/"))
    download = b"".join(buyer.get("/w/ward/orders/spend/?download=month").streaming_content).decode("utf-8-sig")
    assert download.splitlines()[1] == "2027-01,115,115,100,300,185,EUR"


def test_the_api_of_an_order(ward, order, cast, api_of):
    api, pk = api_of(cast.buyer), line_of(order)

    def post(route, client=api, **data):
        response = client.post(f"{API}/{route}/", data, content_type="application/json")
        assert response.status_code < 300, response.text
        return response.json()

    assert post("orders/WARD-00001/confirm", lines=[{"line": pk, "units": 90}])["lines"][0]["outstanding"] == 90
    revised = post("orders/WARD-00001/revise", reason="Less.", lines=[{"line": pk, "quantity": 80}])
    assert (revised["request"], revised["order"]["last_revision"]) == (None, 1)
    ward.receive(order, 80)
    returned = post(
        "orders/WARD-00001/returns", returned_on="2027-01-01", reason="Torn.", lines=[{"line": pk, "units": 18}]
    )
    assert (returned["is_return"], returned["lines"][0]["accepted"]) == (True, -18)
    asked = post(
        "order_requests", supplier="A", reason="Now.", delivery_address="Store", lines=[{"product": "X", "quantity": 7}]
    )
    assert post(f"order_requests/{asked['id']}/approve", api_of(cast.approver))["order"] == "WARD-00002"
    assert api.get(f"{API}/orders/WARD-00002/").json()["plan"] is None
    # January uses 100 in 31 days.
    no_lots = {"lots": [], "will_expire": []}
    assert api.get(f"{API}/position/").json() == [
        {"product": "X", "on_hand": 62, "on_order": 7, "days_of_cover": 19, "runs_out_on": "2027-01-22"} | no_lots,
        {"product": "Y", "on_hand": 0, "on_order": 0, "days_of_cover": None, "runs_out_on": None} | no_lots,
    ]
    (row,) = api.get(f"{API}/spend/?by=supplier").json()
    assert (row["name"], Decimal(row["ordered"]), Decimal(row["received"])) == ("Alpha", 69, 62)
