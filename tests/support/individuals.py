"""What the tests of individual animals share."""

import pandas as pd

import offtake
from tests.support.paths import DATA

EVERY_EVENT = offtake.load(DATA / "every-event.toml")
ENGINES = ["arrays", "mesa"]
LIFE = ["replicate", "animal"]
KIND = ["site", "stage", "weight_class", "sex"]


def assert_books_balance(result):
    """Each site's yearly change is the sum of its flows."""
    keys = ["variant", "replicate", "site", "year"]
    change = result.abundance.groupby(keys)["count"].sum().unstack().diff(axis=1).iloc[:, 1:]
    flows = result.flows.groupby(keys)["count"].sum().unstack()
    assert (change.to_numpy() == flows.to_numpy()).all()


def assert_lives_add_up(result):
    """Rebuild the abundance and the flows from the biographies alone."""
    lives, abundance = result.biographies.copy(), result.abundance
    kind = [name for name in KIND if name in lives]
    flows = result.flows
    merged = set(flows.loc[flows["weight_class"] == "all", "stage"])
    lives.loc[lives["stage"].isin(merged), "weight_class"] = "all"

    for year, census in abundance.groupby("year"):
        before = lives[(lives["year"] < year) | (lives["season"] == "")]
        last = before.drop_duplicates(LIFE, keep="last")
        counted = last[last["alive"]].groupby(["replicate", *kind]).size()
        assert counted.to_dict() == _totals(census, ["replicate", *kind])

    arrivals = lives.drop_duplicates(LIFE).query("event != 'founder'")
    moved = lives["event"] == "dispersal"
    left = lives[moved].assign(site=lives["site"].shift()[moved])
    entries = pd.concat(
        [
            pd.concat([arrivals, lives[moved]]).assign(count=1),
            pd.concat([lives[~lives["alive"]], left]).assign(count=-1),
        ]
    ).rename(columns={"event": "cause"})
    keys = ["replicate", "year", "season", *kind, "cause"]
    assert _totals(entries, keys) == _totals(flows, keys)


def _totals(table, keys):
    totals = table.groupby(keys)["count"].sum()
    return totals[totals != 0].to_dict()
