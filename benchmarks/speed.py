"""Offtake's speed against its targets, as ratios measured in this one run. `make bench` runs it.

Each workload is timed by the wall clock, several times and in turn with the others, after one run
to compile. The quickest time counts. Offtake's times are whole `offtake.run` calls, with the
abundance table built.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import baselines
import numpy as np

import offtake
from management.cla import Tuning, nominal_limits
from offtake.cli.common import print_table
from scenarios.language.scenario import parse

ROUNDS = 5
WHALES = (Path(__file__).parent / "whales.toml").read_text(encoding="utf-8")
MANAGER = """
[[seasons.events]]
type = "catch"
[manager]
rule = "cla"
survey = { interval = 5, x = 70000 }
"""
PEAK_MEMORY = """
import threading, time, psutil, offtake
def run(size):
    offtake.run("sooty-shearwater", variants="putauhinu", parameters={"initial_size": size},
                replicates=1, years=10, seed=1, workers=1)
run(1000)
process = psutil.Process()
before = peak = process.memory_info().rss
worker = threading.Thread(target=run, args=[20_000_000])
worker.start()
while worker.is_alive():
    peak = max(peak, process.memory_info().rss)
    time.sleep(0.001)
print((peak - before) / 20_000_000)
"""
Work = Callable[[], float]  # does the work, and says how much that was


def ensemble(scenario: Any, workers: int = 1, **options: Any) -> Work:
    study = offtake.load(scenario)

    def work() -> float:
        table = offtake.run(study, seed=1, workers=workers, progress=False, **options).abundance
        return table["count"].to_numpy()[table["year"].to_numpy() < options["years"]].sum()

    return work


def assessments(count: int = 200) -> Work:
    """Invented histories like the trials': a deep cut, then 100 years and 20 noisy surveys."""
    rng = np.random.default_rng(1)
    catches = np.hstack([np.full((count, 1), 5250.0), rng.uniform(0, 40, (count, 99))])
    years = np.arange(1, 100, 5)
    truth = np.linspace(2250, 5400, 20)
    cvs = np.tile(0.1 * np.sqrt(70000 / truth), (count, 1))
    estimates = rng.gamma(cvs**-2, truth * cvs**2)
    return lambda: len(nominal_limits(catches, years, estimates, cvs, np.ones_like(cvs), Tuning()))


def workloads() -> dict[str, Work]:
    whales = parse(WHALES)
    start = whales.variant().start.counts.astype(int)
    birds = {"scenario": "sooty-shearwater", "variants": "putauhinu", "years": 10}
    # Births are lowered to λ = 1, so that the colonies stay near 20 animals on average.
    colony = {"scenario": "small-colony", "years": 20}
    steady = {"fecundity": 0.25 / 0.6}

    def floor() -> float:
        baselines.floor(7500, 2 * 10_000)
        return 7500 * 10_000

    return {
        "floor": floor,
        "mesa": lambda: baselines.mesa_agents(start, 50, 1)[:-1].sum(),
        "numpy": lambda: sum(baselines.numpy_agents(start, 100, s)[:-1].sum() for s in range(10)),
        "whales": ensemble(whales, replicates=400, years=100),
        "two workers": ensemble(whales, workers=2, replicates=400, years=100),
        "managed": ensemble(parse(WHALES + MANAGER), replicates=200, years=100),
        "two stocks": ensemble("whales-two-stocks", variants="msyr-1", replicates=200, years=100),
        "T1-D1": ensemble("iwc-trials", variants="T1-D1", replicates=200, years=100),
        "assessment": assessments(),
        "colonies": ensemble(**colony, parameters=steady, replicates=10_000),
        "colony": ensemble(**colony, parameters=steady | {"initial_size": 200_000}, replicates=1),
        "20 million": ensemble(**birds, parameters={"initial_size": 20_000_000}, replicates=1),
        "200,000": ensemble(**birds, parameters={"initial_size": 200_000}, replicates=10),
    }


def measure(works: dict[str, Work]) -> dict[str, float]:
    """Nanoseconds for each unit of each work."""
    best = dict.fromkeys(works, np.inf)
    for _ in range(1 + ROUNDS):
        for name, work in works.items():
            began = time.perf_counter()
            amount = work()
            best[name] = min(best[name], (time.perf_counter() - began) * 1e9 / amount)
    return best


def main() -> None:
    ns = measure(workloads())
    memory = float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY], text=True))
    whale_year = 7500 * ns["whales"]
    rows = [
        ("7,500 whales: times as fast as plain NumPy", ns["numpy"] / ns["whales"], "≥", 10),
        ("7,500 whales: times as fast as plain Mesa", ns["mesa"] / ns["whales"], "≥", 200),
        ("under the CLA: times as fast as unmanaged NumPy", ns["numpy"] / ns["managed"], "≥", 4),
        ("one CLA assessment, in years of those whales", ns["assessment"] / whale_year, "≤", 10),
        ("a whale in T1-D1, against whales-two-stocks", ns["T1-D1"] / ns["two stocks"], "≤", 1.5),
        ("10,000 colonies of 20, against one colony", ns["colonies"] / ns["colony"], "≤", 5),
        ("20 million shearwaters, against 200,000", ns["20 million"] / ns["200,000"], "≤", 2),
        ("20 million shearwaters: bytes each at peak", memory, "≤", 40),
        ("two workers: times as fast as one", ns["whales"] / ns["two workers"], "≥", 1.8),
    ]
    table = []
    for work, value, side, target in rows:
        met = value >= target if side == "≥" else value <= target
        table.append([work, f"{value:.3g}", f"{side} {target}", "met" if met else "MISSED"])
    table.append(["7,500 whales, against the floor", f"{ns['whales'] / ns['floor']:.3g}", "", ""])
    print_table(["work", "measured", "target", ""], table)
    print(f"\nOne assessment takes {ns.pop('assessment') / 1e6:.3f} ms. In ns per animal-year:")
    print(", ".join(f"{name} {value:.3g}" for name, value in ns.items()))


if __name__ == "__main__":
    main()
