"""Suppliers' terms in the portal: contracts' progress, and minimums and ceilings in the check before ordering."""

from datetime import date

import pytest

from optimizer.errors import BadInput
from procurement.casefile import CaseError
from procurement.ledger.case import exported_case
from procurement.ordering.contracts import progress_of
from procurement.ordering.unordered import Unordered
from procurement.ordering.urgent import Needed, raise_urgent_order
from procurement.planning.staleness import StalenessCheck
from tests.support.api import Api
from tests.support.ordering import TERMS, new_units
from tests.support.pages import text_of


def load(ward, plan_from="start", **tables):
    """100 masks and 10 gowns are used a month. They cost 2 and 5."""
    ward.load_plain(
        **{
            "settings": f"key,value\ncurrency,EUR\nstart_date,2027-01-01\nplan_from,{plan_from}",
            "suppliers": "supplier,name\nA,Alder",
            "products": "product,name,shortage_penalty,holding_cost\nX,Mask,20,0.1\nY,Gown,50,0.1",
            "demand": "product,period,mean\nX,1,100\nX,2,100\nY,1,10\nY,2,10",
            "offers": "product,supplier,unit_price\nX,A,2\nY,A,5",
        }
        | tables
    )


def held(plan):
    return [(each.line.product, each.line.period, each.cause) for each in Unordered(plan).held]


@pytest.mark.parametrize("plan_from", ["start", "today"])
def test_an_order_counts_under_its_contract_once_whatever_becomes_of_it(ward, plan_from):
    demand = "product,period,mean,shortage_penalty\nX,1,100,30\nX,2,100,"
    load(
        ward, plan_from, demand=demand, contracts="contract,supplier,product,from_period,spent,ceiling\nK,A,X,1,50,350"
    )
    plan = ward.approve()
    (order,) = ward.issue(plan)
    assert not StalenessCheck(ward.workspace).outdates(plan)

    def state():
        return progress_of(ward.workspace)[0].bought, sum(units for _, units in new_units(ward.plan(), "X"))

    assert state() == (250, 50)
    ward.receive(order, 100)
    assert state() == (250, 50)
    ward.today = date(2027, 2, 1)
    ward.roll(repeat_last=False)
    assert state() == (250, 50)
    assert exported_case(ward.workspace).tables["contracts"][0]["spent"] == 50


def test_a_contract_that_fills_up_or_ends_is_warned_of(ward, buyer):
    load(ward, contracts="contract,supplier,to_period,spent,ceiling,commitment\nK,A,2027-02-15,900,1000,950")
    supplier = ward.workspace.supplier_set.get()
    for address in ("/w/ward/", f"/w/ward/suppliers/{supplier.pk}/"):
        text = text_of(buyer.get(address))
        assert "has only EUR 100.00 left of its ceiling of EUR 1,000.00" in text
        assert "ends on 15 Feb 2027. You have promised to buy EUR 50.00 more by then." in text
    (row,) = Api(ward.cast.buyer).ok("GET contract_progress/")
    assert (row["contract"], float(row["left_of_ceiling"]), len(row["warnings"])) == ("K", 100, 2)


def test_a_ceiling_that_was_lowered_holds_lines_back(ward):
    load(ward, contracts="contract,supplier,product,ceiling\nK,A,X,1000")
    plan = ward.approve()
    ward.workspace.contract_set.update(ceiling=250)
    assert held(plan) == [("X", 2, "ceiling")]
    with pytest.raises(BadInput, match=r'EUR 250\.00 is left under the ceiling of the contract "K"'):
        raise_urgent_order(ward.workspace, "A", [Needed("X", 126, "regular")], "Flu", TERMS, by=ward.cast.buyer)


def test_an_order_below_its_minimum_is_not_issued(ward, buyer):
    load(ward, suppliers="supplier,name,min_order_value,delivery_cost,free_delivery_from\nA,Alder,240,1,1000")
    plan = ward.approve()
    text = text_of(buyer.get("/w/ward/orders/issue/"))
    assert "EUR 10.00 above the minimum order value of EUR 240.00." in text
    assert "Delivery in Jan 2027 costs EUR 1.00. With EUR 750.00 more it would be free." in text
    with pytest.raises(BadInput, match=r"EUR 40\.00 short of the minimum order value of Alder"):
        ward.issue(plan, [plan.lines.get(product="X", period=1).pk])
    with pytest.raises(BadInput, match="short of the minimum order value"):
        raise_urgent_order(ward.workspace, "A", [Needed("X", 1, "regular")], "Flu", TERMS, by=ward.cast.buyer)
    ward.workspace.supplier_set.update(min_order_value=300)
    assert {cause for _, _, cause in held(plan)} == {"minimum"}


def test_a_line_that_was_planned_for_a_commitment_is_ordered_and_says_why(ward, buyer):
    load(
        ward,
        products="product,name,shortage_penalty,opening_stock\nX,Mask,20,200\nY,Gown,50,20",
        contracts="contract,supplier,product,to_period,commitment,rebate\nK,A,X,1,100,0.1",
    )
    plan = ward.approve()
    assert (new_units(plan, "X"), held(plan)) == ([(1, 50)], [])
    assert 'it counts towards the contract "K"' in text_of(buyer.get("/w/ward/orders/issue/"))


def test_lines_that_replace_what_expires_or_stands_in_are_not_taken_to_be_covered(ward):
    load(
        ward,
        products="product,name,shortage_penalty,opening_stock\nX,Mask,20,200\nY,Gown,50,20\nZ,Apron,50,0",
        demand="product,period,mean\nX,1,100\nX,2,100\nY,1,10\nY,2,10\nZ,2,7",
        lots="product,quantity,expires\nX,200,1",
        substitutes="product,substitute\nZ,Y",
    )
    plan = ward.approve()
    assert [sum(units for _, units in new_units(plan, code)) for code in "XY"] == [100, 7]
    assert held(plan) == []


@pytest.mark.parametrize(
    ("row", "words"), [("2027-03-01,2027-02-01,", "is before the start of the contract"), (",,101%", "rebate")]
)
def test_a_contract_that_cannot_be_is_refused(ward, row, words):
    with pytest.raises(CaseError, match=words):
        load(ward, contracts=f"contract,supplier,from_period,to_period,rebate\nK,A,{row}")
