"""Compiled events: the steps of a year, which the loop hands to an engine."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abm.errors import ModelError, Place
from abm.formulas.expressions import Expression
from abm.formulas.parameters import Columns, Scope
from abm.life_cycle.fates import Table, out_of_range
from abm.life_cycle.states import ALL, States

AGEING = "age"  # the type of the step that ends the year of animals that have an age
IF_SINGLE, IF_WIDOWED, MOST_MATES, AFRESH = range(4)  # the rows of a `Mating`


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """An event, at its place in the year."""

    index: int
    season: str
    type: str
    place: Place
    states: States
    cause: str = ""  # of the removals or arrivals that it is there for
    exposed: tuple[int, ...] = ()  # the kinds that a hazard or a catch can take

    @property
    def causes_of_leaving(self) -> set[str]:
        """Those of the animals that it can take away."""
        return set() if self.type == "release" or not self.cause else {self.cause}

    @property
    def formulas(self) -> Iterable[Expression]:
        raise NotImplementedError

    def probabilities(
        self, scope: Scope, strict: bool = False
    ) -> tuple[np.ndarray, ModelError | None]:
        """Its rates as (replicates or 1, sites, columns), and the complaint if one was clipped."""
        raise NotImplementedError

    def treatment(self, kind: int) -> Hashable:
        """All that it does to a kind, bar keeping its weight class, for comparing kinds."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Independent(Step):
    """Each animal draws a fate from a table, independently of the others."""

    table: Table
    # A hazard given as a share: its intensity is solved for (see abm.calibration).
    share: Expression | None = None
    selectivity: tuple[Expression, ...] = ()
    factors: tuple[tuple[Expression, Place], ...] = ()  # parts of chances, which must be 0 or more

    @property
    def causes_of_leaving(self) -> set[str]:
        return {str(fate.cause) for row in self.table.fates for fate in row if fate.leaves}

    @property
    def formulas(self) -> Iterable[Expression]:
        return self.table.formulas + (() if self.share is None else (self.share,))

    def probabilities(
        self, scope: Scope, strict: bool = False
    ) -> tuple[np.ndarray, ModelError | None]:
        for factor, place in self.factors if strict else ():
            if (lowest := scope.value(factor).min()) < 0:
                raise out_of_range(factor, lowest, np.inf, place)
        return self.table.probabilities(scope, strict)

    def treatment(self, kind: int) -> Hashable:
        own = self.states.kinds[kind].weight_class
        return tuple(
            (
                o.kind._replace(weight_class=ALL) if o.kind.weight_class == own else o.kind,
                (o.chance, o.site, o.cause),
                tuple(replace(b, place=(), size_column=0, kind_column=0) for b in o.broods),
            )
            for o in self.table.fates[kind]
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Collective(Step):
    """A step that acts on a site's animals together. Its rates are rows with a value per kind.

    | type    | rows                                                   |
    |---------|--------------------------------------------------------|
    | catch   | selectivity, port bias, portion of the limit           |
    | ceiling | 1 for the kinds that count, the most that a site holds |
    | release | the number released                                    |
    | remove  | selectivity, the number, the group that shares it      |
    | recount | none                                                   |

    Those of `inbreeding` are the lethal equivalents and their recessive share.
    """

    rows: tuple[tuple[str, float, tuple[Expression, ...]], ...]  # key, highest value, by kind
    groups: tuple[tuple[int, ...], ...] = ()  # kinds that share a stated number
    pooled: bool = False  # whether the sites share it too
    thin: bool = False  # whether a ceiling keeps its limit only on average
    kept: tuple[str, ...] = ()  # the parameters that a recount leaves as they were

    @property
    def formulas(self) -> Iterable[Expression]:
        return [rate for _, _, rates in self.rows for rate in rates]

    def probabilities(
        self, scope: Scope, strict: bool = False
    ) -> tuple[np.ndarray, ModelError | None]:
        (distinct, formula_of, most), kinds = self._distinct, len(self.states.kinds)
        raw = scope.columns(distinct, len(self.states.sites)).take(formula_of, axis=2)
        probabilities = np.minimum(np.maximum(raw, 0.0), most)
        wrong = probabilities != raw
        if not wrong.any():
            return probabilities, None
        row, site, column = np.argwhere(wrong)[0]
        place = (*self.place, self.rows[column // kinds][0])
        rate = self.rows[column // kinds][2][column % kinds]
        complaint = out_of_range(rate, raw[row, site, column], most[column], place)
        probabilities = scope.excusing_empty_sites(probabilities)
        if strict or np.isnan(probabilities).any():
            raise complaint
        return probabilities, complaint

    @cached_property
    def _distinct(self) -> tuple[Columns, np.ndarray, np.ndarray]:
        """The formulas without repeats, and by column, which it has and its highest value."""
        found: dict[Expression, int] = {}
        numbers = [found.setdefault(rate, len(found)) for rate in self.formulas]
        most = np.repeat([highest for _, highest, _ in self.rows], len(self.states.kinds))
        return Columns(list(found)), np.array(numbers, dtype=np.int64), most

    def split(self, probabilities: np.ndarray) -> list[np.ndarray]:
        """The rows of `probabilities`, each as (replicates or 1, sites, kinds)."""
        kinds = len(self.states.kinds)
        return [
            probabilities[:, :, i * kinds : (i + 1) * kinds].copy() for i in range(len(self.rows))
        ]

    def treatment(self, kind: int) -> Hashable:
        # A release is shared among weight classes, but does not read those of the residents.
        return () if self.type == "release" else tuple(rates[kind] for _, _, rates in self.rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mating(Collective):
    """A `pair` event.

    Its rows are the chance of seeking a mate if single, and if widowed; the most females that a
    male takes; and 1 for the kinds whose bonds are formed afresh.
    """

    among: tuple[bool, ...]  # by kind, whether it applies; if so, it ends a mating to a shared male
    oldest_first: bool = False  # the order in which females choose
    at_least_one: bool = False  # whether an empty pool of males gets the oldest
