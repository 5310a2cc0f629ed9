"""The error for a life cycle that cannot be built or stepped."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value in a scenario


class ModelError(ValueError):
    """The life cycle is at fault. The message is for the person who wrote it."""

    def __init__(self, cause: str, place: Place = ()) -> None:
        super().__init__(cause)
        self.place = place


@contextmanager
def located(place: Place) -> Iterator[None]:
    """Put `place` in front of the place of any error raised within."""
    try:
        yield
    except ModelError as error:
        error.place = (*place, *error.place)
        raise


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of the choices, or lists them."""
    known = list(dict.fromkeys(choices))
    lowered = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name[:100].lower(), lowered, n=1)
    nearest = nearest or [
        choice for choice in lowered if name and name.lower() in choice.split("-")
    ]
    if len(nearest) == 1:
        return f"Did you mean '{lowered[nearest[0]]}'?"
    if not known:
        return "None is declared."
    return f"Choose from: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."
