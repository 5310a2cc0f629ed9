"""The multi-state model of Fletcher et al. (2013), as the chance of each cell of an m-array.

A history can be cut at every capture, because what follows depends only on the kind of release.
So the m-array holds all the information, and the cost does not grow with the number of birds.

Each rate may carry leading axes, to evaluate many parameter sets at once, and may be complex,
which gives exact derivatives by the complex step.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Rates:
    """One colony's rates, with the paper's symbols."""

    youngest: int
    """k, the youngest age at which a bird can return."""
    juvenile_survival: NDArray
    """φ(0), from banding as a chick to age k."""
    new_adult_survival: NDArray
    """θ, over the year after banding as an adult. Transients lower it."""
    adult_survival: NDArray
    """φ, yearly from age k, whether or not the bird has returned."""
    return_rate: NDArray
    """α(v) for v = k, ..., m: the chance that a bird still away returns. The last is 1."""
    detection: NDArray
    """p by year, for a bird not caught the year before."""
    detection_after_capture: NDArray
    """p by year, for a bird caught as an adult the year before."""

    @property
    def mean_age_at_first_return(self) -> NDArray:
        ages = self.youngest + np.arange(self.return_rate.shape[-1])
        return return_distribution(self.return_rate) @ ages


def return_distribution(return_rate: NDArray) -> NDArray:
    """The chance of first returning at each age, were no bird to die meanwhile (eqn 3)."""
    still_away = np.ones_like(return_rate)
    still_away[..., 1:] = np.cumprod(1 - return_rate[..., :-1], axis=-1)
    return return_rate * still_away


def next_seen(rates: Rates) -> NDArray:
    """The chance of each cell of `Histories.m_array`. Each row sums to 1."""
    p, after_capture = rates.detection, rates.detection_after_capture
    years = p.shape[-1]
    survival = np.asarray(rates.adult_survival)[..., None]

    # found[s, j]: at the colony in year s, uncaught the year before, and first found in year j.
    # again[s, j]: the same for a bird that was caught the year before.
    found = np.zeros((*p.shape[:-1], years + 1, years), dtype=np.result_type(p, survival))
    again = np.zeros_like(found)
    for year in reversed(range(years)):
        for table, chance in ((found, p[..., year]), (again, after_capture[..., year])):
            table[..., year, :] = (1 - chance[..., None]) * survival * found[..., year + 1, :]
            table[..., year, year] = chance

    # returns[i, s]: a chick of year i is alive and first comes back in year s.
    waits = np.arange(rates.return_rate.shape[-1])
    by_wait = return_distribution(rates.return_rate) * survival**waits
    wait = np.arange(years + 1) - np.arange(years)[:, None] - rates.youngest
    returns = by_wait[..., wait.clip(0, waits[-1])] * ((wait >= 0) & (wait <= waits[-1]))

    first_step = np.stack(
        [rates.juvenile_survival, rates.new_adult_survival, rates.adult_survival], axis=-1
    )
    seen = np.stack([returns @ found, again[..., 1:, :], again[..., 1:, :]], axis=-3)
    seen = seen * first_step[..., None, None]
    return np.concatenate([seen, 1 - seen.sum(axis=-1, keepdims=True)], axis=-1)
