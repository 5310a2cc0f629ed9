"""How much memory a run may use."""

from functools import cache
from pathlib import Path

import psutil

MEMORY_SHARE = 0.75  # of the machine's, which a run may plan to use


@cache
def usable_memory() -> float:
    """The bytes that a run may use here."""
    total = psutil.virtual_memory().total
    # A container is given less than the machine has, and is killed if it takes more.
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            total = min(total, int(Path("/sys/fs/cgroup", name).read_text(encoding="utf-8")))
        except (OSError, ValueError):
            continue
    return MEMORY_SHARE * total


def is_memory_low(in_use: float) -> bool:
    """Whether a batch of this size should grow no further, given all else on the machine."""
    memory = psutil.virtual_memory()
    return memory.available < max(in_use / 2, memory.total / 20)


def shortage(needed: float) -> str:
    """The middle of a sentence that refuses for lack of memory."""
    usable = usable_memory()
    return f"needs about {needed / 1e9:,.1f} GB of memory, and {usable / 1e9:,.1f} GB can be used"
