"""Series and histories that miss the years, or the counts, that they were meant for."""

from collections.abc import Iterator
from typing import cast

from abm.errors import ModelError
from scenarios.language.scenario import Scenario
from scenarios.language.schema import Document
from scenarios.simulation.variant import Variant

NEAR_THE_FIT = 0.01  # of the fitted size


def _missed_series(scenario: Scenario) -> Iterator[ModelError]:
    """A manager is told of earlier catches, so only what the events read is looked at."""
    said: dict[str, str] = {}
    end = scenario.first_year + scenario.run.years
    for variant in scenario.variants.values():
        cycle, parameters = (variant.past or variant).cycle, variant.parameters
        first = cycle.first_year - len(variant.start.earlier) * bool(cycle.species.depleted_over)
        for name, series in parameters.series.items():
            years = sorted(int(year) for year, value in series.values.items() if value)
            readers = {s.type for s in cycle.steps if name in cycle.names_in(s, parameters)}
            if not (readers and years):
                continue
            if years[0] >= end and "first_year" not in cycle.species.model_fields_set:
                said[name] = (
                    f"this starts in {years[0]}, but the run covers years {first} to {end}, so "
                    "none of it is used. Give first_year at the top of the file."
                )
            elif years[0] < first and "remove" in readers:
                said[name] = (
                    f"this starts in {years[0]}, but the sites' numbers are those of {first}, so "
                    f"its earlier removals are not made. If they should be, start in {years[0]}."
                )
    yield from (ModelError(cause, ("series", name)) for name, cause in said.items())


def _left_the_fit(variant: Variant) -> Iterator[ModelError]:
    fitted, start = cast(Document, variant.cycle.species).fit.last_count, variant.start
    if fitted is None or variant.past is None:
        return
    censuses, elapsed = [*start.earlier, start.counts], fitted.year - variant.past.cycle.first_year
    if 0 <= elapsed < len(censuses):
        size = float(start.census.sizes(censuses[elapsed]).sum())
        if abs(size - fitted.size) > NEAR_THE_FIT * fitted.size:
            yield ModelError(
                f"the history has changed since the fit: it leads to {size:,.0f} in {fitted.year}, "
                f"not {fitted.size:,.0f}. Fit again. To change only the future, let the rate read "
                "a new parameter that has no effect as written, and vary that.",
                ("fit", "last_count"),
            )


CHECKS = (_missed_series,)
BY_VARIANT = (_left_the_fit,)
