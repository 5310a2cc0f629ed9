"""True lives for the banding tests, drawn without any of the product's engines."""

import numpy as np
from scipy.special import expit

TAIAROA = np.append(expit(-2.864 + 0.025 * np.exp([2, 3, 4, 5])), 1.0)


def lives(rng, years, chicks, adults, juvenile=0.29, survival=0.88, return_rate=TAIAROA):
    """Tables of animal by year: is it a chick, and is it at the colony?"""
    born = np.repeat(np.arange(years), chicks)
    away = 2 + (rng.random((len(born), len(return_rate))) < return_rate).argmax(axis=1)
    lifespan = np.where(
        rng.random(len(born)) < juvenile, 2 + rng.geometric(1 - survival, len(born)), 0
    )
    joined = np.repeat(np.arange(years), adults)
    first = np.concatenate([born + away, joined])
    gone = np.concatenate([born + lifespan, joined + rng.geometric(1 - survival, len(joined))])
    year = np.arange(years)
    chick = np.concatenate([born, np.full(len(joined), -1)])[:, None] == year
    return chick, (first[:, None] <= year) & (year < gone[:, None])
