"""From the correlations that a table asks for to those of the normal scores that give them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from abm.chance.distributions import score_correlation, value_correlation
from abm.errors import ModelError, Place

Pair = tuple[np.ndarray, np.ndarray]


@dataclass
class Correlations:
    """A table's scores, by number."""

    section: str
    names: Sequence[str]
    terms: Mapping[int, np.ndarray]  # `hermite_terms`, of those whose values are to be correlated
    wanted: dict[tuple[int, int], tuple[float, Place]] = field(default_factory=dict)
    _whole: np.ndarray = field(init=False)

    def of_scores(self, one: int, other: int, wanted: float, place: Place) -> float:
        """The correlation that two scores need."""
        if wanted in (0, 1) or one not in self.terms:
            return wanted
        found = score_correlation(self.terms[one], self.terms[other], wanted)
        if found is None:
            cause = f"distributions so skewed cannot have a correlation of {wanted:g}."
            raise ModelError(cause, place)
        return found

    def factored(self, memory: np.ndarray, shared: np.ndarray) -> tuple[np.ndarray, Pair, Pair]:
        """A `Source`'s memory and its two parts, from correlations in time and space."""
        whole, stated = np.eye(len(self.names)), np.eye(len(self.names))
        for (a, b), (wanted, place) in self.wanted.items():
            whole[a, b] = whole[b, a] = self.of_scores(a, b, wanted, place)
            stated[a, b] = stated[b, a] = 1
        if np.count_nonzero(whole == 1) > len(whole):
            # Those with r = 1 share one score, and so all that any of them is correlated with.
            from scipy.sparse.csgraph import connected_components  # slow to import

            _, group = connected_components(whole == 1)
            same = (group[:, None] == group).astype(float)
            pooled = (same @ whole @ same) / np.maximum(same @ stated @ same, 1)
            if (stated * np.abs(pooled - whole)).max() > 0.2:
                raise self._impossible()
            whole = np.where(same, 1, pooled)
            for own in (memory, shared):
                mean = same @ own / same.sum(axis=1)
                if np.abs(mean - own).max() < 0.1:  # they differ only through their skewness
                    own[:] = mean
        common, fresh = whole * np.sqrt(np.outer(shared, shared)), 1 - np.outer(memory, memory)
        self._whole = whole
        return (
            memory,
            (self._factor(common), self._factor(common * fresh)),
            (self._factor(whole - common), self._factor((whole - common) * fresh)),
        )

    def doubts(self) -> Iterator[ModelError]:
        """For each entry, the pair whose correlation falls furthest from it, if that is far."""
        worst: dict[Place, tuple[float, str]] = {}
        for (a, b), (wanted, place) in self.wanted.items():
            if a in self.terms:
                reached = value_correlation(self.terms[a], self.terms[b], self._whole[a, b])
                cause = (
                    f"'{self.names[a]}' and '{self.names[b]}' get a correlation of {reached:.2f}, "
                    f"not {wanted:g}, as their distributions differ in shape. If it is their "
                    f'normal scores that you mean, add correlate = "scores" to [{self.section}].'
                )
                worst[place] = max(worst.get(place, (0, "")), (abs(reached - wanted), cause))
        return (ModelError(cause, place) for place, (miss, cause) in worst.items() if miss > 0.05)

    def _factor(self, covariance: np.ndarray) -> np.ndarray:
        """The symmetric square root, which leaves uncorrelated scores as they are."""
        if np.count_nonzero(covariance) == np.count_nonzero(covariance.diagonal()):
            return np.sqrt(np.abs(covariance))
        values, vectors = np.linalg.eigh(covariance)
        if values.min() < -1e-3:
            raise self._impossible()
        return (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T

    def _impossible(self) -> ModelError:
        return ModelError(
            "these correlations cannot all hold at once. Weaken them, or give correlated "
            "parameters more alike autocorrelations and site correlations.",
            (self.section, "correlations"),
        )
