"""Sparse roots and structures, against dense algebra and Euler and Lotka's equation."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import block_diag, csr_array, issparse, kron

import offtake
from abm import perron
from abm.life_cycle import projection
from abm.life_cycle.calibration import stable_structure
from abm.oracle.eigen import Spectrum
from offtake.analysis.matrix.pooling import pools
from offtake.views.figures.life_cycle import age_profiles, life_cycle_graph
from scenarios.simulation import matrix_runs
from tests.support.life_cycles import random_life_cycle, scenario


def leslie(survival, fertility):
    matrix = np.diag(survival, -1)
    matrix[0] = fertility
    return csr_array(matrix)


def euler_lotka(survival, fertility):
    with np.errstate(divide="ignore"):
        logs = np.log(fertility) + np.append(0, np.log(survival).cumsum())
    ages = np.arange(1, len(logs) + 1)
    return np.exp(brentq(lambda r: np.logaddexp.reduce(logs - r * ages), -5, 20, xtol=1e-15))


def test_roots_of_many_random_matrices_at_once():
    random = np.random.default_rng(1)
    stack = random.lognormal(0, 2, (300, 8, 8)) * (random.random((300, 8, 8)) < 0.25)
    found = perron.growth_rates(csr_array(block_diag([csr_array(own) for own in stack])), 8)
    assert found == pytest.approx(np.abs(np.linalg.eigvals(stack)).max(axis=1), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("survival", "fertility", "cycles"),
    [
        (np.full(499, 0.9), np.eye(500)[-1] * 1e-6, True),
        (np.full(16, 0.5), np.eye(17)[-1] * 1e7, True),
        (np.full(299, 0.97), np.tile([0, 0.1], 150), True),
        (np.exp(-0.001 * np.exp(np.arange(119) / 9)), np.arange(120) > 9, False),
        (np.full(199, 0.01), np.full(200, 2000.0), False),
    ],
)
def test_long_leslie_matrices(survival, fertility, cycles):
    spectrum, rate = Spectrum(leslie(survival, fertility)), euler_lotka(survival, 1.0 * fertility)
    assert spectrum.growth_rate == pytest.approx(rate, rel=1e-11)
    ages = np.append(1, np.cumprod(survival / rate))
    assert spectrum.stable_distribution == pytest.approx(ages / ages.sum(), rel=1e-8, abs=1e-80)
    assert spectrum.is_imprimitive == cycles == (spectrum.damping_ratio() == 1)


def test_the_damping_ratio_of_a_large_matrix_is_that_of_its_factors():
    ages = leslie(np.full(39, 0.9), 0.3 * (np.arange(40) > 4))
    mixing = 0.8 * np.eye(20) + 0.2 * np.roll(np.eye(20), 1, axis=0)
    second = np.sort(np.abs(np.outer(*map(np.linalg.eigvals, (mixing, ages.toarray())))), None)
    found = Spectrum(csr_array(kron(csr_array(mixing), ages))).damping_ratio()
    assert found == pytest.approx(second[-1] / second[-2], rel=1e-7)


def test_a_long_chain_of_equal_classes_settles_at_its_end():
    chain = csr_array(0.9 * np.eye(60) + 0.1 * np.eye(60, k=-1))
    assert perron.settled(chain, np.array([0.9]), np.ones((1, 60)))[0, -1] > 0.999


@pytest.mark.parametrize("seed", range(4))
def test_solving_and_squaring_give_one_start_and_one_hazard(seed, monkeypatch):
    variant = random_life_cycle(seed).variant()
    monkeypatch.setattr(projection, "_FEW_KINDS", 100)
    squared = stable_structure(variant.cycle, variant.scope())
    monkeypatch.setattr(projection, "_FEW_KINDS", 0)
    assert stable_structure(variant.cycle, variant.scope()) == pytest.approx(squared, abs=1e-9)


def aged(sites, ages=80):
    return scenario(
        ["animal"],
        None,
        {"type": "reproduce", "young": "animal", "mean": "f * (age >= 8)"},
        {"type": "survive", "probability": "0.95 * exp(-0.0005 * exp(age / 12))"},
        {"type": "disperse", "probability": {"2": 0.1, "other": 0}},
        max_age=ages,
        sexes={"female": 0.5, "male": 0.5},
        parameters={"f": 0.3},
        sites={f"site{i}": {"initial": 500} for i in range(sites)},
        run={"engine": "counts"},
    )


def test_thousands_of_states_follow_euler_and_lotka(monkeypatch):
    model = offtake.matrix(aged(32))
    ages = np.arange(2000)
    alive = np.cumprod(0.95 * np.exp(-0.0005 * np.exp(np.minimum(ages, 80) / 12)))
    daughters = 0.15 * (ages >= 7) * alive  # at age 1 + `ages`
    rate = brentq(lambda x: daughters @ x ** -(ages + 1.0) - 1, 0.9, 1.2, xtol=1e-14)
    assert (model.growth_rate, model.R0) == pytest.approx((rate, daughters.sum()), rel=1e-10)
    assert model.generation_time == pytest.approx(np.log(daughters.sum()) / np.log(rate))
    assert len(model.states) == 5120 and issparse(model.A) and issparse(model.F)
    assert model.elasticity_matrix.sum() == pytest.approx(1)
    assert "too large" in model.reasons["sensitivity_matrix"]
    mothers = daughters @ ((ages + 1) * rate ** -(ages + 1.0))
    assert model.elasticities["f"] == pytest.approx(1 / mothers, rel=1e-6)
    with pytest.raises(offtake.InputError, match="too many to hold"):
        model.moments(50)
    exact = model.trajectory(2)
    monkeypatch.setattr(matrix_runs, "_MOST_WORK", 1000)
    course = model.trajectory(2)
    assert "too long" in course.attrs["reason"] and course["variance"].isna().all()
    assert course["mean"].to_numpy() == pytest.approx(exact["mean"].to_numpy())


def test_many_ages_are_pooled_for_the_eye_and_keep_lambda():
    model = offtake.matrix(aged(2))
    pooled = pools(model, 9)
    assert (pooled.names[0], pooled.names[-1]) == ("animal:1-10", "animal:71+")
    assert pooled.merged == ["sites", "sexes", "ages"]
    roots = np.linalg.eigvals(pooled.sums @ model.A @ pooled.means.T)
    assert np.abs(roots).max() == pytest.approx(model.growth_rate)
    assert "animal\n11-20" in {text.get_text() for text in life_cycle_graph(model).axes[0].texts}
    curves = age_profiles(model).axes[0].lines
    assert sum(curve.get_ydata().sum() for curve in curves) == pytest.approx(1)


@pytest.mark.slow
def test_thousands_of_states_can_be_validated():
    found = offtake.validate(aged(20), years=6, replicates=10, seed=1, workers=1)
    assert found.passed and "totals only" in found.notes[0]
