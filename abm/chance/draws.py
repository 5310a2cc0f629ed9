"""The values that uncertainty and the environment give a batch's parameters."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from abm.chance.distributions import RANGES, Law, categorical, dirichlet
from abm.chance.held import IMMATERIAL, LEFT_RANGE, Account
from abm.chance.tabulated import quantiles_of
from abm.chance.variation import Source, Variation, Varying
from abm.errors import ModelError
from abm.formulas.expressions import ZERO, Expression, Values, variable
from abm.formulas.parameters import Scope
from abm.random.streams import Streams

_SLIGHT = 0.002  # of an SD: what cutting a normal distribution off at 2.5 SDs does to its mean


class Draws:
    """Each parameter has streams of its own, so it is drawn alike in every variant."""

    def __init__(
        self, variation: Variation, streams: Streams, uncertainty: bool, environmental: bool
    ) -> None:
        self._variation, self._streams = variation, streams
        self.held = Account()
        self.drawn: dict[str, np.ndarray] = {}  # once for each replicate, as (replicates, 1)
        self.varying: frozenset[str] = frozenset()  # the parameters that change by the year
        self.rests_on: frozenset[str] = frozenset()  # all the names that those changes read
        self._shocks_follow = False  # whether a catastrophe's chance or size is itself varying
        if uncertainty and variation.uncertainty.varying:
            scores = self._scores(variation.uncertainty, "uncertainty", 0)
            self.drawn = uncertain_values(variation, scores, self.held)
        if environmental:
            source, reach = variation.environment, variation.parameters.reach
            self.varying = frozenset(source.parts).union(*(s.factors for s in source.shocks))
            read = [name for rate in source.formulas for name in rate.names]
            self.rests_on = reach([*self.varying, *read])
            shocks = [rate for s in source.shocks for rate in (s.probability, *s.factors.values())]
            self._shocks_follow = any(self.varying & reach(rate.names) for rate in shocks)
        self._last: Any = np.zeros(0)

    def of_year(self, year: int, scope: Scope) -> Scope:
        """The scope with this year's values. Years must be asked for in order."""
        if not self.varying:
            return scope
        source, sites = self._variation.environment, self._variation.sites
        if source.varying:
            fresh = self._scores(source, "environment", year)
            self._last = source.memory * self._last + fresh if self._last.size else fresh
        calm = self._varied(year, scope, {}, None) if self._shocks_follow else scope
        factors: dict[str, np.ndarray] = {}
        for number, shock in enumerate(source.shocks):
            luck = self._streams.uniforms(
                f"catastrophe {number}", year, sites if shock.each_site else 1
            )
            chance = calm.value(shock.probability)
            if (change := np.clip(chance, 0, 1) - chance).any():
                place = ("environment", "catastrophes", number, "probability")
                said, change = ModelError(f"this {LEFT_RANGE}", place), change + 0 * luck
                self.held.add(f"catastrophe {number}", said, change.mean(axis=1), IMMATERIAL)
            for name, factor in shock.factors.items():
                by = np.where(luck < chance, calm.value(factor), 1.0)
                factors[name] = factors.get(name, 1.0) * by
        return self._varied(year, scope, factors, self.held)

    def _varied(
        self, year: int, usual: Scope, factors: dict[str, np.ndarray], held: Account | None
    ) -> Scope:
        own = {one.parts[0]: (one, z) for one, z in self._variation.environment.split(self._last)}
        scope, sources = usual, self._variation.parameters.sources
        by_age = self._variation.parameters.by_age
        for name in sorted({**own, **factors}, key=lambda name: len(sources[name])):
            if name in own:
                one, scores = own[name]
                values = {} if name in by_age else _values(one, scores, scope, usual, year, held)
                late = one.late and name not in factors
                scope = (
                    _drawn_late(one, scores, scope, usual, year) if late else scope.having(values)
                )
            if name in factors:
                scope = scope.having({name: scope.value(variable(name)) * factors[name]})
        return scope

    def _scores(self, source: Source, purpose: str, year: int) -> np.ndarray:
        """A year's fresh normal scores, as (replicates, sites or 1, scores)."""
        shared, local = source.shared[year > 0], source.local[year > 0]
        sites = self._variation.sites if source.local[0].any() else 0
        # A sample's row is the same whichever of its columns a variant holds.
        purposes = tuple(
            f"{purpose} {part if one.rows is None else 'a sample'}"
            for one in source.varying
            for part in one.parts
        )
        scores = np.zeros((len(purposes), len(self._streams.replicates), max(sites, 1)))
        normals = ndtri(self._streams.uniforms_of_each(purposes, year, 1 + sites))
        # Summed term by term: a matrix product could round differently in another batch.
        for column, normal in enumerate(normals):
            scores += shared[:, column, None, None] * normal[:, :1]
            if sites:
                scores += local[:, column, None, None] * normal[:, 1:]
        return scores.transpose(1, 2, 0)


def uncertain_values(
    variation: Variation, scores: np.ndarray, held: Account | None = None
) -> dict[str, np.ndarray]:
    """The uncertain parameters as (rows, 1), from correlated scores as (rows, 1, scores)."""
    scope = stated = Scope(variation.parameters.formulas, {})
    for one, own in variation.uncertainty.split(scores):
        scope = scope.having(_values(one, own, scope, stated, 0, held))
    return dict(scope.given)


def _values(
    one: Varying, scores: np.ndarray, scope: Scope, usual: Scope, year: int, held: Account | None
) -> dict[str, np.ndarray]:
    """One entry's values. Its SD and trend read the `usual` scope, without the year's luck."""
    with np.errstate(all="ignore"):
        means = [scope[part] for part in one.parts]
    law, score = one.law, scores[:, :, 0]
    if one.steady and np.ndim(means[0]) == 0 and (table := quantiles_of(law, float(means[0]))):
        return {one.parts[0]: table(score)}
    if one.rows is not None:
        rows = one.rows[np.minimum(ndtr(score) * len(one.rows), len(one.rows) - 1).astype(int)]
        return {part: one.moved(rows[:, :, i], means[i], i) for i, part in enumerate(one.parts)}
    if law.name in RANGES:
        return {one.parts[0]: one.moved(law.value(means[0], score), means[0])}
    if one.trend != ZERO:
        drift = usual.value(one.trend) * year
        means = [means[0] + drift]
        if one.sd.names:
            usual = usual.having({one.parts[0]: usual.value(variable(one.parts[0])) + drift})
    if one.sd.names:
        law = replace(law, sd=np.abs(np.nan_to_num(usual.value(one.sd))))
    if not one.is_joint:
        uncut = law.uncut(means[0], score)
        drawn = np.clip(uncut, law.low, law.high)
        if held:
            _account(held, one, law, means[0], drawn - uncut)
        return {one.parts[0]: drawn}
    shares = np.stack(np.broadcast_arrays(*means), axis=-1)
    if law.name == "categorical":
        drawn = categorical(shares, score)
    else:
        drawn = dirichlet(shares, law.sd, scores)
        if held:
            widest = 0.5 + np.abs(shares - 0.5).min(axis=-1)
            _account(held, one, replace(law, name="beta"), widest, np.zeros(drawn.shape[:2]))
    return {part: drawn[:, :, i] for i, part in enumerate(one.parts)}


def _drawn_late(one: Varying, scores: np.ndarray, scope: Scope, usual: Scope, year: int) -> Scope:
    """A scope that takes the year's quantile about whatever mean the parameter has when read."""
    name, drift = one.parts[0], usual.value(one.trend) * year
    mean, law = (
        scope.formulas[name],
        replace(one.law, sd=np.abs(np.nan_to_num(usual.value(one.sd)))),
    )

    def evaluate(values: Values) -> np.ndarray:
        return law.value(mean.evaluate(values) + drift, scores[:, :, 0])

    formulas = {**scope.formulas, name: Expression(mean.text, mean.names, evaluate)}
    return Scope(formulas, {key: value for key, value in scope.given.items() if key != name})


def _account(held: Account, one: Varying, law: Law, mean: Any, cut: np.ndarray) -> None:
    """Note what the range has cut from the draws, and any SD that it had no room for."""
    lost = law.spread(mean) - law.sd
    if not (cut.any() or np.any(lost)):
        return
    section, name = one.place
    yearly, span = section == "environment", f"{law.low:g} to {law.high:g}"
    when = f"in {{often}} of the {'years' if yearly else 'replicates'}"
    least = _SLIGHT * one.law.sd or IMMATERIAL
    cause = f"'{name}' left its range ({span}) {when}, and was held to it. That moves its mean by "
    cause += "{shift}, and narrows its spread." if one.law.sd else "{shift}."
    held.add(f"{section}.{name} cut", ModelError(cause, one.place), cut.mean(axis=1), least, yearly)
    cause = (
        f"'{name}' could not have its 'sd' {when}, since its mean was at or too near the edge of "
        f"its range ({span}). On average the SD was off by {{shift}}. Lower the 'sd', or move the "
        "mean or the range."
    )
    lost = (lost + np.zeros_like(cut)).mean(axis=1)
    held.add(f"{section}.{name} narrow", ModelError(cause, one.place), lost, least, yearly)
