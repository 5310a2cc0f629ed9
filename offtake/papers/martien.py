"""Whales under the Catch Limit Algorithm, when two stocks are managed as one."""

from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

import offtake
from offtake.papers.claims import (
    Claim,
    Findings,
    Independent,
    as_printed,
    input_rounding,
    quantile_error,
    rounding,
    share_error,
)
from offtake.papers.figures import martien as draw

CITATION = (
    "Martien, K. K., Gregovich, D. P. & Punt, A. E. Evaluating the performance of the CLA when "
    "population structure is not correctly identified."
)
SEED = 1
REPLICATES = 200
FOR_TAILS = 800  # of 200, a 5th percentile rests on only ten
THEIRS = 100  # the paper's replicates
MSYR = {"msyr-1": "1%", "msyr-4": "4%"}
DISPERSAL = [5e-6, 5e-5, 5e-4, 5e-3]
SHARES = [0.1, 0.2, 0.3, 0.4, 0.5]
SURVEY_X = [70_000, 22_000, 1000]

# The paper's appendix, as printed.
RATES = [
    *("juvenile1_stays", "juvenile1_grows", "juvenile2_stays", "juvenile2_matures"),
    *("fertile_stays", "fertile_calves", "fecundity"),
]
AT_ZERO = {
    "msyr-1": ["0.760", "0.168", "0.570", "0.179", "0.513", "0.434", "0.404"],
    "msyr-4": ["0.730", "0.210", "0", "0.47", "0", "0.946", "0.889"],
}
AT_CAPACITY = ["0.768", "0.157", "0.720", "0.102", "0.648", "0.300", "0.278"]
PRODUCTIVITY = {"msyr-1": ("1.02", "1.0", "0.518"), "msyr-4": ("1.072", "3.9", "0.547")}

# Table 1's median, 5th and 95th percentile of N/K. Beside them are those of `plain_trial` in
# test_whales.py, which shares only the CLA with Offtake, and its number of replicates.
TABLE_1 = {
    ("msyr-1", 100): (("0.702", "0.564", "0.803"), (0.718, 0.666, 0.769), 1000),
    ("msyr-4", 100): (("0.966", "0.932", "1.00"), (0.972, 0.952, 0.989), 1000),
    ("msyr-1", 500): (("0.885", "0.627", "1.00"), (0.887, 0.827, 0.943), 400),
    ("msyr-4", 500): (("0.971", "0.912", "1.01"), (0.978, 0.917, 1.001), 400),
}


def reproduce() -> Findings:
    """The appendix, Figs 1 to 3 and Table 1."""
    yield from appendix()
    yield from survey_precision()
    yield from one_stock()
    yield from equal_stocks()
    yield from unequal_stocks()
    yield from equal_exchange()


def appendix() -> Findings:
    """Growth rates and maximum sustainable yield, from the matrix model."""
    scenario = offtake.load("whales-one-stock")
    for variant, rate in MSYR.items():
        inputs = dict(zip(RATES, AT_ZERO[variant], strict=True))
        inputs |= {f"{name}_at_k": text for name, text in zip(RATES, AT_CAPACITY, strict=True)}
        inputs |= {"mother_survival": "0.946", "male_survival": "0.954"}
        rounded = {name: text for name, text in inputs.items() if text != "0"}
        compute = partial(productivity, scenario, variant)
        ours, errors = compute({}), input_rounding(compute, **rounded)
        growth, msyr, msyl = map(as_printed, PRODUCTIVITY[variant], ours, errors)
        yield Claim(f"Appendix: λ at zero density, MSYR {rate}", *growth)
        yield Claim(f"Appendix: MSYR of the {rate} matrices", *msyr, unit="%")
        yield Claim(f"Fig. 2: MSYL at MSYR {rate}", *msyl)
    yield Claim("Appendix: λ at carrying capacity", *as_printed("1.0003", ours[3], errors[3]))

    model = offtake.matrix(scenario, variant="msyr-1", density=0)
    misprinted = model.A.copy()
    misprinted[model.states.index("juvenile1"), model.states.index("lactating")] = 1.0
    reason = "The table's 1.0 calves for each lactating female is a misprint for 0."
    yield Claim(
        "Appendix: λ of Table App.2a exactly as printed",
        *as_printed("1.02", growth_rate(misprinted)),
        independent=Independent(1.063, rounding("1.063"), reason),
    )


def productivity(scenario: "offtake.Scenario", variant: str, values: dict[str, float]) -> list:
    """λ at zero density, MSYR in percent, MSYL as a share of K, and λ at K."""
    empty, full = (
        offtake.matrix(scenario, variant=variant, parameters=values, density=density).A
        for density in (0, 1)
    )

    def surplus(density: float) -> float:
        return growth_rate(empty + density * (full - empty)) - 1

    msyl = minimize_scalar(lambda density: -density * surplus(density), bounds=(0, 1)).x
    return [growth_rate(empty), 100 * surplus(msyl), msyl, growth_rate(full)]


def growth_rate(matrix: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def survey_precision() -> Findings:
    """Fig. 1: the CV that the manager is given for stocks of different sizes."""
    sizes = [500, 625, 750, 1000, 1250, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 7500]
    result = offtake.run(
        "whales-one-stock",
        variants="msyr-1",
        parameters={"initial_depletion": 1},
        sweep={"survey_x": SURVEY_X, "total_capacity": sizes},
        replicates=1,
        years=1,
        seed=SEED,
        progress=False,
    )
    assert result.management is not None
    reported = result.management.set_index("variant").cv[list(result.variants)]
    cvs = dict(zip(SURVEY_X, reported.to_numpy().reshape(len(SURVEY_X), -1), strict=True))
    for x, printed in zip(SURVEY_X, ["0.3", "0.17", "0.04"], strict=True):
        yield Claim(f"Fig. 1: CV at 7,500 whales, x = {x:,}", *as_printed(printed, cvs[x][-1]))
    yield draw.precision(sizes, cvs)


def trials(scenario: str, site: str, **options: object) -> list[np.ndarray]:
    """Run individual whales. For each variant, give a site's N/K by year and replicate."""
    settings: dict = {"replicates": REPLICATES, "years": 100, "seed": SEED, **options}
    result = offtake.run(scenario, engine="arrays", progress=False, **settings)
    paths = []
    for variant, values in result.variants.items():
        table = result.table("abundance", variant, columns=["year", "replicate", "site", "count"])
        assert table is not None
        counts = table[table.site == site].groupby(["year", "replicate"])["count"].sum().unstack()
        paths.append(counts.to_numpy() / (values.get("share", 1) * values["total_capacity"]))
    return paths


def recovered(paths: np.ndarray) -> float:
    """The paper's measure of success: the percentage of replicates that end above 0.54 K."""
    return 100 * float(np.mean(paths[-1] > 0.54))


def percent_error(percent: float, *replicates: int) -> float:
    return 100 * share_error(percent / 100, *replicates)


def outcome(
    trial: str, paths: np.ndarray, recovers: bool, independent: Independent | None = None
) -> Claim:
    """The text says only whether a trial's stock recovers. Take that to mean in most replicates."""
    return Claim(
        f"{trial}: ends above 0.54 K",
        50,
        recovered(paths),
        0,
        relation="at least" if recovers else "at most",
        words="recovers" if recovers else "does not recover",
        unit="%",
        independent=independent,
    )


def one_stock() -> Findings:
    """Table 1: a single stock, after 100 and 500 years."""
    runs = trials("whales-one-stock", "stock", years=500, replicates=FOR_TAILS)
    paths = dict(zip(MSYR, runs, strict=True))
    quantiles = {"median": 0.5, "5th percentile": 0.05, "95th percentile": 0.95}
    reason = (
        "No cause is known. The paper's replicates mostly vary more than ours. A plain program "
        "written from its matrices, sharing only the CLA with Offtake, agrees with our figure."
    )
    for (variant, year), (published, plain, replicates) in TABLE_1.items():
        final = paths[variant][year]
        for (name, q), printed, other in zip(quantiles.items(), published, plain, strict=True):
            yield Claim(
                f"Table 1: {name} of N/K in year {year}, MSYR {MSYR[variant]}",
                *as_printed(printed, np.quantile(final, q), quantile_error(final, q, THEIRS)),
                independent=Independent(other, quantile_error(final, q, replicates), reason),
            )
    printed_points = {
        (MSYR[variant], year): [float(text) for text in row[0]]
        for (variant, year), row in TABLE_1.items()
    }
    yield draw.one_stock({MSYR[variant]: path for variant, path in paths.items()}, printed_points)


def equal_stocks() -> Findings:
    """Fig. 2: two stocks of 3,750, at two productivities and four rates of dispersal."""
    paths = trials("whales-two-stocks", "near", sweep={"dispersal": DISPERSAL})
    slow, fast = paths[:4], paths[4:]
    rates = [f"{rate:.0e}".replace("e-0", "e-") for rate in DISPERSAL]
    for rate, path in zip(rates[:3], slow, strict=False):
        yield outcome(f"Fig. 2, MSYR 1%, dispersal {rate}", path, recovers=False)
    reason = (
        "No cause is known. This trial ends close to 0.54 K, so small choices move it, but an "
        "independent program reached only 57% to 76%, by reading and tuning of the CLA."
    )
    yield Claim(
        f"Fig. 2, MSYR 1%, dispersal {rates[3]}: ends above 0.54 K",
        *as_printed("87", recovered(slow[3]), percent_error(87, REPLICATES, THEIRS)),
        unit="%",
        independent=Independent(66.5, 9.5 + percent_error(66.5, REPLICATES), reason),
    )
    for rate, path in zip(rates, fast, strict=True):
        yield Claim(
            f"Fig. 2, MSYR 4%, dispersal {rate}: ends above 0.54 K",
            100,
            recovered(path),
            percent_error(100, REPLICATES, THEIRS),
            unit="%",
        )
    medians = [float(np.median(path[-1])) for path in slow]
    yield Claim(
        "Fig. 2: rise in N/K at dispersal 5e-3, less the spread below it",
        0,
        medians[3] - medians[2] - float(np.ptp(medians[:3])),
        0,
        relation="at least",
        words="only the highest rate has a large effect",
    )
    yield draw.dispersal(paths, list(MSYR.values()), rates)


def unequal_stocks() -> Findings:
    """Fig. 3: the near stock's share of the whales against the precision of the surveys."""
    sweep = {"survey_x": SURVEY_X, "share": SHARES}
    paths = trials("whales-two-stocks", "near", variants="msyr-4", sweep=sweep)
    rough, middling, precise = paths[:5], paths[5:10], paths[10:]

    def rescued(path: np.ndarray, percent: float) -> Independent:
        reason = (
            "The paper does not say how unequal stocks exchange whales. If each whale has the same "
            "chance of moving, the large stock rescues the small one, as an independent program "
            "also found. If equal numbers are exchanged, the small one collapses."
        )
        # The usual test of two proportions. That program used at least 100 replicates.
        pooled = (100 * percent + REPLICATES * recovered(path)) / (100 + REPLICATES)
        return Independent(percent, percent_error(pooled, REPLICATES, 100), reason)

    yield outcome("Fig. 3, x = 70,000, share 0.1", rough[0], False, rescued(rough[0], 90))
    yield outcome("Abstract, x = 70,000, share 0.2", rough[1], False, rescued(rough[1], 100))
    for share, path in zip(SHARES[1:], rough[1:], strict=True):
        yield outcome(f"Fig. 3, x = 70,000, share {share}", path, recovers=True)
    for share, *three in zip(SHARES, rough, middling, precise, strict=True):
        high, middle, low = (float(np.mean(path[-1])) for path in three)
        yield Claim(
            f"Fig. 3, x = 22,000, share {share}: N/K's margin inside the other two",
            0,
            min(high - middle, middle - low),
            0,
            relation="at least",
            words="recovery is greater when the CV is higher",
        )
    for share, path in zip(SHARES, precise, strict=True):
        yield outcome(f"Fig. 3, x = 1,000, share {share}", path, recovers=share == 0.5)
    yield draw.shares(paths, SURVEY_X, SHARES)


def equal_exchange() -> Findings:
    """Fig. 3's least precise surveys again, under the other reading of dispersal."""
    shares = SHARES[:4]  # For equal stocks the two readings are the same.
    paths = trials(
        "whales-two-stocks",
        "near",
        variants="msyr-4",
        parameters={"equal_exchange": 1},
        sweep={"share": shares},
    )
    for share, path in zip(shares, paths, strict=True):
        yield outcome(f"Abstract, equal exchange, share {share}", path, recovers=share > 0.2)
    yield draw.equal_exchange(paths, shares)
