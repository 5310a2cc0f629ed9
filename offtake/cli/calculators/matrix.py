"""`offtake matrix`: the matrix model of a scenario."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from offtake.cli.calculators import matrix_tables as tables
from offtake.cli.common import (
    JsonOption,
    ScenarioArgument,
    SetOption,
    parse_settings,
    print_json,
    remark,
)
from offtake.views.printing import say
from scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from offtake.analysis.matrix.model import MatrixModel

# Matrices are written out with their zeros, and with ages they are little else.
MOST_STATES_IN_JSON, MOST_WITH_AGES = 5000, 1000
MOST_STATES_INDENTED = 100
_MATRICES = ("A", "U", "F", "I", "sensitivity_matrix", "elasticity_matrix", "seasons")


def command(
    scenario: ScenarioArgument,
    variant: Annotated[
        list[str] | None, Option(metavar="NAME", help="The variant. By default, the first.")
    ] = None,
    against: Annotated[
        str | None,
        Option(metavar="NAME", help="Explain how λ differs from this variant's, by parameter."),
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
    from offtake.views.switches import is_users_own
    from scenarios.language.loading import load

    study = load(scenario)
    chosen = variant[0] if variant else None
    model = matrix(study, variant=chosen, parameters=parameters, density=density, against=against)
    course = None if years is None else model._trajectory(years, by_site=False)
    interval = None
    if uncertainty:
        sample = model.uncertainty(10_000 if draws is None else draws, seed)
        remark("Warning", sample.attrs["warnings"])
        interval = _interval(sample)
    files = [] if out is None else _draw(model, out)
    reasons = model.reasons
    if course is not None and "reason" in course.attrs:
        reasons |= dict.fromkeys(("variance", "extinction"), course.attrs["reason"])
    genes = None
    if model._variant.genetics:
        try:
            genes = model.diversity(study.run.years if years is None else years)
        except InputError as error:
            reasons |= {"gene_diversity": str(error)}
    if as_json:
        extras = {"uncertainty": interval, "against": _comparison(model), "figures": files}
        print_json(
            {"scenario": study.name, **_document(model, course, reasons)}
            | _genes(model, genes)
            | {key: value for key, value in extras.items() if value},
            indent=2 if len(model.states) <= MOST_STATES_INDENTED else None,
        )
        return
    mated = ", if mates are never short" * study.cycle.has_pairs
    say(f"{study.title} ({model.variant}){mated}\n")
    tables.print_figures(model, interval)
    tables.print_genes(model, genes)
    tables.print_states(model)
    tables.print_elasticities(model)
    tables.print_contributions(model)
    if course is not None:
        tables.print_course(model, course)
    spared = () if is_users_own(study) else model._variant.parameters.notes
    notes = [note for note in model.notes if note not in spared]
    tables.print_remarks(notes, reasons, course is not None)
    if files:
        say(f"\nThe figures are in {', '.join(files)}")


def _document(
    model: "MatrixModel", course: "pd.DataFrame | None", reasons: dict[str, str]
) -> dict[str, Any]:
    document: dict[str, Any] = {"variant": model.variant, "lambda": model.growth_rate}
    states = len(model.states)
    most = MOST_WITH_AGES if model._cycle.states.ages else MOST_STATES_IN_JSON
    too_large = _MATRICES if states > most else ()
    for name in (
        *list(tables.FIGURES)[1:],
        *("R0_with_immigrants", "generation_time_with_immigrants"),
        *("time_step", "yearly_growth_rate", "site_growth_rates", "states"),
        *tables.BY_STATE,
        *("elasticities", "sensitivities", "labels"),
        *_MATRICES,
        *("season_states", "seasonal_stable_distribution", "seasonal_reproductive_value"),
        *("exact", "notes"),
    ):
        value: Any = None if name in too_large else getattr(model, name)
        document[name] = value.to_dict() if hasattr(value, "to_dict") else value
    why = f"with {states:,} states, it is too large to print. offtake.matrix gives it in Python."
    document["reasons"] = dict.fromkeys(too_large, why) | reasons
    if course is not None:
        document |= {"years": course["year"], "mean": course["mean"]}
        exact = course["exact"].all()
        document |= {key: course[key] if exact else None for key in ("variance", "extinction")}
    return document


def _genes(model: "MatrixModel", course: "pd.DataFrame | None") -> dict[str, Any]:
    if model._variant.genetics is None:
        return {}
    by_site = {name: getattr(model, name) for name in ("effective_size", "diversity_loss")}
    found = {name: None if own is None else own.to_dict() for name, own in by_site.items()}
    whole = None if course is None else course[course["site"] == "all"]
    by_year = ("gene_diversity", "inbreeding")
    return found | {name: None if whole is None else whole[name] for name in by_year}


def _comparison(model: "MatrixModel") -> dict[str, Any]:
    other, table = model.against, model.contributions
    if other is None or table is None:
        return {}
    return {
        "variant": other.variant,
        "lambda": other.growth_rate,
        "difference": model.growth_rate - other.growth_rate,
        "contributions": table["contribution"].to_dict(),
    }


def _interval(drawn: "pd.DataFrame") -> dict[str, float]:
    rates = drawn["lambda"]
    low, median, high = rates.quantile([0.025, 0.5, 0.975])
    return {
        **{"draws": len(rates), "seed": drawn.attrs["seed"], "mean": rates.mean()},
        **{"sd": rates.std(), "median": median, "low": low, "high": high},
        "share_growing": (rates > 1).mean(),
    }


def _draw(model: "MatrixModel", folder: Path) -> list[str]:
    from offtake.views.figures import life_cycle
    from scenarios.results.storage.files import folder_path, write_atomically

    folder = folder_path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. --out takes a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    drawings = {
        "life-cycle.png": life_cycle.life_cycle_graph,
        "elasticities.png": life_cycle.elasticity_chart,
    }
    if model._cycle.states.ages:
        drawings["ages.png"] = life_cycle.age_profiles
    if model.against is not None:
        drawings["contributions.png"] = life_cycle.contribution_chart
    for name, draw in drawings.items():
        image = io.BytesIO()
        draw(model).savefig(image, format="png")
        write_atomically(folder / name, image.getvalue())
    return [str(folder / name) for name in drawings]
