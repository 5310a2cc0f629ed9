"""A manager with a calendar, real catches and real surveys."""

import pytest

import offtake
from scenarios.language.scenario import parse
from tests.support.paths import ROOT
from tests.support.scenarios import tiny

EXAMPLES = ROOT / "docs" / "examples"
CATCH = '{ type = "catch" }'
SERIES = "[series]\ncatches = { values = { 1998 = 7, 1999 = 8, 2000 = 9, 2001 = 10 } }\n"
TENTH = '[manager]\nrule = "constant_rate"\nconstant_rate.rate = 0.1\n'
TWO = 'units = [{ name = "a", first_strip = 1, last_strip = 1 }, '
TWO += '{ name = "b", first_strip = 2, last_strip = 5 }]\n'


def managed(manager, events=CATCH, top="first_year = 2000", series=SERIES, **options):
    return tiny(events, top=top, rest=f"{series}{TENTH}{manager}", **options)


def run(scenario, years, **options):
    """The manager's books by year, and the evidence at each review."""
    seen = []

    def tenth(evidence):
        seen.append(evidence)
        return 0.1 * evidence.estimate

    settings = {"replicates": 1, "seed": 1, "workers": 1, "engine": "counts"} | options
    result = offtake.run(scenario, years=years, rule=tenth, **settings)
    return result.management.set_index("year"), seen


def test_the_first_limit_is_the_calculators_and_the_stored_scenario_needs_no_file(tmp_path):
    for name in ("catches.csv", "surveys.csv"):
        (tmp_path / name).write_bytes((EXAMPLES / name).read_bytes())
    (tmp_path / "mine.toml").write_text(
        'format = 1\nfirst_year = 2025\nstages = ["whale"]\nsites.sea.initial = 9000\n'
        'series.catches = { file = "catches.csv" }\n'
        'seasons = [{ name = "year", events = [{ type = "catch" }] }]\n'
        '[manager]\npast_catches = "catches"\npast_surveys = { file = "surveys.csv" }\n'
        "survey = { cv = 0.2, lag = 1 }\nround_limit = false\n"
    )
    stored = parse(offtake.load(tmp_path / "mine.toml").text)
    limit = offtake.run(stored, years=1, replicates=1, workers=1).management.limit.item()
    files = EXAMPLES / "catches.csv", EXAMPLES / "surveys.csv"
    assert limit == pytest.approx(offtake.catch_limit(*files, 2025))
    assert limit > 10


@pytest.mark.parametrize("engine", ["arrays", "counts", "mesa"])
def test_the_rule_starts_after_the_past_catches_which_are_taken(engine):
    past = "past_surveys = [{ year = 1995, estimate = 500, cv = 0.3 }]"
    books, (first,) = run(managed(f'past_catches = "catches"\n{past}'), 4, engine=engine)
    assert books.catch.to_dict() == {2000: 9, 2001: 10, 2002: 8, 2003: 8}
    assert first.year == 2002
    assert first.surveys[["year", "estimate"]].to_numpy().tolist() == [[1995, 500], [2002, 81]]
    assert first.catches.year.tolist() == list(range(1995, 2003))
    assert first.catches.catch.tolist() == [0, 0, 0, 7, 8, 9, 10, 0]


def test_an_earlier_start_leaves_out_what_came_later():
    rows = "{ year = 2001, estimate = 300, cv = 0.1 }, { year = 2006, estimate = 5, cv = 0.1 }"
    manager = f'first_year = 2001\npast_catches = "catches"\npast_surveys = [{rows}]\n'
    books, seen = run(managed(f"{manager}historic_catch_reported = 0.5"), 7)
    assert books.catch.tolist() == [9, 30, 30, 30, 1, 0, 0]
    assert books.estimate.dropna().to_dict() == {2001: 300, 2006: 0}
    assert seen[1].reported_catches.tolist() == [3.5, 4, 4.5, 30, 30, 30, 1, 0]


def test_nothing_is_capped_or_paid_back_before_the_rule_starts():
    events = f'{{ type = "remove", number = 20, cause = "bycatch" }}, {CATCH}'
    books, _ = run(managed('past_catches = "catches"\ncaps = ["bycatch"]', events), 4)
    assert books.catch.tolist() == [29, 30, 4, 4]


def test_a_removal_is_reported_and_counts_against_the_limit():
    events = f'{{ type = "remove", number = "where(year < 2002, 15, 3)" }}, {CATCH}'
    books, (first,) = run(managed("first_year = 2002", events), 3)
    assert books.catch.tolist() == [15, 15, 7]
    assert first.reported_catches.tolist() == [0, 15, 15]


def test_each_unit_has_its_own_past():
    rows = '{ year = 1999, estimate = 70, cv = 0.1, unit = "b" }'
    manager = f'{TWO}past_catches = {{ a = "catches", b = "2 * catches" }}\npast_surveys = [{rows}]'
    _, (a, b) = run(managed(manager, top="first_year = 2002"), 1)
    assert (a.reported_catches * 2).tolist() == b.reported_catches.tolist() == [14, 16, 18, 20]
    assert (a.survey_years.tolist(), b.survey_years.tolist()) == ([2002], [1999, 2002])


def test_a_survey_before_the_run_sees_the_stock_of_its_year():
    top, site = "first_year = 2000\ndepleted_over = 4", "initial = 100\ndepleted_to = 0.6"
    scenario = managed("survey = { first_year = 1997, interval = 2 }", top=top, site=site)
    _, (first,) = run(scenario, 1)
    assert first.survey_years.tolist() == [1997, 1999]
    assert first.estimates == pytest.approx([90, 70])
    assert first.reported_catches == pytest.approx([10] * 4)


@pytest.mark.parametrize(
    ("survey", "estimate"), [("", 20), ('component = "all"', 100), ('component = "young"', 60)]
)
def test_a_survey_counts_what_is_counted_or_a_component(survey, estimate):
    top = 'counted = "pairs"\ncomponents = { pairs = { adult = 0.5 }, young = { chick = 1 } }'
    options = {"stages": '["chick", "adult"]', "site": "initial = { chick = 60, adult = 40 }"}
    books, _ = run(managed(f"survey = {{ {survey} }}", top=top, **options), 1)
    assert books.estimate.item() == pytest.approx(estimate)


def test_a_run_that_ends_before_the_rule_starts_says_so():
    result = offtake.run(managed("first_year = 2010"), years=3, replicates=1, workers=1)
    assert any("ends before the rule starts, in 2010" in told for told in result.warnings)


@pytest.mark.parametrize(
    ("manager", "options", "message"),
    [
        ('past_catches = "catches"', {"top": ""}, "1998 is more than 1,000 years from"),
        ('past_catches = "catches"', {"top": "first_year = 2005"}, "no value for 2002"),
        ('past_catches = "catches.csv"', {}, "name a series here"),
        ('past_catches = "catchs"', {}, "Did you mean 'catches'"),
        ('past_catches = "5"', {}, "must name a series"),
        ('past_catches = "catches * density"', {}, "cannot depend on 'abundance'"),
        ('past_catches = "catches - 8"', {}, "past_catches.*-1"),
        ('past_catches = { file = "c.csv" }', {}, "name a series here"),
        (f'{TWO}past_catches = "catches"', {}, r"several units \(a, b\)"),
        (f'{TWO}past_catches.a = "catches"', {}, "unit 'b' is missing"),
        (
            'past_catches = "catches"',
            {"events": f'{CATCH}, {{ type = "remove", number = "catches" }}'},
            "Keep one of the two",
        ),
        ("past_surveys = [{ year = 1990, estimate = 5 }]", {}, "needs a 'cv'"),
        ("past_surveys = [{ year = 1990, estimate = 0 }]", {}, "needs a 'multiplier'"),
        ("past_surveys = [{ year = 90, estimate = 5, cv = 0.1 }]", {}, "Write years in full"),
        (f"past_surveys = [{'{ year = 1990, estimate = 5, cv = 0.1 },' * 2}]", {}, "two estimates"),
        ("first_year = 1990", {}, "before the run starts, in 2000"),
        ("survey.first_year = 5", {}, "not known before 1999"),
        ('survey.component = "adults"', {}, "no component 'adults'"),
        ('survey = { error = "iwc", cv = 0.2 }', {}, "Give each surveyed site one"),
        ('survey = { error = "iwc", x = 5 }', {}, "neither x nor cv_from"),
    ],
)
def test_a_past_that_cannot_be_used_is_refused(manager, options, message):
    with pytest.raises(offtake.InputError, match=message):
        managed(manager, **options)


def test_a_bad_row_of_surveys_is_named(tmp_path):
    (tmp_path / "s.csv").write_text("year,estimate,cv\n1990,500,0.2\n1995,0,\n")
    text = managed("").text + '\npast_surveys = { file = "s.csv" }'
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(offtake.InputError, match=r"s\.csv.* 3.*zero for 1995"):
        offtake.load(tmp_path / "mine.toml")
