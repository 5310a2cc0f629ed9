"""Pairs for a season, and polygyny, on both engines that have individuals."""

import math

import pytest
from scipy import stats

import offtake
from tests.support.individuals import ENGINES
from tests.support.life_cycles import scenario

BREED = {"type": "reproduce", "stages": "adult", "young": "chick", "probability": 1}
FLEDGE = {"type": "survive", "probability": {"chick": 0}}


def herd(females, males, *between, more=None, **pair):
    events = {"type": "pair", "stages": "adult", **pair}, *between, BREED | {"needs_mate": True}
    initial = {"adult": {"female": females, "male": males}}
    sexes = {"female": 0.5, "male": 0.5}
    return scenario(["chick", "adult"], initial, *events, FLEDGE, sexes=sexes, **more or {})


def run(study, engine, years=1, replicates=3):
    settings = {"years": years, "replicates": replicates, "seed": 1, "workers": 1}
    return offtake.run(study, engine=engine, biographies=1, **settings)


def births(result):
    flows = result.flows.query("cause == 'birth'")
    return flows.groupby(["replicate", "year"])["count"].sum()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("most", "mated"), [(1, 3), (4, 12), (7, 20), (math.inf, 20)])
def test_a_male_takes_no_more_than_his_limit(engine, most, mated):
    result = run(herd(20, 3, max_mates=most), engine, years=2)
    assert (births(result) == mated).all()
    matings = result.biographies.query("event == 'paired' and sex == 'male'")
    assert matings.groupby(["replicate", "year", "animal"]).size().max() <= most


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("at_least_one", "share"), [(False, 1 - 0.85**4), (True, 1)])
def test_the_pool_is_drawn_afresh_each_year(engine, at_least_one, share):
    pool = {"female": 1, "male": 0.15}
    study = herd(2, 4, probability=pool, max_mates=9, at_least_one=at_least_one)
    bred = births(run(study, engine, years=200)) / 2
    assert bred.mean() == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / len(bred)))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("lasting", "partners"), [(1, 1), (0, 3)])
def test_pairs_for_a_season_change(engine, lasting, partners):
    study = herd(3, 3, lifelong="lasting", more={"parameters": {"lasting": lasting}})
    result = run(study, engine, years=40)
    matings = result.biographies.query("event == 'paired'")
    assert (matings.groupby(["replicate", "animal"])["other"].nunique() == partners).all()
    assert (births(result) == 3).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("most", "young"), [(1, 0), (2, 4)])
def test_only_a_pair_needs_the_male_to_live(engine, most, young):
    rut = {"type": "survive", "probability": {"female": 1, "male": 0}}
    assert (births(run(herd(4, 4, rut, max_mates=most, lifelong=False), engine)) == young).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_the_oldest_come_first(engine):
    study = herd(
        {"2": 5, "4": 1, "6": 1},
        {"3": 3, "7": 1},
        probability={"female": 1, "male": 1e-9},
        max_mates=2,
        oldest_first=True,
        at_least_one=True,
        more={"max_age": 9, "run": {"by_age": True}},
    )
    matings = run(study, engine).biographies.query("event == 'paired'")
    assert sorted(matings["age"]) == sorted([4, 6, 7, 7] * 3)


@pytest.mark.parametrize("most", [1, 3])
def test_validate_passes(most):
    deaths = {"type": "survive", "probability": 0.9}
    study = herd(
        12, 4, deaths, probability={"female": 1, "male": 0.6}, max_mates=most, lifelong=False
    )
    assert offtake.validate(study, years=5, replicates=100, seed=1, workers=1).passed


def test_polygyny_cannot_be_lifelong():
    with pytest.raises(offtake.InputError, match="for one season"):
        herd(2, 2, max_mates=3, lifelong=True)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_shared_males_matings_end_though_the_next_season_is_monogamous(engine):
    cull = {"type": "remove", "stages": "adult", "number": {"female": 0, "male": "4 * (year == 2)"}}
    study = herd(20, 4, cull, max_mates="where(year == 0, 5, 1)")
    assert list(births(run(study, engine, years=4))[0]) == [20, 4, 0, 0]
    assert offtake.validate(study, engine=engine, years=4, replicates=5, seed=1, workers=1).passed


@pytest.mark.parametrize("engine", ENGINES)
def test_mates_that_disperse_together_are_both_single(engine):
    move = {"type": "disperse", "stages": "adult", "probability": {"a": "year == 0", "b": 0}}
    pairs = {"adult": {"female": 30, "male": 30}}
    sites = {"a": {"initial": pairs}, "b": {"initial": {"adult": 0}}}
    result = run(herd(30, 30, move, more={"sites": sites}, widowed=0), engine, years=2)
    assert list(births(result)[0]) == [0, 30]
    assert "widowed" not in set(result.biographies["event"])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "deaths",
    [
        {"type": "survive", "stages": "adult", "probability": 0.5},
        {"type": "remove", "stages": "adult", "number": 40},
    ],
)
def test_the_widowed_are_just_those_who_outlive_a_mate(engine, deaths):
    lives = run(herd(40, 40, deaths), engine).biographies
    dead, widowed = (
        set(zip(own["replicate"], own["animal"], strict=True))
        for own in (lives[~lives["alive"]], lives[lives["event"] == "widowed"])
    )
    pairs = lives.query("event == 'paired'")[["replicate", "animal", "other"]].to_numpy()
    assert widowed == {(r, one) for r, one, mate in pairs if (r, mate) in dead} - dead != set()


@pytest.mark.parametrize("law", ["litter", "mean"])
def test_mothers_of_each_age_have_their_own_ages_litters(law):
    """Ages 1 to 3 breed alike, and so are drawn as one. Age 4 differs, and age 5 is like age 1."""
    rate = "0.5 - 0.3 * (age == odd_age)"
    births = {"litter": [rate, 0.25]} if law == "litter" else {"mean": f"0.5 + {rate}"}
    mothers = {"1": 3000, "2": 0, "3": 1000, "4": 2000, "5": 2000}
    study = scenario(
        ["deer"],
        {"deer": {"female": mothers, "male": {"1": 5}}},
        {"type": "pair", "max_mates": 1e9},
        {"type": "reproduce", "young": "deer", "needs_mate": True, **births},
        sexes={"female": 0.3, "male": 0.7},
        max_age=6,
        parameters={"odd_age": 4},
        run={"by_age": True},
    )
    lives = run(study, "arrays", replicates=1).biographies
    ages = lives.query("event == 'founder' and sex == 'female'").set_index("animal")["age"]
    young = lives.query("event == 'birth'")
    litters = young["mother"].value_counts().reindex(ages.index, fill_value=0)
    for age, own in litters.groupby(ages):
        one = 0.2 if age == 4 else 0.5
        chances = (
            [0.75 - one, one, 0.25] if law == "litter" else stats.poisson.pmf(range(3), 0.5 + one)
        )
        for size, chance in enumerate(chances):
            assert stats.binomtest(int((own == size).sum()), len(own), chance).pvalue > 1e-4
    for _, own in young.groupby([young["mother"].map(ages), young["mother"].map(litters) > 1]):
        assert stats.binomtest(int((own["sex"] == "male").sum()), len(own), 0.7).pvalue > 1e-4


@pytest.mark.parametrize("engine", ENGINES)
def test_the_single_and_the_widowed_seek_mates_with_their_own_chances(engine):
    deaths = {"type": "survive", "probability": {"female": 1, "male": "1 - 0.5 * (year == 0)"}}
    seeking = {"probability": {"female": 0.6, "male": 1}, "widowed": {"female": 0.25, "male": 1}}
    lives = run(herd(1500, 3000, deaths, **seeking), engine, 2, 1).biographies
    females = lives.query("sex == 'female' and stage == 'adult'")
    paired = [set(females.query(f"event == 'paired' and year == {y}")["animal"]) for y in (0, 1)]
    widows = set(females.query("event == 'widowed'")["animal"])
    single = set(females["animal"]) - paired[0]
    assert paired[1] <= widows | single
    for among, chance in ((widows, 0.25), (single, 0.6)):
        assert stats.binomtest(len(among & paired[1]), len(among), chance).pvalue > 1e-3
