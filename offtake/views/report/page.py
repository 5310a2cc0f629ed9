"""report.html."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.expectation import active_sources
from offtake.analysis.summary.run import SummarisedRun
from offtake.analysis.variance import shares_of_run
from offtake.views import columns, wording
from offtake.views.columns import Column
from offtake.views.figures.source import Source
from offtake.views.figures.trajectories import abundance_table
from offtake.views.report.gallery import LEAD, captioned_figures
from offtake.views.report.layout import write_figure, write_page
from offtake.views.switches import switch_notes
from offtake.views.terminal import share_columns, shares_note
from scenarios.results.storage.formats import to_csv

MOST_ROWS = 200
MOST_WARNINGS = 20


@dataclass(frozen=True)
class Table:
    title: str
    names: list[Column]
    figures: list[Column]
    note: str = ""


def write_report(result: SummarisedRun, folder: str | os.PathLike[str]) -> Path:
    """Write report.html and figures/ in a folder, and return the path of the page."""
    sections: dict[str, list[dict[str, Any]]] = {}
    for section, captioned in captioned_figures(result):
        sections.setdefault(section, []).append(write_figure(captioned, Path(folder)))
    if (numbers := abundance_table(Source(result))) is not None:
        (Path(folder) / "figures" / "abundance.csv").write_bytes(to_csv(numbers))

    scenario = result.scenario
    notes = (note for variant in scenario.variants.values() for note in variant.parameters.notes)
    return write_page(
        "views/report/page.html.jinja",
        Path(folder),
        scenario=scenario,
        facts=_facts(result),
        warnings=_first(wording.merged(result.warnings)),
        cautions=list(switch_notes(scenario)),
        notes=_first(list(dict.fromkeys(notes))),
        variants=dict(list(_descriptions(result).items())[:MOST_ROWS]),
        tables=[table for table in _tables(result) if table.figures],
        lead=sections.pop(LEAD)[0],
        sections=sections,
        custom=[name for name in (result.manifest.get("custom") or {}).values() if name],
        versions=result.manifest.get("versions", {}),
        parameters=_parameters(result),
    )


def _facts(result: SummarisedRun) -> list[str]:
    run, variants = result.scenario.run, result.scenario.variants.values()
    sources = dict.fromkeys(source for variant in variants for source in active_sources(variant))
    return [
        wording.plural(len(variants), "variant"),
        f"{wording.plural(run.replicates, 'replicate')} of {wording.plural(run.years, 'year')}",
        f"{run.engine} engine",
        f"seed {result.seed}",
        f"chance: {', '.join(sources) or 'none'}",
    ]


def _first(texts: list[str]) -> list[str]:
    more = len(texts) - MOST_WARNINGS
    return texts[:MOST_WARNINGS] + [f"There are {more:,} more like these."] * (more > 0)


def _descriptions(result: SummarisedRun) -> dict[str, str]:
    return {v.base: v.description for v in result.scenario.variants.values() if v.description}


def _tables(result: SummarisedRun) -> Iterator[Table]:
    rows, left_out = columns.rows_to_show(result.summary, MOST_ROWS)
    names, matrix = columns.name_columns(rows), columns.matrix_note(result, list(rows["variant"]))
    for title, offered, note in (
        ("Growth", columns.growth_columns(result, rows), matrix),
        ("Size", columns.size_columns(rows), ""),
        ("Risk", columns.risk_columns(result, rows), _why_no_decline(rows)),
        ("Catch", columns.catch_columns(rows), ""),
    ):
        shown = list(offered)
        yield Table(title, names, shown, " ".join([*columns.notes(shown), note, left_out]))
    if not result.differences.empty:
        yield _differences(result.differences, rows)
    if (shares := shares_of_run(result)) is not None:
        title = "Share of the variance in the logarithm of final size"
        yield Table(title, *share_columns(shares), shares_note(result, shares))


def _why_no_decline(rows: pd.DataFrame) -> str:
    if rows["p_decline"].notna().any() or not rows["initial_size"].any():
        return ""
    if rows["decline_years"].isna().all():
        return "For the chance of a decline, give decline_years in [risk]."
    needed = wording.plural(rows["decline_years"].min(), "year")
    return f"The chance of a decline needs a run of {needed}, or a shorter decline_years in [risk]."


def _differences(table: pd.DataFrame, rows: pd.DataFrame) -> Table:
    baseline, years = table["baseline"].iloc[0], rows["years"].iloc[0]
    others, shown = rows[rows["variant"] != baseline], []
    keys = pd.MultiIndex.from_frame(others[["variant", "site"]])
    size: tuple[str, str, float, wording.Format] = (
        "final_size",
        "final size",
        1.0,
        wording.animals,
    )
    if rows["capacity"].notna().all():
        size = ("final_depletion", "final N/K", 1.0, wording.decimals(3))
    measures = [size] + [
        (name, f"{columns.event_name(rows, name)} (points)", 100, wording.decimals(0))
        for name in columns.telling_chances(rows)[:1]
    ]
    measures += [
        (f"total_{cause}", f"{cause}\na year", 1 / years, wording.animals)
        for cause in ("harvest", "bycatch")
        if rows[f"total_{cause}_mean"].any()
    ]
    for measure, header, scale, write in measures:
        own = table[table["measure"] == measure].set_index(["variant", "site"]).reindex(keys)
        values = scale * own[["difference", "low", "high"]].to_numpy(float)
        shown.append(Column(header, [wording.with_range(write)(*row) for row in values]))
    note = "Mean differences, paired by replicate, with 95% intervals. differences.csv has them "
    note += f"for every measure{' and site' * bool((rows['site'] != ALL).any())}."
    return Table(f"Differences from {baseline}", columns.name_columns(others), shown, note)


def _parameters(result: SummarisedRun) -> Table:
    """The first few variants' values."""
    values = pd.DataFrame(dict(list(result.variants.items())[:6]))
    write = "{:.6g}".format
    shown = [
        Column(name, [wording.NONE if pd.isna(x) else write(x) for x in values[name]])
        for name in values
    ]
    more = len(result.variants) - len(shown)
    note = f"manifest.json has the other {wording.plural(more, 'variant')}." * (more > 0)
    return Table("", [Column("parameter", list(values.index))], shown, note)
