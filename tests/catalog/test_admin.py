from decimal import Decimal

import pytest
from django.urls import reverse

from procurement.catalog import models
from procurement.catalog.reading import read_case

SETTINGS = {"period_length": "month", "safety_stock": "per_period"}
LINE = {"product": "MASK", "supplier": "A", "period": 1, "kind": "regular"}
NO_TICKS = {"mitigation_set-TOTAL_FORMS": 0, "mitigation_set-INITIAL_FORMS": 0}


@pytest.fixture
def save(buyer, workspace):
    """Post an admin form, with codes for references. Returns the page, or None if the row was saved."""
    coded = {"product": models.Product, "supplier": models.Supplier, "criterion": models.Criterion}

    def post(model, row=None, **values):
        values = {name: coded[name].objects.get(code=v).pk if name in coded else v for name, v in values.items()}
        route = f"admin:catalog_{model._meta.model_name}_{'change' if row else 'add'}"
        response = buyer.post(reverse(route, args=[row.pk] if row else []), {"workspace": workspace.pk} | values)
        return None if response.status_code == 302 else response.text

    return post


def test_a_buyer_adds_and_changes_rows(save, workspace):
    assert save(models.Offer, product="GOWN", supplier="B", unit_price="0.000125") is None
    assert save(models.Supplier, models.Supplier.objects.get(code="A"), code="A2", risk="0", status="active") is None
    tables = read_case(workspace).tables
    assert tables["offers"][-1]["unit_price"] == Decimal("0.000125")
    assert (tables["offers"][0]["supplier"], tables["suppliers"][0]["risk"]) == ("A2", 0)


def test_a_scenario_is_added_with_its_rows(save, workspace):
    rows = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 0, "0-change": "demand", "0-value": "3", "0-from_period": "2"}
    data = {f"scenariochange_set-{name}": value for name, value in rows.items()}
    assert "is before the first period" in save(
        models.Scenario, code="x", **data, **{"scenariochange_set-0-to_period": 1}
    )
    assert save(models.Scenario, code="surge", **data) is None
    assert read_case(workspace).tables["scenarios"][-1]["value"] == 3


def test_a_criterion_is_added_with_the_risks_that_it_mitigates(save, workspace, cast):
    def ticks(risk_type):
        return NO_TICKS | {"mitigation_set-TOTAL_FORMS": 1, "mitigation_set-0-risk_type": risk_type.pk}

    foreign = models.RiskType.objects.create(workspace=cast.elsewhere, code="theirs")
    assert "valid choice" in save(models.Criterion, code="Speed", kind="rating", **ticks(foreign))
    assert (
        save(models.Criterion, code="Speed", kind="rating", **ticks(models.RiskType.objects.get(code="delays"))) is None
    )
    assert read_case(workspace).tables["criteria"][-1] == {
        "criterion": "Speed",
        "kind": "rating",
        "disruption": 0,
        "delays": 1,
    }


@pytest.mark.parametrize(
    ("model", "change", "values", "words"),
    [
        (models.Demand, False, {"product": "GOWN", "period": 1, "mean": "-1"}, "is negative"),
        (models.Demand, False, {"product": "GOWN", "period": 1, "mean": "NaN"}, "is not a finite number"),
        (models.Demand, False, {"product": "GOWN", "period": 2, "mean": "1"}, "already exists"),
        (models.Offer, False, {"product": "MASK", "supplier": "A", "unit_price": "1"}, "already exists"),
        (models.Offer, False, {"product": "GOWN", "supplier": "B", "period": 1}, "The price is blank"),
        (models.Rating, False, {"supplier": "A", "criterion": "Quality", "value": "3"}, "already exists"),
        (models.Rating, False, {"supplier": "A", "criterion": "Quality", "value": "9", "rater": "x"}, "off the rating"),
        (models.Supplier, False, {"code": "A", "status": "active"}, "already exists"),
        (models.Supplier, True, {"code": "B", "status": "active"}, "already exists"),
        (models.Supplier, False, {"code": "C", "name": "a\0b"}, "control character"),
        (models.Pin, False, LINE | {"quantity": 51}, "is above the offer"),
        (models.OpenOrder, False, LINE | {"quantity": 1, "period": 3}, "is not a planned period"),
        (
            models.PriceBreak,
            False,
            {"product": "GOWN", "supplier": "B", "min_quantity": 5, "unit_price": 1},
            "has no offer",
        ),
        (models.RiskType, False, {"code": "Kind"}, "already has a column"),
        (models.Settings, False, SETTINGS, "already exists"),
        (models.Settings, True, SETTINGS | {"max_rating": 3}, "A rating of 4 is off the rating scale"),
        (models.Settings, True, SETTINGS | {"periods": 1}, "Demand in period 2 is after the last period"),
    ],
)
def test_the_admin_refuses_what_a_file_may_not_hold(save, workspace, model, change, values, words):
    before = read_case(workspace)
    assert words in save(model, model.objects.order_by("pk").first() if change else None, **values)
    assert read_case(workspace) == before


def test_a_period_row_that_would_lose_its_price_is_named(save, buyer, workspace):
    general = models.Offer.objects.get(product__code="GOWN")
    assert save(models.Offer, product="GOWN", supplier="A", period=2, capacity=5) is None
    assert "take their price" in save(models.Offer, general, product="GOWN", supplier="B", unit_price="1")
    general.delete()
    assert "offers, row GOWN / A / 2, unit_price: is blank" in buyer.post("/w/ward/runs/new/", {"mode": "fresh"}).text


def test_a_member_of_two_workspaces_cannot_mix_them(save, cast):
    cast.elsewhere.membership_set.create(user=cast.buyer, role="buyer")
    models.Supplier.objects.create(workspace=cast.elsewhere, code="X")
    assert "belongs to another workspace" in save(models.Offer, product="GOWN", supplier="X", unit_price="1")


def test_a_supplier_is_deleted_with_its_offers_and_ratings(buyer, workspace):
    route = reverse("admin:catalog_supplier_delete", args=[models.Supplier.objects.get(code="B").pk])
    assert buyer.post(route, {"post": "yes"}).status_code == 302
    tables = read_case(workspace).tables
    assert [len(tables[name]) for name in ("suppliers", "offers", "ratings", "scenarios")] == [1, 2, 1, 0]
