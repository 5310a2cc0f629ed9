"""Observers, records and the multi-state model, on lives drawn without the engines."""

from collections import defaultdict
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit

from management.banding.fitting import fit
from management.banding.likelihood import Rates, next_seen, return_distribution
from management.banding.model import SHAREABLE, Model
from management.banding.naive import expected_age_first_seen
from management.banding.observers import Effort, observe
from management.banding.records import Histories
from management.errors import DataError
from tests.support.management.banding_lives import TAIAROA, lives


def histories(*rows):
    return Histories(np.array([["0YA".index(c) for c in row] for row in rows], dtype=np.int8))


def study(seed, years=14, scale=1, detection=0.17, **rates):
    rng = np.random.default_rng(seed)
    effort = Effort(84 * scale, 149 * scale, detection, trap_effect=0.4, transients=1 - 0.75 / 0.88)
    return observe(*lives(rng, years, 84 * scale, 200 * scale, **rates), effort, rng)[1]


def log_likelihood(counts, rates):
    return float(counts[counts > 0] @ np.log(next_seen(rates)[counts > 0]))


def every_history(rates, banded, as_chick):
    """The chance of each history, by walking every path of life, return and capture."""
    years, k = len(rates.detection), rates.youngest
    chances = defaultdict(float)

    def walk(seen, state, chance):
        year = len(seen)
        if year == years or state == "dead":
            chances[seen.ljust(years, "0")] += chance
            return
        age = year - banded
        if as_chick and age <= k:
            survival = rates.juvenile_survival ** (1 / k)
        elif not as_chick and age == 1:
            survival = rates.new_adult_survival
        else:
            survival = rates.adult_survival
        walk(seen + "0", "dead", chance * (1 - survival))
        home = 1 if state == "home" else 0 if age < k else rates.return_rate[age - k]
        if home < 1:
            walk(seen + "0", "away", chance * survival * (1 - home))
        p = (rates.detection_after_capture if seen[-1] == "A" else rates.detection)[year]
        if home > 0:
            walk(seen + "A", "home", chance * survival * home * p)
            walk(seen + "0", "home", chance * survival * home * (1 - p))

    walk("0" * banded + ("Y" if as_chick else "A"), "away" if as_chick else "home", 1.0)
    return chances


@pytest.mark.parametrize(("youngest", "banded", "as_chick"), [*product((1, 2), (0, 2, 6), (0, 1))])
def test_likelihood_of_every_history_matches_enumeration(youngest, banded, as_chick):
    p, after = np.random.default_rng(1).uniform(0.1, 0.9, (2, 7))
    rates = Rates(youngest, *map(np.array, (0.3, 0.7, 0.9, [0.2, 0.5, 0.4, 1])), p, after)
    chances = every_history(rates, banded, as_chick)
    assert sum(chances.values()) == pytest.approx(1)
    for history, chance in chances.items():
        computed = np.exp(log_likelihood(histories(history).m_array(), rates))
        assert computed == pytest.approx(chance, rel=1e-10), history


def test_records_of_a_small_study_written_out_in_full():
    seen = histories("Y00AA", "Y00AA", "0Y000", "A0A00", "0000A")
    expected = np.zeros((3, 5, 6), dtype=int)
    expected[0, 0, 3] = expected[2, 3, 4] = expected[2, 4, 5] = 2
    expected[0, 1, 5] = expected[1, 0, 2] = expected[2, 2, 5] = expected[1, 4, 5] = 1
    np.testing.assert_array_equal(seen.m_array(), expected)
    np.testing.assert_array_equal(seen.age_first_seen(), [3, 3, np.nan, np.nan, np.nan])
    assert seen.mark_input().splitlines()[1:] == ["Y00AA 2;", "A0A00 1;", "0Y000 1;", "0000A 1;"]


def test_observers_fill_the_m_array_as_the_model_expects():
    detection = np.linspace(0.15, 0.5, 9)
    counts = study(2, years=9, scale=60, detection=detection).m_array()
    truth = map(np.array, (0.29, 0.75, 0.88))
    chance = next_seen(Rates(2, *truth, TAIAROA, detection, expit(logit(detection) + 0.4)))
    expected = chance * counts.sum(axis=-1, keepdims=True)
    assert not counts[expected == 0].any()
    cells = (expected > 5) & (chance < 1)
    z = (counts - expected)[cells] / np.sqrt((expected * (1 - chance))[cells])
    assert np.mean(z**2) < 1 + 4 * np.sqrt(2 / cells.sum())


def test_perfect_observers_see_exactly_the_birds_at_the_colony():
    rng = np.random.default_rng(3)
    chick, at_colony = lives(rng, 8, 20, 10)
    rows, seen = observe(chick, at_colony, Effort(1000, 1000, 1.0), rng)
    assert sorted(rows) == list(range(len(chick)))
    np.testing.assert_array_equal(seen.codes, (chick + 2 * at_colony)[rows])


@pytest.mark.parametrize(
    ("years", "means"),
    [
        (10, [5.33, 5.17, 4.76, 4.29]),
        (15, [6.29, 5.88, 5.04, 4.41]),
        (20, [6.86, 6.22, 5.14, 4.45]),
    ],
)
def test_expected_naive_age_matches_an_independent_calculation(years, means):
    computed = [expected_age_first_seen(TAIAROA, 2, 0.88, p, years) for p in (0.1, 0.2, 0.5, 1)]
    assert computed == pytest.approx(means, abs=0.005)


def test_naive_age_in_a_long_study_is_late_by_a_geometric_wait():
    assert return_distribution(TAIAROA) @ np.arange(2, 7) == pytest.approx(4.7, abs=0.001)
    late = expected_age_first_seen(TAIAROA, 2, 1.0, 0.25, 120, cohort=0)
    assert late == pytest.approx(4.7 + 0.75 / 0.25, abs=0.001)
    assert np.isnan(expected_age_first_seen(TAIAROA, 2, 0.88, 0.5, 10, cohort=8))


def test_a_huge_study_recovers_every_rate():
    found = fit([study(4, scale=60).m_array()], Model())
    assert found.converged
    for (estimate, lower, upper), truth in [
        (found.chances("juvenile_survival")[0], 0.29),
        (found.chances("new_adult_survival")[0], 0.75),
        (found.chances("adult_survival")[0], 0.88),
        (found.chances("detection")[7], 0.17),
        (found.trap_effect(), 0.4),
        (found.mean_age_at_first_return(), 4.7),
    ]:
        assert abs(estimate - truth) < upper - lower < 0.25 * truth  # About 4 standard errors.


def test_fit_and_profile_interval_match_a_plain_search():
    counts = study(5).m_array()
    found = fit([counts], Model(yearly_detection=False))

    def rates(x):
        alpha = np.append(expit(x[3] + x[4] / 100 * np.exp([2, 3, 4, 5])), 1)
        p = np.ones(14)
        return Rates(2, *expit(x[:3]), alpha, p * expit(x[5]), p * expit(x[5] + x[6]))

    def best(*constraints):
        return -minimize(
            lambda x: -log_likelihood(counts, rates(x)),
            [-1, 1, 2, -2, 2, -1, 0],
            method="SLSQP",
            bounds=[(-9, 9)] * 7,
            constraints=constraints,
        ).fun

    assert found.log_likelihood == pytest.approx(best(), abs=1e-3)
    for end in found.mean_age_at_first_return()[1:]:
        held = {"type": "eq", "fun": lambda x, end=end: rates(x).mean_age_at_first_return - end}
        assert 2 * (found.log_likelihood - best(held)) == pytest.approx(3.841, abs=0.06)
    n = counts[:, :-1].sum()
    assert found.aicc == pytest.approx(-2 * found.log_likelihood + 14 + 2 * 7 * 8 / (n - 8))


def test_two_colonies_have_the_parameter_counts_of_the_papers_table_1():
    both = [study(6).m_array(), study(7, years=9, scale=3, juvenile=0.17).m_array()]
    fits = {
        shared: fit(both, Model(shared=shared))
        for size in range(5)
        for shared in combinations(SHAREABLE, size)
    }
    table_1 = [31, 33, 32, 30, 32, 31, 30, 32, 31, 29, 31, 30, 30, 29, 29, 28]
    assert sorted(f.parameter_count for f in fits.values()) == sorted(table_1)
    apart = sum(fit([counts], Model()).log_likelihood for counts in both)
    assert fits[()].log_likelihood == pytest.approx(apart, abs=1e-3)
    assert all(f.log_likelihood <= apart + 1e-3 for f in fits.values())


def test_aicc_finds_the_transients_and_the_trap_dependence():
    counts = [study(8, scale=5).m_array()]
    full = fit(counts, Model()).aicc
    assert full < fit(counts, Model(transients=False)).aicc - 10
    assert full < fit(counts, Model(trap_dependence=False)).aicc - 10


@pytest.mark.parametrize(("youngest", "oldest"), [(2, 2), (2, 3), (2, 6), (1, 10)])
def test_a_free_curve_fits_at_least_as_well_as_either_equation(youngest, oldest):
    counts = [study(9).m_array()]
    free, *others = (
        fit(counts, Model(youngest, oldest, curve)) for curve in ("free", "linear", "exponential")
    )
    for other in others:
        assert other.converged and other.log_likelihood <= free.log_likelihood + 1e-2
        age = other.mean_age_at_first_return()
        assert youngest <= age.lower <= age.estimate <= age.upper <= oldest


def test_a_year_without_field_work_has_detection_zero():
    detection = np.where(np.arange(14) == 5, 0, 0.2)
    found = fit([study(10, detection=detection).m_array()], Model())
    assert found.converged and found.parameter_count == 19
    assert found.chances("detection")[5] == (0, 0, 0)


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (["Y000000", "AA00000"], "no banded chick was seen again"),
        (["YA00000", "AA00000"], "Fit with youngest=1"),
        (["Y00A000", "A000000"], "no adult was caught twice"),
        (["Y00AA"], "first chicks are 4, but oldest is 6"),
    ],
)
def test_records_that_cannot_support_the_model_are_refused(rows, complaint):
    with pytest.raises(DataError, match=complaint):
        fit([histories(*rows).m_array()], Model())


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"chicks": -1}, "chicks must be a whole number"),
        ({"adults": 2.5}, "adults must be a whole number"),
        ({"adults": "many"}, "adults must be one number"),
        ({"detection": [0.1, 0.2]}, "each of the 5 years, not a list of 2"),
        ({"detection": float("nan")}, "detection must be between 0 and 1"),
        ({"transients": 15}, "transients must be between 0 and 1"),
        ({"trap_effect": float("inf")}, "trap_effect must be finite"),
    ],
)
def test_impossible_effort_is_refused(change, complaint):
    with pytest.raises(DataError, match=complaint):
        Effort(**{"chicks": 1, "adults": 1, "detection": 0.2} | change).by_year(5)
