"""From expected numbers to whole animals."""

from collections.abc import Iterable, Sequence

import numpy as np


def apportion(amounts: np.ndarray, groups: Iterable[Sequence[int]] = ()) -> np.ndarray:
    """Whole numbers near the amounts, along the last axis, with their sum rounded and kept.

    A group of amounts whose own sum is a whole number keeps that too.
    """
    amounts = amounts.copy()
    for group in groups:
        own = amounts[..., group]
        together = own.sum(axis=-1, keepdims=True)
        is_whole = np.abs(together - np.round(together)) < 1e-6
        amounts[..., group] = np.where(is_whole, _by_largest_remainder(own), own)
    return _by_largest_remainder(amounts)


def at_random(
    amounts: np.ndarray, luck: np.ndarray, groups: Iterable[Sequence[int]] = ()
) -> np.ndarray:
    """Whole numbers that average the amounts, along the last axis: systematic sampling.

    `luck` is one uniform number for each row. The sum, and each group's, is one of the two whole
    numbers next to it, so a sum that is whole is kept.
    """
    order = list(dict.fromkeys([*(i for own in groups for i in own), *range(amounts.shape[-1])]))
    reached = np.floor(np.round(amounts[..., order].cumsum(axis=-1), 9) + luck[..., None])
    return np.diff(reached, prepend=0)[..., np.argsort(order)]


def _by_largest_remainder(amounts: np.ndarray) -> np.ndarray:
    whole = np.floor(amounts + 1e-9)
    spare = np.floor(amounts.sum(axis=-1, keepdims=True) + 0.5) - whole.sum(axis=-1, keepdims=True)
    rank = np.argsort(np.argsort(np.round(whole - amounts, 9), kind="stable"), kind="stable")
    return whole + (rank < spare)


def at_most(limits: np.ndarray) -> np.ndarray:
    """The whole animals within each limit. 0.29 × 100 allows 29, though it comes to less."""
    return np.floor(limits + 1e-9)
