"""What the life cycle implies for neutral genes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.counts import ExpectedEngine
from abm.life_cycle.states import ALL
from abm.oracle import Undefined
from scenarios.simulation import theory
from scenarios.simulation.genetics import drift
from scenarios.simulation.loop import NO_CHANCE, Simulation
from scenarios.simulation.variant import Variant

_MOST_KINDS = 1500
_MOST_WORK = 1e11  # about half a minute


def by_site(variant: Variant, census: Mapping[str, Any]) -> pd.DataFrame:
    """Each site's `effective_size` and yearly `diversity_loss`, at the numbers of a census."""
    states, counts = variant.cycle.states, variant.start.counts
    if len(states.kinds) > _MOST_KINDS:
        raise Undefined(f"it would take too long, with {len(states.kinds):,} kinds of animal.")
    scale = census["abundance"][0] / np.maximum(variant.start.census.sizes(counts), 1e-300)
    found = drift.stationary(variant, counts * scale.repeat(len(states.kinds)))
    if np.isnan(found.effective_size).all():
        raise Undefined("no site has animals that replace themselves by breeding.")
    loss = -np.expm1(-1 / found.lineages.merging_years)
    columns = {"effective_size": found.effective_size, "diversity_loss": loss}
    return pd.DataFrame(columns, index=pd.Index(states.sites, name="site"))


def course(variant: Variant, years: int) -> pd.DataFrame:
    """Gene diversity and inbreeding along the deterministic run, by year and site."""
    if drift.work(variant, years) > _MOST_WORK:
        size = len(variant.cycle.states)
        raise Undefined(f"{size:,} states over {years:,} years would take too long.")
    settings: dict[str, Any] = {"seed": 0, "replicates": [0], "years": years or 1}
    run = Simulation(theory.always_mated(variant), ExpectedEngine, chance=NO_CHANCE, **settings)
    expected = drift.Expectation(variant, 1)
    found = [expected.figures(run.ledger.counts)]
    for _ in range(years):
        for step in variant.cycle.steps:
            scope, before = run.scope, run.ledger.counts.copy()
            run.step_event()
            expected.follow(step, scope, before, run.ledger.counts)
        found.append(expected.figures(run.ledger.counts))
    diversity, inbreeding = np.stack(found, axis=1)
    # As in the results, it is 1 − Σp²: the two genes may be the same one.
    sizes = variant.start.census.sizes(run.history.abundance[: years + 1], ALL)
    diversity *= 1 - 0.5 / np.maximum(np.dstack([sizes, sizes.sum(axis=2)]), 1)
    places = [*variant.cycle.states.sites, ALL]
    return pd.DataFrame(
        {
            "year": variant.cycle.first_year + np.arange(years + 1).repeat(len(places)),
            "site": places * (years + 1),
            "gene_diversity": diversity.ravel(),
            "inbreeding": inbreeding.ravel(),
        }
    )


def notes(variant: Variant) -> list[str]:
    """What those figures assume."""
    if variant.genetics is None:
        return []
    found = {
        "The figures for genes are for neutral ones with no mutation. Numbers that vary by chance "
        "lose diversity faster.": True,
        "They take mates to be found afresh each year, so with pairs they are only a guide.": (
            variant.cycle.has_pairs
        ),
        "They leave out inbreeding depression.": bool(variant.depression),
    }
    return [" ".join(note for note, holds in found.items() if holds)]
