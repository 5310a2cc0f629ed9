"""The app's pages without a browser: their figures, their downloads and their corners."""

import io
import itertools
import socket
from functools import cache
from importlib import metadata

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import offtake
from offtake.app.lessons import colony, harvest, luck, stock
from offtake.app.lessons.lesson import LARGEST_SEED
from offtake.cli import app

EXPERIMENTS = [luck, harvest, stock]


def name(page):
    return page.LESSON.name


@cache
def shown(page, **changes):
    return page.view(page.LESSON.defaults | changes, 1)


def figure(view, index):
    return float(view.facts[index].value.split()[0].rstrip("%").replace(",", ""))


def repeated(text, folder):
    (folder / "page.toml").write_text(text, encoding="utf-8")
    arguments = ["run", str(folder / "page.toml"), "--out", str(folder / "out"), "--no-report"]
    outcome = CliRunner().invoke(app, [*arguments, "--workers", "1"])
    assert outcome.exit_code == 0, outcome.output
    return offtake.read(folder / "out")


def played(seasons, seed=1, **changes):
    birds = colony.Colony(seed, **colony.LESSON.defaults | changes)
    for _ in range(seasons):
        birds.step()
    return birds


@pytest.fixture
def unclipped(monkeypatch):
    """Fail if anything in a chart is off its edge, or its legend covers the axes."""
    save = Figure.savefig

    def checked(figure, *args, **options):
        save(figure, *args, **options)
        used, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        where = figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel(), used
        assert min(used.x0, used.y0, width - used.x1, height - used.y1) > -0.01, where
        for legend in figure.legends:
            assert not legend.get_window_extent().overlaps(figure.axes[0].bbox), where

    monkeypatch.setattr(Figure, "savefig", checked)


def check_position(page, settings, seed):
    if page is colony:
        birds = played(3 * colony.YEARS + 1 if seed else 3, seed, **settings)
        facts = birds.scene.facts
        assert birds.running == (not seed)
    else:
        facts = page.view(settings, seed).facts
    assert not any(
        word in f"{fact.value} {fact.meaning}" for fact in facts for word in ("nan", "inf")
    )


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("page", [colony, *EXPERIMENTS], ids=name)
def test_all_sliders_at_one_end(page, end, unclipped):
    check_position(page, {c.name: c.values[end] for c in page.LESSON.controls}, 0)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("page", [colony, *EXPERIMENTS], ids=name)
def test_every_corner(page, unclipped):
    ends = [(control.values[0], control.values[-1]) for control in page.LESSON.controls]
    for index, corner in enumerate(itertools.product(*ends)):
        seed = 0 if page is colony and index % 15 else LARGEST_SEED
        check_position(page, dict(zip(page.LESSON.defaults, corner, strict=True)), seed)


@pytest.mark.parametrize("page", [colony, *EXPERIMENTS], ids=name)
def test_each_slider_can_stand_at_its_default_and_names_its_positions_apart(page):
    for control in page.LESSON.controls:
        assert control.default in control.values
        assert len(set(map(control.wording, control.values))) == len(control.values)


@pytest.mark.parametrize(
    ("page", "changes"),
    [(luck, {"weather": 0.4}), (harvest, {"adult_exploitation": 0.02}), (stock, {"boundary": 5})],
    ids=["luck", "harvest", "stock"],
)
def test_the_scenario_file_repeats_the_data(page, changes, tmp_path):
    view = shown(page, **changes)
    data = pd.read_csv(io.StringIO(view.data.to_csv(index=False)))
    if page is stock:
        data["count"] = data["true_near"] + data["true_far"]
    keys = ["variant", "replicate", "year"]
    again = repeated(view.scenario_text, tmp_path).abundance.astype({"variant": str})
    assert (
        data.groupby(keys)["count"].first().to_dict()
        == again.groupby(keys)["count"].sum().to_dict()
    )


def test_the_scenario_file_repeats_every_life(tmp_path):
    birds = played(3 * colony.YEARS, seed=7, island_size=10)
    again = repeated(birds.scenario_text(), tmp_path).biographies
    assert not birds.running
    assert birds.data().to_csv(index=False) == again.to_csv(index=False)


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


def test_about_half_of_the_colonies_of_five_die_out():
    view = shown(luck, initial_size=5)
    # The chances that a juvenile's and an adult's line has ended, from the generating functions.
    juvenile = adult = 0.0
    for _ in range(luck.YEARS):
        juvenile, adult = 0.4 + 0.6 * adult, (0.25 + 0.75 * adult) * np.exp(0.46 * (juvenile - 1))
    exact = juvenile**2 * adult**3
    assert figure(view, 0) == pytest.approx(max(np.roots([1, -0.75, -0.6 * 0.46])), abs=5e-4)
    assert 0.4 < exact < 0.6
    assert f"{exact:.1%}" in view.facts[1].meaning
    assert abs(figure(view, 1) / 100 - exact) < 4 * np.sqrt(exact * (1 - exact) / luck.REPLICATES)
    assert figure(view, 3) < figure(view, 2) / 2


def test_luck_averages_away_and_weather_does_not():
    def shrinkage(view):
        sizes = view.data.query(f"year == {luck.SPREAD_YEAR}").groupby("variant", observed=True)
        spread = sizes["count"].std() / sizes["count"].mean()
        return spread["base initial_size=50"] / spread["base initial_size=5000"]

    # The ratio of two spreads has a relative standard error of about 1/√replicates.
    assert shrinkage(shown(luck, initial_size=5)) == pytest.approx(10, rel=4 / luck.REPLICATES**0.5)
    assert shrinkage(shown(luck, weather=0.4)) < 2


def test_a_few_adults_cost_more_than_many_chicks():
    chicks, adults = shown(harvest), shown(harvest, chick_exploitation=0, adult_exploitation=0.02)
    assert figure(chicks, 1) == pytest.approx(10 * 0.0006, abs=1e-4)  # Hunter & Caswell, for 1%
    assert figure(adults, 1) > 2 * figure(chicks, 1)
    assert (chicks.facts[2].value, adults.facts[2].value) == ("Within", "Over")
    assert figure(chicks, 3) > 10
    assert figure(adults, 3) == 0


def test_better_surveys_harm_the_near_stock_unless_the_boundary_is_right():
    rough, excellent = shown(stock), shown(stock, survey_x=1000)
    assert figure(excellent, 1) < 10 < 54 < figure(rough, 1)
    assert figure(excellent, 0) > 54  # the total hides it
    assert figure(shown(stock, survey_x=1000, boundary=5), 1) > 54


def test_a_missing_extra_gets_the_install_line(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    outcome = CliRunner().invoke(app, ["app", "--no-open"])
    assert outcome.exit_code == 2
    assert 'pip install ".[app]"' in outcome.output


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        outcome = CliRunner().invoke(app, ["app", "--no-open", "--port", str(port)])
    assert outcome.exit_code == 2
    assert f"Port {port} cannot be used" in outcome.output
