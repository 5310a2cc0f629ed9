"""The command line. Each command has a module, which imports what is slow only when it runs."""

import io
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from offtake.cli.common import guarded, say

app = typer.Typer(
    help="Simulate harvested and bycaught wildlife one animal at a time, beside its matrix model.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    pretty_exceptions_enable=False,
)

_COMMANDS = "list show new run report matrix validate cla pbr reproduce app"
_MODULES = {"app": "teaching"}  # a module named `app` would replace the Typer above
for _name in _COMMANDS.split():
    _module = import_module(f"offtake.cli.{_MODULES.get(_name, _name)}")
    app.command(_name)(guarded(_module.command))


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
    app(prog_name="offtake")
