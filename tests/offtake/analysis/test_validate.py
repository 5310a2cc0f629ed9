"""`validate` must pass sound engines, catch planted faults, and keep its false-alarm rate."""

import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import offtake
from abm.engines.arrays.engine import ArraysEngine
from abm.engines.coast import Coast
from abm.engines.counts import CountsEngine
from offtake.analysis.validation import evidence
from offtake.cli import app
from scenarios.language.shipped import shipped
from scenarios.simulation.management import Management
from tests.support.life_cycles import from_entries, random_life_cycle, scenario

SUPPORTED = [
    (name, engine)
    for name in shipped()
    for engine in ("arrays", "counts", "mesa")
    if engine != "counts" or not offtake.load(name).needs_individuals
]


def validate(study, **options):
    return offtake.validate(study, **{"seed": 1, "engine": "counts", "workers": 1} | options)


def small(name):
    """A shipped scenario with few enough animals for the mesa engine to be quick."""
    study = offtake.load(name)
    sizes = {"initial_size": 300, "breeding_pairs": 100, "total_capacity": 1000}
    return study.configured(parameters={k: v for k, v in sizes.items() if k in study.parameters})


def failed(validation, *columns):
    return set(validation.failures[list(columns)].itertuples(index=False, name=None))


@pytest.mark.parametrize(("name", "engine"), SUPPORTED)
def test_shipped_scenarios_pass_briefly(name, engine):
    study = small(name)
    size = {"replicates": 1, "years": 2} if engine == "mesa" else {"replicates": 8, "years": 6}
    found = validate(study, engine=engine, variants=study.variant_names[-1], **size)
    assert found.passed, found.failures.to_string()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "engine"), SUPPORTED)
def test_every_shipped_variant_passes_with_all_chance_on_or_off(name, engine):
    study = small(name) if engine == "mesa" else name
    size = {"replicates": 2, "years": 6} if engine == "mesa" else {"replicates": 20, "years": 12}
    for on in (False, True):
        found = validate(
            study, engine=engine, chance={"environmental": on, "uncertainty": on}, **size
        )
        assert found.passed, found.failures.to_string()


@pytest.mark.parametrize("engine", ["arrays", "counts", "mesa"])
@pytest.mark.parametrize("seed", [5, 7])
def test_random_life_cycles_pass(seed, engine):
    replicates = 60 if engine == "mesa" else 300
    found = validate(random_life_cycle(seed), engine=engine, replicates=replicates, years=4)
    assert found.passed, found.failures.to_string()
    assert set(found.checks["test"]) == {"mean", "variance", "extinction", "rule"}


def plant(monkeypatch, change, engine=CountsEngine):
    """Make an engine draw from other probabilities than the scenario's."""
    draw = engine.draw
    monkeypatch.setattr(
        engine,
        "draw",
        lambda self, step, probabilities, keys: draw(self, step, change(step, probabilities), keys),
    )


def more_deaths(stage, factor):
    def change(step, probabilities):
        probabilities = probabilities.copy()
        for kind, outcomes in zip(step.states.kinds, step.table.fates, strict=True):
            if kind.stage == stage and outcomes[-1].cause == "death":
                probabilities[:, :, outcomes[-1].column] += (1 - factor) * probabilities[
                    :, :, outcomes[0].column
                ]
                probabilities[:, :, outcomes[0].column] *= factor
        return probabilities

    return change


@pytest.mark.parametrize(
    ("name", "stage", "engine", "replicates"),
    [
        ("small-colony", "adult", ArraysEngine, None),
        ("sooty-shearwater", "prebreeder1", CountsEngine, 10),
        ("whales-one-stock", "male", CountsEngine, 10),
    ],
)
def test_a_survival_rate_one_percent_off_is_caught(monkeypatch, name, stage, engine, replicates):
    plant(monkeypatch, more_deaths(stage, 0.99), engine)
    study = offtake.load(name)
    variant = study.variant_names[0]
    found = validate(study, variants=variant, engine=engine.name, replicates=replicates)
    assert not found and "FAILED" in found.verdict
    assert ("event", "mean", stage) in failed(found, "basis", "test", "of")
    events = found.failures.query("basis == 'event' and test != 'rule'")
    assert set(events["of"]) <= {stage, "all"}


def test_a_gross_error_is_caught_in_a_single_count(monkeypatch):
    plant(monkeypatch, more_deaths("adult", 0.99))
    study = scenario(["adult"], 10**9, {"type": "survive", "probability": 0.9})
    found = validate(study, replicates=1, years=1)
    assert {("event", "mean"), ("census", "mean")} <= failed(found, "basis", "test")


def test_a_mesa_animal_that_dies_one_percent_more_is_caught():
    class Frail(offtake.Animal):
        def chance_of(self, cause, chance):
            return 1 - 0.99 * (1 - chance) if cause == "death" else chance

    study = scenario(["adult"], 2000, {"type": "survive", "probability": 0.95})
    assert not validate(study, animal=Frail, engine=None, replicates=4, years=8)


@pytest.mark.parametrize("litter", [[0.5, 0.1, 0.1, 0.3], [0.9, 0.05, 0, 0.05]])
def test_a_wrong_variance_with_the_right_mean_is_caught(monkeypatch, litter):
    """The scenario's litters have mean 1 and variance 0.4. The engine's have 0.8, or 0.1."""

    def change(step, probabilities):
        if step.type == "reproduce":
            probabilities, first = (
                probabilities.copy(),
                step.table.fates[0][0].broods[0].size_column,
            )
            probabilities[:, :, first : first + 4] = litter
        return probabilities

    plant(monkeypatch, change)
    breeding = {"type": "reproduce", "young": "adult", "litter": [0.6, 0.2, 0]}
    study = scenario(["adult"], 200, breeding, {"type": "survive", "probability": 0.5})
    found = validate(study, replicates=6000, years=5)
    assert failed(found, "basis", "test") == {("event", "variance"), ("census", "variance")}


def test_replicates_that_share_their_luck_with_the_year_before_fail_the_census(monkeypatch):
    draw = CountsEngine.draw

    def repeating(self, step, probabilities, keys):
        draw(self, step, probabilities, self.streams.keys("the same every year"))

    monkeypatch.setattr(CountsEngine, "draw", repeating)
    found = validate("small-colony")
    assert {("census", "variance"), ("census", "extinction")} <= failed(found, "basis", "test")


def test_an_impossible_outcome_is_caught_though_it_is_rare(monkeypatch):
    def change(step, probabilities):
        return probabilities + np.array([-0.001, 0.001])

    plant(monkeypatch, change)
    study = scenario(["adult"], 100, {"type": "survive", "probability": "1 - 0.5 * (year > 90)"})
    assert ("rule", "what is certain happens") in failed(validate(study, years=2), "test", "of")


@pytest.mark.parametrize(
    ("event", "method", "rule"),
    [
        ({"type": "ceiling", "limit": 30}, "remove", "the excess over the limit is removed"),
        (
            {"type": "release", "stages": "adult", "number": 5},
            "add",
            "the stated number is released",
        ),
    ],
)
def test_ceilings_and_releases_must_do_as_they_say(monkeypatch, event, method, rule):
    study = scenario(["adult"], 50, {"type": "reproduce", "young": "adult", "mean": 0.1}, event)
    assert validate(study, years=3, replicates=20)
    act = getattr(CountsEngine, method)
    monkeypatch.setattr(
        CountsEngine,
        method,
        lambda self, step, n, keys: act(self, step, np.maximum(n - 1, 0), keys),
    )
    assert (rule,) in failed(validate(study, years=3, replicates=20), "of")


@pytest.mark.parametrize(
    ("scale", "bias", "rule"),
    [
        (2, 1, "the catch is within the limit"),
        (0, 1, "the limit is taken while there are animals"),
        (1, 0, "sites nearer port are emptied first"),
    ],
)
def test_a_catch_must_take_the_limit_nearest_port_first(monkeypatch, scale, bias, rule):
    catch = Coast.catch

    def wrong(self, counts, wanted, selectivity, port_bias, keys):
        return catch(self, counts, scale * wanted, selectivity, bias * port_bias, keys)

    monkeypatch.setattr(Coast, "catch", wrong)
    found = validate("whales-two-stocks", variants="msyr-4", replicates=3, years=3)
    assert failed(found, "of") == {(rule,)}


def test_a_capped_hazard_must_keep_to_the_cap(monkeypatch):
    sites = {"home": {"initial": 1000, "capacity": 1000}}
    bycatch = {"type": "hazard", "cause": "bycatch", "share": 0.1}
    study = scenario(
        ["adult"],
        None,
        bycatch,
        sites=sites,
        manager={"rule": "cla", "caps": ["bycatch"], "survey": {"x": 1000}},
    )
    assert validate(study, years=3, replicates=5, rule=lambda evidence: 20)

    def uncapped(self, step, probabilities, keys):
        self.engine.draw(step, probabilities, keys)

    monkeypatch.setattr(Management, "hazard", uncapped)
    assert not validate(study, years=3, replicates=5, rule=lambda evidence: 20)


def test_an_engine_that_books_a_catch_but_keeps_the_animals_is_caught(monkeypatch):
    monkeypatch.setattr(ArraysEngine, "remove", CountsEngine.remove)
    found = validate("whales-two-stocks", variants="msyr-4", engine="arrays", replicates=3, years=1)
    assert ("the animals add up to the books",) in failed(found, "of")


def test_an_engine_that_forms_no_pairs_is_caught(monkeypatch):
    monkeypatch.setattr(ArraysEngine, "pair", lambda *arguments: None)
    found = validate(
        "lord-howe-pairs", variants="status-quo", engine="arrays", replicates=1, years=1
    )
    assert failed(found, "of") == {("seekers pair while both sexes have some",)}


@pytest.mark.parametrize("bound", [evidence.bennett, evidence.freedman])
@pytest.mark.parametrize(("mean", "cases"), [(0.01, 30), (0.3, 1), (2, 5), (400, 200)])
def test_p_values_hold_for_small_and_skewed_counts(bound, mean, cases):
    sample = np.random.default_rng(1).poisson(mean, (10_000, cases))
    mean = np.full((1, 1), float(mean))
    law = evidence.law_of(mean, mean, [-mean * u for u in evidence.marks(mean)])
    found = evidence.Sums(*evidence.sums(sample, law))
    for total, variance in (found[4:6], found[6:8]):
        assert abs(total.mean()) < 4 * np.sqrt(variance[0] / len(total))
        assert total.var() == pytest.approx(variance[0], rel=0.12)
        assert (bound(total, variance) <= 0.2).mean() <= 0.2
    for level in (0.3, 0.05, 0.005):
        assert (found.p_of_mean(bound) <= level).mean() <= level
        assert (found.p_of_variance(bound) <= level).mean() <= level


def test_a_few_animals_with_very_many_young_raise_no_false_alarm():
    for young in (1200, 1300, 1360, 1400, 1e6):
        spawning = from_entries([[0, 0], [0, 1]], [[0, young], [0, 0]], {"b": 1})
        assert validate(spawning, replicates=2000, years=2)


def rare_and_fertile():
    """Mostly dying out, and now and then exploding: far from normal."""
    return from_entries([[0, 0], [0.05, 0.2]], [[0, 18], [0, 0]], {"a": 3, "b": 1})


@pytest.mark.parametrize("seeds", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_false_alarm_rate_is_at_most_the_one_stated(seeds):
    study = rare_and_fertile()
    smallest = np.array(
        [validate(study, seed=s, replicates=30, years=6).checks["p"].min() for s in range(seeds)]
    )
    for stated in (0.01, 0.1, 0.5):
        assert (smallest <= stated).sum() <= stats.binom.ppf(0.999, seeds, stated)


def test_the_result_does_not_depend_on_the_workers():
    one, two = (
        validate("lord-howe", replicates=1500, years=3, variants="neither", workers=n)
        for n in (1, 2)
    )
    assert one.checks.equals(two.checks) and one.yearly.equals(two.yearly)


def test_the_default_size_stops_before_a_population_explodes():
    found = validate(from_entries([[0.5]], [[50]]))
    assert found.passed and found.years < 7


def invoke(line, *more):
    return CliRunner().invoke(app, [*line.split(), *map(str, more)])


def test_the_command_gives_a_verdict_plots_and_a_status(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = invoke("validate small-colony --seed 1 --engine counts --sweep initial_size=3,30")
    assert done.exit_code == 0 and "PASSED" in done.stdout and "at most 1%" in done.stdout
    written = sorted(path.name for path in (tmp_path / "outputs").glob("*/*"))
    assert written == ["validation.csv", "validation.png"]
    plant(monkeypatch, more_deaths("adult", 0.95))
    done = invoke("validate small-colony --seed 1 --engine counts --out", tmp_path / "failed")
    assert done.exit_code == 1 and "FAILED" in done.stdout and "(transition)" in done.stdout
    done = invoke("validate small-colony --engine counts --no-report --json")
    document = json.loads(done.stdout)
    assert done.exit_code == 1 and document["passed"] is False and document["files"] == []
    assert any(not check["passed"] for check in document["checks"])


@pytest.mark.parametrize(
    "options",
    [
        "lord-howe-pairs --engine counts",
        "small-colony --no-demographic",
        "small-colony --false-alarm 5",
        "small-colony --years 0",
    ],
)
def test_what_cannot_be_validated_is_refused(options):
    assert invoke(f"validate {options}").exit_code == 2


def test_steps_that_are_not_years_are_not_called_years(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('format = 1\nextends = "small-colony"\ntime_step = 5', encoding="utf-8")
    said = invoke("validate --years 3 --replicates 20 --engine counts --seed 1 --no-report", path)
    assert "3 steps of 5 years" in said.stdout
    assert said.stdout.count("year") == 1
