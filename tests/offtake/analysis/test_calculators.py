import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm
from typer.testing import CliRunner

import offtake
from management.reference_points import minimum_population, potential_biological_removal
from offtake import InputError
from offtake.cli import app
from tests.support.paths import ROOT

EXAMPLES = ROOT / "docs" / "examples"
CATCHES = "year,catch\n" + "".join(f"{year},100\n" for year in range(1990, 2000))
SURVEYS = "year,estimate,cv\n1992,8000,0.2\n1994,9000,0.3\n"


@pytest.fixture
def cla(tmp_path, monkeypatch):
    """Run `offtake cla` on files with the given text."""
    monkeypatch.chdir(tmp_path)

    def run(*options, year=2000, **texts):
        arguments = ["cla", "--year", str(year), *options]
        for name, text in ({"catches": CATCHES, "surveys": SURVEYS} | texts).items():
            Path(f"{name}.csv").write_text(text, encoding="utf-8")
            arguments += [f"--{name}", f"{name}.csv"]
        return CliRunner().invoke(app, arguments)

    return run


def limit_of(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["catch_limit"]


def test_files_frames_and_dicts_give_one_limit():
    files = EXAMPLES / "catches.csv", EXAMPLES / "surveys.csv"
    frames = [pd.read_csv(file) for file in files]
    limit = offtake.catch_limit(*files, 2025)
    assert limit == pytest.approx(83.6, abs=0.1)  # As the manual shows.
    assert offtake.catch_limit(*(frame[::-1] for frame in frames), np.int64(2025)) == limit
    assert offtake.catch_limit(*(frame.to_dict("list") for frame in frames), 2025.0) == limit


def test_the_schedule_phases_out(cla):
    document = json.loads(cla("--json").stdout)
    limit = document["catch_limit"]
    assert limit > 10
    shares = {"2000": 1, "2001": 1, "2002": 1, "2003": 0.8, "2004": 0.6}
    assert document["schedule"] == pytest.approx({y: limit * s for y, s in shares.items()})
    text = cla().stdout
    assert f"{limit:.1f} animals" in text
    assert "last survey was in 1994" in text


def test_a_zero_estimate_lowers_the_limit_and_holds_off_phase_out(cla):
    surveys = "year,estimate,cv,multiplier\n1992,8000,0.2,\n1994,9000,0.3,\n1999,0,,1000\n"
    document = json.loads(cla("--json", surveys=surveys).stdout)
    assert 0 < document["catch_limit"] < limit_of(cla("--json"))
    assert document["schedule"]["2004"] == document["catch_limit"]


def test_covariance_is_matched_by_year(cla):
    independent = limit_of(cla("--json"))
    backwards = "year,1994,1992\n1994,0.09,0\n1992,0,0.04\n"
    assert limit_of(cla("--json", covariance=backwards)) == pytest.approx(independent)
    later = "year,1992,1994,2003\n1992,0.04,0.05,0\n1994,0.05,0.09,0\n2003,0,0,0.01\n"
    no_cv = "year,estimate\n1992,8000\n1994,9000\n2003,5000\n"
    limit = limit_of(cla("--json", surveys=no_cv, covariance=later))
    assert limit != pytest.approx(independent, rel=0.01)
    with pytest.warns(UserWarning, match="2003 is left out"):
        matrix = [[0.04, 0.05], [0.05, 0.09]]
        assert (
            offtake.catch_limit("catches.csv", "surveys.csv", 2000, log_covariance=matrix) == limit
        )


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("surveys", SURVEYS + "1996,7000,30\n", ["row 4", "0.3 for 30%"]),
        ("surveys", SURVEYS + "1992,7000,0.2\n", ["row 4", "twice"]),
        ("surveys", SURVEYS + "1996,0,0.2\n", ["row 4", "multiplier"]),
        ("surveys", SURVEYS + "1996,7000,\n", ["row 4", "'cv'"]),
        ("surveys", SURVEYS + "1996,7000,0\n", ["row 4", "'cv'"]),
        ("surveys", SURVEYS + "96,7000,0.2\n", ["row 4", "in full"]),
        ("catches", CATCHES + "1989,-5\n", ["row 12", "-5"]),
        ("catches", CATCHES + "1999,5\n", ["row 12", "twice"]),
        ("covariance", ",1992,1995\n1992,0.04,0\n1995,0,0.09\n", ["row 3", "'1995'"]),
        ("covariance", ",1992\n1992,0.04\n", ["1994", "missing"]),
        ("covariance", "0.04,0,0\n0,0.04,0\n0,0,0.04\n", ["3 rows", "1992, 1994"]),
        ("covariance", ",1992,1994\n1992,0.04,0.1\n1994,0.1,0.09\n", ["row 3", "definite"]),
        ("covariance", ",1992,1994\n1992,0.04,0.01\n1994,0.02,0.09\n", ["row 3", "symmetric"]),
        ("covariance", ",1992,1994\n1992,2560000,0\n1994,0,7290000\n", ["row 2", "log estimate"]),
    ],
)
def test_unusable_data_are_refused_by_file_row_and_cause(cla, name, text, words):
    result = cla("--json", **{name: text})
    assert (result.exit_code, result.stdout) == (2, "")
    for word in [f"{name}.csv", *words]:
        assert word in result.stderr


@pytest.mark.parametrize(
    ("name", "text", "same_as", "note"),
    [
        ("surveys", SURVEYS + "2000,1,0.1\n", SURVEYS, "row 4: the entry for 2000 is left out"),
        ("catches", CATCHES + "2000,900\n", CATCHES, "row 12: the entry for 2000 is left out"),
        (
            "catches",
            CATCHES + "1987,50\n",
            CATCHES + "1987,50\n1988,0\n1989,0\n",
            "row 12: no catch is given for 1988 to 1989",
        ),
        (
            "catches",
            CATCHES.replace("1999,100\n", ""),
            CATCHES.replace("1999,100", "1999,0"),
            "row 10: no catch is given for 1999",
        ),
    ],
)
def test_what_is_left_out_or_filled_in_is_noted(cla, name, text, same_as, note):
    noted, clean = cla("--json", **{name: text}), cla("--json", **{name: same_as})
    assert limit_of(noted) == limit_of(clean)
    assert f"{name}.csv, {note}" in noted.stderr
    assert clean.stderr == ""


def test_what_was_read_is_always_told(cla, capsys):
    lines = [
        "Read catches from catches.csv: 'catch' by 'year', 10 years from 1990 to 1999, "
        "total 1,000.",
        "Read surveys from surveys.csv: 'estimate' and 'cv' by 'year', 2 years from 1992 to 1994, "
        "values 8,000 to 9,000, total 17,000.",
    ]
    assert cla().stderr.splitlines() == lines
    assert json.loads(cla("--json").stdout)["read"] == lines
    offtake.catch_limit("catches.csv", "surveys.csv", 2000)
    assert capsys.readouterr().err.splitlines() == lines


def test_flags_and_their_python_twins_settle_a_doubt(cla):
    clean = limit_of(cla("--json"))
    catches = "When,A,B,C\n" + "".join(f"{year},70,30,5\n" for year in range(1990, 2000))
    surveys = "When,Area,Raw,Fixed,Spread\n1992,W,1,8000,0.2\n1994,W,1,9000,0.3\n1993,E,1,5,0.1\n"
    refused = cla(catches=catches, surveys=surveys)
    assert refused.exit_code == 2
    assert "'A', 'B' and 'C' could each hold" in refused.stderr
    assert "--catches-column" in refused.stderr
    named = {"surveys_column": "Fixed", "surveys_rows": "Area=W", "cv_column": "Spread"}
    named["year_column"] = "When"
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in named.items()]
    flags += ["--catches-column=A", "--catches-column=B"]
    assert limit_of(cla("--json", *flags, catches=catches, surveys=surveys)) == clean
    files = "catches.csv", "surveys.csv"
    assert offtake.catch_limit(*files, 2000, catches_column=["A", "B"], **named) == clean


def test_estimates_in_thousands_with_nothing_to_say_so_are_queried(cla):
    assert "in thousands" in cla(surveys="year,estimate,cv\n1992,8.1,0.2\n1994,9,0.3\n").stderr


def test_a_correlation_matrix_is_queried(cla):
    assert "not correlations" in cla(covariance="1,0.5\n0.5,1\n").stderr


def test_before_any_survey_the_limit_is_zero(cla):
    result = cla("--json", year=1980)
    assert limit_of(result) == 0
    assert "no estimate before 1980" in result.stderr
    assert cla("--plot", "fit.png", year=1980).exit_code == 2


@pytest.mark.parametrize("year", [2000.5, "2000", None, -1, math.nan, [2000]])
def test_the_year_is_checked(year):
    with pytest.raises(InputError, match="year must be"):
        offtake.catch_limit(EXAMPLES / "catches.csv", EXAMPLES / "surveys.csv", year)


def test_the_plot(cla):
    assert cla("--plot", "figures/fit.svg").exit_code == 0
    assert "Protection level" in Path("figures/fit.svg").read_text(encoding="utf-8")
    assert cla("--plot", "catches.csv").exit_code == 2
    assert Path("catches.csv").read_text(encoding="utf-8") == CATCHES


def test_minimum_population_is_the_twentieth_percentile():
    cvs = np.array([0.1, 0.3, 1.0])
    expected = lognorm(np.sqrt(np.log(1 + cvs**2)), scale=5000).ppf(0.2)
    assert minimum_population(5000, cvs) == pytest.approx(expected, rel=5e-4)
    assert potential_biological_removal([1000, 0], 0, 0.04, 0.5) == pytest.approx([10, 0])


def test_pbr_command():
    options = ["pbr", "--estimate", "10000", "--rmax", "0.12", "--recovery", "1", "--cv"]
    document = json.loads(CliRunner().invoke(app, [*options, "0.3", "--json"]).stdout)
    assert (document["n_min"], document["pbr"]) == pytest.approx((7810.0, 468.6), abs=0.05)
    assert "468.6 animals" in CliRunner().invoke(app, [*options, "0.3"]).stdout
    refused = CliRunner().invoke(app, [*options, "30"])
    assert refused.exit_code == 2
    assert "write 0.3" in refused.stderr


def test_lambda_max_gives_the_figures_of_fletcher_and_others():
    growth = offtake.lambda_max(7.7, 0.91)
    assert math.log(growth) == pytest.approx(0.077, abs=0.0005)
    assert 7.7 + 0.91 / (growth - 0.91) == pytest.approx(13.1, abs=0.05)
    assert math.log(offtake.lambda_max(8.45, 0.91)) == pytest.approx(0.071, abs=0.0005)


# Hunter & Caswell's Table 3, and their Table 4 for small and medium chicks.
@pytest.mark.parametrize(
    ("harvested", "available", "published"),
    [
        ((0.000, 0.170, 0.830), (0.115, 0.487, 0.397), (0.00, 0.17)),
        ((0.029, 0.284, 0.688), (0.124, 0.450, 0.426), (0.14, 0.39)),
        ((0.168, 0.613, 0.219), (0.169, 0.494, 0.338), (1.54, 1.92)),
        ((0.123, 0.592, 0.285), (0.114, 0.315, 0.570), (2.15, 3.77)),
    ],
)
def test_selectivity_on_putauhinu(harvested, available, published):
    found = offtake.harvest_selectivity(harvested, available)["selectivity"]
    # Table 3's three decimals leave each ratio uncertain by up to 1%, and Table 4 has two.
    assert list(found) == pytest.approx([*published, 1], rel=0.01, abs=0.005)


def test_selectivity_recovers_the_hazards_behind_a_harvest():
    available = pd.Series({"small": 120, "medium": 450, "large": 430})
    hazards = np.array([0.05, 0.2, 0.5])
    taken = available * (1 - np.exp(-hazards))
    found = offtake.harvest_selectivity(taken.to_dict(), available[::-1], taken.sum() / 1000)
    assert list(found.index) == ["small", "medium", "large"]
    assert list(found["hazard"]) == pytest.approx(hazards)
    assert list(found["selectivity"]) == pytest.approx([0.1, 0.4, 1])
    assert list(found["share_taken"]) == pytest.approx(list(taken / available))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("pbr", (-1, 0.2), "estimate must be from"),
        ("pbr", (100, 0.2, 1.04), "rmax"),
        ("pbr", (math.nan, 0.2), "must be a number"),
        ("lambda_max", (7, 91), "write 0.91"),
        ("lambda_max", (7, 1), "below 1"),
        ("lambda_max", (0, 0.9), "age_at_first_breeding"),
        ("harvest_selectivity", ([1, 2], [1, 2, 3]), "every class"),
        ("harvest_selectivity", ([1, 2], [1, 0]), "class 2"),
        ("harvest_selectivity", ([0, 0], [1, 1]), "not all zero"),
        ("harvest_selectivity", ([9, 1], [1, 9], 0.2), "less than 0.111"),
        ("harvest_selectivity", ({"a": 1}, {"b": 1}), "same classes"),
        ("harvest_selectivity", (["x"], [1]), "of numbers"),
    ],
)
def test_bad_arguments_are_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(offtake, name)(*arguments)
