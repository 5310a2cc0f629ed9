"""The shearwater's matrix model against Hunter & Caswell (2005), written out here by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq

import offtake

CLASSES = ("small", "medium", "large")
NANAO = np.array([[0.235, 0.170, 0.039], [0.588, 0.432, 0.308], [0.176, 0.398, 0.654]])
RAMA = np.array([[1, 0.764, 0.095], [0, 0.236, 0.758], [0, 0, 0.147]])
TABLES = {
    **dict(s4_nanao=0.992, s5_nanao=0.996, s6_nanao=0.995, s7_nanao=0.995),  # noqa: C408
    **dict(s4_rama=0.990, s5_rama=0.995, s6_rama=0.994, s7_rama=0.994),  # noqa: C408
    **dict(s0=0.583, r_small=0.888, r_medium=1, r_large=1.03, s4=0.882, s5=0.932),  # noqa: C408
    **dict(s6=0.922, s7=0.922, u=0.246, m=1.22, b=0.306, g=0.314, T=4.116, V=2.347),  # noqa: C408
    **{f"q.{c}": q / 1.001 for c, q in zip(CLASSES, (0.121, 0.464, 0.416), strict=True)},
    **{
        f"{period}_from_{source}.{to}": moves[i, j] / moves[:, j].sum()
        for period, moves in (("nanao", NANAO), ("rama", RAMA))
        for i, to in enumerate(CLASSES)
        for j, source in enumerate(CLASSES)
    },
}


def paper(p=TABLES, nanao=(0, 0, 0), rama=(0, 0, 0), bycatch=0):
    """B, C and D of eqns 1 to 16, given each weight class's hazard in the two periods."""
    periods = []
    for period, hazards in (("nanao", nanao), ("rama", rama)):
        matrix = np.diag([0, 0, 0, *(p[f"s{i}_{period}"] for i in (4, 5, 6, 7))])
        moves = [[p[f"{period}_from_{source}.{to}"] for source in CLASSES] for to in CLASSES]
        matrix[:3, :3] = moves * np.exp(-np.array(hazards))
        periods.append(matrix)
    second, third, breeder = p["s5"] * (1 + p["m"]), p["s6"] * (1 - p["u"]), p["s7"] * (1 - bycatch)
    gamma = np.exp(-np.log(0.9851 / third) * (p["T"] / 2 - p["V"] / (2 * p["T"]))) / p["T"]
    rest = np.zeros((7, 7))
    rest[3, :3] = [p["s0"] * p[f"r_{c}"] for c in CLASSES]
    rest[4, 3] = p["s4"]
    rest[5, 4:6] = second * (1 - gamma), third * (1 - gamma)
    rest[6, 4:] = second * gamma, third * gamma, breeder
    breeding = [second * gamma, third * gamma, breeder * (1 - p["g"])]
    rest[:3, 4:] = p["b"] * np.outer([p[f"q.{c}"] for c in CLASSES], breeding)
    return *periods, rest


def dominant(matrix):
    values, vectors = np.linalg.eig(matrix)
    return values.real.max(), np.abs(vectors[:, values.real.argmax()])


def growth(seasons):
    return dominant(seasons[2] @ seasons[1] @ seasons[0])[0]


@pytest.fixture(scope="module")
def shearwater():
    return offtake.load("sooty-shearwater")


def test_the_seasons_are_the_papers_b_c_and_d(shearwater):
    model, (b, c, d) = offtake.matrix(shearwater), paper()
    assert np.allclose(list(model.seasons.values()), [b, c, d], rtol=0, atol=1e-14)
    assert np.allclose(model.A, d @ c @ b)
    assert np.allclose(model.U + model.F + model.I, model.A)
    assert np.allclose(model.F[:3], model.A[:3]) and not model.F[3:].any()
    assert np.allclose(model.I[:, 4], 1.22 * model.U[:, 4]) and np.count_nonzero(model.I) == 2


@pytest.mark.parametrize(("selection_model", "medium"), [(1, 2), (2, 1), (3, 4)])
def test_harvested_seasons_follow_eqns_15_to_17(shearwater, selection_model, medium):
    settings = {"nanao_intensity": 2, "rama_intensity": 0.5, "selectivity": 4}
    settings |= {"selection_model": selection_model, "adult_exploitation": 0.03}
    pattern = np.array([1, medium, 4]) / (5 + medium)
    seasons = offtake.matrix(shearwater, parameters=settings).seasons.values()
    assert np.allclose(list(seasons), paper(TABLES, 2 * pattern, 0.5 * pattern, 0.03), atol=1e-14)


def test_putauhinus_harvest_takes_its_share_of_the_stable_chicks(shearwater):
    def hazards(chicks, pattern):
        def excess(h):
            return chicks @ np.exp(-h * pattern) / chicks.sum() - np.sqrt(0.95)

        return brentq(excess, 0, 1, xtol=1e-15) * pattern

    born = np.array([0.121, 0.464, 0.416])
    nanao = hazards(born, np.array([0.14, 0.39, 1]))
    rama = hazards(paper(nanao=nanao)[0][:3, :3] @ born, np.array([2.15, 3.77, 1]))
    seasons = offtake.matrix(shearwater, variant="putauhinu-bycatch").seasons.values()
    assert np.allclose(list(seasons), paper(TABLES, nanao, rama, 0.02), rtol=0, atol=1e-11)


def test_the_published_figures(shearwater):
    model = offtake.matrix(shearwater)
    assert round(model.growth_rate, 3) == 0.985
    assert round(model.R0_with_immigrants, 2) == 0.79
    assert 15.4 <= model.generation_time_with_immigrants <= 15.5
    assert model.elasticities[["s7", "s6", "T"]].round(3).tolist() == [0.726, 0.175, -0.084]
    chicks, adults = [0.01, 0.05, 0, 0.05, 0.05], [0, 0, 0.05, 0.01, 0.02]
    rates = model.growth_rates({"chick_exploitation": chicks, "adult_exploitation": adults})
    falls = 100 * (model.growth_rate - rates)
    assert falls.round(2).tolist() == [0.06, 0.30, 3.49, 1.02, 1.73]
    harvested = offtake.matrix(shearwater, parameters={"nanao_intensity": 2})
    assert (
        round(harvested.R0_with_immigrants, 3),
        round(harvested.generation_time_with_immigrants, 1),
    ) == (0.407, 18.9)


def test_life_expectancy_leaves_out_the_immigrants(shearwater):
    b, c, d = paper(TABLES | {"m": 0, "b": 0})
    expected = np.linalg.inv(np.eye(7) - d @ c @ b).sum(axis=0)
    assert np.allclose(offtake.matrix(shearwater).life_expectancy, expected)


def test_each_seasons_vectors_are_those_of_the_year_that_starts_there(shearwater):
    model, (b, c, d) = offtake.matrix(shearwater), paper()
    for season, year in zip(model.seasons, (d @ c @ b, b @ d @ c, c @ b @ d), strict=True):
        structure, value = dominant(year)[1], dominant(year.T)[1]
        assert np.allclose(model.seasonal_stable_distribution[season], structure / structure.sum())
        assert np.allclose(model.seasonal_reproductive_value[season], value / value[0])


def test_sensitivities_are_differences_of_the_written_matrices_with_no_share_rescaled(shearwater):
    model = offtake.matrix(shearwater)
    for name, value in TABLES.items():
        up, down = (growth(paper(TABLES | {name: value + h})) for h in (1e-6, -1e-6))
        slope = (up - down) / 2e-6
        assert model.sensitivities[name] == pytest.approx(slope, abs=1e-7), name
        assert model.elasticities[name] == pytest.approx(slope * value / up, abs=1e-6), name
    bycatch = (growth(paper(bycatch=1e-7)) - growth(paper())) / 1e-7
    assert model.sensitivities["adult_exploitation"] == pytest.approx(bycatch, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "variant"),
    [("sooty-shearwater", "poutama"), ("shearwater-islands", None), ("whales-two-stocks", None)],
)
def test_elasticities_are_differences_of_the_growth_rate(name, variant):
    model = offtake.matrix(name, variant=variant)
    values = {k: v for k, v in model._variant.values.items() if v not in (0, 1) and "." not in k}
    assert not model.elasticities[list(values)].isna().any()
    for parameter, value in values.items():
        up, down = model.growth_rates({parameter: value * np.exp([1e-5, -1e-5])})
        assert model.elasticities[parameter] == pytest.approx(np.log(up / down) / 2e-5, abs=1e-6)


def test_many_growth_rates_are_those_of_separate_models(shearwater):
    model = offtake.matrix(shearwater, variant="poutama")
    grid = model.growth_rates({"chick_exploitation": [[0], [0.3], [1]], "s6": [0.9, 0.95]})
    assert grid.shape == (3, 2)
    for (i, j), rate in np.ndenumerate(grid):
        settings = {"chick_exploitation": [0, 0.3, 1][i], "s6": [0.9, 0.95][j]}
        alone = offtake.matrix(shearwater, variant="poutama", parameters=settings)
        assert rate == pytest.approx(alone.growth_rate, abs=1e-10)


def test_the_monte_carlo_interval_is_the_papers(shearwater):
    drawn = offtake.matrix(shearwater).uncertainty(draws=4000, seed=1)
    # The paper prints 0.953 to 1.02. Each end's standard error is 0.0007 here.
    low, high = drawn["lambda"].quantile([0.025, 0.975])
    assert abs(low - 0.953) < 0.0005 + 0.0021 and abs(high - 1.02) < 0.005 + 0.0021
    row = drawn.iloc[7].drop("lambda").to_dict()
    alone = offtake.matrix(shearwater).growth_rates(row, clip=True)
    assert alone == pytest.approx(drawn["lambda"][7], abs=1e-12)
