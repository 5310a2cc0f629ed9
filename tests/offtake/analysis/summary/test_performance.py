"""The IWC's performance statistics, on a stock whose course is known."""

import numpy as np
import pytest

import offtake
from tests.support.scenarios import tiny

# N' = N - C + 0.2 N (1 - N/1000), whose greatest yield is 50, at 500.
LOGISTIC = (
    '{ type = "reproduce", young = "adult", mean = "max(0.2 * (1 - density), 0)" },'
    '{ type = "catch" }'
)


def run(manager="", site="capacity = 1000\ninitial = 400", top="", **options):
    rest = f'[manager]\nrule = "none"\nsurvey.interval = 1\n{manager}'
    scenario = tiny(LOGISTIC, top=top, site=site, rest=rest)
    settings = {"replicates": 1, "workers": 1, "seed": 1, "chance": {"demographic": False}}
    return offtake.run(scenario, **settings | options)


def test_the_statistics_of_a_known_course_leave_out_the_years_before_the_rule():
    def alternating(evidence):
        return 60 if evidence.year % 2 else 40

    sizes, catches = [400 + 48.0], [40, 60] * 6
    for catch in catches:
        sizes.append(sizes[-1] * (1 + 0.2 * (1 - sizes[-1] / 1000)) - catch)
    before = np.array(sizes[2:-1])
    sustainable = 0.2 * before * (1 - before / 1000)

    result = run("first_year = 2000", top="first_year = 1999", years=13, rule=alternating)
    row = offtake.performance(result).table.iloc[0]
    assert row.catch_median == row.catch_mean == pytest.approx(0.6)
    assert row.final_median == pytest.approx(sizes[-1] / 1000)
    assert row.lowest_p5 == pytest.approx(min(sizes) / 1000)
    assert row.aav == pytest.approx(11 * 20 / 540)
    continuing = np.minimum(catches[2:], sustainable).mean() / 1000
    assert row.continuing_median == pytest.approx(continuing, rel=1e-3)


def test_the_points_are_the_iwcs_order_statistics_and_follow_each_replicates_capacity():
    drawn = "[parameters]\nk = 1000\n[uncertainty]\nk = { low = 500, high = 2000 }"
    options = {"chance": {"demographic": False, "uncertainty": True}, "replicates": 400, "years": 2}
    result = run(drawn, site='capacity = "k"\ninitial = 400', **options)
    finals = np.sort(result.sizes("base")[:, -1, -1] / result.draws["value"])
    row = offtake.performance(result).table.iloc[0]
    assert [row.final_p5, row.final_p95] == pytest.approx(finals[[19, 380]])
    assert np.isnan([row.aav, row.continuing_median]).all()


def test_rules_are_set_side_by_side():
    rules = {"$ none": run(years=3), "_ten": run(years=3, rule=lambda evidence: 10)}
    compared = offtake.performance(rules)
    assert compared.table[["rule", "catch_mean"]].to_numpy().tolist() == [
        ["$ none", 0],
        ["_ten", pytest.approx(0.03)],
    ]
    assert "_ten" in repr(compared)
    assert len(compared.figure().legends[0].texts) == 2


def test_what_has_no_statistics_is_refused():
    unmanaged = offtake.run("small-colony", years=1, replicates=1, workers=1)
    with pytest.raises(offtake.InputError, match=r"has no \[manager\]"):
        offtake.performance(unmanaged)
    with pytest.raises(offtake.InputError, match="ends before its rule starts"):
        offtake.performance(run("first_year = 5", years=5))
    with pytest.raises(offtake.InputError, match=r"what offtake\.run returned"):
        offtake.performance("iwc-trials")
