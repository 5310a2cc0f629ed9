"""Sobol's indices against closed forms."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import offtake
from offtake.analysis.sensitivity import sobol
from offtake.cli import app
from tests.support.scenarios import tiny

# The final size is binomial, with 20 trials and the chance a b.
PRODUCT = tiny(
    '{ type = "survive", probability = "a * b" }',
    "parameters = { a = 0.5, b = 0.7, idle = 1 }\nrun.years = 1\n"
    "uncertainty = { a = { low = 0.1, high = 0.9 }, b = { low = 0.4, high = 1 }, idle.sd = 0.1 }",
    "initial = 20",
)


def assert_near(share, expected, most_error):
    assert share[1] < most_error and abs(share[0] - expected) <= 3.5 * share[1] + 1e-9


def test_the_shares_of_a_binomial_product():
    va, vb = 0.8**2 / 12, 0.6**2 / 12
    a, b, both = 400 * va * 0.7**2, 400 * vb * 0.5**2, 400 * va * vb
    luck = 20 * (0.35 - (va + 0.25) * (vb + 0.49))
    whole = a + b + both + luck
    found = offtake.sensitivity(PRODUCT, seed=1, workers=1)
    for name, own, shared in (("a", a, both), ("b", b, both), ("idle", 0, 0)):
        row = found.parameters.loc[name].to_numpy()
        assert_near(row[:2], own / whole, 0.02)
        assert_near(row[2:], (own + shared) / whole, 0.02)
    assert_near((found.chance, found.chance_se), luck / whole, 0.01)
    assert found.findings[0].startswith("Measure a next")
    assert any("idle accounts for under 2%" in finding for finding in found.findings)


def test_ishigamis_function_with_noise():
    random = np.random.default_rng(1)
    first, second = ({k: random.uniform(-np.pi, np.pi, (40_000, 1)) for k in "xyz"} for _ in "12")

    def model(values):
        x, y, z = (values[k][:, 0] for k in "xyz")
        return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2 + random.normal(0, 2, (2, len(x)))

    found = sobol.of_independent(model, first, second, {k: [k] for k in "xyz"})
    x, y, xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    whole = x + y + xz + 4
    for name, own, shared in (("x", x, xz), ("y", y, 0), ("z", 0, xz)):
        assert_near(found.first_order[name], own / whole, 0.01)
        assert_near(found.total[name], (own + shared) / whole, 0.01)


@pytest.mark.parametrize("repeats", [1, 3])
def test_parameters_that_go_together(repeats):
    """x + 2y + z, where x and y have a correlation of 0.6. A posterior may repeat its rows."""
    random = np.random.default_rng(2)
    x, own, z = random.normal(size=(3, 6000, 1)).repeat(repeats, axis=1)
    values = {"x": x, "y": 0.6 * x + 0.8 * own, "z": z}

    def model(v):
        return (v["x"] + 2 * v["y"] + v["z"]).T + random.normal(size=(2, len(x)))

    found, whole = sobol.of_dependent(model, values, {k: [k] for k in values}), 9.4
    for name, alone, total in (("x", 2.2**2, 0.64), ("y", 2.6**2, 2.56), ("z", 1, 1)):
        assert_near(found.first_order[name], alone / whole, 0.03)
        assert_near(found.total[name], total / whole, 0.03)


def test_the_command_repeats_from_a_seed_on_any_workers(tmp_path):
    (path := tmp_path / "s.toml").write_text(PRODUCT.text, encoding="utf-8")
    line = ["sensitivity", str(path), "--seed", "3", "--samples", "200", "--json"]
    done = CliRunner().invoke(app, [*line, "--out", str(tmp_path / "out")])
    same = offtake.sensitivity(PRODUCT, seed=3, samples=200, workers=1)
    assert json.loads(done.stdout)["parameters"] == same.parameters.to_dict("index")
    assert same.findings[0][:14] in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"measure": "final_sise"}, "Did you mean 'final_size'"),
        ({"measure": "extinction_year"}, "has no value in"),
        ({"measure": "initial_size"}, "is 20 in every run"),
        ({"site": "away"}, "no site 'away'"),
    ],
)
def test_refusals(options, said):
    with pytest.raises(offtake.InputError, match=said):
        offtake.sensitivity(PRODUCT, samples=50, seed=1, **options)
