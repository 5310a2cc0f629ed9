"""Each way of writing down surveys gives the clean file's figures, or a refusal with the cause."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm, norm

from scenarios.errors import InputError
from scenarios.readers import read_catches, read_counts, read_series, read_surveys
from tests.support.tables import quick, saved

HEAD = "year,estimate,cv\n"
BODY = "1995,12500,0.25\n2000,980,0.3\n"
CLEAN = HEAD + BODY
SMALL = "1995,12.5,0.25\n2000,0.98,0.3\n"
EXPECTED = [(1995, 12500, 0.25), (2000, 980, 0.3)]


def check(found):
    figures = np.column_stack([found.years, found.values, found.cvs])
    assert figures.shape == (2, 3)
    assert figures == pytest.approx(np.array(EXPECTED), rel=1e-5)


def beside(heading, cells):
    """The estimates, with these cells in place of their CVs."""
    return f"Year,Estimate,{heading}\n" + "".join(
        f"{year},{size},{cells(size, cv)}\n" for year, size, cv in EXPECTED
    )


def limits(level, form="{:.3f},{:.3f}"):
    return lambda size, cv: form.format(*lognorm(sigma(cv), scale=size).interval(level))


def sigma(cv):
    return np.sqrt(np.log(1 + cv**2))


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
    "R write.table": '"year" "estimate" "cv"\n"1" 1995 12500 0.25\n"2" 2000 980 0.3\n',
    "R write.table, names and NA": (
        '"year" "ship" "estimate" "cv" "note"\n"7" 1995 "Petrel II" 12500 0.25 NA\n'
        '"8" 1997 NA NA NA "no survey"\n"12" 2000 "Fulmar" 980 0.3 NA\n'
    ),
    "R write.csv": '"","Year","N.obs","CV.obs"\n"1",1995,12500,0.25\n"2",2000,980,0.3\n',
    "R, years as row names": '"","Nhat","CV"\n"1995",12500,0.25\n"2000",980,0.3\n',
    "R, years as row names, no corner": '"Nhat" "CV"\n"1995" 12500 0.25\n"2000" 980 0.3\n',
    "R, percent in a name": "Year,Abundance.Estimate,CV.percent\n1995,12500,25\n2000,980,30\n",
    "pandas index": ",year,estimate,cv\n0,1995,12500,0.25\n1,2000,980,0.3\n",
    "the field's headings": "Survey year,Population size,CV(N)\n" + BODY,
    "camel case": "SurveyYear,AbundanceEstimate,CoefficientOfVariation\n" + BODY,
    "a hat": "Yr,N\u0302,CV(N\u0302)\n" + BODY,
    "best": "Year,Best estimate¹,CV*\n" + BODY,
    "population": "Year,Population,CV\n" + BODY,
    "number": "Year,Number of whales,CV\n" + BODY,
    "another language": "Jahr,Bestand,CV\n" + BODY,
    "commented headings": "# year, of the survey\n# " + CLEAN,
    "units for the year too": HEAD + "(year),(whales),(fraction)\n" + BODY,
    "headings of two rows": "Survey,Abundance,\nyear,estimate,CV\n" + BODY,
    "merged above": ",Abundance,\nYear,N,CV\n" + BODY,
    "merged below": "Year,Minke whales,\n,Estimate,CV\n" + BODY,
    "details above": "Species,Minke\nYear,2020\nArea,West\n\n" + CLEAN,
    "footnotes": CLEAN + "* Revised in 2004, 2005\na From 12 ships, 3 planes\nPage 1 of 1\n",
    "mean below": CLEAN + "Mean,6740,0.275\n",
    "dates": "Date,N,CV\n1995-07-01,12500,0.25\n15/06/2000,980,0.3\n",
    "season beside year": "Year,Season,N,CV\n1995,summer,12500,0.25\n2000,winter,980,0.3\n",
    "one area": "Area,Year,N,CV\nWest,1995,12500,0.25\n,2000,980,0.3\n",
    "effort": "Year,Effort (km),Sightings,N,CV\n1995,800,61,12500,0.25\n2000,700,5,980,0.3\n",
    "with catches": "year,catch,estimate,cv\n1994,5,,\n1995,6,12500,0.25\n2000,NA,980,0.3\n",
    "side by side": "year,catch,,year,N,cv\n1994,5,,1995,12500,0.25\n1995,6,,2000,980,0.3\n1996,1",
    "lower, beside catches": (
        "year,catch\n1993,5,,year,N,cv\n1994,5,,1995,12500,0.25\n1995,6,,2000,980,0.3"
    ),
    "below catches": "Catches\nyear,catch\n1994,5\n1995,6\n\nSurveys\n" + CLEAN,
    "years across": "Minke\nYear,1995,2000\nEstimate,12500,980\nCV,0.25,0.3\n",
    "years across, by R": '"","X1995","X1997","X2000"\n"N",12500,NA,980\n"CV",0.25,NA,0.3\n',
    "SE": beside("Std. Error", lambda size, cv: size * cv),
    "SE in per cent": beside("SE (%)", lambda size, cv: 100 * cv),
    "variance": beside("Var(N)", lambda size, cv: (size * cv) ** 2),
    "log SE": beside("SE(log N)", lambda size, cv: sigma(cv)),
    "log variance": beside("var.log", lambda size, cv: sigma(cv) ** 2),
    "SE and CV": beside("SE,CV", lambda size, cv: f"{size * cv},{cv}"),
    "CV and limits": beside("CV,LCL,UCL", lambda size, cv: f"{cv},{limits(0.95)(size, cv)}"),
    "CV or SE": "year,N,CV,SE\n1995,12500,0.25,\n2000,980,,294\n",
    "CV in brackets": "Year,Estimate (CV)\n1995,12500 (0.25)\n2000,980 (0.3)\n",
    "plus or minus": "Year,N ± SE\n1995,12500 ± 3125\n2000,980 ± 294\n",
    "per cent in the title": f"CVs are in per cent\n{HEAD}1995,12500,25\n2000,980,30\n",
    "Distance": "Label,Year,Estimate,se,cv\nTotal,1995,12500,3125,.25\nTotal,2000,980,294,.3\n",
    "rounded": "To the nearest thousand\n" + CLEAN,
}
NOTED = {
    "thousands in the heading": ("year,estimate (thousands),cv\n" + SMALL, "thousands"),
    "'000": ("year,N ('000s),cv\n" + SMALL, "thousands"),
    "times 1000": ("year,Abundance x1000,cv\n" + SMALL, "thousands"),
    "ten cubed": ("year,Abundance (×10³),cv\n" + SMALL, "thousands"),
    "underscored": ("year,abundance_thousands,cv\n" + SMALL, "thousands"),
    "row of thousands": (HEAD + ",thousands,\n" + SMALL, "thousands"),
    "row of 1000s": (HEAD + ",1000s,\n" + SMALL, "thousands"),
    "title of thousands": ("Abundance in thousands of whales\n" + HEAD + SMALL, "thousands"),
    "title with a comma": ("Minke whales, thousands\n\n" + HEAD + SMALL, "thousands"),
    "footnote of thousands": (HEAD + SMALL + "Note: figures are in 1000s.\n", "thousands"),
    "column of units": ("year,N,cv,unit\n" + SMALL.replace("\n", ",thousands\n"), "thousands"),
    "hundreds": ("year,N (x100),cv\n1995,125,0.25\n2000,9.8,0.3\n", "hundreds"),
    "tens of thousands": (f"In tens of thousands\n{HEAD}1995,1.25,.25\n2000,.098,.3", "10,000s"),
    "millions": ("year,N (millions),cv\n1995,0.0125,0.25\n2000,0.00098,0.3\n", "millions"),
    "three decimals": ("year,N (000s),cv\n1995,12.500,0.25\n2000,0.980,0.3\n", "thousands"),
    "SE in thousands too": ("year,N (000s),SE\n1995,12.5,3.125\n2000,0.98,0.294\n", "thousands"),
    "SE in full": ("year,N (000s),SE\n1995,12.5,3125\n2000,0.98,294\n", "thousands"),
    "not a scale": ("Thousand Islands survey\n" + CLEAN, "read as it stands"),
    "CV as 25": (HEAD + "1995,12500,25\n2000,980,30\n", "read as per cent"),
    "fractions under %": ("year,estimate,CV %\n" + BODY, "read as fractions"),
    "seasons": ("Season,N,CV\n1995/96,12500,0.25\n2000-01,980,0.3\n", "'1995/96' is 1995"),
    "footnote marks": (HEAD + "1995a,12500*,0.25\n2000,980²,0.3\n", "footnote"),
    "95% limits": (beside("Lower 95%,Upper 95%", limits(0.95)), "lognormal 95%"),
    "90% limits": (beside("Lower 90% CL,Upper 90% CL", limits(0.9)), "lognormal 90%"),
    "R's limits": (beside("L90,U90", limits(0.9)), "lognormal 90%"),
    "quantiles": (beside("2.5%,97.5%", limits(0.95)), "lognormal 95%"),
    "5% and 95%": (beside("5%,95%", limits(0.9)), "lognormal 90%"),
    "level in the title": ("With 80% confidence limits\n" + beside("LCL,UCL", limits(0.8)), "80%"),
    "no level": (beside("lcl,ucl", limits(0.95)), "If they are not 95%"),
    "merged limits": (beside("90% CI,\n,,Lower,Upper", limits(0.9)), "90%"),
    "merged interval": (beside("95% CI,", limits(0.95)), "95%"),
    "one cell": (beside("95% CI", limits(0.95, "({:.3f}–{:.3f})")), "95%"),
    "symmetric limits": (
        beside(
            "Lower,Upper", lambda n, cv: "{:.2f},{:.2f}".format(*norm(n, n * cv).interval(0.95))
        ),
        "symmetric",
    ),
    "margin": (beside("95% CI", lambda n, cv: f"±{1.959964 * n * cv:.2f}"), "symmetric"),
    "SE that disagrees": (beside("CV,SE", lambda size, cv: f"{cv},{size}"), "but 1 by 'SE'"),
    "second CV": (beside("CV,CV additional", lambda size, cv: f"{cv},0.1"), "not 'CV additional'"),
    "second estimate": (
        "year,estimate,cv,corrected estimate\n1995,12500,0.25,1\n2000,980,0.3,1\n",
        "'corrected estimate' is not read",
    ),
    "areas and their total": (
        "year,West,CV,East,CV,Total,CV\n1995,12000,0.4,500,0.5,12500,0.25\n2000,900,1,80,1,980,0.3",
        "'West' and 'East' are not read",
    ),
    "headings again": (CLEAN.replace("2000", HEAD + "2000"), "more of one table"),
    "heading of a section": (CLEAN.replace("2000", "New ship\n2000"), "'New ship'"),
    "unknown heading": ("Year,Minke,CV\n" + BODY, "'Minke' is taken to be"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_a_form_gives_the_clean_result_with_nothing_to_note(tmp_path, text):
    found = read_surveys(saved(tmp_path, text))
    check(found)
    assert found.notes == ()


@pytest.mark.parametrize(("text", "note"), NOTED.values(), ids=NOTED)
def test_what_is_interpreted_gives_the_clean_result_and_a_note(tmp_path, text, note):
    found = read_surveys(saved(tmp_path, text))
    check(found)
    assert note in " ".join(found.notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"])
def test_an_encoding_gives_the_clean_result(tmp_path, encoding):
    text = "Relevés aériens\n" + CLEAN.replace("12500", "12\u00a0500")
    check(read_surveys(saved(tmp_path, text.replace("\n", "\r\n"), encoding)))


EAST = "1997,2100,0.4\n2003,2400,0.5\n"
DOUBTS = {
    "stacked": (
        f"East stock\n{HEAD}{EAST}\nWest stock\n{CLEAN}",
        "row 7: a second table, 'West stock'",
        {"rows": "west"},
    ),
    "stacked, in later years": (
        f"Minke\n{CLEAN}\nFin\n{HEAD}2010,5,0.1\n",
        "a second table, 'Fin'",
        {"rows": "Minke"},
    ),
    "stacked, no titles": (CLEAN + "\n" + HEAD + EAST, "second table.*6-7", {"rows": "2-3"}),
    "stacked, other order": (CLEAN + "N,year,cv\n1,1997,0.2\n", "second table", {"rows": "2-3"}),
    "sections": (f"{HEAD}West\n{BODY}East\n{EAST}", "second table, 'East'", {"rows": "West"}),
    "commented sections": (f"{HEAD}# West\n{BODY}# East\n{EAST}", "'# East'", {"rows": "West"}),
    "long": (
        "Stock,year,N,cv\nW,1995,12500,0.25\nE,1997,5,0.1\nw,2000,980,0.3\n",
        "several stocks.*'Stock' holds 'W', 'E'",
        {"rows": "Stock=W"},
    ),
    "long, numbered": (
        "Area,year,N,cv\n1,1995,12500,0.25\n2,1997,5,0.1\n1,2000,980,0.3\n",
        "several stocks",
        {"rows": "1"},
    ),
    "long, unknown heading": (
        "Gebiet,year,N,cv\nWest,1995,12500,0.25\nEast,1997,5,0.1\nWest,2000,980,0.3\n",
        "several stocks",
        {"rows": "West"},
    ),
    "two methods": (
        "year,N,cv,platform\n1995,12500,0.25,ship\n1995,5,0.1,air\n2000,980,0.3,ship\n",
        "1995 is given twice.*'platform' holds 'ship' and 'air'",
        {"rows": "ship"},
    ),
    "side by side": (
        "year,East N,East CV,West N,West CV\n1995,5,0.1,12500,0.25\n2000,6,0.1,980,0.3\n",
        "'East N' and 'West N' could each",
        {"column": "West"},
    ),
    "side by side, CVs last": (
        "year,West,East,CV West,CV East\n1995,12500,5,0.25,0.1\n2000,980,6,0.3,0.1\n",
        "'West' and 'East' could each",
        {"column": "West"},
    ),
    "side by side, merged": (
        ",East,,West,\nyear,N,CV,N,CV\n1995,5,0.1,12500,0.25\n2000,,,980,0.3\n",
        "'East N' and 'West N'",
        {"column": "West"},
    ),
    "side by side, own years": (
        "East,,,,West\nyear,N,CV,,year,N,CV\n1997,5,0.1,,1995,12500,0.25\n,,,,2000,980,0.3\n",
        "second table, 'West'",
        {"rows": "West"},
    ),
    "one heading twice": (
        "year,N,CV,N,CV\n1995,5,0.1,12500,0.25\n2000,6,0.1,980,0.3\n",
        r"'N' \(column B\) and 'N' \(column D\)",
        {"column": "column D"},
    ),
    "two CVs": (beside("CV,cv", lambda n, cv: f"{cv},1"), "each give", {"cv_column": "column C"}),
    "an index": ("year,Relative abundance,cv\n" + BODY, "relative index", {"column": "abundance"}),
    "two years": (
        "Start year,End year,N,CV\n1994,1995,12500,0.25\n1999,2000,980,0.3\n",
        "could each be the year",
        {"year_column": "End year"},
    ),
    "years last": (
        "N,CV,Vuosi\n12500,0.25,1995\n980,0.3,2000\n",
        "no column 'year' among 'N', 'CV' and 'Vuosi'",
        {"year_column": "Vuosi"},
    ),
}


@pytest.mark.parametrize(("text", "message", "choice"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_refused_until_the_user_settles_it(tmp_path, text, message, choice):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_surveys(saved(tmp_path, text))
    check(read_surveys(saved(tmp_path, text), **choice))


REFUSALS = [
    (CLEAN + "2005,12500,30\n", r"row 4, column 'cv': a CV of 30 .* 0\.3 for 30%"),
    (CLEAN + "\n1995,1,0.1\n", "row 5: 1995 is given twice, here and in row 2"),
    (HEAD + "1995,-3,0.2\n", "row 2, column 'estimate': -3 is below"),
    (HEAD + "1995.5,3,0.2\n", "row 2: '1995.5' is not a year"),
    (HEAD + "1995-1999,3,0.2\n", "row 2.*spans several years"),
    (CLEAN + "199O,3,0.2\n", "row 4.*not a number"),
    (CLEAN + ",3,0.2\n", "row 4.*no year"),
    (HEAD + "1995,,0.2\n", "row 2, column 'estimate': there is a CV but no estimate"),
    (HEAD + "1995,c. 1200,0.2\n", "row 2, column 'estimate': 'c. 1200' is not a number"),
    (HEAD + "1995,about 1200,0.2\n", "row 2, column 'estimate': 'about 1200' is not a number"),
    (HEAD + "1995,#DIV/0!,0.2\n", "row 2.*showed an error"),
    (CLEAN + "#REF!,#REF!,#REF!\n", "row 4.*showed an error"),
    (CLEAN + "circa 2005,about 900,low\n", "row 4.*not a number"),
    (HEAD + "1995,3,02-May\n", "row 2.*looks like a date"),
    (HEAD + "1995,12.500,0.25\n2000,9.800,0.3\n", "row 2.*'12.500' could be 12500 or 12.5"),
    ("year,cv,estimate,note\n1995,0.2,12,500\n2000,0.3,980\n", "row 2: '12,500' could be one"),
    (HEAD + "1995,12,500,0.2\n", "row 2: there are 4 cells under 3 headings"),
    (HEAD + "1995,12,500,0.2\n2000,9,800,0.3\n", "row 2: there are 4 cells under 3 headings"),
    ("year,estimate,cv,note\n1995,12,500,0.2,fog\n", "row 2: there are 5 cells"),
    ("year catch estimate cv\n1995 5 900 0.2\n2000   980 0.3\n", "row 3: there are 3 cells"),
    ('year,estimate,cv,note\n1995,1,0.2,"fog\n2000,2,0.3,\n', "row 2: .*quotation mark"),
    ("x,year,estimate,cv\nMean,1997,500,0.2\n", "row 2: .*note or a total"),
    ("year,log(N),cv\n1995,9.4,0.2\n", "row 1.*logarithms"),
    ("year,N,SE\n" + BODY, "row 2, column 'SE'.*too small.*'log SE'"),
    ("year,N,lower,upper\n1995,500,600,900\n", "row 2.*not between its limits"),
    ("year,N,lower,upper\n1995,500,400%,900%\n", "row 2.*not a percentage"),
    ("year,N,lower\n1995,500,400\n", "only 'lower'"),
    ("year,N,95% CI\n1995,500,40\n", "row 2.*not an interval"),
    ("In thousands\nyear,catch,N,cv\n1995,1,12,0.2\n", "catches or of the estimates"),
    ("year,catch\n1995,1\n", "no column holds the surveys.*'year' and 'catch'"),
    ("1995,1,0.2\n2000,2,0.3\n", "no headings"),
    ("", "nothing in it"),
    (b"\xd0\xcf\x11\xe0 old", "damaged"),
    (b"PK\x03\x04 cut short", "damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS)
def test_a_faulty_table_is_refused_with_file_row_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_surveys(saved(tmp_path, content))


def test_a_choice_that_matches_nothing_is_refused(tmp_path):
    path = saved(tmp_path, DOUBTS["long"][0])
    for choice, message in [
        ({"rows": "North"}, "no rows are marked 'North'. There are 'W'"),
        ({"column": "Nhat"}, "no column 'Nhat' among"),
        ({"sheet": "One"}, "text file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_surveys(path, **choice)


def test_entries_keep_their_rows(tmp_path):
    found = read_surveys(saved(tmp_path, "sep=,\nTitle\n\n" + FORMS["row order"]))
    assert [place.split("data.csv, ")[1] for place in found.places] == ["row 6", "row 5"]
    assert np.isnan(found.multipliers).all()


def test_python_objects_get_the_same_reading_and_checks():
    data = {"Year": [1995, 2000], "estimate": [12500, "980"], "cv": [0.25, 0.3]}
    frame = pd.DataFrame(data)
    indexed = frame.set_index("Year")
    for source in (data, frame, indexed, indexed.rename_axis(None), frame.to_dict("records")):
        check(read_surveys(source))
    assert len(read_surveys(frame[:0]).years) == 0
    with pytest.raises(InputError, match="surveys, row 2, column 'estimate'"):
        read_surveys(data | {"estimate": [5, np.nan]})
    with pytest.raises(InputError, match="equally long"):
        read_surveys(data | {"cv": [0.2]})


def result_or_refusal(path):
    for read in (read_surveys, read_catches, read_counts, read_series):
        with suppress(InputError):
            found = read(path)
            assert np.isfinite(found.values).all() and len(found.years) == len(found.places)


PIECES = [*',,,;\t"\n\n\n -#%=01a', "0.5", "1,234", "1995", "1e999", "Total", "sep=", "catch", HEAD]
TEXTS = ["", *FORMS.values(), *(case[0] for case in [*NOTED.values(), *DOUBTS.values()])]


@quick
@given(st.binary(max_size=80) | st.text(max_size=80))
def test_any_file_gives_a_result_or_a_refusal(tmp_path, content):
    result_or_refusal(saved(tmp_path, content))


@quick
@given(st.sampled_from(TEXTS), st.data())
def test_any_damage_to_a_table_gives_a_result_or_a_refusal(tmp_path, text, data):
    for piece in data.draw(st.lists(st.sampled_from(PIECES), max_size=6)):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + piece + text[at + data.draw(st.integers(0, 3)) :]
    result_or_refusal(saved(tmp_path, text))
