"""The values that uncertainty and the environment give a batch's parameters."""

import numpy as np
from scipy.special import ndtri

from abm.chance.distributions import dirichlet
from abm.chance.variation import Source, Variation, Varying
from abm.formulas.expressions import variable
from abm.formulas.parameters import Scope
from abm.random.streams import Streams


class Draws:
    """Each parameter has streams of its own, so it is drawn alike in every variant."""

    def __init__(
        self, variation: Variation, streams: Streams, uncertainty: bool, environmental: bool
    ) -> None:
        self._variation, self._streams = variation, streams
        self.drawn: dict[str, np.ndarray] = {}  # once for each replicate, as (replicates, 1)
        self.varying: frozenset[str] = frozenset()  # the parameters that change by the year
        self.rests_on: frozenset[str] = frozenset()  # all the names that those changes read
        self._shocks_follow = False  # whether a catastrophe's chance or size is itself varying
        if uncertainty and variation.uncertainty.varying:
            scope = Scope(variation.parameters.formulas, {})
            scores = self._scores(variation.uncertainty, "uncertainty", 0)
            for one in variation.uncertainty.varying:
                self.drawn |= _values(one, scope, scores, 0)
                scope = scope.having(self.drawn)
        if environmental:
            source = variation.environment
            shocks = [(s.probability, *s.factors.values()) for s in source.shocks]
            self.varying = frozenset().union(
                *(one.parts for one in source.varying), *(shock.factors for shock in source.shocks)
            )
            read = [name for rates in shocks for rate in rates for name in rate.names]
            self.rests_on = variation.parameters.reach([*self.varying, *read])
            self._shocks_follow = bool(self.varying & variation.parameters.reach(read))
        self._last: np.ndarray | float = 0.0

    def of_year(self, year: int, scope: Scope) -> Scope:
        """The scope with this year's values. Years must be asked for in order."""
        if not self.varying:
            return scope
        source, sites = self._variation.environment, self._variation.sites
        if source.varying:
            self._last = source.memory * self._last + self._scores(source, "environment", year)
        calm = self._varied(year, scope, {}) if self._shocks_follow else scope
        factors: dict[str, np.ndarray] = {}
        for number, shock in enumerate(source.shocks):
            luck = self._streams.uniforms(
                f"catastrophe {number}", year, sites if shock.each_site else 1
            )
            struck = luck < calm.value(shock.probability)
            for name, factor in shock.factors.items():
                factors[name] = factors.get(name, 1.0) * np.where(struck, calm.value(factor), 1.0)
        return self._varied(year, scope, factors)

    def _varied(self, year: int, scope: Scope, factors: dict[str, np.ndarray]) -> Scope:
        by_name = {one.parts[0]: one for one in self._variation.environment.varying}
        sources = self._variation.parameters.sources
        for name in sorted({**by_name, **factors}, key=lambda name: len(sources[name])):
            if name in by_name:
                scope = scope.having(_values(by_name[name], scope, np.asarray(self._last), year))
            if name in factors:
                scope = scope.having({name: scope.value(variable(name)) * factors[name]})
        return scope

    def _scores(self, source: Source, purpose: str, year: int) -> np.ndarray:
        """A year's fresh normal scores, as (replicates, sites or 1, scores)."""
        shared, local = source.shared[year > 0], source.local[year > 0]
        sites = self._variation.sites if source.local[0].any() else 0
        parts = [part for one in source.varying for part in one.parts]
        scores = np.zeros((len(self._streams.replicates), max(sites, 1), len(parts)))
        # Summed term by term: a matrix product could round differently in another batch.
        for column, part in enumerate(parts):
            normal = ndtri(self._streams.uniforms(f"{purpose} {part}", year, 1 + sites))
            scores += normal[:, :1, None] * shared[:, column]
            if sites:
                scores += normal[:, 1:, None] * local[:, column]
        return scores


def _values(one: Varying, scope: Scope, scores: np.ndarray, year: int) -> dict[str, np.ndarray]:
    own = scores[:, :, one.scores]
    with np.errstate(all="ignore"):
        means = [scope[part] for part in one.parts]
    if one.is_shares:
        shares = dirichlet(np.stack(np.broadcast_arrays(*means), axis=-1), one.law.sd, own)
        return {part: shares[:, :, i] for i, part in enumerate(one.parts)}
    return {one.parts[0]: one.law.value(means[0] + one.trend * year, own[:, :, 0])}
