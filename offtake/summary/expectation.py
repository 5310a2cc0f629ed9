"""What the matrix model expects of a variant, and how far that can be trusted."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from abm.steps import Draw
from scenarios.errors import InputError
from scenarios.outcomes import by_site
from scenarios.simulation import deterministic_run
from scenarios.variant import Variant

if TYPE_CHECKING:
    from offtake.results import Result


@dataclass(frozen=True)
class Expectation:
    """The matrix model's numbers by year and site, with all sites last."""

    sizes: np.ndarray | None
    caveat: str = ""  # why there are none, or why they are not the agents' exact mean

    @property
    def exact(self) -> bool:
        return not self.caveat


def expectation(result: "Result", variant: Variant) -> Expectation:
    return _expectation(variant, result.scenario.run.years)


@lru_cache(maxsize=64)
def _expectation(variant: Variant, years: int) -> Expectation:
    if variant.cycle.has_pairs:
        return Expectation(None, "a matrix model cannot represent pair bonds")
    try:
        sizes = by_site(variant, deterministic_run(variant, years).history.abundance[:, 0])
    except InputError:
        return Expectation(None, "the matrix model cannot run this variant")
    exact = variant.census_names <= {"year"} and variant.manager is None
    exact &= all(isinstance(step, Draw) for step in variant.cycle.steps)
    return Expectation(sizes, "" if exact else "the animals' fates are not independent")
