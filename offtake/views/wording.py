"""Figures as a reader wants them written."""

import math
import re
from collections.abc import Callable, Iterable

from scenarios.language.scenario import Scenario

NONE = "-"
Format = Callable[[float], str]

_MEASURES = {  # others read well enough with spaces
    "initial_size": "starting number of ANIMALS",
    "final_size": "final number of ANIMALS",
    "log_final_size": "logarithm of the final number of ANIMALS",
    "lowest_size": "lowest number of ANIMALS",
    "initial_depletion": "starting share of capacity",
    "final_depletion": "final share of capacity",
    "lowest_depletion": "lowest share of capacity",
    "extinction_year": "year of extinction",
    "quasi_extinction_year": "year of quasi-extinction",
    "recovery_year": "year of recovery",
    "years_closed": "number of years closed",
    "p_extinct": "chance of dying out",
    "p_quasi_extinct": "chance of quasi-extinction",
    "p_decline": "chance of the stated decline",
    "p_above_threshold": "chance of ending above the threshold",
    "p_recovered": "chance of ever being above the threshold",
}
_STATISTICS = {
    "mean": "mean",
    "median": "median",
    "p05": "5th percentile of the",
    "p95": "95th percentile of the",
    "se": "standard error of the",
    "low": "lower 95% limit of the",
    "high": "upper 95% limit of the",
}


def animals(value: float) -> str:
    """A number of animals, with a decimal only where it is small and not whole."""
    if math.isnan(value):
        return NONE
    if abs(value) >= 1e9:
        return f"{value:.3g}"
    if 0 < abs(value) < 0.1:
        return f"{value:.1g}"
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.1f}".removesuffix(".0")


def decimals(places: int) -> Format:
    def write(value: float) -> str:
        if math.isnan(value):
            return NONE
        return f"{round(value, places) + 0:.{places}f}" if abs(value) < 1e4 else f"{value:.3g}"

    return write


def percent(share: float, error: float = math.nan) -> str:
    """A share, to as many decimals as its error warrants. Only 0 and 1 are written 0% and 100%."""
    if math.isnan(share):
        return NONE
    if not error > 1e-9:
        return f"{round(100 * share)}%"
    places = min(max(-math.floor(math.log10(100 * error)), 0), 5)
    return f"{round(100 * share, places) + 0:.{places}f} ± {100 * error:.{places}f}%"


def share(value: float, tenths_below: float = 0.01) -> str:
    """A share for a sentence. Only 0 and 1 are written 0% and 100%."""
    for places in range(int(0 < value < tenths_below), 7):
        text = f"{100 * value:,.{places}f}"
        if round(100 * value, places) not in (0, 100) or value in (0, 1) or value > 1:
            return f"{text}%"
    return "under 0.000001%" if value < 0.5 else "over 99.999999%"


def with_range(write: Format) -> Callable[[float, float, float], str]:
    """What writes a figure and its range, unless that has no width."""

    def write_all(middle: float, low: float, high: float) -> str:
        if not low < high:
            return write(middle)
        return f"{write(middle)} ({write(low)}{' to ' if low < 0 else '–'}{write(high)})"

    return write_all


def with_error(mean: float, error: float) -> str:
    """A figure and its error, both to the error's first digit."""
    if not error > 0 or mean >= 1e9:
        return f"{mean:.5g}" if 0 < mean < 10 else animals(mean)
    places = min(max(-math.floor(math.log10(error)), 0), 4)
    return f"{mean:,.{places}f} ± {max(error, 0.0001):,.{places}f}"


def measure_in_words(name: str, counted: str = "animals") -> str:
    """An outcome such as `final_size`, or a summary column such as `final_depletion_p05`."""
    stem, _, ending = name.rpartition("_")
    if name not in _MEASURES and ending in _STATISTICS:
        return f"{_STATISTICS[ending]} {measure_in_words(stem, counted)}"
    return _MEASURES.get(name, name.replace("_", " ")).replace("ANIMALS", counted)


def plural(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"


def is_share(parameter: str) -> bool:
    """Whether it is one of a set of shares, as `q.small` is."""
    return "." in parameter


def of_shares(parameters: Iterable[str]) -> str:
    """A caution for the elasticities of these parameters, if one is a share."""
    if not (name := next(filter(is_share, parameters), "")):
        return ""
    return (
        f"A share such as {name} is raised alone, with the others of its set held. "
        "So this is not the effect of more of one and less of the rest."
    )


def step_of(scenario: Scenario) -> str:
    """What passes between two censuses."""
    return "year" if scenario.document.time_step == 1 else "step"


def duration(scenario: Scenario) -> str:
    """How long a replicate runs, as "20 years" or "20 steps of 5 years"."""
    step = scenario.document.time_step
    length = f" of {plural(float(f'{step:.3g}'), 'year')}" * (step != 1)
    return plural(scenario.run.years, step_of(scenario)) + length


def merged(warnings: Iterable[str]) -> list[str]:
    """The warnings, with one for all that differ only in the variant that they name."""
    alike: dict[str, list[str]] = {}
    for text in warnings:
        alike.setdefault(re.sub(r" \(In variant '.*'\.\)$", "", text), []).append(text)
    return [
        f"{text} (In {len(own):,} variants.)" if own[1:] else own[0] for text, own in alike.items()
    ]


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
