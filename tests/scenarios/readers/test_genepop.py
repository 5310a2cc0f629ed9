"""Genepop files as people save them, and our own exports read by other libraries."""

import io
import re

import numpy as np
import pytest

from abm.genetics.statistics import fst
from scenarios.errors import InputError
from scenarios.readers.genepop import read_genepop
from scenarios.results.genotype_files import genepop_text, structure_text
from tests.support.genotypes import GENEPOP, GENOTYPES, SITES, fst_by_other_libraries, ragged

THREE_DIGITS = re.sub(r"(\d\d)(\d\d)", r"0\g<1>0\2", GENEPOP)


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "own.gen").write_bytes(text.encode(encoding))
        return read_genepop(tmp_path / "own.gen")

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        GENEPOP,
        THREE_DIGITS,
        GENEPOP.replace("L1\nL2\nL3", "L1, L2,L3").replace("Pop", "POP"),
        GENEPOP.replace("\n", "\t\t\r\n\r\n").replace(" 0", "\t0"),
        GENEPOP.replace("Pop", "pop north") + "\n\n",
        GENEPOP.replace(" 0101\n", "\n   0101\n"),
        "\n" + GENEPOP.partition("\n")[2],
        re.sub(r"(\w+) ,", r'"\1 ,"', GENEPOP).replace(" 0", ";0"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ordinary_files_read_alike(read, text, encoding):
    found = read(text, encoding)
    assert (found.loci, found.names[-1], found.notes) == (("L1", "L2", "L3"), "far5", ())
    assert (found.genotypes == GENOTYPES).all()
    assert (found.populations == SITES).all()
    assert found.frequencies()[1][1] == {1: 0.1, 2: 0.3, 3: 0.6}


def test_what_is_passed_over_is_said(read):
    found = read(
        "Title\nA\nmt\nB\nnone\nPop\na , 0102 01 098102 0\nb , 0100 02 098098 0\n"
        "Pop\nc , 0202 01 000000 0\n"
    )
    assert found.loci == ("A", "B")
    assert found.frequencies() == [
        [{1: 0.5, 2: 0.5}, {98: 0.75, 102: 0.25}],
        [{2: 1}, {98: 0.75, 102: 0.25}],
    ]
    said = ["one allele were", "locus mt", "population 2 was not typed at B", "locus none"]
    assert all(words in note for words, note in zip(said, found.notes, strict=True))
    assert read("Title\nA\nPop\na , 98102\nb , 102102").genotypes[0].tolist() == [[98, 102]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GENEPOP.replace("Pop\n", ""), "no line says 'Pop'"),
        (GENEPOP.partition("\n")[2], "line 5: 'near1' has 3 genotypes, but 2 loci .* title"),
        (GENEPOP.replace("0103 0102", "0103"), "line 7: 'near2' has 2 genotypes"),
        (GENEPOP.replace("near2 ,", "near2"), "line 7: a comma must follow"),
        (GENEPOP.replace("0203", "NA"), "line 13: 'NA' is not a genotype"),
        (GENEPOP.replace("0203", "002003"), "line 13: '002003' has 6 digits"),
        (GENEPOP.replace(" 0", " "), "'101' seems to stand for '0101'"),
        (THREE_DIGITS.replace(" 00", " "), "'1001' seems to stand for '001001'"),
        (GENEPOP.replace("L3", "L1"), "two loci are named 'L1'"),
        (GENEPOP + "Pop\n", "line 17: this population has no animals"),
    ],
)
def test_a_faulty_file_is_refused_at_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.slow  # scikit-allel takes seconds to import
@pytest.mark.parametrize("spacing", [1, 100_000])
def test_other_libraries_get_the_same_fst_from_the_exports(read, spacing):
    genotypes, sites = ragged(3, missing=0)
    genotypes[::7, 2] = -1
    genotypes, sites = spacing * genotypes[::-1], np.array([0, 1, 3])[sites[::-1]]
    names, ours = ["North, Île 1", "Pop", "empty", "far"], fst(genotypes, sites)
    text = genepop_text(genotypes, sites, names, "Two\nlines")
    assert fst_by_other_libraries(text) == pytest.approx(ours, abs=1e-12)
    again = read(text)
    assert fst(again.genotypes, again.populations) == pytest.approx(ours)
    table = io.StringIO(structure_text(genotypes, sites, names))
    rows = np.loadtxt(table, dtype=np.int32, skiprows=1, usecols=range(1, 8)).reshape(-1, 2, 7)
    assert fst(rows[:, :, 1:].transpose(0, 2, 1), rows[:, 0, 0]) == pytest.approx(ours)
    assert set(rows[:, 0, 0]) == {1, 2, 4}


def test_more_alleles_than_three_digits_hold_are_refused():
    genotypes, sites = np.arange(1000).reshape(-1, 1, 2), np.zeros(500)
    with pytest.raises(InputError, match="1,000 alleles"):
        genepop_text(genotypes, sites, ["home"])
    assert structure_text(genotypes, sites, ["home"]).endswith("home_500 1 1000\n")
