"""A small scenario with every kind of flow, and ways to compare whole runs."""

import os
from contextlib import contextmanager
from unittest import mock

import pandas as pd

from scenarios.ensemble import planning
from scenarios.language.scenario import parse
from scenarios.results.tables import TABLES

ISLANDS = """\
format = 1
title = "Two islands"
stages = ["chick", "adult"]
weight_classes = ["light", "heavy"]
birth_weights = { light = 0.4, heavy = 0.6 }

[run]
years = 6
replicates = 7

[parameters]
size = 40
survival = 0.85  # of adults
fecundity = 0.6
take = 0.1
movement = 0.1

[sites.north]
initial = "size"
capacity = 60

[sites.south]
initial = 15
capacity = 30

[[seasons]]
name = "summer"

[[seasons.events]]
type = "hazard"
stages = "chick"
intensity = "take"
selectivity = { light = 0.5, heavy = 1 }

[[seasons.events]]
type = "transition"
fates.chick = { adult = 0.5 }
fates.adult = { adult = "survival" }
births = [{ parent = "adult", young = "chick", mean = "fecundity" }]

[[seasons]]
name = "winter"

[[seasons.events]]
type = "disperse"
probability = "movement"

[[seasons.events]]
type = "immigrate"
stages = "adult"
per_resident = 0.05

[[seasons.events]]
type = "emigrate"
probability = 0.04

[[seasons.events]]
type = "ceiling"

[variants.light-take]

[variants.heavy-take]
parameters = { take = 0.9 }
"""


def islands():
    return parse(ISLANDS, "islands", "islands.toml")


def batches_of(replicates):
    """Within this, runs are cut into batches of so many replicates."""
    return mock.patch.object(planning, "batch_size", lambda *_: replicates)


def assert_same_tables(one, other):
    for name in (*TABLES, "summary", "differences"):
        mine, theirs = getattr(one, name), getattr(other, name)
        assert (mine is None) == (theirs is None), name
        if mine is not None:
            pd.testing.assert_frame_equal(mine, theirs, check_exact=True, obj=name)


def assert_books_balance(result):
    keys = ["variant", "replicate", "site", "year"]
    numbers = result.abundance.groupby(keys)["count"].sum()
    change = numbers.groupby(keys[:3]).diff(-1).dropna() * -1
    flows = result.flows.groupby(keys)["count"].sum()
    assert change.index.equals(flows.index)
    assert (change == flows).all()
    assert (result.abundance["count"] >= 0).all()


def contents(folder):
    """Every file's bytes, by its path in the folder."""
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@contextmanager
def disk_full_at(write):
    """The disk fills during the given write, whose end is lost. Yields the writes tried."""
    tried, sync = [], os.fsync

    def fsync(descriptor):
        tried.append(descriptor)
        if len(tried) > write:
            os.ftruncate(descriptor, max(os.fstat(descriptor).st_size - 20, 0))
            raise OSError(28, "No space left on device")
        sync(descriptor)

    with mock.patch.object(os, "fsync", fsync):
        yield tried
