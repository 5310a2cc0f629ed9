"""The whales of whales.toml, as one would write them without Offtake.

Each model keeps the engine's columns, records a census by site and stage every year, and returns
those censuses as an array of (year, state).
"""

import mesa
import numpy as np
from numba import njit

from abm.random.streams import GOLDEN, mix

CAPACITY, DISPERSAL = 3750, 0.005
JUVENILE1, JUVENILE2, FERTILE, LACTATING, MALE, DEAD = range(6)

# The chance of going from a stage (row) to a stage (column), at zero density and at capacity.
EMPTY = np.array(
    [
        [0.760, 0.168, 0, 0, 0],
        [0, 0.570, 0.179, 0, 0.179],
        [0, 0, 0.513, 0.434, 0],
        [0, 0, 0.946, 0, 0],
        [0, 0, 0, 0, 0.954],
    ]
)
FULL = np.array(
    [
        [0.768, 0.157, 0, 0, 0],
        [0, 0.720, 0.102, 0, 0.102],
        [0, 0, 0.648, 0.300, 0],
        [0, 0, 0.946, 0, 0],
        [0, 0, 0, 0, 0.954],
    ]
)


def rates(census: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cumulative fates by (site, stage, next stage), and each site's chance of a calf."""
    crowding = np.minimum(census.reshape(2, 5).sum(axis=1) / CAPACITY, 1.2)
    fates = EMPTY + (FULL - EMPTY) * crowding[:, None, None]
    calf = (0.404 + (0.278 - 0.404) * crowding) / fates[:, FERTILE, LACTATING]
    return fates.cumsum(axis=2), calf


def numpy_agents(start: np.ndarray, years: int, seed: int) -> np.ndarray:
    """One row per whale, stepped by whole-array operations."""
    rng = np.random.default_rng(seed)
    site, stage = (a.astype(np.int8) for a in np.divmod(np.repeat(np.arange(10), start), 5))
    next_id = len(stage)
    ids, weight = np.arange(next_id), np.zeros(next_id, np.int8)
    birth_year, natal_site = np.full(next_id, -1, np.int16), site.copy()
    censuses = [start]
    for year in range(years):
        fates, calf = rates(censuses[-1])
        state, luck = (site * 5 + stage).astype(np.intp), rng.random(len(stage))
        after = np.zeros(len(stage), np.int8)
        for bound in fates.reshape(10, 5).T:
            after += luck >= bound[state]
        homes = site[after == LACTATING]
        homes = homes[rng.random(len(homes)) < calf[homes]]
        alive, born = np.flatnonzero(after != DEAD), len(homes)
        stage = np.concatenate([after[alive], np.zeros(born, np.int8)])
        site = np.concatenate([site[alive], homes])
        ids = np.concatenate([ids[alive], np.arange(next_id, next_id + born)])
        weight = np.concatenate([weight[alive], np.zeros(born, np.int8)])
        birth_year = np.concatenate([birth_year[alive], np.full(born, year, np.int16)])
        natal_site = np.concatenate([natal_site[alive], homes])
        next_id += born
        site ^= rng.random(len(site)) < DISPERSAL
        censuses.append(np.bincount(site * 5 + stage, minlength=10))
    return np.array(censuses)


class Whale(mesa.Agent):
    def __init__(self, model: "Whales", stage: int, site: int, birth_year: int) -> None:
        super().__init__(model)
        self.stage, self.site, self.weight = stage, site, 0
        self.birth_year, self.natal_site = birth_year, site

    def live(self) -> None:
        model, luck = self.model, self.random.random()
        for stage, bound in enumerate(model.fates[self.site][self.stage]):
            if luck < bound:
                self.stage = stage
                if stage == LACTATING and self.random.random() < model.calf[self.site]:
                    Whale(model, JUVENILE1, self.site, model.year)
                return
        self.remove()

    def disperse(self) -> None:
        if self.random.random() < DISPERSAL:
            self.site = 1 - self.site


class Whales(mesa.Model):
    def __init__(self, start: np.ndarray, seed: int) -> None:
        super().__init__(rng=seed)
        self.year, self.censuses = 0, [start]
        for state in np.repeat(np.arange(10), start).tolist():
            Whale(self, state % 5, state // 5, -1)

    def step(self) -> None:
        self.fates, self.calf = (table.tolist() for table in rates(self.censuses[-1]))
        self.agents.do("live")
        self.agents.do("disperse")
        census = [0] * 10
        for whale in self.agents:
            census[whale.site * 5 + whale.stage] += 1
        self.censuses.append(np.array(census))
        self.year += 1


def mesa_agents(start: np.ndarray, years: int, seed: int) -> np.ndarray:
    """One `mesa.Agent` per whale."""
    model = Whales(start, seed)
    for _ in range(years):
        model.step()
    return np.array(model.censuses)


@njit(cache=True)
def floor(animals: int, events: int) -> int:
    """Only draw one number for each animal in each event, from the engine's own generator."""
    hashes, total = np.empty((animals + 1) // 2, np.uint64), 0
    for event in range(events):
        key = mix(np.uint64(event))
        for i in range(len(hashes)):  # each hash is two animals' numbers
            hashes[i] = mix(key + np.uint64(i) * GOLDEN)
        total += hashes[event % len(hashes)] & np.uint64(1)
    return total
