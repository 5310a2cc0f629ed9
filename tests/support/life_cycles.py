"""Small scenarios for testing the matrix model and `validate`."""

import numpy as np
import tomlkit

from scenarios.language.scenario import parse


def scenario(stages, initial, *events, **more):
    """One site and one season, unless `more` says otherwise."""
    table = {
        "format": 1,
        "stages": list(stages),
        "sites": {"home": {"initial": initial}},
        "seasons": [{"name": "year", "events": list(events)}],
    }
    return parse(tomlkit.dumps(table | more))


def from_entries(survival, fecundity, initial=None, **more):
    """n' = (U + F) n, with Poisson young and stages a, b, c and so on."""
    survival, fecundity = np.array(survival, dtype=object), np.array(fecundity, dtype=object)
    names = "abcdefghijklmnopqrstuvwxyz"[: len(survival)]
    fates = {
        source: {to: survival[i, j] for i, to in enumerate(names)} for j, source in enumerate(names)
    }
    births = [
        {"parent": names[j], "young": names[i], "mean": fecundity[i, j]}
        for i, j in zip(*np.nonzero(fecundity), strict=True)
    ]
    event = {"type": "transition", "fates": fates, "births": births}
    return scenario(names, initial or dict.fromkeys(names, 5), event, **more)


def random_life_cycle(seed):
    """A few independent animals that meet every kind of event, in a random order."""
    random = np.random.default_rng(seed)
    stages = ["young", "middle", "old", "ancient"][: random.integers(2, 5)]
    sites = ["north", "south", "east"][: 1 + seed % 3]
    classes = ["light", "heavy"]

    def chance(low, high):
        return round(float(random.uniform(low, high)), 3)

    def rate(low, high):
        """A number, a formula in the year, or a table by stage, class or site."""
        keys = [None, "year", stages, classes, sites][random.integers(5)]
        if keys == "year":
            return f"{chance(low, high)} * (1 - 0.2 * (year % 2))"
        return {key: chance(low, high) for key in keys} if keys else chance(low, high)

    def shares(names, total=1.0):
        return dict(zip(names, (total * random.dirichlet([2] * len(names))).tolist(), strict=True))

    def some():
        return random.choice(stages, random.integers(1, len(stages)), replace=False).tolist()

    laws = [
        {"probability": rate(0.1, 0.5)},
        {"litter": [chance(0, 0.2), rate(0, 0.1), chance(0, 0.1)]},
        {"mean": rate(0.1, 0.6)},
    ]
    first, second, third = (laws[i] for i in random.permutation(3))
    inherited = {name: shares(classes) for name in classes}
    events = [
        {"type": "survive", "probability": rate(0.8, 1)},
        {
            "type": "transition",
            "fates": {stage: shares(some(), chance(0.7, 1)) for stage in stages},
            "births": [
                {"parent": some(), "young": stages[0], "becoming": some(), **first},
                {"parent": some(), "young": some()[0], "weights": inherited, **second},
            ],
        },
        {"type": "reproduce", "stages": some(), "young": stages[0], **third},
        {"type": "grow", "stages": some(), "weights": shares(classes, 0.6)},
        {"type": "disperse", "probability": rate(0.05, 0.4), "to": shares(sites)},
        {"type": "immigrate", "stages": some(), "per_resident": rate(0, 0.2), "into": some()[0]},
        {"type": "emigrate", "probability": rate(0, 0.15)},
        {"type": "hazard", "intensity": chance(0, 0.2), "selectivity": rate(0.2, 1.5)},
        {"type": "hazard", "cause": "bycatch", "share": 0.1, "selectivity": rate(0.5, 2)},
        {"type": "release", "stages": some()[0], "number": "2 * (year == 1)"},
    ]
    events = [events[i] for i in random.permutation(len(events))]
    cut = int(random.integers(1, len(events)))
    return scenario(
        stages,
        None,
        weight_classes=classes,
        birth_weights=shares(classes),
        sites={site: {"initial": {some()[0]: int(random.integers(1, 4))}} for site in sites},
        seasons=[{"name": "wet", "events": events[:cut]}, {"name": "dry", "events": events[cut:]}],
        **({"sexes": {"female": 0.6, "male": 0.4}} if seed % 4 == 3 else {}),
    )
