"""Other processes that draw figures. Threads would not do: drawing is Python."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar

from scenarios.ensemble.pools import NO_PROCESSES, Pool, processes

MOST_HELPERS = 3  # more could not be kept busy by the one process that makes the figures

_started: ContextVar[Pool | None] = ContextVar("helpers", default=None)


@contextmanager
def helpers(workers: int | None, before_run: bool = False) -> Iterator[Pool | None]:
    """The processes beside this one, or None if there are to be none or none can be started.

    Nested calls get the same ones. So start them before a run, and they are ready when it ends.
    `before_run` has one of them first compile part of the engine, while this process does the rest.
    """
    from loky import cpu_count

    pool, others = _started.get(), min((workers or cpu_count()) - 1, MOST_HELPERS)
    with ExitStack() as stack:
        if others > 0 and pool is None:
            with suppress(*NO_PROCESSES):
                new = stack.enter_context(processes(others))
                if before_run:
                    new.submit(_compile)
                for _ in range(others):
                    new.submit(_get_ready)
                stack.callback(_started.reset, _started.set(pool := new))
        yield pool


def _compile() -> None:
    from abm.engines.arrays.engine import compile_ahead

    compile_ahead()


def _get_ready() -> None:
    """Load Matplotlib, its formats and its fonts, which a fresh install must first search for."""
    gc.disable()  # the process ends with the report
    from offtake.views.figures.layout import Captioned, grid, render

    render(Captioned("", "", "", grid(["Ready"])[0]))
