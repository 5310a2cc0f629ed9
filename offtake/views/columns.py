"""The columns that matter for a run, written out. The terminal and the report share them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.estimates import wilson_interval
from offtake.analysis.summary.expectation import active_sources, expectation
from offtake.analysis.summary.run import SummarisedRun
from offtake.views.wording import animals, decimals, listed, percent, plural, with_error, with_range

ERROR = "± is one Monte Carlo standard error."


class Rank(IntEnum):
    """When the terminal shows a column. The report shows them all."""

    ALWAYS = 0
    IF_ROOM = 1
    NEVER = 2


@dataclass(frozen=True)
class Column:
    header: str
    cells: list[str]
    note: str = ""  # a sentence a line
    rank: Rank = Rank.ALWAYS


def rows_to_show(summary: pd.DataFrame, most: int) -> tuple[pd.DataFrame, str]:
    """At most so many rows, and what to say of those left out.

    A total can hide a site's collapse, so each variant's weakest site always stays.
    """
    is_total, said = summary["site"] == ALL, []
    variants = summary["variant"].unique()
    if len(summary) == 2 * len(variants):
        summary = summary[is_total]
    elif len(summary) > most:
        weakest = remaining(summary)[~is_total].groupby(summary["variant"]).idxmin()
        summary = summary[is_total | summary.index.isin(weakest)]
        said.append("each variant's most depleted site and its total")
    if len(summary) > most:
        spaced = np.linspace(0, len(variants) - 1, most * len(variants) // len(summary))
        summary = summary[summary["variant"].isin(variants[spaced.round().astype(int)])]
        said.append(f"{len(spaced)} of the {len(variants):,} variants")
    return summary, f"This shows {', for '.join(said)}; summary.csv has the rest." * bool(said)


def remaining(rows: pd.DataFrame) -> pd.Series:
    """The mean final size over capacity, or else over the start. Infinite if that was empty."""
    start = rows["capacity"].fillna(rows["initial_size"])
    return (rows["final_size_mean"] / start.where(start > 0)).fillna(np.inf)


def name_columns(rows: pd.DataFrame) -> list[Column]:
    """The variant, written once for all its sites, and the site if there are several."""
    variant = rows["variant"].where(rows["variant"] != rows["variant"].shift(), "")
    site = [Column("site", list(rows["site"]))] if (rows["site"] != ALL).any() else []
    return [Column("variant", list(variant)), *site]


def growth_columns(result: SummarisedRun, rows: pd.DataFrame) -> Iterator[Column]:
    """The agents' growth, and the matrix model's."""
    rate = decimals(4)
    if rows["growth_rate"].notna().any():
        note = "Growth is the yearly factor by which the mean number changed"
        worst = rows["growth_rate_se"].max()
        note += f" (standard error {max(worst, 0.0001):.4f} or less)." if worst > 0 else "."
        yield Column("growth\na year", _cells(rows, rate, "growth_rate"), note)
        if rows["matrix_growth_rate"].notna().any():
            header = "matrix\nmodel" if rows["matrix_exact"].all() else "matrix\n(approx.)"
            yield Column(header, _cells(rows, rate, "matrix_growth_rate"))
    if (rows["stochastic_growth_rate_se"] > 0).any():
        name = "stochastic_growth_rate"
        note = "Stochastic growth is the geometric mean over the replicates that have animals left."
        cells = _cells(rows, with_error, name, f"{name}_se")
        variants = result.scenario.variants.values()
        varies = any({"environmental", "uncertainty"} & {*active_sources(v)} for v in variants)
        yield Column("stochastic\ngrowth", cells, note, Rank.IF_ROOM if varies else Rank.NEVER)


def size_columns(rows: pd.DataFrame) -> Iterator[Column]:
    """Initial, final and lowest numbers, and the same against capacity where there is one."""
    depleted = rows["capacity"].notna().any()
    yield Column("initial\nsize", _cells(rows, animals, "initial_size"), rank=Rank.NEVER)
    rank = Rank.NEVER if rows["capacity"].notna().all() else Rank.ALWAYS
    yield _spread(rows, "final size", "final_size", animals, rank)
    note = "Lowest size is the mean of each replicate's lowest census: the expected minimum size."
    cells = _cells(rows, with_error, "lowest_size_mean", "lowest_size_se")
    falls = (rows["p_quasi_extinct"] > 0).any() and not depleted
    yield Column("lowest\nsize", cells, note, Rank.IF_ROOM if falls else Rank.NEVER)
    if depleted:
        yield _spread(rows, "final N/K", "final_depletion", decimals(2), Rank.ALWAYS)
        note = "Lowest N/K is the median of each replicate's lowest census."
        cells = _cells(rows, decimals(2), "lowest_depletion_median")
        yield Column("lowest\nN/K", cells, note, Rank.IF_ROOM)


def risk_columns(result: SummarisedRun, rows: pd.DataFrame) -> Iterator[Column]:
    """The chances that apply, and the times to extinction and recovery."""
    n = int(rows["replicates"].min())
    random = any(map(active_sources, result.scenario.variants.values()))
    bound = float(wilson_interval(np.zeros(()), n)[1])

    def chance(name: str, rank: Rank) -> Column:
        notes = [ERROR] * int((rows[f"{name}_se"] > 0).any())
        if n > 1 and random and rows[name].isin([0, 1]).any():
            notes.append(f"0% and 100% are within {100 * bound:.2g} points, with 95% confidence.")
        cells = _cells(rows, percent, name, f"{name}_se")
        return Column(event_name(rows, name), cells, "\n".join(notes), rank)

    depleted, lost = rows["capacity"].notna().any(), (rows["p_extinct"] > 0).any()
    quasi, declines = (rows["quasi_extinction_size"] > 0).any(), rows["p_decline"].notna().any()
    if depleted:
        yield chance("p_above_threshold", Rank.ALWAYS)
    if declines:
        rank = Rank.NEVER if depleted else Rank.IF_ROOM if lost or quasi else Rank.ALWAYS
        yield chance("p_decline", rank)
        if rows["decline_years"].nunique() > 1:
            cells = _cells(rows, animals, "decline_years")
            yield Column("period\n(years)", cells, rank=Rank.NEVER)
    if quasi:
        yield chance("p_quasi_extinct", Rank.ALWAYS)
    alone = not (depleted or quasi or declines)
    yield chance("p_extinct", Rank.ALWAYS if lost or alone else Rank.NEVER)
    if lost:
        note = "The year of extinction is the mean among the replicates that died out."
        cells = _cells(rows, with_error, "extinction_year_mean", "extinction_year_se")
        yield Column("year of\nextinction", cells, note, Rank.IF_ROOM)
    if (rows["initial_size"] <= rows["threshold"] * rows["capacity"]).any():
        note = "Recovery is the year by which half the replicates had been above the threshold."
        never = rows["recovery_year_median"].isna() & rows["capacity"].notna()
        years = _cells(rows, animals, "recovery_year_median")
        cells = ["not yet" if late else year for late, year in zip(never, years, strict=True)]
        yield Column("year of\nrecovery", cells, note, Rank.NEVER)


def catch_columns(rows: pd.DataFrame) -> Iterator[Column]:
    """What was taken, if anything was."""
    managed = rows["years_closed_mean"].notna().any()
    causes = [cause for cause in ("harvest", "bycatch") if (rows[f"total_{cause}_mean"] > 0).any()]
    for cause in causes or ["catch"] * int(managed):
        yearly = rows[f"total_{cause}_mean"] / rows["years"]
        yield Column(f"{cause}\na year", [animals(value) for value in yearly])
    if causes:
        yield _spread(rows, "total catch", "total_catch", animals, Rank.NEVER)
    if rows["catch_variation_mean"].notna().any():
        note = "Catch variation is the mean change from year to year, as a share of the mean catch."
        cells = _cells(rows, percent, "catch_variation_mean")
        yield Column("catch\nvariation", cells, note, Rank.NEVER)
    if managed:
        note = "Years closed is the mean number with a limit of zero."
        cells = _cells(rows, animals, "years_closed_mean")
        yield Column("years\nclosed", cells, note, Rank.IF_ROOM)


def telling_chances(rows: pd.DataFrame) -> list[str]:
    """The chances that differ among the variants, the most apt for comparing them first."""
    quasi = ["p_quasi_extinct"] if rows["quasi_extinction_size"].any() else []
    names = ["p_above_threshold", *quasi, "p_extinct", "p_decline"]
    return [name for name in names if rows.groupby("site")[name].nunique().max() > 1]


def event_name(rows: pd.DataFrame, name: str) -> str:
    """What a chance is the chance of, on two lines, with the level if the variants share one."""

    def level(column: str, write: Callable[[float], str], otherwise: str) -> str:
        return write(rows[column].iloc[0]) if rows[column].nunique() == 1 else otherwise

    if name == "p_above_threshold":
        return f"ends above\n{level('threshold', '{:g} K'.format, 'threshold')}"
    if name == "p_quasi_extinct":
        return level(
            "quasi_extinction_size", "falls to\n{:,.12g} or fewer".format, "quasi-\nextinct"
        )
    if name == "p_decline":
        period = level(
            "decline_years", lambda years: f"in {plural(years, 'year')}", "in the period"
        )
        return (
            f"{level('decline', lambda share: f'falls {100 * share:.10g}%', 'declines')}\n{period}"
        )
    return "dies\nout"


def matrix_note(result: SummarisedRun, names: list[str]) -> str:
    """A sentence on how far the matrix model holds for these variants."""
    found = [expectation(result, result.scenario.variants[name]) for name in dict.fromkeys(names)]
    caveats = listed(dict.fromkeys(one.caveat for one in found if one.caveat) or [""])
    if all(one.sizes is None for one in found):
        return f"There is no matrix model to compare with: it {caveats}."
    if not caveats:
        return "The matrix model gives the exact mean."
    where = " for some variants" if any(one.exact for one in found) else ""
    return f"The matrix model is an approximation{where}: it {caveats}."


def notes(columns: list[Column]) -> list[str]:
    """The columns' sentences, each once."""
    return list(dict.fromkeys(line for column in columns for line in column.note.splitlines()))


def _cells(rows: pd.DataFrame, write: Callable[..., str], *names: str) -> list[str]:
    return [write(*values) for values in rows[list(names)].to_numpy(float)]


def _spread(
    rows: pd.DataFrame, title: str, name: str, write: Callable[[float], str], rank: Rank
) -> Column:
    cells = _cells(rows, with_range(write), f"{name}_median", f"{name}_p05", f"{name}_p95")
    varies = (rows[f"{name}_p05"] < rows[f"{name}_p95"]).any()
    return Column(f"{title}\nmedian (5–95%)" if varies else title, cells, rank=rank)
