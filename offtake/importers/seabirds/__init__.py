"""A seabird impact assessment, from a species' name and a count of pairs."""

import os
import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from offtake.importers.drafts import Account, Draft, Question, render, unused
from offtake.importers.seabirds.impacts import (
    FIRST,
    LAST,
    Impact,
    check,
    described,
    period,
    read_impacts,
)
from offtake.importers.seabirds.rates import REVIEW, Defaults, defaults, find_species
from scenarios.errors import InputError

_SIZES = ("survival_loss", "productivity_loss", "birds_killed")
OPTIONS = ("pairs", "year", *_SIZES, "impact_years", "impacts", "burn_in")
NOTICE = "The default rates are © Natural England 2022, under the MIT licence."
_EXAMPLE = {"survival_loss": 0.01}
_YEARS = 30  # of impact, unless its last year is given


def draft(
    title: str,
    seabird: str,
    pairs: float | None = None,
    year: int | None = None,
    impact_years: str | Sequence[int] | None = None,
    impacts: str | os.PathLike[str] | None = None,
    burn_in: int = 0,
    **sizes: float,
) -> Draft:
    """`seabird-impact`, with a species' rates and the user's colony and impacts."""
    found = defaults(find_species(seabird))
    if pairs is None:
        raise Question("The colony's size is needed.", "pairs", "Breeding pairs", "Add --pairs N.")
    if not 1 <= pairs <= 1e9:
        raise InputError(f"--pairs {pairs:g}: give the number of breeding pairs, 1 or more.")
    if not 0 <= burn_in <= 1000:
        raise InputError(f"--burn-in {burn_in}: give a number of years, from 0 to 1000.")
    account = Account(notes=list(found.notes), warnings=list(found.warnings), next=("run",))
    counted = date.today().year if year is None else year
    when = f"{counted}" + " (this year: --year gives another)" * (year is None)
    account.read = [f"{found.species}: {pairs:,.0f} breeding pairs in {when}.", NOTICE]
    is_example = not sizes and impacts is None
    shared = (_EXAMPLE if is_example else sizes) | (period(impact_years) if impact_years else {})
    variants = _variants(found, shared, impacts, counted)
    first = min(own["impact"].get(FIRST, counted + 1) for own in variants)
    last = max(
        own["impact"].get(LAST, own["impact"].get(FIRST, counted + 1) + _YEARS - 1)
        for own in variants
    )
    scenario = render(
        __name__,
        title=f"An impact on a colony of {pairs:,.0f} pairs: {found.species}",
        found=found,
        review=REVIEW,
        notice=NOTICE,
        pairs=pairs,
        year=counted,
        years=int(last - counted),
        burn_in=burn_in,
        shared=dict.fromkeys(_SIZES, 0) | {FIRST: counted + 1} | shared,
        is_example=is_example,
        variants=variants if impacts is not None else [],
    )
    account.table = [["rate", "mean", "yearly SD", ""]] + [
        [rate.name, f"{rate.mean:g}", f"{rate.sd:g}", "SD stands in" * bool(rate.stand_in)]
        for rate in found.rates
    ]
    _tell(account, found, is_example)
    account.result += [f"{own['name']}: {described(own['impact'])}." for own in variants]
    account.result.append(f"The impact starts in {first:g}, and the run ends in {last:g}.")
    return Draft(scenario, account)


def _variants(
    found: Defaults, shared: Impact, table: str | os.PathLike[str] | None, year: int
) -> list[dict[str, Any]]:
    productivity, adult, *immature = (rate.mean for rate in found.rates)
    most = {
        "productivity_loss": productivity * (1 + 1e-9),
        "survival_loss": adult,
        "immature_survival_loss": min(immature),
    }
    check(shared, most, year, "The options")
    variants: dict[str, dict[str, Any]] = {}
    for where, label, own in [("", "impact", {})] if table is None else read_impacts(table):
        check(shared | own, most, year, where)
        word = re.sub(r"[^a-z0-9]+", "-", label.casefold()).strip("-")[:40]
        word = word if word[:1].isalpha() else f"impact-{word}".strip("-")
        name = unused(word, ["baseline", *variants], "-")
        variants[name] = {"name": name, "label": label, "own": own, "impact": shared | own}
    return list(variants.values())


def _tell(account: Account, found: Defaults, is_example: bool) -> None:
    if is_example:
        account.notes.append(
            "You gave no impact, so the scenario has an example: adult survival 0.01 lower. Start "
            "again with --survival-loss, --productivity-loss, --birds-killed or --impacts. Or set "
            "that loss to 0 when you add your own, since impacts add up."
        )
    change = found.growth_rate - 1
    trend = f"{'grows' if change > 0 else 'shrinks'} by {abs(change):.1%} a year"
    account.result.append(
        f"Birds first breed at {found.first_breeding_age}. With these rates and no impact, the "
        f"colony {trend} (λ = {found.growth_rate:.4f})."
    )
    if abs(change) > 0.03:
        account.warnings.append(
            f"On the default rates alone the colony {trend}, which few do for long. Use local "
            "rates if you have them, and trust the ratios to the baseline more than the sizes."
        )
