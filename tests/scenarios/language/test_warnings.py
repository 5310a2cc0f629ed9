"""Slips that a newcomer makes: parts of a scenario that do nothing, and mistyped options."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from offtake.views.switches import switch_notes
from offtake.views.wording import merged
from scenarios.language.scenario import parse
from scenarios.language.shipped import shipped
from scenarios.language.warnings import scenario_warnings

FOXES = """\
format = 1
stages = ["cub", "adult"]
run = { years = 4, replicates = 5, seed = 1 }
parameters = { survival = 0.75 }
sites.island = { initial = { adult = 50 }, capacity = 80 }
manager = { rule = "pbr", survey = { cv = 0.3 } }

[[seasons]]
name = "year"
events = [
    { type = "reproduce", stages = "adult", young = "cub", litter = [0.1, 0.3] },
    { type = "hazard", share = 0.05 },
    { type = "catch" },
    { type = "transition", fates.cub = { adult = 0.45 }, fates.adult = { adult = "survival" } },
    { type = "ceiling" },
]
"""
STORMS = "[environment]\ncatastrophes = [{ probability = 0.1, multiply = { survival = 0.3 } }]\n"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("left_out", "said"),
    [
        ('{ type = "catch" },', "limit changes nothing"),
        ('{ type = "ceiling" },', "nothing holds numbers to the capacity"),
        ("fates.cub = { adult = 0.45 },", "animals in 'cub' die naturally"),
    ],
)
def test_a_missing_part_is_pointed_out(left_out, said):
    assert scenario_warnings(parse(FOXES)) == []
    (warning,) = offtake.run(parse(FOXES.replace(left_out, "")), replicates=1, years=1).warnings
    assert said in warning and ", line " in warning


def test_chance_that_is_described_but_off_or_on_but_not_described():
    stormy = parse(FOXES + STORMS)
    assert [*switch_notes(stormy)] == ["[environment] is off until you add --environmental."]
    for on in (True, False):
        assert [*switch_notes(stormy.configured(chance={"environmental": on}))] == []
    (caution,) = switch_notes(parse(FOXES).configured(chance={"uncertainty": True}))
    assert "--uncertainty changes nothing" in caution


@pytest.mark.parametrize("name", shipped())
def test_shipped_scenarios_have_no_slips(name):
    assert scenario_warnings(offtake.load(name)) == []


def test_a_run_shows_its_cautions_and_gives_a_spreadsheet_the_yearly_numbers(tmp_path):
    (tmp_path / "foxes.toml").write_text(FOXES + STORMS, encoding="utf-8")
    out = tmp_path / "out"
    done = command("run", tmp_path / "foxes.toml", "--sweep", "survival=0.5,0.8", "--out", out)
    for text in (done.stderr, (out / "report.html").read_text(encoding="utf-8")):
        assert "until you add --environmental" in text

    result, keys = offtake.read(out), ["variant", "year"]
    yearly = pd.read_csv(out / "figures/abundance.csv").query("site == 'all'")
    sizes = result.abundance.groupby([*keys, "replicate"])["count"].sum().groupby(keys)
    assert list(yearly["size_mean"]) == pytest.approx(list(sizes.mean()))
    last, summary = yearly.query("year == 4"), result.summary.query("site == 'all'")
    for name in ("size_median", "size_p05", "size_p95"):
        assert list(last[name]) == pytest.approx(list(summary[f"final_{name}"]))
    assert list(last["matrix_size"]) == pytest.approx(list(summary["matrix_final_size"]))


def test_a_warning_is_given_once_for_all_its_variants():
    texts = ["Held. (In variant 'a x=1'.)", "Other. (In variant 'a'.)", "Held. (In variant 'b'.)"]
    assert merged(texts) == ["Held. (In 2 variants.)", texts[1]]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("matrix lord-howe --variant no-rats --variant neither", "Give --variant once"),
        ("run small-colony --set initial_size=5%", "0.05 for 5%"),
        ("run small-colony --sweep initial_size=5:20", "list the values"),
        ("pbr --estimate 17,800 --cv 0.2", "no thousands separator"),
        ("pbr --estimate 17800 --cv 20%", "as a fraction"),
        ("pbr --estimate 17800 --cv 0.2 --rmax 1.08", "write 0.08."),
    ],
)
def test_a_mistyped_option_is_refused_with_its_remedy(line, said):
    done = command(*line.split())
    assert done.exit_code == 2
    assert said in done.stderr


def test_the_report_command_says_plainly_that_a_run_is_unfinished(tmp_path, recwarn):
    offtake.run(parse(FOXES), out=tmp_path, report=False)
    manifest = tmp_path / "manifest.json"
    stored = json.loads(manifest.read_text(encoding="utf-8"))
    manifest.write_text(json.dumps(stored | {"complete": False}), encoding="utf-8")
    assert command("report", tmp_path).stderr.startswith("Warning: The run in")
    assert not [warning for warning in recwarn if "incomplete" in str(warning.message)]
