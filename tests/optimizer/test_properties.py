import random
from dataclasses import replace
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer import solve
from tests.support.brute_force import brute_force
from tests.support.tiny import requests, requests_with_shelves, requests_with_targets, requests_with_terms

FEWER = settings(max_examples=settings.default.max_examples // 2)


def optimum(problem, options):
    plan = solve(problem, options)
    assert plan.status == "optimal"
    return Fraction(plan.objective)


@given(requests())
def test_every_engine_and_brute_force_agree(request):
    problem, options = request
    expected = brute_force(problem, options)
    assert [optimum(problem, replace(options, engine=name)) for name in ("cbc", "highs", "dp")] == [expected] * 3


@FEWER
@given(requests_with_targets() | requests_with_terms())
def test_they_agree_with_targets_incidents_days_and_suppliers_terms_too(request):
    problem, options = request
    expected = brute_force(problem, options)
    assert [optimum(problem, replace(options, engine=name)) for name in ("cbc", "highs", "dp")] == [expected] * 3


@FEWER
@given(requests_with_shelves())
def test_they_agree_with_lots_shelf_lives_and_substitutes_too(request):
    problem, options = request
    expected = brute_force(problem, options)
    if problem.days and any("stands_in" in each.causes for each in solve(problem, options).shortages):
        # A plan hands units over on the first of some days. Brute force hands them over on the day of their use.
        assert optimum(problem, options) <= expected
        expected = optimum(problem, options)
    assert [optimum(problem, replace(options, engine=name)) for name in ("cbc", "highs", "dp")] == [expected] * 3


@FEWER
@given(requests() | requests_with_targets() | requests_with_shelves() | requests_with_terms())
def test_bounds_are_true_with_no_time_and_with_a_wide_gap(request):
    problem, options = request
    best = optimum(problem, options)
    for hurried in ({"time_limit": 1e-9}, {"gap": 0.3}, {"gap": 0.3, "engine": "dp"}):
        plan = solve(problem, replace(options, **hurried))
        assert Fraction(plan.bound) <= best <= Fraction(plan.objective)


def each_product(problem, change):
    return replace(problem, products={code: change(product) for code, product in problem.products.items()})


def each_offer(problem, **terms):
    def change(product):
        offers = {
            code: tuple(offer and replace(offer, **terms) for offer in each) for code, each in product.offers.items()
        }
        return replace(product, offers=offers)

    return each_product(problem, change)


RELAXATIONS = [
    lambda problem: replace(problem, budget={period: money + 5 for period, money in problem.budget.items()}),
    lambda problem: replace(problem, storage={period: space + 1 for period, space in problem.storage.items()}),
    lambda problem: replace(problem, budget={}, storage={}),
    lambda problem: each_product(problem, lambda product: replace(product, max_share=None)),
    lambda problem: each_offer(problem, min_order=0),
]
# These also change which pins apply and what is cut, so they relax only a problem with nothing placed.
RELAXATIONS_OF_OFFERS = [
    lambda problem: each_offer(problem, capacity=None),
    lambda problem: each_offer(problem, pack_size=1),
    lambda problem: each_offer(problem, lead_time=0, emergency_lead_time=0),
    lambda problem: replace(problem, emergency_risk_limit=1),
    lambda problem: replace(problem, suppliers={c: replace(s, suspended=False) for c, s in problem.suppliers.items()}),
]


@settings(max_examples=settings.default.max_examples // 4)
@given(requests())
def test_relaxing_a_limit_never_raises_the_optimum(request):
    # The engines agree, and this one starts no process for each of the twelve solves.
    problem, options = request[0], replace(request[1], engine="dp")
    before = optimum(problem, options)
    assert all(optimum(relax(problem), options) <= before for relax in RELAXATIONS)

    problem, options = replace(problem, open_orders=(), pins=()), replace(options, mode="fresh", base=None)
    before = optimum(problem, options)
    assert all(optimum(relax(problem), options) <= before for relax in RELAXATIONS_OF_OFFERS)


@FEWER
@given(requests(), st.integers(0, 99))
def test_reordering_rows_and_renaming_codes_changes_no_objective(request, seed):
    problem, options = request
    names = {"P": "z-1", "Q": "z_1", "A": "9 é", "B": "007", None: None}

    def shuffled(rows):
        return random.Random(seed).sample(rows := list(rows), len(rows))

    def renamed(rows):
        return tuple(replace(row, product=names[row.product], supplier=names[row.supplier]) for row in rows)

    def by_new_name(rows):
        return {names[code]: row for code, row in shuffled(rows.items())}

    other = replace(
        each_product(problem, lambda product: replace(product, offers=by_new_name(product.offers))),
        suppliers=by_new_name(problem.suppliers),
        scenarios={"s": renamed(problem.scenarios["s"])},
        open_orders=renamed(shuffled(problem.open_orders)),
        pins=renamed(shuffled(problem.pins)),
    )
    other = replace(other, products=by_new_name(other.products))
    base = options.base and renamed(shuffled(options.base))
    assert optimum(other, replace(options, base=base)) == optimum(problem, options)
