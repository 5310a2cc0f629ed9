"""Selective harvest of sooty shearwater chicks: a seasonal matrix model, and birds laid over it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import offtake
from offtake import MatrixModel, Scenario
from offtake.papers.claims import (
    Claim,
    Findings,
    Independent,
    as_printed,
    input_rounding,
    mean_error,
    quantile_error,
)
from offtake.papers.figures import hunter_caswell as draw

CITATION = (
    "Hunter, C. M. & Caswell, H. (2005). Selective harvest of sooty shearwater chicks: effects on "
    "population dynamics and sustainability. Journal of Animal Ecology 74, 589–600."
)
SEED, DRAWS = 2005, 20_000

# The rates of Tables 1 and 2 whose rounding can move a result.
PRINTED = {
    **{"s0": "0.583", "s4": "0.882", "s5": "0.932", "s6": "0.922", "s7": "0.922"},
    **{"s6_nanao": "0.995", "s6_rama": "0.994", "s7_nanao": "0.995", "s7_rama": "0.994"},
    **{"u": "0.246", "m": "1.220", "b": "0.306", "g": "0.314", "T": "4.116"},
}
# The shares of small, medium and large chicks among those harvested and those available (Table 3),
# and the harvest rates of small and medium chicks over that of large ones (Table 4).
PUTAUHINU = {
    ("nanao", 1998): ("0.000 0.170 0.830", "0.115 0.487 0.397", "0.00 0.17"),
    ("nanao", 1999): ("0.029 0.284 0.688", "0.124 0.450 0.426", "0.14 0.39"),
    ("rama", 1998): ("0.168 0.613 0.219", "0.169 0.494 0.338", "1.54 1.92"),
    ("rama", 1999): ("0.123 0.592 0.285", "0.114 0.315 0.570", "2.15 3.77"),
}


def reproduce(scenario: Scenario | str = "sooty-shearwater") -> Findings:
    study = offtake.load(scenario)
    yield from demography(study)
    yield from growth_rate_interval(study)
    yield from intensity_and_selectivity(study)
    yield from elasticities(study)
    yield from putauhinu(study)
    yield from bycatch(study)


def with_gamma_solved(study: Scenario, values: Mapping[str, np.ndarray | float]) -> dict:
    """The values, and the λ inside γ that agrees with the λ that they give.

    The scenario holds that λ at its unharvested value, so that harvest does not alter maturation.
    """
    model, solved = offtake.matrix(study), dict(values)
    for _ in range(4):  # each round gains a digit
        solved["lambda_unharvested"] = model.growth_rates(solved, clip=True)
    return solved


def chick_shares(model: MatrixModel) -> pd.Series:
    """The weight classes of the chicks at the start of the nanao."""
    chicks = pd.Series(model.stable_distribution).filter(like="chick")
    return chicks / chicks.sum()


def agents(study: Scenario, **settings: Any) -> pd.DataFrame:
    """Yearly growth of simulated colonies once their structure settles: replicate by variant."""
    result = offtake.run(study, replicates=20, years=40, seed=SEED, progress=False, **settings)
    totals = result.abundance.pivot_table("count", ["year", "replicate"], "variant", "sum")
    return (totals.loc[40] / totals.loc[15])[list(result.variants)] ** (1 / 25)


def demography(study: Scenario) -> Findings:
    """Sections 4.1 and 4.2.3. The paper's R0 and generation time count immigrants as survivors."""

    def figures(values: Mapping[str, float]) -> list[Any]:
        model = offtake.matrix(study, parameters=with_gamma_solved(study, values))
        return [model.growth_rate, model.R0_with_immigrants, model.generation_time_with_immigrants]

    model, error = offtake.matrix(study), input_rounding(figures, **PRINTED)
    yield Claim("λ with no harvest", *as_printed("0.985", model.growth_rate, error[0]))
    yield Claim("R0 with no harvest", *as_printed("0.79", model.R0_with_immigrants, error[1]))
    yield Claim(
        "Generation time with no harvest",
        *as_printed("15.4", model.generation_time_with_immigrants, error[2]),
    )
    growth = agents(study, variants="unharvested")["unharvested"]
    yield Claim(
        "λ of simulated birds with no harvest",
        *as_printed("0.985", growth.mean(), error[0] + mean_error(growth)),
    )

    intense = {"nanao_intensity": 2.0}
    error = input_rounding(lambda values: figures(values | intense), **PRINTED)
    _, r0, time = figures(intense)
    yield Claim("R0 at h_tot = 2, γ solved again", *as_printed("0.42", r0, error[1]))
    yield Claim("Generation time at h_tot = 2, γ solved again", *as_printed("18.5", time, error[2]))
    held = offtake.matrix(study, parameters=intense)
    why = "The paper's figure needs γ to change with the harvest. The scenario holds it fixed."
    yield Claim(
        "R0 at h_tot = 2, γ held",
        *as_printed("0.42", held.R0_with_immigrants, error[1]),
        independent=Independent(0.407, 0.0005, why),
    )
    yield Claim(
        "Generation time at h_tot = 2, γ held",
        *as_printed("18.5", held.generation_time_with_immigrants, error[2]),
        independent=Independent(18.9, 0.05, why),
    )

    chicks = chick_shares(model)
    swapped = "The text swaps medium and large chicks. Table 2 has 12%, 46% and 42%."
    for size, printed, table_2 in (("small", "12", 12), ("medium", "42", 46), ("large", "46", 42)):
        yield Claim(
            f"Share of chicks that are {size}",
            *as_printed(printed, 100 * chicks[f"chick:{size}"], 0.05),
            unit="%",
            independent=Independent(table_2, 0.55, swapped),
        )


def growth_rate_interval(study: Scenario) -> Findings:
    """Section 4.1: λ over draws of the parameters from their standard errors."""
    model, random = offtake.matrix(study), np.random.default_rng(SEED)
    drawn = dict(model.uncertainty(DRAWS, SEED).drop(columns="lambda"))
    for name, values in drawn.items():
        if "." not in name:  # as in the paper, normal; but shares must still sum to 1
            drawn[name] = random.normal(values.mean(), values.std(), DRAWS)
    growth = with_gamma_solved(study, drawn)["lambda_unharvested"]
    low, high = np.quantile(growth, [0.025, 0.975])
    rounded = input_rounding(model.growth_rates, **PRINTED)
    errors = [quantile_error(growth, end, theirs=100_000) for end in (0.025, 0.975)]
    why = (
        "The paper's draws of m cannot be repeated, as its range excludes its estimate. We hold m."
    )
    yield Claim(
        "95% interval of λ, lower end",
        *as_printed("0.953", low, errors[0] + rounded),
        independent=Independent(0.956, 0.0005 + errors[0], why),
    )
    yield Claim("95% interval of λ, upper end", *as_printed("1.02", high, errors[1] + rounded))
    spread_error = mean_error(growth) / np.sqrt(2)  # of a normal sample's standard deviation
    yield Claim(
        "Standard error of λ",
        *as_printed("0.033", growth.std(), spread_error),
        independent=Independent(
            0.016, 0.0005 + spread_error, "0.033 is half the width of the paper's interval."
        ),
    )

    drawn["m"] = random.uniform(0.439, 1.174, DRAWS)
    ranged = with_gamma_solved(study, drawn)["lambda_unharvested"]
    why = "The range printed for m, 0.439 to 1.174, lies wholly below its estimate, 1.22."
    yield Claim(
        "Mean λ with m drawn from its printed range",
        *as_printed("0.985", ranged.mean(), mean_error(ranged) + rounded),
        independent=Independent(0.974, 0.0005 + mean_error(ranged), why),
    )
    yield draw.interval(growth, ranged, published=(0.953, 1.02))


def intensity_and_selectivity(study: Scenario) -> Findings:
    """Figs 2 to 4: a harvest in the nanao alone, under each of the three selection models."""
    model = offtake.matrix(study)
    hazards = np.linspace(0, 5, 101)
    run = offtake.run(
        study, variants="unharvested", sweep={"nanao_intensity": list(3 * hazards[10::10])},
        replicates=5, years=1, seed=SEED, progress=False,
    )  # fmt: skip
    seen = run.exposure.query("season == 'nanao'")
    seen = seen.groupby("variant", sort=False)[["taken", "available"]].sum()
    yield draw.hazard(hazards, hazards[10::10], seen["taken"] / seen["available"])

    # Axes: selection model, selectivity Δ, intensity h_tot.
    intensity, selectivity = np.linspace(0, 6, 31), np.logspace(-2, 2, 21)
    delta, selection_model = selectivity[:, None], np.array([1, 2, 3])[:, None, None]
    growth = model.growth_rates(
        {"nanao_intensity": intensity, "selectivity": delta, "selection_model": selection_model}
    )
    chicks = chick_shares(model)
    small, large = 1 / delta, np.ones_like(delta)
    relative = np.stack(np.broadcast_arrays(small, [np.sqrt(small), small, large], large), axis=-1)
    rates = intensity[:, None] * relative / relative.sum(axis=-1, keepdims=True)
    exploitation = -np.expm1(-rates) @ chicks.to_numpy()  # eqn 18
    yield draw.contours(intensity, selectivity, growth, exploitation)

    shares = np.linspace(0, 0.8, 9)
    simulated = agents(study, variants="unharvested", sweep={"chick_exploitation": shares})
    yield draw.growth_against_exploitation(growth, exploitation, shares, simulated)

    yield Claim(
        "Fig. 3: largest change in λ from one intensity to the next",
        *(0, np.diff(growth).max(), 0),
        relation="at most",
        words="λ falls as intensity rises",
    )
    yield Claim(
        "Fig. 3: least gain in λ from extreme selection, Model 1, h_tot = 6",
        *(0, growth[0, [0, -1], -1].min() - growth[0, 10, -1], 0),
        relation="at least",
        words="selection raises λ in an intense harvest",
    )
    yield Claim(
        "Fig. 4: correlation of λ with E",
        *(-0.9, np.corrcoef(growth.ravel(), exploitation.ravel())[0, 1], 0),
        relation="at most",
        words="strongly negative",
    )


def elasticities(study: Scenario) -> Findings:
    """Fig. 5."""
    names = ["s7", "s6", "T"]

    def elasticities_at(values: Mapping[str, float]) -> pd.Series:
        return offtake.matrix(study, parameters=values).elasticities

    error = input_rounding(lambda values: elasticities_at(values)[names], **PRINTED)
    table = pd.DataFrame(
        {h: elasticities_at({"nanao_intensity": h}) for h in np.linspace(0, 2, 9)}
    ).T
    s7, s6, duration = table.loc[0, names]
    yield Claim("Elasticity to breeder survival, s7", *as_printed("0.73", s7, error[0]))
    yield Claim("Elasticity to pre-breeder survival, s6", *as_printed("0.18", s6, error[1]))
    why = "The paper's own model gives a far smaller elasticity than it prints."
    yield Claim(
        "Elasticity to stage duration, T",
        *as_printed("-0.39", duration, error[2]),
        independent=Independent(-0.084, 0.0005, why),
    )
    yield Claim(
        "Fig. 5: least lead of the elasticity to s7 over that to s6",
        *(0, (table["s7"] - table["s6"]).min(), 0),
        relation="at least",
        words="the pattern holds at every intensity",
    )
    yield draw.elasticities(table)


def putauhinu(study: Scenario) -> Findings:
    """Table 4 and Fig. 6: the selection that harvesters were seen to make."""

    def selectivity(shares: Mapping[str, float]) -> pd.Series:
        values = list(shares.values())
        return offtake.harvest_selectivity(values[:3], values[3:])["selectivity"]

    patterns: dict[int, dict[str, float]] = {1998: {}, 1999: {}}
    for (period, year), (harvested, available, published) in PUTAUHINU.items():
        shares = dict(zip("abcdef", f"{harvested} {available}".split(), strict=True))
        rates = selectivity({name: float(share) for name, share in shares.items()})
        error = input_rounding(selectivity, **shares)
        for index, size in enumerate(("small", "medium")):
            patterns[year][f"{period}_{size}"] = rates[index]
            yield Claim(
                f"Table 4: {size} chicks in the {period} of {year}",
                *as_printed(published.split()[index], rates[index], error[index]),
            )

    def harvest(intensity: float) -> dict[str, float]:
        return {"nanao_intensity": intensity, "rama_intensity": intensity}

    rows = []
    for year, pattern in patterns.items():
        for intensity in np.linspace(0, 2, 11):
            model = offtake.matrix(study, parameters=pattern | harvest(intensity))
            chicks = chick_shares(model).reindex(model.states, fill_value=0)
            fledged = (model.seasons["rama"] @ model.seasons["nanao"] @ chicks).sum()
            rows.append((year, intensity, model.growth_rate, 1 - fledged))
    curves = pd.DataFrame(rows, columns=["year", "intensity", "lambda", "E"])
    simulated = {
        h: agents(study, variants="unharvested", parameters=patterns[1999] | harvest(h)).squeeze()
        for h in (0.4, 1.2, 2.0)
    }
    yield draw.putauhinu(curves, pd.DataFrame(simulated))

    for year, pattern in patterns.items():
        model = offtake.matrix(study, parameters=pattern)
        fall = model.growth_rate - model.growth_rates({"chick_exploitation": 0.1})
        yield Claim(
            f"Fig. 6: points of λ lost to each 1% of chicks, up to 10%, {year}",
            *as_printed("0.06", 100 * fall / 10),
        )


def bycatch(study: Scenario) -> Findings:
    """Fig. 7, and the test of sustainability in section 5.2."""
    model = offtake.matrix(study)

    def fall(chicks: np.ndarray | float, adults: np.ndarray | float) -> np.ndarray:
        taken = {"chick_exploitation": chicks, "adult_exploitation": adults}
        return 100 * (model.growth_rate - model.growth_rates(taken))

    for chicks, adults, printed in (
        (1, 0, "0.06"), (5, 0, "0.3"), (0, 5, "3"), (5, 1, "1"), (5, 2, "2")
    ):  # fmt: skip
        yield Claim(
            f"Points of λ lost to {chicks}% of chicks and {adults}% of adults",
            *as_printed(printed, fall(chicks / 100, adults / 100)),
        )
    solved = with_gamma_solved(study, {"adult_exploitation": 0.05})["lambda_unharvested"]
    yield Claim(
        "Points of λ lost to 5% of adults, γ solved again",
        *as_printed("3", 100 * (model.growth_rate - solved)),
    )
    yield Claim(
        "Effect of taking adults over that of taking chicks",
        *as_printed("1e1", fall(0, 0.05) / fall(0.05, 0)),
        words="about tenfold",
    )

    # The test works either way round. Here it asks how many adults 5% of chicks leave room for.
    for recovery, printed in ((1.0, "2"), (0.5, "1")):
        room = offtake.sustainable_harvest(
            study, "adult_exploitation", bycatch="chick_exploitation", variant="putauhinu",
            lambda_max=1.04, recovery=recovery,
        )  # fmt: skip
        yield Claim(
            f"Bycatch that Putauhinu's harvest leaves room for, f = {recovery:g}",
            *as_printed(printed, 100 * room["adult_exploitation"][0]),
            unit="%",
        )
    room = offtake.sustainable_harvest(
        study, "chick_exploitation", bycatch={"adult_exploitation": 0.02}, variant="poutama",
        lambda_max=1.04, recovery=1,
    )  # fmt: skip
    yield Claim(
        "Chick harvest that 2% bycatch leaves room for, f = 1",
        *(20, 100 * room["chick_exploitation"][0], 0),
        relation="at most",
        words="Poutama's 20% may fail",
        unit="%",
    )

    chick_shares, adult_shares = np.linspace(0, 0.9, 46), np.linspace(0, 0.3, 46)[:, None]
    near = 0.4 * chick_shares, adult_shares / 7.5
    yield draw.sustainability(
        (chick_shares, adult_shares, fall(chick_shares, adult_shares)), (*near, fall(*near))
    )
