"""From the correlations that a table asks for to those of the normal scores that give them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from abm.chance.distributions import score_correlation, value_correlation
from abm.errors import ModelError, Place

OWN_KEYS = ("autocorrelation", "site_correlation")
_NEAR = 0.05  # a correlation that is delivered this closely needs no warning
_ADVICE = (
    "Weaken them, or give correlated parameters more alike autocorrelations and site correlations."
)
Pair = tuple[np.ndarray, np.ndarray]


@dataclass
class Correlations:
    """What a table asks of its scores, which go by number."""

    section: str
    names: Sequence[str]
    terms: Mapping[int, np.ndarray]  # `hermite_terms`, of those whose values are to be correlated
    own: np.ndarray  # by (one of OWN_KEYS, score)
    pairs: dict[tuple[int, int], tuple[float, Place]] = field(default_factory=dict)

    def solved(self) -> tuple[np.ndarray, Pair, Pair, list[ModelError]]:
        """A `Source`'s memory and its two parts, and where they miss what was asked."""
        whole, own = self._matrices(self.terms)
        covariances, doubts = _covariances(whole, own), list(self._misses(whole, own))
        if not all(map(_is_possible, covariances)):
            place = (self.section, "correlations")
            if not all(map(_is_possible, _covariances(*self._matrices({})))):
                raise ModelError(f"these correlations cannot all hold at once. {_ADVICE}", place)
            cause = "with distributions so skewed, these correlations hold only roughly."
            doubts.append(ModelError(f"{cause} {_ADVICE}", place))
        first, later, local_first, local_later = map(_root, covariances)
        return own[0], (first, later), (local_first, local_later), doubts

    def _matrices(self, terms: Mapping[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The scores' correlations with one another, and their own in time and space."""
        size, own = len(self.names), self.own.copy()
        whole, stated, tied = np.eye(size), np.eye(size), np.eye(size)
        for (a, b), (wanted, _) in self.pairs.items():
            found = score_correlation(terms[a], terms[b], wanted) if terms else wanted
            whole[a, b] = whole[b, a] = found
            stated[a, b] = stated[b, a] = 1
            tied[a, b] = tied[b, a] = wanted == 1
        for a, series in terms.items():
            own[:, a] = [score_correlation(series, series, wanted) for wanted in own[:, a]]
        if tied.sum() > size:
            from scipy.sparse.csgraph import connected_components  # slow to import

            # Those with r = 1 share one score, and so all that any of them is correlated with.
            _, group = connected_components(tied)
            same = (group[:, None] == group).astype(float)
            whole = np.where(same, 1, (same @ whole @ same) / np.maximum(same @ stated @ same, 1))
            alike = np.isclose(self.own @ same / same.sum(axis=0), self.own)
            own = np.where(alike, own @ same / same.sum(axis=0), own)
        return whole, own

    def _misses(self, whole: np.ndarray, own: np.ndarray) -> Iterator[ModelError]:
        """For each entry, the correlation that falls furthest from it, if that is far."""
        asked = [(a, b, whole[a, b], *entry) for (a, b), entry in self.pairs.items()]
        for a in self.terms:
            for i, key in enumerate(OWN_KEYS):
                asked.append((a, a, own[i, a], self.own[i, a], (self.section, self.names[a], key)))
        worst: dict[Place, tuple[float, str]] = {}
        for a, b, of_scores, wanted, place in asked:
            reached = of_scores
            if self.terms:
                reached = value_correlation(self.terms[a], self.terms[b], of_scores)
            if (miss := abs(reached - wanted)) <= worst.get(place, (_NEAR, ""))[0]:
                continue
            who = f"'{self.names[a]}' " + ("gets" if a == b else f"and '{self.names[b]}' get")
            why = "Those with r = 1 must have the same correlations with all others."
            if abs(of_scores) == 1 or abs(of_scores - wanted) <= _NEAR:
                why = (
                    "Distributions so skewed can come no closer. If it is the normal scores that "
                    f'you mean, add correlate = "scores" to [{self.section}].'
                )
            worst[place] = miss, f"{who} a correlation of {reached:.2f}, not {wanted:g}. {why}"
        return (ModelError(cause, place) for place, (_, cause) in worst.items())


def _covariances(whole: np.ndarray, own: np.ndarray) -> list[np.ndarray]:
    """The part that sites share, in the first year and in later ones; then the local part's."""
    common, fresh = whole * np.sqrt(np.outer(own[1], own[1])), 1 - np.outer(own[0], own[0])
    return [common, common * fresh, whole - common, (whole - common) * fresh]


def _is_diagonal(covariance: np.ndarray) -> bool:
    return np.count_nonzero(covariance) == np.count_nonzero(covariance.diagonal())


def _is_possible(covariance: np.ndarray) -> bool:
    return _is_diagonal(covariance) or np.linalg.eigvalsh(covariance).min() >= -1e-3


def _root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric square root, which leaves uncorrelated scores as they are."""
    if _is_diagonal(covariance):
        return np.sqrt(np.abs(covariance))
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T
    if values.min() < -1e-12:  # leaving those out has added to the variances
        root *= np.sqrt(np.abs(covariance.diagonal()) / ((root**2).sum(axis=1) + 1e-300))[:, None]
    return root
