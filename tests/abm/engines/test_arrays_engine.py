"""The arrays engine's rows are real individuals, and no larger than they need be."""

import numpy as np

import offtake
from abm.engines.arrays.engine import ArraysEngine
from abm.engines.arrays.rows import COLUMNS
from scenarios.simulation.loop import Simulation


def simulate(name, years=6):
    variant = offtake.load(name).variant()
    return Simulation(variant, ArraysEngine, seed=1, replicates=[0, 1], years=years)


def bytes_a_row(simulation):
    rows = simulation.engine.rows
    return sum(getattr(rows, name).nbytes for name in [*COLUMNS, "log"]) / len(rows.state)


def test_only_a_run_with_pairs_pays_for_mates_and_none_for_an_unwanted_log():
    assert bytes_a_row(simulate("sooty-shearwater")) == 10
    assert bytes_a_row(simulate("lord-howe-pairs")) == 14


def test_an_animal_keeps_its_identity_while_rows_move():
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
