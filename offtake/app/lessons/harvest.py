"""Page 3: a harvest of chicks against a bycatch of adults."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.app.charts import MATRIX_LINE, replicate_lines
from offtake.app.exhibits import Fact
from offtake.app.lessons.lesson import (
    Control,
    Lesson,
    Panel,
    Question,
    View,
    average,
    by_year,
    panel,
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
    setting="Sooty shearwaters can be lost in two ways that people control: a harvest of chicks, "
    "and the accidental catch of adults by fishing boats (bycatch).",
    question=Question(
        "Which lowers the population's growth rate (λ) more: taking 10% of the chicks each year, "
        "or 2% of the breeding adults?",
        ("10% of the chicks", "2% of the adults", "They are about the same"),
        right=1,
        experiment="Compare the fall in λ from each alone.",
        answer="The adults, by more than twice as much. Most chicks would never have bred, while "
        "an adult would have bred for many more years. Now find a mix that is within the limit.",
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
        Control(BYCATCH, "Adults killed as bycatch", ADULT_SHARES, 0.02, percent, "Each year."),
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
        "lets people use half of that, times the recovery factor. Harvest and bycatch together "
        "may lower λ by no more.",
        "One allowance, two users": "Whatever bycatch uses up is not left for the harvest, and the "
        "two together cost a little more than their sum. Which chicks are taken matters little: "
        "it never changes λ as much as 0.2% of the adults do.",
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
    allowed, best = limits["allowed_fall"].iloc[0], untouched.growth_rate
    fall = best - model.growth_rate
    alone = best - model.growth_rates({HARVEST: [chicks, 0], BYCATCH: [0, adults]})
    over = fall > allowed
    verdict = "over" if over else "within"
    if f"{fall:.4f}" == f"{allowed:.4f}":
        verdict = f"just {verdict}"
    facts = (
        Fact(f"{model.growth_rate:.3f}", f"λ; it is {best:.3f} with none taken"),
        Fact(f"{abs(alone[0]):.4f}", "fall in λ from the chicks alone"),
        Fact(f"{abs(alone[1]):.4f}", "fall in λ from the adults alone"),
        Fact(f"{abs(fall):.4f}", f"from both: {verdict} the limit of {allowed:.4f}", over),
    )
    panels = (
        _growth_panel(model, best - allowed, chicks),
        _room_panel(limits[HARVEST], adults, chicks),
        _paths_panel(sizes, model),
        _worth_panel(untouched.reproductive_value),
    )
    return View(facts, panels, data, result.scenario.text)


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


def _growth_panel(model: offtake.MatrixModel, floor: float, chicks: float) -> Panel:
    shares = np.array(CHICK_SHARES)
    table = pd.DataFrame(
        {
            "lambda": model.growth_rates({HARVEST: shares}),
            "lambda_without_bycatch": model.growth_rates({HARVEST: shares, BYCATCH: 0}),
            "lowest_allowed": floor,
            "chosen": shares == chicks,
        },
        index=pd.Index((100 * shares).round(6), name="chicks_percent"),
    )
    labels = "Growth against the limit", "Chicks harvested each year (%)", "Growth rate, λ"
    reading = f"With your choice, numbers should fall by {1 - model.growth_rate:.1%} a year."
    return panel("growth", labels, _growth, table, reading)


def _growth(axes: Any, table: pd.DataFrame) -> None:
    axes.plot(table["lambda_without_bycatch"], color=GREY, linewidth=1.4, label="With no bycatch")
    axes.plot(table["lambda"], color=BLUE, linewidth=2.2, label="With your bycatch")
    floor = table["lowest_allowed"].iloc[0]
    axes.axhspan(0, floor, color=VERMILION, alpha=0.13, linewidth=0, label="Over the limit")
    axes.plot(table["lambda"][table["chosen"]], **YOU)
    axes.set(xlim=(0, table.index[-1]), ylim=(0.91, 1))


def _room_panel(room: pd.Series, adults: float, chicks: float) -> Panel:
    shares = {
        "adults_percent": room.index,
        "chicks_allowed_percent": room,
        "chicks_chosen_percent": np.where(room.index == adults, chicks, np.nan),
    }
    most = np.floor(1000 * room[adults]) / 1000  # rounded up, it would be over the limit
    return panel(
        "room",
        (
            "What bycatch leaves for the harvest",
            "Adults killed as bycatch each year (%)",
            "Chicks harvested (%)",
        ),
        _room,
        (100 * pd.DataFrame(shares)).round(6).set_index("adults_percent"),
        f"With {'this' if adults else 'no'} bycatch, up to {most:.1%} of the chicks may be taken."
        if room[adults] > 0
        else "This bycatch alone is over the limit, so no chicks may be taken.",
    )


def _room(axes: Any, table: pd.DataFrame) -> None:
    across, up, top = table.index, table["chicks_allowed_percent"], 100 * CHICK_SHARES[-1]
    axes.fill_between(across, up, color=GREEN, alpha=0.55, linewidth=0, label="Within the limit")
    axes.fill_between(across, up, top, color=VERMILION, alpha=0.13, linewidth=0, label="Over it")
    axes.plot(table["chicks_chosen_percent"].dropna(), **YOU)
    axes.set(xlim=(0, across[-1]), ylim=(0, top))


def _paths_panel(sizes: np.ndarray, model: offtake.MatrixModel) -> Panel:
    means = {
        name: own.trajectory(YEARS).query("site == 'all'").set_index("year")["mean"]
        for name, own in (("matrix_model", model), ("none_taken", _untouched()))
    }
    return panel(
        "paths",
        ("What happens to a colony", "Year", "Birds"),
        _paths,
        pd.DataFrame(means).join(by_year(sizes, "colony")),
        f"Of {BIRDS:,} birds, the matrix model leaves {average(means['matrix_model'][YEARS])} in "
        f"year {YEARS}. With none taken it leaves {average(means['none_taken'][YEARS])}.",
    )


def _paths(axes: Any, table: pd.DataFrame) -> None:
    replicate_lines(axes, table.filter(like="colony").T.to_numpy(), BLUE, f"{REPLICATES} colonies")
    axes.plot(table["none_taken"], color=ORANGE, linewidth=2.2, label="With none taken")
    axes.plot(table["matrix_model"], label="Matrix model", **MATRIX_LINE)
    axes.set_ylim(0, max(1.1 * BIRDS, table.max().max()))


def _worth_panel(values: pd.Series) -> Panel:
    return panel(
        "worth",
        (
            "What one bird is worth to the future",
            "Stage (pre-breeders by their year)",
            "Reproductive value",
        ),
        _worth,
        values.to_frame("reproductive_value"),
        f"With none taken, a breeder is worth {values['breeder'] / values['chick:small']:.1f} "
        "small chicks.",
    )


def _worth(axes: Any, table: pd.DataFrame) -> None:
    values = table["reproductive_value"]
    names = [
        f"{state.split()[-1]}\nchick" if "chick" in state else state.replace("prebreeder", "pre-")
        for state in values.index.str.replace(r"\W+", " ", regex=True)
    ]
    colours = [ORANGE if "chick" in n else PURPLE if n == "breeder" else GREY for n in names]
    bars = axes.bar(range(len(names)), values, color=colours)
    axes.bar_label(bars, fmt="%.1f", fontsize=10)
    axes.set_xticks(range(len(names)), [name.replace("pre-3", "pre-3+") for name in names])
    axes.set_ylim(0, 1.15 * values.max())
    axes.figure.subplots_adjust(bottom=0.25, top=0.95)
