"""The International Whaling Commission's single-stock trials of its Catch Limit Algorithm."""

from dataclasses import replace

import pandas as pd

import offtake
from offtake.papers.claims import Claim, Findings
from offtake.views.figures.performance import CAPTION, side_by_side

CITATION = (
    "Johnson & Punt (2015), IWC paper SC/66a/RMP10, Tables 5a and 5b. Figures marked † are not in "
    "those tables, and come from 400 replicates of the IWC's trial program, MANTST 14."
)
SEED = 1
REPLICATES = 1600  # four times the IWC's, so that a difference is mostly not our own noise
ENGINE = "arrays"
LONG = "T1-D1-300y"
UNTABULATED = ("T2-D1", "T3-D1", "T15-D1")
SMALL_TRIALS, SMALL_CAPACITIES = ["T1-D1", "T1-S1", "T1-R1", "T1-R4"], [1000, 300]

STATISTICS = {
    "catch_median": "total catch, median",
    "catch_p5": "total catch, 5%",
    "catch_p95": "total catch, 95%",
    "catch_mean": "total catch, mean",
    "final_median": "final size, median",
    "final_p5": "final size, 5%",
    "final_p95": "final size, 95%",
    "lowest_p5": "lowest size, 5%",
    "lowest_p10": "lowest size, 10%",
    "lowest_p25": "lowest size, 25%",
    "aav": "AAV",
    "continuing_median": "continuing catch, median",
}
# In that order. Most trials have no figure for the last.
PUBLISHED = {
    "T1-D1": "0.872 0.740 1.044 0.877 0.723 0.608 0.805 0.597 0.619 0.652 0.042 0.0043",
    "T1-S1": "0.441 0.328 0.598 0.448 0.713 0.612 0.782 0.568 0.580 0.600 0.039",
    "T1-D4": "1.144 0.929 1.399 1.151 0.913 0.843 0.972 0.796 0.814 0.835 0.035",
    "T1-R4": "0.493 0.258 0.798 0.508 0.945 0.892 0.986 0.300 0.300 0.300 0.041",
    "T1-D1-1plus": "0.917 0.771 1.097 0.924 0.773 0.660 0.857 0.644 0.659 0.690 0.040",
    "T1-S1-1plus": "0.508 0.373 0.683 0.516 0.788 0.689 0.860 0.600 0.600 0.600 0.036",
    "T1-R1-1plus": "0.171 0.077 0.318 0.182 0.743 0.650 0.797 0.300 0.300 0.300 0.063",
    "T1-D4-1plus": "1.137 0.921 1.389 1.142 0.904 0.838 0.964 0.794 0.811 0.830 0.035",
    "T1-R4-1plus": "0.470 0.241 0.813 0.491 0.957 0.895 0.993 0.300 0.300 0.300 0.050",
    "T1-D1-alt": "1.185 0.998 1.396 1.191 0.545 0.388 0.681 0.376 0.400 0.449 0.061",
    "T2-D1": "0.518 0.426 0.638 0.522 0.852 0.785 0.906 0.785 0.796 0.817 0.037 0.0036",
    "T3-D1": "1.091 0.955 1.259 1.096 0.608 0.484 0.702 0.456 0.478 0.516 0.047 0.0035",
    "T15-D1": "0.801 0.671 0.959 0.805 0.743 0.662 0.821 0.633 0.654 0.687 0.097 0.0044",
    "T1-D1-300y": "1.822 1.283 2.215 1.801 0.764 0.589 0.907 0.517 0.552 0.601 0.033",
}
# 3.5 standard errors of the difference between two runs of 400 replicates, with a small floor.
TOLERANCES = {
    "T1-D1": "0.030 0.038 0.051 0.023 0.021 0.038 0.021 0.031 0.026 0.019 0.003 0.0009",
    "T1-S1": "0.025 0.024 0.045 0.020 0.015 0.032 0.019 0.024 0.018 0.010 0.003",
    "T1-D4": "0.049 0.074 0.051 0.033 0.016 0.021 0.014 0.025 0.018 0.013 0.003",
    "T1-R4": "0.056 0.070 0.098 0.041 0.012 0.019 0.010 0.010 0.010 0.010 0.003",
    "T1-D1-1plus": "0.030 0.076 0.056 0.023 0.019 0.027 0.028 0.027 0.017 0.016 0.003",
    "T1-S1-1plus": "0.034 0.043 0.052 0.023 0.017 0.027 0.018 0.013 0.010 0.010 0.003",
    "T1-R1-1plus": "0.020 0.029 0.046 0.018 0.014 0.031 0.016 0.010 0.010 0.010 0.006",
    "T1-D4-1plus": "0.039 0.060 0.094 0.033 0.012 0.019 0.014 0.021 0.013 0.011 0.003",
    "T1-R4-1plus": "0.062 0.052 0.133 0.044 0.012 0.019 0.010 0.010 0.010 0.010 0.004",
    "T1-D1-alt": "0.038 0.037 0.055 0.031 0.031 0.052 0.032 0.047 0.042 0.028 0.004",
    "T2-D1": "0.017 0.026 0.034 0.016 0.013 0.024 0.011 0.021 0.017 0.012 0.003 0.0007",
    "T3-D1": "0.026 0.037 0.047 0.023 0.021 0.030 0.027 0.046 0.022 0.021 0.004 0.0009",
    "T15-D1": "0.028 0.043 0.054 0.022 0.017 0.032 0.018 0.030 0.020 0.016 0.003 0.0008",
    "T1-D1-300y": "0.103 0.178 0.110 0.073 0.036 0.064 0.021 0.044 0.044 0.027 0.003",
}


def reproduce() -> Findings:
    """Each trial with 10,000 mature whales, and then some with fewer."""
    scenario, tables = offtake.load("iwc-trials"), {}
    for trial in dict.fromkeys([*scenario.run.variants, LONG]):
        years = 300 if trial == LONG else 100
        tables[trial] = statistics(scenario, variants=trial, years=years, replicates=REPLICATES)
        yield from claims(tables[trial].iloc[0]) if trial in PUBLISHED else ()
    ours = pd.concat(table for trial, table in tables.items() if trial != LONG)
    theirs = pd.DataFrame([{"variant": t, **figures(PUBLISHED[t])} for t in PUBLISHED if t != LONG])
    compared = side_by_side({"Offtake": ours, "IWC": theirs.reindex(columns=ours.columns)})
    yield replace(compared, title="The Catch Limit Algorithm in each trial")

    trials = SMALL_TRIALS
    by_size = {"K = 10,000": ours[ours["variant"].isin(trials)]}
    for capacity in SMALL_CAPACITIES:
        values = {"mature_capacity": capacity}
        by_size[f"K = {capacity:,}"] = statistics(scenario, variants=trials, parameters=values)
    yield replace(
        side_by_side(by_size),
        name="small-stocks",
        title="The same trials with fewer whales",
        caption="The IWC's model has no individuals, so its results are the same for any K. "
        f"Among a few hundred whales, chance births and deaths widen them. {CAPTION}",
    )


def statistics(scenario: "offtake.Scenario", **options: object) -> pd.DataFrame:
    """The performance statistics of a run."""
    settings: dict = {"seed": SEED, "engine": ENGINE, "progress": False, **options}
    return offtake.performance(offtake.run(scenario, **settings)).table


def figures(row: str) -> dict[str, float]:
    return dict(zip(STATISTICS, map(float, row.split()), strict=False))


def claims(ours: pd.Series) -> Findings:
    """One trial's statistics against the IWC's."""
    trial = ours["variant"]
    tolerances = figures(TOLERANCES[trial])
    for name, published in figures(PUBLISHED[trial]).items():
        mark = " †" * (trial in UNTABULATED or name == "continuing_median")
        yield Claim(f"{trial}: {STATISTICS[name]}{mark}", published, ours[name], tolerances[name])
