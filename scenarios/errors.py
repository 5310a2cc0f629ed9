"""The one error that users see for bad input."""

from collections.abc import Iterator
from contextlib import contextmanager

from abm.errors import ModelError
from management.errors import DataError


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


@contextmanager
def refusing(where: str = "") -> Iterator[None]:
    """Turn the models' complaints into an `InputError` that says where they arose."""
    try:
        yield
    except (ModelError, DataError) as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
