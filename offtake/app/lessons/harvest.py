"""Page 3: a harvest of chicks against a bycatch of adults."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.app.charts import MATRIX_LINE, chart, replicate_lines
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
from offtake.views.figures.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION

SCENARIO, HARVEST, BYCATCH = "sooty-shearwater", "chick_exploitation", "adult_exploitation"
CHICK_SHARES = steps(0, 0.5, 0.01)
ADULT_SHARES = (*steps(0, 0.02, 0.002), 0.025, 0.03, 0.04, 0.05)  # each needs its limit solved
REPLICATES, YEARS, BIRDS = 30, 50, 2000
LAMBDA_MAX = 1.04  # Hunter & Caswell (2005), section 5.2
YOU: dict[str, Any] = {
    "marker": "o",
    "linestyle": "none",
    "markersize": 9,
    "color": INK,
    "markeredgecolor": "white",
    "clip_on": False,
    "zorder": 5,
    "label": "Your choice",
}


def _preference(selectivity: float) -> str:
    if selectivity == 1:
        return "any"
    return f"large, {selectivity:g} to 1" if selectivity > 1 else f"small, {1 / selectivity:g} to 1"


LESSON = Lesson(
    name="harvest",
    title="Chicks or adults?",
    setting="People harvest sooty shearwater chicks, and fishing boats kill adults by accident "
    "(bycatch).",
    question=Question(
        "Which slows the population's growth more: taking 10% of the chicks each year, or 2% of "
        "the breeding adults?",
        ("10% of the chicks", "2% of the adults", "They are about the same"),
        right=1,
        experiment="Note λ. Then set the chicks to 0% and the adults to 2%.",
        answer="The adults, by more than twice as much. Most chicks would never have bred, while "
        "an adult would have bred for many more years.",
    ),
    controls=(
        Control(HARVEST, "Chicks harvested", CHICK_SHARES, 0.1, percent, "Each year."),
        Control(
            "selectivity",
            "Chicks preferred",
            (0.125, 0.25, 0.5, 1, 2, 4, 8),
            1,
            _preference,
            "Large chicks survive a little better.",
        ),
        Control(BYCATCH, "Adults killed as bycatch", ADULT_SHARES, 0, percent, "Each year."),
        Control(
            "recovery",
            "Recovery factor",
            steps(0.1, 1, 0.1),
            0.5,
            hint="The manager's caution. A lower factor sets a stricter limit.",
        ),
    ),
    explanation={
        "Not all birds count the same": "A bird's reproductive value is what it will add to future "
        "generations. A chick must survive several years before it breeds, and most do not. "
        "Breeders also far outnumber chicks, so 1% of them is more birds. Older "
        "pre-breeders count for little here, because many leave for other colonies.",
        "The limit": "A healthy population of such birds could grow by about 4% a year. The rule "
        "lets people use half of that, times the recovery factor. With a factor of 0.5, harvest "
        "and bycatch together may lower λ by 0.01.",
        "One allowance, two users": "Whatever bycatch uses up is not left for the harvest. Which "
        "chicks are taken matters far less than whether adults are.",
        "Within the limit is not the same as safe": "With the measured rates, λ is a little below "
        "1 even if no bird is taken. The limit says only how much people may add to that. The "
        "rates and the rule are from Hunter & Caswell (2005), and only females are counted.",
    },
)


def view(settings: Mapping[str, float], seed: int) -> View:
    """λ and its limit from the matrix model, and some colonies that live with the choice."""
    scenario, chosen = shipped(SCENARIO), dict(settings)
    recovery, selectivity = chosen.pop("recovery"), chosen["selectivity"]
    chicks, adults = chosen[HARVEST], chosen[BYCATCH]
    result = offtake.run(
        scenario,
        variants="unharvested",  # the variant with no harvest or selection of its own
        parameters=chosen | {"initial_size": BIRDS},
        replicates=REPLICATES,
        years=YEARS,
        seed=seed,
        engine="counts",
        progress=False,
    )
    data = totals(result)
    sizes = data["count"].to_numpy().reshape(REPLICATES, YEARS + 1)
    model, untouched = offtake.matrix(result.scenario), _untouched()
    limits = _limits(selectivity, recovery)
    allowed, room = limits["allowed_fall"].iloc[0], limits[HARVEST][adults]
    fall = untouched.growth_rate - model.growth_rate
    within = fall <= allowed
    shares = np.array(CHICK_SHARES)
    curves = pd.DataFrame(
        {
            "chosen": model.growth_rates({HARVEST: shares}),
            "no bycatch": model.growth_rates({HARVEST: shares, BYCATCH: 0}),
        },
        index=100 * shares,
    )
    facts = (
        Fact(f"{model.growth_rate:.4f}", f"λ; it is {untouched.growth_rate:.4f} with none taken"),
        Fact(f"{abs(fall):.4f}", f"fall in λ; the limit is {allowed:.4f}", not within),
        Fact("Within" if within else "Over", "the sustainability limit", not within),
        Fact(f"{room:.1%}", "of chicks may be taken with this bycatch"),
    )
    across, floor = "Chicks harvested each year (%)", untouched.growth_rate - allowed
    charts = (
        chart("Growth against the limit", across, "Growth rate, λ", _growth, curves, floor, chicks),
        chart(
            "What bycatch leaves for the harvest",
            "Adults killed as bycatch each year (%)",
            "Chicks harvested (%)",
            _room,
            limits[HARVEST],
            adults,
            chicks,
        ),
        chart("What happens to a colony", "Year", "Birds", _paths, sizes, model, untouched),
        chart(
            "What one bird is worth to the future",
            "Stage (pre-breeders by their year)",
            "Reproductive value",
            _worth,
            untouched.reproductive_value,
        ),
    )
    return View(facts, charts, data, result.scenario.text)


@cache
def _untouched() -> offtake.MatrixModel:
    return offtake.matrix(shipped(SCENARIO), parameters={"initial_size": BIRDS})


@cache
def _limits(selectivity: float, recovery: float) -> pd.DataFrame:
    return offtake.sustainable_harvest(
        shipped(SCENARIO),
        HARVEST,
        bycatch={BYCATCH: ADULT_SHARES},
        lambda_max=LAMBDA_MAX,
        recovery=recovery,
        parameters={"selectivity": selectivity},
    ).set_index(BYCATCH)


def _growth(axes: Any, curves: pd.DataFrame, floor: float, chicks: float) -> None:
    axes.plot(curves["no bycatch"], color=GREY, linewidth=1.4, label="With no bycatch")
    axes.plot(curves["chosen"], color=BLUE, linewidth=2.2, label="With your bycatch")
    axes.axhspan(0, floor, color=VERMILION, alpha=0.13, linewidth=0, label="Over the limit")
    axes.plot(100 * chicks, np.interp(100 * chicks, curves.index, curves["chosen"]), **YOU)
    axes.set(xlim=(0, curves.index[-1]), ylim=(0.91, 1))


def _room(axes: Any, room: pd.Series, adults: float, chicks: float) -> None:
    across, up, top = 100 * room.index, 100 * room.to_numpy(), 100 * CHICK_SHARES[-1]
    axes.fill_between(across, up, color=GREEN, alpha=0.55, linewidth=0, label="Within the limit")
    axes.fill_between(across, up, top, color=VERMILION, alpha=0.13, linewidth=0, label="Over it")
    axes.plot(100 * adults, 100 * chicks, **YOU)
    axes.set(xlim=(0, across[-1]), ylim=(0, top))


def _paths(
    axes: Any, sizes: np.ndarray, model: offtake.MatrixModel, untouched: offtake.MatrixModel
) -> None:
    replicate_lines(axes, sizes, BLUE, f"{REPLICATES} colonies")
    for own, look in (
        (model, MATRIX_LINE | {"label": "Matrix model"}),
        (untouched, {"color": ORANGE, "linewidth": 2.2, "label": "With none taken"}),
    ):
        axes.plot("year", "mean", data=own.trajectory(YEARS).query("site == 'all'"), **look)
    axes.set_ylim(0, 1.1 * BIRDS)


def _worth(axes: Any, values: pd.Series) -> None:
    names = [
        f"{state.split()[-1]}\nchick" if "chick" in state else state.replace("prebreeder", "pre-")
        for state in values.index.str.replace(r"\W+", " ", regex=True)
    ]
    colours = [ORANGE if "chick" in n else PURPLE if n == "breeder" else GREY for n in names]
    bars = axes.bar(range(len(names)), values, color=colours)
    axes.bar_label(bars, fmt="%.1f", fontsize=10)
    axes.set_xticks(range(len(names)), names)
    axes.set_ylim(0, 1.15 * values.max())
    axes.figure.subplots_adjust(bottom=0.25, top=0.95)
