"""Pair bonds, on both engines that have individuals."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import offtake
from scenarios.language.scenario import parse
from scenarios.results.batch import engine_named
from scenarios.simulation.loop import Simulation
from tests.support.individuals import ENGINES, EVERY_EVENT

chances = st.sampled_from([0, 0.2, 0.6, 1])
parameters = st.fixed_dictionaries(
    {"size": st.integers(0, 50), "bycatch": chances, "moving": chances, "re_pairing": chances}
)


def bonds(engine, replicate):
    """Each living animal's site, sex and mate, by id, from the engine's own records."""
    if engine.name == "mesa":
        animals = engine.worlds[replicate].agents
        return {a.unique_id: (a.site, a.sex, a.mate and a.mate.unique_id) for a in animals}
    rows = engine.animals(replicate)
    states = map(engine.cycle.states.describe, rows["state"].tolist())
    return {
        number: (site, kind.sex, rows["id"][mate] if mate >= 0 else None)
        for number, (site, kind), mate in zip(rows["id"], states, rows["mate"], strict=True)
    }


def bonds_told(biographer, replicate):
    """The same from the biographies, which must never give an animal a second mate."""
    entries, words, mates = biographer.entries(), list(biographer.words), {}
    columns = (entries[name][entries["replicate"] == replicate] for name in ("animal", "event"))
    others = entries["relative"][entries["replicate"] == replicate]
    for animal, event, other in zip(*columns, others, strict=True):
        if words[event] == "paired":
            assert mates.get(animal) is None
            mates[animal] = other
        elif words[event] == "widowed":
            assert mates.pop(animal) == other
        elif words[event] == "dispersal":
            mates.pop(animal, None)
    return mates


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=15)
@given(parameters=parameters, seed=st.integers(0, 1000))
def test_bonds_are_mutual_single_and_between_the_living(engine, parameters, seed):
    variant = EVERY_EVENT.configured(parameters=parameters).variant()
    run = Simulation(
        variant, engine_named(engine), seed=seed, replicates=[0, 1], years=4, biographies=1
    )
    while not run.finished:
        step, year, before = run.next_step, run.year, bonds(run.engine, 1)
        run.step_event()
        now, told = bonds(run.engine, 1), bonds_told(run.engine.biographer, 1)
        for animal, (site, sex, mate) in now.items():
            assert told.get(animal) == mate
            if mate is not None:
                assert now[mate] == (site, {"male": "female", "female": "male"}[sex], animal)
            former = before.get(animal, [None])[-1]
            if former in now and now[former][0] == site == before[animal][0]:
                assert mate == former  # a bond lasts
        assert run.engine.mated()[1].sum() == sum(mate is not None for *_, mate in now.values())
        if step.type == "reproduce":
            entries = run.engine.biographer.entries()
            young = np.isin(entries["animal"], list(now.keys() - before.keys()))
            mothers = entries["relative"][young & (entries["replicate"] == 1)]
            assert all(now[mother][2] in now for mother in mothers), year


ONE_SEASON = parse("""format = 1
    stages = ["adult", "chick"]
    sexes = { female = 0.5, male = 0.5 }
    sites.here.initial = { adult = 4 }
    [[seasons]]
    name = "year"
    events = [
        { type = "survive", stages = "adult", probability = 0.5 },
        { type = "pair", stages = "adult" },
        { type = "survive", stages = "adult", probability = 0.8 },
        { type = "reproduce", young = "chick", probability = 1, needs_mate = true },
    ]""")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_few_animals_fail_to_find_mates_as_often_as_they_should(engine):
    # Each sex has 0, 1 or 2 survivors, so the smaller is ≥ 1 with chance 9/16 and 2 with 1/16.
    result = offtake.run(ONE_SEASON, engine=engine, years=1, replicates=1500, seed=2, workers=1)
    chicks = result.flows.query("cause == 'birth'").groupby("replicate")["count"].sum()
    assert chicks.mean() == pytest.approx(10 / 16 * 0.8**2, abs=3 * chicks.sem())


def growth(variant, engine="arrays", replicates=8, years=15, **parameters):
    """The yearly growth of lord-howe-pairs, and its standard error."""
    options = {"engine": engine, "replicates": replicates, "years": years, "seed": 4, "workers": 1}
    result = offtake.run("lord-howe-pairs", variants=variant, parameters=parameters, **options)
    totals = result.abundance.groupby(["replicate", "year"])["count"].sum().unstack()
    ratio = totals[years] / totals[0]
    rate = ratio.mean() ** (1 / years)
    return rate, rate * ratio.sem() / ratio.mean() / years


@pytest.mark.parametrize(
    ("engine", "pairs"), [("arrays", 17462), pytest.param("mesa", 5000, marks=pytest.mark.slow)]
)
def test_the_cost_of_a_parents_death_emerges_and_widowing_adds_to_it(engine, pairs):
    assert "S_r" not in offtake.load("lord-howe-pairs").variant().values
    (usual, error), (widowing, other) = (
        growth(variant, engine, breeding_pairs=pairs) for variant in ("status-quo", "widowing")
    )
    assert usual == pytest.approx(0.912, abs=0.003)
    assert widowing < usual - 4 * math.hypot(error, other)


def test_a_small_colony_grows_more_slowly_for_want_of_mates():
    small, error = growth("status-quo", replicates=4000, breeding_pairs=10)
    assert small < 0.9124 - 5 * error


def test_bycatch_of_males_alone_still_costs_chicks():
    def chicks(**parameters):
        options = {"variants": "status-quo", "years": 10, "replicates": 2, "seed": 1, "workers": 1}
        flows = offtake.run("lord-howe-pairs", parameters=parameters, **options).flows
        assert flows.query("cause == 'bycatch' and sex == 'female'")["count"].sum() == 0
        return flows.query("cause == 'birth' and year == 9")["count"].sum()

    assert chicks(female_share=0) < 0.5 * chicks(S_By=1)
