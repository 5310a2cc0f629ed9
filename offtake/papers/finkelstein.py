"""The Lord Howe model rebuilt and corrected: ending bycatch does more than removing rats."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import offtake
from offtake import Scenario
from offtake.papers.claims import (
    Claim,
    Findings,
    Independent,
    as_printed,
    input_rounding,
    mean_error,
    share_error,
)
from offtake.papers.figures import lord_howe as draw

CITATION = (
    "Finkelstein, M., Bakker, V., Doak, D. F., Sullivan, B., Lewison, R., Satterthwaite, W. H., "
    "McIntyre, P. B., Wolf, S., Priddel, D., Arnold, J. M., Henry, R. W., Sievert, P. & Croxall, "
    "J. (2008). Evaluating the potential effectiveness of compensatory mitigation strategies for "
    "marine bycatch. PLoS ONE 3, e2480. Supplement S1."
)
SEED, DRAWS = 2008, 10_000
VARIANTS = ("status-quo", "no-rats", "no-bycatch", "neither")

# The rates of Table 1 that are rounded results of other figures.
PRINTED_1 = {"S_By": "0.897", "p_f_rats": "0.373"}
PRINTED_2 = {"S_0": "0.888", "S_1_5": "0.815", "S_By": "0.897"}
PRINTED_2 |= {"p_f_rats": "0.434", "p_f_no_rats": "0.748"}


def reproduce(
    original: Scenario | str = "lord-howe-2007", corrected: Scenario | str = "lord-howe"
) -> Findings:
    model_1, model_2 = offtake.load(original), offtake.load(corrected)
    yield from corrected_rates(model_2)
    yield from growth_rates(model_1, model_2)
    yield from trajectories(model_1, model_2)
    yield from uncertainty(model_2)


def corrected_rates(study: Scenario) -> Findings:
    """Table 1, from the figures in the text."""
    rates = study.parameters
    # 32% of fledglings live the 67 months to breeding age.
    yield Claim("Table 1: S_0", *as_printed("0.888", 0.32 ** (7 / 67)))
    yield Claim("Table 1: S_1–5", *as_printed("0.815", 0.32 ** (12 / 67)))
    both_live = (rates["S_By"] ** (5 / 9) * rates["S_Ad"] ** (5 / 12)) ** 2  # eqn 5
    yield Claim("Table 1: S_r, with bycatch", *as_printed("0.842", both_live))
    error = input_rounding(
        lambda v: v["seen"] ** (145 / 96) / v["both_live"], seen="0.513", both_live="0.842"
    )
    fledges = 0.513 ** (145 / 96) / both_live
    yield Claim("Table 1: p_f, with rats", *as_printed("0.434", fledges, error))
    yield Claim("Table 1: p_f, without rats", *as_printed("0.748", 0.63 / both_live))


def growth_rates(model_1: Scenario, model_2: Scenario) -> Findings:
    """Table 3: λ under each option, and its gain on the status quo."""
    yield from table_3("Model 1", model_1, PRINTED_1, {
        ("λ", "status-quo"): "0.906", ("gain", "no-rats"): "6.6", ("gain", "no-bycatch"): "8.8",
    })  # fmt: skip
    yield from table_3("Model 2", model_2, PRINTED_2, {
        ("λ", "status-quo"): "0.913", ("gain", "no-rats"): "3.5", ("gain", "no-bycatch"): "8.6",
        ("λ", "no-bycatch"): "0.992", ("λ", "neither"): "1.018",
    })  # fmt: skip


def table_3(
    name: str, study: Scenario, inputs: dict[str, str], published: dict[tuple[str, str], str]
) -> Findings:
    def compute(values: Mapping[str, float]) -> list[float]:
        growth = offtake.cost_effectiveness(study, parameters=values)["lambda"]
        measures = {"λ": growth, "gain": 100 * (growth / growth["status-quo"] - 1)}
        return [measures[measure][variant] for measure, variant in published]

    for ((measure, variant), printed), ours, error in zip(
        published.items(), compute({}), input_rounding(compute, **inputs), strict=True
    ):
        yield Claim(
            f"Table 3, {name}: {measure}, {variant}",
            *as_printed(printed, ours, error),
            unit="%" if measure == "gain" else "",
        )


def trajectories(model_1: Scenario, model_2: Scenario) -> Findings:
    """Fig. 2: twenty years from the status quo's stable structure."""
    expected, simulated = {}, {}
    for name, study in (("Model 1", model_1), ("Model 2", model_2)):
        means = {v: offtake.matrix(study, variant=v).trajectory(20) for v in VARIANTS}
        expected[name] = pd.DataFrame(
            {v: mean.query("site == 'all'").set_index("year")["mean"] for v, mean in means.items()}
        )
        result = offtake.run(study, replicates=20, years=20, seed=SEED, progress=False)
        simulated[name] = result.abundance.pivot_table(
            "count", ["year", "replicate"], "variant", "sum"
        )
    yield draw.trajectories(expected, simulated)

    # Simulated birds decide these claims.
    lead = {
        name: (birds["no-rats"] / birds["no-bycatch"]).groupby("year").mean()
        for name, birds in simulated.items()
    }
    yield Claim(
        "Fig. 2A: females without rats over those without bycatch, year 3",
        *(1, lead["Model 1"][3], 0),
        relation="at least",
        words="a short-lived gain",
    )
    yield Claim(
        "Fig. 2B: the same ratio at its highest, years 1 to 20",
        *(1, lead["Model 2"][1:].max(), 0),
        relation="at most",
        words="no such gain",
    )
    why = (
        "The two curves cross between years 5 and 10, and then part: by year 20 they are at "
        "19,800 and 26,400 females."
    )
    end = simulated["Model 1"].loc[20]
    ratio = end["no-rats"] / end["no-bycatch"]
    rounded = 19_850 / 26_350 - 19_800 / 26_400
    yield Claim(
        "Fig. 2A: the same ratio in year 20",
        *(0.9, ratio.mean(), mean_error(ratio)),
        relation="at least",
        words="nearly converging, taken as within 10%",
        independent=Independent(19_800 / 26_400, rounded + mean_error(ratio), why),
    )


def uncertainty(study: Scenario) -> Findings:
    """Fig. 3: λ for draws from the ranges of Table 1. Model 3b also draws the bycatch."""
    drawn = dict(offtake.matrix(study).uncertainty(DRAWS, SEED).drop(columns="lambda"))
    escapes = {"S_By": np.random.default_rng(SEED).uniform(0.897, 0.961, DRAWS)}
    growth = {
        name: pd.DataFrame(
            {v: offtake.matrix(study, variant=v).growth_rates(values) for v in VARIANTS}
        )
        for name, values in (("Model 3a", drawn), ("Model 3b", drawn | escapes))
    }
    yield draw.uncertainty(growth)

    why = "Two readings of Model 3b, worked independently, give 0.1% to 0.3%. The cause is unknown."
    low = Independent(0.2, 0.1 + 100 * share_error(0.002, DRAWS), why)
    for name, variant, published, independent in (
        ("Model 3a", "status-quo", 0, None),
        ("Model 3a", "no-rats", 0, None),
        ("Model 3a", "no-bycatch", 17.4, None),
        ("Model 3a", "neither", 100, None),
        ("Model 3b", "no-rats", 3.4, low),
        ("Model 3b", "no-bycatch", 17.4, None),
    ):
        yield Claim(
            f"Fig. 3, {name}: draws with λ > 1, {variant}",
            published,
            100 * (growth[name][variant] > 1).mean(),
            0.05 + 100 * share_error(published / 100, DRAWS, DRAWS),
            unit="%",
            independent=independent,
        )
