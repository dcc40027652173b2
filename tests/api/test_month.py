"""The monthly round through the API alone, with every answer held to the schema."""

from datetime import date

import pytest
import requests
import schemathesis

from procurement.analyses.models import Analysis
from procurement.forecasting.work import work_on
from procurement.planning.models import Run
from tests.support.api import Api
from tests.support.runs import analysed, finish

PREPARED = requests.Request("GET", "http://testserver/").prepare()


@pytest.fixture
def checked(ward, api, monkeypatch):
    schema, call = schemathesis.openapi.from_dict(api.ok("GET /api/v1/schema/")), Api.__call__

    def call_and_check(self, *args, **headers):
        response = call(self, *args, **headers)
        request, sent = response.request, {name: [value] for name, value in response.items()}
        operation = schema.find_operation_by_path(request["REQUEST_METHOD"], request["PATH_INFO"])
        operation.validate_response(
            schemathesis.Response(response.status_code, sent, response.getvalue(), PREPARED, 0, False)
        )
        return response

    monkeypatch.setattr(Api, "__call__", call_and_check)
    return api


def new_plan(api, **options):
    run = api.ok("POST runs/", {"engine": "dp", **options})
    assert run["progress"] == {"done": 0, "total": 0}
    finish(Run.objects.get(pk=run["id"]))
    return api.ok(f"GET runs/{run['id']}/")["plan"]


def test_a_month(ward, checked, cast):
    api, approver = checked, Api(cast.approver)
    used = [{"product": "MASK", "date": f"2026-{month:02}-05", "quantity": 400} for month in (10, 11, 12)]
    assert list(api.refused("POST usage/", [*used, {"product": "X", "date": "2027-01-01", "quantity": 1}])) == [
        "3.product",
        "3.date",
    ]
    api.ok("POST usage/", used)
    work_on(forecast := api.ok("POST forecasts/", {"periods": 3})["id"])
    assert [row["mean"] for row in api.rows(f"forecasts/{forecast}/series/")] == [["400"] * 3]
    assert api.ok(f"POST forecasts/{forecast}/accept/")["accepted_by"] == "buyer"

    plan = new_plan(api)
    assert api(f"POST plans/{plan}/issue/", {"delivery_address": "Store"}).status_code == 409
    api.ok(f"POST plans/{plan}/submit/")
    approver.ok(f"POST plans/{plan}/approve/")
    assert api.ok(f"GET plans/{plan}/approval/").items() >= {"state": "approved", "approvers": ["approver"]}.items()
    assert [each["line"]["quantity"] for each in api.ok(f"GET plans/{plan}/to_order/")["lines"]] == [400, 30]
    masks, gowns = api.ok(f"POST plans/{plan}/issue/", {"delivery_address": "Store", "tax_rate": "0.1"})
    assert (masks["code"], masks["total"], masks["lines"][0]["unit_price"]) == ("WARD-00001", "880", "2")
    assert api.ok(f"POST orders/{gowns['code']}/cancel/", {"reason": "No"})["state"] == "cancelled"

    came = {
        "received_on": "2027-01-01",
        "lines": [{"line": masks["lines"][0]["id"], "delivered": 400, "rejected": 150}],
    }
    wrong = api.ok("POST orders/WARD-00001/receipts/", came)
    assert api.ok(f"POST receipts/{wrong['id']}/reverse/", {"reason": "A slip"})["reversed_by"] == "buyer"
    api.ok("POST orders/WARD-00001/receipts/", came)
    ward.today = date(2027, 1, 31)
    api.ok("POST counts/", [{"product": "MASK", "quantity": 50}])
    assert api.ok("GET performance/")[0]["rejection"] == {"rate": 0.375, "deliveries": 1}
    preview = api.ok("POST roll/preview/")
    answers = {"basis": preview["basis"], "overdue": {preview["overdue"][0]["key"]: "1"}}
    assert [api("POST roll/", answers).status_code for _ in range(2)] == [201, 409]

    later = new_plan(api)
    assert [(row["quantity"], row["committed"]) for row in api.rows(f"plans/{later}/lines/?period=1")] == [
        (150, True),
        (200, False),
    ]
    assert (
        api.ok(f"GET plans/{later}/differences/?from={plan}")["lines"][0].items()
        >= {"product": "MASK", "change": -50}.items()
    )


def test_an_analysis_is_made_attached_and_turned_into_a_plan(ward, checked):
    api = checked
    assert list(api.refused("POST analyses/", {"kind": "compare", "draws": 5})) == ["draws"]
    assert list(api.refused("POST analyses/", {"kind": "frontier", "points": 10**9})) == ["points"]
    pk = api.ok("POST analyses/", {"kind": "frontier"})["id"]
    analysed(Analysis.objects.get(pk=pk))
    assert api.ok(f"GET analyses/{pk}/")["result"]["points"]
    plan = finish(Run.objects.get(pk=api.ok(f"POST analyses/{pk}/plan/", {"point": 1})["id"])).plan.pk
    assert api.ok(f"POST analyses/{pk}/attach/", {"plan": plan})["attached_to"] == [plan]
    assert api.ok("GET risk/")["supplier_risk"] == pytest.approx({"A": 0.2, "B": 0.6})
    assert api(f"GET plans/{plan}/plan.pdf", Accept="application/pdf").content.startswith(b"%PDF")
