import pytest

from riskeval import Criterion, Rating, assess
from riskeval.sensitivity import levers

CRITERIA = [
    Criterion("quality", frozenset({"disruption", "inventory"})),
    Criterion("speed", frozenset({"disruption", "delays"})),
    Criterion("price", frozenset({"inventory"})),
]
SCORES = {"A": (4, 2, 1), "B": (1, 4, 1), "C": (5, 5, 5), "D": (1, 1, 1)}


def assessed(scores, **options):
    ratings = [
        Rating(code, each.name, value)
        for code, own in scores.items()
        for each, value in zip(CRITERIA, own, strict=True)
    ]
    return assess(list(scores), CRITERIA, ratings, **options)


def risk_with(supplier, criterion, score):
    own = [score if each.name == criterion else value for each, value in zip(CRITERIA, SCORES[supplier], strict=True)]
    return assessed({supplier: own}).supplier_risk[supplier]


def test_each_lever_is_the_best_of_trying_every_criterion():
    found = {each.supplier: each for each in levers(assessed(SCORES), 0.35)}
    assert (found["C"].criterion, found["C"].headroom, found["D"].score_needed) == (None, 0.35, None)
    for code in "ABD":
        tried = {each.name: risk_with(code, each.name, 5) for each in CRITERIA}
        assert (found[code].criterion, found[code].risk_at_best) == (
            min(tried, key=tried.get),
            pytest.approx(min(tried.values())),
        )
    for code in "AB":
        assert risk_with(code, found[code].criterion, found[code].score_needed) == pytest.approx(0.35)


def test_an_override_has_no_lever():
    (lever,) = levers(assessed({"A": SCORES["A"]}, overrides={"A": 0.9}), 0.5)
    assert (lever.criterion, lever.barred, lever.headroom) == (None, True, pytest.approx(-0.4))
