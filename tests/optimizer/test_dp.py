"""The dynamic program against the general solvers, and what it does with parts that do not suit it."""

import time
from dataclasses import replace
from decimal import Decimal

import psutil
import pytest

from benchmarks.make_case import make, write
from optimizer import Cancelled, Options, solve
from optimizer.engines import choosing as engine
from optimizer.engines.dp import search, trial
from optimizer.engines.dp.tied import solve_together
from optimizer.engines.greedy import quick_result
from optimizer.engines.milp import solving as milp
from optimizer.engines.milp.solver_process import Answer
from optimizer.prepare.preparation import prepare
from optimizer.run import local as solving
from optimizer.run import process_pool as helpers
from optimizer.time_budget import Clock
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem
from tests.support.cases import hard_tables, lines, offer, one_product, with_product, with_supplier, write_case
from tests.support.medium import medium_request
from tests.support.runs import all_gone

DP = Options(engine="dp", gap=0)
LOT_SIZING = one_product([10, 10], {"S": offer(1, order_cost=50)}, holding=1)


def synthetic(folder, products, periods=6, limits=False):
    write(folder, make(products, 8, periods, seed=3, rules=True, limits=limits))
    return build_problem(load_case(folder))


@pytest.mark.parametrize("seed", range(150))
def test_dp_alone_finds_the_optimum_of_the_program(seed):
    problem, options = medium_request(seed)
    ours, theirs = (solve(problem, replace(options, engine=name)) for name in ("dp", "cbc"))
    has_choices = prepare(problem, options).parts[0].items[0].slots
    assert (ours.status, theirs.status, *ours.solved_by) == ("optimal", "optimal", "dp" if has_choices else "greedy")
    assert ours.bound == ours.objective == theirs.objective


@pytest.mark.parametrize("seed", range(40))
def test_prices_on_limits_give_a_true_bound_and_a_valid_plan(seed):
    problem, options = medium_request(seed, products=2, limits=True)
    for part in prepare(problem, options).parts:
        best = engine.solve_part(part, 0.001, 60, engine="cbc")
        found = solve_together(part, quick_result(part), 0, Clock(time.monotonic() + 60), "cbc")
        assert found.fault is None
        assert found.bound <= best.objective
        assert best.bound <= found.objective


def test_many_products_with_shared_limits_need_no_general_solver(tmp_path):
    plan = solve(synthetic(tmp_path, 60, limits=True), Options("wave", gap=0.002))
    assert (plan.status, plan.engine, list(plan.solved_by)) == ("optimal", "dp", ["dp"])
    assert {shortage.cause for shortage in plan.shortages} & {"budget", "storage"}


def test_a_large_part_that_prices_cannot_prove_says_why_it_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "MAX_CHOICES_TO_PROVE", 0)
    plan = solve(synthetic(tmp_path, 5, limits=True), replace(DP, scenario="wave"))
    assert plan.status == "feasible"
    assert "prove no more than this" in plan.warnings[0]


def test_share_caps_hold_among_products_that_share_limits(tmp_path, monkeypatch):
    problem = synthetic(tmp_path, 4, periods=3, limits=True)
    capped = {code: replace(product, max_share=Decimal("0.3")) for code, product in problem.products.items()}
    problem = replace(problem, products=capped)
    best = solve(problem, Options("wave", engine="cbc", gap=0.001))
    monkeypatch.setattr(engine, "MAX_CHOICES_TO_PROVE", 0)
    plan = solve(problem, Options("wave", engine="dp", gap=0.05))
    assert (plan.status, list(plan.solved_by)) == ("optimal", ["dp+highs"])
    monkeypatch.setattr("optimizer.engines.dp.limits.FEW_CAPPED", 0)
    priced = solve(problem, Options("wave", engine="dp", gap=0.1))
    assert (priced.status, list(priced.solved_by)) == ("optimal", ["dp"])
    assert max(plan.bound, priced.bound) <= best.objective


def test_a_share_cap_that_binds_gets_a_price():
    problem = one_product([50, 50], {"A": offer(1, capacity=35), "B": offer(2)})
    loose, tight = (solve(with_product(problem, max_share=Decimal(cap)), DP) for cap in ("0.7", "0.6"))
    assert (loose.objective, loose.solved_by) == (130, {"dp": ("P",)})
    assert (tight.objective, tight.status, tight.solved_by) == (140, "optimal", {"dp": ("P",)})


def test_with_share_caps_the_search_alone_has_a_true_bound_and_mostly_comes_near_to_the_optimum():
    near = 0
    for seed in range(30):
        problem, options = medium_request(seed)
        problem = replace(problem, products={"P0": replace(problem.products["P0"], max_share=Decimal("0.4"))})
        (part,) = prepare(problem, options).parts
        best = engine.solve_part(part, 0, 60, engine="cbc")
        found = solve_together(part, quick_result(part), 0, Clock(time.monotonic() + 60), "cbc")
        assert found.bound <= best.objective <= found.objective, seed
        near += found.objective <= best.objective * Decimal("1.01")
    assert near >= 29


def test_a_delivery_that_products_share_is_paid_once():
    problem = with_supplier(one_product([10], {"A": offer(1), "B": offer(3)}), "A", delivery_cost=Decimal(30))
    assert lines(solve(problem, DP).orders) == [("B", 1, "regular", 10)]
    plan = solve(with_product(problem, "Q"), DP)
    assert (plan.status, plan.objective, plan.costs["delivery"]) == ("optimal", 50, 30)


def test_too_many_levels_go_to_the_program_before_any_is_allocated(monkeypatch):
    def refuse_large(first, costs, moves, pack, low, high):
        assert high - low <= search.MAX_LEVELS
        return advance(first, costs, moves, pack, low, high)

    advance = trial.advance
    monkeypatch.setattr(trial, "advance", refuse_large)
    monkeypatch.setattr(search, "kernel", lambda: None)
    offers = {code: offer(1, order_cost=1000, capacity=29_000_001) for code in "ABC"}
    plan = solve(one_product([30_000_000, 40_000_000], offers), DP)
    assert (plan.status, plan.objective) == ("optimal", 70_003_000)
    assert "cbc" in next(iter(plan.solved_by))


def test_a_first_trial_that_is_too_wide_is_narrowed(tmp_path, monkeypatch):
    problem = synthetic(tmp_path, 1)
    best = solve(problem, DP)
    monkeypatch.setattr(search, "FIRST_TRIAL", 1000)
    monkeypatch.setattr(search, "MAX_LEVELS", 40_000)
    plan = solve(problem, DP)
    assert (plan.objective, plan.status, list(plan.solved_by)) == (best.objective, "optimal", ["dp"])


def test_a_search_may_borrow_time_from_later_parts(tmp_path):
    part = prepare(synthetic(tmp_path, 1), DP).parts[0]
    hurried, helped = (engine.solve_part(part, 0, 1e-9, engine="dp", spare_seconds=spare) for spare in (0, 60))
    assert (hurried.is_within(0), helped.is_within(0)) == (False, True)


def test_dp_proves_quantities_that_the_solvers_cannot_be_trusted_with():
    plan = solve(one_product([10**9, 3], {"S": offer(1, order_cost=50)}, holding=1), DP)
    assert (plan.status, plan.objective, plan.solved_by) == ("optimal", 10**9 + 56, {"dp": ("P",)})


def test_a_huge_penalty_does_not_drown_a_small_difference_in_price():
    offers = {"A": offer("0.000002", capacity=600), "B": offer("0.000001", capacity=600), "C": offer("0.000003")}
    plan = solve(one_product([1000, 1000], offers, penalty=10**12), DP)
    assert (plan.status, plan.objective, plan.solved_by) == ("optimal", Decimal("0.0028"), {"dp": ("P",)})


def test_a_search_that_runs_out_of_time_keeps_a_true_bound(tmp_path, monkeypatch):
    problem = build_problem(load_case(write_case(tmp_path, **hard_tables(products=1))))
    best, checks = solve(problem, DP), iter(range(1))
    monkeypatch.setattr(search, "FIRST_TRIAL", 0.001)

    def check(clock):
        if next(checks, None) is None:
            raise TimeoutError

    monkeypatch.setattr(Clock, "check", check)
    plan = solve(problem, DP)
    assert (best.status, plan.status) == ("optimal", "feasible")
    assert best.objective * Decimal("0.99") < plan.bound < best.objective <= plan.objective


@pytest.mark.parametrize("limits", [False, True])
def test_dp_can_be_cancelled(tmp_path, limits):
    part = prepare(synthetic(tmp_path, 3, limits=limits), Options("wave")).parts[0]
    with pytest.raises(Cancelled):
        engine.solve_part(part, 0, 60, lambda: True, "dp")


def test_auto_keeps_cbc_for_a_small_case_and_gives_dp_a_large_one(tmp_path):
    assert (solve(LOT_SIZING).engine, solve(LOT_SIZING).solved_by) == ("cbc", {"cbc": ("P",)})
    large = solve(synthetic(tmp_path, engine.SMALL_CASE_PRODUCTS + 1))
    assert (large.engine, large.gap, list(large.solved_by)) == ("dp", 0, ["dp"])


def test_auto_gives_dp_what_cbc_does_not_prove_quickly(monkeypatch):
    monkeypatch.setattr(milp, "run_solver", lambda *arguments: Answer(finished=False, bound=30))
    plan = solve(LOT_SIZING)
    assert (plan.status, plan.objective, plan.engine, plan.solved_by) == ("optimal", 80, "dp", {"cbc+dp": ("P",)})


@pytest.mark.parametrize("helper_works", [True, False])
def test_helper_processes_change_nothing_and_do_not_outlive_the_solve(tmp_path, monkeypatch, helper_works):
    problem, options = synthetic(tmp_path, 12), Options("wave", "replan", as_of=3, engine="dp")
    expected = solve(problem, options, jobs=1)
    started, done_here = [], []

    class Watched(helpers.Helper):
        def __init__(self):
            super().__init__()
            started.append(psutil.Process(self.process.pid))

    monkeypatch.setattr(solving, "Helper", Watched)
    monkeypatch.setattr(solving, "PARTS_PER_HELPER", 4)
    monkeypatch.setattr("optimizer.prepare.preparation.BUNDLE_SIZE", 70)
    monkeypatch.setattr(helpers, "solve_bundle", lambda *given: done_here.append(1) or solving.solve_bundle(*given))
    if not helper_works:
        monkeypatch.setattr("optimizer.system.helper.PROGRAM", "raise MemoryError")
    assert solve(problem, options, jobs=2).to_json() == expected.to_json()
    assert (len(started), bool(done_here)) == (2, not helper_works)
    assert all_gone(started)


def test_highs_proves_what_dp_cannot_where_cbc_cannot_start(tmp_path, monkeypatch):
    monkeypatch.setattr("optimizer.engines.milp.cbc.EXECUTABLE", str(tmp_path / "missing"))
    # With these order costs, no price on the share cap proves the plan.
    offers = {"A": offer(1, capacity=35, order_cost=4), "B": offer(2, order_cost=9)}
    problem = with_product(one_product([50, 50], offers, holding=1), max_share=Decimal("0.6"))
    for name in ("auto", "dp"):
        plan = solve(problem, Options(engine=name))
        assert (plan.objective, plan.status) == (166, "optimal")
        assert "highs" in next(iter(plan.solved_by))
