"""The manager on its own, shown made-up true numbers."""

import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from management.errors import DataError
from management.settings import ManagerSettings
from management.units import draw_chart
from tests.support.management.managers import EAST, FIFTY, TENTH, WEST, manage, new_manager, series


def test_settings_need_neither_scipy_nor_numba():
    code = "import sys, management.settings; sys.exit(bool({'scipy', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_any_number_may_be_an_expression():
    table = {
        "survey": {"x": "big", "interval": "two", "last_year": "two", "missed_years": ["two"]},
        "units": [{**WEST, "last_strip": "two"}],
    }
    values = {"big": 7e4, "two": 2.0}
    settings = ManagerSettings.model_validate(table, context={"evaluate": values.__getitem__})
    survey = settings.survey
    assert (survey.x, survey.interval, survey.last_year, survey.missed_years) == (7e4, 2, 2, (2,))
    assert settings.units[0].last_strip == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"rule": "threshold"}, "needs .manager.threshold. with abundance and rate"),
        ({"rule": "cla"}, "CV of 0"),
        ({**TENTH, "survey": {"cv": float("nan")}}, "finite|less than"),
        ({**TENTH, "survey": {"cv": 30}}, "less than"),
        ({**TENTH, "survey": {"interval": 2.5}}, "integer"),
        ({**TENTH, "survey": {"bias": True}}, "not true or false"),
        ({**TENTH, "survey": {"first_year": 5, "last_year": 2}}, "before first_year"),
        ({**TENTH, "survey": {"missed_years": [7]}}, "no survey is planned"),
        ({**TENTH, "allocation": "capping"}, "needs small_areas"),
        ({**TENTH, "units": [{**EAST, "last_strip": 1}]}, "before first_strip"),
        ({**TENTH, "surveys": {}}, "Extra inputs"),
    ],
)
def test_bad_settings_are_refused(table, message):
    with pytest.raises(ValidationError, match=message):
        ManagerSettings.model_validate(table)


@pytest.mark.parametrize(
    ("areas", "message"),
    [
        ({"units": [{**EAST, "last_strip": 4}]}, "ends at strip 4"),
        ({"units": [{**WEST, "last_strip": 2}, EAST]}, "share strip 2"),
        ({"units": [WEST, {**EAST, "name": "west"}]}, "used twice"),
        ({"allocation": "cascading", "small_areas": [EAST]}, "strip 1 of unit 'all' is in no"),
        ({"allocation": "capping", "units": [WEST], "small_areas": [WEST, EAST]}, "inside one"),
    ],
)
def test_areas_must_fit_the_coast(areas, message):
    with pytest.raises(DataError, match=message):
        draw_chart(ManagerSettings.model_validate({**TENTH, **areas}), 3)


def test_a_strip_may_lie_outside_every_unit():
    manager = new_manager({**TENTH, "units": [EAST]}, strips=4)
    assert manager.units == ("east",)
    assert manager.unit_of_strip.tolist() == [-1, 0, 0, -1]


@pytest.mark.parametrize(
    ("error", "law"),
    [
        ("gamma", stats.gamma(a=4, scale=1500)),
        ("lognormal", stats.lognorm(s=np.sqrt(np.log(1.25)), scale=6000 / np.sqrt(1.25))),
    ],
)
def test_survey_errors_follow_their_law(error, law):
    assert (law.mean(), law.std()) == pytest.approx((6000, 3000))
    records = manage({**TENTH, "survey": {"cv": 0.5, "error": error}}, replicates=range(20_000))
    assert stats.kstest(records["estimate"].ravel(), law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("x", "cv"), [(70_000, 0.31), (22_000, 0.17), (1000, 0.04)])
def test_cv_at_carrying_capacity_is_martiens(x, cv):
    records = manage({**TENTH, "survey": {"x": x}}, (2500, 2500, 2500))
    assert round(records["cv"].item(), 2) == cv


def test_cv_may_follow_the_estimate_and_have_a_floor():
    survey = {"x": 60_000, "cv_from": "estimate", "minimum_cv": 0.3}
    records = manage({**TENTH, "survey": survey}, replicates=range(50))
    expected = np.maximum(0.1 * np.sqrt(60_000 / records["estimate"]), 0.3)
    assert records["cv"] == pytest.approx(expected)
    assert 0 < (records["cv"] == 0.3).mean() < 1


def test_survey_calendar_bias_and_drift():
    survey = {"interval": 2, "first_year": 1, "last_year": 7, "missed_years": [5]}
    records = manage({**TENTH, "survey": {**survey, "bias": 0.5, "drift": 0.1}}, years=10)
    estimates = records["estimate"].ravel()
    assert np.flatnonzero(~np.isnan(estimates)).tolist() == [1, 3, 7]
    assert estimates[[1, 3, 7]] == pytest.approx([3600, 4800, 7200])
    assert series(records, "limit") == [0, 360, 360, 480, 480, 480, 480, 720, 720, 720]


def test_surveys_are_missed_at_the_given_rate():
    records = manage({**TENTH, "survey": {"missed": 0.3}}, replicates=range(4000))
    missed = np.isnan(records["estimate"])
    assert missed.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / 4000))
    assert (records["limit"] == np.where(missed, 0, 600)).all()


@pytest.mark.parametrize(
    ("table", "limit"),
    [
        ({"rule": "none"}, 0),
        (FIFTY, 50),
        (TENTH, 600),
        ({"rule": "threshold", "threshold": {"abundance": 5000, "rate": 0.2}}, 200),
        ({"rule": "threshold", "threshold": {"abundance": 7000, "rate": 0.2}}, 0),
        # Wade (1998): half of 0.04 of the 20th percentile, times 0.5.
        ({"rule": "pbr"}, 0.01 * 6000 * np.exp(-0.842 * np.sqrt(np.log(1.09)))),
    ],
)
def test_simple_rules(table, limit):
    table = {**table, "survey": {"cv": 0.3}}
    assert manage(table, whole_animals=False)["limit"].item() == pytest.approx(limit)
    assert manage(table)["limit"].item() == round(limit)


@pytest.mark.parametrize("rule", ["cla", "pbr", "constant_rate"])
def test_an_empty_sea_gets_a_zero_estimate_and_no_limit(rule):
    table = {**TENTH, "rule": rule, "survey": {"x": 7e4}}
    records = manage(table, (0, 0, 0), years=6, replicates=range(3))
    assert (records["estimate"][:, [0, 5]] == 0).all()
    assert not records["limit"].any()


def test_the_cla_is_the_calculators_run_for_next_year():
    import offtake

    def by_calculator(evidence):
        return offtake.catch_limit(evidence.catches, evidence.surveys, evidence.year + 1, slope=4)

    table = {"survey": {"x": 22_000, "missed": 0.2}, "cla": {"slope": 4}}
    table["phase_out"] = {"enabled": True}
    options = {"years": 21, "replicates": range(6), "historic": 400.0, "whole_animals": False}
    limits = manage(table, **options)["limit"]
    assert limits == pytest.approx(manage(table, rule=by_calculator, **options)["limit"])
    assert limits.mean() > 10


def test_phase_out_follows_the_iwcs_schedule():
    table = {**TENTH, "survey": {"interval": 15}}
    assert series(manage(table, years=16), "limit") == [600] * 16
    phased = manage({**table, "phase_out": {"enabled": True}}, years=16)
    assert series(phased, "limit") == [600] * 9 + [480, 360, 240, 120, 0, 0, 600]


def test_an_overrun_comes_off_the_next_year_only():
    assert series(manage(FIFTY, years=4, extra=10), "catch") == [60, 50, 50, 50]
    assert series(manage(FIFTY, years=3, extra=200), "catch") == [250, 200, 200]


def test_catch_may_miss_the_limit_without_being_paid_back():
    table = {**TENTH, "implementation": {"mean": 1.5, "cv": 0.2}}
    records = manage(table, years=3, replicates=range(2000))
    ratios = (records["catch"] / records["limit"]).ravel()
    assert ratios.mean() == pytest.approx(1.5, abs=4 * 0.3 / np.sqrt(ratios.size))
    assert ratios.std() == pytest.approx(0.3, abs=4 * 0.3 / np.sqrt(ratios.size))


def test_what_could_not_be_taken_is_recorded_and_not_carried_over():
    manager = new_manager(FIFTY, years=2)
    for year in range(2):
        manager.begin_year(year)
        manager.report(np.array([[20.0]]))
    assert series(manager.records(), "shortfall") == [30, 30]


def test_cascading_may_share_by_age_weighted_mean_estimates():
    table = {**TENTH, "allocation": "cascading", "small_areas": [WEST, EAST], "age_weight": 0.8}
    records = manage(
        {**table, "weighting": "age"},
        lambda year: (1000, 2000, 3000) if year == 0 else (3000, 500, 500),
        years=6,
        whole_animals=False,
    )
    means = 0.8**5 * np.array([1000, 5000]) + [3000, 1000]
    assert records["limit"][0, 0] == pytest.approx([100, 500])
    assert records["limit"][0, 5] == pytest.approx(400 * means / means.sum())


def test_capping_lowers_limits_and_never_raises_them():
    areas = {"allocation": "capping", "small_areas": [WEST, EAST]}
    assert manage({**FIFTY, **areas})["limit"].ravel().tolist() == [25, 25]
    threshold = {"rule": "threshold", "threshold": {"abundance": 800, "rate": 0.1}}
    assert manage({**threshold, **areas})["limit"].ravel().tolist() == [20, 420]


def test_small_areas_pool_as_independent_estimates():
    seen = []
    table = {**TENTH, "allocation": "cascading", "small_areas": [WEST, EAST], "survey": {"cv": 0.2}}
    manage(table, historic=10.0, rule=lambda evidence: seen.append(evidence) or 0)
    (evidence,) = seen
    assert (evidence.unit, evidence.estimate) == ("all", 6000)
    assert evidence.cv == pytest.approx(np.hypot(200, 1000) / 6000)
    assert evidence.reported_catches.tolist() == [30]


def test_a_function_sees_reports_and_not_the_truth():
    seen = []

    def rule(evidence):
        seen.append(evidence)
        return 7 + (evidence.previous_limit or 0)

    survey = {"bias": 2, "first_year": 2, "interval": 2}
    table = {**TENTH, "survey": survey, "historic_catch_reported": 0.5}
    assert series(manage(table, years=5, historic=100.0, rule=rule), "limit") == [0, 0, 7, 7, 14]
    first, second = seen
    assert (first.year, first.previous_limit, second.previous_limit) == (2, None, 7)
    assert second.surveys[["year", "estimate"]].to_numpy().tolist() == [[2, 12_000], [4, 12_000]]
    assert second.catches.year.tolist() == [-1, 0, 1, 2, 3, 4]
    assert second.catches.catch.tolist() == [150, 0, 0, 7, 7, 0]


@pytest.mark.parametrize("answer", [float("nan"), float("inf"), -1, None, "5", [1, 2], True])
def test_a_function_must_return_a_limit(answer):
    with pytest.raises(DataError, match=r"returned .* in year 0 for unit 'all'"):
        manage(TENTH, rule=lambda evidence: answer)


def test_a_function_that_raises_is_named():
    def careless(evidence):
        return 1 / evidence.year

    with pytest.raises(DataError, match=r"careless failed in year 0.*line \d+: ZeroDivisionError"):
        manage(TENTH, rule=careless)


@pytest.mark.parametrize("allocation", ["unit", "cascading", "capping"])
def test_a_replicate_does_not_depend_on_its_batch(allocation):
    table = {
        "survey": {"x": 7e4, "missed": 0.4},
        "implementation": {"cv": 0.2},
        "allocation": allocation,
        "small_areas": [WEST, EAST],
    }
    options = {"years": 30, "historic": 200.0, "whole_animals": False}
    together = manage(table, replicates=range(6), **options)
    assert together["catch"].any()
    for replicate in range(6):
        for name, alone in manage(table, replicates=[replicate], **options).items():
            np.testing.assert_array_equal(alone[0], together[name][replicate])


def test_variants_share_survey_errors():
    plain = {**TENTH, "survey": {"cv": 0.3}}
    other = {**FIFTY, "survey": {"cv": 0.3}, "units": [WEST, EAST], "implementation": {"cv": 0.1}}
    whole, split = (manage(t, years=6, replicates=range(9))["estimate"] for t in (plain, other))
    assert whole[:, 5, 0] / 6000 == pytest.approx(split[:, 5, 0] / 1000)
