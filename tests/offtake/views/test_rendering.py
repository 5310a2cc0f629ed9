"""Figures come out the same wherever they are drawn."""

import warnings

import pytest

from offtake.views.figures import helpers as module
from offtake.views.figures.helpers import helpers
from offtake.views.figures.layout import Captioned, grid
from offtake.views.report.rendering import renderer


def drawn(workers, *titles):
    with renderer(workers) as rendering:
        for title in titles:
            rendering.add(Captioned(title, "", "", grid([title])[0]))
        return rendering.finish()


@pytest.mark.slow
def test_a_helper_gives_the_same_files_and_loses_no_warning():
    titles = "Chicks", "No font has \U000143fa"
    with warnings.catch_warnings(record=True) as here:
        warnings.simplefilter("always")
        alone = drawn(1, *titles)
    with helpers(2) as early, warnings.catch_warnings(record=True) as there:
        warnings.simplefilter("always")
        with helpers(2) as later:
            assert early is not None and later is early
        assert drawn(2, *titles) == alone
    assert [str(one.message) for one in there] == [str(one.message) for one in here]
    with helpers(1) as afterwards:
        assert afterwards is None


def test_figures_are_drawn_here_if_no_process_can_be_started(monkeypatch):
    def refuse(workers):
        raise OSError("Too many open files")

    monkeypatch.setattr(module, "processes", refuse)
    assert drawn(2, "Chicks")["Chicks"]["png"].startswith(b"\x89PNG")
