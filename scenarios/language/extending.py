"""Changing one scenario by another, key by key, with the comments of both."""

import json
import tomllib
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.container import Container
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Comment, Item, Table, Whitespace

from abm.errors import ModelError, Place, suggest

FIRST, LAST = "first", "last"  # in a table that changes a list: the entries to add at its ends
_NAMED = ("sites", "variants", "parameters", "series", "components", "about")


def extended_table(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with the changes made."""
    return _changed(base, {key: own for key, own in changes.items() if key != "extends"}, ())


def extended(base: str, changes: str) -> str:
    """The text of `base` with the changes made."""
    wanted = extended_table(tomllib.loads(base), tomllib.loads(changes))
    with suppress(TOMLKitError, LookupError, TypeError, ValueError, AttributeError):
        document = tomlkit.parse(base)
        _follow(document, tomllib.loads(base), wanted, tomlkit.parse(changes))
        return _if_true_to(wanted, tomlkit.dumps(document))
    return tomlkit.dumps(wanted)


def amended(text: str, wanted: dict[str, Any]) -> str:
    """A text of the wanted table, with as much of this one's layout as can be kept."""
    with suppress(TOMLKitError, LookupError, TypeError, ValueError, AttributeError):
        document = tomlkit.parse(text)
        _follow(document, tomllib.loads(text), wanted, None)
        return _if_true_to(wanted, tomlkit.dumps(document))
    return tomlkit.dumps(wanted)


def _changed(base: Any, change: Any, place: Place) -> Any:
    if not isinstance(change, dict):
        return change
    if isinstance(base, list) and all(isinstance(entry, dict) for entry in base):
        return _changed_list(base, change, place)
    # Two series of values must not be mixed year by year.
    if not isinstance(base, dict) or (place[-1:] == ("values",) and "series" in place):
        return change
    table = dict(base)
    for key, value in change.items():
        removable = len(place) == 1 and place[0] in _NAMED
        if value is False and (removable or (key in base and not isinstance(base[key], bool))):
            if key not in base:
                raise ModelError(f"there is none to remove. {suggest(key, base)}", (*place, key))
            if place[:1] != ("variants",) or removable:
                del table[key]
                continue
        table[key] = _changed(base.get(key), value, (*place, key))
    return table


def _changed_list(base: list[Any], change: dict[str, Any], place: Place) -> list[Any]:
    """Entries are picked by name, type, cause or number."""
    entries: list[Any] = list(base)
    for key, value in change.items():
        if key in (FIRST, LAST) and isinstance(value, list):
            continue
        found = [i for i, entry in enumerate(base) if key in _names(entry, i)]
        if len(found) > 1:
            numbers = " or ".join(str(i + 1) for i in found)
            raise ModelError(f"several are called this. Give its number: {numbers}.", (*place, key))
        if not found:
            hint = suggest(key, (name for i, e in enumerate(base) for name in _names(e, i)))
            cause = f"the scenario that is extended has none of this name. {hint}"
            raise ModelError(f"{cause} New ones go under '{FIRST}' or '{LAST}'.", (*place, key))
        entries[found[0]] = value and _changed(base[found[0]], value, (*place, key))
    first, last = (own if isinstance(own := change.get(end), list) else [] for end in (FIRST, LAST))
    return [*first, *filter(None, entries), *last]


def _names(entry: dict[str, Any], index: int) -> list[str]:
    return [*(str(entry[k]) for k in ("name", "type", "cause") if k in entry), str(index + 1)]


def _follow(written: Any, had: Any, wanted: Any, changes: Any) -> None:
    """Edit a table of tomlkit's until it holds what is wanted. `changes` lends its comments."""
    for key in [key for key in had if key not in wanted]:
        _drop_comments_above(written, key)
        del written[key]
    for key, value in wanted.items():
        old, own = had.get(key), changes.get(key) if isinstance(changes, dict) else None
        if key in had and old == value:
            continue
        if isinstance(old, dict) and isinstance(value, dict) and key != "values":
            _follow(written[key], old, value, own)
        elif isinstance(written.get(key), AoT) and isinstance(own, dict):
            _follow_list(written[key], old, value, own)
        else:
            if key not in had:
                _copy_comments_above(changes, written, key)
            is_own = isinstance(own, Item) and own.unwrap() == value
            written[key] = own if is_own else _inline(value)


def _follow_list(written: AoT, had: Any, wanted: Any, changes: Any) -> None:
    first, last = changes.get(FIRST, []), changes.get(LAST, [])
    kept = iter(wanted[len(first) :])
    owns = [
        next((changes[n] for n in _names(e, i) if n in changes), None) for i, e in enumerate(had)
    ]
    for entry, old, own in zip(list(written), had, owns, strict=True):
        if own is not False:
            _follow(entry, old, next(kept), own)
    for index in reversed([i for i, own in enumerate(owns) if own is False]):
        del written[index]
    for index, entry in enumerate(first):
        written.insert(index, entry)
    for entry in last:
        written.append(entry)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _above(table: Any, key: str) -> tuple[list[Any], range]:
    """A table's lines, and which of them are the comments and blanks just above a key."""
    holder = table.value if isinstance(table, Table) else table
    body = holder.body if isinstance(holder, Container) else []
    end = start = next((i for i, (k, _) in enumerate(body) if k and k.key == key), 0)
    while start and isinstance(body[start - 1][1], Comment | Whitespace):
        start -= 1
    return body, range(start, end)


def _drop_comments_above(table: Any, key: str) -> None:
    body, lines = _above(table, key)
    for line in (line for line in lines if isinstance(body[line][1], Comment)):
        body[line] = None, Whitespace("")


def _copy_comments_above(source: Any, target: Any, key: str) -> None:
    body, lines = _above(source, key)
    if isinstance(target, Table) and lines and not isinstance(source[key], Table | AoT):
        for line in lines:
            if isinstance(body[line][1], Comment):
                target.add(body[line][1])


def _if_true_to(wanted: dict[str, Any], text: str) -> str:
    """tomlkit can misplace a key among dotted ones, so its text is read back."""
    found = tomllib.loads(text)
    ordered = (
        json.dumps([list(t.get(k, ())) for k in ("sites", "variants")]) for t in (found, wanted)
    )
    if found != wanted or next(ordered) != next(ordered):
        raise ValueError("the text does not hold the table")
    return text
