"""Inbreeding depression against its closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import offtake
from abm.genetics.depression import spared
from scenarios.ensemble.runs import quickest_engine
from scenarios.language.warnings import scenario_warnings
from scenarios.simulation.theory import exactness
from tests.support.inheritance import SEXES, assert_mean, by_year, generations, run
from tests.support.life_cycles import scenario
from tests.support.runs import assert_books_balance

SIZES = [("arrays", 3000), ("mesa", 150)]


def depression(equivalents, recessive=0, **more):
    event = {"type": "inbreeding", "lethal_equivalents": equivalents, "recessive": recessive}
    return event | more


def survival(result, year):
    """By replicate, the young of a year that inbreeding took, and all of them."""
    flows = result.flows.query(f"year == {year}").groupby(["cause", "replicate"])["count"].sum()
    return (1 + flows["inbreeding"] / flows["birth"]).dropna()


@pytest.mark.parametrize("b", [0.5, 3.145, 6])
def test_few_loci_do_not_bias_the_chance(b):
    counts = np.arange(129)
    chances = [spared.py_func(b, count / 128, 128) for count in counts]
    for f in (0.03, 0.25, 0.5, 0.9):
        assert binom.pmf(counts, 128, f) @ chances == pytest.approx(math.exp(-b * f), rel=5e-4)


def test_the_pairs_of_full_sibs_are_near_enough_binomial():
    """At each locus, full sibs share their mother's gene or not, and so too their father's."""
    counts = np.arange(2 * 48 + 1)
    chances = [spared.py_func(3.145, count / (4 * 48), 4 * 48) for count in counts]
    assert binom.pmf(counts, 2 * 48, 0.5) @ chances == pytest.approx(0.4555, abs=0.001)


def test_a_brood_shares_one_f_whose_error_is_that_of_its_parents_kinship():
    study = generations(1, 1, depression(0), loci=1, pedigree=True)
    lines = run(study, years=2, replicates=2000).pedigree
    broods = lines.query("inbreeding > 0").groupby("replicate")["inbreeding"]
    assert len(broods) == 2000
    assert (broods.nunique() == 1).all()
    assert_mean(broods.first(), 0.25)
    assert_mean((broods.first() - 0.25) ** 2, 1 / (32 * 48))


def test_lethals_beyond_what_the_loci_can_hold_spare_the_outbred():
    result = run(generations(1, 1, depression(1000, 1), young=6, loci=1), years=2, replicates=50)
    assert (survival(result, 0) == 1).all()
    assert (survival(result, 1) <= 0).all()


@pytest.mark.parametrize(("engine", "replicates"), SIZES)
@pytest.mark.parametrize(
    ("equivalents", "recessive", "expected"),
    [(6.29, 0, 0.4555), (6.29, 0.5, 0.4555), (3.145, 1, 0.675)],
)
def test_the_young_of_full_sibs(engine, replicates, equivalents, recessive, expected):
    event = depression(equivalents, recessive, stages=["pullet", "cockerel"])
    result = run(generations(1, 1, event, young=6, loci=1), engine, 2, replicates)
    assert (survival(result, 0) == 1).all()
    assert_mean(survival(result, 1), expected)
    assert_books_balance(result)


def test_only_recessive_lethals_are_purged():
    late = {}
    for recessive in (0, 1):
        event = depression(3, recessive, stages=["pullet", "cockerel"])
        result = run(
            generations(2, 2, event, young=25, loci=1, descent_loci=512), years=25, replicates=60
        )
        late[recessive] = survival(result, 24), by_year(result, "inbreeding")[:, 25]
    alive, inbreeding = late[0]
    assert_mean(alive - np.exp(-1.5 * inbreeding), 0)
    assert late[1][0].mean() > 0.9 > 0.3 > alive.mean()


@pytest.mark.parametrize(("engine", "replicates"), SIZES)
def test_inbred_mothers_breed_less(engine, replicates):
    event = depression(4, 0.5, stages="pullet", on="breeding")
    eggs = {"type": "reproduce", "stages": "pullet", "young": "cock", "probability": 1}
    gone = {"type": "survive", "probability": {"cock": 0}, "cause": "eaten"}
    study = generations(1, 1, event, eggs, gone, young=6, fathers=["cock", "cockerel"], loci=1)
    flows = run(study, engine, 2, replicates).flows.query("cause == 'birth' and year == 1")
    born = flows.groupby(["stage", "replicate"])["count"].sum()
    assert_mean((born["cock"] / born["pullet"]).dropna(), math.exp(-2 * 0.25))


def colony(on="survival", **more):
    return scenario(
        ["bird"],
        {"bird": 8},
        depression("load", 0.5, on=on),
        {"type": "reproduce", "young": "bird", "mean": 0.9},
        {"type": "survive", "probability": 0.7},
        sexes=SEXES,
        parameters={"load": 3},
        **{"genetics": {}} | more,
    )


@pytest.mark.parametrize("on", ["survival", "breeding"])
def test_theory_knows_that_it_leaves_inbreeding_out(on):
    study = colony(on)
    assert not exactness(study.variant()).mean
    assert exactness(study.configured(parameters={"load": 0}).variant()).law
    assert quickest_engine(study) == "arrays"
    assert offtake.validate(study, years=10, replicates=200, seed=1, workers=1).passed


def test_depression_of_breeding_after_the_births_draws_a_warning():
    late = generations(2, 2, depression(4, on="breeding"))
    assert any("no births follow" in warning for warning in scenario_warnings(late))
    assert not any("no births" in warning for warning in scenario_warnings(colony("breeding")))


def test_what_cannot_keep_genes_refuses():
    with pytest.raises(offtake.InputError, match="cannot keep genes"):
        run(colony(), "counts")
    with pytest.raises(offtake.InputError, match="cannot keep genes"):
        run(colony(chance={"demographic": False}))
    with pytest.raises(offtake.InputError, match="inbreeding needs genes"):
        colony(genetics=False)


def test_a_variant_can_do_without_genes():
    variants = {"with": {}, "without": {"genetics": False, "parameters": {"load": 0}}}
    result = run(colony(variants=variants), years=15, replicates=30)
    assert set(result.genetics["variant"]) == {"with"}
    summary = result.summary.query("site == 'all'").set_index("variant")
    last = by_year(result, "gene_diversity")[:, -1]
    assert np.isnan(last).any()
    assert summary.loc["with", "gene_diversity_mean"] == pytest.approx(np.nanmean(last))
    assert np.isnan(summary.loc["without", "gene_diversity_mean"])
