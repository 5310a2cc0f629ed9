"""Making a scenario stand alone: what it extends, and the values in the files that it names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from abm.errors import ModelError, Place, suggest
from scenarios.errors import InputError
from scenarios.language.founders import inline_frequencies
from scenarios.language.manager import inline_surveys
from scenarios.language.messages import explain
from scenarios.language.schema import MAX_BYTES
from scenarios.language.shipped import shipped, shipped_text
from scenarios.language.toml.comments import read_commented, written
from scenarios.language.toml.extending import extended
from scenarios.language.toml.syntax import read_toml
from scenarios.readers.text import read_text

MAX_DEPTH = 10
_CHOICES = ("column", "sheet", "year_column", "rows")  # of what to read in a file


def resolve(text: str, where: str, folder: Path | None, depth: int = 0) -> str:
    """The text with no `extends` and no file in it. Without a `folder`, it may name no file."""
    try:
        table = read_toml(text)
        whole = _with_values(read_commented(text), folder)
        if "extends" in table:
            whole = extended(read_commented(_base(table["extends"], folder, depth)), whole)
        sites = [name for name, _ in _tables(whole.get("sites"))]
        for place, own in _changeable(whole):
            at = (*place, "genetics")
            inline_frequencies(own.get("genetics"), sites, lambda n, p: _path(n, folder, p), at)
        return text if whole == table else written(whole)
    except ModelError as error:
        raise InputError(explain(error, where, text)) from None


def _base(name: object, folder: Path | None, depth: int) -> str:
    place = ("extends",)
    if not isinstance(name, str):
        raise ModelError("give a shipped scenario's name, or a file's, in quotation marks.", place)
    if name in shipped():
        return shipped_text(name)
    if depth >= MAX_DEPTH:
        raise ModelError(f"these files extend each other in a circle, or {MAX_DEPTH} deep.", place)
    if not Path(name).suffix and not (folder and (folder / name).is_file()):
        raise ModelError(f"there is no such scenario. {suggest(name, shipped())}", place)
    path = _path(name, folder, place)
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        raise ModelError(str(error), place) from None
    return resolve(text, str(path), path.parent, depth + 1)


def _path(name: object, folder: Path | None, place: Place) -> Path:
    if not isinstance(name, str):
        raise ModelError("this must be a file's name, in quotation marks.", place)
    if folder is None:
        raise ModelError(
            "this scenario may not read other files. 'offtake show' prints one that stands alone.",
            place,
        )
    return folder / name.replace("\\", "/")


def _with_values(table: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    for place, own in _changeable(table):
        for name, series in _tables(own.get("series")):
            if "file" in series:
                _read_series(series, folder, (*place, "series", name))
        inline_surveys(own.get("manager"), lambda n, at: _path(n, folder, at), (*place, "manager"))
    return table


def _changeable(table: dict[str, Any]) -> Iterator[tuple[Place, dict[str, Any]]]:
    yield (), table
    for name, variant in _tables(table.get("variants")):
        yield ("variants", name), variant


def _tables(named: object) -> list[tuple[str, dict[str, Any]]]:
    entries = named.items() if isinstance(named, dict) else ()
    return [(name, table) for name, table in entries if isinstance(table, dict)]


def _read_series(series: dict[str, Any], folder: Path | None, place: Place) -> None:
    from scenarios.readers import read_series  # slow to import, and seldom needed

    if "values" in series:
        raise ModelError("give 'values' or a 'file', not both.", place)
    path = _path(series.pop("file"), folder, (*place, "file"))
    named = {key: series.pop(key) for key in _CHOICES if key in series}
    try:
        found = read_series(path, **named)
    except InputError as error:
        raise ModelError(str(error), place) from None
    series["values"] = dict(zip(map(str, found.years), map(float, found.values), strict=True))
    series["read"] = found.read
    if found.notes:
        series["notes"] = list(found.notes)
