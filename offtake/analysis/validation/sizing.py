"""How much to run when the caller does not say: all that an engine can do in a few seconds."""

from contextlib import suppress

import numpy as np

from abm.life_cycle.steps import Independent
from offtake.analysis.validation.events import aftermath
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.simulation.loop import deterministic_run
from scenarios.simulation.variant import Variant

MOST_YEARS = 25
MOST_REPLICATES, FEWEST_REPLICATES = 1000, 2
# Budgets for a whole validation: animals × events × years × replicates, and the tests' terms.
ANIMAL_EVENTS = {"arrays": 5e8, "mesa": 1e7, "counts": np.inf}
TERMS = 6e6
BATCHES = 8  # at least, so that workers can share them


def default_size(study: Scenario, years: int | None, replicates: int | None) -> tuple[int, int]:
    """The years and replicates: those given, and otherwise as many as the budget allows."""
    if years is None or replicates is None:
        longest = years or min(study.run.years, MOST_YEARS)
        cost = np.cumsum(
            np.sum([_cost(study, v, longest) for v in study.variants.values()], axis=0)
        )
        affordable = int(np.searchsorted(cost * (replicates or FEWEST_REPLICATES), 1))
        years = years or max(affordable, 1)
        most = 1 / max(cost[years - 1], 1e-9)
        replicates = replicates or int(
            float(f"{np.clip(most, FEWEST_REPLICATES, MOST_REPLICATES):.2g}")
        )
    return years, replicates


def batches(study: Scenario, variant: Variant) -> list[range]:
    """A variant's replicates, in batches that are brief and small. Workers do not change them."""
    run = study.run
    most = 1 / (BATCHES * max(_cost(study, variant, run.years).sum(), 1e-9))
    size = int(np.clip(most, 1, MOST_REPLICATES))
    return [range(i, min(i + size, run.replicates)) for i in range(0, run.replicates, size)]


def _cost(study: Scenario, variant: Variant, years: int) -> np.ndarray:
    """The share of the budget that each year of one replicate takes."""
    steps, budget = variant.cycle.steps, ANIMAL_EVENTS[study.run.engine]
    animals = np.full(years, variant.start.counts.sum())
    with suppress(InputError):  # it has pairs, or a fault that the run itself will report
        animals = deterministic_run(variant, years).history.abundance[1:, 0].sum(axis=1)
    terms = sum(aftermath(step).terms for step in steps if isinstance(step, Independent))
    return np.maximum(animals * len(steps) / budget + terms / TERMS, animals > 1e10)
