"""A progress bar on standard error.

It is one line redrawn after a carriage return. Rich's bar would need widgets in a notebook.
"""

import shutil
import sys
import time
from collections.abc import Callable

WIDTH = 24
REDRAW_SECONDS = 0.2

# Whether to show a bar, or a function to tell of the share that is done.
Progress = bool | Callable[[float], object] | None


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a file."""
    stream = sys.stderr
    return stream is not None and (
        type(stream).__module__.startswith("ipykernel") or stream.isatty()
    )


class ProgressBar:
    """Call it with the replicates done. Left to choose, it stays hidden during a brief run."""

    def __init__(
        self, total: int, earlier: int, wanted: Progress, unit: str = "replicates"
    ) -> None:
        self._total, self._earlier = total, earlier
        self._of = f" of {total:,} {unit}" if unit else ""
        self._told = wanted if callable(wanted) else None
        self._shown = is_watched() if wanted is None else bool(wanted)
        self._began = time.monotonic()
        self._next = self._began + (0 if wanted else 0.5)
        self._pace: tuple[float, float] | None = None  # when the first work was seen, and how much
        self._line, self._left, self._done = "", "", 0.0

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *error: object) -> None:
        if self._line:
            print(f"\r{'':{len(self._line)}}\r", end="", file=sys.stderr, flush=True)

    def __call__(self, done: float) -> None:
        if self._told:
            self._told((self._earlier + done) / self._total)
            return
        now = time.monotonic()
        if not self._shown or now < self._next:
            return
        self._next = now + REDRAW_SECONDS
        share = (self._earlier + done) / self._total
        filled = int(share * WIDTH)
        line = f"[{'#' * filled:-<{WIDTH}}] {share:4.0%}{self._of}"
        if self._pace is None and done:
            self._pace, self._left = (now, done), ""  # the time so far may have gone on compiling
        elif self._pace is None and now > self._began + 3:
            self._left = ", starting (a first run compiles)"
        elif self._pace and done > max(self._done, self._pace[1]) and now > self._pace[0] + 1:
            pace = (now - self._pace[0]) / (done - self._pace[1])
            self._left = f", {_duration(pace * self._total * (1 - share))} left"
        self._done = done
        line = (line + self._left)[: shutil.get_terminal_size().columns - 1]
        if line != self._line:
            print(f"\r{line:{len(self._line)}}", end="", file=sys.stderr, flush=True)
            self._line = line


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
