"""The mean and variance of log growth in a series of counts (Dennis, Munholland & Scott 1991)."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Growth:
    mu: float
    sigma2: float  # the unbiased estimate
    span: float  # the years from the first count to the last
    residuals: np.ndarray  # of each interval, scaled to one year

    @property
    def freedom(self) -> int:
        return len(self.residuals) - 1

    @property
    def mu_interval(self) -> tuple[float, float]:
        """The 95% interval, by Student's t."""
        half = special.stdtrit(self.freedom, 0.975) * np.sqrt(self.sigma2 / self.span)
        return self.mu - half, self.mu + half

    @property
    def sigma2_interval(self) -> tuple[float, float]:
        """The 95% interval, by chi-squared."""
        low, high = self.freedom * self.sigma2 / special.chdtri(self.freedom, [0.025, 0.975])
        return low, high

    @property
    def autocorrelation(self) -> float:
        """Of one interval's growth with the next's."""
        squares = self.residuals @ self.residuals
        return float(self.residuals[1:] @ self.residuals[:-1] / squares) if squares else 0.0


def estimate(years: np.ndarray, counts: np.ndarray) -> Growth:
    """A change over a gap of t years has the mean t μ and the variance t σ²."""
    gaps, changes = np.diff(years).astype(float), np.diff(np.log(counts))
    mu = changes.sum() / gaps.sum()
    residuals = (changes - mu * gaps) / np.sqrt(gaps)
    sigma2 = residuals @ residuals / (len(gaps) - 1)
    return Growth(float(mu), float(sigma2), float(gaps.sum()), residuals)
