"""The exact law of each census, from the start, where animals are independent."""

from dataclasses import dataclass

import numpy as np

from offtake.analysis.validation.evidence import LEAST, Law, law_of, marks
from scenarios.simulation import theory
from scenarios.simulation.variant import Variant

CHECKPOINTS = 5  # years tested. More would cost power, since they are much alike.


@dataclass(frozen=True)
class Forecast:
    """Groups are the states at the census, then the sites if there are several, then all."""

    years: np.ndarray  # those tested
    names: list[str]
    groups: np.ndarray  # (states, groups)
    places: int  # how many of the last groups are sites or the total
    law: Law  # by (year tested, group, 1)
    extinction: np.ndarray  # by (year, place)
    mean: np.ndarray  # of the total, by year
    variance: np.ndarray


def forecast(variant: Variant, years: int) -> Forecast:
    """What a variant with no `theory.ties` should show."""
    states, process = variant.cycle.states, theory.branching(variant)
    counted = np.flatnonzero(variant.cycle.at_census)
    places = [*states.sites * (len(states.sites) > 1), "all"]
    by_place = theory.site_groups(variant)[:, -len(places) :]
    groups = np.column_stack([np.eye(len(states))[:, counted], by_place])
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
