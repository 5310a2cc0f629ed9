"""Finding what a table by stage, weight class, sex, age or site says for one kind of animal."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from abm.errors import ModelError, Place, suggest
from abm.formulas.parameters import NO_AGES
from abm.life_cycle.states import ALL, Kind, States

OTHER = "other"  # in a table, whatever the table does not name
_KEY = re.compile(r" *([0-9]{1,9}) *(?:(\+)|[-–] *([0-9]{1,9}))? *")
IsLeaf = Callable[[Any], bool]


class Entry(NamedTuple):
    value: Any
    place: Place  # empty if a table leaves the kind out
    dimensions: frozenset[str]  # of the tables that lead to it
    ages: tuple[int, ...] | None = None  # those that it is for, if it is under an age


def is_plain(value: Any) -> bool:
    return not isinstance(value, Mapping)


class Tables:
    """Reads nested tables. `note` is told whether each stage that one names was the one sought."""

    def __init__(
        self, states: States, max_age: int | None, note: Callable[[Place, bool], None]
    ) -> None:
        self._states, self._max_age, self._note = states, max_age, note
        self._dimensions: dict[tuple[str, ...], str] = {}

    def entries(
        self,
        given: Any,
        kind: Kind,
        place: Place,
        is_leaf: IsLeaf = is_plain,
        age_needed: bool = False,
    ) -> list[Entry]:
        """The entry that holds at each site, or the one that holds at all."""
        sites = self._states.sites
        first = self._descend(given, kind, sites[0], place, is_leaf, age_needed)
        if "site" not in first.dimensions:
            return [first]
        return [self._descend(given, kind, site, place, is_leaf, age_needed) for site in sites]

    def _descend(
        self, given: Any, kind: Kind, site: str, place: Place, is_leaf: IsLeaf, age_needed: bool
    ) -> Entry:
        dimensions: frozenset[str] = frozenset()
        keys = {"stage": kind.stage, "weight class": kind.weight_class, "sex": kind.sex}
        keys["site"], ages = site, None
        while not is_leaf(given):
            if (names := tuple(given)) not in self._dimensions:
                self._dimensions[names] = self._dimension(names, place)
            what = self._dimensions[names]
            dimensions |= {what}
            if what == "age":
                named, ages = _keys_by_age(names, self._max_age, place)[kind.age]
                keys["age"] = named or str(kind.age)
            key = keys[what]
            if key == ALL:  # the stage is not split, since all its weight classes fare alike
                key = self._states.weight_classes[0]
            for name in given if what == "stage" else ():
                self._note((*place, name), name in (key, OTHER))
            if key not in given:
                if OTHER not in given and (what == "stage" or (what == "age" and not age_needed)):
                    return Entry(None, (), dimensions)
                if OTHER not in given:
                    raise ModelError(f"the {what} '{key}' is missing. Add it, or 'other'.", place)
                key = OTHER
            given, place = given[key], (*place, key)
        return Entry(given, place, dimensions, ages)

    def _dimension(self, table: tuple[str, ...], place: Place) -> str:
        """What a table's keys are, as they must all be the same thing."""
        states = self._states
        dimensions = {
            "stage": states.stages,
            "weight class": states.weight_classes,
            "sex": states.sexes,
            "site": states.sites,
        }
        keys = [key for key in table if key != OTHER]
        if self._max_age and any(map(names_ages, keys)):
            return "age"
        what = next((d for key in keys for d, names in dimensions.items() if key in names), None)
        if what is None and keys:
            names = [name for names in dimensions.values() for name in names]
            if names_ages(keys[0]) and not any(map(names_ages, names)):
                raise ModelError(NO_AGES, (*place, keys[0]))
            require(keys[0], names, "stage, weight class, sex or site", (*place, keys[0]))
        what = what or "stage"
        choices = dict.fromkeys(dimensions[what])
        for key in keys:
            require(key, choices, what, (*place, key))
        return what


def names_ages(key: str) -> bool:
    """Whether a key has the look of "3", "1-4" or "5+"."""
    return bool(_KEY.fullmatch(key))


@lru_cache(maxsize=1024)
def _keys_by_age(
    keys: tuple[str, ...], max_age: int, place: Place
) -> list[tuple[str | None, tuple[int, ...]]]:
    """By age, the key that covers it, and all the ages that the key covers."""
    found: list[str | None] = [None] * (max_age + 1)
    for key in (key for key in keys if key != OTHER):
        if not (parts := _KEY.fullmatch(key)):
            cause = f'\'{key}\' is not an age. Write ages as 3, "1-4" or "5+".'
            raise ModelError(cause, (*place, key))
        first, last = int(parts[1]), max_age if parts[2] else int(parts[3] or parts[1])
        if max(first, last) > max_age:
            cause = f"all ages from max_age = {max_age} up are pooled. Raise it to tell them apart."
            raise ModelError(cause, (*place, key))
        if first > last:
            raise ModelError(f'put the younger age first, as in "{last}-{first}".', (*place, key))
        for age in range(first, last + 1):
            if found[age]:
                raise ModelError(f"age {age} is in '{found[age]}' as well.", (*place, key))
            found[age] = key
    ages = {key: tuple(age for age, own in enumerate(found) if own == key) for key in set(found)}
    return [(key, ages[key]) for key in found]


def require(name: str, choices: Collection[str], what: str, place: Place) -> None:
    """Refuse a name that is not among the choices, and offer the nearest."""
    if name not in choices:
        raise ModelError(f"there is no {what} '{name}'. {suggest(name, choices)}", place)
