"""The parts that findings are made of. A difference is worded only once `direction` shows it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.estimates import clear_sign
from offtake.analysis.summary.expectation import active_sources
from offtake.views.source import Source
from offtake.views.wording import listed, share
from scenarios.results.outcomes import site_names
from scenarios.simulation.variant import Variant


def direction(
    source: Source, variant: Variant, other: Variant, outcome: str, site: str, comparisons: int
) -> int:
    """1 or −1 if the replicates show a variant's outcome to be above or below another's, else 0."""
    mine, theirs = source.ensemble(variant), source.ensemble(other)
    _, *rows = np.intersect1d(mine.replicates, theirs.replicates, return_indices=True)
    column = site_names(variant).index(site)
    first, second = (
        (one.events() if outcome.startswith("p_") else one.outcomes)[outcome][own, column]
        for one, own in zip((mine, theirs), rows, strict=True)
    )
    if outcome.endswith("_year"):
        first, second = first - source.calendar[0], second - source.calendar[0]
    exact = not (active_sources(variant) or active_sources(other))
    return clear_sign(first, second, comparisons, exact)


def quoted(source: Source, variant: Variant) -> str:
    return f"“{source.label(variant)}”"


def named(source: Source, variants: Sequence[Variant], most: int = 3) -> str:
    names = [quoted(source, variant) for variant in variants]
    return listed(names if len(names) <= most else [names[0], f"{len(names) - 1:,} others"])


def population(site: str) -> str:
    return "the population" if site == ALL else f"the population at “{site}”"


def defined(source: Source, *variants: Variant) -> str:
    """What dying out means, in brackets, or nothing if it is having none left."""
    return (meaning := source.extinct_means(variants)) and f" ({meaning})"


def in_runs(source: Source, chance: float) -> str:
    """How often something happened, or nothing where there is only one way for things to go."""
    if source.runs == 1 or not source.chance:
        return ""
    return " in every run" if chance == 1 else f" in {share(chance)} of runs"


def spread(row: pd.Series, name: str, write: Callable[[float], str], named: bool = True) -> str:
    """The middle 90% of the runs, in brackets, unless it has no width."""
    low, high = write(row[f"{name}_p05"]), write(row[f"{name}_p95"])
    return "" if low == high else f" ({'90% of runs: ' * named}{low.removesuffix('%')}–{high})"


def change(median: float, low: float, high: float, named: bool = True) -> str:
    """A ratio of sizes and its range, as "49% smaller (95% of runs: 41–56%)"."""
    if median >= 2:
        text, ends = f"{_times(median)} times as large", [_times(low), _times(high)]
    else:
        text, ends = _relative(median), [_gap(x) for x in sorted((low, high), key=_size)]
    if median < 2 and (low < 1 < high or (low - 1) * (median - 1) < 0):
        span = f"from {_relative(low)} to {_relative(high)}"
    elif ends[0] == ends[1]:
        return text
    else:
        span = f"{ends[0].removesuffix('%')}–{ends[1]}"
    return f"{text} ({'95% of runs: ' * named}{span})"


def across_options(
    source: Source, site: str, column: str, outcome: str, write: Callable[[float], str]
) -> str:
    """A summary column at its lowest and highest, and with which options if that is clear."""
    values = source.rows(site)[column].dropna()
    low, high = write(values.min()), write(values.max())
    if len(source.variants) == 1:
        return low
    if low == high:
        return f"{low} with {'both options' if len(source.variants) == 2 else 'every option'}"
    ends = [
        [source.scenario.variants[name] for name in values.index[values == end]]
        for end in (values.min(), values.max())
    ]
    pairs = math.comb(len(values), 2)  # the extremes were picked from among all of them
    if direction(source, ends[1][0], ends[0][0], outcome, site, pairs) <= 0:
        return f"between {low} and {high}, with no clear difference between options"
    least, most = (named(source, variants, 2) for variants in ends)
    if len(values) == 2:
        return f"{low} with {least} and {high} with {most}"
    return f"from {low} with {least} to {high} with {most}"


def is_or_ranges(across: str) -> str:
    return f"{'ranges' if across.startswith('from') else 'is'} {across}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}." if text else ""


def _size(ratio: float) -> float:
    return abs(ratio - 1)


def _gap(ratio: float) -> str:
    return share(_size(ratio), tenths_below=0.03)


def _relative(ratio: float) -> str:
    return f"{_gap(ratio)} {'smaller' if ratio < 1 else 'larger'}"


def _times(ratio: float) -> str:
    places = 2 if ratio < 10 else 1 if ratio < 100 else 0
    return f"{ratio:,.{places}f}" if ratio < 1e9 else f"{ratio:.3g}"
