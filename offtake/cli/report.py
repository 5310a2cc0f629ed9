"""`offtake report`."""

from pathlib import Path
from typing import Annotated

import typer

from offtake.cli.common import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Print a run's summary, and write its report and figures again."""
    from offtake.results import read
    from offtake.summary import print_summary

    result = read(folder)
    print_summary(result)
    say(f"\nOpen {result.report()}")
