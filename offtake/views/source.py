"""A run as its sentences, tables and figures read it, and the reader's names for things in it."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.expectation import active_sources
from offtake.analysis.summary.run import SummarisedRun
from offtake.analysis.summary.tables import Ensemble, ensemble_of
from offtake.analysis.summary.yearly import calendar, sizes_of
from offtake.views.wording import duration, step_of
from scenarios.language.scenario import ONLY_VARIANT
from scenarios.language.schema import About
from scenarios.results.outcomes import other_removals
from scenarios.simulation.variant import BYCATCH, HARVEST, Variant

MOST_ROWS = 2_000_000  # of a table, at once
MOST_REPLICATES = 5000
MOST_SITES = 6  # that are shown one by one
LONGEST_LABELS = 40  # of swept parameters, in a variant's label; beyond it they go by name
HIDDEN_BELOW = 0.8  # a site that keeps less than this of the total's share is hidden by the total


class Source:
    """What the views of one run share. It reads one variant at a time."""

    def __init__(self, result: SummarisedRun, patient: bool = False) -> None:
        self.patient = patient  # whether a figure may cost slow reruns
        self.result, self.summary, self.scenario = result, result.summary, result.scenario
        self.years, self.states = self.scenario.run.years, self.scenario.cycle.states
        self.calendar, self.step = calendar(result), step_of(self.scenario)
        self.variants = [self.scenario.variants[name] for name in self.summary["variant"].unique()]
        self.runs = int(self.summary["replicates"].min())
        per_replicate = (self.years + 1) * len(self.states)
        self.replicates = max(min(MOST_ROWS // per_replicate, MOST_REPLICATES), 1)

    # ---- Names.

    @cached_property
    def counted(self) -> str:
        """What sizes are numbers of, such as "breeding pairs"."""
        name = self.scenario.document.counted
        label = self.about(name or "abundance").label
        return label or (name.replace("_", " ") if name else "animals")

    @property
    def at_the_end(self) -> str:
        if self.scenario.first_year:
            return f"in {self.calendar[-1]}"
        return f"after {duration(self.scenario)}"

    def date(self, year: float) -> str:
        return f"{year:.0f}" if self.scenario.first_year else f"{self.step} {year:,.0f}"

    def extinct_means(self, variants: Sequence[Variant] = ()) -> str:
        """What dying out is for some variants, or all, unless it is just having none left."""
        meanings = set()
        for risk in (variant.risk for variant in variants or self.variants):
            few = f"fewer than {risk.extinct_below:,.12g} {self.counted}" * (risk.extinct_below > 1)
            states = [few, "only one sex" * (risk.extinct == "one_sex")]
            meanings.add(" or ".join(filter(None, states)))
        if len(meanings) > 1:
            return "what each option counts as extinction"
        return (meaning := meanings.pop()) and f"having {meaning}"

    def about(self, parameter: str) -> About:
        """What the scenario says of a parameter, or of the set of shares that it is part of."""
        whole, _, part = parameter.partition(".")
        found = self._about.get(parameter)
        if found is None and (found := self._about.get(whole)) and found.label:
            return found.model_copy(update={"label": f"{found.label}: {part}"})
        return found or About()

    def parameter(self, name: str, unit: bool = False) -> str:
        """A parameter's label, or else its name."""
        about = self.about(name)
        return (about.label or name) + (f" ({about.unit})" if unit and about.unit else "")

    def origin(self, variant: Variant, name: str) -> str:
        """Where a variant's value comes from. No source is credited with a changed one."""
        whole, table = name.partition(".")[0], self.scenario.document.variants.get(variant.base)
        if whole in {
            key.partition(".")[0] for key in (*self.scenario.run.parameters, *variant.swept)
        }:
            return "Set for this run"
        if table and whole in {key.partition(".")[0] for key in table.parameters}:
            return variant.source
        return self.about(name).source

    def label(self, variant: Variant | str, without: str = "") -> str:
        """A variant's label, or else its name, with its swept values but the one `without`."""
        if isinstance(variant, str):
            variant = self.scenario.variants[variant]
        values = {name: f"{x:.12g}" for name, x in variant.swept.items() if name != without}
        swept = [f"{self.parameter(name)} = {value}" for name, value in values.items()]
        if sum(len(self.parameter(name)) for name in values) > LONGEST_LABELS:
            swept = [f"{name} = {value}" for name, value in values.items()]
        alone = len(self._labels) == 1 and variant.swept
        return ", ".join([self._labels[variant.base]] * (not alone) + swept)

    def title(self, variant: Variant, *parts: str) -> str:
        """A panel's title, without the names that could not be otherwise."""
        rest = ", ".join(part for part in parts if part and part != ALL)
        name = self.label(variant)
        only = name == ONLY_VARIANT and len(self.scenario.variant_names) == 1
        return ": ".join(filter(None, ["" if only else name, rest]))

    @cached_property
    def _about(self) -> dict[str, About]:
        return self.scenario.about

    @cached_property
    def _labels(self) -> dict[str, str]:
        """A label such as "No harvest" may be false once the run sets what tells variants apart."""
        run, tables = self.scenario.run, self.scenario.document.variants.values()
        told_apart = {name for table in tables for name in table.parameters}
        undone = told_apart & {name.partition(".")[0] for name in (*run.parameters, *run.sweep)}
        labels = {v.base: v.label.strip() if not undone else "" for v in self.variants}
        times = Counter(text or name for name, text in labels.items())
        return {
            name: f"{text} ({name})" if text and times[text] > 1 else text or name
            for name, text in labels.items()
        }

    # ---- What matters in this run.

    @cached_property
    def chance(self) -> list[str]:
        """The sources of chance that are on in any variant."""
        return list(dict.fromkeys(name for v in self.variants for name in active_sources(v)))

    @cached_property
    def focus(self) -> str:
        """The site to judge the variants by: the total, unless that hides one site's fall."""
        if not 1 < len(self.states.sites) <= MOST_SITES:
            return ALL
        left = remaining(self.summary).to_numpy().reshape(len(self.variants), -1)
        hidden = np.where(left[:, :-1] < HIDDEN_BELOW * left[:, -1:], left[:, :-1], np.inf)
        weakest = np.where(np.isinf(left[:, :-1]).any(axis=0), np.inf, hidden.min(axis=0))
        return self.states.sites[weakest.argmin()] if np.isfinite(weakest.min()) else ALL

    @cached_property
    def has_threshold(self) -> bool:
        """Whether one is stated. The default is whaling's, so it is shown only under a manager."""
        return any(v.manager or "threshold" in v.risk.model_fields_set for v in self.variants)

    @cached_property
    def same_start(self) -> bool:
        """Whether the variants start alike, so that a ratio of their sizes is an effect."""
        starts = self.rows(self.focus)["initial_size"]
        return bool(starts.max() <= 1.02 * starts.min())

    @cached_property
    def removals(self) -> dict[str, str]:
        """Each named cause by which any animal was removed, with the outcome that totals it."""
        named = {cause: f"total_{cause}" for cause in (HARVEST, BYCATCH)}
        return {
            cause: outcome
            for cause, outcome in (named | other_removals(self.variants[0])).items()
            if f"{outcome}_mean" in self.summary and self.summary[f"{outcome}_mean"].any()
        }

    def sites(self, most: int) -> list[str]:
        """Each site if there are a few, and otherwise all together."""
        return list(self.states.sites) if 1 < len(self.states.sites) <= most else [ALL]

    def rows(self, site: str) -> pd.DataFrame:
        """The summary of one site, by variant."""
        return self.summary[self.summary["site"] == site].set_index("variant")

    @cached_property
    def last_ratios(self) -> pd.DataFrame:
        """The last year's counterfactuals, by measure, variant and site."""
        table = self.result.counterfactuals
        return table[table["year"] == self.calendar[-1]].set_index(["measure", "variant", "site"])

    # ---- The tables, within what memory holds.

    @property
    def subset(self) -> str:
        """A sentence for the caption of a figure that reads a yearly table."""
        return self.uses(self.replicates)

    def uses(self, replicates: int) -> str:
        run = self.summary["replicates"].max()
        return f" It uses the first {replicates:,} of the {run:,} replicates." * int(
            run > replicates
        )

    def ensemble(self, variant: Variant) -> Ensemble:
        found = ensemble_of(self.result, variant.name)
        assert found is not None
        return found

    def first_replicates(self, variant: Variant) -> np.ndarray:
        """Those that the yearly figures use. An interrupted run may have gaps among them."""
        return self.ensemble(variant).replicates[: self.replicates]

    def table(self, name: str, variant: Variant, columns: Sequence[str]) -> pd.DataFrame:
        """Some columns of one variant's first replicates."""
        first = int(self.first_replicates(variant)[-1]) + 1
        table = self.result.table(name, variant.name, first, columns)
        return pd.DataFrame(columns=list(columns)) if table is None else table

    def array(
        self, name: str, variant: Variant, value: str, by: str, levels: Sequence[str]
    ) -> np.ndarray:
        """A column summed by (replicate, year, level), leaving out the rows of other levels."""
        table = self.table(name, variant, ["replicate", "year", by, value])
        replicates = self.first_replicates(variant)
        shape = len(replicates), self.years + (name == "abundance"), len(levels)
        found, labels = pd.factorize(table[by])
        level = pd.Index(levels).get_indexer(labels)[found]
        row = np.searchsorted(replicates, table["replicate"].to_numpy(int))
        year = table["year"].to_numpy(int) - self.calendar[0]
        cell = (row * shape[1] + year) * shape[2] + level
        kept, values = level >= 0, table[value].to_numpy(float)
        return np.bincount(cell[kept], values[kept], np.prod(shape)).reshape(shape)

    def sizes(self, variant: Variant) -> np.ndarray:
        """What is counted, by (replicate, year, site), with all sites last."""
        return sizes_of(self.result, variant)


def never_settled(rows: pd.DataFrame) -> pd.Series:
    """Whether a site starts and ends empty, and never has a year of growth or decline."""
    empty = (rows["initial_size"] == 0) & (rows["final_size_mean"] == 0)
    return empty & pd.isna(rows.get("stochastic_r"))


def remaining(rows: pd.DataFrame) -> pd.Series:
    """The mean final size over capacity, or else the start. Infinite with nothing to lose."""
    start = rows["capacity"].fillna(rows["initial_size"]).mask(never_settled(rows))
    return (rows["final_size_mean"] / start.where(start > 0)).fillna(np.inf)
