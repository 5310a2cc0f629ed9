"""The sheets of a workbook, as grids.

Calamine reads every format, but gives an error or an uncalculated formula as an empty cell, and
does not say which cells are shown as percentages. So openpyxl reads .xlsx, and Calamine the rest.
"""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.readers import grids
from scenarios.readers.cells import Percent, tidy
from scenarios.readers.grids import Grid, Row

MAX_UNPACKED_BYTES = 100_000_000


class _Sheet(NamedTuple):
    title: str
    hidden: bool
    records: Iterable[tuple[int, Sequence[object]]]  # read only if the sheet is wanted


def read_sheets(data: bytes, name: str, wanted: str | None, hidden: bool = False) -> list[Grid]:
    """The sheet asked for, or else every one that holds something, `hidden` ones only if asked."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of features that it would drop on saving, and nothing is saved.
            warnings.simplefilter("ignore")
            return _grids(_open(data, name), name, wanted, hidden)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # Damage can raise nearly anything, and Rust's panics are no Exception.
        locked = "EncryptedPackage".encode("utf-16-le") in data or b"encryption-data" in data
        cause = "has a password" if locked else "is damaged, has a password, or is not a workbook"
        raise InputError(f"{name}: this file {cause}. Save it again as .xlsx or CSV.") from None


def _open(data: bytes, name: str) -> list[_Sheet]:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{name}: the workbook unpacks to more than the limit of "
                    f"{MAX_UNPACKED_BYTES / 1e6:g} MB. Copy the table to a workbook of its own."
                )
            if not {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                return _with_openpyxl(data)
    return _with_calamine(data, name)


def _grids(sheets: list[_Sheet], name: str, wanted: str | None, hidden: bool) -> list[Grid]:
    chosen = [sheet for sheet in sheets if hidden or not sheet.hidden]
    if wanted is not None:
        chosen = [s for s in sheets if tidy(s.title).casefold() == tidy(str(wanted)).casefold()]
        if not chosen:
            titles = ", ".join(f"'{sheet.title}'" for sheet in sheets)
            raise InputError(f"{name}: there is no sheet '{wanted}'. The sheets are {titles}.")
    found, size = [], 0
    for sheet in chosen:
        place = f"{name}, sheet '{sheet.title}'" if len(sheets) > 1 else name
        rows = grids.keep_rows(sheet.records, place)
        width = max((len(row.cells) for row in rows), default=0)
        size += width * len(rows)
        if size > grids.MAX_CELLS:
            raise grids.too_many_cells(name)
        if rows:
            padded = (Row(row.number, row.cells + ("",) * (width - len(row.cells))) for row in rows)
            found.append(Grid(place, tuple(padded), sheet=sheet.title, hidden=sheet.hidden))
    return found or [Grid(name, ())]


def _with_calamine(data: bytes, name: str) -> list[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def records(title: str) -> Iterator[tuple[int, Sequence[object]]]:
        sheet = book.get_sheet_by_name(title)
        rows, columns = sheet.end or (0, 0)  # from A1, as the empty area is filled in too
        if (rows + 1) * (columns + 1) > grids.MAX_CELLS:
            raise grids.too_many_cells(name)
        yield from enumerate(sheet.to_python(skip_empty_area=False), 1)

    return [
        _Sheet(sheet.name, sheet.visible != SheetVisibleEnum.Visible, records(sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _with_openpyxl(data: bytes) -> list[_Sheet]:
    import openpyxl

    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    return [
        _Sheet(sheet.title, sheet.sheet_state != "visible", _records(sheet, formulas[sheet.title]))
        for sheet in results.worksheets
    ]


def _records(results: Any, formulas: Any) -> Iterator[tuple[int, list[object]]]:
    # Some programs record a sheet's size wrongly, and openpyxl would stop where they say.
    results.reset_dimensions()
    formulas.reset_dimensions()
    for number, (row, written) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        if not row:  # A million of these lie above a coloured row at the foot of a sheet.
            continue
        values = [_value(cell, formula) for cell, formula in zip(row, written, strict=True)]
        while values and values[-1] is None:
            values.pop()
        if values:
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
