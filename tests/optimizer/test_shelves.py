"""Expiry and substitutes, with answers worked out by hand, and dp against a general solver on larger numbers."""

import random
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from optimizer import InvalidPlan, InvalidRequest, Options, solve
from optimizer.analyses.simulation import Draws, play
from optimizer.checker import check_plan
from optimizer.plan import Plan, Substitution
from optimizer.problem import Lot, Substitute
from optimizer.results.reasons import reasons_for
from tests.support.cases import offer, one_product, with_product
from tests.support.medium import medium_request
from tests.support.tiny import with_shelves

ENGINES = pytest.mark.parametrize("engine", ["dp", "cbc"])


def expired(plan):
    return [level.expired for level in plan.stock]


def two_products(units=1, cost=3):
    """Nobody sells P, and Q costs 10."""
    problem = one_product([10, 10], {"S": offer(10)})
    (code,) = problem.products
    other = problem.products[code]
    wanted = replace(other, offers={}, substitutes=(Substitute("Q", units, Decimal(cost)),))
    return replace(problem, products={"P": wanted, "Q": other})


@ENGINES
def test_what_expires_is_bought_again_and_is_not_held(engine):
    problem = one_product([100, 100], {"S": offer(10)}, holding=1)
    problem = with_product(problem, opening_stock=200, lots=(Lot(200, 1),), disposal_cost=Decimal(2))
    plan = solve(problem, Options(engine=engine))
    assert ([line.quantity for line in plan.orders], expired(plan)) == ([100], [100, 0])
    assert (plan.costs["disposal"], plan.costs["holding"], plan.objective) == (200, 0, 1200)
    assert Plan.from_json(plan.to_json()) == plan


@ENGINES
def test_a_shelf_life_splits_one_large_order(engine):
    problem = one_product([100] * 4, {"S": offer(1, order_cost=500)})
    assert [line.quantity for line in solve(problem, Options(engine=engine)).orders] == [400]
    problem = with_product(problem, shelf_life=2)
    plan = solve(problem, Options(engine=engine))
    assert [line.quantity for line in plan.orders] == [200, 200]
    assert reasons_for(problem, Options(), plan.orders)[0].size.kind == "shelf_life"


def test_good_stock_is_not_thrown_away_to_save_its_holding_cost():
    """Using the lasting lot first would let the other expire, and leave nothing to hold."""
    problem = with_product(one_product([5, 0, 0], {}, holding=9), opening_stock=10, lots=(Lot(5, 1), Lot(5, 9)))
    plan = solve(problem, Options(engine="cbc"))
    assert (expired(plan), plan.objective) == ([0, 0, 0], 135)


def test_a_lot_serves_to_its_day_in_a_plan_from_today():
    problem = with_product(one_product([310], {}), opening_stock=310, lots=(Lot(310, 0, date(2027, 1, 20)),))
    dates = {"period_starts": (date(2027, 1, 1),), "last_day": date(2027, 1, 31), "today": date(2027, 1, 1)}
    plan = solve(replace(problem, plan_from="today", **dates))
    assert (expired(plan), plan.stock[0].short) == ([110], 110)
    assert "expiry" in plan.shortages[0].causes


def test_a_substitute_is_bought_for_a_product_that_nobody_sells():
    plan = solve(two_products(units=2))
    assert plan.substitutions == (Substitution("P", "Q", 1, 10), Substitution("P", "Q", 2, 10))
    assert (plan.costs["substitution"], plan.spend, plan.shortages) == (60, 600, ())
    assert Plan.from_json(plan.to_json()) == plan


def test_the_checker_refuses_other_waste_and_other_substitutions():
    problem = two_products()
    plan = solve(problem)
    for wrong, words in (
        (replace(plan, substitutions=plan.substitutions[:1]), "balance"),
        (replace(plan, substitutions=(Substitution("Q", "P", 1, 10),)), "no row allows"),
        (replace(plan, stock=(replace(plan.stock[0], expired=1), *plan.stock[1:])), "expiry"),
    ):
        with pytest.raises(InvalidPlan, match=words):
            check_plan(problem, Options(), wrong)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"lots": (Lot(5, 1),)}, "hold 5 units, but its opening stock is 0"),
        ({"opening_stock": 5, "lots": (Lot(5, 0),)}, "expires before the plan begins"),
        ({"substitutes": (Substitute("nothing"),)}, "other products of the case"),
    ],
)
def test_a_problem_that_contradicts_itself_is_refused(terms, words):
    with pytest.raises(InvalidRequest, match=words):
        solve(with_product(one_product([1], {}), **terms))


def test_dp_and_a_general_solver_agree_on_goods_that_perish():
    by_dp_alone = 0
    for seed in range(40):
        rng = random.Random(seed)
        problem, options = medium_request(seed)
        ((code, product),) = problem.products.items()
        lots = tuple(Lot(rng.randint(1, 90), rng.randint(1, 4)) for _ in range(rng.randint(0, 2)))
        product = replace(
            product,
            demand=tuple(replace(each, shortage_penalty=Decimal(30)) for each in product.demand),
            opening_stock=product.opening_stock + sum(lot.quantity for lot in lots),
            lots=lots,
            shelf_life=rng.randint(1, 3),
            disposal_cost=Decimal(rng.randint(0, 2)),
            min_stock=rng.choice([0, 5]),
        )
        problem = replace(problem, products={code: product})
        plans = [solve(problem, replace(options, engine=engine, gap=0), jobs=1) for engine in ("dp", "cbc")]
        assert (plans[0].status, plans[0].objective) == ("optimal", plans[1].objective), seed
        by_dp_alone += "dp" in plans[0].solved_by
    assert by_dp_alone > 20


def test_a_draw_in_which_nothing_departs_costs_what_the_plan_does():
    seen = set()
    for seed in range(60):
        problem, _ = with_shelves(seed)
        products = {
            code: replace(each, demand=tuple(replace(one, sd=Decimal(0)) for one in each.demand))
            for code, each in problem.products.items()
        }
        problem = replace(problem, products=products, safety_stock="cumulative", keep_target="at_period_end")
        plan = solve(problem, Options(engine="dp"), jobs=1)
        played = play(problem, plan, Draws(2, 1, 0, 1, True), emergency=False)
        if not any("held_back" in each.causes for each in plan.shortages):
            assert played.extra_cost == pytest.approx(0), seed
            seen |= {name for name in ("disposal", "substitution") if plan.costs[name]}
    assert len(seen) == 2
