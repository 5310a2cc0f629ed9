"""The sheets of an Excel workbook, as grids."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from scenarios.errors import InputError
from scenarios.readers import grids
from scenarios.readers.cells import Percent
from scenarios.readers.grids import Grid, Row

MAX_UNPACKED_BYTES = 100_000_000


def read_sheets(data: bytes, name: str, wanted: str | None) -> list[Grid]:
    """The sheet asked for, or else every visible sheet that holds something."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of features that it would drop on saving, and nothing is saved.
            warnings.simplefilter("ignore")
            return _read_sheets(data, name, wanted)
    except InputError:
        raise
    except Exception:  # A damaged archive can raise nearly anything from zipfile or the XML parser.
        raise InputError(
            f"{name}: this is not an Excel workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from None


def _read_sheets(data: bytes, name: str, wanted: str | None) -> list[Grid]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to more than the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:g} MB. Copy the table to a workbook of its own."
            )
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    if wanted is None:
        sheets = [sheet for sheet in results.worksheets if sheet.sheet_state == "visible"]
    else:
        sheets = [s for s in results.worksheets if s.title.casefold() == wanted.casefold()]
        if not sheets:
            titles = ", ".join(f"'{title}'" for title in results.sheetnames)
            raise InputError(f"{name}: there is no sheet '{wanted}'. The sheets are {titles}.")
    found, size = [], 0
    for sheet in sheets:
        place = f"{name}, sheet '{sheet.title}'" if len(results.worksheets) > 1 else name
        rows = grids.keep_rows(_records(sheet, formulas[sheet.title]), place)
        width = max((len(row.cells) for row in rows), default=0)
        size += width * len(rows)
        if size > grids.MAX_CELLS:
            raise grids.too_many_cells(name)
        if rows:
            padded = (Row(row.number, row.cells + ("",) * (width - len(row.cells))) for row in rows)
            found.append(Grid(place, tuple(padded), sheet=sheet.title))
    return found or [Grid(name, ())]


def _records(results: Any, formulas: Any) -> Iterator[tuple[int, list[object]]]:
    # Some programs record a sheet's size wrongly, and openpyxl would stop where they say.
    results.reset_dimensions()
    formulas.reset_dimensions()
    for number, (row, written) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        values = [_value(cell, formula) for cell, formula in zip(row, written, strict=True)]
        while values and values[-1] is None:
            values.pop()
        yield number, values


def _value(cell: Any, formula: Any) -> object:
    # A formula whose stored result is empty text has the type "str", and is a blank.
    if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
        return formula.value if isinstance(formula.value, str) else "=..."
    if cell.data_type == "n" and cell.value is not None:
        style = cell.number_format
        if "%" in style.replace('"%"', "").replace("\\%", ""):
            return Percent(cell.value)
    return cell.value
