"""Rats against longlines on Lord Howe Island: from burrow counts to rates, and on to dollars."""

import math
from collections.abc import Mapping

import numpy as np

import offtake
from offtake import Scenario
from offtake.papers.claims import Claim, Findings, Independent, as_printed, input_rounding, rounding
from offtake.papers.figures import lord_howe as draw

CITATION = (
    "Wilcox, C. & Donlan, C. J. (2007). Compensatory mitigation as a solution to fisheries "
    "bycatch–biodiversity conservation conflicts. Frontiers in Ecology and the Environment 5, "
    "325–331. WebPanel 1."
)
PAIRS, BYCATCH, HECTARES = 17_462, 4_783, 24.3
EATEN, RATS_TODAY, RATS_UNCONTROLLED, POISON = 63, 7.25, 48, 39_000


def reproduce(scenario: Scenario | str = "lord-howe-2007") -> Findings:
    study = offtake.load(scenario)
    yield from vital_rates(study)
    yield from rats(study)
    yield from spending(study)


def vital_rates(study: Scenario) -> Findings:
    """From Priddel's burrow counts to the chance that an egg fledges."""
    rates = study.parameters
    # Ten chicks were found where no egg had been seen, and half of all eggs become chicks.
    eggs = (116 + 10 / 0.5) / 240
    fledged = 0.27 / eggs
    whole_season = fledged ** (145 / 96)
    escapes = 1 - rates["p_b"] * BYCATCH / 2 / PAIRS
    parent_lives = escapes * rates["S_Ad"] ** (5 / 12)
    yield Claim("Eggs a burrow", *as_printed("0.567", eggs))
    yield Claim("Fledglings an egg, over the 96 days watched", *as_printed("0.476", fledged))
    error = input_rounding(lambda v: v["fledged"] ** (145 / 96), fledged="0.476")
    yield Claim("The same over all 145 days, p_f S_r", *as_printed("0.326", whole_season, error))
    yield Claim("Chance that an adult escapes bycatch", *as_printed("0.8973", escapes))
    carried = rounding("0.8973")  # the paper goes on from its rounded figure
    yield Claim("Chance that a parent lives, S_r", *as_printed("0.8745", parent_lives, carried))
    error = error / parent_lives
    why = "The paper's own 0.326 / 0.8745 is 0.373, as Finkelstein et al. point out."
    yield Claim(
        "Chance that an egg fledges, p_f",
        *as_printed("0.378", whole_season / parent_lives, error),
        independent=Independent(0.373, 0.0005 + error, why),
    )
    yield Claim("Pre-breeders' yearly survival", *as_printed("0.80", 0.32 ** (1 / 5)))
    yield Claim("Fledglings' survival, S_0", *as_printed("0.96", rates["S_1_5"] ** (2 / 12)))


def rats(study: Scenario) -> Findings:
    """From what a rat eats to how many there are, and how they respond to poison."""

    def density(values: Mapping[str, float]) -> float:
        return values["lost"] * PAIRS / values["eaten"] / values["hectares"]

    printed = {"lost": "0.636", "eaten": "63", "hectares": "24.3"}
    yield Claim(
        "Rats a hectare, from the eggs and chicks lost",
        *as_printed(
            "7.25",
            density({name: float(text) for name, text in printed.items()}),
            input_rounding(density, **printed),
        ),
    )
    fledges = 1 - RATS_TODAY * HECTARES * EATEN / PAIRS
    error = input_rounding(
        lambda v: v["rats"] * v["hectares"] * v["eaten"] / PAIRS,
        rats="7.25", hectares="24.3", eaten="63",
    )  # fmt: skip
    why = "The paper takes p_f = 0.378 to mean that 63.6% die. Its rats fit the 63.6%."
    yield Claim(
        "p_f that 7.25 rats a hectare would leave",
        *as_printed("0.378", fledges, error),
        independent=Independent(0.364, 0.0005, why),
    )

    def left(values: Mapping[str, float]) -> float:
        model = offtake.run(
            study, variants="status-quo", parameters=values, replicates=1, years=1, seed=1,
            chance={"demographic": False},
        )  # fmt: skip
        return model.variants["status-quo"]["rat_density"]

    why = "The printed response to spending does not pass through the paper's own 7.25 rats."
    yield Claim(
        "Rats a hectare at US$39,000 a year, with the printed k",
        *as_printed("7.25", left({"k": 3.8e-5}), input_rounding(left, k="3.8e-5")),
        independent=Independent(10.9, 0.05, why),
    )
    yield Claim(
        "Fall in log rat density for each US$100,000, k",
        *as_printed("3.8", 1e5 * math.log(RATS_UNCONTROLLED / RATS_TODAY) / POISON),
        independent=Independent(4.85, 0.005, why),
    )


def spending(study: Scenario) -> Findings:
    """What money buys. The gains are those that Finkelstein et al. quote from the main paper."""
    options = offtake.cost_effectiveness(study)
    gains = 100 * options["gain"] / options["lambda"]["status-quo"]
    why = "The reported gain does not follow from the paper's model, as Finkelstein et al. show."
    for variant, action, printed, theirs in (
        ("no-rats", "eradicating rats", "32", 6.6),
        ("no-bycatch", "closing the fishery", "6", 8.8),
    ):
        yield Claim(
            f"Gain in λ from {action}",
            *as_printed(printed, gains[variant]),
            unit="%",
            independent=Independent(theirs, 0.05, why),
        )

    poison = offtake.cost_effectiveness(study, sweep={"rat_control": np.linspace(0, 120_000, 61)})
    closure = offtake.cost_effectiveness(study, sweep={"closure_radius": np.linspace(0, 800, 21)})
    yield draw.rat_density(
        poison["rat_control"].to_numpy()[1:], RATS_UNCONTROLLED, (POISON, RATS_TODAY), 3.8e-5
    )
    yield draw.spending(poison[1:], closure[1:], options)
