"""Reference points that need little data: potential biological removal, and maximum growth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from management.errors import DataError

# The most that the calculators accept of an estimate. A larger CV is more likely a percentage.
MAX_ANIMALS, MAX_CV = 1e12, 3.0

_Z_20TH_PERCENTILE = 0.842


def minimum_population(estimate: ArrayLike, cv: ArrayLike) -> np.ndarray:
    """N_min: the 20th percentile of a lognormal estimate (Wade 1998)."""
    return np.multiply(estimate, np.exp(-_Z_20TH_PERCENTILE * np.sqrt(np.log1p(np.square(cv)))))


def potential_biological_removal(
    estimate: ArrayLike, cv: ArrayLike, rmax: ArrayLike, recovery: ArrayLike
) -> np.ndarray:
    """PBR = ½ R_max N_min f, in animals a year (Hunter & Caswell 2005, eqn 25)."""
    return 0.5 * np.multiply(rmax, recovery) * minimum_population(estimate, cv)


def lambda_max(age_at_first_breeding: float, survival: float) -> float:
    """Niel and Lebreton's maximum yearly growth: λ = exp(1/T), with T = age + φ / (λ − φ)."""
    from scipy.optimize import brentq  # Slow to import, and PBR does not need it.

    if not 1 <= age_at_first_breeding <= 100:
        raise DataError(
            f"the age at first breeding must be from 1 to 100 years, not {age_at_first_breeding:g}."
        )
    if not 0 < survival < 1:
        hint = f" For {survival:g}%, write {survival / 100:g}." if 1 < survival < 100 else ""
        raise DataError(f"adult survival must be above 0 and below 1, not {survival:g}.{hint}")

    def mismatch(rate: float) -> float:
        return rate * (age_at_first_breeding + survival / (math.exp(rate) - survival)) - 1

    return math.exp(brentq(mismatch, 0.0, 1.0, xtol=1e-14))
