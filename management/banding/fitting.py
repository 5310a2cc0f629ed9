"""Maximum likelihood for the multi-state model, with intervals and AICc."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize
from scipy.special import expit, logit, ndtri

from management.banding.likelihood import next_seen
from management.banding.model import Layout, Model
from management.errors import DataError

Z = float(ndtri(0.975))
STEP = 1e-20
TINY = 1e-100

# A function's value, gradient and curvature.
Surface = Callable[[NDArray], tuple[float, NDArray, NDArray]]


class Estimate(NamedTuple):
    """An estimate and its 95% interval."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A model at its maximum likelihood. Colonies are numbered in the order they were given."""

    layout: Layout
    m_arrays: Sequence[NDArray]
    parameters: NDArray
    log_likelihood: float
    covariance: NDArray
    converged: bool

    @property
    def parameter_count(self) -> int:
        return len(self.parameters) + self.layout.at_zero

    @property
    def aicc(self) -> float:
        """AICc, with the number of releases before the last year as the sample size."""
        k, n = self.parameter_count, sum(int(m[:, :-1].sum()) for m in self.m_arrays)
        return -2 * self.log_likelihood + 2 * k * n / (n - k - 1) if n > k + 1 else float("inf")

    def chances(self, name: str, colony: int = 0) -> list[Estimate]:
        """Each value of one field of `Rates`, with Wald intervals on the logit scale."""
        rates = self.layout.rates(_nudged(self.parameters), colony)
        value, slope = _split(getattr(rates, name).reshape(len(self.parameters), -1))
        error = np.sqrt(np.einsum("ia,ij,ja->a", slope, self.covariance, slope).clip(0))
        fixed = (value == 0) | (value == 1)
        # A rate that ran to 0 or 1 has no slope left, and this method can say nothing about it.
        edge = ~fixed & (value * (1 - value) < 1e-6)
        reach = Z * error / np.where(fixed, 1, value * (1 - value))
        lower = np.where(edge, 0, expit(logit(value) - reach))
        upper = np.where(edge, 1, expit(logit(value) + reach))
        return [Estimate(*map(float, row)) for row in zip(value, lower, upper, strict=True)]

    def trap_effect(self, colony: int = 0) -> Estimate:
        (at,) = self.layout.place("trap_effect", colony)
        value, reach = float(self.parameters[at]), Z * float(np.sqrt(self.covariance[at, at]))
        return Estimate(value, value - reach, value + reach)

    def mean_age_at_first_return(self, colony: int = 0) -> Estimate:
        """The mean of eqn 3, with a profile-likelihood interval.

        Few banded chicks are seen again, so some α often runs to 0 or 1, where Wald intervals fail.
        """
        model = self.layout.model
        value = float(self.layout.rates(self.parameters, colony).mean_age_at_first_return)
        lower, upper = (self._profile(colony, value, end) for end in (model.youngest, model.oldest))
        return Estimate(value, lower, upper)

    def _profile(self, colony: int, best: float, end: float) -> float:
        """The mean age between `best` and `end` at which the deviance has risen by Z²."""
        if abs(end - best) < 1e-3:
            return float(end)
        surface = _surface(self.layout, self.m_arrays)
        # A spring pulls the mean age towards a target. Wherever it comes to rest, the other
        # parameters are at their best for that mean age, so the point lies on the profile.
        stiffness = 100.0 + 5 * sum(counts[0, :, :-1].sum() for counts in self.m_arrays)
        curve = self.layout.place("return_rate", colony)
        start = self.parameters.copy()
        start[curve] = start[curve].clip(-5, 5)
        reached = {best: (best, -Z)}

        def excess(target: float) -> float:
            def pulled(parameters: NDArray) -> tuple[float, NDArray, NDArray]:
                cost, gradient, curvature = surface(parameters)
                rates = self.layout.rates(_nudged(parameters), colony)
                age, slope = _split(rates.mean_age_at_first_return)
                return (
                    cost + stiffness * (age - target) ** 2 / 2,
                    gradient + stiffness * (age - target) * slope,
                    curvature + stiffness * np.outer(slope, slope),
                )

            if target not in reached:
                rest, _ = _minimise(pulled, start, 0.02)
                rise = max(2 * (surface(rest)[0] + self.log_likelihood), 0)
                age = float(self.layout.rates(rest, colony).mean_age_at_first_return)
                reached[target] = age, np.sqrt(rise) - Z
            return reached[target][1]

        inner, direction = best, np.sign(end - best)
        for distance in 0.4 * 2.0 ** np.arange(12):
            outer = best + direction * distance
            if excess(outer) > 0:
                return reached[brentq(excess, inner, outer, xtol=2e-3)][0]
            if (outer - end) * direction > 1:
                break
            inner = outer
        return float(end)


def fit(m_arrays: Sequence[NDArray], model: Model) -> Fit:
    """Fit one model to the m-arrays of one or more colonies."""
    for counts in m_arrays:
        _check(counts, model)
    layout = Layout(model, m_arrays)
    surface = _surface(layout, m_arrays)
    peaks = [_minimise(surface, start, 1e-4) for start in layout.starts()]
    parameters, converged = min(peaks, key=lambda peak: surface(peak[0])[0])
    cost, _, information = surface(parameters)
    # The ridge gives a parameter that the data do not inform a huge variance, not a singular one.
    values, vectors = np.linalg.eigh(information)
    covariance = (vectors / values.clip(1e-9)) @ vectors.T
    return Fit(layout, m_arrays, parameters, -cost, covariance, converged)


def _check(counts: NDArray, model: Model) -> None:
    years = counts.shape[1]
    banded, seen = np.nonzero(counts[0, :, :-1])
    if not len(seen):
        raise DataError(
            "no banded chick was seen again, so there is no age at first return to estimate. "
            "Band more chicks, or run the study for longer"
        )
    if (earliest := (seen - banded).min()) < model.youngest:
        raise DataError(
            f"a bird was seen back at age {earliest}, but youngest is {model.youngest}. "
            f"Fit with youngest={earliest}"
        )
    if not counts[1:, :, :-1].any():
        raise DataError(
            "no adult was caught twice, so survival cannot be told from detection. Band more adults"
        )
    if (reach := years - 1 - counts[0].any(axis=1).argmax()) < model.oldest:
        raise DataError(
            f"the study ends when its first chicks are {reach}, but oldest is {model.oldest}. "
            "Run it for longer, or fit with a lower oldest"
        )


def _surface(layout: Layout, m_arrays: Sequence[NDArray]) -> Surface:
    """Minus the log likelihood, with its gradient and the expected information."""

    def evaluate(parameters: NDArray) -> tuple[float, NDArray, NDArray]:
        size = len(parameters)
        cost, gradient, information = 0.0, np.zeros(size), np.zeros((size, size))
        for colony, counts in enumerate(m_arrays):
            rates = layout.rates(_nudged(parameters), colony)
            chance, slope = _split(next_seen(rates).reshape(size, -1))
            chance = chance.clip(TINY)
            released = np.broadcast_to(counts.sum(axis=-1, keepdims=True), counts.shape).ravel()
            cost -= counts.ravel() @ np.log(chance)
            gradient -= slope @ (counts.ravel() / chance)
            information += (slope * (released / chance)) @ slope.T
        return cost, gradient, information

    return evaluate


def _minimise(surface: Surface, start: NDArray, tolerance: float) -> tuple[NDArray, bool]:
    """Fisher scoring in a trust region. Short steps keep it off the flats at extreme logits."""
    known: dict[bytes, tuple[float, NDArray, NDArray]] = {}

    def at(parameters: NDArray) -> tuple[float, NDArray, NDArray]:
        if (key := parameters.tobytes()) not in known:
            known[key] = surface(parameters)
        return known[key]

    found = minimize(
        lambda x: at(x)[0],
        start,
        jac=lambda x: at(x)[1],
        hess=lambda x: at(x)[2] + 1e-8 * np.eye(len(x)),
        method="trust-exact",
        options={"gtol": tolerance, "max_trust_radius": 2.0, "maxiter": 200},
    )
    return found.x, bool(abs(found.jac).max() < 0.05)


def _nudged(parameters: NDArray) -> NDArray:
    """One copy of the parameters for each, with a tiny imaginary step in that one."""
    return parameters + 1j * STEP * np.eye(len(parameters))


def _split(nudged: NDArray) -> tuple[NDArray, NDArray]:
    """A function's value and its derivatives, from its values at `_nudged` parameters."""
    return nudged[0].real, nudged.imag / STEP
