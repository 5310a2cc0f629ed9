"""Reaching into a scenario's TOML table, which keeps its comments."""

from collections.abc import Iterator
from typing import Any

from scenarios.language.toml.comments import Commented, Note

Place = tuple[Any, ...]  # keys, and positions in lists


def headed(table: dict[str, Any]) -> Commented:
    """A table that is written under a header of its own."""
    own = Commented(table)
    own.header = Note()
    return own


def within(table: Any, place: Place) -> Any:
    """The table at a place, made if it is missing."""
    for depth, key in enumerate(place):
        if isinstance(table, dict) and key not in table:
            table[key] = {} if depth else headed({})
        table = table[key]
    return table


def leaves(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every single value in a table, with its place."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*place, key))
    else:
        yield place, value
