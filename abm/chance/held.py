"""An account of how often, and how far, a run's rates were not what its scenario states.

Each replicate adds whole numbers to it, so the sums are the same however a run is cut into batches.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from abm.chance.uses import Entry, entries
from abm.errors import ModelError, Place
from abm.formulas.expressions import Expression
from abm.formulas.parameters import ROUNDING, Scope
from abm.life_cycle.steps import Collective, Independent, Step

# A rate that is out by less than this on average moves numbers by under 1% in a century.
IMMATERIAL = 1e-4
_UNIT = 1e-4  # sums count in this part of what is immaterial
_MOST_FOR_A_STEP = 4

_BIAS = "That moves its mean by {shift}, and narrows its spread."
LEFT_RANGE = "left its range in {often} of the years, and was held to it. " + _BIAS
SUMMED = (
    "and the other chances here summed to more than 1 in {often} of the years, and were scaled "
    "down to it. That biases its mean by {shift}, and narrows its spread. Write them as one "
    "chance times a set of shares, which cannot pass 1."
)
RESCALED = (
    "is one of the newcomers' shares, which did not sum to 1 in {often} of the years and were "
    "rescaled. That moves its mean by {shift}. Write the last share as 1 less the others."
)


class Held(NamedTuple):
    """A batch's sums for one rate. A results folder stores it as a list."""

    sentence: str  # with {often} and {shift} to fill in
    least: float  # the mean size of a change that is worth a warning
    occasions: int  # in each replicate
    times: int = 0
    shift: int = 0
    size: int = 0


class _Line(NamedTuple):
    said: ModelError
    least: float
    yearly: bool
    sums: list[int]


class Account:
    """What one batch has had to hold to a range."""

    def __init__(self) -> None:
        self._lines: dict[str, _Line] = {}
        self._changes: dict[int, list[tuple[str, ModelError, np.ndarray, Any]]] = {}

    def add(
        self, key: str, said: ModelError, change: np.ndarray, least: float, yearly: bool = True
    ) -> None:
        """One year's changes, by replicate. A key's first word groups it with its like."""
        units = np.rint(np.clip(np.nan_to_num(change / (least * _UNIT)), -1e14, 1e14))
        if changed := [int(unit) for unit in units[units != 0]]:
            sums = self._lines.setdefault(key, _Line(said, least, yearly, [0, 0, 0])).sums
            for i, more in enumerate((len(changed), sum(changed), sum(map(abs, changed)))):
                sums[i] += more

    def watch(self, step: Step, scope: Scope, probabilities: np.ndarray, clipped: bool) -> None:
        """Compare a step's new probabilities with what its formulas say."""
        found = []
        if isinstance(step, Independent) and step.share is not None:
            raw = scope.value(step.share)[:, :, None]
            if (change := np.clip(raw, 0, 1) - raw).any():
                place, exposed = (*step.place, "share"), np.array(step.exposed)
                found.append(("share", _said(step.share, LEFT_RANGE, place), change, exposed))
        for number, (first, columns, kinds) in enumerate(_rates_of(step) if clipped else ()):
            raw = np.nan_to_num(scope.value(first.rate))[:, :, None]
            change = probabilities[:, :, columns] - raw
            change[np.abs(change) < (2 * ROUNDING if first.is_share else 1e-9)] = 0
            if change.any():
                alone = (raw < 0) | (raw > first.most) | isinstance(step, Collective)
                causes = (LEFT_RANGE, alone), (RESCALED if first.is_share else SUMMED, ~alone)
                for cause, (words, where) in enumerate(causes):
                    said = _said(first.rate, words, first.place)
                    found.append((f"{number:05}{cause}", said, change * where, kinds))
        self._changes[step.index] = found

    def count(self, step: Step, counts: np.ndarray) -> None:
        """A step happens to these animals, by replicate and state."""
        for key, said, change, kinds in self._changes.get(step.index, ()):
            animals = counts.reshape(len(counts), len(step.states.sites), -1)[:, :, kinds]
            if step.type == "release":
                animals = np.ones_like(animals)
            mean = (animals * change).sum(axis=(1, 2)) / (animals.sum(axis=(1, 2)) + 1e-300)
            self.add(f"{step.index:04} {key}", said, mean, IMMATERIAL)

    def records(self, explain: Callable[[ModelError], str], years: int) -> dict[str, Held]:
        """The sums so far, after so many years."""
        return {
            key: Held(explain(line.said), line.least, years if line.yearly else 1, *line.sums)
            for key, line in self._lines.items()
        }


def sentences(batches: Iterable[tuple[int, Mapping[Any, Any]]]) -> list[str]:
    """One variant's warnings, from each batch's number of replicates and its own warnings.

    Those are sentences, which are given once, or `Held` sums, which are added up.
    """
    replicates = 0
    plain: dict[str, str] = {}
    held: dict[str, list[Held]] = {}
    for size, warnings in batches:
        replicates += size
        for key, warning in warnings.items():
            if isinstance(warning, str):
                plain.setdefault(str(key), warning)
            else:
                held.setdefault(key, []).append(Held(*warning))
    groups: dict[str, list[tuple[int, str]]] = {}
    for key, own in sorted(held.items()):
        occasions = max(replicates * own[0].occasions, 1)
        times, shift, size = map(sum, zip(*((h.times, h.shift, h.size) for h in own), strict=True))
        if size * _UNIT > occasions:
            percent, mean = 100 * times / occasions, shift * _UNIT * own[0].least / occasions
            often = f"{percent:.0f}%" if percent >= 10 else f"{percent:.2g}%"
            text = own[0].sentence.replace("{often}", often).replace("{shift}", f"{mean:+.2g}")
            groups.setdefault(key.split()[0], []).append((-size, text))
    worst = [text for own in groups.values() for _, text in sorted(own)[:_MOST_FOR_A_STEP]]
    return [plain[key] for key in sorted(plain)] + worst


def _said(rate: Expression, words: str, place: Place) -> ModelError:
    readable = rate.names and len(rate.text) <= 60 and not rate.text.startswith(("1 - exp(-", "["))
    return ModelError(f"'{rate.text}' {words}" if readable else f"this {words}", place)


@lru_cache(maxsize=256)
def _rates_of(step: Step) -> list[tuple[Entry, np.ndarray, np.ndarray]]:
    """Each stated rate's first entry, with all its columns and their kinds."""
    alike: dict[tuple[Expression, Place], list[Entry]] = {}
    for entry in entries(step):
        alike.setdefault((entry.rate, entry.place), []).append(entry)
    return [
        (own[0], np.array([e.column for e in own]), np.array([e.kind for e in own]))
        for own in alike.values()
    ]
