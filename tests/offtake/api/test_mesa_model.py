"""`offtake.Model`, with Mesa's own tools."""

import copy
import pickle

import cloudpickle
import mesa
import numpy as np
import pandas as pd
import pytest

import offtake
from offtake import InputError, Model
from tests.support.individuals import EVERY_EVENT

pytestmark = [
    pytest.mark.filterwarnings("error::FutureWarning:(abm|scenarios|mesa)"),
    pytest.mark.filterwarnings("error::DeprecationWarning:(abm|scenarios)"),
]


def test_it_is_replicate_zero_of_a_run():
    model = Model(EVERY_EVENT, seed=7, years=5, size=30)
    model.run_model()
    options = {"parameters": {"size": 30}, "years": 5, "biographies": True, "workers": 1}
    result = offtake.run(EVERY_EVENT, engine="mesa", seed=7, replicates=2, **options)
    for name in ("abundance", "flows", "management", "biographies"):
        pd.testing.assert_frame_equal(getattr(model, name), result.table(name, replicates=1))
    assert isinstance(model, mesa.Model) and (model.steps, model.running) == (5, False)


def test_stepping_by_season_gives_the_same_years():
    yearly, seasonal = (Model(EVERY_EVENT, seed=1) for _ in range(2))
    seasons = []
    for _ in range(2):
        yearly.step()
        for _ in range(3):
            seasons.append(seasonal.next_season)
            seasonal.step_season()
            assert seasonal.season == seasons[-1]
    assert seasons == ["spring", "summer", "winter"] * 2 and seasonal.steps == seasonal.year == 2
    pd.testing.assert_frame_equal(yearly.biographies, seasonal.biographies)


def test_agents_sit_on_the_space_and_are_counted():
    model = Model(EVERY_EVENT, seed=1)
    assert model.flows.empty and len(model.abundance["year"].unique()) == 1
    for _ in range(4):
        model.step()
    assert set(model.grid.agents) == set(model.agents)
    for name, cell in model.sites.items():
        assert cell.agents and all(a.site == name and a.cell is cell for a in cell.agents)
    collected = model.datacollector.get_model_vars_dataframe().set_index("year")
    for by in ("stage", "site"):
        counts = model.abundance.groupby(["year", by])["count"].sum().unstack()
        assert (collected[counts.columns] == counts).all(axis=None)
    assert collected["total"].iloc[-1] == len(model.agents)


def test_a_data_collector_of_ones_own():
    model = Model(EVERY_EVENT, seed=1, years=3)
    model.datacollector = mesa.DataCollector(agent_reporters={"stage": "stage", "age": "age"})
    model.run_model()
    last = model.datacollector.get_agent_vars_dataframe().loc[3]
    lives = model.biographies.drop_duplicates("animal", keep="last").query("alive")
    assert last["stage"].to_dict() == lives.set_index("animal")["stage"].to_dict()
    assert last["age"].sum() == (3 - lives["birth_year"]).sum()


@pytest.mark.parametrize("processes", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_batch_run(processes):
    newer = "rng" in mesa.batch_run.__code__.co_varnames
    parameters = {"scenario": "small-colony", "years": 4, "initial_size": [10, 50]}
    seeds = {"rng": [1, 2]} if newer else {}
    parameters |= {} if newer else {"seed": [1, 2]}
    rows = mesa.batch_run(
        Model, parameters, processes, data_collection_period=1, display_progress=False, **seeds
    )
    table = pd.DataFrame(rows)
    assert table["RunId"].nunique() == 4
    alone = Model("small-colony", seed=2, years=4, initial_size=50)
    alone.run_model()
    totals = alone.abundance.groupby("year")["count"].sum()
    found = table.query("seed == 2 and initial_size == 50").set_index("year")["total"]
    assert len(found) >= 4 and (found == totals[found.index]).all()


def test_solara_viz_draws_steps_and_resets():
    solara = pytest.importorskip("solara")
    import ipyvuetify
    from mesa.visualization import SolaraViz, SpaceRenderer, make_plot_component
    from mesa.visualization.components import AgentPortrayalStyle

    model = solara.reactive(Model("shearwater-islands", seed=1, island_size=10))
    renderer = SpaceRenderer(model.value, backend="matplotlib")
    if hasattr(renderer, "setup_agents"):
        renderer.setup_agents(lambda _: AgentPortrayalStyle(color="red")).render()
    else:
        renderer.render(lambda _: AgentPortrayalStyle(color="red"))
    slider = {"type": "SliderInt", "value": 20, "min": 5, "max": 50}
    page = SolaraViz(
        model,
        renderer,
        components=[make_plot_component("total")],
        model_params={"scenario": "shearwater-islands", "seed": "3", "island_size": slider},
    )
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)

    def click(text):
        buttons = shown.find(ipyvuetify.Btn).widgets
        next(button for button in buttons if text in button.children).click()

    click("Step")
    assert model.value.year == 1
    click("Reset")
    assert (model.value.year, model.value.seed, model.value.count()) == (0, 3, 80)
    shown.close()


def test_rng_is_mesas_name_for_the_seed():
    assert [Model("small-colony", rng=rng).seed for rng in (0, np.int64(5), "7")] == [0, 5, 7]
    seeds = [Model("small-colony", rng=np.random.default_rng(n)).seed for n in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]


def test_other_agents_have_ids_of_their_own():
    model = Model("small-colony", seed=1)
    wardens = [mesa.Agent(model) for _ in range(3)]
    model.step()
    ids = [agent.unique_id for agent in model.agents]
    assert len(set(ids)) == len(ids) == model.count() + len(wardens)


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda m: pickle.loads(cloudpickle.dumps(m))])
def test_a_copy_goes_on_by_itself_as_the_original_would(twin_of):
    model = Model(EVERY_EVENT, seed=1, years=5)
    model.step()
    twin = twin_of(model)
    twin.run_model()
    assert (model.steps, twin.steps) == (1, 5)
    model.run_model()
    pd.testing.assert_frame_equal(twin.biographies, model.biographies)
    assert set(twin.grid.agents) == set(twin.agents)
    assert not set(twin.agents) & set(model.agents)
    collected = [each.datacollector.get_model_vars_dataframe() for each in (twin, model)]
    pd.testing.assert_frame_equal(*collected)


def test_life_stories():
    model = Model(EVERY_EVENT, seed=1, years=8)
    model.run_model()
    lives = model.biographies
    birth = lives.query("event == 'birth'").iloc[0]
    story = model.life_story(birth["animal"])
    assert len(story) == (lives["animal"] == birth["animal"]).sum()
    assert story[0].startswith(
        f"Year 0, spring: born at {birth['site']} to animal {birth['mother']}"
    )
    assert "was harvested" in model.life_story(lives.query("event == 'harvest'").iloc[0].animal)[-1]
    assert "added at islet" in model.life_story(lives.query("event == 'release'").iloc[0].animal)[0]
    with pytest.raises(InputError, match="not recorded"):
        model.life_story(10**6)


def test_what_is_done_between_steps_is_booked():
    model = Model("small-colony", seed=1)
    for animal in list(model.agents)[:5]:
        animal.remove("storm")
    offtake.Animal(model, "adult")
    model.step()
    flows = model.flows.groupby("cause")["count"].sum()
    assert (flows["storm"], flows["release"], 20 + flows.sum()) == (-5, 1, model.count())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial_sise": 5}, "Did you mean 'initial_size'"),
        ({"variant": "nope"}, "variant"),
        ({"seed": -1}, "seed"),
        ({"rng": -1}, "seed"),
        ({"seed": 1, "rng": 2}, "not both"),
        ({"chance": {"demographic": False}}, "needs demographic chance"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Model("small-colony", **options)


def test_a_model_that_failed_midway_does_not_go_on():
    class Faulty(offtake.Animal):
        def brood_size(self, size):
            return -1

    model = Model("small-colony", animal=Faulty)
    with pytest.raises(InputError, match="brood_size"):
        model.step()
    with pytest.raises(InputError, match="Make a new one"):
        model.step_season()
