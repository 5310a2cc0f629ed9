"""Founders' allele frequencies from a Genepop file."""

import pytest

import offtake
from scenarios.errors import InputError
from scenarios.language.scenario import parse
from tests.support.genotypes import GENEPOP

WHALES = 'format = 1\nextends = "whales-two-stocks"\n[genetics]\nfathers = "male"\nfounders = {}\n'


@pytest.fixture
def load(tmp_path):
    def with_founders(founders, genepop=GENEPOP):
        (tmp_path / "own.gen").write_text(genepop, encoding="utf-8")
        (tmp_path / "own.toml").write_text(WHALES.format(founders), encoding="utf-8")
        return offtake.load(tmp_path / "own.toml")

    return with_founders


@pytest.mark.parametrize(
    ("sites", "near", "far"),
    [
        ("", (0.32 + 0.58 + 0.48) / 3, (0.42 + 0.54 + 0.48) / 3),
        (', sites = ["far", "near"]', (0.42 + 0.54 + 0.48) / 3, (0.32 + 0.58 + 0.48) / 3),
        (', sites = ["other", "other"]', *[(0.495 + 0.665 + 0.5) / 3] * 2),
    ],
)
def test_a_stored_scenario_holds_each_sites_frequencies(load, sites, near, far):
    study = load(f'{{ file = "own.gen"{sites} }}')
    result = offtake.run(parse(study.text), variants="msyr-1", replicates=8, years=1, seed=1)
    found = result.genetics.query("year == 0").groupby("site", observed=True)["gene_diversity"]
    for site, expected in (("near", near), ("far", far)):
        assert found.mean()[site] == pytest.approx(expected, abs=5 * found.sem()[site])
    assert any("'near5' at near" in warning for warning in result.warnings) == (not sites)


@pytest.mark.parametrize(
    ("founders", "message"),
    [
        ('{ file = "own.gen" }', "line 5.* has 3 populations. Name the site"),
        ('{ file = "own.gen", sites = ["near", "far", "fra"] }', "Did you mean 'far'"),
        ('{ file = "none.gen" }', "there is no such file"),
        ('"own.gen"', "name a file as"),
    ],
)
def test_what_is_unclear_is_refused(load, founders, message):
    with pytest.raises(InputError, match=message):
        load(founders, GENEPOP + "Pop\nthird , 0101 0101 0101\n")
