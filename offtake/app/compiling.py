"""Whether Numba is compiling, which is the one long wait of a fresh install."""

import time
from typing import Any

from numba.core import event

_PAUSE = 1.5  # seconds between two kernels that still count as one wait


class _Watch(event.Listener):
    depth, ended = 0, -_PAUSE

    def on_start(self, _: Any) -> None:
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth, self.ended = self.depth - 1, time.monotonic()


_WATCH = _Watch()
event.register("numba:compile", _WATCH)  # it is not sent for a kernel that is in the cache


def is_compiling() -> bool:
    return _WATCH.depth > 0 or time.monotonic() < _WATCH.ended + _PAUSE
