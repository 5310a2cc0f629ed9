"""Choices that the matrix model can settle: how much to take, and where to spend."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.life_cycle.rates import require
from abm.oracle.year import independent_steps
from offtake.analysis.calculators import checked_number
from offtake.analysis.matrix.model import MatrixModel
from scenarios.errors import InputError, refusing
from scenarios.language.loading import Source, load
from scenarios.simulation.variant import Variant

_BOUNDLESS = 2.0**40  # a harvest that still passes here would pass at any size
_NOISE = 1e-12  # in λ


def sustainable_harvest(
    scenario: Source,
    harvest: str,
    *,
    bycatch: str | Mapping[str, ArrayLike] | None = None,
    lambda_max: float = 1.04,
    recovery: float = 0.5,
    variant: str | None = None,
    parameters: Mapping[str, float] | None = None,
    density: float | None = None,
) -> pd.DataFrame:
    """The largest value of the parameter `harvest` that a bycatch leaves room for.

    This is the test of Hunter & Caswell (2005, section 5.2): together, the two may lower λ by
    `recovery` × (`lambda_max` − 1) / 2 from its value with both at 0. `bycatch` gives values for
    one or more parameters, or names one to take at the variant's own value.

    There is a row for each bycatch, with `allowed_fall`, `bycatch_fall`, the harvest under its own
    name, and the `lambda` that results. The harvest is 0 if the bycatch alone is too much.
    """
    allowed = checked_number("recovery", recovery, 0, 1) / 2
    allowed *= checked_number("lambda_max", lambda_max, 1, 10) - 1
    chosen = load(scenario).configured(parameters=parameters).variant(variant)
    model, levels = MatrixModel(chosen, density), _bycatch_levels(chosen, harvest, bycatch)
    nothing = dict.fromkeys([harvest, *levels], 0.0)
    _refuse_other_removals(chosen, list(nothing))

    baseline = float(model.growth_rates(nothing))
    bycatch_fall = baseline - np.atleast_1d(model.growth_rates(nothing | levels))
    if (bycatch_fall < -_NOISE).any():
        raise InputError(
            f"bycatch: λ is higher with {', '.join(levels)} above 0, so that is not a bycatch. "
            "Give other values in parameters=."
        )

    def margin(amount: np.ndarray, others: Mapping[str, ArrayLike]) -> np.ndarray:
        try:
            return model.growth_rates({**others, harvest: amount}) - (baseline - allowed - _NOISE)
        except InputError:  # more than the life cycle can give, as with a share above 1
            return np.array(-np.inf)

    high = 1.0
    while high < _BOUNDLESS and margin(np.array(high), nothing) >= 0:
        high *= 2
    most = _largest(lambda amount: margin(amount, nothing), np.array(high))
    most = np.where(abs(most - 1) < 1e-8, 1.0, most)  # a share may pass 1 by a rounding error
    if allowed > 0 and model.growth_rates(nothing | {harvest: most}) > baseline - _NOISE:
        raise InputError(f"λ does not fall as '{harvest}' rises from 0, so it is not a harvest.")
    room = _largest(lambda amount: margin(amount, levels), np.full(len(bycatch_fall), most))
    return pd.DataFrame(
        {
            **levels,
            "allowed_fall": allowed,
            "bycatch_fall": bycatch_fall,
            harvest: np.where(room < _BOUNDLESS, room, np.inf),
            "lambda": model.growth_rates(levels | {harvest: room}),
        }
    )


def cost_effectiveness(
    scenario: Source,
    options: Mapping[str, Mapping[str, float]] | None = None,
    *,
    sweep: Mapping[str, Sequence[float] | np.ndarray] | None = None,
    cost: str = "cost",
    variant: str | None = None,
    parameters: Mapping[str, float] | None = None,
    density: float | None = None,
) -> pd.DataFrame:
    """What each option adds to λ, and at what price, against `variant` (by default the first).

    `options` gives each option's name and the parameters that it changes. `sweep` adds one for each
    combination of some values. With neither, the options are the scenario's other variants.
    `cost` is the parameter that holds the price.

    The baseline has the first row. The columns are `lambda`, `gain`, `extra_cost`,
    `gain_per_dollar` (NaN unless it costs more) and `efficient`, which is False if another row
    gains more for no more money, or as much for less. Swept parameters have columns too.
    """
    study = load(scenario).configured(parameters=parameters)
    baseline = study.variant(variant)
    rows = [(baseline.name, baseline)]
    if not isinstance(options, Mapping | None) or not all(
        isinstance(changes, Mapping) for changes in (options or {}).values()
    ):
        raise InputError('options must be like {"eradicate": {"eradication": 1}}.')
    if options is None and sweep is None:
        rows += [row for row in study.variants.items() if row[0] != baseline.name]
    alone = study.configured(variants=[baseline.base], parameters=baseline.swept)
    for name, changes in (options or {}).items():
        rows.append((name, alone.configured(parameters=changes).variant(baseline.base)))
    if sweep:
        points = alone.configured(sweep=sweep).variants.items()
        rows += [(name.removeprefix(f"{baseline.base} "), point) for name, point in points]
    if len(rows) == 1:
        raise InputError(f"{study.where} has no other variant to compare. Give options= or sweep=.")
    for _, own in rows:
        with refusing("cost"):
            require(cost, own.values, "parameter", ())

    growth = np.array([MatrixModel(own, density).growth_rate for _, own in rows])
    prices = np.array([own.values[cost] for _, own in rows])
    gain, extra = growth - growth[0], prices - prices[0]
    better, worse = gain > gain[:, None] + _NOISE, gain < gain[:, None] - _NOISE
    beaten = (better & (extra <= extra[:, None])) | (~worse & (extra < extra[:, None]))
    return pd.DataFrame(
        {
            **{name: [own.values.get(name, np.nan) for _, own in rows] for name in sweep or {}},
            "lambda": growth,
            "gain": gain,
            "extra_cost": extra,
            "gain_per_dollar": gain / np.where(extra > 0, extra, np.nan),
            "efficient": ~beaten.any(axis=1),
        },
        index=pd.Index([name for name, _ in rows], name="option"),
    )


def _bycatch_levels(
    variant: Variant, harvest: str, bycatch: str | Mapping[str, ArrayLike] | None
) -> dict[str, np.ndarray]:
    """The bycatch's parameters, as columns of one length."""
    if not isinstance(bycatch, str | Mapping | None):
        raise InputError('bycatch must name its parameter, as in {"adult_exploitation": 0.02}.')
    names = [bycatch] if isinstance(bycatch, str) else list(bycatch or {})
    with refusing("harvest"):
        require(str(harvest), variant.parameters.formulas, "parameter", ())
    with refusing("bycatch"):
        for name in names:
            require(str(name), variant.values, "parameter", ())
    if harvest in names:
        raise InputError(f"'{harvest}' cannot be both the harvest and the bycatch.")
    given = [variant.values[bycatch]] if isinstance(bycatch, str) else (bycatch or {}).values()
    try:
        columns = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given))
    except (TypeError, ValueError):
        raise InputError("bycatch: give numbers, or lists of one length.") from None
    if not all(column.size and np.isfinite(column).all() for column in columns):
        raise InputError("bycatch: a value is missing.")
    return {name: column.ravel() for name, column in zip(names, columns, strict=True)}


def _refuse_other_removals(variant: Variant, names: list[str]) -> None:
    """Removals left in the baseline would pass for natural deaths, and inflate the harvest."""
    scope = variant.scope(dict.fromkeys(names, np.zeros((1, 1))))
    for step in independent_steps(variant.cycle):
        human = step.type == "hazard" and step.cause in ("harvest", "bycatch")
        if human and not step.table.is_idle(step.probabilities(scope)[0]):
            raise InputError(
                f"In variant '{variant.name}', {step.cause} still takes animals with "
                f"{' and '.join(names)} at 0. Name its parameter in bycatch=, so that it counts "
                "against the allowance."
            )


def _largest(margin: Callable[[np.ndarray], np.ndarray], high: np.ndarray) -> np.ndarray:
    """The largest amounts from 0 to `high` whose margin is not negative; 0 where none is.

    This is the Illinois form of false position, which halves where a margin is not finite.
    """
    below = margin(high)
    low = np.where(below >= 0, high, 0.0)
    above, scale, passed = margin(low), np.maximum(high, 1), np.zeros(high.shape, dtype=bool)
    done = (below >= 0) | (above < 0)
    for _ in range(100):
        if done.all():
            break
        with np.errstate(all="ignore"):
            share = np.where(np.isfinite(below), above / (above - below), 0.5)
        middle = low + np.where(done, 0, share) * (high - low)
        found = margin(middle)
        before, passed = passed, found >= 0
        damping = np.where(passed == before, 0.5, 1)
        low, above = np.where(passed, middle, low), np.where(passed, found, above * damping)
        high, below = np.where(passed, high, middle), np.where(passed, below * damping, found)
        done |= (passed & (found < _NOISE / 10)) | (high - low < 1e-11 * scale)
    return low
