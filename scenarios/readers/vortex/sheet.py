"""Naming a project's values as parameters: as few as all its scenarios can share."""

import itertools
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from abm.formulas.parameters import AGE, CENSUS_NAMES
from abm.life_cycle.rates import OTHER, names_ages
from abm.life_cycle.states import ALL
from scenarios.readers.vortex.project.functions import number
from scenarios.readers.vortex.project.model import Model, Population, unused
from scenarios.readers.vortex.project.values import AFTER_AGEING, COUNTS, SEXES

ANIMAL, BREEDING, DISPERSERS = "animal", "breeding", "dispersers"
_RESERVED = (ALL, OTHER, *SEXES, ANIMAL, BREEDING, DISPERSERS, *COUNTS.values())

# A scenario's value for a population and a sex. None means that any value will do.
Get = Callable[[Model, Population, str], Any]
Cell = tuple[str, str]  # a site and a sex; either is "" where it makes no difference


@dataclass(frozen=True)
class Named:
    """What a formula says for a value at each site and for each sex."""

    cells: Mapping[Cell, str]

    def __call__(self, site: str = "", sex: str = "") -> str:
        keys = ((site, sex), (site, ""), ("", sex), ("", ""))
        return next(self.cells[key] for key in keys if key in self.cells)


@dataclass
class Parameter:
    section: str
    label: str
    unit: str
    values: list[str]  # by scenario
    variation: list[dict[str, Any]] = field(default_factory=list)  # its [environment] entry in each


class Sheet:
    """The parameters so far. Populations are sites, matched across scenarios by place or label."""

    def __init__(self, models: Sequence[Model]) -> None:
        self.models, self.section = models, ""
        self.parameters: dict[str, Parameter] = {}
        self.sites_of = matched_sites(models)
        self.sites = list(dict.fromkeys(site for own in self.sites_of for site in own))
        self._populations = [
            dict(zip(sites, model.populations, strict=True))
            for sites, model in zip(self.sites_of, models, strict=True)
        ]
        self._sites = {id(p): site for own in self._populations for site, p in own.items()}

    @property
    def populations(self) -> list[Population]:
        return [population for model in self.models for population in model.populations]

    def name(
        self,
        name: str,
        label: str,
        get: Get,
        unit: str = "",
        *,
        sexes: Sequence[str] = ("",),
        absent: Any = None,
        inline: bool = False,
        vary: Callable[[Any], dict[str, Any]] | None = None,
    ) -> Named:
        """Add a parameter, or one for each site or sex if those differ.

        `absent` is the value in a scenario that lacks the site. With `inline`, what is the same in
        all scenarios gets no name. With `vary`, a value is a tuple that starts with the mean, and
        `vary` makes its entry for `[environment]`.
        """
        cells = {
            (site, sex): [
                get(model, own[site], sex) if site in own else absent
                for model, own in zip(self.models, self._populations, strict=True)
            ]
            for site, sex in itertools.product(self.sites, sexes)
        }
        cells = _without_axis(_without_axis(cells, 0), 1) if sexes[1:] else _without_axis(cells, 0)
        found = {}
        for (site, sex), given in cells.items():
            usual: Any = next(
                (value for value in given if value is not None), (0, 0) if vary else 0
            )
            values = [usual if value is None else value for value in given]
            means = [_text(value[0] if vary else value) for value in values]
            if inline and len(set(means)) == 1:
                found[site, sex] = means[0] if is_number(means[0]) else f"({means[0]})"
                continue
            own = re.sub(r"\W+", "_", "_".join(filter(None, [sex, name, site[:30]])).lower())
            own = re.sub(r"^(?=\d)", "_", own.strip("_"))
            found[site, sex] = own = unused(own, {*self.parameters, *CENSUS_NAMES, AGE}, "_")
            said = label and ", ".join(filter(None, [label, sex and f"{sex}s", site]))
            self.parameters[own] = Parameter(self.section, said, unit, means)
            entries = [vary(value) for value in values] if vary else []
            if any(entry and entry.get("sd") != "0" for entry in entries):
                self.parameters[own].variation = entries
        return Named(found)

    def formula(
        self, name: str, get: Callable[[str, str], str], sexes: Sequence[str] = ("",)
    ) -> Named:
        """Add a parameter that follows from others, given by site and sex."""
        return self.name(name, "", lambda _, p, sex: get(self.site_of(p), sex), sexes=sexes)

    def site_of(self, population: Population) -> str:
        return self._sites[id(population)]

    def table(self, get: Callable[[str, str], Any], sexes: Sequence[str] = ("",)) -> Any:
        """A rate for an event, as a table by site and sex only where those differ."""
        return nested({site: nested({sex: get(site, sex) for sex in sexes}) for site in self.sites})

    def varying(self, *named: Named) -> list[str]:
        names = dict.fromkeys(name for own in named for name in own.cells.values())
        return [name for name in names if self.parameters[name].variation]

    def reads_numbers(self, rate: Any, but_through: Iterable[str] = ()) -> bool:
        """Whether a rate, or a table of them, rests on the number of animals."""
        words, seen = set(re.findall(r"\w+", str(rate))), set(but_through)
        while fresh := (words & self.parameters.keys()) - seen:
            seen |= fresh
            words |= {*re.findall(r"\w+", str([self.parameters[n].values for n in fresh]))}
        return "abundance" in words


def nested(table: dict[Any, Any]) -> Any:
    first = next(iter(table.values()))
    return first if all(value == first for value in table.values()) else table


def times(*factors: str) -> str:
    """A product of formulas that need no brackets."""
    return "0" if "0" in factors else " * ".join(f for f in factors if f != "1") or "1"


def is_number(formula: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?", formula))


def _text(value: Any) -> str:
    return value if isinstance(value, str) else number(float(value))


def _without_axis(cells: dict[Cell, list[Any]], axis: int) -> dict[Cell, list[Any]]:
    """The cells merged over sites or sexes, unless some scenario tells them apart."""
    merged: dict[Cell, list[set[Hashable]]] = {}
    for (site, sex), values in cells.items():
        own = merged.setdefault((site, "") if axis else ("", sex), [set() for _ in values])
        for seen, value in zip(own, values, strict=True):
            seen |= {value} - {None}
    if any(len(seen) > 1 for own in merged.values() for seen in own):
        return cells
    return {cell: [next(iter(seen), None) for seen in own] for cell, own in merged.items()}


def matched_sites(models: Sequence[Model]) -> list[list[str]]:
    """Each scenario's sites: its own labels, or the first's if it has only renamed them."""
    labels = [_site_names(model) for model in models]
    places = {(label, place) for own in labels for place, label in enumerate(own)}
    moved = len(places) > len(dict(places))
    return labels if moved or len(set(map(len, labels))) > 1 else labels[:1] * len(models)


def renamed(models: Sequence[Model]) -> dict[str, str]:
    """The labels of populations that are reported under another's."""
    both = zip(map(_site_names, models), matched_sites(models), strict=True)
    return {old: new for own in both for old, new in zip(*own, strict=True) if old != new}


def _site_names(model: Model) -> list[str]:
    names: list[str] = []
    for order, population in enumerate(model.populations, 1):
        label = population.label[:80].strip() or str(order)
        if names_ages(label) or label.removesuffix(AFTER_AGEING) in _RESERVED:
            label = f"Population {label}"
        names.append(unused(label, names))
    return names
