"""Which rates a fitted model lets vary, and where each sits in the vector of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from management.banding.likelihood import Rates
from management.errors import DataError

CURVES = ("exponential", "linear", "free")
SHAREABLE = ("juvenile_survival", "new_adult_survival", "adult_survival", "return_rate")


@dataclass(frozen=True)
class Model:
    """The form of a model. The defaults are the paper's final choice."""

    youngest: int = 2
    """k: no bird returns before this age."""
    oldest: int = 6
    """m: every survivor has returned by this age."""
    curve: str = "exponential"
    """The logit of α(v) is linear in exp(v) (eqn 2), 'linear' in v (eqn 1), or 'free'."""
    transients: bool = True
    trap_dependence: bool = True
    yearly_detection: bool = True
    shared: Sequence[str] = ()
    """The rates that all colonies have in common. Detection is always each colony's own."""

    def __post_init__(self) -> None:
        for name, least in (("youngest", 1), ("oldest", self.youngest)):
            age = getattr(self, name)
            if not isinstance(age, Integral) or age < least:
                raise DataError(f"{name} must be a whole age of at least {least}, not {age!r}")
        if self.curve not in CURVES:
            raise DataError(f"curve must be one of {', '.join(CURVES)}, not {self.curve!r}")
        for name in ("transients", "trap_dependence", "yearly_detection"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise DataError(f"{name} must be True or False, not {getattr(self, name)!r}")
        shared = tuple(self.shared) if isinstance(self.shared, list | tuple) else (self.shared,)
        for name in shared:
            if name not in SHAREABLE:
                raise DataError(f"shared may name {', '.join(SHAREABLE)}, not {name!r}")
        object.__setattr__(self, "shared", shared)

    def curve_basis(self) -> NDArray[np.float64]:
        """The matrix that takes the curve's parameters to the logits of α(k), ..., α(m − 1)."""
        steps = np.arange(self.oldest - self.youngest)
        if self.curve == "free" or len(steps) <= 2:
            return np.eye(len(steps))
        # The scaling only keeps both parameters near 1 in size, which the optimiser needs.
        rise = steps / 3 if self.curve == "linear" else np.expm1(steps) / np.expm1(3)
        return np.stack([np.ones(len(steps)), rise])


class Layout:
    """A model's parameters for some colonies' m-arrays, all on the logit scale."""

    def __init__(self, model: Model, m_arrays: Sequence[NDArray]) -> None:
        self.model = model
        self._basis = model.curve_basis()
        self._places: dict[tuple[str, int | None], NDArray[np.intp]] = {}
        self._start: list[float] = []
        self._searched = []
        self.at_zero = 0
        """Detection rates held at 0, their estimate in a year when no bird was found."""
        for colony, counts in enumerate(m_arrays):
            self._add("juvenile_survival", colony, [-0.5])
            self._add("adult_survival", colony, [1.5])
            self._add("return_rate", colony, [-1.0] + [0.0] * (len(self._basis) - 1))
            if model.transients:
                self._add("new_adult_survival", colony, [1.0])
            if model.trap_dependence:
                self._add("trap_effect", colony, [0.0])
            searched = np.arange(counts.shape[1]) > 0
            if model.yearly_detection:
                searched = counts[..., :-1].sum(axis=(0, 1)) > 0
                self.at_zero += int((~searched[1:]).sum())
            self._searched.append(searched)
            self._add(
                "detection", colony, [-1.0] * (searched.sum() if model.yearly_detection else 1)
            )
        self._colonies = len(m_arrays)

    def starts(self) -> list[NDArray[np.float64]]:
        """Where to search from: a flat return curve and a steep one, as each can hide a peak."""
        flat, steep = np.array(self._start), np.array(self._start)
        for colony in range(self._colonies):
            steep[self.place("return_rate", colony)[-1:]] = 3.0
        return [flat, steep]

    def place(self, name: str, colony: int) -> NDArray[np.intp]:
        return self._places[self._key(name, colony)]

    def rates(self, parameters: NDArray, colony: int) -> Rates:
        """One colony's rates, from parameters that lie along the last axis."""

        def logits(name: str) -> NDArray:
            return parameters[..., self.place(name, colony)]

        searched, model = self._searched[colony], self.model
        yearly = np.zeros((*parameters.shape[:-1], len(searched)), dtype=parameters.dtype)
        yearly[..., searched] = logits("detection")
        trap_effect = logits("trap_effect") if model.trap_dependence else 0.0
        rising = _chance(logits("return_rate") @ self._basis)
        first_year = "new_adult_survival" if model.transients else "adult_survival"
        return Rates(
            youngest=model.youngest,
            juvenile_survival=_chance(logits("juvenile_survival"))[..., 0],
            new_adult_survival=_chance(logits(first_year))[..., 0],
            adult_survival=_chance(logits("adult_survival"))[..., 0],
            return_rate=np.concatenate([rising, np.ones_like(yearly[..., :1])], axis=-1),
            detection=_chance(yearly) * searched,
            detection_after_capture=_chance(yearly + trap_effect) * searched,
        )

    def _key(self, name: str, colony: int) -> tuple[str, int | None]:
        return name, None if name in self.model.shared else colony

    def _add(self, name: str, colony: int, start: list[float]) -> None:
        if name == "return_rate":
            start = start[: len(self._basis)]
        if (key := self._key(name, colony)) not in self._places:
            self._places[key] = len(self._start) + np.arange(len(start))
            self._start += start


def _chance(logit: NDArray) -> NDArray:
    """The inverse logit, for complex numbers too, and never exactly 0 or 1."""
    return 1 / (1 + np.exp(-np.where(abs(logit.real) > 30, 30 * np.sign(logit.real), logit)))
