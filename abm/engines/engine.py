"""What the yearly loop asks of an engine."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from abm.engines.biography import Biographer
from abm.engines.ledger import Ledger
from abm.errors import ModelError
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start
from abm.life_cycle.steps import AGEING, Independent, Mating, Step
from abm.random.streams import Streams

if TYPE_CHECKING:
    from abm.genetics.genomes.store import Roster
    from abm.genetics.pool import GenePool


class Engine(ABC):
    """Holds a batch of replicates' animals, and enters all that it does to them in the ledger.

    `keys` are one fresh random key per replicate, which the engine may use up.
    """

    name: ClassVar[str]
    whole_animals: ClassVar[bool] = True
    individuals: ClassVar[bool] = True  # pairs and biographies need them
    most_animals: ClassVar[float]  # in one replicate
    custom = False  # its animals may stray from the tables, so no step is known to be idle

    def __init__(
        self,
        cycle: LifeCycle,
        start: Start,
        streams: Streams,
        biographer: Biographer | None = None,
        genes: "GenePool | None" = None,
    ) -> None:
        self.refuse_unless_able(cycle, start, biographer is not None, genes is not None)
        self.genes = genes
        self.cycle, self.start, self.streams, self.biographer = cycle, start, streams, biographer
        self.ledger = Ledger(cycle, start.counts + np.zeros((len(streams.replicates), 1)))
        self.year = 0  # kept by the loop
        self.warnings: dict[int, str] = {}  # by step index; an engine's own use −1 − index

    @classmethod
    def refuse_unless_able(
        cls, cycle: LifeCycle, start: Start, biographies: bool, genes: bool = False
    ) -> None:
        """Raise a `ModelError` if this engine cannot represent the run."""
        needs = {"pair bonds": cycle.has_pairs, "genes": genes, "biographies": biographies}
        for need in (need for need, has in needs.items() if has and not cls.individuals):
            raise ModelError(
                f"the {cls.name} engine has no individuals, so it cannot keep {need}. "
                "Use arrays or mesa."
            )
        cls.refuse_too_many(start.counts.sum(axis=-1).max(), year=0)

    @classmethod
    def refuse_too_many(cls, animals: float, year: int) -> None:
        """Stop before memory, or the exactness of the counts, runs out."""
        if not animals <= cls.most_animals:
            other = " Or use the counts engine." if cls.individuals else ""
            raise ModelError(
                f"in year {year} a replicate would hold {animals:,.0f} animals, and the "
                f"{cls.name} engine takes {cls.most_animals:,.0f}. Start with fewer, run fewer "
                f"years, or add a carrying capacity (such as a 'ceiling' event).{other}"
            )

    def begin_season(self, season: str) -> None:  # noqa: B027
        """Called before a season's events, and for a season that has none."""

    def end_year(self) -> None:  # noqa: B027
        """Called just before the census. The gene pool's diary must then be complete."""

    def draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        """Each animal takes one of its fates, and the newcomers join when all have."""
        if step.type == AGEING:  # which takes no luck, and is no event in a biography
            self._grow_older(self.ledger.grow_older(step))
        else:
            self._draw(step, probabilities, keys)

    @abstractmethod
    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None: ...

    def _grow_older(self, older: np.ndarray) -> None:  # noqa: B027
        """Move each animal from its state to the one that `older` gives for it."""

    @abstractmethod
    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        """Remove so many by (replicate, state), chosen at random, for the step's cause."""

    @abstractmethod
    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        """Add so many by (replicate, state), for the step's cause."""

    def pair(self, step: Mating, probabilities: np.ndarray, keys: np.ndarray) -> None:
        """Let the unpaired seek mates at their site."""
        raise NotImplementedError

    def mated(self, before: Mating | None = None) -> np.ndarray:
        """How many have a living mate or are mated for the season, by (replicate, state).

        `before` a step, those whose matings to shared males it will end are left out.
        """
        raise NotImplementedError

    def roster(self) -> "Roster":
        """The living animals, by their rows in the gene pool."""
        raise NotImplementedError

    def ids(self, replicate: int, rows: np.ndarray) -> np.ndarray:
        """Those of the animals that have these rows in the gene pool."""
        raise NotImplementedError

    def strike(self, step: Step, roster: "Roster", counts: np.ndarray) -> None:
        """Remove the last so many by (replicate, state) in a roster that has just been reordered.

        If the step has no cause, stop their breeding this year instead.
        """
        raise NotImplementedError

    def recount(self) -> np.ndarray:
        """The numbers by (replicate, state), from the animals themselves and not the ledger."""
        return self.ledger.counts.copy()
