import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procurement.casefile import load_case
from procurement.casefile.conversion import assess_case
from riskeval import Criterion, Rating, RatingError, assess
from tests.support.cases import CASES, case_folder

QUALITY = Criterion("quality", frozenset({"disruption", "inventory"}))
SPEED = Criterion("speed", frozenset({"disruption", "delays"}))


def scores(kind, *ratings):
    suppliers = sorted({rating[0] for rating in ratings})
    criterion = Criterion("c", frozenset({"delays"}), kind)
    result = assess(suppliers, [criterion], [Rating(supplier, "c", *rest) for supplier, *rest in ratings])
    return result.common.loc["c"].to_dict()


def test_every_step_of_the_worked_example():
    result = assess(["S"], [QUALITY, SPEED], [Rating("S", "quality", 4), Rating("S", "speed", 2)])
    assert result.non_compliance["S"].to_dict() == pytest.approx({"quality": 0.2, "speed": 0.6})
    assert result.total_risk["S"].to_dict() == pytest.approx({"disruption": 0.8, "delays": 0.6, "inventory": 0.2})
    assert result.normalised_risk["S"].to_dict() == pytest.approx({"disruption": 0.4, "delays": 0.6, "inventory": 0.2})
    assert result.supplier_risk == {"S": 0.4}
    assert result.warnings == ()


def test_demo_case_has_the_reference_risks():
    expected = json.loads((CASES / "ppe-hospital/expected-risk.json").read_text())
    assert assess_case(load_case(case_folder("ppe-hospital"))).supplier_risk == pytest.approx(expected, abs=1e-9)


def test_raters_are_averaged_before_products_and_no_product_is_a_group():
    assert scores("rating", ("S", 1, "P"), ("S", 2, "P"), ("S", 3, "P"), ("S", 5, "Q"), ("S", 5)) == {"S": 4}


@pytest.mark.parametrize(("kind", "expected"), [("cost", [5, 4, 1]), ("benefit", [1, 2, 5])])
def test_measured_values_run_from_worst_to_best(kind, expected):
    assert list(scores(kind, ("A", 10), ("B", 20), ("C", 50)).values()) == expected


def test_measured_values_are_compared_within_each_product():
    assert scores("cost", ("A", 1, "P"), ("B", 2, "P"), ("A", 900, "Q"), ("B", 800, "Q")) == {"A": 3, "B": 3}


@pytest.mark.parametrize("ratings", [[("A", 7), ("B", 7)], [("A", 0), ("B", 0)], [("A", 0.1), ("A", 0.2), ("B", 0.15)]])
def test_equal_measurements_all_score_best(ratings):
    assert scores("cost", *ratings) == {"A": 5, "B": 5}


def test_no_data_counts_as_worst_and_is_marked():
    result = assess(["S"], [QUALITY, SPEED], [Rating("S", "quality", 5)])
    assert result.common["S"].to_dict() == {"quality": 5, "speed": 1}
    assert result.unrated("S") == ["speed"]


def test_only_a_supplier_whom_ratings_could_save_is_barred_by_missing_ones():
    ratings = [Rating("hopeful", "quality", 3), Rating("poor", "quality", 1), Rating("poor", "speed", 1)]
    result = assess(["hopeful", "poor", "fixed"], [QUALITY, SPEED], ratings, overrides={"fixed": 0.9})
    assert result.barred_by_missing_ratings(0.5) == ["hopeful"]


def test_an_uncovered_risk_type_is_left_out_with_a_warning():
    result = assess(["S"], [QUALITY], [Rating("S", "quality", 4)], risk_types=["cyber"])
    assert result.supplier_risk == {"S": 0.2}
    assert '"cyber"' in result.warnings[0]


def test_an_override_replaces_the_score_even_when_it_is_zero():
    result = assess(["S"], [QUALITY], [Rating("S", "quality", 1)], overrides={"S": 0})
    assert (result.supplier_risk, result.computed_risk) == ({"S": 0}, {"S": 0.8})


def test_no_criteria_means_no_risk_and_a_warning_unless_all_are_overridden():
    assert assess(["S"]).supplier_risk == {"S": 0}
    assert "no criteria" in assess(["S"]).warnings[0]
    assert assess(["S"], overrides={"S": 0.3}).warnings == ()


@pytest.mark.parametrize("criteria", [[], [QUALITY]])
def test_a_case_with_no_suppliers_has_nothing_to_score(criteria):
    result = assess([], criteria)
    assert (result.to_json()["supplier_risk"], result.barred_by_missing_ratings(0.5)) == ({}, [])


@pytest.mark.parametrize(
    "rating",
    [Rating("S", "quality", 6), Rating("S", "quality", float("nan")), Rating("X", "quality", 3), Rating("S", "x", 3)],
)
def test_unusable_ratings_are_refused(rating):
    with pytest.raises(RatingError):
        assess(["S"], [QUALITY], [rating])


@given(st.lists(st.integers(1, 4), min_size=2, max_size=2), st.integers(0, 1))
def test_a_better_rating_always_lowers_the_risk(values, improved):
    def risk(values):
        ratings = [Rating("S", name, value) for name, value in zip(("quality", "speed"), values, strict=True)]
        return assess(["S"], [QUALITY, SPEED], ratings).supplier_risk["S"]

    assert risk([value + (index == improved) for index, value in enumerate(values)]) < risk(values)
