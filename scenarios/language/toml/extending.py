"""Changing one scenario by another, key by key, with the comments of both."""

from typing import Any

from abm.errors import ModelError, Place, suggest
from scenarios.language.toml.comments import Commented

# In a table that changes a list, the entries to add: at its ends, and after one that is there.
FIRST, LAST, THEN = "first", "last", "then"
_NAMED = ("sites", "variants", "parameters", "series", "components", "about")
WHOLE = ("founders", "newcomers")  # the keys of [genetics] whose tables are replaced, not merged


def extended(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with the changes made."""
    own = Commented(changes)
    del own["extends"]
    return _changed(_without_stale_sources(base, own), own, ())


def _without_stale_sources(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A value that is changed no longer has its source, and one that is removed has no label."""
    stale: dict[str, Any] = {}
    for section in ("parameters", "series", "components"):
        changed = changes.get(section)
        for name, value in changed.items() if isinstance(changed, dict) else ():
            about = base.get("about", {}).get(name, {})
            if about and value is False:
                stale[name] = False
            elif "source" in about and value != base.get(section, {}).get(name):
                stale[name] = {"source": False}
    return _changed(base, {"about": stale}, ()) if stale else base


def _changed(base: Any, change: Any, place: Place) -> Any:
    if not isinstance(change, dict):
        return change
    if isinstance(base, list) and all(isinstance(entry, dict) for entry in base):
        return _changed_list(base, change, place)
    # Two series of values must not be mixed year by year.
    if not isinstance(base, dict) or (place[-1:] == ("values",) and "series" in place):
        return change
    if place[-2:-1] == ("genetics",) and place[-1] in WHOLE:
        return change
    table = Commented(base)
    table.header = table.header or getattr(change, "header", None)
    for key, value in change.items():
        removable = len(place) == 1 and place[0] in _NAMED
        if value is False and (removable or (key in base and not isinstance(base[key], bool))):
            if key not in base:
                raise ModelError(f"there is none to remove. {suggest(key, base)}", (*place, key))
            if place[:1] != ("variants",) or removable:
                del table[key]
                continue
        table[key] = _changed(base.get(key), value, (*place, key))
        table.take_note(key, change)
    if (
        place in (("sites",), ("variants",)) and table.keys() <= change.keys()
    ):  # so their order holds
        for key in (key for key in change if key in table):
            table[key] = table.pop(key)
    return table


def _changed_list(base: list[Any], change: dict[str, Any], place: Place) -> list[Any]:
    """Entries are picked by name, type, cause or number."""
    entries = [[entry] for entry in base]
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
        if value is not False and not isinstance(value, dict):
            raise ModelError("give a table of changes, or false to remove it.", (*place, key))
        own = Commented(value or {})
        later = own.pop(THEN, [])
        if not isinstance(later, list):
            cause = "write its header with double brackets, [[like.this]]."
            raise ModelError(cause, (*place, key, THEN))
        entries[found[0]] = [_changed(base[found[0]], own, (*place, key))] * (value is not False)
        entries[found[0]] += later
    ends: dict[str, list[Any]] = {k: own for k, own in change.items() if isinstance(own, list)}
    first, last = ends.get(FIRST, []), ends.get(LAST, [])
    return [*first, *(entry for own in entries for entry in own), *last]


def _names(entry: dict[str, Any], index: int) -> list[str]:
    return [*(str(entry[k]) for k in ("name", "type", "cause") if k in entry), str(index + 1)]
