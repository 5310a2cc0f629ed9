"""The exact law of each census, from the start, where animals are independent."""

from dataclasses import dataclass

import numpy as np

from scenarios import independence
from scenarios.audit.evidence import Law, law_of, marks
from scenarios.variant import Variant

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
    """What a variant with no `independence.ties` should show."""
    states, process = variant.cycle.states, independence.branching(variant)
    counted = np.flatnonzero(variant.cycle.at_census)
    places = [*states.sites * (len(states.sites) > 1), "all"]
    by_place = independence.site_groups(variant)[:, -len(places) :]
    groups = np.column_stack([np.eye(len(states))[:, counted], by_place])
    moments = [(m @ groups, ((c @ groups) * groups).sum(axis=0)) for m, c in process.moments(years)]
    mean, variance = np.maximum(moments, 0).swapaxes(0, 1)
    tested = np.unique(np.geomspace(1, years, CHECKPOINTS).round().astype(int))
    marked = marks(variance[tested])  # by (wave, year, group)
    columns = (groups[:, None, None, :] * marked).reshape(len(states), -1)
    ends = np.broadcast_to(tested[:, None], marked.shape).ravel()
    logs = process.log_generating_function(columns, ends).reshape(marked.shape)
    law = law_of(mean[tested, :, None], variance[tested, :, None], logs[..., None])
    names = [*(states.names[state] for state in counted), *places]
    extinction = process.extinction(by_place, years)
    return Forecast(
        tested, names, groups, len(places), law, extinction, mean[:, -1], variance[:, -1]
    )
