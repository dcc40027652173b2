"""Keys, preconditions, tokens and limits."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client

from procurement.accounts.models import ApiToken
from procurement.api import runs
from procurement.api.base import Route
from procurement.trail.models import Entry
from tests.support.api import API, Api
from tests.support.database import at_once


def test_a_key_replays_its_first_answer_and_refuses_another_request(api, cast, workspace):
    first = api("POST runs/", {"gap": 0, "mode": "fresh"}, Idempotency_Key="k")
    again = api("POST runs/", {"mode": "fresh", "gap": 0}, Idempotency_Key="k")
    assert (again.status_code, again.content, again["Location"]) == (202, first.content, first["Location"])
    assert ("Idempotent-Replayed" in first, again["Idempotent-Replayed"]) == (False, "true")
    assert api("POST runs/", {"gap": 0.1}, Idempotency_Key="k").status_code == 422
    assert api("POST forecasts/", {"gap": 0, "mode": "fresh"}, Idempotency_Key="k").status_code == 422
    assert Api(cast.admin)("POST runs/", {}, Idempotency_Key="k").status_code == 202
    assert workspace.run_set.count() == 2
    refusals = [api("POST runs/", {"scenario": "none"}, Idempotency_Key="bad") for _ in range(2)]
    assert len({(each.status_code, each["Content-Type"], each.content) for each in refusals}) == 1


def test_a_key_in_flight_gets_409_and_one_whose_request_crashed_is_free(transactional_db, api, workspace, monkeypatch):
    inside, answered, request_run = threading.Event(), threading.Event(), runs.request_run

    def slow_then_broken(*args, **kwargs):
        request_run(*args, **kwargs)
        inside.set()
        answered.wait(60)
        raise RuntimeError

    def first():
        client = Client(raise_request_exception=False, **api.client.defaults)
        response = client.post(f"{API}runs/", {}, content_type="application/json", headers={"Idempotency-Key": "k"})
        connection.close()
        return response.status_code, response["Content-Type"]

    monkeypatch.setattr(runs, "request_run", slow_then_broken)
    with ThreadPoolExecutor() as pool:
        crashing = pool.submit(first)
        inside.wait(60)
        assert api("POST runs/", {}, Idempotency_Key="k").status_code == 409
        answered.set()
    monkeypatch.undo()
    assert (crashing.result(), workspace.run_set.count()) == ((500, "application/problem+json"), 0)
    assert api("POST runs/", {}, Idempotency_Key="k").status_code == 202


@pytest.mark.parametrize(
    ("read", "write", "body"),
    [
        ("suppliers/A/", "PATCH suppliers/A/", {"name": "N"}),
        ("suppliers/A/", "DELETE suppliers/A/", None),
        ("suppliers/", "POST suppliers/", [{"supplier": "C"}]),
        ("settings/", "PATCH settings/", {"currency": "X"}),
        ("plans/{plan}/", "POST plans/{plan}/comment/", {"comment": "x"}),
        ("plans/{plan}/", "POST plans/{plan}/issue/", {"delivery_address": "x"}),
        ("orders/WARD-00001/", "POST orders/WARD-00001/expect/", {"expected_on": "2027-02-02"}),
    ],
)
def test_an_etag_holds_for_one_write(ward, api, read, write, body):
    plan = ward.issue(approved := ward.approve(), [approved.lines.first().pk])[0].plan_id
    etag = api(f"GET {read}".format(plan=plan))["ETag"]
    first, second = (api(write.format(plan=plan), body, If_Match=etag) for _ in range(2))
    assert (first.status_code < 300, second.status_code) == (True, 412)
    assert first.get("ETag") == api(f"GET {read}".format(plan=plan)).get("ETag")


def test_of_two_writers_with_one_etag_one_wins(transactional_db, api, cast):
    etag, statuses = api("GET suppliers/A/")["ETag"], []

    def writer(name):
        own = Api(cast.buyer)
        return lambda: statuses.append(own("PATCH suppliers/A/", {"name": name}, If_Match=etag).status_code)

    at_once(writer("One"), writer("Two"))
    assert sorted(statuses) == [200, 412]
    assert [api(f"PUT suppliers/{code}/", {}, If_None_Match="*").status_code for code in "AZ"] == [412, 201]


def test_a_token_is_shown_once_may_be_read_only_and_can_be_revoked(cast, buyer, client_of):
    page = buyer.post("/accounts/tokens/", {"name": "ERP", "days": 7, "access": "read"})
    secret, token = re.search(r"wardplan_\w+", page.text)[0], ApiToken.objects.get()
    client = Client(headers={"Authorization": f"Bearer {secret}"})
    assert (client.get(f"{API}offers/").status_code, client.delete(f"{API}suppliers/A/").status_code) == (200, 403)
    token.refresh_from_db()
    assert (secret in buyer.get("/accounts/tokens/").text, token.last_used_at is None) == (False, False)
    assert Entry.objects.filter(subject="accounts_apitoken").count() == 1
    assert client_of(cast.admin).post("/accounts/tokens/", {"revoke": token.pk}).status_code == 404
    buyer.post("/accounts/tokens/", {"revoke": token.pk})
    assert (
        client.get(f"{API}offers/").status_code
        == Api(cast.buyer, lifetime=timedelta(0))("GET offers/").status_code
        == 401
    )


def test_limits_answer_429_and_413(ward, api, buyer, settings, monkeypatch):
    settings.MOST_QUEUED, settings.API_REQUESTS_PER_MINUTE = 1, 4
    monkeypatch.setattr(Route, "max_bytes", 20)
    answers = [
        api("POST runs/", body, Idempotency_Key=str(key)) for key, body in enumerate([{}, {}, {"scenario": "x" * 20}])
    ]
    answers += [api("POST runs/", Transfer_Encoding="chunked"), api("GET runs/")]
    assert [(each.status_code, "Retry-After" in each) for each in answers] == [
        (202, False),
        (429, True),
        (413, False),
        (411, False),
        (429, True),
    ]
    assert "1 runs waiting" in buyer.post("/w/ward/runs/new/", {"mode": "fresh"}).text
    ward.today += timedelta(1)
    api.ok(f"POST runs/{answers[0].json()['id']}/cancel/")
    assert api("POST runs/", {}, Idempotency_Key="1").status_code == 202


@pytest.mark.parametrize("route", ["nothing", "offers", "products/a%0Ab/", "products/%00/", "offers/?product=%00"])
def test_an_odd_address_gets_problem_details(api, route):
    response = api(f"GET {route}")
    assert (response["Content-Type"], response.json()["status"]) == ("application/problem+json", response.status_code)
