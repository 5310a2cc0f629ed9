"""Long-run growth and structure.

A reducible matrix is split into its classes of states that lead to one another (Caswell, section
4.5). Each class has a simple largest root, so no answer rests on a repeated eigenvalue.
"""

import numpy as np

from abm.oracle import Undefined

SAME = 1e-10  # growth rates this close, in proportion, count as equal


def leads_to(matrix: np.ndarray) -> np.ndarray:
    """True at (i, j) if i is j, or can come of j in any number of years."""
    paths = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    while True:
        steps = paths.astype(np.float32)
        longer = steps @ steps > 0
        if np.array_equal(longer, paths):
            return paths
        paths = longer


def classes(matrix: np.ndarray) -> list[np.ndarray]:
    """The states of each irreducible diagonal block."""
    paths = leads_to(matrix)
    first = (paths & paths.T).argmax(axis=0)
    return [np.flatnonzero(first == state) for state in np.unique(first)]


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """The largest size of an eigenvalue, for a matrix or each of a stack."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1, initial=0)


def growth_rates(matrices: np.ndarray) -> np.ndarray:
    """λ of each matrix in a stack: its dominant eigenvalue (Caswell, section 4.4)."""
    blocks = classes((matrices != 0).any(axis=0))
    return np.max([spectral_radius(matrices[:, own[:, None], own]) for own in blocks], axis=0)


def growth_rate(matrix: np.ndarray) -> float:
    """λ of one matrix."""
    return float(growth_rates(matrix[None])[0]) if len(matrix) else 0.0


def dominant_classes(matrix: np.ndarray) -> list[np.ndarray]:
    """The classes that grow at λ by themselves."""
    blocks = classes(matrix)
    rates = np.array([spectral_radius(matrix[np.ix_(own, own)]) for own in blocks])
    if not rates.any():
        raise Undefined("λ is 0: every line of descent ends within a few years.")
    return [own for own, rate in zip(blocks, rates, strict=True) if rate > rates.max() * (1 - SAME)]


def stable_distribution(matrix: np.ndarray) -> np.ndarray:
    """w, with A w = λ w and a sum of 1 (Caswell, section 4.5)."""
    paths, dominant = leads_to(matrix), dominant_classes(matrix)
    heads = [own[0] for own in dominant]
    last = [own for own in dominant if paths[heads, own[0]].sum() == 1]
    if len(last) > 1:
        raise Undefined(
            f"{len(last)} separate parts of the population grow at the same λ, so it is not "
            "unique. Their shares depend on how they start."
        )
    own = last[0]
    values, vectors = np.linalg.eig(matrix[np.ix_(own, own)])
    largest = values.real.argmax()
    vector = np.zeros(len(matrix))
    vector[own] = np.abs(vectors[:, largest])
    later = np.setdiff1d(np.flatnonzero(paths[:, own[0]]), own)
    gap = values[largest].real * np.eye(len(later)) - matrix[np.ix_(later, later)]
    vector[later] = np.linalg.solve(gap, matrix[later] @ vector)
    return vector / vector.sum()


def reproductive_value(matrix: np.ndarray) -> np.ndarray:
    """v, with v A = λ v (Caswell, section 4.6), relative to the first state that has any."""
    return relative_to_first(stable_distribution(matrix.T))


def relative_to_first(values: np.ndarray) -> np.ndarray:
    """The values, divided by the first that is not 0."""
    return values / values[np.flatnonzero(values)[0]]


def eigenvectors(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """w and v of a simple λ, scaled so that w sums to 1 and v · w = 1."""
    if len(dominant_classes(matrix)) > 1:
        raise Undefined("λ is a repeated root: several parts of the population grow at that rate.")
    structure, value = stable_distribution(matrix), reproductive_value(matrix)
    return structure, value / (value @ structure)


def damping_ratio(matrix: np.ndarray) -> float:
    """ρ = λ / |λ2| (Caswell, section 4.7). It is 1 if the structure cycles or never settles."""
    dominant_classes(matrix)
    roots = [np.linalg.eigvals(matrix[np.ix_(own, own)]) for own in classes(matrix)]
    sizes = np.sort(np.abs(np.concatenate(roots)))
    # A root of 0 that is repeated k times is found only to within the kth root of the rounding.
    if _has_one_root(matrix / sizes[-1]):
        raise Undefined("there is no second eigenvalue but 0, so the structure settles exactly.")
    ratio = float(sizes[-1] / sizes[-2])
    return 1.0 if ratio < 1 + SAME else ratio


def _has_one_root(scaled: np.ndarray) -> bool:
    """Whether the traces of a matrix's powers are all 1, as they are if its other roots are 0."""
    power = np.eye(len(scaled))
    for _ in scaled:
        power = power @ scaled
        if abs(np.trace(power) - 1) > 1e-12:
            return False
    return True


def sensitivity_matrix(matrix: np.ndarray) -> np.ndarray:
    """∂λ/∂a_ij = v_i w_j / (v · w) (Caswell, section 9.1)."""
    structure, value = eigenvectors(matrix)
    return np.outer(value, structure)


def elasticity_matrix(matrix: np.ndarray) -> np.ndarray:
    """(a_ij / λ) ∂λ/∂a_ij, which sum to 1 (Caswell, section 9.2)."""
    return sensitivity_matrix(matrix) * matrix / growth_rate(matrix)
