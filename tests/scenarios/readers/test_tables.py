"""Each way of saving a matrix gives the clean file's result, or a message that names the cause."""

from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.readers import read_matrix

quick = settings(
    derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(formats=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, style in (formats or {}).items():
                sheet[cell].number_format = style
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


MATRIX = [[0, 0, 1.125], [0.5, 0.25, 0], [0, 0.4, 0.9]]
BARE = "0,0,1.125\n0.5,0.25,0\n0,0.4,0.9\n"
NAMES = ("egg", "young bird", "adult")


def named(down, across="", body=BARE):
    return across + "".join(f"{n},{row}\n" for n, row in zip(down, body.split(), strict=True))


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
    "R write.csv": (named("123", '"","V1","V2","V3"\n'), None),
}


@pytest.mark.parametrize(("text", "labels"), MATRICES.values(), ids=MATRICES)
def test_a_matrix_form_gives_the_clean_result(saved, text, labels):
    matrix = read_matrix(saved(text))
    assert (matrix.values.tolist(), matrix.labels) == (MATRIX, labels)


def test_a_matrix_from_a_workbook_or_from_python(workbook):
    rows = [
        [None, name, *(x or None for x in row)] for name, row in zip(NAMES, MATRIX, strict=True)
    ]
    path = workbook(F=[[1]], U=[["Table 2"], [], [None, None, *NAMES], *rows])
    frame = pd.DataFrame(MATRIX, index=NAMES, columns=NAMES)
    for source, labels in [(path, NAMES), (frame[::-1], NAMES), (np.array(MATRIX), None)]:
        matrix = read_matrix(source, "survival", sheets=["U"])
        assert (matrix.values.tolist(), matrix.labels) == (MATRIX, labels)


def test_a_stage_with_nothing_in_its_row_keeps_its_place(saved):
    for text in (",a,b\na,,\nb,0.5,\n", "-,-\n0.5,-\n"):
        assert read_matrix(saved(text)).values.tolist() == [[0, 0], [0.5, 0]]


@pytest.mark.parametrize("body", ["1995,4\n2000,−1,9\n", "1995,4,-1\n2000,,9\n"])
def test_one_triangle_of_a_symmetric_matrix_is_enough(saved, body):
    matrix = read_matrix(saved(",1995,2000\n" + body), symmetric=True)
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
        ("a,a\n0,1\n1,0\n", "the name 'a' is given twice"),
        ("0;1.125\n1;0\n", "row 1, column 2: .*could be 1125 or 1.125"),
        ("words only\n", "no numbers"),
    ],
)
def test_a_doubtful_matrix_is_refused(saved, text, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_matrix(saved(text))


def result_or_refusal(path):
    with suppress(InputError):
        matrix = read_matrix(path)
        assert np.isfinite(matrix.values).all() and matrix.values.shape == (len(matrix.rows),) * 2


PIECES = [*',,,;\t"\n\n\n -#%=01a', "0.5", "1,234", "1995", "1e999", "Total", "sep=", TOP]


@quick
@given(st.binary(max_size=80) | st.text(max_size=80))
def test_any_file_gives_a_result_or_a_refusal(saved, content):
    result_or_refusal(saved(content))


@quick
@given(st.sampled_from(["", *(text for text, _ in MATRICES.values())]), st.data())
def test_any_damage_to_a_table_gives_a_result_or_a_refusal(saved, text, data):
    for piece in data.draw(st.lists(st.sampled_from(PIECES), max_size=12)):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + piece + text[at + data.draw(st.integers(0, 3)) :]
    result_or_refusal(saved(text))
