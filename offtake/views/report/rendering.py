"""Turning figures into files, with the work shared between this process and its helpers."""

import gc
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib import rcParams

from offtake.views.figures.helpers import helpers
from offtake.views.figures.layout import Captioned, render, render_pickled
from scenarios.ensemble.pools import NO_PROCESSES, Pool

Files = dict[str, bytes]


class Rendering:
    """Helpers take figures as they are made. What they have not taken by the end is done here."""

    def __init__(self, pool: Pool | None) -> None:
        self._pool = pool
        self._waiting: deque[Captioned] = deque()
        self._sent: list[tuple[Captioned, Future[Files]]] = []

    def add(self, captioned: Captioned) -> None:
        self._waiting.append(captioned)
        self._share(4)

    def finish(self) -> dict[str, Files]:
        """Each figure's files, by its name."""
        done = {}
        while self._waiting:
            own = self._waiting.pop()
            self._share(2)
            done[own.name] = render(own)
        for captioned, future in self._sent:
            # If the fault or warning was the figure's and not the helper's, it shows here.
            done[captioned.name] = render(captioned) if future.exception() else future.result()
        return done

    def _share(self, ahead: int) -> None:
        while self._pool and self._waiting:
            if sum(not future.done() for _, future in self._sent) >= ahead * self._pool.width():
                return
            style: dict[Any, Any] = {k: rcParams[k] for k in rcParams if k != "backend"}
            try:
                future = self._pool.submit(render_pickled, pickle.dumps(self._waiting[0]), style)
            except (*NO_PROCESSES, AttributeError, pickle.PicklingError):
                self._pool = None
            else:
                self._sent.append((self._waiting.popleft(), future))


@contextmanager
def renderer(workers: int | None) -> Iterator[Rendering]:
    with ExitStack() as stack:
        if gc.isenabled():  # figures are kept to the end, so a search for garbage finds little
            gc.disable()
            stack.callback(gc.enable)
        yield Rendering(stack.enter_context(helpers(workers)))
