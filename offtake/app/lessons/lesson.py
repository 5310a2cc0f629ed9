"""What a page is made of, apart from its widgets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import pandas as pd

import offtake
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
    """What the student predicts, how to find out, and why `choices[right]` is right."""

    text: str
    choices: tuple[str, ...]
    right: int
    experiment: str
    answer: str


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


@dataclass(frozen=True, eq=False)
class View:
    """What a page shows and offers for one position of its controls."""

    facts: tuple[Fact, ...]
    charts: tuple[Chart, ...]
    data: pd.DataFrame
    scenario_text: str


@cache
def shipped(name: str) -> offtake.Scenario:
    """A shipped scenario, compiled once."""
    return offtake.load(name)


def steps(first: float, last: float, step: float) -> tuple[float, ...]:
    """Evenly spaced values that equal their decimal spelling."""
    return tuple(round(first + i * step, 9) for i in range(round((last - first) / step) + 1))


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def totals(result: offtake.Result, by: Iterable[str] = ()) -> pd.DataFrame:
    """The animals at each census of each replicate, by variant in the order that they ran."""
    in_order = pd.Categorical(result.abundance["variant"], list(result.variants))
    groups = result.abundance.assign(variant=in_order).groupby(
        ["variant", "replicate", "year", *by], observed=True
    )
    return groups["count"].sum().reset_index()
