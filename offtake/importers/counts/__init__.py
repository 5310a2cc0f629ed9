"""A scenario from nothing but a series of counts."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from offtake.importers.counts.growth import Growth, estimate
from offtake.importers.drafts import Account, Draft, render
from scenarios.errors import InputError
from scenarios.readers import Counts, read_counts

OPTIONS = ("column", "sheet", "rows", "year_column", "quasi_extinction")
FEWEST, FEW = 4, 10  # counts


def draft(title: str, counts: Any, quasi_extinction: float | None = None, **choices: Any) -> Draft:
    """A population that goes on from its last count as it has gone so far."""
    series = read_counts(counts, **choices)
    _check(series)
    growth = estimate(series.years, series.values)
    year, last = int(series.years[-1]), float(series.values[-1])
    account = Account([series.read], list(series.notes), next=("run",))
    if quasi_extinction is None:
        quasi_extinction = float(f"{last / 5:.2g}")
        account.notes.append(
            f"The risk reported is that of falling to {quasi_extinction:,.12g}, about a fifth of "
            "the last count. Choose your own level with --quasi-extinction."
        )
    elif not 0 < quasi_extinction < last:
        raise InputError(
            f"--quasi-extinction {quasi_extinction:g}: give a number of animals above 0, and below "
            f"the last count of {last:,.12g}."
        )
    account.warnings += _doubts(series, growth)
    estimates = {
        "mu, the mean of log growth": (growth.mu, *growth.mu_interval),
        "sigma2, its variance": (growth.sigma2, *growth.sigma2_interval),
    }
    account.result = [
        "{}: {:.5g} (95% interval {:.4g} to {:.4g})".format(name, *figures)
        for name, figures in estimates.items()
    ]
    middle, low, high = (f"{math.expm1(x):+.1%}" for x in (growth.mu, *growth.mu_interval))
    account.result.append(f"The typical change is {middle} a year (95% interval {low} to {high}).")
    if growth.mu_interval[0] < 0 < growth.mu_interval[1]:
        account.result.append("So the counts do not show whether it will rise or fall.")
    scenario = render(
        __name__,
        title=f"{title}: a projection from counts",
        growth=growth,
        source=f"{len(series.years)} counts from {series.years[0]} to {year}",
        remarks=[series.read, *account.result, *account.warnings],
        year=year,
        last=last,
        threshold=quasi_extinction,
    )
    return Draft(scenario, account)


def _check(series: Counts) -> None:
    pairs = zip(series.sites, series.labels, strict=True)
    if len(names := dict.fromkeys(", ".join(filter(None, own)) for own in pairs)) > 1:
        raise InputError(
            f"{series.name}: there are {len(names)} series ({'; '.join(list(names)[:6])}). "
            "Choose one with --column or --rows, or add them up first."
        )
    for place, value in zip(series.places, series.values, strict=True):
        if not value > 0:
            raise InputError(
                f"{place}: a count of {value:g} has no logarithm. If the animals were missed, "
                "leave that year blank."
            )
    for repeat in np.flatnonzero(np.diff(series.years) == 0) + 1:
        raise InputError(f"{series.places[repeat]}: give one count for {series.years[repeat]}.")
    if len(series.years) < FEWEST:
        raise InputError(
            f"{series.name}: a variance needs at least {FEWEST} counts, and there are "
            f"{len(series.years)}."
        )


def _doubts(series: Counts, growth: Growth) -> Iterator[str]:
    if len(series.years) < FEW:
        yield (
            f"{len(series.years)} counts say little of the variance, and may miss the bad years. "
            "Expect very wide ranges."
        )
    if growth.sigma2 < 1e-12:
        yield "The counts grow at exactly one rate. Are they a model's figures, and not counts?"
    elif abs(r := growth.autocorrelation) > 2 / math.sqrt(len(growth.residuals)):
        why = (
            "Counting error or density dependence does that, and makes the risk look too high."
            if r < 0
            else "Runs of good and bad years make the true risk higher than this model's."
        )
        yield f"One year's growth is correlated with the next's (r = {r:.2f}). {why}"
    if (series.cvs > 0).any():
        yield (
            "The counts' own errors are taken for real changes, which overstates the variance. "
            "'offtake fit' allows for them."
        )
