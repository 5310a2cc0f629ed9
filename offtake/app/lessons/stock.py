"""Page 4: what a whale manager sees, beside the truth."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.app.charts import replicate_lines
from offtake.app.exhibits import Fact
from offtake.app.lessons.lesson import (
    Control,
    Lesson,
    Panel,
    Question,
    View,
    by_year,
    panel,
    percent,
    shipped,
    totals,
)
from offtake.views.figures.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION

SCENARIO, REPLICATES, YEARS = "whales-remedies", 20, 100
NO_BOUNDARY = 10  # the last strip of the coast
THRESHOLD = 0.54  # of capacity: the level below which the catch rule means to stop the hunt
SURVEYS = {70_000: "rough", 22_000: "fair", 7_500: "good", 1_000: "excellent"}  # by survey_x
STOCKS = {"near": VERMILION, "far": BLUE}
UNITS = {
    "all": ("whole coast", GREEN),
    "inshore": ("inshore", PURPLE),
    "offshore": ("offshore", GREEN),
}


def _error(survey_x: float) -> float:
    """The CV of a survey of the whole coast when both stocks are at capacity."""
    return 0.1 * (survey_x / shipped(SCENARIO).parameters["total_capacity"]) ** 0.5


LESSON = Lesson(
    name="stock",
    title="The hidden stock",
    setting="Two stocks of whales look alike. A small, depleted one lives near port, where the "
    "whalers hunt first.",
    question=Question(
        "The manager takes the two stocks for one, and pays for far more precise surveys. What "
        "happens to the stock near port?",
        ("It does worse", "Nothing changes", "It does better"),
        right=0,
        experiment="Move “Surveys” from rough to excellent.",
        answer="It does worse: with excellent surveys it usually collapses. A manager who is surer "
        "of the total allows a larger catch, and the whalers take it nearest port first. Now try "
        "a boundary.",
        varied=("survey_x",),
    ),
    controls=(
        Control(
            "survey_x",
            "Surveys",
            tuple(SURVEYS),
            70_000,
            lambda x: f"{SURVEYS[int(x)]}, ± {_error(x):.0%}",
            "The typical error in a count of the whole coast, when it is full of whales.",
        ),
        Control(
            "dispersal",
            "Whales changing stock",
            (0, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05),
            0.005,
            percent,
            "Each year (dispersal).",
        ),
        Control(
            "boundary",
            "Manager's boundary",
            tuple(range(1, NO_BOUNDARY + 1)),
            NO_BOUNDARY,
            lambda strip: "none" if strip == NO_BOUNDARY else f"after strip {strip}",
            "The coast has 10 strips, from port outwards. The stocks truly divide after strip 5. "
            "Each side of a boundary gets its own survey and limit.",
        ),
    ),
    explanation={
        "The manager never sees the truth": "Every five years a survey estimates the number of "
        "whales. The International Whaling Commission's rule turns the estimates and past catches "
        "into a catch limit. It means to stop the hunt when a stock is below 54% of its capacity, "
        "the number that the sea can support.",
        "A total can hide a loss": "The stock near port has only a fifth of the coast's capacity. "
        "If it is counted together with the other, it can vanish while the total looks healthy.",
        "Doubt can protect": "The rule is cautious: the less precise the surveys, the lower its "
        "limit tends to be. Better surveys remove that caution, but cannot mend a mistake about "
        "where the stocks divide.",
        "What helps": "A boundary in the right place gives the near stock a limit of its own. If "
        "whales change stock, the large stock feeds the small one, and can even lift it above its "
        "capacity. The model follows Martien, Gregovich & Punt.",
    },
)


def view(settings: Mapping[str, float], seed: int) -> View:
    """One history as the manager sees it, and the truth in all of them."""
    result = _trials(settings["dispersal"], settings["boundary"], seed)
    variant = list(result.variants)[list(SURVEYS).index(int(settings["survey_x"]))]
    counts = totals(result, by=["site"])
    truth = counts.pivot(index=["variant", "replicate", "year"], columns="site", values="count")
    assert result.management is not None
    seen = result.management.astype({"unit": str})
    parameters = result.variants[variant]
    shares = {"near": parameters["share"], "far": 1 - parameters["share"]}
    levels = {  # by (survey, replicate, year), as percentages of capacity
        site: truth[site].to_numpy().reshape(len(SURVEYS), REPLICATES, YEARS + 1)
        * (100 / (share * parameters["total_capacity"]))
        for site, share in shares.items()
    }
    chosen = list(result.variants).index(variant)
    final, own = levels["near"][chosen, :, -1], seen[seen["variant"] == variant]
    total = sum(share * levels[site][chosen, :, -1] for site, share in shares.items())
    failed, first = int((final < 100 * THRESHOLD).sum()), own[own["replicate"] == 0]
    facts = (
        Fact(f"{np.median(total):.0f}%", f"of capacity in year {YEARS}, both stocks (median)"),
        Fact(
            f"{np.median(final):.0f}%",
            f"of capacity in year {YEARS}, near stock (median)",
            np.median(final) < 100 * THRESHOLD,
        ),
        Fact(
            f"{failed} of {REPLICATES}",
            f"histories end with the near stock below {THRESHOLD:.0%}",
            failed > REPLICATES / 10,
        ),
        Fact(f"{own['catch'].sum() / REPLICATES / YEARS:.0f}", "whales caught a year, on average"),
    )
    panels = (
        _surveys_panel(first),
        _truth_panel({site: level[chosen] for site, level in levels.items()}),
        _limits_panel(first),
        _endings_panel(levels["near"][:, :, -1], chosen),
    )
    both = truth.add_prefix("true_").reset_index().astype({"variant": str})
    data = both.merge(seen.astype({"variant": str}), how="left")
    return View(facts, panels, data, result.scenario.text)


@lru_cache(maxsize=16)
def _trials(dispersal: float, boundary: float, seed: int) -> offtake.Result:
    """Every quality of survey at once, so that they can be compared."""
    divided = boundary != NO_BOUNDARY
    return offtake.run(
        shipped(SCENARIO),
        variants="separate-units" if divided else "one-unit",
        parameters={"dispersal": dispersal} | ({"boundary": boundary} if divided else {}),
        sweep={"survey_x": list(SURVEYS)},
        replicates=REPLICATES,
        years=YEARS,
        seed=seed,
        engine="counts",
        workers=1,  # batches this small are mostly Python, so threads would only wait
        progress=False,
    )


def _surveys_panel(seen: pd.DataFrame) -> Panel:
    table = seen.dropna(subset="estimate").set_index("year")[["unit", "estimate", "cv"]]
    coast = table.groupby("year")["estimate"].sum()
    return panel(
        "surveys",
        ("What the manager sees, in one history", "Year", "Whales"),
        _surveys,
        table,
        f"The surveys put the whole coast at {coast.iloc[0]:,.0f} whales in year "
        f"{coast.index[0]}, and {coast.iloc[-1]:,.0f} in year {coast.index[-1]}.",
    )


def _surveys(axes: Any, table: pd.DataFrame) -> None:
    for unit, rows in table.groupby("unit"):
        name, colour = UNITS[unit]
        errors = (rows["estimate"] * rows["cv"]).fillna(0)
        look = {"fmt": "o", "color": colour, "markersize": 4.5, "elinewidth": 1}
        axes.errorbar(rows.index, rows["estimate"], errors, label=f"Survey ± error, {name}", **look)
    axes.set(xlim=(-2, YEARS), ylim=(0, max(10_000, axes.get_ylim()[1])))


def _truth_panel(levels: Mapping[str, np.ndarray]) -> Panel:
    near, far = levels["near"][0], levels["far"][0]
    return panel(
        "truth",
        (
            f"The truth, in that history (bold) and {REPLICATES - 1} others",
            "Year",
            "Whales (% of capacity)",
        ),
        _truth,
        pd.concat([by_year(level, f"{site}_percent") for site, level in levels.items()], axis=1),
        f"In that history the near stock goes from {near[0]:.0f}% to {near[-1]:.0f}%, and the far "
        f"stock from {far[0]:.0f}% to {far[-1]:.0f}%.",
    )


def _truth(axes: Any, table: pd.DataFrame) -> None:
    for site, colour in STOCKS.items():
        first, *others = table.filter(like=site).T.to_numpy()
        replicate_lines(axes, np.array(others), colour)
        axes.plot(first, color=colour, linewidth=2.6, label=f"{site.capitalize()} stock")
    _threshold(axes, table.max().max())


def _limits_panel(seen: pd.DataFrame) -> Panel:
    coast = seen.groupby("year")["limit"].sum()
    return panel(
        "limits",
        ("What the manager allows, in that history", "Year", "Whales a year"),
        _limits,
        seen.set_index("year")[["unit", "limit"]],
        f"For the whole coast, the yearly limit ranges from {coast.min():.0f} to "
        f"{coast.max():.0f}.",
    )


def _limits(axes: Any, table: pd.DataFrame) -> None:
    for unit, rows in table.groupby("unit"):
        name, colour = UNITS[unit]
        look = {"color": colour, "linewidth": 2.2, "drawstyle": "steps-post"}
        axes.plot(rows["limit"], label=f"Catch limit, {name}", **look)
    axes.set(xlim=(-2, YEARS), ylim=(-2, max(120, 1.05 * table["limit"].max())))


def _endings_panel(final: np.ndarray, chosen: int) -> Panel:
    rows = pd.MultiIndex.from_product(
        [SURVEYS.values(), range(REPLICATES)], names=["surveys", "history"]
    )
    picked = np.repeat(np.arange(len(SURVEYS)) == chosen, REPLICATES)
    medians = np.median(final, axis=1)
    return panel(
        "endings",
        (
            f"The near stock in year {YEARS}, by quality of survey",
            "Surveys",
            "Whales (% of capacity)",
        ),
        _endings,
        pd.DataFrame({"near_percent": final.ravel(), "chosen": picked}, index=rows),
        f"Its median is {medians[0]:.0f}% with rough surveys, and {medians[-1]:.0f}% with "
        "excellent ones.",
    )


def _endings(axes: Any, table: pd.DataFrame) -> None:
    final = table["near_percent"].to_numpy().reshape(len(SURVEYS), REPLICATES)
    places, chosen = np.arange(len(SURVEYS)), table["chosen"].argmax() // REPLICATES
    across = places[:, None] + np.linspace(-0.22, 0.22, REPLICATES)
    axes.axvspan(
        chosen - 0.4, chosen + 0.4, color=ORANGE, alpha=0.2, linewidth=0, label="Your choice"
    )
    look = {"color": VERMILION, "markersize": 4, "alpha": 0.7, "clip_on": False}
    axes.plot(across.ravel(), final.ravel(), "o", label="One history", **look)
    axes.hlines(np.median(final, axis=1), places - 0.3, places + 0.3, INK, label="Median", zorder=3)
    axes.set_xticks(places, SURVEYS.values())
    axes.set_xlim(-0.5, places[-1] + 0.5)
    _threshold(axes, final.max())


def _threshold(axes: Any, highest: float) -> None:
    axes.axhline(
        100 * THRESHOLD, color=GREY, linestyle=":", label=f"Protection level, {THRESHOLD:.0%}"
    )
    axes.set_ylim(0, max(120, 1.05 * highest))
