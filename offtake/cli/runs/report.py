"""`offtake report`."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offtake.cli.common import remark
from offtake.views.printing import say
from scenarios.errors import InputError

if TYPE_CHECKING:
    from offtake.api.result import Result

INTERRUPTED = 130  # the status that shells give Ctrl-C


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Print a run's findings, and write its report, figures and workbook again."""
    from offtake.views.figures.helpers import helpers

    with helpers(None):
        from offtake.api.result import read
        from offtake.views.terminal import print_summary
        from offtake.views.wording import merged

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The run in .* is incomplete")  # it is printed below
            result = read(folder)
        remark("Warning", merged(result.warnings))
        print_summary(result)
        say(f"\nOpen {write_report(result, None)}")


def write_report(result: "Result", workers: int | None) -> Path:
    """Write the report of finished tables, once all that was printed can be read."""
    sys.stdout.flush()
    again = f'The tables are kept. For the report, type: offtake report "{result.folder}"'
    try:
        return result.report(workers=workers)
    except KeyboardInterrupt:
        say(f"\nStopped. {again}", error=True)
        raise typer.Exit(INTERRUPTED) from None
    except OSError as error:
        hint = " Is it open in another program?" * isinstance(error, PermissionError)
        raise InputError(f"{error}{hint}\n{again}") from None
