"""`offtake matrix`: the matrix model of a scenario."""

import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from offtake.cli.common import (
    JsonOption,
    ScenarioArgument,
    SetOption,
    parse_settings,
    print_json,
    print_table,
)
from offtake.views.printing import say
from scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from offtake.analysis.matrix.model import MatrixModel

MOST_STATES_PRINTED = 12  # in a matrix
MOST_ELASTICITIES = 15
MOST_YEARS = 20
_FIGURES = {
    "growth_rate": ("Growth rate λ", ".4f"),
    "R0": ("Net reproductive rate R0", ".4g"),
    "generation_time": ("Generation time (years)", ".2f"),
    "damping_ratio": ("Damping ratio", ".4g"),
    "demographic_variance": ("Demographic variance", ".4g"),
}
_BY_STATE = {
    "stable_distribution": ("stable distribution", ".4f"),
    "reproductive_value": ("reproductive value", ".3f"),
    "life_expectancy": ("life expectancy (years)", ".2f"),
}


def command(
    scenario: ScenarioArgument,
    variant: Annotated[
        list[str] | None, Option(metavar="NAME", help="The variant. By default, the first.")
    ] = None,
    settings: SetOption = None,
    years: Annotated[
        int | None, Option(metavar="N", help="Also project the mean, variance and extinction.")
    ] = None,
    density: Annotated[
        float | None,
        Option(metavar="N/K", help="Take the rates at this density, and not at the start."),
    ] = None,
    uncertainty: Annotated[
        bool, Option("--uncertainty", help="Give λ an interval, from the uncertain parameters.")
    ] = False,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws for that interval: 10,000 by default.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The seed of those draws.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Draw the life cycle and the elasticities in this folder."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Growth rate, stable structure and elasticities, from the scenario's matrix model."""
    if not uncertainty and (draws is not None or seed is not None):
        raise InputError("--draws and --seed are for the interval of λ. Add --uncertainty.")
    if variant and variant[1:]:
        raise InputError("A matrix is that of one variant. Give --variant once.")
    parameters = parse_settings(settings)
    from offtake.analysis.matrix.model import matrix
    from scenarios.language.loading import load

    study = load(scenario)
    model = matrix(
        study, variant=variant[0] if variant else None, parameters=parameters, density=density
    )
    course = None if years is None else model._trajectory(years, by_site=False)
    interval = None
    if uncertainty:
        interval = _interval(model.uncertainty(10_000 if draws is None else draws, seed))
    files = [] if out is None else _draw(model, out)
    if as_json:
        extras = {"uncertainty": interval, "figures": files}
        print_json(
            {"scenario": study.name, **_document(model, course)}
            | {key: value for key, value in extras.items() if value}
        )
        return
    say(f"{study.title} ({model.variant})\n")
    _print_figures(model, interval)
    _print_states(model)
    _print_elasticities(model)
    if course is not None:
        _print_course(course, model.exact)
    remarks = [f"Note: {note}" for note in model.notes] + _explanations(model, course is not None)
    if remarks:
        say("\n".join(["", *remarks]))
    if files:
        say(f"\nThe figures are in {' and '.join(files)}")


def _document(model: "MatrixModel", course: "pd.DataFrame | None") -> dict[str, Any]:
    document = {"variant": model.variant, "lambda": model.growth_rate}
    for name in (
        *list(_FIGURES)[1:],
        "states",
        *_BY_STATE,
        "elasticities",
        "sensitivities",
        *("A", "U", "F", "I", "sensitivity_matrix", "elasticity_matrix"),
        *("seasons", "season_states"),
        *("seasonal_stable_distribution", "seasonal_reproductive_value"),
        *("exact", "reasons", "notes"),
    ):
        value = getattr(model, name)
        document[name] = value.to_dict() if hasattr(value, "to_dict") else value
    if course is not None:
        document["mean"] = course["mean"]
        document |= {
            key: course[key] if model.exact else None for key in ("variance", "extinction")
        }
    return document


def _interval(drawn: "pd.DataFrame") -> dict[str, float]:
    rates = drawn["lambda"]
    low, median, high = rates.quantile([0.025, 0.5, 0.975])
    return {
        **{"draws": len(rates), "seed": drawn.attrs["seed"], "mean": rates.mean()},
        **{"sd": rates.std(), "median": median, "low": low, "high": high},
        "share_growing": (rates > 1).mean(),
    }


def _draw(model: "MatrixModel", folder: Path) -> list[str]:
    from offtake.views.figures.life_cycle import elasticity_chart, life_cycle_graph
    from scenarios.results.storage.files import folder_path, write_atomically

    folder = folder_path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. --out takes a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    drawings = {"life-cycle.png": life_cycle_graph, "elasticities.png": elasticity_chart}
    for name, draw in drawings.items():
        image = io.BytesIO()
        draw(model).savefig(image, format="png")
        write_atomically(folder / name, image.getvalue())
    return [str(folder / name) for name in drawings]


def _shown(value: float | None, form: str) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    return "infinite" if math.isinf(value) else format(value, form)


def _print_figures(model: "MatrixModel", interval: dict[str, float] | None) -> None:
    for name, (title, form) in _FIGURES.items():
        say(f"{title:<26}{_shown(getattr(model, name), form)}")
    if interval:
        say(
            "\nOver {draws:,} draws of the uncertain parameters (seed {seed}), λ has mean "
            "{mean:.4f} and SD {sd:.4f}.\nIts 95% interval is {low:.4f} to {high:.4f}, and it is "
            "above 1 in {share_growing:.1%} of draws.".format(**interval)
        )


def _print_states(model: "MatrixModel") -> None:
    columns = [(getattr(model, name), form) for name, (_, form) in _BY_STATE.items()]
    say()
    print_table(
        ["state", *(title for title, _ in _BY_STATE.values())],
        (
            [state, *(_shown(None if own is None else own.iloc[i], form) for own, form in columns)]
            for i, state in enumerate(model.states)
        ),
    )
    if len(model.states) <= MOST_STATES_PRINTED:
        say("\nThe yearly matrix A (column = from, row = to)")
        print_table(
            ["", *(str(number + 1) for number in range(len(model.states)))],
            (
                [f"{number} {state}", *(f"{entry:.4f}" if entry else "." for entry in row)]
                for number, (state, row) in enumerate(zip(model.states, model.A, strict=True), 1)
            ),
        )


def _print_elasticities(model: "MatrixModel") -> None:
    if model.elasticities is None or model.sensitivities is None:
        return
    slopes = model.sensitivities[model.sensitivities.abs() > 1e-9]
    order = (
        model.elasticities[slopes.index].abs().round(7).sort_values(ascending=False, kind="stable")
    )
    # A harvest that is now 0 has no elasticity, but its sensitivity is what a manager asks for.
    levers = [name for name in order.index[MOST_ELASTICITIES:] if order[name] == 0]
    levers = [name for name in levers if "." not in name][:MOST_ELASTICITIES]
    names = [*order.index[:MOST_ELASTICITIES], *levers]
    if names:
        say()
        print_table(
            ["parameter", "elasticity of λ", "sensitivity of λ"],
            ([name, f"{model.elasticities[name]:.4f}", f"{slopes[name]:.4g}"] for name in names),
        )
    if len(order) > len(names):
        say(f"and {len(order) - len(names)} smaller ones, which --json lists.")


def _print_course(course: "pd.DataFrame", exact: bool) -> None:
    last = len(course) - 1
    gap = next(n for n in (1, 2, 5, 10, 20, 50, 100, 200, 500) if last <= n * MOST_YEARS)
    rows = course[(course["year"] % gap == 0) | (course["year"] == last)]

    def animals(number: float) -> str:
        return _shown(number, ",.1f" if number < 1e12 else ".4g")

    if not exact:
        say("\nThe deterministic run, which only approximates the agents' mean")
        print_table(["year", "animals"], ([r.year, animals(r.mean)] for r in rows.itertuples()), 0)
        return
    say("\nAll animals, exactly")
    print_table(
        ["year", "mean", "SD", "chance of extinction"],
        (
            [r.year, animals(r.mean), animals(r.variance**0.5), _shown(r.extinction, ".3g")]
            for r in rows.itertuples()
        ),
        left=0,
    )


def _explanations(model: "MatrixModel", projected: bool) -> list[str]:
    """One line for each reason, with the printed quantities that it affects."""
    printed = {*_FIGURES, *_BY_STATE, "elasticities", *(("variance", "extinction") * projected)}
    affected: dict[str, list[str]] = {}
    for name, reason in model.reasons.items():
        if name in printed:
            affected.setdefault(reason, []).append(name.replace("_", " "))
    return [f"Undefined ({', '.join(names)}): {reason}" for reason, names in affected.items()]
