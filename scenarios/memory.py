"""How much memory a run may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

MEMORY_SHARE = 0.75  # of the machine's, which a run may plan to use
ROOT = Path("/")


@cache
def usable_memory() -> float:
    """The bytes that a run may use here."""
    return MEMORY_SHARE * _total()


def is_memory_low(in_use: float) -> bool:
    """Whether a batch of this size should grow no further, given all else on the machine."""
    total = _total()
    free = min(psutil.virtual_memory().available, total - psutil.Process().memory_info().rss)
    return free < max(in_use / 2, total / 20)


def shortage(needed: float) -> str:
    """The middle of a sentence that refuses for lack of memory."""
    usable = usable_memory()
    return f"needs about {needed / 1e9:,.1f} GB of memory, and {usable / 1e9:,.1f} GB can be used"


def _total() -> int:
    """The machine's memory, or the less that a container or a job is killed for exceeding."""
    limits = [psutil.virtual_memory().total, _slurm_limit(), *_cgroup_limits()]
    return min(limit for limit in limits if limit > 0)


def _slurm_limit() -> int:
    """In bytes, or 0 for none. Not every cluster enforces it through a control group."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    cores = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    return 2**20 * (number("MEM_PER_NODE") or number("MEM_PER_CPU") * cores)


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control group and of all those above it. See cgroups(7)."""
    groups = {"": "/", "memory": "/"}  # by controller; version 2 names none
    with suppress(OSError, ValueError):
        for line in (ROOT / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = PurePosixPath(groups[controller].lstrip("/"))
        for level in (group, *group.parents):
            file = ROOT / "sys/fs/cgroup" / controller / level / name
            with suppress(OSError, ValueError):  # no such group in view, or its limit is "max"
                yield int(file.read_text(encoding="utf-8"))
