"""What every command shares: refusals, JSON, and printing users' text as text."""

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from offtake.views.printing import printable, say
from scenarios.errors import InputError

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A name from `offtake list`, or a TOML file.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter. May be repeated."),
]
MOST_REMARKS = 5
_NUMBER_HINTS = {
    "%": "Write a share as a fraction: 0.05 for 5%.",
    ",": "Write decimals with a point, as in 0.5, and no thousands separator.",
    ":": "Ranges are not understood. To sweep, list the values, as in 0,0.05,0.1.",
}


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Make bad input end a command with its message and status 2, without a traceback.

    Warnings are printed once each, without the line of code that gave them.
    """

    @wraps(command)
    def run(*args: Any, **options: Any) -> None:
        said: set[str] = set()

        def show(message: object, *where: object, **more: object) -> None:
            if str(message) not in said:
                said.add(str(message))
                say(f"Warning: {message}", error=True)

        try:
            with warnings.catch_warnings():
                warnings.showwarning = show
                command(*args, **options)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            say(f"Error: {error}", error=True)
            raise typer.Exit(2) from None

    return run


def remark(kind: str, texts: list[str]) -> None:
    """Print the first few notes or warnings on standard error, each once."""
    texts = list(dict.fromkeys(texts))
    for text in texts[:MOST_REMARKS]:
        say(f"{kind}: {text}", error=True)
    if texts[MOST_REMARKS:]:
        say(f"{kind}: and {len(texts) - MOST_REMARKS:,} more like these.", error=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1, error: bool = False
) -> None:
    """Print a table whose first `left` columns are names and whose others are figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, title in enumerate(header):
        table.add_column(
            Text(printable(title)), justify="left" if index < left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    width = None if (sys.stderr if error else sys.stdout).isatty() else 200
    Console(highlight=False, width=width, stderr=error).print(table)


def print_json(document: Any, indent: int | None = 2) -> None:
    """Print strict JSON, with null for whatever is not a finite number."""
    print(json.dumps(_plain(document), indent=indent, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        if getattr(value, "dtype", None) == "float64" and (abs(value) < math.inf).all():
            return value.tolist()  # a large matrix need not be looked at cell by cell
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def parse_number(text: str, where: str) -> float:
    """A finite number from the command line."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        hint = next((f" {hint}" for mark, hint in _NUMBER_HINTS.items() if mark in text), "")
        raise InputError(f"{where}: '{text}' is not a number.{hint}")
    return number


def parse_settings(settings: list[str] | None) -> dict[str, float]:
    """The parameter values given by `--set NAME=VALUE`."""
    values = {}
    for setting in settings or []:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write it as NAME=VALUE, with no spaces.")
        values[name.strip()] = parse_number(text, f"--set {setting}")
    return values
