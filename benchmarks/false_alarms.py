"""How often `offtake.validate` fails a sound engine, and how small an error it finds.

Run it as `python benchmarks/false_alarms.py [SEEDS]`.
docs/methods/validation.md quotes its figures.
"""

import sys

import numpy as np

import offtake
from abm.engines.counts import CountsEngine

STATED = (0.01, 0.1, 0.5)
CASES = {
    "small-colony": {"parameters": {"initial_size": 3}, "replicates": 200, "years": 10},
    "whales-one-stock": {"variants": "msyr-1", "replicates": 20, "years": 10},
}


def smallest_p(name: str, seed: int, **options: object) -> float:
    found = offtake.validate(name, seed=seed, engine="counts", workers=1, **options)
    return float(found.checks["p"].min())


def false_alarms(seeds: int) -> None:
    for name, options in CASES.items():
        study = offtake.load(name)
        smallest = np.array([smallest_p(study, seed, **options) for seed in range(seeds)])
        rates = ", ".join(f"{(smallest <= p).mean():.1%} at a stated {p:.0%}" for p in STATED)
        print(f"{name}, {seeds} seeds: {rates}")


def power(seeds: int) -> None:
    """Lower each adult's chance of surviving in small-colony, at the default size."""
    sound = CountsEngine.draw
    for error in (0.01, 0.005):

        def faulty(engine, step, probabilities, keys, error=error):
            survives, dies = step.table.fates[-1]
            probabilities = probabilities.copy()
            probabilities[:, :, dies.column] += error * probabilities[:, :, survives.column]
            probabilities[:, :, survives.column] *= 1 - error
            sound(engine, step, probabilities, keys)

        CountsEngine.draw = faulty
        caught = sum(smallest_p("small-colony", seed) <= 0.01 for seed in range(seeds))
        print(f"small-colony, survival {error:.1%} too low: caught with {caught} of {seeds} seeds")
    CountsEngine.draw = sound


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    false_alarms(count)
    power(max(count // 20, 1))
