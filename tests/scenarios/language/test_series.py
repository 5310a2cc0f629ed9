"""The calendar, and yearly values from a scenario or a user's file."""

import pytest

import offtake
from scenarios.language.scenario import parse
from tests.support.scenarios import tiny

REMOVE = '{ type = "remove", number = "catches" }'


def taken(scenario, years, **options):
    flows = offtake.run(scenario, years=years, replicates=1, seed=1, **options).flows
    return (-flows.groupby("year")["count"].sum()).to_dict()


def with_series(keys, rest=""):
    top = f"first_year = 1900\nparameters.later = 7\nseries.catches = {{ {keys} }}"
    return tiny(REMOVE, top, "initial = 1000", rest)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("missing = 0", [10, 0, 20, 0]),
        ('missing = "previous"', [10, 10, 20, 20]),
        ('missing = "interpolate", after = 1', [10, 15, 20, 1]),
        ('missing = 0, after = "later"', [10, 0, 20, 7]),
    ],
)
def test_a_year_with_no_value_has_what_is_stated(rule, expected):
    scenario = with_series(f"values = {{ 1900 = 10, 1902 = 20 }}, {rule}")
    assert taken(scenario, 4) == dict(zip(range(1900, 1904), expected, strict=True))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("values = { 1900 = 1, 1902 = 2 }", "no value for 1901.*gap"),
        ("values = { 1900 = 1, 1901 = 2 }", "no value for 1902.*after"),
        ('values = { 1901 = 1 }, missing = "previous"', "first_year = 1901"),
        ('values = { 1900 = 1, 1901 = 2 }, missing = "interpolate"', "no value for 1902"),
        ("values = { first = 1 }", "under its year"),
    ],
)
def test_it_is_never_guessed(keys, said):
    with pytest.raises(offtake.InputError, match=f"line 5, series.catches.*{said}"):
        taken(with_series(keys), 4)


def test_a_variant_replaces_the_values_whole():
    rest = "[variants.a]\n[variants.b]\nseries.catches.values = { 1901 = 3 }"
    scenario = with_series("values = { 1900 = 10 }, missing = 0", rest)
    assert taken(scenario, 2, variants="b") == {1900: 0, 1901: 3}


def test_a_stored_scenario_holds_the_values_of_its_file(tmp_path):
    (tmp_path / "c.csv").write_text("Year;Catch\r\n1900;4\r\n1902;6\r\n", encoding="utf-8")
    text = with_series("values = { 1 = 1 }, missing = 0").text
    text = text.replace("values = { 1 = 1 }", 'file = "c.csv", column = "Catch"')
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    offtake.run(tmp_path / "s.toml", years=3, replicates=1, out=tmp_path / "r", report=False)
    (tmp_path / "c.csv").unlink()
    assert taken(offtake.read(tmp_path / "r").scenario, 3) == {1900: 4, 1901: 0, 1902: 6}
    with pytest.raises(offtake.InputError, match=r"line 5, series\.catches: .*no such file"):
        offtake.load(tmp_path / "s.toml")
    with pytest.raises(offtake.InputError, match="may not read other files"):
        parse(text)


@pytest.mark.parametrize("engine", ["arrays", "mesa", "counts"])
def test_every_year_in_the_results_is_a_calendar_year(engine):
    scenario = tiny('{ type = "survive", probability = "year < 1992" }', "first_year = 1990")
    lives = engine != "counts"
    result = offtake.run(scenario, years=4, replicates=2, engine=engine, biographies=lives)
    sizes = result.abundance.query("replicate == 0").set_index("year")["count"].to_dict()
    assert sizes == {1990: 100, 1991: 100, 1992: 100, 1993: 0, 1994: 0}
    assert set(result.outcomes["extinction_year"]) == {1993}
    assert not lives or set(result.biographies["year"]) == {1990, 1992}
    path = offtake.matrix(scenario).trajectory(4).query("site == 'all'")
    assert path["mean"].tolist() == list(sizes.values())
