"""Fletcher et al. (2013): birds are first seen later than they first return.

The banding records are not available, so the paper's two studies are run again on agents that have
its estimated rates. The shape of the return curve is an assumption of `first-return`.
"""

from itertools import product
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

import offtake
from management.banding.naive import expected_age_first_seen
from offtake.analysis.banding import BandingStudy
from offtake.papers.claims import (
    STANDARD_ERRORS,
    Claim,
    Findings,
    Independent,
    as_printed,
    mean_error,
)
from offtake.papers.figures import fletcher as draw
from scenarios.language.scenario import Scenario

CITATION = (
    "Fletcher, D., Moller, H., Clucas, R., Bragg, C., Scott, D., Scofield, P., Hunter, C. M., "
    "Win, I., Newman, J., McKechnie, S., de Cruz, J. & Lyver, P. (2013). Age at first return to "
    "the breeding colony and juvenile survival of Sooty Shearwaters. The Condor. "
    "doi:10.1525/cond.2013.110150"
)
SEED = 2013
REPEATS = 60

# The paper's totals, spread evenly over its years of banding, and its mean detection. Detection
# after a capture was 0.20 and 0.18, and the share of transients is 1 − θ/φ.
STUDIES: dict[str, dict[str, Any]] = {
    "taiaroa": {"years": 14, "chicks": 84, "adults": 149, "detection": 0.17, "transients": 0.148},
    "snares": {
        "years": 9,
        "chicks": [693] * 4 + [0] * 5,
        "adults": [1124] * 4 + [0] * 5,
        "detection": 0.15,
        "transients": 0.286,
    },
}
TRAP_EFFECT = 0.2

# What the paper found, as printed.
PUBLISHED = {
    "taiaroa": {"seen": "66", "naive": "5.7", "fitted": "4.7", "juvenile": "0.29", "adult": "0.88"},
    "snares": {"seen": "93", "naive": "5.4", "fitted": "4.9", "juvenile": "0.17", "adult": "0.91"},
}
BEST_SURVIVAL = 0.91  # the higher of the two colonies'

# Fig. 4 prints no numbers. These come from a separate program, with the same assumed curve.
DETECTIONS = (0.1, 0.2, 0.5, 1.0)
RECALCULATED = {
    10: (5.33, 5.17, 4.76, 4.29),
    15: (6.29, 5.88, 5.04, 4.41),
    20: (6.86, 6.22, 5.14, 4.45),
}
# In percent, with its standard error: the same fit to 3,000 pairs of studies, of lives that were
# drawn without any engine (tests/support/management/banding_lives.py).
FITTED_TAKE_BIAS = 0.078, 0.027


def reproduce() -> Findings:
    scenario = offtake.load("first-return")
    yield from growth_rate(scenario)
    yield from naive_bias(scenario)
    yield from repeated_studies(scenario)


def growth_rate(scenario: Scenario) -> Findings:
    """From the age at first return to generation time, r_max and the allowed take."""
    true_age = fmean([true_mean_age(scenario, colony) for colony in STUDIES])
    naive_age = fmean([float(found["naive"]) for found in PUBLISHED.values()])
    delay = scenario.parameters["prebreeding_years"]
    true_rate, naive_rate = r_max(scenario, true_age), r_max(scenario, naive_age)

    yield Claim("Mean age at first breeding", *as_printed("7.7", true_age + delay), unit="years")
    yield Claim("Generation time", *as_printed("13.1", 1 / true_rate), unit="years")
    yield Claim("r_max", *as_printed("7.7", 100 * true_rate), unit="%")
    yield Claim("Age at first return, in generations", *as_printed("0.37", true_age * true_rate))
    breeding = (true_age + delay) * true_rate
    yield Claim("Age at first breeding, in generations", *as_printed("0.59", breeding))
    yield Claim("r_max from the naive age", *as_printed("7.1", 100 * naive_rate), unit="%")
    for name, printed, ratio in (
        ("age at first breeding", "10", (naive_age + delay) / (true_age + delay)),
        ("r_max", "-7", naive_rate / true_rate),
        ("the allowed take", "-7", take(scenario, naive_age) / take(scenario, true_age)),
    ):
        yield Claim(f"Naive bias in {name}", *as_printed(printed, 100 * (ratio - 1)), unit="%")


def naive_bias(scenario: Scenario) -> Findings:
    """Figs 3 to 5: the expected naive age at Taiaroa Head, with studies of agents laid over it."""
    rates, truth = scenario.variant("taiaroa").values, true_mean_age(scenario, "taiaroa")
    curve = return_rates(scenario, "taiaroa")
    detections = np.arange(2, 41) / 40

    def expected(years: int, cohort: int | None = None) -> list[float]:
        survival = rates["adult_survival"]
        return [expected_age_first_seen(curve, 2, survival, p, years, cohort) for p in detections]

    by_cohort = pd.DataFrame({i: expected(20, i - 1) for i in range(2, 19, 2)}, detections)
    by_length = pd.DataFrame({years: expected(years) for years in RECALCULATED}, detections)
    agents = pd.DataFrame(np.nan, DETECTIONS, list(RECALCULATED))
    for replicate, (detection, years) in enumerate(product(DETECTIONS, RECALCULATED)):
        agents.loc[detection, years] = offtake.banding_study(
            scenario,
            variant="taiaroa",
            parameters={"initial_size": 60_000},
            years=years,
            chicks=5000,
            adults=0,
            detection=detection,
            seed=SEED,
            replicate=replicate,
        ).naive_age_at_first_return
    growth = by_length.map(lambda age: 100 * r_max(scenario, age))
    true_growth = 100 * r_max(scenario, truth)

    yield below_zero(
        "Fig. 3: largest rise with detection, cohorts 2 to 14",
        by_cohort.loc[:, :14].diff().max(axis=None),
        "With at least 6 years to run, the naive age falls as detection rises",
    )
    yield below_zero(
        "Fig. 3: largest bias, cohorts 16 and 18",
        by_cohort.loc[:, 16:].max(axis=None) - truth,
        "With under 6 years to run, the end of the study outweighs poor detection",
    )
    yield above_zero(
        "Fig. 4: smallest bias at detection 0.5 or less",
        by_length.loc[:0.5].min(axis=None) - truth,
        "The bias is generally positive",
    )
    yield below_zero(
        "Fig. 4: largest bias at detection 1",
        by_length.loc[1.0].max() - truth,
        "It turns slightly negative as detection nears 1",
    )
    yield above_zero(
        "Fig. 4: smallest rise from 5 more years of study",
        by_length.diff(axis=1).min(axis=None),
        "The naive age is higher in longer studies",
    )
    for years, values in RECALCULATED.items():
        gap = abs(by_length.loc[list(DETECTIONS), years] - list(values)).max()
        words = f"Only drawn. Recalculated at detection 0.1, 0.2, 0.5 and 1: {str(values)[1:-1]}"
        claim = f"Fig. 4, {years} years: largest gap from a recalculation"
        yield Claim(claim, *as_printed("0.00", gap), words=words, unit="years")
    gaps = (agents - by_length.loc[agents.index]).to_numpy().ravel()
    yield Claim(
        "Fig. 4: mean gap between agents and the curves",
        0,
        gaps.mean(),
        mean_error(gaps),
        words="The curves give the naive age that a study should expect",
        unit="years",
    )
    yield below_zero(
        "Fig. 5: largest bias in r_max at detection 0.5 or less",
        growth.loc[:0.5].max(axis=None) - true_growth,
        "The naive age leads to too low an r_max",
        unit="points",
    )
    yield draw.cohorts(by_cohort, truth)
    yield draw.study_lengths(by_length, agents, truth)
    yield draw.growth_rates(growth, agents.map(lambda age: 100 * r_max(scenario, age)), true_growth)


def repeated_studies(scenario: Scenario) -> Findings:
    """The paper's two studies, many times over: the naive age is late, the fitted one is not."""
    results, chicks = {}, {}
    for number, (colony, design) in enumerate(STUDIES.items(), 1):
        studies = [
            offtake.banding_study(
                scenario,
                variant=colony,
                trap_effect=TRAP_EFFECT,
                seed=SEED + number,
                replicate=replicate,
                **design,
            )
            for replicate in range(REPEATS)
        ]
        results[colony] = found = pd.DataFrame(map(estimates, studies))
        chicks[colony] = pd.concat(
            study.histories.query("banded_as == 'chick'") for study in studies
        )
        name, printed = draw.COLONIES[colony], PUBLISHED[colony]

        # The paper's counts come from one study, so they are as uncertain as any one of ours.
        for key, what in (("seen", "banded chicks seen again"), ("naive", "naive age at return")):
            error = STANDARD_ERRORS * found[key].std() * np.sqrt(1 + 1 / REPEATS)
            yield Claim(f"{name}: {what}", *as_printed(printed[key], found[key].mean(), error))
        # Its estimates are the agents' true rates, which a fit should give back on average.
        for key, what in (
            ("fitted", "age at first return"),
            ("juvenile", "survival to age 2"),
            ("adult", "adult survival"),
        ):
            claim = f"{name}: the fit recovers {what}"
            yield Claim(claim, float(printed[key]), found[key].mean(), mean_error(found[key]))

    # As in the paper, r_max rests on the mean of the two colonies' ages.
    truth = {colony: true_mean_age(scenario, colony) for colony in STUDIES}
    ages = (results["taiaroa"] + results["snares"])[["naive", "fitted"]] / 2
    right_take = take(scenario, fmean(truth.values()))
    errors = ages.map(lambda age: 100 * (take(scenario, age) / right_take - 1))
    tolerance, (bias, bias_se) = mean_error(errors["fitted"]), FITTED_TAKE_BIAS
    reason = (
        "Maximum likelihood is slightly biased in studies of this size, as it is on lives that are "
        f"drawn without the agents. Most of the gap is the luck of these {REPEATS} studies."
    )
    yield Claim(
        "Bias in the allowed take, from the fitted model",
        0,
        errors["fitted"].mean(),
        tolerance,
        words="The mark-recapture model's bias should be negligible",
        unit="%",
        independent=Independent(bias, np.hypot(tolerance, STANDARD_ERRORS * bias_se), reason),
    )
    yield draw.ages(chicks)
    yield draw.remedy(results, truth, errors)


def estimates(study: BandingStudy) -> dict[str, float]:
    """What an analyst would report from one study."""
    fitted = study.fit().estimates["estimate"]
    return {
        "seen": study.histories["age_first_seen"].count(),
        "naive": study.naive_age_at_first_return,
        "fitted": fitted["mean_age_at_first_return"],
        "juvenile": fitted["juvenile_survival"],
        "adult": fitted["adult_survival"],
    }


def return_rates(scenario: Scenario, colony: str) -> np.ndarray:
    """α(v) for ages 2 to 6."""
    rates = scenario.variant(colony).values
    return np.array([*(rates[f"return{age}"] for age in range(2, 6)), 1.0])


def true_mean_age(scenario: Scenario, colony: str) -> float:
    """The mean of eqn 3: age 2, and a year more for each that a bird stays away."""
    return 2 + float(np.cumprod(1 - return_rates(scenario, colony)).sum())


def r_max(scenario: Scenario, age_at_first_return: float) -> float:
    """Eqns 5 and 6."""
    age_at_first_breeding = age_at_first_return + scenario.parameters["prebreeding_years"]
    return float(np.log(offtake.lambda_max(age_at_first_breeding, BEST_SURVIVAL)))


def take(scenario: Scenario, age_at_first_return: float) -> float:
    """The potential biological removal. Only ratios of it are used, so any abundance will do."""
    return offtake.pbr(100_000, cv=0.2, rmax=np.expm1(r_max(scenario, age_at_first_return)))


def above_zero(claim: str, computed: float, words: str, unit: str = "years") -> Claim:
    return Claim(claim, 0, computed, 0, relation="at least", words=words, unit=unit)


def below_zero(claim: str, computed: float, words: str, unit: str = "years") -> Claim:
    return Claim(claim, 0, computed, 0, relation="at most", words=words, unit=unit)
