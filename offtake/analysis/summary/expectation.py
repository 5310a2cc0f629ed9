"""What the matrix model expects of a variant, and how far that can be trusted."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import gammaincinv

from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.outcomes import by_site
from scenarios.results.run import RunTables
from scenarios.simulation import matrix_runs, theory
from scenarios.simulation.loop import deterministic_run
from scenarios.simulation.management import Rule
from scenarios.simulation.theory import active_sources as active_sources
from scenarios.simulation.theory import described_sources as described_sources
from scenarios.simulation.variant import Variant


@dataclass(frozen=True)
class Expectation:
    """The matrix model's numbers by year and site, with all sites last."""

    sizes: np.ndarray | None
    caveat: str = ""  # why there are none, or why they are not the agents' exact mean

    @property
    def exact(self) -> bool:
        return not self.caveat


# Each run has a scenario object of its own, which the summary and the figures share.
_known: WeakKeyDictionary[Scenario, dict[str, Expectation]] = WeakKeyDictionary()
_MOST_NUMBERS_KEPT = 5_000_000
_MOST_WORK, _MOST_YEARS = 2e7, 2000  # for exact moments, which must cost less than the run


def expectation(result: RunTables, variant: Variant) -> Expectation:
    """The deterministic run of one of a result's variants."""
    known = _known.setdefault(result.scenario, {})
    found = known.get(variant.name) or _expectation(result, variant)
    if found.sizes is None or len(known) * found.sizes.size < _MOST_NUMBERS_KEPT:
        known[variant.name] = found
    return found


class Moments(NamedTuple):
    """By year and site, with all sites last."""

    mean: np.ndarray
    variance: np.ndarray
    extinction: np.ndarray

    def band(self) -> np.ndarray:
        """The 5th and 95th percentiles, if the sizes above zero follow a gamma distribution.

        Small populations are skewed, so the mean ± 1.645 SD would not match their percentiles.
        """
        alive = np.maximum(1 - self.extinction, 1e-12)
        mean = np.maximum(self.mean / alive, 1e-12)
        squared_cv = np.maximum(self.variance / alive / mean / mean + alive - 1, 1e-12)
        levels = np.maximum(np.array([0.05, 0.95])[:, None, None] - self.extinction, 0) / alive
        return mean * squared_cv * gammaincinv(1 / squared_cv, levels)


def exact_moments(result: RunTables, variant: Variant) -> Moments | None:
    """What the branching process gives, if the animals are one and it is small enough to solve."""
    years, places = result.scenario.run.years, len(variant.cycle.states.sites) + 1
    affordable = years <= _MOST_YEARS and theory.branching_work(variant, places, years) < _MOST_WORK
    known = affordable and theory.exactness(variant).law and expectation(result, variant).exact
    return _moments(variant, years) if known else None


@lru_cache(maxsize=32)
def _moments(variant: Variant, years: int) -> Moments:
    table = matrix_runs.trajectory(variant, years)
    return Moments(*(table[name].to_numpy().reshape(years + 1, -1) for name in Moments._fields))


def stand_ins(result: RunTables) -> tuple[Rule | None, str]:
    """The run's own catch rule, and what else of the user's code a rerun would have to omit."""
    custom, rule = result.manifest.get("custom") or {}, result._rule
    if custom.get("animal"):
        return rule, "animal"
    return rule, "catch rule" if custom.get("rule") and rule is None else ""


def _expectation(result: RunTables, variant: Variant) -> Expectation:
    rule, missing = stand_ins(result)
    if missing == "catch rule":
        return Expectation(None, "does not have your own catch rule")
    try:
        simulation = deterministic_run(
            theory.always_mated(variant), result.scenario.run.years, rule
        )
    except InputError:
        return Expectation(None, "cannot be run to the end")
    sizes = by_site(variant, simulation.history.abundance[:, 0])
    if missing:
        return Expectation(sizes, "leaves out your own animal's behaviour")
    return Expectation(sizes, theory.exactness(variant, result.scenario.run.years).caveat)
