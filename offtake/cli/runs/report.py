"""`offtake report`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from offtake.cli.common import remark
from offtake.views.printing import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Print a run's summary, and write its report and figures again."""
    from offtake.api.result import read
    from offtake.views.terminal import print_summary
    from offtake.views.wording import merged

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The run in .* is incomplete")  # it is printed below
        result = read(folder)
    remark("Warning", merged(result.warnings))
    print_summary(result)
    say(f"\nOpen {result.report()}")
