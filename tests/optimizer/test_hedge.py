"""One plan for several futures."""

import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from benchmarks.make_case import extend, make, write
from optimizer import InvalidRequest, Options
from optimizer.analyses import Question, Study, protect
from optimizer.analyses.study import Future
from optimizer.hedging import blocks
from optimizer.hedging.hedge import Hedger, hedge
from optimizer.problem import Chance
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem
from tests.support import tiny
from tests.support.brute_force_hedge import best_expected, expected_by_definition
from tests.support.cases import change, offer, one_product

EXACT = Options(gap=0, engine="cbc")


def at_risk(chance="0.3", first=2, **terms):
    """100 units are used in each of two periods. Their only supplier may fail in the second."""
    outage = change("capacity", 0, supplier="A", from_period=first)
    problem = one_product([100, 100], {"A": offer(2, capacity=500)}, holding=1, changes=[outage], **terms)
    return replace(problem, chances=(Chance("s", Decimal(chance)),))


def test_a_likely_outage_is_bought_ahead_of_and_an_unlikely_one_is_not():
    found = hedge(at_risk(), EXACT)
    assert [(line.period, line.quantity) for line in found.plan.orders] == [(1, 200)]
    assert (found.expected, found.bound, found.status, found.unhedged_expected) == (500, 500, "optimal", 3340)
    assert (found.unhedged["s"].short, found.played["s"].short, found.guards) == ({"P": 100}, {}, {"P": ("s",)})
    # With nothing going wrong, it is not the cheapest plan, and it does not claim to be.
    assert (found.plan.objective, found.plan.bound, found.plan.status) == (500, 400, "feasible")
    unlikely = hedge(at_risk("0.01"), EXACT)
    assert (unlikely.plan, unlikely.expected) == (unlikely.plain, 498)


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        ([("s", "0.6"), ("t", "0.5")], "add up to 1.1"),
        ([("ss", "0.1")], '"ss" is not a scenario of this case. Did you mean "s"'),
        ([], "nothing to hedge against"),
    ],
)
def test_chances_that_cannot_be_are_refused(chances, words):
    problem = at_risk()
    scenarios = {"s": problem.scenarios["s"], "t": problem.scenarios["s"]}
    with pytest.raises(InvalidRequest, match=words):
        hedge(replace(problem, scenarios=scenarios, chances=tuple(Chance(name, Decimal(p)) for name, p in chances)))


def test_a_scenario_that_is_known_at_once_is_warned_of():
    assert 'Nothing can be done before "s"' in hedge(at_risk(first=1), EXACT).warnings[0]


@pytest.mark.parametrize("rules", [tiny.request_from, tiny.with_targets, tiny.with_shelves, tiny.with_terms])
def test_the_expected_objective_is_that_of_its_definition_with_every_rule(rules):
    for seed in range(8):
        problem = tiny.with_chances(seed, rules)
        found = hedge(problem, EXACT, jobs=1)
        assert Fraction(found.expected) == expected_by_definition(problem, found.plan), seed
        assert Fraction(found.unhedged_expected) == expected_by_definition(problem, found.plain), seed
        assert found.bound <= found.expected <= found.unhedged_expected, seed
        assert not any("nothing is proven" in warning for warning in found.warnings), seed


def with_cuts_and_delays(seed):
    rng = random.Random(seed)

    def some_offer():
        terms = {"capacity": rng.choice([2, 4]), "pack_size": rng.choice([1, 2, 2]), "lead_time": rng.choice([0, 1])}
        return offer(rng.choice([1, 2, 4]), order_cost=rng.choice([0, 2]), **terms)

    def trouble():
        kind, value = rng.choice([("capacity", "0.5"), ("capacity", 0), ("delay", 1), ("delay", 2)])
        return change(kind, value, supplier=rng.choice("AB"), from_period=2)

    problem = one_product([1, 2, 2], {"A": some_offer(), "B": some_offer()}, penalty=30, holding=1)
    scenarios = {"one": (trouble(),), "two": (trouble(), change("demand", 2, from_period=2))}
    return replace(problem, scenarios=scenarios, chances=tuple(Chance(name, Decimal("0.3")) for name in scenarios))


def test_the_optimum_is_that_of_brute_force_with_partial_cuts_and_delays():
    gains = 0
    for seed in range(12):
        problem = with_cuts_and_delays(seed)
        found = hedge(problem, EXACT, jobs=1)
        assert (found.status, Fraction(found.expected)) == ("optimal", best_expected(problem, 4)), seed
        gains += found.expected < found.unhedged_expected
    assert gains >= 4


def test_products_that_are_hedged_apart_still_keep_their_budget(monkeypatch):
    one = at_risk()
    problem = replace(one, products={"P": one.products["P"], "Q": one.products["P"]}, budget={1: Decimal(650)})
    best = hedge(problem, EXACT)
    monkeypatch.setattr(blocks, "MAX_OFFERS_TOGETHER", 0)
    found = hedge(problem, EXACT)
    assert sum(line.amount for line in found.plan.orders if line.period == 1) == 600
    assert found.bound < best.expected < found.expected < found.unhedged_expected
    assert (found.status, Fraction(found.expected)) == ("feasible", expected_by_definition(problem, found.plan))


def test_a_budget_that_binds_only_in_a_surge_is_hedged_against_in_a_large_case_too(monkeypatch):
    one = one_product([100, 100], {"A": offer(2)}, holding=1, changes=[change("demand", 2, from_period=2)])
    products = dict.fromkeys("PQ", one.products["P"])
    problem = replace(one, products=products, budget={2: Decimal(500)}, chances=(Chance("s", Decimal("0.3")),))
    best = hedge(problem, EXACT)
    monkeypatch.setattr(blocks, "MAX_OFFERS_TOGETHER", 0)
    found = hedge(problem, Options())
    assert (found.expected, found.status, found.played["s"].short) == (best.expected, "optimal", {})
    assert found.bound <= best.expected < found.unhedged_expected


def test_with_no_time_there_is_still_a_plan_and_a_true_bound(tmp_path):
    write(tmp_path, extend(make(2, 5, 4, seed=1, rules=True, limits=False), 1, "chances"))
    problem = build_problem(load_case(tmp_path))
    hurried, best = hedge(problem, Options(time_limit=1e-3)), hedge(problem, Options(gap=0.001))
    assert 0 < hurried.bound <= best.expected <= hurried.expected * Decimal("1.001")


def test_a_line_names_the_nearest_future_in_which_it_prevents_a_shortage():
    def outage(period):
        return (change("capacity", 0, supplier="A", from_period=period, to_period=period),)

    problem = one_product([100, 100, 300], {"A": offer(2, capacity=500)}, holding=1)
    futures = (Future("late", outage(3), Decimal("0.4")), Future("soon", outage(2), Decimal("0.2")))
    _, balanced = protect(Study(problem, Question(gap=0, futures=futures))).levels
    assert [(line.period, line.future) for line in balanced.guarded] == [(1, "soon"), (2, "late")]


def test_a_cautious_plan_that_is_no_safer_is_not_offered(monkeypatch):
    def careless(hedger, chances, clock):
        found = real(hedger, chances, clock)
        if tuple(chances) == hedger.chances:
            return found
        orders = tuple(replace(line, quantity=150) for line in found.plan.orders)
        return replace(found, plan=replace(found.plan, orders=orders), played=found.unhedged)

    real = Hedger.hedge
    monkeypatch.setattr(Hedger, "hedge", careless)
    levels = protect(Study(at_risk(), Question(gap=0))).levels
    assert [(each.caution, each.played["s"].units_short) for each in levels] == [("cheapest", 100), ("balanced", 0)]
