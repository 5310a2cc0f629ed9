"""Workbooks: which sheet is read, and what their cells hold."""

import datetime
import zipfile

import pytest
from openpyxl.styles import PatternFill

from scenarios.errors import InputError
from scenarios.readers import read_catches, read_surveys
from tests.support.paths import ROOT
from tests.support.tables import workbook

EXPECTED = [(1995, 12500, 0.25), (2000, 980, 0.3)]
ROWS = [["year", "estimate", "cv"], *EXPECTED]
OTHER = [ROWS[0], (1980, 1, 0.1), (1981, 1, 0.1)]
TAKEN = [["Year", "Catch"], (1990, 30), (1991, 50)]


def surveys(source, **choices):
    found = read_surveys(source, **choices)
    return list(zip(found.years, found.values, found.cvs, strict=True))


def rewrite_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))


@pytest.mark.parametrize("name", ["surveys.xls", "surveys.ods"])
def test_other_formats(name):
    path = ROOT / "tests" / "data" / "workbooks" / name
    expected = [(2006, 11200, 0.3), (2012, 12600, 0.25), (2018, 13400, 0.22), (2023, 14100, 0.2)]
    assert surveys(path) == surveys(f"{path}#sheet1") == expected


def test_a_title_numbers_as_text_and_percent_cells(tmp_path):
    def change(book):
        book["Data"]["C4"].number_format = book["Data"]["C5"].number_format = "0%"

    rows = [["Surveys"], [], ["Year", "Estimate", "CV %"], ["1995", "12,500", 0.25], EXPECTED[1]]
    path = workbook(tmp_path, change, Notes=[["Read me"]], Data=rows)
    assert surveys(path) == EXPECTED
    assert read_surveys(path).notes == ()


def test_merged_headings_and_a_total_with_no_stored_result(tmp_path):
    def change(book):
        book["Data"].merge_cells("A1:A2")
        book["Data"].merge_cells("B1:C1")

    rows = [["Year", "Catch"], [None, "Male", "Female"], (1990, 10, 20), (1991, 45, 5)]
    path = workbook(tmp_path, change, Data=[*rows, (None, "=SUM(B3:B4)", "=SUM(C3:C4)")])
    assert read_catches(path).values.tolist() == [30, 50]


def test_a_coloured_row_far_below_is_no_part_of_the_table(tmp_path):
    def change(book):
        book["Data"]["A600000"].fill = PatternFill("solid", fgColor="FFFF00")

    assert surveys(workbook(tmp_path, change, Data=ROWS)) == EXPECTED


def test_catches_and_surveys_find_their_own_sheets(tmp_path):
    path = workbook(tmp_path, One=TAKEN, Two=ROWS)
    assert surveys(path) == EXPECTED
    assert read_catches(path).notes == read_surveys(path).notes == ()
    assert "book.xlsx, sheet 'One': 'Catch' by 'Year'" in read_catches(path).read


def test_a_sheet_is_chosen_by_its_name_and_never_guessed(tmp_path):
    path = workbook(tmp_path, Old=OTHER, Surveys=ROWS)
    assert surveys(path) == EXPECTED
    assert "sheet 'Surveys', and not from 'Old'" in read_surveys(path).notes[0]
    path = workbook(tmp_path, East=OTHER, West=ROWS)
    assert surveys(f"{path}#west") == surveys(path, sheet="West") == EXPECTED
    with pytest.raises(InputError, match=r"any of the sheets 'East' and 'West'.*book\.xlsx#East"):
        surveys(path)
    with pytest.raises(InputError, match="no sheet 'North'"):
        surveys(f"{path}#North")


@pytest.mark.parametrize("title", ["Catches", "Catches 2024", "Final"])
@pytest.mark.parametrize("headings", [["Year", "Minke"], ["Year", "Tonnes"], ["A", "B"], []])
def test_a_draft_is_never_read_in_silence_for_want_of_a_heading(tmp_path, title, headings):
    path = workbook(tmp_path, Draft=TAKEN, **{title: [headings, (1990, 3), (1991, 5)]})
    try:
        told = read_catches(path).notes[0]
    except InputError as error:
        told = str(error)
    assert f"'{title}'" in told and "'Draft'" in told


def test_a_hidden_sheet_is_mentioned_and_read_only_by_name(tmp_path):
    def change(book):
        book["Surveys"].sheet_state = "hidden"

    path = workbook(tmp_path, change, Data=ROWS, Surveys=OTHER)
    assert surveys(path) == EXPECTED
    assert "'Surveys' (hidden)" in read_surveys(path).notes[0]
    assert surveys(path, sheet="Surveys") == OTHER[1:]


def test_units_on_another_sheet_are_mentioned(tmp_path):
    path = workbook(tmp_path, Notes=[["All in thousands"]], Data=ROWS)
    assert "'All in thousands', which is not applied" in read_surveys(path).notes[0]


def test_a_formula_is_read_by_its_stored_result(tmp_path):
    path = workbook(tmp_path, Data=[*ROWS[:2], (2000, "=490*2", 0.3)])
    with pytest.raises(InputError, match=r"row 3, column 'estimate'.*formula with no stored"):
        surveys(path)
    with zipfile.ZipFile(path) as archive:
        xml = archive.read("xl/worksheets/sheet1.xml")
    formula = xml[xml.index(b"<f>") : xml.index(b"</c>", xml.index(b"<f>"))]
    rewrite_sheet(path, formula, b"<f>490*2</f><v>980</v>")
    assert surveys(path) == EXPECTED


def test_a_sheet_that_understates_its_size_is_read_in_full(tmp_path):
    path = workbook(tmp_path, Data=ROWS)
    rewrite_sheet(path, b'ref="A1:C3"', b'ref="A1:C2"')
    assert surveys(path) == EXPECTED


def test_a_number_that_excel_made_a_date_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column 'cv'.*looks like a date"):
        surveys(workbook(tmp_path, Data=[ROWS[0], (1995, 1, datetime.date(2024, 5, 1))]))
