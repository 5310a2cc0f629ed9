"""`offtake new`. A source is its options here, and an entry in `importers.sources`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from offtake.cli.common import parse_number, print_table, remark
from offtake.views.printing import say
from scenarios.errors import InputError

if TYPE_CHECKING:
    from offtake.importers.drafts import Draft


def _group(panel: str) -> Any:
    return lambda metavar, help: Option(metavar=metavar, help=help, rich_help_panel=panel)


_file, _database, _how = map(_group, ("From files", "From a database", "About the matrices"))
_bird, _series = map(_group, ("A seabird impact assessment", "From a series of counts"))
_project = _group("From Vortex")
_NUMBERS = ("pairs", "survival_loss", "productivity_loss", "birds_killed", "quasi_extinction")


def command(
    matrix: Annotated[
        list[str] | None,
        _file("FILE", "A, the whole matrix: column = from, row = to. Repeat for several years."),
    ] = None,
    survival: Annotated[list[str] | None, _file("FILE", "U, laid out like A.")] = None,
    fecundity: Annotated[list[str] | None, _file("FILE", "F, laid out like A.")] = None,
    clonal: Annotated[list[str] | None, _file("FILE", "C, for clonal reproduction.")] = None,
    comadre: Annotated[str | None, _database("FILE", "COMADRE's or COMPADRE's .RData.")] = None,
    species: Annotated[str | None, _database("NAME", "A Latin or common name.")] = None,
    id: Annotated[
        list[str] | None, _database("N", "Which of its matrices. Several are years: 5,6,7.")
    ] = None,
    census: Annotated[
        str | None, _how("before|after", "Whether animals are counted before or after breeding.")
    ] = None,
    step: Annotated[str | None, _how("YEARS", "The time step, if not 1: 5, 0.5, 1/12.")] = None,
    births: Annotated[
        str | None, _how("ROW[:COLUMNS]", "Which entries of A are births: 1, 1:2-4 or none.")
    ] = None,
    order: Annotated[
        str | None, _how("random|given", "How several matrices are used. By default at random.")
    ] = None,
    stages: Annotated[str | None, _how("A,B,...", "Names for the stages, in order.")] = None,
    transpose: Annotated[
        bool, Option("--transpose", help="The matrices have row = from, column = to.")
    ] = False,
    rescale: Annotated[
        bool, Option("--rescale", help="Scale survival that sums to up to 1.05 down to 1.")
    ] = False,
    initial: Annotated[
        str | None,
        Option(metavar="N1,N2,...", help="Animals in each stage at the start, or a total."),
    ] = None,
    seabird: Annotated[str | None, _bird("SPECIES", "Such as kittiwake or gannet.")] = None,
    pairs: Annotated[str | None, _bird("N", "The breeding pairs counted.")] = None,
    year: Annotated[int | None, _bird("YEAR", "When they were. By default, this year.")] = None,
    survival_loss: Annotated[str | None, _bird("X", "Taken off adult survival: 0.01.")] = None,
    productivity_loss: Annotated[str | None, _bird("X", "Chicks lost by a pair each year.")] = None,
    birds_killed: Annotated[str | None, _bird("N", "Adults killed each year.")] = None,
    impact_years: Annotated[
        str | None, _bird("FIRST-LAST", "When the impact acts. By default, throughout.")
    ] = None,
    impacts: Annotated[str | None, _bird("FILE", "A table with a row for each impact.")] = None,
    burn_in: Annotated[int | None, _bird("YEARS", "Years of weather before the count.")] = None,
    counts: Annotated[str | None, _series("FILE", "A table of years and counts.")] = None,
    column: Annotated[str | None, _series("NAME", "The column of counts, if in doubt.")] = None,
    sheet: Annotated[str | None, _series("NAME", "The sheet of a workbook.")] = None,
    rows: Annotated[list[str] | None, _series("NAME", "Read only the rows of this site.")] = None,
    year_column: Annotated[str | None, _series("NAME", "The column of years.")] = None,
    quasi_extinction: Annotated[
        str | None, _series("N", "Too few animals. By default, a fifth of the last count.")
    ] = None,
    vortex: Annotated[str | None, _project("FILE", "A Vortex 10 project, ending in .xml.")] = None,
    without: Annotated[
        list[str] | None,
        _project("NAME,...", "Go on without these uncovered features (or all), or scenarios."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write. Without it, print the scenario.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Make a scenario from matrices, a database, default rates, counts or a Vortex project."""
    made = _asking({name: _parsed(name, value) for name, value in locals().items()})
    account = made.account
    for line in account.read:
        say(line, error=out is None)
    if account.table:
        print_table(account.table[0], account.table[1:], error=out is None)
    remark("Note", account.notes)
    for warning in account.warnings:
        say(f"Warning: {warning}", error=True)
    if out is None:
        say("\n".join(account.result), error=True)
        say(made.scenario.text.rstrip())
        return
    path = f'"{out}"' if " " in str(out) else out
    say(f"Wrote {out}, with the stages {', '.join(made.scenario.document.stages)}.")
    commands = (f"  offtake {name} {path}" for name in account.next)
    say("\n".join([*account.result, "Next:", *commands]))


def _asking(options: dict[str, Any]) -> "Draft":
    """Make the scenario, putting any question to the user if there is one to answer it."""
    from offtake.importers.drafts import Question
    from offtake.importers.sources import make

    while True:
        try:
            return make(options)
        except Question as question:
            if not _at_a_terminal():
                raise
            say(question.doubt, error=True)
            is_switch = options[question.option] is False
            answer = (typer.confirm if is_switch else typer.prompt)(question.prompt, err=True)
            if answer is False:
                raise
            options[question.option] = _parsed(question.option, answer)


def _at_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def _parsed(option: str, value: Any) -> Any:
    if value is None or value == []:
        return None
    if option in _NUMBERS:
        where = f"--{option.replace('_', '-')}"
        if option == "pairs" and re.fullmatch(r"\d+\.\d{3}", value):
            raise InputError(f"{where} {value}: write a whole number, with no thousands separator.")
        return parse_number(value, where)
    if option == "stages":
        return value.split(",")
    if option == "initial":
        where = f"--initial {value}"
        if re.search(r"\d[,.]0\d\d\b|\d\.\d{3}\b", value):
            raise InputError(f"{where}: write whole numbers, with no thousands separator.")
        return [parse_number(part, where) for part in re.split("[,;]", value)]
    return value
