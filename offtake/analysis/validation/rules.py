"""What events that act on animals together must do, whatever their luck.

Each watcher is made just before its event, and is given the counts after it. It returns, for each
rule, whether each replicate kept it. Counts here are by (replicate, site, kind).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from abm.life_cycle.states import MALE
from abm.life_cycle.steps import Collective, Independent, Mating, Step
from abm.random.rounding import at_most
from scenarios.simulation.loop import Simulation

Watcher = Callable[[np.ndarray], dict[str, np.ndarray]]


def watch(simulation: Simulation, step: Step, before: np.ndarray) -> Watcher:
    """The watcher of a collective step, or of a hazard that the manager caps."""
    probabilities = simulation.probabilities(step)
    if isinstance(step, Independent) and step.type != "hazard":
        return lambda after: {}  # births that inbreeding lowers, of which only the books are known
    if isinstance(step, Independent):
        return _capped_hazard(simulation, step, before, probabilities)
    assert isinstance(step, Collective)
    return _WATCHERS[step.type](simulation, before, *step.split(probabilities))


def _release(simulation: Simulation, before: np.ndarray, number: np.ndarray) -> Watcher:
    return lambda after: {
        "the stated number is released": (np.abs(after - before - number) < 1).all(axis=2)
        & (np.abs((after - before - number).sum(axis=2)) < 1 - 1e-9)
    }


def _remove(
    simulation: Simulation, before: np.ndarray, selectivity: np.ndarray, number: np.ndarray, *_: Any
) -> Watcher:
    step = simulation.next_step
    assert isinstance(step, Collective)
    exposed = (selectivity > 0) & np.isin(np.arange(before.shape[2]), step.exposed)

    def by_group(animals: np.ndarray) -> np.ndarray:
        found = np.zeros((*animals.shape[:2], len(step.groups)))
        for column, group in enumerate(step.groups):
            found[:, :, column] = animals[:, :, group].sum(axis=2)
        return found.sum(axis=1, keepdims=True) if step.pooled else found

    stated = number[:, : 1 if step.pooled else None, [group[0] for group in step.groups]]
    wanted = np.minimum(stated, by_group(before * exposed))
    manager = simulation.variant.manager
    capped = manager is not None and step.cause in manager.caps
    rule = "no more than the number is removed" if capped else "the stated number is removed"

    def check(after: np.ndarray) -> dict[str, np.ndarray]:
        beyond = by_group(before - after) - wanted
        return {
            "only selected animals are removed": _only_from(before, after, exposed),
            rule: (beyond < 1) & (capped | (beyond > -1)),
        }

    return check


def _ceiling(
    simulation: Simulation, before: np.ndarray, counted: np.ndarray, limit: np.ndarray
) -> Watcher:
    weights = simulation.variant.weights().reshape(before.shape[1:]) * counted
    animals, size = (before * (weights > 0)).sum(axis=2), (before * weights).sum(axis=2)
    room = limit[:, :, 0] * (animals / np.maximum(size, 1e-300))  # in animals
    kept, leeway = np.minimum(animals, at_most(room)), np.zeros(())
    if getattr(simulation.next_step, "thin", False):
        kept = np.minimum(animals, room)
        # By Bernstein's inequality, a binomial number strays this far less than once in 1e12.
        variance = kept * (1 - kept / np.maximum(animals, 1))
        leeway = (10 + np.sqrt(100 + 60 * variance)) * (variance > 0)
    return lambda after: {
        "only the counted stages are removed": _only_from(before, after, weights > 0),
        "the excess over the limit is removed": (
            np.abs((after * (weights > 0)).sum(axis=2) - kept) <= leeway
        ),
    }


def _catch(
    simulation: Simulation,
    before: np.ndarray,
    selectivity: np.ndarray,
    port_bias: np.ndarray,
    portion: np.ndarray,
) -> Watcher:
    assert simulation.management is not None
    manager, reported = simulation.management.manager, _reports(simulation)
    wanted = np.floor(manager.allowance() * portion[:, :1, 0] + 0.5)
    used = simulation.variant.start.spread > 0
    units = np.arange(wanted.shape[1])
    covered_by = manager.boundaries.holders[:, manager.unit_of_strip]
    covered_by[:, manager.unit_of_strip < 0] = -1
    # By (replicate, site, unit): the site's animals are all under that unit's limit.
    within = ~(used @ (covered_by[:, :, None] != units))
    first, last = used.argmax(axis=1), used.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
    nearer = (last[:, None] < first) & (within @ within.swapaxes(1, 2))

    def check(after: np.ndarray) -> dict[str, np.ndarray]:
        taken, lost = reported(), (before - after).sum(axis=2)
        left = (after * (selectivity > 0)).any(axis=2)[:, None]
        remain = (left @ within)[:, 0]
        passed_over = (left @ nearer)[:, 0] & (lost > 0) & (port_bias[:, :1, 0] == 1)
        return {
            "only selected animals are caught": _only_from(before, after, selectivity > 0),
            "the catch is reported in full": taken.sum(axis=1) == lost.sum(axis=1),
            "the catch is within the limit": taken <= wanted,
            "the limit is taken while there are animals": (taken >= wanted) | ~remain,
            "sites nearer port are emptied first": ~passed_over,
        }

    return check


def _capped_hazard(
    simulation: Simulation, step: Independent, before: np.ndarray, probabilities: np.ndarray
) -> Watcher:
    assert simulation.management is not None
    manager, reported = simulation.management.manager, _reports(simulation)
    allowed, exposed = manager.cap(), probabilities[:, :, step.table.layout.quiet] < 1
    unmanaged = (simulation.variant.start.spread[:, manager.unit_of_strip < 0] > 0).any()

    def check(after: np.ndarray) -> dict[str, np.ndarray]:
        taken, lost = reported(), (before - after).sum(axis=(1, 2))
        unreported = lost - taken.sum(axis=1)
        return {
            "only exposed animals are taken": _only_from(before, after, exposed),
            "the take is reported in full": unreported >= 0 if unmanaged else unreported == 0,
            "the take is within the cap": taken <= allowed,
        }

    return check


def _pair(
    simulation: Simulation,
    before: np.ndarray,
    single: np.ndarray,
    widowed: np.ndarray,
    max_mates: np.ndarray,
    renewed: np.ndarray,
) -> Watcher:
    engine, step = simulation.engine, simulation.next_step
    assert isinstance(step, Mating)
    male = np.array([kind.sex == MALE for kind in simulation.cycle.states.kinds])
    mated, most = engine.mated(step).reshape(before.shape), np.maximum(max_mates[:, :, 0] // 1, 1)

    def matings_among(animals: np.ndarray) -> np.ndarray:
        return np.minimum(animals @ male * most, animals @ ~male)

    afresh, staying = renewed.any(axis=2, keepdims=True), mated * (renewed == 0)
    may = (before - staying) * (np.maximum(single, widowed) > 0)
    must = (before - staying) * (np.minimum(single, widowed) == 1)

    def check(after: np.ndarray) -> dict[str, np.ndarray]:
        now = engine.mated().reshape(before.shape)
        # Where bonds are formed afresh, animals outside the event's stages can lose their mates.
        new = np.where(afresh & (renewed == 0), 0, now - staying)
        made = now - mated * ~afresh
        unequal = np.where(most > 1, new @ ~male > may @ male * most, made @ male != made @ ~male)
        return {
            "pairing changes no numbers": after == before,
            "only single animals that may seek a mate find one": (new >= 0) & (new <= may),
            "each new pair is a female and a male of one site": ~unequal,
            "seekers pair while both sexes have some": new @ ~male >= matings_among(must),
        }

    return check


def _inbreeding(
    simulation: Simulation, before: np.ndarray, equivalents: np.ndarray, recessive: np.ndarray
) -> Watcher:
    exposed = (equivalents > 0) & bool(simulation.next_step.cause)
    return lambda after: {"only exposed animals are taken": _only_from(before, after, exposed)}


_WATCHERS: dict[str, Callable[..., Watcher]] = {
    "catch": _catch,
    "ceiling": _ceiling,
    "release": _release,
    "remove": _remove,
    "recount": lambda simulation, before: lambda after: {"no number changes": after == before},
    "pair": _pair,
    "inbreeding": _inbreeding,
}


def _reports(simulation: Simulation) -> Callable[[], np.ndarray]:
    """A function that gives the removals reported since now, by (replicate, unit)."""
    assert simulation.management is not None
    manager, year = simulation.management.manager, simulation.year
    earlier = manager.records()["catch"][:, year].copy()
    return lambda: manager.boundaries.pooled(manager.records()["catch"][:, year] - earlier)


def _only_from(before: np.ndarray, after: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return (after == before) | (allowed & (after < before) & (after >= 0))
