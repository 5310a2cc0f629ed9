"""Management units and small areas, drawn over the strips, and the sharing of limits among them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from management.errors import DataError
from management.settings import Area, ManagerSettings
from management.surveys import Floats

_EXACT = 1e-6  # The CV by which an estimate with no error is weighed.


@dataclass(frozen=True)
class Chart:
    """The lines on the manager's map.

    Each of `areas` is surveyed and gets a limit. They are the units themselves, or the small
    areas under any other allocation. `members` lists each unit's areas by position.
    """

    units: tuple[Area, ...]
    areas: tuple[Area, ...]
    members: tuple[list[int], ...]


def strips_of(area: Area) -> slice:
    """The area's strips, counted from zero."""
    return slice(area.first_strip - 1, area.last_strip)


def draw_chart(settings: ManagerSettings, strips: int) -> Chart:
    """Lay the areas over a coast of so many strips, or say why they do not fit."""
    units = settings.units or (Area(name="all", first_strip=1, last_strip=strips),)
    _check_areas("units", units, strips)
    _check_areas("small_areas", settings.small_areas, strips)
    areas = units if settings.allocation == "unit" else settings.small_areas
    members = tuple([i for i, area in enumerate(areas) if _holds(unit, area)] for unit in units)
    for area in areas:
        if not any(_holds(unit, area) for unit in units):
            raise DataError(f"small_areas: {area.name!r} must lie inside one unit.")
    for unit, inside in zip(units, members, strict=True):
        left_out = _numbers(unit).difference(*(_numbers(areas[i]) for i in inside))
        if left_out:
            raise DataError(
                f"small_areas: strip {min(left_out)} of unit {unit.name!r} is in no small area."
            )
    return Chart(units, areas, members)


def _numbers(area: Area) -> set[int]:
    return set(range(area.first_strip, area.last_strip + 1))


def _holds(unit: Area, area: Area) -> bool:
    return _numbers(area) <= _numbers(unit)


def _check_areas(key: str, areas: tuple[Area, ...], strips: int) -> None:
    for area in areas:
        if area.last_strip > strips:
            raise DataError(
                f"{key}: {area.name!r} ends at strip {area.last_strip}, "
                f"but the coast has strips 1 to {strips}."
            )
    for one, other in combinations(areas, 2):
        if one.name == other.name:
            raise DataError(f"{key}: the name {one.name!r} is used twice.")
        if shared := _numbers(one) & _numbers(other):
            raise DataError(f"{key}: {one.name!r} and {other.name!r} share strip {min(shared)}.")


def cascade(
    settings: ManagerSettings, limit: Floats, years: Floats, estimates: Floats, cvs: Floats
) -> Floats:
    """Split a unit's limit among its small areas in proportion to their mean estimates.

    `limit` is by replicate, and the estimates by replicate, survey and area, NaN where there is
    none. The IWC's mean is geometric, with weights of `age_weight` ^ age / CV², and leaves out
    zeros. The other is arithmetic, and weighs by age alone.
    """
    weights = settings.age_weight ** (years.max(initial=-np.inf) - years)[:, None]
    if geometric := settings.weighting == "iwc":
        used = estimates > 0
        weights = weights / np.maximum(cvs, _EXACT) ** 2
        estimates = np.log(np.where(used, estimates, 1.0))
    else:
        used = ~np.isnan(estimates)
    weights, estimates = np.where(used, weights, 0.0), np.where(used, estimates, 0.0)
    # Added one survey at a time, so that rounding does not depend on the number of replicates.
    weighted, weight = np.zeros((2, len(limit), estimates.shape[2]))
    for survey in range(len(years)):
        weighted += weights[:, survey] * estimates[:, survey]
        weight += weights[:, survey]
    means = _ratio(weighted, weight)
    if geometric:
        means = np.where(weight > 0, np.exp(means), 0.0)
    return limit[:, None] * _ratio(means, means.sum(axis=1, keepdims=True))


def cap(limit: Floats, own_limits: Floats) -> Floats:
    """Scale down the small areas' own limits where they add up to more than their unit's."""
    return own_limits * np.minimum(_ratio(limit, own_limits.sum(axis=1)), 1.0)[:, None]


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.inf)
