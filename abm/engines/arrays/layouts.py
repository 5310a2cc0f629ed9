"""Tables of fates for what the loop gives as plain numbers: removals and arrivals."""

import numpy as np

from abm.life_cycle.fates import BROOD_FIELDS, KIND_COLUMN, KINDS, Layout
from abm.life_cycle.states import ALL, States

LEAVES = -1


def of_fates(becomes: np.ndarray) -> Layout:
    """From what each kind becomes, by (kind, fate)."""
    kinds, fates = becomes.shape
    none = np.full(becomes.size, -1)
    return Layout(
        first=np.arange(kinds + 1) * fates,
        quiet=np.full(kinds, -1),
        kind=becomes.astype(np.int64).ravel(),
        site=none,
        weight=none,
        first_brood=np.zeros(becomes.size + 1, np.int64),
        broods=np.empty((0, BROOD_FIELDS), np.int64),
    )


def of_removals(states: States) -> Layout:
    """Each kind stays or leaves."""
    kinds = np.arange(len(states.kinds))
    return of_fates(np.stack([kinds, np.full_like(kinds, LEAVES)], axis=1))


def of_arrivals(states: States) -> Layout:
    """Each kind stays. The columns after those are newcomers, by (kind, weight class)."""
    kinds, classes = np.arange(len(states.kinds)), len(states.weight_classes)
    weights = np.tile(np.arange(classes) if classes else [-1], len(kinds))
    brood = np.zeros((1, BROOD_FIELDS), np.int64)
    brood[0, [KIND_COLUMN, KINDS]] = len(kinds), len(weights)
    stay = of_fates(kinds[:, None])
    return stay._replace(
        kind=np.concatenate([kinds, kinds.repeat(max(classes, 1))]),
        weight=np.concatenate([stay.weight, weights]),
        broods=brood,
    )


def weight_shares(states: States, usual: np.ndarray) -> np.ndarray:
    """By (site, kind, weight class): its own class, or with none, those `usual` at the site."""
    classes = states.weight_classes
    shares = np.ones((len(states.sites), len(states.kinds), max(len(classes), 1)))
    for number, kind in enumerate(states.kinds if classes else ()):
        own = [name == kind.weight_class for name in classes]
        shares[:, number] = usual[:, : len(classes)] if kind.weight_class == ALL else own
    return shares
