"""Replacing a folder's results loses neither the old ones too soon, nor a user's edits."""

import os
import shutil
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

import offtake
from offtake import InputError
from offtake.cli import app
from scenarios.results.storage import files
from scenarios.results.storage.folder import LOCK, Folder
from tests.support.paths import DATA
from tests.support.runs import batches_of, contents

GROWING = """\
format = 1
stages = ["adult"]
run = { years = 30, replicates = 2, seed = 1, engine = "counts" }
parameters = { fecundity = 0.25 }
sites.home = { initial = 100 }

[[seasons]]
name = "year"
events = [
    { type = "reproduce", young = "adult", mean = "fecundity" },
    { type = "survive", probability = 0.8 },
]
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    (folder / "s.toml").write_text(GROWING, encoding="utf-8")
    offtake.run(folder / "s.toml", out=folder / "r", report=False)
    return folder


@pytest.fixture
def folder(original, tmp_path, monkeypatch):
    def write_report(result, draft, *_, **__):
        (draft / "figures").mkdir()
        (draft / "figures/sizes.csv").write_bytes(b"%d years" % result.manifest["years"])

    monkeypatch.setattr("offtake.views.report.write_report", write_report)
    warnings.filterwarnings("error", "Files that you changed")
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "work"))
    offtake.read("r").report()
    return Path("r")


def again(**options):
    return offtake.run("s.toml", out="r", **{"years": 3, "workers": 1} | options)


def in_view(folder):
    return {p: data for p, data in contents(folder).items() if not p.parts[0].startswith(".")}


def hold_open(monkeypatch, path):
    """As Excel does on Windows: the file can be read, and not moved, replaced or removed."""
    replace, unlink = Path.replace, Path.unlink

    def refuse(*paths):
        if path in paths:
            raise PermissionError(13, "The process cannot access the file", str(path))

    monkeypatch.setattr(Path, "replace", lambda a, b: refuse(a, b) or replace(a, b))
    monkeypatch.setattr(Path, "unlink", lambda a, **k: refuse(a) or unlink(a, **k))


def test_a_run_that_fails_leaves_the_old_results_and_the_edits(folder):
    for name in ("scenario.toml", "summary.csv"):
        (folder / name).write_bytes(b"mine")
    before = contents(folder)
    command = "run s.toml --out r --overwrite --set fecundity=25"
    done = CliRunner().invoke(app, command.split())
    assert done.exit_code == 2 and "carrying capacity" in done.output
    assert "batches are kept" not in done.output
    assert contents(folder) == before and not list(folder.glob(".offtake-next"))


@pytest.mark.parametrize("name", ["scenario.toml", "summary.csv", "figures/sizes.csv"])
def test_each_edit_is_kept_under_a_name_of_its_own(folder, name):
    path = folder / name
    for mark in ("edited", "edited-2"):
        path.write_bytes(mark.encode())
        with pytest.warns(UserWarning, match=f"{path.name} as {path.stem}-{mark}{path.suffix}"):
            result = again(overwrite=True)
    assert [p.read_bytes() for p in folder.rglob("*-edited.*")] == [b"edited"]
    assert [p.read_bytes() for p in folder.rglob("*-edited-2.*")] == [b"edited-2"]
    assert b"edited" not in path.read_bytes()
    assert (result.folder, result.abundance["year"].max()) == (folder, 3)


def test_without_edits_the_folder_is_that_of_a_fresh_run(folder):
    again(overwrite=True)
    fresh = offtake.run("s.toml", out="fresh", years=3, workers=1).folder
    mine, theirs = in_view(folder), in_view(fresh)
    assert mine.keys() == theirs.keys()
    assert [path.name for path in mine if mine[path] != theirs[path]] == ["manifest.json"]
    assert {path.name for path in folder.glob(".*")} <= {LOCK}


def test_resuming_and_reporting_again_keep_edits_too(folder):
    for name in ("summary.csv", "figures/sizes.csv"):
        (folder / name).write_bytes(b"mine")
    with pytest.warns(UserWarning, match="sizes-edited.csv"):
        offtake.read(folder).report()
    with pytest.warns(UserWarning, match="summary-edited.csv"):
        again(resume=True, years=30)
    assert [path.read_bytes() for path in folder.rglob("*-edited.csv")] == [b"mine"] * 2


def test_a_users_file_with_the_name_of_a_new_one_is_kept(folder):
    again(overwrite=True, report=False)
    (folder / "figures").mkdir()
    (folder / "figures/sizes.csv").write_bytes(b"mine")
    with pytest.warns(UserWarning, match="sizes-edited.csv"):
        again(overwrite=True)
    assert (folder / "figures/sizes-edited.csv").read_bytes() == b"mine"


def test_edits_are_found_in_a_folder_of_the_first_release(folder):
    shutil.rmtree(folder)
    shutil.copytree(DATA / "format-1/results", folder)
    (folder / "differences.csv").write_bytes(b"mine")
    os.utime(folder / "differences.csv", (0, 0))
    with pytest.warns(UserWarning, match=r"kept: differences.csv as differences-edited.csv\.$"):
        again(overwrite=True)
    assert not (folder / "management.parquet").exists()


def test_the_command_tells_of_edits_plainly(folder):
    warnings.simplefilter("default")
    (folder / "summary.csv").write_bytes(b"mine")
    done = CliRunner().invoke(app, ["run", "s.toml", "--out", "r", "--overwrite", "--json"])
    assert "\nWarning: Files that you changed in r are kept: summary.csv as " in done.stderr


def test_an_interrupted_replacement_is_resumed(folder, monkeypatch):
    before, keep = in_view(folder), Folder.keep

    def keep_and_stop(*batch):
        keep(*batch)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, batches_of(1), pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, "keep", keep_and_stop)
        again(overwrite=True, seed=5)
    assert in_view(folder) == before
    Path("s.toml").write_text(GROWING.replace("seed = 1, ", ""), encoding="utf-8")
    unbroken = offtake.run("s.toml", years=3, seed=5)
    assert again(resume=True).abundance.equals(unbroken.abundance)  # with the new run's seed
    assert len((folder / "batches.jsonl").read_bytes().splitlines()) == 2


@pytest.mark.parametrize("moves", [0, 3, 12, 18])
def test_a_kill_while_the_results_change_places_is_mended_by_resuming(folder, monkeypatch, moves):
    replace, swap, left = Path.replace, Folder.replace_with, iter(range(moves))

    def dying(source, target):
        if next(left, None) is None:
            raise SystemExit
        replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(
            Folder,
            "replace_with",
            lambda *both: patch.setattr(Path, "replace", dying) or swap(*both),
        )
        again(overwrite=True)
    assert again(resume=True).abundance.equals(offtake.run("s.toml", years=3).abundance)
    assert (folder / "figures/sizes.csv").read_bytes() == b"3 years"


def test_a_file_that_is_held_open_is_named_before_the_run(folder, monkeypatch):
    before = contents(folder)
    hold_open(monkeypatch, folder / "summary.csv")
    with pytest.raises(InputError, match=r"summary\.csv cannot be replaced.*Excel"):
        again(overwrite=True)
    assert contents(folder) == before
    assert again(resume=True, years=30).complete  # which has no need to change it


def test_a_file_that_is_opened_during_the_run_costs_neither_run(folder, monkeypatch):
    (folder / "scenario.toml").write_bytes(b"mine")
    before, keep = in_view(folder), Folder.keep
    with monkeypatch.context() as patch, pytest.raises(InputError, match="use --resume"):
        held = folder / "figures/sizes.csv"
        patch.setattr(Folder, "keep", lambda *batch: hold_open(patch, held) or keep(*batch))
        again(overwrite=True)
    assert in_view(folder) == before
    monkeypatch.setattr(Folder, "keep", None)  # nothing is simulated again
    with pytest.warns(UserWarning, match="scenario-edited.toml"):
        assert again(resume=True).manifest["years"] == 3
