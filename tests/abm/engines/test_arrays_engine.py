"""The arrays engine's rows are real individuals, and no larger than they need be."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import offtake
from abm.engines.arrays import engine, grouping
from abm.engines.arrays.engine import ArraysEngine
from abm.engines.arrays.rows import COLUMNS, no_rows
from abm.kernels import kernel
from scenarios.simulation.loop import Simulation


def simulate(name, years=6):
    variant = offtake.load(name).variant()
    return Simulation(variant, ArraysEngine, seed=1, replicates=[0, 1], years=years)


def bytes_a_row(simulation):
    rows = simulation.engine.rows
    return sum(getattr(rows, name).nbytes for name in [*COLUMNS, "log"]) / len(rows.order)


def test_only_a_run_with_pairs_pays_for_mates_and_none_for_an_unwanted_log():
    assert bytes_a_row(simulate("sooty-shearwater")) == 12
    assert bytes_a_row(simulate("lord-howe-pairs")) == 16


def test_an_animal_keeps_its_identity_while_its_state_changes():
    simulation = simulate("shearwater-islands")
    kinds = simulation.cycle.states.kinds
    known = {}
    for year in range(6):
        simulation.step_year()
        animals = simulation.engine.animals(1)
        assert len(set(animals["id"])) == len(animals["id"]) == simulation.ledger.counts[1].sum()
        site, kind = np.divmod(animals["state"], len(kinds))
        chick = np.array([k.stage == "chick" for k in kinds])[kind]
        assert (animals["birth_year"][chick] == year).all()
        assert (animals["natal_site"][chick] == site[chick]).all()
        fields = (animals[name][~chick] for name in ("id", "birth_year", "natal_site", "weight"))
        for animal, *traits in zip(*fields, strict=True):
            assert known.setdefault(animal, traits) == traits
    native = animals["natal_site"] >= 0
    assert (animals["natal_site"] != site)[native].any()  # some have dispersed
    assert set(animals["weight"]) == {0, 1, 2}


@kernel
def picks(order, wanted, seen):
    """Count how often each row is given each of the places at the end."""
    counter = np.uint64(1)
    for _ in range(20_000):
        for i in range(len(order)):
            order[i] = i
        counter = grouping.pick(order, 2, len(order), wanted, counter)
        for place in range(wanted):
            seen[place, order[len(order) - 1 - place]] += 1


@pytest.mark.parametrize(("size", "wanted"), [(7, 1), (7, 4), (7, 5), (300, 41)])
def test_every_animal_of_a_state_is_as_likely_to_be_picked_for_each_place(size, wanted):
    seen = np.zeros((wanted, size))
    picks(np.empty(size, np.int32), wanted, seen)
    assert not seen[:, :2].any()
    assert stats.chisquare(seen[:, 2:].ravel(), ddof=wanted - 1).pvalue > 0.001


@kernel
def regroup(order, edges, runs, scratch):
    last = begin = 0
    for k in range(len(runs)):
        last = grouping.add_run(scratch, last, begin, runs[k, 0], runs[k, 1], -1)
        begin += runs[k, 0]
    grouping.regroup(order, edges, scratch)


@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 3)), min_size=1, max_size=9))
def test_regrouping_puts_every_row_in_its_state_once(runs):
    sizes, targets = np.array(runs).T
    total, edges = sizes.sum(), np.zeros(4, np.int32)
    order = np.arange(total + grouping.FEW, dtype=np.int32)
    scratch = grouping.make_scratch(1, 3, 9)._replace(held=np.empty_like(order))
    regroup(order[:total], edges, np.array(runs), scratch)
    for state, own in enumerate(np.split(order[:total], edges[1:])):
        assert sorted(own) == list(np.flatnonzero(targets.repeat(sizes) == state))
    assert (order[total:] == np.arange(total, len(order))).all()


def removed(sizes, leaving, key=None):
    """Rows 0, 1, 2... in states of these sizes, after a removal: by state, and then the free."""
    total, states = sum(sizes), len(sizes)
    order = np.arange(total + 3 + grouping.FEW, dtype=np.int32)
    rows = no_rows(1, states)._replace(order=order, start=np.array([0, total + 3]))
    rows.edges[0, 1:] = np.cumsum(sizes)
    spare = {"held": np.empty_like(order), "chosen": np.empty_like(order)}
    scratch = grouping.make_scratch(1, states, states)._replace(**spare)
    keys = np.array([] if key is None else [key], np.uint64)
    tally = np.array([[leaving]], float)
    engine.remove_rows(rows, tally, np.arange(states), keys, scratch, None, None)
    return np.split(order, rows.edges[0, 1:])


@given(
    st.lists(st.tuples(st.integers(0, 150), st.integers(0, 90)), min_size=1, max_size=6),
    st.sampled_from([None, 1]),
)
def test_a_removal_leaves_every_other_row_in_its_state_once(states, key):
    staying, leaving = np.array(states).T
    *kept, free = removed(staying + leaving, leaving, key)
    firsts = np.cumsum([0, *(staying + leaving)])
    assert sorted(np.concatenate([*kept, free])) == list(range(firsts[-1] + 3 + grouping.FEW))
    for own, first, end, count in zip(kept, firsts, firsts[1:], staying, strict=False):
        assert len(own) == count
        assert set(own) <= set(range(first, first + count if key is None else end))


@pytest.mark.parametrize("leaving", [1, 2, 5, 8])
def test_a_removal_is_as_likely_to_take_any_animal(leaving):
    kept = np.concatenate([removed([4, 9], [1, leaving], key)[1] for key in range(2000)])
    chance = 1 - leaving / 9
    error = np.sqrt(chance * (1 - chance) / 2000)
    assert np.bincount(kept)[4:] / 2000 == pytest.approx([chance] * 9, abs=3.7 * error)


def test_an_adults_fate_does_not_depend_on_its_past():
    """Founders and each year's recruits all survive at the stated rate, whatever their ids."""
    variant = offtake.load("small-colony").configured(parameters={"initial_size": 50_000}).variant()
    simulation = Simulation(variant, ArraysEngine, seed=1, replicates=[0], years=6)
    for _ in range(5):
        simulation.step_year()
    before = simulation.engine.animals()
    simulation.step_year()
    adults = np.sort(before["id"][before["state"] == 1])
    for tenth in np.array_split(np.isin(adults, simulation.engine.animals()["id"]), 10):
        assert tenth.mean() == pytest.approx(0.75, abs=3.5 * (0.75 * 0.25 / len(tenth)) ** 0.5)


@pytest.mark.parametrize("name", ["shearwater-islands", "whales-two-stocks"])
def test_interchangeable_animals_number_the_same_on_arrays_and_on_counts(name):
    options = {"replicates": 2, "years": 8, "seed": 1, "workers": 1}
    one, other = (offtake.run(name, engine=own, **options) for own in ("arrays", "counts"))
    pd.testing.assert_frame_equal(one.flows, other.flows)


def test_what_is_compiled_ahead_is_what_a_plain_run_uses():
    offtake.run("sooty-shearwater", replicates=2, years=2, progress=False)
    kernels = engine.deal_fates, engine.remove_rows, engine.relocate, engine.list_new_rows
    used = [list(kernel.signatures) for kernel in kernels]
    engine.compile_ahead()
    assert [kernel.signatures for kernel in kernels] == used
