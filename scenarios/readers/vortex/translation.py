"""From a project file to the text of a scenario, with all that its owner should be told."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from abm.errors import ModelError, suggest
from scenarios.readers.vortex.project import coverage
from scenarios.readers.vortex.project.coverage import ALL, FEATURES, Uncovered, Use, some_of
from scenarios.readers.vortex.project.elements import Node, open_project, plain
from scenarios.readers.vortex.project.model import Model, Varied, unused
from scenarios.readers.vortex.project.reading import populations_in, read_model
from scenarios.readers.vortex.project.values import Values
from scenarios.readers.vortex.scenario import tables_of
from scenarios.readers.vortex.sheet import matched_sites, renamed
from scenarios.readers.vortex.writing import write

MAX_SCENARIOS = 500


def translate(path: Path, without: Collection[str] = ()) -> str:
    """`without` names features to go on without, or scenarios to leave out."""
    root = open_project(path)
    project, scenarios = root / "GeneralProjectInformation", _scenarios(root)
    parts = ([name] if name in scenarios else str(name).split(",") for name in without)
    without = [name.strip() for own in parts for name in own]
    for name in without:
        if name not in (choices := [*FEATURES, ALL, *scenarios]):
            cause = f"--without: there is no feature or scenario '{name}'. {suggest(name, choices)}"
            raise root.error(cause)
    caveats = []
    tests = [name for name, node in scenarios.items() if (node / "Settings" / "ST").is_on]
    if tests:
        caveats.append(
            f"Vortex's sensitivity tests are not covered, so their scenarios are left out "
            f"({', '.join(tests)}). 'offtake sensitivity' and --sweep do that job."
        )
    if dropped := [name for name in scenarios if name in without and name not in tests]:
        caveats.append(
            f"Scenarios of the Vortex project left out, by choice: {', '.join(dropped)}."
        )
    kept = {name: node for name, node in scenarios.items() if name not in (*tests, *dropped)}
    if not kept:
        raise root.error(" ".join(["there is no scenario to translate.", *caveats]))
    uses: list[Use] = []
    models, commas = [], _has_decimal_commas(root, project)
    for name, node in kept.items():
        values = Values(commas, node, uses, start={"Y": "1"})
        uses += coverage.uses_in(node, populations_in(values), project / "SpecialOptions")
        models.append(read_model(name, values))
        caveats += _unread(values, models[-1])
    if len({model.by_counts for model in models}) > 1:
        uses += [
            ("mixed-models", kept[m.name] / "Settings" / "PopBase") for m in models if m.by_counts
        ]
        models = [replace(m, by_counts=False, lethals=None) if m.by_counts else m for m in models]
    if refused := [use for use in uses if ALL not in without and use[0] not in without]:
        raise Uncovered(str(path), refused)
    caveats = [*coverage.left_out(uses), *dict.fromkeys(caveats), *_differences(models)]
    title, notes = (project / "ProjectTitle").text[:200], (project / "ProjectNotes").text[:2000]
    try:
        tables = tables_of(models)
    except ModelError as error:
        raise root.error(f"the stable age distribution cannot be found: {error}") from None
    return write(tables, title or plain(path.stem), notes, plain(path.name), caveats)


def _scenarios(root: Node) -> dict[str, Node]:
    found: dict[str, Node] = {}
    if len(nodes := root.all("Scenario")) > MAX_SCENARIOS:
        raise root.error(f"a project may have {MAX_SCENARIOS} scenarios.")
    for order, node in enumerate(nodes, 1):
        name = unused((node / "Settings" / "Name").text[:90].strip() or f"Scenario {order}", found)
        found[name] = node.called(f"scenario '{name}'")
    return found


def _has_decimal_commas(root: Node, project: Node) -> bool:
    """Version 10.00 does not say, but then a plain number shows it."""
    if (stated := project / "IsSavedFormatEU").text:
        return stated.is_on
    assert root.element is not None
    return any(re.fullmatch(r"\s*-?\d+,\d+\s*", text) for text in root.element.itertext())


def _unread(values: Values, model: Model) -> Iterator[str]:
    """What the file seems to say, but that has no effect."""
    if unknown := list(
        dict.fromkeys(node.tag[:40] for node in coverage.unknown_in(values.scenario))
    ):
        yield f"The project sets elements that are not known, and not read: {some_of(unknown)}."
    if model.by_counts and model.lethals:
        yield "As in Vortex, a population-based run ignores the project's inbreeding depression."
    for node, population in zip(populations_in(values), model.populations, strict=True):
        if (node / "DensityDependence" / "DDRepro").is_on and (
            "abundance" not in population.breeding.mean
        ):
            yield (
                "Density dependence is switched on, but the percent breeding does not read N. "
                "Vortex follows only the percent breeding, and so does this scenario."
            )
        if population.harvest and any(own[0] != "0" for own in population.harvest.numbers.values()):
            yield "As in Vortex, the harvest of age 0 takes nothing: all have aged by then."


def _differences(models: list[Model]) -> Iterator[str]:
    """Where the results are not quite Vortex's."""
    first, populations = models[0], [p for model in models for p in model.populations]
    if others := [f"{m.name}: {m.years}" for m in models if m.years != first.years]:
        yield (
            f"All variants run for {first.years} years, but some scenarios had other lengths "
            f"({'; '.join(others)}). For those, use --variant and --years."
        )
    if len({model.days for model in models}) > 1:
        yield f"The scenarios' time steps differ. All are reported as {first.days:g} days."
    if others := [f"{old} as {new}" for old, new in renamed(models).items()]:
        yield f"Populations are reported under the first scenario's labels: {'; '.join(others)}."
    if len(set(map(frozenset, matched_sites(models)))) > 1:
        yield (
            "A population that a scenario lacks is an empty site in that variant. It has no "
            "capacity and no growth rate while its 'exists' parameter is 0."
        )
    if any(m.lifelong and not m.by_counts and m.last_age["male"] < m.oldest for m in models):
        yield (
            "Pairs last until a death, so a paired male goes on fathering young past his last "
            "breeding age. That has not been checked against Vortex."
        )
    if any(m.lifelong and m.by_counts for m in models):
        yield (
            "A population-based run follows no pairs, so long-term monogamy acts as monogamy for "
            "a year. That has not been checked against Vortex. --engine arrays keeps the pairs."
        )
    if any("abundance" in own.frequency for p in populations for own in p.catastrophes.values()):
        yield (
            "A catastrophe's frequency reads the number of animals. It takes that at the start of "
            "the year. That has not been checked against Vortex."
        )
    if any("capacity" in str([p.breeding, p.mortality, p.catastrophes]) for p in populations):
        yield (
            "Rates read K. Vortex can take K to be 100 for its deterministic growth and stable age "
            "distribution, whatever the project says. Here they follow the real K, so may differ."
        )
    counted = (p for model in models if model.by_counts for p in model.populations)
    if any(_spares_females(p.mortality) for p in counted):
        yield (
            "In Vortex's population-based runs, females do not die in a year when the males of "
            "their age do not. Here they have their own mortality."
        )
    if any(
        p.supplement and any(n[0] != "0" for n in p.supplement.numbers.values())
        for p in populations
    ):
        yield (
            "Supplements of age 0 arrive a year later, aged 1. Vortex counts them in the census "
            "between. If their number or criterion reads N or K, it reads those of that later year."
        )
    if any(model.dispersal and model.dispersal.by_number for model in models):
        yield "Dispersal moves the stated numbers on average. Vortex moves exactly so many."


def _spares_females(mortality: dict[str, list[Varied]]) -> bool:
    """Whether males' mortality is ever likely to be 0 when females' is not."""
    return any(
        female != male and (male.mean == "0" or male.sd != "0")
        for female, male in zip(mortality["female"], mortality["male"], strict=False)
    )
