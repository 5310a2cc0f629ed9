"""What the matrix model can say of a variant, and what it must leave out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm.errors import ModelError
from abm.life_cycle.fates import Fate, Table
from abm.life_cycle.steps import Independent, Step
from abm.oracle.branching import Branching
from abm.oracle.year import transitions
from scenarios.simulation.linearity import averages_out
from scenarios.simulation.variant import Variant

_CROWDED = "applies density dependence to the expected numbers"
_CENTRAL = "holds every parameter at its central value"


class Exactness(NamedTuple):
    """How far theory is exact for a variant. The mean can be so where the whole law is not."""

    ties: list[str]  # why the animals are not a branching process with known rates and start
    caveat: str  # what the deterministic run does that keeps it from being the agents' mean

    @property
    def law(self) -> bool:
        """Whether the variance and the chance of extinction are known exactly."""
        return not self.ties

    @property
    def mean(self) -> bool:
        """Whether the deterministic run is the mean of the replicates."""
        return not self.caveat


def exactness(variant: Variant, years: int = 0) -> Exactness:
    """The one place where that is decided. Given its `years`, more of a run's means are exact."""
    types, chance, on = _types(variant), variant.chance, active_sources(variant)
    managed = "catch" in types or _is_capped(variant, "hazard", "remove")
    shocks = ", with no catastrophes" * bool(variant.variation.environment.shocks)
    found = [  # whether it holds, the tie, and the caveat, the weightiest first
        (bool(variant.depression), "inbreeding lowers their rates", "leaves inbreeding out"),
        ("pair" in types, "they pair", "takes mates never to be short"),
        ("environmental" in on, "they share a varying environment", _CENTRAL + shocks),
        ("uncertainty" in on, "they share uncertain parameters", _CENTRAL),
        (
            managed and variant.manager is not None and variant.manager.allocation == "splitting",
            "a manager acts on genetic samples",
            "has no genes, so its manager never splits a unit",
        ),
        (
            managed,
            "a manager limits the catch",
            "gives the manager perfect surveys of the expected numbers",
        ),
        (_reads_numbers(variant), "rates depend on numbers", _CROWDED),
        ("ceiling" in types, "a ceiling limits numbers", _CROWDED),
        (
            "remove" in types,
            "a set number is removed",
            "takes the set number from the expected numbers",
        ),
        (not variant.start.whole, "the starting numbers are rounded at random", ""),
        (not chance.demographic, "demographic chance is switched off", ""),
    ]
    random = any(source != "observation" or managed for source in on)
    caveat = next((caveat for holds, _, caveat in found if holds and random), "")
    if caveat and years and averages_out(variant, years):
        caveat = ""
    return Exactness([tie for holds, tie, _ in found if holds], caveat)


def described_sources(variant: Variant) -> list[str]:
    """The sources of chance that would change something if they were on."""
    uncertainty, environment = variant.variation.uncertainty, variant.variation.environment
    described = {
        "demographic": True,
        "environmental": environment.varying or environment.shocks,
        "uncertainty": uncertainty.varying,
        "observation": variant.manager is not None,
    }
    return [source for source, has in described.items() if has]


def active_sources(variant: Variant) -> list[str]:
    """Those of them that are on."""
    return [source for source in described_sources(variant) if getattr(variant.chance, source)]


def caveats(variant: Variant, density: float | None) -> list[str]:
    """What λ and the other long-run quantities assume or leave out."""
    types, chance, step = _types(variant), variant.chance, variant.cycle.species.time_step
    where = "the starting density" if density is None else f"density {density:g}"
    found = {
        f"A step is {step:.4g} years. λ is for one step, and times are in steps.": step != 1,
        "This is the model in which mates are never short: every female counts as mated, with no "
        "wait for a first mate or a new one. Run the agents to see what pairing costs.": (
            "pair" in types
        ),
        f"Rates depend on numbers. The matrix is that at {where}.": _reads_numbers(variant),
        "In the matrix, a recount finds the numbers of the census.": (
            "recount" in types and _reads_numbers(variant)
        ),
        "Rates or releases depend on the year. "
        f"The matrix is that of year {variant.cycle.first_year}.": "year" in variant.census_names,
        "The manager's catch is left out of the matrix.": "catch" in types,
        "The matrix has the whole of a hazard that the manager caps.": _is_capped(
            variant, "hazard"
        ),
        "Inbreeding depression is left out of the matrix.": bool(variant.depression),
        "The ceiling is left out of the matrix.": "ceiling" in types,
        "Removals by number are left out of the matrix.": "remove" in types,
        "Releases are left out of the matrix.": "release" in types,
        "The matrix has the parameters' stated values, with no variation or uncertainty.": (
            chance.environmental or chance.uncertainty
        ),
    }
    return [note for note, holds in found.items() if holds]


def census_at(variant: Variant, density: float | None) -> dict[str, Any]:
    """The census variables at the start, or with each site's animals scaled to a density.

    `density` is among them, so that it stays put when a parameter of the capacity changes.
    """
    states, capacity, census = variant.cycle.states, variant.start.capacity, variant.start.census
    counts = variant.start.counts.reshape(len(states.sites), -1)
    densities = census.sizes(counts.ravel()) / capacity
    if density is not None and _reads_numbers(variant):
        for site in np.flatnonzero(np.isnan(capacity)) if density else ():
            cause = "a density is a share of the capacity, so give this site a 'capacity'."
            raise ModelError(cause, ("sites", states.sites[site]))
        shape = counts + 1e-100 * variant.cycle.at_census.reshape(counts.shape)  # for empty sites
        counts = shape * (density * np.nan_to_num(capacity) / census.sizes(shape.ravel()))[:, None]
        densities = np.full(len(capacity), float(density))
    values = census.values(counts.reshape(1, -1), 0, variant.cycle.species.variables)
    return values | {"density": densities[None]}


def always_mated(variant: Variant) -> Variant:
    """The variant with nothing happening in its `pair` events, so that counts can follow it."""
    cycle, states = variant.cycle, variant.cycle.states
    if not cycle.has_pairs:
        return variant

    def idle(step: Step) -> Step:
        table = Table(states, [[Fate(kind)] for kind in states.kinds])
        position = {key: getattr(step, key) for key in ("index", "season", "place", "states")}
        return Independent(type="transition", table=table, **position)

    steps = tuple(idle(step) if step.type == "pair" else step for step in cycle.steps)
    return replace(variant, cycle=replace(cycle, steps=steps))


def branching(variant: Variant) -> Branching:
    """The process of a variant whose law is exact."""
    by_year = "year" in variant.census_names
    return Branching(variant.cycle, variant.scope(), variant.start.counts, by_year)


def branching_work(variant: Variant, groups: int, years: int) -> float:
    """The terms that it takes to follow some groups in that process through every year."""
    passes = (years + 1) / 2 if "year" in variant.census_names else 1
    return transitions(variant.cycle) * groups * years * passes


def site_groups(variant: Variant, component: str | None = None) -> np.ndarray:
    """By state, what an animal adds to each site's counted size, and last to the total."""
    states = variant.cycle.states
    by_site = np.eye(len(states.sites)).repeat(len(states.kinds), axis=0)
    return np.column_stack([by_site, np.ones(len(states))]) * variant.weights(component)[:, None]


def _types(variant: Variant) -> set[str]:
    return {step.type for step in variant.cycle.steps}


def _reads_numbers(variant: Variant) -> bool:
    return bool(variant.census_names - {"year"})


def _is_capped(variant: Variant, *types: str) -> bool:
    caps = variant.manager.caps if variant.manager else ()
    return any(s.type in types and s.cause in caps for s in variant.cycle.steps)
