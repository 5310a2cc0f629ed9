"""What speed.py times within one process. An ensemble's unit of work is a year of one animal."""

import threading
import time
from pathlib import Path
from typing import Any

import baselines
import numpy as np
import psutil
import tomlkit
from timing import Work

import offtake
from management.cla import Tuning, nominal_limits
from scenarios.language.scenario import Scenario, parse

HERE = Path(__file__).resolve().parent
ANTELOPE = HERE.parent / "docs" / "examples" / "antelope.xml"
SEABIRDS = HERE / "seabirds.toml"
MANAGER = """
[[seasons.events]]
type = "catch"
[manager]
rule = "cla"
survey = { interval = 5, x = 70000 }
"""
MICROSATELLITES = {
    "fathers": "male",
    "mutation": 0.002,
    "stepwise": True,
    "founders": {f"L{i}": {str(100 + a): 0.1 for a in range(10)} for i in range(30)},
}


def whales(size: int = 7500, more: str = "", genes: dict[str, Any] | None = None) -> Scenario:
    text = (HERE / "whales.toml").read_text(encoding="utf-8").replace("3750", str(size // 2))
    return parse(text + more + (tomlkit.dumps({"genetics": genes}) if genes else ""))


def ensemble(
    scenario: Any,
    replicates: int,
    years: int = 100,
    variant: str | None = None,
    workers: int = 1,
    **parameters: float,
) -> Work:
    study = offtake.load(scenario).configured(
        variants=variant, parameters=parameters, replicates=replicates, years=years, seed=1
    )

    def work() -> float:
        result = offtake.run(study, workers=workers, progress=False)
        result.table("genetics")
        table = result.abundance
        return table["count"].to_numpy()[table["year"].to_numpy() < study.first_year + years].sum()

    return work


def shearwaters(size: int, replicates: int) -> Work:
    return ensemble("sooty-shearwater", replicates, 10, "putauhinu", initial_size=size)


def antelope(size: int, replicates: int, years: int) -> Work:
    return ensemble(
        ANTELOPE, replicates, years, "Baseline", initial_size=size, carrying_capacity=size
    )


def summarised(scenario: str | Path, **options: Any) -> Work:
    """From the name or the file to the summary."""
    options |= {"seed": 1, "workers": 1, "progress": False}
    return lambda: bool(len(offtake.run(scenario, **options).summary))


def assessments(count: int = 200) -> Work:
    """Invented histories like the trials': a deep cut, then 100 years and 20 noisy surveys."""
    rng = np.random.default_rng(1)
    catches = np.hstack([np.full((count, 1), 5250.0), rng.uniform(0, 40, (count, 99))])
    years = np.arange(1, 100, 5)
    truth = np.linspace(2250, 5400, 20)
    cvs = np.tile(0.1 * np.sqrt(70000 / truth), (count, 1))
    estimates = rng.gamma(cvs**-2, truth * cvs**2)
    return lambda: len(nominal_limits(catches, years, estimates, cvs, np.ones_like(cvs), Tuning()))


def fit(years: int = 118) -> float:
    """The effective draws for an invented stock that was hunted to a few per cent of its capacity.

    Its posterior is a ridge as thin as that of the western South Atlantic humpbacks (Zerbini et
    al. 2019): 100,000 draws from the prior are worth about five.
    """
    catches = dict.fromkeys(range(1906, 1916), 2500) | dict.fromkeys(range(1916, 1970), 40)
    stock = {
        "format": 1,
        "extends": "surplus-production",
        "first_year": 2019 - years,
        "run": {"years": years},
        "series": {"catches": {"values": {str(year): n for year, n in catches.items()}}},
        "uncertainty": {"k": {"low": 20_000, "high": 60_000}, "r": {"low": 0, "high": 0.118}},
    }
    found = offtake.fit(
        parse(tomlkit.dumps(stock)),
        counts={"year": [2007, 2013], "estimate": [14_500, 19_500], "cv": [0.075] * 2},
        index=[
            {"year": [1985, 1990, 1999], "index": [30, 55, 110], "cv": [0.3] * 3},
            {"year": [2003, 2006, 2010], "index": [4600, 6100, 7700], "cv": [0.08] * 3},
        ],
        seed=1,
        workers=1,
        progress=False,
    )
    return found.effective_draws


def all_work() -> dict[str, Work]:
    start = whales().variant().start.counts.astype(int)
    steady = 0.25 / 0.6  # births for λ = 1, so that the colonies stay near 20 animals on average

    def floor() -> float:
        baselines.floor(7500, 2 * 10_000)
        return 7500 * 10_000

    return {
        "floor": floor,
        "mesa": lambda: baselines.mesa_agents(start, 30, 1)[:-1].sum(),
        "numpy": lambda: sum(baselines.numpy_agents(start, 100, s)[:-1].sum() for s in range(10)),
        "whales": ensemble(whales(), 400),
        "two workers": ensemble(whales(), 400, workers=2),
        "managed": ensemble(whales(more=MANAGER), 200),
        "assessment": assessments(),
        "two stocks": ensemble("whales-two-stocks", 100, variant="msyr-1"),
        "T1-D1": ensemble("iwc-trials", 100, variant="T1-D1"),
        "T1-D1 × 10": ensemble("iwc-trials", 1000, variant="T1-D1"),
        "colonies": ensemble("small-colony", 10_000, 20, fecundity=steady),
        "colony": ensemble("small-colony", 1, 20, fecundity=steady, initial_size=200_000),
        "shearwaters": shearwaters(200_000, 10),
        "20 million": shearwaters(20_000_000, 1),
        "seabird-impact": summarised("seabird-impact"),
        "seabird stages": summarised(SEABIRDS),
        "seabirds × 10": summarised("seabird-impact", replicates=10_000),
        "markers": ensemble(whales(genes=MICROSATELLITES), 400),
        "unique alleles": ensemble(whales(genes={"fathers": "male", "loci": 30}), 10),
        "markers, 100,000": ensemble(whales(100_000, genes=MICROSATELLITES), 1, 20),
        "markers, million": ensemble(whales(1_000_000, genes=MICROSATELLITES), 1, 20),
        "vortex": antelope(500, 500, 100),
        "vortex, million": antelope(1_000_000, 1, 10),
    }


def bytes_each(kind: str, size: int) -> float:
    """The peak rise in resident memory for each animal. It needs a fresh process."""

    def work(animals: int) -> Work:
        if kind == "shearwaters":
            return shearwaters(animals, 1)
        return ensemble(whales(animals, genes=MICROSATELLITES), 1, 5)

    work(1000)()
    process, worker = psutil.Process(), threading.Thread(target=work(size))
    before = peak = process.memory_info().rss
    worker.start()
    while worker.is_alive():
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.001)
    return (peak - before) / size
