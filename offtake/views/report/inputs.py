"""A scenario's events, parameters, series and variants, as tables for the methods."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from offtake.views.source import Source
from offtake.views.tables.layout import Table, table_of_words
from offtake.views.wording import plural
from scenarios.simulation.variant import Variant

EVENTS = {
    "survive": "Each animal survives, or dies",
    "transition": "Each animal moves to a stage, or else dies",
    "reproduce": "Females have young",
    "grow": "Animals change weight class",
    "disperse": "Animals move to another site",
    "immigrate": "Immigrants arrive",
    "emigrate": "Animals leave for good",
    "hazard": "Each animal risks being taken",
    "catch": "The manager's limit is taken",
    "ceiling": "Animals beyond the ceiling are removed",
    "release": "Animals are released",
    "remove": "A set number of animals is removed",
    "recount": "The animals are counted again",
    "pair": "Unpaired animals seek mates",
    "inbreeding": "Inbred animals risk dying, or failing to breed",
}
MOST_LINES = 40  # in one cell
MOST_ROWS = 200


def written(value: Any, between: str = "\n") -> str:
    """A value of a scenario as text. A table takes a line for each of its entries."""
    if isinstance(value, Mapping):
        lines = [f"{key}: {_nested(part)}" for key, part in value.items()]
    elif isinstance(value, list | tuple):
        lines = [written(part, ", ") for part in value]
        between = between if any(isinstance(part, Mapping) for part in value) else ", "
    else:
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    if (more := len(lines) - MOST_LINES) > 0:
        lines[MOST_LINES:] = [f"and {more:,} more, in scenario.toml"]
    return between.join(lines)


def events(source: Source) -> Iterator[Table]:
    seasons = source.scenario.document.seasons
    rows: list[tuple[str, str, str]] = []
    for season in seasons:
        for event in season.events:
            keys = event.model_dump(exclude_defaults=True, exclude={"type", "fates", "births"})
            moves = {
                f"{stage} → {to}": chance
                for stage, fates in getattr(event, "fates", {}).items()
                for to, chance in fates.items()
            }
            births = [
                f"births ({written(birth.model_dump(exclude_defaults=True), '; ')})"
                for birth in getattr(event, "births", [])[:MOST_LINES]
            ]
            rates = "\n".join(filter(None, [written(keys), written(moves), *births]))
            what = f"{len(rows) + 1}. {EVENTS.get(event.type, event.type)}"
            rows.append((what, season.name * (len(seasons) > 1), rates))
    yield table_of_words(f"The {source.step}", ("event", "season", "rates"), rows[:MOST_ROWS])


def parameters(source: Source) -> Iterator[Table]:
    """The first variant's. The table of variants says how the others differ."""
    base, declared = source.variants[0], source.scenario.document.parameters
    workings, rows = source.scenario.document.workings, []
    for name, given in declared.items():
        if name in workings and base.parameters.formulas[name].names:
            continue
        about = source.about(name)
        parts = {part: f"{name}.{part}" for part in given} if isinstance(given, dict) else None
        value = (
            written({p: _value(base, key) for p, key in parts.items()})
            if parts
            else _value(base, name)
        )
        called = f"{about.label}\n{name}" if about.label else name
        rows.append((called, value, about.unit, source.origin(base, name)))
    whose = f" with “{source.label(base)}”" * (len(source.variants) > 1)
    headers = "parameter", "value", "unit", "source"
    table = table_of_words(f"Parameters{whose}", headers, rows[:MOST_ROWS])
    note = "" if any(row[3] for row in rows) else "The scenario gives no sources; [about] can."
    more = f" report.xlsx has all {len(rows):,}." * (len(rows) > MOST_ROWS)
    more += " The formulas that are worked out from these are in scenario.toml." * bool(workings)
    yield replace(table, note=(note + more).strip())


def series(source: Source) -> Iterator[Table]:
    rows = []
    for name, one in source.scenario.document.series.items():
        years, about = sorted(map(int, one.values)), source.about(name)
        span = f"{plural(len(years), 'value')}, {years[0]} to {years[-1]}" if years else "no values"
        gaps = written(one.model_dump(include={"missing", "after"}, exclude_none=True))
        told = "\n".join(filter(None, [one.read or span, gaps]))
        rows.append((f"{about.label}\n{name}".strip(), told, about.unit, about.source))
    yield table_of_words("Series", ("series", "values", "unit", "source"), rows[:MOST_ROWS])


def variants(source: Source) -> Iterator[Table]:
    document, run, rows = source.scenario.document, source.scenario.run, []
    families: dict[str, list[Variant]] = {}
    for variant in source.variants:
        families.setdefault(variant.base, []).append(variant)
    for name, family in families.items():
        table = document.variants.get(name)
        own = table.model_dump(exclude_defaults=True) if table else {}
        told = [own.pop(key, "") for key in ("label", "description", "source")]
        swept = {key: sorted({v.swept[key] for v in family}) for key in family[0].swept}
        values = own.pop("parameters", {}) | run.parameters | swept
        own.pop("sweep", None)
        changes = values | own
        rows.append((f"{told[0]}\n{name}".strip(), told[1], written(changes), told[2]))
    headers = "variant", "description", "changes", "source"
    table_of_them = table_of_words("Variants", headers, rows[:MOST_ROWS])
    note = "A description is the scenario's, and does not follow the values set for this run."
    yield replace(table_of_them, note=note * bool(run.parameters or run.sweep))


def variation(source: Source) -> Iterator[Table]:
    """The first variant's draws, for each source of chance that is on."""
    base = source.variants[0]
    titles = {
        "environmental": ("environment", f"Drawn each {source.step}"),
        "uncertainty": ("uncertainty", "Drawn once for each replicate"),
    }
    for switch, (key, title) in titles.items():
        if not getattr(base.chance, switch):
            continue
        own = source.scenario.document.variants.get(base.base)
        given = getattr(source.scenario.document, key) | (getattr(own, key) if own else {})
        laws = {str(one.place[1]): one.law.name for one in getattr(base.variation, key).varying}
        # An entry with no law is a list, such as of catastrophes, or has been switched off.
        rows = [
            (source.parameter(name), laws.get(name, ""), written(entry))
            for name, entry in given.items()
            if name in laws or name not in base.parameters.formulas
        ]
        yield table_of_words(title, ("parameter", "distribution", "spread"), rows[:MOST_ROWS])


def _nested(value: Any) -> str:
    text = written(value, ", ")
    return f"({text})" if isinstance(value, Mapping) else text


def _value(variant: Variant, name: str) -> str:
    """The number, with the formula that gives it."""
    formula = variant.parameters.formulas[name]
    number = written(variant.values[name]) if name in variant.values else ""
    return " = ".join(filter(None, [formula.text, number])) if formula.names else number
