"""Why two variants' growth rates differ, parameter by parameter."""

import numpy as np
import pandas as pd

from abm.errors import ModelError
from abm.formulas.parameters import CENSUS_NAMES
from abm.oracle.contributions import Side, contributions
from abm.oracle.perturbation import names_read
from abm.oracle.year import independent_steps
from offtake.analysis.matrix.projection import Projection
from scenarios.errors import InputError
from scenarios.simulation.variant import Variant

NUMBERS = "starting numbers"


def compare(model: Projection, other: Projection) -> pd.DataFrame:
    """A row for each parameter that differs, the largest contribution first.

    `attrs["orders"]` is None, unless the contributions rest on only so many orders of the changes.
    """
    new, old = model._variant, other._variant
    changes = _changed(old, new)
    steps = independent_steps(new.cycle)
    reads = [frozenset().union(*(names_read(s, v.parameters) for s in steps)) for v in (old, new)]
    censuses, used = [other._census, model._census], reads[0] | reads[1]
    crowded = [not own.isdisjoint(censuses[0].keys() - {"year"}) for own in reads]
    if not all(crowded):  # the numbers matter to one side at most, so its own hold throughout
        censuses = [censuses[crowded[1]]] * 2
    for name in sorted(used & censuses[0].keys()):
        if not np.array_equal(censuses[0][name], censuses[1][name], equal_nan=True):
            changes.setdefault(NUMBERS, []).append(name)
    acting = {row: names for row, names in changes.items() if not used.isdisjoint(names)}
    before = Side(old.parameters.formulas, censuses[0], other.growth_rate)
    after = Side(new.parameters.formulas, censuses[1], model.growth_rate)
    try:
        effects, orders = contributions(new.cycle, before, after, list(acting.values()))
    except ModelError as error:
        raise InputError(
            f"The difference between '{new.name}' and '{old.name}' cannot be split by parameter, "
            f"since mixing their values gives no matrix: {error}"
        ) from None
    rows = pd.Index(list(changes), name="parameter", dtype=object)
    columns = {"against": old.values, "value": new.values}
    table = pd.DataFrame({key: pd.Series(own).reindex(rows) for key, own in columns.items()})
    table["contribution"] = pd.Series(effects, list(acting)).reindex(rows, fill_value=0.0)
    table = table.astype(float).sort_values(
        "contribution", key=lambda effect: -effect.abs().round(12), kind="stable"
    )
    table.attrs["orders"] = orders
    return table


def _changed(old: Variant, new: Variant) -> dict[str, list[str]]:
    """The formulas that differ, by parameter. A set of shares changes as one."""
    changes: dict[str, list[str]] = {}
    for name, formula in new.parameters.formulas.items():
        differs = formula != old.parameters.formulas[name]
        if name in new.cycle.species.series:  # its formula's text is only its name
            scope = new.scope()
            earlier = scope.value(old.parameters.formulas[name])
            differs = not np.array_equal(scope.value(formula), earlier)
        if differs and name not in CENSUS_NAMES:
            changes.setdefault(name.partition(".")[0], []).append(name)
    return changes
