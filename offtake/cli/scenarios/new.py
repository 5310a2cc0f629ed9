"""`offtake new`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from offtake.cli.common import parse_number
from offtake.views.printing import say
from scenarios.errors import InputError


def command(
    survival: Annotated[
        str, Option(metavar="FILE", help="U, as CSV or xlsx: column = from, row = to.")
    ],
    fecundity: Annotated[str, Option(metavar="FILE", help="F, laid out like U.")],
    initial: Annotated[
        str, Option(metavar="N1,N2,...", help="Animals in each stage at the start, or a total.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write. Without it, print the scenario.")
    ] = None,
    stages: Annotated[
        str | None, Option(metavar="A,B,...", help="Names for the stages, in order.")
    ] = None,
    transpose: Annotated[
        bool, Option("--transpose", help="The matrices have row = from, column = to.")
    ] = False,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Make a scenario for your own species from its survival and fecundity matrices."""
    from offtake.importers.matrices import read_life_cycle

    names = None if stages is None else stages.split(",")
    matrices = read_life_cycle(survival, fecundity, names, transpose)
    scenario = matrices.scenario(_parse_initial(initial), out.stem if out else "My species")
    for doubt in matrices.doubts:
        say(f"Warning: {doubt}", error=True)
    if out is None:
        say(scenario.text.rstrip())
        return
    _save(scenario.text, out, overwrite)
    path = f'"{out}"' if " " in str(out) else out
    say(f"Wrote {out}, with the stages {', '.join(matrices.stages)}.")
    say(f"Its growth rate is λ = {matrices.growth_rate:.4f} a year. Next:")
    say(f"  offtake matrix {path}\n  offtake run {path}")


def _parse_initial(text: str) -> list[float]:
    if re.search(r"\d[,.]0\d\d\b|\d\.\d{3}\b", text):
        raise InputError(f"--initial {text}: write whole numbers, with no thousands separator.")
    return [parse_number(part, f"--initial {text}") for part in re.split("[,;]", text)]


def _save(text: str, out: Path, overwrite: bool) -> None:
    from scenarios.results.storage.files import write_atomically

    if out.is_dir():
        raise InputError(f"{out} is a folder. Give a file name, such as {out / 'my.toml'}.")
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{out}: a scenario is not a table. Give a name that ends in .toml.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists. Choose another name, or add --overwrite.")
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, text.encode("utf-8"))
