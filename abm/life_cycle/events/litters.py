"""The chances of a year's total of young, from several broods or from a normal brood size."""

from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import numpy as np
from scipy.special import ndtr

from abm.formulas.expressions import Expression, product

MAX_YOUNG = 5000  # of one mother in one event
Chances = tuple[Expression, ...]  # of 1, 2, ...; the rest is none


def normal_litter(mean: Expression, sd: Expression, largest: int) -> Chances:
    """A normal size, held from 0 to twice its mean so that it keeps that, and rounded at random."""

    def chances(mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        top, sd = np.clip(2 * mean, 0, largest), np.maximum(sd, 1e-12)
        z = (mean - np.minimum(np.arange(largest + 2).reshape(-1, *[1] * mean.ndim), top)) / sd
        # Rounding at random gives k the second difference of E max(size − k, 0).
        beyond = sd * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        return np.maximum(np.diff(beyond, 2, axis=0), 0)

    return _shared(chances, (mean, sd), largest)


def over_broods(broods: Chances, litter: Chances) -> Chances:
    """The sum of so many broods, each of which draws its own size."""
    most = len(broods) * len(litter)
    if len(broods) == 1:
        return tuple(product(broods[0], chance) for chance in litter)

    def chances(*values: np.ndarray) -> np.ndarray:
        sizes = values[len(broods) :]
        one = np.stack([1 - np.sum(sizes, axis=0), *sizes])
        so_far, total = np.ones_like(one[:1]), np.zeros((most + 1, *one.shape[1:]))
        for chance in values[: len(broods)]:
            before, so_far = so_far, np.zeros((len(so_far) + len(sizes), *one.shape[1:]))
            for young, share in enumerate(before):
                so_far[young : young + len(one)] += share * one
            total[: len(so_far)] += chance * so_far
        return total[1:]

    return _shared(chances, (*broods, *litter), most)


def _shared(work: Callable[..., np.ndarray], parts: Chances, count: int) -> Chances:
    """A formula for each row of what `work` makes of the parts. A scope works them out once."""
    digest = blake2b(repr([count, *(part.text for part in parts)]).encode(), digest_size=8)
    key, names = f"litter {digest.hexdigest()}", frozenset().union(*(p.names for p in parts))

    def rows(scope: Any) -> np.ndarray:
        if key not in scope:
            scope[key] = work(*np.broadcast_arrays(*(part.evaluate(scope) for part in parts)))
        return scope[key]

    def row(number: int) -> Expression:
        return Expression(f"[{number + 1} young, {key}]", names, lambda scope: rows(scope)[number])

    return tuple(map(row, range(count)))
