"""Counts of several things, and series of anything."""

import pandas as pd
import pytest

from scenarios.errors import InputError
from scenarios.readers import read_counts, read_series
from tests.support.tables import saved

FORMS = {
    "long": "Index,Year,IA.obs,CV.IA.obs\nA,1990,45,0.5\nA,1991,60,0.4\nB,1991,7,0.1\n",
    "long, year first": "Year,Series,Index,SE\n1990,A,45,22.5\n1991,A,60,24\n1991,B,7,0.7\n",
    "side by side": "Year,A,CV,B,CV\n1990,45,0.5,NA,NA\n1991,60,0.4,7,0.1\n",
    "CVs last": "Year,A,B,CV B,CV A\n1990,45,,,0.5\n1991,60,7,0.1,0.4\n",
    "stacked": "A\nYear,N,CV\n1990,45,0.5\n1991,60,0.4\n\nB\nYear,N,CV\n1991,7,0.1\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_two_indices_are_told_apart(tmp_path, text):
    found = read_counts(saved(tmp_path, text))
    assert list(zip(found.labels, found.years, found.values, strict=True)) == [
        ("A", 1990, 45),
        ("A", 1991, 60),
        ("B", 1991, 7),
    ]
    assert found.cvs == pytest.approx([0.5, 0.4, 0.1])
    assert "(2 series)" in found.read


def test_an_index_may_be_named_by_a_number_or_be_the_value(tmp_path):
    coded = read_counts(saved(tmp_path, FORMS["long"].replace("\nA", "\n1").replace("\nB", "\n2")))
    assert (coded.labels, coded.values.tolist()) == (("1", "1", "2"), [45, 60, 7])
    alone = read_counts(saved(tmp_path, "Year,Index\n1990,1.125\n1991,2\n"))
    assert (alone.labels, alone.values.tolist()) == (("", ""), [1.125, 2])


def test_sites_and_what_was_counted(tmp_path):
    text = "Colony,Year,Stage,Count\nSkomer,1990,pairs,5\n,1990,chicks,3\nBass,1990,Pairs,9\n"
    found = read_counts(saved(tmp_path, text))
    assert found.sites == ("Skomer", "Skomer", "Bass")
    assert found.labels == ("pairs", "chicks", "pairs")
    wide = read_counts(saved(tmp_path, "Site,Year,Pairs,Chicks,Rain\nBass,1990,9,4,80\n"))
    assert (wide.sites, wide.labels) == (("Bass", "Bass"), ("Pairs", "Chicks"))
    assert "'Rain' is not read" in wide.notes[0]
    across = read_counts(saved(tmp_path, "Site,1990,1991,1992\nSkomer,5,6,\nBass,9,8,7\n"))
    assert across.labels == ("Skomer", "Bass", "Skomer", "Bass", "Bass")


def test_two_species_are_not_mixed(tmp_path):
    path = saved(tmp_path, "Species,Year,N\nPuffin,1990,5\nShag,1991,3\n")
    with pytest.raises(InputError, match="'Species' holds 'Puffin' and 'Shag'"):
        read_counts(path)
    assert read_counts(path, rows="Shag").values.tolist() == [3]


def test_a_series_is_any_column_of_figures(tmp_path):
    path = saved(tmp_path, "Year,SOI,Take (%),Min,Max\n1991,-1.125,5,1,2\n1990,NA,0.5,3,4\n")
    with pytest.raises(InputError, match="'SOI', 'Take \\(%\\)', 'Min' and 'Max' could each"):
        read_series(path)
    anomaly = read_series(path, "soi")
    assert (anomaly.years.tolist(), anomaly.values.tolist()) == ([1991], [-1.125])
    assert read_series(path, "Take").values.tolist() == [0.005, 0.05]
    assert read_series(path, ["Min", "Max"]).values.tolist() == [7, 3]
    for source in ({1990: 5, 1991: 6}, pd.Series([5, 6], [1990, 1991])):
        assert read_series(source).years.tolist() == [1990, 1991]
