"""`offtake show`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from offtake.cli.common import ScenarioArgument
from offtake.views.printing import say
from scenarios.errors import InputError
from scenarios.language.shipped import shipped, shipped_text
from scenarios.results.storage.files import write_atomically


def command(
    scenario: ScenarioArgument,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the scenario to this file instead.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Print a scenario as commented TOML, ready to copy and edit."""
    if scenario in shipped():
        text = shipped_text(scenario)
    else:
        from scenarios.language.loading import load

        text = load(scenario).text
    if out is None:
        say(text.replace("\r\n", "\n").rstrip())
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give a file name, such as {out / 'my.toml'}.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists. Choose another name, or add --overwrite.")
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, text.encode("utf-8"))
    say(f"Wrote {out}. Edit it, then give it to `offtake run`.")
