"""Laying a batch's arrays out as long tables."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from abm.life_cycle.states import States
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch


def variant_column(batch: Batch, rows: int) -> pd.Categorical:
    return text([batch.variant])[np.zeros(rows, dtype=np.int8)]


def text(values: Sequence[str]) -> pd.Categorical:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(values))}
    codes = np.array([numbers[name] for name in values], np.int64)
    return pd.Categorical.from_codes(codes, dtype=_names(tuple(numbers)), validate=False)


@lru_cache(maxsize=64)
def _names(names: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(names, dtype=str))


def of_states(states: States, numbers: Any) -> dict[str, Any]:
    described = [states.describe(int(state)) for state in numbers]
    labels = {
        "site": text([site for site, _ in described]),
        "stage": text([kind.stage for _, kind in described]),
        "weight_class": text([kind.weight_class for _, kind in described]),
    }
    if states.sexes:
        labels["sex"] = text([kind.sex for _, kind in described])
    if states.by_age:
        labels["age"] = np.array([kind.age for _, kind in described], dtype=np.int32)
    return labels


def long(
    scenario: Scenario, batch: Batch, labels: dict[str, Any], **values: np.ndarray
) -> pd.DataFrame:
    """A row for each replicate, year and labelled column of arrays by (year, replicate, column)."""
    years, replicates, columns = next(iter(values.values())).shape
    table: dict[str, Any] = {
        "variant": variant_column(batch, years * replicates * columns),
        "replicate": np.repeat(batch.replicates.astype(np.int32), years * columns),
        "year": np.tile(
            np.repeat(np.arange(years, dtype=np.int32) + scenario.first_year, columns), replicates
        ),
    }
    for name, label in labels.items():
        if isinstance(label, pd.Categorical):
            codes = np.tile(label.codes, years * replicates)
            table[name] = pd.Categorical.from_codes(codes, dtype=label.dtype, validate=False)
        else:
            table[name] = np.tile(label, years * replicates)
    table |= {name: array.swapaxes(0, 1).ravel() for name, array in values.items()}
    return pd.DataFrame(table, copy=False)
