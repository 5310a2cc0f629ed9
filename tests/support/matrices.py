"""The matrices that a scenario made by `offtake new` holds."""

import numpy as np

import offtake


def parts_of(scenario="my.toml"):
    """U, and all the young and clones, of a pre-breeding scenario with constant rates."""
    scenario = offtake.load(scenario) if isinstance(scenario, str) else scenario
    place, values = scenario.document.stages.index, scenario.parameters
    event = scenario.document.seasons[0].events[0]
    u, f = np.zeros((2, *[len(scenario.document.stages)] * 2))
    for source, fates in event.fates.items():
        for target, name in fates.items():
            u[place(target), place(source)] = values[name]
    for birth in event.births:
        f[place(birth.young), place(*np.atleast_1d(birth.parent))] += values[birth.mean]
    return u, f


def assert_parts(u, f, scenario="my.toml"):
    np.testing.assert_allclose(parts_of(scenario), (u, f), atol=1e-12)


def dominant(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()
