"""Faults on the real servers. Every accepted run ends as one plan, or as a failure with a cause."""

import re
import signal
from dataclasses import replace

import psycopg
import pytest
import requests
from django.db import OperationalError

from optimizer import Options
from optimizer.run.tasks import as_text
from procurement.casefile import load_case
from procurement.catalog.storing import store_case
from procurement.planning import execution
from procurement.planning.models import Plan, Run
from procurement.planning.runs import request_run
from procurement.runtime.celery import app
from procurement.runtime.environment import embedded_database_url
from tests.support.cases import hard_tables, write_case
from tests.support.database import sql
from tests.support.portal import serving, wardplan
from tests.support.runs import all_gone, ended, eventually, finish, replies_for, solvers_under

HARD = {"engine": "cbc", "gap": 0, "time_limit": 8}


class Running:
    def __init__(self, portal):
        self.portal, self.session, folder = portal, requests.Session(), portal.folder
        self.session.trust_env = False
        self.tokens = {
            name: wardplan("create_token", name, "--data-dir", folder).stdout.strip() for name in ("buyer", "approver")
        }

    def api(self, route, body=None, by="buyer", **options):
        address, headers = (
            f"{self.portal.url}api/v1/workspaces/demo/{route}",
            {"Authorization": f"Bearer {self.tokens[by]}"},
        )
        method = "GET" if body is None and not options else "POST"
        response = self.session.request(method, address, json=body, headers=headers, timeout=90, **options)
        assert response.ok, response.text
        return response

    def child(self, word):
        return next(
            each for each in self.portal.process.children() if not all_gone([each]) and word in " ".join(each.cmdline())
        )

    def database(self):
        return psycopg.connect(embedded_database_url((self.portal.folder / "sockets").resolve()))

    def is_well(self):
        try:
            return self.portal.status_of("healthz/") == 200
        except ConnectionError:
            # A web process that is dying took the request.
            return False

    def statuses(self, subject):
        return [each["status"] for each in self.api(f"{subject}/").json()["results"]]


def test_every_server_is_killed_in_turn_and_nothing_is_lost(tmp_path, demo_folder):
    with serving(demo_folder(tmp_path), "--demo") as portal:
        running = Running(portal)
        first = running.api("runs/", {"engine": "dp"})
        eventually(lambda: running.statuses("runs") == ["done"])
        (plan_id,) = [each["id"] for each in running.api("plans/").json()["results"]]
        running.api(f"plans/{plan_id}/submit/", {})
        case = write_case(tmp_path / "hard", **hard_tables(products=4))
        assert wardplan("load_case", case, "--workspace=demo", "--replace", "--data-dir", portal.folder).returncode == 0

        # A worker in mid-solve.
        running.api("runs/", HARD)
        solvers = eventually(lambda: solvers_under(portal.process.pid))
        running.child(" worker ").kill()
        eventually(lambda: all_gone(solvers))

        # The broker, frozen and then killed. `serve` is held still, so that the broker stays down for this while.
        running.child("valkey").suspend()
        # A frozen broker holds no request for good.
        running.api("runs/", HARD | {"time_limit": 2})
        assert portal.status_of("healthz/") == 503
        portal.process.suspend()
        try:
            running.child("valkey").kill()
            assert running.api(f"plans/{plan_id}/approve/", {}, by="approver").json()["state"] == "approved"
            running.api("runs/", HARD | {"time_limit": 2})
            assert not running.is_well()
        finally:
            portal.process.resume()
        eventually(running.is_well)

        # PostgreSQL, during a run and while an import is half stored. A lock holds the import at that point.
        with running.database() as connection:
            connection.execute("LOCK catalog_product IN SHARE MODE")
            products = "product,shortage_penalty,name\n" + "\n".join(f"NEW{n},1,{'x' * 190}" for n in range(1700))
            running.api(
                "imports/", files=[("files", ("suppliers.csv", "supplier\nNEW")), ("files", ("products.csv", products))]
            )
            eventually(
                lambda: connection.execute("SELECT FROM pg_locks WHERE NOT granted AND relation IS NOT NULL").fetchall()
            )
            assert set(running.statuses("runs")) != {"done"}
            running.child("postgres").kill()
            connection.close()
        running.child("gunicorn").kill()
        running.child("runtime.scheduler").kill()
        eventually(running.is_well)

        eventually(lambda: (running.statuses("runs"), running.statuses("imports")) == (["done"] * 4, ["done"]), 240)
        plans = running.api("plans/").json()["results"]
        assert (len(plans), len({plan["run"] for plan in plans}), plans[0]["state"]) == (4, 4, "approved")
        with running.database() as connection:
            added = "SELECT count(*) FROM trail_entry WHERE after ->> 'code' LIKE 'NEW%'"
            assert connection.execute(added).fetchone() == (1701,)
        assert solvers_under(portal.process.pid) == []
        assert wardplan("backup", tmp_path / "backup.zip", "--data-dir", portal.folder).returncode == 0
        assert wardplan("verify_audit", "--data-dir", portal.folder).returncode == 0
    log = portal.folder.with_suffix(".log").read_text()
    assert re.search(rf"request={first.headers['X-Request-ID']} run={first.json()['id']} .* ended as done", log)
    assert log.count("It is started again.") >= 5


@pytest.mark.django_db(transaction=True)
def test_a_flushed_broker_a_repeated_task_a_broken_plan_and_a_hung_solver(
    start_worker, workspace, cast, broker, tmp_path
):
    def queued():
        execution.advance((run := request_run(workspace, Options(), by=cast.buyer)).pk)
        return run

    flushed, broken = queued(), queued()
    broker.flushdb()
    repeated = queued()
    for queue in ("portal", "solve"):
        broker.lpush(queue, *broker.lrange(queue, 0, -1))
    replies = replies_for(broken)
    lines = tuple(replace(line, quantity=line.quantity + 1) for line in replies[0].outcome.new_lines)
    replies[0] = replace(replies[0], outcome=replace(replies[0].outcome, new_lines=lines))
    app.send_task("planning.record_parts", [[(index, as_text(reply)) for index, reply in replies.items()], broken.pk])

    worker = start_worker()
    assert (ended(repeated).status, ended(broken).status) == ("done", "failed")
    assert "failed its check" in broken.error
    assert "balance: MASK" in broken.error
    # As if it had been quiet for long enough.
    Run.objects.filter(pk=flushed.pk).update(updated_at="2020-01-01T00:00Z")
    assert (ended(flushed).status, flushed.restarts) == ("done", 1)

    store_case(workspace, load_case(write_case(tmp_path / "hard", **hard_tables(products=4))))
    hung = request_run(workspace, Options(**HARD | {"time_limit": 5}), by=cast.buyer)
    for solver in (solvers := eventually(lambda: solvers_under(worker.pid))):
        solver.send_signal(signal.SIGSTOP)
    assert (ended(hung).plan.status, all_gone(solvers)) == ("feasible", True)
    assert sorted(Plan.objects.values_list("run", flat=True)) == [flushed.pk, repeated.pk, hung.pk]


def test_a_run_outlives_a_shutdown_of_the_database_while_its_lines_are_stored(workspace, cast):
    sql("""CREATE FUNCTION shut_down() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE admin_shutdown; END';
        CREATE TRIGGER shut_down BEFORE INSERT ON planning_planline EXECUTE FUNCTION shut_down()""")
    with pytest.raises(OperationalError):
        finish(run := request_run(workspace, Options(), by=cast.buyer))
    sql("DROP FUNCTION shut_down CASCADE")
    assert (finish(run).status, Plan.objects.get().run) == ("done", run)
