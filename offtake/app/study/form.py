"""A study's form, made from its scenario alone, and the scenario that the form comes to."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, get_args

import offtake
from offtake.analysis.summary.expectation import described_sources
from offtake.app.forms.fields import Field, Mistakes, read_all
from offtake.app.study.editing import WHERE, Study
from offtake.app.study.tables import Place, leaves
from offtake.views.wording import listed, step_of
from scenarios.errors import InputError
from scenarios.language.scenario import parse
from scenarios.language.schema import Run
from scenarios.language.toml.comments import written

MOST_FIELDS = 400  # in each part of the form
_NOT_RATES = ("format", "about", "series", "run", "variants", "parameters", "fit")
_CHANCE = {
    "demographic": "The luck of each animal",
    "environmental": "Good and bad years",
    "uncertainty": "Uncertainty about the rates",
    "observation": "The manager's errors",
}


@dataclass(frozen=True, eq=False)
class Built:
    """The scenario that a study comes to, less any entries that are mistakes."""

    study: Study
    scenario: offtake.Scenario
    mistakes: Mistakes

    def sound(self) -> offtake.Scenario:
        if self.mistakes:
            labels = {one.key: f"“{one.label}”" for one in all_fields(self.study)}
            wrong = [labels.get(place, said) for place, said in self.mistakes.items()]
            raise InputError(f"First mend what is marked above: {listed(wrong).rstrip('.')}.")
        return self.scenario


def rates(study: Study) -> tuple[list[Field], list[Field]]:
    """The fields that most users want, and the scenario's other numbers and formulas."""
    table = study.untouched
    about, first, rest = table.get("about", {}), list[Field](), list[Field]()
    labelled = any(about.get(name, {}).get("label") for name in study.opened.document.parameters)
    for place, value in leaves(table.get("parameters", {}), ("parameters",)):
        named = about.get(place[1], {}).get("label")
        wanted = named or not (labelled or isinstance(value, str))
        (first if wanted else rest).append(_parameter(study, place, value))
    numbers = {key: value for key, value in table.items() if key not in _NOT_RATES}
    numbers["seasons"] = study.opened_table["seasons"]
    for place, value in leaves(numbers):
        if type(value) in (int, float):
            own = Field(place, _called(numbers, place), start=_text(value), required=True)
            wanted = place[0] == "sites" and place[2] in ("initial", "capacity")
            (first if wanted else rest).append(own)
    return first[:MOST_FIELDS], (first[MOST_FIELDS:] + rest)[:MOST_FIELDS]


def parameter_names(study: Study) -> dict[str, str]:
    """What an option can change, as the scenario and as the form call each."""
    places = (place for place, _ in leaves(study.untouched.get("parameters", {})))
    return {".".join(place): _label(study, place) for place in islice(places, 2 * MOST_FIELDS)}


def changes(study: Study, option: str) -> list[Field]:
    """What one option changes."""
    here, table = ("variants", option), study.options[option]
    found = {place: "" for place in study.typed if place[:3] == (*here, "parameters")}
    for place, value in leaves(table, here):
        if place[2] == "parameters" or (type(value) in (int, float) and place[2] != "series"):
            found[place] = value
    fields = [Field((*here, "label"), "Name", "text", table.get("label", ""))]
    for place in islice(sorted(found, key=lambda place: found[place] == ""), MOST_FIELDS):
        kind: Any = "formula" if found[place] and isinstance(found[place], str) else "number"
        own = Field(place, _called(study.untouched, place[2:]), kind, _text(found[place]))
        if place[2] == "parameters":
            fields.append(replace(own, label=_label(study, ".".join(place[3:]).split("."))))
        else:
            fields.append(replace(own, required=True))
    return fields


def settings(study: Study) -> tuple[list[Field], list[Field]]:
    """How it is run: the usual settings, and the others."""
    scenario, run = study.opened, study.opened.run
    usual = [
        Field(("run", key), label, "whole", str(getattr(run, key)), hint, required=True)
        for key, label, hint in (
            ("years", f"{step_of(scenario).capitalize()}s to run", ""),
            ("replicates", "Replicates", "How many times each option is run."),
            ("seed", "Seed", "The same seed gives the same numbers."),
        )
    ]
    engines = {name: name for name in get_args(Run.model_fields["engine"].annotation)}
    hint = "“counts” is the quickest for large populations."
    others = [
        Field(("title",), "Title", "text", scenario.title, required=True),
        Field(("run", "engine"), "Engine", "choice", run.engine, hint, engines),
    ]
    variants = scenario.variants.values()
    for source, label in _CHANCE.items():
        if any(source in described_sources(variant) for variant in variants):
            states = {getattr(variant.chance, source) for variant in variants}
            if len(states) == 1:  # if not, it is what tells the options apart
                others.append(Field(("run", "chance", source), label, "switch", states.pop()))
    return usual, others


def all_fields(study: Study) -> Iterator[Field]:
    own = (changes(study, option) for option in study.options)
    return chain(*rates(study), *settings(study), *own)


def build(study: Study) -> Built:
    """Where several entries cannot stand together, the one that was typed last is blamed."""
    fields = {one.key: one for one in all_fields(study)}
    touched = [fields[key] for key, x in study.typed.items() if x != fields[key].start]
    values, mistakes = read_all(touched, study.typed)
    for place in list(values):
        if why := _overridden(study, place):
            mistakes[place] = why
            del values[place]
    if not study.chosen:
        mistakes[None] = "Tick at least one option to run."

    def attempt(own: Mapping[Place, Any]) -> offtake.Scenario | str:
        try:
            return parse(written(study.table(own)), study.opened.name, WHERE)
        except InputError as error:
            return re.sub(rf"^{WHERE}[^:]*: (.)", lambda cause: cause[1].upper(), str(error))

    if not isinstance(whole := attempt(values), str):
        return Built(study, whole, mistakes)
    for place in list(values)[::-1][:3]:
        rest = attempt({key: x for key, x in values.items() if key != place})
        if not isinstance(rest, str):
            return Built(study, rest, mistakes | {place: whole})
    if isinstance(scenario := attempt({}), str):
        return Built(study, study.opened, mistakes | {None: scenario})
    kept: dict[Place, Any] = {}
    for place, value in values.items():
        if isinstance(more := attempt(kept | {place: value}), str):
            mistakes[place] = more
        else:
            scenario, kept[place] = more, value
    return Built(study, scenario, mistakes)


def _parameter(study: Study, place: Place, value: Any) -> Field:
    name, fixed = ".".join(place[1:]), study.opened.run.parameters
    source = study.untouched.get("about", {}).get(place[1], {}).get("source", "")
    label = _label(study, place[1:])
    if name in fixed:  # it would undo any change to the parameter itself
        place, value, source = ("run", "parameters", name), fixed[name], ""
    is_changed = study.typed.get(place, _text(value)) != _text(value)
    hints = [f"Was {_text(value)}" * is_changed, source.rstrip(".")]
    if name not in fixed and (own := _set_by(study, name)):
        hints.append(f"Not used in {listed(own[:3])}{' and others' * (len(own) > 3)}")
    hint = "".join(f"{text}. " for text in hints if text).strip()
    kind: Any = "formula" if isinstance(value, str) else "number"
    return Field(place, label, kind, _text(value), hint, required=True)


def _set_by(study: Study, name: str) -> list[str]:
    """The options, among those to be run, that have their own value of a parameter."""
    found = []
    for option, table in study.options.items():
        own = table.get("parameters", {})
        typed = study.typed.get(("variants", option, "parameters", name))
        is_set = (name in own or name.partition(".")[0] in own) if typed is None else typed.strip()
        if study.runs(option) and (is_set or name in table.get("sweep", {})):
            found.append(f"“{study.label(option)}”")
    return found


def _overridden(study: Study, place: Place) -> str:
    """Why a value here would change nothing."""
    run, swept = study.opened.run, dict(study.opened.run.sweep)
    if place[0] == "variants" and place[2] == "parameters":
        name, swept = ".".join(place[3:]), swept | study.options[place[1]].get("sweep", {})
        if name in run.parameters:
            return "The scenario's [run] table fixes this for every option. Change it under Rates."
    else:
        name = ".".join(place[1:]) if place[0] == "parameters" else ""
    return "The scenario sweeps this, so a value here would not be used." * (name in swept)


def _label(study: Study, parts: Any) -> str:
    about = study.untouched.get("about", {}).get(parts[0], {})
    words = ": ".join([about.get("label") or parts[0].replace("_", " "), *parts[1:]])
    return f"{words} ({about['unit']})" if about.get("unit") else words


def _called(table: Mapping[str, Any], place: Place) -> str:
    """A number that has no name of its own goes by where it is."""
    words = [f"no. {key + 1}" if isinstance(key, int) else key.replace("_", " ") for key in place]
    if place[0] == "sites":
        what = "Animals at the start" if place[2] == "initial" else words[2].capitalize()
        return f"{what}: {', '.join([place[1], *words[3:]])}"
    if place[0] == "seasons" and len(place) > 4:
        season = table["seasons"][place[1]]
        event = f"event {place[3] + 1} ({season['events'][place[3]]['type']})"
        return f"{season.get('name', 'year')}, {event}: {', '.join(words[4:])}"
    return ", ".join(words)


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
