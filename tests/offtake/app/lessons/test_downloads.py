"""What students take home is what they saw."""

import numpy as np
import pytest
from typer.testing import CliRunner

import offtake
from offtake.app.lessons import colony, harvest, luck, rescue, stock
from offtake.cli import app
from tests.support.lessons import downloaded, played, shown


def repeated(text, folder):
    (folder / "page.toml").write_text(text, encoding="utf-8")
    arguments = ["run", str(folder / "page.toml"), "--out", str(folder / "out"), "--no-report"]
    outcome = CliRunner().invoke(app, [*arguments, "--workers", "1"])
    assert outcome.exit_code == 0, outcome.output
    return offtake.read(folder / "out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "changes"),
    [
        (luck, {"weather": 0.4}),
        (harvest, {"adult_exploitation": 0.02}),
        (stock, {"boundary": 5}),
        (rescue, {}),
    ],
    ids=["luck", "harvest", "stock", "rescue"],
)
def test_the_scenario_file_repeats_the_data(page, changes, tmp_path):
    view = shown(page, **changes)
    data = downloaded(view.data)
    if page is stock:
        data["count"] = data["true_near"] + data["true_far"]
    keys = ["variant", "replicate", "year"]
    again = repeated(view.scenario_text, tmp_path).abundance.astype({"variant": str})
    assert (
        data.groupby(keys)["count"].first().to_dict()
        == again.groupby(keys)["count"].sum().to_dict()
    )


def test_the_scenario_file_repeats_every_life(tmp_path):
    birds = played(3 * colony.YEARS, seed=7, island_size=10)
    again = repeated(birds.scenario_text(), tmp_path).biographies
    assert not birds.running
    assert birds.data().to_csv(index=False) == again.to_csv(index=False)


def tables(view):
    return {panel.name: downloaded(panel.table, index=True) for panel in view.panels}


def test_the_charts_of_luck_are_drawn_from_its_data():
    view = shown(luck, weather=0.4)
    own, charts = view.data.query("variant == 'base initial_size=5'"), tables(view)
    sizes = own.pivot(index="year", columns="replicate", values="count")
    assert list(charts["paths"]["colony_7"]) == list(sizes[7])
    assert list(charts["paths"]["median"]) == list(sizes.median(axis=1))
    assert list(charts["endings"]["birds"]) == list(sizes.loc[luck.YEARS])
    assert np.allclose(charts["extinctions"]["simulated_percent"], 100 * (sizes == 0).mean(axis=1))
    assert list(charts["spread"].query("chosen")["birds_at_start"]) == [5]


def test_the_charts_of_the_harvest_mark_the_choice():
    view = shown(harvest)
    charts = tables(view)
    assert list(charts["paths"]["colony_3"]) == list(view.data.query("replicate == 3")["count"])
    (chosen,) = charts["growth"].query("chosen").to_dict("records")
    assert (chosen["chicks_percent"], f"{chosen['lambda']:.3f}") == (10, view.facts[0].value)
    assert charts["room"].dropna().to_numpy().tolist() == [[2, 0, 10]]


def test_the_charts_of_the_stock_are_drawn_from_its_data():
    view = shown(stock, survey_x=1000)
    own, charts = view.data[view.data["variant"].str.endswith("=1000")], tables(view)
    first = own.query("replicate == 0")
    assert np.allclose(charts["truth"]["near_percent_0"], first["true_near"] / 15)
    assert np.allclose(charts["surveys"]["estimate"], first["estimate"].dropna())
    assert np.allclose(charts["limits"]["limit"], first["limit"].dropna())
    final = own.query("year == 100")["true_near"] / 15
    assert np.allclose(charts["endings"].query("chosen")["near_percent"], final)
