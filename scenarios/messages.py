"""Saying where in a scenario file something is wrong, and what would mend it."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from abm.errors import ModelError, Place, suggest

Table = TypeVar("Table", bound=BaseModel)


def checked(model: type[Table], table: Any, place: Place = (), **context: Any) -> Table:
    """The table as its model, or a `ModelError` for its likeliest root fault."""
    try:
        return model.model_validate(table, context=context)
    except ValidationError as invalid:
        # A misspelt key also leaves the right one missing; the misspelling is the news.
        errors = sorted(invalid.errors(), key=lambda e: e["type"] != "extra_forbidden")
    error = errors[0]
    inner = _keys_in(table, error["loc"])
    kind, name = error["type"], str(error["loc"][-1]) if error["loc"] else ""
    context = error.get("ctx", {})
    if kind == "extra_forbidden":
        cause = f"there is no setting '{name}'. {suggest(name, _keys_of(model, error['loc'][:-1]))}"
    elif kind == "missing":
        cause = f"'{name}' is missing."
    elif kind == "union_tag_not_found":
        cause = "this event needs a 'type', such as type = \"survive\"."
    elif kind in ("union_tag_invalid", "literal_error"):
        choices = re.findall(r"'([^']*)'", context.get("expected_tags") or context["expected"])
        given = str(context.get("tag", error["input"]))
        cause = f"'{given[:80]}' is not known here. {suggest(given, choices)}"
        inner += ("type",) * (kind == "union_tag_invalid")
    elif kind == "value_error":
        cause = f"{str(context['error']).rstrip('.')}."
    else:
        cause = error["msg"].replace("Input should", "this should").replace("dictionary", "table")
        cause = re.sub(r" or instance of \w+| after validation", "", cause)
        cause += (
            "." if isinstance(error["input"], dict | list) else f", not {error['input']!r:.80}."
        )
    raise ModelError(cause, (*place, *inner))


def explain(error: ModelError, where: str, text: str) -> str:
    """The error, after the file, line and keys that it is about."""
    line = _line_of(error.place, text)
    keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in error.place)
    return ", ".join(filter(None, [where, line and f"line {line}", keys[1:]])) + f": {error}"  # type: ignore[list-item]


def _keys_in(table: Any, location: Place) -> Place:
    """A pydantic location, less the labels that it gives to the branches of a union."""
    keys = []
    for key in location:
        if (isinstance(table, dict) and key in table) or (
            isinstance(table, list) and isinstance(key, int) and key < len(table)
        ):
            keys.append(key)
            table = table[key]  # type: ignore[index]
    return tuple(keys)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation):
        if issubclass(annotation, BaseModel):
            yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_of(model: type[BaseModel], location: Place) -> list[str]:
    """The keys that are allowed at a pydantic location."""
    models = [model]
    for key in location:
        if len(models) > 1:
            tagged = [m for m in models if key in get_args(m.model_fields["type"].annotation)]
            models = tagged or models
        elif key in models[0].model_fields:
            models = list(_models_in(models[0].model_fields[str(key)].annotation)) or models
    return list(models[0].model_fields)


def _line_of(place: Place, text: str) -> int | None:
    """The line of the header or key that leads furthest towards a place."""
    best, found = 0, None
    table: Place = ()
    lengths: dict[Place, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)([^\[\]]+)\]\]?\s*(#|$)", line):
            keys = _dotted(header[2])
            here: Place = ()
            for depth, key in enumerate(keys, 1):
                here = (*here, key)
                if header[1] == "[[" and depth == len(keys):
                    lengths[here] = lengths.get(here, 0) + 1
                if here in lengths:
                    here = (*here, lengths[here] - 1)
            table = here or table
        elif pair := re.match(r"\s*([^=#{\[]+)=", line):
            here = (*table, *_dotted(pair[1]))
        else:
            continue
        shared = 0
        while shared < min(len(here), len(place)) and here[shared] == place[shared]:
            shared += 1
        if shared > best:
            best, found = shared, number
    return found


def _dotted(key: str) -> list[str]:
    keys: list[str] = []
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        table = tomllib.loads(f"{key[:500]} = 0")
        while isinstance(table, dict):
            keys += table
            table = table[keys[-1]]
    return keys
