"""The R files of COMADRE and COMPADRE, the databases of animals' and plants' matrices."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.cells import text_of, tidy
from scenarios.readers.text import read_bytes

MAX_BYTES = 50_000_000
MAX_UNPACKED = 500_000_000


@dataclass(frozen=True)
class Record:
    """One row of the database."""

    id: str  # its MatrixID, or in a database with none, its row counted from 1
    about: Mapping[str, str]  # its metadata, without those that are missing
    step: float | None  # in years


@dataclass(frozen=True)
class Database:
    path: str
    name: str  # with its version
    records: tuple[Record, ...]
    _matrices: Mapping[str, tuple[Any, Any]]  # by id, the matrices and classes as R stores them

    def matrices(self, record: Record) -> tuple[tuple[str, ...], list[np.ndarray]]:
        """The stages' names, and A, U, F and C with NaN for each missing entry."""
        stored, classes = self._matrices[record.id]
        try:
            parts = _fields(stored)
            arrays = [_square(parts[f"mat{letter}"]) for letter in "AUFC"]
            names = _texts(_fields(classes or parts["matrixClass"])["MatrixClassAuthor"])
            if {array.shape for array in arrays} == {(len(names), len(names))} and names:
                return tuple(names), arrays
        except (KeyError, TypeError, ValueError, AttributeError):
            pass
        raise InputError(
            f"{self.path}, matrix {record.id}: it does not have A, U, F and C with a row and a "
            "column for each of its stages."
        )


def read_database(source: str | os.PathLike[str]) -> Database:
    """Read a file as it is published, or as R saves a part of one."""
    return _database(read_bytes(Path(source), MAX_BYTES), os.fspath(source))


@lru_cache(maxsize=1)  # Parsing takes seconds, and each answer to a question starts again.
def _database(data: bytes, path: str) -> Database:
    from rdata.parser import parse_data

    unpacked = _unpacked(data, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            top = parse_data(unpacked).object
    except Exception:  # The parser has no error of its own.
        raise InputError(f"{path}: this is not an R data file, or it is damaged.") from None
    try:
        objects = _pairs(top).values() if top.info.type.name == "LIST" else [top]
        found = [parts for parts in map(_fields, objects) if parts.keys() & {"data", "metadata"}]
        if len(found) > 1:
            raise InputError(f"{path}: there are several databases in it. Save one alone.")
        return _tabulated(found[0], path)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path}: this R file does not hold a COMADRE or COMPADRE database. For a matrix of "
            "your own, save it with write.csv and give it with --matrix."
        ) from None


def _unpacked(data: bytes, path: str) -> bytes:
    import bz2
    import gzip
    import io
    import lzma
    import zlib

    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
    for magic, module in openers.items():
        if data.startswith(magic):
            try:
                with module.open(io.BytesIO(data)) as packed:
                    data = packed.read(MAX_UNPACKED + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                data = b""
            break
    if len(data) > MAX_UNPACKED:
        raise InputError(f"{path}: unpacked, it is above the limit of {MAX_UNPACKED:,} bytes.")
    return b"" if data.startswith(tuple(openers)) else data


def _tabulated(parts: Mapping[str, Any], path: str) -> Database:
    """Version 3 and later are an S4 object around one table. Earlier ones are a plain list."""
    columns = _fields(parts.get("data") or parts["metadata"])
    stored = [_real(item) for item in (columns.pop("mat", None) or parts["mat"]).value]
    classes = [None] * len(stored)
    if "matrixClass" in parts:
        classes = [_real(item) for item in parts["matrixClass"].value]
    table = {name: _texts(column) for name, column in columns.items()}
    table["SpeciesAccepted"] = [name.replace("_", " ") for name in table["SpeciesAccepted"]]
    ids = table.get("MatrixID", [])
    if len(set(ids) - {""}) != len(stored):
        ids = [str(row + 1) for row in range(len(stored))]
    records = []
    for key, row in zip(ids, zip(*table.values(), strict=True), strict=True):
        about = {name: text for name, text in zip(table, row, strict=True) if text}
        records.append(Record(key, about, _step(about)))
    version = _fields(parts["version"]) if "version" in parts else {}
    said = {name: " ".join(_texts(value)) for name, value in version.items()}
    animals = "Animalia" in table.get("Kingdom", ["Animalia"])
    name = said.get("Database") or ("COMADRE" if animals else "COMPADRE")
    matrices = dict(zip(ids, zip(stored, classes, strict=True), strict=True))
    return Database(path, f"{name} {said.get('Version', '')}".strip(), tuple(records), matrices)


def _step(about: Mapping[str, str]) -> float | None:
    """ProjectionInterval is years in a step. AnnualPeriodicity is steps in a year, such as 12."""
    try:
        if "ProjectionInterval" in about:
            step = float(about["ProjectionInterval"])
        else:
            step = 1 / float(about.get("AnnualPeriodicity", ""))
    except (ValueError, ZeroDivisionError):
        return None
    return step if 0 < step < math.inf else None


# rdata's own conversion makes a labelled array of every matrix, which doubles the wait. So the
# parsed objects are read as they are, and only the chosen matrices become arrays.


def _real(node: Any) -> Any:
    return node.referenced_object or node


def _pairs(node: Any) -> dict[str, Any]:
    """A pairlist: R's form for attributes, slots and the objects of a workspace."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[_string(_real(node.tag).value)] = _real(node.value[0])
        node = node.value[1]
    return found


def _fields(node: Any) -> dict[str, Any]:
    """The slots of an S4 object, or the items of a named list or data frame."""
    attributes = _pairs(node.attributes)
    if node.info.type.name == "S4":
        return attributes
    if node.info.type.name != "VEC" or "names" not in attributes:
        return {}
    return dict(zip(_texts(attributes["names"]), map(_real, node.value), strict=True))


def _string(node: Any) -> str:
    data = node.value or b""
    try:
        return tidy(data.decode("utf-8"))
    except UnicodeDecodeError:
        return tidy(data.decode("cp1252", "replace"))


def _numbers(node: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)


def _texts(node: Any) -> list[str]:
    """A vector as text, with "" for NA."""
    kind = node.info.type.name
    if kind == "STR":
        return ["" if text == "NA" else text for text in map(_string, node.value)]
    if kind == "VEC":
        return [""] * len(node.value)
    numbers = _numbers(node).tolist()
    if levels := _pairs(node.attributes).get("levels"):
        names = _texts(levels)
        return ["" if math.isnan(code) else names[int(code) - 1] for code in numbers]
    return ["" if math.isnan(number) else text_of(number) for number in numbers]


def _square(node: Any) -> np.ndarray:
    values = _numbers(node)
    size = math.isqrt(len(values))
    return values.reshape((size, size), order="F")
