"""A species' default rates, and what stands in for an SD that is missing or impossible."""

import re
import tomllib
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from offtake.importers.drafts import Question

_TOOL = "as in Natural England's Seabird PVA Tool"
REVIEW = f"Horswill & Robinson (2015), JNCC Report 552, {_TOOL}"
MONITORING = f"JNCC Seabird Monitoring Programme, 2018 data, {_TOOL}"


@dataclass(frozen=True)
class Rate:
    name: str  # the parameter's
    label: str
    mean: float
    sd: float
    source: str
    stand_in: str = ""  # what the SD is, if it is not the published one


@dataclass
class Defaults:
    species: str
    first_breeding_age: int
    max_brood: int
    brood_source: str = REVIEW
    rates: list[Rate] = field(default_factory=list)  # productivity, adults, then each age
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def growth_rate(self) -> float:
        """The root of the Euler-Lotka equation, at the mean rates."""
        productivity, adult, *immature = (rate.mean for rate in self.rates)
        terms = np.zeros(len(immature) + 1)
        terms[:2] = 1, -adult
        terms[-1] -= productivity / 2 * np.prod(immature)
        return float(np.abs(np.roots(terms)).max())


@cache
def table() -> dict[str, dict[str, Any]]:
    text = files(__package__).joinpath("rates.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)


def find_species(typed: str) -> str:
    """The species that a name, part of one, or a near miss stands for."""
    names = {_plain(name): own for own, row in table().items() for name in (own, *row["also"])}
    for species, words in ((species, species.split()) for species in table()):
        for tail in (_plain(" ".join(words[first:])) for first in range(1, len(words))):
            names[tail] = "" if names.get(tail, species) != species else species
    wanted = _plain(typed)
    if found := names.get(wanted):
        return found
    among = [species for species in table() if wanted and wanted in _plain(species)]
    if len(among) == 1 and len(wanted) > 5 and _plain(among[0]).startswith(wanted):
        return among[0]
    # A slip of the keys is forgiven. "Black guillemot" and "Arctic tern" are other birds.
    close = get_close_matches(wanted, names, 1, cutoff=0.87)
    if close and names[close[0]] and not among:
        return names[close[0]]
    doubt = (
        f"'{typed}' could be" if among else f"There are no default rates for '{typed}', only for"
    )
    raise Question(
        f"{doubt}: {', '.join(among or table())}.",
        "seabird",
        "Which species",
        "Name one with --seabird. For another bird, take the most similar and edit its rates.",
    )


def defaults(species: str) -> Defaults:
    row = table()[species]
    found = Defaults(species, row["first_breeding_age"], row["max_brood"])
    mean, sd = row["productivity"]
    if not _is_possible(mean, sd, found.max_brood):
        brood = int(sd**2 / mean + mean) + 1
        found.notes.append(
            f"The published SD of productivity, {sd:g}, is impossible with a largest brood of "
            f"{found.max_brood}. The SD is kept, and max_brood is raised to {brood}."
        )
        found.max_brood, found.brood_source = brood, "The least that the SD of productivity allows"
    found.rates.append(Rate("productivity", "Productivity", mean, sd, MONITORING))
    adult_sd = row["adult"][1] if row["adult"][1:] else 0
    survivals = [("adult_survival", "Adult survival", row["adult"])] + [
        (f"survival_{age}", f"Survival from age {age} to {age + 1}", own)
        for age, own in enumerate(row["immature"])
    ]
    lacking: dict[str, list[str]] = {}
    for name, label, (mean, *given) in survivals:
        if given and _is_possible(mean, given[0], 1):
            found.rates.append(Rate(name, label, mean, given[0], REVIEW))
            continue
        why = f"The published SD, {given[0]:g}, is impossible" if given else "No SD is published"
        lacking.setdefault(why, []).append(name)
        stand_in = "the adults' is used" if adult_sd else "0 is used"
        found.rates.append(Rate(name, label, mean, adult_sd, REVIEW, f"{why}, so {stand_in}"))
    for why, names in lacking.items():
        said = f"{why} for {', '.join(names)}."
        if adult_sd:
            found.notes.append(f"{said} The adults' SD, {adult_sd:g}, is used.")
        else:
            found.warnings.append(
                f"{said} 0 is used, so survival is the same every year and the ranges of colony "
                "size are too narrow. If you have an estimate, set adult_survival_sd."
            )
    found.warnings += [row["doubt"]] if "doubt" in row else []
    return found


def _is_possible(mean: float, sd: float, most: float) -> bool:
    return sd**2 < mean * (most - mean)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()).removesuffix("s")
