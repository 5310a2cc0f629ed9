"""From a survival and a fecundity matrix to a scenario."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from numbers import Real
from typing import Any

import jinja2
import numpy as np

from abm.errors import suggest
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import MAX_BROOD
from abm.life_cycle.rates import OTHER
from abm.life_cycle.states import ALL
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario, parse
from scenarios.readers import Matrix, read_matrix
from scenarios.readers.matrices import label_key

Initial = float | Sequence[float] | Mapping[str, float]

_CONVENTION = "Each column is the stage that animals come from, and each row the one they go to."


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
    total to be spread in the stable structure.
    """
    matrices = read_life_cycle(survival, fecundity, stages, transpose)
    for doubt in matrices.doubts:
        warnings.warn(doubt, stacklevel=2)
    return matrices.scenario(initial, title)


@dataclass(frozen=True)
class Matrices:
    """A checked U and F, in which a column is the stage that animals come from."""

    stages: tuple[str, ...]
    survival: np.ndarray
    fecundity: np.ndarray
    doubts: tuple[str, ...]  # what is allowed, but is more often a mistake

    @property
    def growth_rate(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.survival + self.fecundity)).max())

    def scenario(self, initial: Initial, title: str) -> Scenario:
        return parse(_write(self, _counts(initial, self.stages), title), where="the new scenario")


def read_life_cycle(
    survival: Any, fecundity: Any, stages: Sequence[str] | None, transpose: bool
) -> Matrices:
    """Read U and F, match their stages, and refuse entries that no animal could have."""
    u = read_matrix(survival, "survival", sheets=["U", "matU", "S", "T"])
    f = read_matrix(fecundity, "fecundity", sheets=["F", "matF", "fertility"])
    if u.values.shape != f.values.shape:
        raise InputError(
            f"{u.name} has {len(u.values)} stages, but {f.name} has {len(f.values)}. Both need a "
            "row and a column for every stage, with 0 for each zero."
        )
    for matrix, most in ((u, np.inf), (f, MAX_BROOD)):
        for row, column in np.argwhere((matrix.values < 0) | (matrix.values > most)):
            value = matrix.values[row, column]
            fault = "negative" if value < 0 else f"above the limit of {most:,.0f}"
            raise InputError(f"{matrix.where(row, column)}: {value:g} is {fault}.")
    if np.array_equal(u.values, f.values) and u.name == f.name:
        raise InputError(f"{u.name}: the same matrix is given for survival and for fecundity.")
    names = _stage_names(u, f, stages)
    f = _in_order_of(u, f)
    if transpose:
        u, f = (replace(matrix, values=matrix.values.T) for matrix in (u, f))
    _check_survival(u, f, names, transpose)
    return Matrices(names, u.values, f.values, tuple(_doubts(u, f, names, transpose)))


def _stage_names(u: Matrix, f: Matrix, given: Sequence[str] | None) -> tuple[str, ...]:
    size = len(u.values)
    if given is None:
        names, where = (u.labels, u.name) if u.labels else (f.labels, f.name)
        names = names or tuple(f"stage{number + 1}" for number in range(size))
    else:
        names, where = tuple(str(name).strip() for name in given), "stages"
        if isinstance(given, str) or len(set(names)) != size or len(names) != size:
            raise InputError(f"stages: give {size} different names, one for each stage in order.")
    for name in names:
        if name in (ALL, OTHER):
            raise InputError(
                f"{where}: '{name}' has a meaning of its own in a scenario. Name that stage "
                f"differently, as in '{name.title()}'."
            )
        if not 1 <= len(name) <= 100:
            raise InputError(f"{where}: a stage's name has 1 to 100 characters: '{name[:100]}'.")
    return names


def _in_order_of(u: Matrix, f: Matrix) -> Matrix:
    if not (u.labels and f.labels):
        return f
    places = {label_key(label): place for place, label in enumerate(f.labels)}
    for label in u.labels:
        if label_key(label) not in places:
            raise InputError(
                f"{f.name}: there is no stage '{label}', as there is in {u.name}. "
                f"Its stages are {', '.join(f.labels[:20])}. Use the same names in both."
            )
    order = [places[label_key(label)] for label in u.labels]
    return replace(f, values=f.values[np.ix_(order, order)])


def _turn_it(transposed: bool) -> str:
    if transposed:
        return f"Try without --transpose. {_CONVENTION}"
    return f"{_CONVENTION} If both matrices are the other way round, add --transpose."


def _check_survival(u: Matrix, f: Matrix, names: Sequence[str], transposed: bool) -> None:
    def are_chances(values: np.ndarray) -> bool:
        with np.errstate(over="ignore"):
            return bool((values.sum(axis=0) <= 1 + 1e-9).all())

    if are_chances(u.values):
        return
    if u.values.max() > 1:
        row, column = np.argwhere(u.values > 1)[0]
        where = u.where(column, row) if transposed else u.where(row, column)
        if not u.values[1:].any() and are_chances(f.values):
            advice = "Are survival and fecundity swapped?"
        elif u.values[1:].max(initial=0) > 1 and are_chances(u.values / 100):
            advice = "If these are percentages, divide them by 100."
        else:
            advice = "If this is the whole projection matrix, move its births to the fecundities."
        raise InputError(f"{where}: a survival of {u.values[row, column]:g} is above 1. {advice}")
    totals = u.values.sum(axis=0)
    worst = int(totals.argmax())
    fault = f"the chances of surviving from '{names[worst]}' sum to {totals[worst]:.10g}, above 1"
    if are_chances(u.values.T):
        raise InputError(f"{u.name}: the matrix looks transposed: {fault}. {_turn_it(transposed)}")
    advice = "If that is from rounding, lower one." if totals[worst] < 1.02 else _CONVENTION
    raise InputError(f"{u.name}: {fault}. {advice}")


def _doubts(u: Matrix, f: Matrix, names: Sequence[str], transposed: bool) -> Iterable[str]:
    """Either shape is right if the stages run from oldest to youngest, so neither is refused."""
    unless = f"That is right only if the stages run from old to young. {_turn_it(transposed)}"
    if np.triu(u.values, 1).any() and not np.tril(u.values, -1).any():
        yield f"{u.name} looks transposed: animals move only to earlier stages. {unless}"
    if f.values[1:, 0].any() and not f.values[:, 1:].any():
        yield f"{f.name} looks transposed: only the first stage, '{names[0]}', breeds. {unless}"
    if u.values[0, 1:].any() and not u.values[1:].any() and np.tril(f.values, -1).any():
        yield f"{u.name} looks like fecundities, and {f.name} like survival. Are they swapped?"
    named = u if u.labels else f
    if named.code_page and not all(map(str.isascii, names)):
        yield (
            f"{named.name} does not say how its accents are encoded, and was read as "
            f'{named.code_page}. If the stages\' names look wrong, save it as "CSV UTF-8".'
        )


def _counts(initial: Initial, stages: Sequence[str]) -> int | dict[str, int]:
    """A total, or the number in each stage."""
    given: list[Any]
    if hasattr(initial, "items"):
        by_name = {str(name): number for name, number in initial.items()}
        for name in by_name:
            if name not in stages:
                raise InputError(f"initial: there is no stage '{name}'. {suggest(name, stages)}")
        given = [by_name.get(stage, 0) for stage in stages]
    else:
        given = list(np.atleast_1d(np.array(initial, dtype=object)))
    for number in given:
        if not (isinstance(number, Real) and 0 <= number <= MAX_COUNT and number % 1 == 0):  # type: ignore[operator]
            raise InputError(
                f"initial: {number} is not a whole number of animals from 0 to {MAX_COUNT:,.0f}."
            )
    if len(given) == len(stages):
        return dict(zip(stages, map(int, given), strict=True))
    if len(given) != 1:
        raise InputError(
            f"initial: there are {len(given)} numbers for {len(stages)} stages "
            f"({', '.join(stages[:20])}). Give one for each stage, or a single total."
        )
    return int(given[0])


def _write(matrices: Matrices, initial: int | dict[str, int], title: str) -> str:
    stages, u, f = matrices.stages, matrices.survival, matrices.fecundity
    words = [_word(stage) for stage in stages]
    taken = {"harvest", "initial_size"}

    def parameter(name: str) -> str:
        name = _unused(f"stage_{name}" if name[0].isdecimal() else name, taken)
        taken.add(name)
        return name

    def entries(matrix: np.ndarray, name_of: Any) -> list[dict[str, Any]]:
        return [
            {
                "source": stages[j],
                "target": stages[i],
                "name": parameter(name_of(words[j], words[i], i == j)),
                "value": repr(float(matrix[i, j])),
            }
            for j, i in np.argwhere(matrix.T)
        ]

    one_birth_stage = f.any(axis=1).sum() == 1
    moves = entries(u, lambda a, b, same: f"{a}_stays" if same else f"{a}_to_{b}")
    births = entries(f, lambda a, b, _: f"fecundity_{a}" + f"_to_{b}" * (not one_birth_stage))
    total = initial if isinstance(initial, int) else sum(initial.values())
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"text": _quoted, "key": _key}
    template = (
        files("offtake.importers").joinpath("matrices.toml.jinja").read_text(encoding="utf-8")
    )
    return environment.from_string(template).render(
        title=title,
        stages=stages,
        site=_unused("population", stages),
        initial=initial,
        fates={stage: [move for move in moves if move["source"] == stage] for stage in stages},
        moves=moves,
        births=births,
        harvests={s: parameter(f"harvest_{w}") for s, w in zip(stages, words, strict=True)},
        capacity=int(min(max(2 * total, 100), MAX_COUNT)),
    )


def _word(stage: str) -> str:
    """A stage's name as part of a parameter's name."""
    return re.sub(r"\W+", "_", stage.lower().replace("+", "_plus_")).strip("_")[:35] or "stage"


def _unused(name: str, taken: Any) -> str:
    candidates = (f"{name}_{number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)


def _quoted(text: str) -> str:
    """A TOML string, with whatever a terminal or an editor would not show written as an escape."""
    escaped = (
        c if c.isprintable() else f"\\U{ord(c):08X}" for c in re.sub(r'["\\]', r"\\\g<0>", text)
    )
    return f'"{"".join(escaped)}"'


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name) else _quoted(name)
