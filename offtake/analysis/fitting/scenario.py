"""The fitted scenario: an ordinary one, whose replicates draw from the posterior."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from abm.formulas.parameters import with_shares
from offtake.analysis.fitting.posterior import Posterior
from scenarios.language.scenario import parse
from scenarios.language.toml.comments import Commented, Note, read_commented, written
from scenarios.language.warnings.history import NEAR_THE_FIT
from scenarios.simulation.loop import after_history

YEARS_AHEAD = 50  # if the scenario's own years end with the counts


class Fitted(NamedTuple):
    text: str
    caveats: list[str]  # where it is not what was fitted. They are in the text too


def fitted_scenario(posterior: Posterior) -> Fitted:
    """It starts at the last count.

    Run from the first year, animals with luck of their own would stray from the counts, and many
    replicates of a stock that was nearly wiped out would die out.
    """
    study, last = posterior.study, int(posterior.observations.years.max())
    table = read_commented(study.text)
    draws = posterior.draws[posterior.variant.variation.uncertainty.parts]
    # Medians taken one by one need not fit the counts together. This one draw does.
    row = int(np.argmin(((draws.rank(pct=True) - 0.5) ** 2).sum(axis=1)))
    central = {str(name): float(value) for name, value in draws.iloc[row].items()}
    run, caveats = _table(table, "run"), list(_caveats(posterior))
    _keep_settings(table, posterior)
    _put_values(table, posterior, central)
    for own in (table, *table.get("variants", {}).values()):
        _drop_priors(own, {name.partition(".")[0] for name in central})
    for key in ("seed", "variants"):
        run.pop(key, None)
    table.pop("fit", None)

    if last > study.first_year and not limits_of(posterior):
        _set(
            table, "history_from", table.get("history_from", study.first_year), "run without chance"
        )
        _set(table, "first_year", last, "the last count, from which animals are followed")
        run["years"] = max(study.first_year + study.run.years - last, 0) or YEARS_AHEAD
        for own in (table, *table.get("variants", {}).values()):
            year = own.get("risk", {}).get("reference_year", last)
            if isinstance(year, str):
                own["risk"]["reference_year"] = f"max({year}, year)"
            elif year < last:
                own["risk"]["reference_year"] = last
    run["replicates"] = max(study.run.replicates, 500)
    run.get("chance", {}).pop("uncertainty", None)
    if not run.get("chance"):
        run.pop("chance", None)
    _table(table, "chance")["uncertainty"] = True
    if "history_from" in table and not limits_of(posterior):
        caveats += _settle_history(table, posterior, central, row)
    if caveats:
        table["caveats"] = list(dict.fromkeys([*table.get("caveats", []), *caveats]))
    if unfitted := table.pop("uncertainty", None):
        table["uncertainty"] = unfitted  # last, since the sample is long
    sample = _table(_table(table, "uncertainty"), "sample")
    sample.header = Note(
        f"# The posterior (seed {posterior.seed}). Each replicate takes one row of these lists.\n"
        "# The values under [parameters] are those of the row nearest the middle.\n"
        + "".join(f"# {' '.join(line.split())}\n" for line in posterior.observations.read)
    )
    sample.update({name: own.tolist() for name, own in draws.items()})
    return Fitted(written(table), caveats)


def _keep_settings(table: Commented, posterior: Posterior) -> None:
    """Make what was set for the fit the file's own. Under `[run]` it would override variants."""
    study, parameters = posterior.study, _table(table, "parameters")
    fitted = table.get("variants", {}).get(posterior.variant.base, {})
    own = fitted.get("parameters", {})
    for name, value in study.run.parameters.items():
        if study.document.run.parameters.get(name) == value:
            continue
        whole, _, part = name.partition(".")
        del table["run"]["parameters"][name]
        if whole in {key.partition(".")[0] for key in own}:
            own[name] = value
        else:
            parameters[whole] = with_shares(parameters[whole], {part: value}) if part else value
        for either in (table, fitted):  # a range was held at that value, and must stay so
            _drop_priors(either, {whole})


def _put_values(table: Commented, posterior: Posterior, central: dict[str, float]) -> None:
    """Write in the fitted values. If one was a variant's alone, the others keep theirs."""
    variants, parameters = table.get("variants", {}), _table(table, "parameters")
    fitted = variants.get(posterior.variant.base, {})
    own = fitted.get("parameters", {})
    for name, value in central.items():
        whole, _, part = name.partition(".")
        if own.pop(whole, None) is not None and not _is_shared(posterior, whole):
            for other in (other for other in variants.values() if other is not fitted):
                other.setdefault("parameters", {}).setdefault(whole, parameters[whole])
        parameters[whole] = {**parameters[whole], part: value} if part else value
        _table(_table(table, "about"), whole)["source"] = "Fitted to counts"
        table["run"].get("parameters", {}).pop(name, None)
        own.pop(name, None)


def _is_shared(posterior: Posterior, name: str) -> bool:
    """Whether a parameter is unknown in all the variants."""
    entries = posterior.study.document.uncertainty
    return name in {key.partition(".")[0] for key in (*entries, *(entries.get("sample") or ()))}


def _drop_priors(table: dict[str, Any], fitted: set[str]) -> None:
    """Take from a file's or a variant's `uncertainty` all that the posterior replaces."""
    entries = table.get("uncertainty", {})
    for name in (*fitted, "sample"):
        entries.pop(name, None)
    if "correlations" in entries:
        rest = (
            {**one, "between": [name for name in one["between"] if name not in fitted]}
            for one in entries["correlations"]
        )
        entries["correlations"] = [one for one in rest if one["between"][1:]]
    if not any(value != [] for value in entries.values()):
        table.pop("uncertainty", None)


def _caveats(posterior: Posterior) -> Iterator[str]:
    """What an option could do before the fit, and no longer does."""
    variant, document = posterior.variant, posterior.study.document
    names = dict.fromkeys(name.partition(".")[0] for name in variant.variation.uncertainty.parts)
    others = {name: own for name, own in document.variants.items() if name != variant.base}
    for name in names:
        rate = variant.parameters.formulas.get(name)
        if rate and (lost := sorted(rate.names - names.keys())):
            yield (
                f"'{name}' was a formula, and now takes its fitted values. Changing "
                f"{' or '.join(map(repr, lost))} no longer changes it."
            )
        if others and not _is_shared(posterior, name):
            kept = name in document.variants[variant.base].parameters
            yield f"'{name}' was unknown in variant '{variant.base}' alone. " + (
                "The others keep their own values, in the years of the counts too."
                if kept
                else "It now takes its fitted values in every variant that does not set it."
            )
    for name in document.uncertainty.get("sample") or ():
        if name.partition(".")[0] not in names:
            yield f"'{name}' was not fitted, and has lost its column of 'uncertainty.sample'."
    for other, own in others.items():
        for name in (name for name in own.uncertainty if name in names or name == "sample"):
            yield f"The posterior has replaced 'uncertainty.{name}' of variant '{other}'."


def _settle_history(
    table: Commented, posterior: Posterior, central: dict[str, float], row: int
) -> list[str]:
    """Record what the history ran on, so that an option cannot rewrite it, and where it led.

    Give a caveat if that is not where the fit's own trajectory for the central `row` led.
    """
    variant, document = posterior.variant, posterior.study.document
    own = document.variants[variant.base].parameters if document.variants else {}
    assumed = {name: value for name, value in own.items() if isinstance(value, str)}
    known = {**assumed, **variant.parameters.numbers}
    fit = _table(table, "fit")
    fit.header = Note("# The history keeps these values, whatever a run or a variant sets.\n")
    fit["assumed"] = {name: known[name] for name in known if name not in posterior.draws}
    fit["last_count"] = {"year": table["first_year"], "size": 0}
    ahead = parse(written(table)).configured(variants=[variant.base]).variant()
    fit["last_count"]["size"] = round(float(ahead.start.census.sizes(ahead.start.counts).sum()), 2)
    start = after_history(ahead, {name: np.array([[value]]) for name, value in central.items()})
    size, year = start.census.sizes(start.counts).sum(), table["first_year"]
    wanted = posterior.sizes[year - posterior.study.first_year, row]
    if abs(size - wanted) <= NEAR_THE_FIT * wanted:
        return []
    return [
        f"The fitted scenario starts with {size:,.0f} in {year}, where the fit has {wanted:,.0f}. "
        "Trust neither until they agree. Look for a component or a manager's setting that reads an "
        "unknown or the year, or a value that differs from an earlier fit's."
    ]


def limits_of(posterior: Posterior) -> list[str]:
    """Why the fitted scenario cannot start at the last count, if it cannot."""
    last = posterior.observations.years.max()
    managers = (variant.manager for variant in posterior.study.variants.values())
    if not any(own and min(own.first_year, own.survey.first_year) < last for own in managers):
        return []
    return [
        "The manager acts before the last count, so the fitted scenario starts in the first year, "
        f"and its replicates can stray from the counts. Give [manager] first_year = {last}."
    ]


def _table(parent: dict[str, Any], key: str) -> Commented:
    """A table within another, with a header of its own if it is new."""
    if key not in parent:
        parent[key] = Commented({})
        parent[key].header = (
            Note() if isinstance(parent, Commented) and key not in parent.notes else None
        )
    return parent[key]


def _set(table: Commented, key: str, value: Any, comment: str) -> None:
    table[key], table.notes[key] = value, Note(beside=f"  # {comment}")
