"""`offtake.run` in memory: its books, its independence of how it is cut up, and its limits."""

import _thread
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import offtake
from abm.engines.arrays import engine as arrays
from offtake import InputError
from scenarios import memory
from scenarios.ensemble import execution, planning, pools
from scenarios.language.scenario import parse
from tests.support.runs import (
    ISLANDS,
    assert_books_balance,
    assert_same_tables,
    batches_of,
    islands,
)

QUICK = settings(max_examples=10, deadline=None, derandomize=True, database=None)
ENGINES = st.sampled_from(["arrays", "counts", "mesa"])
# With environmental chance switched on, the matrix model is not asked whether this will explode.
UNFORESEEN = {"parameters": {"fecundity": 3}, "chance": {"environmental": True}, "seed": 1}
SEEDS = st.integers(0, 2**63 - 1)


@pytest.fixture(scope="module")
def scenario():
    return islands()


@QUICK
@given(
    engine=ENGINES,
    seed=SEEDS,
    size=st.integers(0, 80),
    rates=st.fixed_dictionaries(
        {name: st.sampled_from([0.05, 0.5, 1]) for name in ("survival", "fecundity", "movement")}
    ),
)
def test_the_books_balance_for_every_replicate_site_and_year(scenario, engine, seed, size, rates):
    result = offtake.run(
        scenario, engine=engine, seed=seed, parameters=rates | {"size": size}, replicates=3
    )
    assert_books_balance(result)
    moved = result.flows.query("cause == 'dispersal'")
    assert (moved.groupby(["variant", "replicate", "year"])["count"].sum() == 0).all()


@pytest.mark.parametrize("name", ["sooty-shearwater", "whales-selective", "whales-two-stocks"])
def test_the_books_balance_in_shipped_scenarios(name):
    assert_books_balance(offtake.run(name, replicates=2, years=8, seed=1))


@QUICK
@given(engine=ENGINES, seed=SEEDS, batch=st.integers(1, 6), workers=st.integers(1, 4))
def test_results_do_not_depend_on_batches_or_workers(scenario, engine, seed, batch, workers):
    options = {"engine": engine, "seed": seed, "biographies": engine != "counts", "years": 4}
    with batches_of(7):
        whole = offtake.run(scenario, workers=1, **options)
    with batches_of(batch):
        cut = offtake.run(scenario, workers=1 if engine == "mesa" else workers, **options)
    assert_same_tables(whole, cut)


@QUICK
@given(engine=ENGINES, seed=SEEDS, few=st.integers(1, 5))
def test_a_replicate_does_not_depend_on_the_others_or_on_other_variants(
    scenario, engine, seed, few
):
    many = offtake.run(scenario, engine=engine, seed=seed)
    some = offtake.run(scenario, engine=engine, seed=seed, replicates=few, variants="heavy-take")
    for name in ("abundance", "flows", "outcomes"):
        pd.testing.assert_frame_equal(many.table(name, "heavy-take", few), some.table(name))


def test_a_managed_run_does_not_depend_on_batches_or_workers():
    options = {"replicates": 5, "years": 12, "seed": 3}
    whole = offtake.run("whales-two-stocks", workers=1, **options)
    with batches_of(2):
        assert_same_tables(whole, offtake.run("whales-two-stocks", workers=3, **options))


def test_a_drawn_seed_is_recorded_and_repeats_the_run(scenario):
    first, second = offtake.run(scenario), offtake.run(scenario)
    assert first.seed != second.seed
    assert not first.abundance.equals(second.abundance)
    assert first.abundance.equals(offtake.run(scenario, seed=first.seed).abundance)
    assert first.abundance.equals(offtake.run(first.scenario).abundance)


def test_a_run_in_memory_writes_and_prints_nothing(scenario, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = offtake.run(scenario, seed=1)
    assert len(result.summary) == 2 * 3
    assert not list(tmp_path.iterdir())
    assert capsys.readouterr() == ("", "")


def test_a_progress_bar_goes_to_standard_error(scenario, capsys):
    offtake.run(scenario, seed=1, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "% of 14 replicates" in err


def test_a_result_describes_itself(scenario):
    result = offtake.run(scenario, seed=5, sweep={"movement": [0, 0.2]}, variants="heavy-take")
    assert list(result.variants) == ["heavy-take movement=0", "heavy-take movement=0.2"]
    assert result.variants["heavy-take movement=0.2"]["take"] == 0.9
    assert "seed 5" in repr(result)
    assert "abundance" in repr(result)
    assert "management" not in repr(result)
    assert result.management is None


def test_names_in_tables_are_plain_text(scenario):
    table = offtake.run(scenario, seed=1).abundance
    assert (table["site"] + "/" + table["stage"])[0] == "north/chick"
    assert (table["stage"].map({"chick": 1, "adult": 3}) * table["count"]).sum() > 0
    assert list(table.query("site == 'south'")["site"].value_counts().index) == ["south"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "abundence"}, "Did you mean 'abundance'"),
        ({"name": "flows", "variant": "heavy"}, "Did you mean 'heavy-take'"),
        ({"name": "flows", "columns": ["couse"]}, "Did you mean 'cause'"),
        ({"name": "flows", "replicates": 0}, "1 or more"),
    ],
)
def test_asking_for_a_part_that_is_not_there(scenario, arguments, message):
    with pytest.raises(InputError, match=message):
        offtake.run(scenario, seed=1).table(**arguments)


def test_a_rate_that_leaves_its_range_is_warned_of_once_for_each_variant():
    drifting = parse(ISLANDS.replace("probability = 0.04", 'probability = "0.3 * year"'))
    with batches_of(2):
        result = offtake.run(drifting, seed=1)
    assert len(result.warnings) == 2
    assert "left its range" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 1.5}, "whole number"),
        ({"resume": True, "out": None}, "Name the folder"),
        ({"resume": True, "overwrite": True}, "not both"),
        ({"out": 5}, "not the name of a folder"),
        ({"rule": "cla"}, "takes a function"),
        ({"rule": len}, r"needs a \[manager\]"),
        ({"animal": dict}, "subclass of offtake.Animal"),
        ({"animal": dict, "engine": "counts"}, "needs the mesa engine"),
        ({"engine": "counts", "biographies": True}, "cannot keep biographies"),
        ({"engine": "mesa", "parameters": {"size": 1e8}}, "counts engine"),
        ({"replicates": 10_000_000, "years": 10_000}, "the limit is 10,000,000,000"),
    ],
)
def test_refusals_come_before_anything_is_written(scenario, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        offtake.run(scenario, **{"out": tmp_path / "out"} | options)
    assert not list(tmp_path.iterdir())


def test_runs_beyond_the_memory_are_refused(scenario, monkeypatch):
    result = offtake.run(scenario, seed=1)
    monkeypatch.setattr(memory, "usable_memory", lambda: 1e9)
    with pytest.raises(InputError, match="stream it to disk"):
        offtake.run(scenario, replicates=1_000_000)
    with pytest.raises(InputError, match=r"one replicate .* 1\.0 GB can be used"):
        offtake.run(scenario, replicates=1, parameters={"size": 9e7})
    monkeypatch.setattr(memory, "usable_memory", lambda: 1e4)
    with pytest.raises(InputError, match="Take a part"):
        result.table("flows")


def spy_on_batches(monkeypatch):
    sizes_run, real = [], execution.run_batch

    def run_batch(scenario, variant, replicates, *rest):
        sizes_run.append(len(replicates))
        return real(scenario, variant, replicates, *rest)

    monkeypatch.setattr(execution, "run_batch", run_batch)
    return sizes_run


@pytest.mark.parametrize("limit", [(arrays, "MAX_ROWS", 5000), (planning, "BYTES_PER_BATCH", 1e5)])
def test_a_batch_that_outgrows_its_memory_is_split(monkeypatch, limit):
    options = {"parameters": {"fecundity": 1.5}, "years": 10, "replicates": 40, "seed": 1}
    whole = offtake.run("small-colony", **options)
    monkeypatch.setattr(*limit)
    tried = spy_on_batches(monkeypatch)
    with batches_of(40):
        assert_same_tables(whole, offtake.run("small-colony", **options))
    assert tried[0] == 40
    assert tried[-1] <= 2


@pytest.mark.parametrize("workers", [1, 3])
def test_an_exploding_population_stops_with_advice(monkeypatch, tmp_path, workers):
    monkeypatch.setattr(planning, "BYTES_PER_BATCH", 1e6)
    monkeypatch.setattr(memory, "usable_memory", lambda: 2e7)
    tried, out = spy_on_batches(monkeypatch), tmp_path / "out"
    with pytest.raises(InputError, match=r"counts engine.*carrying capacity"):
        offtake.run("small-colony", workers=workers, out=out, **UNFORESEEN)
    assert len(tried) < 25
    assert not out.exists()


@pytest.mark.slow
def test_an_exploding_population_stops_at_the_real_limits():
    with pytest.raises(InputError, match="carrying capacity"):
        offtake.run("small-colony", **UNFORESEEN)


@pytest.mark.parametrize("engine", ["arrays", "mesa"])
def test_a_certain_explosion_is_stopped_long_before_the_limit(engine):
    with pytest.raises(InputError, match=r"exploding.*carrying capacity.*counts engine"):
        offtake.run("small-colony", parameters={"fecundity": 5}, replicates=2, engine=engine)


def test_fast_growth_up_to_a_ceiling_is_no_explosion():
    text = (
        offtake.load("small-colony").text + '[[seasons.events]]\ntype = "ceiling"\nlimit = 5000\n'
    )
    result = offtake.run(parse(text), parameters={"fecundity": 5}, replicates=2, seed=1)
    assert set(result.outcomes["final_size"]) == {5000}


def test_batches_are_planned_to_fit():
    def size(name, workers=2, **options):
        study = offtake.load(name).configured(**options)
        return planning.batch_size(study, study.variant(), workers)

    assert size("sooty-shearwater", parameters={"initial_size": 2e7}) == 1
    assert size("small-colony", replicates=10_000) >= 1000
    assert size("small-colony", replicates=100, workers=64) == 100
    assert size("whales-two-stocks", replicates=40) == 20
    assert size("whales-two-stocks", engine="mesa") <= 2
    assert size("whales-two-stocks", biographies=True) == 1


def test_few_batches_are_under_way_however_many_there_are(scenario, monkeypatch):
    study = scenario.configured(seed=1, replicates=30, years=1)
    begun, waiting = spy_on_batches(monkeypatch), []

    def keep_slowly(batch):
        time.sleep(0.003)
        waiting.append(len(begun) - len(waiting))

    with batches_of(1), pools.threads(2) as pool:
        execution.execute(execution.Task(study), planning.whole_run(study), pool, keep_slowly)
    assert len(waiting) == 60
    assert max(waiting) <= 4


def test_ctrl_c_stops_the_threads_in_the_middle_of_their_batches():
    years, once = [], threading.Lock()

    def interrupting_rule(evidence):
        years.append(evidence.year)
        if once.acquire(blocking=False):
            _thread.interrupt_main()
        time.sleep(0.005)
        return 0

    with batches_of(1), pytest.raises(KeyboardInterrupt):
        offtake.run("whales-one-stock", years=10_000, rule=interrupting_rule, workers=2)
    for thread in threading.enumerate():
        if thread.name.startswith("offtake"):
            thread.join()
    assert max(years) < 5000


def test_a_custom_animal_implies_mesa_and_its_own_causes_do_not_depend_on_batches(scenario):
    class Unlucky(offtake.Animal):
        def step(self):
            super().step()
            if self.alive and self.random.random() < 0.003:
                self.remove("lightning")

    whole = offtake.run(scenario, animal=Unlucky, seed=1)
    with batches_of(2):
        assert_same_tables(whole, offtake.run(scenario, animal=Unlucky, seed=1))
    assert whole.manifest["engine"] == "mesa"
    assert whole.flows.query("cause == 'lightning'")["count"].sum() < 0
    assert_books_balance(whole)


def test_a_rule_that_cannot_be_sent_to_processes_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="workers=1"):
        offtake.run("whales-one-stock", engine="mesa", workers=2, rule=lambda _: lock.locked())


UNGUARDED_SCRIPT = """
import multiprocessing, os
import offtake

multiprocessing.set_start_method("spawn")
if hasattr(os, "fork"):
    del os.fork
print("the script ran")
QUOTA = 3

class Whale(offtake.Animal):
    def step(self):
        super().step()
        if self.alive and self.random.random() < 0.01:
            self.remove("here" if os.getpid() == PID else "elsewhere")

PID = os.getpid()
options = dict(parameters={"total_capacity": 300}, replicates=16, years=8, seed=1)
options |= dict(rule=lambda evidence: QUOTA, variants="msyr-1")
for more in ({"animal": Whale}, {"engine": "arrays"}):
    one, two = (offtake.run("whales-two-stocks", workers=n, **options, **more) for n in (1, 2))
    assert one.abundance.equals(two.abundance)
    print(two.management["limit"].max(), "elsewhere" in set(two.flows["cause"]))
"""


@pytest.mark.slow
def test_a_script_needs_no_guard_and_no_fork_and_may_define_its_own_rule_and_animal(tmp_path):
    (tmp_path / "study.py").write_text(UNGUARDED_SCRIPT, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == ["the script ran", "3.0 True", "3.0 False"], done.stderr
    assert done.stderr == ""
