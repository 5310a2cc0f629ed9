"""The expectation of a table: the projection matrices of single steps (column = from).

They are sparse. Several rows of probabilities give one matrix, with a block for each on its
diagonal.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from abm import perron
from abm.life_cycle.fates import Table

ENTRIES_AT_ONCE = 1_000_000
_FEW_KINDS = 24  # up to here, stacks of dense matrices are quicker
_Row = tuple[int, ...]


class Parts(NamedTuple):
    """A projection matrix, split by where the animals come from."""

    survival: csr_array  # U: the animal itself
    births: csr_array  # F
    immigrants: csr_array  # I

    @property
    def whole(self) -> csr_array:
        """A = U + F + I."""
        return self.survival + self.births + self.immigrants


class Links:
    """A table's fates, the broods of each and the young of each brood, as arrays."""

    def __init__(self, table: Table) -> None:
        fates, broods, young = list[_Row](), list[_Row](), list[_Row]()
        for kind, own in enumerate(table.fates):
            for fate in own:
                for rank, b in enumerate(fate.broods):
                    young += [(len(broods), b.kind_column + n) for n in range(len(b.kinds))]
                    born = b.cause == "birth"
                    broods.append(
                        (len(fates), rank, b.size_column, len(b.litter), born, b.needs_mate)
                    )
                fates.append((kind, fate.column))
        self.parent, self.chance = _columns(fates, 2)
        self.fate, self.rank, self.size, self.litter, born, self.needs_mate = _columns(broods, 6)
        self.brood, self.share = _columns(young, 2)
        # The matrix has an entry for each fate that stays, and then one for each kind of young.
        stays, mothers = table.layout.kind[self.chance] >= 0, self.fate[self.brood]
        self._stays = self.chance[stays]
        columns = np.concatenate([self._stays, self.share])
        self.source = np.concatenate([self.parent[stays], self.parent[mothers]])
        self.to, self.site = table.layout.kind[columns], table.layout.site[columns]
        self.part = np.concatenate([np.zeros_like(self._stays), 2 - born[self.brood]])

    def entries(self, probabilities: np.ndarray) -> np.ndarray:
        """Each entry's value, as (rows, sites, entries). Every female counts as mated."""
        mean = probabilities[:, :, self.size]
        for more in range(1, self.litter.max(initial=0)):
            larger = self.litter > more
            mean[:, :, larger] += (more + 1) * probabilities[:, :, self.size[larger] + more]
        young = (probabilities[:, :, self.chance[self.fate]] * mean)[:, :, self.brood]
        return np.dstack(
            [probabilities[:, :, self._stays], young * probabilities[:, :, self.share]]
        )


_links: WeakKeyDictionary[Table, Links] = WeakKeyDictionary()


def links(table: Table) -> Links:
    """A table's `Links`, made once."""
    if table not in _links:
        _links[table] = Links(table)
    return _links[table]


def step_matrix(table: Table, probabilities: np.ndarray) -> csr_array:
    """The matrix over all states."""
    return _matrix(table, links(table).entries(probabilities))


def step_parts(table: Table, probabilities: np.ndarray) -> Parts:
    """The same, in its parts."""
    own = links(table)
    entries = own.entries(probabilities)
    return Parts(*(_matrix(table, entries * (own.part == part)) for part in range(3)))


def projected(table: Table, probabilities: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The expected numbers after a step, from those before it, both by (row, site, kind)."""
    own = links(table)
    flows = own.entries(probabilities) * numbers[:, :, own.source]
    shape, to = (len(flows), *numbers.shape[1:]), _states(table, len(flows))[0]
    return np.bincount(to.ravel(), flows.ravel(), np.prod(shape)).reshape(shape)


def site_structures(
    tables: Sequence[Table], probabilities: Sequence[np.ndarray], near: np.ndarray | None = None
) -> np.ndarray:
    """The stable structure of a year of steps with no dispersal, by (row, site, kind).

    It has even shares where all die out at once. A structure that is `near` saves time.
    """
    kinds, steps = len(tables[0].states.kinds), list(zip(tables, probabilities, strict=True))
    if kinds <= _FEW_KINDS:
        return _by_squaring(reduce(lambda year, step: step @ year, [_dense(*s) for s in steps]))
    shape = max(map(len, probabilities)), len(tables[0].states.sites), kinds
    guesses = np.broadcast_to(1.0 if near is None else near, shape)
    found, size = [], max(ENTRIES_AT_ONCE // sum(own[0].size for own in probabilities), 1)
    for rows in (slice(first, first + size) for first in range(0, shape[0], size)):
        own = [np.broadcast_to(p, (*shape[:2], p.shape[2]))[rows] for p in probabilities]
        found.append(_by_solving(tables, own, guesses[rows].reshape(-1, kinds)))
    return np.concatenate(found).reshape(shape)


def _states(table: Table, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each entry, as (rows, sites, entries)."""
    own, states = links(table), table.states
    here, first = np.arange(len(states.sites))[:, None], len(states) * np.arange(rows)
    there = np.where(own.site < 0, here, own.site)
    to, source = there * len(states.kinds) + own.to, here * len(states.kinds) + own.source
    return first[:, None, None] + to, first[:, None, None] + source


def _matrix(table: Table, entries: np.ndarray) -> csr_array:
    to, source = _states(table, len(entries))
    return perron.sparse(entries, to, source, len(entries) * len(table.states))


def _dense(table: Table, probabilities: np.ndarray) -> np.ndarray:
    """Each site's own matrix, as (rows, sites, kinds, kinds)."""
    own, kinds = links(table), len(table.states.kinds)
    entries = own.entries(probabilities)
    count = entries.shape[0] * entries.shape[1]
    places = (np.arange(count)[:, None] * kinds + own.to) * kinds + own.source
    matrices = np.bincount(places.ravel(), entries.ravel(), count * kinds**2)
    return matrices.reshape(*entries.shape[:2], kinds, kinds)


def _by_solving(
    tables: Sequence[Table], probabilities: Sequence[np.ndarray], near: np.ndarray
) -> np.ndarray:
    """The structures by (row and site, kind). Sites with the same rates are solved once."""
    count, kinds = near.shape
    rates = [own.reshape(count, 1, -1) for own in probabilities]
    seen: dict[bytes, int] = {}
    same = [seen.setdefault(own.tobytes(), i) for i, own in enumerate(np.dstack(rates))]
    distinct, which = np.unique(same, return_inverse=True)
    first, size = kinds * np.arange(len(distinct))[:, None, None], kinds * len(distinct)
    matrices = [
        perron.sparse(own.entries(rate[distinct]), first + own.to, first + own.source, size)
        for own, rate in zip(map(links, tables), rates, strict=True)
    ]
    year = reduce(lambda year, step: step @ year, matrices)
    growth = perron.growth_rates(year, kinds, near[distinct].ravel())
    return perron.settled(year, growth, np.ones((len(distinct), kinds)))[which]


def _by_squaring(matrices: np.ndarray) -> np.ndarray:
    """Squaring I + A/|A| finds the structure of imprimitive and reducible matrices too."""
    size = matrices.shape[-1]
    scale = np.abs(np.linalg.eigvals(matrices)).max(axis=-1)[..., None, None]
    power = np.where(scale > 1e-12, matrices, 0) / np.maximum(scale, 1e-12) + np.eye(size)
    for _ in range(40):
        power = power @ power
        power /= power.max(axis=(-2, -1), keepdims=True)
    structure = power.sum(axis=-1)
    return structure / structure.sum(axis=-1, keepdims=True)


def _columns(rows: Sequence[_Row], width: int) -> np.ndarray:
    return np.array(rows, dtype=np.int64).reshape(-1, width).T
