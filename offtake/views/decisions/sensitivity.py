"""A sensitivity analysis in words, in a table and in figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from offtake.analysis.sensitivity.runs import LAMBDA, VarianceShares
from offtake.views.decisions import names
from offtake.views.figures.layout import Captioned, finish, grid, wrapped
from offtake.views.figures.style import BLUE, GREY, INK, SKY, panels
from offtake.views.wording import duration, listed, percent

MOST_BARS, MOST_PANELS = 15, 6
NEGLIGIBLE = 0.02  # of the variance


def findings(shares: VarianceShares) -> list[str]:
    """What to measure next, what hardly matters, and what no measurement would remove."""
    table, what = shares.parameters, names.outcome(shares.measure, shares.site)
    if shares.measure.startswith("p_"):
        what = what.replace("the chance of", "the occurrence of")
    top, said = table.iloc[0], []
    if top["first_order"] < max(2 * top["first_order_se"], NEGLIGIBLE):
        said.append(f"{names.within(shares.variant)}no one parameter is shown to move {what}.")
    else:
        gap = top["first_order"] - table["first_order"]
        close = gap <= 2 * np.hypot(top["first_order_se"], table["first_order_se"])
        best, *rivals = (names.parameter(shares.scenario, name) for name in table.index[close])
        said.append(
            f"{names.within(shares.variant)}measure {best} next: knowing it would remove "
            f"{percent(top['first_order'], top['first_order_se'])} of the variance in {what}."
        )
        if rivals:
            said.append(f"These runs cannot rank it above {_some(rivals)}.")
    together = table["total"] - table["first_order"]
    together = together[together > 0.05 + 2 * np.hypot(table["total_se"], table["first_order_se"])]
    if len(together):
        said.append(f"The effect of {_some(list(together.index))} depends on other parameters too.")
    upper = np.maximum(*(table[k] + 2 * table[f"{k}_se"] for k in ("first_order", "total")))
    if slight := list(table.index[upper < NEGLIGIBLE]):
        verb = "each account" if slight[1:] else "accounts"
        said.append(f"In contrast, {_some(slight)} {verb} for under {NEGLIGIBLE:.0%}.")
    if shares.chance > 0:
        said.append(
            f"Chance causes {percent(shares.chance, shares.chance_se)} of the variance, "
            "and no measurement of the parameters would remove that."
        )
    if not shares.independent:
        said.append(
            "These parameters go together, so learning one teaches about the others. The shares "
            "“alone” therefore overlap, and can exceed those “in total”, which count only what the "
            "other parameters cannot tell, and are approximate."
        )
    return [names.sentence(text) for text in said]


def table(shares: VarianceShares) -> pd.DataFrame:
    """The shares, written out."""
    own = shares.parameters
    rows = [
        (
            names.parameter(shares.scenario, str(name)),
            percent(first, first_se),
            percent(all_, all_se),
        )
        for name, (first, first_se, all_, all_se) in own.iterrows()
    ]
    rows.append(("chance", percent(shares.chance, shares.chance_se), ""))
    return pd.DataFrame(rows, columns=["share of the variance", "alone", "in total"])


def methods(shares: VarianceShares) -> list[str]:
    run = shares.scenario.run
    how = (
        "Each parameter was swapped in turn between two samples (Saltelli et al. 2010)."
        if shares.independent
        else "Neighbouring samples stand in for those that share a parameter's value."
    )
    ran = (
        f"Each was run for {duration(shares.scenario)} on the {run.engine} engine, on two seeds, "
        "so that chance is charged to no parameter."
    )
    return [
        f"{shares.samples:,} sets of values came from [uncertainty], with seed {shares.seed}. "
        f"{ran * (shares.measure != LAMBDA)} {how}",
        "'Alone' is Sobol's first-order index: the share of variance that knowing the parameter "
        "would remove, on average. 'In total' is the share that would be left to it if all the "
        "others were known. Each ± is one standard error.",
    ]


def figures(shares: VarianceShares) -> Iterator[Captioned]:
    what, own = names.outcome(shares.measure, shares.site), shares.parameters.head(MOST_BARS)
    figure, ((panel,),) = panels(size=(7, 1.3 + 0.4 * (len(own) + 1)))
    rows = np.arange(len(own))
    for column, shift, colour, text in (
        ("first_order", -0.19, BLUE, "Alone"),
        ("total", 0.19, SKY, "In total"),
    ):
        errors = own[f"{column}_se"]
        panel.barh(rows + shift, own[column], 0.36, xerr=errors, color=colour, label=text)
    panel.barh(len(own), shares.chance, 0.36, xerr=shares.chance_se, color=GREY)
    labels = [wrapped(names.parameter(shares.scenario, name), 32) for name in own.index]
    panel.set_yticks([*rows, len(own)], [*labels, "Chance"])
    panel.invert_yaxis()
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    finish(figure, wrapped(f"Share of the variance in {what}", 70))
    caption = "Lines are one standard error."
    if len(own) < len(shares.parameters):
        caption += f" The table has all {len(shares.parameters)} parameters."
    yield Captioned("shares", "What the outcome rests on", caption, figure)

    draws, outcome = shares.draws.iloc[:, :-1], shares.draws.iloc[:, -1].to_numpy()
    shown = [name for name in own.index if name in draws][:MOST_PANELS]
    if not shown:
        return
    figure, axes = grid([names.parameter(shares.scenario, name) for name in shown], sharey=True)
    for panel, name in zip(axes, shown, strict=True):
        values = draws[name].to_numpy()
        panel.plot(values[:1000], outcome[:1000], ".", color=SKY, markersize=3, label="A run")
        bins = np.array_split(np.argsort(values), min(12, len(values) // 10))
        means = [(values[rows].mean(), outcome[rows].mean()) for rows in bins]
        panel.plot(*np.transpose(means), color=INK, label="Mean")
        panel.locator_params(axis="x", nbins=3)
    finish(figure, "Value of the parameter", wrapped(names.sentence(what), 34))
    caption = "The steeper the line beside the scatter, the more that parameter matters."
    yield Captioned("effects", "The outcome against each parameter", caption, figure)


def _some(words: list[str]) -> str:
    return listed(words if len(words) <= 4 else [*words[:3], f"{len(words) - 3} others"])
