"""From published projection matrices to a scenario."""

import warnings
from collections.abc import Sequence
from typing import Any

from offtake.importers.matrices.choices import Initial
from offtake.importers.matrices.files import draft
from scenarios.language.scenario import Scenario


def from_matrices(
    survival: Any,
    fecundity: Any,
    initial: Initial,
    *,
    stages: Sequence[str] | None = None,
    title: str = "My species",
    transpose: bool = False,
) -> Scenario:
    """The scenario whose expectation is n' = (U + F) n. Its `text` is a commented TOML file.

    `survival` (U) and `fecundity` (F) are files, DataFrames or arrays in which a column is the
    stage that animals come from; with `transpose`, a row is. Each animal leaves Poisson offspring
    by its column of F, whatever its own fate under U. `initial` is a number for each stage, or a
    total to be spread in the stable structure. `offtake.new` takes every other kind of matrix.
    """
    made = draft(
        survival=survival,
        fecundity=fecundity,
        initial=initial,
        stages=stages,
        title=title,
        transpose=transpose,
    )
    for text in (*made.account.notes, *made.account.warnings):
        warnings.warn(text, stacklevel=2)
    return made.scenario
