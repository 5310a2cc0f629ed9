"""The lessons' fixed words: each question's answer, and the figures in the explanations."""

import numpy as np
import pytest

import offtake
from offtake.app.lessons import colony, harvest, luck, rescue, stock
from offtake.app.lessons.lesson import shipped
from tests.support.lessons import PAGES, figure, name, played, shown


def claims(page, *phrases):
    """A test of a claim must be rewritten with it."""
    for phrase in phrases:
        assert phrase in repr(page.LESSON)


def answer(page):
    return page.LESSON.question.choices[page.LESSON.question.right]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_each_slider_can_stand_at_its_default_and_names_its_positions_apart(page):
    for control in page.LESSON.controls:
        assert control.default in control.values
        assert len(set(map(control.wording, control.values))) == len(control.values)


def test_the_refuges_drift_apart_and_either_can_lead():
    assert answer(colony) == "No, they will drift apart"
    result = offtake.run(
        colony.SCENARIO,
        variants=colony.VARIANT,
        parameters=colony.LESSON.defaults,
        replicates=200,
        years=colony.YEARS,
        seed=1,
        engine="counts",
        workers=1,
    )
    counts = result.abundance.pivot_table("count", ["replicate", "year"], "site", "sum")
    gaps = (counts["north-refuge"] - counts["south-refuge"]).unstack()
    assert (gaps[0] == 0).all()
    assert (gaps.abs().max(axis=1) > 2).all()
    assert abs(np.sign(gaps[colony.YEARS]).mean()) < 4 / 200**0.5
    assert (counts["heavy"] > counts["north-refuge"]).any()


def test_the_heavy_harvest_is_never_the_lighter():
    claims(colony, "The light harvest takes 10%", "harvest chicks on two")
    light = shipped(colony.SCENARIO).parameters["light_exploitation"]
    assert min(colony.LESSON.controls[1].values) > light == 0.1


def test_the_marks_account_for_every_bird():
    birds, events = played(0, adult_exploitation=0.1), []
    for _ in range(9):
        before = {m.number: m for m in birds.scene.marks if m.event not in colony.DEPARTURES}
        birds.step()
        marks = birds.scene.marks
        assert {m.number for m in marks if m.number not in before and not m.event} == set()
        assert set(before) <= {m.number for m in marks}
        assert all(m.place == before[m.number].place for m in marks if not m.event)
        assert len({(m.site, m.place) for m in marks}) == len(marks)
        assert sum(m.event not in colony.DEPARTURES for m in marks) == figure(birds.scene, 0)
        events += marks
    assert {m.event for m in events} == {"", *colony.ARRIVALS, *colony.DEPARTURES}
    taken = [m for m in events if m.event == "harvest"]
    assert {m.stage for m in taken} == {"chick"}
    assert {m.site for m in taken} <= {"heavy", "light"}
    assert birds.life_story(taken[0].number)[-1].endswith("was harvested.")


def test_the_luck_page_opens_on_its_question_and_about_half_die_out():
    claims(luck, "A colony of 5 birds", "λ = 1.02", "weather is the same", "About half die out")
    assert answer(luck) == "About half the time"
    assert (luck.LESSON.defaults["initial_size"], luck.LESSON.defaults["weather"]) == (5, 0)
    assert "bad year" not in luck.LESSON.question.answer
    view = shown(luck)
    exact = view.panels[1].table["luck_alone_percent"].iloc[-1] / 100
    assert figure(view, 0) == 1.02
    assert 0.45 < exact < 0.55
    assert abs(figure(view, 1) / 100 - exact) < 4 * np.sqrt(exact * (1 - exact) / luck.REPLICATES)


def test_luck_averages_away_and_weather_does_not():
    def shrinkage(view):
        sizes = view.data.query(f"year == {luck.SPREAD_YEAR}").groupby("variant", observed=True)
        spread = sizes["count"].std() / sizes["count"].mean()
        return spread["base initial_size=50"] / spread["base initial_size=5000"]

    # The ratio of two spreads has a relative standard error of about 1/√replicates.
    assert shrinkage(shown(luck)) == pytest.approx(10, rel=4 / luck.REPLICATES**0.5)
    assert shrinkage(shown(luck, weather=0.4)) < 2


def test_a_few_adults_cost_more_than_many_chicks():
    claims(harvest, "10% of the chicks each year, or 2% of the breeding", "more than twice")
    assert answer(harvest) == "2% of the adults"
    assert [harvest.LESSON.defaults[own] for own in (harvest.HARVEST, harvest.BYCATCH)] == [
        0.1,
        0.02,
    ]
    view = shown(harvest)
    assert figure(view, 1) == pytest.approx(10 * 0.0006, abs=1e-4)  # Hunter & Caswell, for 1%
    assert figure(view, 2) > 2 * figure(view, 1)


def test_what_the_harvest_page_says_of_the_life_cycle():
    claims(harvest, "most do not", "far outnumber", "a little below 1", "about 4% a year")
    model, rates = offtake.matrix(harvest.SCENARIO), shipped(harvest.SCENARIO).parameters
    shares = model.stable_distribution
    assert shares["breeder"] > 4 * shares.filter(like="chick").sum()
    assert model.reproductive_value.idxmin() == "prebreeder3"
    assert rates["s0"] * rates["r_large"] * rates["s4"] * rates["s5"] < 0.5
    assert rates["r_small"] < rates["r_medium"] < rates["r_large"]
    assert 0.98 < model.growth_rate < 1
    assert harvest.LAMBDA_MAX == 1.04


def test_what_the_harvest_page_says_of_every_mix():
    claims(harvest, "a little more than their sum", "never changes λ as much as 0.2% of the adults")
    chicks, preferred, adults = np.meshgrid(
        *(control.values for control in harvest.LESSON.controls[:3]), indexing="ij"
    )
    mixes = {harvest.HARVEST: chicks, "selectivity": preferred, harvest.BYCATCH: adults}
    model = offtake.matrix(harvest.SCENARIO)
    rates = model.growth_rates({name: values.ravel() for name, values in mixes.items()})
    fall = model.growth_rate - rates.reshape(chicks.shape)
    excess = (fall / (fall[:1] + fall[:, :, :1] + 1e-300))[1:, :, 1:]
    assert 1 < excess.min() < excess.max() < 1.1
    assert np.ptp(fall, axis=1).max() < fall[0, 0, harvest.ADULT_SHARES.index(0.002)]


def test_a_fall_that_rounds_to_the_limit_is_not_called_plainly_over_it():
    verdict = shown(harvest, chick_exploitation=0.1, adult_exploitation=0, recovery=0.3).facts[3]
    assert (verdict.value, verdict.meaning) == (
        "0.0060",
        "from both: just over the limit of 0.0060",
    )


def test_better_surveys_harm_the_near_stock_unless_the_boundary_is_right():
    assert answer(stock) == "It does worse"
    rough, excellent = shown(stock), shown(stock, survey_x=1000)
    assert figure(excellent, 1) < 10 < 54 < figure(rough, 1)
    assert figure(excellent, 0) > 54  # the total hides it
    assert figure(shown(stock, survey_x=1000, boundary=5), 1) > 54
    limits = rough.data.query("year == 0").groupby("variant", sort=False)["limit"].mean()
    assert limits.is_monotonic_increasing  # from rough to excellent


def test_what_the_stock_page_says_of_the_coast():
    claims(stock, "a fifth", "Every five years", "divide after strip 5", "above its capacity")
    view, scenario = shown(stock, dispersal=0.05), shipped(stock.SCENARIO)
    assert (scenario.parameters["share"], scenario.parameters["boundary"]) == (0.2, 5)
    assert set(view.data.dropna(subset="estimate")["year"]) == set(range(0, 100, 5))
    assert figure(view, 1) > 100
    start = view.data.query("year == 0")
    filled = (start["true_near"] + start["true_far"]) / 7500
    errors = (start["cv"] * filled**0.5).groupby(start["variant"], sort=False).mean()
    said = map(stock.LESSON.controls[0].wording, stock.SURVEYS)
    assert [text.split()[-1] for text in said] == [f"{error:.0%}" for error in errors]


def test_two_birds_a_decade_save_many_colonies():
    claims(rescue, "Thirty unrelated", "room for 60", "Nearly half", "just two", "every ten")
    assert answer(rescue) == "Far fewer are lost"
    assert list(rescue.LESSON.defaults.values()) == [30, 60, 6.29, 10]
    assert shipped(rescue.SCENARIO).variant("rescue").values["released"] == 2
    view = shown(rescue)
    harmless, harmed, rescued = (figure(view, index) for index in range(3))
    error = 5  # the largest standard error that a count out of 100 can have
    assert abs(harmed - 45) < 3 * error
    assert harmed - max(rescued, harmless) > 4 * error * 2**0.5
    inbred, diverse = (own.table.dropna().iloc[-1] for own in view.panels[2:])
    assert diverse["inbreeding"] < diverse["outbred"] < diverse["rescue"]
    assert inbred["rescue"] < inbred["inbreeding"]
