"""Claims, the papers that make them, and `offtake reproduce`."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from offtake.papers import PAPERS, finkelstein, hunter_caswell, iwc_trials, scorecard, wilcox_donlan
from offtake.papers.claims import (
    Claim,
    Independent,
    as_printed,
    input_rounding,
    quantile_error,
    rounding,
    share_error,
)
from scenarios.language.scenario import parse
from tests.support.paths import ROOT


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)])


def statuses(findings):
    return {claim.claim: claim.status for claim in findings if isinstance(claim, Claim)}


def spoiled(name, rate, wrong):
    text, count = re.subn(rf"(?m)^{rate} = [\d.]+", f"{rate} = {wrong}", offtake.load(name).text)
    assert count == 1
    return parse(text)


@pytest.mark.parametrize(
    ("computed", "relation", "status"),
    [
        (1.1, "about", "reproduced"),
        (0.89, "about", "failed"),
        (2.04, "about", "differs"),
        (2.06, "about", "failed"),
        (9, "at least", "reproduced"),
        (0.8, "at least", "failed"),
        (-9, "at most", "reproduced"),
        (2, "at most", "differs"),
        (math.nan, "about", "failed"),
        (math.nan, "at most", "failed"),
    ],
)
def test_a_status_follows_from_the_figures(computed, relation, status):
    claim = Claim("x", 1, computed, 0.1, relation=relation, independent=Independent(2, 0.05, "So."))
    assert claim.status == status
    assert claim.reason == ("So." if status == "differs" else None)
    assert scorecard.cells(claim)[-1] == status


def test_an_unbounded_tolerance_proves_nothing():
    assert Claim("x", 1, 1, math.inf).status == "failed"


def test_rounding_is_read_from_the_printed_digits():
    printed = ("0.985", "0.80", "32", "-0.39", "3.8e-5")
    assert list(map(rounding, printed)) == pytest.approx([5e-4, 5e-3, 0.5, 5e-3, 5e-7])
    assert as_printed("0.79", 0.8, 0.001) == pytest.approx((0.79, 0.8, 0.006))


def test_rounded_inputs_add_up_when_few_and_partly_cancel_when_many():
    assert input_rounding(lambda v: v["a"] - 2 * v["b"], a="1.0", b="3") == pytest.approx(1.05)
    many = {f"x{i}": "1" for i in range(12)}  # each has a variance of 1/12
    assert input_rounding(lambda v: sum(v.values()), **many) == pytest.approx(3)


def test_monte_carlo_tolerances_are_three_standard_errors():
    assert share_error(0.2, 200, 200) == pytest.approx(3 * 0.04)
    assert share_error(0, 100) > 0
    even = np.linspace(0, 1, 10_000)
    assert quantile_error(even, 0.5) == pytest.approx(3 * 0.005)
    assert quantile_error(even, 0.5, theirs=10_000) == pytest.approx(3 * 0.005 * math.sqrt(2))


@pytest.mark.parametrize(
    "part", [hunter_caswell.elasticities, hunter_caswell.putauhinu, hunter_caswell.bycatch]
)
def test_the_quick_parts_of_hunter_and_caswell_hold(part):
    assert "failed" not in statuses(part(offtake.load("sooty-shearwater"))).values()


def test_a_spoiled_breeder_survival_fails_the_growth_rate():
    right = next(hunter_caswell.demography(offtake.load("sooty-shearwater")))
    wrong = next(hunter_caswell.demography(spoiled("sooty-shearwater", "s7", 0.917)))
    assert (right.status, wrong.status) == ("reproduced", "failed")
    assert wrong.tolerance == right.tolerance


def test_a_spoiled_adult_survival_fails_finkelsteins_corrected_model_only():
    original = offtake.load("lord-howe-2007")
    right = statuses(finkelstein.growth_rates(original, offtake.load("lord-howe")))
    wrong = statuses(finkelstein.growth_rates(original, spoiled("lord-howe", "S_Ad", 0.935)))
    assert set(right.values()) == {"reproduced"}
    assert wrong["Table 3, Model 2: λ, status-quo"] == "failed"
    assert wrong["Table 3, Model 1: λ, status-quo"] == "reproduced"


def test_finkelstein_differs_only_where_it_is_known_to():
    missed = {k: v for k, v in statuses(finkelstein.reproduce()).items() if v != "reproduced"}
    assert missed == {
        "Fig. 2A: the same ratio in year 20": "differs",
        "Fig. 3, Model 3b: draws with λ > 1, no-rats": "differs",
    }


def test_the_command_prints_json_and_writes_a_page_that_stands_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = reproduce("Wilcox", "--json")
    assert done.exit_code == 0
    claims = pd.DataFrame(json.loads(done.stdout))
    assert set(claims["paper"]) == {"wilcox-donlan"}
    assert set(claims["status"]) == {"reproduced", "differs"}
    assert (claims["reason"].notna() == (claims["status"] == "differs")).all()
    folder = tmp_path / "outputs" / "papers"
    assert pd.read_csv(folder / "claims.csv")["claim"].tolist() == claims["claim"].tolist()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 2
    assert (folder / "figures" / "wilcox-donlan-spending.svg").is_file()


def test_a_failed_claim_gives_status_1_and_still_a_report(tmp_path, monkeypatch):
    study = spoiled("lord-howe-2007", "S_Ad", 0.93)
    monkeypatch.setattr(wilcox_donlan, "reproduce", lambda: wilcox_donlan.vital_rates(study))
    done = reproduce("wilcox-donlan", "--out", tmp_path)
    assert done.exit_code == 1
    assert re.search(r"a parent lives.*failed", done.stdout)
    assert 'class="first failed"' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def one_claim(monkeypatch):
    monkeypatch.setattr(wilcox_donlan, "reproduce", lambda: [Claim("<b>λ</b> & [red]", 1, 1, 0)])


def test_a_claims_text_stays_text(tmp_path, one_claim):
    assert "<b>λ</b> & [red]" in reproduce("wilcox", "--out", tmp_path).stdout
    assert "&lt;b&gt;λ&lt;/b&gt; &amp;" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_earlier_report_is_replaced_only_when_asked(tmp_path, one_claim):
    (tmp_path / "notes.txt").write_bytes(b"mine")
    assert reproduce("wilcox", "--out", tmp_path).exit_code == 0
    again = reproduce("wilcox", "--out", tmp_path)
    assert again.exit_code == 2
    assert "--overwrite" in again.stderr
    assert reproduce("wilcox", "--out", tmp_path, "--overwrite").exit_code == 0
    assert (tmp_path / "notes.txt").read_bytes() == b"mine"


@pytest.mark.parametrize("name", ["report.html", "claims.csv", "figures", "figures/martien-a.png"])
def test_a_users_file_is_never_replaced(tmp_path, one_claim, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"mine")
    assert reproduce("wilcox", "--out", tmp_path, "--overwrite").exit_code == 2
    assert (tmp_path / name).read_bytes() == b"mine"


@pytest.mark.parametrize("name", ["darwin", "f", ""])
def test_an_unknown_paper_is_refused_and_leaves_nothing(tmp_path, name):
    done = reproduce(name, "--out", tmp_path / "new")
    assert done.exit_code == 2
    assert "finkelstein" in done.stderr
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_all_the_papers_are_reproduced_as_the_manual_says(tmp_path, monkeypatch):
    monkeypatch.setattr(iwc_trials, "ENGINE", "counts")  # the same numbers, sooner
    done = reproduce("--out", tmp_path, "--json")
    claims = pd.DataFrame(json.loads(done.stdout))
    assert claims.query("status == 'failed'")["claim"].tolist() == []
    assert done.exit_code == 0
    assert list(claims["paper"].unique()) == list(PAPERS)
    assert (claims["status"] == "reproduced").sum() >= 45
    assert not claims.duplicated(["paper", "claim"]).any()
    manual = (ROOT / "docs/methods/papers.md").read_text(encoding="utf-8")
    for paper, own in claims.groupby("paper"):
        assert f"| `{paper}` | {len(own)} |" in manual
