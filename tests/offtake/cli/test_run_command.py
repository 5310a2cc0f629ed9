"""`offtake list`, `show` and `run`, and what happens when a run is interrupted."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from scenarios.language.shipped import shipped
from scenarios.results.storage.parts import read_journal
from tests.support.runs import ISLANDS, assert_same_tables, batches_of, disk_full_at


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("islands.toml").write_text(ISLANDS, encoding="utf-8")


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.mark.parametrize("line", ["--help", "list", "run --help", "show small-colony"])
def test_quick_commands_import_nothing_slow(line):
    arguments = [sys.executable, "-X", "importtime", "-m", "offtake", *line.split()]
    done = subprocess.run(arguments, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "mesa", "matplotlib", "pandas", "numpy"}


def test_list_names_every_scenario_and_its_variants():
    assert all(name in command("list").stdout for name in shipped())
    listed = {entry["name"]: entry for entry in json.loads(command("list --json").stdout)}
    assert listed["whales-two-stocks"]["variants"] == ["msyr-1", "msyr-4"]


def test_show_gives_a_commented_copy_and_keeps_existing_files():
    text = shipped()["small-colony"].read_text(encoding="utf-8")
    assert command("show small-colony").stdout == text
    assert command("show small-colony --out mine/my.toml").exit_code == 0
    assert offtake.load("mine/my.toml").text == text
    assert command("show small-colony --out islands.toml").exit_code == 2
    assert command("show islands.toml").stdout == ISLANDS
    assert "Did you mean 'small-colony'" in command("show small-colny").stderr


def test_a_run_prints_its_seed_and_summary_and_never_reuses_a_folder():
    first, second = command("run islands.toml"), command("run islands.toml --no-report")
    folders = Path("outputs/islands"), Path("outputs/islands-2")
    for done, folder in zip((first, second), folders, strict=True):
        assert done.exit_code == 0
        assert f"seed {offtake.read(folder).seed}\n" in done.stdout
        assert "heavy-take" in done.stdout
        assert str(folder) in done.stdout
    assert [(folder / "report.html").exists() for folder in folders] == [True, False]


def test_options_reach_the_run_and_json_is_alone_on_standard_output():
    done = command(
        "run islands.toml --variant heavy-take --set size=20 --sweep movement=0,0.5 --years 3 "
        "--replicates 2 --seed 4 --engine counts --no-demographic --out x --no-report --json"
    )
    document = json.loads(done.stdout)
    assert (document["seed"], document["engine"], document["out"]) == (4, "counts", "x")
    assert document["variants"]["heavy-take movement=0.5"]["size"] == 20
    assert len(document["summary"]) == 2 * 3
    table = pd.read_parquet("x/abundance.parquet")
    assert (table["year"].max(), table["replicate"].max()) == (3, 1)
    assert (table["count"] % 1 > 0).any()  # expected numbers, as chance was switched off


def test_notes_and_warnings_are_printed():
    text = ISLANDS.replace("probability = 0.04", 'probability = "0.3 * year"')
    text = text.replace("[parameters]", "[parameters]\nq = { light = 0.4, heavy = 0.6004 }")
    Path("islands.toml").write_text(text, encoding="utf-8")
    told = command("run islands.toml --no-report").stderr
    assert told.count("Note: The shares ") == 1
    assert "Warning: islands.toml, line" in told


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sweep size", "NAME=V1,V2"),
        ("--sweep size=1,x", "'x' is not a number"),
        ("--sweep take=0,05", "Write decimals with a point"),
        ("--set sise=3", "Did you mean 'size'"),
        ("--engine array", "arrays"),
        ("--engine counts --biographies 0.1", "cannot keep biographies"),
        ("--workers 0", "1 or more"),
        ("--resume", "--out"),
    ],
)
def test_bad_options_end_with_status_2_and_no_results(options, message):
    done = command(f"run islands.toml {options}")
    assert done.exit_code == 2
    assert message in done.stderr
    assert not list(Path().glob("outputs/*"))


def test_after_a_full_disk_the_printed_command_finishes_the_run():
    with batches_of(2), disk_full_at(14):
        done = command("run islands.toml --years 4 --set size=30 --no-report")
    assert done.exit_code == 2
    assert "No space left" in done.stderr
    assert command(done.stderr.rpartition("offtake ")[2] + " --no-report").exit_code == 0
    resumed = offtake.read("outputs/islands")
    unbroken = offtake.run("islands.toml", years=4, parameters={"size": 30}, seed=resumed.seed)
    assert_same_tables(resumed, unbroken)


# The real command, in batches of one replicate that are written slowly enough to be caught at it.
SLOWED = """
import signal, time
from offtake.cli import main
from scenarios.ensemble import planning
from scenarios.results.storage import folder

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
planning.batch_size = lambda *_: 1
write = folder.write_atomically
folder.write_atomically = lambda *what: (write(*what), time.sleep(0.05))
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "engine"), [("kill", "arrays"), ("ctrl-c", "arrays"), ("ctrl-c", "mesa")]
)
def test_a_stopped_process_leaves_a_folder_that_resumes(how, engine):
    if how == "ctrl-c" and sys.platform == "win32":
        pytest.skip("Windows cannot send Ctrl-C to one process alone")
    line, out = f"run islands.toml --replicates 30 --engine {engine} --out x --no-report", Path("x")
    arguments = [sys.executable, "-c", SLOWED, *line.split(), "--workers", "2"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            while len(read_journal(out)) < 3:
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
            assert "Another run is writing" in command(f"{line} --resume").stderr
            process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
            told = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    if how == "ctrl-c":
        assert process.returncode == 130
        assert "--resume" in told
        assert "Traceback" not in told
    with pytest.warns(UserWarning, match="incomplete"):
        assert 3 <= len(offtake.read(out).outcomes) / 3 < 60
    assert command(f"{line} --resume --workers 1").exit_code == 0
    resumed = offtake.read(out)
    unbroken = offtake.run("islands.toml", replicates=30, engine=engine, seed=resumed.seed)
    assert_same_tables(resumed, unbroken)
    assert pd.read_parquet(out / "abundance.parquet").equals(unbroken.abundance)
