"""Parameters and outcomes in words."""

import math

from abm.life_cycle.states import ALL
from offtake.views.wording import measure_in_words
from scenarios.language.scenario import ONLY_VARIANT, Scenario


def parameter(scenario: Scenario, name: str) -> str:
    """Its label and its name, or its name alone."""
    about = scenario.about.get(name)
    return f"{_uncapitalised(about.label)} ({name})" if about and about.label else name


def outcome(column: str, site: str = ALL) -> str:
    """An outcome, or a column of the summary."""
    words = {"lambda": "λ", "log_final_size": "the logarithm of the final size"}.get(column)
    words = words or f"the {measure_in_words(column)}"
    return words if site == ALL else f"{words} at {site}"


def within(variant: str) -> str:
    """The start of a sentence about a variant."""
    return "" if variant == ONLY_VARIANT else f"in '{variant}', "


def sentence(text: str) -> str:
    return text if text[0] == "λ" else text[0].upper() + text[1:]


def measured(value: float, error: float) -> str:
    """A figure and its error, both to the error's second digit."""
    if not error > 0:
        return f"{value:,.6g}"
    places = min(max(1 - math.floor(math.log10(error)), 0), 10)
    return f"{value:,.{places}f} ± {error:,.{places}f}"


def _uncapitalised(label: str) -> str:
    return label[0].lower() + label[1:] if label.split()[0][1:].islower() else label
