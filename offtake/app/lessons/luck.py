"""Page 2: what chance does to a small population."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.analysis.summary.expectation import Moments
from offtake.app.charts import MATRIX_LINE, logarithmic, replicate_lines
from offtake.app.exhibits import Fact
from offtake.app.lessons.lesson import (
    Control,
    Lesson,
    Panel,
    Question,
    View,
    average,
    by_year,
    chance,
    panel,
    percent,
    shipped,
    steps,
    totals,
)
from offtake.views.figures.style import BLUE, GREY, INK, ORANGE, VERMILION

REPLICATES, YEARS, LINES = 500, 50, 40
COMPARED_SIZES = (5, 50, 500, 5000)
SPREAD_YEAR = 10  # early enough that some colonies are left, whatever the rates

LESSON = Lesson(
    name="luck",
    title="Luck",
    setting=f"{REPLICATES} colonies start alike, with the same average rates. Each then has its "
    "own luck.",
    question=Question(
        "A colony of 5 birds should grow by 2% a year (λ = 1.02), and every year's weather is the "
        "same. How often has it died out 50 years later?",
        ("Never", "About 1 time in 20", "About half the time", "Almost always"),
        right=2,
        experiment="See how many died out.",
        answer="About half die out. By chance alone, a few birds may all die before they have "
        "replaced themselves, and no later luck brings the colony back. Now try more birds.",
    ),
    controls=(
        Control(
            "initial_size",
            "Birds at the start",
            (2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000),
            5,
        ),
        Control("adult_survival", "Adult survival", steps(0.6, 0.85, 0.01), 0.75, percent),
        Control("juvenile_survival", "Juvenile survival", steps(0.4, 0.7, 0.02), 0.6, percent),
        Control("fecundity", "Daughters per adult", steps(0.3, 0.6, 0.02), 0.46),
        Control(
            "weather",
            "Good and bad years",
            steps(0, 0.6, 0.1),
            0,
            lambda cv: f"± {percent(cv)}" if cv else "none",
            "How much weather changes breeding from year to year, for all birds at once.",
        ),
    ),
    explanation={
        "λ is only an average": "The matrix model multiplies the population by λ (lambda) each "
        "year. But no bird can partly survive: it lives or dies. This luck of individuals is "
        "demographic stochasticity, and it can end a colony even if λ is above 1.",
        "The mean and the median": "The median is the colony in the middle. Where colonies differ "
        "widely, a few very large ones can pull the mean far above it.",
        "Luck averages away": "In a large colony one bird's bad luck cancels another's good luck. "
        "From luck alone, 100 times as many birds have about a tenth of the relative spread "
        "(standard deviation ÷ mean): it shrinks as 1/√N.",
        "Weather does not": "If you add good and bad years, each acts on every bird at once, so "
        "numbers cannot cancel it. The dashed lines and grey band are worked out from the rates, "
        "with no simulation and no weather. Only females are counted, and the rates are invented.",
    },
)


def view(settings: Mapping[str, float], seed: int) -> View:
    """Run colonies of the chosen size, and of some others to compare their spread."""
    scenario, rates = shipped("small-colony"), dict(settings)
    size = rates.pop("initial_size")
    starts = sorted({size, *COMPARED_SIZES})
    result = offtake.run(
        scenario,
        parameters=rates,
        sweep={"initial_size": starts},
        chance={"environmental": rates["weather"] > 0},
        replicates=REPLICATES,
        years=YEARS,
        seed=seed,
        engine="counts",
        progress=False,
    )
    data = totals(result)
    all_sizes = data["count"].to_numpy().reshape(len(starts), REPLICATES, YEARS + 1)
    models = [offtake.matrix(scenario, parameters=rates | {"initial_size": n}) for n in starts]
    chosen = starts.index(size)
    sizes, exact = all_sizes[chosen], _total(models[chosen], YEARS)
    early, expected = all_sizes[:, :, SPREAD_YEAR], [_total(m, SPREAD_YEAR) for m in models]
    spread = 100 * pd.DataFrame(
        {
            "simulated_percent": early.std(axis=1, ddof=1) / early.mean(axis=1),
            "luck_alone_percent": [(e["variance"] ** 0.5 / e["mean"]).iloc[-1] for e in expected],
        },
        index=pd.Index(starts, name="birds_at_start"),
    )
    final, extinct = sizes[:, -1], (sizes[:, -1] == 0).mean()
    growth, stormy = models[chosen].growth_rate, rates["weather"] > 0
    facts = (
        Fact(f"{growth:.3f}", "λ, the expected multiplier each year"),
        Fact(f"{extinct:.1%}", f"died out by year {YEARS}", alarming=extinct >= 0.1),
        Fact(average(final.mean()), f"birds in year {YEARS}, on average"),
        Fact(average(np.median(final)), "birds in the median colony"),
    )
    panels = (
        _paths_panel(sizes, exact, stormy),
        _extinctions_panel(sizes, exact),
        _endings_panel(final),
        _spreads_panel(spread.assign(chosen=spread.index == size), stormy),
    )
    return View(facts, panels, data, result.scenario.text)


def _total(model: offtake.MatrixModel, years: int) -> pd.DataFrame:
    table = model.trajectory(years)
    return table[table["site"] == "all"].set_index("year")


def _paths_panel(sizes: np.ndarray, exact: pd.DataFrame, stormy: bool) -> Panel:
    low, high = Moments(*(exact[[name]].to_numpy() for name in Moments._fields)).band()[:, :, 0]
    lines = {"matrix_model": exact["mean"], "band_low": low, "band_high": high}
    table = pd.DataFrame(lines).assign(median=np.median(sizes, axis=0))
    return panel(
        "paths",
        ("Each colony takes its own path", "Year", "Birds"),
        _paths,
        table.join(by_year(sizes[:LINES], "colony")),
        "Both the weather and each bird's luck set them apart."
        if stormy
        else "Every year's weather is the same, so only each bird's luck sets them apart.",
    )


def _paths(axes: Any, table: pd.DataFrame) -> None:
    replicate_lines(axes, table.filter(like="colony").T.to_numpy(), BLUE, f"{LINES} colonies")
    axes.plot(table["median"], color=ORANGE, linewidth=2.2, label=f"Median of all {REPLICATES}")
    axes.plot(table["matrix_model"], label="Matrix model (the mean)", **MATRIX_LINE)
    band = {"color": GREY, "alpha": 0.22, "linewidth": 0, "zorder": 0}
    low, high = table["band_low"], table["band_high"]
    axes.fill_between(table.index, low, high, label="About 90%, from luck alone", **band)
    axes.set_ylim(0, 1.05 * table.max().max())


def _extinctions_panel(sizes: np.ndarray, exact: pd.DataFrame) -> Panel:
    gone = sizes == 0
    shares = {"simulated_percent": gone.mean(axis=0), "luck_alone_percent": exact["extinction"]}
    return panel(
        "extinctions",
        ("Colonies that have died out", "Year", "Died out (%)"),
        _extinctions,
        100 * pd.DataFrame(shares),
        f"Of the {REPLICATES} colonies, {gone[:, -1].sum() or 'none'} died out. From luck alone, "
        f"the exact chance is {chance(exact['extinction'].iloc[-1])}.",
    )


def _extinctions(axes: Any, table: pd.DataFrame) -> None:
    look = {"color": VERMILION, "linewidth": 2.2, "clip_on": False, "drawstyle": "steps-post"}
    axes.plot(table["simulated_percent"], label="Simulated colonies", **look)
    exact = table["luck_alone_percent"]
    axes.plot(exact, label="Exact, for luck alone", clip_on=False, **MATRIX_LINE)
    axes.set(xlim=(0, YEARS), ylim=(0, np.clip(1.15 * table.max().max(), 10, 100)))


def _endings_panel(final: np.ndarray) -> Panel:
    return panel(
        "endings",
        ("Where they end up", f"Birds in year {YEARS}", "Colonies"),
        _endings,
        pd.DataFrame({"birds": final}).rename_axis("colony"),
        f"The largest ends with {final.max():,}, and {(final < final.mean()).sum()} of the "
        f"{REPLICATES} end below the mean."
        if final.any()
        else "No colony is left.",
    )


def _endings(axes: Any, table: pd.DataFrame) -> None:
    final = table["birds"]
    edges = max(int(np.ceil((final.max() + 1) / 40)), 1) * np.arange(41)
    axes.stairs(np.histogram(final, edges)[0], edges, fill=True, color=BLUE, alpha=0.55)
    axes.axvline(final.median(), color=ORANGE, linewidth=2.2, label="Median", clip_on=False)
    axes.axvline(final.mean(), color=INK, linewidth=1.8, label="Mean")
    axes.set_xlim(0, edges[-1])


def _spreads_panel(table: pd.DataFrame, stormy: bool) -> Panel:
    few, many = 50, 5000
    seen, exact = table["simulated_percent"], table["luck_alone_percent"]
    reading = f"It is {seen[few]:.1f}% from {few} birds, and {seen[many]:.1f}% from {many:,}."
    if stormy:
        reading += f" Without the weather, {many:,} would have about {exact[many]:.1f}%."
    title = f"Relative spread in year {SPREAD_YEAR}, by colony size"
    labels = title, "Birds at the start, N (log scales)", "SD ÷ mean (%)"
    return panel("spread", labels, _spreads, table, reading)


def _spreads(axes: Any, table: pd.DataFrame) -> None:
    seen, exact = table["simulated_percent"], table["luck_alone_percent"]
    axes.plot(exact, label="Luck alone: 1/√N", **MATRIX_LINE)
    axes.plot(seen, "o", color=BLUE, label="Simulated")
    ring = {"markersize": 13, "markerfacecolor": "none", "markeredgewidth": 2, "color": ORANGE}
    axes.plot(seen[table["chosen"]], "o", label="Your size", **ring)
    logarithmic(axes, [5, 50, 500, 5000], [1, 10, 100])
    axes.set(xlim=(1.4, 8000), ylim=(0.8, max(250, 1.7 * max(seen.max(), exact.max()))))
