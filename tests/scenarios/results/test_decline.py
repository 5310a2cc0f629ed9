"""Generations of real mothers, and the IUCN's period for a decline."""

from itertools import pairwise

import numpy as np
import pytest

import offtake
from scenarios.results.decline import decline_window
from tests.support.life_cycles import from_entries, scenario


def window(study):
    return decline_window(study, study.variant())


def with_immigrants(growth):
    """Mothers survive at 0.9 and have 0.03 young a year. Immigrants make up the growth."""
    breeding = {"type": "transition", "fates": {"adult": {"adult": 0.9}}}
    breeding["births"] = [{"parent": "adult", "young": "adult", "mean": 0.03}]
    joining = {"type": "immigrate", "stages": "adult", "per_resident": growth / 0.93 - 1}
    return scenario(["adult"], 1000, breeding, joining)


def test_immigrants_are_not_the_mother_living_on():
    model = offtake.matrix(with_immigrants(1))
    assert (model.R0, model.generation_time) == pytest.approx((0.3, 10))
    assert model.life_expectancy["adult"] == pytest.approx(10)
    lineages = model.R0_with_immigrants, model.generation_time_with_immigrants
    assert lineages == pytest.approx((1, 31))
    assert window(with_immigrants(1)) == (30, "three generations of 10.0 years")
    snares = offtake.matrix("first-return", variant="snares")
    assert (round(snares.R0, 3), round(snares.generation_time, 2)) == (0.236, 17.38)


@pytest.mark.parametrize("growth", [0.93, 0.97, 1.000002, 1.05])
def test_the_generation_time_is_between_the_two_mean_ages_of_mothers(growth):
    time = offtake.matrix(with_immigrants(growth)).generation_time
    assert 0.3 * growth**-time == pytest.approx(0.03 / (growth - 0.9), rel=1e-10)
    of_a_cohort, in_the_population = 10, growth / (growth - 0.9)
    assert min(of_a_cohort, in_the_population) < time < max(of_a_cohort, in_the_population)


@pytest.mark.parametrize(
    ("survival", "fecundity", "step", "years", "said"),
    [
        (0.5, 0.45, 1, 10, "shortest"),
        (0.98, 0.017, 1, 100, "longest"),
        (0.875, 0.125, 1, 24, "three generations of 8.0"),
        (0.875, 0.125, 5, 20, "longest"),
        (0.875, 0.125, 0.25, 40, "shortest"),
        (1, 0.2, 1, 18, "6.0 years"),  # a sixth of all animals are newborn
        (0.9, 0, 1, None, "no young"),
    ],
)
def test_the_window(survival, fecundity, step, years, said):
    found = window(from_entries([[survival]], [[fecundity]], time_step=step))
    assert found.years == years and said in found.basis


def test_a_stage_that_outlasts_the_breeders_leaves_them_their_age():
    study = from_entries([[0.8, 0], [0.1, 0.99]], [[0.1, 0], [0, 0]])
    assert offtake.matrix(study).generation_time is None and window(study).years == 15


def test_the_window_does_not_depend_on_the_number_of_states():
    stages = [f"age{n}" for n in range(12)]
    living = {
        "type": "transition",
        "fates": {a: {b: 0.9} for a, b in pairwise(stages)},
    }
    living["fates"]["age11"] = {}
    living["births"] = [{"parent": "age11", "young": "age0", "mean": 3}]
    sites = {f"site{n}": {"initial": {"age0": 10}} for n in range(50)}
    assert window(scenario(stages, None, living, sites=sites)).years == 36


def test_a_run_shorter_than_the_window_gives_no_chance_of_decline():
    study = from_entries([[0.5]], [[0.4]], {"a": 5000})
    short, long = (
        offtake.run(study, years=years, replicates=3, seed=1, engine="counts").summary.iloc[0]
        for years in (9, 10)
    )
    assert np.isnan(short["p_decline"]) and short["decline_years"] == 10 and long["p_decline"] == 1
