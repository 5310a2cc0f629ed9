"""The fitted scenario: an ordinary one, whose replicates draw from the posterior."""

from typing import Any

import numpy as np

from offtake.analysis.fitting.posterior import Posterior
from scenarios.language.scenario import parse
from scenarios.language.toml.comments import Commented, Note, read_commented, written

YEARS_AHEAD = 50  # if the scenario's own years end with the counts


def fitted_text(posterior: Posterior) -> str:
    """It starts at the last count.

    Run from the first year, animals with luck of their own would stray from the counts, and many
    replicates of a stock that was nearly wiped out would die out.
    """
    study, last = posterior.study, int(posterior.observations.years.max())
    table, variant = read_commented(study.text), posterior.variant
    draws = posterior.draws[variant.variation.uncertainty.parts]
    # Medians taken one by one need not fit the counts together. This one draw does.
    scores = posterior.scores
    central = draws.iloc[
        np.argmin((((scores - np.median(scores, 0)) / (scores.std(0) + 1e-12)) ** 2).sum(1))
    ]
    parameters, run = _table(table, "parameters"), _table(table, "run")
    for name, value in central.items():
        whole, _, part = str(name).partition(".")
        parameters[whole] = {**parameters[whole], part: float(value)} if part else float(value)
        about = _table(_table(table, "about"), whole)
        about["source"] = "Fitted to counts"
        run.get("parameters", {}).pop(name, None)
        own = table.get("variants", {}).get(variant.base, {})
        own.get("parameters", {}).pop(name, None)
    for own in table.get("variants", {}).values():
        own.pop("uncertainty", None)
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
            if isinstance(year, str) or year < last:
                del own["risk"]["reference_year"]
    run["replicates"] = max(study.run.replicates, 500)
    run.get("chance", {}).pop("uncertainty", None)
    if not run.get("chance"):
        run.pop("chance", None)
    _table(table, "chance")["uncertainty"] = True
    table.pop("uncertainty", None)
    if "history_from" in table and not limits_of(posterior):
        _settle_history(table, posterior)
    sample = _table(_table(table, "uncertainty"), "sample")
    sample.header = Note(
        f"# The posterior (seed {posterior.seed}). Each replicate takes one row of these lists.\n"
        "# The values under [parameters] are those of the row nearest the middle.\n"
        + "".join(f"# {' '.join(line.split())}\n" for line in posterior.observations.read)
    )
    sample.update({name: own.tolist() for name, own in draws.items()})
    return written(table)


def _settle_history(table: Commented, posterior: Posterior) -> None:
    """Record what the history ran on, so that an option cannot rewrite it, and where it led."""
    variant, document = posterior.variant, posterior.study.document
    own = document.variants[variant.base].parameters if document.variants else {}
    assumed = {name: value for name, value in own.items() if isinstance(value, str)}
    known = {**assumed, **variant.parameters.numbers}
    fit = _table(table, "fit")
    fit.header = Note("# The history keeps these values, whatever a run or a variant sets.\n")
    fit["assumed"] = {name: known[name] for name in known if name not in posterior.draws}
    fit["last_count"] = {"year": table["first_year"], "size": 0}
    start = parse(written(table)).configured(variants=[variant.base]).variant().start
    fit["last_count"]["size"] = round(float(start.census.sizes(start.counts).sum()), 2)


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
