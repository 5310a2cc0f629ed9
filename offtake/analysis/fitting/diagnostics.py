"""What a posterior shows of the data, the priors and the model."""

from itertools import combinations

import numpy as np
from scipy import stats

from offtake.analysis.fitting.posterior import Posterior

_ENTANGLED = 0.7  # a rank correlation
_EDGE = 0.02  # of a prior, at either end


def scatter(posterior: Posterior) -> tuple[float, float]:
    """How many times as far the counts lie from the fit as their errors allow, and the p-value.

    This is the posterior predictive check of the sum of squares (Gelman, Meng & Stern 1996).
    """
    own = posterior.observations
    residuals = own.residuals(posterior.predicted, own.variances(posterior.extra_cv))
    squares, freedom = (residuals**2).sum(axis=1), max(own.freedom, 1)
    return float(np.sqrt(np.median(squares) / freedom)), float(
        stats.chi2.sf(squares, freedom).mean()
    )


def entangled(posterior: Posterior) -> list[tuple[str, str, float]]:
    """The pairs of parameters that can make up for each other, with their rank correlation."""
    after, before = (table.corr("spearman") for table in (posterior.draws, posterior.priors))
    pairs = [(a, b, float(after.loc[a, b])) for a, b in combinations(after.columns, 2)]
    found = [p for p in pairs if abs(p[2]) > _ENTANGLED and abs(p[2] - before.loc[p[:2]]) > 0.2]
    return sorted(found, key=lambda pair: -abs(pair[2]))


def standing(posterior: Posterior) -> dict[str, np.ndarray]:
    """For each parameter that can vary, the prior's share below each of its posterior draws."""
    priors = {name: np.sort(own) for name, own in posterior.priors.items() if own.nunique() > 1}
    return {
        str(name): np.searchsorted(own, posterior.draws[name]) / len(own)
        for name, own in priors.items()
    }


def unlearned(posterior: Posterior) -> list[str]:
    """The parameters whose posterior is hardly other than their prior."""
    distances = {
        name: stats.kstest(own, "uniform").statistic for name, own in standing(posterior).items()
    }
    return [name for name, distance in distances.items() if distance < 0.1]


def at_an_edge(posterior: Posterior) -> dict[str, str]:
    """The parameters that the data press against the "lower" or "upper" end of their prior."""
    found = {}
    for name, own in standing(posterior).items():
        for end, near in (("lower", own < _EDGE), ("upper", own > 1 - _EDGE)):
            if near.mean() > 10 * _EDGE and name in posterior.variant.parameters.formulas:
                found[name] = end
    return found
