"""Tables of fates in the forms that the kernels deal most quickly."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.life_cycle.fates import BROOD_FIELDS, KIND_COLUMN, KINDS, Layout
from abm.life_cycle.states import ALL, States
from abm.life_cycle.steps import Independent


class Dealing(NamedTuple):
    """How a step's tally is drawn and carried out."""

    layout: Layout
    newcomers: np.ndarray  # the columns that count them
    leaving: np.ndarray | None = None  # if they only stay or leave: by kind, its column or −1


@lru_cache(maxsize=256)
def dealing_of(step: Independent) -> Dealing:
    layout = step.table.layout
    return Dealing(layout, layout.newcomers, _leaving(step))


def _leaving(step: Independent) -> np.ndarray | None:
    columns = []
    for fates, quiet in zip(step.table.fates, step.table.layout.quiet, strict=True):
        others = [fate for fate in fates if fate.column != quiet]
        if len(others) > 1 or any(fate.broods or not fate.leaves for fate in others):
            return None
        columns.append(others[0].column if others else -1)
    return np.array(columns, np.int64)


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


def of_arrivals(states: States) -> Dealing:
    """Each kind stays. The columns after those are newcomers, by (kind, weight class)."""
    kinds, classes = np.arange(len(states.kinds)), len(states.weight_classes)
    weights = np.tile(np.arange(classes) if classes else [-1], len(kinds))
    brood = np.zeros((1, BROOD_FIELDS), np.int64)
    brood[0, [KIND_COLUMN, KINDS]] = len(kinds), len(weights)
    stay = of_fates(kinds[:, None])
    layout = stay._replace(
        kind=np.concatenate([kinds, kinds.repeat(max(classes, 1))]),
        weight=np.concatenate([stay.weight, weights]),
        broods=brood,
    )
    return Dealing(layout, layout.newcomers)


def weight_shares(states: States, usual: np.ndarray) -> np.ndarray:
    """By (site, kind, weight class): its own class, or with none, those `usual` at the site."""
    classes = states.weight_classes
    shares = np.ones((len(states.sites), len(states.kinds), max(len(classes), 1)))
    for number, kind in enumerate(states.kinds if classes else ()):
        own = [name == kind.weight_class for name in classes]
        shares[:, number] = usual[:, : len(classes)] if kind.weight_class == ALL else own
    return shares
