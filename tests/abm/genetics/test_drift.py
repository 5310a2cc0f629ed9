"""The recursion for kinship and the effective size, against answers that are known."""

import numpy as np
import pytest

from abm.genetics.drift import Fathers, Kinship, Passage, lineages
from tests.support.life_cycles import from_entries, scenario


def years(study, fathers, *mating):
    """Each year's passages, with fathers of some stages, or with None those of mothers alone."""
    variant = study.variant()
    states = variant.cycle.states
    sires = fathers and Fathers(np.array([fathers.get(k.stage, 0) for k in states.kinds]), *mating)
    numbers = variant.start.counts.reshape(1, len(states.sites), -1)
    while True:
        year = []
        for step in variant.cycle.steps:
            rates = step.probabilities(variant.scope())[0]
            year.append(Passage(step.table, rates, numbers, sires))
            numbers = year[-1].after.reshape(numbers.shape)
        yield year


def kinship_after(count, study, fathers):
    kinship = Kinship.of_founders(1, len(study.variant().cycle.states))
    for _, year in zip(range(count), years(study, fathers), strict=False):
        for passage in year:
            kinship = kinship.after(passage)
    return kinship, year[-1].after


def separate_generations(females, males, law="mean"):
    births = [
        {"parent": "female", "young": "female", law: 1},
        {"parent": "female", "young": "male", law: males / females},
    ]
    event = {"type": "transition", "fates": {"female": {}, "male": {}}, "births": births}
    return scenario(["female", "male"], {"female": females, "male": males}, event)


def effective_size(study, fathers, *mating):
    found = lineages(next(years(study, fathers, *mating)), 2 if fathers else 1)
    return found.merging_years[0] / (2 * found.generation_time[0]), found.generation_time[0]


@pytest.mark.parametrize(("generations", "expected"), [(10, 0.757559), (20, 0.557064)])
def test_five_males_and_twenty_females(generations, expected):
    study = separate_generations(20, 5)
    kinship, numbers = kinship_after(generations, study, {"male": 1})
    assert 1 - kinship.among(numbers)[1] == pytest.approx(expected, abs=1e-6)
    assert effective_size(study, {"male": 1}) == pytest.approx((16, 1))


def test_the_size_of_families_and_who_fathers_them():
    even, random = separate_generations(50, 50, "probability"), separate_generations(50, 50)
    # Crow & Denniston (1988): Ne = 4 N / (2 + V), with V the sexes' mean variance in young.
    assert effective_size(even, {"male": 1})[0] == pytest.approx(400 / (2 + 2 / 2))
    assert effective_size(even, {"male": 1}, True)[0] == pytest.approx(400 / (2 + 4 / 2), 0.01)
    assert effective_size(random, {"male": 1}, True)[0] == pytest.approx(400 / (2 + 8 / 2), 0.01)
    # With one mate each and equal families it is twice the number of animals (Wright 1938).
    assert effective_size(even, {"male": 1}, True, 0)[0] == pytest.approx(200)
    assert effective_size(random, None)[0] == pytest.approx(50 / 2)


def test_overlapping_generations_have_hills_effective_size():
    survival = np.diag([0.6, 0.4 / 0.6, 0.5], -1)
    fecundity = np.zeros((4, 4))
    fecundity[0] = 0, 0.5, 1, 1.5  # each animal is a mother of half its young, and a father of half
    study = from_entries(survival, fecundity, {"a": 100, "b": 60, "c": 40, "d": 20})
    size, generation = effective_size(study, {"b": 1, "c": 2, "d": 3})
    assert (size, generation) == pytest.approx((4 * 100 * 3 / 9.2, 3))


@pytest.mark.parametrize(
    ("year", "within", "between"), [(10, 0.082980, 0.043965), (50, 0.283207, 0.251771)]
)
def test_two_sites_that_exchange_a_male(year, within, between):
    fates = {
        "juvenile": {"female": 2 / 8, "male": 1 / 8, "leaver": 1 / 8},
        "female": {"female": 4 / 6},
        "male": {"male": 4 / 6},
    }
    site = {"initial": {"juvenile": 8, "female": 6, "male": 6}}
    study = scenario(
        ["juvenile", "female", "male", "leaver"],
        0,
        {
            "type": "transition",
            "fates": fates,
            "births": [{"parent": "female", "young": "juvenile", "mean": 8 / 6}],
        },
        {"type": "disperse", "stages": "leaver", "probability": 1},
        {"type": "transition", "fates": {"leaver": {"male": 1}}},
        sites={"one": site, "two": site},
    )
    kinship, numbers = kinship_after(year, study, {"male": 1})
    one, other = numbers * np.eye(2).repeat(4, axis=1)
    assert kinship.among(one[None])[0] == pytest.approx(within, abs=1e-6)
    assert one @ kinship.between[0] @ other / 400 == pytest.approx(between, abs=1e-6)


def test_a_wright_fisher_population_loses_one_part_in_2n():
    kinship, numbers = kinship_after(25, from_entries([[0]], [[1]], {"a": 10}), {"a": 1})
    assert np.concatenate(kinship.among(numbers)) == pytest.approx([1 - 0.95**25] * 2)
