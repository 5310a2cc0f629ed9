"""Biographies, on both engines that have individuals."""

import io
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import offtake
from offtake.views.figures.lives import early_cohorts, lifelines, lifetime_reproduction
from tests.support.individuals import (
    ENGINES,
    EVERY_EVENT,
    LIFE,
    assert_books_balance,
    assert_lives_add_up,
)

chances = st.sampled_from([0, 0.1, 0.5, 1])
parameters = st.fixed_dictionaries(
    {
        "size": st.integers(0, 40),
        "survival": st.sampled_from([0, 0.5, 0.9, 1]),
        "bycatch": chances,
        "moving": chances,
        "quota": st.integers(0, 10),
        "room": st.integers(0, 50),
    }
)


def run(engine, **options):
    options = {"years": 6, "replicates": 2, "seed": 1, "biographies": True} | options
    return offtake.run(options.pop("scenario", EVERY_EVENT), engine=engine, workers=1, **options)


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=8)
@given(parameters=parameters, seed=st.integers(0, 1000))
def test_lives_add_up_to_the_tables(engine, parameters, seed):
    result = run(engine, parameters=parameters, seed=seed, years=4)
    assert_books_balance(result)
    assert_lives_add_up(result)


@pytest.mark.parametrize("engine", ENGINES)
def test_recording_changes_nothing(engine):
    plain = run(engine, biographies=False)
    assert plain.biographies is None
    for share in (0.3, True):
        recorded = run(engine, biographies=share)
        pd.testing.assert_frame_equal(recorded.abundance, plain.abundance)
        pd.testing.assert_frame_equal(recorded.flows, plain.flows)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_sample_holds_whole_lives_in_the_share_asked_for(engine):
    whole, part = (run(engine, biographies=share, replicates=4).biographies for share in (1, 0.25))
    followed = part[LIFE].drop_duplicates()
    pd.testing.assert_frame_equal(part, whole.merge(followed))
    assert len(followed) / len(whole[LIFE].drop_duplicates()) == pytest.approx(0.25, abs=0.01)
    founders = part[part["event"] == "founder"].groupby("replicate")["animal"].agg(tuple)
    assert founders.nunique() == 4


@pytest.mark.parametrize("engine", ENGINES)
def test_lives_are_coherent(engine):
    lives = run(engine, years=10, parameters={"room": 25}).biographies
    first, last = (lives.drop_duplicates(LIFE, keep=end) for end in ("first", "last"))
    assert set(first["event"]) == {"founder", "birth", "immigration", "release"}
    assert lives.drop(last.index)["alive"].all()
    ends = {"death", "harvest", "bycatch", "cull", "emigration", "crowding"}
    assert set(last.loc[~last["alive"], "event"]) == ends
    assert (lives.groupby(LIFE)["year"].diff().dropna() >= 0).all()

    born = first[first["event"] == "birth"]
    assert (born["birth_year"] == born["year"]).all()
    assert first.drop(born.index)[["birth_year", "mother"]].isna().all(axis=None)
    assert (lives.groupby(LIFE)[["birth_year", "mother", "sex"]].nunique() <= 1).all(axis=None)
    mothers = lives[lives["event"] == "gave_birth"]
    assert set(mothers["sex"]) == {"female"}
    when = ["replicate", "year", "season", "site"]
    assert sorted(born[[*when, "mother", "animal"]].itertuples(index=False)) == sorted(
        mothers[[*when, "animal", "other"]].itertuples(index=False)
    )

    later = lives.drop(first.index)
    for column, event in [("weight_class", "growth"), ("site", "dispersal")]:
        changed = later[column] != lives[column].shift()[later.index]
        assert changed.any() and (changed == (later["event"] == event)).all()


@pytest.mark.parametrize(
    ("engine", "size"), [("arrays", 20_000), pytest.param("mesa", 5000, marks=pytest.mark.slow)]
)
def test_mean_lifetime_reproduction_is_r0(engine, size):
    rates = {"juvenile_survival": 0.6, "adult_survival": 0.5, "fecundity": 0.7}
    r0 = offtake.matrix("small-colony", parameters=rates).R0
    assert r0 == pytest.approx(0.6 * 0.7 / (1 - 0.5))
    options = {"parameters": rates | {"initial_size": size}, "replicates": 1, "years": 20}
    young = early_cohorts(run(engine, scenario="small-colony", **options).biographies)["young"]
    assert young.sem() < 0.012
    assert young.mean() == pytest.approx(r0, abs=3 * young.sem())


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "replicates"), [("arrays", 40), ("mesa", 6)])
def test_mean_lifetime_reproduction_is_r0_in_a_shipped_closed_colony(engine, replicates):
    options = {"variants": "lifelong", "parameters": {"initial_size": 3000}, "years": 120}
    result = run(engine, scenario="shearwater-carry-over", replicates=replicates, **options)
    young = early_cohorts(result.biographies.query("birth_year < 30"))["young"]
    r0 = offtake.matrix("shearwater-carry-over", variant="lifelong").R0
    assert young.mean() == pytest.approx(r0, abs=3 * young.sem())


@pytest.mark.parametrize(
    ("arguments", "lacking"),
    [(["lord-howe-pairs"], "pair bonds"), (["small-colony", "--biographies", "1"], "biographies")],
)
def test_the_counts_engine_refuses_what_needs_individuals(arguments, lacking, tmp_path):
    command = [sys.executable, "-m", "offtake", "run", *arguments, "--engine", "counts"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 2
    assert lacking in " ".join(done.stderr.split()) and "Traceback" not in done.stderr


def test_the_figures_show_what_the_table_holds():
    lives = run("arrays", scenario="small-colony", years=60, replicates=20).biographies
    panel = lifetime_reproduction(lives, R0=1.104).axes[0]
    young = early_cohorts(lives)["young"]
    assert sum(bar.get_height() for bar in panel.patches) == pytest.approx(100)
    assert [line.get_xdata()[0] for line in panel.lines] == pytest.approx([young.mean(), 1.104])

    one = lives[lives["replicate"] == 0]
    marks = {c.get_label(): c for c in lifelines(lives, animals=10**5).axes[0].collections}
    for event, name in [("death", "death"), ("gave_birth", "gave birth")]:
        assert len(marks[name].get_offsets()) == (one["event"] == event).sum()


def test_lives_cut_short_are_shown_as_such():
    lives = run("arrays", scenario="lord-howe", years=8, biographies=0.05).biographies
    legend = [text.get_text() for text in lifetime_reproduction(lives).axes[0].get_legend().texts]
    assert any("at least" in text for text in legend)
    assert any("alive at the end" in text for text in legend)


@pytest.mark.parametrize("draw", [lifelines, lifetime_reproduction])
def test_the_figures_bear_odd_tables(draw):
    lives = run("arrays").biographies
    for table in (lives, lives[:0], lives[:1], lives.assign(stage=r"$\bad{$", variant="_$^$")):
        image = io.BytesIO()
        draw(table).savefig(image, format="png", dpi=30)
        assert image.tell()
    with pytest.raises(offtake.InputError, match="biographies=True"):
        draw(None)
