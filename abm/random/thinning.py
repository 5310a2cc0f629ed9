"""How many of each number of animals meet a fate, when each has the same chance of it."""

import numpy as np

from abm.compiling import compiled
from abm.random.sampling import binomial


@compiled()
def binomials(keys: np.ndarray, animals: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """One draw for each (replicate, site, kind), with its site's chance."""
    drawn = np.zeros(animals.shape)
    for r in range(len(animals)):
        stream = keys[r : r + 1]
        for site in range(animals.shape[1]):
            for kind in range(animals.shape[2] if chances[r, site] else 0):
                drawn[r, site, kind] = binomial(stream, animals[r, site, kind], chances[r, site])
    return drawn
