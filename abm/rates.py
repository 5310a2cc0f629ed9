"""Reading rates: numbers, formulas, and tables of them by stage, weight class, sex or site."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from abm.errors import ModelError, Place, suggest
from abm.expressions import ONE, ZERO, Expression, by_site, product, variable
from abm.parameters import formula
from abm.states import ALL, Kind, States

OTHER = "other"  # in a table, whatever the table does not name
Shares = dict[str, Expression]


@dataclass(frozen=True)
class Rates:
    """Turns what a scenario says into the formula that holds for one kind of animal."""

    states: States
    known: Collection[str]  # the names that formulas may use
    shares: Mapping[str, tuple[str, ...]]  # parameters that are sets of shares
    birth_weights: Shares
    birth_sexes: Shares

    def stages(self, names: str | Sequence[str] | None, place: Place) -> Sequence[str]:
        """The named stages, which must exist; all of them if none is named."""
        if names is None:
            return self.states.stages
        chosen = [names] if isinstance(names, str) else names
        for name in chosen:
            require(name, self.states.stages, "stage", place)
        return chosen

    def rate(self, given: Any, kind: Kind, place: Place, absent: Expression = ZERO) -> Expression:
        """The rate for a kind. It is `absent` where a table of stages leaves the stage out."""
        leaves = self._leaves(given, kind, place, lambda value: not isinstance(value, Mapping))
        return by_site([formula(v, self.known, at) if at else absent for v, at in leaves])

    def choice(
        self, given: Any, kind: Kind, options: Sequence[str], what: str, place: Place
    ) -> Shares | None:
        """The chance of each option for a kind, or None if a table leaves its stage out."""

        def is_leaf(value: Any) -> bool:
            return not isinstance(value, Mapping) or not any(
                isinstance(part, Mapping) or (isinstance(part, str) and part in self.shares)
                for part in value.values()
            )

        leaves = self._leaves(given, kind, place, is_leaf)
        if not any(at for _, at in leaves):
            return None
        found = [self.split(value, options, what, at) if at else {} for value, at in leaves]
        return {
            option: by_site([shares.get(option, ZERO) for shares in found])
            for option in options
            if any(option in shares for shares in found)
        }

    def split(self, given: Any, options: Sequence[str], what: str, place: Place) -> Shares:
        """Shares of the options, from a table of them or the name of a set of shares."""
        if isinstance(given, str):
            require(given, self.shares, "set of shares", place)
            for part in self.shares[given]:
                require(part, options, what, place)
            return {part: variable(f"{given}.{part}") for part in self.shares[given]}
        if not isinstance(given, Mapping) or not given:
            raise ModelError(f"give the share of each {what}, or name a set of shares.", place)
        for option in given:
            require(option, options, what, (*place, option))
        return {key: formula(value, self.known, (*place, key)) for key, value in given.items()}

    def newcomers(self, stage: str, weights: Shares | None = None) -> dict[Kind, Expression]:
        """The chance that an animal arriving in a stage is of each weight class and sex."""
        return {
            Kind(stage, weight_class, sex): product(by_weight, by_sex)
            for weight_class, by_weight in (weights or self.birth_weights or {ALL: ONE}).items()
            for sex, by_sex in (self.birth_sexes or {ALL: ONE}).items()
        }

    def _leaves(
        self, given: Any, kind: Kind, place: Place, is_leaf: Callable[[Any], bool]
    ) -> list[tuple[Any, Place]]:
        """The entry that holds at each site, with its place; no place if the stage is absent."""
        sites = self.states.sites
        first, by_place = self._descend(given, kind, sites[0], place, is_leaf)
        if not by_place:
            return [first]
        return [self._descend(given, kind, site, place, is_leaf)[0] for site in sites]

    def _descend(
        self, given: Any, kind: Kind, site: str, place: Place, is_leaf: Callable[[Any], bool]
    ) -> tuple[tuple[Any, Place], bool]:
        states, by_place = self.states, False
        keys = {"stage": kind.stage, "weight class": kind.weight_class, "sex": kind.sex}
        keys["site"] = site
        while not is_leaf(given):
            what = self._dimension(given, place)
            by_place |= what == "site"
            key = keys[what]
            if key == ALL:  # the stage is not split, since all its weight classes fare alike
                key = states.weight_classes[0]
            if key not in given:
                if OTHER not in given and what == "stage":
                    return (None, ()), by_place
                if OTHER not in given:
                    raise ModelError(f"the {what} '{key}' is missing. Add it, or 'other'.", place)
                key = OTHER
            given, place = given[key], (*place, key)
        return (given, place), by_place

    def _dimension(self, table: Mapping[str, Any], place: Place) -> str:
        """What a table's keys are, as they must all be the same thing."""
        states = self.states
        dimensions = {
            "stage": states.stages,
            "weight class": states.weight_classes,
            "sex": states.sexes,
            "site": states.sites,
        }
        keys = [key for key in table if key != OTHER]
        what = next((d for key in keys for d, names in dimensions.items() if key in names), None)
        if what is None and keys:
            names = [name for names in dimensions.values() for name in names]
            require(keys[0], names, "stage, weight class, sex or site", (*place, keys[0]))
        what = what or "stage"
        for key in keys:
            require(key, dimensions[what], what, (*place, key))
        return what


def require(name: str, choices: Collection[str], what: str, place: Place) -> None:
    """Refuse a name that is not among the choices, and offer the nearest."""
    if name not in choices:
        raise ModelError(f"there is no {what} '{name}'. {suggest(name, choices)}", place)
