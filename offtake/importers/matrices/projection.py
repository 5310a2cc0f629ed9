"""One projection matrix: as it was given, and split into its parts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from scenarios.readers import Matrix

ROUNDING = 0.01  # how far printed entries can miss a sum
NOISE = 1e-9  # how far arithmetic can


@dataclass(frozen=True)
class Given:
    """Those of A = U + F + C that the source has."""

    whole: Matrix | None = None
    survival: Matrix | None = None
    fecundity: Matrix | None = None
    clonal: Matrix | None = None

    def __iter__(self) -> Iterator[Matrix]:
        return (matrix for part in fields(self) if (matrix := getattr(self, part.name)))

    @property
    def name(self) -> str:
        return next(iter(self)).name

    def each(self, change: Callable[[Matrix], Matrix]) -> "Given":
        parts = (getattr(self, part.name) for part in fields(self))
        return Given(*(matrix and change(matrix) for matrix in parts))


@dataclass(frozen=True)
class Projection:
    """U, F and C, in which a column is the stage that animals come from."""

    name: str
    survival: np.ndarray
    fecundity: np.ndarray
    clonal: np.ndarray

    @property
    def whole(self) -> np.ndarray:
        return self.survival + self.fecundity + self.clonal


def mean_of(years: Sequence[Projection]) -> Projection:
    parts = np.mean([(year.survival, year.fecundity, year.clonal) for year in years], axis=0)
    return Projection("the mean matrix", *parts)


def growth_rate(matrix: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def are_chances(matrix: np.ndarray) -> bool:
    """Whether no column sums to more than 1, but for rounding."""
    return bool((matrix.sum(axis=0) <= 1 + ROUNDING + NOISE).all())


def goes_back(matrix: np.ndarray) -> bool:
    """Whether animals move to an earlier stage other than the first, as by shrinking."""
    return bool(np.triu(matrix, 1)[1:].any())
