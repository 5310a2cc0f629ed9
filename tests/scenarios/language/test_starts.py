"""Series that miss the run, and starts that are drawn out of range."""

import pytest

from scenarios.language.warnings import scenario_warnings
from tests.support.scenarios import tiny

EVENTS = '{ type = "survive", probability = 0.9 }, { type = "remove", number = "catches" }'
CATCHES = "series.catches = { values = { 1900 = 0, 1901 = 5, 1905 = 5 }, missing = 0 }"


@pytest.mark.parametrize(
    ("top", "said"),
    [
        ("", "the run covers years 0 to 100"),
        ("first_year = 1903", "earlier removals are not made"),
        ("first_year = 2000", "earlier removals are not made"),
        ("first_year = 1901", ""),
        ("first_year = 1700", ""),
        ("first_year = 1903\nhistory_from = 1901", ""),
    ],
)
def test_a_catch_history_that_the_run_misses_is_pointed_out(top, said):
    warnings = scenario_warnings(tiny(EVENTS, f"{top}\n{CATCHES}"))
    assert [said in warning for warning in warnings] == [True] * bool(said)


@pytest.mark.parametrize(
    ("site", "law", "shift"),
    [
        ('initial = "200 * x"', "low = -0.25, high = 1", 5),
        ('initial = { adult = "200 * x" }', "low = -0.25, high = 1", 5),
        ('initial = 100\ncapacity = "200 * x"', "low = -0.25, high = 1", 5),
        ('initial = 100\ndepleted_to = "x"', "low = 0, high = 1.25", -0.025),
        ('initial = "200 * x"', "low = 0, high = 1", None),
    ],
)
def test_a_start_that_is_held_to_its_range_says_by_how_much(site, law, shift):
    top = f"parameters.x = 0.5\nchance.uncertainty = true\nuncertainty.x = {{ {law} }}"
    scenario = tiny('{ type = "survive", probability = 0.9 }', top, site)
    held = [warning for warning in scenario_warnings(scenario) if "held there" in warning]
    shifts = [float(warning.split("mean by ")[1].split(". ")[0]) for warning in held]
    assert shifts == ([pytest.approx(shift, rel=0.2)] if shift else [])
