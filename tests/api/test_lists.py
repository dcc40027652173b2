import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from optimizer.analyses import Question
from procurement.analyses.actions import request_analysis
from procurement.api.tables import ROWS
from procurement.casefile import load_case
from procurement.casefile.tables import DATA_TABLES
from procurement.catalog.storing import store_case
from procurement.catalog.upserting import key_columns
from tests.support.api import API, Api
from tests.support.cases import case_folder
from tests.support.filled import fill


@pytest.mark.parametrize("sort", ["id", "-id", "capacity", "-capacity", "unit_price", "-supplier", "supplier_sku"])
def test_pages_hold_every_row_once_through_ties_and_blanks(api, workspace, sort):
    store_case(workspace, load_case(case_folder("shared-limits")))
    workspace.offer_set.filter(supplier=workspace.supplier_set.first()).update(capacity=None)
    whole = api.ok(f"GET offers/?sort={sort}&limit=1000")["results"]
    assert list(api.rows(f"offers/?sort={sort}&limit=2")) == whole
    assert len(whole) == 15


def test_a_row_that_goes_between_two_pages_shifts_no_other(api):
    first = api.ok("GET offers/?sort=unit_price&limit=1")
    api.ok("DELETE offers/row/?product=MASK&supplier=B")
    assert [row["unit_price"] for row in (*first["results"], *api.rows(first["next"]))] == ["8", "10", "30"]
    assert [row["product"] for row in api.rows("offers/?supplier=A&unit_price=30.00")] == ["GOWN"]
    assert list(api.refused(f"GET {first['next'].replace('=unit_price', '=capacity')}")) == ["after"]
    assert set(api.refused("GET offers/?suplier=A&period=x")) == {"suplier", "period"}


def test_a_copy_that_follows_the_changes_stays_equal(api, workspace):
    draw, copies, cursors = random.Random(4), {table.name: [] for table in DATA_TABLES}, {}

    def some(rows):
        return draw.choice(list(rows.order_by("pk")) or [None])

    def rename(rows, number):
        if row := some(rows):
            rows.filter(pk=row.pk).update(code=f"R{number}")

    edits = [
        lambda n: rename(workspace.product_set, n),
        lambda n: rename(workspace.supplier_set, n),
        lambda n: rename(workspace.risktype_set, n),
        lambda n: rename(workspace.scenario_set, n),
        lambda n: some(workspace.supplier_set).delete(),
        lambda n: some(workspace.offer_set).delete(),
        lambda n: some(workspace.mitigation_set).delete(),
        lambda n: some(workspace.scenariochange_set).delete(),
        lambda n: workspace.demand_set.filter(pk=some(workspace.demand_set).pk).update(period=100 + n),
        lambda n: workspace.rating_set.filter(pk=some(workspace.rating_set).pk).update(value=1),
        lambda n: api.ok("POST limits/", {"budget": str(n)}),
        lambda n: workspace.limit_set.all().delete(),
    ]
    for turn in range(8):
        if turn == 1:
            store_case(workspace, load_case(case_folder("ppe-hospital")))
        for number in range(4 * turn, 4 * turn + 4) if turn > 1 else ():
            edits[number * 5 % len(edits)](number)
        for table in DATA_TABLES:
            name, since = table.name, f"&changed_since={cursors[table.name]}" if turn else ""
            page = api.ok(f"GET {name}/?limit=1000{since}")
            keys = [*page["deleted"], *({key: row[key] for key in key_columns(table)} for row in page["results"])]
            kept = [row for row in copies[name] if {key: row[key] for key in key_columns(table)} not in keys]
            copies[name], cursors[name] = kept + page["results"], page["cursor"]
            assert sorted(copies[name], key=repr) == sorted(api.rows(f"{name}/?limit=1000"), key=repr), (turn, name)
    quiet = api.ok(f"GET offers/?changed_since={cursors['offers']}")
    assert (quiet["results"], quiet["deleted"]) == ([], [])


def test_a_change_that_commits_after_a_later_one_is_not_missed(transactional_db, api, workspace):
    written, listed = threading.Event(), threading.Event()

    def slow():
        with transaction.atomic():
            workspace.supplier_set.filter(code="A").update(name="Slow")
            written.set()
            listed.wait(60)
        connection.close()

    with ThreadPoolExecutor() as pool:
        pool.submit(slow)
        written.wait(60)
        workspace.supplier_set.filter(code="B").update(name="Quick")
        cursor = api.ok("GET suppliers/")["cursor"]
        listed.set()
    assert [row["name"] for row in api.rows(f"suppliers/?changed_since={cursor}")] == ["Slow"]


def test_a_count_changes_with_its_products_code_and_changes_take_no_filter(api, workspace):
    api.ok("POST counts/", {"product": "MASK", "quantity": 1})
    cursor = api.ok("GET counts/")["cursor"]
    workspace.product_set.filter(code="MASK").update(code="M")
    assert [row["product"] for row in api.rows(f"counts/?changed_since={cursor}")] == ["M"]
    assert list(api.refused(f"GET counts/?changed_since={cursor}&product=M")) == ["changed_since"]


def test_plans_change_with_their_approvals(api, plan):
    cursor = api.ok("GET plans/")["cursor"]
    assert list(api.rows(f"plans/?changed_since={cursor}")) == []
    api.ok(f"POST plans/{plan.pk}/comment/", {"comment": "Hm"})
    assert [row["version"] for row in api.rows(f"plans/?changed_since={cursor}")] == [1]
    assert [row["sentence"] for row in api.rows(f"trail/?changed_since={cursor}")] == ["buyer commented on Plan 1"]


def test_the_queries_of_a_list_do_not_grow_with_its_rows(ward, cast, workspace):
    admin, ids = Api(cast.admin), fill(workspace, cast)
    for _ in range(2):
        admin.ok("POST webhooks/", {"url": "https://erp.invalid/"})
        admin.ok("POST forecasts/", {"periods": 1})
        admin.ok("POST counts/", {"product": "GOWN", "quantity": 1})
        admin.ok("POST write_offs/", {"product": "GOWN", "quantity": 1, "reason": "Torn."})
        admin.ok(
            "POST orders/WARD-00001/receipts/",
            {"received_on": "2027-01-01", "lines": [{"line": ids["line"], "delivered": 1}]},
        )
        request_analysis(workspace, "sensitivity", Question(), by=cast.buyer)
    paths = admin.ok("GET /api/v1/schema/")["paths"]
    lists = [
        path
        for path, item in paths.items()
        if any(each["name"] == "limit" for each in item.get("get", {}).get("parameters", ()))
    ]
    assert len(lists) > len(ROWS) + 12
    for path in lists:
        address, counts = path.format(slug="ward", id=ids["plan" if "/plans/" in path else "forecast"]), []
        for limit in (1000, 1, 1000):
            with CaptureQueriesContext(connection) as queries:
                assert admin.ok(f"GET {address}?limit={limit}")["results"], address
            counts.append(len(queries))
        # The trail asks once more for the names that its sentences need.
        assert counts[2] <= counts[1] + (address == f"{API}trail/"), address
