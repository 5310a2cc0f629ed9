"""`offtake app`."""

import sys
from typing import Annotated

import typer

from offtake.views.printing import say


def command(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on; 0 for any free one.")
    ] = 8765,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Open the app in a browser: your own study, and lessons. It needs no internet."""
    from offtake.app.server import serve

    def announce(address: str) -> None:
        say(f"The app is at {address}\nKeep this window open. Press Ctrl+C to stop.")
        sys.stdout.flush()

    serve(port, not no_open, announce)
