"""Files of format 1, as its first release wrote them, open for good. Do not remake them."""

import shutil

import pandas as pd
import pytest

import offtake
from tests.support.paths import DATA
from tests.support.runs import assert_books_balance, contents

KEPT = DATA / "format-1"
ROWS = {
    "abundance": 252,
    "flows": 1224,
    "exposure": 432,
    "management": 36,
    "draws": 6,
    "biographies": 259,
    "outcomes": 18,
    "summary": 6,
    "differences": 44,
}


def starting_numbers(result):
    start = result.abundance.query("variant == 'netted' and replicate == 0 and year == 0")
    return start.groupby("site")["count"].sum().to_dict()


def test_the_scenario_loads_and_runs():
    result = offtake.run(KEPT / "seals.toml")
    assert list(result.variants) == ["netted", "nets-banned"]
    assert starting_numbers(result) == {"north": 100, "south": 70}
    assert result.management["catch"].sum() > 0


def test_the_results_open_whole_and_are_left_as_they_were():
    before = contents(KEPT)
    result = offtake.read(KEPT / "results")
    assert (result.complete, result.seed, result.warnings) == (True, 1, [])
    assert result.variants["nets-banned"]["entanglement"] == 0
    assert result.scenario.title == "Seals at two rookeries"
    for name, rows in ROWS.items():
        table = getattr(result, name)
        assert len(table) == rows
        pd.testing.assert_frame_equal(table, pd.read_parquet(KEPT / "results" / f"{name}.parquet"))
    assert starting_numbers(result) == {"north": 100, "south": 70}
    assert_books_balance(result)
    assert contents(KEPT) == before


@pytest.mark.slow
def test_the_results_can_still_be_reported(tmp_path):
    report = offtake.read(shutil.copytree(KEPT / "results", tmp_path / "results")).report()
    assert "Seals at two rookeries" in report.read_text(encoding="utf-8")
