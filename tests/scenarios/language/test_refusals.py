"""A slip in a scenario file ends with status 2, its file and line, and the likely fix."""

import re
import tomllib

import pytest
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from scenarios.language.scenario import parse
from scenarios.language.shipped import shipped
from scenarios.language.toml.syntax import line_of

PETREL = """format = 1
title = "Tītī, or “muttonbird”"
description = \"\"\"
[run]
years = 1 is only text here\"\"\"
stages = ["juvenile", "adult"]

[run]
years = 30

[parameters]
adult_survival = 0.92
bycatch = 0

[sites.island]
initial = { juvenile = 100, adult = 400 }
capacity = 900

[[seasons]]
name = "year"

[[seasons.events]]
type = "hazard"
stages = "adult"
share = "bycatch"

[[seasons.events]]
type = "transition"
fates.juvenile = { juvenile = 0.6, adult = 0.2 }
fates.adult = { adult = "adult_survival" }
births = [
    { parent = "adult", young = "juvenile", probability = 0.25 },  # a comment, with = and ]
    { parent = "juvenile", young = "juvenile", mean = 0.01 },
]

[manager]
rule = "pbr"
pbr = { recovery = 0.5 }

[manager.survey]
interval = 4

[variants.longlines]
parameters = { bycatch = 0.04 }
"""

# What is right, what was typed instead, and what the message must then say.
SLIPS = [
    ("title =", "titel =", "Did you mean 'title'"),
    ("years = 30", "yaers = 30", "Did you mean 'years'"),
    ("[sites.island]", "[site.island]", "Did you mean 'sites'"),
    ("capacity = 900", "Capacity = 900", "Did you mean 'capacity'"),
    ("adult = 400", "adults = 400", "Did you mean 'adult'"),
    ('type = "hazard"', 'type = "hazzard"', "Did you mean 'hazard'"),
    ('stages = "adult"', 'stages = "adlut"', "Did you mean 'adult'"),
    ('stages = "adult"', 'stages = ["adult", 3]', r"stages\[2\]: this must be text"),
    ("share =", "shares =", "Did you mean 'share'"),
    ('"bycatch"', '"by_catch"', "Did you mean 'bycatch'"),
    ('"bycatch"', '"sqr(bycatch)"', "Did you mean 'sqrt'"),
    ("fates.adult =", "fates.adul =", "Did you mean 'adult'"),
    ("adult = 0.2", "aduld = 0.2", "Did you mean 'adult'"),
    ('parent = "juvenile"', 'parent = "juvenil"', "Did you mean 'juvenile'"),
    ("mean =", "maen =", "Did you mean 'mean'"),
    ('"pbr"', '"PBR"', "Did you mean 'pbr'"),
    ("recovery = 0.5", 'recovery = "bycach"', r"Did you mean 'bycatch'\?(?!\.)"),
    ("interval =", "intervall =", "Did you mean 'interval'"),
    ("bycatch = 0.04", "bycath = 0.04", "Did you mean 'bycatch'"),
    ("years = 30", 'start_from = "longlines"', "Move it to the top of the file"),
    ("capacity = 900", "seed = 1", r"belong under \[run\]"),
    ("probability = 0.25", "probability = 1.25", "from 0 to 1, but it is 1.25"),
    ("probability = 0.25", "probability = 25", "percentage, write 0.25"),
    ("adult = 0.2", "adult = 0.5", r"fates\.juvenile: these chances sum to 1\.1"),
    ("recovery = 0.5", "recovery = 50", r"at most 1, not 50.*write 0\.5"),
    ("years = 30", 'years = "30"', "whole number.*Remove the quotation marks"),
    ("years = 30", "years = 0", "at least 1, not 0"),
    ("[[seasons]]", "[seasons]", "double brackets"),
    ("[run]\nyears = 30", "[[run]]\nyears = 30", "single brackets"),
    ("format = 1", "format = 2", "Upgrade Offtake"),
    ("0.92", "0,92", "decimals with a point"),
    ("0.92", '"0,92"', "decimals with a point"),
    ("0.92", ".92", "digit on each side"),
    ("0.92", "92%", "0.05, not 5%"),
    ("0.92", '"92% - bycatch"', "0.05, not 5%"),
    ("0.92", "1 - bycatch", "formulas in quotation marks"),
    ("0.92", '"=1 - bycatch"', "Leave out the ="),
    ("0.92", '"2 bycatch"', r"Write \* to multiply"),
    ("0.92", '"exp(-bycatch"', "brackets do not pair"),
    ("0.92", "", "Give a value"),
    ("= 900", "= 9 000", "no thousands separator"),
    ("= 900", "=\u00a0900", "non-breaking space"),
    ("= 900", ": 900", "name = value"),
    ('"pbr"', "pbr", "text and formulas in quotation marks"),
    ('"pbr"', "“pbr”", "straight quotation marks"),
    ('"pbr"', '"pbr', "left open"),
    ('"year"', '"C:\\data"', "backslash"),
    ("[sites.island]", "[sites.big island]", "spaces or accents"),
    ("[sites.island]", "[sites.island", r"Close each \["),
    ("bycatch = 0\n", "adult_survival = 0\n", "given twice"),
    ("100, adult", "100 adult", "comma between"),
]


@pytest.mark.parametrize(("right", "typed", "advice"), SLIPS)
def test_a_slip_is_placed_and_its_fix_suggested(tmp_path, right, typed, advice):
    assert PETREL.count(right) == 1
    line = PETREL[: PETREL.index(right)].count("\n") + 1
    path = tmp_path / "petrel.toml"
    path.write_text(PETREL.replace(right, typed), encoding="utf-8")
    result = CliRunner().invoke(app, ["run", str(path), "--out", str(tmp_path / "out")])
    assert result.exit_code == 2
    assert re.search(rf"petrel\.toml, line {line}\b", result.stderr)
    assert re.search(advice, result.stderr)
    assert not (tmp_path / "out").exists()


def test_a_misspelt_type_key_is_named():
    with pytest.raises(offtake.InputError, match=r"line 22.*Is 'tpye' meant"):
        parse(PETREL.replace('type = "hazard"', 'tpye = "hazard"'))


def test_a_parameter_out_of_range_is_named_where_it_is_used():
    with pytest.raises(offtake.InputError, match=r"line 30.*'adult_survival' is 1\.92"):
        parse(PETREL.replace("0.92", "1.92"))


def test_a_misspelt_shipped_name_gets_a_suggestion():
    with pytest.raises(offtake.InputError, match="Did you mean 'sooty-shearwater'"):
        offtake.load("sooty-sheerwater")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_saved_by_notepad_loads(tmp_path, encoding):
    text = PETREL.replace("Tītī", "Pétrel")
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert offtake.load(tmp_path / "a.toml").document == parse(text).document


def keys_in(node, place=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(key, str):
            yield *place, key
        if isinstance(child, dict | list):
            yield from keys_in(child, (*place, key))


@pytest.mark.parametrize("name", shipped())
def test_every_key_of_a_shipped_scenario_is_traced_to_a_line_that_has_it(name):
    text = shipped()[name].read_text(encoding="utf-8")
    lines = text.split("\n")
    for place in keys_in(tomllib.loads(text)):
        assert place[-1] in lines[line_of(place, text) - 1]
