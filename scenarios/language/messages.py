"""Saying where in a scenario file something is wrong, and what would mend it."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from abm.errors import ModelError, Place, suggest
from scenarios.language.toml.syntax import LineError, line_of

Table = TypeVar("Table", bound=BaseModel)

_WANTED = {
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text in quotation marks",
    "list_type": "a list in [ ]",
    "tuple_type": "a list in [ ]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "greater_than": "more than {gt:,}",
    "greater_than_equal": "at least {ge:,}",
    "less_than": "less than {lt:,}",
    "less_than_equal": "at most {le:,}",
    "string_too_long": "at most {max_length} characters long",
}


def checked(model: type[Table], table: Any, place: Place = (), **context: Any) -> Table:
    """The table as its model, or a `ModelError` for its likeliest root fault."""
    try:
        return model.model_validate(table, context=context)
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False)
    # A misspelt key also leaves the right one missing; the misspelling is the news. Of a union's
    # branches, the one that got furthest is the one that was meant.
    error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    first = _keys_in(table, error["loc"])
    if error["type"] != "missing":
        within = (e for e in errors if _keys_in(table, e["loc"])[: len(first)] == first)
        error = max(within, key=lambda e: len(_keys_in(table, e["loc"])))
    inner = _keys_in(table, error["loc"]) + ("type",) * (error["type"] == "union_tag_invalid")
    raise ModelError(_cause(model, error, place), (*place, *inner))


def explain(error: ModelError, where: str, text: str) -> str:
    """The error, after the file, line and keys that it is about."""
    line = error.line if isinstance(error, LineError) else line_of(error.place, text)
    keys = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k[:100]}" for k in error.place)
    return ", ".join(filter(None, [where, f"line {line}" if line else "", keys[1:]])) + f": {error}"


def _cause(model: type[BaseModel], error: Any, place: Place) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    name = str(error["loc"][-1]) if error["loc"] else ""
    if kind == "extra_forbidden":
        return f"there is no setting '{name}'{_remedy(model, error['loc'], place)}"
    if kind == "missing":
        return f"'{name}' is missing."
    if kind == "union_tag_not_found":
        hint = suggest("type", map(str, given)) if isinstance(given, dict) else ""
        typo = re.fullmatch(r"Did you mean (.*)\?", hint)
        return "this event needs a 'type'" + (
            f". Is {typo[1]} meant to be that?" if typo else ', such as type = "survive".'
        )
    if kind in ("union_tag_invalid", "literal_error"):
        choices = re.findall(r"'([^']*)'", context.get("expected_tags") or context["expected"])
        given = str(context.get("tag", given))
        advice = suggest(given, choices)
        if kind == "union_tag_invalid" and given.lower() in ("harvest", "bycatch"):
            advice = (
                f'Write type = "hazard" and cause = "{given.lower()}" to take a share, '
                'or type = "catch" to take a manager\'s limit.'
            )
        return f"'{given[:80]}' is not known here. {advice}"
    if kind == "value_error":
        said = str(context["error"])
        return said if said.endswith((".", "?")) else f"{said}."
    if kind == "too_long":
        return f"there are more of these than the limit of {context['max_length']:,}."
    if kind in ("too_short", "string_too_short"):
        return "this must not be empty."
    if kind not in _WANTED:
        return f"{error['msg'].replace('Input should', 'this must')}."
    bounds = {k: int(v) if isinstance(v, float) and v % 1 == 0 else v for k, v in context.items()}
    return f"this must be {_WANTED[kind].format(**bounds)}, not {_shown(given)}.{_hint(error)}"


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, str):
        return f'"{value[:80]}"'
    return str(value).lower() if isinstance(value, bool) else str(value)[:80]


def _hint(error: Any) -> str:
    kind, given = error["type"], error["input"]
    if kind in ("list_type", "tuple_type") and isinstance(given, dict):
        return " Write its header with double brackets, [[like.this]]."
    if kind in ("dict_type", "model_type") and isinstance(given, list):
        return " Write its header with single brackets, [like.this]."
    if isinstance(given, str):
        plain = re.fullmatch(r"[-+.\d]+|true|false", given)
        return " Remove the quotation marks." if plain and kind.endswith("_type") else ""
    if error.get("ctx", {}).get("le") in (0.99, 1, 5) and 2 <= given <= 100:
        return f" If that is a percentage, write {given / 100:g}."
    return ""


def _remedy(model: type[BaseModel], location: Place, place: Place) -> str:
    """For an unknown key: the table that it belongs in, or else the nearest key."""
    name = str(location[-1])
    tables = list(homes(model, name, place))
    nearest = suggest(name, _keys_of(model, location[:-1]))
    if not tables or nearest.startswith("Did"):
        return f". {nearest}"
    if not tables[0]:
        return " here. Move it to the top of the file, above the first [header]."
    return f" here. Does it belong under [{'.'.join(map(str, tables[0]))}]? {nearest}"


def homes(model: type[BaseModel], name: str, place: Place) -> Iterator[Place]:
    """The tables, other than those in lists, that have a key of this name."""
    if name in model.model_fields:
        yield place
    for key, field in model.model_fields.items():
        if get_origin(field.annotation) not in (list, tuple):
            inner = (*place, key, *["NAME"] * (get_origin(field.annotation) is dict))
            for part in _models_in(field.annotation):
                yield from homes(part, name, inner)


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
    arguments = get_args(annotation)
    if not arguments and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in arguments:
        yield from _models_in(argument)


def _keys_of(model: type[BaseModel], location: Place) -> list[str]:
    """The keys that are allowed at a pydantic location."""
    models, named = [model], False
    for key in location:
        if named:  # the user's own name for a site or a variant
            named = False
        elif len(models) > 1:
            tagged = [m for m in models if key in get_args(m.model_fields["type"].annotation)]
            models = tagged or models
        elif key in models[0].model_fields:
            annotation = models[0].model_fields[str(key)].annotation
            models, named = list(_models_in(annotation)) or models, get_origin(annotation) is dict
    return list(models[0].model_fields)
