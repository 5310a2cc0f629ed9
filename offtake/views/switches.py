"""What a user is told as a run starts, and can act on."""

from collections.abc import Iterator

from offtake.analysis.summary.expectation import active_sources, described_sources
from offtake.views.wording import listed
from scenarios.language.scenario import Scenario
from scenarios.language.shipped import shipped

_TABLES = {"environmental": "[environment]", "uncertainty": "[uncertainty]"}


def is_users_own(scenario: Scenario) -> bool:
    """Remarks on a shipped file are left to the report's methods: it is not the user's to mend."""
    path = shipped().get(scenario.name)
    return path is None or path.read_text(encoding="utf-8") != scenario.source


def run_notes(scenario: Scenario) -> Iterator[str]:
    own = is_users_own(scenario)
    yield from switch_notes(scenario, own)
    if own:
        yield from (note for v in scenario.variants.values() for note in v.parameters.notes)


def switch_notes(scenario: Scenario, of_those_off: bool = True) -> Iterator[str]:
    """The sources of chance that are described but off, or on but not described.

    Variants that lack a source are fine if another one uses it.
    """
    variants = scenario.variants.values()
    described = {source for variant in variants for source in described_sources(variant)}
    active = {source for variant in variants for source in active_sources(variant)}
    chosen = {source for variant in variants for source in variant.chance.model_fields_set}
    off = [source for source in _TABLES if source in described - active - chosen]
    if off and of_those_off:
        tables, flags = listed(_TABLES[s] for s in off), listed(f"--{s}" for s in off)
        yield f"{tables} {'are' if off[1:] else 'is'} off until you add {flags}."
    for source, table in _TABLES.items():
        entries = getattr(scenario.document, table.strip("[]"))  # whose SDs may all be 0
        if source in described or entries:
            continue
        if any(getattr(v.chance, source) for v in variants):
            yield f"--{source} changes nothing, since nothing is listed under {table}."
