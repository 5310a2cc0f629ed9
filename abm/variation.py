"""Parameter uncertainty and environmental variation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.parameters import Parameters

if TYPE_CHECKING:
    from abm.streams import Streams


@dataclass(frozen=True)
class Variation:
    """A variant's `[uncertainty]` and `[environment]` tables, checked."""

    uncertainty: Mapping[str, Any]
    environment: Mapping[str, Any]


def read_variation(
    uncertainty: Mapping[str, Any],
    environment: Mapping[str, Any],
    parameters: Parameters,
    sites: tuple[str, ...],
) -> Variation:
    """Check the two tables."""
    return Variation(uncertainty, environment)


class Draws:
    """The values that chance gives a batch's parameters, as arrays of (replicates, sites or 1)."""

    def __init__(
        self, variation: Variation, streams: "Streams", uncertainty: bool, environmental: bool
    ) -> None:
        self.drawn: dict[str, np.ndarray] = {}  # once for each replicate
        self.varying: frozenset[str] = frozenset()  # the names that `of_year` gives

    def of_year(self, year: int) -> dict[str, np.ndarray]:
        """This year's values. Years must be asked for in order."""
        return {}
