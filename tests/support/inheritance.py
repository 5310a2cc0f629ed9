"""Small scenarios whose pedigrees have known answers."""

import numpy as np

import offtake
from tests.support.life_cycles import scenario

SEXES = {"female": 0.5, "male": 0.5}


def generations(males, females, *after_birth, young=15, **genetics):
    """Separate generations with fixed numbers of each sex, which are stages."""
    births = [{"parent": "hen", "young": stage, "mean": young} for stage in ("pullet", "cockerel")]
    return scenario(
        ["hen", "cock", "pullet", "cockerel"],
        {"hen": females, "cock": males},
        {"type": "transition", "fates": {"hen": {}, "cock": {}}, "births": births},
        *after_birth,
        {"type": "ceiling", "stages": "pullet", "limit": females},
        {"type": "ceiling", "stages": "cockerel", "limit": males},
        {"type": "transition", "fates": {"pullet": {"hen": 1}, "cockerel": {"cock": 1}}},
        genetics={"fathers": "cock"} | genetics,
    )


def run(study, engine="arrays", years=1, replicates=1, seed=1, **more):
    settings = {"years": years, "replicates": replicates, "seed": seed, "workers": 1}
    return offtake.run(study, engine=engine, **settings, **more)


def by_year(result, column, site="all"):
    """A figure by (replicate, year)."""
    table = result.genetics[result.genetics["site"] == site]
    return table.pivot(index="replicate", columns="year", values=column).to_numpy()


def assert_mean(values, expected):
    """Within four standard errors, which must be small enough to tell."""
    error = np.std(values, axis=0, ddof=1) / np.sqrt(len(values))
    assert np.all(np.abs(np.mean(values, axis=0) - expected) <= 4 * error + 1e-12)
    assert np.all(error < 0.03 * np.maximum(expected, 1))
