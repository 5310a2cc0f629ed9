"""The fitted scenario: an ordinary one, whose replicates draw from the posterior."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from offtake.analysis.fitting.posterior import Posterior
from scenarios.language.scenario import parse
from scenarios.language.toml.comments import Commented, Note, read_commented, written
from scenarios.simulation.loop import after_history

YEARS_AHEAD = 50  # if the scenario's own years end with the counts
_SLIGHT = 0.01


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
    draws, scores = posterior.draws[posterior.variant.variation.uncertainty.parts], posterior.scores
    # Medians taken one by one need not fit the counts together. This one draw does.
    row = int(np.argmin((((scores - np.median(scores, 0)) / (scores.std(0) + 1e-12)) ** 2).sum(1)))
    central = {str(name): float(value) for name, value in draws.iloc[row].items()}
    run, caveats = _table(table, "run"), list(_caveats(posterior))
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
                del own["risk"]["reference_year"]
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


def _put_values(table: Commented, posterior: Posterior, central: dict[str, float]) -> None:
    """Write in the fitted values and those set for the fit. Other variants keep their own."""
    study, variants = posterior.study, table.get("variants", {})
    parameters, by_run = _table(table, "parameters"), table["run"].get("parameters", {})
    fitted = variants.get(posterior.variant.base, {})
    own = fitted.get("parameters", {})
    for name, value in study.run.parameters.items():
        if name in parameters and study.document.run.parameters.get(name) != value:
            (own if name in own else parameters)[name] = by_run.pop(name)
    for name, value in central.items():
        whole, _, part = name.partition(".")
        if own.pop(whole, None) is not None:
            for other in (other for other in variants.values() if other is not fitted):
                other.setdefault("parameters", {}).setdefault(whole, parameters[whole])
        parameters[whole] = {**parameters[whole], part: value} if part else value
        _table(_table(table, "about"), whole)["source"] = "Fitted to counts"
        by_run.pop(name, None)
        own.pop(name, None)


def _drop_priors(table: dict[str, Any], fitted: set[str]) -> None:
    """Take from a file's or a variant's `uncertainty` all that the posterior replaces."""
    entries = table.get("uncertainty", {})
    for name in (*fitted, "sample"):
        entries.pop(name, None)
    if "correlations" in entries:
        kept = [one for one in entries["correlations"] if fitted.isdisjoint(one["between"])]
        entries["correlations"] = kept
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
        shared = name in document.uncertainty or "sample" in document.uncertainty
        if others and not shared and name not in document.variants[variant.base].parameters:
            yield (
                f"'{name}' was unknown in variant '{variant.base}' alone, but now takes its fitted "
                "values in every variant that does not set it."
            )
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
    if abs(size - wanted) <= _SLIGHT * wanted:
        return []
    return [
        f"The fitted scenario starts with {size:,.0f} in {year}, where the fit has {wanted:,.0f}. "
        "Trust neither until they agree. Look for a component or a manager's setting that reads an "
        "unknown or the year."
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
