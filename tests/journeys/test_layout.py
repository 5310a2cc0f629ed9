"""The code stays laid out so that a newcomer can find their way."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

PACKAGES = ("offtake", "scenarios", "abm", "management")


def imports_of(*packages):
    """Every import, those within functions and behind TYPE_CHECKING too."""
    graph = grimp.build_graph(*packages, cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_modules_import_each_other():
    TopologicalSorter(imports_of(*PACKAGES)).prepare()


@pytest.mark.parametrize("hidden", ["def later():", "import typing\nif typing.TYPE_CHECKING:"])
def test_a_hidden_circle_would_be_found(hidden, tmp_path, monkeypatch):
    (tmp_path / "ring").mkdir()
    files = {"__init__": "", "a": "import ring.b", "b": f"{hidden}\n    import ring.a"}
    for name, text in files.items():
        (tmp_path / "ring" / f"{name}.py").write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(CycleError):
        TopologicalSorter(imports_of("ring")).prepare()
