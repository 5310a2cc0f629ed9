"""Wade's base case and bias trials of potential biological removal."""

from dataclasses import replace

import pandas as pd

import offtake
from offtake.papers.claims import Claim, Findings
from offtake.views.figures.performance import side_by_side

CITATION = (
    "Wade, P. R. (1998). Calculating limits to the allowable human-caused mortality of cetaceans "
    "and pinnipeds. Marine Mammal Science 14, 1–37. We did not have the paper. The settings follow "
    "J. R. Brandon's PBR Tier System, which repeats its trials, and the values to match are not "
    "Wade's: they come from 20,000 replicates of a separate program."
)
SEED = 1
REPLICATES = 2000

# The points of the scenario's sweep, in its order, and the tolerance of 2,000 replicates at each.
CASES = {
    "cetacean, CV 0.2": 0.02,
    "cetacean, CV 0.8": 0.02,
    "pinniped, CV 0.2": 0.02,
    "pinniped, CV 0.8": 0.04,
}
WIDER = {("trial-4", "pinniped, CV 0.8"): 0.11}
# The 5% point of N/K, for each case.
AFTER_100_YEARS = {
    "base": (0.717, 0.760, 0.745, 0.753),
    "base-factor-1": (0.493, 0.566, 0.501, 0.479),
    "trial-1": (0.493, 0.566, 0.501, 0.479),
    "trial-2": (0.493, 0.566, 0.501, 0.479),
    "trial-3": (0.493, 0.566, 0.501, 0.479),
    "trial-4": (0.656, 0.695, 0.616, 0.517),
    "trial-5": (0.660, 0.719, 0.664, 0.688),
    "trial-6": (0.714, 0.741, 0.739, 0.724),
    "trial-7": (0.521, 0.573, 0.589, 0.625),
    "trial-8": (0.866, 0.867, 0.836, 0.775),
}
AFTER_20_YEARS = (0.498, 0.509, 0.488, 0.476)  # from 0.5 K, with a recovery factor of 1


def reproduce() -> Findings:
    """Recovery from 0.3 K in every trial, and staying at 0.5 K in the base case."""
    tables = []
    for trial, values in AFTER_100_YEARS.items():
        tables.append(statistics(trial))
        yield from claims(tables[-1], values, "year 100")
    staying = statistics("base-factor-1", years=20, parameters={"initial_depletion": 0.5})
    yield from claims(staying, AFTER_20_YEARS, "year 20 from 0.5 K")
    by_case = dict(list(pd.concat(tables).groupby("case", sort=False)))
    yield replace(side_by_side(by_case), title="Potential biological removal in each trial")


def statistics(trial: str, **options: object) -> pd.DataFrame:
    """A trial's performance, with a row for each case."""
    settings: dict = {"replicates": REPLICATES, "seed": SEED, "progress": False, **options}
    table = offtake.performance(offtake.run("pbr-trials", variants=trial, **settings)).table
    return table.assign(variant=trial, case=list(CASES))


def claims(ours: pd.DataFrame, values: tuple[float, ...], when: str) -> Findings:
    for row, value in zip(ours.itertuples(), values, strict=True):
        tolerance = WIDER.get((row.variant, row.case), CASES[row.case])
        yield Claim(f"{row.variant}, {row.case}: 5% of N/K, {when}", value, row.final_p5, tolerance)
