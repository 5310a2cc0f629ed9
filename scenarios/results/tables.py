"""A batch as the long tables that users read. `docs/reference/results.md` has their columns."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.ledger import DEPART, Flow
from abm.life_cycle.sections import LIVED_THROUGH
from abm.life_cycle.states import ALL
from scenarios.language.scenario import Scenario
from scenarios.results import genetics
from scenarios.results.batch import Batch
from scenarios.results.layout import long, of_states, text, variant_column
from scenarios.results.outcomes import outcomes


def abundance(scenario: Scenario, batch: Batch) -> pd.DataFrame:
    states = scenario.cycle.states
    shown = np.flatnonzero(states.pooled(scenario.cycle.at_census))
    counts = _counts(scenario, batch.abundance[:, :, shown])
    return long(scenario, batch, of_states(states, states.pools[shown]), count=counts)


def counted(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if scenario.document.counted is None:
        return None
    return long(scenario, batch, {"site": text(scenario.cycle.states.sites)}, size=batch.sizes)


def flows(scenario: Scenario, batch: Batch) -> pd.DataFrame:
    columns, counts, declared = batch.flow_columns, batch.flows, batch.declared_flows
    if len(columns) > declared:
        order = [*range(declared), *sorted(range(declared, len(columns)), key=columns.__getitem__)]
        columns, counts = tuple(columns[c] for c in order), counts[:, :, order]
    table = long(scenario, batch, _of_causes(scenario, columns), count=_counts(scenario, counts))
    if len(columns) == declared:
        return table
    # Which of a custom animal's own causes a batch has met depends on who else is in the batch.
    return table[(table.index % len(columns) < declared) | (table["count"] != 0)]


def exposure(scenario: Scenario, batch: Batch) -> pd.DataFrame:
    numbers = {flow: column for column, flow in enumerate(batch.flow_columns)}
    columns = [numbers[Flow(*exposed, DEPART)] for exposed in batch.exposures]
    return long(
        scenario,
        batch,
        _of_causes(scenario, batch.exposures),
        available=_counts(scenario, batch.available),
        taken=_counts(scenario, 0 - batch.flows[:, :, columns]),
    )


def management(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if not batch.management:
        return None
    return long(scenario, batch, {"unit": text(batch.units)}, **batch.management)


def draws(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if not batch.drawn:
        return None
    values = np.stack(list(batch.drawn.values()), axis=1)[None]
    labels = {"parameter": text(list(batch.drawn))}
    return long(scenario, batch, labels, value=values).drop(columns="year")


def biographies(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if batch.biographies is None:
        return None
    states = scenario.cycle.states
    lives = batch.biographies | {"year": batch.biographies["year"] + scenario.first_year}
    labels = of_states(states, range(len(states)))
    table: dict[str, Any] = {
        "variant": variant_column(batch, len(lives["animal"])),
        "replicate": batch.replicates[lives["replicate"]],
        "animal": lives["animal"],
        "year": lives["year"],
        "season": text(batch.words)[lives["season"]],
        "event": text(batch.words)[lives["event"]],
    } | {name: column[lives["state"]] for name, column in labels.items()}
    table["weight_class"] = text([*states.weight_classes, ALL])[lives["weight"]]
    first = np.diff([lives["replicate"], lives["animal"]], prepend=-1).any(axis=0)
    arrival = np.flatnonzero(first)[np.cumsum(first) - 1]  # each row's life's first row
    born = (first & (table["event"] == "birth"))[arrival]
    table["alive"] = first | table["event"].isin(LIVED_THROUGH)
    table["birth_year"] = pd.arrays.IntegerArray(lives["year"][arrival], ~born)
    table["mother"] = pd.arrays.IntegerArray(lives["relative"][arrival], ~born)
    table["other"] = pd.arrays.IntegerArray(lives["relative"], first | (lives["relative"] < 0))
    return pd.DataFrame(table)


# Each gives None where a run has nothing of the kind.
TABLES: dict[str, Callable[[Scenario, Batch], pd.DataFrame | None]] = {
    table.__name__: table
    for table in (abundance, counted, flows, exposure, management, draws, biographies, outcomes)
} | {table.__name__: table for table in genetics.TABLES}


def _of_causes(scenario: Scenario, columns: Sequence[Any]) -> dict[str, Any]:
    return {
        "season": text([column.season for column in columns]),
        **of_states(scenario.cycle.states, [column.state for column in columns]),
        "cause": text([column.cause for column in columns]),
    }


def _counts(scenario: Scenario, values: np.ndarray) -> np.ndarray:
    """Whole numbers, unless some variant runs on expectations."""
    whole = all(variant.chance.demographic for variant in scenario.variants.values())
    return values.astype(np.int64) if whole else values
