"""The shipped `whales-genetics`: its equilibrium, its test, and the manager who acts on it."""

import numpy as np
import pytest

import offtake
from scenarios.errors import InputError
from scenarios.language.scenario import parse
from scenarios.simulation.genetics.drift import stationary

SMALL = {"total_capacity": 1500, "sample_size": 15, "dispersal": 2e-3, "survey_x": 1000}


def run(scenario="whales-genetics", variants="test-then-split", **options):
    settings = {"seed": 1, "years": 1, "replicates": 12, "workers": 1, "parameters": SMALL}
    return offtake.run(scenario, variants=variants, **settings | options)


def child(text):
    return parse(f'format = 1\nextends = "whales-genetics"\n{text}')


def was_split(result, variant="test-then-split"):
    return result.table("management", variant).groupby("replicate")["split"].max().to_numpy() > 0


def test_the_effective_size_of_a_stock():
    """From a separate recursion, in which fathers are the males that have survived the year."""
    after_survival = child(
        "[seasons.year.events.transition]\nbirths = []\n[[seasons.year.events.last]]\n"
        'type = "reproduce"\nstages = "lactating"\nyoung = "juvenile1"\nprobability = "0.278 / 0.3"'
    )
    model = offtake.matrix(after_survival, density=1)
    assert model.effective_size.tolist() == pytest.approx([1584] * 2, abs=2)
    assert model.diversity_loss["far"] == pytest.approx(1 / (2 * 1584 * 27.6), rel=0.003)
    variant = offtake.load("whales-genetics").variant()
    mothers, migration = stationary(variant, variant.start.earlier[0], maternal=True)
    assert mothers.merging_years == pytest.approx([41_400 / 2] * 2, rel=0.002)
    assert migration == pytest.approx(5e-3 * (1 - np.eye(2)))


def test_the_manager_splits_when_the_test_finds_a_difference():
    result = run(variants=None, years=12)
    tests = result.genetic_tests.query("variant == 'test-then-split'")
    split = was_split(result)
    assert split.tolist() == (tests["p_value"] <= 0.05).tolist() and 0 < split.sum() < 12
    books = {name: result.table("management", name) for name in result.variants}
    own, apart = books["test-then-split"], books["separate-units"]
    found = own["split"].to_numpy() > 0
    assert own["limit"][found].tolist() == apart["limit"][found].tolist()
    inshore = own["unit"] == "inshore"
    assert own["catch"][~found & inshore].sum() > 0 == own["catch"][~found & ~inshore].sum()
    alone = run(years=12, replicates=1).management
    assert alone["catch"].tolist() == own["catch"][own["replicate"] == 0].tolist()


def test_your_own_function_sees_areas_and_not_stocks():
    seen = []
    misplaced = child(
        '[manager]\nsmall_areas = [{ name = "a", first_strip = 1, last_strip = 8 }, '
        '{ name = "b", first_strip = 9, last_strip = 10 }]'
    )
    result = run(misplaced, split=lambda found: seen.append(found) or found.fst > 0)
    assert was_split(result).tolist() == [found.fst > 0 for found in seen]
    assert {(found.year, found.unit, found.genotypes.shape) for found in seen} == {
        (0, "all", (30, 30, 2))
    }
    offshore = sum((found.areas == "b").sum() for found in seen)  # 2/5 of the far stock's sample
    assert offshore == pytest.approx(180 * 0.4, abs=4 * np.sqrt(180 * 0.4 * 0.6))
    assert list(result.manifest["custom"]) == ["split"]


def test_what_cannot_split_is_refused():
    with pytest.raises(InputError, match="no variant of this run has one"):
        run(variants="one-unit", split=bool)
    with pytest.raises(InputError, match=r"allocation.*needs \[genetics.samples\]"):
        run(child("[genetics]\nsamples = false"))


def test_the_agents_keep_to_the_limits_of_whole_and_split_units():
    settings = {"variants": "test-then-split", "parameters": SMALL, "seed": 1, "workers": 1}
    found = offtake.validate("whales-genetics", replicates=8, years=6, **settings)
    assert found, found.failures


@pytest.mark.slow
def test_your_own_function_runs_on_workers(tmp_path):
    result = run(
        split=lambda found: found.p_value > 0.2, workers=2, out=tmp_path / "a", report=False
    )
    assert was_split(result).tolist() == (result.genetic_tests["p_value"] > 0.2).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("dispersal", "fst", "power"), [(5e-5, 0.0330, 1), (5e-3, 0.00058, 0.30)])
def test_fst_and_power_against_a_separate_simulation(dispersal, fst, power):
    replicates = 150 if power < 1 else 40
    tests = run(parameters={"dispersal": dispersal}, replicates=replicates).genetic_tests
    assert tests["fst"].mean() == pytest.approx(fst, abs=4 * tests["fst"].sem())
    error = np.sqrt(power * (1 - power) * (1 / replicates + 1 / 600))
    assert (tests["p_value"] <= 0.05).mean() == pytest.approx(power, abs=3.5 * error)
