"""The code stays laid out so that a newcomer can find their way."""

import re
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

from tests.support.paths import DATA, ROOT

PACKAGES = ("offtake", "scenarios", "abm", "management")
MOST = 13  # things in one folder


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


def listed(folder):
    hidden = ("__init__.py", "__pycache__")
    return [path for path in folder.iterdir() if path.name not in hidden and path.name[0] != "."]


def folders_under(folder):
    yield folder
    for path in listed(folder):
        # A stored results folder has whatever its format gives it.
        if path.is_dir() and path != DATA / "format-1":
            yield from folders_under(path)


@pytest.mark.parametrize("top", [*PACKAGES, "tests", "docs"])
def test_no_folder_lists_much_more_than_a_dozen_things(top):
    sizes = {folder: len(listed(folder)) for folder in folders_under(ROOT / top)}
    assert {str(folder.relative_to(ROOT)): n for folder, n in sizes.items() if n > MOST} == {}


def test_the_architecture_page_is_short_and_matches_the_folders():
    page = (ROOT / "docs/methods/architecture.md").read_text(encoding="utf-8")
    assert page.count("\n") <= 90
    named = set(re.findall(rf"`((?:{'|'.join(PACKAGES)})/[\w/.]+)`", page))
    assert [path for path in named if not (ROOT / path).exists()] == []
    rooms = [
        f"{package}/{path.name}"
        for package in PACKAGES
        for path in listed(ROOT / package)
        if path.is_dir() and listed(path)
    ]
    table = page[page.index("## The folders") : page.index("## Where to add")]
    assert [room for room in rooms if f"`{room}`" not in table] == []
