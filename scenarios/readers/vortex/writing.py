"""The scenario's tables as a commented TOML text."""

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from scenarios.readers.vortex.project.functions import number
from scenarios.readers.vortex.project.model import Model
from scenarios.readers.vortex.scenario import Tables
from scenarios.readers.vortex.sheet import is_number

WIDTH = 100
GENETICS = {"loci": 1, "founders": "unique"}  # Vortex too has one neutral locus
HIGHEST = {"maximum_age": "max_age"}  # older animals are pooled, and so would never reach it


class Text(str):
    """Words, which stay in quotes even if they look like a number."""


def write(tables: Tables, title: str, notes: str, origin: str, caveats: Sequence[str]) -> str:
    models, base = tables.sheet.models, tables.changeable[0]
    first, by_counts = models[0], all(model.by_counts for model in models)
    top: dict[str, Any] = {"format": 1, "title": Text(title)}
    top |= {"description": Text(notes)} if notes else {}
    top |= {"caveats": list(map(Text, caveats))} if caveats else {}
    top |= {"time_step": round(first.days / 365, 6)} if abs(first.days - 365) > 1 else {}
    run: dict[str, Any] = {"years": first.years, "replicates": first.runs}
    run |= {"engine": "rounded"} if by_counts else {}
    environment = {key: value for key, value in base["environment"].items() if value}
    parts = [
        _comment(
            f"Made from the Vortex project {origin}. Rates are in percent, as there. Vortex's "
            "year Y is year + 1 in formulas. Change any parameter here, or for one run with --set "
            "or --sweep. maximum_age cannot pass max_age, so raise that first."
        ),
        _lines(top | tables.top),
        _table("run", run),
        ["[parameters]", *_parameters(tables)],
        _table("components", tables.components),
        *(_table(f"sites.{_key(site)}", own) for site, own in tables.sites.items()),
        _table("chance", {"environmental": True} if environment else {}),
        _table("environment", environment),
        _table("genetics", {} if by_counts else GENETICS),
        _table("risk", {k: v for k, v in base["risk"].items() if v not in (0, "none_left")}),
        ["[[seasons]]", 'name = "year"'],
        *(["[[seasons.events]]", *_comment(e.comment), *_lines(e.table)] for e in tables.events),
        *(_variant(m, own, base) for m, own in zip(models, tables.changeable, strict=True)),
        _table("about", dict(_about(tables))),
    ]
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def _parameters(tables: Tables) -> Iterator[str]:
    parameters = tables.sheet.parameters
    for section in dict.fromkeys(own.section for own in parameters.values()):
        yield from _comment(section)
        yield from _lines({n: p.values[0] for n, p in parameters.items() if p.section == section})


def _about(tables: Tables) -> Iterator[tuple[str, dict[str, Text]]]:
    for name, own in tables.sheet.parameters.items():
        if own.label:
            about = {"label": own.label, "unit": own.unit, "high": HIGHEST.get(name, "")}
            yield name, {key: Text(value) for key, value in about.items() if value}


def _variant(model: Model, own: dict[str, Any], base: dict[str, Any]) -> list[str]:
    notes = {"description": Text(model.notes)} if model.notes else {}
    return [f"[variants.{_key(model.name)}]", *_lines(notes | _changes(own, base))]


def _changes(own: dict[str, Any], base: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _changes(value, base[key]) if isinstance(value, dict) else value
        for key, value in own.items()
        if value != base[key]
    }


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent="# ", subsequent_indent="# ")


def _table(name: str, table: dict[str, Any]) -> list[str]:
    return [f"[{name}]", *_lines(table)] if table else []


def _lines(table: dict[str, Any], before: str = "") -> list[str]:
    """A line for each key, or several where one would be too long."""
    lines = []
    for key, value in table.items():
        name = before + _key(key)
        line = f"{name} = {_value(value)}"
        if len(line) > WIDTH and isinstance(value, dict) and _is_worth_splitting(value):
            lines += _lines(value, f"{name}.")
        elif len(line) > WIDTH and isinstance(value, list):
            lines += [f"{name} = [", *(f"    {_value(item)}," for item in value), "]"]
        else:
            lines.append(line)
    return lines


def _is_worth_splitting(table: dict[str, Any]) -> bool:
    is_entry = "distribution" in table or "label" in table
    return not (is_entry or all(is_number(str(value)) for value in table.values()))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else _value(Text(name))


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(k)} = {_value(v)}' for k, v in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return number(value)
    if isinstance(value, str) and is_number(value) and not isinstance(value, Text):
        return value
    return json.dumps(value, ensure_ascii=False)
