"""The events after a project's ageing: dispersal, harvest, supplements and the ceiling.

Here animals grow older only at the year's end, so Vortex's age at these events is `age + 1`.
"""

from collections.abc import Callable
from typing import Any

from scenarios.readers.vortex.biology import Year
from scenarios.readers.vortex.project.model import Model, Population, Programme, Varied
from scenarios.readers.vortex.project.values import SEXES, THIS_YEAR, value_of
from scenarios.readers.vortex.sheet import ANIMAL, DISPERSERS, Named, Sheet, times

MOST_NAMED_ROUTES = 12
Which = Callable[[Population], Programme | None]


def move_and_count(year: Year) -> Any:
    """Add the events. Return the component of the animals that may disperse, if one is read."""
    supplied = _schedule(year, "supplement", "Supplementation", lambda p: p.supplement)
    now = supplied and supplied(False)
    if supplied:
        _supply_newborns(year, supplied)
    dispersers = _disperse(year)
    if harvested := _schedule(year, "harvest", "Harvest", lambda p: p.harvest):
        _harvest(year, harvested(False))
    if now:
        _supplement(year, now)
    comment = "Above capacity, each animal stays with chance capacity / abundance."
    year.add(comment, "ceiling", thin=True)
    return dispersers


def capacity(year: Year) -> dict[str, str]:
    """By site."""
    sheet = year.sheet
    sheet.section = "Carrying capacity"
    vary = year.varying("normal", low=0)

    def stated(population: Population) -> str:
        mean = population.capacity.mean
        return mean if value_of(mean) else f"max({mean}, 1e-9)"  # a site needs some

    if not any(population.trend for population in sheet.populations):
        named = sheet.name(
            "carrying_capacity",
            "Carrying capacity",
            lambda _, p, s: Varied(stated(p), p.capacity.sd),
            vary=vary,
        )
    else:
        k = sheet.name("carrying_capacity", "Carrying capacity", lambda _, p, s: stated(p))
        change = sheet.name(
            "k_change", "Change in K", lambda _, p, s: (p.trend or "00")[1], "% a year"
        )
        years = sheet.name(
            "k_years", "Years of change in K", lambda _, p, s: p.trend and p.trend[0]
        )

        def trending(_: Model, population: Population, sex: str) -> Varied:
            at = sheet.site_of(population)
            mean = f"{k(at)} * max(1 + min(year, {years(at)}) * {change(at)} / 100, 0)"
            return Varied(mean, population.capacity.sd)

        named = sheet.name("k_this_year", "", trending, vary=vary)
    year.varied["capacity"] = sheet.varying(named)
    return {
        at: named(at) if year.exists(at) == "1" else f"max({named(at)} * {year.exists(at)}, 1e-9)"
        for at in sheet.sites
    }


def _disperse(year: Year) -> Any:
    sheet = year.sheet
    if not (found := [model.dispersal for model in sheet.models if model.dispersal]):
        return None
    sheet.section = "Dispersal"
    rates = {
        id(model): {(sites[a], sites[b]): rate for (a, b), rate in model.dispersal.rates.items()}
        for model, sites in zip(sheet.models, sheet.sites_of, strict=True)
        if model.dispersal
    }
    routes = list(dict.fromkeys(route for own in rates.values() for route in own))
    unit = " or ".join(sorted({"animals" if own.by_number else "%" for own in found}))
    to: dict[str, dict[str, str]] = {}
    for a, b in routes:

        def rate(model: Model, *_: Any, route: tuple[str, str] = (a, b)) -> str:
            return rates.get(id(model), {}).get(route, "0")

        many = len(routes) > MOST_NAMED_ROUTES
        name, label = f"dispersal_{a[:30]}_to_{b[:30]}", f"Dispersal from {a} to {b}"
        to.setdefault(a, {})[b] = sheet.name(name, label, rate, unit, inline=many)()

    def setting(
        name: str, label: str, get: Callable[..., Any], unit: str = "", **how: Any
    ) -> Named:
        return sheet.name(
            name, label, lambda m, _, s: m.dispersal and get(m.dispersal, s), unit, **how
        )

    low = setting("youngest_disperser", "Youngest age to disperse", lambda d, _: d.ages[0], "years")
    high = setting("oldest_disperser", "Oldest age to disperse", lambda d, _: d.ages[1], "years")
    may = setting(
        "disperses", "Dispersing (1 or 0)", lambda d, s: d.sexes[s], sexes=SEXES, inline=True
    )
    survival = setting("dispersal_survival", "Survival of dispersers", lambda d, _: d.survival, "%")
    among = setting(
        "dispersal_out_of",
        "",
        lambda d, _: f"max(abundance.{DISPERSERS}, 1)" if d.by_number else 100,
        inline=True,
    )

    def able(site: str, sex: str) -> str:
        return times(f"({low()} <= age + 1 <= {high()})", may("", sex))

    def leaving(site: str, sex: str) -> str:
        if site not in to:
            return "0"
        total = " + ".join(to[site].values())
        total = f"({total})" if " " in total else total
        return times(f"min({total} / {among()}, 1)", able(site, sex))

    keys = {
        "probability": sheet.table(leaving, SEXES),
        "to": {site: to.get(site, {site: "1"}) for site in sheet.sites},
        "survival": f"{survival()} / 100",
    }
    year.recount_for(keys)
    year.add("Vortex has aged the animals by now, so its age is age + 1.", "disperse", **keys)
    return sheet.table(able, SEXES) if any(own.by_number for own in found) else None


def _schedule(year: Year, name: str, title: str, which: Which) -> Callable[[bool], Named] | None:
    """Makes the parameter that is 1 if it acts this year, or if `late`, if it was due last year."""
    sheet = year.sheet
    if not any(map(which, sheet.populations)):
        return None
    sheet.section = title

    def setting(key: str, label: str, **how: Any) -> Named:
        def get(_: Model, population: Population, sex: str) -> Any:
            return (own := which(population)) and getattr(own, key)

        return sheet.name(f"{name}_{key}", f"{title}: {label}", get, **how)

    on = sheet.name(name, f"{title} (1 or 0)", lambda _, p, s: bool(which(p)), absent=False)
    first, last = setting("first_year", "first year"), setting("last_year", "last year")
    interval = setting("interval", "interval")
    programmes = [own for own in map(which, sheet.populations) if own]

    def criterion(key: str, as_of: Callable[[str], str]) -> Named:
        def get(_: Model, population: Population, sex: str) -> Any:
            return (own := which(population)) and as_of(own.criterion)

        if not any(own.is_chance for own in programmes):
            always = all(own.criterion == "1" for own in programmes)
            return sheet.name(key, f"{title}: criterion", get, inline=always)
        return sheet.name(
            key,
            f"{title}: chance that it happens",
            lambda *cell: (value := get(*cell)) and (value,),
            vary=lambda _: year.happening(is_global=False),
        )

    holds = criterion(f"{name}_criterion", str)

    def due(late: bool) -> Named:
        sheet.section, y, met = title, "year" if late else "year + 1", holds
        if late and any(THIS_YEAR in own.criterion for own in programmes):
            met = criterion(f"{name}_criterion_last_year", _as_of_last_year)
        return sheet.formula(
            f"{name}_due_last_year" if late else f"{name}_now",
            lambda at, _: times(
                on(at),
                f"({first(at)} <= {y} <= {last(at)})",
                f"(({y} - {first(at)}) % {interval(at)} == 0)",
                met(at),
                "(year > 0)" if late else "1",
            ),
        )

    return due


def _as_of_last_year(formula: str) -> str:
    return formula.replace(THIS_YEAR, "max(year, 1)")


def _numbers(sheet: Sheet, name: str, label: str, get: Callable[..., Any]) -> Callable[..., str]:
    """The numbers of one age, by site and sex: "0" where no scenario has any."""
    given = {sex: {get(m, p, sex) for m in sheet.models for p in m.populations} for sex in SEXES}
    sexes = [sex for sex in SEXES if given[sex] - {None, "0"}]
    named = sheet.name(name, label, get, "animals", sexes=sexes) if sexes else Named({})
    return lambda site, sex: named(site, sex) if sex in sexes else "0"


def _by_age(sheet: Sheet, numbers: dict[int, Callable[..., str]], when: Callable[..., str]) -> Any:
    """A table of numbers by Vortex's age, or None if there are none."""

    def table(site: str, sex: str) -> Any:
        own = {str(age - 1): times(get(site, sex), when(site)) for age, get in numbers.items()}
        own = {age: number for age, number in own.items() if number != "0"}
        return own | {"other": "0"} if own else "0"

    found = {sex: sheet.table(lambda site, _, sex=sex: table(site, sex)) for sex in SEXES}  # type: ignore[misc]
    return None if all(own == "0" for own in found.values()) else found


def _harvest(year: Year, when: Callable[..., str]) -> None:
    sheet = year.sheet
    sheet.section = "Harvest"

    def of_age(age: int) -> Callable[..., Any]:
        return lambda _, p, sex: p.harvest and [*p.harvest.numbers[sex][:-1], *"0" * age][age]

    ages = range(1, max(max(model.first_age.values()) for model in sheet.models))
    numbers = {a: _numbers(sheet, f"harvest_{a}", f"Harvested at age {a}", of_age(a)) for a in ages}
    adults = _numbers(
        sheet,
        "adult_harvest",
        "Adults harvested",
        lambda _, p, s: p.harvest and p.harvest.numbers[s][-1],
    )
    young = _by_age(sheet, numbers, when)
    grown = {s: sheet.table(lambda at, _, s=s: times(adults(at, s), when(at))) for s in SEXES}  # type: ignore[misc]
    year.recount_for(young, grown)
    if young:
        year.add("The harvest of young animals. Vortex's age is age + 1.", "remove", number=young)
    if any(own != "0" for own in grown.values()):
        selectivity = sheet.table(lambda _, sex: f"age + 1 >= {year.first_age('', sex)}", SEXES)
        year.add("The harvest of adults.", "remove", number=grown, selectivity=selectivity)


def _supplement(year: Year, when: Callable[..., str]) -> None:
    sheet = year.sheet
    ages = range(1, max(max(model.first_age.values()) for model in sheet.models) + 1)
    if table := _by_age(sheet, {age: _supplied(sheet, age) for age in ages}, when):
        year.recount_for(table)
        comment = "Supplements. Vortex's age is age + 1, and adults arrive at first breeding age."
        year.add(comment, "release", stages=ANIMAL, number=table)


def _supply_newborns(year: Year, due: Callable[[bool], Named]) -> None:
    numbers = _supplied(year.sheet, 0)
    if any(numbers(site, sex) != "0" for site in year.sheet.sites for sex in SEXES):
        table = _by_age(year.sheet, {1: numbers}, due(True))
        year.recount_for(table)
        comment = "Last year's supplements of age 0, which skip first-year mortality."
        year.add(comment, "release", stages=ANIMAL, number=table)


def _supplied(sheet: Sheet, age: int) -> Callable[..., str]:
    def get(_: Model, population: Population, sex: str) -> Any:
        if not (own := population.supplement):
            return None
        return [_as_of_last_year(own.numbers[sex][0]), *own.numbers[sex][1:], *"0" * age][age]

    sheet.section = "Supplementation"
    return _numbers(sheet, f"supplement_{age}", f"Supplemented at age {age}", get)
