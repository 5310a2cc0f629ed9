"""A fit in words, in a table and in figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from offtake.analysis.fitting import diagnostics
from offtake.analysis.fitting.posterior import DRAWS, Posterior, interval
from offtake.analysis.fitting.target import MOST_EXTRA_CV
from offtake.views.decisions import names
from offtake.views.figures.layout import (
    Captioned,
    finish,
    from_zero,
    grid,
    some,
    wrapped,
    year_axis,
)
from offtake.views.figures.style import BLUE, GREY, INK, SKY
from offtake.views.wording import animals, listed, plural, with_range

MOST_NAMED, MOST_PANELS, MOST_PAIRS = 4, 12, 6
_UNLIKELY = 0.025


def findings(posterior: Posterior) -> list[str]:
    """Where the stock stands, what was learned, and what was not."""
    study, said = posterior.study, [_standing(posterior)]
    unlearned = diagnostics.unlearned(posterior)
    learned = [name for name in posterior.parameters.index if name not in unlearned]
    if learned:
        values = (
            f"{names.parameter(study, name)} at {_figures(*posterior.parameters.loc[name])}"
            for name in learned[:MOST_NAMED]
        )
        said.append(f"The counts put {listed(values)}.")
    if unlearned:
        said.append(f"They say almost nothing of {listed(unlearned)}: that rests on the prior.")
    for one, other, r in diagnostics.entangled(posterior)[:2]:
        said.append(
            f"They cannot wholly tell {one} from {other}: a higher {one} goes with a "
            f"{'higher' if r > 0 else 'lower'} {other} (correlation {r:.2f})."
        )
    said.append(
        f"This rests on {plural(len(posterior.observations.years), 'count')} and on the priors "
        f"({_priors(posterior)}), with {posterior.effective_draws:,.0f} effective draws."
    )
    return [names.sentence(text) for text in said]


def cautions(posterior: Posterior) -> Iterator[str]:
    """What should make a reader doubt the fit."""
    yield from posterior.observations.notes
    ratio, p = diagnostics.scatter(posterior)
    if p < _UNLIKELY:
        remedy = "Add --extra-cv to estimate" if not posterior.extra_cv.any() else "Look for"
        yield (
            f"The counts scatter about the fit {ratio:.1f} times as widely as their CVs allow, so "
            f"these intervals are too narrow. {remedy} what the model or the CVs leave out."
        )
    for name, end in diagnostics.at_an_edge(posterior).items():
        yield f"The counts press {name} against the {end} end of its prior, which shapes the fit."
    study, variant = posterior.study, posterior.variant
    if not variant.swept and any(
        v.swept for v in study.variants.values() if v.base == variant.base
    ):
        yield "The fit leaves out the sweep, and takes those parameters as they are written."
    if posterior.effective_draws < DRAWS / 2:
        yield "With so few effective draws, the ends of the intervals are rough."
    if posterior.variant.chance.environmental and posterior.variant.variation.environment.parts:
        yield "The fit follows the expected trajectory, so it leaves out good and bad years."


def table(posterior: Posterior) -> pd.DataFrame:
    rows = [
        (
            names.parameter(posterior.study, str(name)),
            _figures(*row),
            _figures(*interval(posterior.priors[name].to_numpy()).values()),
        )
        for name, row in posterior.parameters.iterrows()
    ]
    return pd.DataFrame(rows, columns=["median (95% interval)", "posterior", "prior"])


def methods(posterior: Posterior) -> Iterator[str]:
    yield from posterior.observations.read
    yield (
        "The scenario's expected trajectory was fitted, with no demographic or environmental "
        "chance. A count sees the census of its year, before that year's catch. It is lognormal, "
        "with the variance log(1 + CV²). Each index has its own scale, under a flat prior on its "
        "logarithm. A trajectory that dies out before a count has no likelihood."
        + f" A further CV, uniform from 0 to {MOST_EXTRA_CV:g}, is added to each in quadrature."
        * bool(posterior.extra_cv.any())
    )
    yield f"The priors were: {_priors(posterior)}. Other priors give other answers."
    solved = posterior.solved_for
    yield (
        f"Adaptive importance sampling with seed {posterior.seed} gave {posterior.tried:,} "
        f"draws, worth {posterior.effective_draws:,.0f} independent ones."
        + f" Each drew a size and solved for {solved}, to stay on the posterior's ridge."
        * bool(solved)
    )


def figures(posterior: Posterior) -> Iterator[Captioned]:
    yield _fit(posterior)
    yield _learning(posterior)
    if len(posterior.draws.columns) > 1:
        yield _pairs(posterior)


def _standing(posterior: Posterior) -> str:
    last = int(posterior.observations.years.max())
    sizes, start = posterior.sizes[last - posterior.years[0]], names.within(posterior.variant.name)
    said = f"{start}the population in {last} was {_figures(*interval(sizes).values())}"
    if not np.isnan(posterior.capacity).any():
        median, low, high = posterior.final_depletion.values()
        end = posterior.years[-1]
        when = f"and in {end} it is expected to be at" if end > last else "or"
        said += f", {when} {with_range('{:.0%}'.format)(median, low, high)} of capacity"
    return f"{said}. Ranges are 95% intervals."


def _figures(median: float, low: float, high: float) -> str:
    return with_range(lambda x: animals(x) if abs(x) >= 100 else f"{x:.3g}")(median, low, high)


def _priors(posterior: Posterior) -> str:
    backwards, said = posterior.study.document.fit.backwards, []
    for one in posterior.variant.variation.uncertainty.varying:
        name, law = one.parts[0].partition(".")[0], one.law
        if backwards and name == backwards.parameter:
            ends = f"{backwards.low:,g} to {backwards.high:,g}"
            said.append(f"the size in {backwards.year} uniform from {ends}, in place of {name}")
        elif law.name in ("uniform", "loguniform"):
            said.append(f"{name} {law.name} from {law.low:,g} to {law.high:,g}")
        elif law.name == "sample":
            said.append(f"{listed(one.parts)} from a sample")
        else:
            said.append(f"{name} {law.name} with SD {law.sd:,.3g}")
    return "; ".join(said)


def _fit(posterior: Posterior) -> Captioned:
    own = posterior.observations
    numbers, left_out = some(range(len(own.surveys)), MOST_PANELS, "series")
    figure, axes = grid([names.sentence(own.surveys[n].name) for n in numbers], sharex=True)
    variances = own.variances(posterior.extra_cv)
    scales = np.exp(np.median(own.scales(posterior.predicted, variances), axis=0))
    for panel, number in zip(axes, numbers, strict=True):
        low, median, high = np.percentile(posterior.seen[..., number], [2.5, 50, 97.5], axis=1)
        panel.fill_between(
            posterior.years, low, high, color=SKY, alpha=0.4, lw=0, label="95% interval"
        )
        panel.plot(posterior.years, median, color=BLUE, label="Fit, median")
        rows = own.survey == number
        values = own.values[rows] / scales[number]
        factor = np.exp(1.96 * np.sqrt(np.median(variances[:, rows], axis=0)))
        bars = values - values / factor, values * factor - values
        style = {"fmt": "o", "color": INK, "markersize": 3.5, "elinewidth": 0.8}
        panel.errorbar(own.years[rows], values, bars, label="Counts, with 95% limits", **style)
        year_axis(panel, posterior.years[-1], posterior.years[0])
        from_zero([panel])
        panel.set_ylim(top=min(panel.get_ylim()[1], 1.5 * max(high.max(), values.max())))
    caption = "The expected trajectory beside the counts."
    caption += " An index is divided by its fitted scale." * bool(own.is_index.any())
    return Captioned("fit", "The fit", caption + left_out, finish(figure, "Year", "Number"))


def _learning(posterior: Posterior) -> Captioned:
    shown, left_out = some(list(posterior.draws), MOST_PANELS, "parameters")
    figure, axes = grid([names.parameter(posterior.study, name) for name in shown])
    replaced = getattr(posterior.study.document.fit.backwards, "parameter", None)
    for panel, name in zip(axes, shown, strict=True):
        before, after = posterior.priors[name], posterior.draws[name]
        both = [after] if name == replaced else [before, after]
        ends = np.percentile(both, [0.1, 99.9], axis=1)
        style = {"bins": 40, "range": (ends.min(), ends.max()), "density": True}
        if name != replaced:
            panel.hist(before, color=GREY, histtype="step", label="Prior", **style)
        panel.hist(after, color=BLUE, alpha=0.7, histtype="stepfilled", label="Posterior", **style)
        panel.set_yticks([])
        panel.locator_params(axis="x", nbins=4)
    caption = f"Where the two are alike, the counts have taught nothing.{left_out}"
    return Captioned(
        "priors", "Before and after the counts", caption, finish(figure, "", "Density")
    )


def _pairs(posterior: Posterior) -> Captioned:
    ranks = posterior.draws.corr("spearman").fillna(0)
    pairs = [(a, b) for i, a in enumerate(ranks) for b in ranks.columns[i + 1 :]]
    pairs = sorted(pairs, key=lambda pair: -abs(ranks.loc[pair]))[:MOST_PAIRS]
    figure, axes = grid([f"Correlation {ranks.loc[pair]:.2f}" for pair in pairs])
    for panel, (a, b) in zip(axes, pairs, strict=True):
        panel.plot(
            posterior.draws[a][:600], posterior.draws[b][:600], ".", color=BLUE, markersize=2
        )
        panel.set(xlabel=wrapped(a, 30), ylabel=wrapped(b, 20))
        panel.locator_params(axis="x", nbins=4)
    caption = "Draws from the posterior. Along a line, one parameter makes up for the other."
    return Captioned("pairs", "What the counts cannot tell apart", caption, finish(figure))
