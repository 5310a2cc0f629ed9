"""Each kind of event does what the reference says, on values worked out by hand."""

import numpy as np
import pytest

import offtake
from scenarios.language.scenario import parse

EXPECTED = {"replicates": 1, "seed": 1, "chance": {"demographic": False}}
ENGINES = pytest.mark.parametrize("engine", ["arrays", "counts"])


def scenario(events, sites="here = { initial = { adult = 1000 } }", top=""):
    return parse(
        f'format = 1\nstages = ["young", "adult"]\n{top}\n[sites]\n{sites}\n'
        f'[[seasons]]\nname = "year"\nevents = [{events}]'
    )


def totals(result, *by):
    return result.abundance.groupby(["year", *by], sort=False)["count"].sum()


WEIGHTS = 'weight_classes = ["light", "heavy"]\nbirth_weights = { light = 0.25, heavy = 0.75 }'


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2 ^ -2 + 1e-1", 0.35),
        ("interpolate(density, 0.9, 0.5)", 0.7),
        ("ricker(density, 0.8, 0.2)", 0.4),
        ("beverton_holt(density, 0.9, 0.3)", 0.45),
        ("where(0 <= year < 1, 0.3, 0.6)", 0.3),
        ("abundance.adult / (total_abundance + abundance.here + capacity)", 0.25),
        ("logistic(logit(0.2))", 0.2),
    ],
)
def test_formulas(formula, value):
    study = scenario(
        f'{{ type = "survive", probability = "{formula}" }}',
        "here = { initial = { adult = 1000 }, capacity = 2000 }",
    )
    assert totals(offtake.run(study, years=1, **EXPECTED))[1] == pytest.approx(1000 * value)


@pytest.mark.parametrize("law", ["ricker", "beverton_holt", "interpolate"])
def test_density_dependence_settles_at_capacity(law):
    study = scenario(
        f'{{ type = "reproduce", young = "adult", mean = "{law}(density, 0.6, 0.25)" }},'
        '{ type = "survive", probability = 0.8 }',
        "here = { initial = { adult = 50 }, capacity = 400 }",
    )
    assert totals(offtake.run(study, years=300, **EXPECTED))[300] == pytest.approx(400)


@ENGINES
def test_a_ceiling_cuts_the_stages_it_counts_to_the_limit(engine):
    study = scenario(
        '{ type = "ceiling", stages = "adult" }',
        "a = { initial = { adult = 900, young = 70 }, capacity = 100 }\n"
        "b = { initial = { adult = 40 }, capacity = 50 }",
    )
    result = offtake.run(study, years=1, replicates=1, engine=engine)
    assert totals(result, "site", "stage")[1].tolist() == [70, 100, 0, 40]
    assert result.flows.query("cause == 'crowding'")["count"].sum() == -800


@ENGINES
def test_releases_add_whole_animals_in_their_years(engine):
    study = scenario(
        '{ type = "release", stages = "young", number = "9 * (year < 2)" }',
        top="sexes = { female = 0.5, male = 0.5 }",
    )
    result = offtake.run(study, years=3, replicates=1, engine=engine)
    assert totals(result).tolist() == [1000, 1009, 1018, 1018]
    assert sorted(totals(result, "stage", "sex")[1]["young"]) == [4, 5]


def test_a_hazards_intensity_and_selectivity():
    study = scenario(
        '{ type = "hazard", intensity = 0.5, selectivity = { light = 1, heavy = 3 } }', top=WEIGHTS
    )
    left = totals(offtake.run(study, years=1, **EXPECTED), "stage", "weight_class")[1]["adult"]
    assert left.tolist() == pytest.approx([250 * np.exp(-0.5), 750 * np.exp(-1.5)])


@pytest.mark.parametrize("share", [0.05, 0.6])
def test_a_selective_share_is_taken_over_the_two_harvest_periods(share):
    parameters = {"chick_exploitation": share}
    result = offtake.run(
        "sooty-shearwater", variants="putauhinu", parameters=parameters, years=150, **EXPECTED
    )
    last = result.exposure.query("year == 149 and cause == 'harvest'")
    by_season = last.groupby("season", observed=True)[["available", "taken"]].sum()
    assert (by_season.taken / by_season.available).tolist() == pytest.approx(
        [1 - np.sqrt(1 - share)] * 2
    )


def test_a_share_beyond_the_selected_animals_is_refused():
    parameters = {"chick_exploitation": 0.999, "nanao_small": 0}
    with pytest.raises(offtake.InputError, match=r"cannot take 96\.8%"):
        offtake.run("sooty-shearwater", parameters=parameters)


def test_dispersal_follows_its_weights_and_never_returns_home():
    study = scenario(
        '{ type = "disperse", probability = { a = 0.4, other = 0 }, to = { a = 9, b = 1, c = 3 } }',
        "a = { initial = { adult = 1000 } }\nb = { initial = {} }\nc = { initial = {} }",
    )
    after = totals(offtake.run(study, years=1, **EXPECTED), "site")[1]
    assert after.tolist() == pytest.approx([600, 100, 300])


def test_a_stage_is_split_by_weight_only_if_that_matters_then_or_later():
    moves = '{ type = "transition", fates.young.adult = 0.5, fates.adult.adult = %s }'
    by_weight = "{ light = 0.5, heavy = 0.9 }"
    assert scenario(moves % 0.9, top=WEIGHTS).cycle.states.names == ("young", "adult")
    assert len(scenario(moves % by_weight, top=WEIGHTS).cycle.states.names) == 4


def test_a_stage_that_ends_within_the_year_is_not_in_the_census():
    study = scenario(
        '{ type = "reproduce", young = "young", litter = [0.2, 0.1] },'
        '{ type = "transition", fates.young.adult = 0.5 }'
    )
    result = offtake.run(study, years=1, **EXPECTED)
    assert totals(result, "stage").to_dict() == {(0, "adult"): 1000, (1, "adult"): 1200}


def test_a_rate_that_leaves_its_range_is_held_and_reported():
    study = scenario('{ type = "survive", probability = "1 - 2 * year" }')
    result = offtake.run(study, years=4, replicates=1)
    assert totals(result).tolist() == [1000, 1000, 0, 0, 0]
    (warning,) = result.warnings
    assert "line 8, seasons[1].events[1].probability" in warning
    assert "in 25% of the years" in warning  # in later years no animal met it


def test_a_rate_that_stops_being_a_number_is_refused():
    study = scenario('{ type = "survive", probability = "0.5 + sqrt(1 - year) / 2" }')
    with pytest.raises(offtake.InputError, match="not a number"):
        offtake.run(study, years=4, replicates=1)


@pytest.mark.parametrize(
    ("name", "variant"),
    [
        ("sooty-shearwater", "unharvested"),
        ("sooty-shearwater", "poutama"),
        ("sooty-shearwater", "putauhinu-bycatch"),
        ("shearwater-islands", "connected"),
    ],
)
def test_the_agents_mean_matches_the_matrix_stage_by_stage(name, variant):
    result = offtake.run(name, variants=variant, replicates=150, years=12, seed=5)
    states = result.scenario.cycle.states.names
    counts = result.abundance["count"].to_numpy().reshape(150, 13, len(states))
    matrix = np.asarray(offtake.matrix(name, variant=variant).A)
    expected = np.linalg.matrix_power(matrix, 12) @ counts[0, 0]
    errors = counts[:, 12].std(axis=0, ddof=1) / np.sqrt(150)
    assert (np.abs(counts[:, 12].mean(axis=0) - expected) < 4 * errors).all()
    assert (errors < 0.02 * expected).all()
