"""Adding a yearly removal to any scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import offtake
from offtake.app.study.tables import headed, within
from offtake.importers.drafts import unused
from offtake.views.report.inputs import EVENTS
from offtake.views.wording import step_of
from scenarios.results.outcomes import other_removals

_PASTS = {"burn_in", "history_from", "depleted_over"}  # years that a removal must not reach into
Moment = tuple[int, int]  # a season, and how many of its events come first


@dataclass(frozen=True)
class Removal:
    stage: str
    is_share: bool
    moment: Moment
    parameter: str
    cause: str
    step: str  # "year", unless the scenario steps otherwise

    @property
    def unit(self) -> str:
        return f"{'share' if self.is_share else 'animals'} a {self.step}"

    def described(self, amount: float) -> str:
        size = f"{100 * amount:.3g}%" if self.is_share else f"{amount:,g}"
        return f"Remove {size} a {self.step} ({self.stage})"


def moments(scenario: offtake.Scenario) -> dict[Moment, str]:
    """Each place in the year where a removal can go, and what it is called."""
    seasons, found = scenario.document.seasons, {(0, 0): "Just after the count"}
    for i, season in enumerate(seasons):
        for j, event in enumerate(season.events, 1):
            where = f"{season.name}, " * (len(seasons) > 1)
            found[i, j] = f"After {where}event {j}: {EVENTS.get(event.type, event.type).lower()}"
    return found | {max(found): "Just before the count"}


def usual_moment(scenario: offtake.Scenario, stage: str) -> Moment:
    """Just before the count or, for a stage that the count never sees, as soon as it arises."""
    cycle = scenario.cycle
    kinds = zip(cycle.states.kinds, cycle.at_census, strict=False)  # those of the first site
    if not any(counted and kind.stage == stage for kind, counted in kinds):
        for i, season in enumerate(scenario.document.seasons):
            for j, event in enumerate(season.events, 1):
                made = [getattr(one, "young", "") for one in (event, *getattr(event, "births", ()))]
                made += [to for fates in getattr(event, "fates", {}).values() for to in fates]
                if stage in made:
                    return i, j
    return max(moments(scenario))


def plan(scenario: offtake.Scenario, stage: str, is_share: bool, moment: Moment) -> Removal:
    """A removal whose names are new to the scenario."""
    document = scenario.document
    word = "".join(c if c.isascii() and c.isalnum() else "_" for c in stage)[:60]
    name = f"{'share_' * is_share}removed_{word}"
    parameter = unused(name, [*document.parameters, *document.series, *document.components])
    cause = unused("removal", other_removals(scenario.variant()))
    return Removal(stage, is_share, moment, parameter, cause, step_of(scenario))


def add_to(table: dict[str, Any], removals: Iterable[Removal]) -> None:
    """Give a scenario's table the removals' events, and a parameter of 0 for each."""
    for one in sorted(removals, key=lambda one: one.moment, reverse=True):
        amount = one.parameter
        if _PASTS & table.keys():
            amount += f" * (year >= {table.get('first_year', 0)})"
        event: dict[str, Any] = {"type": "hazard" if one.is_share else "remove"}
        event |= {"cause": one.cause, "stages": one.stage}
        event |= {"share": amount} if one.is_share else {"number": amount, "pooled": True}
        season, place = one.moment
        table["seasons"][season].setdefault("events", []).insert(place, headed(event))
        within(table, ("parameters",))[one.parameter] = 0
        about = {"label": f"Removed from stage {one.stage}", "unit": one.unit}
        within(table, ("about",))[one.parameter] = about
