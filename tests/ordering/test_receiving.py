from datetime import date

import pytest

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict
from procurement.ordering.receiving import cancel_order, close_short, expect, reverse_receipt
from tests.support.uploads import Upload


@pytest.fixture
def order(ward):
    return ward.issue()[0]


def sums(order):
    return order.state, *order.lines.values_list("accepted", "rejected").get()


def test_rejected_units_stay_awaited_and_a_reversal_keeps_the_receipt(ward, order, cast):
    ward.receive(order, 500, rejected=200)
    assert sums(order) == ("open", 300, 200)
    last = ward.receive(order, 200)
    assert sums(order) == ("received", 500, 200)
    reverse_receipt(last, "Meant for another order", by=cast.buyer)
    assert (sums(last.order), order.receipts.count(), ward.position()) == (("open", 300, 200), 2, (0, [(1, 500)]))
    with pytest.raises(Conflict, match="reversed already"):
        reverse_receipt(last, "Again", by=cast.buyer)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"delivered": 501}, "only 500 are still awaited"),
        ({"delivered": 5, "rejected": 6}, "part of those delivered"),
        ({"delivered": 0}, "at least one line"),
        ({"delivered": 5, "day": date(2027, 1, 2)}, "yet to come"),
        ({"delivered": 5, "day": date(2026, 12, 31)}, "issued only on 1 Jan 2027"),
    ],
)
def test_a_receipt_that_cannot_be_is_refused(ward, order, given, cause):
    with pytest.raises(BadInput, match=cause):
        ward.receive(order, **given)
    assert not order.receipts.exists()


def test_an_order_that_has_partly_come_is_closed_with_a_reason_not_cancelled(ward, order, cast):
    ward.receive(order, 100)
    with pytest.raises(Conflict, match="Close it short"):
        cancel_order(order, "No", by=cast.buyer)
    with pytest.raises(BadInput, match="reason"):
        close_short(order, " ", by=cast.buyer)
    close_short(order, "Out of stock", by=cast.buyer)
    with pytest.raises(Conflict, match="closed short"):
        ward.receive(order, 1)
    assert ward.position() == (0, [(1, 100)])


def test_a_receipt_posted_twice_is_stored_once(order, buyer):
    form = {"action": "receive", "revision": 1, "received_on": "2027-01-01", f"delivered-{order.lines.get().pk}": "100"}
    pages = [buyer.post("/w/ward/orders/1/", form, follow=True).text for _ in range(2)]
    assert ("The receipt is recorded" in pages[0], "nothing was stored" in pages[1]) == (True, True)
    buyer.post("/w/ward/orders/1/", {"action": "receive_all", "revision": 2, "received_on": "2027-01-01"})
    assert [receipt.lines.get().accepted for receipt in order.receipts.order_by("pk")] == [100, 400]


def test_overdue_orders_are_on_the_overview_until_a_new_date_is_given(ward, order, cast, client_of):
    def overdue():
        return [each.order.code for each in client_of(cast.buyer).get("/w/ward/").context["late"]]

    assert overdue() == []
    ward.today = date(2027, 1, 2)
    assert overdue() == ["WARD-00001", "WARD-00002"]
    expect(order, date(2027, 2, 9), by=cast.buyer)
    assert (overdue(), ward.position()) == (["WARD-00002"], (0, [(2, 500)]))


def test_the_overview_counts_the_lines_to_order_as_orders_and_days_pass(ward, cast, client_of):
    def due():
        return client_of(cast.buyer).get("/w/ward/").context["agenda"].to_order.to_order

    plan = ward.approve()
    assert due() == 2
    orders = ward.issue(plan)
    assert due() == 0
    cancel_order(orders[0], "A mistake", by=cast.buyer)
    assert due() == 1
    # January's line can no longer arrive in time, and February's has become due.
    ward.today = date(2027, 2, 1)
    assert due() == 1
    ward.issue(plan)
    assert (due(), ward.position()) == (0, (0, [(2, 500)]))


def test_counts_come_by_page_and_by_upload(ward, buyer):
    mask = ward.workspace.product_set.get(code="MASK")
    assert (
        "not a whole number"
        in buyer.post("/w/ward/stock/", {"counted_on": "2027-01-01", f"count-{mask.pk}": "1.5"}).text
    )
    buyer.post("/w/ward/stock/", {"counted_on": "2027-01-01", f"count-{mask.pk}": "1,200"})
    assert (
        "is yet to come"
        in Upload(buyer, records="counts", c_csv="product,quantity,date\nGOWN,1,2027-03-01").problems[0]
    )
    assert "duplicate" in Upload(buyer, records="counts", c_csv="product,quantity\nGOWN,1\nGOWN,2").problems[0]
    upload = Upload(buyer, records="counts", shelf_csv="Item Code;On hand\nGOWN;1.040\nMASK;\nSOAP;3").choose()
    assert 'left out: "SOAP"' in upload.page.context["preview"].warnings[0]
    upload.press("confirm")
    assert list(ward.workspace.stockcount_set.order_by("pk").values_list("product__code", "quantity")) == [
        ("MASK", 1200),
        ("GOWN", 1040),
    ]
