"""Runs through the real broker and real workers."""

from decimal import Decimal

import pytest

from benchmarks.make_case import extend, make, write
from optimizer import Options, solve
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem
from procurement.catalog.storing import store_case
from procurement.planning import execution
from procurement.planning.models import Plan
from procurement.planning.runs import best_so_far, cancel_run, request_run
from procurement.planning.versions import faults_of, read_plan
from tests.support.cases import case_folder, hard_tables, write_case
from tests.support.runs import all_gone, ended, eventually, solvers_under

pytestmark = pytest.mark.django_db(transaction=True)


def test_runs_that_waited_for_a_worker_all_become_plans(start_worker, workspace, cast, client):
    store_case(workspace, load_case(case_folder("ppe-hospital")))
    fresh = request_run(workspace, Options(gap=0), by=cast.buyer)
    response = request_run(workspace, Options("supplier-failure", "reallocate", gap=0), by=cast.buyer)
    health = client.get("/healthz/")
    assert (health.status_code, health.json()) == (503, {"database": True, "broker": True, "worker": False})

    start_worker()
    assert f"{ended(fresh).plan.objective:.4f}" == "5535595.2284"
    assert f"{ended(response).plan.objective:.4f}" == "6828155.2395"
    assert client.get("/healthz/").status_code == 200


def test_cancelling_ends_the_solver_and_a_time_limit_gives_a_plan(start_worker, workspace, cast, tmp_path):
    store_case(workspace, load_case(write_case(tmp_path / "hard", **hard_tables(products=4))))
    worker = start_worker()
    run = request_run(workspace, Options(engine="cbc", gap=0, time_limit=3000), by=cast.buyer)
    solvers = eventually(lambda: solvers_under(worker.pid))
    cancel_run(run, by=cast.buyer)
    eventually(lambda: all_gone(solvers))

    hurried = ended(request_run(workspace, Options(engine="cbc", gap=0, time_limit=2), by=cast.buyer))
    assert (ended(run).status, Plan.objects.get(), hurried.plan.status) == ("cancelled", hurried.plan, "feasible")
    assert not solvers_under(worker.pid)


def test_a_run_shows_its_best_plan_so_far_and_a_buyer_can_take_it(start_worker, workspace, cast, buyer, tmp_path):
    write(tmp_path / "tied", extend(make(30, 8, 8, seed=1, rules=True, limits=False), 1, "deliveries", "terms"))
    store_case(workspace, load_case(tmp_path / "tied"))
    start_worker()
    run = request_run(workspace, Options(gap=0, time_limit=3000), by=cast.buyer)
    shown = eventually(lambda: best_so_far(workspace.run_set.get()))
    assert "Take this plan now" in buyer.get(run.get_absolute_url()).text
    buyer.post(f"{run.get_absolute_url()}accept/")
    plan = ended(run).plan
    assert (plan.status, execution.ACCEPTED in plan.warnings[0]) == ("feasible", True)
    assert plan.bound <= plan.objective <= shown.objective


def test_a_solving_worker_needs_no_database(start_worker, workspace, cast, broker, tmp_path):
    start_worker(solve_only=True, database=f"postgresql:///none?host={tmp_path}")
    run = request_run(workspace, Options(), by=cast.buyer)
    execution.advance(run.pk)
    # The request to advance, and an answer for each of the two parts.
    eventually(lambda: broker.llen("portal") == 3)
    start_worker()
    assert ended(run).plan.objective == 1670


def test_workers_share_the_bundles_of_a_large_case(start_worker, workspace, cast, broker, tmp_path):
    write(tmp_path / "large", make(100, 8, 12, seed=1, rules=True, limits=False))
    store_case(workspace, case := load_case(tmp_path / "large"))
    run = request_run(workspace, Options("wave"), by=cast.buyer)
    execution.advance(run.pk)
    assert (run.parts.count(), broker.llen("solve")) == (100, 3)
    start_worker(solve_only=True, jobs=1, database=f"postgresql:///none?host={tmp_path}")
    start_worker(jobs=1)
    assert read_plan(ended(run).plan).to_json() == solve(build_problem(case), Options("wave"), jobs=1).to_json()
    assert faults_of(run.plan) == []


def test_shared_limits_reach_a_worker(start_worker, workspace, cast):
    store_case(workspace, load_case(case_folder("shared-limits")))
    start_worker()
    assert ended(request_run(workspace, Options(gap=0, engine="dp"), by=cast.buyer)).plan.objective == Decimal(
        "4065580.15"
    )
