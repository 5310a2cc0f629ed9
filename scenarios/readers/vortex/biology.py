"""The events of a project's year up to its ageing: catastrophes, mating, births and deaths."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scenarios.readers.vortex.project.model import NO_LIMIT, Model, Population, Varied
from scenarios.readers.vortex.project.values import SEXES, value_of
from scenarios.readers.vortex.sheet import ANIMAL, BREEDING, Named, Sheet, nested, times

AMONG_SITES = "ev_correlation_among_populations"


class Event(NamedTuple):
    comment: str
    table: dict[str, Any]


@dataclass
class Year:
    """What is written beside the parameters."""

    sheet: Sheet
    first_age: Named
    exists: Named  # 0 in a scenario that lacks the population
    events: list[Event] = field(default_factory=list)
    varied: dict[str, list[str]] = field(default_factory=dict)  # those that share a quantile
    catastrophes: list[list[str]] = field(default_factory=list)  # the parameters of each type
    settled: list[str] = field(default_factory=list)  # as the year begins, though they read numbers

    def add(self, comment: str, type: str, **keys: Any) -> None:
        self.events.append(Event(comment, {"type": type, **keys}))

    def needs_recount(self, *rates: Any) -> bool:
        return self.sheet.reads_numbers(rates, self.settled)

    def recount_for(self, *rates: Any) -> None:
        if self.needs_recount(rates):
            keep = {"keep": self.settled} if self.settled else {}
            self.add("What follows sees the numbers of this moment.", "recount", **keep)

    def varying(self, distribution: str, **bounds: float) -> Callable[[Varied], dict[str, Any]]:
        among = {"site_correlation": AMONG_SITES} if self.sheet.sites[1:] else {}
        return lambda value: {"distribution": distribution, "sd": str(value[1]), **bounds, **among}

    def happening(self, is_global: bool) -> dict[str, Any]:
        among = {"site_correlation": int(is_global)} if self.sheet.sites[1:] else {}
        return {"distribution": "bernoulli", **among}


def live(sheet: Sheet) -> Year:
    """The year, as far as the deaths of all ages."""
    sheet.section = "Populations. One that does not exist has no room and no young"
    exists = sheet.name("exists", "Exists (1 or 0)", lambda *_: 1, absent=0, inline=True)
    sheet.section = "Reproductive system"
    first, last = (
        sheet.name(name, label, get, "years", sexes=SEXES)
        for name, label, get in (
            ("first_breeding_age", "Age of first offspring", lambda m, _, s: m.first_age[s]),
            ("last_breeding_age", "Maximum age of reproduction", lambda m, _, s: m.last_age[s]),
        )
    )
    sheet.name("maximum_age", "Maximum lifespan", lambda m, *_: m.oldest, "years")
    sheet.name("percent_male", "Males at birth", lambda m, *_: m.males, "%")
    year = Year(sheet, first, exists)
    fertile = sheet.formula(
        "fertile", lambda _, s: f"{first('', s)} <= age <= {last('', s)}", SEXES
    )
    breeding, survival = _catastrophes(year)
    _breed(year, fertile, breeding)
    _die(year, survival)
    return year


def _catastrophes(year: Year) -> tuple[Named, Named]:
    """What they multiply breeding and survival by."""
    sheet, factors = year.sheet, list[tuple[Named, Named, Named]]()
    sheet.section = (
        "Catastrophes. [environment] turns each yearly chance into 1 if it strikes, or 0"
    )
    for label in dict.fromkeys(label for p in sheet.populations for label in p.catastrophes):

        def frequency(_: Model, population: Population, sex: str, label: str = label) -> Any:
            return own.frequency if (own := population.catastrophes.get(label)) else "0"

        def breeding(_: Model, population: Population, sex: str, label: str = label) -> Any:
            return (own := population.catastrophes.get(label)) and own.breeding

        def survival(_: Model, population: Population, sex: str, label: str = label) -> Any:
            return (own := population.catastrophes.get(label)) and own.survival[sex]

        name = label if re.match(r"(?i)(?!ev\b|ev_)[a-z]", label) else f"catastrophe {label}"
        percent = sheet.name(f"{name}_frequency", f"{label}: frequency", frequency, "% a year")
        chance = _strikes(year, name, label, percent)
        on_breeding = sheet.name(
            f"{name}_breeding", f"{label}: breeding is multiplied by", breeding
        )
        on_survival = sheet.name(
            f"{name}_survival", f"{label}: survival is multiplied by", survival, sexes=SEXES
        )
        factors.append((chance, on_breeding, on_survival))
        year.catastrophes.append(sheet.varying(chance))
    if not factors:
        return Named({("", ""): "1"}), Named({("", ""): "1"})

    def product(part: int) -> Callable[[str, str], str]:
        return lambda site, sex: " * ".join(
            f"(1 - {own[0](site)} * (1 - {own[part](site, sex)}))" for own in factors
        )

    return (
        sheet.formula("breeding_factor", product(1)),
        sheet.formula("survival_factor", product(2), SEXES),
    )


def _strikes(year: Year, name: str, label: str, percent: Named) -> Named:
    """The parameter that is 1 in a year with a type of catastrophe."""

    def chance(_: Model, population: Population, sex: str) -> tuple[str, bool]:
        own = population.catastrophes.get(label)
        return f"{percent(year.sheet.site_of(population))} / 100", bool(own and own.is_global)

    named = year.sheet.name(name, "", chance, vary=lambda value: year.happening(value[1]))
    year.settled += filter(year.sheet.reads_numbers, dict.fromkeys(named.cells.values()))
    return named


def _may_exceed_1(sheet: Sheet, on_breeding: bool) -> bool:
    found = (own for p in sheet.populations for own in p.catastrophes.values())
    factors = (f for c in found for f in ([c.breeding] if on_breeding else c.survival.values()))
    return any((value := value_of(factor)) is None or value > 1 for factor in factors)


def _breed(year: Year, fertile: Named, factor: Named) -> None:
    sheet, populations = year.sheet, year.sheet.populations
    sheet.section = "Reproductive rates"
    percent = sheet.name(
        "percent_breeding",
        "Adult females breeding",
        lambda _, p, s: p.breeding,
        "%",
        vary=year.varying("binomial", high=100),
    )
    year.varied["breeding"] = sheet.varying(percent)
    pool = sheet.name(
        "percent_males_in_pool", "Males in breeding pool", lambda _, p, s: p.pool, "%"
    )
    held = "min({}, 1)" if _may_exceed_1(sheet, on_breeding=True) else "{}"
    breeds = sheet.formula(
        "breeds",
        lambda site, _: held.format(
            times(fertile("", "female"), f"{percent(site)} / 100", factor(site), year.exists(site))
        ),
    )
    mates = sheet.name("max_mates", "Mates of a male", _mates, inline=True)
    lifelong = sheet.name("lifelong", "Pairs last (1 or 0)", lambda m, *_: m.lifelong, inline=True)
    pairing: dict[str, Any] = {"max_mates": sheet.table(mates), "at_least_one": True}
    pairing["lifelong"] = {"0": False, "1": True}.get(lifelong(), lifelong())

    def seeking(female: str) -> Any:
        # `at_least_one` takes only a male that had some chance. Vortex takes any fertile one.
        males = f"{fertile('', 'male')} * max({{}} / 100, 1e-12)"
        return sheet.table(lambda at, s: males.format(pool(at)) if s == "male" else female, SEXES)

    if all(population.mates == NO_LIMIT for population in populations):
        comment = "Each female takes a male from the pool, who can mate without limit."
        year.add(comment, "pair", probability=seeking(fertile("", "female")), **pairing)
        _give_birth(year, ANIMAL, breeds)
        return
    fates = {
        BREEDING: sheet.table(lambda at, s: breeds(at) if s == "female" else "0", SEXES),
        ANIMAL: sheet.table(lambda at, s: f"1 - {breeds(at)}" if s == "female" else "1", SEXES),
    }
    year.add("These females will breed, if they have a mate.", "transition", fates={ANIMAL: fates})
    comment = "Those with no mate take one from the pool of males, the oldest first."
    chances = {BREEDING: "1", ANIMAL: seeking("0")}
    year.add(comment, "pair", probability=chances, **pairing, oldest_first=True)
    _give_birth(year, BREEDING, Named({("", ""): "1"}))
    year.add("The breeding season ends.", "transition", fates={BREEDING: {ANIMAL: "1"}})


def _mates(_: Model, population: Population, sex: str) -> str | float:
    return "1e9" if population.mates == NO_LIMIT else population.mates


def _give_birth(year: Year, stage: str, breeds: Named) -> None:
    sheet = year.sheet

    def shares(name: str, label: str, get: Callable[[Population], list[float]]) -> list[Named]:
        most = max(n for p in sheet.populations for n, x in enumerate([1, *get(p)]) if x) or 1

        def share(n: int) -> Any:
            return lambda _, p, s: sum(get(p)[n - 1 : n]) if get(p) else None

        sizes = range(1, most + 1)
        return [sheet.name(f"{name}_{n}", f"{label} {n}", share(n), inline=True) for n in sizes]

    broods = shares("broods", "Share of breeding females whose broods number", lambda p: p.broods)
    normal = sheet.name(
        "normal_broods",
        "Brood size is normal (1 or 0)",
        lambda _, p, s: bool(p.normal),
        inline=True,
    )()
    comment = "'broods' has the chances of 1, 2, ... broods, and "
    for switch, is_normal in (
        (normal, True),
        ({"0": "1", "1": "0"}.get(normal, f"(1 - {normal})"), False),
    ):
        if switch == "0":
            continue
        chances = [
            nested({at: times(own(at), breeds(at), switch) for at in sheet.sites}) for own in broods
        ]
        size: dict[str, Any]
        if is_normal:
            size, said = _normal_size(sheet), "each has a normal size."
        else:
            litter = shares("brood_size", "Share of broods of size", lambda p: p.litter)
            size, said = {"litter": list(map(sheet.table, litter))}, "'litter' those of each size."
        who = {"stages": stage} if stage != ANIMAL else {}
        keys = {**who, "young": ANIMAL, "needs_mate": True, "broods": chances, **size}
        year.add(comment + said, "reproduce", **keys)


def _normal_size(sheet: Sheet) -> dict[str, Any]:
    mean = sheet.name("brood_size", "Mean brood size", lambda _, p, s: p.normal and p.normal.mean)
    sd = sheet.name("brood_size_sd", "SD of brood size", lambda _, p, s: p.normal and p.normal.sd)
    given = [(float(p.normal.mean), float(p.normal.sd)) for p in sheet.populations if p.normal]
    most = max(min(2 * mean, mean + 5 * sd) for mean, sd in given)
    room = 1.5 if most < 100 else 1  # for --set and sweeps
    largest = max(math.ceil(room * most), 1)
    return {"mean": sheet.table(mean), "sd": sheet.table(sd), "largest": largest}


def _die(year: Year, factor: Named) -> None:
    sheet = year.sheet
    sheet.section = "Mortality"
    adult = {sex: max(model.first_age[sex] for model in sheet.models) for sex in SEXES}
    vary, rates = year.varying("binomial", high=100), {}
    for age in [*range(max(adult.values())), None]:

        def get(_: Model, population: Population, sex: str, age: int | None = age) -> Varied:
            own = population.mortality[sex]
            return own[-1 if age is None else min(age, len(own) - 1)]

        sexes = [sex for sex in SEXES if age is None or age < adult[sex]]
        name, label = f"mortality_{age}", f"Mortality from age {age} to {(age or 0) + 1}"
        if age is None:
            name, label = "adult_mortality", "Adult mortality"
        rates[age] = sheet.name(name, label, get, "%", sexes=sexes, vary=vary)
    year.varied["mortality"] = sheet.varying(*rates.values())
    held = "min({}, 1)" if _may_exceed_1(sheet, on_breeding=False) else "{}"
    youngest_limit = min(model.oldest for model in sheet.models)

    def survival(site: str, sex: str) -> dict[str, str]:
        table = {}
        for age in [*range(adult[sex]), None]:
            rate, own = f"1 - {rates[age](site, sex)} / 100", factor(site, sex)
            limit = "(age < maximum_age)" if age is None or age >= youngest_limit else "1"
            rate = rate if own == limit == "1" else times(f"({rate})", own, limit)
            table[f"{adult[sex]}+" if age is None else str(age)] = held.format(rate)
        return table

    def of_newborns(site: str, sex: str) -> dict[str, str]:
        return {"0": survival(site, sex)["0"], "other": "1"}

    older = sheet.table(lambda site, sex: survival(site, sex) | {"0": "1"}, SEXES)
    if year.needs_recount(older):
        year.add(
            "The newborns' first year.", "survive", probability=sheet.table(of_newborns, SEXES)
        )
        _inbreed(year)
        year.recount_for(older)
        year.add("All others, by age.", "survive", probability=older)
    else:
        year.add("Survival, by age.", "survive", probability=sheet.table(survival, SEXES))
        _inbreed(year)


def _inbreed(year: Year) -> None:
    sheet = year.sheet
    if all(model.by_counts or not model.lethals for model in sheet.models):
        return
    sheet.section = "Inbreeding depression"
    load = sheet.name(
        "lethal_equivalents", "Lethal equivalents", lambda m, *_: (m.lethals or [0])[0]
    )
    share = sheet.name(
        "percent_lethals",
        "Part due to recessive lethal alleles",
        lambda m, *_: m.lethals and m.lethals[1],
        "%",
    )
    keys = {"lethal_equivalents": {"0": load(), "other": "0"}, "recessive": f"{share()} / 100"}
    year.add(
        "Inbreeding takes some of the young that would have survived their first year.",
        "inbreeding",
        **keys,
    )
