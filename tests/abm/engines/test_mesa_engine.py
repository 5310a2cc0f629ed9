"""The mesa engine against the arrays engine, and with animals of a user's own."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

import offtake
from offtake import Animal, InputError
from scenarios.language.shipped import shipped
from scenarios.results.batch import run_batch
from tests.support.individuals import EVERY_EVENT, assert_books_balance, assert_lives_add_up

SIZES = ("initial_size", "island_size", "total_capacity", "breeding_pairs")


def run(animal=None, scenario=EVERY_EVENT, **options):
    options = {"years": 5, "replicates": 2, "seed": 1, "engine": "mesa", "workers": 1} | options
    return offtake.run(scenario, animal=animal, **options)


def total(result, query):
    return result.flows.query(query)["count"].sum()


@pytest.mark.parametrize("name", list(shipped()))
def test_every_shipped_scenario_gives_the_same_tables(name):
    scenario = offtake.load(name)
    small = {size: 150 for size in SIZES if size in scenario.parameters}
    options = {"parameters": small, "years": 3, "replicates": 1, "biographies": True}
    options["variants"] = list(scenario.variants)[-1]
    mesa, arrays = (run(None, name, engine=engine, **options) for engine in ("mesa", "arrays"))
    for table in ("abundance", "flows", "exposure", "management", "biographies"):
        ours, theirs = mesa.table(table), arrays.table(table)
        assert (ours is None) == (theirs is None)
        if ours is not None:
            assert ours.dtypes.to_dict() == theirs.dtypes.to_dict()
        if table in ("abundance", "flows"):
            pd.testing.assert_frame_equal(ours.drop(columns="count"), theirs.drop(columns="count"))
    pd.testing.assert_frame_equal(*(r.abundance.query("year == 0") for r in (mesa, arrays)))
    assert_books_balance(mesa)
    assert_lives_add_up(mesa)


@pytest.mark.slow
def test_every_event_means_what_it_does_in_the_arrays_engine():
    def tallies(engine, replicates):
        lives = run(engine=engine, replicates=replicates, biographies=True).biographies
        return pd.concat(
            [pd.crosstab(lives["replicate"], [lives["event"], lives[by]]) for by in KINDS], axis=1
        )

    mesa, arrays = tallies("mesa", 150), tallies("arrays", 1500)
    assert set(mesa) <= set(arrays)
    mesa = mesa.reindex(columns=arrays.columns, fill_value=0)
    error = np.sqrt(arrays.var() * (1 / 150 + 1 / 1500))
    assert (abs(mesa.mean() - arrays.mean()) <= 4 * error).all()  # over 100 comparisons


KINDS = ("site", "stage", "weight_class", "sex")


class Restless(Animal):
    """Does, at random, everything that a user's code can."""

    def setup(self):
        self.boldness = self.random.random()

    def step(self):
        luck, sites = self.random.random(), list(self.model.sites)
        if luck < 0.02:
            self.remove("predation")
        elif luck < 0.04 and self.mate:
            self.mate.remove()
        elif luck < 0.06:
            self.give_birth("young")
        elif luck < 0.08:
            self.site = self.random.choice(sites)
        elif luck < 0.10:
            self.move_to(self.cell.neighborhood.select_random_cell())
        elif luck < 0.12:
            self.stage, self.weight_class = "adult", "heavy"
        elif luck < 0.13:
            Restless(self.model, "adult", cause="stray")

    def chance_of(self, cause, chance):
        if cause == "death" and self.mother and self.model.rng.random() < 0.1:
            self.mother.remove("exhaustion")
        if cause == "dispersal" and self.random.random() < 0.03:
            self.remove("fright")
        return chance * (0.5 + self.boldness / 2)

    def brood_size(self, size):
        return size + (self.weight_class == "heavy")

    def destination(self, site):
        return self.natal_site or site


@pytest.mark.parametrize("seed", range(3))
def test_the_books_balance_whatever_an_animal_does(seed):
    result = run(Restless, biographies=True, seed=seed)
    assert {"predation", "stray", "exhaustion", "fright"} <= set(result.flows["cause"])
    assert_books_balance(result)
    assert_lives_add_up(result)
    culled = result.flows.query("cause == 'cull'")["count"].sum()
    assert culled == -result.management["catch"].sum() < 0


@pytest.mark.parametrize("animal", [None, Restless])
def test_a_replicate_does_not_depend_on_its_batch(animal):
    scenario = EVERY_EVENT.configured(engine="mesa", years=4, seed=3)
    together, alone = (
        run_batch(scenario, "base", replicates, animal=animal).abundance
        for replicates in (range(3), range(2, 3))
    )
    assert (together[:, 2] == alone[:, 0]).all() and (together[:, 1] != alone[:, 0]).any()


def test_a_subclass_that_changes_nothing_changes_nothing():
    class Plain(Animal):
        def step(self):
            self.random.random()

    pd.testing.assert_frame_equal(run(Plain).flows, run().flows)


def test_own_chances_replace_the_scenarios_even_where_those_are_zero():
    class Careless(Animal):
        def chance_of(self, cause, chance):
            return 0.3 if cause == "bycatch" else chance

    options = {"variants": "unharvested", "parameters": {"initial_size": 2000}, "years": 2}
    exposure = run(Careless, "sooty-shearwater", **options).exposure.query("cause == 'bycatch'")
    available, taken = exposure[["available", "taken"]].sum()
    assert taken / available == pytest.approx(0.3, abs=3 * (0.21 / available) ** 0.5)


def test_survivors_keep_their_ratios_when_the_chance_of_death_changes():
    class Frail(Animal):
        def chance_of(self, cause, chance):
            return 0.6 if cause == "death" else chance

    options = {"parameters": {"size": 4000, "room": 10**6}, "years": 1, "biographies": True}
    winter = run(Frail, **options).biographies.query("season == 'winter'")
    recruits = len(winter.query("event == 'transition' and stage == 'adult'"))
    deaths = len(winter.query("event == 'death' and stage == 'young'"))
    expected = 0.4 * 5 / 8 / (0.4 * 5 / 8 + 0.6)
    error = (expected * (1 - expected) / (recruits + deaths)) ** 0.5
    assert recruits / (recruits + deaths) == pytest.approx(expected, abs=3 * error)


def test_brood_size_and_destination():
    class Homebound(Animal):
        def brood_size(self, size):
            return 0

        def destination(self, site):
            return "islet"

    result = run(Homebound, parameters={"size": 200}, biographies=True)
    assert total(result, "cause == 'birth'") == 0 < total(result, "cause == 'immigration'")
    assert set(result.biographies.query("event == 'dispersal'")["site"]) == {"islet"}


def test_step_comes_once_in_each_season_even_an_empty_one():
    seen = []

    class Watchful(Animal):
        def step(self):
            seen.append((self.model.year, self.model.season, self.unique_id))

    run(Watchful, years=2, replicates=1)
    seasons = [(year, name) for year in (0, 1) for name in ("spring", "lull", "summer", "winter")]
    assert list(dict.fromkeys(call[:2] for call in seen)) == seasons and len(set(seen)) == len(seen)


def test_own_chances_choose_who_makes_up_a_catch():
    class Wary(Animal):
        def chance_of(self, cause, chance):
            return 0 if cause == "cull" and self.unique_id % 2 else chance

    result = run(Wary, parameters={"size": 400, "room": 500}, years=2, biographies=True)
    culled = result.biographies.query("event == 'cull'")["animal"]
    assert len(culled) == 12 and not (culled % 2).any()
    assert "would have spared" not in str(result.warnings)
    greedy = run(Wary, parameters={"quota": 100})
    assert "would have spared" in str(greedy.warnings)


def wrong(**methods):
    return type("Wrong", (Animal,), methods)


@pytest.mark.parametrize(
    ("animal", "message"),
    [
        (wrong(chance_of=lambda *_: 1.5), r"Wrong.chance_of\('bycatch'.*from 0 to 1.*1\.5"),
        (wrong(chance_of=lambda *_: float("nan")), "from 0 to 1.*nan"),
        (wrong(chance_of=lambda *_: None), "'return' missing"),
        (wrong(brood_size=lambda *_: 1.5), "brood_size must return a whole number"),
        (wrong(brood_size=lambda *_: -1), "brood_size must return a whole number"),
        (wrong(destination=lambda *_: "nort"), r"must return a site \(north, south, islet\)"),
        (wrong(step=lambda a: setattr(a, "stage", "adlut")), "Did you mean 'adult'"),
        (wrong(step=lambda a: setattr(a, "cell", None)), r"call remove\(\)"),
        (wrong(step=lambda a: a.remove(3)), "a cause is a short name"),
        (wrong(step=lambda a: a.remove("dispersal")), "meaning of its own"),
        (wrong(step=lambda a: a.remove() or a.give_birth("young")), "is gone"),
        (wrong(chance_of=lambda a, why, p: (why == "cull" and a.remove()) or p), "as well"),
        (wrong(chance_of=lambda *_: 0, setup=lambda a: setattr(a, "stage", "egg")), "the census"),
        (wrong(chance_off=lambda *_: 0), "chance_off.*Did you mean 'chance_of'"),
        (wrong(__init__=lambda *_, **__: None), r"super\(\).__init__"),
        (dict, "subclass of offtake.Animal"),
    ],
)
def test_a_slip_in_a_subclass_is_named(animal, message):
    with pytest.raises(InputError, match=message):
        run(animal)


def test_a_users_own_exception_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError):
        run(wrong(step=lambda _: 1 / 0))


def test_models_and_the_long_dead_are_freed():
    model = offtake.Model("small-colony", seed=1, initial_size=100, years=60)
    founders, itself = weakref.WeakSet(model.agents), weakref.ref(model)
    model.run_model()
    gc.collect()
    assert model.count() and not founders
    del model
    gc.collect()
    assert itself() is None
