"""The command line. Each command has a module, which imports what is slow only when it runs."""

import atexit
import gc
import io
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from offtake.cli.common import guarded
from offtake.views.printing import say

app = typer.Typer(
    help="Simulate harvested and bycaught wildlife one animal at a time, beside its matrix model.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    pretty_exceptions_enable=False,
)

# Each command, in the order of --help, with the module whose `command` function it runs.
_COMMANDS = {
    "list": "scenarios.list",
    "show": "scenarios.show",
    "new": "scenarios.new",
    "run": "runs.run",
    "report": "runs.report",
    "matrix": "calculators.matrix",
    "validate": "runs.validate",
    "fit": "decisions.fit",
    "sensitivity": "decisions.sensitivity",
    "tune": "decisions.tune",
    "cla": "calculators.cla",
    "pbr": "calculators.pbr",
    "reproduce": "runs.reproduce",
    "app": "teaching",
}
for _name, _module in _COMMANDS.items():
    app.command(_name)(guarded(import_module(f"offtake.cli.{_module}").command))


def _print_version(asked: bool) -> None:
    if asked:
        say(f"offtake {version('offtake')}")
        raise typer.Exit


@app.callback()
def _options(
    show_version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Options that come before a command."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # Windows gives redirected output a legacy code page, which has no λ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    gc.set_threshold(20_000)  # at 700, a search for garbage takes a tenth of each import
    atexit.register(gc.freeze)  # or Python spends a quarter of a second on garbage as it ends
    app(prog_name="offtake")
