"""Page 5: inbreeding in a small colony, and a rescue from outside."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

import offtake
from offtake.app.exhibits import Fact
from offtake.app.lessons.lesson import (
    Control,
    Lesson,
    Panel,
    Question,
    View,
    average,
    panel,
    shipped,
    totals,
)
from offtake.views.figures.style import BLUE, GREEN, VERMILION

SCENARIO, REPLICATES, YEARS = "small-colony-genetics", 100, 100
FEWEST = 10  # colonies behind a genetic average; fewer would show mostly their own luck
VARIANTS = {  # each has dashes of its own, for those who cannot tell the colours apart
    "outbred": ("No harm", BLUE, "--"),
    "inbreeding": ("Harm", VERMILION, "-"),
    "rescue": ("Harm and rescue", GREEN, ":"),
}

LESSON = Lesson(
    name="rescue",
    title="Inbreeding and rescue",
    setting=f"Birds on a small island must mate with relatives. {REPLICATES} colonies are run in "
    "each of three ways: with no harm from that, with the harm set below, and with a rescue too.",
    question=Question(
        "Thirty unrelated birds settle an island with room for 60, and inbred chicks die more "
        f"often. Nearly half of such colonies are lost within {YEARS} years. What if just two "
        "unrelated birds are released every ten years?",
        ("Two are too few to matter", "Far fewer are lost", "More are lost"),
        right=1,
        experiment="Compare the colonies lost with and without the rescue.",
        answer="Far fewer are lost. The newcomers add little to the count, but their chicks are "
        "not inbred, and so more survive. Now change the room, or the harm.",
    ),
    controls=(
        Control("initial_size", "Birds at the start", (6, 10, 20, 30), 30),
        Control("room", "Room on the island", (30, 40, 60, 80, 120), 60),
        Control(
            "lethal_equivalents",
            "Harm from inbreeding",
            (0, 3.14, 6.29, 9, 12),
            6.29,
            lambda load: f"{load:g}" if load else "none",
            "In lethal equivalents. At 6.29, chicks of a brother and sister survive about "
            "half as well as others.",
        ),
        Control(
            "release_interval",
            "Years between releases",
            (2, 5, 10, 20),
            10,
            hint="Each release is of two adults.",
        ),
    ),
    explanation={
        "Relatives share genes": "A bird's inbreeding, F, is the chance that its two copies of a "
        "gene came from one copy in an ancestor. In a closed colony it rises over the generations, "
        "and faster if the colony is small. Gene diversity is the chance that two copies drawn "
        "from the whole colony differ.",
        "The extinction vortex": "Most animals carry hidden harmful genes, which act when both "
        "copies match. If inbred chicks die, the colony shrinks, and so loses its diversity faster "
        "still. This harm is called inbreeding depression. F is measured in the living, so those "
        "deaths hide some of its rise.",
        "Genetic rescue": "A newcomer's chicks with a local bird are not inbred at all. Newcomers "
        "also add to the count, which can help even where inbreeding does no harm.",
        "What counts as lost": "A colony is lost once a yearly count finds no bird. Birds released "
        "after that do not bring it back, and are left out of the charts. Both sexes are counted, "
        "and the birth and death rates are invented.",
    },
)


def view(settings: Mapping[str, float], seed: int) -> View:
    """The three variants side by side, each colony until it is lost."""
    result = offtake.run(
        shipped(SCENARIO),
        parameters=dict(settings),
        replicates=REPLICATES,
        years=YEARS,
        seed=seed,
        workers=1,
        progress=False,
    )
    assert result.genetics is not None
    keys, measures = ["variant", "replicate", "year"], ["inbreeding", "gene_diversity"]
    genes = result.genetics.query("site == 'all'")[keys + measures].astype({"variant": str})
    data = totals(result).astype({"variant": str}).merge(genes, how="left")
    data["lost"] = data.groupby(["variant", "replicate"])["count"].cummin() == 0

    def yearly(values: pd.Series, how: str) -> pd.DataFrame:
        return values.groupby([data["year"], data["variant"]]).agg(how).unstack()[list(VARIANTS)]

    lost, sizes = yearly(data["lost"], "sum"), yearly(data["count"].mask(data["lost"], 0), "mean")
    inbred, diverse = (
        100 * yearly(data[name].mask(data["lost"]), "mean").where(REPLICATES - lost >= FEWEST)
        for name in measures
    )
    facts = tuple(
        Fact(f"{gone} of {REPLICATES}", f"colonies lost: {name.lower()}", 2 * gone > REPLICATES)
        for (name, *_), gone in zip(VARIANTS.values(), lost.iloc[-1], strict=True)
    )
    panels = (
        _losses_panel(lost, harmless=not settings["lethal_equivalents"]),
        _sizes_panel(sizes),
        _genes_panel("inbreeding", "Inbreeding in the colonies left", "Mean F (%)", inbred),
        _genes_panel("diversity", "Gene diversity in the colonies left", "Diversity (%)", diverse),
    )
    return View(facts, panels, data, result.scenario.text)


def _losses_panel(lost: pd.DataFrame, harmless: bool) -> Panel:
    closed, rescued = lost["inbreeding"].iloc[-1], lost["rescue"].iloc[-1]
    reading = f"By year {YEARS}, the losses are {closed} without the rescue and {rescued} with it."
    if harmless:
        reading += " The harm is set to none, so the first two lines differ by luck at most."
    labels = "Colonies lost so far", "Year", f"Colonies, of {REPLICATES}"
    return panel("losses", labels, _lines, lost, reading)


def _sizes_panel(sizes: pd.DataFrame) -> Panel:
    final = sizes.iloc[-1].map(average)
    reading = (
        f"In year {YEARS} it is {final['outbred']} with no harm, {final['inbreeding']} with harm, "
        f"and {final['rescue']} with the rescue too."
    )
    labels = "Mean size, counting lost colonies as 0", "Year", "Birds"
    return panel("sizes", labels, _lines, sizes, reading)


def _genes_panel(name: str, title: str, up: str, table: pd.DataFrame) -> Panel:
    year, last = next(table[["inbreeding", "rescue"]].dropna()[::-1].iterrows())
    reading = (
        f"In year {year} it is {last['inbreeding']:.0f}% without the rescue, and "
        f"{last['rescue']:.0f}% with it."
    )
    if table.isna().any(axis=None):
        reading += f" A line stops when fewer than {FEWEST} colonies are left."
    return panel(name, (title, "Year", up), _lines, table, reading)


def _lines(axes: Any, table: pd.DataFrame) -> None:
    for variant, (name, colour, dashes) in VARIANTS.items():
        axes.plot(table[variant], dashes, color=colour, linewidth=2.2, label=name, clip_on=False)
    axes.set(xlim=(0, YEARS), ylim=(0, max(10, 1.05 * table.max().max())))
