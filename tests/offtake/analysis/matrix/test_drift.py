"""`matrix` and `validate` on neutral genes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import offtake
from abm.genetics.pool import GenePool
from offtake.cli import app
from tests.support.life_cycles import scenario

YOUNG = {"type": "reproduce", "stages": "adult", "young": "chick", "litter": [0.1, 0.1, 0.15]}
GROWING = {"type": "transition", "fates": {"chick": {"adult": 0.5}, "adult": {"adult": 0.82}}}
SEXES = {"female": 0.5, "male": 0.5}


def colony(*more, **table):
    site = {"initial": {"adult": 30}}
    settings = {"sexes": SEXES, "genetics": {"loci": 10}, "sites": {"a": site, "b": site}}
    return scenario(["chick", "adult"], 0, YOUNG, GROWING, *more, **settings | table)


def gene_checks(study, **options):
    found = offtake.validate(
        study, **{"replicates": 150, "years": 15, "seed": 1, "workers": 1} | options
    )
    return found, found.checks.query("test == 'genes'")


def test_matrix_gives_wrights_loss_for_five_males_and_twenty_females(tmp_path):
    births = [
        {"parent": "cow", "young": "cow", "mean": 1},
        {"parent": "cow", "young": "bull", "mean": 0.25},
    ]
    event = {"type": "transition", "fates": {"cow": {}, "bull": {}}, "births": births}
    study = scenario(["cow", "bull"], {"cow": 20, "bull": 5}, event, genetics={"fathers": "bull"})
    (tmp_path / "herd.toml").write_text(study.text, encoding="utf-8")
    command = ["matrix", str(tmp_path / "herd.toml"), "--years", "20"]
    found = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert found["effective_size"] == {"home": pytest.approx(16)}
    assert 1 - np.array(found["inbreeding"])[[10, 20]] == pytest.approx([0.757559, 0.557064], 2e-6)
    assert found["gene_diversity"][0] == pytest.approx(1 - 1 / 50)
    assert "inbreeding is 0.443" in CliRunner().invoke(app, command).stdout
    assert offtake.matrix("small-colony").effective_size is None


def test_a_ceiling_before_breeding_sets_the_effective_size():
    events = (
        {"type": "ceiling", "limit": 20},
        {"type": "reproduce", "stages": "adult", "young": "chick", "mean": 10},
        {"type": "transition", "fates": {"chick": {"adult": 1}, "adult": {}}},
    )
    study = scenario(["chick", "adult"], 100, *events, sexes=SEXES, genetics={})
    assert offtake.matrix(study).effective_size["home"] == pytest.approx(20)


def test_genes_follow_the_recursion_through_every_kind_of_event():
    found, checks = gene_checks(
        colony(
            {"type": "disperse", "probability": 0.03},
            {"type": "immigrate", "per_resident": 0.01},
            {"type": "release", "stages": "adult", "number": "4 * (year == 8)"},
            {"type": "ceiling", "limit": 40},
        )
    )
    assert found, found.failures
    assert len(checks) == 6


def test_an_engine_that_draws_the_wrong_fathers_is_caught(monkeypatch):
    """The scenario's fathers are all the adult males. The engine's are the males of 8 and over."""
    study = colony(max_age=8, genetics={"loci": 10, "fathers": {"adult": "1 + age / 100"}})
    old = np.array([kind.age == 8 for kind in study.cycle.states.kinds])

    def faulty(genetics, *rest):
        fathers = {step: weights * old for step, weights in genetics.fathers.items()}
        return GenePool(replace(genetics, fathers=fathers), *rest)

    assert gene_checks(study)[0]
    monkeypatch.setattr("scenarios.simulation.genetics.monitor.GenePool", faulty)
    assert set(gene_checks(study)[0].failures["test"]) == {"genes"}


def test_genes_are_not_tested_beyond_the_limits_of_the_theory():
    found, checks = gene_checks(colony({"type": "pair"}), replicates=20, years=2)
    assert checks.empty and "Where animals pair, genes were not tested." in found.notes
