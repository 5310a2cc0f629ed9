"""Banding studies run on the agents."""

import json

import numpy as np
import pandas as pd
import pytest

import offtake
from offtake.papers.fletcher import STUDIES, TRAP_EFFECT
from tests.support.management.banding_lives import TAIAROA

EVERY_BIRD = {"chicks": 10**6, "adults": 10**6, "detection": 1}


def paper_study(variant="taiaroa", seed=1, **more):
    design = STUDIES[variant] | more
    return offtake.banding_study(
        "first-return", variant=variant, trap_effect=TRAP_EFFECT, seed=seed, **design
    )


@pytest.fixture(scope="module")
def study():
    return paper_study()


def test_perfect_observers_count_the_same_birds_as_the_census():
    seen = offtake.banding_study("first-return", years=8, seed=3, replicate=2, **EVERY_BIRD)
    run = offtake.run("first-return", variants="taiaroa", years=7, replicates=3, seed=3)
    census = run.abundance.query("replicate == 2")
    letters = np.array([list(history) for history in seen.histories["history"]])
    for letter, stages in (("Y", ["chick"]), ("A", ["prebreeder", "breeder"])):
        counted = census[census["stage"].isin(stages)].groupby("year")["count"].sum()
        assert list((letters == letter).sum(axis=0)) == list(counted)
    birds = seen.histories
    assert birds["age_first_seen"].equals(birds["true_age_at_first_return"])
    assert not birds["history"].str.contains("A0+A").any()


def test_agents_return_at_the_ages_of_eqn_3():
    size = {"initial_size": 200_000}
    birds = offtake.banding_study(
        "first-return", parameters=size, years=9, chicks=10**6, adults=0, seed=4
    ).histories.query("year < 3")
    waiting = np.cumprod(np.append(1, 1 - TAIAROA[:-1]))
    chance = 0.29 * 0.88 ** np.arange(5) * waiting * TAIAROA
    returned = birds["true_age_at_first_return"].value_counts().sort_index()
    assert list(returned.index) == [2, 3, 4, 5, 6]
    error = np.sqrt(len(birds) * chance * (1 - chance))
    assert (abs(returned - len(birds) * chance) < 4 * error).all()
    assert (birds["age_first_seen"] >= birds["true_age_at_first_return"]).all()


@pytest.mark.parametrize(("variant", "mean_age"), [("taiaroa", 4.7), ("snares", 4.9)])
def test_each_variant_has_the_papers_mean_age_and_steady_numbers(variant, mean_age):
    values = offtake.load("first-return").variant(variant).values
    still_away = np.cumprod([1 - values[f"return{age}"] for age in (2, 3, 4, 5)])
    assert 2 + still_away.sum() == pytest.approx(mean_age, abs=0.001)
    run = offtake.run(
        "first-return", variants=variant, replicates=1, chance={"demographic": False}, seed=1
    )
    totals = run.abundance.groupby("year")["count"].sum()
    assert totals.iloc[-1] / totals.iloc[-2] == pytest.approx(1, abs=0.001)


def test_another_scenario_gives_back_its_own_rates():
    # In small-colony, a juvenile is an adult a year later, with chance 0.6. Adults survive at 0.75.
    found = offtake.banding_study(
        "small-colony",
        parameters={"initial_size": 5000},
        chick_stages="juvenile",
        colony_stages="adult",
        chicks=500,
        detection=0.5,
        seed=5,
    ).fit(youngest=1, oldest=1, transients=False, trap_dependence=False, yearly_detection=False)
    assert found.parameter_count == 3
    for name, truth in {"juvenile_survival": 0.6, "adult_survival": 0.75, "detection": 0.5}.items():
        estimate, lower, upper = found.estimates.loc[name]
        assert abs(estimate - truth) < upper - lower < 0.1


def test_birds_at_other_sites_are_not_banded():
    stages = offtake.load("whales-two-stocks").cycle.states.stages
    options = {"chick_stages": stages[0], "colony_stages": stages[1:], "years": 2, "seed": 1}
    near, far, both = (
        offtake.banding_study(
            "whales-two-stocks", sites=sites, **options, **EVERY_BIRD
        ).histories.query("year == 0")["id"]
        for sites in ("near", "far", None)
    )
    assert 0 < len(near) < len(far)
    assert sorted([*near, *far]) == sorted(both)


def test_saved_files_agree_and_their_settings_repeat_the_study(tmp_path):
    study = paper_study(seed=None)
    folder = study.save(tmp_path / "tītī")
    birds = pd.read_csv(folder / "histories.csv")
    assert birds["banded_as"].value_counts().to_dict() == {"chick": 14 * 84, "adult": 14 * 149}

    lines = (folder / "histories.inp").read_text(encoding="utf-8").splitlines()[1:]
    tally = {history: int(count.removesuffix(";")) for history, count in map(str.split, lines)}
    assert tally == birds["history"].value_counts().to_dict()

    table = pd.read_csv(folder / "m-array.csv", index_col=[0, 1])
    assert table["released"].sum() == birds["history"].str.count("[YA]").sum()
    assert table["never"].sum() == len(birds)
    assert table.loc[("chick", 0), "5"] == birds["history"].str.startswith("Y0000A").sum()

    again = offtake.banding_study(**json.loads((folder / "settings.json").read_bytes()))
    assert again.histories.equals(study.histories)
    assert not paper_study(seed=study.settings["seed"], replicate=1).histories.equals(
        again.histories
    )


def test_saving_replaces_nothing_unless_asked(study, tmp_path):
    mine = tmp_path / "m-array.csv"
    mine.write_text("mine", encoding="utf-8")
    with pytest.raises(offtake.InputError, match="already exists"):
        study.save(tmp_path)
    assert list(tmp_path.iterdir()) == [mine] and mine.read_bytes() == b"mine"
    with pytest.raises(offtake.InputError, match="Cannot write"):
        study.save(mine)
    assert (study.save(tmp_path, overwrite=True) / "m-array.csv").read_bytes() != b"mine"


def test_compare_ranks_every_combination(study):
    table = study.compare(curve=["exponential", "linear"], transients=[True, False], oldest=6)
    assert len(table) == 4 and table["aicc"].is_monotonic_increasing
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"][1] / table["weight"][0] == pytest.approx(np.exp(-table["delta"][1] / 2))
    best = study.fit(curve=table["curve"][0], transients=table["transients"][0])
    assert best.aicc == table["aicc"][0]
    assert "mean_age_at_first_return" in repr(best)


def test_a_second_colony_lends_precision_to_shared_rates(study):
    other = paper_study(seed=2)
    alone, joint = study.fit(), study.fit(other, shared="juvenile_survival")
    width = [np.ptp(fit.estimates.loc["juvenile_survival"]) for fit in (alone, joint)]
    assert width[1] < 0.9 * width[0]
    assert joint.parameter_count == 2 * alone.parameter_count - 1


def test_a_study_that_bands_nothing_is_empty_and_cannot_be_fitted(tmp_path):
    empty = offtake.banding_study("first-return", chicks=0, adults=0, seed=1)
    assert empty.histories.empty and not empty.m_array.to_numpy().any()
    assert np.isnan(empty.naive_age_at_first_return)
    empty.save(tmp_path)
    with pytest.raises(offtake.InputError, match="no banded chick was seen again"):
        empty.fit()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"years": 1}, "years must be a whole number from 2"),
        ({"replicate": -1}, "replicate must be a whole number"),
        ({"detection": 20}, "detection must be between 0 and 1, not 20"),
        ({"chicks": [10, 10]}, "each of the 14 years"),
        ({"variant": "snare"}, "snares"),
        ({"colony_stages": "adult"}, "colony_stages has 'adult'.*Choose from chick, away1"),
        ({"colony_stages": []}, "colony_stages is empty"),
        ({"colony_stages": ["chick", "breeder"]}, "'chick' is in both"),
        ({"sites": "reef"}, "sites has 'reef'"),
    ],
)
def test_bad_designs_are_refused(options, complaint):
    with pytest.raises(offtake.InputError, match=complaint):
        offtake.banding_study("first-return", **options)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"curv": "free"}, "no option 'curv'.*curve"),
        ({"curve": "cubic"}, "curve must be one of"),
        ({"oldest": 1}, "oldest must be a whole age of at least 2"),
        ({"transients": 0.15}, "transients must be True or False"),
        ({"shared": ["detection"]}, "shared may name"),
        ({"shared": True}, "shared may name"),
    ],
)
def test_bad_models_are_refused(study, options, complaint):
    with pytest.raises(offtake.InputError, match=complaint):
        study.fit(**options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "mean_age", "survival"), [("taiaroa", 4.7, 0.29), ("snares", 4.9, 0.17)]
)
def test_repeated_studies_recover_the_truth(variant, mean_age, survival):
    """Run with -s, this prints the table in docs/guides/banding.md."""
    repeats = 400
    studies = [paper_study(variant, replicate=replicate) for replicate in range(repeats)]
    fits = [study.fit() for study in studies]
    assert all(fit.converged for fit in fits)
    naive = pd.Series([study.naive_age_at_first_return for study in studies]) - mean_age
    print(f"\n{variant}, naive: bias {naive.mean():+.3f} ± {naive.sem():.3f}, SD {naive.std():.3f}")
    assert naive.mean() > 2 * naive.std()
    for name, truth in {
        "mean_age_at_first_return": mean_age,
        "juvenile_survival": survival,
    }.items():
        found = pd.DataFrame([fit.estimates.loc[name] for fit in fits])
        error = found["estimate"] - truth
        coverage = ((found["low"] <= truth) & (truth <= found["high"])).mean()
        print(
            f"{variant}, {name}: bias {error.mean():+.4f} ± {error.sem():.4f}, "
            f"SD {error.std():.3f}, coverage {coverage:.1%}"
        )
        assert abs(error.mean()) < 4 * error.sem()
        assert abs(coverage - 0.95) < 4 * np.sqrt(0.95 * 0.05 / repeats)
