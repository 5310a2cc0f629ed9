"""What became of the genes, what samples of them show, and what inbreeding cost."""

import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.estimates import FEWEST_TO_COMPARE
from offtake.views.findings.phrases import direction, quoted, sentence
from offtake.views.source import Source
from offtake.views.wording import animals, plural, share
from scenarios.simulation.variant import Variant

SETTINGS = ("manager", "chance", "uncertainty", "environment", "series", "risk")
USUAL_LEVEL = 0.05


def what_the_genes_show(source: Source) -> str:
    """For the first variant in which inbreeding does harm, or else the first with genes."""
    genetic = [v for v in source.variants if v.genetics and v.chance.demographic]
    if not genetic:
        return ""
    variant = next((v for v in genetic if v.depression), genetic[0])
    opening = f"with {quoted(source, variant)}, " if source.title(variant) else ""
    parts = [_cost(source, variant), _detection(source, variant), _diversity(source, variant)]
    return sentence(opening + "; ".join(filter(None, parts))) if any(parts) else ""


def _detection(source: Source, variant: Variant) -> str:
    """The power of the test on the last sample."""
    tests = source.table("genetic_tests", variant, ["year", "animals", "p_value"])
    last = tests[tests["year"] == tests["year"].max()]
    if last["p_value"].isna().all():
        return ""
    level = variant.manager.significance if variant.manager else USUAL_LEVEL
    found, when = (last["p_value"] <= level).sum(), source.date(last["year"].max())
    test = f"a genetic test on {animals(last['animals'].median())} animals in {when}"
    runs = f"{found:,} of {plural(len(last), 'run')}"
    if untested := last["p_value"].isna().sum():
        runs += f" (in {untested:,} the sample allowed no test)"
    return f"{test} tells the sites apart (p ≤ {level:g}) in {runs}"


def _diversity(source: Source, variant: Variant) -> str:
    row = source.rows(ALL).loc[variant.name]
    table = source.table("genetics", variant, ["year", "site", "gene_diversity"])
    first = table[(table["year"] == source.calendar[0]) & (table["site"] == ALL)]
    start, end = first["gene_diversity"].mean(), row["gene_diversity_mean"]
    if pd.isna(end):
        return ""
    where = "where the population survives, " * bool(row["p_extinct"])
    course = f"is {end:.2f}"
    if pd.notna(start) and f"{start:.2f}" != f"{end:.2f}":
        course = f"goes from {start:.2f} to {end:.2f}"
    inbreeding = f"mean inbreeding reaches {row['inbreeding_mean']:.2g}"
    return f"{where}gene diversity {course} and {inbreeding} {source.at_the_end}"


def _cost(source: Source, variant: Variant) -> str:
    if not variant.depression:
        return ""
    rows, effects = source.rows(ALL), []
    causes = {step.cause for step in variant.depression if step.cause}
    others = (s for s in variant.cycle.steps if s.type != "inbreeding")
    if causes and not any(step.causes_of_leaving & causes for step in others):
        lost = sum(rows[f"total_{cause}_mean"][variant.name] for cause in causes)
        effects.append(f"kills {animals(lost)} animals in an average run")
    control = next((v for v in source.variants if _is_control(source, v, variant)), None)
    if control and source.runs >= FEWEST_TO_COMPARE:
        own, other = rows.loc[variant.name], rows.loc[control.name]
        effect = "makes no clear difference to the final size"
        if direction(source, variant, control, "p_extinct", ALL, 2) > 0:
            before, after = share(other["p_extinct"]), share(own["p_extinct"])
            where = " for all sites together" * (source.focus != ALL)
            effect = f"raises the chance of dying out{where} from {before} to {after}"
        elif direction(source, variant, control, "final_size", ALL, 2) < 0:
            before, after = animals(other["final_size_mean"]), animals(own["final_size_mean"])
            effect = f"lowers the mean final size from {before} to {after} {source.counted}"
        effects.append(effect)
    if not effects:
        return "inbreeding lowers the rates, at a cost that a variant without it would show"
    return "inbreeding " + " and ".join(effects)


def _is_control(source: Source, other: Variant, variant: Variant) -> bool:
    """Whether it has no inbreeding depression, and is otherwise the same."""
    cycle, parameters, theirs = variant.cycle, variant.parameters, other.parameters.formulas
    free = {name for step in variant.depression for name in cycle.names_in(step, parameters)}
    for step in (step for step in cycle.steps if step.type != "inbreeding"):
        free -= cycle.names_in(step, parameters) | variant.start_rests_on
    changed = {name for name, own in parameters.formulas.items() if own.text != theirs[name].text}
    tables = source.scenario.document.variants
    alike = other.base == variant.base or all(
        getattr(tables[other.base], key) == getattr(tables[variant.base], key) for key in SETTINGS
    )
    return alike and changed <= free and not other.depression
