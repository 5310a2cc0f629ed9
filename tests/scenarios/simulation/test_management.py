"""The closed loop of animals, surveys, limits and catches, on cases with known answers."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

import offtake
from scenarios.language.scenario import parse
from tests.scenarios.library.test_whales import last_count, papers_matrix, removed, run

ENGINES = ["arrays", "counts", "mesa"]
CATCH = 'type = "catch"\nport_bias = "port_bias"'
BYCATCH = 'type = "hazard"\ncause = "bycatch"\nshare = 0.2'
HALVES = """
units = [
    { name = "west", first_strip = 1, last_strip = 5 },
    { name = "east", first_strip = 6, last_strip = 10 },
]"""


def coast(limit, *events, manager="", near="", far=""):
    """100 and 300 animals that neither breed nor die, under a constant limit."""
    listed = "\n".join(f"[[seasons.events]]\n{event}" for event in events)
    return parse(f"""
        format = 1
        stages = ["young", "old"]
        parameters.port_bias = 1
        [sites.near]
        initial = {{ young = 50, old = 50 }}
        {near}
        [sites.far]
        initial = {{ young = 150, old = 150 }}
        {far}
        [[seasons]]
        name = "year"
        {listed}
        [manager]
        rule = "constant_catch"
        constant_catch.catch = {limit}
        {manager}
    """)


def whales(manager):
    text = offtake.load("whales-one-stock").text
    head, tail = text[: text.index("[manager]")], text[text.index("[variants.") :]
    return parse(f"{head}[manager]\n{manager}\n{tail}")


def within_error(sample, expected):
    return abs(sample.mean() - expected) <= 4 * sample.std() / np.sqrt(len(sample)) + 1e-9


@pytest.mark.parametrize("engine", ENGINES)
def test_near_is_emptied_first_and_an_excessive_limit_takes_what_is_there(engine):
    result = run(coast(70, CATCH), years=7, replicates=2, engine=engine)
    left = result.abundance.query("replicate == 1").groupby(["site", "year"], observed=True)
    assert left["count"].sum()["near"].tolist() == [100, 30, 0, 0, 0, 0, 0, 0]
    assert left["count"].sum()["far"].tolist() == [300, 300, 260, 190, 120, 50, 0, 0]
    books = result.management.query("replicate == 1")
    assert books.limit.tolist() == [70] * 7
    assert books.catch.tolist() == [70, 70, 70, 70, 70, 50, 0]
    assert books.shortfall.tolist() == [0, 0, 0, 0, 0, 20, 70]


@pytest.mark.parametrize("demographic", [True, False])
@pytest.mark.parametrize(("bias", "near"), [(0, 10), (0.5, 20 + 20 * 80 / 380), (1, 40)])
def test_port_bias_runs_down_to_a_catch_in_proportion_to_abundance(bias, near, demographic):
    options = {"parameters": {"port_bias": bias}, "chance": {"demographic": demographic}}
    result = run(coast(40, CATCH), years=1, replicates=2000 if demographic else 2, **options)
    assert within_error(100 - last_count(result, "base", "near"), near)


def test_stocks_that_share_strips_are_caught_as_they_are_met():
    # Strip 1 holds half of near and a tenth of far: 50 against 30.
    sites = {"near": "strips = [1, 2]", "far": "strips = [1, 2]\nstrip_weights = [1, 9]"}
    result = run(coast(16, CATCH, **sites), years=1, replicates=1, chance={"demographic": False})
    assert removed(result, "harvest", "site").to_dict() == pytest.approx({"near": 10, "far": 6})


def test_a_unit_takes_only_its_own_animals_and_the_survey_sees_them():
    manager = 'units = [{ name = "middle", first_strip = 5, last_strip = 6 }]'
    result = run(coast(1000, CATCH, manager=manager), years=1, replicates=500)
    books = result.management
    assert (books.catch == books.estimate).all()
    assert within_error(books.catch, 20 + 60)
    assert books.catch.var() == pytest.approx(400 * 0.2 * 0.8, rel=4 * np.sqrt(2 / 500))


def test_two_catches_share_one_limit():
    first = 'type = "catch"\nportion = 0.25\nstages = "young"'
    result = run(coast(40, first, 'type = "catch"\nstages = "old"'), years=1, replicates=1)
    assert removed(result, "harvest", "stage").to_dict() == {"young": 10, "old": 30}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cap_stops_bycatch_at_each_units_limit(engine):
    scenario = coast(22, BYCATCH, manager=f'caps = ["bycatch"]\n{HALVES}')
    result = run(scenario, years=1, replicates=100, engine=engine)
    books = result.management
    assert (books.catch[books.unit == "east"] == 22).all()
    west = books.catch[books.unit == "west"]
    assert west.max() == 22
    assert within_error(west, binom(100, 0.2).expect(lambda n: np.minimum(n, 22)))
    assert (100 - last_count(result, "base", "near")).tolist() == west.tolist()
    assert removed(result, "bycatch", "site")["far"] == 2200


def test_a_cap_reaches_only_its_own_hazard_and_stages():
    of_old = f'{BYCATCH}\nstages = "old"'
    storm = 'type = "hazard"\ncause = "storm"\nshare = 0.5'
    scenario = coast(10, of_old, storm, manager='caps = ["bycatch"]')
    result = run(scenario, years=1, replicates=1, chance={"demographic": False})
    assert removed(result, "bycatch", "stage")["old"] == pytest.approx(10)
    assert removed(result, "storm", "stage").to_dict() == pytest.approx({"young": 100, "old": 95})
    assert result.management.catch.item() == pytest.approx(10)


def test_bycatch_after_the_catch_comes_off_next_year():
    scenario = coast(100, CATCH, BYCATCH, manager='counts = ["harvest", "bycatch"]')
    result = run(scenario, years=2, replicates=1, chance={"demographic": False})
    assert removed(result, "harvest", "year").tolist() == pytest.approx([100, 100 - 0.2 * 300])


def test_a_constant_rate_settles_where_the_matrix_says():
    rate = 0.03

    def growth(density):
        return np.abs(np.linalg.eigvals(papers_matrix("msyr-4", density))).max() * (1 - rate) - 1

    scenario = whales(
        f'rule = "constant_rate"\nconstant_rate.rate = {rate}\nsurvey.interval = 1\nsurvey.cv = 0.1'
    )
    result = run(scenario, variants="msyr-4", years=200, replicates=40)
    left = brentq(growth, 0, 1)  # by the catch, which is the density that the rates follow
    assert within_error(last_count(result, "msyr-4", "stock"), 7500 * left / (1 - rate))


def test_pbr_keeps_a_stock_above_its_most_productive_level():
    # Wade's (1998) test: from that level, 95% are still above it 20 years later. From 0.3 of
    # capacity, 95% reach it within 100 years. With twice the limit, the second fails.
    manager = (
        'rule = "pbr"\npbr = { rmax = 0.07, recovery = 1 }\nsurvey = { interval = 4, cv = 0.2 }'
    )

    def above(manager, start, years):
        options = {"parameters": {"initial_depletion": start}, "years": years, "engine": "counts"}
        result = run(whales(manager), variants="msyr-4", **options)
        return (last_count(result, "msyr-4", "stock") > 0.547 * 7500).mean()

    assert above(manager, 0.547, 20) >= 0.95
    assert above(manager, 0.3, 100) >= 0.95
    assert above(f"{manager}\nimplementation.mean = 2", 0.3, 100) < 0.05


def test_the_limit_phases_out_when_surveys_stop():
    scenario = whales("survey = { x = 1000, last_year = 20 }")
    options = {"parameters": {"initial_depletion": 0.9}, "chance": {"demographic": False}}
    books = run(scenario, variants="msyr-4", years=45, replicates=1, **options).management
    limit = books.set_index("year").limit
    assert limit[25] > 20
    assert limit[29] == pytest.approx(0.8 * limit[25])
    assert limit.loc[30:32].to_numpy() / limit[30] == pytest.approx([1, 2 / 3, 1 / 3])
    assert not books.catch[books.year >= 33].any()


RULES = {
    "cla": "",
    "pbr": "",
    "constant_catch": "constant_catch.catch = 3",
    "constant_rate": "constant_rate.rate = 0.01",
    "threshold": "threshold = { abundance = 100, rate = 0.02 }",
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rule", RULES)
def test_any_rule_manages_a_bird_in_any_engine(rule, engine):
    text = offtake.load("sooty-shearwater").text.replace(
        'name = "rama"\n', 'name = "rama"\n[[seasons.events]]\ntype = "catch"\nstages = "chick"\n'
    )
    scenario = parse(f'{text}\n[manager]\nrule = "{rule}"\nsurvey.cv = 0.1\n{RULES[rule]}')
    options = {"variants": "unharvested", "parameters": {"initial_size": 500}, "engine": engine}
    result = run(scenario, years=6, replicates=2, **options)
    books = result.management
    assert books.limit.sum() > 0
    assert (books.catch == books.limit).all()
    assert removed(result, "harvest", "stage")["chick"] == books.catch.sum()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_function_can_stand_in_for_the_rule(engine):
    def tenth(evidence: offtake.Evidence):
        return 0.1 * evidence.estimate

    scenario = coast(1, CATCH, manager="survey.interval = 1")
    result = run(scenario, years=3, replicates=2, rule=tenth, engine=engine, workers=2)
    assert result.management.query("replicate == 1").catch.tolist() == [40, 36, 32]


def test_a_faulty_function_is_bad_input():
    with pytest.raises(offtake.InputError, match="returned nan in year 0"):
        run(coast(1, CATCH), years=1, replicates=1, rule=lambda evidence: float("nan"))


def test_the_historic_catch_reaches_the_unit_it_came_from():
    seen = {}

    def note(evidence):
        seen[evidence.unit] = evidence.reported_catches.item()
        return 0

    run("whales-remedies", variants="misplaced-boundary", years=1, replicates=1, rule=note)
    assert seen == pytest.approx({"inshore": 1050 + 0.6 * 60, "offshore": 0.4 * 60})
