"""The figures that apply to a run, in the order that the report shows them."""

import io
import warnings
from collections.abc import Iterator

from matplotlib import rc_context
from matplotlib.figure import Figure

from offtake.analysis.summary.run import SummarisedRun
from offtake.views.figures import catches, options, risks, species, trajectories
from offtake.views.figures.layout import Captioned
from offtake.views.figures.source import Source

LEAD = "Summary"
SECTIONS = {
    LEAD: (trajectories.abundance,),
    "Risk": (risks.extinction, risks.variance, trajectories.sites),
    "Comparing variants": (options.sweeps, options.trade_off, options.differences),
    "Catches": (catches.management, catches.catches, catches.selectivity),
    "The animals": (
        trajectories.stages,
        trajectories.weights,
        species.biographies,
        species.life_cycle,
    ),
}
DOTS_PER_INCH = 200


def figures(result: SummarisedRun) -> dict[str, Figure]:
    """The report's figures, by the names of their files."""
    return {captioned.name: captioned.figure for _, captioned in captioned_figures(result)}


def captioned_figures(result: SummarisedRun) -> Iterator[tuple[str, Captioned]]:
    """Each figure with its section, drawn only when it is asked for."""
    source = Source(result)
    for section, makers in SECTIONS.items():
        for make in makers:
            for captioned in make(source):
                yield section, captioned


def render(figure: Figure) -> dict[str, bytes]:
    """A figure as PNG and as SVG. The same figure always gives the same bytes."""
    files = {"png": io.BytesIO(), "svg": io.BytesIO()}
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "offtake"}):
        # A name in a script that the font lacks is drawn as boxes, and is in the tables anyway.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.set_dpi(DOTS_PER_INCH)
        if layout := figure.get_layout_engine():  # once, and not again for each format
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(files["png"], format="png", dpi=DOTS_PER_INCH)
        figure.savefig(files["svg"], format="svg", metadata={"Date": None})
    return {kind: file.getvalue() for kind, file in files.items()}
