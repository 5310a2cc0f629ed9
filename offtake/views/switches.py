"""A reminder of sources of chance that are described but off, or on but not described."""

from collections.abc import Iterator

from offtake.analysis.summary.expectation import active_sources, described_sources
from offtake.views.wording import listed
from scenarios.language.scenario import Scenario

_TABLES = {"environmental": "[environment]", "uncertainty": "[uncertainty]"}


def switch_notes(scenario: Scenario) -> Iterator[str]:
    """A sentence for each. Variants that lack a source are fine if another one uses it."""
    variants = scenario.variants.values()
    described = {source for variant in variants for source in described_sources(variant)}
    active = {source for variant in variants for source in active_sources(variant)}
    chosen = {source for variant in variants for source in variant.chance.model_fields_set}
    if off := [source for source in _TABLES if source in described - active - chosen]:
        tables, flags = listed(_TABLES[s] for s in off), listed(f"--{s}" for s in off)
        yield f"{tables} {'are' if off[1:] else 'is'} off until you add {flags}."
    for source, table in _TABLES.items():
        if source not in described and any(getattr(v.chance, source) for v in variants):
            yield f"--{source} changes nothing, since nothing is listed under {table}."
