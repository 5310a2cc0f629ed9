"""The command line. Each command has a module, which imports what is slow only when it runs."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from offtake.cli.common import guarded

app = typer.Typer(
    help="Simulate harvested and bycaught wildlife one animal at a time, beside its matrix model.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for _name in "list show new run report matrix validate cla pbr reproduce app".split():
    if find_spec(f"offtake.cli.{_name}"):
        app.command(_name)(guarded(import_module(f"offtake.cli.{_name}").command))


@app.callback()
def _root() -> None:
    pass


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # Windows gives redirected output a legacy code page, which has no λ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    app(prog_name="offtake")
