"""Receipts and counts that are entered late, or mended."""

from datetime import date

import pytest

from optimizer.errors import BadInput
from procurement.ordering.receiving import reverse_receipt
from procurement.ordering.unordered import Unordered
from tests.support.ordering import TABLES, new_units

FIFTH, END = date(2027, 1, 5), date(2027, 1, 31)


def test_units_that_were_used_do_not_come_back_with_their_paperwork(ward, cast):
    order = ward.issue()[0]
    ward.today = date(2027, 2, 1)
    ward.roll()
    receipt = ward.receive(order, 500, day=FIFTH)
    assert ward.position() == (0, [])
    reverse_receipt(receipt, "A slip", by=cast.buyer)
    ward.receive(order, 500, day=FIFTH)
    assert ward.position() == (0, [])


def test_a_correction_takes_the_place_of_its_own_receipt_once(ward, cast):
    order = ward.issue()[0]
    wrong, _ = ward.receive(order, 300), ward.receive(order, 100)
    ward.count(MASK=350)
    reverse_receipt(wrong, "It was 250", by=cast.buyer)
    ward.receive(order, 250)
    ward.receive(order, 7)
    ward.roll()
    assert ward.position() == (357, [(1, 143)])


def test_a_count_holds_while_periods_are_caught_up_and_then_ages(ward):
    ward.today = date(2027, 3, 1)
    ward.count(MASK=900)
    openings = [ward.roll() and ward.position()[0] for _ in range(3)]
    assert openings == [900, 900, 416]


def test_a_count_from_before_the_period_opened_is_refused(ward):
    ward.today = date(2027, 2, 2)
    ward.roll()
    with pytest.raises(BadInput, match="change its opening stock"):
        ward.count(MASK=400, day=END)


def test_a_pin_that_came_early_is_not_ordered_again(ward):
    ward.load(pins="product,supplier,period,quantity\nMASK,B,2,500")
    plan = ward.approve()
    (order,) = ward.issue(plan, [plan.lines.get(pinned=True).pk])
    ward.today = END
    ward.receive(order, 500)
    ward.count(MASK=500)
    ward.roll()
    assert new_units(ward.plan()) == [(2, 500), (3, 500)]


def test_the_first_of_a_month_lies_within_a_period_that_starts_in_mid_month(ward):
    ward.load(settings="key,value\nstart_date,2027-01-15")
    order = ward.issue()[0]
    ward.today = date(2027, 2, 1)
    ward.receive(order, 500)
    assert ward.position() == (0, [(1, 500)])


def test_moving_the_start_date_past_a_receipt_by_hand_is_pointed_out(ward):
    ward.receive(ward.issue()[0], 500)
    ward.load(settings=TABLES["settings"].replace("01-01", "01-04"))
    assert "Face mask: the start date was moved by hand" in Unordered(ward.approve()).notices[0]


@pytest.mark.parametrize(
    ("answer", "position"), [("1", (10, [(1, 600)])), ("arrived", (10, [])), ("arrived_after_count", (610, []))]
)
def test_what_becomes_of_an_open_order_that_was_typed_in(ward, answer, position):
    ward.load(
        offers="product,supplier,unit_price,period\nMASK,A,2,1",
        open_orders="product,supplier,period,quantity\nMASK,A,1,600",
    )
    ward.count(MASK=10)
    ward.roll(answer)
    assert ward.position() == position
