"""Where along the coast the animals are this year, and so which of them a catch takes.

A cell is one site's animals in one strip. Animals are spread over their site's cells at the
census. Those that come or go later are added or taken at random, so survey and catch see one
spread.
"""

from typing import NamedTuple

import numpy as np

from abm.compiling import compiled, helper
from abm.random.sampling import pick, scatter


class Cells(NamedTuple):
    """The cells, site by site."""

    first: np.ndarray  # by site; and one more to end the list
    strip: np.ndarray
    share: np.ndarray  # of its site's animals
    unit: np.ndarray  # the management unit of its strip, or -1


class Coast:
    """A batch's animals, by replicate and cell."""

    def __init__(
        self, spread: np.ndarray, unit_of_strip: np.ndarray, replicates: int, random: bool
    ) -> None:
        site, strip = np.array(np.nonzero(spread))
        first = np.searchsorted(site, np.arange(len(spread) + 1))
        self.cells = Cells(first, strip.copy(), spread[site, strip], unit_of_strip[strip])
        self.members = np.zeros((replicates, len(strip)))
        self.random, self.strips = random, spread.shape[1]
        # By (replicate, unit), the unit whose limit covers it: its own, unless they are joined.
        self.holders = np.tile(np.arange(unit_of_strip.max() + 1), (replicates, 1))

    def spread_afresh(self, counts: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Spread the animals, given by (replicate, state); return them by (replicate, strip)."""
        self.members[:] = 0
        by_strip = np.zeros((len(counts), self.strips))
        _spread(keys, counts, self.members, self.cells, self.random, by_strip)
        return by_strip

    def catch(
        self,
        counts: np.ndarray,
        wanted: np.ndarray,
        selectivity: np.ndarray,
        port_bias: np.ndarray,
        keys: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Choose up to `wanted` by (replicate, unit). Return the take by state, and by unit."""
        by_state, by_unit = np.zeros(counts.shape), np.zeros(wanted.shape)
        _catch(
            keys, counts, self.members, self.cells, self.holders, self.random,
            wanted, selectivity, port_bias, by_state, by_unit,
        )  # fmt: skip
        return by_state, by_unit

    def locate(
        self, counts: np.ndarray, victims: np.ndarray, most: np.ndarray, keys: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Place a hazard's victims, sparing those beyond `most` by (replicate, unit).

        Return those taken by state, and by unit.
        """
        by_state, by_unit = np.zeros(counts.shape), np.zeros(most.shape)
        _locate(
            keys, counts, self.members, self.cells, self.holders, self.random,
            victims, most, by_state, by_unit,
        )  # fmt: skip
        return by_state, by_unit


@helper()
def _follow(
    stream: np.ndarray, counts: np.ndarray, members: np.ndarray, cells: Cells, random: bool
) -> None:
    """Bring one replicate's cells into line with its counts by (site, kind)."""
    for site in range(len(counts)):
        own = slice(cells.first[site], cells.first[site + 1])
        here = members[own]
        change = counts[site].sum() - here.sum()
        if change > 0:
            scatter(stream, change, cells.share[own], here, random)
        elif change < 0:
            _subtract(here, pick(stream, here, np.ones(len(here)), -change, random))


@helper()
def _subtract(numbers: np.ndarray, gone: np.ndarray) -> None:
    for i in range(len(gone)):
        numbers[i] -= gone[i]


@compiled()
def _spread(
    keys: np.ndarray,
    counts: np.ndarray,
    members: np.ndarray,
    cells: Cells,
    random: bool,
    by_strip: np.ndarray,
) -> None:
    for r in range(len(counts)):
        _follow(
            keys[r : r + 1], counts[r].reshape(len(cells.first) - 1, -1), members[r], cells, random
        )
        for cell in range(len(cells.strip)):
            by_strip[r, cells.strip[cell]] += members[r, cell]


@helper()
def _deal(
    stream: np.ndarray, pool: np.ndarray, sizes: np.ndarray, cells: Cells, random: bool
) -> np.ndarray:
    """Deal animals at random from (site, kind) into cells of given sizes: (cell, kind), flat."""
    kinds = pool.shape[1]
    dealt, even = np.zeros(len(sizes) * kinds), np.ones(kinds)
    for site in range(len(pool)):
        left = pool[site].copy()
        for cell in range(cells.first[site], cells.first[site + 1]):
            if sizes[cell] > 0:
                hand = pick(stream, left, even, sizes[cell], random)
                _subtract(left, hand)
                for kind in range(kinds):
                    dealt[cell * kinds + kind] = hand[kind]
    return dealt


@helper()
def _take(
    stream: np.ndarray,
    stock: np.ndarray,
    weights: np.ndarray,
    cells: Cells,
    unit: int,
    strip: int,
    wanted: float,
    random: bool,
) -> float:
    """Take from `stock`, by (cell, group) flat, in one strip of a unit or (-1) in all of it."""
    groups, within = len(stock) // len(cells.unit), np.zeros(len(stock))
    for cell in range(len(cells.unit)):
        if cells.unit[cell] == unit and (strip < 0 or cells.strip[cell] == strip):
            for i in range(cell * groups, (cell + 1) * groups):
                within[i] = weights[i]
    taken = pick(stream, stock, within, wanted, random)
    _subtract(stock, taken)
    return taken.sum()


@compiled()
def _joined(cells: Cells, holders: np.ndarray) -> Cells:
    """The cells, each in the unit whose limit covers it."""
    unit = cells.unit.copy()
    for cell in range(len(unit)):
        unit[cell] = holders[unit[cell]] if unit[cell] >= 0 else -1
    return Cells(cells.first, cells.strip, cells.share, unit)


@compiled()
def _add_by_unit(taken: np.ndarray, cells: Cells, by_unit: np.ndarray) -> None:
    """Add up a take by (cell, group), flat."""
    groups = len(taken) // len(cells.unit)
    for i in range(len(taken)):
        if cells.unit[i // groups] >= 0:
            by_unit[cells.unit[i // groups]] += taken[i]


@helper()
def _settle(taken: np.ndarray, members: np.ndarray, cells: Cells, by_state: np.ndarray) -> None:
    """Enter a take by (cell, kind), flat."""
    kinds = len(taken) // len(members)
    for site in range(len(cells.first) - 1):
        for cell in range(cells.first[site], cells.first[site + 1]):
            for kind in range(kinds):
                members[cell] -= taken[cell * kinds + kind]
                by_state[site * kinds + kind] += taken[cell * kinds + kind]


@compiled()
def _catch(
    keys: np.ndarray,
    counts: np.ndarray,
    members: np.ndarray,
    cells: Cells,
    holders: np.ndarray,
    random: bool,
    wanted: np.ndarray,
    selectivity: np.ndarray,
    port_bias: np.ndarray,
    by_state: np.ndarray,
    by_unit: np.ndarray,
) -> None:
    sites, kinds = selectivity.shape[1:]
    for r in range(len(counts)):
        if wanted[r].sum() <= 0:
            continue
        stream, here = keys[r : r + 1], counts[r].reshape(sites, kinds)
        prefers = selectivity[r % len(selectivity)]
        _follow(stream, here, members[r], cells, random)
        # Only a selective catch needs to know beforehand what kinds each cell holds.
        selective = prefers.min() < prefers.max()
        stock = _deal(stream, here, members[r], cells, random) if selective else members[r].copy()
        before, weights, groups = stock.copy(), np.empty(len(stock)), kinds if selective else 1
        for site in range(sites):
            for i in range(cells.first[site] * groups, cells.first[site + 1] * groups):
                weights[i] = prefers[site, i % groups]
        held = _joined(cells, holders[r])
        for unit in range(wanted.shape[1]):
            near = port_bias[r % len(port_bias)] * wanted[r, unit]
            near, got = np.floor(near + 0.5) if random else near, 0.0
            for strip in range(cells.strip.max() + 1):
                if got < near * (1 - 1e-12):
                    got += _take(stream, stock, weights, held, unit, strip, near - got, random)
            _take(stream, stock, weights, held, unit, -1, wanted[r, unit] - got, random)
        _subtract(before, stock)
        _add_by_unit(before, cells, by_unit[r])
        taken = before if selective else _deal(stream, here, before, cells, random)
        _settle(taken, members[r], cells, by_state[r])


@compiled()
def _locate(
    keys: np.ndarray,
    counts: np.ndarray,
    members: np.ndarray,
    cells: Cells,
    holders: np.ndarray,
    random: bool,
    victims: np.ndarray,
    most: np.ndarray,
    by_state: np.ndarray,
    by_unit: np.ndarray,
) -> None:
    sites = len(cells.first) - 1
    for r in range(len(counts)):
        stream, struck = keys[r : r + 1], victims[r].reshape(sites, -1)
        _follow(stream, counts[r].reshape(sites, -1), members[r], cells, random)
        hit = members[r].copy()
        _follow(stream, struck, hit, cells, random)  # thins each site's cells to its victims
        held, totals = _joined(cells, holders[r]), np.zeros(most.shape[1])
        _add_by_unit(hit, held, totals)
        for unit in range(most.shape[1]):
            spared = totals[unit] - most[r, unit]
            _take(stream, hit, np.ones(len(hit)), held, unit, -1, spared, random)
        _add_by_unit(hit, cells, by_unit[r])
        _settle(_deal(stream, struck, hit, cells, random), members[r], cells, by_state[r])
