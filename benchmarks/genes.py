"""What genes cost, as ratios. Run it with `python benchmarks/genes.py`."""

import time
import tracemalloc
from pathlib import Path

import baselines
import tomlkit

import offtake
from scenarios.language.scenario import Scenario, parse

WHALES = (Path(__file__).parent / "whales.toml").read_text(encoding="utf-8")
MICROSATELLITES = {
    "fathers": "male",
    "mutation": 0.002,
    "stepwise": True,
    "founders": {f"L{i}": {str(100 + a): 0.1 for a in range(10)} for i in range(30)},
}
UNIQUE = {"fathers": "male", "loci": 30}
EQUILIBRIUM = MICROSATELLITES | {"loci": 30, "founders": "equilibrium"}
COLONY = {"initial_size": 500, "room": 500}
REPEATS = 3


def whales(genetics: dict | None = None, size: int = 7500) -> Scenario:
    genes = tomlkit.dumps({"genetics": genetics}) if genetics else ""
    return parse(WHALES.replace("3750", str(size // 2)) + genes)


def run(study: Scenario, replicates: int, years: int) -> float:
    """Run it, with its yearly tables, and return the animal-years."""
    result = offtake.run(study, replicates=replicates, years=years, seed=1, workers=1)
    result.table("genetics")
    return float(result.abundance.query(f"year < {years}")["count"].sum())


def cost(study: Scenario, replicates: int, years: int = 100) -> float:
    """Seconds for each animal-year, at best."""
    run(study, 2, 2)
    best = float("inf")
    for _ in range(REPEATS):
        began = time.process_time()
        animal_years = run(study, replicates, years)
        best = min(best, (time.process_time() - began) / animal_years)
    return best


def peak_bytes(size: int) -> float:
    """For each whale, with the room that is set aside but never touched."""
    study = whales(MICROSATELLITES, size)
    tracemalloc.start()
    run(study, 1, 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / size


def main() -> None:
    plain, began = cost(whales(), 200), time.process_time()
    agent_years = baselines.mesa_agents(whales().variant().start.counts.astype(int), 30, 1)[
        :-1
    ].sum()
    by_mesa = (time.process_time() - began) / agent_years
    colony = offtake.load("small-colony-genetics").configured(
        variants="inbreeding", parameters=COLONY
    )
    small, large = (cost(whales(MICROSATELLITES, size), 1, 20) for size in (100_000, 1_000_000))
    rows = [
        (
            "7,500 whales with 30 microsatellites, against none",
            cost(whales(MICROSATELLITES), 100) / plain,
            "at most 4",
        ),
        ("the same with 15,000 unique alleles at each locus", cost(whales(UNIQUE), 20) / plain, ""),
        ("the same from an equilibrium", cost(whales(EQUILIBRIUM), 20) / plain, ""),
        (
            "500 birds with inbreeding: times as fast as plain Mesa",
            by_mesa / cost(colony, 200),
            "at least 30",
        ),
        ("a million whales: cost for each, against 100,000", large / small, "at most 2"),
        (
            "a million whales: memory for each, against 100,000",
            peak_bytes(10**6) / peak_bytes(10**5),
            "at most 1.2",
        ),
    ]
    print("| work | measured | target |\n|---|--:|--:|")
    for work, measured, target in rows:
        print(f"| {work} | {measured:.3g} | {target} |")


if __name__ == "__main__":
    main()
