"""The species itself: its life cycle, what its growth rests on, and single lives."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from offtake.analysis.matrix.model import MatrixModel
from offtake.analysis.summary.expectation import exact_moments
from offtake.views.figures import lives
from offtake.views.figures.layout import PAGE_WIDTH, Captioned
from offtake.views.figures.life_cycle import elasticity_chart, life_cycle_graph
from offtake.views.figures.style import label
from offtake.views.findings.caveats import MOST_STATES
from offtake.views.source import MOST_ROWS, Source
from offtake.views.wording import of_shares


def life_cycle(source: Source) -> Iterator[Captioned]:
    """The first variant's life-cycle graph and elasticities."""
    variant = source.variants[0]
    if variant.cycle.has_pairs or len(source.states) > MOST_STATES:
        return
    model = MatrixModel(variant)
    whose = f" of “{source.label(variant)}”" if source.title(variant) else ""
    notes = " ".join(note for note in model.notes if note not in variant.parameters.notes)
    caption = f"The matrix{whose}, from one census to the next. Its long-run growth rate is "
    caption += f"λ = {model.growth_rate:.4f}. {notes}"
    yield Captioned("life-cycle", "Life cycle", caption.strip(), life_cycle_graph(model))
    if model.elasticities is not None and model.elasticities.abs().max() > 0:
        caption = f"The percentage change in the λ{whose} for a change of 1% in each parameter."
        caption = (
            f"{caption} {of_shares(model.elasticities[model.elasticities != 0].index)}".strip()
        )
        figure = elasticity_chart(model)
        figure.set_figwidth(PAGE_WIDTH)
        _relabel(source, figure.axes[0])
        yield Captioned("elasticities", "What growth rests on", caption, figure)


def _relabel(source: Source, panel: Axes) -> None:
    names = (text.get_text() for text in panel.get_yticklabels())
    labels = [label(source.about(name).label[:55]) or name for name in names]
    panel.set_yticks(panel.get_yticks(), labels)
    panel.set_xlabel("Elasticity")
    panel.margins(x=0.25, y=0.02)


def biographies(source: Source) -> Iterator[Captioned]:
    """Single lives of the first variant, if they were recorded."""
    result, variant = source.result, source.variants[0]
    if not result.scenario.run.biographies:
        return
    replicates = source.first_replicates(variant)
    events = result.table("biographies", variant.name, int(replicates[0]) + 1)
    if events is None or events.empty:
        return
    caption = "Each line is one animal of the first replicate, from its arrival to its end."
    yield Captioned(
        "lifelines", "Lives", caption, lives.lifelines(events, first_year=source.calendar[0])
    )
    replicates = replicates[: max(MOST_ROWS // 10 // len(events), 1)]
    if len(replicates) > 1:
        events = result.table("biographies", variant.name, int(replicates[-1]) + 1)
    steady = exact_moments(result, variant) is not None and not variant.census_names
    figure = lives.lifetime_reproduction(events, MatrixModel(variant).R0 if steady else None)
    caption = "How many young each recorded female had in her life, for the earliest cohorts. "
    caption += (
        f"It uses {len(replicates):,} of the {source.summary['replicates'].max():,} replicates."
    )
    yield Captioned("lifetime-reproduction", "Lifetime reproduction", caption, figure)
