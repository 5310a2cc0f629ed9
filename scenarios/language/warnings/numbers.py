"""Numbers of animals that a run takes otherwise than they may have been meant."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.chance.draws import Draws
from abm.errors import ModelError, Place
from abm.formulas.parameters import Scope, formula
from abm.random.streams import Streams
from scenarios.language.scenario import Scenario
from scenarios.language.schema import Document, VariantTable
from scenarios.language.toml.syntax import line_of
from scenarios.simulation.variant import Variant

_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?![\w.])")
_SLIGHT = 0.01  # rounding that changes a number by a smaller share is passed over
_TRIED = 2000  # draws, to see how often a start is out of range
_SETTINGS = (
    ("risk", "quasi_extinction"),
    ("manager", "constant_catch", "catch"),
    ("manager", "threshold", "abundance"),
)


def _thousands_points(scenario: Scenario) -> Iterator[ModelError]:
    """In much of the world, 12.500 is twelve and a half thousand."""
    if not _THOUSANDS.search(scenario.source):
        return
    lines = scenario.source.split("\n")
    for place, value, key in dict.fromkeys(_counts(scenario)):
        line = line_of(place, scenario.source)
        for text in _THOUSANDS.findall(lines[line - 1].partition("#")[0]) if line else ():
            if value in (text, float(text)):
                yield ModelError(
                    f"{text} is read as {float(text):g} animals for '{key}'. If the point marks "
                    f"thousands, write {text.replace('.', '')}.",
                    place,
                )


def _counts(scenario: Scenario) -> Iterator[tuple[Place, Any, str]]:
    """Each value that is a number of animals, directly or as a parameter, and the key it is for."""
    document = scenario.document
    stated: list[tuple[Place, Any]] = [
        (("sites", name, key), getattr(site, key))
        for name, site in document.sites.items()
        for key in ("initial", "capacity")
    ]
    for i, season in enumerate(document.seasons):
        for j, event in enumerate(season.events):
            for key in ("number", "limit"):
                stated.append((("seasons", i, "events", j, key), getattr(event, key, None)))
    tables: list[tuple[Place, Document | VariantTable]] = [((), document)]
    tables += [(("variants", name), table) for name, table in document.variants.items()]
    for at, table in tables:
        for section, *keys in _SETTINGS:
            value = getattr(table, section)
            for key in keys:
                value = value.get(key) if isinstance(value, dict) else None
            stated.append(((*at, section, *keys), value))
    for place, given in stated:
        for leaf, value in _leaves(given, place):
            yield leaf, value, str(place[-1])
            for at, table in tables:
                if isinstance(number := table.parameters.get(value), float | str):
                    yield (*at, "parameters", value), number, str(place[-1])


def _leaves(given: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    if isinstance(given, dict):
        for key, value in given.items():
            yield from _leaves(value, (*place, key))
    elif given is not None:
        yield place, given


def _rounded_starts(variant: Variant) -> Iterator[ModelError]:
    if not variant.start.whole:
        return
    scope = Scope(variant.parameters.formulas, {"year": np.float64(variant.cycle.first_year)})
    sites = variant.cycle.species.sites
    for i, (name, site) in enumerate(sites.items()):
        for place, given in _leaves(site.initial, ("sites", name, "initial")):
            rate = formula(given, variant.cycle.rates.known)
            if not variant.parameters.reach(rate.names) <= {*scope.formulas, *scope.given}:
                continue  # it differs by age
            number = np.broadcast_to(scope.value(rate), (1, len(sites)))[0, i]
            whole = np.floor(number + 0.5)
            if abs(whole - number) > _SLIGHT * number > 0:
                cause = f"an 'initial' of {number:g} is rounded to {whole:g} in every replicate."
                yield ModelError(f"{cause} Give a whole number.", place)


def _held_starts(variant: Variant) -> Iterator[ModelError]:
    """Draws can give a site a negative number, or deplete it to more than it had."""
    first, parameters = variant.past or variant, variant.parameters
    uncertain = first.start_rests_on.intersection(variant.variation.uncertainty.parts)
    if not (uncertain and variant.chance.uncertainty):
        return
    drawn = Draws(variant.variation, Streams(0, range(_TRIED)), True, False).drawn
    scope = Scope(parameters.formulas, {"year": np.float64(first.cycle.first_year), **drawn})
    sites = variant.cycle.species.sites
    for i, (name, site) in enumerate(sites.items()):
        for key, most in (("initial", np.inf), ("capacity", np.inf), ("depleted_to", 1)):
            for place, given in _leaves(getattr(site, key), ("sites", name, key)):
                rate = formula(given, variant.cycle.rates.known)
                if not parameters.reach(rate.names) <= {*scope.formulas, *scope.given}:
                    continue  # it differs by age
                values = np.broadcast_to(scope.value(rate), (_TRIED, len(sites)))[:, i]
                change = np.clip(values, 0, most) - values
                if (share := np.mean(np.abs(change) > 0)) >= 0.002:
                    beyond = "below 0" if most > 1 else "outside 0 to 1"
                    often = f"{share:.0%}" if share >= 0.01 else f"{share:.1%}"
                    shift = float(f"{change.mean():.2g}")
                    yield ModelError(
                        f"this is drawn {beyond} in about {often} of the replicates, and held "
                        f"there. That moves its mean by {shift:+g}. Choose a distribution that "
                        "stays in range.",
                        place,
                    )


def _rounded_catch(variant: Variant) -> Iterator[ModelError]:
    manager = variant.manager
    if manager and manager.constant_catch and manager.rule == "constant_catch":
        catch = manager.constant_catch.catch
        whole = np.floor(catch + 0.5)
        rounded = manager.round_limit and variant.chance.demographic
        if rounded and abs(whole - catch) > _SLIGHT * catch:
            yield ModelError(
                f"a catch of {catch:g} is rounded to {whole:g} every year. To take {catch:g} on "
                "average, add round_limit = false to [manager].",
                ("manager", "constant_catch", "catch"),
            )


def _assumed_ages(scenario: Scenario) -> Iterator[ModelError]:
    for step, stage, age in scenario.cycle.assumed_ages():
        cause = f"these join '{stage}' aged {age}, the youngest that it can have. Give their 'age'."
        yield ModelError(cause, step.place)


CHECKS = (_thousands_points, _assumed_ages)
BY_VARIANT = (_rounded_starts, _held_starts, _rounded_catch)
