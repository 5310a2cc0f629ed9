"""Why two variants' growth rates differ."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import offtake
from abm.oracle import contributions
from offtake.cli import app
from offtake.views.figures.life_cycle import contribution_chart, elasticity_chart
from tests.support.life_cycles import from_entries


def study(survival, fecundity, parameters, changes, **more):
    variants = {"old": {}, "new": {"parameters": changes}}
    return from_entries(survival, fecundity, parameters=parameters, variants=variants, **more)


def effects(scenario, **more):
    model = offtake.matrix(scenario, variant="new", against="old", **more)
    found = model.contributions["contribution"]
    assert found.sum() == pytest.approx(model.growth_rate - model.against.growth_rate, abs=1e-13)
    return found.to_dict()


def product(**more):
    before = {"s": 0.5, "f": 1, "young": 0.2, "recruits": "f * young", "cost": 0}
    return study(
        [["s"]], [["recruits"]], before, {"s": 0.6, "f": 2, "young": 0.4, "cost": 9}, **more
    )


@pytest.mark.parametrize("most", [4096, 6])
def test_a_product_is_split_at_its_midpoint(most, monkeypatch):
    monkeypatch.setattr(contributions, "_MOST_MIXES", most)
    monkeypatch.setattr(contributions, "_FEWEST_MIXES", 1)
    assert effects(product()) == pytest.approx({"s": 0.1, "f": 0.3, "young": 0.3, "cost": 0})
    notes = offtake.matrix(product(), variant="new", against="old").notes
    assert any("2 orders" in note for note in notes) == (most == 6)


def test_three_factors_in_closed_form():
    found = effects(
        study([[0]], [["a * b * c"]], dict.fromkeys("abc", 1), {"a": 2, "b": 3, "c": 4})
    )
    assert found["a"] == pytest.approx((1 + 12) / 3 + (3 + 4) / 6)


def test_small_changes_are_sensitivity_times_change():
    before, after = {"j": 0.6, "s": 0.75, "f": 0.46}, {"j": 0.601, "s": 0.748, "f": 0.463}
    scenario = study([[0, 0], ["j", "s"]], [[0, "f"], [0, 0]], before, after)
    slopes = offtake.matrix(scenario).sensitivities
    expected = {name: slopes[name] * (after[name] - before[name]) for name in before}
    assert effects(scenario) == pytest.approx(expected, rel=0.005)


def test_a_switch_a_formula_and_chances_that_trade_places():
    before = {"on": 0, "s": 0.5, "x": 0.3}
    scenario = study([["s"]], [["where(on == 1, 0.7, 0.2)"]], before, {"on": 1, "s": "2 * x"})
    assert effects(scenario) == pytest.approx({"on": 0.5, "s": 0.1})
    traded = study(
        [["a", "a"], ["b", "b"]], np.zeros((2, 2)), {"a": 0.2, "b": 0.7}, {"a": 0.7, "b": 0.2}
    )
    assert effects(traded) == pytest.approx({"a": 0.5, "b": -0.5})


def test_a_different_density_is_a_row_of_its_own_unless_one_is_chosen():
    sites = {"home": {"initial": "n", "capacity": 100}}
    before, after = {"s": 0.5, "n": 20}, {"s": 0.6, "n": 50}
    scenario = study([["s"]], [["1 - density"]], before, after, sites=sites)
    assert effects(scenario) == pytest.approx({"starting numbers": -0.3, "s": 0.1, "n": 0})
    assert effects(scenario, density=0.1) == pytest.approx({"s": 0.1, "n": 0})


def test_a_series_that_differs():
    series = {"f": {"values": {"0": 0.2}, "missing": 0}}
    new = {"parameters": {"s": 0.6}, "series": {"f": {"values": {"0": 0.5}}}}
    more = {"parameters": {"s": 0.5}, "series": series, "variants": {"old": {}, "new": new}}
    assert effects(from_entries([["s"]], [["f"]], **more)) == pytest.approx({"f": 0.3, "s": 0.1})


def test_what_cannot_be_split_is_refused():
    with pytest.raises(offtake.InputError, match="against itself"):
        offtake.matrix(product(), against="old")
    with pytest.raises(offtake.InputError, match="Did you mean 'new'"):
        offtake.matrix(product(), against="neww")
    circle = study([["a"]], [["b"]], {"a": 0.5, "b": "a"}, {"a": "b", "b": 0.4})
    with pytest.raises(offtake.InputError, match="circle"):
        effects(circle)


def test_the_command_and_the_figures_use_labels(tmp_path):
    scenario, path = product(about={"s": {"label": "Adult survival"}}), tmp_path / "s.toml"
    path.write_text(scenario.text, encoding="utf-8")
    line = ["matrix", str(path), "--variant", "new", "--against", "old"]
    document = json.loads(CliRunner().invoke(app, [*line, "--json"]).stdout)
    assert document["against"]["difference"] == pytest.approx(0.7)
    assert document["against"]["contributions"]["s"] == pytest.approx(0.1)
    assert CliRunner().invoke(app, line).stdout.count("Adult survival (s)") == 2
    model = offtake.matrix(scenario, variant="new", against="old")
    for chart in (elasticity_chart, contribution_chart):
        assert "Adult survival (s)" in [
            t.get_text() for t in chart(model).axes[0].get_yticklabels()
        ]
