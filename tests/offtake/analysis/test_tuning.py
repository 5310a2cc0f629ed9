"""Tuning against closed forms."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import offtake
from offtake.analysis.tuning.search import search
from offtake.cli import app
from tests.support.scenarios import tiny

HUNT = tiny(
    '{ type = "hazard", share = "h" }',
    "parameters.h = 0\nrun = { years = 2, engine = 'counts' }\nrisk.quasi_extinction = 60",
)


def tune(target, between=(0, 0.5), **options):
    return offtake.tune(HUNT, parameter="h", between=between, target=target, workers=1, **options)


def test_without_chance_the_answer_is_exact():
    found = tune({"final_size_mean": 49}, chance={"demographic": False}, replicates=1)
    assert (found.value, found.se, found.achieved) == pytest.approx((0.3, 0, 49)) and found


def test_the_largest_harvest_that_keeps_a_risk_under_a_target():
    exact = optimize.brentq(lambda h: stats.binom.cdf(60, 100, (1 - h) ** 2) - 0.05, 0, 0.5)
    found = tune({"p_quasi_extinct": 0.05}, replicates=4000, seed=1)
    assert abs(found.value - exact) < 3.5 * found.se < 0.006
    assert "A lower h lowers it." in found.findings and found


def test_the_stated_error_is_the_scatter_among_seeds():
    found = []
    for seed in range(300):
        luck = np.random.default_rng(seed).normal(size=400)

        def risk(value, luck=luck):
            share = (luck < value).mean()
            return share, np.sqrt(share * (1 - share) / len(luck))

        found.append(search(risk, -4, 3, 0.1))
    values, errors = np.array([(one.value, one.se) for one in found]).T
    assert abs(values.mean() - stats.norm.ppf(0.1)) < 3.5 * values.std() / 300**0.5
    assert errors.mean() / values.std() == pytest.approx(1, abs=3.5 / 600**0.5)


def test_a_target_out_of_reach_is_said_to_be(tmp_path):
    (path := tmp_path / "s.toml").write_text(HUNT.text, encoding="utf-8")
    line = f"--parameter h --between 0,0.1 --target final_size_median=10 --json --out {tmp_path}"
    done = CliRunner().invoke(app, ["tune", str(path), *line.split(maxsplit=8)])
    document = json.loads(done.stdout)
    assert (done.exit_code, document["value"]) == (1, None)
    assert "out of reach" in document["findings"][0] and (tmp_path / "report.html").exists()


def test_a_figure_that_turns_or_jumps_is_pointed_out():
    assert search(lambda x: (x * (1 - x), 0), 0, 1, 0.2).turns
    step = tiny(
        '{ type = "hazard", share = "0.5 * (h > 0.2)" }',
        "parameters.h = 0\nrun = { years = 1, engine = 'counts' }",
    )
    found = offtake.tune(
        step, parameter="h", between=(0, 1), target={"final_size_mean": 70}, seed=1
    )
    assert not found and "misses the target" in found.findings[-1]


@pytest.mark.parametrize(
    ("target", "between", "said"),
    [
        ({"final_size": 1}, (0, 1), "Choose from: final_size_mean, final_size_median"),
        ({"p_extinct": 5}, (0, 1), "For 5%, write 0.05"),
        ({"p_extinct": 0.5}, (0, 2), "from 0 to 1"),
        ({"p_extinct": 0.5}, (1,), "lowest and the highest"),
        ({"final_depletion_mean": 0.5}, (0, 1), "has no value"),
    ],
)
def test_refusals(target, between, said):
    with pytest.raises(offtake.InputError, match=said):
        tune(target, between, replicates=5)
