"""The Lord Howe scenarios, against Finkelstein et al. (2008) and matrices written out by hand."""

import numpy as np
import pytest

import offtake

VARIANTS = ["status-quo", "no-rats", "no-bycatch", "neither"]


def rates(scenario):
    return np.array([offtake.matrix(scenario, variant=name).growth_rate for name in VARIANTS])


def values(**parameters):
    return offtake.load("lord-howe").configured(parameters=parameters).variant().values


def by_hand(s0, s, adult, p_f, s_r):
    matrix = np.diag([s] * 5, k=-1)
    matrix[0, 5], matrix[5, 5] = 0.5 * 0.75 * p_f * s_r * s0, adult
    return np.abs(np.linalg.eigvals(matrix)).max()


def test_model_2():
    found = rates("lord-howe")
    # The paper prints its rates and its results to three places.
    assert found[[0, 2, 3]] == pytest.approx([0.913, 0.992, 1.018], abs=0.001)
    assert found[1] / found[0] == pytest.approx(1.035, abs=0.001)
    expected = [
        by_hand(0.888, 0.815, 0.94 * s_by, p_f, (s_by ** (5 / 9) * 0.94 ** (5 / 12)) ** 2)
        for s_by in (0.897, 1)
        for p_f in (0.434, 0.748)
    ]
    assert found == pytest.approx(expected, rel=1e-9)


def test_model_1():
    found = rates("lord-howe-2007")
    assert [found[0], *found[1:3] / found[0]] == pytest.approx([0.906, 1.066, 1.088], abs=0.001)
    expected = [
        by_hand(0.96, 0.8, 0.94 * s_by, p_f, s_by * 0.94 ** (5 / 12))
        for s_by in (0.897, 1)
        for p_f in (0.373, 1)
    ]
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("scenario", ["lord-howe", "lord-howe-2007"])
def test_all_variants_start_alike_with_the_papers_adults(scenario):
    start = offtake.run(scenario, years=1, replicates=1, workers=1).abundance.query("year == 0")
    counts = start.pivot(index="stage", columns="variant", values="count")
    assert (counts.nunique(axis=1) == 1).all() and "chick" not in counts.index
    assert counts.loc["adult", "neither"] == pytest.approx(17462 / 0.75, abs=1)


def test_model_3a():
    drawn = {
        name: offtake.matrix("lord-howe", variant=name).uncertainty(10_000, seed=1)["lambda"] > 1
        for name in VARIANTS
    }
    assert not drawn["status-quo"].any() and not drawn["no-rats"].any() and drawn["neither"].all()
    error = 2**0.5 * drawn["no-bycatch"].sem()  # the paper also drew 10,000
    assert drawn["no-bycatch"].mean() == pytest.approx(0.174, abs=3 * error)


def test_rats_follow_spending():
    today = values()
    assert today["k"] == pytest.approx(4.85e-5, abs=5e-8)
    assert [today[name] for name in ("rat_density", "p_f", "cost")] == pytest.approx(
        [7.25, 0.434, 0]
    )
    assert values(k=3.8e-5)["rat_density"] == pytest.approx(10.9, abs=0.05)
    assert (values(rat_control=0)["rat_density"], values(rat_control=0)["p_f"]) == (48, 0)
    assert values(rat_control=78000)["rat_density"] == pytest.approx(7.25**2 / 48)
    assert values(eradication=1)["cost"] == 500640 / 20


def test_a_wider_closure_saves_more_and_costs_more():
    closures = [values(closure_radius=radius) for radius in (0, 100, 400, 800, 2000)]
    bycatch, cost = ([closure[name] for closure in closures] for name in ("bycatch", "cost"))
    assert bycatch[0] == pytest.approx(0.103) and bycatch[3:] == [0, 0]
    assert (np.diff(bycatch[:4]) < 0).all() and (np.diff(cost[:4]) > 0).all()
