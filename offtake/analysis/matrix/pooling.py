"""Pooling a matrix model's states until they are few enough to show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from abm.life_cycle.states import ALL
from abm.oracle.offspring import summing
from offtake.analysis.matrix.model import MatrixModel


class Pools(NamedTuple):
    """Groups of states. Means within them are weighted by the stable distribution."""

    names: list[str]
    sums: csr_array  # (pools, states)
    means: csr_array  # likewise. `sums @ A @ means.T` keeps λ
    merged: list[str]  # what is not told apart, such as "sites"


def pools(model: MatrixModel, most: int) -> Pools:
    """The sites pooled; then ages, weight classes and sexes too, until `most` or fewer are left."""
    kinds = model._counted % len(model._cycle.states.kinds)
    for by_kind, merged in _coarser(model):  # noqa: B007 (the last one tried is kept)
        pool, names = pd.factorize(np.array(by_kind, dtype=object)[kinds])
        if len(names) <= most:
            break
    structure, sums = model.stable_distribution, summing(pool, len(names))
    weights = np.ones(len(pool)) if structure is None else structure.to_numpy() + 1e-300
    return Pools(list(names), sums, sums @ diags_array(weights / (sums @ weights)[pool]), merged)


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
