"""The expectation of a table: the projection matrices of single steps (column = from)."""

from typing import NamedTuple

import numpy as np

from abm.life_cycle.fates import Brood, Table


class Parts(NamedTuple):
    """A projection matrix, split by where the animals come from."""

    survival: np.ndarray  # U: the animal itself
    births: np.ndarray  # F
    immigrants: np.ndarray  # I

    @property
    def whole(self) -> np.ndarray:
        """A = U + F + I."""
        return self.survival + self.births + self.immigrants


def brood_mean(brood: Brood, probabilities: np.ndarray) -> np.ndarray:
    """The expected size of a brood, by replicate and site."""
    if brood.mean is not None:
        return probabilities[:, :, brood.size_column]
    sizes = np.arange(1, len(brood.litter) + 1)
    return (probabilities[:, :, brood.size_column : brood.size_column + len(sizes)] * sizes).sum(
        axis=2
    )


def site_matrices(table: Table, probabilities: np.ndarray) -> Parts:
    """Each site's own matrices, as (replicates, sites, kinds, kinds), as if nobody dispersed.

    Every female counts as mated.
    """
    kinds, after = len(table.states.kinds), table.layout.kind
    parts = Parts(*np.zeros((3, *probabilities.shape[:2], kinds, kinds)))
    for kind, fates in enumerate(table.fates):
        for fate in fates:
            chance = probabilities[:, :, fate.column]
            if not fate.leaves:
                parts.survival[:, :, after[fate.column], kind] += chance
            for brood in fate.broods:
                part = parts.births if brood.cause == "birth" else parts.immigrants
                young = chance * brood_mean(brood, probabilities)
                for column in range(brood.kind_column, brood.kind_column + len(brood.kinds)):
                    part[:, :, after[column], kind] += young * probabilities[:, :, column]
    return parts


def step_matrices(table: Table, probabilities: np.ndarray) -> Parts:
    """The matrices over all states, as (replicates, states, states)."""
    states = table.states
    sites, kinds = len(states.sites), len(states.kinds)
    here = np.arange(sites)
    whole = np.zeros((3, len(probabilities), sites, kinds, sites, kinds))
    for site, blocks in enumerate(np.moveaxis(np.array(site_matrices(table, probabilities)), 2, 0)):
        whole[:, :, site, :, site, :] = blocks
    for kind, fates in enumerate(table.fates):
        for fate in fates:
            if fate.site is not None:
                chance, after = probabilities[:, :, fate.column], table.layout.kind[fate.column]
                whole[0][:, here, after, here, kind] -= chance
                whole[0][:, fate.site, after, :, kind] += chance
    return Parts(*whole.reshape(3, len(probabilities), len(states), len(states)))


def long_run_structure(matrices: np.ndarray) -> np.ndarray:
    """The stable structure of each matrix in a stack; even shares where all die out at once.

    Squaring I + A/|A| finds it for imprimitive and reducible matrices too, with no sign to choose.
    """
    size = matrices.shape[-1]
    scale = np.abs(np.linalg.eigvals(matrices)).max(axis=-1)[..., None, None]
    power = np.where(scale > 1e-12, matrices, 0) / np.maximum(scale, 1e-12) + np.eye(size)
    for _ in range(40):
        power = power @ power
        power /= power.max(axis=(-2, -1), keepdims=True)
    structure = power.sum(axis=-1)
    return structure / structure.sum(axis=-1, keepdims=True)
