"""A matrix, however it is laid out, gives the clean result or a refusal."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.readers import read_matrix
from tests.support.tables import quick, saved, workbook

MATRIX = [[0, 0, 1.125], [0.5, 0.25, 0], [0, 0.4, 0.9]]
BARE = "0,0,1.125\n0.5,0.25,0\n0,0.4,0.9\n"
NAMES = ("egg", "young bird", "adult")


def named(down, across="", body=BARE):
    return across + "".join(f"{n},{row}\n" for n, row in zip(down, body.splitlines(), strict=True))


def on_right(body, names):
    return "".join(f"{row},{n}\n" for row, n in zip(body.splitlines(), names, strict=True))


REVERSED = "\n".join(BARE.split()[::-1]) + "\n"
TOP = ",egg,young bird,adult\n"
MATRICES = {
    "bare": (BARE, None),
    "spaces": (BARE.replace(",", "  "), None),
    "decimal commas": (BARE.replace(",", ";").replace(".", ","), None),
    "empty zeros": (",,1.125\n0.5,0.25,\n,0.4,0.9\n", None),
    "dashes": ("–,–,1.125\n0.5,0.25,-\n-,0.4,0.9\n", None),
    "title and note": ("Table 2\n\n" + BARE + "\nFrom a 1987 study\n", None),
    "names on top": (TOP[1:] + BARE, NAMES),
    "names down the side": (named(NAMES), NAMES),
    "both": (named(NAMES, TOP), NAMES),
    "corner and case": (named(["EGG", "Young Bird ", "adult"], "stage" + TOP), NAMES),
    "no corner": (named(NAMES, TOP[1:]), NAMES),
    "short on top": (named(NAMES, ",E,Y,A\n"), NAMES),
    "from and to": (",,From\n," + TOP + named(["To,egg", ",young bird", ",adult"]), NAMES),
    "row order": (named(NAMES[::-1], TOP, "\n".join(BARE.split()[::-1])), NAMES),
    "total and notes": (
        named(NAMES, TOP[:-1] + ",notes\n", BARE.replace("\n", ",ok\n")) + "Total,0.5,0.65,2\n",
        NAMES,
    ),
    "ages": (named("012", ",0,1,2\n"), ("0", "1", "2")),
    "ages with a plus": (named(["0", "1", "2+"], "age,0,1,2+\n"), ("0", "1", "2+")),
    "ages on top": ("1,2,3\n" + BARE, ("1", "2", "3")),
    "numbered names": (named(["#1", "#2", "#3"], ",#1,#2,#3\n"), ("#1", "#2", "#3")),
    "formatted years": (
        named(["1.995E+03", "2000.0", "2 005"], 'year,"1,995",2.0E+03,2005\n'),
        ("1995", "2000", "2005"),
    ),
    "names on the right": (TOP[1:-1] + ",stage\n" + on_right(REVERSED, NAMES[::-1]), NAMES),
    "names on the right, no corner": (TOP[1:] + on_right(REVERSED, NAMES[::-1]), NAMES),
    "names only on the right": (on_right(BARE, NAMES), NAMES),
    "row numbers, names on the right": (
        named("123", TOP[:-1] + ",stage\n", on_right(REVERSED, NAMES[::-1])),
        NAMES,
    ),
    "names below": (BARE + TOP[1:], NAMES),
    "names below and beside": (named(NAMES[::-1], "", REVERSED) + TOP, NAMES),
    "R data frame": (
        named("123", ",stage" + TOP, named(NAMES[::-1], "", REVERSED)),
        NAMES,
    ),
    "R write.table of a data frame": (
        '"stage" "egg" "young bird" "adult"\n"1" "adult" 0 0.4 0.9\n'
        '"2" "young bird" 0.5 0.25 0\n"3" "egg" 0 0 1.125\n',
        NAMES,
    ),
    "R's altered headings": (named(NAMES[::-1], ",egg,young.bird,adult\n", REVERSED), NAMES),
    "R's altered ages": (named(["0", "1", "2+"], ",X0,X1,X2.\n"), ("0", "1", "2+")),
    "R print": (
        "     [,1] [,2] [,3]\n"
        + named(["[1,]", "[2,]", "[3,]"]).replace(",0", " 0").replace(",1", " 1"),
        None,
    ),
    "COMADRE's headings, sorted": (named("321", ",U1,U2,U3\n", REVERSED), ("U1", "U2", "U3")),
    "units row": (named("123", ",U1,U2,U3\n-,-,-,-\n"), ("U1", "U2", "U3")),
    "row numbers on the right": ("U1,U2,U3,\n" + on_right(BARE, "123"), ("U1", "U2", "U3")),
    "a repeated name": (named("aab", ",a,a,b\n"), ("a", "a", "b")),
    "a repeated name, through R": (named("aab", ",a,a.1,b\n"), ("a", "a", "b")),
    "R write.csv": (named("123", '"","V1","V2","V3"\n'), None),
}


@pytest.mark.parametrize(("text", "labels"), MATRICES.values(), ids=MATRICES)
def test_a_matrix_form_gives_the_clean_result(tmp_path, text, labels):
    matrix = read_matrix(saved(tmp_path, text))
    assert (matrix.values.tolist(), matrix.labels) == (MATRIX, labels)


def test_a_matrix_from_a_workbook_or_from_python(tmp_path):
    rows = [
        [None, name, *(x or None for x in row)] for name, row in zip(NAMES, MATRIX, strict=True)
    ]
    path = workbook(tmp_path, F=[[1]], U=[["Table 2"], [], [None, None, *NAMES], *rows])
    frame = pd.DataFrame(MATRIX, index=NAMES, columns=NAMES)
    with_names = frame[::-1].reset_index()
    for source, labels in [
        (path, NAMES),
        (with_names, NAMES),
        (frame[::-1], NAMES),
        (np.array(MATRIX), None),
    ]:
        matrix = read_matrix(source, "survival", sheets=["U"])
        assert (matrix.values.tolist(), matrix.labels) == (MATRIX, labels)


def test_a_stage_with_nothing_in_its_row_keeps_its_place(tmp_path):
    for text in (",a,b\na,,\nb,0.5,\n", "-,-\n0.5,-\n", "a,b\n-,-\n0.5,-\n"):
        assert read_matrix(saved(tmp_path, text)).values.tolist() == [[0, 0], [0.5, 0]]


@pytest.mark.parametrize("body", ["1995,4\n2000,−1,9\n", "1995,4,-1\n2000,,9\n"])
def test_one_triangle_of_a_symmetric_matrix_is_enough(tmp_path, body):
    matrix = read_matrix(saved(tmp_path, ",1995,2000\n" + body), symmetric=True)
    assert (matrix.values.tolist(), matrix.labels) == ([[4, -1], [-1, 9]], ("1995", "2000"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,1\n0.5,0,0\n", "rows 1 to 2: the matrix must be square.* 2 by 3"),
        ("0,0,1\n0.5,0\n0,0.4,0.9\n", "row 2: the row is short"),
        (BARE.replace("0.4", "0.4a"), "row 3, column 2: '0.4a' is not a number"),
        (named(["egg", "yuong bird", "adult"], TOP), "row 3: no column is named 'yuong bird'"),
        (named(NAMES, TOP) + named(NAMES, TOP), "row 6: 'egg' is given twice"),
        (",a,b\na,0,1,5\nb,0.5,0\n", "row 2: '5' is in a column with no name"),
        (",a,a,b\nb,0,0,1\na,1,0,0\na,0,1,0\n", "a name is repeated, and the rows are not in"),
        ('"","U1","U2"\n"1",0,NA\n"2",NA,NA\n', "row 2, column 'U2': the entry is missing"),
        (",A1,A2\n1,0,0\n2,0.5,0\n3,0,0.4\n", "must be square.* 3 by 2"),
        ("0,NA\n0.5,0.9\n", "row 1, column 2: the entry is missing"),
        ("0;1.125\n1;0\n", "row 1, column 2: .*could be 1125 or 1.125"),
        ("words only\n", "no numbers"),
    ],
)
def test_a_doubtful_matrix_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_matrix(saved(tmp_path, text))


def test_a_covariance_may_not_repeat_a_year(tmp_path):
    with pytest.raises(InputError, match="'1995' is given twice"):
        read_matrix(saved(tmp_path, ",1995,1995\n1995,4,1\n1995,1,9\n"), symmetric=True)


PIECES = [*',,,;\t"\n\n\n -#%01a', "0.5", "NA", "1,234", "1995", "1e999", "Total", "U1", TOP]


@quick
@given(st.sampled_from([text for text, _ in MATRICES.values()]), st.data())
def test_any_damage_gives_a_matrix_or_a_refusal(tmp_path, text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        piece = data.draw(st.sampled_from(["", *PIECES]) | st.text(max_size=3))
        text = text[:at] + piece + text[at + data.draw(st.integers(0, 12)) :]
    with suppress(InputError):
        matrix = read_matrix(saved(tmp_path, text))
        size = len(matrix.rows)
        assert np.isfinite(matrix.values).all() and matrix.values.shape == (size, size)
        assert matrix.labels is None or len(matrix.labels) == size


@quick
@given(st.binary(max_size=80) | st.text(max_size=80))
def test_any_file_gives_a_matrix_or_a_refusal(tmp_path, content):
    with suppress(InputError):
        assert np.isfinite(read_matrix(saved(tmp_path, content)).values).all()
