"""Shares of variance, against a population whose variances can be written down."""

import numpy as np
import pytest

import offtake
from offtake.views.terminal import print_summary
from scenarios.language.scenario import parse

# After a year the size is Binomial(N, a b), with a uncertain and b varying by year.
TEXT = """
format = 1
stages = ["adult"]
parameters = { a = 0.5, b = 0.5 }
sites.island.initial = 50
uncertainty.a = { sd = 0.3 }
environment.b = { sd = 0.2 }
[[seasons]]
name = "year"
events = [{ type = "survive", probability = "a * b" }]
"""
N, MEAN_SQUARE = 50, (0.25 + 0.3**2) * (0.25 + 0.2**2)
WHOLE = N * (0.25 - MEAN_SQUARE) + N**2 * (MEAN_SQUARE - 0.25**2)
ALONE = {
    "demographic": N * 0.25 * 0.75,
    "environmental": (N * 0.5 * 0.2) ** 2,
    "uncertainty": (N * 0.5 * 0.3) ** 2,
}
SHARES = {source: variance / WHOLE for source, variance in ALONE.items()}
SHARES["interaction"] = 1 - sum(SHARES.values())


def shares(**options):
    table = offtake.variance_shares(parse(TEXT), measure="final_size", years=1, **options)
    return table.query("site == 'all'").set_index("source")


def test_shares_match_the_closed_form():
    table = shares(replicates=20_000, seed=1)
    assert list(table.index) == list(SHARES)
    for source, share in SHARES.items():
        assert abs(table.share[source] - share) < 4 * table.share_se[source] < 0.05
    assert table.share["interaction"] > 4 * table.share_se["interaction"]
    assert table.share.sum() == pytest.approx(1)


@pytest.mark.slow
def test_the_stated_errors_are_the_spread_over_seeds():
    tables = [shares(replicates=400, seed=seed) for seed in range(100)]
    spread = np.std([table.share for table in tables], axis=0, ddof=1)
    stated = np.mean([table.share_se for table in tables], axis=0)
    np.testing.assert_allclose(spread, stated, rtol=4 / np.sqrt(2 * 99))


def test_one_source_has_it_all():
    assert list(shares(sources=["uncertainty"], replicates=20).share) == [1, 0]


def test_surveys_are_a_source_where_there_is_a_manager():
    table = offtake.variance_shares(
        "whales-one-stock",
        variants="msyr-1",
        measure="total_catch",
        sources=["demographic", "observation"],
        replicates=20,
        years=40,
        seed=1,
    )
    share = table.query("site == 'all'").set_index("source").share
    assert share["observation"] > 0.5 > share["demographic"] > 0


@pytest.mark.slow
def test_with_pair_bonds_other_sources_get_what_they_add_to_demographic_chance():
    pairing = '{ type = "pair", probability = 1 }, { type = "survive"'
    text = "sexes = { female = 0.5, male = 0.5 }" + TEXT.replace('{ type = "survive"', pairing)
    options = {"measure": "final_size", "years": 1, "replicates": 4000, "seed": 1}
    share = offtake.variance_shares(parse(text), **options).query("site == 'all'").iloc[2]
    square = 0.25 * (0.25 + 0.3**2)
    added = N * (0.25 - square) + N**2 * (square - 0.25**2) - ALONE["demographic"]
    assert share.source == "uncertainty"
    assert abs(share.share - added / WHOLE) < 4 * share.share_se < 0.15


def test_a_run_shows_them_only_when_it_mixes_sources(capsys):
    options = {"years": 1, "replicates": 30, "seed": 1, "engine": "counts"}
    print_summary(offtake.run(parse(TEXT), **options))
    assert "interaction" not in capsys.readouterr().out
    result = offtake.run(parse(TEXT), chance={"uncertainty": True}, **options)
    print_summary(result)
    text = capsys.readouterr().out
    assert "uncertainty" in text and "interaction" in text and "environmental" not in text
    assert "variance" in result.figures()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "final_sise"}, "final_size"),
        ({"sources": ["enviromental"]}, "environmental"),
        ({"replicates": 3}, "at least 20"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(offtake.InputError, match=message):
        offtake.variance_shares(parse(TEXT), **options)
