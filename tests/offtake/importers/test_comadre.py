"""COMADRE's two layouts, as invented databases written here in R's serialisation format."""

import gzip
import lzma
import re
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import offtake
from scenarios.readers.comadre import read_database
from tests.support.matrices import assert_parts

U = np.array([[0, 0], [0.4, 0.8]])
F = np.array([[0, 0.7], [0, 0]])
C = np.array([[0, 0], [0, 0.1]])
NA = np.full((2, 2), np.nan)
GAP = np.array([[0, 0], [np.nan, 0]])
# The species, the years in a step, and A, U, F and C.
ROWS = [
    ("Avis una", 1, (U + F + C, U, F, C)),
    ("Avis altera", 1, (U + F, U, F, 0 * C)),
    ("Avis altera subsp. minor", 0.25, (U + 2 * F, U, 2 * F, GAP)),
    ("Avis altera", 1, (U + 3 * F, U, 3 * F, 0 * C)),
    ("Spongia indivisa", 1, (U + F, NA, NA, NA)),
    ("Mus ignotus", np.nan, (U + F, U, F, 0 * C)),
    ("Mus mancus", np.nan, (U + F + GAP, U + GAP, F, 0 * C)),
    ("Mus falsus", np.nan, (U + F, U, 2 * F, 0 * C)),
]


def integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    return integers(9 | 8 << 12, len(text.encode())) + text.encode()


def pairs(items):
    cells = (integers(2 | 1 << 10, 1) + string(name) + value for name, value in items.items())
    return b"".join(cells) + integers(254)


def vector(kind, items, **attributes):
    start = integers(kind | bool(attributes) << 9, len(items))
    return start + b"".join(items) + (pairs(attributes) if attributes else b"")


def texts(*items):
    return vector(16, [string(item) for item in items])


def numbers(values):
    return vector(14, [struct.pack(">d", x) for x in np.ravel(values, order="F")])


def listed(**items):
    return vector(19, list(items.values()), names=texts(*items))


def s4(**slots):
    return integers(25 | 1 << 9) + pairs(slots)


def database(version, **columns):
    species, steps, matrices = zip(*ROWS, strict=True)
    parts = [{f"mat{c}": numbers(x) for c, x in zip("AUFC", m, strict=True)} for m in matrices]
    classes = listed(MatrixClassAuthor=texts("young", "âgé"))
    columns |= {
        "Authors": vector(13, [integers(2)] * len(ROWS), levels=texts("Else", "Núñez; Lee")),
        "YearPublication": numbers([2004] * len(ROWS)),
        "DOI.ISBN": texts(*["10.0/x"] * len(ROWS)),
    }
    if version == 2:
        columns["SpeciesAccepted"] = texts(*(name.replace(" ", "_") for name in species))
        columns["AnnualPeriodicity"] = texts(*(f"{1 / s:g}".replace("nan", "NA") for s in steps))
        return listed(
            metadata=listed(**columns),
            matrixClass=vector(19, [classes] * len(ROWS)),
            mat=vector(19, [listed(**part) for part in parts]),
            version=listed(Version=texts("2.0")),
        )
    columns |= {"SpeciesAccepted": texts(*species), "ProjectionInterval": numbers(steps)}
    mat = vector(19, [s4(**part, matrixClass=classes) for part in parts])
    return s4(data=listed(mat=mat, **columns), version=listed(Version=texts("3.0")))


START = b"X\n" + integers(2, 0x30500, 0x20300)


def workspace(**objects):
    return b"RDX2\n" + START + pairs(objects)


@pytest.fixture(params=[2, 3])
def search(request, command):
    Path("db.RData").write_bytes(gzip.compress(workspace(comadre=database(request.param))))
    return lambda species, *more, **typed: command(
        "--comadre", "db.RData", "--species", species, *more, **typed
    )


def test_a_species_only_matrix_is_taken_with_its_citation(search):
    assert search("avis_una").exit_code == 0
    scenario = offtake.load("my.toml")
    assert (scenario.title, scenario.document.stages) == ("Avis una", ["young", "âgé"])
    assert re.search("Núñez; Lee, 2004, 10.0/x.*COMADRE.*CC BY-SA", scenario.document.description)
    assert_parts(U, F + C)


def test_several_matches_are_listed_and_one_can_be_chosen(search):
    result = search("Avis altera")
    assert result.exit_code == 2 and "--id 2" in result.stderr
    assert re.findall(r"(\d): Avis altera.*Núñez et al. 2004", result.stderr) == ["2", "3", "4"]
    assert search("Avis altera", typed="3\n").exit_code == 0
    assert offtake.load("my.toml").document.time_step == 0.25
    assert_parts(U, 2 * F)


def test_several_matrices_are_years(search):
    result = search("Avis altera", "--id", "2,4", "--order", "given")
    assert "matrix 4 alone has λ = 1.4000" in result.stdout


@pytest.mark.parametrize(
    ("species", "options", "message", "answer"),
    [
        ("Spongia", [], "only the whole matrix.*--births", ["--births", "1"]),
        ("Mus ignotus", [], "no time step.*--step", ["--step", "1"]),
        ("Avis altera", ["--id", "2-3"], "different time steps", None),
        ("Mus mancus", [], "row 2, column 'young': the entry is missing", None),
        ("Mus falsus", [], "the parts do not sum", None),
        ("Avis uno", [], "Did you mean Avis una", None),
        ("Avis", ["--id", "6"], "matrix 6 is of Mus ignotus", None),
        ("Avis", ["--id", "1,2"], "different species", None),
        ("Avis", ["--id", "99"], "no matrix 99", None),
    ],
)
def test_a_doubt_is_named_with_its_answer(search, species, options, message, answer):
    result = search(species, *options)
    assert result.exit_code == 2 and re.search(message, result.stderr)
    if answer:
        assert search(species, *answer).exit_code == 0
        assert_parts(U, F)


def test_an_rds_file_with_its_own_ids_in_python(tmp_path):
    path = tmp_path / "db.rds"
    path.write_bytes(lzma.compress(START + database(3, MatrixID=numbers(range(240001, 240009)))))
    out = tmp_path / "my.toml"
    offtake.new(comadre=path, species="Avis altera", id=240004, initial=100, out=out)
    assert_parts(U, 3 * F, str(out))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"0,1\n0.5,0.9\n", "not an R data file"),
        (gzip.compress(workspace(comadre=database(3)))[:200], "damaged"),
        (workspace(A=numbers(U)), "does not hold a COMADRE"),
        (workspace(a=database(2), b=database(3)), "several databases"),
    ],
    ids=["text", "cut short", "a matrix", "two"],
)
def test_another_file_is_refused(tmp_path, content, message):
    (tmp_path / "db.RData").write_bytes(content)
    with pytest.raises(offtake.InputError, match=f"db.RData: .*{message}"):
        read_database(tmp_path / "db.RData")


WHOLE = [workspace(comadre=database(version)) for version in (2, 3)]


@settings(
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.sampled_from([0, 1]), st.integers(0, 6000), st.sampled_from([b"\0", b"\1", b"\xff"]))
def test_any_damage_gives_matrices_or_a_refusal(tmp_path, which, at, patch):
    data = WHOLE[which]
    (tmp_path / "db.RData").write_bytes(data[:at] + patch + data[at + len(patch) :])
    with suppress(offtake.InputError):
        found = read_database(tmp_path / "db.RData")
        for record in found.records:
            names, parts = found.matrices(record)
            assert np.shape(parts) == (4, len(names), len(names))
