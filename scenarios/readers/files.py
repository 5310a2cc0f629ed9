"""Opening a user's file as grids: one for a text file, and one for each sheet of a workbook."""

import os
import re
from pathlib import Path

from scenarios.errors import InputError
from scenarios.readers import grids
from scenarios.readers.grids import Grid
from scenarios.readers.text import read_bytes


def open_grids(source: str | os.PathLike[str]) -> list[Grid]:
    """A grid for each sheet of a workbook, or the one grid of a text file."""
    path, sheet = Path(source), None
    picked = re.fullmatch(r"(.+\.xls[xm])#(.+)", os.fspath(source), re.IGNORECASE)
    if picked:
        path, sheet = Path(picked[1]), picked[2]
    data = read_bytes(path, grids.MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from scenarios.readers.workbooks import read_sheets

        return read_sheets(data, str(path), sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old (.xls) or password-protected workbook. "
            "Save it as .xlsx with no password, or as CSV."
        )
    return [grids.of_text(data, str(path))]
