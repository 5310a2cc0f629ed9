"""Matrices as papers print them and as R saves them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import offtake
from tests.support.matrices import assert_parts, dominant, parts_of

U = np.array([[0, 0, 0], [0.7, 0.6, 0], [0, 0.25, 0.9]])
F = np.array([[0, 0.02, 0.3], [0, 0, 0], [0, 0, 0]])


def headed(matrix, across, down=None):
    return pd.DataFrame(matrix, index=list(down or across), columns=list(across)).to_csv()


def stages():
    return offtake.load("my.toml").document.stages


def test_what_was_read_is_printed_and_kept(command):
    result = command(survival=U, fecundity=F)
    for text in (result.stdout, Path("my.toml").read_text(encoding="utf-8")):
        assert "Read U from survival.csv, rows 1 to 3: 3 by 3, with 4 of the entries" in text
    assert re.search(r"stage2 +0.85 +0.02", result.stdout) and not result.stderr


@pytest.mark.parametrize(
    ("ours", "theirs", "names"),
    [
        (["U1", "U2", "U3"], ["F1", "F2", "F3"], ["stage1", "stage2", "stage3"]),
        (["matU.1", "matU.2", "matU.3"], ["X1", "X2", "X3"], ["stage1", "stage2", "stage3"]),
        (["U1", "U2", "U3"], ["calf", "young", "adult"], ["calf", "young", "adult"]),
        (["S1", "S2", "S3"], ["S1", "S2", "S3"], ["S1", "S2", "S3"]),
        (["a b", "c", "d"], ["a.b", "c", "d"], ["a b", "c", "d"]),
    ],
)
def test_headings_that_only_count_are_matched_by_position(command, ours, theirs, names):
    result = command(survival=headed(U, ours, "123"), fecundity=headed(F, theirs, "123"))
    assert "λ = 1.0247" in result.stdout and stages() == names
    assert_parts(U, F)


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["young", "young", "adult"], ["young 1", "young 2", "adult"]),
        (["a", "a", "a 1"], ["a 1.2", "a 2", "a 1"]),
        (["all", "other", "x" * 101], ["All", "Other", "x" * 50 + "…"]),
    ],
)
def test_names_that_a_scenario_cannot_use_are_changed_with_a_note(command, labels, names):
    files = {"survival": headed(U, labels), "fecundity": headed(F, labels)}
    assert "renamed" in command(**files).stderr and stages() == names
    assert not command("--stages", "a,b,c", **files).stderr and stages() == list("abc")
    assert_parts(U, F)


def test_counted_stages_keep_their_numbers_whatever_the_order_of_the_columns(command):
    command(matrix=headed((U + F)[::-1, ::-1], ["A3", "A2", "A1"], "321"))
    assert_parts(U, F)


def test_different_names_are_matched_by_position_only_when_told(command):
    files = {"survival": headed(U, "abc"), "fecundity": headed(F, "xyz")}
    assert "give --stages" in command(**files).stderr
    assert "by position" in command("--stages", "a,b,c", **files).stderr
    files["fecundity"] = headed(F, "bay")
    assert command("--stages", "a,b,c", **files).exit_code == 2


@pytest.mark.parametrize("column", [(0.6667, 0.3334), (0.67, 0.34), (1.004, 0)])
def test_a_sum_just_above_one_is_scaled_with_a_note(command, column):
    printed = U.copy()
    printed[1:, 1] = column
    result = command(survival=printed, fecundity=F)
    assert (
        f"rounding, and scaled to 1. λ is {dominant(printed + F):.4f} as printed" in result.stderr
    )
    assert_parts(printed / [1, sum(column), 1], F)


def test_a_larger_sum_is_scaled_only_when_told(command):
    printed = U * [1, 1.03 / 0.85, 1]
    assert command(survival=printed, fecundity=F).exit_code == 2
    assert command(survival=printed, fecundity=F, typed="n\n").exit_code == 2
    for options, typed in ((["--rescale"], None), ([], "y\n")):
        assert command(*options, survival=printed, fecundity=F, typed=typed).exit_code == 0
        assert parts_of()[0][:, 1].sum() == pytest.approx(1)
    assert command("--rescale", survival=printed * 1.05, fecundity=F).exit_code == 2


def test_specks_below_zero_are_zero_with_a_note(command):
    result = command(survival=U - 1.4e-17 * (F > 0), fecundity=F - 2e-16 * (U > 0))
    assert "row 1, column 2: -1.4e-17 is rounding" in result.stderr
    assert_parts(U, F)
    assert "-0.001 is negative" in command(survival=U - 0.001 * (F > 0), fecundity=F).stderr


def test_an_empty_cell_among_written_zeros_is_doubted(command):
    result = command(survival="0,0,0\n0.7,,0\n0,0.25,0.9\n", fecundity=F)
    assert "row 2, column 2: the cell is empty" in result.stderr


@pytest.mark.parametrize(
    ("files", "status", "message"),
    [
        ({"survival": U + F, "fecundity": F}, 2, "births would count twice.*--matrix"),
        ({"survival": U, "fecundity": U + F}, 2, "survivors would count twice"),
        ({"survival": U + F, "fecundity": F * 0}, 2, "whole projection matrix"),
        ({"survival": U + F / 4, "fecundity": (F / 4).round(2)}, 0, "births would count twice"),
        ({"survival": U, "fecundity": F, "clonal": F}, 0, "clones would count twice"),
        ({"survival": U, "fecundity": F * 0}, 0, "fecundity.csv: .*nothing is born"),
        ({"matrix": U, "survival": U}, 2, "nothing is born.*--births none"),
    ],
)
def test_births_counted_twice_or_never_are_caught(command, files, status, message):
    result = command(**files)
    assert result.exit_code == status and re.search(message, result.stderr)


def test_a_total_with_no_breeder_in_it_is_doubted(command):
    result = command(survival=[[0, 0], [1e-5, 0.8]], fecundity=[[0, 2e4], [0, 0]])
    assert "fewer than one is in a stage that breeds" in result.stderr
