"""A container's or a job's limit on memory counts as the machine's."""

import os
from types import SimpleNamespace

import pytest

from scenarios import memory

GB = 2**30
V1, V2 = "memory.limit_in_bytes", "memory.max"


@pytest.fixture(autouse=True)
def machine_of_64_gb(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "ROOT", tmp_path)
    whole = SimpleNamespace(total=64 * GB, available=60 * GB)
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: whole)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def gigabytes():
    return memory.usable_memory.__wrapped__() / memory.MEMORY_SHARE / GB


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("", {}, 64),
        ("0::/", {V2: 2 * GB}, 2),
        ("0::/job/step", {f"job/{V2}": 4 * GB, f"job/step/{V2}": "max", f"other/{V2}": GB}, 4),
        ("0::/job/step", {f"job/{V2}": 4 * GB, f"job/step/{V2}": 3 * GB}, 3),
        ("5:cpu:/a\n4:memory:/job/step\n0::/", {f"memory/job/{V1}": GB, f"memory/{V1}": 2**63}, 1),
        ("4:memory:/docker/out-of-view", {f"memory/{V1}": 8 * GB}, 8),
        ("nonsense", {V2: 128 * GB}, 64),
    ],
)
def test_control_groups(tmp_path, groups, limits, expected):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n", encoding="utf-8")
    assert gigabytes() == expected


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        ({"MEM_PER_NODE": "4096"}, 4),
        ({"MEM_PER_CPU": "1024", "CPUS_ON_NODE": "6"}, 6),
        ({"MEM_PER_CPU": "1024", "CPUS_PER_TASK": "2"}, 2),
        ({"MEM_PER_NODE": "0"}, 64),  # --mem=0 asks for all of it
    ],
)
def test_slurm(monkeypatch, job, expected):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert gigabytes() == expected


def test_memory_is_low_near_a_jobs_limit_though_the_machine_has_plenty(monkeypatch):
    assert not memory.is_memory_low(2 * GB)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1024")
    assert memory.is_memory_low(2 * GB)
