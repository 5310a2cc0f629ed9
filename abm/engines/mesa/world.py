"""One replicate's Mesa model: a space of sites, and the animals on it."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Iterator
from typing import Any

import mesa
import networkx as nx
from mesa.discrete_space import Cell, Network

from abm.engines.mesa.books import Books


class World(mesa.Model):
    """What an animal sees as `self.model`.

    `grid` is a network with a cell for each site, and `sites` gives those cells by name.
    """

    books: Books

    def __init__(self) -> None:
        super().__init__(rng=0)  # the engine seeds both generators
        self._registered = 0

    def register_agent(self, agent: mesa.Agent) -> None:
        """Number animals and any other agents in one series, on every version of Mesa."""
        super().register_agent(agent)
        agent.unique_id = self._registered = self._registered + 1

    def open(self, books: Books) -> None:
        """Lay out the sites, ready for the founders."""
        self.books, names = books, books.states.sites
        layout = {"layout": nx.circular_layout} if _TAKES_LAYOUT else {}
        graph = nx.complete_graph(len(names))
        self.grid = Network(graph, random=self.random, cell_klass=Site, **layout)
        self.sites = {name: self.grid[number] for number, name in enumerate(names)}

    @property
    def year(self) -> int:
        """The calendar year, which starts at the scenario's `first_year`."""
        return self.books.engine.cycle.first_year + self.books.engine.year

    @property
    def season(self) -> str:
        """The season under way, or else the one that has just ended; "" at the start."""
        return self.books.engine.season


class IdsKeptByModels:
    """Mesa 3.3 numbers agents from a global table, which keeps every model alive for good."""

    def __getitem__(self, model: World) -> Iterator[int]:
        return itertools.repeat(0)  # until the model registers it


class Site(Cell):
    """A cell for thousands. Mesa's own searches and copies a list each time an agent leaves."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._agents = _Residents()

    @property
    def is_empty(self) -> bool:
        return not self._agents


class _Residents(dict):
    def append(self, agent: mesa.Agent) -> None:
        self[agent] = None

    def remove(self, agent: mesa.Agent) -> None:
        del self[agent]

    def copy(self) -> list[mesa.Agent]:  # type: ignore[override]
        return list(self)


_TAKES_LAYOUT = "layout" in inspect.signature(Network.__init__).parameters  # from Mesa 3.5
