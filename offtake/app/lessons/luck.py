"""Page 2: what chance does to a small population."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.analysis.summary.expectation import Moments
from offtake.app.charts import MATRIX_LINE, chart, logarithmic, replicate_lines
from offtake.app.exhibits import Fact
from offtake.app.lessons.lesson import (
    Control,
    Lesson,
    Question,
    View,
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
    setting=f"{REPLICATES} colonies start alike and have the same rates. Only their luck differs.",
    question=Question(
        "A colony of 5 birds should grow by 2% a year (λ = 1.02). How often has it died out 50 "
        "years later?",
        ("Never", "About 1 time in 20", "About half the time"),
        right=2,
        experiment="Move “Birds at the start” to 5.",
        answer="About half die out. A few bad years can end a small colony, and no later luck "
        "brings it back.",
    ),
    controls=(
        Control(
            "initial_size",
            "Birds at the start",
            (2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000),
            20,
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
        "year. But no bird can 75% survive: it lives or dies. This luck of individuals is "
        "demographic stochasticity, and it can end a colony whose λ is above 1.",
        "The typical colony is below the mean": "A few lucky colonies grow very large and pull "
        "the mean up. The median, the colony in the middle, falls behind it.",
        "Luck averages away": "In a large colony one bird's bad luck cancels another's good luck. "
        "With 100 times as many birds the relative spread (standard deviation ÷ mean) is a tenth "
        "as large: it shrinks as 1/√N.",
        "Weather does not": "A bad year is bad for every bird at once. Add good and bad years, and "
        "the spread stops shrinking. The black lines and grey band are worked out from the rates, "
        "with no simulation, and allow for luck alone. Only females are counted.",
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
    spread = pd.DataFrame(
        {
            "simulated": early.std(axis=1, ddof=1) / early.mean(axis=1),
            "exact": [np.sqrt(e["variance"].iloc[-1]) / e["mean"].iloc[-1] for e in expected],
        },
        index=starts,
    )
    final, extinct = sizes[:, -1], (sizes[:, -1] == 0).mean()
    facts = (
        Fact(f"{models[chosen].growth_rate:.3f}", "λ, the expected growth each year"),
        Fact(
            f"{extinct:.1%}",
            f"died out; luck alone gives {exact['extinction'].iloc[-1]:.1%}",
            alarming=extinct >= 0.1,
        ),
        Fact(f"{final.mean():,.0f}", f"birds in year {YEARS}, on average"),
        Fact(f"{np.median(final):,.0f}", "birds in the median colony"),
    )
    charts = (
        chart("Each colony takes its own path", "Year", "Birds", _paths, sizes, exact),
        chart("Some die out", "Year", "Died out (%)", _extinctions, sizes, exact),
        chart("Where they end up", f"Birds in year {YEARS}", "Colonies", _endings, final),
        chart(
            f"Relative spread in year {SPREAD_YEAR}, by colony size",
            "Birds at the start, N (log scales)",
            "SD ÷ mean (%)",
            _spreads,
            100 * spread,
            size,
        ),
    )
    return View(facts, charts, data, result.scenario.text)


def _total(model: offtake.MatrixModel, years: int) -> pd.DataFrame:
    table = model.trajectory(years)
    return table[table["site"] == "all"].set_index("year")


def _paths(axes: Any, sizes: np.ndarray, exact: pd.DataFrame) -> None:
    low, high = Moments(*(exact[[name]].to_numpy() for name in Moments._fields)).band()[:, :, 0]
    replicate_lines(axes, sizes[:LINES], BLUE, f"{LINES} of the colonies")
    axes.plot(np.median(sizes, axis=0), color=ORANGE, linewidth=2.2, label="Median colony")
    axes.plot(exact["mean"], label="Matrix model (the mean)", **MATRIX_LINE)
    band = {"color": GREY, "alpha": 0.22, "linewidth": 0, "zorder": 0}
    axes.fill_between(exact.index, low, high, label="90% band, from exact variance", **band)
    axes.set_ylim(0, 1.05 * max(sizes[:LINES].max(), high.max()))


def _extinctions(axes: Any, sizes: np.ndarray, exact: pd.DataFrame) -> None:
    seen, expected = 100 * (sizes == 0).mean(axis=0), 100 * exact["extinction"]
    look = {"color": VERMILION, "linewidth": 2.2, "clip_on": False}
    axes.plot(seen, drawstyle="steps-post", label="Simulated colonies", **look)
    axes.plot(expected, label="Exact, for luck alone", clip_on=False, **MATRIX_LINE)
    axes.set(xlim=(0, YEARS), ylim=(0, np.clip(1.15 * max(seen[-1], expected.max()), 10, 100)))


def _endings(axes: Any, final: np.ndarray) -> None:
    width = max(int(np.ceil((final.max() + 1) / 40)), 1)
    edges = width * np.arange(41)
    axes.stairs(np.histogram(final, edges)[0], edges, fill=True, color=BLUE, alpha=0.55)
    axes.axvline(np.median(final), color=ORANGE, linewidth=2.2, label="Median", clip_on=False)
    axes.axvline(final.mean(), color=INK, linewidth=1.8, label="Mean")
    axes.set_xlim(0, edges[-1])


def _spreads(axes: Any, spread: pd.DataFrame, size: float) -> None:
    axes.plot(spread["exact"], label="Luck alone: 1/√N", **MATRIX_LINE)
    axes.plot(spread["simulated"], "o", color=BLUE, label="Simulated")
    ring = {"markersize": 13, "markerfacecolor": "none", "markeredgewidth": 2, "color": ORANGE}
    axes.plot(size, spread["simulated"][size], "o", label="Your size", **ring)
    logarithmic(axes, [5, 50, 500, 5000], [1, 10, 100])
    axes.set(xlim=(1.4, 8000), ylim=(0.8, max(250, 1.7 * spread.max().max())))
