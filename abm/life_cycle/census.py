"""What a census counts, and what formulas know of it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.life_cycle.states import ALL, States


@dataclass(frozen=True)
class Census:
    """A variant's way of counting. A component gives each animal a weight, by (site, kind)."""

    states: States
    first_year: int
    components: Mapping[str, np.ndarray]
    counted: str | None  # the component that sizes and densities are in; None for all animals

    def weights(self, component: str | None = None) -> np.ndarray:
        """By state, what an animal adds to a component: by default, to the one that is counted."""
        name = component or self.counted or ALL
        return np.ones(len(self.states)) if name == ALL else self.components[name].ravel()

    def sizes(self, counts: np.ndarray, component: str | None = None) -> np.ndarray:
        """Counts whose last axis is the states, as a component's size at each site."""
        name = component or self.counted or ALL
        by_kind = counts.reshape(*counts.shape[:-1], len(self.states.sites), -1)
        return (by_kind if name == ALL else by_kind * self.components[name]).sum(axis=-1)

    def values(self, counts: np.ndarray, elapsed: int, names: Collection[str]) -> dict[str, Any]:
        """The census variables, from counts by replicate and state. `names` are those in use."""
        states, abundance = self.states, self.sizes(counts)
        values = {"year": np.float64(self.first_year + elapsed), "abundance": abundance}
        for name in names:
            part = name.removeprefix("abundance.")
            if name == "total_abundance":
                values[name] = abundance.sum(axis=1, keepdims=True)
            elif part == name:
                continue
            elif part in states.sites:
                values[name] = abundance[:, [states.sites.index(part)]]
            elif part == ALL or part in self.components:
                values[name] = self.sizes(counts, part)
            else:
                by_kind = counts.reshape(len(counts), len(states.sites), -1)
                values[name] = by_kind[:, :, [k.stage == part for k in states.kinds]].sum(axis=2)
        return values


def is_census(name: str) -> bool:
    """Whether a name in a formula changes from one census to the next."""
    return name.partition(".")[0] in ("year", "abundance", "total_abundance")
