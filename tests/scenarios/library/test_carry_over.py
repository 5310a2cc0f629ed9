"""Fledging weight that matters for life, and passes from mother to chick."""

import numpy as np
import pytest

import offtake

NAME = "shearwater-carry-over"
Q = np.array([0.121, 0.464, 0.416]) / 1.001
EFFECTS = {"none": (0, 0, 0), "lifelong": (0.2, 0.15, 0), "heritable": (0.2, 0.15, 0.4)}


def growth(variant, **parameters):
    return offtake.matrix(NAME, variant=variant, parameters=parameters).growth_rate


def by_hand(survival_effect, breeding_effect, inheritance, escaping):
    """The matrix, by stage and then weight class."""
    heaviness = np.array([-1, 0, 1]) - Q @ [-1, 0, 1]
    s4, s5, s6, s7 = (
        np.diag(1 - (1 - s) * (1 - survival_effect * heaviness))
        for s in (0.866, 0.924, 0.912, 0.912)
    )
    s0 = np.diag(0.583 * np.array([0.888, 1, 1.03]) * escaping)
    classes = inheritance * np.eye(3) + (1 - inheritance) * Q[:, None]
    b, gamma, o = classes * 0.306 * (1 + breeding_effect * heaviness), 0.131, np.zeros((3, 3))
    return np.block(
        [
            [o, o, gamma * b @ s5, gamma * b @ s6, (1 - 0.314) * b @ s7],
            [s0, o, o, o, o],
            [o, s4, o, o, o],
            [o, o, (1 - gamma) * s5, (1 - gamma) * s6, o],
            [o, o, gamma * s5, gamma * s6, s7],
        ]
    )


@pytest.mark.parametrize("variant", EFFECTS)
def test_the_oracle_is_the_matrix_written_by_hand(variant):
    model = offtake.matrix(NAME, variant=variant, parameters={"selectivity": 1})
    assert model.exact
    np.testing.assert_allclose(model.A, by_hand(*EFFECTS[variant], escaping=0.8), atol=1e-12)


def test_selectivity_costs_more_the_further_weight_carries():
    cost = [growth(name, selectivity=1) - growth(name) for name in EFFECTS]
    assert 0 < 5 * cost[0] < cost[1] < cost[2]


@pytest.mark.parametrize(
    ("engine", "replicates"), [("arrays", 400), pytest.param("mesa", 40, marks=pytest.mark.slow)]
)
def test_agents_keep_and_pass_on_their_class_as_the_oracle_says(engine, replicates):
    parameters = {"initial_size": 500, "inheritance": 0.9, "survival_effect": 0.6}
    options = {"engine": engine, "replicates": replicates, "years": 15, "seed": 5, "workers": 1}
    result = offtake.run(NAME, variants="heritable", parameters=parameters, **options)
    means, covariances = offtake.matrix(NAME, variant="heritable", parameters=parameters).moments(
        15
    )
    counts = result.abundance.query("year == 15")["count"].to_numpy().reshape(replicates, -1)
    errors = np.sqrt(np.diag(covariances[15]) / replicates)
    assert (np.abs(counts.mean(axis=0) - means[15]) <= 3.7 * errors).all()
