"""What the matrix model says of a study, with no run: λ, the trajectory and the life cycle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake.app.charts import DRAWING, as_svg
from offtake.app.exhibits import Drawing, Fact
from offtake.views.figures import layout
from offtake.views.figures.life_cycle import life_cycle_graph
from offtake.views.figures.run.overview import MOST_OPTIONS
from offtake.views.figures.style import label, panels
from offtake.views.wording import animals, step_of
from scenarios.language.scenario import ONLY_VARIANT

MOST_YEARS = 500  # of the trajectory, which must keep up with typing


@dataclass(frozen=True, eq=False)
class Growth:
    scenario: offtake.Scenario
    models: dict[str, offtake.MatrixModel]  # by what the page calls each option
    facts: list[Fact]
    notes: list[str]


def called(scenario: offtake.Scenario, name: str) -> str:
    variant = scenario.variants[name]
    own = variant.label or ("As it is" if variant.base == ONLY_VARIANT else variant.base)
    return own + name.removeprefix(variant.base)


def counted(scenario: offtake.Scenario) -> str:
    """What sizes are numbers of."""
    name = scenario.document.counted
    about = scenario.about.get(name or "abundance")
    return (about and about.label) or (name or "animals").replace("_", " ")


def growth(scenario: offtake.Scenario) -> Growth:
    models, facts, step = dict[str, offtake.MatrixModel](), [], step_of(scenario)
    for name in list(scenario.variants)[:MOST_OPTIONS]:
        title = called(scenario, name)
        title += f" ({name})" * (title in models)
        models[title] = model = offtake.matrix(scenario, variant=name)
        rate = model.growth_rate
        facts.append(Fact(f"λ = {rate:.4f}", f"{title}: {rate - 1:+.1%} a {step}", rate < 0.99995))
    notes = list(dict.fromkeys(note for model in models.values() for note in model.notes))
    if len(scenario.variants) > MOST_OPTIONS:
        notes.append(f"These are the first {MOST_OPTIONS} of {len(scenario.variants):,} options.")
    return Growth(scenario, models, facts, notes)


def trajectory(found: Growth) -> Drawing:
    scenario, paths = found.scenario, {}
    years = min(scenario.run.years, MOST_YEARS)
    for title, model in found.models.items():
        table = model.trajectory(years)
        paths[title] = table[table["site"] == "all"].set_index("year")["mean"]
    what, step = counted(scenario), step_of(scenario)
    ends = "; ".join(
        f"{title}, from {animals(path.iloc[0])} to {animals(path.iloc[-1])}"
        for title, path in paths.items()
    )
    with DRAWING:
        wide, narrow = (as_svg(_lines(paths, what, step, width)) for width in (6.2, 3.7))
    caption = f"With no chance, over {years:,} {step}s: {ends}."
    return Drawing(f"Expected {what}", f"Chart of expected {what}", wide, narrow, caption)


def life_cycle(found: Growth) -> Drawing:
    title, model = next(iter(found.models.items()))
    with DRAWING:
        svg = as_svg(life_cycle_graph(model))
    stages = ", ".join(found.scenario.document.stages[:30])
    whose = f": {title}" * (len(found.models) > 1)
    return Drawing(f"The life cycle{whose}", f"The life cycle, with the stages {stages}", svg)


def _lines(paths: dict[str, pd.Series], what: str, step: str, width: float) -> Any:
    figure, grid = panels(size=(width, 2.7))
    axes, first = grid[0, 0], next(iter(paths.values()))
    for index, (title, path) in enumerate(paths.items()):
        look = {"color": layout.LINE_COLOURS[index], "linestyle": layout.DASHES[index % 4]}
        axes.plot(path.where(np.isfinite(path)), label=label(layout.wrapped(title, 36)), **look)
    layout.year_axis(axes, first.index[-1], first.index[0])
    layout.from_zero([axes])
    if axes.get_ylim()[1] > layout.LOG_SCALE_BEYOND * max(first.iloc[0], 10):
        layout.logarithmic([axes])
    axes.set(xlabel=step.capitalize(), ylabel=label(what[:1].upper() + what[1:]))
    if len(paths) > 1:
        axes.legend(frameon=False, fontsize=8)
    return figure
