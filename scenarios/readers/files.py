"""Opening a user's file as grids: one for a text file, and one for each sheet of a workbook."""

import os
import re
from pathlib import Path

from scenarios.errors import InputError
from scenarios.readers import grids
from scenarios.readers.grids import Grid
from scenarios.readers.text import read_bytes

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def open_grids(
    source: str | os.PathLike[str], sheet: str | None = None, hidden: bool = False
) -> list[Grid]:
    """A grid for each sheet of a workbook, or the one grid of a text file.

    A sheet may also be named after the file, as in "book.xlsx#Catches".
    """
    path = Path(source)
    if picked := re.fullmatch(r"(?i)(.+\.(?:xls[xmb]?|ods))#(.+)", os.fspath(source)):
        path, sheet = Path(picked[1]), sheet or picked[2]
    data = read_bytes(path, grids.MAX_BYTES)
    if data.startswith((_ZIP, _OLD_OFFICE)):
        from scenarios.readers.workbooks import read_sheets

        return read_sheets(data, str(path), sheet, hidden)
    if sheet is not None:
        raise InputError(f"{path}: this is a text file, so it has no sheet '{sheet}'.")
    return [grids.of_text(data, str(path))]
