"""One animal's biography, in sentences."""

from collections.abc import Mapping, Sequence

import numpy as np

from abm.life_cycle.states import ALL, States

SENTENCES = {
    "founder": "there at the start, at {site} ({kind})",
    "birth": "born at {site} to animal {other} ({kind})",
    "immigration": "came to {site} from outside ({kind})",
    "transition": "reached the stage {stage}",
    "growth": "weight class now {weight}",
    "dispersal": "moved to {site}",
    "gave_birth": "gave birth to animal {other}",
    "paired": "paired with animal {other}",
    "widowed": "lost its mate, animal {other}",
    "emigration": "left for good",
    "death": "died",
    "harvest": "was harvested",
    "bycatch": "died as bycatch",
}
ARRIVED, REMOVED = "added at {site} by {event} ({kind})", "removed by {event}"


def tell(entries: Mapping[str, np.ndarray], words: Sequence[str], states: States) -> list[str]:
    """A sentence for each of a biographer's entries about one animal."""
    sentences: list[str] = []
    columns = (entries[name] for name in ("year", "season", "event", "state", "weight", "relative"))
    for year, season, event, state, weight, other in zip(*columns, strict=True):
        site, kind = states.describe(state)
        weight_class = [*states.weight_classes, ALL][weight]
        sentence = SENTENCES.get(words[event], REMOVED if sentences else ARRIVED).format(
            site=site,
            stage=kind.stage,
            weight=weight_class,
            kind=", ".join(name for name in (kind.stage, weight_class, kind.sex) if name != ALL),
            other=other,
            event=words[event],
        )
        when = ", ".join(filter(None, (f"Year {year}", words[season])))
        sentences.append(f"{when}: {sentence}.")
    return sentences
