"""Each way of saving a table gives the clean file's result, or a message that names the cause."""

import datetime
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.readers import Column, read_matrix, read_table

YEAR = Column("year", kind="whole", unique=True)
SURVEYS = [
    YEAR,
    Column("estimate", aliases=("abundance",), kind="count", minimum=0),
    Column("cv", maximum=5, advice="Write 30% as 0.3."),
    Column("multiplier", optional=True),
]
CATCHES = [YEAR, Column("catch", kind="count")]
HEAD = "year,estimate,cv\n"
CLEAN = HEAD + "1995,12500,0.25\n2000,980,0.3\n"
EXPECTED = [(1995, 12500, 0.25), (2000, 980, 0.3)]
ROWS = [["year", "estimate", "cv"], *EXPECTED]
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


def surveys(source):
    table = read_table(source, SURVEYS, "surveys")
    return sorted(zip(table["year"], table["estimate"], table["cv"], strict=True))


def rewrite_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": "  year  estimate    cv\n  1995     12500  0.25\n  2000   980   0.3 \n",
    "semicolons, decimal points": CLEAN.replace(",", ";"),
    "semicolons, decimal commas": "year;estimate;cv\n1995;12500;0,25\n2000;980;0,3\n",
    "quoted decimal commas": HEAD + '1995,12.500,"0,25"\n2000,980,"0,3"\n',
    "sep line": "sep=;\nyear;estimate;cv\n1995;12500;0,25\n2000;980;0,3\n",
    "thousands commas": CLEAN.replace("12500", '"12,500"'),
    "thousands points": "year;estimate;cv\n1995;12.500;0,25\n2000;980;0,3\n",
    "thousands spaces": CLEAN.replace("12500", "12 500"),
    "thousands narrow spaces": CLEAN.replace("12500", "12\u202f500"),
    "thousands apostrophes": CLEAN.replace("12500", "12’500"),
    "exponents": HEAD + "1995.0,1.25E+04,2.5e−1\n2000,+980,.3\n",
    "kept as text": HEAD + '="1995",\'12500,0.25\n2000,980,0.3\n',
    "percent cells": HEAD + "1995,12500,25%\n2000,980,30 %\n",
    "percent heading": "year,estimate,CV (%)\n1995,12500,25\n2000,980,30\n",
    "line of units": HEAD + ",(whales),(%)\n1995,12500,25\n2000,980,30\n",
    "case, units, alias": CLEAN.replace(HEAD, "YEAR,Abundance (whales),C.V.\n"),
    "stray spaces": ' year , estimate\u00a0,cv\n1995 , "12500" ,\u200b0.25\n 2000,980,0.3 \n',
    "title": 'Minke surveys; area 2,,\n"Year of issue, 2020"\n\n' + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": ",year,,estimate,cv,\n,1995,,12500,0.25,\n,2000,,980,0.3,\n",
    "extra columns": 'ship,cv,year,note,estimate\nA,0.25,1995,"fog,\nrain",12500\nB,0.3,2000,,980',
    "row order": HEAD + "2000,980,0.3\n1995,12500,0.25\n",
    "notes and total": CLEAN + "Total,13480,\n\nSource: IWC, 2019\n* Revised in 2004\n",
    "comments": '# a 5" mesh\n' + CLEAN + "# 2005,1,0.1\n",
    "headings again": CLEAN.replace("2000", HEAD + "2000"),
    "R write.table": '"year" "estimate" "cv"\n"1" 1995 12500 0.25\n"2" 2000 980 0.3\n',
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_a_form_gives_the_clean_result(saved, text):
    assert surveys(saved(text)) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"])
def test_an_encoding_gives_the_clean_result(saved, encoding):
    text = "Relevés aériens\n" + CLEAN.replace("12500", "12\u00a0500")
    assert surveys(saved(text.replace("\n", "\r\n"), encoding)) == EXPECTED


REFUSALS = [
    (HEAD + "1995,12500,30\n", r"row 2, column 'cv': 30 is above .* Write 30% as 0\.3"),
    (CLEAN + "\n1995,1,0.1\n", "row 5, column 'year': 1995 is given twice, here and in row 2"),
    (HEAD + "1995,-3,0.2\n", "row 2, column 'estimate': -3 is below"),
    (HEAD + "1995.5,3,0.2\n", "row 2, column 'year': .* not a whole number"),
    (HEAD + "1995/96,3,0.2\n", "row 2.*season that spans two years"),
    (HEAD + "1995,,0.2\n", "row 2, column 'estimate': the cell is empty"),
    (HEAD + "1995,12²,0.2\n", "row 2, column 'estimate': '12²' is not a number"),
    (HEAD + "1995,#DIV/0!,0.2\n", "row 2.*showed an error"),
    (CLEAN + "#REF!,#REF!,#REF!\n", "row 4.*showed an error"),
    (CLEAN + "circa 2005,about 900,low\n", "row 4.*not a number"),
    (HEAD + "1995,3,02-May\n", "row 2.*looks like a date"),
    ("year,cv,estimate,note\n1995,0.2,12,500\n2000,0.3,980\n", "row 2: '12,500' could be one"),
    (HEAD + "1995,12,500,0.2\n", "row 2: there are 4 cells under 3 headings"),
    ("year,estimate,cv,note\n1995,12,500,0.2,fog\n", "row 2: there are 5 cells"),
    ('year,estimate,cv,note\n1995,1,0.2,"fog\n2000,2,0.3,\n', "row 2: .*quotation mark"),
    ("x,year,estimate,cv\nMean,1997,500,0.2\n", "row 2: .*note or a total"),
    (CLEAN + "estimate,year,cv\n2005,1990,0.2\n", "row 4: the headings come again"),
    ("year,estimate (thousands),cv\n1995,12.5,0.2\n", "row 1.*in full"),
    ("year,estimate,cv %\n1995,12,0.2\n", "row 1.*look like fractions"),
    ("year,estimate,cv,CV\n1995,1,0.2,0.3\n", "row 1: two columns"),
    ("year,estimat,cv\n1995,1,0.2\n", "row 1: there is no column 'estimate'.*If 'estimat'"),
    ("1995,1,0.2\n", "no headings"),
    ("", "nothing in it"),
    (b"\xd0\xcf\x11\xe0 old", r"old \(\.xls\)"),
    (b"PK\x03\x04 cut short", "damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS)
def test_a_doubtful_table_is_refused_with_file_row_and_cause(saved, content, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        surveys(saved(content))


@pytest.mark.parametrize(
    ("text", "catch"),
    [
        ('year,catch\n1990,"1,234"\n', 1234),
        ("year;catch\n1990;1.234\n", 1234),
        ("year\tcatch\n1990\t1,234\n", 1234),
        ("year,catch\n1990,1.234\n1991,0.5\n", 1.234),
        ("year;catch\n1990;1,234\n1991;0,5\n", 1.234),
        ("year;catch\n1990;1,234\n1991;1,234,567\n", 1234),
        ("year,catch\n1990,1.234\n1991,35\n", None),
        ("year;catch\n1990;1,234\n1991;35\n", None),
        ("year;catch\n1990;1.234\n1991;0,5\n1992;0.5\n", None),
    ],
)
def test_three_digits_after_a_mark_are_read_only_on_evidence(saved, text, catch):
    if catch is None:
        with pytest.raises(InputError, match=r"row 2.*could be 1234 or 1\.234"):
            read_table(saved(text), CATCHES)
    else:
        assert read_table(saved(text), CATCHES)["catch"][0] == catch


def test_entries_keep_their_rows_and_an_absent_optional_column_is_blank(saved):
    table = read_table(saved("sep=,\nTitle\n\n" + CLEAN), SURVEYS)
    assert table.rows == (5, 6)
    assert table.where(1).endswith("data.csv, row 6")
    assert np.isnan(table["multiplier"]).all()


def test_python_objects_get_the_same_reading_and_checks():
    data = {"Year": [1995, 2000], "estimate": [12500, "980"], "cv": [0.25, 0.3]}
    frame = pd.DataFrame(data)
    for source in (data, frame, frame.set_index("Year"), frame.to_dict("records")):
        assert surveys(source) == EXPECTED
    with pytest.raises(InputError, match="surveys, row 2, column 'cv': the cell is empty"):
        surveys(data | {"cv": [0.2, np.nan]})
    with pytest.raises(InputError, match="equally long"):
        surveys(data | {"cv": [0.2]})


def test_a_workbook_with_title_text_numbers_and_percent_cells(workbook):
    rows = [["Surveys"], [], ["Year", "Estimate", "CV %"], ["1995", "12,500", 0.25], EXPECTED[1]]
    path = workbook({"C4": "0%", "C5": "0.0%"}, Notes=[["Read me"]], Data=rows)
    assert surveys(path) == EXPECTED


def test_a_sheet_is_chosen_by_its_name_and_never_guessed(workbook):
    other = [ROWS[0], (1980, 1, 0.1)]
    assert surveys(workbook(Old=other, Surveys=ROWS)) == EXPECTED
    path = workbook(East=other, West=ROWS)
    assert surveys(f"{path}#west") == EXPECTED
    with pytest.raises(InputError, match=r"any of the sheets 'East', 'West'.*book\.xlsx#East"):
        surveys(path)
    with pytest.raises(InputError, match="no sheet 'North'"):
        surveys(f"{path}#North")


def test_a_formula_is_read_by_its_stored_result(workbook):
    path = workbook(Data=[*ROWS[:2], (2000, "=490*2", 0.3)])
    with pytest.raises(InputError, match=r"row 3, column 'estimate'.*formula with no stored"):
        surveys(path)
    with zipfile.ZipFile(path) as archive:
        xml = archive.read("xl/worksheets/sheet1.xml")
    formula = xml[xml.index(b"<f>") : xml.index(b"</c>", xml.index(b"<f>"))]
    rewrite_sheet(path, formula, b"<f>490*2</f><v>980</v>")
    assert surveys(path) == EXPECTED


def test_a_sheet_that_understates_its_size_is_read_in_full(workbook):
    path = workbook(Data=ROWS)
    rewrite_sheet(path, b'ref="A1:C3"', b'ref="A1:C2"')
    assert surveys(path) == EXPECTED


def test_a_number_that_excel_made_a_date_is_refused(workbook):
    with pytest.raises(InputError, match=r"row 2, column 'cv'.*looks like a date"):
        surveys(workbook(Data=[ROWS[0], (1995, 1, datetime.date(2024, 5, 1))]))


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
        table = read_table(path, SURVEYS)
        assert np.isfinite(table["estimate"]).all() and len(table["cv"]) == len(table)
    with suppress(InputError):
        matrix = read_matrix(path)
        assert np.isfinite(matrix.values).all() and matrix.values.shape == (len(matrix.rows),) * 2


PIECES = [*',,,;\t"\n\n\n -#%=01a', "0.5", "1,234", "1995", "1e999", "Total", "sep=", HEAD, TOP]


@quick
@given(st.binary(max_size=80) | st.text(max_size=80))
def test_any_file_gives_a_result_or_a_refusal(saved, content):
    result_or_refusal(saved(content))


@quick
@given(st.sampled_from(["", *FORMS.values(), *(text for text, _ in MATRICES.values())]), st.data())
def test_any_damage_to_a_table_gives_a_result_or_a_refusal(saved, text, data):
    for piece in data.draw(st.lists(st.sampled_from(PIECES), max_size=12)):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + piece + text[at + data.draw(st.integers(0, 3)) :]
    result_or_refusal(saved(text))


@quick
@given(
    st.lists(st.integers(0, 10**7), min_size=1, max_size=4),
    st.sampled_from([(",", ".", ","), ("\t", ".", ","), (";", ",", "."), (";", ",", " ")]),
    st.integers(0, 4),
    st.booleans(),
)
def test_numbers_in_a_regional_format_are_never_misread(saved, numbers, region, decimals, grouped):
    delimiter, mark, gap = region
    values = [number / 10**decimals for number in numbers]
    local = str.maketrans({".": mark, ",": gap if grouped else ""})
    cells = [f"{value:,.{decimals}f}".translate(local) for value in values]
    lines = [f'{1990 + index}{delimiter}"{cell}"' for index, cell in enumerate(cells)]
    try:
        table = read_table(saved("\n".join([f"year{delimiter}catch", *lines])), CATCHES)
    except InputError as error:
        assert decimals == 3 and "could be" in str(error)
    else:
        assert table["catch"].tolist() == values
