from dataclasses import replace
from fractions import Fraction

from hypothesis import given

from optimizer import solve
from tests.support.tiny import brute_force, requests


@given(requests())
def test_the_plan_costs_what_brute_force_finds(request):
    plan = solve(*request)
    assert (plan.status, Fraction(plan.objective)) == ("optimal", brute_force(*request))


@given(requests())
def test_with_no_time_at_all_the_plan_is_valid_and_the_bound_is_true(request):
    problem, options = request
    plan = solve(problem, replace(options, time_limit=1e-9))
    assert Fraction(plan.bound) <= brute_force(problem, options) <= Fraction(plan.objective)


@given(requests())
def test_a_wide_gap_still_gives_a_true_bound(request):
    problem, options = request
    plan = solve(problem, replace(options, gap=0.3))
    assert plan.status == "optimal"
    assert Fraction(plan.bound) <= brute_force(problem, options)
