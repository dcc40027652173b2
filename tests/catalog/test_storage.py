from decimal import Decimal

import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from optimizer.errors import BadInput
from procurement.accounts.models import Workspace
from procurement.casefile import load_case
from procurement.catalog import models
from procurement.catalog.reading import read_case
from procurement.catalog.storing import store_case
from tests.support.cases import SMALL, case_folder, write_case


@pytest.mark.parametrize("name", ["ppe-hospital", "sailco", "buying-rules", "shared-limits"])
def test_a_stored_case_reads_back_the_same(db, name):
    workspace, case = Workspace.objects.create(slug="w"), load_case(case_folder(name))
    store_case(workspace, case)
    assert read_case(workspace) == case


def test_a_case_is_read_in_one_statement(workspace, django_assert_num_queries):
    with django_assert_num_queries(1):
        read_case(workspace)


def test_replacing_a_case_keeps_the_rows_that_stay(workspace, tmp_path):
    before = dict(workspace.supplier_set.values_list("code", "pk"))
    changed = write_case(
        tmp_path,
        settings="key,value\nstart_date,2027-01-01",
        suppliers="supplier,name\nA,Renamed\nC,New",
        offers="product,supplier,unit_price\nMASK,A,0.000001\nGOWN,C,5",
        criteria="criterion,cyber\nQuality,1",
        ratings=None,
        scenarios="scenario,change,value\nsurge,demand,2\nsurge,price,1.1",
    )
    store_case(workspace, load_case(changed))
    assert read_case(workspace) == load_case(changed)
    assert workspace.supplier_set.get(code="A").pk == before["A"]


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (models.Supplier, {"code": "A"}),
        (models.Supplier, {"code": ""}),
        (models.Supplier, {"risk": 2}),
        (models.Product, {"shortage_penalty": Decimal("NaN")}),
        (models.Product, {"opening_stock": -1}),
        (models.Demand, {"service_level": 1}),
        (models.Demand, {"period": 0}),
        (models.Offer, {"unit_price": None}),
        (models.Offer, {"unit_price": -1}),
        (models.Criterion, {"kind": "other"}),
        (models.ScenarioChange, {"from_period": 2, "to_period": 1}),
        (models.ScenarioChange, {"change": "demand"}),
        (models.Settings, {"max_rating": 1}),
    ],
)
def test_the_database_refuses_what_a_file_may_not_hold(workspace, model, values):
    with pytest.raises(IntegrityError), transaction.atomic():
        model.objects.update(**values)


@pytest.mark.parametrize("model", [models.Offer, models.Rating, models.Demand])
def test_the_database_refuses_a_duplicate_even_where_the_key_is_partly_blank(workspace, model):
    row = model.objects.first()
    row.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        row.save()


def test_the_database_refuses_a_reference_into_another_workspace(workspace, cast):
    stranger = models.Supplier.objects.create(workspace=cast.elsewhere, code="X")
    connection.cursor().execute("SET CONSTRAINTS ALL IMMEDIATE")
    with pytest.raises(IntegrityError, match="same_workspace"), transaction.atomic():
        models.Offer.objects.filter(product__code="GOWN").update(supplier=stranger)


def test_load_case_makes_the_workspace_and_its_members(cast, tmp_path):
    call_command("load_case", write_case(tmp_path), "--workspace=new", "--member=buyer", "--member=admin:auditor")
    workspace = Workspace.objects.get(slug="new")
    assert read_case(workspace) == load_case(tmp_path)
    assert set(workspace.membership_set.values_list("user__username", "role")) == {
        ("buyer", "buyer"),
        ("admin", "auditor"),
    }


@pytest.mark.parametrize(
    ("tables", "arguments", "problem"),
    [
        ({"ratings": SMALL["ratings"] + "\nA,Nope,3"}, ["--workspace=new"], "is not in criteria"),
        ({"ratings": SMALL["ratings"] + "\nA,Nope,3"}, ["--workspace=ward", "--replace"], "is not in criteria"),
        ({"scenarios": None}, ["--workspace=ward"], "already holds data"),
        ({}, ["--workspace=new", "--member=nobody"], "no user called"),
        ({}, ["--workspace=new", "--member=buyer:boss"], "not one of the roles"),
        ({}, ["--workspace=a b"], "--workspace"),
    ],
)
def test_nothing_is_stored_from_a_refused_load(workspace, cast, tmp_path, tables, arguments, problem):
    before = read_case(workspace)
    with pytest.raises(BadInput, match=problem):
        call_command("load_case", write_case(tmp_path / "other", **tables), *arguments)
    assert (read_case(workspace), Workspace.objects.count()) == (before, 2)
