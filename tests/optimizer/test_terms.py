"""Minimum order values, free delivery and contracts, and the search that prices them."""

import time
from dataclasses import replace
from decimal import Decimal

import pytest

from benchmarks.make_case import extend, make, write
from optimizer import InvalidPlan, InvalidRequest, Options, solve
from optimizer.checker import check_plan
from optimizer.engines.choosing import solve_part
from optimizer.engines.dp.tied import solve_together
from optimizer.engines.greedy import quick_result
from optimizer.engines.milp.solving import NO_GAIN, solve_program
from optimizer.money import exact
from optimizer.prepare.preparation import prepare
from optimizer.problem import Contract, Substitute
from optimizer.time_budget import Clock, Watch
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem
from tests.support.cases import offer, one_product
from tests.support.tiny import with_terms


def hundred_at_two(*contracts, **terms):
    problem = one_product([100], {"A": offer(2)})
    return replace(problem, suppliers={"A": replace(problem.suppliers["A"], **terms)}, contracts=contracts)


def units(plan):
    return sum(line.quantity for line in plan.orders)


def generated(folder, *extras):
    write(folder, extend(make(6, 4, 3, seed=1, rules=True, limits=False), 1, *extras))
    (part,) = prepare(build_problem(load_case(folder)), Options()).parts
    return part


def within(seconds):
    return Clock(time.monotonic() + seconds)


@pytest.mark.parametrize("engine", ["cbc", "highs", "dp"])
def test_an_order_is_filled_up_to_its_minimum(engine):
    assert units(solve(hundred_at_two(min_order_value=Decimal(220)), Options(engine=engine))) == 110


def test_a_minimum_that_is_not_worth_reaching_is_the_cause_of_the_shortage():
    plan = solve(hundred_at_two(min_order_value=Decimal(10**6)))
    assert (units(plan), [each.cause for each in plan.shortages]) == (0, ["min_order_value"])


def test_a_few_more_units_buy_free_delivery():
    plan = solve(hundred_at_two(delivery_cost=Decimal(50), free_delivery_from=Decimal(210)))
    assert (units(plan), plan.costs["delivery"]) == (105, 0)


def test_a_ceiling_leaves_a_shortage_and_says_so():
    plan = solve(hundred_at_two(Contract("K", "A", spent=Decimal(40), ceiling=Decimal(200))))
    assert (units(plan), [each.cause for each in plan.shortages]) == (80, ["ceiling"])


def test_a_shortfall_is_charged_and_a_rebate_is_credited():
    terms = {"commitment": Decimal(300), "shortfall_rate": Decimal("0.1"), "rebate": Decimal("0.05")}
    plan = solve(hundred_at_two(Contract("K", "A", **terms)))
    assert (plan.costs["contract_shortfall"], plan.costs["rebate"]) == (10, -10)
    assert any('contract "K", which costs 10.00 beside the spend' in each for each in plan.warnings)


@pytest.mark.parametrize(
    ("terms", "words"),
    [({"from_period": 2, "to_period": 1}, "before it starts"), ({"rebate": Decimal(2)}, "above 100%")],
)
def test_a_contract_that_cannot_be_is_refused(terms, words):
    with pytest.raises(InvalidRequest, match=words):
        solve(hundred_at_two(Contract("K", "A", **terms)))


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (hundred_at_two(min_order_value=Decimal(220)), "minimum order value"),
        (hundred_at_two(Contract("K", "A", ceiling=Decimal(199))), "ceiling"),
    ],
)
def test_the_checker_refuses_a_plan_that_ignores_the_terms(problem, words):
    with pytest.raises(InvalidPlan, match=words):
        check_plan(problem, Options(), solve(hundred_at_two()))


def test_prices_on_the_terms_never_prove_too_much():
    """A general solver would go on from the search, and so would hide a plan or a bound that is wrong."""
    improved = 0
    for seed in range(40):
        for part in prepare(*with_terms(seed)).parts:
            best = solve_part(part, 0, 30, engine="cbc")
            quick = exact(quick_result)(part)
            found = exact(solve_together)(part, quick, 0, within(30), "cbc")
            assert found.bound <= best.objective <= found.objective, seed
            improved += found.bound > quick.bound
    assert improved > 15


@pytest.mark.parametrize(("extras", "gap"), [(["deliveries"], 0.01), (["deliveries", "terms"], 0.05)])
def test_the_search_alone_comes_near_to_the_optimum(tmp_path, extras, gap):
    part = generated(tmp_path, *extras)
    found = exact(solve_together)(part, exact(quick_result)(part), gap, within(60), "cbc")
    other = solve_part(part, 0.005, 60, engine="highs")
    assert found.is_within(gap)
    assert (found.bound <= other.objective, other.bound <= found.objective) == (True, True)


def test_a_search_tells_of_each_better_plan_and_ends_when_its_watcher_is_content(tmp_path):
    told = []
    watch = Watch(told.append, lambda: len(told) >= 3)
    result = solve_part(generated(tmp_path, "deliveries", "terms"), 0, 3000, engine="dp", watch=watch)
    assert result.bound < result.objective <= told[0].objective
    assert result.ran_out_after is not None


def test_a_watcher_is_told_of_the_whole_part_and_never_of_one_of_its_blocks():
    one = hundred_at_two()
    linked = replace(one.products["P"], substitutes=(Substitute("Q", 1, Decimal(1)),))
    problem = replace(
        one, products={"P": linked, "Q": one.products["P"], "R": one.products["P"]}, budget={1: Decimal(501)}
    )
    told = []
    result = solve_part(prepare(problem, Options()).parts[0], 0, 60, engine="dp", watch=Watch(told.append))
    assert told
    assert all(each.bound <= result.objective <= each.objective for each in told)


def test_highs_stops_by_itself_when_it_no_longer_gains(tmp_path):
    part = generated(tmp_path, "deliveries", "terms")
    result = solve_program(part, exact(quick_result)(part), 0, within(600), "highs", patience=1e-6)
    assert (result.fault, result.ran_out_after) == (NO_GAIN, None)


def test_a_commitment_under_which_nothing_can_be_bought_is_proven_too():
    problem = replace(
        one_product([0], {"A": offer(2, capacity=0)}), contracts=(Contract("K", "A", commitment=Decimal(9)),)
    )
    plan = solve(problem, Options(engine="cbc"))
    assert (plan.objective, plan.status) == (9, "optimal")
