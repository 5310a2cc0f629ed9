"""The results folder: what it holds, and that nothing in it is ever lost."""

import csv
import io
import json
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import offtake
from offtake import InputError
from scenarios.language.scenario import parse
from scenarios.results.storage.files import new_folder
from scenarios.results.storage.folder import locked
from scenarios.results.storage.formats import to_csv
from tests.support.runs import (
    ISLANDS,
    assert_same_tables,
    batches_of,
    contents,
    disk_full_at,
    islands,
)

OPTIONS = {"seed": 11, "biographies": 0.5, "report": False}


@pytest.fixture(scope="module")
def unbroken():
    return offtake.run(islands(), **OPTIONS)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with batches_of(3):
        offtake.run(islands(), out=folder, **OPTIONS)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "results")


@pytest.fixture
def unfinished(tmp_path):
    with batches_of(3), disk_full_at(16), pytest.raises(OSError, match="No space"):
        offtake.run(islands(), out=tmp_path / "unfinished", workers=1, **OPTIONS)
    return tmp_path / "unfinished"


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


def test_a_streamed_run_reads_back_as_the_one_in_memory(original, unbroken):
    stored = offtake.read(original)
    assert_same_tables(stored, unbroken)
    assert (stored.seed, stored.variants, stored.warnings) == (11, unbroken.variants, [])
    assert stored.scenario.text == unbroken.scenario.text
    for result in (stored, unbroken):
        part = result.table("flows", variant="heavy-take", replicates=4, columns=["replicate"])
        assert list(part["replicate"].unique()) == [0, 1, 2, 3]
        assert len(part) == len(unbroken.flows) * 4 / 14


def test_pandas_opens_each_table_by_its_name(original, unbroken):
    for name in ("abundance", "flows", "exposure", "biographies", "outcomes", "summary"):
        table = pd.read_parquet(original / f"{name}.parquet")
        pd.testing.assert_frame_equal(table, getattr(unbroken, name))
    assert pq.read_table(original / "flows.parquet").schema.field("cause").type == pa.string()
    summary = pd.read_csv(original / "summary.csv")
    pd.testing.assert_frame_equal(summary, unbroken.summary, check_dtype=False)


def test_a_table_that_only_some_variants_have(tmp_path):
    text = ISLANDS + "chance = { uncertainty = true }\nuncertainty = { survival = { sd = 0.02 } }\n"
    result = offtake.run(parse(text), out=tmp_path, report=False)
    assert set(pd.read_parquet(tmp_path / "draws.parquet")["variant"]) == {"heavy-take"}
    assert result.table("draws", variant="light-take") is None
    assert len(result.draws) == 7


def test_the_manifest_records_the_run(original):
    manifest = manifest_of(original)
    assert (manifest["format"], manifest["seed"], manifest["engine"]) == (1, 11, "arrays")
    assert manifest["complete"] is True
    assert manifest["versions"]["pandas"] == pd.__version__


def test_the_stored_scenario_repeats_the_run(tmp_path):
    first = offtake.run(
        islands(),
        variants="heavy-take",
        parameters={"survival": 0.8},
        sweep={"movement": [0, 0.3]},
        replicates=3,
        years=4,
        engine="counts",
        out=tmp_path,
        report=False,
    )
    assert_same_tables(first, offtake.run(tmp_path / "scenario.toml"))
    assert "# of adults" in (tmp_path / "scenario.toml").read_text(encoding="utf-8")


def test_a_custom_rule_is_named_with_a_warning_and_must_be_resumed_with(tmp_path):
    def ten_a_year(evidence):
        return 10

    options = {"years": 6, "replicates": 2, "out": tmp_path, "report": False}
    offtake.run("whales-one-stock", rule=ten_a_year, **options)
    assert manifest_of(tmp_path)["custom"]["rule"].endswith("ten_a_year")
    assert "alone does not repeat it" in offtake.read(tmp_path).warnings[0]
    assert pd.read_parquet(tmp_path / "management.parquet")["limit"].max() == 10
    with pytest.raises(InputError, match=r"custom rule: .*ten_a_year"):
        offtake.run("whales-one-stock", resume=True, **options)


def test_saving_and_copying(unbroken, tmp_path):
    saved = offtake.read(unbroken.save(tmp_path / "a" / "b", report=False))
    copied = offtake.read(saved.save(tmp_path / "copy", report=False))
    assert_same_tables(copied, unbroken)
    assert saved.save(tmp_path / "a" / "b", overwrite=True) == saved.folder
    assert_same_tables(saved, unbroken)
    with pytest.raises(InputError, match="already holds results"):
        unbroken.save(tmp_path / "copy")


def test_reading_recomputes_nothing(folder, unbroken, monkeypatch):
    """A later release may no longer understand the scenario, or may summarise differently."""
    expected = unbroken.summary, unbroken.differences, unbroken.abundance
    for name in (
        "scenarios.results.storage.stores.parse",
        "offtake.analysis.summary.run.summarise",
    ):
        monkeypatch.setattr(name, None)
    stored = offtake.read(folder)
    assert all(map(pd.DataFrame.equals, expected, (stored.summary, stored.differences)))
    assert stored.abundance.equals(expected[2])
    assert "heavy-take" in repr(stored)


def test_editing_the_stored_scenario_does_not_change_the_results(folder):
    (folder / "scenario.toml").write_text(ISLANDS.replace("0.85", "0.5"), encoding="utf-8")
    assert offtake.read(folder).scenario.parameters["survival"] == 0.85
    with pytest.raises(InputError, match="the scenario is different"):
        offtake.run(folder / "scenario.toml", out=folder, resume=True, **OPTIONS)


def test_a_full_disk_at_any_write_loses_nothing(tmp_path):
    scenario, options = islands(), {"variants": "light-take", "years": 2, "replicates": 2}
    options |= {"seed": 1, "report": False, "workers": 1}
    with batches_of(1), disk_full_at(1000) as writes:
        whole = offtake.run(scenario, out=tmp_path / "whole", **options)
    assert len(writes) > 15
    for write in range(len(writes)):
        out = tmp_path / str(write)
        with batches_of(1), disk_full_at(write), pytest.raises(OSError, match="No space"):
            offtake.run(scenario, out=out, **options)
        assert write == 0 or manifest_of(out)["complete"] is False
        offtake.run(scenario, out=out, resume=True, **options)
        assert manifest_of(out)["complete"] is True
        assert pd.read_parquet(out / "flows.parquet").equals(whole.flows)
        assert (out / "summary.csv").read_bytes() == (whole.folder / "summary.csv").read_bytes()
        assert not list(out.rglob(".offtake-draft*"))


def test_an_unfinished_run_opens_with_a_warning(unfinished, unbroken):
    with pytest.warns(UserWarning, match="incomplete: it has 6 of its 14"):
        result = offtake.read(unfinished)
    assert not result.complete
    assert result.abundance.equals(unbroken.table("abundance", "light-take", 6))
    assert set(result.summary["replicates"].dropna()) - {0} == {6}


def test_resuming_keeps_the_finished_batches_and_takes_the_stored_seed(unfinished, unbroken):
    parts = {path: path.stat().st_mtime_ns for path in unfinished.glob("*.parquet/*")}
    # A kill can also leave a part that was never journalled.
    first = min(unfinished.glob("flows.parquet/*"))
    shutil.copy(first, first.with_name("variant-0001-from-00000003.parquet"))
    with batches_of(2):
        options = OPTIONS | {"seed": None, "workers": 3}
        resumed = offtake.run(islands(), out=unfinished, resume=True, **options)
    assert_same_tables(resumed, unbroken)
    assert pd.read_parquet(unfinished / "flows.parquet").equals(unbroken.flows)
    assert len(parts) == 10
    assert parts == {path: path.stat().st_mtime_ns for path in parts}
    assert resumed.complete
    assert resumed.warnings == []


@pytest.mark.parametrize(
    ("text", "change", "message"),
    [
        (ISLANDS, {"seed": 12}, "seed: 11 there, 12 here"),
        (ISLANDS, {"years": 7}, "years: 6 there, 7 here"),
        (ISLANDS, {"replicates": 8}, "replicates"),
        (ISLANDS, {"shared_luck": False}, "shared_luck"),
        (ISLANDS, {"engine": "mesa"}, "engine"),
        (ISLANDS, {"variants": "heavy-take"}, "variants"),
        (ISLANDS, {"parameters": {"size": 41}}, "parameters"),
        (ISLANDS, {"chance": {"environmental": True}}, "chance"),
        (ISLANDS.replace("0.04", "0.05"), {}, "the scenario is different"),
    ],
    ids=lambda value: "" if isinstance(value, str) and len(value) > 50 else None,
)
def test_resuming_a_different_run_is_refused(folder, text, change, message):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        offtake.run(parse(text), out=folder, resume=True, **OPTIONS | change)
    assert contents(folder) == before


def test_resuming_ignores_comments_and_mends_damage(folder, unbroken):
    part = max(folder.glob("abundance.parquet/*"))
    part.write_bytes(part.read_bytes()[:100])
    with pytest.raises(InputError, match=r"damaged.*--resume"):
        offtake.read(folder).table("abundance")
    commented = parse(f"# A new comment\n{ISLANDS}")
    assert_same_tables(offtake.run(commented, out=folder, resume=True, **OPTIONS), unbroken)


def test_a_new_run_does_not_replace_results_unless_told(folder, unfinished):
    for out, message in ((folder, "already holds results"), (unfinished, "add --resume")):
        before = contents(out)
        with pytest.raises(InputError, match=message):
            offtake.run(islands(), out=out)
        assert contents(out) == before


def test_overwriting_removes_only_what_offtake_wrote(folder, monkeypatch):
    def write_report(result, draft, workers):
        (draft / "figures").mkdir()
        for name in ("report.html", "figures/fan.png"):
            (draft / name).write_bytes(b"Offtake's")

    monkeypatch.setattr("offtake.views.report.write_report", write_report)
    old = offtake.read(folder)
    assert old.report() == folder / "report.html"
    mine = [folder / name for name in ("notes.txt", "figures/mine.png", "flows.parquet/_notes")]
    for path in mine:
        path.write_bytes(b"mine")
    offtake.run(islands(), out=folder, overwrite=True, replicates=2, report=False)
    assert [path.read_bytes() for path in mine] == [b"mine"] * 3
    for name in ("biographies.parquet", "figures/fan.png", "report.html"):
        assert not (folder / name).exists()
    assert set(pd.read_parquet(folder / "flows.parquet")["replicate"]) == {0, 1}
    with pytest.raises(InputError, match="since replaced"):
        old.table("flows")


def test_overwriting_stays_inside_the_folder(folder):
    outside = folder.parent / "thesis.txt"
    outside.write_bytes(b"mine")
    manifest = manifest_of(folder) | {"files": ["../thesis.txt", str(outside)]}
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    offtake.run(islands(), out=folder, overwrite=True, report=False)
    assert outside.exists()


@pytest.mark.parametrize("name", ["scenario.toml", "summary.csv", "manifest.json", "figures"])
@pytest.mark.parametrize("how", [{}, {"overwrite": True}, {"resume": True}])
def test_a_users_own_files_are_never_replaced(tmp_path, name, how):
    (tmp_path / name).write_bytes(b'{"format": 1}')
    with pytest.raises(InputError, match=f"would replace its '{name}'"):
        offtake.run(islands(), out=tmp_path, **how)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    with pytest.raises(InputError, match="is a file"):
        offtake.run(islands(), out=tmp_path / name, **how)


def test_two_runs_cannot_write_into_one_folder(folder):
    with locked(folder):
        for how in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(InputError, match="Another run is writing"):
                offtake.run(islands(), out=folder, **OPTIONS, **how)
        assert len(offtake.read(folder).summary) == 6


def test_a_newer_format_gets_a_clear_message(folder):
    (folder / "manifest.json").write_text('{"program": "offtake", "format": 2}', encoding="utf-8")
    with pytest.raises(InputError, match=r"format 2.*Upgrade Offtake"):
        offtake.read(folder)
    with pytest.raises(InputError, match="Upgrade Offtake"):
        offtake.run(islands(), out=folder, overwrite=True)


def test_reading_what_is_not_a_results_folder(folder):
    for path, message in [
        (folder / "nowhere", "does not exist"),
        (folder / "summary.csv", "is a file"),
        (folder.parent, "Did you mean .*results"),
    ]:
        with pytest.raises(InputError, match=message):
            offtake.read(path)


def test_names_stay_text_in_a_spreadsheet():
    names = ["=1+1", "+a", "-b", "@SUM(A1)", " =c", "a;=d", "Tītī, north", "msyr-4 x=-1"]
    data = to_csv(pd.DataFrame({"=name": names, "change": -0.5, "blank": float("nan")}))
    assert data.startswith(b"\xef\xbb\xbf")  # or Excel garbles the macrons
    header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
    assert header == ["'=name", "change", "blank"]
    assert [row[0] for row in rows] == [f"'{name}" for name in names[:5]] + ["a;'=d", *names[6:]]
    assert rows[0][1:] == ["-0.5", ""]


def test_default_folders_are_new_and_stay_under_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = [new_folder(name).as_posix() for name in ("a", "a", "../../b: c?", "..", "NUL")]
    assert made == [f"outputs/{name}" for name in ("a", "a-2", "b-c", "run", "NUL-run")]


def test_tables_without_rows_are_stored_too(tmp_path):
    options = {"parameters": {"initial_size": 0}, "replicates": 2, "years": 2} | OPTIONS
    stored = offtake.run("small-colony", out=tmp_path, **options)
    assert_same_tables(stored, offtake.run("small-colony", **options))
    assert pd.read_parquet(tmp_path / "exposure.parquet").shape == (0, 10)
    assert stored.biographies.empty
    assert list(stored.abundance["count"]) == [0] * 12
