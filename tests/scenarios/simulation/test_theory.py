"""When theory is exact, and what it gives for releases, components, the calendar and mates."""

import numpy as np
import pytest
from scipy.stats import binom

import offtake
from scenarios.simulation import collective, theory
from tests.support.scenarios import tiny

SURVIVE = '{ type = "survive", probability = 0.9 }'
SEXES = "sexes = { female = 0.5, male = 0.5 }"
BREED = '{ type = "reproduce", young = "adult", mean = 0.3, needs_mate = true }'


def totals(study, years):
    return offtake.matrix(study).trajectory(years).query("site == 'all'")


@pytest.mark.parametrize(
    ("events", "top", "mean", "law"),
    [
        (SURVIVE, "", True, True),
        ('{ type = "release", stages = "adult", number = 2.4 }', "", True, True),
        (SURVIVE + ', { type = "recount" }', "", True, True),
        ('{ type = "remove", number = 3 }', "", False, False),
        ('{ type = "ceiling", limit = 50 }', "", False, False),
        ('{ type = "ceiling", limit = 50 }', "chance.demographic = false", True, False),
        ('{ type = "survive", probability = "1 - abundance / 500" }', "", False, False),
        ('{ type = "pair" }, ' + BREED, SEXES, False, False),
    ],
)
def test_exactness(events, top, mean, law):
    found = theory.exactness(tiny(events, top).variant())
    assert (found.mean, found.law) == (mean, law)


@pytest.mark.parametrize("number", ["0.4", '"0.4 + 0 * year"'])
def test_a_fraction_of_a_release_is_a_toss_of_a_coin(number):
    release = f'{{ type = "release", stages = "adult", number = {number} }}'
    study = tiny(f"{release}, {SURVIVE}", SEXES, "initial = 0")
    course, alive = totals(study, 12), np.append(0, 0.4 * 0.9 ** np.arange(1, 13))
    assert np.allclose(course["mean"], alive.cumsum())
    assert np.allclose(course["variance"], (alive * (1 - alive)).cumsum())
    assert np.allclose(course["extinction"], (1 - alive).cumprod())
    mean, covariance = offtake.matrix(study).moments(1)
    assert np.allclose(covariance[1], np.diag([0.18, 0.18]) - 0.18**2) and np.allclose(
        mean[1], 0.18
    )


def test_the_trajectory_is_of_what_is_counted_in_calendar_years():
    top = 'first_year = 1990\ncounted = "pairs"\ncomponents.pairs = { adult = 0.5 }'
    study = tiny(SURVIVE, top, "initial = { adult = 6, old = 50 }", stages='["adult", "old"]')
    course, alive = totals(study, 20), 0.9 ** np.arange(21)
    assert course["year"].tolist() == list(range(1990, 2011))
    assert np.allclose(course[["mean", "variance"]].T, [3 * alive, binom.var(6, alive) / 4])
    assert np.allclose(course["extinction"], (1 - alive) ** 6)


def test_with_mates_the_matrix_is_that_in_which_they_are_never_short():
    study = tiny(f'{{ type = "pair" }}, {BREED}, {SURVIVE}', SEXES)
    model = offtake.matrix(study)
    assert model.growth_rate == pytest.approx(1.15 * 0.9) and "never short" in model.notes[0]
    assert np.allclose(totals(study, 5)["mean"], 100 * 1.035 ** np.arange(6))
    summary = offtake.run(study, years=5, replicates=2, seed=1, workers=1).summary.iloc[0]
    assert summary["matrix_final_size"] == pytest.approx(100 * 1.035**5)
    assert not summary["matrix_exact"]


def validated(events, top="", site="initial = 100"):
    study = tiny(events, top, site, stages='["adult", "old"]')
    return offtake.validate(study, years=5, replicates=300, seed=1, engine="counts", workers=1)


def test_validate_catches_releases_that_are_always_rounded_down(monkeypatch):
    events, top = (
        f'{{ type = "release", stages = "adult", number = 2.4 }}, {SURVIVE}',
        "first_year = 1990",
    )
    found = validated(events, top, "initial = { adult = 3 }")
    assert found.passed and "year 1995" in set(found.checks["where"])
    monkeypatch.setattr(collective, "at_random", lambda numbers, *_: np.floor(numbers))
    assert not validated(events, top, "initial = { adult = 3 }").passed


@pytest.mark.parametrize(
    "event",
    [
        '{ type = "remove", number = { adult = 12.5, old = 3 } }',
        '{ type = "remove", number = 9, selectivity = { adult = 2, old = 1 }, pooled = true }',
        '{ type = "ceiling", limit = 10 }',
    ],
)
def test_validate_holds_removals_to_their_numbers(event, monkeypatch):
    events = f'{event}, {{ type = "recount" }}, {SURVIVE}'
    top = 'counted = "pairs"\ncomponents.pairs = { adult = 0.5 }'
    assert validated(events, top).passed
    chosen = collective.chosen
    monkeypatch.setattr(collective, "chosen", lambda e, w, n, k: chosen(e, w, n - 2, k))
    assert not validated(events, top).passed


def test_validate_follows_a_start_that_differs_by_replicate():
    top = "parameters.n = 40\nchance.uncertainty = true\nuncertainty.n = { sd = 10 }"
    found = validated(SURVIVE, top, 'initial = { adult = "n" }')
    assert found.passed and "uncertain parameters" in found.notes[0]
    assert set(found.checks["basis"]) == {"event"}
