"""Neutral genes, against known answers and against the pedigree, on both engines."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import tomlkit

import offtake
from abm.genetics import statistics
from abm.genetics.genomes import loci
from scenarios.language.scenario import parse
from tests.support.individuals import ENGINES
from tests.support.inheritance import SEXES, assert_mean, by_year, generations, run
from tests.support.life_cycles import scenario
from tests.support.runs import ISLANDS, assert_same_tables, batches_of, islands

SIZES = [("arrays", 400), ("mesa", 12)]
GENES = {"fathers": "adult", "loci": 3, "mutation": 0.05, "haplotype": True, "pedigree": True}


def with_genes(**more):
    table = GENES | {"haplotype_mutation": 0.1, "samples": {"interval": 3, "shuffles": 9}} | more
    return parse(ISLANDS + tomlkit.dumps({"genetics": table}))


@pytest.mark.parametrize(
    ("engine", "replicates"), [("arrays", 400), pytest.param("mesa", 24, marks=pytest.mark.slow)]
)
def test_heterozygosity_is_lost_as_wright_found(engine, replicates):
    result = run(generations(5, 20, young=3, loci=20), engine, 10, replicates)
    expected, size = [1, 1], 4 * 5 * 20 / 25
    for _ in range(9):
        expected.append((1 - 1 / size) * expected[-1] + expected[-2] / (2 * size))
    assert expected[10] == pytest.approx(0.757559, abs=1e-6)
    assert_mean(by_year(result, "heterozygosity")[:, [0, 1, 10]], [1, 1, expected[10]])
    assert_mean(1 - by_year(result, "inbreeding")[:, 10], expected[10])
    assert_mean(by_year(result, "gene_diversity")[:, 0], 1 - 1 / 50)


@pytest.mark.parametrize(("engine", "replicates"), SIZES)
def test_full_sib_mating(engine, replicates):
    inbreeding = by_year(
        run(generations(1, 1, descent_loci=256), engine, 6, replicates), "inbreeding"
    )
    assert_mean(inbreeding, [0, 0, 0.25, 0.375, 0.5, 0.59375, 0.671875])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("pair", [{}, {"lifelong": False}, {"max_mates": 3}, None])
def test_each_animals_genes_and_inbreeding_follow_from_its_pedigree(engine, pair):
    """Mating comes a year before birth, so some fathers are dead by then."""
    breed = {"type": "reproduce", "young": "bird", "mean": 1.5, "needs_mate": pair is not None}
    events = [
        breed,
        {"type": "ceiling", "limit": 24},
        *([] if pair is None else [{"type": "pair", **pair}]),
    ]
    genetics = {"descent_loci": 2000, "pedigree": True, "haplotype": True, "samples": {}}
    deaths = {"type": "survive", "probability": 0.8}
    study = scenario(["bird"], {"bird": 16}, *events, deaths, sexes=SEXES, genetics=genetics)
    result = run(study, engine, 8, biographies=1)
    lines = result.pedigree.set_index("animal")
    kinship = pd.DataFrame(0.0, lines.index, lines.index)
    line, expected = {}, {}
    for animal, mother, father in lines[["mother", "father"]].itertuples():
        expected[animal] = 0 if pd.isna(mother) else kinship.loc[mother, father]
        line[animal] = animal if pd.isna(mother) else line[mother]
        if pd.notna(mother):
            assert list(lines.loc[[mother, father], "sex"]) == ["female", "male"]
            kinship[animal] = kinship.loc[animal] = (kinship[mother] + kinship[father]) / 2
        kinship.loc[animal, animal] = (1 + expected[animal]) / 2
    exact = pd.Series(expected)
    assert exact.max() >= 0.125
    assert ((lines["inbreeding"] - exact).abs() <= 4.5 * np.sqrt(exact * (1 - exact) / 2000)).all()
    sampled = result.genotypes.drop_duplicates("animal")
    maternal = pd.crosstab(sampled["animal"].map(line), sampled["haplotype"]) > 0
    assert (maternal.sum(axis=0) == 1).all()
    assert (maternal.sum(axis=1) == 1).all()
    lives = result.biographies.query("sex == 'female' and event in ('paired', 'gave_birth')")
    lives = lives.assign(mate=lives["other"].where(lives["event"] == "paired").ffill())
    births = lives.query("event == 'gave_birth'")
    assert pair is None or list(births["mate"]) == list(lines.loc[births["other"], "father"])


@pytest.mark.parametrize("engine", ENGINES)
def test_the_yearly_figures_are_those_of_the_living(engine):
    result = run(with_genes(), engine, 6, 2, variants="light-take")
    for replicate, rows in result.genotypes.groupby("replicate"):
        genotypes = rows[["maternal", "paternal"]].to_numpy().reshape(-1, 3, 2)
        sites = (rows["site"] == "south").to_numpy(int)[::3]
        last = result.genetics.query(f"replicate == {replicate} and year == 6")
        expected, n = (
            statistics.diversity(genotypes, sites, 2),
            np.append(np.bincount(sites), len(sites)),
        )
        expected = expected._replace(gene_diversity=expected.gene_diversity * (1 - 1 / (2 * n)))
        np.testing.assert_allclose(last[list(expected._fields)].T, expected)
        assert last["fst"].iloc[-1] == pytest.approx(statistics.fst(genotypes, sites))
        haplotypes = rows["haplotype"].to_numpy()[::3, None, None]
        maternal = statistics.diversity(haplotypes, sites, 2).gene_diversity
        np.testing.assert_allclose(last["haplotype_diversity"], maternal * (1 - 1 / n))


def test_a_replicate_is_the_same_in_any_batch_and_however_it_is_counted(monkeypatch):
    together = run(with_genes(), years=6, replicates=5)
    monkeypatch.setattr(loci, "FREE_CELLS", -(10**9))
    with batches_of(2):
        assert_same_tables(together, run(with_genes(), years=6, replicates=5))


def test_neutral_genes_change_no_numbers():
    plain, genetic = (run(study, years=6, replicates=5) for study in (islands(), with_genes()))
    pd.testing.assert_frame_equal(plain.flows, genetic.flows)
    assert plain.genetics is None
    assert "gene_diversity_mean" not in plain.summary


@pytest.mark.slow
def test_a_run_without_genes_imports_none_of_them():
    code = (
        "import sys, offtake; offtake.run('small-colony', replicates=2, workers=1).summary;"
        "print([name for name in sys.modules if name.startswith('abm.genetics.')])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("stepwise", [False, True])
def test_mutation(stepwise):
    founders = {name: {"50": 1} for name in "ABCDE"}
    study = generations(100, 100, mutation=0.2, stepwise=stepwise, founders=founders, samples={})
    alleles = run(study, replicates=20).genotypes.set_index("replicate")[["maternal", "paternal"]]
    assert_mean((alleles != 50).groupby("replicate").mean(), 0.2)
    if stepwise:
        assert set(alleles.stack()) == {49, 50, 51}
        assert_mean((alleles == 49).groupby("replicate").mean(), 0.1)
    else:
        mutants = alleles.loc[0].iloc[::5].stack().loc[lambda allele: allele != 50]
        assert mutants.is_unique


@pytest.mark.parametrize("engine", ENGINES)
def test_founders_and_newcomers_take_their_frequencies(engine):
    north = {"1": 0.05, "2": 0.7, "3": 0.25}
    genetics = {
        "founders": {"north": {"A": north}, "other": {"A": {"4": 1}}},
        "newcomers": {"A": {"7": 1}},
        "samples": {},
    }
    sites = {name: {"initial": {"old": 100}} for name in ("north", "south")}
    release = {"type": "release", "stages": "new", "number": 5}
    result = run(
        scenario(["old", "new"], 0, release, sites=sites, genetics=genetics), engine, 1, 10
    )
    counts = pd.crosstab(
        [result.genotypes["site"], result.genotypes["replicate"]], result.genotypes["paternal"]
    )
    assert (counts[7] == 5).all()
    assert (counts.loc["south"][4] == 100).all()
    assert_mean(counts.loc["north"][[1, 2, 3]] / 100, list(north.values()))


@pytest.mark.parametrize("engine", ENGINES)
def test_an_equilibrium_gives_immigrants_the_founders_alleles(engine):
    study = with_genes(founders="equilibrium", stepwise=True, mutation=0.01)
    result = run(study, engine, 3, 2, variants="light-take")
    assert result.genotypes["maternal"].between(80, 120).all()
    assert (by_year(result, "alleles") > 1).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_fathers_are_drawn_by_weight_within_the_site(engine):
    breed = {"type": "reproduce", "stages": "cow", "young": "calf", "probability": 1}
    sites = {
        "herd": {"initial": {"cow": 60, "bull": 1, "yearling": 2}},
        "apart": {"initial": {"cow": 3}},
    }
    genetics = {"fathers": {"bull": 6, "yearling": 1}, "pedigree": True}
    study = scenario(["cow", "calf", "bull", "yearling"], 0, breed, sites=sites, genetics=genetics)
    result = run(study, engine, replicates=12)
    lines = result.pedigree.set_index(["replicate", "animal"])
    young = lines.dropna().reset_index()
    fathers = lines.loc[list(zip(young["replicate"], young["father"], strict=True))].reset_index()
    assert list(fathers["site"]) == list(young["site"])
    bulls = (fathers["stage"] == "bull")[fathers["site"] == "herd"]
    assert_mean(bulls.to_numpy(float), 0.75)
    assert any("stood in" in warning for warning in result.warnings)


def test_a_mesa_animal_knows_its_genes():
    born = []

    class Noting(offtake.Animal):
        def setup(self):
            if self.mother:
                born.append((self.genotype, self.mother.genotype, self.father.genotype))

    run(generations(2, 2, young=2), "mesa", 2, animal=Noting)
    assert len(born) > 4
    for own, mother, father in born:
        assert (own[:, [0]] == mother).any(axis=1).all()
        assert (own[:, [1]] == father).any(axis=1).all()
