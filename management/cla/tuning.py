"""The constants of the Catch Limit Algorithm."""

from dataclasses import dataclass
from numbers import Real

from management.errors import DataError

# The lowest and highest value of each. The integration is tested over these ranges.
_RANGES = {
    "percentile": (0.01, 0.99),
    "slope": (0.0, 100.0),
    "protection_level": (0.0, 0.99),
    "max_productivity": (0.001, 0.2),
    "max_bias": (0.1, 100.0),
    "likelihood_weight": (0.001, 1.0),
}


@dataclass(frozen=True)
class Tuning:
    """The IWC's tuning of 2001, unless told otherwise.

    The limit is the `percentile` quantile of slope · μ · (D − protection_level) · P. The priors are
    flat: productivity μ up to `max_productivity`, survey bias up to `max_bias`, and depletion D up
    to 1. The log likelihood of the surveys is multiplied by `likelihood_weight`.
    """

    percentile: float = 0.402
    slope: float = 3.0
    protection_level: float = 0.54
    max_productivity: float = 0.05
    max_bias: float = 5 / 3
    likelihood_weight: float = 1 / 16

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _RANGES.items():
            value = getattr(self, name)
            if not isinstance(value, Real):
                raise DataError(f"{name} must be a number, not {value!r}.")
            if not lowest <= float(value) <= highest:
                share = float(value) / 100
                percent = highest <= 1 < float(value) and lowest <= share <= highest
                hint = f" For {value}%, write {share:g}." if percent else ""
                raise DataError(
                    f"{name} must be from {lowest:g} to {highest:g}, not {value}.{hint}"
                )
            object.__setattr__(self, name, float(value))
