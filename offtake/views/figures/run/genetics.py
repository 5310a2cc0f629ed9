"""How diversity, inbreeding and the difference between sites change over a run."""

from collections.abc import Iterator

import numpy as np

from abm.life_cycle.states import ALL
from offtake.views.figures import layout
from offtake.views.figures.layout import MOST_LINES, Captioned, finish, grid, some, wrapped
from offtake.views.source import Source

PANELS = {
    "gene_diversity": "Gene diversity",
    "inbreeding": "Inbreeding, F",
    "alleles": "Alleles at a locus",
    "fst": "Difference between sites, FST",
}
FEWEST_SURVIVORS = 5  # a mean of fewer replicates than this jumps about


def diversity(source: Source) -> Iterator[Captioned]:
    """Each variant's mean over the replicates that still have animals."""
    genetic = [v for v in source.variants if v.genetics and v.chance.demographic]
    if not genetic:
        return
    variants, left_out = some(genetic, MOST_LINES, "variants")
    several = len(source.states.sites) > 1
    columns = [name for name in PANELS if several or name != "fst"]
    figure, axes = grid([PANELS[name] for name in columns], sharex=True)
    for index, variant in enumerate(variants):
        table = source.table("genetics", variant, ["year", "site", *columns])
        years = table[table["site"] == ALL].groupby("year")[columns]
        enough = years.count() >= min(FEWEST_SURVIVORS, source.runs)
        lines = [own.where(enough) for own in (years.mean(), *map(years.quantile, (0.05, 0.95)))]
        for panel, name in zip(axes, columns, strict=True):
            values = np.array([own[name] for own in lines])
            layout.banded(panel, enough.index, values, index, wrapped(source.title(variant)))
    for panel, name in zip(axes, columns, strict=True):
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
        if name != "fst":
            layout.from_zero([panel], least=1 if name != "inbreeding" else 0.001)
    caption = (
        "Gene diversity is the chance that two genes drawn from the population differ. F is the "
        "chance that an animal's own two descend from one gene of a founder. Lines are means over "
        "the replicates that still have animals, and bands hold the middle 90% of them."
    )
    caption += " The sites are pooled, and FST is Weir & Cockerham's." * several
    caption += left_out + source.subset
    yield Captioned(
        "genetics", "Genetic diversity", caption, finish(figure, source.step.capitalize())
    )
