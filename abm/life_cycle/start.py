"""The animals that a run starts with, which may follow a replicate's drawn values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.errors import ModelError, Place, located
from abm.formulas.expressions import Expression
from abm.formulas.parameters import AGE, Parameters, Scope, formula
from abm.life_cycle.calibration import calibrate, stable_structure
from abm.life_cycle.census import Census
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import out_of_range
from abm.life_cycle.rates import OTHER, Shares, names_ages, require
from abm.life_cycle.species import MAX_STRIPS, LifeCycle
from abm.life_cycle.states import ALL
from abm.random.rounding import apportion, at_random

STRIPS_PER_SITE = 5


@dataclass(frozen=True)
class Start:
    """The first census. If it follows drawn values, the first four are by replicate too."""

    counts: np.ndarray  # by state
    capacity: np.ndarray  # by site, in the first year; NaN where none is given
    historic_catch: np.ndarray  # by (year before the first, site), oldest first
    earlier: np.ndarray  # the counts at the censuses of those years, by (year, state)
    spread: np.ndarray  # (sites, strips): where each site's animals are found
    weights: np.ndarray  # (sites, weight classes): what founders and released animals draw from
    sexes: np.ndarray  # (sites, sexes): the shares at birth
    census: Census
    whole: bool = True  # if not, the counts are expectations, which each replicate rounds


def start_rests_on(cycle: LifeCycle, parameters: Parameters) -> frozenset[str]:
    """The names that the sites' starting numbers, capacities and depletions read."""
    rates, names = cycle.rates, {"capacity"}
    for site in cycle.species.sites.values():
        names |= formula(site.depleted_to, rates.known).names
        if isinstance(site.initial, dict):
            given = rates.numbers(site.initial, cycle.states.stages, ("sites",)).by_kind
        else:
            given = (formula(site.initial, rates.known),)
        names = names.union(*(rate.names for rate in given))
    return parameters.reach(names)


class Known:
    """The values that are known before the run starts, by row of any drawn ones."""

    def __init__(self, cycle: LifeCycle, parameters: Parameters, drawn: Mapping[str, Any]) -> None:
        self.cycle, self.parameters, self.drawn = cycle, parameters, drawn
        self.shape = max(map(len, drawn.values()), default=1), len(cycle.states.sites)
        self._scope = Scope(parameters.formulas, {"year": np.float64(cycle.first_year), **drawn})

    def number(self, given: Any, site: Any, place: Place, most: float = MAX_COUNT) -> np.ndarray:
        """A formula's value by row, at a site or a slice of them. A draw is held to the range."""
        parameters, scope, known = self.parameters, self._scope, self.cycle.rates.known
        rate = given if isinstance(given, Expression) else formula(given, known, place)
        for name in sorted(parameters.reach(rate.names)):
            if name == AGE and self.cycle.rates.ages:
                continue
            if name not in parameters.formulas and name not in scope:
                raise ModelError(f"'{name}' is not known before the run starts.", place)
        with located(place):
            values = np.broadcast_to(scope.value(rate), self.shape)[:, site]
        held = np.clip(values, 0, most)
        for value in values[np.isnan(values) if self.drawn else held != values]:
            raise out_of_range(rate, value, most, place)
        return held

    def capacity(self) -> np.ndarray:
        """By (row, site); NaN where none is given."""
        capacity = np.full(self.shape, np.nan)
        for i, (name, site) in enumerate(self.cycle.species.sites.items()):
            if site.capacity is not None:
                capacity[:, i] = self.number(site.capacity, i, ("sites", name, "capacity"))
                if not (self.drawn or capacity[0, i]):
                    raise ModelError("this must be more than 0.", ("sites", name, "capacity"))
        return capacity

    def depletion(self) -> np.ndarray:
        """By (row, site), the share that the historic catch leaves."""
        sites = enumerate(self.cycle.species.sites.items())
        left = [
            self.number(s.depleted_to, i, ("sites", n, "depleted_to"), 1) for i, (n, s) in sites
        ]
        return np.stack(left, axis=1)

    def shares(self, given: Shares, options: tuple[str, ...], key: str) -> np.ndarray:
        """By (site, option)."""
        own = [self.number(given.get(o, 0), slice(None), (key,), 1)[0] for o in options]
        table = np.stack(own, axis=1) if options else np.ones((self.shape[1], 1))
        if np.abs(table.sum(axis=1) - 1).max() > 0.00101:
            raise ModelError("these shares must sum to 1.", (key,))
        return table / table.sum(axis=1, keepdims=True)

    def census(self) -> Census:
        cycle, components = self.cycle, {}
        for name, rates in cycle.components.items():
            place = ("components", name)
            found = {rate: self.number(rate, slice(None), place)[0] for rate in set(rates)}
            components[name] = np.stack([found[rate] for rate in rates], axis=1)
        return Census(cycle.states, cycle.first_year, components, cycle.species.counted)


def starting_point(
    cycle: LifeCycle,
    parameters: Parameters,
    shaped_by: Parameters,
    drawn: Mapping[str, np.ndarray] | None = None,
) -> Start:
    """The start under some parameters, in the stable structure that `shaped_by` gives.

    `drawn` replaces some of them by values as (replicates, 1). With `depleted_over`, this is the
    population before its historic catch.
    """
    states, rates, stated = cycle.states, cycle.rates, Known(cycle, parameters, {})
    known = Known(cycle, parameters, drawn) if drawn else stated
    left, capacity = known.depletion(), known.capacity()
    _check_capacity(cycle, parameters, capacity[0])
    weights = stated.shares(rates.birth_weights, states.weight_classes, "birth_weights")
    sexes = stated.shares(rates.birth_sexes, states.sexes, "sexes")
    census = stated.census()
    before, groups = _founders(known, census, shaped_by)
    gradual = cycle.species.depleted_over is not None
    after, whole = before if gradual else before * left[:, :, None], not (drawn or gradual)
    if whole:
        rounded = _by_running_total if rates.ages else apportion
        after, before = (
            np.array([[rounded(*own) for own in zip(animals[0], groups, strict=True)]])
            for animals in (after, before)
        )
    catch = (before.sum(axis=2) - after.sum(axis=2))[:, None]
    by_row = after.reshape(len(after), -1), capacity, catch, before.reshape(len(before), 1, -1)
    counts, capacity, catch, earlier = by_row if drawn else (part[0] for part in by_row)
    return Start(counts, capacity, catch, earlier, _spread(cycle), weights, sexes, census, whole)


def _by_running_total(amounts: np.ndarray, groups: Sequence[Sequence[int]]) -> np.ndarray:
    """With many ages and few animals, the largest remainders would all be those of the young."""
    return at_random(amounts, np.array(0.5), groups)


def _founders(
    known: Known, census: Census, shaped_by: Parameters
) -> tuple[np.ndarray, list[Sequence[Sequence[int]]]]:
    """The animals by (row, site, kind); and by site, the kinds that share a stated number."""
    cycle, states = known.cycle, known.cycle.states
    amounts = np.zeros((*known.shape, len(states.kinds)))
    totals: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    groups: list[Sequence[Sequence[int]]] = []
    spans: list[tuple[int, list[int], np.ndarray]] = []  # numbers that cover several ages
    for i, (name, site) in enumerate(cycle.species.sites.items()):
        place, counting = ("sites", name, "initial"), ("sites", name, "initial_counts")
        if not isinstance(site.initial, dict):
            weights = counted_by(cycle, census, site.initial_counts, counting)[i]
            totals[i] = known.number(site.initial, i, place)[:, None], weights
            amounts[:, i] = totals[i][0] / len(states.kinds)
            groups.append([np.flatnonzero(weights).tolist()])
            continue
        if site.initial_counts is not None:
            raise ModelError("this goes with a total, but 'initial' is by stage.", counting)
        keys = [key for key in site.initial if key != OTHER]
        if not (cycle.rates.ages and any(map(names_ages, keys))):
            cycle.rates.stages(keys, place)
        elif len(states.stages) > 1:
            raise ModelError("put the ages under their stages, as in adult = { 5 = 20 }.", place)
        numbers = cycle.rates.numbers(site.initial, states.stages, place)
        found = {rate: known.number(rate, i, place) for rate in dict.fromkeys(numbers.by_kind)}
        amounts[:, i] = np.stack([found[rate] for rate in numbers.by_kind], axis=1)
        groups.append(numbers.groups)
        spans += [(i, own, amounts[:, i, [kind]]) for kind, own in numbers.spans.items() if own[1:]]

    # Rates may depend on the numbers that the structure gives, so repeat until it settles.
    drawn = known.drawn if shaped_by is known.parameters else {}
    moving = np.ones((len(amounts), 1), dtype=bool)  # by row, so that none depends on the others
    for _ in range(50 if totals or spans else 0):
        values = census.values(amounts.reshape(len(amounts), -1), 0, cycle.species.variables)
        scope = calibrate(cycle, Scope(shaped_by.formulas, {**values, **drawn}))
        structure = stable_structure(cycle, scope) * cycle.at_census.reshape(amounts.shape[1:])
        before = amounts.copy()
        for i, (total, weights) in totals.items():
            share = (structure[:, i] * weights).sum(axis=1, keepdims=True)
            if share.min() < 1e-9 and not known.drawn:
                cause = "the stable structure has none of these. Give 'initial' by stage instead."
                raise ModelError(cause, ("sites", states.sites[i], "initial"))
            shared = total * structure[:, i] / np.where(share < 1e-9, np.inf, share)
            amounts[:, i] = np.where(moving, shared, amounts[:, i])
        for i, own, total in spans:
            share = structure[:, i, own].sum(axis=1, keepdims=True)
            # Without young to renew it, the stable structure is only the oldest age.
            renewed = structure[:, i, cycle.may_breed].sum(axis=1, keepdims=True) > 1e-9
            shared = total * structure[:, i, own] / np.maximum(share, 1e-300)
            spread = moving & renewed & (share > 1e-12)
            amounts[:, i, own] = np.where(spread, shared, amounts[:, i, own])
        moving &= ~np.isclose(amounts, before, rtol=1e-9).reshape(len(moving), -1).all(
            1, keepdims=True
        )
        if not moving.any():
            break
    return amounts, groups


def counted_by(cycle: LifeCycle, census: Census, named: Any, place: Place) -> np.ndarray:
    """By (site, kind), what an animal adds to a total of some stages or of a component."""
    states = cycle.states
    if named is None or (isinstance(named, str) and named in (ALL, *census.components)):
        return census.weights(named).reshape(len(states.sites), -1)
    if isinstance(named, str):
        require(named, [*states.stages, *census.components], "stage", place)
    stages = cycle.rates.stages(named, place)
    return np.tile([float(kind.stage in stages) for kind in states.kinds], (len(states.sites), 1))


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
