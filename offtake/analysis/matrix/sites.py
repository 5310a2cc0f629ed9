"""How fast each site would grow on its own."""

import numpy as np

from abm import perron
from abm.formulas.parameters import Scope
from abm.life_cycle.calibration import at_home
from abm.life_cycle.projection import step_matrix
from abm.life_cycle.species import LifeCycle


def site_growth_rates(cycle: LifeCycle, scope: Scope) -> dict[str, float]:
    """Each site's λ with no dispersal."""
    states, every = cycle.states, np.arange(len(cycle.states))
    year = perron.sparse(np.ones(len(states)), every, every, len(states))
    for step in at_home(cycle):
        year = step_matrix(step.table, step.probabilities(scope)[0]) @ year
    rates = perron.growth_rates(year, len(states.kinds))
    return dict(zip(states.sites, rates.tolist(), strict=True))
