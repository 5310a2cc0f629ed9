"""How many of each number of animals meet a fate, when each has the same chance of it."""

import numpy as np

from abm.compiling import compiled
from abm.random.sampling import binomial


@compiled()
def binomials(keys: np.ndarray, animals: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """One draw for each (replicate, site)."""
    drawn = np.zeros(animals.shape)
    for r in range(len(animals)):
        for site in range(animals.shape[1]):
            drawn[r, site] = binomial(keys[r : r + 1], animals[r, site], chances[r, site])
    return drawn
