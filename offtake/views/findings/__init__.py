"""What a run found, in three to five plain sentences."""

from collections.abc import Callable

from offtake.views.findings import caveats, genetics, outcomes
from offtake.views.source import Source

MOST_FINDINGS = 5

# In the order of reading. Each gives a sentence, or "" if it has nothing to say of this run. Where
# more than five have something to say, those with the highest numbers give way.
FINDINGS: tuple[tuple[Callable[[Source], str], int], ...] = (
    (outcomes.what_happens, 1),
    (outcomes.how_options_differ, 1),
    (genetics.what_the_genes_show, 2),
    (outcomes.risk_and_catch, 3),
    (caveats.how_sure, 1),
    (caveats.what_it_rests_on, 4),
)


def findings(source: Source) -> list[str]:
    said = [(sentence, rank) for make, rank in FINDINGS if (sentence := make(source))]
    kept = sorted(said, key=lambda entry: entry[1])[:MOST_FINDINGS]
    return [entry[0] for entry in said if entry in kept]
