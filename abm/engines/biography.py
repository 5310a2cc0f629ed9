"""The record of individual lives. Keeping it uses no random numbers, so it changes nothing."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from abm.errors import ModelError

MAX_ENTRIES = 50_000_000  # in one batch
COLUMNS = ("replicate", "animal", "year", "season", "event", "state", "weight", "relative")
GOLDEN = 0.6180339887498949  # its multiples spread evenly, so each cohort gets its share


class Biographer:
    """Collects events as integer columns. `words` gives the names of seasons and events.

    `state` and `weight` are the animal's after the event, or as it left. `relative` is the mother
    for a birth, the young for `gave_birth`, the mate for `paired` and `widowed`, and otherwise -1.
    `replicate` counts within the batch. With a `share`, whole lives are kept or left out.
    """

    def __init__(self, share: float, replicates: Sequence[int] | np.ndarray) -> None:
        self.share = share
        self._offsets = np.asarray(replicates) * 2**0.5 % 1  # so replicates follow different ids
        self.words: dict[str, int] = {}
        self._rows = array("q")  # one entry after another

    def note(
        self,
        year: int,
        season: str,
        event: np.ndarray,
        replicate: Any,
        animal: Any,
        state: Any,
        weight: Any,
        relative: Any = -1,
    ) -> None:
        """Record arrays of events, in order. Each event is given by its `word`."""
        columns = (replicate, animal, year, self.word(season), event, state, weight, relative)
        block = np.stack(np.broadcast_arrays(*columns), axis=1, dtype=np.int64)
        if self.share < 1:
            block = block[self._follows(block[:, 0], block[:, 1])]
        self._rows.frombytes(block.tobytes())
        self._refuse_too_many()

    def note_one(
        self,
        year: int,
        season: str,
        event: str,
        replicate: int,
        animal: int,
        state: int,
        weight: int,
        relative: int = -1,
    ) -> None:
        """Record one event for one animal, without NumPy's overhead."""
        if self.share == 1 or self._follows(replicate, animal):
            words = self.word(season), self.word(event)
            self._rows.extend((replicate, animal, year, *words, state, weight, relative))
            self._refuse_too_many()

    def entries(self, animal: int | None = None) -> dict[str, np.ndarray]:
        """What was recorded, by replicate and animal, and then in the order that it happened."""
        table = np.frombuffer(self._rows, dtype=np.int64).reshape(-1, len(COLUMNS))
        if animal is not None:
            table = table[table[:, 1] == animal]
        order = np.lexsort((table[:, 1], table[:, 0]))
        return {name: table[order, i] for i, name in enumerate(COLUMNS)}

    def word(self, word: str) -> int:
        """The number that stands for a season or an event."""
        return self.words.setdefault(word, len(self.words))

    def _follows(self, replicate: Any, animal: Any) -> Any:
        return (animal * GOLDEN + self._offsets[replicate]) % 1 < self.share

    def _refuse_too_many(self) -> None:
        if len(self._rows) > MAX_ENTRIES * len(COLUMNS):
            raise ModelError("the biographies outgrow memory. Record a smaller share of animals.")
