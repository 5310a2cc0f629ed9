"""The counts and indices that a model is fitted to, and their likelihood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from abm.errors import suggest
from abm.life_cycle.states import ALL
from scenarios.errors import InputError
from scenarios.readers import read_counts
from scenarios.simulation.variant import Variant


class Survey(NamedTuple):
    """A run of counts of one thing at one place. An index has a scale of its own."""

    name: str
    site: str
    counted: str  # a component or a stage; "" for what the scenario counts
    is_index: bool


@dataclass(frozen=True)
class Observations:
    """Lognormal, with the variance log(1 + cv²) and the true number as their median."""

    surveys: tuple[Survey, ...]
    survey: np.ndarray  # by observation, as are the next three
    years: np.ndarray
    values: np.ndarray
    cvs: np.ndarray  # 0 where none is given
    read: tuple[str, ...]  # a line on each file
    notes: tuple[str, ...]

    @cached_property
    def is_index(self) -> np.ndarray:
        return np.array([own.is_index for own in self.surveys])[self.survey]

    @property
    def freedom(self) -> int:
        """The observations, less one for each index's scale."""
        return len(self.years) - sum(own.is_index for own in self.surveys)

    def variances(self, extra_cv: np.ndarray) -> np.ndarray:
        """Of the logarithms, by (row, observation)."""
        return np.log1p(self.cvs**2 + extra_cv[:, None] ** 2)

    def scales(self, predicted: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """log q by (row, survey): the weighted mean of log(index / number), or 0 for a count."""
        member = (self.survey[:, None] == np.arange(len(self.surveys))).astype(float)
        weighted = np.log(self.values / np.maximum(predicted, 1e-300)) / variances
        return (weighted @ member) / ((1 / variances) @ member) * [s.is_index for s in self.surveys]

    def residuals(self, predicted: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """By (row, observation), in standard deviations."""
        logs = np.log(self.values / np.maximum(predicted, 1e-300))
        return (logs - self.scales(predicted, variances)[:, self.survey]) / np.sqrt(variances)

    def log_likelihood(self, predicted: np.ndarray, extra_cv: np.ndarray) -> np.ndarray:
        """By row, with each log q integrated out under a flat prior. Constants are dropped."""
        variances = self.variances(extra_cv)
        terms = (self.residuals(predicted, variances) ** 2 + np.log(variances)).sum(axis=1)
        for number in np.unique(self.survey[self.is_index]):
            terms += np.log((1 / variances[:, self.survey == number]).sum(axis=1))
        return np.where((predicted > 0).all(axis=1), -terms / 2, -np.inf)

    def weights(self, variant: Variant) -> np.ndarray:
        """By (survey, state), what an animal adds to the number that the survey sees."""
        states, rows = variant.cycle.states, []
        for own in self.surveys:
            if own.counted in states.stages:
                of = np.tile(
                    [kind.stage == own.counted for kind in states.kinds], len(states.sites)
                )
            else:
                of = variant.weights(own.counted or None)
            rows.append(
                of * np.repeat([own.site in (s, ALL) for s in states.sites], len(states.kinds))
            )
        return np.array(rows, dtype=float)


def read_observations(
    variant: Variant, counts: Sequence[Any], indices: Sequence[Any], chosen: dict[str, Any]
) -> Observations:
    """Absolute counts and relative indices, each from a file or a table.

    `chosen` says what to read in the counts, or in the indices if there are no counts.
    """
    numbers: dict[Survey, int] = {}
    rows, read, notes = [], [], list[str]()
    sources = [(source, False) for source in counts] + [(source, True) for source in indices]
    if not sources:
        raise InputError("Give counts to fit to, with --counts or --index.")
    for file, (source, is_index) in enumerate(sources):
        table = read_counts(source, **({} if is_index and counts else chosen), prefix="--")
        read.append(table.read)
        notes += table.notes
        entries = zip(table.years, table.values, table.cvs, table.sites, table.labels, strict=True)
        for place, heading, (year, value, cv, site, label) in zip(
            table.places, table.headings, entries, strict=True
        ):
            if value <= 0:
                raise InputError(
                    f"{place}: a count of {value:g} has no logarithm, so it cannot be fitted. "
                    "Leave that year out, or give the smallest number that could have been seen."
                )
            _check_year(variant, int(year), place)
            label = label or _if_known(variant, heading)
            where, what = _meaning(variant, site, label, is_index, place)
            name = ", ".join(filter(None, [site, label]))
            if is_index:
                name = f"index {name}" if name else "index"
                name += f" of file {file - len(counts) + 1}" * (len(indices) > 1)
            survey = Survey(name if is_index else _name(where, what), where, what, is_index)
            rows.append((numbers.setdefault(survey, len(numbers)), year, value, np.nan_to_num(cv)))
    survey_, years, values, cvs = np.array(rows, dtype=float).T
    found = Observations(
        tuple(numbers),
        survey_.astype(int),
        years.astype(int),
        values,
        cvs,
        tuple(read),
        tuple(notes),
    )
    lone = _lone_indices(found)
    return replace(found, notes=(*found.notes, *lone))


def _name(site: str, counted: str) -> str:
    return " at ".join(filter(None, [counted or "counts", site * (site != ALL)]))


def _if_known(variant: Variant, heading: str) -> str:
    """A column's heading, if it is a stage or a component: "Pairs" are not all animals."""
    known = {name.casefold() for name in (*variant.cycle.components, *variant.cycle.states.stages)}
    return heading if {heading.casefold(), heading.casefold().removesuffix("s")} & known else ""


def _check_year(variant: Variant, year: int, place: str) -> None:
    species = variant.cycle.species
    first = species.first_year
    if year < first or (year > 1000 and "first_year" not in species.model_fields_set):
        raise InputError(
            f"{place}: this count is of {year}, but the scenario starts in year {first}. Write "
            "first_year at the top of the scenario: the year of its 'initial' numbers."
        )


def _meaning(
    variant: Variant, site: str, label: str, is_index: bool, place: str
) -> tuple[str, str]:
    """The site and the animals that an entry's names stand for. An index may have any name."""
    cycle = variant.cycle
    sites = {name.casefold(): name for name in (*cycle.states.sites, ALL)} | {"total": ALL, "": ALL}
    things = {name.casefold(): name for name in (*cycle.components, *cycle.states.stages, ALL)}
    site, label = site.casefold(), label.casefold()
    if not site and label in sites and label not in things:
        site, label = label, ""
    if site not in sites:
        raise InputError(
            f"{place}: the scenario has no site '{site}'. {suggest(site, cycle.states.sites)}"
        )
    what = things.get(label) or things.get(label.removesuffix("s"), "")
    if label and not what and not is_index:
        raise InputError(
            f"{place}: the scenario does not say what '{label}' are. Name them under [components], "
            f"or use a stage's or a site's name. {suggest(label, things.values())}"
        )
    return sites[site], what


def _lone_indices(observations: Observations) -> Iterator[str]:
    for survey, size in zip(observations.surveys, np.bincount(observations.survey), strict=True):
        if survey.is_index and size == 1:
            yield f"The {survey.name} has one year only, so it tells the fit nothing."
