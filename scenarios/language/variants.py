"""From a variant's tables to a checked `Variant`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, cast

from abm.chance.reading import Context, read_variation
from abm.errors import ModelError, Place
from abm.formulas.parameters import Parameters, Scope, with_shares
from abm.life_cycle.species import LifeCycle, parameters_of
from abm.life_cycle.start import Known, starting_point
from scenarios.language.allowed import check_allowed
from scenarios.language.manager import read_manager
from scenarios.language.messages import checked
from scenarios.language.schema import Document, VariantTable
from scenarios.simulation.loop import after_historic_catch, after_history
from scenarios.simulation.settings import Chance, Risk
from scenarios.simulation.variant import Variant


def build_variant(
    cycle: LifeCycle,
    parameters: Parameters,
    shaped_by: Parameters,
    tables: Mapping[str, Any],
    given: Collection[str] = (),
    **identity: Any,
) -> Variant:
    """The variant, or a `ModelError` for whatever is out of range at its start.

    `given` names the parameters that the run sets or sweeps.
    """
    check_allowed(cycle, parameters)
    start = starting_point(cycle, parameters, shaped_by)
    census = start.census.values(start.counts[None], 0, cycle.species.variables)
    history = _history(cycle, identity["base"], given)
    context = Context(cycle, parameters, Scope(parameters.formulas, census), checked, *history)
    variant = Variant(
        cycle=cycle,
        parameters=parameters,
        shaped_by=shaped_by,
        start=start,
        manager=read_manager(tables["manager"], cycle, parameters, start),
        chance=checked(Chance, tables["chance"], ("chance",)),
        variation=read_variation(tables, context),
        risk=_risk(tables["risk"], Known(cycle, parameters, {})),
        genetics=_genetics(tables["genetics"], Known(cycle, parameters, {})),
        **identity,
    )
    if cycle.first_year and cycle.species.time_step != 1:
        cause = "calendar years need a time_step of 1. Leave this out, and steps count from 0."
        raise ModelError(cause, ("first_year",))
    if variant.risk.reference_year is not None and variant.risk.reference_year < cycle.first_year:
        cause = f"this is a calendar year, and the run starts in {cycle.first_year}."
        raise ModelError(cause, ("risk", "reference_year"))
    if variant.risk.extinct == "one_sex" and not cycle.states.sexes:
        cause = "this needs two sexes. Add sexes = { female = 0.5, male = 0.5 } at the top."
        raise ModelError(cause, ("risk", "extinct"))
    scope = variant.scope(strict=True)
    for step in cycle.steps:
        step.probabilities(scope, strict=True)
    for step in variant.depression if variant.genetics is None else ():
        raise ModelError("inbreeding needs genes. Add a [genetics] table.", step.place)
    if (first := cycle.species.history_from) is not None:
        if first >= cycle.first_year:
            cause = f"this must be before first_year, which is {cycle.first_year}."
            raise ModelError(cause, ("history_from",))
        earlier = cycle.species.model_copy(update={"first_year": first, "history_from": None})
        manager = variant.manager and {
            **tables["manager"],
            "first_year": variant.manager.first_year,
        }
        own = {**tables, "manager": manager}
        then = _as_fitted(cast(Document, cycle.species), parameters)
        shape = then if shaped_by is parameters else shaped_by
        past = build_variant(replace(cycle, species=earlier), then, shape, own, given, **identity)
        document = cast(Document, cycle.species)
        fitted = frozenset(document.uncertainty.get("sample") or ())
        variant = replace(
            variant, past=past, past_follows=fitted if document.fit.last_count else None
        )
        return replace(variant, start=after_history(variant, {}))
    if cycle.species.depleted_over is not None:
        return replace(variant, start=after_historic_catch(variant, start, {}))
    return variant


def _as_fitted(document: Document, parameters: Parameters) -> Parameters:
    """The parameters of a history. A fitted one is settled, so options change only what follows."""
    if document.fit.last_count is None:
        return parameters
    sample = document.uncertainty.get("sample") or ()
    fitted = {name: value for name, value in parameters.numbers.items() if name in sample}
    assumed = {n: value for n, value in document.fit.assumed.items() if n in parameters.formulas}
    return parameters_of(document, assumed | fitted, parameters.series)


def _genetics(table: Any, known: Known) -> Any:
    if table is None or table is False:
        return None
    from scenarios.language.genetics import read_genetics  # a run without genes imports none of it

    return read_genetics(table, known)


def _risk(table: Mapping[str, Any], known: Known) -> Risk:
    """The table, in which the reference year may be a formula."""
    if isinstance(given := table.get("reference_year"), str):
        year = float(known.number(given, 0, ("risk", "reference_year"))[0])
        table = {**table, "reference_year": int(year) if year.is_integer() else year}
    return checked(Risk, table, ("risk",))


def _history(
    cycle: LifeCycle, base: str, by_run: Collection[str]
) -> tuple[Callable[[Place], Parameters], Callable[[Place], set[str]]]:
    """For an entry: the parameters that it was written beside, and those changed since."""
    own = cast(Document, cycle.species).variants.get(base, VariantTable())

    def is_own(place: Place) -> bool:
        table = getattr(own, str(place[0]))
        return place[1] in table and (len(place) == 2 or place[2] in table[place[1]])

    @cache
    def written(by_variant: bool) -> Parameters:
        changes = {}
        for name, value in own.parameters.items() if by_variant else ():
            if isinstance(value, dict) and name in parameters_of(cycle.species, {}).shares:
                value = with_shares(cycle.species.parameters[name], value)
            changes[name] = value
        return parameters_of(cycle.species, changes)

    def changed(place: Place) -> set[str]:
        return {n.partition(".")[0] for n in (*by_run, *(() if is_own(place) else own.parameters))}

    return lambda place: written(is_own(place)), changed
