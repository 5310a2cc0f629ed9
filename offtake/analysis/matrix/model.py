"""`offtake.matrix`: the matrix model of a scenario's life cycle."""

import secrets
from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm import perron
from abm.formulas.parameters import CENSUS_NAMES
from abm.life_cycle.rates import require
from abm.oracle import Undefined, eigen, lifetime
from abm.oracle.branching import Branching
from abm.oracle.perturbation import parameter_sensitivities
from offtake.analysis.matrix import drift
from offtake.analysis.matrix.comparison import compare
from offtake.analysis.matrix.projection import MOST_DENSE_STATES, Projection
from offtake.analysis.matrix.sites import site_growth_rates
from scenarios.errors import InputError, refusing
from scenarios.language.loading import Source, load
from scenarios.language.schema import MAX_REPLICATES
from scenarios.simulation import matrix_runs, theory
from scenarios.simulation.settings import MAX_YEARS
from scenarios.simulation.variant import Variant

T = TypeVar("T")
_QUANTITIES: list[str] = []
_MOST_COVARIANCES = 5e8


def matrix(
    scenario: Source,
    *,
    variant: str | None = None,
    parameters: Mapping[str, float] | None = None,
    density: float | None = None,
    against: str | None = None,
) -> "MatrixModel":
    """The matrix model of one variant, by default the first.

    Rates that depend on numbers are taken at the start, or at `density` (N/K) if that is given.
    `against` names a variant to compare it with, in `contributions`. `parameters` go to both.
    """
    study = load(scenario)
    names = [study.variant(name).name for name in (variant, *([against] if against else []))]
    if names[1:] == names[:1]:
        raise InputError(f"'{against}' cannot be set against itself. Name another variant too.")
    if parameters:  # only these variants need suit the values
        study = study.configured(variants=names, parameters=parameters)
    model = MatrixModel(study.variant(names[0]), density)
    if against:
        model.against = MatrixModel(study.variant(names[1]), density)
    return model


def _quantity(work_out: Callable[["MatrixModel"], T]) -> "cached_property[T | None]":
    """A lazy attribute that is None, with an entry in `reasons`, where it does not exist."""
    _QUANTITIES.append(work_out.__name__)

    @wraps(work_out)
    def value(model: "MatrixModel") -> T | None:
        try:
            with model._refusing():
                return work_out(model)
        except Undefined as reason:
            model._reasons[work_out.__name__] = str(reason)
            return None

    return cached_property(value)


class MatrixModel(Projection):
    """A variant's matrix model, from `offtake.matrix`. Each quantity is worked out on first use.

    Matrices are arrays with column = from and row = to, in the order of `states`. A quantity that
    does not exist is None, and `reasons` says why.
    """

    def __init__(self, variant: Variant, density: float | None = None) -> None:
        super().__init__(variant, density)
        self._reasons: dict[str, str] = {}
        self.against: MatrixModel | None = None

    def __repr__(self) -> str:
        return f"<MatrixModel {self.variant}: growth rate {self.growth_rate:.4f}>"

    @cached_property
    def site_growth_rates(self) -> dict[str, float]:
        """The λ that each site would have with no dispersal."""
        with self._refusing():
            return site_growth_rates(self._cycle, self._variant.scope(self._census))

    @_quantity
    def R0(self) -> float:
        """The net reproductive rate: a newborn's own young, over its life."""
        return self._generations.net_reproductive_rate()

    @_quantity
    def generation_time(self) -> float:
        """log R0 / log λ in years, allowing for immigrants. At λ = 1, the mean age of mothers."""
        return self._generation_time(self._generations, self.R0)

    @_quantity
    def R0_with_immigrants(self) -> float | None:
        """R0 as in Hunter & Caswell (2005), where immigrants count as residents living on."""
        return self._lineages.net_reproductive_rate() if self._has_immigrants else self.R0

    @_quantity
    def generation_time_with_immigrants(self) -> float | None:
        """The log of that over log λ. It can be far above the age of mothers."""
        if not self._has_immigrants:
            return self.generation_time
        return self._generation_time(self._lineages, self.R0_with_immigrants)

    @_quantity
    def damping_ratio(self) -> float:
        """λ / |λ2|. The larger it is, the sooner the structure settles."""
        return self._spectrum.damping_ratio()

    @_quantity
    def stable_distribution(self) -> pd.Series:
        """Each state's share of the animals at the census, in the long run."""
        return self._by_state(self._spectrum.stable_distribution, "stable_distribution")

    @_quantity
    def reproductive_value(self) -> pd.Series:
        """Each state's worth to future numbers, relative to the first that has any."""
        return self._by_state(self._spectrum.reproductive_value, "reproductive_value")

    @_quantity
    def seasonal_stable_distribution(self) -> pd.DataFrame:
        """The stable distribution at the start of each season: states by seasons."""
        structure, columns = self._spectrum.stable_distribution, {}
        for season, projection in self._seasons.items():
            columns[season], structure = structure / structure.sum(), projection @ structure
        return self._by_season(columns)

    @_quantity
    def seasonal_reproductive_value(self) -> pd.DataFrame:
        """The reproductive value at the start of each season: states by seasons."""
        value, columns = self._spectrum.reproductive_value, {}
        for season, projection in reversed(self._seasons.items()):
            columns[season] = value = eigen.relative_to_first(value @ projection)
        return self._by_season(columns)

    @_quantity
    def life_expectancy(self) -> pd.Series:
        """The censuses that an animal in each state can expect to see, this one included."""
        years = self._by_state(lifetime.life_expectancy(self._parts.survival), "life_expectancy")
        if endless := list(years.index[np.isinf(years)]):
            self._reasons["life_expectancy"] = f"it is infinite for {_listed(endless)}."
        return years

    @_quantity
    def sensitivity_matrix(self) -> np.ndarray:
        """∂λ/∂a for each entry of A."""
        if len(self.states) > MOST_DENSE_STATES:
            raise Undefined(f"it is too large to hold, with {len(self.states):,} states.")
        return self._spectrum.sensitivity_matrix()

    @_quantity
    def elasticity_matrix(self) -> np.ndarray:
        """∂ log λ / ∂ log a for each entry of A. They sum to 1."""
        return self._public(self._spectrum.elasticity_matrix())

    @_quantity
    def sensitivities(self) -> pd.Series:
        """∂λ/∂θ for each parameter. Derived ones follow it, and shares are not rescaled."""
        variant = self._variant
        found = parameter_sensitivities(
            self._cycle, variant.parameters, self._census, variant.values, self._spectrum
        )
        slopes = pd.Series(found, dtype=float, name="sensitivity").rename_axis("parameter")
        if rough := list(slopes.index[slopes.isna()]):
            self._reasons["sensitivities"] = f"λ has a jump or a corner in {_listed(rough)}."
        return slopes

    @_quantity
    def elasticities(self) -> pd.Series:
        """∂ log λ / ∂ log θ for each parameter."""
        if self.sensitivities is None:
            raise Undefined(self._reasons["sensitivities"])
        values = pd.Series(self._variant.values, dtype=float).rename_axis("parameter")
        shares = (self.sensitivities * values / self.growth_rate).where(values != 0, 0.0) + 0.0
        if rough := list(shares.index[shares.isna()]):
            self._reasons["elasticities"] = f"λ has a jump or a corner in {_listed(rough)}."
        return shares.rename("elasticity")

    @_quantity
    def demographic_variance(self) -> float:
        """σ_d²: the variance that each animal adds in a year to total reproductive value."""
        whole = np.zeros((2, self._size))
        whole[:, self._counted] = self._spectrum.eigenvectors
        scope = self._variant.scope(self._census)
        return Branching(self._cycle, scope, whole[0], by_year=False).demographic_variance(*whole)

    @_quantity
    def effective_size(self) -> pd.Series | None:
        """Ne of each site on its own, if it kept its size. None without `[genetics]`."""
        return self._drift["effective_size"] if self._variant.genetics else None

    @_quantity
    def diversity_loss(self) -> pd.Series | None:
        """The share of its gene diversity that such a site loses in a year: 1 / (2 Ne T)."""
        return self._drift["diversity_loss"] if self._variant.genetics else None

    @cached_property
    def contributions(self) -> pd.DataFrame | None:
        """Each parameter's part in the difference from the λ of `against`. They add up to it."""
        return None if self.against is None else compare(self, self.against)

    @property
    def exact(self) -> bool:
        """Whether animals are independent, so that `trajectory` and `moments` are exact."""
        return self._exactness.law

    @property
    def reasons(self) -> dict[str, str]:
        """Why each quantity that is missing, wholly or in part, is so."""
        for name in _QUANTITIES:
            getattr(self, name)
        inexact = dict.fromkeys(() if self.exact else ("variance", "extinction"), self._why_inexact)
        return {
            name: self._reasons[name] for name in _QUANTITIES if name in self._reasons
        } | inexact

    @cached_property
    def notes(self) -> list[str]:
        """What a reader of these figures should know."""
        variant = self._variant
        notes = [*variant.parameters.notes, *theory.caveats(variant, self._density)]
        notes += drift.notes(variant)
        notes += [
            f"At this density, {variant.explain(complaint)} It was held to its range."
            for _, complaint in self._probabilities
            if complaint
        ]
        if self.growth_rate > 0:
            reached = perron.reached(self._annual, variant.start.counts[self._counted] > 0)
            if not reached[self._spectrum.dominant].any():
                notes.append("The starting animals cannot reach the states that grow at λ.")
            if self._spectrum.is_imprimitive:
                notes.append("A is imprimitive: the structure cycles around its stable one.")
        if self.contributions is not None and (orders := self.contributions.attrs["orders"]):
            notes.append(f"The contributions are means over {orders} orders of the changes.")
        return notes

    def trajectory(self, years: int) -> pd.DataFrame:
        """The counted size's mean, variance and chance of being 0, by year and site.

        Where `exact` is False the mean is the deterministic run, and the others are NaN. The site
        "all" is the total.
        """
        return self._trajectory(years, by_site=True)

    def diversity(self, years: int) -> pd.DataFrame:
        """The `gene_diversity` and `inbreeding` expected of unique founder alleles.

        They are by year and site, for the numbers of the deterministic run, with no mutation.
        """
        _check_count(years, "years", 0, MAX_YEARS)
        if self._variant.genetics is None:
            raise InputError("The scenario has no genes. Add a [genetics] table.")
        try:
            with self._refusing():
                return drift.course(self._variant, years)
        except Undefined as reason:
            raise InputError(f"There is no expected diversity: {reason}") from None

    def moments(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        """The exact mean by (year, state) and covariance by (year, state, state), from year 0."""
        _check_count(years, "years", 0, MAX_YEARS)
        if not self.exact:
            raise InputError(f"There are no exact moments: {self._why_inexact}")
        if (years + 1) * self._size**2 > _MOST_COVARIANCES:
            raise InputError(
                f"The covariances of {self._size:,} states over {years:,} years are too many to "
                "hold. trajectory() gives each site's variance."
            )
        with self._refusing():
            mean, covariance = map(
                np.array, zip(*theory.branching(self._variant).moments(years), strict=True)
            )
        return mean[:, self._counted], covariance[:, self._counted[:, None], self._counted]

    def growth_rates(
        self, parameters: Mapping[str, ArrayLike], *, clip: bool = False
    ) -> np.ndarray:
        """λ for many values of some parameters at once. The arrays broadcast to the result's shape.

        A rate out of its range is refused or, with `clip`, held to it as in a run.
        """
        known = [name for name in self._variant.parameters.formulas if name not in CENSUS_NAMES]
        with refusing("growth_rates"):
            for name in parameters:
                require(name, known, "parameter", ())
        try:
            arrays = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in parameters.values()))
        except (TypeError, ValueError):
            cause = "give numbers, in arrays whose shapes broadcast together."
            raise InputError(f"growth_rates: {cause}") from None
        shape = arrays[0].shape if arrays else ()
        columns = {name: own.reshape(-1, 1) for name, own in zip(parameters, arrays, strict=True)}
        with self._refusing():
            rates = matrix_runs.growth_by_row(self._variant, self._census, columns, not clip)
        return rates.reshape(shape)

    def uncertainty(self, draws: int = 10_000, seed: int | None = None) -> pd.DataFrame:
        """Draws from the `[uncertainty]` table, and the `lambda` of each.

        Row r has the values that replicate r of a run with this seed has. The seed is in `attrs`.
        """
        seed = secrets.randbelow(10**9) if seed is None else seed
        _check_count(draws, "draws", 1, MAX_REPLICATES)
        _check_count(seed, "seed", 0, 2**63 - 1)
        with self._refusing():
            return matrix_runs.uncertain_growth(self._variant, self._census, draws, int(seed))

    def _trajectory(self, years: int, by_site: bool) -> pd.DataFrame:
        _check_count(years, "years", 0, MAX_YEARS)
        with self._refusing():
            return matrix_runs.trajectory(self._variant, years, by_site)

    def _generation_time(self, generations: lifetime.Generations, rate: float | None) -> float:
        if rate is None:
            raise Undefined("R0 is infinite.")
        if rate == 0:
            raise Undefined("R0 is 0, so there is no next generation.")
        dominant = np.zeros(self._size, dtype=bool)
        dominant[self._counted] = self._spectrum.dominant
        return generations.generation_time(rate, self.growth_rate, dominant)

    @cached_property
    def _drift(self) -> pd.DataFrame:
        return drift.by_site(self._variant, self._census)

    @cached_property
    def _generations(self) -> lifetime.Generations:
        return lifetime.Generations(self._events, self._size)

    @cached_property
    def _lineages(self) -> lifetime.Generations:
        return lifetime.Generations(self._events, self._size, with_immigrants=True)

    @property
    def _has_immigrants(self) -> bool:
        return any(parts.immigrants.nnz for parts in self._events)

    @cached_property
    def _exactness(self) -> theory.Exactness:
        return theory.exactness(self._variant)

    @property
    def _why_inexact(self) -> str:
        return f"the animals have no exact law here, since {' and '.join(self._exactness.ties)}."


def _check_count(value: Any, name: str, least: int, most: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"'{name}' must be a whole number from {least} to {most:,}, not {value!r}."
        )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
