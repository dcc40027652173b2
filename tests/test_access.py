"""Every URL against every role, an outsider and nobody. A URL that is not in this table fails the test."""

import copy
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve
from django.utils import timezone

from procurement.accounts.models import Membership, User
from procurement.accounts.tokens import create_token
from tests.support.filled import fill

PEOPLE = ("buyer", "approver", "auditor", "admin", "outsider", "nobody")
IN = "sign in"


@dataclass
class Case:
    request: str
    # The answer for each of PEOPLE.
    answers: tuple
    data: dict = field(default_factory=dict)


def only(roles, status, *, outsider=404, nobody=IN):
    return (*(status if role in roles.split() else 403 for role in PEOPLE[:4]), outsider, nobody)


MEMBERS = only("buyer approver auditor admin", 200)
SIGNED_IN = (200, 200, 200, 200, 200, IN)
ANYONE = (200,) * 6
SUPERUSERS = only("", 200, outsider=403)
API = "/api/v1/workspaces/ward"
PAGES = """suppliers/ suppliers/{supplier}/ products/ products/{product}/ plans/ plans/1/ plans/1/orders/ plans/1/cut/
    plans/1/shortages/ plans/1/compare/ plans/1/changes/ plans/1/record/?check=1 plans/1/plan.json runs/new/ runs/{run}/
    plans/1/pin/ plans/1/model.lp plans/1/model.mps inbox/ audit/
    plans/1/plan.pdf plans/1/plan.xlsx plans/1/plan.csv scenarios/ data/ data/imports/{import}/ data/case.zip
    data/case.xlsx data/blank.xlsx data/example.xlsx data/demand/ data/criteria/ data/ratings/ data/settings/
    data/workspace/ data/rows/offers/ data/rows/offers/new/ data/rows/offers/{offer}/ data/rows/offers/{offer}/remove/
    analyses/ analyses/new/stress/ analyses/{analysis}/ analyses/{analysis}/result.csv analyses/{analysis}/result.json
    analyses/{analysis}/result.xlsx
    orders/ orders/issue/ orders/1/ orders/1/order.pdf orders/1/order.csv stock/ roll/ forecasts/ forecasts/{forecast}/
    orders/1/confirm/ orders/1/revise/ orders/1/return/ orders/urgent/?product={product} orders/requests/{request}/
    stock/recalls/ stock/{product}/
    orders/deliveries/ orders/spend/ orders/settings/ today/plan/ plans/1/state/ plans/1/lines/{plan_line}/
    orders/1/problem/ suppliers/{supplier}/problem/ outcomes/{run}/
    suppliers/performance/ stock/?download=csv orders/?download=csv forecasts/{forecast}/?download=csv
    audit/?download=csv suppliers/?download=csv plans/1/orders/?download=csv"""
CATALOG = """settings supplier product demand offer risktype criterion rating scenario pricebreak limit openorder pin
    incident lot substitute contract chance"""


def admin_cases(app, model, editors, *, adders=None, deleters=None):
    """Lists are narrowed, not refused, and the outsider may add rows to a workspace of their own."""
    base, row = f"/admin/{app}/{model}/", f"/admin/{app}/{model}/{{{model}}}/"
    adders, deleters = (editors if each is None else each for each in (adders, deleters))
    return [
        Case(f"GET {base}", SIGNED_IN),
        Case(f"GET {base}add/", only(adders, 200, outsider=200 if adders else 403)),
        Case(f"GET {row}", (302,) * 5 + (IN,)),
        Case(f"GET {row}change/", MEMBERS),
        Case(f"GET {row}history/", MEMBERS),
        Case(f"GET {row}delete/", only(deleters, 200)),
        *([Case(f"POST {row}change/", only(editors, 200), REFUSED_FORM)] if editors else []),
    ]


def superuser_cases(model):
    base, row = f"/admin/accounts/{model}/", f"/admin/accounts/{model}/{{{model}}}/"
    addresses = (base, f"{base}add/", f"{row}change/", f"{row}history/", f"{row}delete/")
    return [*(Case(f"GET {address}", SUPERUSERS) for address in addresses), Case(f"GET {row}", (302,) * 5 + (IN,))]


def step_cases(address):
    return [
        Case(f"POST {address.format(1, '{plan}')}", only("buyer admin", 302), {"action": "submit"}),
        Case(f"POST {address.format(2, '{waiting}')}", only("approver admin", 302), {"action": "approve"}),
        Case(
            f"POST {address.format(2, '{waiting}')}", only("approver admin", 302), {"action": "reject", "comment": "x"}
        ),
        Case(f"POST {address.format(2, '{waiting}')}", only("buyer", 302), {"action": "withdraw"}),
        Case(
            f"POST {address.format(1, '{plan}')}",
            only("buyer approver admin", 302),
            {"action": "comment", "comment": "x"},
        ),
    ]


NO_INLINE_ROWS = {
    f"{rows}_set-{count}_FORMS": 0 for rows in ("mitigation", "scenariochange") for count in ("TOTAL", "INITIAL")
}
PIN = {"product": "MASK", "supplier": "A", "period": 1, "kind": "regular", "quantity": 5, "reason": "x"}
# An editor gets the form back with its errors. A row of limits is the only one that may be all blank.
REFUSED_FORM = NO_INLINE_ROWS | {"budget": "x"}
ON_AN_ORDER = {"received_on": timezone.localdate(), "expected_on": "2199-01-01", "to": "a@example.org", "reason": "x"}
API_READS = """case/ case.zip case.xlsx imports/ imports/{import}/ risk/ settings/ suppliers/ products/ demand/ offers/
    criteria/ ratings/ scenarios/ price_breaks/ limits/ open_orders/ pins/ runs/ runs/{run}/ plans/ plans/{plan}/
    plans/{plan}/lines/ plans/{plan}/approval/ plans/{plan}/differences/?from={waiting} plans/{plan}/plan.pdf
    plans/{plan}/plan.xlsx plans/{plan}/plan.csv plans/{approved}/to_order/ analyses/ analyses/{analysis}/
    analyses/{analysis}/result.xlsx analyses/{analysis}/result.csv usage/ stretches/ forecasts/ forecasts/{forecast}/
    forecasts/{forecast}/series/ orders/ orders/WARD-00001/ orders/WARD-00001/order.pdf orders/WARD-00001/order.csv
    receipts/ receipts/{receipt}/ counts/ performance/ trail/ problems/ typed_in_orders/ runs/{finished}/outcome/
    write_offs/ recalls/
    contract_progress/ troubles/
    position/ spend/ plans/{plan}/reasons/ order_requests/ order_requests/{request}/ order_settings/"""
ROW_ADDRESSES = {
    "suppliers": "A/",
    "products": "MASK/",
    "criteria": "Quality/",
    "scenarios": "B%20fails/",
    "demand": "row/?product=MASK&period=1",
    "offers": "row/?product=GOWN&supplier=A",
    "ratings": "row/?supplier=A&criterion=Quality",
    "price_breaks": "row/?product=MASK&supplier=A&min_quantity=9",
    "limits": "row/",
    "contracts": "K/",
    "chances": "row/?scenario=B+fails",
    "lots": "row/?product=GOWN",
    "substitutes": "row/?product=MASK&substitute=GOWN",
    "incidents": "row/?supplier=A",
    **dict.fromkeys(("open_orders", "pins"), "row/?product=MASK&supplier=A&period=2"),
}
REASON = {"reason": "x"}
PROBLEM = {"supplier": "A", "kind": "raised_prices", "rise": "0.1"}
# Where a buyer gets 400 or 409, the request has passed the check of its role.
API_WRITES = [
    ("PATCH settings/", 200),
    ("PATCH suppliers/A/", 200),
    ("PUT case/", 400),
    ("POST imports/", 415),
    *((f"POST imports/{{import}}/{action}/", 200) for action in ("confirm", "cancel")),
    ("POST runs/", 202),
    ("POST runs/{run}/cancel/", 200),
    ("POST runs/{run}/accept/", 409),
    ("POST plans/{plan}/submit/", 200),
    ("POST plans/{approved}/issue/", 409, {"delivery_address": "x"}),
    ("POST analyses/", 202, {"kind": "sensitivity"}),
    ("POST analyses/{analysis}/cancel/", 409),
    ("POST analyses/{analysis}/plan/", 409, {"point": 1}),
    *((f"POST analyses/{{analysis}}/{action}/", 400) for action in ("attach", "detach")),
    ("POST usage/", 200, []),
    ("POST stretches/", 201, {"first_day": "2020-01-01", "last_day": "2020-01-01"}),
    ("DELETE stretches/{stretch}/", 204),
    ("POST forecasts/", 202, {"periods": 1}),
    ("POST forecasts/{forecast}/accept/", 200),
    ("POST forecasts/{forecast}/cancel/", 409),
    ("POST orders/WARD-00001/cancel/", 409, REASON),
    ("POST orders/WARD-00001/close/", 200, REASON),
    ("POST orders/WARD-00001/expect/", 200, {"expected_on": "2199-01-01"}),
    ("POST orders/WARD-00001/email/", 200, {"to": "a@example.org"}),
    ("POST orders/WARD-00001/receipts/", 400),
    *((f"POST orders/WARD-00001/{action}/", 400) for action in ("confirm", "revise", "returns")),
    ("POST order_requests/", 400),
    ("POST write_offs/", 400),
    ("POST recalls/block/", 400),
    ("POST recalls/release/", 400),
    ("POST receipts/{receipt}/reverse/", 200, REASON),
    ("POST problems/", 202, PROBLEM),
    ("POST problems/preview/", 200, PROBLEM),
    ("POST problems/{incident}/end/", 204),
    ("DELETE problems/{incident}/", 204),
    ("POST typed_in_orders/{openorder}/has_come/", 409),
    ("POST counts/", 201, []),
    ("POST roll/preview/", 200),
    ("POST roll/", 409, {"basis": "x"}),
]


def api(request, roles, status, data=None):
    method, route = request.split(" ")
    return Case(f"{method} {API}/{route}", only(roles, status, nobody=401), {} if data is None else data)


CASES = [
    Case("GET /", (302,) * 5 + (IN,)),
    Case("GET /healthz/", (503,) * 6),
    Case("GET /healthz/web/", ANYONE),
    Case("GET /status/", only("admin", 200, outsider=200)),
    Case("GET /accounts/two-factor/", SIGNED_IN),
    # None of them has a second factor, so there is no code to ask for.
    Case("GET /accounts/code/", (302,) * 5 + (IN,)),
    *(Case(f"GET /accounts/{page}/", (404,) * 6) for page in ("sso", "sso/callback")),
    Case("POST /w/ward/members/two-factor/", only("", 302)),
    Case("POST /w/ward/members/bar-editors/", only("admin", 302)),
    Case("GET /accounts/login/", ANYONE),
    Case("POST /accounts/logout/", (IN,) * 6),
    Case("GET /accounts/password/change/", SIGNED_IN),
    Case("GET /accounts/password/reset/", ANYONE),
    Case("GET /accounts/password/reset/x/y/", ANYONE),
    Case("POST /accounts/invitations/secret/", (403,) * 5 + (200,)),
    Case("GET /w/ward/", MEMBERS),
    *(Case(f"GET /w/ward/{page}", MEMBERS) for page in PAGES.split()),
    Case("POST /w/ward/runs/new/", only("buyer admin", 302), {"mode": "fresh"}),
    *(Case(f"POST /w/ward/runs/{{run}}/{action}/", only("buyer admin", 302)) for action in ("cancel", "accept")),
    Case("POST /w/ward/plans/1/pin/", only("buyer admin", 302), PIN),
    Case("POST /w/ward/plans/1/pin/", only("buyer admin", 302), PIN | {"action": "remove"}),
    Case("POST /w/ward/scenarios/", only("buyer admin", 302), {"failing": "A"}),
    Case("POST /w/ward/analyses/new/sensitivity/", only("buyer admin", 302)),
    *(
        Case("POST /w/ward/analyses/{analysis}/", only("buyer admin", 302), {"action": action, "number": 1})
        for action in ("attach", "detach", "cancel", "plan")
    ),
    Case("POST /w/ward/orders/issue/", only("buyer admin", 302)),
    *(
        Case("POST /w/ward/orders/1/", only("buyer admin", 302), ON_AN_ORDER | {"action": action})
        for action in ("receive_all", "email", "expect", "close", "cancel")
    ),
    *(Case(f"POST /w/ward/{of}/problem/", only("buyer admin", 200)) for of in ("orders/1", "suppliers/{supplier}")),
    Case("POST /w/ward/incidents/{incident}/", only("buyer admin", 302), {"action": "end"}),
    *(Case(f"POST /w/ward/orders/{page}/", only("buyer admin", 200)) for page in ("1/revise", "1/return", "urgent")),
    Case("POST /w/ward/orders/1/confirm/", only("buyer admin", 302)),
    Case("POST /w/ward/stock/{product}/", only("buyer admin", 200), {"action": "write_off"}),
    Case("POST /w/ward/stock/recalls/", only("buyer admin", 200)),
    Case("POST /w/ward/products/{product}/equivalents/", only("buyer admin", 302)),
    api("GET scan/?barcode=x", "buyer approver auditor admin", 400),
    Case("POST /w/ward/plans/1/lines/{plan_line}/", only("buyer admin", 200)),
    Case("GET /w/ward/orders/1/order.xml", only("buyer approver auditor admin", 302)),
    Case("POST /w/ward/today/email/", only("buyer approver auditor admin", 302)),
    Case("POST /w/ward/orders/settings/", only("admin", 302)),
    api("PATCH order_settings/", "admin", 200),
    api("GET orders/WARD-00001/order.xml", "buyer approver auditor admin", 400),
    api("GET plans/{plan}/lines/{plan_line}/other_supplier/?supplier=none", "buyer approver auditor admin", 400),
    *(
        case
        for step, roles in (("approve", "approver admin"), ("reject", "approver admin"), ("withdraw", "buyer"))
        for case in (
            Case("POST /w/ward/orders/requests/{request}/", only(roles, 302), {"action": step, "comment": "x"}),
            api(f"POST order_requests/{{request}}/{step}/", roles, 200, {"comment": "x"}),
        )
    ),
    Case("POST /w/ward/outcomes/", only("buyer admin", 302)),
    Case("POST /w/ward/orders/typed-in/{openorder}/", only("buyer admin", 302)),
    Case("POST /w/ward/stock/", only("buyer admin", 302), {"counted_on": "2020-01-01"}),
    Case("POST /w/ward/roll/", only("buyer admin", 302), {"action": "roll"}),
    Case("POST /w/ward/forecasts/", only("buyer admin", 302), {"periods": 1}),
    *(
        Case("POST /w/ward/forecasts/{forecast}/", only("buyer admin", 302), {"action": action})
        for action in ("accept", "cancel", "leave_out_zeros")
    ),
    *(Case(f"GET /w/ward/replays/{page}", MEMBERS) for page in ("", "{replay}/", "{replay}/result.xlsx")),
    *(Case(f"POST /w/ward/replays/{page}", only("buyer admin", 302)) for page in ("", "{replay}/")),
    *(api(f"GET replays/{route}", "buyer approver auditor admin", 200) for route in ("", "{replay}/")),
    api("POST replays/", "buyer admin", 202),
    api("POST replays/{replay}/cancel/", "buyer admin", 409),
    Case("POST /w/ward/suppliers/performance/", only("buyer admin", 302)),
    Case("GET /workspaces/", SIGNED_IN),
    Case("POST /workspaces/", only("buyer admin", 302, outsider=302), {"name": "New"}),
    Case("POST /w/ward/data/", only("buyer admin", 302), {"example": 1}),
    *(
        Case("POST /w/ward/data/imports/{import}/", only("buyer admin", 302), {"action": action, "revision": 1})
        for action in ("confirm", "cancel", "create")
    ),
    *(Case(f"POST /w/ward/data/{grid}/", only("buyer admin", 302)) for grid in ("demand", "criteria", "ratings")),
    Case("POST /w/ward/data/criteria/", only("buyer admin", 302), {"study_types": 1}),
    *(
        Case(f"POST /w/ward/data/{form}/", only("buyer admin", 200))
        for form in ("settings", "rows/offers/new", "rows/offers/{offer}", "rows/offers/{offer}/remove")
    ),
    Case("GET /w/ward/data/settings/recommended/", MEMBERS),
    *(
        Case("POST /w/ward/data/settings/recommended/", only("buyer admin", 302), {"action": action})
        for action in ("preview", "dismiss")
    ),
    Case("POST /w/ward/data/workspace/", only("admin", 302), {"name": "Renamed", "engine": "dp"}),
    Case("GET /api/v1/nothing/", (404,) * 6),
    Case("POST /admin/catalog/offer/", only("buyer admin", 200, outsider=200), {"action": "delete_selected"}),
    *step_cases("/w/ward/plans/{0}/steps/"),
    Case("GET /w/ward/members/", only("auditor admin", 200)),
    Case("POST /w/ward/members/", only("admin", 302), {"email": "new@example.org", "role": "buyer"}),
    *(
        Case("POST /w/ward/members/{membership}/", only("admin", 302), data)
        for data in ({"role": "admin"}, {"action": "remove"}, {"action": "deactivate"})
    ),
    Case("POST /w/ward/invitations/{invitation}/revoke/", only("admin", 302)),
    *(Case(f"GET /api/v1/{page}/", ANYONE) for page in ("schema", "docs")),
    Case("GET /api/v1/workspaces/", (*SIGNED_IN[:5], 401)),
    *(api(f"GET {route}", "buyer approver auditor admin", 200) for route in ["", *API_READS.split()]),
    *(api(f"GET webhooks/{route}", "admin", 200) for route in ("", "messages/")),
    *(api(f"POST {table}/", "buyer admin", 200, []) for table in ROW_ADDRESSES),
    *(
        api(f"{method} {table}/{row}", roles, status)
        for table, row in ROW_ADDRESSES.items()
        for method, roles, status in (("GET", "buyer approver auditor admin", 200), ("DELETE", "buyer admin", 204))
    ),
    *(api(f"PUT {table}/{row}", "buyer admin", 400, {"x": 1}) for table, row in ROW_ADDRESSES.items()),
    *(api(request, "buyer admin", *rest) for request, *rest in API_WRITES),
    api("POST plans/{waiting}/approve/", "approver admin", 200),
    api("POST plans/{waiting}/reject/", "approver admin", 200, {"comment": "x"}),
    api("POST plans/{waiting}/withdraw/", "buyer", 200),
    api("POST plans/{plan}/comment/", "buyer approver admin", 200, {"comment": "x"}),
    api("POST webhooks/", "admin", 201, {"url": "https://erp.invalid/"}),
    api("POST webhooks/{webhook}/rotate-secret/", "admin", 200),
    api("POST webhooks/{webhook}/enable/", "admin", 200),
    api("DELETE webhooks/{webhook}/", "admin", 204),
    api("POST webhooks/messages/{message}/resend/", "admin", 202),
    Case("GET /accounts/tokens/", SIGNED_IN),
    Case("GET /w/ward/webhooks/", only("admin", 200)),
    Case("POST /w/ward/webhooks/", only("admin", 200)),
    *(
        Case(f"GET /admin/{page}", SIGNED_IN)
        for page in ("", "catalog/", "jsi18n/", "password_change/", "password_change/done/")
    ),
    Case("GET /admin/login/", (IN,) * 6),
    Case("POST /admin/logout/", (IN,) * 6),
    Case("GET /admin/nothing/", (404,) * 5 + (IN,)),
    Case("GET /admin/autocomplete/?app_label=accounts&model_name=membership&field_name=user", SUPERUSERS),
    *(case for model in CATALOG.split() for case in admin_cases("catalog", model, "buyer admin")),
    *admin_cases("approvals", "tier", "admin"),
    *admin_cases("accounts", "workspace", "admin", adders="", deleters=""),
    *admin_cases("planning", "plan", ""),
    *step_cases("/admin/planning/plan/{1}/change/"),
    *(case for model in ("user", "membership", "apitoken") for case in superuser_cases(model)),
    Case("GET /admin/accounts/user/{user}/password/", SUPERUSERS),
]


@pytest.fixture
def ids(workspace, cast):
    return fill(workspace, cast)


def visitor(person):
    """A function from a case to its answer. Whatever the request does is undone."""
    browser, user = Client(), User.objects.filter(username=person).first()
    program = Client(headers={"Authorization": f"Bearer {create_token(user)}"} if user else {})
    if user:
        browser.force_login(user)
    cookies = copy.deepcopy(browser.cookies)

    def answer(case, ids):
        method, address = case.request.format(**ids).split()
        client, options = (
            (program, {"content_type": "application/json"}) if address.startswith("/api/") else (browser, {})
        )
        browser.cookies = copy.deepcopy(cookies)
        with transaction.atomic():
            response = getattr(client, method.lower())(address, None if method == "GET" else case.data, **options)
            transaction.set_rollback(True)
        return IN if "/login/" in response.get("Location", "") else response.status_code

    return answer


def routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern).removeprefix("^")
        yield from routes(pattern.url_patterns, route) if isinstance(pattern, URLResolver) else [route]


def test_every_url_is_in_the_table(ids):
    covered = {
        resolve(unquote(case.request.format(**ids).split()[1].partition("?")[0])).route.removeprefix("^")
        for case in CASES
    }
    assert set(routes(get_resolver().url_patterns)) - covered == set()


@pytest.mark.parametrize("person", PEOPLE)
def test_every_url_answers_as_the_table_says(ids, person, monkeypatch):
    monkeypatch.setattr("procurement.operations.health.worker_answers", lambda: False)
    answer = visitor(person)
    found = [(case.request, case.data, answer(case, ids)) for case in CASES]
    expected = [(case.request, case.data, case.answers[PEOPLE.index(person)]) for case in CASES]
    assert [(got, wanted[2]) for got, wanted in zip(found, expected, strict=True) if got != wanted] == []


def test_an_object_is_not_found_through_another_workspace(ids, cast):
    """The outsider asks in their own workspace for the ids of this one."""
    with_ids = [
        case
        for case in CASES
        if "/ward/" in case.request
        and not case.request.startswith("PUT")
        # Without a start date, this page asks for one before it looks for the product.
        and "orders/urgent/" not in case.request
        and re.search(r"{|/1/|WARD-|row/|/A/", case.request)
    ]
    moved = [Case(case.request.replace("/ward/", "/elsewhere/"), (), case.data) for case in with_ids]
    answer = visitor("outsider")
    assert {answer(case, ids) for case in moved} == {404}


def test_admin_lists_and_forms_show_nothing_of_another_workspace(ids, cast, client_of):
    client = client_of(cast.outsider)
    for case in CASES:
        if case.request.startswith("GET /admin/") and "{" not in case.request:
            page = client.get(case.request.split()[1]).text
            assert not any(name in page for name in ("Alpha", "Face mask", "Quality", "B fails", "Plan 1", ">Ward<"))


def test_a_buyer_elsewhere_cannot_bulk_delete_where_they_only_read(ids, cast, client_of, workspace):
    Membership.objects.create(workspace=workspace, user=cast.outsider, role="auditor")
    data = {"action": "delete_selected", "_selected_action": ids["offer"], "post": "yes"}
    assert client_of(cast.outsider).post("/admin/catalog/offer/", data).status_code == 403
    assert workspace.offer_set.count() == 3
