"""An imported Vortex project with inbreeding against plain Mesa, as a ratio of CPU times.

    python benchmarks/vortex.py [--million]

The project is the manual's antelope, with 500 animals. Mesa steps the whales of baselines.py, which
have no mates, genes or weather. `--million` also runs the project once with a million animals.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from baselines import mesa_agents

import offtake

PROJECT = Path(__file__).resolve().parents[1] / "docs" / "examples" / "antelope.xml"
TARGET = 30
WHALES = np.array([900, 400, 650, 200, 1600] * 2)


def cost(work: Callable[[], float], times: int) -> float:
    """The least CPU time for each animal-year that the work says it did."""
    found = []
    for _ in range(times):
        began, animal_years = time.process_time(), work()
        found.append((time.process_time() - began) / animal_years)
    return min(found)


def project(size: int, replicates: int, years: int) -> float:
    result = offtake.run(
        PROJECT,
        variants="Baseline",
        parameters={"initial_size": size, "carrying_capacity": size},
        replicates=replicates,
        years=years,
        seed=1,
        workers=1,
        progress=False,
    )
    return float(result.sizes("Baseline")[:, :-1, -1].sum())


def main() -> None:
    mesa = cost(lambda: float(mesa_agents(WHALES, 30, seed=1)[:-1].sum()), 3)
    ratio = mesa / cost(lambda: project(500, 500, 100), 3)
    verdict = "met" if ratio >= TARGET else "MISSED"
    print(
        f"500 animals: a year of one costs 1/{ratio:.0f} of Mesa's (target 1/{TARGET}: {verdict})."
    )
    if "--million" in sys.argv:
        ratio = mesa / cost(lambda: project(1_000_000, 1, 50), 1)
        print(f"A million animals for 50 years: 1/{ratio:.0f} of Mesa's.")


if __name__ == "__main__":
    main()
