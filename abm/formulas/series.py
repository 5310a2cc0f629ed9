"""A value for each calendar year, which formulas read by name."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from abm.errors import ModelError, Place
from abm.formulas.expressions import Expression, Values

MAX_VALUES = 20_000
PREVIOUS, INTERPOLATE = "previous", "interpolate"


class Series(BaseModel):
    """One entry of `[series]`, once any file has been read."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    values: dict[str, float] = Field(default={}, max_length=MAX_VALUES)
    missing: float | str | None = None  # what holds in a year with no value
    after: float | str | None = None  # and after the last one, if that differs
    read: str = ""  # what was read, if the values came from a file
    notes: list[str] = []  # and what the reader had to say

    def formula(self, place: Place, read: Callable[[Any, Place], Expression]) -> Expression:
        """The series as a formula of `year`. `read` makes a formula of a number or a text."""
        for year in self.values:
            if not re.fullmatch(r"0|-?[1-9]\d{0,4}", year):
                cause = "each value goes under its year, as in values = { 1901 = 5, 1902 = 12 }."
                raise ModelError(cause, (*place, "values", year))
        if self.after == INTERPOLATE:
            cause = f'nothing follows to interpolate to. Give a number, or "{PREVIOUS}".'
            raise ModelError(cause, (*place, "after"))
        known = dict(sorted((int(year), np.float64(v)) for year, v in self.values.items()))
        rules = {"missing": self.missing, "after": self.after}
        fills = {
            key: read(rule, (*place, key))
            for key, rule in rules.items()
            if rule not in (None, PREVIOUS, INTERPOLATE)
        }
        years = np.array(list(known))

        def evaluate(values: Values) -> Any:
            year = int(values["year"])
            if year in known:
                return known[year]
            earlier = int(np.searchsorted(years, year))
            key = "after" if earlier == len(years) and self.after is not None else "missing"
            if key in fills:
                return fills[key].evaluate(values)
            if earlier and rules[key] == PREVIOUS:
                return known[years[earlier - 1]]
            if 0 < earlier < len(years) and rules[key] == INTERPOLATE:
                return np.interp(year, years, list(known.values()))
            raise ModelError(_no_value(year, known), place)

        names = frozenset(["year"]).union(*(fill.names for fill in fills.values()))
        return Expression(f"series {place[-1]}", names, evaluate)


def _no_value(year: int, known: Collection[int]) -> str:
    if not known:
        return "this series has no values. Give it 'values', or a 'file' and a 'column'."
    said = f"this series has no value for {year}: it runs from {min(known)} to {max(known)}. "
    if year < min(known):
        return said + f"Start the run with first_year = {min(known)}, or add missing = 0."
    if year > max(known):
        return said + f'Say what holds later, with after = 0 or "{PREVIOUS}", or run fewer years.'
    return said + f'Say what holds in a gap, with missing = 0, "{PREVIOUS}" or "{INTERPOLATE}".'
