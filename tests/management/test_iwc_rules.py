"""The IWC's surveys, reviews and small areas, and Wade's errors, on made-up true numbers."""

import numpy as np
import pytest
from scipy import stats

import offtake
from tests.support.management.managers import EAST, FIFTY, TENTH, WEST, manage, series

AREAS = {"small_areas": [WEST, EAST], "survey": {"first_year": 99, "cv": 0.2}}


def surveys(unit, *rows):
    return [
        {"unit": unit, "year": y, "estimate": n, "cv": cv, "multiplier": 9} for y, n, cv in rows
    ]


@pytest.mark.parametrize(("weighting", "west"), [("iwc", 35.39), ("age", 50.81)])
def test_the_worked_example_of_cascading(weighting, west):
    past = surveys("west", (-6, 2000, 0.2), (-1, 6000, 0.6))
    past += surveys("east", (-6, 5000, 0.3), (-1, 4000, 0.3))
    table = {**AREAS, "allocation": "cascading", "weighting": weighting, "past_surveys": past}
    limits = manage(table, rule=lambda evidence: 100, whole_animals=False)["limit"]
    assert limits.ravel() == pytest.approx([west, 100 - west], abs=0.005)


def test_cascading_leaves_out_zeros_and_gives_nothing_to_an_area_with_only_those():
    east = surveys("east", (-6, 3000, 0.3), (-1, 3000, 0.3))
    for first, limits in ((1000, [25, 75]), (0, [0, 100])):
        past = east + surveys("west", (-6, first, 0.2), (-1, 0, 0.2))
        table = {**AREAS, "allocation": "cascading", "past_surveys": past}
        assert manage(table, rule=lambda evidence: 100)["limit"].ravel().tolist() == limits


def test_the_worked_example_of_capping_after_phase_out():
    past = surveys("west", (-10, 1000, 0.2)) + surveys("east", (-10, 900, 0.2), (-1, 900, 0.2))
    table = {**AREAS, "allocation": "capping", "past_surveys": past, "phase_out": {"enabled": True}}
    own = {"west": 60, "east": 40, "all": 70}
    limits = manage(table, years=2, rule=lambda e: own[e.unit], whole_animals=False)["limit"][0]
    assert limits[0] == pytest.approx([33.16, 36.84], abs=0.005)
    assert limits[1] == pytest.approx([24, 40])  # which the unit's 70 no longer caps


def test_a_survey_is_used_only_after_its_lag():
    survey = {"first_year": 4, "interval": 10, "lag": 1}
    table = {**TENTH, "survey": survey, "interval": 5, "phase_out": {"enabled": True}}
    limits = series(manage(table, lambda year: (year * 100, 0, 0), years=16), "limit")
    assert limits == [0] * 5 + [40] * 8 + [32, 24, 140]


def test_with_a_lag_the_cla_is_the_calculators_for_this_year():
    def by_calculator(evidence):
        return offtake.catch_limit(evidence.catches[:-1], evidence.surveys, evidence.year)

    table = {"survey": {"cv": 0.2, "lag": 1}}
    options = {"years": 12, "replicates": range(2), "historic": 400.0, "whole_animals": False}
    limits = manage(table, **options)["limit"]
    assert limits == pytest.approx(manage(table, rule=by_calculator, **options)["limit"])
    assert limits[:, 1:].min() > 1


def test_additional_error_is_in_the_estimate_and_not_in_its_cv():
    survey = {"cv": 0.3, "additional_cv": 0.4}
    records = manage({**TENTH, "survey": survey}, replicates=range(5000))
    assert stats.kstest(records["estimate"].ravel(), stats.gamma(4, scale=1500).cdf).pvalue > 0.001
    assert records["cv"] == pytest.approx(0.3)


@pytest.mark.parametrize(("true", "cv"), [(6000, 0.2), (600, 0.2), (9000, 0.05), (20_000, 0.2)])
def test_the_iwcs_surveys_agree_with_a_plain_program(true, cv):
    rng, size, t = np.random.default_rng(1), 4000, cv**2 / 0.04
    alpha2, beta2 = 0.02 * t + 0.1, 0.012 * t + 0.013
    mean, freedom = true / (beta2 * 10_000), max(5, round(2.9 / (alpha2 + beta2) - 1))
    sightings = rng.poisson(mean, size) if mean < 70 else np.full(size, mean)
    estimates = 1.5 * beta2 * 10_000 * sightings * rng.lognormal(0, np.log1p(alpha2) ** 0.5, size)
    seen = sightings[sightings > 0]
    variances = np.log1p(t * (0.02 + 0.012 / (beta2 * seen))) * rng.chisquare(freedom, len(seen))

    survey = {"error": "iwc", "cv": cv, "bias": 1.5}
    records = manage({**TENTH, "survey": survey}, (true, 0, 0), replicates=range(size))
    ours, stated = records["estimate"].ravel(), records["cv"].ravel()
    assert stats.ks_2samp(ours, estimates).pvalue > 0.001
    assert stats.ks_2samp(stated[ours > 0], np.sqrt(variances / freedom)).pvalue > 0.001


def test_an_iwc_survey_of_an_empty_sea_says_what_a_sighting_would_have_stood_for():
    seen = []
    survey = {"error": "iwc", "cv": 0.2, "bias": 2}
    manage({**TENTH, "survey": survey}, (0, 0, 0), rule=lambda e: seen.append(e) or 0)
    assert (seen[0].estimate, *seen[0].multipliers) == pytest.approx((0, 2 * 0.025 * 10_000))


def test_a_normal_kill_stops_at_zero():
    table = {**FIFTY, "implementation": {"mean": 2, "cv": 1.2, "error": "normal"}}
    kills = manage(table, replicates=range(5000), whole_animals=False)["catch"].ravel()
    law = stats.norm(100, 120)
    assert stats.binomtest(int((kills == 0).sum()), 5000, law.cdf(0)).pvalue > 0.001
    above = stats.truncnorm(-100 / 120, np.inf, 100, 120)
    assert stats.kstest(kills[kills > 0], above.cdf).pvalue > 0.001


def test_an_unrounded_limit_is_right_on_average_and_steady_between_reviews():
    table = {"rule": "constant_catch", "constant_catch": {"catch": 0.3}}
    assert not manage(table, years=5)["catch"].any()
    records = manage({**table, "round_limit": False}, years=10, replicates=range(2000))
    catches = records["catch"].reshape(-1, 5)
    assert (records["limit"] == 0.3).all()
    assert (catches == catches[:, :1]).all()
    assert set(catches.ravel()) == {0, 1}
    assert catches.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / 4000))
    assert (catches[::2] != catches[1::2]).any()
