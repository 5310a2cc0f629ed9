"""Taking a matrix as printed: mending its rounding, and refusing what no animal could do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from abm.life_cycle.fates import MAX_BROOD
from offtake.importers.drafts import Account, Question
from offtake.importers.matrices.choices import Choices
from offtake.importers.matrices.projection import (
    NOISE,
    ROUNDING,
    Given,
    Projection,
    are_chances,
    goes_back,
    growth_rate,
)
from scenarios.errors import InputError
from scenarios.readers import Matrix

MOST_RESCALED = 1.05
_CONVENTION = "Each column is the stage that animals come from, and each row the one they go to."


def in_range(matrix: Matrix, account: Account) -> Matrix:
    """The matrix without the specks that subtracting one matrix from another leaves."""
    values = matrix.values
    for row, column in np.argwhere((values < -NOISE) | (values > MAX_BROOD)):
        value = values[row, column]
        fault = "negative" if value < 0 else f"above the limit of {MAX_BROOD:,.0f}"
        raise InputError(f"{matrix.where(row, column)}: {value:g} is {fault}.")
    for row, column in np.argwhere(values < 0)[:1]:
        others = ", as are others like it" * int((values < 0).sum() > 1)
        account.notes.append(
            f"{matrix.where(row, column)}: {values[row, column]:g} is rounding, and is taken as "
            f"0{others}."
        )
    for row, column in matrix.blanks[:1]:
        account.warnings.append(
            f"{matrix.where(row, column)}: the cell is empty, though other zeros are written. "
            f"Empty cells ({len(matrix.blanks)}) are taken as 0: check that none is unknown."
        )
    return replace(matrix, values=values.clip(0))


def checked(year: Given, names: Sequence[str], choices: Choices, account: Account) -> Projection:
    """The year's parts, if animals could live by them."""
    u, f = year.survival, year.fecundity
    assert u and f
    if year.whole is None:
        account.warnings += _double_counts(u, f, year.clonal)
    _check_survival(u, f, names, choices, split=year.whole is not None)
    account.warnings += _doubts(u, f, names, choices.transpose)
    clonal = year.clonal.values if year.clonal else np.zeros_like(u.values)
    totals = u.values.sum(axis=0)
    printed = Projection(year.name, u.values, f.values, clonal)
    over = totals > 1 + NOISE
    scaled = replace(printed, survival=u.values / np.where(over, totals, 1))
    if over.any():
        sums = ", ".join(f"'{names[j]}' ({totals[j]:.10g})" for j in np.flatnonzero(over)[:20])
        account.notes.append(
            f"{u.name}: survival sums to more than 1 from {sums}. That is taken as rounding, and "
            f"scaled to 1. λ is {growth_rate(printed.whole):.4f} as printed, and "
            f"{growth_rate(scaled.whole):.4f} once scaled."
        )
    return scaled


def check_births(
    years: Sequence[Projection], first: Given, choices: Choices, account: Account
) -> None:
    """A bad year may have no young, but a life cycle must, unless the user wrote an F of zeros."""
    if any(year.fecundity.any() or year.clonal.any() for year in years):
        return
    where = (first.fecundity or first).name
    fault = (
        f"{where}: every fecundity is zero, so nothing is born. The matrix can describe survival, "
        "but not a population's growth."
    )
    if choices.births != "none" and first.whole:
        advice = "Supply the fecundities, or add --births none to follow the survivors only."
        raise Question(fault, "births", "To follow the survivors only, type none", advice)
    account.warnings.append(fault)


def _holds(whole: np.ndarray, part: np.ndarray) -> bool:
    """Whether every entry of the part is in the whole, to within their printing."""
    inside = part > 0
    return bool(inside.any() and np.allclose(whole[inside], part[inside], rtol=1e-3, atol=0))


def _has_room_for(survival: np.ndarray, fecundity: np.ndarray) -> bool:
    """Whether the births could be in U too, rounded in another way or added to survival."""
    returns = survival[0, 1:][fecundity[0, 1:] > 0]
    return bool(returns.any() and (survival >= fecundity - ROUNDING / 2).all())


def _double_counts(u: Matrix, f: Matrix, clonal: Matrix | None) -> Iterator[str]:
    if np.array_equal(u.values, f.values) and u.name == f.name:
        raise InputError(f"{u.name}: the same matrix is given for survival and for fecundity.")
    pairs = [(u, f, "births", "--survival"), (f, u, "survivors", "--fecundity")]
    if clonal:
        pairs += [(u, clonal, "clones", "--survival"), (f, clonal, "clones", "--fecundity")]
    for whole, part, what, flag in pairs:
        fault = (
            f"{whole.name} looks like the whole projection matrix: it holds the entries of "
            f"{part.name} too, so {what} would count twice. If so, give it with --matrix in "
            f"place of {flag}."
        )
        inside = part.values > 0
        # Where animals stay or shrink, a rate of survival can equal one of birth by chance.
        by_chance = goes_back(u.values) or not (inside & ~np.eye(len(inside), dtype=bool)).any()
        if _holds(whole.values, part.values):
            if part is not clonal and not by_chance:
                raise InputError(fault)
            yield fault
        elif part is f and not by_chance and _has_room_for(u.values, f.values):
            yield fault


def _turn_it(transposed: bool) -> str:
    if transposed:
        return f"Try without --transpose. {_CONVENTION}"
    return f"{_CONVENTION} If both matrices are the other way round, add --transpose."


def _check_survival(
    u: Matrix, f: Matrix, names: Sequence[str], choices: Choices, split: bool
) -> None:
    if are_chances(u.values):
        return
    totals = u.values.sum(axis=0)
    worst = int(totals.argmax())
    fault = f"the chances of surviving from '{names[worst]}' sum to {totals[worst]:.10g}, above 1"
    backwards = np.triu(u.values, 1).sum() > np.tril(u.values, -1).sum()
    turned = backwards and are_chances(u.values.T)
    if totals[worst] <= MOST_RESCALED + NOISE:
        if choices.rescale:
            return
        hint = f" It also looks transposed. {_turn_it(choices.transpose)}" * bool(turned)
        raise Question(
            f"{u.name}: {fault}. That is a lot for rounding, so check the source.{hint}",
            "rescale",
            "Scale them to 1",
            "To scale them to 1, add --rescale.",
        )
    if turned:
        advice = _turn_it(choices.transpose)
        raise InputError(f"{u.name}: the matrix looks transposed: {fault}. {advice}")
    cause = "It holds births, fission or an error, so it cannot be survival alone."
    if not split:
        cause += " If this is the whole projection matrix, give it with --matrix."
    if u.values.max() <= 1:
        raise InputError(f"{u.name}: {fault}. {cause} {_CONVENTION}")
    row, column = np.unravel_index(u.values.argmax(), u.values.shape)
    where = u.where(int(row), int(column))
    if not u.values[1:].any() and are_chances(f.values):
        cause = "Are survival and fecundity swapped?"
    elif (u.values[1:] > 1).sum() * 2 > (u.values[1:] > 0).sum() and are_chances(u.values / 100):
        cause = "If these are percentages, divide them by 100."
    raise InputError(f"{where}: a survival of {u.values[row, column]:g} is above 1. {cause}")


def _doubts(u: Matrix, f: Matrix, names: Sequence[str], transposed: bool) -> Iterator[str]:
    """Either shape is right if the stages run from oldest to youngest, so neither is refused."""
    unless = f"That is right only if the stages run from old to young. {_turn_it(transposed)}"
    if np.triu(u.values, 1).any() and not np.tril(u.values, -1).any():
        yield f"{u.name} looks transposed: animals move only to earlier stages. {unless}"
    if f.values[1:, 0].any() and not f.values[:, 1:].any():
        yield f"{f.name} looks transposed: only the first stage, '{names[0]}', breeds. {unless}"
    if u.values[0, 1:].any() and not u.values[1:].any() and np.tril(f.values, -1).any():
        yield f"{u.name} looks like fecundities, and {f.name} like survival. Are they swapped?"
