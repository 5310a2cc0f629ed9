"""Long work on a thread, with a progress bar and a way to cancel it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import solara
import solara.lab

from offtake.app.forms.widgets import Button, mistake
from offtake.app.widgets import tag
from scenarios.errors import InputError

Show = Callable[[float], None]  # takes the share that is done, and raises if it was cancelled
_REDRAW_SECONDS = 0.25


class _Cancelled(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _State:
    outcome: Any = None  # of the last work that finished
    busy: bool = False
    share: float = 0
    said: str = ""
    fault: str = ""
    stop: threading.Event = field(default_factory=threading.Event)


class Job:
    """One kind of work. Each browser tab has its own, which ends when the tab is closed."""

    def __init__(self) -> None:
        self._state = solara.reactive(_State())
        solara.lab.on_kernel_start(lambda: lambda: self._state.value.stop.set())

    @property
    def outcome(self) -> Any:
        return self._state.value.outcome

    def start(self, work: Callable[[Show], Any]) -> None:
        if self._state.value.busy:
            return
        state, drawn = _State(self.outcome, busy=True), 0.0
        self._state.set(state)

        def tell(**changes: Any) -> None:
            if not state.stop.is_set():
                self._state.set(replace(state, **changes))

        def show(share: float) -> None:
            nonlocal drawn
            if state.stop.is_set():
                raise _Cancelled
            if share >= 1 or time.monotonic() > drawn + _REDRAW_SECONDS:
                drawn = time.monotonic()
                tell(share=min(share, 1))

        def carry_out() -> None:
            try:
                tell(outcome=work(show), busy=False, said="Finished.")
            except _Cancelled:
                pass
            except Exception as error:  # or the bar would stay for ever
                tell(busy=False, fault=explained(error))

        threading.Thread(target=carry_out, daemon=True).start()

    def cancel(self) -> None:
        self._state.value.stop.set()
        self._state.set(_State(self.outcome, said="Cancelled."))

    def clear(self) -> None:
        self._state.value.stop.set()
        self._state.set(_State())

    def controls(self, text: str, work: Callable[[Show], Any]) -> Any:
        """One button that starts and cancels, so that it keeps the keyboard's focus."""
        state = self._state.value
        if state.busy:
            button = Button("Cancel", self.cancel)
            bar = tag("progress", value=f"{state.share:.3f}", **{"aria-label": f"{text}: progress"})
            said = "Drawing the results…" if state.share >= 1 else "Working…"
        else:
            button, bar, said = Button(text, lambda: self.start(work), "main"), "", state.said
        row = tag("div", button, bar, tag("span", said, role="status"), kind="line")
        return tag("div", row, mistake(state.fault))


def explained(error: BaseException) -> str:
    """What to tell the user. A fault of our own also goes to the terminal, in full."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger("offtake").error("The app met a fault of its own.", exc_info=error)
    return f"Offtake failed here, through no fault of yours: {error!r}"
