"""Figures of individual lives, from a table of biographies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from offtake.views.figures.style import BLUE, COLOURS, GREY, INK, SKY, VERMILION, label, panels
from scenarios.errors import InputError

LIFE = ["replicate", "animal"]
UNFINISHED = 0.001  # the share of lives that may be cut short: few, as they are the fruitful ones
MOST_BARS = 60
END_MARKERS = "xXsDvP*"


def lifelines(biographies: pd.DataFrame, animals: int = 40, first_year: int = 0) -> Figure:
    """The lives of some animals of the first variant and replicate, evenly picked by arrival."""
    events = _one_variant(biographies)
    figure, ((panel,),) = panels(size=(7.5, 4.6))
    panel.set(xlabel="Year", ylabel="Animals, in order of arrival", yticks=[])
    if events.empty:
        return _remark(figure, "No lives were recorded.")
    events = events[events["replicate"] == events["replicate"].iloc[0]]
    end, ids = events["year"].max() + 1, events["animal"].unique()
    shown = ids[np.unique(np.linspace(0, len(ids) - 1, max(animals, 1)).round().astype(int))]
    panel.set_title(
        f"{label(events['variant'].iloc[0])}: {len(shown)} of {len(ids):,} recorded lives",
        fontsize=10,
    )
    stages = _in_order_of_life(events)
    events = _timed(events[events["animal"].isin(shown)], first_year, end)
    events["row"] = pd.factorize(events["animal"])[0]

    living = events[events["alive"]]
    stages = [stage for stage in stages if stage in set(living["stage"])]
    for stage, colour in zip(stages, _colours(len(stages)), strict=True):
        part = living[living["stage"] == stage]
        name = label(stage) if len(stages) <= 12 or stage in (stages[0], stages[-1]) else None
        panel.hlines(part["row"], part["time"], part["until"], color=colour, lw=2.6, label=name)

    def mark(part: pd.DataFrame, name: str, marker: str, at: str = "time", **look: Any) -> None:
        if len(part):
            look = {"color": INK, "s": 16, "linewidths": 0.9} | look
            panel.scatter(part[at], part["row"], marker=marker, label=name, zorder=3, **look)

    mark(events[events["event"] == "gave_birth"], "gave birth", "o", facecolor="white", s=12)
    mark(events[events["event"] == "widowed"], "widowed", "|", s=40)
    mark(events[events["event"] == "dispersal"], "moved site", "^", facecolor="white")
    for i, (cause, part) in enumerate(events[~events["alive"]].groupby("event", observed=True)):
        marker = "x" if cause == "death" else END_MARKERS[1 + i % (len(END_MARKERS) - 1)]
        mark(part, label(cause), marker, color=INK if cause == "death" else VERMILION)
    mark(living[living["until"] == end], "still alive", ">", at="until", color=GREY)
    panel.invert_yaxis()
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    figure.legend(loc="outside right center", frameon=False, fontsize=8)
    return figure


def lifetime_reproduction(biographies: pd.DataFrame, R0: float | None = None) -> Figure:
    """How many young each female born in the first variant had in her life.

    Keeping only finished lives would favour short ones, so this keeps whole cohorts: the earliest,
    as far as 99.9% of their lives are over, or the first fifth if the run is too short for that.
    `R0` is left out where there are immigrants, whose young the matrix model credits to residents.
    """
    events = _one_variant(biographies)
    figure, ((panel,),) = panels(size=(5.6, 3.4))
    panel.set(xlabel="Young in a lifetime", ylabel="Share of newborn females (%)")
    lives = early_cohorts(events)
    females = lives[lives["sex"] != "male"]
    if females.empty:
        return _remark(figure, "No recorded female was born during the run.")

    width = int(females["young"].max()) // MOST_BARS + 1
    bins = females["young"].to_numpy() // width
    done, going = (
        100 * np.bincount(bins[females["alive"] == alive], minlength=bins.max() + 1) / len(bins)
        for alive in (False, True)
    )
    middles = np.arange(len(done)) * width + (width - 1) / 2
    panel.bar(middles, done, 0.85 * width, color=BLUE, label="life over")
    if going.any():
        name = f"alive at the end ({going.sum():.2f}%)"
        panel.bar(middles, going, 0.85 * width, bottom=done, color=SKY, label=name)
    panel.set_ylim(0, 1.05 * (done + going).max())
    bound = "at least " if going.any() else ""
    mean = females["young"].mean()
    panel.axvline(mean, color=INK, lw=1.2, label=f"mean: {bound}{mean:.2f}")
    if R0 is not None and not (events["event"] == "immigration").any():
        expected, name = R0 * len(lives) / len(females), f"matrix $R_0$: {R0:.2f}"
        if len(females) < len(lives):
            name += f" daughters, so {expected:.2f} young"
        panel.axvline(expected, color=VERMILION, lw=1.2, ls="--", label=name)
    first, last = females["birth_year"].agg(["min", "max"])
    born = f"year {first}" if first == last else f"years {first} to {last}"
    variant = label(events["variant"].iloc[0])
    panel.set_title(f"{variant}: {len(females):,} born in {born}", fontsize=10)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.legend(frameon=False, fontsize=8, loc="upper right")
    return figure


def early_cohorts(events: pd.DataFrame) -> pd.DataFrame:
    """A row for each animal of the cohorts that one variant's run follows (nearly) to the end."""
    born = events[events["birth_year"].notna()]
    lives = (
        born.assign(young=born["event"] == "gave_birth", sex=born.get("sex", "female"))
        .groupby(LIFE)
        .agg({"birth_year": "first", "sex": "first", "young": "sum", "alive": "last"})
    )
    if lives.empty:
        return lives
    so_far = lives.groupby("birth_year")["alive"].agg(["sum", "size"]).cumsum()
    years = so_far.index.to_numpy()
    over = years[(so_far["sum"] <= UNFINISHED * so_far["size"]).to_numpy()]
    return lives[lives["birth_year"] <= (over[-1] if len(over) else years[len(years) // 5])]


def _one_variant(biographies: pd.DataFrame) -> pd.DataFrame:
    needed = {"variant", *LIFE, "year", "event", "stage", "alive", "birth_year"}
    if not isinstance(biographies, pd.DataFrame) or not needed <= set(biographies):
        raise InputError("Give a run's table of biographies. Run with biographies=True to get one.")
    return biographies[biographies["variant"].isin(biographies["variant"].iloc[:1])]


def _timed(events: pd.DataFrame, start: int, end: int) -> pd.DataFrame:
    """Spread each animal's events evenly through their year, and find when each next one comes."""
    in_year = events.groupby(["animal", "year"])["event"]
    time = events["year"] + (in_year.cumcount() + 1) / (in_year.transform("size") + 1)
    time = time.where(events["event"] != "founder", float(start))
    return events.assign(time=time, until=time.groupby(events["animal"]).shift(-1).fillna(end))


def _in_order_of_life(events: pd.DataFrame) -> list[str]:
    """The stages, by the mean age at which they are reached; those of founders alone come last."""
    reached = events.drop_duplicates(["animal", "stage"])
    age = (reached["year"] - reached["birth_year"]).astype(float) + (reached["event"] != "birth")
    return list(age.groupby(reached["stage"], observed=True).mean().sort_values().index)


def _colours(stages: int) -> list[Any]:
    distinct = [colour for colour in COLOURS if colour != VERMILION]
    if stages <= len(distinct) - 1:
        return list(distinct[:stages])
    return list(colormaps["viridis_r"](np.linspace(0.02, 0.8, stages)))


def _remark(figure: Figure, text: str) -> Figure:
    panel = figure.axes[0]
    panel.text(0.5, 0.5, text, color=GREY, ha="center", transform=panel.transAxes)
    return figure
