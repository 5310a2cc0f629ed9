"""How fast each site would grow on its own."""

import numpy as np

from abm.formulas.parameters import Scope
from abm.life_cycle.calibration import stable_structure
from abm.life_cycle.projection import projected
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent


def site_growth_rates(cycle: LifeCycle, scope: Scope) -> dict[str, float]:
    """Each site's λ with no dispersal."""
    numbers = before = stable_structure(cycle, scope)
    for step in cycle.steps:
        if isinstance(step, Independent) and step.type != "disperse":
            numbers = projected(step.table, step.probabilities(scope)[0], numbers)
    rates = numbers[0].sum(axis=1) / np.maximum(before[0].sum(axis=1), 1e-300)
    return dict(zip(cycle.states.sites, rates.tolist(), strict=True))
