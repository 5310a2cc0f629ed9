"""Telling the births in a whole matrix from its survival."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from offtake.importers.drafts import Account, Question
from offtake.importers.matrices.census import sign_of_post_breeding
from offtake.importers.matrices.choices import Choices
from offtake.importers.matrices.projection import (
    NOISE,
    ROUNDING,
    Given,
    are_chances,
    goes_back,
)
from scenarios.errors import InputError
from scenarios.readers import Matrix

_FORMS = (
    "--births 1 is all of row 1, --births 1:2-4,2:4 is columns 2 to 4 of row 1 and column 4 of "
    "row 2, and --births none is no entry."
)
_BARREN = "no later stage leads to the first, so it seems that nothing is born"
_STUNTED = "it looks transposed, as no animal grows up: if so, add --transpose"


def split(
    years: Sequence[Given], names: Sequence[str], choices: Choices, account: Account, guess: bool
) -> list[Given]:
    """Each year with its U and F. Unless it may `guess`, a whole matrix alone is a question."""
    alone = [year for year in years if not (year.survival or year.fecundity)]
    births = None
    if alone:
        wholes = [_rest(year) for year in alone]
        if choices.births is not None:
            births = _entries(str(choices.births), len(names))
        else:
            births = _plain_births(wholes, names, choices.census, guess)
            could_stay = all(are_chances(whole.values[:, :1]) for whole in wholes)
            if births[0, 0] and could_stay and choices.census is None:
                account.warnings.append(
                    f"{wholes[0].where(0, 0)}: this entry is taken as young, since the stages "
                    f"look like ages. If it is animals that stay, add --births 1:2-{len(names)}."
                )
        births = births & np.any([whole.values > 0 for whole in wholes], axis=0)
        account.read.append(f"Taken as births: {_in_words(births)}. The rest is survival.")
    elif choices.births not in (None, "none"):
        raise InputError("--births is for a whole matrix alone, and these are already split.")
    return [_completed(year, births) for year in years]


def _completed(year: Given, births: np.ndarray | None) -> Given:
    if year.whole is None:
        return year
    rest = _rest(year)
    if year.survival and year.fecundity:
        for row, column in np.argwhere(rest.values > 0):
            if rest.values[row, column] > _slack(year.whole)[row, column]:
                raise _mismatch(year, row, column, rest.values)
        return year
    if year.survival or year.fecundity:
        return replace(year, survival=year.survival or rest, fecundity=year.fecundity or rest)
    born = rest.values * births
    return replace(
        year,
        survival=replace(rest, values=rest.values - born),
        fecundity=replace(rest, values=born),
    )


def _slack(whole: Matrix) -> np.ndarray:
    return ROUNDING + NOISE * (1 + whole.values)


def _rest(year: Given) -> Matrix:
    """What is left of the whole matrix without the parts that are given."""
    whole, *parts = year
    left = whole.values - sum(part.values for part in parts)
    for row, column in np.argwhere(left < -_slack(whole)):
        raise _mismatch(year, row, column, left)
    # An entry that differs from its part only by their rounding has no other part.
    return replace(whole, values=np.where(left > 1e-6 * whole.values, left, 0))


def _mismatch(year: Given, row: int, column: int, left: np.ndarray) -> InputError:
    whole, *parts = year
    entry = whole.values[row, column]
    return InputError(
        f"{whole.where(row, column)}: the parts do not sum to the whole matrix. The entry is "
        f"{entry:g}, but it is {entry - left[row, column]:g} in "
        f"{' plus '.join(part.name for part in parts)}. One of them is wrong: check the source."
    )


def _plain_births(
    wholes: Sequence[Matrix], names: Sequence[str], census: str | None, guess: bool
) -> np.ndarray:
    """The first row, where the matrices can hardly be read in another way."""
    mean = np.mean([whole.values for whole in wholes], axis=0)
    births = np.zeros(mean.shape, dtype=bool)
    births[0, 1:] = True
    corner = _corner_is_births(mean, names[0], census)
    births[0, 0] = bool(corner)
    left = [whole.values * ~births for whole in wholes]
    if not guess:
        doubt = "the database has only the whole matrix, as its compilers could not split it"
    elif not all(map(are_chances, left)):
        doubt = _excess(left, names, _looks_transposed(mean))
    elif _looks_transposed(mean):
        doubt = _STUNTED
    elif not mean[0].any():
        doubt = _BARREN
    elif goes_back(mean):
        doubt = "some entries lead to earlier stages, which could be young or animals that shrink"
    elif corner is None:
        doubt = f"the {mean[0, 0]:g} from '{names[0]}' to itself could be its young, or staying"
    elif not (mean * births).any():
        doubt = _BARREN
    else:
        return births
    raise Question(
        f"{wholes[0].name}: it is not clear which entries are births: {doubt}. "
        f"The first row, of '{names[0]}', is "
        f"{', '.join(f'{entry:g}' for entry in wholes[0].values[0, :20])}.",
        "births",
        "Which are births (1 for all of row 1, 1:2-4 for its columns 2 to 4, or none)",
        f"Say which: {_FORMS} If an entry is partly births, give F with --fecundity as well.",
    )


def _excess(left: Sequence[np.ndarray], names: Sequence[str], transposed: bool) -> str:
    """Why what is left without the plain births cannot all be survival."""
    if transposed and any(values[1:, 0].any() for values in left):
        return "it looks transposed, with births in its first column: if so, add --transpose"
    if transposed:
        return _STUNTED
    if all(are_chances(values[1:]) for values in left):
        corner = max(values[0, 0] for values in left)
        return f"the {corner:g} from '{names[0]}' to itself is too much to be all staying"
    worst = int(np.max([values[1:].sum(axis=0) for values in left], axis=0).argmax())
    return f"beside the first row, column '{names[worst]}' holds more than survival can"


def _looks_transposed(whole: np.ndarray) -> bool:
    others, first_is_linked = whole[1:, 1:], whole[0, 1:].any() or whole[1:, 0].any()
    return bool(first_is_linked and np.triu(others, 1).any() and not np.tril(others, -1).any())


def _corner_is_births(whole: np.ndarray, first: str, census: str | None) -> bool | None:
    """Whether the first stage's entry to itself is young, or animals that stay, or is in doubt."""
    if whole[0, 0] == 0:
        return False
    if len(whole) == 1:
        return None
    if whole[0, 1] == 0:  # A stage does not breed before one that is too young to.
        return False
    young = np.zeros_like(whole)
    young[0] = whole[0]
    if census == "after" or sign_of_post_breeding(whole - young, young, first):
        return True
    by_age = not whole.diagonal()[1:-1].any() and not np.tril(whole, -2).any()
    proven = len(whole) > 2 or census or whole[0, 0] == whole[0, 1] or not are_chances(whole[:, :1])
    return True if by_age and proven else None


def _entries(text: str, size: int) -> np.ndarray:
    """The entries that --births names."""
    chosen = np.zeros((size, size), dtype=bool)
    if text.strip().lower() == "none":
        return chosen
    span = r"(\d{1,4})(?:-(\d{1,4}))?"
    for part in re.split("[,;]", text.replace(" ", "")):
        found = re.fullmatch(f"{span}(?::{span})?", part)
        if not found:
            raise InputError(f"--births {text}: this is not understood. {_FORMS}")
        top, bottom = int(found[1]), int(found[2] or found[1])
        left, right = int(found[3] or 1), int(found[4] or found[3] or size)
        if not (1 <= top <= bottom <= size and 1 <= left <= right <= size):
            raise InputError(f"--births {text}: rows and columns run from 1 to {size}.")
        chosen[top - 1 : bottom, left - 1 : right] = True
    return chosen


def _in_words(births: np.ndarray) -> str:
    rows = [
        f"row {row + 1}, column{'s' * (len(places) > 1)} {', '.join(map(str, places))}"
        for row in range(len(births))
        if (places := (np.flatnonzero(births[row]) + 1).tolist())
    ]
    return "; ".join(rows) or "nothing"
