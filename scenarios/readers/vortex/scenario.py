"""A project's scenarios as the tables of one scenario. The first is its base."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from abm.life_cycle.compiler import compile_life_cycle
from abm.life_cycle.species import Species, parameters_of
from abm.life_cycle.start import starting_point
from scenarios.readers.vortex import biology, management
from scenarios.readers.vortex.biology import AMONG_SITES, Event, Year
from scenarios.readers.vortex.project.model import Model
from scenarios.readers.vortex.project.values import AFTER_AGEING, COUNTS, SEXES
from scenarios.readers.vortex.sheet import ANIMAL, BREEDING, DISPERSERS, Sheet, nested

LINKED = "ev_correlation"


@dataclass(frozen=True)
class Tables:
    sheet: Sheet
    top: dict[str, Any]
    sites: dict[str, Any]
    components: dict[str, Any]
    events: list[Event]
    changeable: list[dict[str, dict[str, Any]]]  # each scenario's parameters, environment and risk


def tables_of(models: Sequence[Model]) -> Tables:
    if any(p.founders is not None for model in models for p in model.populations):
        models = [_with_founders(model) for model in models]
    sheet = Sheet(models)
    sheet.section = "Random numbers, drawn for each year and population"
    for law, mean, keys in (("uniform", 0.5, {"low": 0, "high": 1}), ("normal", 0, {"sd": "1"})):
        entry = {"distribution": law, **keys} | ({"site_correlation": 0} if sheet.sites[1:] else {})
        for n in range(max(model.draws.get(law, 0) for model in models)):
            sheet.name(f"{law}_{n + 1}", "", lambda *_, x=mean: (x,), vary=lambda _, e=entry: e)  # type: ignore[misc]
    year = biology.live(sheet)
    dispersers = management.move_and_count(year)
    capacity, initial = management.capacity(year), _initial(sheet)
    shared = _correlations(year)
    stages = [ANIMAL, BREEDING] if any("fates" in e.table for e in year.events) else [ANIMAL]
    return Tables(
        sheet,
        {
            "stages": stages,
            "sexes": {"female": "1 - percent_male / 100", "male": "percent_male / 100"},
            "max_age": max(model.oldest for model in models),
        },
        {site: {"initial": initial[site], "capacity": capacity[site]} for site in sheet.sites},
        _components(year) | ({DISPERSERS: dispersers} if dispersers else {}),
        year.events,
        [_changeable(year, i, shared) for i in range(len(models))],
    )


def _initial(sheet: Sheet) -> dict[str, Any]:
    sheet.section = "Initial population size"
    if all(population.founders is None for population in sheet.populations):
        size = sheet.name("initial_size", "Initial size", lambda _, p, s: p.initial, absent=0)
        return {site: size(site) for site in sheet.sites}
    tables: dict[str, Any] = {site: {sex: {} for sex in SEXES} for site in sheet.sites}
    for age in sorted({age for p in sheet.populations for _, age in p.founders or ()}):
        founders = sheet.name(
            f"founders_{age}",
            f"Founders of age {age}",
            lambda _, p, sex, age=age: p.founders.get((sex, age), 0),  # type: ignore[misc]
            sexes=SEXES,
            absent=0,
            inline=True,
        )
        for site, sex in ((site, sex) for site in sheet.sites for sex in SEXES):
            if founders(site, sex) != "0":
                tables[site][sex][str(age)] = founders(site, sex)
    return {
        site: {ANIMAL: {sex: ages or "0" for sex, ages in own.items()}}
        for site, own in tables.items()
    }


def _with_founders(model: Model) -> Model:
    """The scenario with its stable age distribution written out, to stand beside stated ones."""
    if model.populations[0].founders is not None:
        return model
    own = tables_of([model])
    species = Species.model_validate(
        own.top
        | {"parameters": own.changeable[0]["parameters"], "components": own.components}
        | {
            "sites": own.sites,
            "seasons": [{"name": "year", "events": [e.table for e in own.events]}],
        }
    )
    parameters = parameters_of(species, {})
    cycle = compile_life_cycle(species, parameters, every_age=True)
    counts = starting_point(cycle, parameters, parameters).counts.reshape(len(own.sites), -1)
    kinds = [(kind.sex, kind.age) for kind in cycle.states.kinds]
    populations = [
        replace(population, founders={kind: n for kind, n in zip(kinds, row, strict=True) if n})
        for population, row in zip(model.populations, counts.tolist(), strict=True)
    ]
    return replace(model, populations=populations)


def _components(year: Year) -> dict[str, Any]:
    """Those that the project's functions count."""
    parameters = year.sheet.parameters.values()
    said = str([(own.values, own.variation) for own in parameters]) + str(year.events)
    found = {}
    for name in dict.fromkeys(re.findall(r"abundance\.(\w+)", said)):
        plain = name.removesuffix(AFTER_AGEING)
        if plain not in COUNTS.values():
            continue
        age, weights = "age" if plain == name else "age + 1", {}
        for sex in SEXES:
            first = year.first_age("", sex)
            weights[sex] = {
                f"{sex}s": "1",
                f"adult_{sex}s": f"{age} >= {first}",
                "first_years": f"{age} == 0",
                "subadults": f"0 < {age} < {first}",
            }.get(plain, "0")
        found[name] = nested(weights)
    return found


def _correlations(year: Year) -> list[dict[str, Any]]:
    """Rates of a kind share the year's quantile. Mortality and K each follow that of breeding."""
    sheet, groups = year.sheet, {kind: names for kind, names in year.varied.items() if names}
    sheet.section = "Environmental variation. The SDs are under [environment]"
    if groups and sheet.sites[1:]:
        sheet.name(AMONG_SITES, "EV correlation among populations", lambda m, *_: m.correlations[1])
    found = [{"between": names, "r": 1} for names in groups.values() if names[1:]]
    if len(groups) > 1:
        label = "EV correlation between reproduction and survival"
        sheet.name(LINKED, label, lambda m, *_: m.correlations[0])
    for a, b, r in (
        ("breeding", "mortality", f"-{LINKED}"),
        ("breeding", "capacity", f"-{LINKED}"),
        ("mortality", "capacity", f"{LINKED} ^ 2"),
    ):
        if a in groups and b in groups:
            found.append({"between": [groups[a][0], groups[b][0]], "r": r})
    return found


def _changeable(year: Year, i: int, correlations: list[Any]) -> dict[str, dict[str, Any]]:
    model, parameters = year.sheet.models[i], year.sheet.parameters
    environment: dict[str, Any] = {n: p.variation[i] for n, p in parameters.items() if p.variation}
    everywhere = (
        [name for name in names if environment[name].get("site_correlation")]
        for names in year.catastrophes
    )
    correlations = correlations + [{"between": names, "r": 1} for names in everywhere if names[1:]]
    if environment:
        environment |= {"correlate": "scores", "correlations": correlations}
    return {
        "parameters": {name: own.values[i] for name, own in parameters.items()},
        "environment": environment,
        "risk": {
            "extinct": "one_sex" if model.extinct_below is None else "none_left",
            "extinct_below": model.extinct_below or 0,
        },
    }
