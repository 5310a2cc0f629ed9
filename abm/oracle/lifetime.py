"""What one animal can expect over its life."""

from collections.abc import Sequence

import numpy as np

from abm.life_cycle.projection import Parts
from abm.oracle import Undefined
from abm.oracle.eigen import (
    classes,
    dominant_classes,
    growth_rate,
    leads_to,
    spectral_radius,
)
from abm.oracle.year import periodic_product

_IMMORTAL = 1 - 1e-12


def life_expectancy(survival: np.ndarray) -> np.ndarray:
    """The censuses that an animal can expect to see, this one included; infinite if it may not die.

    These are the column sums of the fundamental matrix N = (I − U)⁻¹ (Caswell, section 5.3).
    """
    lasting = [c[0] for c in classes(survival) if spectral_radius(survival[c][:, c]) > _IMMORTAL]
    mortal = np.flatnonzero(~leads_to(survival)[lasting].any(axis=0))
    years = np.full(len(survival), np.inf)
    leaving = np.eye(len(mortal)) - survival[np.ix_(mortal, mortal)]
    years[mortal] = np.linalg.solve(leaving.T, np.ones(len(mortal)))
    return years


def net_reproductive_rate(events: Sequence[Parts], size: int) -> float:
    """R0, the dominant eigenvalue of F (I − T)⁻¹ (Caswell, section 5.3), with T = U + I.

    It is taken event by event, so that young who breed before their first census are a generation
    of their own. The rows and columns of that matrix are the ways to be born: a state, in an event.
    """
    newborn = np.zeros((size, 0))  # where those born so far this year are now
    carried = np.eye(size)  # where those of the last census are now
    same_year, from_census = [], []
    for survival, births, immigrants in events:
        states = np.flatnonzero(births.any(axis=1))
        same_year.append(births[states] @ newborn)
        from_census.append(births[states] @ carried)
        newborn = np.hstack([(survival + immigrants) @ newborn, np.eye(size)[:, states]])
        carried = (survival + immigrants) @ carried
    ways = newborn.shape[1]
    if not ways:
        return 0.0
    young = np.vstack(from_census)
    # Only the states between a birth and a breeding count, so a barren immortal one does no harm.
    paths = leads_to(carried)
    between = paths[:, newborn.any(axis=1)].any(axis=1) & paths[young.any(axis=0)].any(axis=0)
    staying = carried[np.ix_(between, between)]
    if growth_rate(staying) > _IMMORTAL:
        raise Undefined("it is infinite: some breeders never die, or immigrants replace them all.")
    years = np.linalg.solve(np.eye(len(staying)) - staying, newborn[between])
    early = np.vstack([np.pad(rows, ((0, 0), (0, ways - rows.shape[1]))) for rows in same_year])
    return growth_rate(early + young[:, between] @ years)


def generation_time(events: Sequence[Parts], size: int) -> float:
    """T = log R0 / log λ, the years to grow by a factor of R0 (Caswell, section 5.3).

    At λ = 1 it is the limit of that ratio, which is the mean age of mothers.
    """
    annual = periodic_product((parts.whole for parts in events), size)
    rate, lifetime = growth_rate(annual), net_reproductive_rate(events, size)
    if lifetime == 0:
        raise Undefined("R0 is 0, so there is no next generation.")

    def renewal(kept: np.ndarray) -> float:
        """R0 if only so much of each state were kept at each census."""
        nobody = np.zeros((size, size))
        return net_reproductive_rate([Parts(np.diag(kept), nobody, nobody), *events], size)

    leading = np.isin(np.arange(size), np.concatenate(dominant_classes(annual))).astype(float)
    if not np.isclose(renewal(leading), lifetime, rtol=1e-8, atol=0):
        raise Undefined(
            "λ and R0 belong to different parts of the population, such as a stage that outlasts "
            "the breeders, or two unconnected sites."
        )
    if abs(np.log(rate)) > 1e-7:
        return float(np.log(lifetime) / np.log(rate))
    nudge = 1e-7  # scaling a whole year by so much scales λ by the same
    more, less = (renewal(leading * np.exp(change)) for change in (nudge, -nudge))
    return float(np.log(more / less) / (2 * nudge))
