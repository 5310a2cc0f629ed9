"""`[uncertainty]` as a prior: its values at given quantiles, its support and its density."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from abm.chance.distributions import Law, dirichlet_size
from abm.chance.draws import uncertain_values
from abm.chance.variation import Variation, Varying
from abm.errors import ModelError
from abm.formulas.expressions import variable
from abm.formulas.parameters import Scope

_FURTHEST = 8.0  # beyond this score, a quantile cannot be told from 1


@dataclass(frozen=True)
class Prior:
    """The joint distribution of a variant's uncertain parameters.

    Values are by name, each as (rows, 1), which is how a `Simulation` takes them.
    """

    variation: Variation

    @property
    def names(self) -> list[str]:
        """The parameters, in the order of the columns of scores and uniforms.

        A sample, or a categorical set of shares, reads only the first of its columns.
        """
        return self.variation.uncertainty.parts

    @property
    def support(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each, with those that it rests on as written."""
        stated, ends = Scope(self.variation.parameters.formulas, {}), {}
        for one in self.variation.uncertainty.varying:
            for i, part in enumerate(one.parts):
                own = np.array([one.law.low, one.law.high]) if one.rows is None else one.rows[:, i]
                mean = stated.value(variable(part))[0, 0]
                if one.anchors:
                    own = one.moved(own, mean, i)
                elif not one.law.sd and one.law.name != "categorical":
                    own = np.array([mean])
                ends[part] = float(own.min()), float(own.max())
        return ends

    def from_scores(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """The values for independent standard normal scores, as (rows, names)."""
        correlated = np.clip(scores @ self._root.T, -_FURTHEST, _FURTHEST)
        return uncertain_values(self.variation, correlated[:, None, :])

    def from_uniforms(self, uniforms: np.ndarray) -> dict[str, np.ndarray]:
        """The values for independent uniform numbers, as (rows, names)."""
        return self.from_scores(np.clip(special.ndtri(uniforms), -_FURTHEST, _FURTHEST))

    def log_density(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """By row; −∞ outside the support. One whose SD is 0 adds nothing.

        A distribution that is cut off has its uncut density between `low` and `high`.
        """
        given = {name: np.reshape(values[name], (-1, 1)) for name in self.names}
        rows = max(map(len, given.values()), default=1)
        scope, total = Scope(self.variation.parameters.formulas, {}), np.zeros(rows)
        scores = np.zeros((rows, len(self.names)))
        for one, own in self.variation.uncertainty.split(scores):
            means = np.hstack([scope.value(variable(part)) for part in one.parts])
            with np.errstate(all="ignore"):
                density, own[:] = _density(one, np.hstack([given[p] for p in one.parts]), means)
            total += density
            scope = scope.having({part: given[part] for part in one.parts})
        sign, log_size = np.linalg.slogdet(self._root)
        if sign == 0 or log_size < -15:
            cause = "parameters with a correlation of 1 or -1 have no joint density."
            raise ModelError(cause, ("uncertainty", "correlations"))
        independent = np.linalg.solve(self._root, scores.T).T  # for the Gaussian copula
        total += ((scores**2).sum(axis=1) - (independent**2).sum(axis=1)) / 2 - log_size
        return np.where(np.isnan(total), -np.inf, total)

    @property
    def _root(self) -> np.ndarray:
        return self.variation.uncertainty.shared[0]


def _density(one: Varying, values: np.ndarray, means: np.ndarray) -> tuple[Any, Any]:
    """An entry's log density by row, and its normal scores."""
    law = one.law
    if law.name in ("sample", "categorical", "binomial"):
        raise ModelError(f"a {law.name} distribution has no density.", one.place)
    if not (law.sd or one.anchors):
        return 0, 0
    if law.name == "dirichlet":
        used = means[0] > 0
        shapes = (dirichlet_size(means, law.sd) * means)[0, used]
        scale = special.gammaln(shapes.sum()) - special.gammaln(shapes).sum()
        return scale + special.xlogy(shapes - 1, values[:, used]).sum(axis=1), 0
    if one.anchors:
        law = Law(law.name, 0, one.moved(law.low, means), one.moved(law.high, means))
    frozen, inside = _frozen(law, means), (values >= law.low) & (values <= law.high)
    scores = np.clip(special.ndtri(frozen.cdf(values)), -_FURTHEST, _FURTHEST)
    return np.where(inside, frozen.logpdf(values), -np.inf)[:, 0], np.nan_to_num(scores)


def _frozen(law: Law, mean: np.ndarray) -> Any:
    above = mean - law.low
    match law.name:
        case "uniform":
            return stats.uniform(law.low, law.high - law.low)
        case "loguniform":
            return stats.loguniform(law.low, law.high)
        case "normal":
            return stats.norm(mean, law.sd)
        case "lognormal":
            variance = np.log1p((law.sd / above) ** 2)
            return stats.lognorm(np.sqrt(variance), law.low, above * np.exp(-variance / 2))
        case "gamma":
            return stats.gamma((above / law.sd) ** 2, law.low, law.sd**2 / above)
    return stats.beta(*law.shapes(mean), law.low, law.high - law.low)
