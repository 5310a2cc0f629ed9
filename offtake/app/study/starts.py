"""What a study can start from. Each is one entry in `starts`, whose fields are its options."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from offtake.app.forms.fields import Field, Mistakes, Typed, blamed, in_labels, read_all
from offtake.app.forms.uploads import Desk, desk
from offtake.app.study.editing import WHERE, Study, begin
from offtake.importers.drafts import Account, Draft, Question
from offtake.importers.seabirds.rates import table as seabirds
from offtake.importers.sources import make
from scenarios.errors import InputError
from scenarios.language.scenario import parse
from scenarios.language.schema import MAX_BYTES
from scenarios.language.shipped import shipped, shipped_text
from scenarios.readers.text import read_text


@dataclass(frozen=True)
class Start:
    label: str
    fields: tuple[Field, ...]
    rarely: tuple[Field, ...] = ()  # folded away, until the importer asks for one


_CENSUS = {"": "I don't know", "before": "Before breeding", "after": "After breeding"}
_ORDER = {"": "One at random each year", "given": "In turn"}
_LAYOUT = "A CSV file or a workbook, with column = from and row = to. Several files are years."
_ANIMALS = (
    Field(
        "initial",
        "Animals at the start",
        "numbers",
        hint="A total, or one for each stage, as in 40; 25; 120.",
        required=True,
    ),
    Field("census", "When they are counted", "choice", choices=_CENSUS),
)
_MATRICES = (
    Field("births", "Which entries are births", "text", hint="A row, as in 1, or 1:2-4, or none."),
    Field("step", "Years in a step", "text", hint="If not 1: 5, 0.5 or 1/12."),
    Field("stages", "Names of the stages", "text", hint="In order, with commas between."),
    Field("order", "How several matrices are used", "choice", choices=_ORDER),
    Field("transpose", "Row = from, column = to", "switch", False),
    Field("rescale", "Scale survival that sums to just over 1 down to 1", "switch", False),
)
_IMPACT = (
    Field("survival_loss", "Loss of adult survival", hint="Taken off the rate, as in 0.01."),
    Field("productivity_loss", "Loss of productivity", hint="Chicks lost by a pair each year."),
    Field("birds_killed", "Adults killed", hint="Each year."),
)
_SEABIRDS = (
    Field("year", "Year of the count", "whole", hint="By default, this year."),
    Field("impact_years", "Years of the impact", "text", hint="As in 2030-2059."),
    Field("impacts", "Table of impacts", "file", hint="With a row for each."),
)
_COUNTS = (
    Field("quasi_extinction", "Too few animals", hint="By default, a fifth of the last count."),
    Field("column", "Column of the counts", "text"),
    Field("year_column", "Column of the years", "text"),
    Field("sheet", "Sheet", "text"),
    Field("rows", "Rows", "text", hint="A site's name, to read only its rows."),
)


@cache
def starts() -> dict[str, Start]:
    titles = {name: tomllib.loads(shipped_text(name)).get("title", name) for name in shipped()}
    birds = {"": "Choose one"} | {name: name for name in seabirds()}
    return {
        "shipped": Start(
            "A scenario that comes with Offtake",
            (Field("shipped", "Scenario", "choice", "small-colony", choices=titles),),
        ),
        "seabird": Start(
            "A seabird species",
            (
                Field("seabird", "Species", "choice", choices=birds, required=True),
                Field("pairs", "Breeding pairs", "whole", required=True),
                *_IMPACT,
            ),
            _SEABIRDS,
        ),
        "vortex": Start(
            "Your Vortex project",
            (Field("vortex", "Project", "file", hint="Its .xml file.", required=True),),
            (Field("without", "Go on without", "text", hint="Names with commas between, or all."),),
        ),
        "matrix": Start(
            "Your projection matrix",
            (Field("matrix", "Matrix", "files", hint=_LAYOUT, required=True), *_ANIMALS),
            (
                Field("fecundity", "Its fecundities (F)", "files", hint="If you have them apart."),
                *_MATRICES,
            ),
        ),
        "survival": Start(
            "Your survival and fecundity matrices",
            (
                Field("survival", "Survival (U)", "files", hint=_LAYOUT, required=True),
                Field("fecundity", "Fecundity (F)", "files", required=True),
                *_ANIMALS,
            ),
            (Field("clonal", "Clones (C)", "files"), *_MATRICES[1:]),
        ),
        "comadre": Start(
            "Your copy of COMADRE or COMPADRE",
            (
                Field("comadre", "Database", "file", hint="Its .RData file.", required=True),
                Field("species", "Species", "text", hint="A Latin or common name."),
                *_ANIMALS,
            ),
            (Field("id", "Which of its matrices", "text", hint="Several are years."), *_MATRICES),
        ),
        "counts": Start(
            "Your yearly counts",
            (
                Field(
                    "counts", "Counts", "file", hint="A table of years and counts.", required=True
                ),
            ),
            _COUNTS,
        ),
        "scenario": Start(
            "Your scenario file",
            (Field("scenario", "Scenario file", "file", hint="A .toml file.", required=True),),
        ),
    }


def open_study(start: Start, typed: Typed) -> Study | Mistakes:
    """The study, or else what must first be answered or mended."""
    fields = (*start.fields, *start.rarely)
    values, mistakes = read_all(fields, typed)
    if mistakes:
        return mistakes
    try:
        with desk() as files:
            name, made = _draft(fields, values, files)
    except Question as question:
        key = question.option if question.option in values else None
        asked = str(question).replace(f"--{key} ", "")  # it stands beside that field
        return {key: in_labels(asked, fields)}
    except InputError as error:
        return blamed(str(error), fields, typed)

    def told(lines: Sequence[str]) -> list[str]:
        return [in_labels(files.plain(line), fields) for line in lines]

    parts: dict[str, Any] = {
        part: told(getattr(made.account, part)) for part in ("read", "notes", "warnings", "result")
    }
    scenario = parse(files.plain(made.scenario.text), name, WHERE)
    return begin(scenario, replace(made.account, **parts))


def _draft(fields: Sequence[Field], values: dict[str, Any], files: Desk) -> tuple[str, Draft]:
    """A name for the downloads, and the scenario."""
    first = values[str(fields[0].key)]
    name = first if isinstance(first, str) else Path(first[0].name).stem
    options = dict(values)
    for field in fields:
        if "file" in field.kind and values[key := str(field.key)]:
            paths = [files.put(upload) for upload in values[key]]
            options[key] = paths if field.kind == "files" else paths[0]
    if options.get("stages"):
        options["stages"] = [stage.strip() for stage in options["stages"].split(",")]
    if "shipped" in options:
        return name, Draft(parse(shipped_text(name), name, name), Account())
    if "scenario" in options:  # with no folder, it can name no other file
        text = read_text(Path(options["scenario"]), MAX_BYTES)
        return name, Draft(parse(text, name, first[0].name), Account())
    return name, make(options)
