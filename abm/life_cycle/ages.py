"""Which ages each stage can have, and which of them the rates tell apart.

A life cycle is first compiled with every age in every stage. `Ages` notes what that asks of it,
and `settled` then gives the few ages that the second compilation needs.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from abm.errors import Place
from abm.formulas.age import AgeFormulas
from abm.formulas.expressions import ONE, ZERO
from abm.life_cycle.fates import Fate, Table
from abm.life_cycle.states import Kind, States
from abm.life_cycle.steps import AGEING, Independent, Step

MAX_AGE = 1000
CENSUS = -1  # a moment of the year, as each step's index is

Arrival = tuple[int, str, tuple[int, ...]]  # the moment, the stage, and the ages allowed
Found = dict[tuple[int, str], set[int]]  # by moment and stage, the ages that animals can have


@dataclass(frozen=True)
class Ages:
    """What compiling rates needs to know of age. Until it is `settled`, it takes notes."""

    oldest: int
    formulas: AgeFormulas
    spans: Mapping[tuple[int, str], range] | None = None  # the ages found, by moment and stage
    at_census: frozenset[Kind] = frozenset()
    matters_in: frozenset[str] = frozenset()  # the stages whose animals fare differently by age
    arrivals: dict[Arrival, int] = field(default_factory=dict)
    _rates: dict[tuple[int | None, Place, Kind], dict[int, Hashable]] = field(default_factory=dict)

    def note(self, moment: int | None, place: Place, kind: Kind, rate: Hashable) -> None:
        """Note what a kind gets. With no moment, it counts even if no animal is of that kind."""
        if self.spans is None:
            self._rates.setdefault((moment, place, kind._replace(age=0)), {})[kind.age] = rate

    def nearest(self, moment: int, kind: Kind) -> Kind | None:
        """The kind whose rates hold, so that none is asked for an age that no animal has then."""
        span = self.spans.get((moment, kind.stage)) if self.spans else None
        return kind._replace(age=min(max(kind.age, span[0]), span[-1])) if span else None

    def on_arrival(self, moment: int, stage: str, allowed: Iterable[int]) -> int:
        """The age of a newcomer: among those allowed, the youngest that its stage has then."""
        ages = tuple(allowed)
        return self.arrivals.setdefault((moment, stage, ages), ages[0])

    def settled(
        self, states: States, steps: Sequence[Step], merging: bool
    ) -> tuple["Ages", dict[str, range]]:
        """What the notes and the first compilation show, and the ages that each stage needs."""
        found: Found = defaultdict(set)
        moves = [_moves(step) for step in steps]
        _follow(found, moves, _births(steps))
        arrivals = {arrival: _youngest(found, *arrival) for arrival in self.arrivals}
        _follow(found, moves, [(at + 1, stage, age) for (at, stage, _), age in arrivals.items()])
        if not any(found.values()):  # with no births, founders given as a total can be of any stage
            _follow(found, moves, [(0, stage, 1) for stage in states.stages])
        at_census = frozenset(kind for kind in states.kinds if kind.age in found[0, kind.stage])
        counting = [0, *(step.index for step in steps if step.type == "recount")]
        for stage in states.stages:
            found[CENSUS, stage] = set().union(*(found[at, stage] for at in counting))
        spans = {key: range(min(ages), max(ages) + 1) for key, ages in found.items() if ages}
        needed = self._told_apart(states, spans, moves)
        kept = {}
        for stage in states.stages:
            ever = set().union(*(found[at, stage] for at in range(len(steps)))) or {1}
            last = min(max(needed[stage], min(ever)), max(ever)) if merging else max(ever)
            kept[stage] = range(min(ever), last + 1)
        matters_in = frozenset(stage for stage, ages in kept.items() if needed[stage] > ages[0])
        known = Ages(self.oldest, self.formulas, spans, at_census, matters_in, arrivals)
        return known, kept

    def _told_apart(
        self, states: States, spans: Mapping[tuple[int, str], range], moves: Sequence["Moves"]
    ) -> dict[str, int]:
        """By stage, the age from which animals fare alike, now and in every later stage."""
        needed = dict.fromkeys(states.stages, 0)
        for (moment, _, kind), rates in self._rates.items():
            ages = sorted(rates) if moment is None else spans.get((moment, kind.stage), ())
            for age in ages[1:]:
                if rates.get(age) != rates.get(age - 1):
                    needed[kind.stage] = max(needed[kind.stage], age)
        links = {(old, new) for own in moves for (old, _), to in own.items() for new, _ in to}
        while late := [(old, new) for old, new in links if needed[old] < needed[new]]:
            for old, new in late:
                needed[old] = max(needed[old], needed[new])
        return needed


Moves = dict[tuple[str, int], set[tuple[str, int]]]  # from a stage and age; unlisted ones stay


def ageing(states: States, **position: Any) -> Step:
    """The year's last step, in which every animal gains a year."""
    rows = [[Fate(states.holding(kind._replace(age=kind.age + 1)))] for kind in states.kinds]
    return Independent(table=Table(states, rows), states=states, type=AGEING, **position)


def _possible(fates: Sequence[Fate]) -> list[Fate]:
    *named, rest = fates
    certain = any(fate.chance == ONE for fate in named)
    return [fate for fate in named if fate.chance != ZERO] + [rest] * (not certain)


def _moves(step: Step) -> Moves:
    moves: Moves = {}
    if isinstance(step, Independent) and step.type != "disperse":
        for kind, fates in zip(step.states.kinds, step.table.fates, strict=True):
            after = {(o.kind.stage, o.kind.age) for o in _possible(fates) if not o.leaves}
            moves.setdefault((kind.stage, kind.age), set()).update(after)
    return moves


def _births(steps: Sequence[Step]) -> Iterator[tuple[int, str, int]]:
    for step in steps:
        for fates in step.table.fates if isinstance(step, Independent) else ():
            for brood in (brood for fate in fates for brood in fate.broods):
                if brood.cause == "birth":
                    yield step.index + 1, brood.kinds[0].stage, 0


def _follow(found: Found, moves: Sequence[Moves], entering: Iterable[tuple[int, str, int]]) -> None:
    """Add all that can become of animals that are there as some steps begin."""
    waiting = list(entering)
    while waiting:
        moment, stage, age = waiting.pop()
        moment %= len(moves)
        if age not in found[moment, stage]:
            found[moment, stage].add(age)
            after = moves[moment].get((stage, age), [(stage, age)])
            waiting += [(moment + 1, *animal) for animal in after]


def _youngest(found: Found, moment: int, stage: str, allowed: tuple[int, ...]) -> int:
    then = found[max(moment, 0), stage].intersection(allowed)
    ever = {age for (_, own), ages in found.items() if own == stage for age in ages}
    return min(then or ever.intersection(allowed) or set(allowed) - {0} or {0})
