"""Exact moments and extinction: against closed forms, full enumeration, and the three engines."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.stats import binomtest

import offtake
from scenarios.results.batch import run_batch
from scenarios.simulation import theory
from tests.support.life_cycles import from_entries, random_life_cycle, scenario


def totals(study, years):
    return offtake.matrix(study).trajectory(years).query("site == 'all'")


def test_survival_alone_is_binomial():
    course = totals(scenario(["adult"], 7, {"type": "survive", "probability": 0.8}), 30)
    alive = 0.8 ** np.arange(31)
    assert np.allclose(course["mean"], 7 * alive)
    assert np.allclose(course["variance"], 7 * alive * (1 - alive))
    assert np.allclose(course["extinction"], (1 - alive) ** 7)


def test_extinction_keeps_its_precision_among_very_many_animals():
    course = totals(scenario(["adult"], 10**11, {"type": "survive", "probability": 0.1}), 12)
    assert course["extinction"].tolist()[-2:] == pytest.approx(np.exp([-1, -0.1]), rel=1e-9)


def test_the_galton_watson_process():
    """Each animal dies, or splits in two with chance p."""
    split = {"type": "transition", "fates": {"cell": {}}}
    split["births"] = [{"parent": "cell", "young": "cell", "litter": [0, 0.6]}]
    course, t = totals(scenario(["cell"], 3, split), 200), np.arange(201)
    mean, variance = 1.2, 4 * 0.6 * 0.4
    assert np.allclose(course["variance"], 3 * variance * mean ** (t - 1) * (mean**t - 1) / 0.2)
    assert course["extinction"].iloc[-1] == pytest.approx((0.4 / 0.6) ** 3)


def test_the_demographic_variance_is_the_yearly_gain_in_the_variance_of_total_value():
    model = offtake.matrix("sooty-shearwater", variant="poutama")
    value = model.reproductive_value / (model.reproductive_value @ model.stable_distribution)
    mean, covariance = model.moments(80)
    before, after = (value @ covariance[year] @ value for year in (79, 80))
    gain = (after - model.growth_rate**2 * before) / (value @ mean[79])
    assert gain == pytest.approx(model.demographic_variance, rel=1e-8)


def after_each(distribution, fates):
    """The chance of each set of counts, after every animal has met `fates(state)` in turn."""
    result = defaultdict(float)
    for counts, chance in distribution.items():
        partial = {(0, 0, 0, 0): chance}
        for state in np.repeat(range(4), counts):
            extended = defaultdict(float)
            for so_far, p in partial.items():
                for q, left in fates(state):
                    extended[tuple(n + left.count(i) for i, n in enumerate(so_far))] += p * q
            partial = extended
        for counts, p in partial.items():
            result[counts] += p
    return result


@pytest.mark.parametrize("by_year", [False, True])
def test_full_enumeration_of_a_tiny_case(by_year):
    """States 0 to 3 are the young and the adults of the east, and then of the west."""
    breeding = {
        "type": "transition",
        "fates": {
            "young": {"adult": 0.5},
            "adult": {"adult": "0.7 - 0.2 * year" if by_year else 0.7},
        },
        "births": [
            {"parent": "adult", "becoming": "adult", "young": "young", "litter": [0.3, 0.2]},
            {"parent": "young", "young": "young", "probability": 0.1},
        ],
    }
    moving = {"type": "disperse", "stages": "young", "probability": {"east": 0.4, "west": 0.1}}
    release = {"type": "release", "stages": "young", "number": {"east": 0, "west": 1}}
    sites = {"east": {"initial": {"adult": 1}}, "west": {"initial": {"young": 0}}}
    study = scenario(["young", "adult"], None, release, breeding, moving, sites=sites)

    def breed(state, survival):
        young, adult = state - state % 2, state - state % 2 + 1
        if state == young:
            return [(0.45, []), (0.45, [adult]), (0.05, [young]), (0.05, [adult, young])]
        litters = [(survival * p, [adult] + [young] * n) for n, p in enumerate([0.5, 0.3, 0.2])]
        return [(1 - survival, []), *litters]

    def move(state):
        away = [0.4, 0, 0.1, 0][state]
        return [(1 - away, [state]), (away, [(state + 2) % 4])] if away else [(1, [state])]

    model, distribution = offtake.matrix(study), {(0, 1, 0, 0): 1.0}
    (mean, covariance), course = model.moments(2), model.trajectory(2)
    for year in range(2):
        distribution = {(a, b, c + 1, d): p for (a, b, c, d), p in distribution.items()}
        survival = 0.7 - 0.2 * year * by_year
        distribution = after_each(distribution, lambda state, s=survival: breed(state, s))
        distribution = after_each(distribution, move)
        counts, chances = np.array(list(distribution)), np.array(list(distribution.values()))
        assert np.allclose(mean[year + 1], chances @ counts, rtol=1e-12)
        assert np.allclose(covariance[year + 1], np.cov(counts.T, aweights=chances, ddof=0))
        groups = np.array([[1, 0, 1], [1, 0, 1], [0, 1, 1], [0, 1, 1]])
        now = course[course["year"] == year + 1]
        assert np.allclose(now["extinction"], chances @ (counts @ groups == 0), rtol=1e-12)
        assert np.allclose(
            now["variance"], chances @ (counts @ groups - now["mean"].to_numpy()) ** 2
        )
    point = np.exp(1j * np.array([0.3, 1.0, -0.7, 2.0]))
    logs = theory.branching(study.variant()).log_generating_function(1 - point[:, None], [2])
    assert np.exp(logs[0]) == pytest.approx(chances @ (point**counts).prod(axis=1))


def test_poisson_young_in_closed_form():
    course = totals(from_entries([[0.5]], [[0.7]], {"a": 2}), 2)
    once = 0.5 * np.exp(-0.7)
    twice = (0.5 + 0.5 * once) * np.exp(-0.7 * (1 - once))
    assert np.allclose(course["extinction"], [0, once**2, twice**2])
    assert np.allclose(course["variance"], [0, 2 * 0.95, 2 * 0.95 * (1.2**2 + 1.2)])


CASES = [
    pytest.param(seed, engine, marks=[pytest.mark.slow] * (seed >= quick))
    for engine, quick, all_told in (("arrays", 4, 20), ("counts", 4, 20), ("mesa", 2, 8))
    for seed in range(all_told)
]


@pytest.mark.parametrize(("seed", "engine"), CASES)
def test_engines_match_the_exact_law_of_a_random_life_cycle(seed, engine):
    replicates, years = (300 if seed < 2 else 1000) if engine == "mesa" else 10_000, 5
    study = random_life_cycle(seed).configured(engine=engine, years=years, seed=seed)
    abundance = run_batch(study, "base", range(replicates)).abundance
    numbers = abundance @ theory.site_groups(study.variant())
    course = offtake.matrix(study).trajectory(years)
    for row, sample in zip(
        course.itertuples(), np.concatenate(numbers.swapaxes(1, 2)), strict=True
    ):
        squares = (sample - row.mean) ** 2
        assert abs(sample.mean() - row.mean) <= 4.5 * np.sqrt(row.variance / replicates) + 1e-9
        assert abs(squares.mean() - row.variance) <= 5 * squares.std() / replicates**0.5 + 1e-9
        assert binomtest(int((sample == 0).sum()), replicates, row.extinction).pvalue > 1e-5
    assert 0.001 < course["extinction"].max() < 1
