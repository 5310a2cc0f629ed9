"""What was run, in words that a reviewer can check against the scenario."""

from collections.abc import Iterator

import numpy as np

from abm.life_cycle.states import ALL
from offtake.analysis.summary.expectation import active_sources, expectation
from offtake.views.findings.caveats import SOURCES
from offtake.views.report import inputs
from offtake.views.report.page import Block, Heading, Listing
from offtake.views.source import Source
from offtake.views.switches import switch_notes
from offtake.views.tables.columns import matrix_note
from offtake.views.tables.comparisons import luck_note
from offtake.views.tables.layout import table_of_words
from offtake.views.wording import animals, duration, listed

ENGINES = {
    "arrays": "follows every animal as an individual",
    "mesa": "follows every animal as a Mesa agent",
    "counts": "treats animals of one kind as interchangeable, and draws how many meet each fate",
    "rounded": "gives animals no luck of their own, and rounds each count × rate at random",
}
MOST_NAMES = 12
FEWEST_TO_CHECK = 20


def life_cycle(source: Source) -> Iterator[Block]:
    scenario, states = source.scenario, source.states
    yield scenario.description
    yield Heading("Life cycle")
    text = f"The life cycle has {_named(states.stages, 'stage', 'stages')}"
    if states.weight_classes:
        text += f" and {_named(states.weight_classes, 'weight class', 'weight classes')}"
    text += ". Females and males are told apart." if states.sexes else "."
    text += f" The model has {_named(states.sites, 'site', 'sites')}."
    if counted := scenario.document.counted:
        weights = inputs.written(scenario.document.components[counted], ", ")
        text += (
            f" Sizes and risks are of {source.counted}, for which an animal counts as: {weights}."
        )
    start = source.rows(ALL)["initial_size"]
    ends = " to ".join(dict.fromkeys(map(animals, (start.min(), start.max()))))
    text += f" The first census, in {source.date(source.calendar[0])}, has {ends} {source.counted}."
    if origin := scenario.document.start_from:
        text += f" Every variant takes its starting structure from the variant {origin}."
    yield f"{text} After each census the events below happen in order, and the next census follows."
    yield from inputs.events(source)


def rates(source: Source) -> Iterator[Block]:
    yield Heading("Rates and variants")
    yield from inputs.parameters(source)
    yield from dict.fromkeys(note for v in source.variants[:20] for note in v.parameters.notes)
    yield from inputs.series(source)
    yield from inputs.variants(source)


def management(source: Source) -> Iterator[Block]:
    managed = [variant for variant in source.variants if variant.manager]
    if not managed or (manager := managed[0].manager) is None:
        return
    yield Heading("Management")
    own = source.result.manifest["custom"].get("rule")
    stated = manager.catch_rule.words if manager.catch_rule else "a rule that allows no catch"
    rule = f"your own rule, {own}" if own else stated
    whose = f"With “{source.label(managed[0])}”, a" if source.variants[1:] else "A"
    yield f"{whose} manager sets limits by {rule}. It sees surveys and catches, never true numbers."
    settings = manager.model_dump(exclude_unset=True, exclude={"rule"})
    settings["survey"] = {"interval": manager.survey.interval} | settings.get("survey", {})
    if not own and (constants := manager.model_dump().get(manager.rule)):
        settings[manager.rule] = constants
    rows = [(key, inputs.written(value)) for key, value in settings.items()]
    yield table_of_words("", ("setting", "value"), rows)


def chance(source: Source) -> Iterator[Block]:
    yield Heading("Sources of chance")
    on = source.chance
    text = f"The runs allow for {listed(SOURCES[name] for name in on)}." if on else "None was on."
    if len({tuple(active_sources(variant)) for variant in source.variants}) > 1:
        text += " Some variants lack some of these."
    text += "".join(f" {note}" for note in switch_notes(source.scenario))
    if len(source.variants) > 1:
        shared = [SOURCES[name] for name in on if name != "demographic"]
        if shared:
            text += (
                f" A replicate draws the same random numbers in every variant for {listed(shared)}."
            )
        text += f" {luck_note(source)}"
    yield text
    yield from inputs.variation(source)


def checks(source: Source) -> Iterator[Block]:
    """Only what this very run compared."""
    yield Heading("Check against theory")
    rows, names = source.rows(ALL), [variant.name for variant in source.variants]
    exact = rows[rows["matrix_exact"].astype(bool)]
    tested = exact[(exact["final_size_se"] > 0) & (exact["replicates"] >= FEWEST_TO_CHECK)]
    text = "The animals were not tested against theory in this run. "
    if not source.chance and len(exact) == len(rows):
        text += "With no chance, it is the matrix model's own projection."
    elif len(tested):
        gaps = (
            np.abs(tested["final_size_mean"] - tested["matrix_final_size"])
            / tested["final_size_se"]
        )
        worst = tested.loc[name := gaps.idxmax()]
        where = f" for {len(tested):,} of the {len(rows):,} variants" * (len(tested) < len(rows))
        whose = f", with “{source.label(name)}”" * (len(rows) > 1)
        sizes = " against ".join(map(animals, worst[["final_size_mean", "matrix_final_size"]]))
        text = (
            "The mean final size was compared with the exact expectation of the matrix model"
            f"{where}. The {'widest ' * (len(tested) > 1)}gap is {gaps.max():.1f} standard errors "
            f"({sizes}{whose}). Chance alone seldom makes a gap above 3, unless a few replicates "
            "rule the mean. Nothing else was tested."
        )
    elif len(exact):
        text += (
            "The matrix model gives the exact mean, but the replicates are too few, or vary too "
        )
        text += "little, for a test."
    else:
        text += matrix_note(source, names[:50])
        if expectation(source.result, source.variants[0]).sizes is not None:
            text += " It is shown beside the results for comparison only."
    yield f"{text} The command offtake validate makes a fuller check; this run did not include it."


def repeating(source: Source) -> Iterator[Block]:
    result, run, manifest = source.result, source.scenario.run, source.result.manifest
    yield Heading("The runs")
    each = "Each variant was" if source.variants[1:] else "The scenario was"
    times = "once" if source.runs == 1 else f"{source.runs:,} times"
    version = manifest["versions"].pop("offtake", "")
    libraries = ", ".join(map(" ".join, manifest["versions"].items()))
    yield (
        f"{each} run {times} for {duration(source.scenario)}, with seed {result.seed}, on "
        f"the {run.engine} engine of Offtake {version}, which "
        f"{ENGINES[run.engine]}. It used {libraries}."
    )
    if source.variants[1:] and source.chance:
        yield (
            "The findings call a difference clear only if a test of the paired replicates shows it "
            "at the 1% level, allowing for the number of comparisons. A range says how differently "
            "things may turn out, and does not allow for a wrong model."
        )
    if custom := [name for name in manifest["custom"].values() if name]:
        yield f"The scenario alone does not repeat it: it used your own {listed(custom)}."
    else:
        yield "To repeat it, type offtake run scenario.toml in the folder of results."
    yield "report.xlsx, in that folder, has the findings and the tables for Excel."
    yield Listing("scenario.toml", source.scenario.text)


PARTS = (life_cycle, rates, management, chance, checks, repeating)


def _named(names: tuple[str, ...], one: str, several: str) -> str:
    shown = listed(names) if len(names) <= MOST_NAMES else f"{names[0]} to {names[-1]}"
    return f"{len(names):,} {several if names[1:] else one} ({shown})"
