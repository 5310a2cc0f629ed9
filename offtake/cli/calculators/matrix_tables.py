"""What `offtake matrix` prints."""

import math
from typing import TYPE_CHECKING

from offtake.cli.common import print_table
from offtake.views.printing import say

if TYPE_CHECKING:
    import pandas as pd

    from offtake.analysis.matrix.model import MatrixModel

MOST_IN_MATRIX = 12  # states
MOST_ROWS = 50  # of states
MOST_PARAMETERS = 15
MOST_YEARS = 20
FIGURES = {
    "growth_rate": ("Growth rate λ", ".4f"),
    "R0": ("Net reproductive rate R0", ".4g"),
    "generation_time": ("Generation time ({unit})", ".2f"),
    "damping_ratio": ("Damping ratio", ".4g"),
    "demographic_variance": ("Demographic variance", ".4g"),
}
BY_STATE = {
    "stable_distribution": ("stable distribution", ".4f"),
    "reproductive_value": ("reproductive value", ".3f"),
    "life_expectancy": ("life expectancy ({unit})", ".2f"),
}


def print_figures(model: "MatrixModel", interval: dict[str, float] | None) -> None:
    for name, (title, form) in FIGURES.items():
        figure = _shown(getattr(model, name), form)
        if name == "growth_rate" and model.time_step != 1:
            figure += f" a step of {model.time_step:.4g} years"
            figure += f", or {model.yearly_growth_rate:.4f} a year"
        say(f"{title.format(unit=_unit(model)):<26}{figure}")
    if 1 < len(model._cycle.states.sites) <= MOST_ROWS:
        own = ", ".join(f"{site} {rate:.4f}" for site, rate in model.site_growth_rates.items())
        say(f"\nWith no dispersal, λ is: {own}.")
    if model._has_immigrants:
        rate, time = model.R0_with_immigrants, model.generation_time_with_immigrants
        say(
            "\nR0 and the generation time are of residents' own young, but immigrants add to λ.\n"
            f"With immigrants counted as residents living on, they are {_shown(rate, '.4g')} and "
            f"{_shown(time, '.2f')}."
        )
    if interval:
        say(
            "\nOver {draws:,} draws of the uncertain parameters (seed {seed}), λ has mean "
            "{mean:.4f} and SD {sd:.4f}.\nIts 95% interval is {low:.4f} to {high:.4f}, and it is "
            "above 1 in {share_growing:.1%} of draws.".format(**interval)
        )


def print_genes(model: "MatrixModel", course: "pd.DataFrame | None") -> None:
    if model.effective_size is not None and model.diversity_loss is not None:
        say("\nDrift at each site, if it kept its size and had no immigrants")
        print_table(
            ["site", "effective size Ne", f"gene diversity lost in a {_unit(model)[:-1]}"],
            (
                [site, _shown(size, ",.1f"), _shown(model.diversity_loss[site], ".4%")]
                for site, size in model.effective_size.items()
            ),
        )
    if course is not None and not math.isnan((last := course.iloc[-1])["gene_diversity"]):
        say(
            f"By {_unit(model)[:-1]} {last['year']}, the deterministic run's gene diversity is "
            f"{last['gene_diversity']:.4f} if founders have unique alleles,\nand its mean "
            f"inbreeding is {last['inbreeding']:.3g}."
        )


def print_states(model: "MatrixModel") -> None:
    from offtake.analysis.matrix.pooling import pools

    names, columns = model.states, [getattr(model, name) for name in BY_STATE]
    columns = [None if own is None else own.to_numpy() for own in columns]
    say()
    if len(names) > MOST_ROWS and (pooled := pools(model, MOST_ROWS)).merged:
        say(f"{len(names):,} states, with {' and '.join(pooled.merged)} pooled. --json has each.")
        ways = zip((pooled.sums, pooled.means, pooled.means), columns, strict=True)
        names, columns = pooled.names, [None if own is None else way @ own for way, own in ways]
    forms = list(zip(columns, (form for _, form in BY_STATE.values()), strict=True))
    print_table(
        ["state", *(title.format(unit=_unit(model)) for title, _ in BY_STATE.values())],
        (
            [state, *(_shown(None if own is None else own[i], form) for own, form in forms)]
            for i, state in enumerate(names)
        ),
    )
    if len(model.states) <= MOST_IN_MATRIX:
        say(f"\nThe {'yearly ' * (model.time_step == 1)}matrix A (column = from, row = to)")
        print_table(
            ["", *(str(number + 1) for number in range(len(model.states)))],
            (
                [f"{number} {state}", *(f"{entry:.4f}" if entry else "." for entry in row)]
                for number, (state, row) in enumerate(zip(model.states, model.A, strict=True), 1)
            ),
        )


def print_elasticities(model: "MatrixModel") -> None:
    from offtake.views.wording import is_share, of_shares  # too slow to load with the commands

    if model.elasticities is None or model.sensitivities is None:
        return
    slopes = model.sensitivities[model.sensitivities.abs() > 1e-9]
    slopes = slopes.drop(model._workings, errors="ignore")
    order = (
        model.elasticities[slopes.index].abs().round(7).sort_values(ascending=False, kind="stable")
    )
    # A harvest that is now 0 has no elasticity, but its sensitivity is what a manager asks for.
    levers = [name for name in order.index[MOST_PARAMETERS:] if order[name] == 0]
    levers = [name for name in levers if not is_share(name)][:MOST_PARAMETERS]
    names = [*order.index[:MOST_PARAMETERS], *levers]
    if names:
        say()
        print_table(
            ["parameter", "elasticity of λ", "sensitivity of λ"],
            (
                [model._called(name), f"{model.elasticities[name]:.4f}", f"{slopes[name]:.4g}"]
                for name in names
            ),
        )
    if len(order) > len(names):
        say(f"and {len(order) - len(names)} smaller ones, which --json lists.")
    if caution := of_shares(names):
        say(caution)


def print_contributions(model: "MatrixModel") -> None:
    other, table = model.against, model.contributions
    if other is None or table is None:
        return
    difference = model.growth_rate - other.growth_rate
    say(
        f"\nλ is {model.growth_rate:.4f} in {model.variant} and {other.growth_rate:.4f} in "
        f"{other.variant}: a difference of {difference:+.4f}."
    )
    rows = [
        [
            model._called(name),
            *("" if math.isnan(value) else f"{value:.5g}" for value in (old, new)),
            f"{effect:+.5f}" if abs(effect) > 1e-12 else "0",
        ]
        for name, old, new, effect in table.head(MOST_PARAMETERS).itertuples()
    ]
    if rest := table["contribution"].tolist()[MOST_PARAMETERS:]:
        rows.append([f"{len(rest)} others", "", "", f"{sum(rest):+.5f}"])
    if rows:
        print_table(["parameter", other.variant, model.variant, "contribution"], rows)
    else:
        say("No parameter differs between the two.")


def print_course(model: "MatrixModel", course: "pd.DataFrame") -> None:
    last, elapsed = len(course) - 1, course["year"] - course["year"].iloc[0]
    gap = next(n for n in (1, 2, 5, 10, 20, 50, 100, 200, 500) if last <= n * MOST_YEARS)
    rows = course[(course["year"] % gap == 0) | elapsed.isin([0, last])].itertuples()
    counted, time = model._cycle.species.counted, _unit(model)[:-1]

    def animals(number: float) -> str:
        return _shown(number, ",.1f" if number < 1e12 else ".4g")

    if not course["exact"].all():
        verb = "is" if model._exactness.mean else "only approximates"
        say(f"\nThe deterministic run, which {verb} the agents' mean")
        print_table([time, counted or "animals"], ([r.year, animals(r.mean)] for r in rows), 0)
        return
    say(f"\nThe count of {counted}, exactly" if counted else "\nAll animals, exactly")
    print_table(
        [time, "mean", "SD", "chance of none" if counted else "chance of extinction"],
        (
            [r.year, animals(r.mean), animals(r.variance**0.5), _shown(r.extinction, ".3g")]
            for r in rows
        ),
        left=0,
    )


def print_remarks(notes: list[str], reasons: dict[str, str], projected: bool) -> None:
    """The notes; and one line for each reason, with the printed quantities that it affects."""
    printed = {*FIGURES, *BY_STATE, "elasticities", *(("variance", "extinction") * projected)}
    printed |= {"effective_size", "gene_diversity"}
    affected: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        if name in printed:
            affected.setdefault(reason, []).append(name.replace("_", " "))
    remarks = [f"Note: {note}" for note in notes]
    remarks += [f"Undefined ({', '.join(names)}): {why}" for why, names in affected.items()]
    if remarks:
        say("\n".join(["", *remarks]))


def _unit(model: "MatrixModel") -> str:
    return "years" if model.time_step == 1 else "steps"


def _shown(value: float | None, form: str) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    return "infinite" if math.isinf(value) else format(value, form)
