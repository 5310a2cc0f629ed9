"""An input that is ignored, rounded or taken in another sense draws a warning."""

import json

import pytest
from typer.testing import CliRunner

from offtake.cli import app
from scenarios.language.warnings import scenario_warnings
from tests.support.scenarios import tiny

YEAR = (
    '{ type = "reproduce", young = "adult", mean = "f" }, { type = "survive", probability = "s" }'
)
TOP = "chance = { environmental = true, uncertainty = true }\n"
TOP += "parameters = { s = 0.8, f = 0.25, n = 9 }"
CATCH = {"events": YEAR + ', { type = "catch" }'}
PBR = "[manager]\nrule = 'pbr'\n"
BOTH = "[environment]\ns = { sd = 0.3 }\nf = { sd = 0.5 }\n"


def study(events=YEAR, top=TOP, **more):
    return tiny(events, top, **more)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"site": "initial = 12.000"}, "initial: 12.000 is read as 12 animals"),
        ({"site": "initial = { adult = 250.500 }"}, "write 250500"),
        ({"site": "initial = '100.000'"}, "write 100000"),
        ({"site": "initial = 'n'", "top": TOP.replace("9", "1.000")}, "parameters.n: 1.000"),
        ({"site": "initial = 'n'", "rest": "[variants.a.parameters]\nn = 2.000"}, "write 2000"),
        ({"events": YEAR + ", { type = 'ceiling', limit = 1.500 }"}, "write 1500"),
        ({"rest": "[risk]\nquasi_extinction = 1.000"}, "write 1000"),
        ({"site": "initial = 2.4"}, "2.4 is rounded to 2"),
        ({"rest": "[risk]\nquasi_extinction = 0.1"}, "not a share"),
        ({"rest": "[risk]\nthreshold = 50"}, "no site has one"),
        ({"rest": "[risk]\ndecline_years = 101"}, "no chance of a decline"),
        ({"rest": "[variants.a.parameters]\nn = 5"}, "changing 'n' changes nothing"),
        ({"rest": "[run.sweep]\nn = [5, 6]"}, "changing 'n' changes nothing"),
        ({"events": YEAR + ", { type = 'disperse', probability = 0.1 }"}, "no other site"),
        ({"top": TOP + "\ntime_step = 5"}, "to the power 0.2"),
        (CATCH | {"rest": PBR + "cla.slope = 2"}, 'without rule = "cla"'),
        (CATCH | {"rest": PBR + "phase_out.after = 3"}, "without enabled = true"),
        (CATCH | {"rest": PBR + "age_weight = 0.5"}, 'without allocation = "cascading"'),
        (CATCH | {"rest": PBR + "survey.first_year = 200"}, "before the first survey"),
        (CATCH | {"rest": PBR + "historic_catch_reported = 0.5"}, "'depleted_to'"),
        (
            CATCH | {"rest": "[manager]\nrule = 'constant_catch'\nconstant_catch.catch = 0.4"},
            "0.4 is rounded to 0",
        ),
        (
            {
                "events": YEAR + ", { type = 'catch', portion = 'abundance / 1000' }",
                "rest": PBR + "[sites.away]\ninitial = 5",
            },
            "the first site's",
        ),
        ({"rest": "[uncertainty]\nn = { sd = 1 }"}, "no event or site reads it"),
        (
            {"rest": "[environment]\nn = { sd = 1 }", "site": "initial = 'n'"},
            "The start, components",
        ),
        ({"rest": "[uncertainty]\ns = { low = 0.1, high = 0.2 }"}, "leaves out its value"),
        ({"rest": "[environment]\ns = { low = 0.5, high = 0.9 }"}, "its mean is 0.7 and not 0.8"),
        (
            {"rest": "[uncertainty]\ns = { low = 0.7, high = 0.9 }\n[run.parameters]\ns = 0.5"},
            "'s' is held at the value",
        ),
        (
            {"rest": "[environment]\ns = { sd = 0.1, autocorrelation = 'year / 100' }"},
            "does not follow 'year'",
        ),
        ({"rest": BOTH + "correlations = [{ between = ['s', 'f'], r = 0.9 }]"}, "not 0.9"),
        ({"rest": "[environment]\nf = { sd = 0.5, autocorrelation = -0.8 }"}, "not -0.8"),
        (
            {
                "rest": "[uncertainty]\ns = { low = 0.7, high = 0.9 }\n"
                "[variants.a.parameters]\ns = '0.9 - abundance / 1000'"
            },
            "'s' is held at the value",
        ),
        ({"rest": BOTH + "correlations = [{ between = ['s', 'n'], r = 0.3 }]"}, "'n' has no entry"),
        (
            {"rest": BOTH + "correlations = [{ between = ['s', 'f'], r = 1 }]"},
            "not 1. Distributions so skewed",
        ),
        (
            {
                "rest": BOTH + "correlations = [{ between = ['s', 'f'], r = 0.1 }, "
                "{ between = ['f', 's'], r = 0.2 }]"
            },
            "a later correlation replaces",
        ),
    ],
)
def test_it_is_pointed_out(changes, said):
    (warning,) = scenario_warnings(study(**changes))
    assert said in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"site": "initial = 1234.5", "top": TOP.replace("0.25", "1.250")},
        {"site": "initial = 12500  # not 12.500"},
        {"site": "initial = 'n'", "rest": "[uncertainty]\nn = { sd = 1 }"},
        {"rest": BOTH + "correlate = 'scores'\ncorrelations = [{ between = ['s', 'f'], r = 1 }]"},
        CATCH
        | {
            "rest": PBR + "constant_rate.rate = 0.1\n[run]\nvariants = ['a']\n[variants.a]\n"
            "[variants.b.manager]\nrule = 'constant_rate'"
        },
    ],
)
def test_what_is_sound_is_not(changes):
    assert scenario_warnings(study(**changes)) == []


def test_warnings_reach_the_terminal_the_json_and_the_report(tmp_path):
    path, rest = tmp_path / "s.toml", "[environment]\ns = { trend = 0.1 }"
    path.write_text(study(site="initial = 12.000", rest=rest).text, encoding="utf-8")
    options = f"--years 5 --replicates 2 --engine counts --workers 1 --json --out {tmp_path / 'r'}"
    done = CliRunner().invoke(app, ["run", str(path), *options.split(maxsplit=10)])
    report = (tmp_path / "r" / "report.html").read_text(encoding="utf-8")
    for text in (done.stderr, " ".join(json.loads(done.stdout)["warnings"]), report):
        assert "write 12000" in text and "in 40% of the years" in text
