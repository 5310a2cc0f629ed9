"""The one way in which the benchmarks time things."""

import math
import os
import time
from collections.abc import Callable
from typing import NamedTuple

Work = Callable[[], float]  # does the work, and says how much that was


class Cost(NamedTuple):
    """Seconds for each unit of work."""

    processor: float  # of all threads and finished child processes; other programs disturb it less
    clock: float


def once(work: Work) -> Cost:
    processor, clock = _processor_time(), time.perf_counter()
    amount = work()
    return Cost((_processor_time() - processor) / amount, (time.perf_counter() - clock) / amount)


def quickest(works: dict[str, Work], rounds: int) -> dict[str, Cost]:
    """The works take turns, so that a slow spell of the machine falls on all alike."""
    best = dict.fromkeys(works, Cost(math.inf, math.inf))
    for _ in range(rounds):
        for name, work in works.items():
            best[name] = Cost(*map(min, best[name], once(work)))
    return best


def _processor_time() -> float:
    times = os.times()  # Windows gives no time for children
    return time.process_time() + times.children_user + times.children_system
