"""Lots in the store: receipts, counts, expiry, write-offs, recalls and barcodes."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest

from optimizer.errors import BadInput
from procurement.ledger.lots import Batch, InLot
from procurement.ledger.moment import Moment
from procurement.ledger.position import positions
from procurement.ledger.stock import stock_on_hand
from procurement.operations.verification import approval_faults
from procurement.ordering.barcodes import read_barcode
from procurement.ordering.counting import Counted, record_counts
from procurement.ordering.receiving import Came, receive
from procurement.ordering.returning import return_goods
from procurement.ordering.writing_off import block_lot, release_lot, write_off
from procurement.planning.snapshots import FrozenCase
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import faults_of
from tests.support.api import Api
from tests.support.pages import text_of

GTIN = "09520000000011"
OLD = InLot("OLD", date(2027, 1, 10), 200)


def load(ward, plan_from="today", **tables):
    """Ten masks are used a day, and cost 2."""
    ward.load_plain(
        **{
            "settings": f"key,value\ncurrency,EUR\nstart_date,2027-01-01\nplan_from,{plan_from}",
            "products": f"product,name,shortage_penalty,gtin\nX,Mask,20,{GTIN}\nY,Gown,10,",
            "demand": "product,period,mean\nX,1,310\nX,2,280\nX,3,310",
            "offers": "product,supplier,unit_price\nX,A,2",
        }
        | tables
    )
    return ward.workspace.product_set.get(code="X")


def count(ward, *lots, loose=0):
    quantity = loose + sum(each.quantity for each in lots)
    record_counts(ward.workspace, [Counted("X", quantity, ward.today, lots)], by=ward.cast.buyer)


def level(ward):
    return stock_on_hand(ward.workspace, Moment.now(ward.workspace))["X"]


def planned_stock(ward):
    product = FrozenCase(ward.workspace).problem.products["X"]
    return product.opening_stock, [(lot.quantity, lot.expires_on) for lot in product.lots]


def test_today_and_the_plan_say_how_much_will_be_lost(ward, buyer):
    load(ward)
    count(ward, OLD, loose=50)
    mask = positions(ward.workspace)[0]
    assert (mask.on_hand, mask.days_of_cover, mask.will_expire) == (250, 15, [OLD._replace(quantity=100)])
    plan = ward.approve()
    assert "Mask OLD 10 Jan 2027 100 200.00" in text_of(buyer.get("/w/ward/"))
    assert "EUR Mask Jan 2027 100 200.00" in text_of(buyer.get(plan.get_absolute_url()))
    assert (faults_of(plan), sum(plan.lines.values_list("quantity", flat=True))) == ([], 750)


def test_an_expired_lot_leaves_the_stock_once_and_is_listed_until_it_is_written_off(ward, client_of):
    mask = load(ward)
    count(ward, OLD, loose=50)
    plan = ward.approve()
    ward.today = date(2027, 1, 12)
    buyer = client_of(ward.cast.buyer)
    assert (level(ward).on_hand, level(ward).units_expired) == (40, 100)
    assert "Expired: write it off" in text_of(buyer.get("/w/ward/"))
    posted = {"action": "write_off", "batch": "2027-01-10 OLD", "quantity": 100, "reason": "Out of date"}
    assert "Written off: 100 of Mask, lot OLD" in text_of(buyer.post(f"/w/ward/stock/{mask.pk}/", posted, follow=True))
    assert (level(ward).on_hand, StalenessCheck(ward.workspace).outdates(plan)) == (40, False)
    assert "Expired: write it off" not in text_of(buyer.get("/w/ward/"))
    assert "buyer wrote off 100 of Mask" in text_of(client_of(ward.cast.admin).get("/w/ward/audit/"))


def test_a_count_without_lots_keeps_those_that_expire_last(ward):
    load(ward)
    later = InLot("NEW", date(2028, 1, 1), 100)
    count(ward, OLD, later)
    ward.count(X=130)
    assert level(ward).lots == [OLD._replace(quantity=30), later]
    with pytest.raises(BadInput, match="hold 200 units, of 150 counted"):
        record_counts(ward.workspace, [Counted("X", 150, ward.today, [OLD])], by=ward.cast.buyer)


def test_other_dates_on_the_same_stock_overtake_a_plan(ward):
    load(ward)
    count(ward, loose=200)
    plan = ward.approve()
    count(ward, OLD)
    assert [change.after for change in StalenessCheck(ward.workspace).changes_since(plan)] == ["200 until 10 Jan 2027"]


@pytest.mark.parametrize("plan_from", ["today", "start"])
def test_a_recalled_lot_is_traced_counts_nowhere_and_is_replaced(ward, buyer, plan_from):
    mask = load(ward, plan_from)
    order, *_ = ward.issue()
    line = order.lines.order_by("pk").first()
    receive(order, ward.today, {line.pk: Came(100, 0, "ab1", date(2028, 1, 1))}, by=ward.cast.buyer)
    before = ward.plan()
    assert "100 came from Alpha on 1 Jan 2027 (WARD-00001)" in text_of(buyer.get("/w/ward/stock/recalls/?q=aB"))
    buyer.post("/w/ward/stock/recalls/", {"action": "block", "product": mask.pk, "lot": "AB1", "reason": "Recall 7"})
    assert (level(ward).on_hand, StalenessCheck(ward.workspace).outdates(before)) == (0, True)

    def new_units(plan):
        return sum(plan.lines.filter(committed=False).values_list("quantity", flat=True))

    assert new_units(ward.plan()) == new_units(before) + 100
    with pytest.raises(BadInput, match="lot AB1 is blocked"):
        receive(order, ward.today, {line.pk: Came(1, 0, "AB1")}, by=ward.cast.buyer)
    return_goods(order, ward.today, {line.pk: 60}, "Recall 7", by=ward.cast.buyer)
    assert new_units(ward.plan()) == new_units(before) + 100
    release_lot(mask, "AB1", "The rest is sound.", by=ward.cast.buyer)
    assert (level(ward).on_hand, new_units(ward.plan())) == (40, new_units(before) + 60)


def test_the_next_period_opens_with_the_lots_that_are_left(ward):
    mask = load(ward, "start", lots="product,quantity,expires,lot\nX,200,2027-01-10,OLD\nX,500,2027-06-30,NEW")
    write_off(mask, 40, "Wet.", Batch("new"), by=ward.cast.buyer)
    assert planned_stock(ward) == (460, [(460, date(2027, 6, 30))])
    ward.today = date(2027, 2, 1)
    ward.roll()
    assert planned_stock(ward) == (250, [(250, date(2027, 6, 30))])


def test_uploaded_lots_are_those_of_today_where_plans_begin_today(ward):
    ward.today = date(2027, 1, 21)
    load(ward, lots="product,quantity,expires\nX,70,2027-02-15")
    assert planned_stock(ward) == (70, [(70, date(2027, 2, 15))])


@pytest.mark.parametrize(
    "text",
    [f"]d201{GTIN}17270100" + "10ab1\x1d21X", f"(01){GTIN}(17)270131(10)AB1", f"01{GTIN}10AB1~17270131"],
)
def test_a_barcode_gives_the_product_the_lot_and_the_date(text):
    scan = read_barcode(text)
    assert (scan.gtin, scan.batch) == (GTIN, Batch("AB1", date(2027, 1, 31)))


@pytest.mark.parametrize(
    ("text", "words"),
    [("010952000000001217270131", "check digit"), ("9520000000012", "check digit"), ("hello", "no GS1 barcode")],
)
def test_a_wrong_barcode_is_refused(text, words):
    with pytest.raises(BadInput, match=words):
        read_barcode(text)


def test_a_scan_fills_in_a_receipt_and_a_short_life_is_warned_of(ward, buyer):
    mask = load(ward)
    order, *_ = ward.issue()
    line = order.lines.order_by("pk").first()
    posted = {"action": "receive", "received_on": "2027-01-01", "revision": order.revision}
    barcode = f"01{GTIN}1727011010AB1"
    form = buyer.post("/w/ward/orders/1/", posted | {"barcode": barcode}).context["forms"]["receive"]
    assert not order.receipts.exists()
    typed = {field.name: field.value() for field in form if field.value()}
    assert (typed[f"lot-{line.pk}"], typed[f"expires-{line.pk}"]) == ("AB1", date(2027, 1, 10))
    page = text_of(buyer.post("/w/ward/orders/1/", posted | typed, follow=True))
    assert f"Mask has only 10 days left, until 10 Jan 2027. About {line.quantity - 100} will expire unused" in page

    form = buyer.get("/w/ward/stock/", {"barcode": f"01{GTIN}1728011010AB2"}, follow=True).context["count_form"]
    typed = {field.name: field.value() for field in form if field.value()}
    assert "Give the units of this lot" in text_of(buyer.post(f"/w/ward/stock/{mask.pk}/", typed))
    buyer.post(f"/w/ward/stock/{mask.pk}/", typed | {"quantity-1": 7})
    assert [(each.lot, each.quantity) for each in level(ward).lots] == [("AB1", line.quantity), ("AB2", 7)]


def test_an_equivalent_is_set_on_the_product_s_page_and_the_approver_sees_it(ward, buyer, client_of):
    mask = load(ward, demand="product,period,mean\nY,1,31")
    gown = ward.workspace.product_set.get(code="Y")
    buyer.post(f"/w/ward/products/{gown.pk}/equivalents/", {"other": mask.pk, "direction": "both", "units": 1})
    assert sorted(ward.workspace.substitute_set.values_list("product__code", "cost")) == [("X", 2), ("Y", 0)]
    plan = ward.plan()
    page = text_of(client_of(ward.cast.approver).get(plan.get_absolute_url()))
    assert "equivalents stand in: first, Mask stands in for 31 of Gown in Jan 2027" in page
    assert "which also stands in for another product" in text_of(buyer.get("/w/ward/plans/1/orders/"))
    assert faults_of(plan) == []


def test_the_api_counts_writes_off_and_recalls(ward):
    load(ward)
    api = Api(ward.cast.buyer)
    lots = [{"lot": "OLD", "expires": "2027-01-10", "quantity": 200}]
    assert api.ok("POST counts/", {"product": "X", "quantity": 250, "lots": lots})[0]["lots"] == lots
    api.ok("POST write_offs/", {"product": "X", "lot": "OLD", "quantity": 30, "reason": "Wet."})
    assert api.ok("GET position/")[0]["will_expire"] == [lots[0] | {"quantity": 70}]
    api.ok("POST recalls/block/", {"product": "X", "lot": "old", "reason": "Recall."})
    assert [(each["in_stock"], each["set_aside"]) for each in api.ok("GET recalls/")] == [(0, 170)]
    assert api.ok(f"GET scan/?barcode={GTIN}")["product"] == "X"


@pytest.mark.parametrize("seed", [0, 1])
def test_units_are_conserved_whatever_happens(ward, seed):
    """The test keeps its own shelf, unit by unit, and its own books."""
    rng, by = random.Random(seed), ward.cast.buyer
    mask = load(ward, offers="product,supplier,unit_price,order_cost\nX,A,2,999")
    count(ward, OLD, loose=50)
    order, *_ = ward.issue()
    line = order.lines.get()
    shelf = [(OLD.expires, OLD.lot)] * 200 + [(date.max, "")] * 50
    books, last_lot = Counter(), None
    for number in range(40):
        step = rng.choice(["wait", "wait", "receive", "receive", "write off", "return", "block"])
        some = rng.choice(shelf) if shelf else (date.max, "")
        units = rng.randint(1, shelf.count(some) or 1)
        if step == "wait":
            for _ in range(rng.randint(1, 4)):
                shelf.sort()
                books["used"] += len(shelf[:10])
                books["expired"] += sum(day == ward.today for day, _ in shelf[10:])
                shelf = [each for each in shelf[10:] if each[0] != ward.today]
                ward.today += timedelta(1)
        elif step == "receive":
            last_lot = (ward.today + timedelta(rng.randint(0, 9)), f"L{number:02}")
            receive(order, ward.today, {line.pk: Came(35, 0, last_lot[1], last_lot[0])}, by=by)
            shelf += [last_lot] * 35
            books["received"] += 35
        elif step == "write off" and shelf:
            write_off(mask, units, "Wet.", Batch(some[1]), by=by)
            books["written off"] += units
            shelf = [each for each in shelf if each != some] + [some] * (shelf.count(some) - units)
        elif step == "return" and last_lot in shelf and not books["blocks"]:
            return_goods(order, ward.today, {line.pk: 1}, "Torn.", by=by)
            books["returned"] += 1
            shelf.remove(last_lot)
        elif step == "block" and some[1] and number > 25:
            block_lot(mask, some[1], "Recall.", by=by)
            books.update({"written off": shelf.count(some), "blocks": 1})
            shelf = [each for each in shelf if each != some]
        now = level(ward)
        assert (
            250 + books["received"] == now.used + now.units_expired + now.written_off + books["returned"] + now.on_hand
        )
        assert (now.used, now.units_expired, now.written_off) == (books["used"], books["expired"], books["written off"])
        assert {each.lot: each.quantity for each in now.lots} == Counter(lot for _, lot in shelf if lot)
    assert all(books[name] for name in ("used", "expired", "written off", "returned"))
    assert planned_stock(ward)[0] == len(shelf)


def test_the_trail_of_a_plan_from_today_verifies(ward):
    load(ward)
    count(ward, OLD)
    ward.approve()
    assert list(approval_faults()) == []
