"""What a page is made of, apart from its widgets.

A lesson's fixed words must hold wherever its sliders stand. Whatever depends on them or on the seed
belongs in a fact or a chart's reading, which are worked out from the run on the screen.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.app.charts import chart
from offtake.app.exhibits import Chart, Fact

FIRST_SEED = 1
LARGEST_SEED = 999_999_999


@dataclass(frozen=True)
class Control:
    """A slider. It has only the positions in `values`, so that every one can be tested."""

    name: str
    label: str
    values: tuple[float, ...]
    default: float
    wording: Callable[[float], str] = "{:,g}".format
    hint: str = ""


@dataclass(frozen=True)
class Question:
    """What the student predicts, how to find out, and why `choices[right]` is right.

    It is about the sliders' defaults, apart from those in `varied`, which the experiment moves.
    """

    text: str
    choices: tuple[str, ...]
    right: int
    experiment: str
    answer: str
    varied: tuple[str, ...] = ()


@dataclass(frozen=True)
class Lesson:
    """A page's words and controls. `name` is its address, and that of its downloads."""

    name: str
    title: str
    setting: str
    question: Question
    controls: tuple[Control, ...]
    explanation: Mapping[str, str]  # a paragraph under each heading

    @property
    def defaults(self) -> dict[str, float]:
        return {control.name: control.default for control in self.controls}

    def as_asked(self, settings: Mapping[str, float]) -> dict[str, float]:
        """The nearest settings of which the question's answer is true."""
        return self.defaults | {name: settings[name] for name in self.question.varied}


@dataclass(frozen=True, eq=False)
class Panel:
    """A chart, what it shows in words, and the table that it was drawn from."""

    name: str
    chart: Chart
    reading: str
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class View:
    """What a page shows and offers for one position of its controls."""

    facts: tuple[Fact, ...]
    panels: tuple[Panel, ...]
    data: pd.DataFrame
    scenario_text: str


def panel(
    name: str,
    labels: tuple[str, str, str],
    draw: Callable[[Any, pd.DataFrame], None],
    table: pd.DataFrame,
    reading: str,
) -> Panel:
    """`labels` are the title and the axes' names. `draw` sees only what students can download."""
    return Panel(name, chart(*labels, draw, table), reading, table)


@cache
def shipped(name: str) -> offtake.Scenario:
    """A shipped scenario, compiled once."""
    return offtake.load(name)


def steps(first: float, last: float, step: float) -> tuple[float, ...]:
    """Evenly spaced values that equal their decimal spelling."""
    return tuple(round(first + i * step, 9) for i in range(round((last - first) / step) + 1))


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def chance(share: float) -> str:
    """A probability, never rounded to impossible or certain."""
    return "under 0.1%" if share < 0.001 else "over 99.9%" if share > 0.999 else f"{share:.1%}"


def average(size: float) -> str:
    """A mean or median number of animals, never rounded to none."""
    return f"{size:,.0f}" if size >= 10 else f"{size:.2g}"


def by_year(sizes: np.ndarray, name: str) -> pd.DataFrame:
    """A column for each row of (replicate, year), numbered as in the page's data."""
    return pd.DataFrame(sizes.T).add_prefix(f"{name}_").rename_axis("year")


def totals(result: offtake.Result, by: Iterable[str] = ()) -> pd.DataFrame:
    """The animals at each census of each replicate, by variant in the order that they ran."""
    in_order = pd.Categorical(result.abundance["variant"], list(result.variants))
    groups = result.abundance.assign(variant=in_order).groupby(
        ["variant", "replicate", "year", *by], observed=True
    )
    return groups["count"].sum().reset_index()
