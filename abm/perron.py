"""The largest roots of sparse matrices with no negative entry, and the structure that they lead to.

Powers of a matrix never settle if all breed at one age, and Arnoldi's method is slow to tell a long
Leslie matrix's roots apart. Solving (σI − A) x = b for a σ just above the root has neither trouble.
Many matrices are taken at once, as the blocks of one diagonal.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import SuperLU, splu

_CLOSE = 2e-14  # how near the bounds on a root must come, in proportion
_ABOVE = 1e-11  # keeps σI − A from being singular
_LEAST = 1e-280  # a smaller share of the animals may have lost its precision


def sparse(values: np.ndarray, to: np.ndarray, source: np.ndarray, size: int) -> csr_array:
    """The square matrix with these entries summed. Entries of 0 are no paths, and are dropped."""
    kept = values != 0
    places = to[kept].astype(np.int32), source[kept].astype(np.int32)  # as SciPy's graphs need
    return csr_array((values[kept], places), shape=(size, size))


def among(matrix: csr_array, states: np.ndarray) -> csr_array:
    """The rows and columns of some states, given as a mask or as rising numbers."""
    states = np.flatnonzero(states) if states.dtype == bool else states
    return matrix if len(states) == matrix.shape[0] else matrix[states][:, states]


def years_from(matrix: csr_array, starts: np.ndarray) -> np.ndarray:
    """The fewest turns in which each state can come of one in the mask; infinite if it cannot."""
    if not starts.any():
        return np.full(len(starts), np.inf)
    paths = csr_array((matrix > 0).T)
    return dijkstra(paths, indices=np.flatnonzero(starts), unweighted=True, min_only=True)


def reached(matrix: csr_array, starts: np.ndarray) -> np.ndarray:
    """The states in the mask, and all that can come of them."""
    return np.isfinite(years_from(matrix, starts))


def factored(matrix: csr_array, shift: np.ndarray | float) -> SuperLU:
    """The factors of σI − A. With pivots on the diagonal, even tiny shares come out precisely."""
    gap = diags_array(np.zeros(matrix.shape[0]) + shift) - matrix
    return splu(gap.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def class_roots(matrix: csr_array, near: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each state's class, of those that lead to one another, and each class's largest root.

    This is Noda's iteration (1971). For any x > 0, the root lies between the least and the greatest
    of (A x) / x, and the greatest is the next σ. Where that gains little, σ divides the bounds.
    `near` is a first x.
    """
    count, classes = connected_components(matrix > 0, connection="strong")
    order, entries = np.argsort(classes, kind="stable"), matrix.tocoo()
    place, inside = np.argsort(order), classes[entries.row] == classes[entries.col]
    blocks = sparse(entries.data * inside, place[entries.row], place[entries.col], len(order))
    roots, unsolved, sizes = np.zeros(count), np.arange(count), np.bincount(classes)
    vector = np.ones(len(order)) if near is None else np.maximum(near[order], 2 * _LEAST)
    low, high = _bounds(blocks, vector, sizes)
    slow = np.zeros(count, dtype=bool)
    for _ in range(300):
        roots[unsolved] = (low + high) / 2
        left = high - low > _CLOSE * high
        if not left.any():
            break
        blocks, vector = among(blocks, left.repeat(sizes)), vector[left.repeat(sizes)]
        unsolved, sizes, low, high, slow = (x[left] for x in (unsolved, sizes, low, high, slow))
        gap, starts = high - low, sizes.cumsum() - sizes
        shift = np.where(slow, low + gap / np.e, high * (1 + _ABOVE))
        factors, trial = factored(blocks, shift.repeat(sizes)), vector
        above = np.ones(len(sizes), dtype=bool)  # x stays positive only if σ is above the root
        with np.errstate(all="ignore"):
            for _ in range(6):
                trial = factors.solve(trial)
                above &= np.logical_and.reduceat((trial >= 0) & (trial < np.inf), starts)
                trial = np.maximum(trial / np.maximum.reduceat(trial, starts).repeat(sizes), _LEAST)
        vector = np.where(above.repeat(sizes), trial, vector)
        least, most = _bounds(blocks, vector, sizes)
        high = np.minimum(high, np.where(above, np.minimum(most, shift), most))
        low = np.minimum(np.maximum(low, np.where(above, least, shift)), high)
        slow = high - low > gap / 4
    return classes, roots


def growth_rates(matrix: csr_array, size: int, near: np.ndarray | None = None) -> np.ndarray:
    """λ of each block of so many states (Caswell 2001, section 4.4)."""
    classes, roots = class_roots(matrix, near)
    return roots[classes].reshape(-1, size).max(axis=1)


def settled(matrix: csr_array, rates: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The shares that numbers by (block, state) come to, or cycle around, given each block's λ."""
    found, unsolved = start / start.sum(axis=1, keepdims=True), rates > 0
    # A long chain of classes that all grow at λ overflows, unless σ keeps further off.
    for above, turns in ((_ABOVE, 8), (1e-5, 30), (1e-2, 1000), (1.0, 10_000)):
        if not unsolved.any():
            break
        blocks, shares = among(matrix, unsolved.repeat(start.shape[1])), found[unsolved]
        factors = factored(blocks, (rates[unsolved] * (1 + above)).repeat(start.shape[1]))
        with np.errstate(all="ignore"):
            for _ in range(turns):
                shares = factors.solve(shares.ravel()).reshape(shares.shape)
                shares /= shares.sum(axis=1, keepdims=True)
        finite = np.isfinite(shares).all(axis=1)
        solved = np.flatnonzero(unsolved)[finite]
        found[solved], unsolved[solved] = shares[finite], False
    return found


def _bounds(
    blocks: csr_array, vector: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Collatz and Wielandt's bounds on the root of each block."""
    ratios, starts = blocks @ vector / vector, sizes.cumsum() - sizes
    trusted = np.where(vector > _LEAST, ratios, np.inf)
    return np.minimum.reduceat(trusted, starts), np.maximum.reduceat(ratios, starts)
