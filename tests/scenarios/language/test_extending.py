"""`extends`, and the whole text that it gives."""

import tomllib

import pytest

import offtake
from scenarios.language.scenario import parse
from scenarios.language.shipped import shipped
from scenarios.language.toml.comments import read_commented, written

BASE = """format = 1
stages = ["adult"]
about.s = { label = "Survival", source = "A paper" }

[parameters]
# A year's.
s = 0.9  # of adults

[sites.home]
initial = 100

[[seasons]]
name = "year"
events = [{ type = "survive", probability = "s" }, { type = "hazard", share = 0.1 }]

[variants.a]
[variants.b]
"""


@pytest.fixture
def child(tmp_path):
    def load(text, base="data/base.toml"):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "base.toml").write_text(BASE, encoding="utf-8-sig", newline="\r\n")
        (tmp_path / "my.toml").write_text(f"format = 1\nextends = '{base}'\n{text}", "utf-8")
        return offtake.load(tmp_path / "my.toml")

    return load


def test_the_whole_text_stands_alone_and_keeps_the_comments(child):
    scenario = child("[parameters]\ns = 0.5\nnew = 2  # mine", base="data\\base.toml")
    assert "# A year's.\ns = 0.5  # of adults\nnew = 2  # mine" in scenario.text
    assert offtake.matrix(parse(scenario.text)).A.tolist() == [[0.45]]


def test_a_changed_value_loses_its_source(child):
    assert child("").about["s"].source == "A paper"
    about = child("parameters.s = 0.5").about["s"]
    assert (about.label, about.source) == ("Survival", "")


@pytest.mark.parametrize(
    ("change", "types"),
    [
        ("seasons.year.events.hazard = false", "survive"),
        ('seasons.year.events.first = [{ type = "recount" }]', "recount survive hazard"),
        ('[[seasons.year.events.1.then]]\ntype = "recount"', "survive recount hazard"),
        ('[[seasons]]\nname = "all"\nevents = [{ type = "recount" }]', "recount"),
    ],
)
def test_events_are_added_removed_or_replaced(child, change, types):
    assert [step.type for step in child(change).cycle.steps] == types.split()


def test_variants_are_kept_removed_or_put_in_order(child):
    assert child("[variants.c]").variant_names == ["a", "b", "c"]
    assert child("variants.a = false").variant_names == ["b"]
    assert child("[variants.c]\n[variants.b]\n[variants.a]").variant_names == ["c", "b", "a"]


@pytest.mark.parametrize(
    ("text", "base", "said"),
    [
        ("", "my.toml", "in a circle"),
        ("", "whales-one-stok", "line 2, extends.*whales-one-stock"),
        ("", "gone.toml", "line 2, extends.*no such file"),
        ("sites.hom = false", "data/base.toml", "line 3.*none to remove.*home"),
        ("seasons.yeer.name = 'x'", "data/base.toml", "line 3.*Did you mean 'year'"),
        ("\nparameters.s = 'x'", "data/base.toml", "line 4.*no parameter 'x'"),
    ],
)
def test_slips_are_named(child, text, base, said):
    with pytest.raises(offtake.InputError, match=said):
        child(text, base)


def test_a_text_with_no_folder_reads_no_file():
    assert parse('format = 1\nextends = "small-colony"').variant_names
    with pytest.raises(offtake.InputError, match="may not read other files"):
        parse('format = 1\nextends = "base.toml"')


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_is_written_back_whole(name):
    source = shipped()[name].read_text(encoding="utf-8")
    again = written(read_commented(source))
    assert tomllib.loads(again) == tomllib.loads(source) and again.count("#") == source.count("#")
