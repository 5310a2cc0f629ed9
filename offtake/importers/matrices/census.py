"""Whether a matrix counts animals just after breeding, and so which mothers have young.

After breeding, a fecundity is the mother's survival times her litter; before, it is her litter
times its survival (Caswell 2001, section 2.4). The mean is the same, but not the variance.
"""

import re
from collections.abc import Sequence

import numpy as np

from abm.life_cycle.fates import MAX_BROOD
from offtake.importers.matrices.projection import Projection, mean_of

_NEWBORN = re.compile(
    r"(new-?borns?|neonates?|eggs?|hatchlings?|fledglings?|yoy|young.of.(the.)?year|age.?0)"
    r"(?![\w.+-])",
    re.IGNORECASE,
)


def sign_of_post_breeding(survival: np.ndarray, fecundity: np.ndarray, first: str) -> str | None:
    """What makes the matrix look post-breeding, if anything does."""
    if has_one_litter(survival, fecundity) or has_one_litter(
        _to_breed(survival, fecundity), fecundity
    ):
        return "each fecundity is the same multiple of the mother's survival"
    if fecundity[0].any() and _NEWBORN.match(first):
        return f"its first stage is '{first}'"
    return None


def has_one_litter(survival: np.ndarray, fecundity: np.ndarray) -> bool:
    """Whether stages that differ in survival differ in fecundity by the same factor."""
    young, lives = fecundity.sum(axis=0), survival.sum(axis=0)
    mothers = (young > 0) & (lives > 1e-9)
    if mothers.sum() < 2:
        return False
    litters, lives = young[mothers] / lives[mothers], lives[mothers]
    return bool(np.ptp(lives) > 0.05 * lives.max() and np.ptp(litters) < 0.005 * litters.max())


def breeding_fates(years: Sequence[Projection]) -> np.ndarray:
    """Which entries of U end with the mother breeding.

    A column has none if the matrix gives young to mothers that it does not let survive.
    """
    mean = mean_of(years)
    to_breed = _to_breed(mean.survival, mean.fecundity)
    fates = (to_breed if has_one_litter(to_breed, mean.fecundity) else mean.survival) > 0
    for year in years:
        lives = (year.survival * fates).sum(axis=0)
        fates = fates & (year.fecundity.max(axis=0) <= lives * MAX_BROOD)
    return fates


def _to_breed(survival: np.ndarray, fecundity: np.ndarray) -> np.ndarray:
    """Survival into stages that breed. Of a stage that takes years, only those that mature do."""
    breeds = fecundity.any(axis=0)
    maturing = breeds & (np.arange(len(survival)) > breeds.argmax())
    return survival * maturing[:, None]
