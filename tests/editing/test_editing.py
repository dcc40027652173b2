import json
from datetime import date
from decimal import Decimal

import pytest

from procurement.accounts.models import Workspace
from procurement.casefile.recommended import STARTER_CRITERIA
from procurement.catalog.reading import read_case
from procurement.portal.data import forms
from procurement.portal.data.kinds import KINDS, SETTINGS_KIND
from tests.support.database import at_once

DATA = "/w/ward/data"


def filled(page, **changes):
    """What a browser would send for the page's form."""
    return {field.name: "" if field.value() is None else field.value() for field in page.context["form"]} | changes


def save(client, address, **changes):
    return client.post(address, filled(client.get(address), **changes))


def cells(page, changes):
    seen = page.context["seen"]
    return json.loads(seen) | {"seen": seen} | {f"{row.pk}-{column}": text for (row, column), text in changes.items()}


@pytest.fixture
def mask(workspace):
    return workspace.product_set.get(code="MASK")


@pytest.fixture
def offer(mask):
    return mask.offer_set.get(supplier__code="A")


@pytest.mark.parametrize("kind", [*KINDS.values(), SETTINGS_KIND], ids=lambda kind: kind.noun)
def test_every_field_can_be_edited(kind):
    fields = {field.name for field in kind.model._meta.concrete_fields} - {"id", "workspace", "scenario"}
    assert fields <= set(kind.form.base_fields)


def test_a_case_is_typed_in_from_nothing(buyer, cast):
    home = buyer.post("/workspaces/", {"name": "Ward"})["Location"]
    workspace = Workspace.objects.get(slug="ward-2")
    assert (home, workspace.membership_set.get().role) == ("/w/ward-2/", "admin")
    assert "Done" not in buyer.get(home).text
    pair = {"product": "007", "supplier": "S"}
    for kind, values in {
        "suppliers": {"code": "S", "risk": "20%"},
        "products": {"code": "007", "shortage_penalty": "€ 50"},
        "offers": pair | {"pack_price": "10", "pack_size": "4", "capacity": "1,200"},
        "price_breaks": pair | {"min_quantity": "100", "unit_price": "2"},
        "limits": {"budget": "900"},
        "open_orders": pair | {"period": "1", "quantity": "4"},
        "pins": pair | {"period": "1", "quantity": "8"},
        "criteria": {"code": "Quality"},
        "risk_types": {"code": "Cyber"},
        "changes": {"name": "Out", "change": "failure", "supplier": "S"},
    }.items():
        assert save(buyer, f"{home}data/rows/{kind}/new/", **values).status_code == 302, kind
    save(buyer, f"{home}data/settings/", start_date="2027-03-01")
    buyer.post(f"{home}data/demand/", cells(buyer.get(f"{home}data/demand/"), {(workspace.product_set.get(), 1): "30"}))
    case = read_case(workspace)
    empty = ["ratings", "incidents", "lots", "substitutes", "contracts", "chances"]
    assert [name for name, rows in case.tables.items() if not rows] == empty
    assert len(case.tables["criteria"]) == len(STARTER_CRITERIA) + 1
    assert (case.tables["offers"][0]["capacity"], case.settings["start_date"]) == (1200, date(2027, 3, 1))
    assert buyer.get(home).text.count("Done") == 4


def test_only_a_buyer_somewhere_can_create_a_workspace(cast, client_of):
    assert client_of(cast.auditor).post("/workspaces/", {"name": "Mine"}).status_code == 403
    assert client_of(cast.buyer).post("/workspaces/", {"name": "病院"})["Location"] == "/w/workspace/"


def test_a_refused_form_keeps_what_was_typed_and_names_the_cause(buyer, offer):
    page = save(buyer, f"{DATA}/rows/offers/{offer.pk}/", unit_price="1,250", capacity="77")
    assert ("could be 1250 or 1.250" in page.text, 'value="77"' in page.text) == (True, True)
    page = save(buyer, f"{DATA}/rows/offers/{offer.pk}/", supplier="B")
    assert "already exists" in page.text
    assert "already exists" in save(buyer, f"{DATA}/rows/suppliers/new/", code="A").text
    assert "no supplier with that code" in save(buyer, f"{DATA}/rows/offers/new/", supplier="nope").text


@pytest.mark.parametrize("address", [f"{DATA}/rows/offers/{{}}/", "/admin/catalog/offer/{}/change/"])
def test_the_second_of_two_editors_is_told_and_overwrites_nothing(buyer, cast, client_of, offer, address):
    def form_of(page):
        form = page.context["adminform"].form if "adminform" in page.context else page.context["form"]
        return {field.name: "" if field.value() is None else field.value() for field in form}

    address, other = address.format(offer.pk), client_of(cast.admin)
    mine = form_of(buyer.get(address))
    other.post(address, form_of(other.get(address)) | {"capacity": "60"})
    told = buyer.post(address, mine | {"unit_price": "11"})
    offer.refresh_from_db()
    assert ("capacity is now 60" in told.text, offer.unit_price, offer.capacity) == (True, 10, 60)
    buyer.post(address, form_of(told))
    offer.refresh_from_db()
    assert (offer.unit_price, offer.capacity) == (11, 60)


@pytest.mark.django_db(transaction=True)
def test_of_two_saves_at_once_one_wins(cast, client_of, offer):
    address, clients = f"{DATA}/rows/offers/{offer.pk}/", [client_of(cast.buyer), client_of(cast.admin)]
    form, answers = filled(clients[0].get(address)), {}

    def saving(client, price):
        return lambda: answers.update({client.post(address, form | {"unit_price": price}).status_code: price})

    assert at_once(*map(saving, clients, (11, 12))) == [None, None]
    offer.refresh_from_db()
    assert (sorted(answers), offer.unit_price) == ([200, 302], answers[302])


@pytest.mark.django_db(transaction=True)
def test_saving_a_row_that_was_removed_keeps_what_was_typed(buyer, offer):
    address = f"{DATA}/rows/offers/{offer.pk}/"
    form = filled(buyer.get(address), unit_price="11")
    offer.delete()
    page = buyer.post(address, form).text
    assert ("Somebody has removed this" in page, 'value="11"' in page, "offers/new/" in page) == (True, True, True)


def test_removing_says_what_goes_with_it_and_notices_a_change(buyer, workspace):
    supplier = workspace.supplier_set.get(code="B")
    address = f"{DATA}/rows/suppliers/{supplier.pk}/remove/"
    page = buyer.get(address)
    assert ("offers (1)" in page.text, "scenario changes (1)" in page.text) == (True, True)
    workspace.supplier_set.update(region="North")
    told = buyer.post(address, {"seen": page.context["seen"]})
    assert "was not removed" in told.text
    buyer.post(address, {"seen": told.context["seen"]})
    assert (workspace.supplier_set.count(), workspace.offer_set.count(), workspace.scenario_set.count()) == (1, 2, 0)


def test_an_edit_cannot_strand_the_rows_that_rest_on_it(buyer, workspace, offer, mask):
    workspace.pin_set.create(product=mask, supplier=offer.supplier, period=2, quantity=7)
    before, address = read_case(workspace), f"{DATA}/rows/offers/{offer.pk}/"
    assert "is not a multiple of the offer" in save(buyer, address, pack_size="5").text
    removal = buyer.post(f"{address}remove/", {"seen": buyer.get(f"{address}remove/").context["seen"]})
    assert "pins, row MASK / A / 2" in removal.text
    cleared = {(product, 2): "" for product in workspace.product_set.all()}
    assert "is not a planned period" in buyer.post(f"{DATA}/demand/", cells(buyer.get(f"{DATA}/demand/"), cleared)).text
    assert read_case(workspace) == before


def test_a_setting_cannot_set_two_lead_times_at_odds(buyer, workspace):
    workspace.offer_set.update(lead_time=1, lead_time_days=30)
    assert "does not round to the lead time" in save(buyer, f"{DATA}/settings/", period_length="week").text
    assert workspace.settings_set.get().period_length == "month"


def test_typed_figures_are_not_guessed_at(buyer, offer, mask):
    address = f"{DATA}/rows/offers/{offer.pk}/"
    assert "could be 5000 or 5.000" in save(buyer, address, capacity="5.000").text
    assert "is not in EUR" in save(buyer, address, unit_price="$3").text
    assert save(buyer, address, unit_price="1.234").status_code == 302
    mask.demand_set.filter(period=2).update(shortage_penalty=7)
    buyer.post(
        f"{DATA}/demand/", cells(buyer.get(f"{DATA}/demand/"), {(mask, 1): "1.200", (mask, 2): "", (mask, 3): "2,5"})
    )
    assert demand_of(mask) == [(1, 1200, 0), (2, 0, 0), (3, Decimal("2.5"), 0)]


def test_a_long_list_of_products_is_typed_by_code(buyer, monkeypatch, workspace):
    monkeypatch.setattr(forms, "LONGEST_LIST", 1)
    assert '<input type="text" name="product"' in buyer.get(f"{DATA}/rows/offers/new/").text
    save(buyer, f"{DATA}/rows/offers/new/", product="GOWN", supplier="B", unit_price="3")
    assert workspace.offer_set.count() == 4


def demand_of(product):
    return list(product.demand_set.order_by("period").values_list("period", "mean", "sd"))


def test_the_demand_grid_writes_only_what_was_changed(buyer, mask):
    page = buyer.get(f"{DATA}/demand/")
    mask.demand_set.filter(period=2).update(mean=55)
    buyer.post(f"{DATA}/demand/", cells(page, {(mask, 1): "", (mask, 3): "1 200,5"}))
    assert demand_of(mask) == [(2, 55, 0), (3, Decimal("1200.5"), 0)]
    address = f"{DATA}/demand/?figure=sd"
    assert "expected use for this period first" in buyer.post(address, cells(buyer.get(address), {(mask, 1): "2"})).text
    buyer.post(address, cells(buyer.get(address), {(mask, 2): "2"}))
    assert demand_of(mask)[0] == (2, 55, 2)


def test_a_grid_stores_nothing_if_one_cell_is_bad_or_was_changed_meanwhile(buyer, mask):
    page = buyer.get(f"{DATA}/demand/")
    mask.demand_set.filter(period=2).update(mean=55)
    told = buyer.post(f"{DATA}/demand/", cells(page, {(mask, 1): "7", (mask, 2): "8", (mask, 3): "x"}))
    for words in ("Month 2: Somebody has changed this to 55", "Month 3: &quot;x&quot; is not a number", 'value="7"'):
        assert words in told.text
    assert demand_of(mask) == [(1, 100, 0), (2, 55, 0)]
    buyer.post(f"{DATA}/demand/", cells(told, {(mask, 1): "7", (mask, 2): "8"}))
    assert demand_of(mask) == [(1, 7, 0), (2, 8, 0)]


def test_a_grid_cannot_reach_another_workspaces_rows(cast, client_of, mask):
    data = {"seen": json.dumps({f"{mask.pk}-1": "100"}), f"{mask.pk}-1": "1"}
    page = client_of(cast.outsider).post("/w/elsewhere/data/demand/", data)
    assert ("Face mask" in page.text, demand_of(mask)[0]) == (False, (1, 100, 0))
    assert client_of(cast.buyer).post(f"{DATA}/demand/", {"seen": "[1]"}).status_code == 400


def test_each_rater_has_a_grid_and_the_matrix_has_tick_boxes(buyer, workspace):
    supplier, quality = workspace.supplier_set.get(code="A"), workspace.criterion_set.get()
    address = f"{DATA}/ratings/?rater=Stores&product=MASK"
    assert "off the rating scale" in buyer.post(address, cells(buyer.get(address), {(supplier, quality.pk): "6"})).text
    buyer.post(address, cells(buyer.get(address), {(supplier, quality.pk): "3"}))
    ratings = supplier.rating_set.order_by("pk").values_list("rater", "product__code", "value")
    assert list(ratings) == [("", None, 4), ("Stores", "MASK", 3)]

    delays = workspace.risktype_set.get(code="delays")
    buyer.post(f"{DATA}/criteria/", cells(buyer.get(f"{DATA}/criteria/"), {(quality, delays.pk): ""}))
    assert list(workspace.mitigation_set.values_list("risk_type__code", flat=True)) == ["disruption"]


def test_scenarios_are_built_and_read_in_plain_words(buyer, workspace):
    workspace.settings_set.update(start_date=date(2027, 3, 1))
    new = f"{DATA}/rows/changes/new/"
    assert "needs a value" in save(buyer, new, name="Surge").text
    save(buyer, new, name="Surge", value="3", from_period="1", to_period="2")
    save(buyer, f"{new}?name=Surge", change="delay", value="1", supplier="A", from_period="2")
    page = buyer.get("/w/ward/scenarios/").text
    for words in (
        "Beta Supplies delivers nothing, throughout.",
        "Demand × 3, from Mar 2027 to Apr 2027.",
        "Deliveries from Alpha Medical are 1 month late, from Apr 2027 on.",
    ):
        assert words in page
    failure = workspace.scenariochange_set.earliest("pk")
    save(buyer, f"{DATA}/rows/changes/{failure.pk}/", name="Surge")
    assert workspace.scenariochange_set.values_list("scenario__code", "value").get(pk=failure.pk) == ("Surge", 0)
    assert workspace.scenario_set.count() == 1
