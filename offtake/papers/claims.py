"""A paper's claim beside our own figure for it. The verdict is worked out, never assigned.

A paper's module has a `CITATION` and a generator `reproduce()`, which yields each `Claim` and each
`Captioned` (a figure with its caption) as it is made.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from offtake.views.figures.layout import Captioned

Number = float | np.ndarray  # NumPy gives some single numbers as arrays
Relation = Literal["about", "at least", "at most"]
Status = Literal["reproduced", "differs", "failed"]
STATUSES: tuple[Status, ...] = ("reproduced", "differs", "failed")

# Chance alone exceeds this many standard errors once in 370 claims.
STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class Independent:
    """A value found without Offtake, and why the paper's is not the same."""

    value: float
    tolerance: float
    reason: str
    relation: Relation = "about"


@dataclass(frozen=True)
class Claim:
    """A published figure and ours.

    A one-sided claim has its bound as `published`. A claim that the paper makes in words is put as
    a bound on the number that would bear it out, and `words` holds what the paper says.
    """

    claim: str
    published: float
    computed: float
    tolerance: float
    _: KW_ONLY
    relation: Relation = "about"
    words: str = ""
    unit: str = ""  # for display, as in "%"
    independent: Independent | None = None

    @property
    def status(self) -> Status:
        if _agrees(self.computed, self.relation, self.published, self.tolerance):
            return "reproduced"
        other = self.independent
        if other and _agrees(self.computed, other.relation, other.value, other.tolerance):
            return "differs"
        return "failed"

    @property
    def reason(self) -> str | None:
        """Why our figure is not the paper's, if that is known."""
        return self.independent.reason if self.independent and self.status == "differs" else None


Findings = Iterator[Claim | Captioned]


def _agrees(computed: float, relation: Relation, value: float, tolerance: float) -> bool:
    excess = {
        "about": abs(computed - value),
        "at least": value - computed,
        "at most": computed - value,
    }[relation]
    return math.isfinite(tolerance) and bool(excess <= tolerance + 1e-12)


def rounding(printed: str) -> float:
    """Half a unit in the last place of a number as printed: 0.0005 for "0.985"."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def as_printed(
    printed: str, computed: Number | None, error: Number = 0
) -> tuple[float, float, float]:
    """The published value, ours and the tolerance, which is the rounding plus any other `error`.

    A quantity that our model does not have, such as an infinite R0, is None and can only fail.
    """
    return (
        float(printed),
        math.nan if computed is None else float(computed),
        rounding(printed) + float(error),
    )


def input_rounding(compute: Callable[[dict[str, float]], ArrayLike], **printed: str) -> np.ndarray:
    """How far a result may be moved by the rounding of its printed inputs.

    `compute` is given the inputs, with one at a time moved by half a unit in its last place.
    Rounding errors are independent and uniform, which gives a standard error. Their sum is a cap.
    """
    inputs = {name: float(text) for name, text in printed.items()}
    moved = [inputs | {name: inputs[name] + rounding(text)} for name, text in printed.items()]
    shifts = np.abs(np.array([compute(values) for values in moved]) - np.asarray(compute(inputs)))
    spread = np.sqrt((shifts**2).sum(axis=0) / 3)
    return np.minimum(shifts.sum(axis=0), STANDARD_ERRORS * spread)


def mean_error(values: ArrayLike) -> float:
    """The Monte Carlo tolerance of the mean of these replicates."""
    sample = np.asarray(values, dtype=float)
    return STANDARD_ERRORS * float(sample.std(ddof=1)) / math.sqrt(sample.size)


def share_error(share: float, *replicates: int) -> float:
    """The Monte Carlo tolerance of a share. Give our replicates, and the other party's too.

    The share is kept half a replicate from 0 and 1, since none in 100 is no proof of never.
    """
    edge = 0.5 / min(replicates)
    share = min(max(share, edge), 1 - edge)
    return STANDARD_ERRORS * math.sqrt(share * (1 - share) * sum(1 / n for n in replicates))


def quantile_error(values: ArrayLike, quantile: float, theirs: int | None = None) -> float:
    """The Monte Carlo tolerance of a quantile, against one from `theirs` replicates if given."""
    sample = np.asarray(values, dtype=float).ravel()
    step = math.sqrt(quantile * (1 - quantile) / sample.size)  # the standard error of its rank
    low, high = np.quantile(sample, np.clip([quantile - 2 * step, quantile + 2 * step], 0, 1))
    both = math.sqrt(1 + sample.size / theirs) if theirs else 1
    return STANDARD_ERRORS * float(high - low) / 4 * both
