"""How sure the findings are, and what they rest on."""

import numpy as np
import pandas as pd

from offtake.analysis.matrix.model import MatrixModel
from offtake.analysis.summary.expectation import stand_ins
from offtake.views.findings.phrases import sentence
from offtake.views.source import Source
from offtake.views.wording import is_share, listed, plural
from scenarios.simulation.variant import Variant

SOURCES = {
    "demographic": "the luck of individual animals",
    "environmental": "good and bad years",
    "uncertainty": "uncertainty in the rates",
    "observation": "errors of surveys and catches",
}
FEW_RUNS = 40  # with fewer, less than one run is expected beyond each end of a 95% range
MOST_VARIANTS = 20
MOST_STATES = 100  # for elasticities, which take a matrix for each parameter


def how_sure(source: Source) -> str:
    """The runs behind the ranges, and the chance that they allow for and leave out."""
    if not source.chance:
        return "Every source of chance is off, so these are expected numbers, with no range."
    several = len(source.variants) > 1
    rounded = source.scenario.run.engine == "rounded" and "demographic" in source.chance
    acting = [name for name in source.chance if not (rounded and name == "demographic")]
    on = listed([*(SOURCES[name] for name in acting), *["rounding to whole animals"] * rounded])
    off = [words for name, words in list(SOURCES.items())[:3] if name not in acting]
    allows = f"for {on}" + (f", but not for {' or '.join(off)}" if off else "")
    runs = plural(source.runs, "run") + " of each option" * several
    if source.runs == 1:
        return sentence(
            f"this is {runs}, and another could end quite differently; it allows {allows}"
        )
    text = f"these are medians and ranges from {runs}, which allow {allows}"
    if source.runs < FEW_RUNS:
        text += "; so few runs give only rough ranges"
    elif several and "demographic" in source.chance and source.scenario.run.shared_luck:
        text += "; the options share their luck, which narrows the range of a difference"
    return sentence(text)


def what_it_rests_on(source: Source) -> str:
    """The rate or the rule that matters most, and the values that were set or invented."""
    text = _management(source) or _strongest_rate(source)
    text = text or "all of this holds only as far as the scenario's life cycle and rates do"
    changed = source.scenario.run.parameters
    if changed:
        values = [f"{source.parameter(name)} = {x:.6g}" for name, x in changed.items()]
        text += f"; this run set {listed(values) if len(values) <= 3 else f'{len(values)} values'}"
    invented = dict.fromkeys(
        name
        for variant in source.variants[:MOST_VARIANTS]
        for name in variant.values
        if source.origin(variant, name).lower().startswith("illustrative") and _acts(variant, name)
    )
    if invented:
        names = [f"“{source.parameter(name)}”" for name in invented]
        subject = listed(names) if len(names) <= 2 else f"{len(names)} of the values used"
        text += f"; {subject} {'are' if names[1:] else 'is'} illustrative, not estimated"
    return sentence(text)


def elasticities(variant: Variant) -> pd.Series | None:
    """Those of λ at the start, if the matrix is small enough. No share can rise by itself."""
    if variant.cycle.has_pairs or len(variant.cycle.states) > MOST_STATES:
        return None
    found = MatrixModel(variant).elasticities
    if found is None:
        return None
    found = found[[not is_share(name) for name in found.index]].dropna()
    return found if found.abs().max() > 1e-9 else None


def _acts(variant: Variant, name: str) -> bool:
    """Whether a value has a part in the year's events. One that is zero has none."""
    cycle, value = variant.cycle, variant.values[name]
    steps = [step for step in cycle.steps if name in cycle.names_in(step, variant.parameters)]
    if not value or not steps or variant.census_names:  # the first year need not show its part
        return bool(value and steps)
    before, after = variant.scope(), variant.scope({name: np.float64(0.99 * value)})
    changes = (step.probabilities(after)[0] - step.probabilities(before)[0] for step in steps)
    return any(np.abs(change).max() > 1e-12 for change in changes)


def _management(source: Source) -> str:
    managers = [v.manager for v in source.variants if v.manager and v.manager.rule != "none"]
    if not managers:
        return ""
    own = (source.result.manifest.get("custom") or {}).get("rule")
    rules = dict.fromkeys(m.catch_rule.words for m in managers if m.catch_rule)
    intervals = sorted({manager.survey.interval for manager in managers})
    every = f"{intervals[0]} to " * (len(intervals) > 1) + plural(intervals[-1], source.step)
    every = source.step if intervals == [1] else every
    rule = "your own rule" if own else " or ".join(rules)
    return f"the results rest on limits set by {rule}, from surveys every {every}"


def _strongest_rate(source: Source) -> str:
    base = source.variants[0]
    found = None if stand_ins(source.result)[1] else elasticities(base)
    if found is None:
        return ""
    # Rates that multiply together are tied. The lowest has the most room to change.
    tied = found.index[found.abs() > 0.999 * found.abs().max()]
    name = min(tied, key=base.values.__getitem__)
    when = " at the start" * bool(base.census_names)
    effect = f"{'raises' if found[name] > 0 else 'lowers'} it by {abs(found[name]):.2g}%"
    rate = f"“{source.parameter(name)}” ({base.values[name]:,.6g})"
    return f"the growth rate{when} is most sensitive to {rate}: a rise of 1% in that {effect}"
