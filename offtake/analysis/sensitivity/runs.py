"""The runs behind a sensitivity analysis, and what they show."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from abm.chance.draws import Draws
from abm.errors import ModelError
from abm.life_cycle.rates import require
from abm.life_cycle.states import ALL
from abm.random.streams import Streams
from offtake.analysis.matrix.model import MatrixModel
from offtake.analysis.sensitivity import sobol
from offtake.analysis.summary.tables import ensembles
from scenarios.ensemble.runs import quickest_engine, simulate
from scenarios.errors import InputError, refusing
from scenarios.language.scenario import Scenario
from scenarios.results.outcomes import site_names
from scenarios.results.run import RunTables
from scenarios.simulation.variant import Variant

LAMBDA, LOG_SIZE = "lambda", "log_final_size"
FEWEST_SAMPLES, MOST_SAMPLES = 200, 8000
_STATE_YEARS = 30_000_000  # over all runs, when the caller leaves the size to us
_ANIMALS_FOR_A_STATE, _MANAGER_AS_STATES = 30, 50  # what they cost


@dataclass(frozen=True, eq=False)
class VarianceShares:
    """Each uncertain parameter's share in the variance of an outcome."""

    scenario: Scenario
    variant: str
    site: str
    measure: str
    seed: int
    samples: int
    parameters: pd.DataFrame = field(repr=False)  # by name: first_order, total and each one's _se
    chance: float  # the share that no parameter explains
    chance_se: float
    independent: bool  # whether the parameters are; if not, the totals are approximate
    draws: pd.DataFrame = field(repr=False)  # a sample of the parameters, and the `outcome` of each


class Design:
    """What to run for one variant, checked."""

    def __init__(self, study: Scenario, measure: str, site: str, samples: int | None) -> None:
        self.variant = variant = study.variant()
        with refusing("site"):
            require(site, site_names(variant), "site", ())
        self.measure, self.site = measure.removesuffix("_mean"), site
        if self.measure == LAMBDA and site != ALL and variant.cycle.states.sites[1:]:
            raise InputError("λ is that of all sites together. For one site, measure growth_rate.")
        assert study.run.seed is not None
        self.seed = study.run.seed
        names = list(self._drawn(range(1)))
        if not names:
            cause = "no parameter is uncertain. List those that are under [uncertainty]."
            raise InputError(variant.explain(ModelError(cause)))
        self.groups: dict[str, list[str]] = {}
        for name in names:
            self.groups.setdefault(name.partition(".")[0], []).append(name)
        self.independent = _are_independent(variant, self.groups)
        self.runs = 2 * (len(self.groups) + 2 if self.independent else 1)
        self.study = study.configured(
            variants=[variant.name],
            engine=quickest_engine(study),
            chance={"uncertainty": False},
            biographies=0,
        )
        self.samples = self._affordable() if samples is None else samples
        if not (hasattr(self.samples, "__index__") and self.samples >= 20):
            raise InputError(f"samples must be a whole number, 20 or more, not {samples!r}.")

    def analyse(self, show: Callable[[float], None], **where: Any) -> VarianceShares:
        """Do the runs. `where` has the rule, the workers and the scheduler."""
        done = 0

        def model(values: sobol.Values) -> np.ndarray:
            nonlocal done
            if self.measure == LAMBDA:
                rates = MatrixModel(self.variant).growth_rates(
                    {k: v[:, 0] for k, v in values.items()}
                )
                return np.stack([rates, rates])
            found = []
            for seed in (self.seed, (self.seed + 1) % 2**63):
                study = self.study.configured(seed=seed, replicates=self.samples)
                run = simulate(study, show=lambda n: show(done + n), values=values, **where)  # noqa: B023
                found.append(self._outcome(run))
                done += self.samples
            return np.stack(found)

        first = self._drawn(range(self.samples))
        if self.independent:
            second = self._drawn(range(self.samples, 2 * self.samples))
            shares = sobol.of_independent(model, first, second, self.groups)
        else:
            shares = sobol.of_dependent(model, first, self.groups)
        if np.isnan(shares.chance.share):
            raise InputError(
                f"{self.study.where}: {self.measure} is {shares.outcomes[0, 0]:g} in every run, so "
                "there is no variance to share out. Choose another measure, or other years."
            )
        table = pd.DataFrame(
            [(*shares.first_order[name], *shares.total[name]) for name in self.groups],
            pd.Index(self.groups, name="parameter"),
            ["first_order", "first_order_se", "total", "total_se"],
        ).sort_values("first_order", ascending=False, kind="stable")
        draws = pd.DataFrame({name: own[:, 0] for name, own in first.items()})
        draws.insert(len(first), "outcome", shares.outcomes[0], allow_duplicates=True)
        names = self.variant.name, self.site, self.measure
        return VarianceShares(
            self.study,
            *names,
            self.seed,
            self.samples,
            table,
            *shares.chance,
            self.independent,
            draws,
        )

    def _drawn(self, rows: range) -> dict[str, np.ndarray]:
        return Draws(self.variant.variation, Streams(self.seed, rows), True, False).drawn

    def _affordable(self) -> int:
        variant, run = self.variant, self.study.run
        cost = len(variant.cycle.states) + 5 + _MANAGER_AS_STATES * (variant.manager is not None)
        if run.engine != "counts":
            cost += variant.start.counts.sum() / _ANIMALS_FOR_A_STATE
        samples = _STATE_YEARS / (cost * run.years * self.runs)
        return int(np.clip(round(samples, -2), FEWEST_SAMPLES, MOST_SAMPLES))

    def _outcome(self, run: RunTables) -> np.ndarray:
        ensemble = next(ensembles(run))
        measures = ensemble.outcomes | ensemble.events()
        measures[LOG_SIZE] = np.log1p(measures["final_size"])
        with refusing("measure"):
            require(self.measure, [*measures, LAMBDA], "outcome", ())
        values = measures[self.measure][:, site_names(self.variant).index(self.site)]
        if missing := np.isnan(values).sum():
            raise InputError(
                f"measure: {self.measure} has no value in {missing:,} of {len(values):,} runs. "
                "Choose one that every run has, such as final_size or p_extinct."
            )
        return values


def _are_independent(variant: Variant, groups: dict[str, list[str]]) -> bool:
    names = {part for parts in groups.values() for part in parts}
    rests_on_another = any(variant.parameters.sources.get(name, set()) & names for name in names)
    return len(groups) == 1 or not (rests_on_another or variant.variation.uncertainty.is_joint)
