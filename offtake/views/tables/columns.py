"""The columns that the summary is shown in. A new one goes in the function for its table."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from offtake.analysis.summary.estimates import wilson_interval
from offtake.analysis.summary.expectation import expectation
from offtake.views.source import Source, never_settled
from offtake.views.tables.layout import Column, Rank, cells
from offtake.views.wording import (
    NONE,
    animals,
    decimals,
    listed,
    percent,
    plural,
    with_error,
    with_range,
)
from scenarios.results.outcomes import ratio, site_names

ERROR = "± is one Monte Carlo standard error."


def growth_columns(source: Source, rows: pd.DataFrame) -> Iterator[Column]:
    """The agents' growth, and the matrix model's."""
    rate, lost = decimals(4), (rows["growth_rate"] == 0).tolist()
    if rows["growth_rate"].notna().any():
        note = f"Growth is the factor by which the mean number changed each {source.step}"
        worst = rows["growth_rate_se"].max()
        note += f" (standard error {max(worst, 0.0001):.4f} or less)." if worst > 0 else "."
        written = cells(rows, rate, "growth_rate")
        for i in np.flatnonzero(lost):
            written[i] = f"{_growth_while_alive(source, rows.iloc[i]):.2f}, then none left"
        if any(lost):
            note += (
                "\nWhere every replicate ended empty, it is the growth while any animals lived. "
            )
            note += "The matrix model goes on with fractions of an animal."
        yield Column(f"growth\na {source.step}", written, note)
        if rows["matrix_growth_rate"].notna().any():
            header = "matrix\nmodel" if rows["matrix_exact"].all() else "matrix\n(approx.)"
            note = matrix_note(source, list(rows["variant"]))
            if any(step.type == "ceiling" for step in source.scenario.cycle.steps):
                note += " Its growth includes the ceiling, which λ leaves out."
            yield Column(header, cells(rows, rate, "matrix_growth_rate"), note)
    if (rows["stochastic_growth_rate_se"] > 0).any():
        name = "stochastic_growth_rate"
        note = "Stochastic growth is the geometric mean over the replicates that have animals left."
        written = cells(rows, with_error, name, f"{name}_se")
        yield Column("stochastic\ngrowth", written, note, Rank.NEVER)


def _growth_while_alive(source: Source, row: pd.Series) -> float:
    """Harris's estimate: all the animals at later censuses, over all those at earlier ones."""
    variant = source.scenario.variants[row["variant"]]
    sizes = source.sizes(variant)[:, :, site_names(variant).index(row["site"])]
    return float(ratio(sizes[:, 1:].sum(), sizes[:, :-1].sum()))


def size_columns(source: Source, rows: pd.DataFrame) -> Iterator[Column]:
    """Initial, final and lowest numbers, and the same against capacity where there is one."""
    depleted = rows["capacity"].notna().any()
    yield Column("initial\nsize", cells(rows, animals, "initial_size"), rank=Rank.NEVER)
    rank = Rank.NEVER if rows["capacity"].notna().all() else Rank.ALWAYS
    note = f"Sizes are of {source.counted}." * (source.counted != "animals")
    yield _spread(rows, "final size", "final_size", animals, rank, note)
    note = "Lowest size is the mean of each replicate's lowest census: the expected minimum size."
    written = cells(rows, with_error, "lowest_size_mean", "lowest_size_se")
    yield Column("lowest\nsize", written, note, Rank.NEVER)
    if depleted:
        note = f"N/K is the number of {source.counted} as a share of carrying capacity."
        yield _spread(rows, "final N/K", "final_depletion", decimals(2), Rank.ALWAYS, note)
        note = "Lowest N/K is the median of each replicate's lowest census."
        written = cells(rows, decimals(2), "lowest_depletion_median")
        yield Column("lowest\nN/K", written, note, Rank.IF_ROOM)


def risk_columns(source: Source, rows: pd.DataFrame) -> Iterator[Column]:
    """The chances that apply, and the times to extinction and recovery."""
    n = int(rows["replicates"].min())
    bound = float(wilson_interval(np.zeros(()), n)[1])

    def chance(name: str, rank: Rank) -> Column:
        notes = [ERROR] * int((rows[f"{name}_se"] > 0).any())
        if n > 1 and source.chance and rows[name].isin([0, 1]).any():
            notes.append(f"0% and 100% are within {100 * bound:.2g} points, with 95% confidence.")
        written = cells(rows, percent, name, f"{name}_se")
        return Column(event_name(rows, name, source.step), written, "\n".join(notes), rank)

    depleted = source.has_threshold and rows["capacity"].notna().any()
    lost = (rows["p_extinct"] > 0).any()
    quasi, declines = (rows["quasi_extinction_size"] > 0).any(), rows["p_decline"].notna().any()
    if depleted:
        yield chance("p_above_threshold", Rank.ALWAYS)
    if declines:
        rank = Rank.NEVER if depleted else Rank.IF_ROOM if lost or quasi else Rank.ALWAYS
        yield chance("p_decline", rank)
        if rows["decline_years"].nunique() > 1:
            written = cells(rows, animals, "decline_years")
            yield Column("period\n(years)", written, rank=Rank.NEVER)
    if quasi:
        yield chance("p_quasi_extinct", Rank.ALWAYS)
    alone = not (depleted or quasi or declines)
    yield chance("p_extinct", Rank.ALWAYS if lost or alone else Rank.NEVER)
    if lost:
        note = "The year of extinction is the mean among the replicates that died out."
        if meaning := source.extinct_means():
            note = f"Dying out is {meaning}. {note}"
        if never_settled(rows).any():
            note += " A site that never has animals counts as extinct from the start."
        written = cells(rows, with_error, "extinction_year_mean", "extinction_year_se")
        rank = Rank.ALWAYS if (rows["p_extinct"] == 1).any() else Rank.IF_ROOM
        yield Column("year of\nextinction", [year.replace(",", "") for year in written], note, rank)
    if depleted and (rows["initial_size"] <= rows["threshold"] * rows["capacity"]).any():
        note = "Recovery is the year by which half the replicates had been above the threshold."
        never = rows["recovery_year_median"].isna() & rows["capacity"].notna()
        years = [NONE if pd.isna(x) else f"{x:.0f}" for x in rows["recovery_year_median"]]
        written = ["not yet" if late else year for late, year in zip(never, years, strict=True)]
        yield Column("year of\nrecovery", written, note, Rank.NEVER)


def catch_columns(source: Source, rows: pd.DataFrame) -> Iterator[Column]:
    """What was removed, if anything was."""
    managed = rows["years_closed_mean"].notna().any()
    totals = source.removals or ({"catch": "total_catch"} if managed else {})
    for cause, outcome in totals.items():
        yearly = rows[f"{outcome}_mean"] / rows["years"]
        yield Column(f"{cause}\na {source.step}", [animals(value) for value in yearly])
    if rows["total_catch_mean"].any():
        yield _spread(rows, "total catch", "total_catch", animals, Rank.NEVER)
    if rows["catch_variation_mean"].notna().any():
        note = "Catch variation is the mean change from year to year, as a share of the mean catch."
        written = cells(rows, percent, "catch_variation_mean")
        yield Column("catch\nvariation", written, note, Rank.NEVER)
    if managed:
        note = "Years closed is the mean number with a limit of zero."
        written = cells(rows, animals, "years_closed_mean")
        yield Column("years\nclosed", written, note, Rank.IF_ROOM)


def viability_columns(source: Source, rows: pd.DataFrame) -> Iterator[Column]:
    """The figures that viability studies quote, if the scenario says what counts as extinct."""
    risks = [variant.risk for variant in source.variants]
    if "stochastic_r" not in rows or not any(
        r.extinct_below or r.extinct == "one_sex" for r in risks
    ):
        return
    note = "Stochastic r is the mean log growth before any ceiling, in years that are not extinct."
    yield Column("stochastic\nr", cells(rows, with_error, "stochastic_r", "stochastic_r_se"), note)
    for header, name in (("all", "final_size"), ("extant", "extant_size")):
        yield Column(
            f"mean final\nsize, {header}", cells(rows, with_error, f"{name}_mean", f"{name}_se")
        )
    if rows["first_extinction_year_mean"].notna().any():
        note = "First extinction is the mean year among the replicates that were ever extinct."
        written = cells(rows, with_error, "first_extinction_year_mean", "first_extinction_year_se")
        yield Column("first\nextinction", [year.replace(",", "") for year in written], note)


def genetic_columns(source: Source, rows: pd.DataFrame) -> Iterator[Column]:
    """Diversity and inbreeding at the end, if there are genes."""
    if "gene_diversity_mean" in rows:
        mean = "is the mean at the end, over the surviving replicates."
        diversity, f = (
            cells(rows, decimals(3), f"{x}_mean") for x in ("gene_diversity", "inbreeding")
        )
        yield Column("gene\ndiversity", diversity, f"Gene diversity {mean}")
        yield Column("inbreeding\nF", f, f"F {mean}", Rank.IF_ROOM)


TABLES = {
    "Growth": growth_columns,
    "Size": size_columns,
    "Risk": risk_columns,
    "Viability": viability_columns,
    "Removals": catch_columns,
    "Genes": genetic_columns,
}


def telling_chances(source: Source, rows: pd.DataFrame) -> list[str]:
    """The chances that differ among the variants, the most apt for comparing them first."""
    quasi = ["p_quasi_extinct"] if rows["quasi_extinction_size"].any() else []
    names = ["p_above_threshold"] * source.has_threshold + [*quasi, "p_extinct", "p_decline"]
    return [name for name in names if rows.groupby("site")[name].nunique().max() > 1]


def event_name(rows: pd.DataFrame, name: str, step: str) -> str:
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
        period = level("decline_years", lambda years: f"in {plural(years, step)}", "in the period")
        return (
            f"{level('decline', lambda share: f'falls {100 * share:.10g}%', 'declines')}\n{period}"
        )
    return "dies\nout"


def matrix_note(source: Source, names: list[str]) -> str:
    """A sentence on how far the matrix model holds for these variants."""
    variants = (source.scenario.variants[name] for name in dict.fromkeys(names))
    found = [expectation(source.result, variant) for variant in variants]
    caveats = listed(dict.fromkeys(one.caveat for one in found if one.caveat) or [""])
    if all(one.sizes is None for one in found):
        return f"There is no matrix model to compare with: it {caveats}."
    if not caveats:
        return "The matrix model gives the exact mean."
    where = " for some variants" if any(one.exact for one in found) else ""
    return f"The matrix model is an approximation{where}: it {caveats}."


def _spread(
    rows: pd.DataFrame,
    title: str,
    name: str,
    write: Callable[[float], str],
    rank: Rank,
    note: str = "",
) -> Column:
    written = cells(rows, with_range(write), f"{name}_median", f"{name}_p05", f"{name}_p95")
    varies = (rows[f"{name}_p05"] < rows[f"{name}_p95"]).any()
    return Column(f"{title}\nmedian (5–95%)" if varies else title, written, note, rank)
