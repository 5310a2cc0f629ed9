"""What fit, sensitivity and tune share: their folder, and the printing of their findings."""

import shutil
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from offtake.views.printing import say
from scenarios.errors import InputError
from scenarios.results.storage.files import folder_path, new_folder

_OURS = ("report.html", "fitted.toml")

OneVariantOption = Annotated[
    str | None, Option("--variant", metavar="NAME", help="By default, the first.")
]
SiteOption = Annotated[
    str, Option("--site", metavar="NAME", help="The site whose outcome is meant.")
]
OverwriteOption = Annotated[
    bool, Option("--overwrite", help="Write in the --out folder although it holds results.")
]
NoReportOption = Annotated[bool, Option("--no-report", help="Write no files.")]


def folder_for(out: Path | None, overwrite: bool) -> Callable[[str], Path]:
    """Check --out before the work begins. Without it, the function makes a folder of some name."""
    if out is None:
        return new_folder
    folder = folder_path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. --out takes a folder.")
    if (folder / "manifest.json").exists():
        raise InputError(f"{folder} holds the results of a run. Choose another folder.")
    if any((folder / name).exists() for name in _OURS) and not overwrite:
        raise InputError(
            f"{folder} holds earlier results. Choose another folder, or add --overwrite."
        )
    return lambda name: folder


def print_findings(findings: list[str]) -> None:
    width = min(shutil.get_terminal_size((100, 0)).columns, 100) - 1
    for finding in findings:
        say(textwrap.fill(finding, width, initial_indent="- ", subsequent_indent="  "))
