"""How selective a harvest is, from the classes of the animals taken and of those available.

Hunter & Caswell (2005) eqns 22 and 23 together give 1 − exp(−h_i) = E f_i / p_i, where f_i is
class i's share of the harvest, p_i its share of the animals, and E the share of all that is taken.
"""

import numpy as np
from numpy.typing import ArrayLike

from management.errors import DataError


def hazards(harvested: ArrayLike, available: ArrayLike, exploitation: float) -> np.ndarray:
    """Each class's harvest rate h_i over the period. Give the classes as counts or as shares."""
    preference = _preference(harvested, available)
    if not 0 <= exploitation < 1:
        raise DataError(f"exploitation must be at least 0 and below 1, not {exploitation:g}.")
    if exploitation * preference.max() >= 1:
        raise DataError(
            f"an exploitation of {exploitation:g} would take every animal of class "
            f"{preference.argmax() + 1}. These data allow less than {1 / preference.max():.3g}."
        )
    return -np.log1p(-exploitation * preference)


def relative_hazards(
    harvested: ArrayLike, available: ArrayLike, exploitation: float = 0.0
) -> np.ndarray:
    """The harvest rates over that of the last class taken. At no exploitation, their limit."""
    if exploitation == 0:
        rates = _preference(harvested, available)
    else:
        rates = hazards(harvested, available, exploitation)
    return rates / rates[rates > 0][-1]


def _preference(harvested: ArrayLike, available: ArrayLike) -> np.ndarray:
    """f_i / p_i."""
    taken, present = np.asarray(harvested, float), np.asarray(available, float)
    if taken.ndim != 1 or taken.shape != present.shape:
        raise DataError("harvested and available must each have one figure for every class.")
    if not (np.isfinite(taken).all() and (taken >= 0).all() and taken.any()):
        raise DataError("the harvested figures must be zero or more, and not all zero.")
    usable = np.isfinite(present) & (present > 0)
    if not usable.all():
        raise DataError(
            f"class {usable.argmin() + 1} needs an available figure above zero, or its harvest "
            "rate is unknown. Merge it with a neighbour."
        )
    return taken / taken.sum() / (present / present.sum())
