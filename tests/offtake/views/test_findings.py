"""The sentences say what the tables hold, and claim no difference that the runs do not show."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import offtake
from offtake.analysis.summary.estimates import clear_sign
from offtake.cli import app
from offtake.views import findings as register
from offtake.views.findings.phrases import change
from offtake.views.source import Source
from offtake.views.tables.columns import growth_columns
from offtake.views.tables.comparisons import counterfactuals
from offtake.views.terminal import print_summary
from offtake.views.wording import measure_in_words, share
from scenarios.language.scenario import parse

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

COLONY = """
format = 1
stages = ["bird"]
parameters = { size = 2000, survival = 0.8, births = 0.25, taken = 0 }
sites.island.initial = "size"
about.survival = { label = "Adult survival", source = "A survey" }
[[seasons]]
name = "year"
events = [
    { type = "hazard", cause = "bycatch", share = "taken" },
    { type = "survive", probability = "survival" },
    { type = "reproduce", young = "bird", mean = "births" },
]
"""
OPTIONS = """
[variants.clear]
label = "No nets"
[variants.netted]
label = "2% bycatch"
parameters.taken = 0.02
"""
CLAIMS = re.compile("smaller|larger|times as large")


def run(text=COLONY + OPTIONS, **options):
    settings = {"seed": 1, "engine": "counts", "years": 20, "replicates": 60} | options
    result = offtake.run(parse(text), **settings)
    assert 3 <= len(result.findings) <= 5
    assert not re.search(r"\b(nan|inf|none)\b", " ".join(result.findings), re.IGNORECASE)
    return result


def total(result, variant):
    return result.summary.set_index(["variant", "site"]).loc[variant, "all"]


def test_the_sentences_have_the_tables_numbers():
    result = run(parameters={"births": 0.2})
    happens, differs, stakes, sure, rests = result.findings
    row = total(result, "clear")
    assert happens == (
        f"With “No nets”, the population falls from 2,000 animals to {row.final_size_median:,.0f} "
        f"after 20 years (90% of runs: {row.final_size_p05:,.0f}–{row.final_size_p95:,.0f})."
    )
    ratio = result.counterfactuals.query("site == 'all' and year == 20").iloc[0]
    middle, most, least = (f"{100 - 100 * x:.0f}" for x in ratio[["median", "low", "high"]])
    assert differs == (
        f"With “2% bycatch” it is {middle}% smaller after 20 years than with “No nets” "
        f"(95% of runs: {least}–{most}%)."
    )
    assert int(middle) == pytest.approx(100 - 100 * 0.98**20, abs=3)
    assert f"{total(result, 'netted').total_bycatch_mean / 20:.0f} with “2% bycatch”" in stakes
    assert "60 runs" in sure and "not for good and bad years" in sure and "share their luck" in sure
    assert "“Adult survival” (0.8): a rise of 1% in that raises it by 1%" in rests


@pytest.mark.parametrize("shared", [True, False])
def test_options_that_are_alike_are_not_said_to_differ(shared):
    result = run(COLONY + OPTIONS.replace("0.02", "0"), shared_luck=shared)
    ratio = result.counterfactuals.query("site == 'all' and year == 20").iloc[0]
    assert (ratio.low < ratio.high) != shared
    assert "no clear difference" in result.findings[1]
    assert not CLAIMS.search(" ".join(result.findings))
    assert ("share their luck" in " ".join(result.findings)) == shared


@pytest.mark.parametrize("n", [5, 12, 100])
@pytest.mark.parametrize("kind", ["sizes", "booms", "half extinct", "events"])
def test_false_claims_are_rare(kind, n):
    rng, trials = np.random.default_rng(1), 600
    shape = trials, 2, n
    draws = {
        "sizes": rng.poisson(50, shape),
        "booms": rng.lognormal(5, 2, shape),
        "half extinct": rng.poisson(20, shape) * (rng.random(shape) < 0.5),
        "events": rng.random(shape) < 0.3,
    }[kind].astype(float)
    claims = np.mean([clear_sign(*pair, 1, exact=False) != 0 for pair in draws])
    assert claims < 0.01 + 3 * np.sqrt(0.01 * 0.99 / trials)


def test_extinction_everywhere_is_told_by_its_date(capsys):
    text = COLONY + OPTIONS.replace("0.02", "0.6")
    result = run(text, parameters={"survival": 0.3, "births": 0.1}, years=40)
    slow, quick = (total(result, name).extinction_year_median for name in ("clear", "netted"))
    assert f"in every run, in half of all runs by year {slow:.0f}." in result.findings[0]
    assert f"year {quick:.0f} with “2% bycatch” and year {slow:.0f} with" in result.findings[1]
    assert not CLAIMS.search(" ".join(result.findings))
    print_summary(result)
    line = next(x for x in capsys.readouterr().out.splitlines() if x.startswith("clear"))
    assert "0.0000" not in line and "0.33, then none left  0.3300" in line


def test_a_capacity_that_changes_is_named_as_the_first_years():
    for capacity, moves in (("3000", False), ('"3000 - year"', True)):
        text = COLONY.replace("[[seasons]]", f"sites.island.capacity = {capacity}\n[[seasons]]")
        assert ("67% of the first year's capacity" in run(text).findings[0]) == moves


def test_a_baseline_that_dies_out_gives_no_ratio():
    text = COLONY + OPTIONS.replace("taken = 0.02", "births = 0.5")
    result = run(text.replace("size = 2000", "size = 6"))
    size, lost = total(result, "netted").final_size_median, total(result, "clear").p_extinct
    assert 0.2 < lost < 0.9 and not CLAIMS.search(result.findings[1])
    assert f"ends at {size:,.0f} animals" in result.findings[1]
    assert "chance of dying out" in result.findings[2] and f"{lost:.0%} with" in result.findings[2]


def test_one_replicate_shows_no_range_and_no_difference():
    result = run(replicates=1)
    said = " ".join(result.findings)
    assert f"to {total(result, 'clear').final_size_median:,.0f} after 20 years." in said
    assert "cannot show whether the options differ" in said
    assert "of runs" not in said and not CLAIMS.search(said)
    assert not re.search(r"\d with “", said)


def test_without_chance_one_replicate_is_exact():
    result = run(replicates=1, chance={"demographic": False})
    assert "33% smaller after 20 years than with “No nets”." in result.findings[1]  # 0.98 ** 20
    assert any("expected numbers" in finding for finding in result.findings)


def test_a_short_sweep_names_each_value():
    result = run(COLONY, sweep={"survival": [0.8, 0.80001, 0.78]}, shared_luck=False)
    ratio = result.counterfactuals.query("site == 'all' and year == 20 and measure == 'size'")
    assert f"{1 - ratio['median'].iloc[1]:.0%} smaller" in result.findings[1]
    assert "with “Adult survival = 0.78”; “Adult survival = 0.80001” makes no" in result.findings[1]


def test_a_long_sweep_gives_the_tally_and_the_extremes():
    values = [0.8, 0.7, 0.72, 0.74, 0.76, 0.78, 0.800001, 0.82]
    result = run(COLONY, sweep={"survival": values}, replicates=20, shared_luck=False)
    ratios = result.counterfactuals.query("site == 'all' and year == 20 and measure == 'size'")
    said = result.findings[1]
    assert "5 leave it smaller, 1 leaves it larger and 1 makes no clear difference" in said
    assert f"{1 - ratios['median'].min():.0%} smaller" in said
    assert f"{ratios['median'].max() - 1:.0%} larger" in said


def test_the_calendar_the_counted_component_and_the_reference_year_are_followed():
    top = 'first_year = 2025\ncounted = "pairs"\ncomponents.pairs = 0.5\nrisk.reference_year = 2035'
    text = COLONY.replace("sites.", f'{top}\nabout.pairs.label = "breeding pairs"\nsites.')
    text = text.replace('share = "taken"', 'share = "taken * (year >= 2035)"')
    result = run(text + OPTIONS, chance={"demographic": False})
    start = total(result, "clear").initial_size
    assert f"from {start:,.0f} breeding pairs to {start:,.0f} in 2045" in result.findings[0]
    growth = result.counterfactuals.query("site == 'all' and measure == 'growth_rate'")
    assert list(growth["year"]) == list(range(2036, 2046))
    np.testing.assert_allclose(growth["median"], 0.98)


def test_a_site_that_collapses_is_not_hidden_by_the_total():
    text = COLONY.replace("sites.", "sites.mainland.initial = 50000\nsites.")
    result = run(
        text.replace('share = "taken"', 'share = { island = "10 * taken", other = 0 }') + OPTIONS
    )
    assert "at “island”" in result.findings[0]
    assert float(re.search(r"([\d.]+)% smaller", result.findings[1])[1]) > 95


def test_a_label_is_dropped_when_the_run_may_have_made_it_false():
    said = " ".join(run(parameters={"taken": 0.1}).findings)
    assert "No nets" not in said and "“clear”" in said and "this run set taken = 0.1" in said


def test_only_invented_values_that_act_are_flagged():
    text = COLONY.replace("about.", 'about.taken.source = "Illustrative"\nabout.')
    assert "illustrative" not in run(text).findings[-1]
    assert "“taken” is illustrative" in run(text.replace("taken = 0", "taken = 0.1")).findings[-1]


def test_a_sixth_sentence_displaces_the_least_important(monkeypatch):
    usual = run().findings
    monkeypatch.setattr(register, "FINDINGS", (*register.FINDINGS, (lambda source: "Genes.", 2)))
    assert run().findings == [*usual[:4], "Genes."]


def test_the_command_opens_with_them_and_its_json_has_them(tmp_path):
    (tmp_path / "c.toml").write_text(COLONY + OPTIONS, encoding="utf-8")
    line = ["run", str(tmp_path / "c.toml"), "--engine=counts", "--years=5", "--seed=1"]
    line += ["--separate-luck", "--no-report", "--out"]
    document = json.loads(CliRunner().invoke(app, [*line, str(tmp_path / "a"), "--json"]).stdout)
    stored = offtake.read(tmp_path / "a")
    assert document["findings"] == stored.findings and document["shared_luck"] is False
    assert document["counterfactuals"] == stored.counterfactuals.to_dict("records")
    printed = " ".join(CliRunner().invoke(app, [*line, str(tmp_path / "b")]).stdout.split())
    assert 0 < printed.index(stored.findings[1]) < printed.index("variant a year")


def test_a_shipped_scenario_starts_with_no_notes(tmp_path):
    line = "run sooty-shearwater --engine counts --years 1 --replicates 1 --no-report --out"
    done = CliRunner().invoke(app, [*line.split(), str(tmp_path)])
    assert (done.exit_code, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (change(0.51, 0.44, 0.59), "49% smaller (95% of runs: 41–56%)"),
        (change(0.95, 0.8, 1.1), "5% smaller (95% of runs: from 20% smaller to 10% larger)"),
        (change(1.012, 1.004, 1.02), "1.2% larger (95% of runs: 0.4–2.0%)"),
        (change(5.25, 0.9, 12), "5.25 times as large (95% of runs: 0.90–12.0)"),
        (change(0.001, 0, 0.002), "99.9% smaller (95% of runs: 99.8–100%)"),
        (share(0.9996), "99.96%"),
        (share(1.001), "100%"),
        (
            measure_in_words("final_size_p05", "pairs"),
            "5th percentile of the final number of pairs",
        ),
    ],
)
def test_figures_are_put_in_words(written, expected):
    assert written == expected


@pytest.mark.parametrize(("risk", "shown"), [("", False), ("[risk]\nthreshold = 0.54", True)])
def test_with_no_manager_a_threshold_is_shown_only_if_it_is_stated(capsys, risk, shown):
    text = COLONY.replace("about.", "sites.island.capacity = 3700\nabout.") + risk
    result = offtake.run(parse(text), years=5, replicates=40, seed=1, engine="counts")
    print_summary(result)
    assert ("54% of capacity is" in " ".join(result.findings)) == shown
    assert ("0.54 K" in capsys.readouterr().out) == shown


def test_falling_below_a_stated_size_is_not_told_as_having_none_left():
    shrinking = {"size": 60, "births": 0.15}
    result = run(COLONY + "[risk]\nextinct_below = 55", parameters=shrinking, years=30)
    assert (result.summary["p_extinct"] == 1).all()
    assert result.summary["final_size_median"].all()
    assert "dies out (having fewer than 55 animals) in every run" in result.findings[0]
    written = [cell for own in growth_columns(Source(result), result.summary) for cell in own.cells]
    assert not any("none left" in cell for cell in written)
    (panel,) = result.figures()["extinction"].axes
    assert "Exact" not in [line.get_label() for line in panel.lines]  # that is for having none


def test_the_share_with_no_animals_is_not_the_share_below_a_stated_size():
    text = COLONY + OPTIONS.replace("0.02", "0.17") + "[risk]\nextinct_below = 4"
    result = run(text, parameters={"size": 30, "births": 0.25}, years=30)
    ends = result.outcomes.query("variant == 'netted' and site == 'all'")["final_size"]
    assert (ends == 0).mean() < (ends < 4).mean()
    assert f"ends with no animals in {share((ends == 0).mean())} of runs" in result.findings[1]
    (table,) = counterfactuals(Source(result))
    assert [own.cells for own in table.figures if own.header == "centile"] == [["-"]]


STOCKED = """
format = 1
stages = ["bird"]
parameters = { released = 0, survival = 0.9 }
sites = { main = { initial = 30 }, island = { initial = 0 } }
risk = { quasi_extinction = 8 }
variants = { nothing = {}, stocked = { parameters.released = 5 } }
[[seasons]]
name = "year"
events = [
    { type = "survive", probability = { main = 0.9, island = "survival" } },
    { type = "release", number = { bird = { island = "released", main = 0 } } },
]
"""


def test_an_option_that_helps_only_another_site_is_not_said_to_do_nothing():
    result = run(STOCKED, parameters={"survival": 1}, years=10)
    before, after = result.summary.query("site == 'all'")["final_size_mean"]
    assert after == pytest.approx(before + 50)
    assert "to the final size at “main”, but the mean final size of all" in result.findings[1]
    assert f"to {after:.0f} with “stocked”" in result.findings[1]
    # The island has 5, 10, 15 and so on: it never falls to 8.
    assert list(result.summary.query("site == 'island'")["p_quasi_extinct"]) == [1, 0]


def test_a_release_that_mostly_fails_is_not_said_to_leave_none():
    text = STOCKED.replace("initial = 30", "initial = 0").replace('"released",', '"year < 1",')
    result = run(text, variants="nothing", years=12)
    lost = result.summary.query("site == 'all'")["p_extinct"].item()
    assert 0.5 < lost < 1
    assert f"starts with no animals, and fails to last in {share(lost)} of" in result.findings[0]


def test_no_finding_raises_one_of_a_set_of_shares_alone():
    text = COLONY.replace("taken = 0 }", "taken = 0, kind = { good = 0.9, bad = 0.1 } }")
    text = text.replace('"survival" }', '"survival * kind.good + 0.3 * kind.bad" }')
    assert "most sensitive to “Adult survival”" in run(text).findings[-1]


def test_steps_of_another_length_are_not_given_calendar_years():
    with pytest.raises(offtake.InputError, match="calendar years need a time_step of 1"):
        parse("first_year = 2025\ntime_step = 5" + COLONY)
