"""The exact law of each census, from the start, where animals are independent."""

from dataclasses import dataclass

import numpy as np

from abm.life_cycle.states import ALL
from abm.oracle.year import transitions
from offtake.analysis.validation.evidence import LEAST, Law, law_of, marks
from scenarios.simulation import theory
from scenarios.simulation.variant import Variant

CHECKPOINTS = 5  # years tested. More would cost power, since they are much alike.
_MOST_WORK = 2e8  # terms of the generating function: some seconds


@dataclass(frozen=True)
class Forecast:
    """Groups are the states at the census, then the sites if there are several, then all.

    A large life cycle does without the first of these, or the first two.
    """

    years: np.ndarray  # those tested
    names: list[str]
    groups: np.ndarray  # (states, groups)
    places: int  # how many of the last groups are sites or the total
    law: Law  # by (year tested, group, 1)
    extinction: np.ndarray  # by (year, place)
    mean: np.ndarray  # of the total, by year
    variance: np.ndarray


def forecast(variant: Variant, years: int) -> Forecast | None:
    """What a variant should show, if its law is exact and not too much work."""
    states, counted = variant.cycle.states, np.flatnonzero(variant.cycle.at_census)
    places = [*states.sites * (len(states.sites) > 1), ALL]
    each = theory.branching_work(variant, 1, years) + 10 * transitions(variant.cycle) * years
    if not theory.exactness(variant).law or each > _MOST_WORK:
        return None
    if each * (len(counted) + len(places)) > _MOST_WORK:
        counted = counted[:0]
    if each * len(places) > _MOST_WORK:
        places = [ALL]
    process, by_place = (
        theory.branching(variant),
        theory.site_groups(variant, ALL)[:, -len(places) :],
    )
    groups = np.column_stack([np.arange(len(states))[:, None] == counted, by_place])
    mean, variance = process.moments_of(groups, years)
    tested = np.unique(np.geomspace(1, years, CHECKPOINTS).round().astype(int))
    ends, logs = tested.repeat(groups.shape[1]), []
    for marked in marks(variance[tested]):
        columns = (groups[:, None, :] * marked).reshape(len(states), -1)
        logs.append(process.log_generating_function(columns, ends, LEAST).reshape(*marked.shape, 1))
    law = law_of(mean[tested, :, None], variance[tested, :, None], logs)
    names = [*(states.names[state] for state in counted), *places]
    extinction = process.extinction(by_place, years)
    return Forecast(
        tested, names, groups, len(places), law, extinction, mean[:, -1], variance[:, -1]
    )
