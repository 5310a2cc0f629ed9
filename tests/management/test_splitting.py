"""A unit has one limit until a genetic sample tells its small areas apart."""

import numpy as np
import pytest

from abm.engines.coast import Coast
from management.errors import DataError
from management.splitting import GeneticEvidence
from tests.support.management.managers import EAST, TENTH, WEST, new_manager

TABLE = TENTH | {"allocation": "splitting", "small_areas": [WEST, EAST], "survey": {"interval": 2}}


def evidence(year, p_value):
    return GeneticEvidence(year, "all", np.array(["west"]), np.ones((1, 1, 2)), None, 0.0, p_value)


def managed(p_values, table=TABLE, **options):
    """Five years' books. `p_values` are by year and replicate, and all is taken in the east."""
    manager = new_manager(table, years=5, replicates=[0, 1, 2], noisy=False, **options)
    for year in range(5):
        for replicate, p_value in enumerate(p_values.get(year, ())):
            manager.sample(replicate, 0, evidence(year, p_value))
        if year % 2 == 0:
            manager.survey(year, np.tile([1000.0, 2000, 3000], (3, 1)), np.ones((3, 3)))
        manager.begin_year(year)
        manager.report(np.tile([0.0, 500], (3, 1)))
    return manager.records()


def test_a_unit_splits_at_the_review_after_a_difference_and_stays_split():
    books = managed({0: [0.05, 0.055, np.nan], 1: [0.9, 0.01, 0.5]})
    assert books["split"][:, :, 0].tolist() == [[1] * 5, [0, 0, 1, 1, 1], [0] * 5]
    assert books["limit"][1].tolist() == [[300, 300]] * 2 + [[100, 500]] * 3
    assert books["shortfall"][1].tolist() == [[50, 50]] * 2 + [[100, 0]] * 3
    assert (books["catch"] == [0, 500]).all()


def test_the_lag_and_the_level_apply():
    table = TABLE | {"survey": {"interval": 2, "lag": 2}, "significance": 0.2}
    assert managed({0: [0.2, 0.3]}, table)["split"][:2, :, 1].tolist() == [[0, 0, 1, 1, 1], [0] * 5]


def test_a_rule_is_asked_only_about_the_areas_that_get_a_limit():
    asked = []
    books = managed({2: [0.01] * 3}, rule=lambda e: asked.append((e.year, e.unit)) or 8)
    assert set(asked) == {(0, "all"), (2, "west"), (2, "east"), (4, "west"), (4, "east")}
    assert books["limit"][0, :, 0].tolist() == [4, 4, 8, 8, 8]


def test_your_own_function_decides_instead():
    books = managed({0: [0.01, 0.5, 0.9]}, split=lambda found: found.p_value == 0.5)
    assert books["split"][:, 0, 0].tolist() == [0, 1, 0]
    with pytest.raises(DataError, match=r"returned 0.01 in year 0 for unit 'all'. It must return"):
        managed({0: [0.01]}, split=lambda found: found.p_value)
    with pytest.raises(DataError, match=r"splitting function <lambda> failed in year 0 .* line"):
        managed({0: [0.01]}, split=lambda found: found.stock)


def test_a_joint_limit_is_taken_nearest_port_and_booked_where_it_fell():
    coast = Coast(np.eye(2), np.array([0, 1]), 2, True)
    coast.holders[0] = 0
    counts, keys = np.array([[30.0, 100]] * 2), np.array([1, 2], dtype=np.uint64)
    wanted = np.array([[50.0, 0], [40, 10]])
    coast.spread_afresh(counts, keys)
    for taken in coast.catch(counts, wanted, np.ones((1, 2, 1)), np.ones(1), keys):
        assert taken.tolist() == [[30, 20], [30, 10]]
    coast.spread_afresh(counts, keys)
    _, by_unit = coast.locate(counts, counts.copy(), wanted, keys)
    assert (by_unit[0].sum(), by_unit[0].min() > 0, by_unit[1].tolist()) == (50, True, [30, 10])
