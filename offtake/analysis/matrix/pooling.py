"""Pooling a matrix model's states until they are few enough to show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from abm import perron
from abm.life_cycle.states import ALL
from offtake.analysis.matrix.model import MatrixModel


class Pools(NamedTuple):
    """Groups of states. Means within them are weighted by the stable distribution."""

    names: list[str]
    sums: csr_array  # (pools, states)
    means: csr_array  # likewise. `sums @ A @ means.T` keeps λ
    merged: list[str]  # what is not told apart, such as "sites"


def pools(model: MatrixModel, most: int) -> Pools:
    """The sites pooled; then ages, weight classes and sexes too, until `most` or fewer are left."""
    shown = np.flatnonzero(_occupied(model))
    kinds = model._counted[shown] % len(model._cycle.states.kinds)
    for by_kind, merged in _coarser(model):  # noqa: B007 (the last one tried is kept)
        pool, names = pd.factorize(np.array(by_kind, dtype=object)[kinds])
        if len(names) <= most:
            break
    structure, size = model.stable_distribution, len(model._counted)
    weights = np.ones(len(pool)) if structure is None else structure.to_numpy()[shown] + 1e-300
    sums, means = (
        csr_array((own, (pool, shown)), shape=(len(names), size))
        for own in (np.ones(len(pool)), weights / np.bincount(pool, weights)[pool])
    )
    return Pools(list(names), sums, means, merged)


def _occupied(model: MatrixModel) -> np.ndarray:
    """The states, less the ages that these rates let no animal reach, in a stage that some do."""
    states, structure = model._cycle.states, model.stable_distribution
    if not states.ages or structure is None:
        return np.ones(len(model._counted), bool)
    held = (model._variant.start.counts[model._counted] > 0) | (structure.to_numpy() > 0)
    reached = perron.reached(model._annual, held)
    stages = np.array([kind.stage for kind in states.kinds])[model._counted % len(states.kinds)]
    return reached | ~np.isin(stages, stages[reached])


def _coarser(model: MatrixModel) -> Iterator[tuple[list[str], list[str]]]:
    """Ever fewer names for the kinds, with what they merge."""
    states, present = model._cycle.states, model._cycle.at_census
    ages: dict[str, set[int]] = {stage: set() for stage in states.stages}
    for kind, counted in zip(states.kinds, present, strict=False):
        ages[kind.stage] |= {kind.age} if counted else set()
    spans = {stage: (min(own), max(own)) for stage, own in ages.items() if len(own) > 1}
    sites = ["sites"] * (len(states.sites) > 1)
    others = ["weight classes"] * bool(states.split) + ["sexes"] * bool(states.sexes)
    for parts, widths in ((3, (1, 5, 10)), (1, (1, 5, 10, 20, 50, 10_000))):
        for width in widths if spans else (1,):
            names = [
                ":".join(
                    [part for part in map(str, kind[:parts]) if part != ALL]
                    + (_band(kind.age, width, *spans[kind.stage]) if kind.stage in spans else [])
                )
                for kind in states.kinds
            ]
            yield names, sites + others * (parts == 1) + ["ages"] * (width > 1)


def _band(age: int, width: int, youngest: int, oldest: int) -> list[str]:
    first = age - (age - 1) % width
    low, high = max(first, youngest), first + width - 1
    if high >= oldest:
        return [f"{low}+"] if low > youngest else []
    return [f"{low}" if low == high else f"{low}-{high}"]
