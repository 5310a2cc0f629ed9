"""Several broods, normal litters, death in transit, thinning and the rounded engine."""

import numpy as np
import pytest
from scipy import stats

import offtake
from scenarios.language.scenario import parse


def study(*events, top="", sites="[sites.a]\ninitial = { mother = 1000 }", rest=""):
    return parse(
        f'format = 1\nstages = ["mother", "young"]\n{top}\n{sites}\n{rest}\n'
        f'[[seasons]]\nname = "year"\nevents = [{", ".join(events)}]'
    )


def breeding(keys):
    return f'{{ type = "reproduce", stages = "mother", young = "young", {keys} }}'


def chances(keys):
    variant = study(breeding(keys)).variant()
    step = variant.cycle.steps[0]
    (brood,) = step.table.fates[0][0].broods
    return step.probabilities(variant.scope())[0][0, 0, brood.size_column :][: len(brood.litter)]


def final(scenario, **options):
    result = offtake.run(scenario, years=1, seed=1, workers=1, **options)
    return result.outcomes.query("site == 'all'")["final_size"].to_numpy()


def test_broods_add_up():
    found = chances("broods = [0.5, 0.25], litter = [0.6, 0.4]")
    assert found == pytest.approx([0.3, 0.2 + 0.25 * 0.36, 0.25 * 0.48, 0.25 * 0.16])


def test_a_normal_brood_is_clipped_and_rounded_at_random():
    sizes = np.clip(stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000, 1.8, 1.2), 0, 3.6)
    wanted = [np.maximum(1 - np.abs(sizes - k), 0).mean() for k in range(1, 7)]
    found = chances("mean = 1.8, sd = 1.2, largest = 6")
    assert found == pytest.approx(wanted, abs=1e-6)
    assert found @ np.arange(1, 7) == pytest.approx(1.8)
    assert chances("mean = 2.25, sd = 0, largest = 3") == pytest.approx([0, 0.75, 0.25])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("mean = 4, sd = 1, largest = 5", "largest"),
        ("mean = 4, sd = 1", "all of 'mean', 'sd' and 'largest'"),
        ("mean = 4, broods = [1]", "all of 'mean', 'sd' and 'largest'"),
        ("broods = [0.1], litter = [0.8, 0.8]", "litter: this must be 0 or more"),
        ("broods = [0.1, 0.1], mean = 1, sd = 1, largest = 4000", "limit is 5,000"),
    ],
)
def test_unsound_broods_are_refused(keys, said):
    with pytest.raises(offtake.InputError, match=said):
        study(breeding(keys))


THIN = '{ type = "ceiling", thin = true, limit = 400 }'


def test_thinning_is_binomial_and_spares_a_site_within_its_limit():
    left = final(study(THIN), replicates=2000, engine="counts")
    assert abs(left.mean() - 400) < 4 * np.sqrt(240 / 2000)
    assert abs(left.var() / 240 - 1) < 4 * np.sqrt(2 / 2000)
    assert set(final(study(THIN.replace("400", "1000")), replicates=20, engine="counts")) == {1000}


def test_agents_keep_the_laws_of_them_all():
    scenario = study(
        breeding("broods = [0.3, 0.1], mean = 1.5, sd = 1, largest = 3"),
        '{ type = "disperse", probability = 0.3, survival = 0.5 }',
        THIN,
        sites="[sites.a]\ninitial = { mother = 600 }\n[sites.b]\ninitial = { mother = 100 }",
    )
    assert offtake.validate(scenario, years=3, replicates=60, seed=1, workers=1).passed


def test_movers_die_on_the_way():
    scenario = study(
        '{ type = "disperse", probability = 0.3, survival = 0.6, '
        "to = { a = { b = 1 }, b = { b = 1 } } }",
        sites="[sites.a]\ninitial = { mother = 1000 }\n[sites.b]\ninitial = { mother = 50 }",
    )
    result = offtake.run(scenario, years=1, replicates=1, chance={"demographic": False}, workers=1)
    assert list(result.outcomes["final_size"]) == pytest.approx([700, 230, 930])
    assert list(result.outcomes["total_transit"]) == pytest.approx([120, 0, 120])


def test_the_rounded_engine_only_rounds():
    scenario = study(
        '{ type = "survive", probability = 0.5003 }',
        '{ type = "release", stages = "young", number = 0.4 }',
    )
    left = final(scenario, replicates=2000, engine="rounded")
    assert set(left) == {500, 501, 502}
    assert abs(left.mean() - 500.7) < 4 * np.sqrt((0.21 + 0.24) / 2000)
    born = final(study(breeding("litter = [0.2, 0.3]")), replicates=50, engine="rounded")
    assert set(born) == {1800}
    with pytest.raises(offtake.InputError, match="--engine arrays"):
        offtake.validate(scenario, engine="rounded")


def test_few_founders_are_spread_over_many_ages():
    scenario = parse(
        'format = 1\nstages = ["a"]\nmax_age = 40\n[sites.s]\ninitial = 10\n[[seasons]]\n'
        'name = "year"\nevents = [{ type = "reproduce", young = "a", probability = 0.0305 },\n'
        '{ type = "survive", probability = "0.99 * (age < 40)" }]'
    )
    ages = np.array([kind.age for kind in scenario.cycle.states.kinds])
    stable = 0.99 ** np.arange(1, 41)
    mean = scenario.variant().start.counts @ ages / 10
    assert mean == pytest.approx(stable @ np.arange(1, 41) / stable.sum(), abs=1)


@pytest.mark.parametrize(("keep", "left"), [("[]", 125), ('["share"]', 250)])
def test_a_recount_leaves_the_parameters_that_it_keeps(keep, left):
    """Half of 1000 die. Then a share survives that is the number over 2000."""
    scenario = study(
        '{ type = "survive", probability = 0.5 }',
        f'{{ type = "recount", keep = {keep} }}',
        '{ type = "survive", probability = "share" }',
        rest='[parameters]\nshare = "abundance / 2000"',
    )
    assert final(scenario, replicates=1, chance={"demographic": False})[0] == pytest.approx(left)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("shar", "no parameter 'shar'"), ("year", "no parameter 'year'"), ("share", "differs by age")],
)
def test_a_recount_keeps_only_parameters_that_all_ages_share(name, cause):
    recount = f'{{ type = "recount", keep = ["{name}"] }}'
    with pytest.raises(offtake.InputError, match=cause):
        study(recount, top="max_age = 3", rest='[parameters]\nshare = "age / 9"')
