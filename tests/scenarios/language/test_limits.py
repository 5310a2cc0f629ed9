"""Each limit in the manual is the one that holds: one more is refused, and says so."""

import json
import re
import zipfile
from pathlib import Path

import pytest

import offtake
from scenarios.language.scenario import parse
from scenarios.readers import read_matrix, read_series
from tests.support.paths import ROOT

PAGE = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
STATED = {
    what: int(most.replace(",", ""))
    for what, most in re.findall(r"(?m)^\| (.+) \| ([\d,]+) \|$", PAGE)
}
SURVIVE = {"type": "survive", "probability": 0.9}


def inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)


def text(events=(SURVIVE,), **changes):
    table = {
        "format": 1,
        "stages": ["a0"],
        "parameters": {"p0": 1},
        "sites": {"here": {"initial": 10}},
        "seasons": [{"name": "year", "events": list(events)}],
    }
    return "\n".join(f"{key} = {inline(value)}" for key, value in (table | changes).items())


def scenario(**changes):
    return parse(text(**changes))


def names(letter, count):
    return [f"{letter}{number}" for number in range(count)]


def sites(count):
    return {name: {"initial": {"a0": 1}} for name in names("s", count)}


def saved(content):
    Path("file").write_bytes(content.encode())
    return Path("file")


def padded(start, size):
    """So many bytes, made up with comments."""
    return (start + ("\n#" + "x" * 9998) * (size // 10_000 + 1))[:size]


def nested(depth):
    return {"other": nested(depth - 1)} if depth else 0.9


def brood(**size):
    return scenario(events=[{"type": "reproduce", "young": "a0", **size}])


def animals(engine):
    def run(count):
        study = scenario(sites={"here": {"initial": count}})
        return offtake.run(study, engine=engine, years=1, replicates=1, workers=1)

    return run


def workbook(size):
    with (
        zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("part", "w") as part,
    ):
        for start in range(0, size, 10**6):
            part.write(bytes(min(10**6, size - start)))
    return read_matrix("book.xlsx")


def years(content):
    return read_series(saved(content), "value")


def chain(length):
    return {"p0": 1} | {f"p{n}": f"p{n - 1}" for n in range(1, length)}


# For each limit: how to ask for so many, and what the refusal says. {n} is the limit.
CHEAP = {
    "Bytes in the file": (lambda n: offtake.load(saved(padded(text(), n))), "limit of 2 MB"),
    "Depth of tables and lists within one another": (
        lambda n: scenario(events=[SURVIVE | {"probability": nested(n - 5)}]),
        "nest {n} deep",
    ),
    "Characters in a name": (lambda n: scenario(stages=["a" * n]), "at most {n} characters"),
    "Parameters": (
        lambda n: scenario(parameters=dict.fromkeys(names("p", n), 1)),
        "limit of {n}",
    ),
    "Characters in a formula": (
        lambda n: scenario(parameters={"p": "1".ljust(n)}),
        "{n} characters",
    ),
    "Depth of operations within a formula": (
        lambda n: scenario(parameters={"p": "1" + "+1" * n}),
        "nest {n} deep",
    ),
    "Depth of parameters that build on one another": (
        lambda n: scenario(parameters=chain(n)),
        "{n} deep",
    ),
    "Stages": (lambda n: scenario(stages=names("a", n), sites=sites(1)), "limit of {n}"),
    "Weight classes": (
        lambda n: scenario(weight_classes=names("w", n), birth_weights={"w0": 1}),
        "limit of {n}",
    ),
    "`max_age`": (lambda n: scenario(max_age=n), "at most {n}"),
    "Sites": (lambda n: scenario(sites=sites(n)), "limit of {n}"),
    "States (stages × weight classes × sexes × sites)": (
        lambda n: scenario(stages=names("a", -(-n // 200)), sites=sites(200)),
        "limit is {n}",
    ),
    "Strips of coast": (
        lambda n: scenario(sites={"here": {"initial": 1, "strips": [n]}}),
        "at most {n}",
    ),
    "Seasons": (
        lambda n: scenario(seasons=[{"name": s, "events": [SURVIVE]} for s in names("s", n)]),
        "limit of {n}",
    ),
    "Events in a season": (lambda n: scenario(events=[SURVIVE] * n), "limit of {n}"),
    "Young in a `litter`": (lambda n: brood(litter=[0.001] * n), "limit of {n}"),
    "Mean number of young": (lambda n: brood(mean=n), "at most {n}"),
    "Years": (lambda n: scenario(run={"years": n}), "at most {n}"),
    "Replicates": (lambda n: scenario(run={"replicates": n}), "at most {n}"),
    "Animals in a replicate, `counts` engine": (animals("counts"), "{n}"),
    "Bytes in a table's file": (lambda n: years(padded("year,value\n1,1", n)), "limit of 20 MB"),
    "Columns, and rows of a matrix": (
        lambda n: years("x," * (n - 2) + "year,value"),
        "limit of {n}",
    ),
    "Rows down to the headings": (
        lambda n: years("title\n" * (n - 1) + "year,value\n1,1"),
        "no headings",
    ),
}
# Reaching these takes too long for a test, so only their refusal is tried.
DEAR = {
    "Outcomes over all states and events": (
        lambda n: scenario(
            stages=names("a", 25),
            sites=sites(200),
            events=[{"type": "disperse", "probability": 0}] * -(-n // (5000 * 200)),
        ),
        "too many events",
    ),
    "Outcomes over all events and one site's states": (
        lambda n: scenario(
            stages=names("a", 500),
            seasons=[{"name": "last", "events": [SURVIVE]}]
            + [{"name": s, "events": [SURVIVE] * 100} for s in names("t", n // 100_000)],
        ),
        "too many events",
    ),
    "Entries in a transition's `births`": (
        lambda n: scenario(
            events=[
                {
                    "type": "transition",
                    "fates": {},
                    "births": [{"parent": "a0", "young": "a0", "mean": 0}] * n,
                }
            ]
        ),
        "limit of {n}",
    ),
    "Variants, with sweeps expanded": (
        lambda n: scenario(
            parameters={"x": 0, "y": 0}, run={"sweep": {"x": [0, 1], "y": [*range(-(-n // 2))]}}
        ),
        "more than {n} variants",
    ),
    "Rows in all the tables of results": (
        lambda n: offtake.run(scenario(), years=10_000, replicates=n // 10_000, out="results"),
        "limit is {n}",
    ),
    "Animals in a replicate, `mesa` engine": (animals("mesa"), "takes {n}"),
    "Animals in a replicate, `arrays` engine": (animals("arrays"), "takes {n}"),
    "Bytes in a workbook once unpacked": (workbook, "limit of 100 MB"),
    "Cells": (lambda n: years("year" + "\n" * n), "limit of {n}"),
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_stated_limit_is_tested():
    assert set(STATED) == {*CHEAP, *DEAR}


@pytest.mark.parametrize("what", CHEAP)
def test_the_limit_itself_is_accepted(what):
    assert CHEAP[what][0](STATED[what]) is not None


@pytest.mark.parametrize("what", CHEAP | DEAR)
def test_one_more_is_refused(what):
    attempt, message = (CHEAP | DEAR)[what]
    with pytest.raises(offtake.InputError) as refusal:
        attempt(STATED[what] + 1)
    assert message.format(n=STATED[what]) in re.sub(r"(?<=\d),", "", str(refusal.value))


def test_a_matrix_with_too_many_rows_is_refused():
    with pytest.raises(offtake.InputError, match="more rows than a matrix's limit of 1,000"):
        read_matrix(saved("1\n" * 1001))


@pytest.mark.parametrize("engine", ["arrays", "counts"])
def test_a_population_that_explodes_stops_with_advice(engine):
    study = scenario(
        events=[{"type": "reproduce", "young": "a0", "mean": 1e7}],
        sites={"here": {"initial": 100}},
    )
    with pytest.raises(offtake.InputError, match="carrying capacity"):
        offtake.run(study, engine=engine, years=5, replicates=1, seed=1, workers=1)
