from pathlib import Path

import pytest
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from offtake.importers.seabirds.rates import defaults, find_species, table
from offtake.importers.sources import make

COLONY = {"seabird": "gannet", "pairs": 400, "year": 2020}


@pytest.mark.parametrize("species", table())
def test_every_species_grows_as_the_euler_lotka_equation_says(species):
    made = make(COLONY | {"seabird": species})
    growth = offtake.matrix(made.scenario, variant="baseline").growth_rate
    assert growth == pytest.approx(defaults(species).growth_rate, rel=1e-9)
    assert "© Natural England 2022" in made.scenario.text


@pytest.mark.parametrize(
    ("typed", "species"),
    [
        ("Kittiwakes", "Black-legged kittiwake"),
        ("black legged_kittiwake ", "Black-legged kittiwake"),
        ("kitiwake", "Black-legged kittiwake"),
        ("URIA AALGE", "Common guillemot"),
        ("shag", "European shag"),
        ("lesser black-back", "Lesser black-backed gull"),
        ("greater black-backed gull", "Great black-backed gull"),
    ],
)
def test_names_are_forgiven(typed, species):
    assert find_species(typed) == species


@pytest.mark.parametrize(
    "typed",
    [
        *("tern", "black-backed gull", "black guillemot", "arctic tern", "great skua", ""),
        *("common gull", "little gull", "red-legged kittiwake", "Larus canus", "Uria lomvia"),
        *("black-headed gull", "southern fulmar", "Cape gannet", "least tern"),
    ],
)
def test_another_bird_is_never_taken_for_one_of_them(typed):
    with pytest.raises(offtake.InputError, match="--seabird"):
        find_species(typed)


@pytest.mark.parametrize(
    ("species", "said", "name", "value"),
    [
        ("kittiwake", "No SD is published for survival_0", "survival_0_sd", 0.077),
        ("sandwich tern", "0.876, is impossible", "survival_1_sd", 0.116),
        ("arctic skua", "0 is used", "adult_survival_sd", 0),
        ("little tern", "raised to 2", "max_brood", 2),
    ],
)
def test_a_missing_or_impossible_sd_is_told_with_what_stands_in(species, said, name, value):
    with pytest.warns(UserWarning) as caught:
        study = offtake.new(seabird=species, pairs=100)
    assert any(said in str(warning.message) for warning in caught)
    assert study.variant().values[name] == value


def test_a_stated_impact_replaces_the_example():
    study = offtake.new(**COLONY, birds_killed=7, impact_years=(2030, 2040))
    own = study.variant("impact")
    assert (own.values["survival_loss"], own.values["birds_killed"]) == (0, 7)
    assert (study.first_year, study.run.years, own.risk.reference_year) == (2020, 20, 2029)


def test_a_table_of_impacts_becomes_variants(tmp_path):
    text = "My impacts\nName;Birds killed;survival loss;First year\nÎle A;12,5;;2031\n"
    (path := tmp_path / "i.csv").write_text(text + "baseline;;0,002;\nimpact;3;;\n", "utf-8-sig")
    study = offtake.new(**COLONY, impacts=path)
    names = "birds_killed", "survival_loss", "impact_first_year", "impacted"
    assert {v.label: [v.values[n] for n in names] for v in study.variants.values()} == {
        "No impact": [0, 0, 2021, 0],
        "Île A": [12.5, 0, 2031, 1],
        "baseline": [0, 0.002, 2021, 1],
        "impact": [3, 0, 2021, 1],
    }
    assert study.variant_names[0] == "baseline"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"pairs": None}, "--pairs"),
        ({"pairs": 0}, "1 or more"),
        ({"survival_loss": 1.2}, "write 0.01"),
        ({"birds_killed": -3}, "0 or more"),
        ({"impact_years": "2020-2030"}, "after the count"),
        ({"impact_years": "2040-2030"}, "ends in 2030"),
        ({"impact_years": "30"}, "as in 2030-2060"),
        ({"impacts": "name,birds kiled\na,1"}, "row 1, column 2.*birds_killed"),
        ({"impacts": "name,birds_killed\na,1\nb,many"}, "row 3.*not a number"),
        ({"impacts": "name,birds_killed\na,1\nb,"}, "row 3.*needs a name and a size"),
        ({"impacts": "survival_loss,birds_killed\n0.1,1"}, "first column"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, said, tmp_path):
    if "impacts" in options:
        (tmp_path / "i.csv").write_text(options["impacts"], encoding="utf-8")
        options = {"impacts": tmp_path / "i.csv"}
    with pytest.raises(offtake.InputError, match=said):
        make(COLONY | options)


def test_two_commands_give_a_finding(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = CliRunner().invoke(app, "new --seabird puffin --pairs 5000 --out my.toml")
    assert "an example" in made.output and "extends" not in Path("my.toml").read_text("utf-8")
    ran = CliRunner().invoke(app, "run my.toml --replicates 40 --seed 1 --workers 1 --no-report")
    assert ran.exit_code == 0 and "smaller" in ran.output and "illustrative" in ran.output
