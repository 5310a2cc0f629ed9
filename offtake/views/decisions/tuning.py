"""A tuning in words, and its figure."""

from collections.abc import Iterator, Sequence

import numpy as np

from offtake.analysis.tuning.runs import Goal, Tuned
from offtake.views.decisions import names
from offtake.views.figures.layout import Captioned, finish, grid, some, wrapped
from offtake.views.figures.style import BLUE, GREY, VERMILION
from offtake.views.wording import duration, plural
from scenarios.language.scenario import Scenario

MOST_PANELS = 12
TURNS = "The figure both rises and falls within the range, so other values may give it too."


def findings(scenario: Scenario, goal: Goal, answers: Sequence[Tuned]) -> list[str]:
    """Each variant's answer, and whether it held on fresh seeds."""
    return [names.sentence(text) for one in answers for text in _sentences(scenario, goal, one)]


def _sentences(scenario: Scenario, goal: Goal, answer: Tuned) -> Iterator[str]:
    what, found = names.outcome(goal.column, goal.site), answer.search
    parameter, start = names.parameter(scenario, goal.parameter), names.within(answer.variant)
    target = f"{goal.target:g}" if "_year_" in goal.column else f"{goal.target:,g}"
    values, figures, _ = found.tried.T
    flat = np.nanmin(figures) == np.nanmax(figures)
    if not answer.reached:
        nearest = np.nanargmin(np.abs(figures - goal.target))
        side = "above" if figures[nearest] > goal.target else "below"
        yield (
            f"{start}the target is out of reach: with {parameter} from {goal.low:,g} to "
            f"{goal.high:,g}, {what} stayed {side} {target} at every value tried."
        )
        if flat:
            yield f"It was always {figures[nearest]:,.4g}, so the parameter may not affect it."
        else:
            yield f"It came nearest, at {figures[nearest]:,.4g}, with {values[nearest]:,g}."
        return
    yield (
        f"{start}{what} is {target} when {parameter} is {names.measured(found.value, found.se)}."
    )
    if flat:
        yield f"It was the same at every value tried, so {goal.parameter} may not affect it."
    elif found.turns:
        yield TURNS
    else:
        yield f"A lower {goal.parameter} {'lowers' if found.rises else 'raises'} it."
    fresh = names.measured(answer.achieved, answer.achieved_se)
    if answer.holds(goal.target):
        yield f"On fresh seeds that value gave {fresh}, which agrees."
    else:
        yield (
            f"On fresh seeds that value gave {fresh}, which misses the target. The figure may jump "
            "there, or need more replicates."
        )


def methods(scenario: Scenario, goal: Goal) -> list[str]:
    run = scenario.run
    return [
        f"Each value of {goal.parameter} was run for {plural(run.replicates, 'replicate')} of "
        f"{duration(scenario)} on the {run.engine} engine, all with seed {run.seed}. The "
        f"range from {goal.low:,g} to {goal.high:,g} was halved until the Monte Carlo error of "
        f"{goal.column} hid what was left. The check ran the answer on the next seed.",
        "Each ± is one standard error. That of the answer is the figure's, divided by its slope. "
        "Four times the replicates would halve it. It does not cover errors in the scenario.",
    ]


def figure(scenario: Scenario, goal: Goal, answers: Sequence[Tuned]) -> Captioned:
    shown, left_out = some(answers, MOST_PANELS, "variants")
    drawn, axes = grid([one.variant * (len(answers) > 1) for one in shown], sharey=True)
    for panel, answer in zip(axes, shown, strict=True):
        panel.axhline(goal.target, color=GREY, linestyle="--", linewidth=1, label="Target")
        panel.errorbar(*answer.search.tried.T, fmt="o-", color=BLUE, markersize=3, label="Search")
        if answer.reached:
            point = answer.search.value, answer.achieved, answer.achieved_se, answer.search.se
            panel.errorbar(*point, fmt="D", color=VERMILION, label="Answer, on fresh seeds")
    what = names.sentence(names.outcome(goal.column, goal.site))
    finish(drawn, wrapped(names.parameter(scenario, goal.parameter), 70), wrapped(what, 34))
    return Captioned("search", "The search", f"Bars are one standard error.{left_out}", drawn)
