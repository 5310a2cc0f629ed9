"""However genes are held and counted, and whenever the diary is read, the results are the same."""

import copy

import numpy as np
import pandas as pd
import pytest
import tomlkit

import offtake
from abm.engines.arrays import engine
from abm.genetics import pool, statistics
from abm.genetics.genomes import loci
from abm.genetics.settings import Genetics
from scenarios.language.scenario import parse
from tests.support.individuals import ENGINES
from tests.support.inheritance import SEXES, assert_mean, generations, run
from tests.support.life_cycles import scenario
from tests.support.runs import ISLANDS, assert_same_tables, batches_of


def alleles(count, first=100, step=2):
    """Loci whose alleles differ in number and in size."""
    return {
        f"L{i}": {str(first + 9 * i + step * a): 1 / (2 + i % 5) for a in range(2 + i % 5)}
        for i in range(count)
    }


CASES = {
    "microsatellites": {"founders": alleles(35), "stepwise": True, "mutation": 0.01},
    "steps down to nothing": {"founders": alleles(5, 1), "stepwise": True, "mutation": 1},
    "mutants outgrow a byte": {"founders": alleles(5), "mutation": 0.3},
    "newcomers outgrow a byte": {"founders": alleles(5, step=40), "newcomers": "unique"},
    "newcomers far above": {"founders": "equilibrium", "newcomers": alleles(6), "mutation": 0.01},
    "unique": {"loci": 33, "mutation": 0.1},
}


def islands(genes, **more):
    maternal = {"haplotype": True, "haplotype_mutation": 0.5}
    table = {"fathers": "adult", "samples": {"shuffles": 9}} | maternal | genes | more
    text = ISLANDS.replace("size = 40", "size = 600").replace("capacity = 60", "capacity = 900")
    return parse(text + tomlkit.dumps({"genetics": table}))


def take(study, name="arrays", years=12, replicates=3):
    return run(study, name, years, replicates, variants="light-take")


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ENGINES)
def test_the_counts_that_are_kept_up_are_those_of_the_living(case, name):
    result = take(islands(CASES[case]), name, *((12, 3) if name == "arrays" else (2, 1)))
    assert result.genotypes[["maternal", "paternal"]].min(axis=None) >= 1
    for replicate, rows in result.genotypes.groupby("replicate"):
        count = rows["locus"].nunique()
        genotypes = rows[["maternal", "paternal"]].to_numpy().reshape(-1, count, 2)
        sites = (rows["site"] == "south").to_numpy(int)[::count]
        last = result.genetics[result.genetics["replicate"] == replicate].tail(3)
        found, n = statistics.diversity(genotypes, sites, 2), [*np.bincount(sites), len(sites)]
        found = found._replace(gene_diversity=found.gene_diversity * (1 - 0.5 / np.array(n)))
        np.testing.assert_allclose(last[list(found._fields)].T, found)
        maternal = statistics.diversity(rows["haplotype"].to_numpy()[::count, None, None], sites, 2)
        expected = maternal.gene_diversity * (1 - 1 / np.array(n))
        np.testing.assert_allclose(last["haplotype_diversity"], expected)


@pytest.mark.parametrize("case", CASES)
def test_packing_counting_and_room_change_no_result(case, monkeypatch):
    usual = take(islands(CASES[case]))
    for changes in (
        [(Genetics, "packed", False), (pool, "DIARY_PER_ROW", 0)],
        [(loci, "FREE_CELLS", -(10**9))],
        [(loci, "CELLS_PER_ROW", 0), (loci, "FREE_CELLS", 700), (engine, "WITH_GENES", 0)],
    ):
        with monkeypatch.context() as patch, batches_of(2):
            for change in changes:
                patch.setattr(*change)
            assert_same_tables(usual, take(islands(CASES[case])))


@pytest.mark.parametrize("founders", [alleles(40), "unique"])
def test_every_locus_follows_mendel_and_none_is_linked(founders):
    study = scenario(
        ["hen", "cock", "chick"],
        {"hen": 1, "cock": 1},
        {"type": "reproduce", "stages": "hen", "young": "chick", "mean": 3000},
        genetics={"fathers": "cock", "founders": founders, "loci": 40, "samples": {}},
    )
    rows = run(study).genotypes.sort_values("animal", kind="stable")
    genes = rows[["maternal", "paternal"]].to_numpy().reshape(-1, 40, 2)
    parents, young = genes[:2].swapaxes(0, 1), genes[2:]
    first, second = (young == parents[:, :, copy] for copy in range(2))
    assert (first | second).all()
    chose = first[:, parents[:, :, 0] != parents[:, :, 1]].astype(float)
    assert chose.shape[1] > 40
    assert_mean(chose, 0.5)
    linkage = np.corrcoef(chose.T)[np.triu_indices(chose.shape[1], 1)]
    assert np.abs(linkage).max() < 4.8 / np.sqrt(len(young))


def test_a_mutant_is_passed_on_within_the_year_of_its_birth():
    study = scenario(
        ["old", "new", "newest"],
        {"old": 50},
        {"type": "reproduce", "stages": "old", "young": "new", "probability": 1},
        {"type": "reproduce", "stages": "new", "young": "newest", "probability": 1},
        genetics={
            "fathers": ["old", "new"],
            "founders": {"A": {"50": 1}},
            "stepwise": True,
            "mutation": 1,
            "samples": {"stages": "newest"},
        },
    )
    assert set(run(study).genotypes["maternal"]) == {48, 50, 52}


def test_a_dead_sires_genes_are_kept_while_others_arrive():
    """Every male dies after mating, and newcomers need rows before the young are born."""
    study = scenario(
        ["bird", "chick", "visitor"],
        {"bird": 400},
        {"type": "pair", "stages": "bird", "max_mates": 3},
        {"type": "survive", "probability": {"female": 1, "male": 0}},
        {"type": "release", "stages": "visitor", "number": 700},
        {"type": "reproduce", "stages": "bird", "young": "chick", "mean": 4, "needs_mate": True},
        sexes=SEXES,
        genetics={
            "fathers": "bird",
            "founders": {"A": {"1": 1}},
            "newcomers": {"A": {"2": 1}},
            "samples": {"stages": "chick"},
        },
    )
    genotypes = run(study, replicates=3).genotypes
    assert len(genotypes) > 2000
    assert set(genotypes["paternal"]) == {1}


RUT = {"type": "pair", "max_mates": 9}
CALVING = {"type": "reproduce", "young": "deer", "mean": 1.1, "needs_mate": True}
WANDER = {"type": "disperse", "probability": 0.3}
WINTER = {"type": "survive", "probability": 0.7}
INBRED = {"type": "inbreeding", "lethal_equivalents": {"0": 4, "other": 0}}
CROWDED = {"type": "ceiling", "limit": 40}


@pytest.mark.parametrize(
    ("events", "sifted"),
    [
        ([RUT, CALVING, WANDER, WINTER, WANDER, INBRED, CROWDED], True),
        ([INBRED, RUT, CALVING, WINTER, CROWDED], True),
        ([CALVING, RUT, WINTER, INBRED, CROWDED], False),  # a calf may mate, die and then sire
        ([RUT, CALVING, CALVING | {"needs_mate": False}, WINTER, INBRED, CROWDED], False),
    ],
)
def test_sparing_the_short_lived_their_labels_changes_no_result(events, sifted, monkeypatch):
    study = scenario(
        ["deer"],
        None,
        *events,
        sites={site: {"initial": {"deer": {"1": 30}}} for site in "ab"},
        sexes=SEXES,
        max_age=2,
        genetics={"loci": 2, "mutation": 0.2},
    )
    usual = run(study, years=15, replicates=3)
    assert usual.genetics["inbreeding"].max() > 0.03
    assert usual.genetics["inbreeding"].notna().all()
    monkeypatch.setattr(pool, "_young_may_breed", lambda *_: True)
    assert_same_tables(usual, run(study, years=15, replicates=3))
    monkeypatch.setattr(pool, "_young_may_breed", lambda *_: False)
    assert usual.genetics.equals(run(study, years=15, replicates=3).genetics) == sifted


def test_a_copy_with_inbreeding_goes_on_as_the_original_wherever_its_genes_lie():
    strike = {"type": "inbreeding", "stages": "pullet", "lethal_equivalents": 3}
    model = offtake.Model(generations(2, 2, strike, young=4), seed=1, years=4)
    model.step()
    twins = [copy.deepcopy(model) for _ in range(6)]
    for each in (model, *twins):
        each.run_model()
        pd.testing.assert_frame_equal(each.table("genetics"), model.table("genetics"))


@pytest.mark.parametrize("name", ENGINES)
def test_with_no_animals_the_pedigree_is_empty(name):
    death = {"type": "survive", "probability": 0.5}
    result = run(scenario(["bird"], {"bird": 0}, death, genetics={"pedigree": True}), name)
    assert result.pedigree.empty
    assert result.genetics["gene_diversity"].isna().all()
