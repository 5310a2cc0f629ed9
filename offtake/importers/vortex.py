"""A scenario from a Vortex project, with the figures to check against Vortex's own."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from offtake.analysis.matrix.sites import site_growth_rates
from offtake.importers.drafts import Account, Draft, Question
from scenarios.language.loading import from_vortex
from scenarios.readers.vortex.project.coverage import Uncovered

MOST_ROWS = 40


def draft(title: str, vortex: str | os.PathLike[str], without: str | Sequence[str] = ()) -> Draft:
    """The project's own title is kept."""
    try:
        scenario = from_vortex(Path(vortex), [without] if isinstance(without, str) else without)
    except Uncovered as refusal:
        prompt = "What to go on without (names with commas between, or all)"
        raise Question(refusal.doubt, "without", prompt, refusal.advice) from None
    rows = [
        [name, site, f"{math.log(rate):.4f}" if rate > 1e-9 else "none", f"{rate:.4f}"]
        for name, variant in list(scenario.variants.items())[:MOST_ROWS]
        for site, rate in site_growth_rates(variant.cycle, variant.scope()).items()
    ]
    count = len(scenario.variant_names)
    account = Account(
        read=[f"Read {count} scenario{'s' * (count > 1)} from {vortex}."],
        warnings=list(scenario.document.caveats),
        table=[["variant", "population", "deterministic r", "λ"], *rows[:MOST_ROWS]],
        result=["Check the deterministic r against Vortex's."],
    )
    return Draft(scenario, account)
