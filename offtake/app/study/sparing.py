"""How many animals of a stage can be spared: the largest yearly removal that keeps a limit."""

import math
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import offtake
from offtake.app.forms.fields import Field, Typed
from offtake.app.study import removals
from offtake.app.study.editing import WHERE, Study
from offtake.app.study.form import Built, build
from offtake.app.study.outlook import called, counted
from offtake.app.study.removals import Removal
from offtake.importers.drafts import unused
from offtake.views.decisions.names import measured
from offtake.views.decisions.tuning import TURNS
from offtake.views.wording import animals, duration, merged, plural
from scenarios.errors import InputError
from scenarios.language.scenario import parse
from scenarios.language.toml.comments import read_commented, written

_RUNS_IN_A_SEARCH, _USUAL_RUNS = 13, 16  # as the progress bar reckons
_WIDENINGS = 6  # times that the range of numbers is made four times as wide


class Limit(NamedTuple):
    label: str
    column: str  # of the summary
    figure: str  # what that column is
    level: str = ""  # what the percentage that it needs is called


LIMITS = {
    "median": Limit("End no smaller, in half of the runs", "final_size_median", "the median"),
    "sure": Limit("End no smaller, in 95% of the runs", "final_size_p05", "the 5th percentile"),
    "relative": Limit(
        "End near its size with no removal",
        "final_size_median",
        "the median",
        "Largest loss of final size (%)",
    ),
    "extinct": Limit(
        "Keep the chance of dying out low",
        "p_extinct",
        "the chance of dying out",
        "Largest chance of dying out (%)",
    ),
}


@dataclass(frozen=True, eq=False)
class Answer:
    study: Study
    asked: Typed
    headline: str
    sentences: list[str]
    warnings: list[str]
    amount: float = math.nan


def removal_fields(study: Study) -> list[Field]:
    stages = {stage: stage for stage in study.opened.document.stages}
    when = {f"{i},{j}": text for (i, j), text in removals.moments(study.opened).items()}
    ways = {"number": "A number of animals", "share": "A share of the stage"}
    usual = "Just before the count, or as soon as a stage arises that the count never sees."
    return [
        Field("stage", "Stage to take", "choice", next(iter(stages)), choices=stages),
        Field("way", "Taken as", "choice", "number", choices=ways),
        Field("moment", "When", "choice", hint=usual, choices={"": "At the usual time"} | when),
    ]


def limit_fields(typed: Typed) -> list[Field]:
    labels = {key: limit.label for key, limit in LIMITS.items()}
    choice = Field("limit", "The population must", "choice", "median", choices=labels)
    level = LIMITS[choice.held(typed)].level
    return [choice, *[Field("level", level, start="10", required=True)] * bool(level)]


def with_removal(built: Built, values: dict[str, Any], amount: float) -> Study:
    """The study with one more option: its baseline, and a removal as `removal_fields` describe."""
    study, scenario, stage = built.study, built.sound(), values["stage"]
    season, _, place = (values["moment"] or "").partition(",")
    moment = (int(season), int(place)) if place else removals.usual_moment(study.opened, stage)
    removal = removals.plan(scenario, stage, values["way"] == "share", moment)
    if not 0 <= amount <= (1 if removal.is_share else 1e12):
        raise InputError("Give a share from 0 to 1." if removal.is_share else "Give 0 or more.")
    table = copy_of(scenario, scenario.variant().base)
    table["parameters"] = table.get("parameters", {}) | {removal.parameter: amount}
    study = replace(study, removals=(*study.removals, removal))
    return study.with_option(removal.described(amount), table)


def copy_of(scenario: offtake.Scenario, option: str) -> dict[str, Any]:
    return tomllib.loads(scenario.text).get("variants", {}).get(option, {})


def spare(
    study: Study, asked: Typed, values: dict[str, Any], show: Callable[[float], None]
) -> Answer:
    """Find a range that holds the answer, and let `offtake.tune` search it."""
    limit, level = LIMITS[values["limit"]], values.get("level", 0) / 100
    if limit.level and not 0 < level < 1:
        raise InputError(f"{limit.level} must lie between 0 and 100.")
    built = build(study)
    scenario, removal, knob = _trial(built, values)
    run, runs = scenario.run, 0.0

    def advance(share: float) -> None:
        show(min((runs + share) / _USUAL_RUNS, 0.97))

    def summary(amount: float) -> Any:
        nonlocal runs
        result = offtake.run(scenario, parameters={knob: amount}, progress=advance)
        runs += 1
        return result.summary.query("site == 'all'").iloc[0]

    none, what, is_chance = summary(0), counted(scenario), limit.column.startswith("p_")
    target = none["initial_size"]
    if limit.level:
        target = level if is_chance else (1 - level) * none[limit.column]

    def keeps(row: Any) -> bool:
        return bool(row[limit.column] <= target if is_chance else row[limit.column] >= target)

    def told(figure: float) -> str:
        return f"{figure:.1%}" if is_chance else f"{animals(figure)} {what}"

    figure = f"{limit.figure} after {duration(scenario)}"
    bound = f"{'at most' if is_chance else 'at least'} {told(target)}"
    baseline = called(built.scenario, next(iter(built.scenario.variants)))
    when = removals.moments(study.opened)[removal.moment]
    sentences = [
        f"The limit is that {figure} is {bound}. With no removal it is "
        f"{told(none[limit.column])}, from a start of {animals(none['initial_size'])} {what}.",
        f"The removal comes on top of “{baseline}”, every {removal.step}, {when[0].lower()}"
        f"{when[1:]}. It is of the animals in the model: if those are females only, so are these.",
    ]
    if not keeps(none) or (not is_chance and target == 0):
        advice = "Check the rates, or choose another limit, such as the size with no removal."
        headline = "None can be spared: the limit is broken even with no removal."
        return Answer(study, asked, headline, [sentences[0], advice], [])
    high = 1.0 if removal.is_share else max(float(scenario.variant().start.counts.sum()), 1.0)
    for _ in range(1 if removal.is_share else _WIDENINGS):
        most = summary(high)
        if not most[f"total_{removal.cause}_mean"] > 0:
            raise InputError(f"No animal is in stage {removal.stage} then. Choose another time.")
        if not keeps(most):
            break
        high *= 4
    else:
        headline = f"This limit does not restrain the removal from stage {removal.stage}."
        advice = (
            f"With {animals(most[f'total_{removal.cause}_mean'] / run.years)} taken a "
            f"{removal.step}, the most that the search could take, it is still "
            f"{told(most[limit.column])}. Run more {removal.step}s, or choose a stricter limit."
        )
        return Answer(study, asked, headline, [sentences[0], advice], [])
    found = offtake.tune(
        scenario,
        parameter=knob,
        between=(0, high),
        target={limit.column: target},
        progress=lambda share: advance(share * _RUNS_IN_A_SEARCH),
    )
    if math.isnan(found.value):
        return Answer(study, asked, "None can be spared: it is at its limit.", sentences[:1], [])
    amount, error = found.value, found.se
    size = (
        f"{measured(100 * amount, 100 * error)}%" if removal.is_share else measured(amount, error)
    )
    sentences.append(
        f"On fresh seeds that removal gave {told(found.achieved)}, which "
        + ("agrees." if found else "misses the limit: run more replicates.")
        + f" The ± is one standard error, from {plural(run.replicates, 'replicate')}. It does not "
        "cover errors in the rates, which usually matter far more."
    )
    if values["limit"] == "median":
        sentences.append("At that removal, half of the runs end smaller than they began.")
    sentences += [TURNS] * (TURNS in found.findings)
    headline = f"The stage “{removal.stage}” can spare up to {size} a {removal.step}."
    return Answer(study, asked, headline, sentences, merged(found.warnings), amount)


def _trial(built: Built, values: dict[str, Any]) -> tuple[offtake.Scenario, Removal, str]:
    """The scenario that runs the removal alone, the removal, and the parameter that sizes it.

    The parameter acts in that option only, so the start is the same whatever is taken.
    """
    if built.sound().variant().name not in built.scenario.variants:
        raise InputError("The baseline is a sweep. Untick it, so that a single option comes first.")
    study = with_removal(built, values, 0)
    removal, option = study.removals[-1], study.chosen[-1]
    table = read_commented(build(study).sound().text)
    knob = unused("sought", table["parameters"])
    table["parameters"][knob] = 0
    table["variants"][option]["parameters"][removal.parameter] = knob
    table["run"]["variants"] = [option]
    table.setdefault("start_from", built.scenario.variant().base)
    return parse(written(table), study.opened.name, WHERE), removal, knob
