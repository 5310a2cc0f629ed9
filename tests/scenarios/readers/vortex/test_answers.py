"""Translated projects against Vortex's own answers, and against arithmetic."""

import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import offtake
from abm.engines.arrays.engine import ArraysEngine
from offtake.analysis.matrix.sites import site_growth_rates
from scenarios.language.scenario import parse
from scenarios.simulation.loop import Simulation
from tests.scenarios.readers.vortex.projects import PROBES, saved
from tests.support.paths import DATA

EXPECTED = pd.read_csv(DATA / "vortex" / "expected.csv")


def rows_of(probe):
    for row in EXPECTED[EXPECTED["project"] == PROBES[probe].name].itertuples():
        variant, _, site = row.scenario.partition("/")
        yield variant, site or "all", row


@pytest.mark.parametrize("probe", sorted(PROBES))
def test_deterministic_growth(probe):
    scenario = offtake.load(PROBES[probe])
    assert scenario.variant_names == list(dict.fromkeys(name for name, _, _ in rows_of(probe)))
    for name, site, row in rows_of(probe):
        variant = scenario.variant(name)
        rates = site_growth_rates(variant.cycle, variant.scope())
        if len(rates) == 1:
            rates["all"] = offtake.matrix(scenario, variant=name).growth_rate
        if site in rates:  # Vortex's figure for several populations together is no growth rate
            assert np.log(rates[site]) == pytest.approx(row.det_r, abs=0.0001)


@pytest.mark.slow
@pytest.mark.parametrize("probe", sorted(PROBES))
def test_risk_size_and_diversity(probe):
    assert_vortexs_answers(probe, PROBES[probe])


def assert_vortexs_answers(probe, path, **options):
    runs = 2000
    summary = offtake.run(path, replicates=runs, seed=1, workers=1, **options).summary
    for variant, site, row in rows_of(probe):
        own = summary.set_index(["variant", "site"]).loc[variant, site]
        pairs = {
            "p_extinct": row.p_extinct,
            "final_size_mean": row.n_all_mean,
            "stochastic_r": row.stoch_r,
            "gene_diversity_mean": row.gene_diversity,
        }
        for name, wanted in pairs.items():
            if not np.isnan(wanted):
                error = own[f"{name.removesuffix('_mean')}_se"] * np.sqrt(1 + runs / row.runs)
                assert abs(own[name] - wanted) < 4 * error, (variant, site, name)


def founders(sex, age):
    return f'<{sex}sAge age="{age}">100</{sex}sAge>'


# A hundred of each sex, aged 2, that neither breed nor die.
STILL = {
    "StableAgeDistribution": "Specified",
    "InitialPopulationSize": founders("Female", 2) + founders("Male", 2),
    "PercentBreed": 0,
    "FemaleMort": 0,
    "MaleMort": 0,
}


def sizes(path, years=3, replicates=1, site=-1):
    result = offtake.run(path, years=years, replicates=replicates, seed=1, workers=1)
    return [
        result.sizes(name)[:, :, site].mean(axis=0).tolist() for name in result.scenario.variants
    ]


def programme(block, switch, **entries):
    keys = {switch: True, "StartYear": 1, "EndYear": 9} | entries
    return {f"{block}/{key}": value for key, value in keys.items()}


def test_a_harvest_follows_its_schedule_and_criterion_and_sees_n_before_any_removal(tmp_path):
    adults = {"FemalesAge[@age='2']": "=N/10", "MalesAge[@age='2']": "=M/10"}
    path = saved(
        tmp_path,
        STILL,
        STILL | programme("Harvest", "Harvest", Interval=2, **adults),
        STILL | programme("Harvest", "Harvest", HarvCriteria="=N>180", **adults),
    )
    assert sizes(path) == [[200] * 4, [200, 170, 170, 144], [200, 170, 170, 170]]


def test_a_criterion_between_0_and_1_is_a_chance(tmp_path):
    changes = programme("Harvest", "Harvest", HarvCriteria=0.3, **{"MalesAge[@age='2']": 10})
    result = offtake.run(
        saved(tmp_path, STILL | changes), years=1, replicates=400, seed=1, workers=1
    )
    taken = result.outcomes["total_harvest"]
    assert set(taken) == {0, 10}
    assert abs(taken.mean() - 3) < 4 * 10 * np.sqrt(0.21 / 400)


def test_supplements_of_age_0_skip_first_year_mortality(tmp_path):
    young = programme("Supplementation", "Supplement", EndYear=1, **{"MalesAge[@age='0']": 7})
    path = saved(tmp_path, STILL | young | {"MaleMort[@age='0']": 100})
    assert sizes(path) == [[200, 200, 207, 207]]


def test_supplements_of_age_0_follow_the_year_in_which_vortex_releases_them(tmp_path):
    def young(number, **more):
        entries = {"MalesAge[@age='0']": number, "MalesAge[@age='1']": 1}
        return STILL | programme("Supplementation", "Supplement", EndYear=3, **entries, **more)

    path = saved(tmp_path, young("=40-10*Y"), young(7, Criteria="=Y=2"))
    assert sizes(path, 4) == [[200, 201, 232, 253, 263], [200, 200, 201, 208, 208]]


def test_a_herd_with_pairs_can_grow_from_nothing_to_hundreds(tmp_path):
    adults = {f"{sex}sAge[@age='2']": 150 for sex in ("Female", "Male")}
    still = {key: STILL[key] for key in ("PercentBreed", "FemaleMort", "MaleMort")}
    empty = still | {"InitialN": 0} | programme("Supplementation", "Supplement", **adults)
    assert sizes(saved(tmp_path, empty), 2) == [[0, 300, 600]]


TWINLESS = {"PercentBreed": 100, "BroodSize[@size='1']": 100, "BroodSize[@size='2']": 0}


@pytest.mark.parametrize("adults", [0, "=100*(N>900)"])
def test_a_catastrophe_is_settled_by_the_numbers_as_the_year_begins(tmp_path, adults):
    """The first year's young take the herd over the threshold, so the second has the outbreak."""
    outbreak = {"Frequency": "=100*(N>250)", "SeverityRepro": 0, "SeverityMort": 0}
    changes = STILL | TWINLESS | outbreak | {"MaleMort[@age='2']": adults}
    assert sizes(saved(tmp_path, changes, probe="05"), 2) == [[200, 300, 0]]


def test_a_catastrophes_frequency_is_set_in_percent():
    stated = offtake.load(PROBES["05"])
    assert stated.parameters["flood_frequency"] == 12
    rare = stated.configured(parameters={"flood_frequency": 1})
    struck = Simulation(rare.variant(), ArraysEngine, seed=1, replicates=range(3000), years=1)
    assert stats.binomtest(int(struck.scope["flood"].sum()), 3000, 0.01).pvalue > 0.001


def test_a_longer_life_needs_a_higher_max_age_and_then_is_the_projects_own(tmp_path):
    text = offtake.new(vortex=saved(tmp_path, {"MaximumAge": 8, "FemaleLastBreedingAge": 20})).text
    with pytest.raises(offtake.InputError, match=r"at most 8, not 9\. That limit is max_age"):
        parse(text).configured(parameters={"maximum_age": 9})
    raised = parse(text.replace("max_age = 8", "max_age = 11"))
    found = offtake.matrix(raised.configured(parameters={"maximum_age": 9})).growth_rate
    own = offtake.matrix(saved(tmp_path, {"MaximumAge": 9, "FemaleLastBreedingAge": 20}))
    assert found == pytest.approx(own.growth_rate)
    assert found > offtake.matrix(parse(text)).growth_rate + 0.001


def test_older_animals_die_by_the_number_that_includes_surviving_newborns(tmp_path):
    deaths = {"MaleMort[@age='2']": "=100*(N=300)", "FemaleMort[@age='0']": "=100*(N#200)"}
    assert sizes(saved(tmp_path, STILL | TWINLESS | deaths), years=1) == [[200, 200]]


@pytest.mark.parametrize("adults", [10, "=10+N/1000"])
def test_inbreeding_is_blamed_only_for_young_that_would_have_lived(tmp_path, adults):
    doomed = {f"{sex}Mort[@age='0']": "=100*(Y>20)" for sex in ("Female", "Male")}
    load = {"InbrDepr": True, "LethalEquiv": 3, "InitialN": 20, "MaleMort[@age='2']": adults}
    flows = offtake.run(saved(tmp_path, doomed | load), years=23, replicates=20, seed=1).flows
    last = flows[flows["count"] != 0].groupby("cause")["year"].max()
    assert (last["inbreeding"], last["birth"]) == (19, 22)


def test_a_trend_in_k(tmp_path):
    path = saved(tmp_path, STILL | {"K": 100, "Ktrend": True, "Kyears": 2, "Kchange": -20})
    (found,) = sizes(path, years=3, replicates=200)
    assert found == pytest.approx([200, 100, 80, 60], abs=4 * np.sqrt(50 / 200))


def test_dispersal_by_number(tmp_path):
    changes = {"DisperseN": True, "DispersalSurvival": 100, "UpperDispersalAge": 3, "K": 999}
    (found,) = sizes(saved(tmp_path, STILL | changes, probe="10"), 1, replicates=200, site=1)
    assert found == pytest.approx([200, 210], abs=4 * np.sqrt(20 / 200))


DIFFERENT = [
    {"Name": "a", "nPops": 1},
    {"Name": "b", "UseNormal": True, "MaximumAge": 12, "FemaleLastBreedingAge": 11},
    {"Name": "c", "FemaleBreedingAge": 1, "Polygamy": False, "LTMonogamy": True},
    {"Name": "d", "FemaleMort[@age='2']": "=5+A", "EVFemaleMort": 3, "MaxNMates": 3},
    {"Name": "e", **STILL, "PercentBreed": "=90-F/4", "SexRatio": 40},
]


def test_a_scenario_is_the_same_beside_others_as_alone(tmp_path):
    together = offtake.load(saved(tmp_path, *DIFFERENT, probe="10"))
    for changes in DIFFERENT:
        alone = offtake.load(saved(tmp_path, changes, probe="10")).variant()
        beside = together.variant(changes["Name"])
        rates = [site_growth_rates(own.cycle, own.scope()) for own in (alone, beside)]
        assert {site: rates[1][site] for site in rates[0]} == pytest.approx(rates[0])
        assert beside.start.counts.sum() == alone.start.counts.sum()
    assert offtake.validate(together, years=3, replicates=20, seed=1, workers=1).passed


def test_a_population_that_a_scenario_lacks_changes_none_of_its_figures(tmp_path):
    wild = {"Name": "wild", "nPops": 1, "PercentBreed": 30}
    both = {"Name": "both", "Population[@pop='2']//PercentBreed": 95}
    alone = offtake.load(saved(tmp_path, wild, probe="10"))
    beside = offtake.load(saved(tmp_path, wild, both, probe="10"))
    rates = [offtake.matrix(own, variant="wild").growth_rate for own in (alone, beside)]
    assert rates[1] == pytest.approx(rates[0])
    one, other = (offtake.run(own, years=3, replicates=5, seed=1) for own in (alone, beside))
    assert other.summary["capacity"][2] == pytest.approx(one.summary["capacity"][1])
    assert other.summary["site"][1] not in " ".join(other.findings)


@pytest.mark.parametrize("mating", [{}, {"Polygamy": False, "Monogamy": True}])
def test_a_population_with_no_young_has_no_growth_rate(tmp_path, mating):
    barren = {"Population[@pop='2']//PercentBreed": 0}
    variant = offtake.load(saved(tmp_path, barren | mating, probe="10")).variant()
    first, second = site_growth_rates(variant.cycle, variant.scope()).values()
    assert first > 1 > second == 0


def test_a_chance_that_differs_from_the_first_scenarios_is_still_drawn(tmp_path):
    def culled(chance):
        males = {"MalesAge[@age='2']": 10}
        return STILL | programme("Harvest", "Harvest", HarvCriteria=chance, **males)

    path = saved(tmp_path, culled(0.5), culled(0.3))
    result = offtake.run(path, years=1, replicates=400, seed=1, workers=1)
    second = result.outcomes["variant"] == result.scenario.variant_names[1]
    taken = result.outcomes["total_harvest"][second]
    assert set(taken) == {0, 10}
    assert abs(taken.mean() - 3) < 4 * 10 * np.sqrt(0.21 / 400)


@pytest.mark.parametrize("pool", [0, "=100*(A>=5)"])
def test_an_empty_pool_gets_a_male_though_none_had_a_chance_to_join(tmp_path, pool):
    assert sizes(saved(tmp_path, STILL | TWINLESS | {"PercentMales": pool}), years=1) == [
        [200, 300]
    ]


@pytest.mark.parametrize(
    ("labels", "under", "caveat"),
    [(("Sink", "Source"), "Sink", False), (("Reserve", "Sink"), "Source", True)],
)
def test_populations_are_matched_by_label_unless_only_renamed(tmp_path, labels, under, caveat):
    changes = {f"Population[@pop='{n}']/Label": label for n, label in enumerate(labels, 1)}
    changes["Population[@pop='1']//InitialN"] = 77
    result = offtake.run(saved(tmp_path, {}, changes, probe="10"), years=1, replicates=1)
    start = result.abundance.query("year == 0").groupby(["variant", "site"])["count"].sum()
    assert start[result.scenario.variant_names[1], under] == 77
    assert any("Reserve as Source" in warning for warning in result.warnings) == caveat


@pytest.mark.slow
@pytest.mark.parametrize("probe", sorted(set(PROBES) - {"01", "12", "14"}))
@pytest.mark.parametrize("plain_first", [True, False])
def test_a_scenario_gives_vortexs_answers_after_another(tmp_path, probe, plain_first):
    before, own = ("01", probe) if plain_first else (probe, "01")
    root = ET.parse(PROBES[own]).getroot()
    first = ET.parse(PROBES[before]).getroot().find("Scenario")
    root.insert(list(root).index(root.find("Scenario")), first)
    ET.ElementTree(root).write(path := tmp_path / "project.xml")
    years = offtake.load(PROBES[own]).run.years
    assert_vortexs_answers(own, path, years=years, variants=offtake.load(path).variant_names[1:])
