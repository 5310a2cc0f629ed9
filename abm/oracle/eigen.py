"""Long-run growth and structure.

A reducible matrix is split into its classes of states that lead to one another (Caswell, section
4.5). Each class has a simple largest root, so no answer rests on a repeated eigenvalue.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from abm import perron
from abm.oracle import Undefined

SAME = 1e-10  # growth rates this close, in proportion, count as equal
_MOST_DENSE = 600  # states in a class whose every root is found
_POWER, _BASIS = 12, 40  # of Arnoldi's method, for larger ones
_MOST_PRODUCTS = 3e9  # that it may spend: a few seconds


class Spectrum:
    """The leading roots and vectors of a projection matrix, each worked out on first use."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix
        self._classes, self._roots = perron.class_roots(matrix)
        self.growth_rate = float(self._roots.max(initial=0))  # λ (Caswell, section 4.4)

    @cached_property
    def dominant(self) -> np.ndarray:
        """By state, whether its class grows at λ by itself."""
        if not self.growth_rate:
            raise Undefined("λ is 0: every line of descent ends within a few years.")
        return self._roots[self._classes] > self.growth_rate * (1 - SAME)

    @cached_property
    def is_simple(self) -> bool:
        """Whether only one class grows at λ."""
        return len(np.unique(self._classes[self.dominant])) == 1

    @cached_property
    def is_imprimitive(self) -> bool:
        """Whether that one class's loops all take a multiple of some number of years."""
        if not self.is_simple:
            return False
        block = perron.among(self.matrix, self.dominant)
        years = perron.years_from(block, np.arange(block.shape[0]) == 0).astype(np.int64)
        to, source = block.nonzero()
        return bool(np.gcd.reduce(years[source] + 1 - years[to]) > 1)

    @cached_property
    def stable_distribution(self) -> np.ndarray:
        """w, with A w = λ w and a sum of 1 (Caswell, section 4.5)."""
        return self._vector(self.matrix)

    @cached_property
    def reproductive_value(self) -> np.ndarray:
        """v, with v A = λ v (Caswell, section 4.6), relative to the first state that has any."""
        return relative_to_first(self._vector(csr_array(self.matrix.T)))

    @property
    def eigenvectors(self) -> tuple[np.ndarray, np.ndarray]:
        """w and v of a simple λ, scaled so that w sums to 1 and v · w = 1."""
        if not self.is_simple:
            cause = "λ is a repeated root: several parts of the population grow at that rate."
            raise Undefined(cause)
        structure, value = self.stable_distribution, self.reproductive_value
        return structure, value / (value @ structure)

    def damping_ratio(self) -> float:
        """ρ = λ / |λ2| (Caswell, section 4.7). It is 1 if the structure cycles or never settles."""
        if not self.is_simple or self.is_imprimitive:
            return 1.0
        others = self._roots[self._classes[~self.dominant]].max(initial=0) / self.growth_rate
        block = perron.among(self.matrix, self.dominant) / self.growth_rate
        second = max(others, _second_root(block))
        if not second:
            raise Undefined(
                "there is no second eigenvalue but 0, so the structure settles exactly."
            )
        return 1.0 if second > 1 - SAME else float(1 / second)

    def sensitivity_matrix(self) -> np.ndarray:
        """∂λ/∂a_ij = v_i w_j / (v · w) (Caswell, section 9.1)."""
        structure, value = self.eigenvectors
        return np.outer(value, structure)

    def elasticity_matrix(self) -> csr_array:
        """(a_ij / λ) ∂λ/∂a_ij, which sum to 1 (Caswell, section 9.2)."""
        (structure, value), entries = self.eigenvectors, self.matrix.tocoo()
        shares = entries.data * value[entries.row] * structure[entries.col] / self.growth_rate
        return perron.sparse(shares, entries.row, entries.col, len(value))

    def _vector(self, matrix: csr_array) -> np.ndarray:
        """It has the dominant class that leads to no other, and all that come of that."""
        classes, (to, source) = self._classes, matrix.nonzero()
        feeds = perron.reached(matrix.T, self.dominant)
        earlier = classes[source[feeds[to] & (classes[to] != classes[source])]]
        last = np.setdiff1d(classes[self.dominant], earlier)
        if len(last) > 1:
            raise Undefined(
                f"{len(last)} separate parts of the population grow at the same λ, so it is not "
                "unique. Their shares depend on how they start."
            )
        own = classes == last[0]
        later, vector = perron.reached(matrix, own), np.zeros(len(own))
        start = own[None, later].astype(float)
        vector[later] = perron.settled(perron.among(matrix, later), self._roots[last], start)[0]
        return vector


def relative_to_first(values: np.ndarray) -> np.ndarray:
    """The values, divided by the first that is not 0."""
    return values / values[np.flatnonzero(values)[0]]


def _second_root(block: csr_array) -> float:
    """The size of the second eigenvalue of a primitive matrix whose first is 1."""
    if block.shape[0] <= _MOST_DENSE:
        # A root of 0 that is repeated k times is found only to within the kth root of the rounding.
        if _has_one_root(block):
            return 0.0
        return float(np.sort(np.abs(np.linalg.eigvals(block.toarray())))[-2])

    def years_later(numbers: np.ndarray) -> np.ndarray:  # a power draws roots of like size apart
        for _ in range(_POWER):
            numbers = block @ numbers
        return numbers

    size = block.shape[0]
    rounds = int(_MOST_PRODUCTS / (_BASIS * (_POWER * block.nnz + 4 * _BASIS * size)))
    try:
        roots = eigs(
            LinearOperator(block.shape, years_later, dtype=float),
            k=4,
            ncv=_BASIS,
            v0=np.random.default_rng(0).random(size),
            maxiter=min(max(rounds, 1), 100),
            tol=1e-8,
            return_eigenvectors=False,
        )
    except ArpackError:
        raise Undefined(f"with {size:,} states, it would take too long to find.") from None
    second = np.sort(np.abs(roots))[-2]
    if second < 1e-10:
        raise Undefined(f"with {size:,} states, the second eigenvalue is too small to find.")
    return float(second ** (1 / _POWER))


def _has_one_root(block: csr_array) -> bool:
    """Whether the traces of a matrix's powers are all 1, as they are if its other roots are 0."""
    power = np.eye(block.shape[0])
    for _ in range(len(power)):
        power = block @ power
        if abs(np.trace(power) - 1) > 1e-12:
            return False
    return True
