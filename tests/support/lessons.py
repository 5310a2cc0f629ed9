"""The lessons as a student meets them, without a browser."""

import io
import itertools
import re
from functools import cache

import pandas as pd

from offtake.app.lessons import colony, harvest, luck, rescue, stock

EXPERIMENTS = [luck, harvest, stock, rescue]
PAGES = [colony, *EXPERIMENTS]


def name(page):
    return page.LESSON.name


@cache
def shown(page, **changes):
    return page.view(page.LESSON.defaults | changes, 1)


def figure(view, index):
    return float(view.facts[index].value.split()[0].rstrip("%").replace(",", ""))


def played(seasons, seed=1, **changes):
    birds = colony.Colony(seed, **colony.LESSON.defaults | changes)
    for _ in range(seasons):
        birds.step()
    return birds


def corners(page):
    ends = [(control.values[0], control.values[-1]) for control in page.LESSON.controls]
    return [dict(zip(page.LESSON.defaults, own, strict=True)) for own in itertools.product(*ends)]


def downloaded(table, index=False):
    return pd.read_csv(io.StringIO(table.to_csv(index=index)))


def says(text, wording, *values):
    """The text has this wording, and each number in a {} is its value, to the digits shown."""
    match = re.fullmatch(re.escape(wording).replace(r"\{\}", r"(\d[\d,]*(?:\.\d+)?)"), text)
    assert match, (text, wording)
    for number, value in zip(match.groups(), values, strict=True):
        half = 0.5 / 10 ** len(number.partition(".")[2])
        assert abs(float(number.replace(",", "")) - value) <= half + 1e-9, (text, value)


def sentences(facts, panels):
    """All the words that a page works out, in order."""
    return [f"{fact.value} {fact.meaning}" for fact in facts] + [panel.reading for panel in panels]
