"""Fitting a variant to counts, and refusing a fit that failed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from abm.chance.prior import Prior
from abm.errors import ModelError
from abm.life_cycle.rates import require
from offtake.analysis.fitting import sampler
from offtake.analysis.fitting.observations import Observations
from offtake.analysis.fitting.target import Target
from offtake.analysis.fitting.trajectories import Model, Pivot, expected
from scenarios.ensemble.pools import Pool
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.outcomes import by_site, capacities
from scenarios.simulation.variant import Variant

EXTRA_CV = "extra_cv"
DRAWS = 2000  # of equal weight, that the fitted scenario holds
FEWEST_EFFECTIVE = 200
LEVELS = {"median": 0.5, "low": 0.025, "high": 0.975}
_PILOT = 1000
_EASY = 0.03  # if draws from the prior are this effective, there is no ridge


class FitFailed(InputError):
    """The input is sound, but no posterior can be trusted."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the counts say of a variant's uncertain parameters."""

    study: Scenario
    variant: Variant
    observations: Observations = field(repr=False)
    seed: int
    effective_draws: float
    tried: int  # the weighted draws that they come from
    solved_for: str  # the parameter that was found from a drawn size, if any
    parameters: pd.DataFrame = field(repr=False)  # by name: median, low and high
    draws: pd.DataFrame = field(repr=False)  # of equal weight; the rest are by its rows
    scores: np.ndarray = field(repr=False)  # where each value stands in its prior
    priors: pd.DataFrame = field(repr=False)  # as many draws from the prior
    extra_cv: np.ndarray = field(repr=False)
    seen: np.ndarray = field(repr=False)  # the number that each survey sees, by (year, row, survey)
    sizes: np.ndarray = field(repr=False)  # of all sites together, by (year, row)
    capacity: np.ndarray = field(repr=False)

    @property
    def years(self) -> np.ndarray:
        return self.study.first_year + np.arange(len(self.sizes))

    @property
    def final_depletion(self) -> dict[str, float]:
        """N/K at the end of the scenario's years: its median, and its 95% interval."""
        return interval(self.sizes[-1] / self.capacity)

    @property
    def predicted(self) -> np.ndarray:
        """By (row, observation), before any index's scale."""
        own = self.observations
        return self.seen[own.years - self.study.first_year, :, own.survey].T


def interval(values: np.ndarray) -> dict[str, float]:
    return dict(zip(LEVELS, map(float, np.quantile(values, list(LEVELS.values()))), strict=True))


def fit_posterior(
    study: Scenario,
    observations: Observations,
    extra: bool,
    pool: Pool,
    show: Callable[[float], None],
) -> Posterior:
    """The posterior of the study's first variant. With `extra`, a further CV is estimated too."""
    variant, seed = study.variant(), study.run.seed
    assert seed is not None
    prior, random = Prior(variant.variation), np.random.default_rng(seed)
    if not prior.names:
        cause = "nothing is unknown. List the parameters to fit, with priors, under [uncertainty]."
        raise InputError(variant.explain(ModelError(cause)))
    weights = observations.weights(variant)
    model = Model(
        study, variant.name, observations.years - study.first_year, weights[observations.survey]
    )
    target = Target(model, observations, len(prior.names), extra, pool)
    try:
        size = _choose_pivot(target, prior, random)
    except ModelError as error:
        raise InputError(variant.explain(error)) from None
    found = sampler.sample(target, target.first_proposal(size), random, show)
    kept, shares = found.kept[found.weights > 0], found.weights[found.weights > 0]
    scores, predicted = np.hsplit(kept, [target.dimensions])
    _refuse_failure(found, observations, predicted, target.extra_cv(scores))

    values = prior.from_scores(scores[:, : target.parameters])
    table = pd.DataFrame({name: own[:, 0] for name, own in values.items()})
    priors = prior.from_scores(random.normal(size=(DRAWS, target.parameters)))
    priors_table = pd.DataFrame({name: own[:, 0] for name, own in priors.items()})
    if extra:
        name = EXTRA_CV if EXTRA_CV not in table else f"{EXTRA_CV} of the counts"
        table[name], priors_table[name] = (
            target.extra_cv(scores),
            target.extra_cv(random.normal(size=(DRAWS, 1))),
        )
    ends = sampler.quantiles(table.to_numpy(), shares, list(LEVELS.values())).T
    rows = sampler.resampled(shares, DRAWS, random)
    drawn = {name: own[rows] for name, own in values.items()}
    counts = expected(variant, drawn, max(study.run.years, int(model.years.max())))
    return Posterior(
        study=study,
        variant=variant,
        observations=observations,
        seed=seed,
        effective_draws=found.effective,
        tried=len(found.weights),
        solved_for=prior.names[target.pivot.column] if target.pivot else "",
        parameters=pd.DataFrame(ends, pd.Index(table.columns, name="parameter"), list(LEVELS)),
        draws=table.iloc[rows].reset_index(drop=True),
        scores=scores[rows],
        priors=priors_table,
        extra_cv=target.extra_cv(scores[rows]),
        seen=counts @ weights.T,
        sizes=by_site(variant, counts)[..., -1],
        capacity=capacities(variant, drawn)[:, -1],
    )


def _choose_pivot(target: Target, prior: Prior, random: np.random.Generator) -> float:
    """Give the target a pivot if it needs one, and return the size to start drawing about."""
    own, model, stated = (
        target.observations,
        target.model,
        target.model.study.document.fit.backwards,
    )
    pilot = random.normal(size=(_PILOT, target.dimensions))
    tolerance = 0.02 * float((1 / np.log1p(np.maximum(own.cvs, 0.02) ** 2)).sum()) ** -0.5
    if stated:
        place, variant = ("fit", "backwards"), model.study.variant(model.variant)
        require(stated.parameter, prior.names, "uncertain parameter", (*place, "parameter"))
        if stated.year < model.study.first_year or not stated.low < stated.high:
            raise ModelError("give a year of the run, and a 'low' that is below 'high'.", place)
        target.model = model = replace(
            model,
            years=np.append(model.years, stated.year - model.study.first_year),
            weights=np.vstack([model.weights, variant.weights()]),
        )
        point, size = len(own.years), (stated.low + stated.high) / 2
        target.size_prior, columns = (
            (stated.low, stated.high),
            [prior.names.index(stated.parameter)],
        )
    else:
        density, kept = target(pilot)
        likelihood = sampler.normalised(density + (pilot**2).sum(axis=1) / 2)
        if sampler.effective(likelihood) > _EASY * _PILOT:
            return 1
        # The most precise count, or index if there is none, in the later half of the years.
        early = model.years < model.years.max() / 2
        point = int(np.lexsort((-own.years, own.cvs, own.is_index, early))[0])
        size = own.values[point]
        if own.is_index[point]:
            size = kept[np.argmax(likelihood), target.dimensions + point]
        columns = list(range(target.parameters))
    best = model.best_pivot(pilot[:24, : target.parameters], point, size, columns)
    if best is None and stated:
        cause = f"the size in {stated.year} must rise steadily with this, and reach {size:,g}."
        raise ModelError(f"{cause} Widen its range, or name another.", (*place, "parameter"))
    target.pivot = best and Pivot(best[0], point, best[1], tolerance)
    return size


def _refuse_failure(
    found: sampler.Sample, observations: Observations, predicted: np.ndarray, extra_cv: np.ndarray
) -> None:
    if not len(predicted):
        raise FitFailed(
            "The fit failed: with every value that was tried, the population died out before its "
            "last count. Widen the priors, and check the catches and first_year."
        )
    best, counts = np.argmax(found.weights[found.weights > 0]), ~observations.is_index
    gaps = np.log(observations.values / predicted[best])[counts]
    errors = np.sqrt(observations.variances(extra_cv[[best]]))[0, counts]
    if len(gaps):
        precision = (errors**-2).sum()
        gap = (gaps / errors**2).sum() / precision
        scatter = max(np.sqrt((((gaps - gap) / errors) ** 2).sum() / max(len(gaps) - 1, 1)), 1)
        if abs(gap) * precision**0.5 > 5 * scatter:
            raise FitFailed(
                f"The fit failed: the priors do not reach the counts, which are {np.exp(gap):.3g} "
                "times the best trajectory. Widen the priors, and check the counts' units."
            )
    if found.effective < FEWEST_EFFECTIVE:
        raise FitFailed(
            f"The fit failed: {len(found.weights):,} draws were worth only {found.effective:.0f}, "
            f"and {FEWEST_EFFECTIVE} are needed. Fit fewer parameters or one site at a time, "
            "narrow the priors, or add --extra-cv if the counts scatter more than their CVs say."
        )
