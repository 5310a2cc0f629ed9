"""The report's tables of results."""

from collections.abc import Iterator

import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.yearly import reference_year
from offtake.analysis.variance import cheap_shares
from offtake.views import wording
from offtake.views.source import Source
from offtake.views.tables import columns
from offtake.views.tables.layout import (
    Column,
    Rank,
    Table,
    cells,
    name_columns,
    notes,
    rows_to_show,
)
from offtake.views.wording import decimals, with_range
from scenarios.results.decline import decline_window

MOST_ROWS = 200
MOST_COMPARED = 48


def comparison(source: Source) -> Iterator[Table]:
    """The options side by side, in the few columns that a decision turns on."""
    rows, left_out = rows_to_show(source.summary, MOST_COMPARED)
    size, *others = (
        [column for column in make(source, rows) if column.rank == Rank.ALWAYS]
        for make in columns.TABLES.values()
        if make is not columns.growth_columns
    )
    ratios = _ratios(source, rows, "size")
    if source.same_start and ratios["median"].notna().any():
        base = source.label(source.variants[0])
        note = f"Relative size is each replicate's final size over that with “{base}”."
        written = cells(ratios, with_range(decimals(2)), "median", "low", "high")
        size.append(Column(f"relative size{_range_of(ratios)}", written, note))
    shown = [*size, *(column for group in others for column in group)]
    title = f"{'The options' if source.variants[1:] else 'The outcome'} {source.at_the_end}"
    yield Table(title, name_columns(rows, source.label), shown, " ".join([*notes(shown), left_out]))


def summaries(source: Source) -> Iterator[Table]:
    """Every column of the summary that applies."""
    rows, left_out = rows_to_show(source.summary, MOST_ROWS)
    for title, make in columns.TABLES.items():
        shown = list(make(source, rows))
        remark = _decline_note(source, rows) if make is columns.risk_columns else ""
        note = " ".join([*notes(shown), remark, left_out])
        yield Table(title, name_columns(rows, source.label), shown, note)


def counterfactuals(source: Source) -> Iterator[Table]:
    """The ratios of the last year. counterfactuals.csv has every year's."""
    rows, left_out = rows_to_show(source.summary, MOST_ROWS)
    base, *others = source.variants
    rows = rows[rows["variant"] != base.name]
    if rows.empty:
        return
    size, growth = (_ratios(source, rows, measure) for measure in ("size", "growth_rate"))
    ends, gone = ("median", "low", "high"), (rows["final_size_median"] == 0).to_numpy()
    size = size.assign(centile=size["centile"].mask(gone))
    shown = [
        Column(f"size ratio{_range_of(size)}", cells(size, with_range(decimals(3)), *ends)),
        Column(f"growth ratio{_range_of(growth)}", cells(growth, with_range(decimals(4)), *ends)),
        Column("centile", cells(size, decimals(1), "centile")),
    ]
    years = sorted({reference_year(source.result, variant) for variant in others})
    note = f"Each ratio is a replicate's number of {source.counted}, or its growth rate since "
    note += f"{' or '.join(map(source.date, years))}, over the same with “{source.label(base)}”. "
    note += "The centile is the percentage of the baseline's replicates that end at or below the "
    note += "variant's median size, so 50 means no effect. "
    if gone.any():
        note += "It is left out where that median is 0, since it would only count the extinct. "
    if years[-1] >= source.calendar[-1]:
        note += "A growth ratio needs a run that goes on past reference_year. "
    if size["replicates"].min() < source.runs:
        shown.append(Column("replicates\nwith a ratio", cells(size, wording.animals, "replicates")))
        note += "A replicate whose baseline has died out has no ratio. "
    note += f"{luck_note(source)} counterfactuals.csv has every {source.step}. {left_out}"
    yield Table(
        f"Counterfactuals {source.at_the_end}", name_columns(rows, source.label), shown, note
    )


def luck_note(source: Source) -> str:
    """Whether the variants share their demographic luck, and what that does."""
    if "demographic" not in source.chance:
        return ""
    if source.scenario.run.shared_luck:
        return (
            "The variants share their demographic luck. That sharpens the mean difference, but "
            "narrows a ratio's range; --separate-luck gives each variant its own."
        )
    return (
        "Each variant has its own demographic luck, which widens a ratio's range but barely moves "
        "its median."
    )


def differences(source: Source) -> Iterator[Table]:
    """The mean of each variant less the first."""
    table, (rows, _) = source.result.differences, rows_to_show(source.summary, MOST_ROWS)
    if table.empty:
        return
    baseline = table["baseline"].iloc[0]
    others, shown = rows[rows["variant"] != baseline], []
    keys = pd.MultiIndex.from_frame(others[["variant", "site"]])
    measures: list[tuple[str, str, float, wording.Format]]
    measures = [("final_size", "final size", 1, wording.animals)]
    if rows["capacity"].notna().all():
        measures = [("final_depletion", "final N/K", 1, decimals(3))]
    measures += [
        (name, f"{columns.event_name(rows, name, source.step)} (points)", 100, decimals(0))
        for name in columns.telling_chances(source, rows)[:1]
    ]
    measures += [
        (outcome, f"{cause}\na {source.step}", 1 / source.years, wording.animals)
        for cause, outcome in source.removals.items()
    ]
    for measure, header, scale, write in measures:
        own = table[table["measure"] == measure].set_index(["variant", "site"]).reindex(keys)
        values = scale * own[["difference", "low", "high"]].to_numpy(float)
        shown.append(Column(header, [with_range(write)(*row) for row in values]))
    note = "Mean differences, paired by replicate, with 95% intervals. differences.csv has them "
    note += f"for every measure{' and site' * bool((rows['site'] != ALL).any())}."
    title = f"Differences from “{source.label(baseline)}”"
    yield Table(title, name_columns(others, source.label), shown, note)


def variance_table(source: Source) -> Iterator[Table]:
    """The share of the variance that each source of chance causes."""
    shares = cheap_shares(source.result)
    if shares is None:
        return
    rows = shares[shares["site"] == ALL]
    written = cells(rows, wording.percent, "share", "share_se")
    shown = [Column(name, [cell]) for name, cell in zip(rows["source"], written, strict=True)]
    note = (
        f"From paired reruns of {rows['replicates'].max():,} replicates. The interaction is what "
    )
    note += "the sources' own shares leave of 100%."
    note += " offtake.variance_shares gives other variants'." * (len(source.variants) > 1)
    title = "Share of the variance in the logarithm of final size, from each source alone"
    yield Table(title, name_columns(rows[:1], source.label), shown, note)


def _ratios(source: Source, rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    keys = [(measure, *key) for key in zip(rows["variant"], rows["site"], strict=True)]
    return source.last_ratios.reindex(pd.MultiIndex.from_tuples(keys))


def _range_of(ratios: pd.DataFrame) -> str:
    return "\nmedian (2.5–97.5%)" * bool((ratios["low"] < ratios["high"]).any())


def _decline_note(source: Source, rows: pd.DataFrame) -> str:
    """The period over which a decline is measured, or why there is no chance of one."""
    if not rows["initial_size"].any():
        return ""
    years, basis = decline_window(source.scenario, source.variants[0])
    if years is None:
        return f"For the chance of a decline, give decline_years in [risk]: {basis}."
    period = f"{wording.plural(years, source.step)} ({basis})"
    if rows["p_decline"].isna().all():
        return f"A chance of decline needs a run of {period}, or a shorter decline_years in [risk]."
    # A folder of results keeps the period that it was summarised with.
    return f"A decline is measured over {period}." * bool((rows["decline_years"] == years).all())
