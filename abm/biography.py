"""The record of individual lives. Keeping it uses no random numbers, so it changes nothing."""

from typing import Any

import numpy as np

from abm.errors import ModelError

MAX_ENTRIES = 50_000_000  # in one batch
COLUMNS = ("replicate", "animal", "year", "season", "event", "state", "weight", "relative")


class Biographer:
    """Collects events as integer columns. `words` gives the names of seasons and events.

    `state` and `weight` are the animal's after the event, or as it left. `relative` is the mother
    for a birth, the young for `gave_birth`, the mate for `paired` and `widowed`, and otherwise -1.
    """

    def __init__(self, share: float = 1.0) -> None:
        self.share = share
        self.words: dict[str, int] = {}
        self._blocks: list[np.ndarray] = []
        self._entries = 0

    def note(
        self,
        year: int,
        season: str,
        event: str,
        replicate: Any,
        animal: Any,
        state: Any,
        weight: Any,
        relative: Any = -1,
    ) -> None:
        """Record one event for an animal, or for arrays of them. `replicate` counts in the batch."""
        words = [self.words.setdefault(word, len(self.words)) for word in (season, event)]
        columns = (replicate, np.atleast_1d(animal), year, *words, state, weight, relative)
        block = np.array(np.broadcast_arrays(*columns), dtype=np.int64)
        if self.share < 1:
            # Multiples of the golden ratio spread evenly, so each cohort gets its share.
            block = block[:, (block[1] * 0.6180339887498949) % 1 < self.share]
        self._blocks.append(block)
        self._entries += block.shape[1]
        if self._entries > MAX_ENTRIES:
            raise ModelError("the biographies outgrow memory. Record a smaller share of animals.")

    def entries(self) -> dict[str, np.ndarray]:
        """All that was recorded, by replicate and animal, and then in the order it happened."""
        table = np.hstack([np.zeros((len(COLUMNS), 0), dtype=np.int64), *self._blocks])
        return dict(zip(COLUMNS, table[:, np.lexsort((table[1], table[0]))], strict=True))
