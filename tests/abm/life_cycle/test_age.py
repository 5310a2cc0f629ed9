"""Age, against Euler and Lotka's equation, and against the same animals typed as stages."""

import numpy as np
import pytest
from scipy.optimize import brentq

import offtake
from scenarios.errors import InputError
from scenarios.simulation.loop import deterministic_run
from tests.support.scenarios import tiny

ENGINES = ["arrays", "counts", "mesa"]
BIRTHS = '{ type = "reproduce", young = "adult", mean = "0.6 * (age >= 3)" }'
DEATHS = '{ type = "survive", probability = { 0 = 0.5, "1-2" = 0.7, "3+" = 0.9 } }'
MATURING = """
{ type = "transition", fates.young = { young = "0.8 * (age < 3)", adult = "0.8 * (age >= 3)" } },
{ type = "survive", probability = { adult = "0.95 - 0.02 * min(age, 8)" } },
{ type = "reproduce", stages = "adult", young = "young", mean = 0.5 }"""


def simple(more="", site="initial = 1000", rest="", max_age=30):
    return tiny(f"{BIRTHS}, {DEATHS}, {more}", f"max_age = {max_age}", site, rest)


def maturing(more="", site="initial = 1000"):
    return tiny(f"{more}{MATURING}", "max_age = 12", site, stages='["young", "adult"]')


def by_name(scenario, years=0):
    """The expected numbers in each state that has any."""
    counts = deterministic_run(scenario.variant(), years).history.abundance[years, 0]
    return {n: c for n, c in zip(scenario.cycle.states.names, counts, strict=True) if c}


def run(scenario, **options):
    return offtake.run(scenario, **{"replicates": 2, "years": 5, "seed": 1, "workers": 1} | options)


def test_eighty_ages_with_senescence_follow_euler_and_lotka():
    scenario = tiny(
        """{ type = "reproduce", young = "adult", mean = "0.3 * maturity" },
        { type = "survive", probability = "(age < 80) * exp(-0.04 - 0.001 * exp(age / 12))" }""",
        'max_age = 80\n[parameters]\nmaturity = "logistic((age - 7) / 1.2)"',
    )
    ages = np.arange(81)
    alive = np.cumprod([1, *np.exp(-0.04 - 0.001 * np.exp(ages[:-1] / 12))])
    young = (alive * 0.3 / (1 + np.exp(-(ages - 7) / 1.2)))[1:]
    rate = brentq(lambda rate: young @ rate ** -ages[1:] - 1, 0.9, 2, xtol=1e-14)
    model = offtake.matrix(scenario)
    assert model.growth_rate == pytest.approx(rate, rel=1e-9)
    assert pytest.approx(young.sum(), rel=1e-9) == model.R0
    assert model.generation_time == pytest.approx(np.log(young.sum()) / np.log(rate), rel=1e-7)
    stable = (alive * rate**-ages)[1:]
    assert np.abs(scenario.variant().start.counts[1:] - 100 * stable / stable.sum()).max() < 1


def test_ages_typed_as_stages_give_the_same_expectation():
    staged = tiny(
        """{ type = "reproduce", stages = "c", young = "egg", mean = 0.6 },
        { type = "transition", fates = { egg.a = 0.5, a.b = 0.7, b.c = 0.7, c.c = 0.9 } }""",
        site="initial = { a = 10, b = 20, c = 70 }",
        stages='["egg", "a", "b", "c"]',
    )
    aged = simple(site='initial = { 1 = 10, 2 = 20, "3+" = 70 }')
    assert list(by_name(aged, 15).values()) == pytest.approx(list(by_name(staged, 15).values()))


def test_only_the_ages_that_occur_and_differ_are_kept():
    assert simple().cycle.states.names == ("adult:0", "adult:1", "adult:2", "adult:3+")
    assert maturing().cycle.states.ages == {"young": range(4), "adult": range(3, 9)}


@pytest.mark.parametrize(
    ("rate", "oldest"),
    [
        ("s", 0),
        ("where(age < 2, s / 2, s)", 2),
        ("s - 0.1 * s * (age == 5)", 6),
        ("s * late", 7),
        ("s * 0.99 ^ age", 30),
    ],
)
def test_merging_ages_changes_no_expectation(rate, oldest):
    scenario = tiny(
        f"""{{ type = "reproduce", young = "adult", mean = 0.3 }},
        {{ type = "survive", probability = "{rate}" }}""",
        'max_age = 30\n[parameters]\ns = 0.8\nlate = "1 - (age > 6) / 2"',
        "initial = { 1 = 100 }" if oldest >= 2 else "initial = 100",
    )
    assert scenario.cycle.states.ages == {"adult": range(oldest + 1)}
    apart = scenario.configured(by_age=True)
    assert len(apart.cycle.states) == 31
    assert sum(by_name(apart, 40).values()) == pytest.approx(sum(by_name(scenario, 40).values()))


def test_a_variant_can_make_a_parameter_depend_on_age_and_a_run_can_undo_that():
    scenario = tiny(
        '{ type = "survive", probability = "s * p" }',
        'max_age = 9\n[parameters]\ns = 0.9\np = "age != 2"',
        rest='[variants.old]\nparameters = { s = "0.5 * (age < 5)" }',
        site="initial = { 1 = 64 }",
    ).configured(parameters={"p": 1})
    assert [sum(by_name(scenario, year).values()) for year in (4, 5)] == [4, 0]


def test_components_tell_ages_apart():
    scenario = simple(
        site="initial = { 1 = 50, 9 = 30, 10 = 4 }", rest='[components]\nold = "age > 9"'
    )
    variant = scenario.variant()
    assert variant.start.counts @ variant.weights("old") == 4


def test_a_parameter_may_be_called_age_where_there_are_no_ages():
    scenario = tiny('{ type = "survive", probability = "1 / age" }', "[parameters]\nage = 4")
    assert by_name(scenario, 1) == {"adult": 25}
    assert scenario.variant().values == {"age": 4}


def test_founders_of_a_stage_or_a_range_are_spread_in_the_stable_structure():
    whole = offtake.matrix(maturing()).stable_distribution
    adults = whole[[name for name in whole.index if name.startswith("adult")]]
    found = by_name(maturing(site='initial = { adult = 10000, young = { "1-2" = 100, 3 = 7 } }'))
    assert found["young:1"] + found["young:2"] == 100
    assert found["young:2"] == round(100 * whole["young:2"] / whole[["young:1", "young:2"]].sum())
    assert found["young:3+"] == 7
    assert [found[name] for name in adults.index] == pytest.approx(
        (10000 * adults / adults.sum()).tolist(), abs=1
    )


@pytest.mark.parametrize(
    ("event", "arrivals"),
    [
        ('type = "release", stages = "adult", number = 8', {4: 8}),
        ('type = "release", stages = "adult", number = 8, age = 2', {2: 8}),
        ('type = "release", number.adult = { 5 = 3, "7-9" = 2 }', {5: 3, 7: 2}),
        ('type = "release", number.adult = "2 * (5 < age < 8)"', {6: 2, 7: 2}),
        ('type = "immigrate", per_resident = 0.5', {6: 5}),
        ('type = "immigrate", per_resident = 0.5, age = 40', {12: 5}),
        ('type = "immigrate", per_resident = 0.5, into = "young"', {1: 5}),
        ('type = "remove", number = { 6 = 4, other = 1 }', {6: -4}),
    ],
)
def test_the_ages_of_arrivals_and_removals(event, arrivals):
    scenario = maturing(f"{{ {event} }},", "initial.adult = { 6 = 10 }")
    flows = run(scenario.configured(by_age=True), years=1, chance={"demographic": False}).flows
    own = flows.query("replicate == 0 and count != 0 and cause not in ('birth', 'death')")
    assert dict(zip(own["age"], own["count"], strict=True)) == arrivals


@pytest.mark.parametrize("engine", ENGINES)
def test_tables_are_pooled_over_age_unless_asked(engine):
    hunted = '{ type = "hazard", intensity = 0.1, selectivity = "age / 5" }'
    scenario = simple(hunted, "initial = 100", max_age=6)
    pooled, apart = (run(scenario.configured(by_age=on), engine=engine) for on in (False, True))
    for name in ("abundance", "flows", "exposure"):
        few, many = pooled.table(name), apart.table(name)
        values = [column for column in ("count", "available", "taken") if column in few]
        keys = [column for column in few if column not in values]
        summed = many.groupby(keys, observed=True)[values].sum()
        assert summed.equals(few.set_index(keys).sort_index())
    assert len(pooled.abundance) == 2 * 6
    assert apart.abundance["age"].unique().tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_engines_pass_validation(engine):
    scenario = maturing('{ type = "immigrate", per_resident = 0.02 },', "initial = 60")
    assert offtake.validate(
        scenario, engine=engine, replicates=30, years=6, seed=1, workers=1
    ).passed


@pytest.mark.parametrize(
    "brood",
    [
        'probability = "age / 5"',
        'litter = [0.1, 0, 0.2, "age / 20", 0.1, 0.2]',
        'mean = "age"',
        'mean = "age", needs_mate = true',
    ],
)
def test_broods_have_their_law_when_the_barren_are_passed_over(brood):
    events = f"""{{ type = "pair", probability = 0.5 }},
    {{ type = "reproduce", young = "adult", {brood} }}"""
    top = "max_age = 4\nsexes = { female = 0.5, male = 0.5 }"
    scenario = tiny(events, top, "initial = { 1 = 1000, 4 = 2000 }")
    assert offtake.validate(scenario, replicates=200, years=1, seed=1, workers=1).passed


@pytest.mark.slow
def test_fifty_thousand_states_with_dispersal_run_as_expected():
    sites = "".join(f"[sites.s{n}]\ninitial = {{ 1 = 500, 60 = 500 }}\n" for n in range(99))
    scenario = tiny(
        f"""{BIRTHS}, {{ type = "survive", probability = "0.9 - age / 1000" }},
        {{ type = "disperse", probability = "0.5 * 0.99 ^ age" }}""",
        "max_age = 249\nsexes = { female = 0.5, male = 0.5 }",
        f"initial = {{ 1 = 0 }}\n{sites}",
    )
    assert len(scenario.cycle.states) == 50_000
    found = (
        run(scenario, years=1).abundance.query("year == 1 and site == 'home'")["count"].sum() / 2
    )
    each = [(500, 1), (500, 60), (150, 0)]
    expected = sum(n * (0.9 - age / 1000) * 0.5 * 0.99**age for n, age in each)
    assert abs(found - expected) < 4 * (expected / 2) ** 0.5


def test_an_age_that_was_assumed_is_known():
    release = '{{ type = "release", stages = "adult", number = 1{} }},'.format
    assert [own[1:] for own in maturing(release("")).cycle.assumed_ages()] == [("adult", 4)]
    assert not list(maturing(release(", age = 4")).cycle.assumed_ages())


@pytest.mark.parametrize("engine", ["arrays", "mesa"])
def test_ageing_is_no_event_in_a_life(engine):
    lives = run(simple(site="initial = 20"), engine=engine, biographies=True).biographies
    assert set(lives["event"]) == {"founder", "birth", "gave_birth", "death"}


def test_an_agent_knows_its_age_beyond_those_that_rates_tell_apart():
    scenario = tiny("", "max_age = 10", "initial = { 2 = 1, 9 = 1 }")
    model = offtake.Model(scenario, years=5, seed=1)
    for _ in range(4):
        model.step()
    assert sorted(animal.age for animal in model.agents) == [6, 13]


def test_a_custom_animal_can_add_one_of_a_given_age():
    class Host(offtake.Animal):
        def step(self):
            if self.unique_id == 1 and self.model.year == 0:
                Host(self.model, "adult", age=6)

    study = tiny("", "max_age = 10", "initial = { 2 = 1 }")
    found = run(study, animal=Host, by_age=True, years=2, replicates=1).abundance
    assert found.query("year == 2 and count > 0")["age"].tolist() == [4, 8]


@pytest.mark.parametrize("engine", ENGINES)
def test_age_goes_with_weight_class_and_sex(engine):
    scenario = tiny(
        f"""{BIRTHS}, {{ type = "grow", weights = {{ 2 = {{ big = 0.5 }}, other.big = 0 }} }},
        {{ type = "survive", probability = {{ big = 0.9, small = "0.9 - min(age, 4) / 10" }} }}""",
        """max_age = 9\nweight_classes = ["small", "big"]\nbirth_weights = { small = 1 }
        sexes = { female = 0.5, male = 0.5 }""",
        "initial.adult = { small = { 2 = 40 }, big = 0 }",
    )
    assert by_name(scenario, 1)["adult:big:male:3"] == pytest.approx(20 * 0.5 * 0.9)
    assert offtake.validate(
        scenario, engine=engine, replicates=20, years=4, seed=1, workers=1
    ).passed


def test_variation_reaches_formulas_of_age():
    scenario = tiny(
        '{ type = "survive", probability = "s" }',
        'max_age = 5\n[parameters]\nm = 0.2\ns = "exp(-m * age)"',
        "initial = { 1 = 100, 3 = 10 }",
        "[uncertainty]\nm = { sd = 0.05 }\n[chance]\nuncertainty = true\ndemographic = false",
    )
    result = run(scenario, years=1, replicates=4)
    m = result.draws["value"].to_numpy()
    left = result.abundance.query("year == 1")["count"].tolist()
    assert len(set(m)) == 4
    assert left == pytest.approx(100 * np.exp(-m) + 10 * np.exp(-3 * m))


def test_no_rate_is_asked_for_an_age_that_no_animal_has_then():
    early = """{ type = "survive", probability = "1 / age" },
    { type = "survive", probability = { "1+" = 1 } }"""
    scenario = tiny(f"{early}, {BIRTHS}", "max_age = 4", "initial = { 2 = 8 }")
    assert by_name(scenario, 1) == {"adult:3": 4}


@pytest.mark.parametrize(
    ("rate", "top", "site", "message"),
    [
        ('"0.9 ^ age"', "", "", "only if the scenario has 'max_age'"),
        ('{ "1-4" = 0.9 }', "", "", "only if the scenario has 'max_age'"),
        ('{ "1-4" = 0.9 }', "max_age = 9", "", "the age '5' is missing"),
        ('{ "1-4" = 0.9, "4+" = 1 }', "max_age = 9", "", "age 4 is in '1-4' as well"),
        ('{ "1-12" = 0.9 }', "max_age = 9", "", "Raise it to tell them apart"),
        ("{ 1 = 0.9, adult = 1 }", "max_age = 9", "", "'adult' is not an age"),
        ('"age / 5"', "max_age = 9", "", r"'age / 5 \(at age 6\)' is 1.2"),
        ("1", "max_age = 9\n[parameters]\nage = 3", "", "already has a meaning"),
        ("1", "max_age = 9", "initial = { 0 = 5 }", "the youngest at a census are aged 1"),
        ("1", "max_age = 9", 'initial = 5\ncapacity = "age"', "only the rates of animals"),
        ("1", 'max_age = 9\nparameters.s = "age"\nenvironment.s.sd = 1', "", "s: this reads age"),
        ("1", "[run]\nby_age = true", "", "need 'max_age'"),
    ],
)
def test_mistakes_are_named(rate, top, site, message):
    with pytest.raises(InputError, match=message):
        tiny(f'{{ type = "survive", probability = {rate} }}', top, site or "initial = 9")
