"""A cached kernel never outlives the source that it rests on. A toy package stands in for ours."""

import gc
import os
import shutil
import subprocess
import sys

import grimp
import pytest
from numba import njit

from abm import compiling
from tests.support.paths import ROOT

TOY = {
    "__init__": "",
    "constants": "GROWTH = 1.5\n",
    "unrelated": "",
    "growth": "from numba import njit\nfrom abm.constants import (\n    GROWTH,\n)\n"
    "@njit\ndef grown(n):\n    return n * GROWTH\n",
    "limits": "from abm import growth\nfrom abm.compiling import compiled\n"
    "@compiled()\ndef limit(n):\n    return growth.grown(n) + 1\n",
}


@pytest.fixture
def package(tmp_path):
    (tmp_path / "abm").mkdir()
    shutil.copy(ROOT / "abm/compiling.py", tmp_path / "abm")
    for name, text in TOY.items():
        (tmp_path / f"abm/{name}.py").write_text(text, encoding="utf-8")
    return tmp_path / "abm"


def limit(package, **environment):
    """The kernel's answer in a new process, and whether it came from the cache."""
    script = "from abm.limits import limit; print(limit(10), bool(limit.stats.cache_hits))"
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=package.parent,
        env=inherited | environment,
        capture_output=True,
        text=True,
    )
    return done.stdout.strip() or done.stderr


@pytest.mark.slow
def test_a_change_two_files_away_is_compiled_afresh(package):
    assert limit(package) == "16.0 False"
    (package / "unrelated.py").write_bytes(b"CHANGED = True")
    (package / "constants.py").write_bytes(b"GROWTH = 1.5\r\n")
    assert limit(package) == "16.0 True"
    (package / "constants.py").write_bytes(b"GROWTH = 1.0\n")
    os.utime(package / "constants.py", (0, 0))
    assert limit(package) == "11.0 False"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not take its cache from HOME")
def test_a_read_only_install_caches_for_the_user_or_else_does_without(package, tmp_path):
    blocked = package / "__pycache__"
    blocked.write_bytes(b"")  # a file in the folder's place stops even root, as permissions do not
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    assert [limit(package, **home) for _ in range(2)] == ["16.0 False", "16.0 True"]
    assert limit(package, **dict.fromkeys(home, str(blocked))) == "16.0 False"


def test_the_key_of_each_module_covers_all_that_it_imports(monkeypatch):
    """The cache finds imports by a pattern, which a new way of writing one would escape."""
    graph, source, read = (
        grimp.build_graph("abm", "management", cache_dir=None),
        compiling._source,
        [],
    )
    monkeypatch.setattr(compiling, "_source", lambda name: read.append(name) or source(name))
    for module in graph.modules:
        read.clear()
        compiling.source_digest.__wrapped__(module)
        assert graph.find_upstream_modules(module, as_package=False) <= set(read), module


def test_no_kernel_uses_numbas_own_cache():
    files = [
        path for name in ("abm", "management", "scenarios") for path in (ROOT / name).rglob("*.py")
    ]
    assert files and not [path for path in files if b"cache=True" in path.read_bytes()]


def test_a_cached_file_serves_only_its_own_signature_and_source(tmp_path):
    def files(source):
        return compiling._Files(str(tmp_path), "kernel", source)

    whole, real = ("int64", "cpu", "bytecode"), ("float64", "cpu", "bytecode")
    files("old").save(whole, "for whole numbers")
    (first,) = tmp_path.iterdir()
    files("old").save(real, "for real numbers")
    (second,) = set(tmp_path.iterdir()) - {first}
    assert files("old").load(whole) == "for whole numbers"
    assert files("old").load(real) == "for real numbers"
    assert files("new").load(whole) is None
    first.write_bytes(second.read_bytes())
    second.write_bytes(second.read_bytes()[:20])
    assert files("old").load(whole) is None and files("old").load(real) is None


def test_a_helper_is_compiled_once_for_all_constants():
    @compiling.helper()
    def doubled(n):
        return 2 * n

    assert njit(lambda: doubled(1) + doubled(20))() == 42
    assert len(doubled.signatures) == 1 and gc.isenabled()
