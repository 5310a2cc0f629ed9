"""Runs on a real Dask scheduler and worker processes, which these tests start on loopback."""

import importlib
import json
import os
import socket
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest
from distributed import Client

import offtake
from offtake import InputError
from scenarios.ensemble import execution, pools
from scenarios.language.scenario import parse
from scenarios.results.batch import Job
from scenarios.results.storage.folder import Folder
from tests.support.runs import assert_same_tables, batches_of, islands

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_bytes().rstrip().endswith(b"}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_bytes())["address"]

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def wait_for_workers(self):
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(self.processes) - 1)

    def _start(self, role, *options):
        arguments = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options, *LOOPBACK]
        self.processes.append(subprocess.Popen(arguments, cwd=self.folder))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    try:
        cluster.start()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_local_tables_though_a_worker_is_killed_midway(cluster, tmp_path):
    doomed, _ = cluster.add_worker(), cluster.add_worker()
    cluster.wait_for_workers()  # or the first to join might be given every batch
    doomed_id, busy, killed = doomed.pid, tmp_path / "busy", tmp_path / "killed"

    def rule(evidence):
        if os.getpid() == doomed_id:
            busy.touch()
            time.sleep(600)  # it is killed here, in the middle of a batch
        while not killed.exists():
            time.sleep(0.05)
        return 20

    def kill_when_busy():
        while not busy.exists() and doomed.poll() is None:
            time.sleep(0.05)
        doomed.kill()
        killed.touch()

    threading.Thread(target=kill_when_busy, daemon=True).start()
    options = {"replicates": 8, "years": 12, "seed": 1, "report": False}
    with batches_of(1):
        remote = offtake.run(
            "whales-two-stocks", rule=rule, scheduler=cluster.address, out=tmp_path / "x", **options
        )
    assert busy.exists()
    assert_same_tables(remote, offtake.run("whales-two-stocks", rule=rule, **options))
    # The survivor also serves a run that stays in memory, and passes on refusals.
    remote = offtake.run("whales-two-stocks", scheduler=cluster.address, **options)
    assert_same_tables(remote, offtake.run("whales-two-stocks", **options))
    with pytest.raises(InputError, match="carrying capacity"):
        offtake.run(
            "small-colony", parameters={"fecundity": 50}, engine="counts", scheduler=cluster.address
        )


@pytest.mark.slow
def test_a_run_that_loses_its_scheduler_can_be_resumed_locally(cluster, tmp_path, monkeypatch):
    cluster.add_worker()
    keep, options = Folder.keep, {"replicates": 30, "seed": 1, "report": False}
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 3)
    with monkeypatch.context() as patch, batches_of(1):
        patch.setattr(Folder, "keep", lambda *what: (keep(*what), cluster.scheduler.kill()))
        with pytest.raises(InputError, match=r"Contact with the scheduler .* was lost"):
            offtake.run(islands(), scheduler=cluster.address, out=tmp_path / "x", **options)
    resumed = offtake.run(islands(), out=tmp_path / "x", resume=True, **options)
    assert_same_tables(resumed, offtake.run(islands(), **options))


def test_an_unreachable_scheduler_gets_a_clear_message(tmp_path, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # ours, and not listening
        for scheme in ("tcp", "tpc"):
            address = f"{scheme}://127.0.0.1:{unused.getsockname()[1]}"
            with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
                offtake.run(islands(), scheduler=address, out=tmp_path / "x")
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_gets_a_clear_message(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        offtake.run(islands(), scheduler="never used")


def test_a_worker_with_another_version_is_refused():
    task = execution.Task(islands().configured(seed=1), version="0.0.1")
    with pytest.raises(InputError, match="same version everywhere"):
        execution.work(task, Job("light-take", range(1)))


@pytest.mark.slow
def test_a_rule_that_workers_lack_or_have_another_copy_of_kills_none(
    cluster, tmp_path, monkeypatch
):
    worker, text = cluster.add_worker(), "LIMIT = {}\ndef rule(evidence):\n    return LIMIT\n"
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/my_rules.py").write_text(text.format(10), encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path / "mine")
    monkeypatch.delitem(sys.modules, "my_rules", raising=False)
    rule = importlib.import_module("my_rules").rule
    options = {"replicates": 1, "years": 3, "seed": 1, "scheduler": cluster.address}
    with pytest.raises(InputError, match=r"worker cannot import.*my_rules"):
        offtake.run("whales-one-stock", rule=rule, **options)
    for theirs, message in [
        ("raise SystemExit(2)", "worker cannot import"),
        (text.format(20), "copy of the custom rule differs"),
    ]:
        (tmp_path / "my_rules.py").write_text(theirs, encoding="utf-8")
        with pytest.raises(InputError, match=message):
            offtake.run("whales-one-stock", rule=rule, **options)
    monkeypatch.setitem(rule.__globals__, "LIMIT", 20)
    assert offtake.run("whales-one-stock", rule=rule, **options).management["limit"].max() == 20
    assert worker.poll() is None


def replace_the_last_worker(cluster, monkeypatch):
    """Start a worker whenever the run says that the last has left. Gives all that it says."""
    said = []

    def say(text, **_):
        said.append(text)
        if "last worker has left" in text:
            cluster.add_worker()

    monkeypatch.setattr(pools, "print", say, raising=False)
    return said


@pytest.mark.slow
@pytest.mark.parametrize("when", ["with results on it", "before any roll call has seen it"])
def test_a_run_says_that_its_last_worker_has_left_and_goes_on_with_another(
    cluster, tmp_path, monkeypatch, when
):
    first, keep = cluster.add_worker(), Folder.keep
    said = replace_the_last_worker(cluster, monkeypatch)

    def keep_and_kill(*what):
        keep(*what)
        if when == "with results on it" and first.poll() is None:
            time.sleep(0.2)  # it ends more batches, and no roll call falls due
        first.kill()
        first.wait()

    if when == "before any roll call has seen it":
        count = Client.nthreads
        monkeypatch.setattr(Client, "nthreads", lambda own: count(own) if first.poll() else {})
    options = {"replicates": 20, "seed": 1, "report": False}
    with monkeypatch.context() as patch, batches_of(1):
        patch.setattr(Folder, "keep", keep_and_kill)
        remote = offtake.run(islands(), scheduler=cluster.address, out=tmp_path / "x", **options)
    assert sum("last worker has left" in text for text in said) == 1
    assert_same_tables(remote, offtake.run(islands(), **options))


@pytest.mark.slow
def test_a_validation_says_so_too(cluster, monkeypatch):
    first, said = cluster.add_worker(), replace_the_last_worker(cluster, monkeypatch)
    doomed_id = first.pid
    cluster.wait_for_workers()

    def rule(evidence):
        if os.getpid() == doomed_id:
            os._exit(1)
        return 0

    options = {"replicates": 30, "years": 3, "seed": 1, "variants": "msyr-1", "rule": rule}
    assert offtake.validate("whales-two-stocks", scheduler=cluster.address, **options)
    assert sum("last worker has left" in text for text in said) == 1


@pytest.mark.slow
def test_a_fit_is_the_same_on_a_cluster(cluster):
    cluster.add_worker()
    text = 'format = 1\nextends = "surplus-production"\nuncertainty.k = { low = 500, high = 2000 }'
    counts = pd.DataFrame({"year": [1, 2], "estimate": [900, 1100], "cv": [0.2, 0.2]})
    remote, local = (
        offtake.fit(parse(text), counts=counts, years=2, seed=1, **where)
        for where in ({"scheduler": cluster.address}, {"workers": 1})
    )
    assert remote.draws.equals(local.draws)


MANAGED = """
format = 1
extends = "surplus-production"
uncertainty.k = { low = 5000, high = 20000 }
manager = { rule = "pbr", survey = { first_year = 2, interval = 3 } }
[[seasons.year.events.first]]
type = "catch"
"""


@pytest.mark.slow
def test_a_fitted_scenario_is_managed_alike_on_a_cluster(cluster):
    cluster.add_worker()
    counts = pd.DataFrame({"year": [1, 2], "estimate": [9000, 11000], "cv": [0.1, 0.1]})
    fitted = offtake.fit(parse(MANAGED), counts=counts, years=2, seed=1).scenario
    options = {"replicates": 30, "years": 8, "seed": 1, "engine": "counts"}
    with batches_of(7):
        remote = offtake.run(fitted, scheduler=cluster.address, **options)
    assert_same_tables(remote, offtake.run(fitted, **options))
    assert remote.management["catch"].sum() > 0
    assert 7000 < remote.draws["value"].min() < remote.draws["value"].max() < 14000  # the posterior
