"""Genetic samples, their files, and what a run says of its genes."""

import pandas as pd
import pytest

import offtake
from tests.support.genotypes import fst_by_other_libraries
from tests.support.individuals import ENGINES
from tests.support.inheritance import run
from tests.support.life_cycles import scenario


def stocks(**genetics):
    return scenario(
        ["calf", "adult"],
        0,
        {"type": "remove", "stages": "adult", "number": 8},
        {"type": "reproduce", "stages": "adult", "young": "calf", "probability": 0.6},
        {
            "type": "transition",
            "fates": {"calf": {"calf": 0.3, "adult": 0.6}, "adult": {"adult": 0.8}},
        },
        sites={name: {"initial": {"adult": 50}} for name in ("near", "far")},
        first_year=2000,
        genetics={"fathers": "adult", "loci": 4} | genetics,
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_sample_from_the_catch_is_of_last_years_harvest(engine):
    samples = {"size": 5, "cause": "harvest", "years": [2002, 2004], "shuffles": 19}
    result = run(stocks(samples=samples), engine, 5, 2, biographies=1)
    assert list(result.genetic_tests["year"]) == [2002, 2004] * 2
    assert (result.genetic_tests["animals"] == 10).all()
    caught = result.biographies.query("event == 'harvest' and year == 2003")
    assert len(result.genotypes.merge(caught, on=["replicate", "animal", "site"])) == 2 * 10 * 4


def test_a_sample_by_cause_follows_the_cause_that_a_custom_animal_gives():
    class Unlucky(offtake.Animal):
        def step(self):
            if self.random.random() < 0.1:
                self.remove("harvest")

        def chance_of(self, cause, chance):
            if cause == "harvest" and self.random.random() < 0.2:
                self.remove("disease")
            return chance

    hunt, genetics = {"type": "hazard", "intensity": 0.2}, {"samples": {"cause": "harvest"}}
    study = scenario(["adult"], {"adult": 100}, hunt, genetics=genetics)
    result = run(study, "mesa", animal=Unlucky, biographies=1)
    lives = result.biographies
    assert (lives["event"] == "disease").any()
    assert set(result.genotypes["animal"]) == set(lives.query("event == 'harvest'")["animal"])


def test_another_library_finds_the_same_fst_in_the_saved_file(tmp_path):
    samples = {"size": {"near": 12, "far": 20}, "interval": 4, "stages": "adult"}
    held = run(stocks(samples=samples), years=9, replicates=2)
    result = offtake.read(held.save(tmp_path / "run", report=False))
    pd.testing.assert_frame_equal(result.genetics, held.genetics)
    text = result.save_genotypes(tmp_path / "sample.gen", replicate=1).read_text()
    last = result.genetic_tests.iloc[-1]
    assert (last["year"], last["animals"]) == (2008, 32)
    assert fst_by_other_libraries(text) == pytest.approx(last["fst"])
    assert len(result.save_genotypes(tmp_path / "sample.str").read_text().splitlines()) == 65
    with pytest.raises(offtake.InputError, match="exists"):
        result.save_genotypes(tmp_path / "sample.gen")
    with pytest.raises(offtake.InputError, match="no genetic sample"):
        run(stocks()).save_genotypes(tmp_path / "none.gen")


@pytest.mark.parametrize(
    ("genetics", "cause"),
    [
        ({"loci": 2.5}, "whole number"),
        ({"stepwise": True}, "no lengths"),
        ({"founders": "equilibrium"}, "without mutation"),
        ({"founders": "uniqe"}, "Did you mean"),
        ({"founders": {"A": {"1": 1}}}, "has 1 loci"),
        ({"loci": 1, "founders": {"A": {"1": 0.5, "2": 0.4}}}, "sum to 0.9"),
        ({"loci": 1, "founders": {"near": {"A": {"1": 1}}}}, "no frequencies for 'far'"),
        ({"fathers": 0}, "weight above 0"),
        ({"samples": {"years": [10]}}, "starts in 2000"),
        ({"samples": {"cause": "bycatch"}}, "no cause of removal"),
    ],
)
def test_a_mistake_is_named(genetics, cause):
    with pytest.raises(offtake.InputError, match=cause):
        stocks(**genetics)


def test_the_shipped_colony_shows_a_vortex_and_a_rescue():
    result = run("small-colony-genetics", years=100, replicates=60)
    summary = result.summary.query("site == 'all'").set_index("variant")
    lost, diversity = summary["p_extinct"], summary["gene_diversity_mean"]
    assert lost["inbreeding"] > max(lost["outbred"], lost["rescue"]) + 0.15
    assert diversity["rescue"] > diversity["outbred"] + 0.05
    assert any("raises the chance of dying out" in sentence for sentence in result.findings)


def test_the_findings_say_how_often_the_last_sample_told_the_sites_apart():
    samples = {"size": 15, "years": [2000, 2003], "shuffles": 99}
    result = run(stocks(samples=samples), years=4, replicates=30)
    first, last = (result.genetic_tests["p_value"] <= 0.05).to_numpy().reshape(30, 2).sum(axis=0)
    assert first < last
    told = f"30 animals in 2003 tells the sites apart (p ≤ 0.05) in {last} of 30 runs"
    assert told in " ".join(result.findings)
    assert "apart" not in " ".join(run(stocks(), years=4, replicates=5).findings)
