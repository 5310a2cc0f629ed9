"""A study: a scenario as it was opened, and all that the user has done to it since."""

import copy
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import offtake
from offtake.app.forms.fields import Typed
from offtake.app.study import removals
from offtake.app.study.removals import Removal
from offtake.app.study.tables import Place, headed, within
from offtake.importers.drafts import Account, unused
from scenarios.language.scenario import ONLY_VARIANT
from scenarios.language.toml.comments import read_commented

WHERE = "The study"  # what messages call it


@dataclass(frozen=True, eq=False)
class Study:
    """`typed` is by place in the scenario, and is kept whether or not it is sound."""

    opened: offtake.Scenario
    account: Account
    chosen: tuple[str, ...]  # the options to run; the first is the baseline
    typed: Typed = field(default_factory=dict)
    added: Mapping[str, dict[str, Any]] = field(default_factory=dict)  # options, by name
    removals: tuple[Removal, ...] = ()

    def table(self, values: Mapping[Place, Any]) -> dict[str, Any]:
        """The scenario's table with some values changed. None takes a key out."""
        table = read_commented(self.opened.text)
        # Events go by their position, which a removal would shift.
        _change(table, {place: x for place, x in values.items() if place[0] == "seasons"})
        removals.add_to(table, self.removals)
        if self.added and not table.get("variants"):
            within(table, ("variants",))[ONLY_VARIANT] = headed({"label": "As it is"})
        if self.added and len(table["variants"]) == 1:  # so that the options start alike
            table["start_from"] = next(iter(table["variants"]))
        for name, option in self.added.items():
            table["variants"][name] = headed(copy.deepcopy(option))
        run = within(table, ("run",))
        run["variants"] = list(self.chosen)
        if run["variants"] == list(table.get("variants") or [ONLY_VARIANT]):
            del run["variants"]
        _change(table, {place: x for place, x in values.items() if place[0] != "seasons"})
        return table

    @cached_property
    def untouched(self) -> dict[str, Any]:
        """Its table, without what was typed."""
        return self.table({})

    @cached_property
    def opened_table(self) -> dict[str, Any]:
        return read_commented(self.opened.text)

    @cached_property
    def options(self) -> dict[str, dict[str, Any]]:
        """Each option's own table, those that the scenario runs first."""
        tables = self.untouched.get("variants") or {ONLY_VARIANT: {}}
        first = [name for name in self.opened.run.variants if name in tables]
        return {name: tables[name] for name in dict.fromkeys([*first, *tables])}

    def label(self, option: str) -> str:
        own = self.options[option].get("label", "")
        return self.typed.get(("variants", option, "label"), own).strip() or option

    def runs(self, option: str) -> bool:
        return any(_is_of(name, option) for name in self.chosen)

    def entered(self, place: Place, held: Any) -> "Study":
        earlier = {key: x for key, x in self.typed.items() if key != place}
        return replace(self, typed=earlier | {place: held})  # the latest is last

    def running(self, option: str, wanted: bool) -> "Study":
        names = [name for name in self.chosen if not _is_of(name, option)] + [option] * wanted
        in_order = (name for one in self.options for name in names if _is_of(name, one))
        return replace(self, chosen=tuple(dict.fromkeys(in_order)))

    def with_option(self, label: str, table: dict[str, Any]) -> "Study":
        word = re.sub(r"[^a-z0-9]+", "-", label.casefold()).strip("-")[:40]
        name = unused(word or "option", self.options, "-")
        own = {key: x for key, x in table.items() if key not in ("label", "description", "source")}
        added = {**self.added, name: {"label": label, **own}}
        return replace(self, added=added, chosen=(*self.chosen, name))

    def without_option(self, name: str) -> "Study":
        """Any removal that only this option used goes with it."""
        added = {key: table for key, table in self.added.items() if key != name}
        typed = {
            place: held
            for place, held in self.typed.items()
            if place[:2] != ("variants", name)
            and (place[0] != "variants" or added or self.opened.document.variants)
        }
        used = {key for table in added.values() for key in table.get("parameters", ())}
        used |= {place[-1] for place in typed}
        kept = tuple(one for one in self.removals if one.parameter in used)
        return replace(self.running(name, False), added=added, typed=typed, removals=kept)


def begin(scenario: offtake.Scenario, account: Account) -> Study:
    """It has a seed from the start, so that any download repeats what was seen."""
    if scenario.run.seed is None:
        scenario = scenario.configured(seed=secrets.randbelow(10**6))
    return Study(scenario, account, tuple(scenario.run.variants or scenario.variant_names))


def _is_of(name: str, option: str) -> bool:
    """Whether a name is the option's, or that of a point of its sweep."""
    return name == option or (name.startswith(f"{option} ") and "=" in name)


def _change(table: dict[str, Any], values: Mapping[Place, Any]) -> None:
    """A value that is changed is no longer credited to its source."""
    for place, value in values.items():
        holder = within(table, place[:-1])
        if value is None:
            holder.pop(place[-1], None)
        else:
            holder[place[-1]] = value
        if place[0] == "parameters":
            table.get("about", {}).get(place[1], {}).pop("source", None)
        elif place[0] == "variants" and place[2] != "label":
            table["variants"][place[1]].pop("source", None)
