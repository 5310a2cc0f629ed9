"""From a scenario's elements to its `Model`."""

import re
from collections.abc import Iterator
from dataclasses import replace

from abm.life_cycle.ages import MAX_AGE
from abm.life_cycle.species import MAX_SITES
from scenarios.readers.vortex.project.elements import Node
from scenarios.readers.vortex.project.functions import number
from scenarios.readers.vortex.project.model import (
    NO_LIMIT,
    Catastrophe,
    Dispersal,
    Model,
    Population,
    Programme,
    Varied,
    unused,
)
from scenarios.readers.vortex.project.values import SEXES, Values, value_of

MAX_CATASTROPHES = 30
_LISTS = {"female": "FemalesAge", "male": "MalesAge"}


def populations_in(values: Values) -> list[Node]:
    scenario = values.scenario
    found = (scenario / "PopulationRates").all("Population")
    count = values.whole(scenario / "Settings" / "nPops", len(found), MAX_SITES, 1)
    if len(found) < count:
        raise scenario.error(f"nPops is {count}, but there are rates for {len(found)}.")
    named = (node.called(f"Population {i}") for i, node in enumerate(found[:count], 1))
    return [replace(node, path=(*scenario.path, node.path[-1])) for node in named]


def read_model(name: str, values: Values) -> Model:
    scenario = values.scenario
    settings, species = scenario / "Settings", scenario / "SpeciesDescription"
    system, by_counts = scenario / "ReproductiveSystem", (settings / "PopBase").is_on
    oldest = values.whole(system / "MaximumAge", None, MAX_AGE, 1)
    first = {s: values.whole(system / f"{s.title()}BreedingAge", None, oldest, 1) for s in SEXES}
    systems = ("Monogamy", "LTMonogamy", "Polygamy", "LTPolygamy", "Hermaphroditic")
    chosen = [tag for tag in systems if (system / tag).is_on]
    if len(chosen) != 1:
        raise system.error(f"exactly one of {', '.join(systems)} must be True.")
    lethals = None
    if (species / "InbrDepr").is_on:
        lethals = (
            values.number(species / "LethalEquiv", None, 1000),
            values.number(species / "PercentLethals", None, 100),
        )
    linked = float((species / "EVconcordance").is_on)
    nodes = populations_in(values)
    populations = [
        _population(replace(values, population=node, order=i), first, oldest, chosen[0])
        for i, node in enumerate(nodes, 1)
    ]
    if len({population.mates for population in populations}) > 1:
        values.uses.append(("mates-by-population", nodes[0] / "GeneticManagement" / "MaxNMates"))
        populations = [replace(own, mates=populations[0].mates) for own in populations]
    by_size = (settings / "ExtDefFunc").is_on
    return Model(
        name=name,
        notes=(scenario / "Notes" / "Scene").text[:1000],
        runs=max(values.whole(settings / "nRuns", 100, 1e7), 1),
        years=values.whole(settings / "nYears", None, 10_000, 1),
        days=values.number(settings / "YrDays", 365, 365_000, 0.001),
        by_counts=by_counts,
        extinct_below=values.number(settings / "ExtDefN") if by_size else None,
        lethals=lethals,
        correlations=(
            values.number(species / "EVldcorrelation", linked, 1, -1),
            values.number(species / "EVcorrelation", 0, 1) if nodes[1:] else 0,
        ),
        lifelong=chosen == ["LTMonogamy"],
        first_age=first,
        last_age={s: values.whole(system / f"{s.title()}LastBreedingAge", oldest) for s in SEXES},
        oldest=oldest,
        males=replace(values, reads="Y").formula(system / "SexRatio", None, 100),
        populations=populations,
        dispersal=_dispersal(values, nodes) if nodes[1:] else None,
        draws=dict(values.draws),
    )


def _population(values: Values, first: dict[str, int], oldest: int, system: str) -> Population:
    node, settings = values.population, values.scenario / "ReproductiveSystem"
    assert node is not None
    rates, room = node / "ReproductiveRates", node / "CarryingCapacity"
    start = (values.scenario / "StableAgeDistribution").text.lower() or "stable"
    initial = values.number(
        node / "InitialPopulationSize" / "InitialN", 0 if start == "specified" else None
    )
    values = replace(values, start=values.start | {"N": number(initial)})
    capacity = replace(values, reads="Y RAND NRAND").formula(room / "K")
    at_start = replace(values, uses=[]).number(room / "K")
    values = replace(values, start=values.start | {"K": number(at_start)})
    yearly, normal, litter, trend = values.yearly(), None, [], None
    if (settings / "UseNormal").is_on:
        mean, sd = (values.number(rates / tag, None, 2500) for tag in ("BroodMean", "BroodSD"))
        normal = Varied(number(mean), number(sd))
    else:
        litter = _shares(values, rates, "BroodSize", "size", 1, settings / "maxBroodSize")
    if (room / "Ktrend").is_on:
        years, change = values.number(room / "Kyears"), values.number(room / "Kchange", low=-100)
        trend = number(years), number(change)
    mates = values.whole(node / "GeneticManagement" / "MaxNMates", 0) or NO_LIMIT
    return Population(
        label=(node / "Label").text,
        breeding=Varied(
            values.of_animals("female").formula(rates / "PercentBreed", None, 100),
            yearly.formula(rates / "EVBreed", 0),
        ),
        broods=_shares(values, rates, "Brood", "n", 0, settings / "maxBroods")[1:],
        litter=litter,
        normal=normal,
        mortality={
            s: list(_mortality(values, node / "MortalityRates", s, first[s])) for s in SEXES
        },
        catastrophes=_catastrophes(values, node / "Catastrophes"),
        pool=values.of_animals("male").formula(node / "Monopolization" / "PercentMales", 100, 100),
        mates=1 if "Monogamy" in system else mates,
        initial=initial,
        founders=_founders(values, node / "InitialPopulationSize", start, initial, oldest),
        capacity=Varied(capacity, replace(values, reads="Y").formula(room / "EVK", 0)),
        trend=trend,
        harvest=_programme(values, node / "Harvest", "Harvest", "HarvCriteria", first),
        supplement=_programme(values, node / "Supplementation", "Supplement", "Criteria", first),
    )


def _entries(parent: Node, tag: str, key: str, numbers: range) -> list[Node]:
    found = parent.numbered(tag, key)
    return [found.get((n,)) or parent.absent(f"{tag} {key}={n}") for n in numbers]


def _shares(values: Values, rates: Node, tag: str, key: str, low: int, most: Node) -> list[float]:
    """A table of percents as shares. Its last entry takes whatever the others leave."""
    stated = max(rates.numbered(tag, key), default=(1,))[0]
    nodes = _entries(rates, tag, key, range(low, values.whole(most, stated, 100, 1)))
    shares = [values.number(node, None, 100) / 100 for node in nodes]
    if (total := sum(shares)) > 1.001:
        raise rates.error(f"the entries of {tag} sum to {100 * total:g}%, before the last.")
    return [*(share / max(total, 1) for share in shares), round(max(1 - total, 0), 12)]


def _mortality(values: Values, rates: Node, sex: str, adult: int) -> Iterator[Varied]:
    tag, own = f"{sex.title()}Mort", values.of_animals(sex)
    means, sds = (_entries(rates, name, "age", range(adult + 1)) for name in (tag, f"EV{tag}"))
    for age, (mean, sd) in enumerate(zip(means, sds, strict=True)):
        spread = replace(values.yearly(), sex=sex, start=values.start | {"A": str(age)})
        yield Varied(own.formula(mean, None, 100), spread.formula(sd, 0))


def _catastrophes(values: Values, parent: Node) -> dict[str, Catastrophe]:
    """Those that can happen, by label."""
    found: dict[str, Catastrophe] = {}
    listed, nodes = (
        values.scenario / "SpeciesDescription" / "Catastrophes",
        parent.all("Catastrophe"),
    )
    labels = [label.text for label in listed.all("CatLabel")]
    stated = listed.element.get("nCats", "") if listed.element is not None else ""
    nodes = nodes[: int(stated)] if re.fullmatch(r"[0-9]{1,6}", stated) else nodes
    if len(nodes) > MAX_CATASTROPHES:
        raise parent.error(f"there may be {MAX_CATASTROPHES} types of catastrophe.")
    for i, node in enumerate(nodes):
        node = node.called(f"Catastrophe {i + 1}")
        frequency = values.yearly().formula(node / "Frequency", None, 100)
        if frequency == "0":
            continue
        if (reach := (node / "GlobalLocal").text.lower()) not in ("global", "local"):
            raise (node / "GlobalLocal").error("this must be Global or Local.")
        label = "".join(labels[i : i + 1]) or (node / "Label").text or f"Catastrophe {i + 1}"
        found[unused(label[:60], found)] = Catastrophe(
            frequency,
            reach == "global",
            values.of_animals("female").formula(node / "SeverityRepro"),
            {sex: values.of_animals(sex).formula(node / "SeverityMort") for sex in SEXES},
        )
    return found


def _founders(
    values: Values, parent: Node, start: str, initial: float, oldest: int
) -> dict[tuple[str, int], float] | None:
    if start not in ("stable", "specified", "proportional"):
        cause = "this must be Stable, Specified or Proportional."
        raise (values.scenario / "StableAgeDistribution").error(cause)
    if start == "stable":
        return None
    found: dict[tuple[str, int], float] = {}
    for sex, tag in _LISTS.items():
        for age, node in enumerate(_entries(parent, tag, "age", range(oldest + 1))):
            if count := values.number(node, 0):
                values.uses.extend([("newborn-founders", node)] * (age == 0))
                found[sex, max(age, 1)] = found.get((sex, max(age, 1)), 0) + count
    if start == "specified":
        return found
    if initial and not found:
        raise parent.error("the start is Proportional, but no age has any animals.")
    scaled, total, reached = {}, sum(found.values()), 0.0
    for key, count in found.items():
        before, reached = reached, reached + count * initial / total
        scaled[key] = float(int(reached + 0.5) - int(before + 0.5))
    return scaled


def _programme(
    values: Values, parent: Node, switch: str, criterion: str, first: dict[str, int]
) -> Programme | None:
    if not (parent / switch).is_on:
        return None
    yearly = values.yearly(aged=True)
    is_test = (
        replace(yearly, uses=[], draws=values.draws.copy()).term(parent / criterion, 1).is_test
    )
    chance = yearly.formula(parent / criterion, 1, 1)
    return Programme(
        str(values.whole(parent / "StartYear")),
        str(values.whole(parent / "EndYear")),
        str(values.whole(parent / "Interval", 1, low=1)),
        chance,
        not is_test and value_of(chance) not in (0, 1),
        {
            sex: [yearly.formula(n, 0) for n in _entries(parent, tag, "age", range(first[sex] + 1))]
            for sex, tag in _LISTS.items()
        },
    )


def _dispersal(values: Values, populations: list[Node]) -> Dispersal | None:
    node = values.scenario / "Dispersal"
    by_number, rates = (node / "DisperseN").is_on, {}
    for (source, to), entry in (
        (node / "DispersalRates").numbered("DispRate", "source", "dest").items()
    ):
        if source != to and {source, to} <= set(range(1, len(populations) + 1)):
            own = replace(
                values.yearly(aged=True), population=populations[source - 1], order=source
            )
            if (rate := own.formula(entry, 0, NO_LIMIT if by_number else 100)) != "0":
                rates[source - 1, to - 1] = rate
    for source in () if by_number else range(len(populations)):
        total = sum(value_of(rate) or 0 for (own, _), rate in rates.items() if own == source)
        if total > 100.001:
            raise node.error(f"{total:g}% of population {source + 1} would leave it.")
    if not rates:
        return None
    return Dispersal(
        (values.whole(node / "LowerDispersalAge"), values.whole(node / "UpperDispersalAge")),
        {sex: (node / f"{sex.title()}Dispersal").is_on for sex in SEXES},
        values.yearly(aged=True).formula(node / "DispersalSurvival", 100, 100),
        by_number,
        rates,
    )
