"""Checks on what a user's own animal does, so that a slip is named and spoils no books."""

from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from mesa import Agent

from abm.errors import ModelError
from abm.life_cycle.sections import LIVED_THROUGH

MAX_BROOD = 1_000_000
HOOKS = ("setup", "step", "chance_of", "brood_size", "destination")


def spelling(animal: type) -> None:
    """A misspelt method would never be called, and the run would look as if it had no effect."""
    for hook in (hook for hook in HOOKS if _owner(animal, hook) == "Animal"):
        own = [
            name for name in dir(animal) if callable(getattr(animal, name)) and name not in HOOKS
        ]
        for name in get_close_matches(hook, own, n=1, cutoff=0.92):
            raise ModelError(
                f"{animal.__name__}.{name} is not a method that Offtake calls. "
                f"Did you mean '{hook}'? If not, give it a less similar name."
            )


def initialised(animal: Agent) -> None:
    if not hasattr(animal, "model"):
        raise ModelError(
            f"{type(animal).__name__}.__init__ must pass its arguments to super().__init__. "
            "It is simpler to override setup(self)."
        )


def chance(animal: Agent, cause: str, value: Any) -> float:
    if isinstance(value, float | Real | np.bool_) and 0 <= value <= 1:  # type: ignore[operator]
        return float(value)
    raise _wrong(animal, f"chance_of('{cause}', ...)", "a number from 0 to 1", value)


def brood_size(animal: Agent, value: Any) -> int:
    if isinstance(value, int | Real | np.bool_) and 0 <= value <= MAX_BROOD and value == int(value):  # type: ignore
        return int(value)  # type: ignore[arg-type]
    raise _wrong(animal, "brood_size", f"a whole number from 0 to {MAX_BROOD:,}", value)


def destination(animal: Agent, value: Any) -> str:
    if isinstance(value, str) and value in animal.model.sites:
        return value
    raise _wrong(animal, "destination", f"a site ({', '.join(animal.model.sites)})", value)


def cause(value: Any) -> str:
    if value in LIVED_THROUGH:
        raise ModelError(f"'{value}' has a meaning of its own. Choose another name for the cause.")
    if isinstance(value, str) and 0 < len(value) <= 100:
        return value
    raise ModelError(f"a cause is a short name, such as 'predation', and not {value!r:.100}.")


def alive(animal: Agent, action: str) -> None:
    if not animal.alive:
        raise ModelError(f"{animal!r} is gone, so it cannot {action}. Test `.alive` first.")


def _owner(animal: type, method: str) -> str:
    return getattr(getattr(animal, method), "__qualname__", "").partition(".")[0]


def _wrong(animal: Agent, method: str, wanted: str, value: Any) -> ModelError:
    hint = " Is a 'return' missing?" if value is None else ""
    return ModelError(
        f"{type(animal).__name__}.{method} must return {wanted}, but in year {animal.model.year} "
        f"it returned {value!r:.100} for {animal!r}.{hint}"
    )
