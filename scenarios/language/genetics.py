"""Reading a variant's `[genetics]` table."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from abm.errors import ModelError, Place, suggest
from abm.formulas.parameters import ROUNDING
from abm.genetics.genomes.store import LABELLED_LOCI
from abm.genetics.settings import (
    EQUILIBRIUM,
    FOUNDERS,
    UNIQUE,
    Frequencies,
    Genetics,
    Sampling,
    frequencies,
)
from abm.life_cycle.rates import OTHER, require
from abm.life_cycle.sections import Name, Rate, Section, Stages
from abm.life_cycle.start import Known
from abm.life_cycle.states import FEMALE, MALE, Kind
from abm.life_cycle.steps import Independent
from scenarios.language.messages import checked

MAX_LOCI, MAX_DESCENT_LOCI, MAX_ALLELE = 10_000, 10_000, 99_999
LOCI = 10
DESCENT_LOCI, TO_MEASURE_ONLY = 48, 16  # each animal's own F is needed only for depression
Number = float | str
AT = ("genetics",)


class SamplesTable(Section):
    """Who is genotyped, and when."""

    size: Rate = None
    years: list[Number] = []
    interval: Number | None = None
    stages: Stages | None = None
    cause: Name | None = None
    shuffles: Annotated[int, Field(ge=1, le=1_000_000)] = 199
    statistic: Literal["fst", "g"] = "fst"


class GeneticsTable(Section):
    """What is inherited, and where it comes from."""

    loci: Number | None = None
    mutation: Number = 0
    stepwise: bool = False
    haplotype: bool = False
    haplotype_mutation: Number = 0
    descent_loci: Number | None = None
    founders: Any = UNIQUE
    newcomers: Any = None
    fathers: Rate = None
    pedigree: bool = False
    samples: SamplesTable | None = None
    notes: list[str] = []


def read_genetics(given: Mapping[str, Any], known: Known) -> Genetics:
    """The table, with its formulas worked out from the parameters' stated values."""
    table, cycle = checked(GeneticsTable, given, AT), known.cycle
    names = _locus_names(table, known)
    founders = _source(table.founders, (UNIQUE, EQUILIBRIUM), names, known, "founders")
    newcomers = _source(table.newcomers or FOUNDERS, (UNIQUE, FOUNDERS), names, known, "newcomers")
    if newcomers == FOUNDERS and founders != EQUILIBRIUM:
        newcomers = founders
    mutation, maternal = (
        float(known.number(getattr(table, key), 0, (*AT, key), 1)[0])
        for key in ("mutation", "haplotype_mutation")
    )
    if table.stepwise and UNIQUE in (founders, newcomers):
        cause = "unique alleles have no lengths to step from. Give frequencies, or an equilibrium."
        raise ModelError(cause, (*AT, "stepwise"))
    if founders == EQUILIBRIUM and not mutation:
        cause = "without mutation the equilibrium has no diversity at all. Give a 'mutation' rate."
        raise ModelError(cause, (*AT, "founders"))
    if maternal and not table.haplotype:
        raise ModelError("add haplotype = true, or this does nothing.", (*AT, "haplotype_mutation"))
    descent = DESCENT_LOCI if cycle.has_inbreeding else TO_MEASURE_ONLY
    if table.descent_loci is not None:
        descent = _whole(known, table.descent_loci, (*AT, "descent_loci"), 16, MAX_DESCENT_LOCI)
    return Genetics(
        locus_names=names,
        mutation=mutation,
        stepwise=table.stepwise,
        haplotype=table.haplotype,
        haplotype_mutation=maternal,
        descent_loci=LABELLED_LOCI * math.ceil(descent / LABELLED_LOCI),
        founders=founders,
        newcomers=newcomers,
        fathers=_fathers(table.fathers, known),
        pedigree=table.pedigree,
        samples=_sampling(table.samples, known) if table.samples else None,
        notes=tuple(table.notes),
    )


def _whole(known: Known, given: Any, place: Place, least: int, most: int, site: int = 0) -> int:
    value = float(known.number(given, site, place)[0])
    if abs(value - round(value)) > 1e-9 or not least <= value <= most:
        cause = f"this must be a whole number from {least:,} to {most:,}, but it is {value:g}."
        raise ModelError(cause, place)
    return round(value)


def _locus_names(table: GeneticsTable, known: Known) -> tuple[str, ...]:
    place = (*AT, "loci")
    stated = None if table.loci is None else _whole(known, table.loci, place, 1, MAX_LOCI)
    for key in ("founders", "newcomers"):
        if isinstance(given := getattr(table, key), dict):
            names = tuple(_by_site(given, known, (*AT, key))[0][0])
            if stated not in (None, len(names)):
                raise ModelError(f"'{key}' has {len(names)} loci, so leave this out.", place)
            return names
    return tuple(f"L{number + 1}" for number in range(stated or LOCI))


def _by_site(given: dict[str, Any], known: Known, place: Place) -> list[tuple[Any, Place]]:
    """Each site's table of loci, and where it is."""
    sites, tables = known.cycle.states.sites, [t for t in given.values() if isinstance(t, dict)]
    if not given or len(tables) < len(given) or not all(tables):
        raise ModelError("give each locus its alleles' shares: A = { 1 = 0.4, 2 = 0.6 }.", place)
    if not any(isinstance(value, dict) for table in tables for value in table.values()):
        return [(given, place)] * len(sites)
    for name in given:
        require(name, [*sites, OTHER], "site", (*place, name))
    for site in (site for site in sites if site not in given and OTHER not in given):
        raise ModelError(f"there are no frequencies for '{site}'. Add them, or an 'other'.", place)
    return [(given[key], (*place, key)) for key in (s if s in given else OTHER for s in sites)]


def _source(
    given: Any, words: tuple[str, ...], loci: tuple[str, ...], known: Known, key: str
) -> str | Frequencies:
    if not isinstance(given, dict):
        if given not in words:
            named = ", ".join(f'"{word}"' for word in words)
            hint = suggest(str(given), words)
            raise ModelError(f"give {named} or a table of frequencies. {hint}", (*AT, key))
        return str(given)
    found = []
    for table, place in _by_site(given, known, (*AT, key)):
        for name in sorted({*loci} ^ {*table}):
            raise ModelError(f"every table needs the same loci, and '{name}' is not in all.", place)
        found.append([_shares(table[name], known, (*place, name)) for name in loci])
    return frequencies(found)


def _shares(given: Any, known: Known, place: Place) -> dict[int, float]:
    if not isinstance(given, dict):
        raise ModelError("give a table of the alleles' shares: { 1 = 0.4, 2 = 0.6 }.", place)
    shares: dict[int, float] = {}
    for name, share in given.items():
        if not (name.isdecimal() and len(name) < 9 and 1 <= int(name) <= MAX_ALLELE):
            raise ModelError(
                f"an allele is a whole number from 1 to {MAX_ALLELE:,}.", (*place, name)
            )
        plain = isinstance(share, float) and 0 <= share <= 1  # a file can give thousands
        own = share if plain else float(known.number(share, 0, (*place, name), 1)[0])
        shares[int(name)] = shares.get(int(name), 0) + own
    if abs((total := math.fsum(shares.values())) - 1) > ROUNDING * max(len(shares) / 2, 1) + 1e-9:
        raise ModelError(f"shares must sum to 1, but these sum to {total:.6g}.", place)
    return shares


def _fathers(given: Rate, known: Known) -> dict[int, np.ndarray]:
    """By step with births, the weights by (site, kind). One with no step is for custom animals."""
    cycle, place, kinds = known.cycle, (*AT, "fathers"), known.cycle.states.kinds
    mothers = {s.index: s.table.mothers for s in cycle.steps if isinstance(s, Independent)}
    mothers = {index: own for index, own in mothers.items() if any(own)}
    if given is None and mothers and not cycle.states.sexes:
        raise ModelError(
            "say who the fathers are. Name their stage, as in fathers = \"male\", or add 'sexes' "
            "at the top. If they are the mothers' stage, each animal counts as both sexes.",
            AT,
        )
    found = {}
    for index, breeds in (mothers or {-1: [True] * len(kinds)}).items():
        if given is None:
            own = [breeds[cycle.states.kind_number(_sister(kind))] for kind in kinds]
            weights = np.tile(np.array(own, dtype=float), (known.shape[1], 1))
        else:
            weights = _weights(given, index, known, place)
        found[index] = weights * [kind.sex != FEMALE for kind in kinds]
        if not found[index].any():
            raise ModelError("no animal that can be a father has a weight above 0.", place)
    return found


def _sister(kind: Kind) -> Kind:
    return kind._replace(sex=FEMALE) if kind.sex == MALE else kind


def _weights(given: Rate, moment: int, known: Known, place: Place) -> np.ndarray:
    rates = replace(known.cycle.rates, moment=moment, applies={})
    if isinstance(given, list) or given in rates.states.stages:
        stages = [given] if isinstance(given, str) else [str(stage) for stage in given]
        given = dict.fromkeys(rates.stages(stages, place), 1)
    formulas = [rates.rate(given, kind, place) for kind in rates.states.kinds]
    values = {rate: known.number(rate, slice(None), place)[0] for rate in set(formulas)}
    return np.stack([values[rate] for rate in formulas], axis=1)


def _sampling(table: SamplesTable, known: Known) -> Sampling:
    cycle, at = known.cycle, (*AT, "samples")
    size, first = np.full(known.shape[1], np.inf), cycle.first_year
    if table.size is not None:
        place = (*at, "size")
        for name in table.size if isinstance(table.size, dict) else ():
            require(name, [*cycle.states.sites, OTHER], "site", (*place, name))
        rate = replace(cycle.rates, applies={}).rate(table.size, Kind(""), place)
        size = np.array([_whole(known, rate, place, 0, 10**8, i) for i in range(len(size))], float)
    if table.cause is not None:
        causes = sorted({cause for step in cycle.steps for cause in step.causes_of_leaving})
        require(table.cause, causes, "cause of removal", (*at, "cause"))
    place = (*at, "years")
    years = frozenset(_whole(known, year, place, -(10**5), 10**5) - first for year in table.years)
    if min(years, default=0) < 0:
        raise ModelError(f"these are calendar years, and the run starts in {first}.", place)
    if table.cause and 0 in years:
        cause = f"such a sample is of the year before a census, so the first can be in {first + 1}."
        raise ModelError(cause, (*at, "years"))
    interval = 0
    if table.interval is not None:
        interval = _whole(known, table.interval, (*at, "interval"), 1, 10**6)
    stages = cycle.rates.stages(table.stages, (*at, "stages"))
    among = np.array([kind.stage in stages for kind in cycle.states.kinds])
    return Sampling(size, among, years, interval, table.cause, table.shuffles, table.statistic)
