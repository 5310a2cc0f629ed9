"""However a catch history is laid out, each animal is counted once."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.readers import read_catches
from tests.support.tables import quick, saved

CLEAN = "year,catch\n1990,30\n1991,50\n1992,0\n"


def table(headings, *rows):
    return "\n".join([f"Year,{headings}", *(f"{1990 + i},{row}" for i, row in enumerate(rows))])


def long(heading, first, second):
    rows = [(first, 10), (second, 20)], [(first, 45), (second, 5)], [(first, 0)]
    lines = (f"{1990 + i},{name},{n}" for i, year in enumerate(rows) for name, n in year)
    return "\n".join([f"Year,{heading},Catch", *lines])


PARTS = "10,20", "45,5", "0,0"
SUMMED = "10,20,30", "45,5,50", "0,0,0"
# Each has the words of its note, if it needs one.
FORMS = {
    "whales taken": (table("Whales taken", 30, 50, 0), ""),
    "harvest": (table("Total harvest (animals)", 30, 50, 0), ""),
    "estimated": (table("Estimated catch", 30, 50, 0), ""),
    "species": (table("Minke", 30, 50, 0), "'Minke' is taken to be the whole catch"),
    "sexes": (table("Males,Females", *PARTS), ""),
    "sexes, short": (table("M,F,Unknown", "10,20,", "40,5,5", "0,-,0"), ""),
    "sexes and total": (table("Male,Female,Total", *SUMMED), ""),
    "sexes and catch": (table("catch_male,catch_female,catch", *SUMMED), ""),
    "some not sexed": (table("Male,Female,Total", "9,20,30", "45,5,50", "0,0,0"), "not read"),
    "merged": (table("Catch,,\n,Male,Female,Total", *SUMMED), ""),
    "merged above": (",Catch,,\n" + table("Male,Female,Total", *SUMMED), ""),
    "merged, no total": (table("Catch,\n,Male,Female", *PARTS), ""),
    "hunts": (table("Commercial catch,Aboriginal catch", *PARTS), ""),
    "bycatch": (table("Catch,By-catch", *PARTS), "'By-catch' is added"),
    "struck and lost": (table("Landed,Struck and lost", *PARTS), "'Struck and lost' is added"),
    "struck": (table("Landed,Lost,Struck", *SUMMED), ""),
    "bycatch and total": (table("Catch,Bycatch,Total removals", *SUMMED), ""),
    "bycatch beside a total": (
        table("Male,Female,Total,Bycatch", "4,6,10,20", "40,5,45,5", "0,0,0,0"),
        "'Bycatch' is added",
    ),
    "bycatch within": (table("Catch,of which bycatch", "30,2", "50,1", "0,0"), "not read"),
    "bycatch included": (table("Catch (incl. bycatch),Bycatch", "30,2", "50,1", "0,0"), "not read"),
    "bycatch excluded": (table("Catch (excl. bycatch),Bycatch", *PARTS), "is added"),
    "bycatch unknown": (table("Catch,Bycatch", "30,NA", "45,5", "0,0"), "adds nothing"),
    "catch unknown": (table("Catch,Bycatch", ",30", "45,5", "0,0"), "adds nothing"),
    "bycatch in words": (table("Catch,Bycatch", "30,some", "50,", "0,"), "'Bycatch' is not read"),
    "rate of loss": (table("Catch,Loss rate", "30,0.1", "50,0.1", "0,0"), "'Loss rate' is not"),
    "areas and total": (table("West,East,Total", *SUMMED), "sums 'West' and 'East'"),
    "something else": (table("Catch,Norway", "30,1", "50,2", "0,3"), "'Norway' is not read"),
    "no heading": (table("Catch,", "30,1", "50,2", "0,3"), "'column C' is not read"),
    "quota and effort": (table("Catch limit,Catch,Boats", "90,30,1", "90,50,2", "0,0,0"), ""),
    "share of females": (table("Catch,% female", "30,40", "50,45", "0,"), ""),
    "long by sex": (long("Sex", "M", "F"), "summed over 'Sex'"),
    "long by cause": (long("Type", "Commercial", "Bycatch"), "summed over 'Type'"),
    "long, year merged": (long("Sex", "M", "F").replace("1990,F", ",F"), "summed over"),
    "long with totals": (long("Sex", "M", "F") + "\n1990,Total,30\n1991,Total,50", "the totals"),
    "total": (CLEAN + "TOTAL 1990-92,80\n", ""),
    "total on top": (CLEAN.replace("1990", "All years,80\n1990"), ""),
    "total with no label": (CLEAN + "\n,80\n", ""),
    "subtotals": (CLEAN.replace("1992", "Subtotal,80\n1992") + "Total,80\n", ""),
    "wrong total": (CLEAN + "Total,95\n", "given as '95'"),
    "row of no year": (CLEAN + "Unknown,7\n", "'Unknown, 7' has no year"),
    "to come": (CLEAN + "1993,\n1994,NA\n", ""),
    "thousands": (table("Catch ('000)", 0.03, 0.05, 0), "thousands"),
    "surveys in thousands": (
        "Abundance in thousands\n" + table("Catch,N,CV", "30,1.2,0.2", "50,,", "0,,"),
        "",
    ),
    "seasons": ("Season,Catch\n1990/91,30\n1991/1992,50\n1992/3,0\n", "year in which they start"),
    "eras": (CLEAN.replace("1992", "Moratorium\n1992"), "'Moratorium'"),
    "in two columns": ("Year,Catch,Year,Catch\n1990,30,1992,0\n1991,50,,\n", "more of one table"),
    "years across": ("Year,1990,1991,1992,Total\nMales,10,45,0,55\nFemales,20,5,0,25\n", ""),
    "years across, no heading": (",1990,1991,1992\nCatch,30,50,0\n", ""),
    "R, years as row names": ('"catch"\n"1990" 30\n"1991" 50\n"1992" 0\n', ""),
    "R's tapply": ('"","x"\n"1990",30\n"1991",50\n"1992",0\n', "whole catch"),
    "bycatch below": (CLEAN + "\nyear,Nets\n1990,4\n1991,4\n", "table of 'Nets' is not read"),
}


def check(found):
    assert (found.years.tolist(), found.values.tolist()) == ([1990, 1991, 1992], [30, 50, 0])


@pytest.mark.parametrize(("text", "note"), FORMS.values(), ids=FORMS)
def test_a_form_gives_the_clean_result(tmp_path, text, note):
    found = read_catches(saved(tmp_path, text))
    check(found)
    assert note in " ".join(found.notes) if note else found.notes == ()


DOUBTS = {
    "areas": (table("West,East", *PARTS), "'West' and 'East'", {"column": ["West", "East"]}),
    "versions": (
        table("Reported catch,Corrected catch", "3,30", "5,50", "0,0"),
        "could each",
        {"column": "corrected"},
    ),
    "areas by sex": (
        table("West,,East,\n,Male,Female,Male,Female", "10,20,1,1", "45,5,1,1", "0,0,1,1"),
        "could each",
        {"column": "West"},
    ),
    "long by area": (long("Area", "W", "E"), "several stocks", {"rows": ["W", "E"]}),
    "long by version": (
        "Year,Type,Catch\n1990,low,3\n1990,best,30\n1991,best,50\n1992,best,0\n",
        "given twice.*'Type' holds 'low' and 'best'",
        {"rows": "best"},
    ),
    "bycatch below": (
        "Hunt\n" + table("Catch", 10, 45, 0) + "\n\nNets\n" + table("Bycatch", 20, 5),
        "second table, 'Nets'",
        {"rows": ["Hunt", "Nets"]},
    ),
    "areas across": (
        "Area,1990,1991,1992\nWest,30,50,0\nEast,1,1,1\n",
        "'West' and 'East'",
        {"column": "West"},
    ),
    "weight in the title": ("Landings in tonnes\n" + CLEAN, "weights", {"column": "catch"}),
    "weight": (table("Catch (tonnes)", 30, 50, 0), "no column holds", {"column": "Catch"}),
}


@pytest.mark.parametrize(("text", "message", "choice"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_refused_until_the_user_settles_it(tmp_path, text, message, choice):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_catches(saved(tmp_path, text))
    check(read_catches(saved(tmp_path, text), **choice))


def test_a_named_column_is_read_alone_and_the_rest_are_listed(tmp_path):
    found = read_catches(saved(tmp_path, table("Catch,Bycatch", *PARTS)), "Catch")
    assert (found.values.tolist(), found.notes) == ([10, 45, 0], ())
    assert found.read.endswith("3 years from 1990 to 1992, total 55. Not read: 'Bycatch'.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("50", ""), "row 3, column 'catch': the cell is empty"),
        (CLEAN.replace("50", "NA"), "row 3, column 'catch': 'NA' is not a number"),
        (CLEAN.replace("50", "unknown"), "row 3, column 'catch': 'unknown' is not a number"),
        (CLEAN + ",12\n", "row 5: there are figures but no year"),
        (CLEAN + "1991,50\n", "row 5: 1991 is given twice"),
        (CLEAN.replace("1990", "pre-1990"), "row 2.*not a number"),
        ("year,estimate,cv\n1995,12500,0.25\n", "no column holds the catches"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_catches(saved(tmp_path, text))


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
def test_three_digits_after_a_mark_are_read_only_on_evidence(tmp_path, text, catch):
    if catch is None:
        with pytest.raises(InputError, match=r"row 2.*could be 1234 or 1\.234"):
            read_catches(saved(tmp_path, text))
    else:
        assert read_catches(saved(tmp_path, text)).values[0] == catch


@quick
@given(
    st.lists(st.integers(0, 10**7), min_size=1, max_size=4),
    st.sampled_from([(",", ".", ","), ("\t", ".", ","), (";", ",", "."), (";", ",", " ")]),
    st.integers(0, 4),
    st.booleans(),
)
def test_numbers_in_a_regional_format_are_never_misread(
    tmp_path, numbers, region, decimals, grouped
):
    delimiter, mark, gap = region
    values = [number / 10**decimals for number in numbers]
    local = str.maketrans({".": mark, ",": gap if grouped else ""})
    cells = [f"{value:,.{decimals}f}".translate(local) for value in values]
    lines = [f'{1990 + index}{delimiter}"{cell}"' for index, cell in enumerate(cells)]
    try:
        table = read_catches(saved(tmp_path, "\n".join([f"year{delimiter}catch", *lines])))
    except InputError as error:
        assert decimals == 3 and "could be" in str(error)
    else:
        assert table.values.tolist() == values
