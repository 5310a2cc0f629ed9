"""The lesson notebooks. The worked answers assert the figures that their text gives."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.paths import ROOT

LESSONS = ROOT / "lessons"
NAMES = ["luck.ipynb", "harvest.ipynb", "stock.ipynb"]


def read(name):
    return nbformat.reads((LESSONS / name).read_text(encoding="utf-8"), as_version=4)


@pytest.mark.parametrize("name", NAMES)
def test_every_exercise_has_an_answer_and_no_output_is_stored(name):
    lesson, answers = read(name), read(f"answers/{name}")
    asked, answered = (
        re.findall(r"(?:\*\*|## )Exercise (\d+)", "\n".join(cell.source for cell in book.cells))
        for book in (lesson, answers)
    )
    assert asked
    assert asked == answered
    assert not any(cell.get("outputs") for cell in lesson.cells + answers.cells)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*NAMES, *(f"answers/{name}" for name in NAMES)])
def test_the_notebook_runs_without_a_warning(name, tmp_path):
    book = NotebookClient(read(name), timeout=600, startup_timeout=300).execute(cwd=tmp_path)
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert outputs
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
