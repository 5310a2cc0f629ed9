"""The years over which a decline is measured.

The IUCN's Red List criteria (version 3.1, criterion A) take three generations, but no fewer than 10
years and, looking ahead, no more than 100.
"""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from abm.life_cycle.projection import step_parts
from abm.oracle import Undefined
from abm.oracle.eigen import Spectrum
from abm.oracle.lifetime import Generations
from abm.oracle.year import independent_steps, periodic_product
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.simulation.variant import Variant

FEWEST_YEARS, MOST_YEARS = 10, 100


class Window(NamedTuple):
    """The censuses from the first to the one at which a decline is measured."""

    years: int | None
    basis: str  # words to follow the number; or, if there is none, why


def decline_window(scenario: Scenario, variant: Variant) -> Window:
    """As stated in `[risk]`, or by the IUCN's rule.

    Variants that start from one population, and the points of a sweep, share its generation time,
    so that their declines can be compared.
    """
    if variant.risk.decline_years:
        return Window(variant.risk.decline_years, "as stated")
    try:
        return _by_rule(scenario.variant(scenario.document.start_from or variant.base))
    except InputError:
        return Window(None, "the variant has no generation time without the swept values")


def decline_years(scenario: Scenario, variant: Variant) -> int | None:
    """The window's length alone."""
    return decline_window(scenario, variant).years


@lru_cache(maxsize=32)
def _by_rule(variant: Variant) -> Window:
    try:
        generation = _generation_length(variant)
    except Undefined as reason:
        return Window(None, f"there is no generation time, since {reason}")
    step = variant.cycle.species.time_step
    years = min(max(3 * generation * step, FEWEST_YEARS), MOST_YEARS)
    basis = f"three generations of {generation * step:.1f} years"
    if years != 3 * generation * step:
        limit, side = ("shortest", "less") if years == FEWEST_YEARS else ("longest", "more")
        basis = f"the IUCN's {limit} period, since {basis} are {side}"
    return Window(max(round(years / step), 1), basis)


def _generation_length(variant: Variant) -> float:
    """The generation time or, where the matrix model has none, the mean age of mothers."""
    scope, size = variant.scope(), len(variant.cycle.states)
    steps = independent_steps(variant.cycle)
    events = [step_parts(step.table, step.probabilities(scope)[0]) for step in steps]
    generations = Generations(events, size)
    year = Spectrum(periodic_product((parts.whole for parts in events), size))
    try:
        lifetime = generations.net_reproductive_rate()
    except Undefined:
        with suppress(Undefined):  # mothers that never die are still young, in growing numbers
            return generations.age_of_mothers(1 / year.growth_rate)
        raise Undefined("some breeders never die") from None
    if not lifetime:
        raise Undefined("at the starting rates no young are born that go on to breed")
    with suppress(Undefined):
        return generations.generation_time(lifetime, year.growth_rate, year.dominant)
    return generations.age_of_mothers()
