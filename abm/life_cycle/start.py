"""The animals that a run starts with, and what formulas know of a census."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.errors import ModelError, Place
from abm.formulas.expressions import Expression
from abm.formulas.parameters import Parameters, Scope, formula
from abm.life_cycle.calibration import calibrate, stable_structure
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import out_of_range
from abm.life_cycle.rates import OTHER
from abm.life_cycle.species import MAX_STRIPS, LifeCycle
from abm.life_cycle.states import States
from abm.random.rounding import apportion

STRIPS_PER_SITE = 5


@dataclass(frozen=True)
class Start:
    """Year 0, which is the same in every replicate."""

    counts: np.ndarray  # by state, whole numbers
    capacity: np.ndarray  # by site, in year 0; NaN where none is given
    historic_catch: np.ndarray  # by site, taken in year −1
    spread: np.ndarray  # (sites, strips): where each site's animals are found
    weights: np.ndarray  # (sites, weight classes): what founders and released animals draw from
    sexes: np.ndarray  # (sites, sexes): the shares at birth


def census_values(
    states: States, counts: np.ndarray, year: int, names: Collection[str]
) -> dict[str, Any]:
    """The census variables, from counts by replicate and state. `names` are those in use."""
    by_kind = counts.reshape(len(counts), len(states.sites), -1)
    abundance = by_kind.sum(axis=2)
    values = {"year": np.float64(year), "abundance": abundance}
    for name in names:
        part = name.removeprefix("abundance.")
        if name == "total_abundance":
            values[name] = abundance.sum(axis=1, keepdims=True)
        elif part != name and part in states.sites:
            values[name] = abundance[:, [states.sites.index(part)]]
        elif part != name:
            values[name] = by_kind[:, :, [kind.stage == part for kind in states.kinds]].sum(axis=2)
    return values


def is_census(name: str) -> bool:
    """Whether a name in a formula changes from one census to the next."""
    return name.partition(".")[0] in ("year", "abundance", "total_abundance")


def starting_point(cycle: LifeCycle, parameters: Parameters, shaped_by: Parameters) -> Start:
    """The start under some parameters, in the stable structure that `shaped_by` gives."""
    states, sites = cycle.states, cycle.species.sites
    scope = Scope(parameters.formulas, {"year": np.float64(0)})

    def number(given: Any, site: int, place: Place, most: float = MAX_COUNT) -> float:
        rate = given if isinstance(given, Expression) else formula(given, cycle.rates.known, place)
        for name in sorted(parameters.reach(rate.names) - {*parameters.formulas, *scope}):
            raise ModelError(f"'{name}' is not known before the run starts.", place)
        value = np.broadcast_to(scope.value(rate), (1, len(sites)))[0, site]
        if not 0 <= value <= most:
            raise out_of_range(rate, value, most, place)
        return float(value)

    capacity, left = np.full(len(sites), np.nan), np.ones(len(sites))
    for i, (name, site) in enumerate(sites.items()):
        left[i] = number(site.depleted_to, i, ("sites", name, "depleted_to"), 1)
        if site.capacity is not None:
            capacity[i] = number(site.capacity, i, ("sites", name, "capacity"))
            if capacity[i] == 0:
                raise ModelError("this must be more than 0.", ("sites", name, "capacity"))
    _check_capacity(cycle, parameters, capacity)

    def shares(given: dict[str, Expression], options: tuple[str, ...], key: str) -> np.ndarray:
        rows = [[number(given.get(o, 0), i, (key,), 1) for o in options] for i in range(len(sites))]
        table = np.array(rows) if options else np.ones((len(sites), 1))
        if np.abs(table.sum(axis=1) - 1).max() > 0.00101:
            raise ModelError("these shares must sum to 1.", (key,))
        return table / table.sum(axis=1, keepdims=True)

    weights = shares(cycle.rates.birth_weights, states.weight_classes, "birth_weights")
    sexes = shares(cycle.rates.birth_sexes, states.sexes, "sexes")

    amounts = np.zeros((len(sites), len(states.kinds)))
    totals = {}
    groups: list[Sequence[Sequence[int]]] = []  # by site, the kinds that share a stated number
    for i, (name, site) in enumerate(sites.items()):
        place, counting = ("sites", name, "initial"), ("sites", name, "initial_counts")
        if not isinstance(site.initial, dict):
            counted = cycle.rates.stages(site.initial_counts, counting)
            kinds = [j for j, kind in enumerate(states.kinds) if kind.stage in counted]
            totals[i] = number(site.initial, i, place), kinds
            amounts[i] = totals[i][0] / len(states.kinds)
            groups.append([kinds])
            continue
        if site.initial_counts is not None:
            raise ModelError("this goes with a total, but 'initial' is by stage.", counting)
        cycle.rates.stages([key for key in site.initial if key != OTHER], place)
        numbers = cycle.rates.numbers(site.initial, states.stages, place)
        amounts[i] = [number(rate, i, place) for rate in numbers.by_kind]
        groups.append(numbers.groups)

    # Rates may depend on the numbers that the structure gives, so repeat until it settles.
    names = cycle.species.variables
    for _ in range(50 if totals else 0):
        values = census_values(states, amounts.reshape(1, -1), 0, names)
        structure = stable_structure(cycle, calibrate(cycle, Scope(shaped_by.formulas, values)))[0]
        structure *= cycle.at_census.reshape(structure.shape)
        before = amounts.copy()
        for i, (total, counted_kinds) in totals.items():
            share = structure[i, counted_kinds].sum()
            if share < 1e-9:
                cause = "the stable structure has none of these. Give 'initial' by stage instead."
                raise ModelError(cause, ("sites", states.sites[i], "initial"))
            amounts[i] = total * structure[i] / share
        if np.allclose(amounts, before, rtol=1e-9):
            break
    counts, undepleted = (
        np.array([apportion(*own) for own in zip(animals, groups, strict=True)])
        for animals in (amounts * left[:, None], amounts)
    )
    catch = undepleted.sum(axis=1) - counts.sum(axis=1)
    return Start(counts.ravel(), capacity, catch, _spread(cycle), weights, sexes)


def _check_capacity(cycle: LifeCycle, parameters: Parameters, capacity: np.ndarray) -> None:
    used = frozenset().union(*(cycle.names_in(step, parameters) for step in cycle.steps))
    for site in np.flatnonzero(np.isnan(capacity)) if used & {"density", "capacity"} else ():
        cause = "a ceiling or a rate needs the site's 'capacity'. Give this site one."
        raise ModelError(cause, ("sites", cycle.states.sites[site]))


def _spread(cycle: LifeCycle) -> np.ndarray:
    """A site that names no strips gets five of its own, beyond those of the sites before it."""
    spread = np.zeros((len(cycle.states.sites), MAX_STRIPS + 1000))
    last = 0
    for row, (name, site) in zip(spread, cycle.species.sites.items(), strict=True):
        strips = site.strips or list(range(last + 1, last + 1 + STRIPS_PER_SITE))
        weights = [1.0] * len(strips) if site.strip_weights is None else site.strip_weights
        if len(weights) != len(strips) or sum(weights) <= 0:
            cause = f"give one weight for each of the {len(strips)} strips, not all 0."
            raise ModelError(cause, ("sites", name, "strip_weights"))
        np.add.at(row, np.array(strips) - 1, np.array(weights) / sum(weights))
        last = max(last, *strips)
    return spread[:, :last].copy()
