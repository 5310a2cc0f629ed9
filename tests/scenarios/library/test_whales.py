"""The shipped whale scenarios, against Martien, Gregovich & Punt's matrices and results."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import ks_2samp

import offtake
from management.cla import nominal_limits
from offtake.papers import claims, martien
from scenarios.language.scenario import parse
from scenarios.simulation.loop import deterministic_run

# The paper's Tables App.1 and App.2, with the stray 1.0 of App.2a read as 0.
AT_CAPACITY = np.array(
    [
        [0.768, 0, 0.278, 0, 0],
        [0.157, 0.720, 0, 0, 0],
        [0, 0.102, 0.648, 0.946, 0],
        [0, 0, 0.300, 0, 0],
        [0, 0.102, 0, 0, 0.954],
    ]
)
AT_ZERO = {
    "msyr-1": np.array(
        [
            [0.760, 0, 0.404, 0, 0],
            [0.168, 0.570, 0, 0, 0],
            [0, 0.179, 0.513, 0.946, 0],
            [0, 0, 0.434, 0, 0],
            [0, 0.179, 0, 0, 0.954],
        ]
    ),
    "msyr-4": np.array(
        [
            [0.730, 0, 0.889, 0, 0],
            [0.210, 0, 0, 0, 0],
            [0, 0.47, 0, 0.946, 0],
            [0, 0, 0.946, 0, 0],
            [0, 0.47, 0, 0, 0.954],
        ]
    ),
}


def papers_matrix(variant, density):
    return AT_ZERO[variant] + min(density, 1.2) * (AT_CAPACITY - AT_ZERO[variant])


def run(scenario, **options):
    return offtake.run(scenario, **{"seed": 1, "workers": 1, **options})


def last_count(result, variant, site):
    table = result.table("abundance", variant)
    table = table[(table.year == table.year.max()) & (table.site == site)]
    return table.groupby("replicate")["count"].sum()


def removed(result, cause, by):
    flows = result.flows
    return -flows[flows.cause == cause].groupby(by, observed=False)["count"].sum()


@pytest.mark.parametrize(
    ("name", "variant", "rates", "neutral"),
    [
        ("whales-one-stock", "msyr-1", "msyr-1", {}),
        ("whales-one-stock", "msyr-4", "msyr-4", {}),
        ("whales-two-stocks", "msyr-1", "msyr-1", {"dispersal": 0}),
        ("whales-two-stocks", "msyr-4", "msyr-4", {"dispersal": 0}),
        ("whales-remedies", "one-unit", "msyr-4", {"dispersal": 0}),
        ("whales-selective", "unselective", "msyr-4", {"weight_effect": 0}),
    ],
)
def test_each_scenario_follows_the_papers_matrices(name, variant, rates, neutral):
    chosen = offtake.load(name).configured(parameters=neutral).variant(variant)
    history = deterministic_run(chosen, 40, lambda evidence: 0).history.abundance
    states = chosen.cycle.states
    first_site = history[:, 0, : len(states.kinds)]
    stages = [[kind.stage == stage for stage in states.stages] for kind in states.kinds]
    counts, capacity = first_site @ np.array(stages, float), chosen.start.capacity[0]
    stable = np.linalg.matrix_power(AT_CAPACITY, 2000).sum(axis=1)
    cut = 0.3 * capacity * stable / stable.sum()
    if name == "whales-selective":
        assert counts[0].sum() == pytest.approx(0.3 * capacity)
    else:  # the rest of the first year follows its catch
        assert counts[0] == pytest.approx(papers_matrix(rates, 0.3) @ cut, rel=1e-5)
    for now, following in pairwise(counts):
        assert following == pytest.approx(papers_matrix(rates, now.sum() / capacity) @ now)


@pytest.mark.parametrize("variant", ["msyr-1", "msyr-4"])
def test_growth_never_rises_with_abundance(variant):
    text = offtake.load("whales-one-stock").text.replace('"min(density, ', '"min(held, ')
    scenario = parse(text.replace("[parameters]\n", "[parameters]\nheld = 0\n"))
    growth = []
    for density in (0, 0.3, 0.6, 0.9, 1, 1.1, 1.2, 1.5, 3, 10):
        held = scenario.configured(parameters={"held": density}).variant(variant)
        simulation = deterministic_run(held, 1, lambda evidence: 0)
        assert not simulation.warnings
        before, after = simulation.history.abundance.sum(axis=(1, 2))
        growth.append(after / before)
        expected = np.abs(np.linalg.eigvals(papers_matrix(variant, density))).max()
        assert growth[-1] == pytest.approx(expected)
    assert (np.diff(growth) <= 0).all()
    assert growth[-1] < 1 < growth[0]


@pytest.mark.parametrize(("equal_exchange", "net"), [(0, 0.1 * (6000 - 1500)), (1, 0)])
def test_the_two_readings_of_dispersal(equal_exchange, net):
    values = {"share": 0.2, "dispersal": 0.1, "initial_depletion": 0.99}
    result = run(
        parse('format = 1\nextends = "whales-two-stocks"\ndepleted_over = false'),
        variants="msyr-4",
        parameters={**values, "equal_exchange": equal_exchange},
        years=1,
        replicates=1,
        chance={"demographic": False},
        rule=lambda evidence: 0,
    )
    assert -removed(result, "dispersal", "site")["near"] == pytest.approx(0.99 * net, abs=1)


def test_one_stock_after_a_century():
    result = run("whales-one-stock")
    # The paper has 0.702 and 0.966, and an independent program 0.72 and 0.97, from 100 replicates.
    for variant, expected in {"msyr-1": 0.72, "msyr-4": 0.97}.items():
        final = last_count(result, variant, "stock") / 7500
        error = 1.25 * final.std() * np.sqrt(2 / 100)
        assert final.median() == pytest.approx(expected, abs=0.005 + 3 * error)


@pytest.mark.slow
def test_two_equal_stocks_after_a_century():
    result = run("whales-two-stocks", sweep={"dispersal": [5e-6, 5e-5, 5e-4, 5e-3]})
    above = [(last_count(result, name, "near") > 0.54 * 3750).mean() for name in result.variants]
    assert max(above[:3]) <= 0.04  # under 1% in an independent program
    assert 0.57 - 0.15 < above[3] < 0.76 + 0.13  # its range, and three standard errors
    assert above[4:] == [1, 1, 1, 1]


def test_remedies_save_the_hidden_stock_and_the_catch():
    result = run("whales-remedies", replicates=30, engine="counts")
    above = {name: (last_count(result, name, "near") > 810).mean() for name in result.variants}
    catch = result.management.groupby("variant", observed=True).catch.sum()
    assert above["one-unit"] < 0.3
    assert above["misplaced-boundary"] < 0.3
    for remedy in ("separate-units", "cascading", "capping", "diffuse-catch"):
        assert above[remedy] == 1
        assert catch[remedy] > 1.5 * catch["one-unit"]
    assert catch["capping"] < catch["separate-units"] < catch["cascading"]


def test_the_selective_catch_prefers_large_whales_and_spares_mothers():
    result = run("whales-selective", variants="selective", replicates=20, years=40)
    by_stage = removed(result, "harvest", "stage")
    assert by_stage.get("lactating", 0) == by_stage.get("juvenile1", 0) == 0
    taken = removed(result, "harvest", "weight_class")
    present = result.abundance[result.abundance.stage.isin(["juvenile2", "fertile", "male"])]
    present = present[present.year.between(1, 40)]
    # Weighted by each year's catch, since the catch and the stock both change.
    effort = removed(result, "harvest", ["replicate", "year"])
    present = present.assign(year=present.year - 1).pivot_table(
        "count", ["replicate", "year"], "weight_class", "sum", observed=True
    )
    probabilities = present[["small", "medium", "large"]] * [1, np.sqrt(6), 6]
    expected = probabilities.div(probabilities.sum(axis=1), axis=0).mul(effort, axis=0).sum()
    for name in ("small", "medium", "large"):
        assert taken[name] == pytest.approx(expected[name], abs=4 * np.sqrt(expected[name]))


def test_bycatch_comes_out_of_the_whalers_limit():
    result = run("whales-selective", variants="selective-bycatch", replicates=5, years=60)
    keys = ["replicate", "year"]
    books = result.management.set_index(keys)
    bycatch = removed(result, "bycatch", keys).reindex(books.index, fill_value=0)
    harvest = removed(result, "harvest", keys).reindex(books.index, fill_value=0)
    assert (books.catch == harvest + bycatch).all()
    late = books.index.get_level_values("year") >= 45
    assert harvest[late].min() > 0
    assert (books.catch == books.limit)[late].all()


def plain_trial(variant, share, x, years, replicates):
    """The near stock's last count, by the paper's matrices and NumPy. Only the CLA is Offtake's."""
    rng = np.random.default_rng(1)
    capacity, dispersal = 7500 * np.array([share, 1 - share]), 5e-3 * (share < 1)
    stable = np.linalg.matrix_power(AT_CAPACITY, 2000).sum(axis=1)
    start = np.rint(np.outer(capacity * [0.3, 0.99], stable / stable.sum())).astype(int)
    whales, limit = np.tile(start, (replicates, 1, 1)), np.zeros(replicates)
    catches, estimates, cvs = np.zeros((replicates, years + 1)), [], []
    for year in range(-1, years):  # in the first, the cut has been made already
        sizes = whales.sum(axis=2)
        if year % 5 == 0:
            cvs.append(0.1 * np.sqrt(x / sizes.sum(axis=1)))
            estimates.append(sizes.sum(axis=1) * rng.gamma(cvs[-1] ** -2, cvs[-1] ** 2))
            surveys = np.transpose(estimates), np.transpose(cvs), np.ones((replicates, len(cvs)))
            limit = nominal_limits(catches[:, : year + 2], range(1, year + 2, 5), *surveys)
        total = np.rint(limit).astype(int)
        catches[:, year + 1] = total if year >= 0 else capacity @ [0.7, 0.01]
        near = np.minimum(total, sizes[:, 0])
        wanted, others = np.stack([near, total - near], axis=1), sizes
        for stage in range(5):
            others = others - whales[..., stage]
            taken = rng.hypergeometric(whales[..., stage], others, wanted)
            whales[..., stage] -= taken
            wanted -= taken
        density = np.minimum(whales.sum(axis=2) / np.maximum(capacity, 1), 1.2)[..., None, None]
        rates = AT_ZERO[variant] + density * (AT_CAPACITY - AT_ZERO[variant])
        calf = rates[..., 0, 2] / rates[..., 3, 2]
        rates[..., 0, 2] = 0
        fates = np.concatenate([rates, 1 - rates.sum(axis=2, keepdims=True)], axis=2)
        whales = rng.multinomial(whales, fates.swapaxes(2, 3)).sum(axis=2)[..., :5]
        whales[..., 0] += rng.binomial(whales[..., 3], calf)
        leaving = rng.binomial(whales, dispersal)
        whales += leaving[:, ::-1] - leaving
    return whales[:, 0].sum(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "x"), [(0.2, 22_000), (0.5, 1000)])
def test_marginal_trials_agree_with_a_plain_program(share, x):
    values = {"share": share, "survey_x": x}
    result = run("whales-two-stocks", variants="msyr-4", parameters=values, replicates=300)
    plain = plain_trial("msyr-4", share, x, 100, 600)
    assert ks_2samp(last_count(result, "msyr-4", "near"), plain).pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(("variant", "year"), martien.TABLE_1)
def test_the_scorecard_quotes_the_plain_program(variant, year):
    _, quoted, replicates = martien.TABLE_1[variant, year]
    final = plain_trial(variant, 1, 70_000, year, replicates) / 7500
    for quantile, value in zip((0.5, 0.05, 0.95), quoted, strict=True):
        error = claims.quantile_error(final, quantile)
        assert np.quantile(final, quantile) == pytest.approx(value, abs=error)
