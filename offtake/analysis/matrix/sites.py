"""How fast each site would grow on its own."""

import numpy as np

from abm.formulas.parameters import Scope
from abm.life_cycle.calibration import stable_structure
from abm.life_cycle.projection import projected
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent


def site_growth_rates(cycle: LifeCycle, scope: Scope) -> dict[str, float]:
    """Each site's λ with no dispersal."""
    steps = [
        (step.table, step.probabilities(scope)[0])
        for step in cycle.steps
        if isinstance(step, Independent) and step.type != "disperse"
    ]

    def a_year_on(numbers: np.ndarray) -> np.ndarray:
        for table, probabilities in steps:
            numbers = projected(table, probabilities, numbers)
        return numbers

    before = stable_structure(cycle, scope)
    # Where every line of descent ends, as with no births and a last age, no structure is stable.
    lasting = np.ones(before.shape, bool)
    while ((still := a_year_on(lasting * 1.0) > 0) != lasting).any():
        lasting = still
    rates = a_year_on(before)[0].sum(axis=1) / np.maximum(before[0].sum(axis=1), 1e-300)
    return dict(zip(cycle.states.sites, (rates * lasting[0].any(axis=1)).tolist(), strict=True))
