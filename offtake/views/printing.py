"""Printing users' text as text."""

import sys


def printable(text: object) -> str:
    """The text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def say(text: object = "", *, error: bool = False) -> None:
    """Print text as it is, with no markup."""
    print(printable(text), file=sys.stderr if error else sys.stdout)
