"""Corners of the scenario language, where a wrong reading would give a plausible result."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import offtake
from scenarios.language.scenario import parse
from tests.support.runs import batches_of

EXPECTED = {"chance": {"demographic": False}}
WEIGHTS = 'weight_classes = ["light", "heavy"]\nbirth_weights = { light = 0.25, heavy = 0.75 }\n'
SEXES = "sexes = { female = 0.5, male = 0.5 }\n"
EMPTY = "here = { initial = 0 }"
ENGINES = pytest.mark.parametrize("engine", ["arrays", "counts", "mesa"])


def scenario(events="", sites="here = { initial = { adult = 1000 } }", top="", end=""):
    return parse(
        f'format = 1\nstages = ["young", "adult"]\n{top}\n[sites]\n{sites}\n'
        f'[[seasons]]\nname = "year"\nevents = [{events}]\n{end}'
    )


def run(study, **settings):
    return offtake.run(study, **{"years": 1, "replicates": 1, "seed": 1, "workers": 1} | settings)


def census(result, year, by):
    return result.abundance.query(f"year == {year}").groupby(by)["count"].sum().to_dict()


def sizes(result):
    return result.abundance.groupby(["variant", "year"], sort=False)["count"].sum().tolist()


def founded(numbers, top):
    return run(scenario(sites=f"here = {{ initial = {numbers} }}", top=top))


def released(numbers, top):
    return run(scenario(f'{{ type = "release", number = {numbers} }}', EMPTY, top))


@pytest.mark.parametrize("added", [founded, released])
@pytest.mark.parametrize(
    ("numbers", "top", "by", "expected"),
    [
        ("{ young = 3, adult = 3 }", SEXES, "stage", [3, 3]),
        ("{ adult = { female = 10, male = 1 } }", SEXES + WEIGHTS, "sex", [10, 1]),
        ("{ other = { light = 5, heavy = 15 } }", WEIGHTS + SEXES, "weight_class", [30, 10]),
        ("{ adult = 1000 }", "sexes = { female = 0.5, male = 0.499 }", "stage", [1000, 0]),
    ],
)
def test_stated_numbers_are_kept(added, numbers, top, by, expected):
    assert [n for _, n in sorted(census(added(numbers, top), 1, by).items())] == expected


def test_a_total_of_some_stages_is_kept_exactly():
    events = (
        '{ type = "transition", fates.young.adult = 0.3, fates.adult.adult = 0.9,'
        ' births = [{ parent = "adult", young = "young", mean = 1 }] }'
    )
    for adults in range(1, 10):
        site = f'here = {{ initial = {adults}, initial_counts = "adult" }}'
        assert scenario(events, site, SEXES).variant().start.counts[2:].sum() == adults


def test_founders_under_other_are_in_the_census():
    events = (
        '{ type = "reproduce", young = "young", mean = 1 },'
        '{ type = "transition", fates.young.adult = 1 }'
    )
    assert sizes(run(scenario(events, "here = { initial = { other = 10 } }")))[0] == 20


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (['{ type = "hazard", intensity = -1, selectivity = -2 }'], "selectivity: .* 0 or more"),
        (['{ type = "hazard", intensity = -1 }'], "intensity: .* 0 or more, but it is -1"),
        (['{ type = "bycatch" }'], 'type = "hazard" and cause = "bycatch"'),
        (['{ type = "release", number = { here = 5 } }'], "which 'stages'"),
        (['{ type = "survive", probability = 0.5, stages = [] }'], "stages: "),
        (['{ type = "survive", probability = 0.5, cause = "dispersal" }'], "meaning of its own"),
        (["", 'a = { initial = { adult = 1 }, initial_counts = "adult" }'], "goes with a total"),
        (
            [
                '{ type = "disperse", probability = 0.5, to = { b = -1 } }',
                "a = { initial = 9 }\nb = { initial = 9 }",
            ],
            "from 0 to 1",
        ),
    ],
)
def test_senseless_values_are_refused(study, message):
    with pytest.raises(offtake.InputError, match=message):
        scenario(*study)


def test_a_hazard_whose_factors_both_turn_negative_takes_nobody():
    events = '{ type = "hazard", intensity = "-year", selectivity = "1 - 2 * year" }'
    result = run(scenario(events), years=3)
    assert sizes(result) == [1000] * 4 and "left its range" in result.warnings[-1]


MANAGER = '[manager]\nrule = "constant_catch"\nconstant_catch.catch = 12\n'
SURVIVE = '{ type = "survive", probability = 0.9 }'


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (
            {"events": '{ type = "survive", stages = "adult", probability = { young = 0.1 } }'},
            "probability.young: this applies to no animal",
        ),
        (
            {"events": '{ type = "transition", stages = "adult", fates.young.adult = 1 }'},
            "fates.young: this applies to no animal",
        ),
        (
            {
                "events": '{ type = "transition", fates.adult.adult = 1, births = ['
                '{ parent = "adult", becoming = "young", young = "young", mean = 1 }] }'
            },
            "births[1]: this applies to no animal",
        ),
        ({"events": '{ type = "hazard", share = 0.1, cause = "bycach" }'}, "count 'bycatch'"),
        ({"events": '{ type = "hazard", share = 0.1, cause = "Egg harvest" }'}, "count 'harvest'"),
        (
            {
                "sites": 'here = { initial = "size" }',
                "top": "chance.environmental = true\nparameters.size = 50\nenvironment.size.sd = 5",
            },
            "varying 'size' changes nothing",
        ),
        (
            {
                "events": '{ type = "reproduce", young = "adult", mean = 0.1 },'
                '{ type = "survive", probability = { female = 0.85, male = 0.93 } }',
                "sites": "here = { initial = 100 }",
                "top": SEXES,
            },
            "none of these animals can ever breed",
        ),
    ],
)
def test_what_has_no_effect_is_warned_of(study, message):
    # These scenarios are too bare for their animals to die, which is warned of too.
    (warning,) = [w for w in run(scenario(**study)).warnings if "die naturally" not in w]
    assert message in warning


def test_a_cause_of_ones_own_brings_no_warning():
    assert run(scenario('{ type = "hazard", share = 0.1, cause = "cats" }')).warnings == []


def test_setting_one_share_rescales_the_others():
    study = scenario(
        top="parameters.q = { a = 0.2, b = 0.2, c = 0.6 }",
        end="[variants.x]\n[variants.y]\nparameters.q.c = 0.8",
    )
    assert list(study.variant("y").values.values()) == pytest.approx([0.1, 0.1, 0.8])
    values = study.configured(parameters={"q.a": 0.6}).variant("x").values
    assert list(values.values()) == pytest.approx([0.6, 0.1, 0.3])
    with pytest.raises(offtake.InputError, match=r"sum to 1\.2"):
        study.configured(parameters={"q.a": 0.6, "q.b": 0.6})


def test_a_variants_own_value_is_not_redrawn_from_a_bare_range():
    study = scenario(
        '{ type = "hazard", share = "take" }',
        top="parameters.take = 0.2\nuncertainty.take = { low = 0.1, high = 0.3 }",
        end="[variants.open]\n[variants.closed]\nparameters.take = 0",
    )
    _, taken_from, _, spared = sizes(run(study, chance={"uncertainty": True}))
    assert taken_from < 950 and spared == 1000


def test_a_catastrophes_chance_follows_a_trend():
    study = scenario(
        '{ type = "survive", probability = "s" }',
        top="parameters = { s = 1, storm = 0 }",
        end='[environment]\nstorm.trend = 1\ncatastrophes = [{ probability = "storm",'
        " multiply.s = 0.5 }]",
    )
    result = run(study, years=3, chance={"demographic": False, "environmental": True})
    assert sizes(result) == [1000, 1000, 500, 250]


@pytest.mark.parametrize("law", ["ricker", "beverton_holt"])
@pytest.mark.parametrize("ends", ["0, 0", "0, 0.5", "0.5, 0"])
def test_a_density_curve_may_end_at_zero(law, ends):
    events = f'{{ type = "reproduce", young = "adult", mean = "{law}(density, {ends})" }}'
    sites = "a = { initial = 0, capacity = 10 }\nb = { initial = 30, capacity = 10 }"
    assert sizes(run(scenario(events, sites), **EXPECTED)) == [30, 30]


def test_extinction_does_not_stop_a_run_whose_rates_divide_by_numbers():
    share = "abundance.adult / abundance"
    events = (
        f'{{ type = "survive", probability = "(1 - year) * {share}" }},'
        f'{{ type = "ceiling", limit = "2000 * {share}" }}'
    )
    assert sizes(run(scenario(events), years=4)) == [1000, 1000, 0, 0, 0]


def test_a_ceiling_is_not_lowered_by_rounding():
    assert sizes(run(scenario('{ type = "ceiling", limit = "0.29 * 100" }'))) == [1000, 29]


def test_a_model_without_events_steps_by_season():
    model = offtake.Model(scenario(sites="here = { initial = 2 }"))
    model.step_season()
    assert (model.year, model.next_season, model.count()) == (1, "year", 2)


def test_dispersal_weights_can_differ_by_origin_and_replicate():
    study = scenario(
        '{ type = "disperse", probability = 0.5, to = { a = { b = "w", c = 1 }, other.a = 1 } }',
        "a = { initial = { adult = 1000 } }\nb = { initial = 0 }\nc = { initial = 0 }",
        "parameters.w = 3\nuncertainty.w.sd = 1",
    )
    result = run(study, replicates=3, chance={"demographic": False, "uncertainty": True})
    w = result.draws["value"].to_numpy()
    arrived = result.abundance.query("year == 1 and site == 'b' and stage == 'adult'")["count"]
    assert arrived.tolist() == pytest.approx(500 * w / (w + 1))


@pytest.mark.parametrize(
    ("events", "demographic"),
    [
        (
            '{ type = "hazard", share = "take", selectivity = { young = 3, adult = 1 } },'
            '{ type = "transition", fates.young.adult = 0.3, fates.adult.adult = 0.9,'
            ' births = [{ parent = "adult", young = "young", mean = 1 }] }',
            False,
        ),
        (
            f'{SURVIVE}, {{ type = "hazard", share = "take" }},'
            '{ type = "immigrate", per_resident = 0.3 }, { type = "catch" }',
            True,
        ),
    ],
)
def test_uncertain_hazards_do_not_depend_on_the_batch(events, demographic):
    study = scenario(
        events,
        "a = { initial = 20, strips = [1, 2] }\nb = { initial = 20, strips = [2, 3] }",
        'parameters.take = 0.05\nuncertainty.take = { sd = 0.2, distribution = "normal", low = 0 }',
        MANAGER * demographic,
    )
    chance, tables = {"demographic": demographic, "uncertainty": True}, []
    for size in (1, 8):
        with batches_of(size):
            tables.append(run(study, replicates=8, years=3, chance=chance).abundance)
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def assert_distributed_as(sample, law):
    """The mean and the variance, each within four standard errors."""
    for values, expected in ((sample, law.mean()), ((sample - law.mean()) ** 2, law.var())):
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


@ENGINES
@pytest.mark.parametrize(
    ("event", "end", "law"),
    [
        (
            '{ type = "catch", port_bias = 0, selectivity = { young = 1, adult = 3 } }',
            MANAGER,
            stats.nchypergeom_wallenius(30, 10, 12, 3),
        ),
        (
            '{ type = "hazard", share = { young = 0.6, adult = 1 } }',
            MANAGER + 'caps = ["harvest"]',
            None,
        ),
        ('{ type = "ceiling", limit = 18 }', "", stats.hypergeom(30, 10, 12)),
    ],
)
def test_which_animals_are_taken_together(engine, event, end, law):
    if law is None:  # the cap keeps 12 at random of the 10 adults and a binomial number of young
        adults, young = np.arange(11), np.arange(21)[:, None]
        given = stats.hypergeom.pmf(adults, 10 + young, 10, np.minimum(12, 10 + young))
        chances = (stats.binom.pmf(young, 20, 0.6) * given).sum(axis=0)
        law = stats.rv_discrete(values=(adults, chances))
    study = scenario(event, "here = { initial = { young = 20, adult = 10 } }", end=end)
    result = run(study, engine=engine, replicates=200 if engine == "mesa" else 4000)
    left = result.abundance.query("year == 1 and stage == 'adult'")["count"].to_numpy()
    assert_distributed_as(10 - left, law)


@pytest.mark.parametrize(
    ("size", "law"),
    [
        ("mean = 500", stats.poisson(500)),
        ("mean = 4.5", stats.poisson(4.5)),
        (
            "litter = [0.1, 0, 0.1, 0.2, 0.1, 0, 0.3]",
            stats.rv_discrete(values=([0, 1, 3, 4, 5, 7], [0.2, 0.1, 0.1, 0.2, 0.1, 0.3])),
        ),
    ],
)
def test_large_broods_of_individuals(size, law):
    events = f'{{ type = "reproduce", young = "young", {size} }}'
    result = run(scenario(events, "here = { initial = { adult = 1 } }"), replicates=3000)
    born = result.abundance.query("year == 1 and stage == 'young'")["count"].to_numpy()
    assert_distributed_as(born, law)


@pytest.mark.parametrize(
    ("source", "settings", "advice"),
    [
        ("fox", {}, r"Did you mean fox\.toml\.txt"),
        ("sooty", {}, "Did you mean 'sooty-shearwater'"),
        ("survival.csv", {}, "'offtake new'"),
        ("small-colony", {"parameters": {"years": 5}}, "Use --years"),
        ("small-colony", {"parameters": {"rmax": 0.1}}, r"add it to \[parameters\]"),
        ("lord-howe", {"variants": "status-quo,other"}, "once for each"),
    ],
)
def test_common_slips_get_advice(tmp_path, monkeypatch, source, settings, advice):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fox").mkdir()
    (tmp_path / "fox.toml.txt").touch()
    with pytest.raises(offtake.InputError, match=advice):
        offtake.run(source, **settings)
