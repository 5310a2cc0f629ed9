"""How much of the spread among replicates each source of chance causes."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from abm.life_cycle.rates import require
from offtake.analysis.summary.estimates import mean_and_error
from offtake.analysis.summary.expectation import active_sources, described_sources, stand_ins
from offtake.analysis.summary.tables import AMOUNTS, ensembles
from scenarios.ensemble.runs import prepare, simulate
from scenarios.errors import InputError, refusing
from scenarios.language.loading import Source
from scenarios.language.scenario import Scenario
from scenarios.results.outcomes import ratio, site_names
from scenarios.results.run import RunTables
from scenarios.simulation.management import Rule
from scenarios.simulation.settings import Chance

LOG_SIZE = "log_final_size"
INTERACTION = "interaction"
FEWEST_REPLICATES = 20
# What a run spends on its own shares.
MOST_VARIANTS = 4
MOST_REPLICATES, MOST_WITH_A_MANAGER, MOST_WITH_INDIVIDUALS = 200, 100, 50
MOST_COUNTS = 10_000_000  # replicates × years × states
CHEAP_COUNTS = 1_000_000

_of_runs: WeakKeyDictionary[Scenario, dict[str, pd.DataFrame | None]] = WeakKeyDictionary()


def variance_shares(
    scenario: Source,
    *,
    measure: str = LOG_SIZE,
    sources: Sequence[str] | None = None,
    variants: str | Sequence[str] | None = None,
    parameters: Mapping[str, float] | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    rule: Rule | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """The share of an outcome's variance that each source of chance causes when it acts alone.

    The scenario is run with all the sources on, and with each alone, on the same random numbers.
    What the sources' shares leave of 1 is their `interaction`, which can be negative.

    Args:
        measure: `log_final_size`, which is log(1 + final size), or a column of `Result.outcomes`
            such as `final_size` or `total_catch`.
        sources: Any of `demographic`, `environmental`, `uncertainty` and `observation`. By default,
            all that the scenario describes, whether or not it switches them on.

    Returns:
        Columns `variant, site, source, variance, share, share_se, replicates`.
    """
    study = prepare(
        scenario,
        variants=variants,
        parameters=parameters,
        replicates=replicates,
        years=years,
        seed=seed,
    )
    chosen = [sources] if isinstance(sources, str) else sources
    with refusing("variance_shares"):
        require(measure, [LOG_SIZE, "growth_rate", *AMOUNTS], "measure", ())
        for source in chosen or ():
            require(source, Chance.model_fields, "source of chance", ())
    if study.run.replicates < FEWEST_REPLICATES:
        raise InputError(f"Shares of variance need at least {FEWEST_REPLICATES} replicates.")

    # Pairs and genes need individuals, whose own luck cannot be switched off. Other sources then
    # get the variance that they add to it.
    always = ["demographic"] if study.needs_individuals else []
    engine = "arrays" if always else "counts"

    def squares(variant: str, on: Sequence[str]) -> np.ndarray:
        """Each replicate's part in the variance, by site: their mean is the variance."""
        chance = {source: source in (*on, *always) for source in Chance.model_fields}
        own = study.configured(variants=[variant], chance=chance, biographies=0, engine=engine)
        result = simulate(own, rule, workers)
        outcomes = next(ensembles(result)).outcomes
        values = np.log1p(outcomes["final_size"]) if measure == LOG_SIZE else outcomes[measure]
        return (values - mean_and_error(values)[0]) ** 2 * len(values) / (len(values) - 1)

    rows = []
    for name, variant in study.variants.items():
        on = list(dict.fromkeys([*always, *(chosen or described_sources(variant))]))
        whole = squares(name, on)
        parts = {source: whole if len(on) == 1 else squares(name, [source]) for source in on}
        for source in on[1:] if always else ():
            parts[source] = parts[source] - parts["demographic"]
        parts[INTERACTION] = whole - sum(parts.values())
        total = whole.mean(axis=0)
        for source, part in parts.items():
            variance = part.mean(axis=0)
            share = ratio(variance, total)
            # The delta method for a ratio of paired means.
            error = ratio(mean_and_error(part - share * whole)[1], total)
            keys = {"variant": name, "site": site_names(variant), "source": source}
            figures = {"variance": variance, "share": share, "share_se": error}
            rows.append(pd.DataFrame(keys | figures | {"replicates": len(whole)}))
    return pd.concat(rows, ignore_index=True)


def shares_of_run(result: RunTables, most: int = MOST_VARIANTS) -> pd.DataFrame | None:
    """The shares for a run's first variants that mix sources of chance, at a bounded cost."""
    known, tables = _of_runs.setdefault(result.scenario, {}), []
    for name, sources in list(_mixed_variants(result.scenario).items())[:most]:
        if name not in known:
            known[name] = _shares_of(result, name, sources)
        tables.append(known[name])
    found = [table for table in tables if table is not None]
    return pd.concat(found, ignore_index=True) if found else None


def cheap_shares(result: RunTables) -> pd.DataFrame | None:
    """The first such variant's shares, unless the reruns would keep a reader waiting."""
    study = result.scenario
    counts = _affordable_replicates(study) * study.run.years * len(study.cycle.states)
    slow = study.needs_individuals or any(variant.manager for variant in study.variants.values())
    return None if slow or counts > CHEAP_COUNTS else shares_of_run(result, 1)


def _mixed_variants(scenario: Scenario) -> dict[str, list[str]]:
    """The variants in which the animals meet several sources of chance, with all that are on."""
    sources = {name: active_sources(variant) for name, variant in scenario.variants.items()}
    return {name: on for name, on in sources.items() if len(set(on) - {"observation"}) > 1}


def _affordable_replicates(study: Scenario) -> int:
    managed = any(variant.manager for variant in study.variants.values())
    return min(
        study.run.replicates,
        MOST_WITH_A_MANAGER if managed else MOST_REPLICATES,
        MOST_WITH_INDIVIDUALS if study.needs_individuals else MOST_REPLICATES,
        MOST_COUNTS // (study.run.years * len(study.cycle.states)),
    )


def _shares_of(result: RunTables, variant: str, sources: list[str]) -> pd.DataFrame | None:
    (rule, missing), replicates = stand_ins(result), _affordable_replicates(result.scenario)
    if missing or replicates < FEWEST_REPLICATES:
        return None
    try:
        return variance_shares(
            result.scenario, variants=variant, sources=sources, replicates=replicates, rule=rule
        )
    except InputError:  # such as a population that explodes once its catastrophes are off
        return None
