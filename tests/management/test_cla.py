import json
import math
from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy.integrate import quad
from scipy.special import log_ndtr

import offtake
from management.cla import Tuning, functions, nominal_limits, phase_out, sample_posterior
from management.cla.lanes import LANES, lane, load, spread, store
from management.cla.likelihood import _integrate_bias
from management.errors import DataError
from tests.support.management.cla_reference import (
    KINDS,
    Series,
    allowance,
    grid_limit,
    random_series,
)
from tests.support.paths import DATA

# Invented series, with the limits that the IWC's Fortran programs return for them.
_LINES = (DATA / "cla_cases.jsonl").read_text(encoding="utf-8")
CASES = [json.loads(line) for line in _LINES.splitlines()]


@pytest.mark.filterwarnings("ignore:.*no catch")
@pytest.mark.parametrize("case", CASES, ids=[case["kind"] for case in CASES])
def test_matches_the_iwc_programs(case):
    years = case["first_catch_year"] + np.arange(len(case["catches"]))
    zeros = [{**survey, "estimate": 0} for survey in case.get("zero_surveys", [])]
    limit = offtake.catch_limit(
        {"year": years, "catch": case["catches"]},
        case["surveys"] + zeros,
        case["year"],
        percentile=case["percentile"],
        slope=case["slope"],
        log_covariance=case.get("log_covariance"),
    )
    assert abs(limit - case["limit"]) <= allowance(case["limit"])


def assert_matches_grid(kind, seed):
    series = random_series(kind, seed)
    expected = grid_limit(series)
    assert abs(series.limit() - expected) <= allowance(expected)
    return expected


@pytest.mark.parametrize("kind", ["plain", "tiny-catch", "depleted", "correlated", "tuned"])
def test_matches_a_plain_grid(kind):
    assert assert_matches_grid(kind, 2) > 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_matches_a_plain_grid_on_many_series(kind):
    for seed in range(3 if kind in ("zero", "long") else 10):
        assert_matches_grid(kind, seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("managed", 176),  # A small limit for a large stock, which hangs on a sliver of mass.
        ("correlated", 908),  # A limit under one animal, which cuts the slices close to μ = 0.
        ("plain", 34),  # A kink in μ that a fourth difference misses.
        ("long", 37),  # All the mass in a narrow band of μ.
        ("tuned", 208),  # A protection level near zero, where the density is huge.
    ],
)
def test_matches_a_plain_grid_on_hard_series(kind, seed):
    assert assert_matches_grid(kind, seed) > 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_tighter_tolerances_hardly_move_the_limit(kind, monkeypatch):
    batch = [random_series(kind, seed) for seed in range(60)]
    usual = [series.limit() for series in batch]
    monkeypatch.setattr("management.cla.limits._TOLERANCES", (1e-6, 1e-5, 4e-4))
    for series, limit in zip(batch, usual, strict=True):
        assert abs(series.limit() - limit) <= 0.5 * allowance(limit)


def test_a_replicate_does_not_depend_on_its_batch():
    batch = [random_series("managed", seed) for seed in range(12)]
    batch[1].estimates[:] = np.nan
    batch[2].estimates[3:9] = np.nan
    batch[3].estimates[5] = 0
    batch[4].catches[:] = 0
    rows = [[getattr(s, name) for s in batch] for name in ("estimates", "cvs", "multipliers")]
    catches = np.array([series.catches for series in batch])
    together = nominal_limits(catches, batch[0].years, *rows)
    assert together.tolist() == [series.limit() for series in batch]
    assert not catches[4].any()
    assert np.count_nonzero(together) > 5


def simple(catches=(100.0,) * 10, years=(4, 9), estimates=(8000.0, 9000.0), **others):
    cvs, multipliers = np.full(len(years), 0.2), np.full(len(years), 500.0)
    series = Series(np.array(catches), np.array(years), np.array(estimates), cvs, multipliers)
    return replace(series, **others)


def test_a_missed_survey_is_no_survey():
    missed = simple(
        years=(2, 4, 9), estimates=(np.nan, 8000, 9000), cvs=np.array([np.nan, 0.2, 0.2])
    )
    assert missed.limit() == simple().limit() > 0


def test_without_catches_one_animal_is_taken_at_the_first_survey():
    one = np.eye(10)[4]
    assert simple(np.zeros(10), (2, 4, 9), (np.nan, 8000, 9000)).limit() == simple(one).limit() > 0


@pytest.mark.parametrize("estimates", [(0, 0), (np.nan, np.nan), (0, np.nan)])
def test_without_a_nonzero_estimate_the_limit_is_zero(estimates):
    assert simple(estimates=estimates).limit() == 0


def test_the_limit_scales_with_the_slope_and_with_the_animals():
    limit = simple().limit()
    assert simple(tuning=Tuning(slope=6)).limit() == pytest.approx(2 * limit, rel=1e-3)
    assert simple(tuning=Tuning(slope=0)).limit() == 0
    assert simple((1e8,) * 10, estimates=(8e9, 9e9)).limit() == pytest.approx(1e6 * limit, rel=1e-3)


def test_extreme_data_give_a_number():
    rng = np.random.default_rng(1)
    for _ in range(150):
        length, count = rng.choice([1, 3, 50, 1000]), rng.integers(1, 5)
        catches = 10 ** rng.uniform(-3, 12) * (rng.random(length) < rng.random())
        estimates = 10 ** rng.uniform(-2, 12, count) * (rng.random(count) < 0.8)
        cvs, multipliers = 10 ** rng.uniform(-3, 0.5, count), 10 ** rng.uniform(-2, 12, count)
        series = Series(catches, rng.integers(length, size=count), estimates, cvs, multipliers)
        assert 0 <= series.limit() < math.inf


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": (4, 10)}, "within the years"),
        ({"years": (4,)}, "each survey a year"),
        ({"catches": (-1.0,) * 10}, "every catch"),
        ({"estimates": (-1, 5)}, "every estimate"),
        ({"cvs": np.array([0.2, 0])}, "needs a CV"),
        ({"estimates": (0, 5), "multipliers": np.array([np.nan, 1])}, "multiplier"),
        ({"covariance": np.ones((2, 2)) - np.eye(2)}, "positive definite"),
        ({"covariance": np.eye(3)}, "a row and a column"),
    ],
)
def test_unusable_data_are_refused(changes, message):
    with pytest.raises(DataError, match=message):
        simple(**changes).limit()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"percentile": 40.2}, "write 0.402"),
        ({"slope": math.nan}, "slope must be from"),
        ({"max_bias": "2"}, "must be a number"),
        ({"likelihood_weight": 0}, "likelihood_weight"),
    ],
)
def test_tuning_is_checked(setting, message):
    with pytest.raises(DataError, match=message):
        Tuning(**setting)


def test_phase_out():
    assert phase_out(np.arange(2007, 2015), 2000) == pytest.approx([1, 1, 0.8, 0.6, 0.4, 0.2, 0, 0])
    assert phase_out(10, [0, 4], after=5, rate=0.1) == pytest.approx([0.5, 0.9])


@pytest.mark.parametrize("kind", ["plain", "zero", "tiny-catch", "correlated", "long"])
def test_posterior_draws_put_the_limit_at_its_percentile(kind):
    s = random_series(kind, 2)
    surveys = s.years, [s.estimates], [s.cvs], [s.multipliers]
    posterior = sample_posterior([s.catches], *surveys, s.tuning, s.covariance)
    # Independent draws would have a standard error of 0.005; a lattice does better.
    assert np.mean(posterior.control_law <= s.limit()) == pytest.approx(0.402, abs=0.005)


@njit
def _elementary(table):
    for first in range(0, table.shape[1], LANES):
        store(table, 0, first, functions.exp(load(table, 0, first)))
        store(table, 1, first, functions.log(load(table, 1, first)))
        store(table, 2, first, functions.log_normal_cdf(load(table, 2, first)))


def test_elementary_functions():
    n = 100 * LANES
    x = np.array(
        [np.linspace(-199, 700, n), np.geomspace(1e-300, 1e300, n), np.sinh(np.linspace(-8, 4, n))]
    )
    found = x.copy()
    _elementary(found)
    np.testing.assert_allclose(found[0], np.exp(x[0]), rtol=1e-9)
    np.testing.assert_allclose(found[1], np.log(x[1]), rtol=0, atol=1e-9)
    np.testing.assert_allclose(found[2], log_ndtr(x[2]), rtol=0, atol=1e-6)


@njit
def _over_bias(mean, precision, expected):
    return lane(_integrate_bias(spread(mean), precision, spread(expected)), 0)


def _exponent(beta, mean, precision, expected):
    return beta - precision * (beta - mean) ** 2 / 2 - expected * np.exp(beta)


def test_the_integral_over_bias_with_zero_estimates():
    rng = np.random.default_rng(1)
    grid = np.linspace(-60, 0, 60_001)
    for _ in range(200):
        terms = rng.uniform(-8, 1), 10 ** rng.uniform(-2, 3), 10 ** rng.uniform(-4, 4)
        mode = grid[_exponent(grid, *terms).argmax()]
        peak = _exponent(mode, *terms)
        breaks = np.minimum(mode + np.array([-3, -0.3, -0.03, 0, 0.03, 0.3, 3]), 0)
        area, _ = quad(
            lambda beta, t=terms, p=peak: math.exp(_exponent(beta, *t) - p), -90, 0, points=breaks
        )
        assert _over_bias(*terms) == pytest.approx(peak + math.log(area), abs=1e-4)
