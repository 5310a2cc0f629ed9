"""Writing checked matrices as a scenario, with a parameter for each entry that is not zero."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.life_cycle.events.independent import MAX_COUNT
from offtake.importers.drafts import Account, render, unused
from offtake.importers.matrices.choices import Choices
from offtake.importers.matrices.projection import Projection
from scenarios.language.scenario import Scenario


@dataclass(frozen=True)
class Entry:
    source: str
    target: str
    name: str
    value: float | str  # a number, or a formula
    becoming: Sequence[str] = ()  # the stages that a mother must reach


def write(
    years: Sequence[Projection],
    stages: Sequence[str],
    mothers: np.ndarray,
    initial: int | dict[str, int],
    choices: Choices,
    account: Account,
    citation: str,
) -> Scenario:
    in_turn = choices.order == "given"
    weights = [f"matrix{'_' if in_turn else '.m'}{number + 1}" for number in range(len(years))]
    words = [_word(stage) for stage in stages]
    taken = {"harvest", "initial_size", "matrix", *weights}

    def parameter(name: str) -> str:
        name = unused(f"stage_{name}" if name[0].isdecimal() else name, taken)
        taken.add(name)
        return name

    def entry(i: int, j: int, name: str, values: np.ndarray) -> Entry:
        return Entry(stages[j], stages[i], parameter(name), _blend(values, weights))

    def young(part: np.ndarray, word: str, i: int, j: int) -> str:
        return f"{word}_{words[j]}" + f"_to_{words[i]}" * int(part.any(axis=(0, 2)).sum() > 1)

    u = np.array([year.survival for year in years])
    f = np.array([year.fecundity for year in years])
    c = np.array([year.clonal for year in years])
    moves = [
        entry(i, j, f"{words[j]}_stays" if i == j else f"{words[j]}_to_{words[i]}", u[:, i, j])
        for i, j in _places(u)
    ]
    births, litters, terms = [], [], []
    for i, j in _places(f):
        becoming = [stages[k] for k in np.flatnonzero(mothers[:, j]).tolist()]
        if not becoming:
            births.append(entry(i, j, young(f, "fecundity", i, j), f[:, i, j]))
            continue
        lives = u[:, mothers[:, j], j].sum(axis=1)
        size: float | str
        if len(years) == 1:
            size = float(f"{f[0, i, j] / lives[0]:.15g}")
        else:
            # As a ratio of two blends, the litter keeps the mean matrix when no year is drawn.
            terms.append(entry(i, j, young(f, "fecundity", i, j), f[:, i, j]))
            size = f"{terms[-1].name} / max({_blend(lives, weights)}, 1e-300)"
        litters.append(
            Entry(stages[j], stages[i], parameter(young(f, "litter", i, j)), size, becoming)
        )
    clones = [entry(i, j, young(c, "clones", i, j), c[:, i, j]) for i, j in _places(c)]
    total = initial if isinstance(initial, int) else sum(initial.values())
    return render(
        "offtake.importers.matrices",
        title=choices.title,
        citation=citation,
        remarks=[*account.read, *account.notes, *account.warnings],
        step=choices.years,
        matrices=[year.name for year in years] if len(years) > 1 else [],
        in_turn=in_turn,
        stages=stages,
        site=unused("population", stages),
        initial=initial,
        fates={stage: [move for move in moves if move.source == stage] for stage in stages},
        moves=moves,
        fecundities=births + terms,
        litters=litters,
        clones=clones,
        births=births + litters + clones,
        harvests={s: parameter(f"harvest_{w}") for s, w in zip(stages, words, strict=True)},
        capacity=int(min(max(2 * total, 100), MAX_COUNT)),
    )


def _places(part: np.ndarray) -> list[tuple[int, int]]:
    """The row and column of each entry that is not always zero, column by column."""
    return [(i, j) for j, i in np.argwhere(part.any(axis=0).T).tolist()]


def _blend(values: np.ndarray, weights: Sequence[str]) -> float | str:
    """An entry that has one value in each matrix."""
    if (values == values[0]).all():
        return float(values[0])
    return " + ".join(
        f"{x:.12g} * {weight}" for x, weight in zip(values, weights, strict=True) if x
    )


def _word(stage: str) -> str:
    """A stage's name as part of a parameter's name."""
    return re.sub(r"\W+", "_", stage.lower().replace("+", "_plus_")).strip("_")[:35] or "stage"
