"""The manager of a batch of replicates: surveys, sets limits and keeps the catch record."""

from collections.abc import Callable

import numpy as np

from management.books import Books
from management.cla import phase_out
from management.rules.evidence import Dossier, Evidence, apply_function
from management.settings import ManagerSettings
from management.splitting import Boundaries, GeneticEvidence, Split, evenly
from management.surveys import (
    DRAWS,
    Estimates,
    Floats,
    lognormal_error,
    normal_error,
    observe,
    pool,
)
from management.units import cap, cascade, draw_chart, strips_of

# From a purpose, a year of the run and a count, to so many random numbers for each replicate.
Uniforms = Callable[[str, int, int], Floats]


class Manager:
    """At each census call `survey`, if one is due, and `begin_year`. `report` each removal.

    Years are calendar years. Arrays have a row for each replicate, and no row depends on another.

    Attributes:
        units: The names of the areas that get a limit: small areas, if the allocation uses them.
        unit_of_strip: For each strip, its position in `units`, or -1 if it is in none.
        boundaries: Which small areas are joined under one limit, until samples split them.
    """

    def __init__(
        self,
        settings: ManagerSettings,
        *,
        run: range,
        historic_catch: Floats,
        uniforms: Uniforms,
        noisy: bool = True,
        whole_animals: bool = True,
        rule: Callable[[Evidence], float] | None = None,
        split: Split | None = None,
    ) -> None:
        """`historic_catch` is by replicate, year before the run, and strip.

        Unless `noisy`, surveys have no error, and nor has the catch against its limit.
        """
        self._settings, self._rule, self._run = settings, rule, run
        self._uniforms, self._noisy, self._whole_animals = uniforms, noisy, whole_animals
        replicates, _, strips = historic_catch.shape
        self._chart = draw_chart(settings, strips)
        self.boundaries, self._split = Boundaries(self._chart, replicates), split
        self._splits = settings.allocation == "splitting"
        areas = self._chart.areas
        self.units = tuple(area.name for area in areas)
        self.unit_of_strip = np.full(strips, -1, dtype=np.int64)
        for index, area in enumerate(areas):
            self.unit_of_strip[strips_of(area)] = index

        # An area uses the draws of the strip where it starts, so variants with other areas stay
        # paired. Column 0 decides whether a survey is missed. Each strip then has one for the
        # estimate and one for the catch, and after all those, two more for the estimate.
        self._first_strips = np.array([area.first_strip - 1 for area in areas])
        self._catch_columns = 2 + 2 * self._first_strips
        self._survey_columns = self._catch_columns + np.array(
            [[-1], [2 * strips - 1], [2 * strips]]
        )
        self._phases_out = settings.phase_out.enabled
        if self._phases_out is None:
            self._phases_out = settings.rule == "cla" and rule is None

        now = replicates, len(areas)
        self._books = Books(settings, self.units, run, self._by_area(historic_catch))
        self._year = run.start - 1
        self._last_survey = np.full(now, float(settings.first_year))  # Until there has been one.
        self._unread = self._books.first_year  # The first year whose surveys are not yet in.
        self._previous_limits: dict[tuple[int, ...], Floats] = {}
        self._nominal = np.zeros(now)
        self._caps: list[tuple[list[int], Floats]] = []  # Small areas, and their unit's limit.
        self._rounding: Floats | float = 0.5
        self._left = np.zeros(now)  # Negative once removals have overrun the allowance.
        self._limit, self._allowed = np.zeros((2, replicates, len(run), len(areas)))
        self._holders = self.boundaries.holders[:, None].repeat(len(run) * self._splits, axis=1)

    def survey(self, year: int, by_strip: Floats, capacity: Floats) -> None:
        """Survey the true numbers `by_strip`, of which the strips could hold `capacity`."""
        survey, errors = self._settings.survey, None
        # Without randomness, a survey is missed only if it is sure to be.
        held = np.full(len(by_strip), survey.missed < 1)
        if self._noisy:
            draws = self._draw("surveys", year, 1 + (DRAWS + 1) * len(self.unit_of_strip))
            held = draws[:, 0] >= survey.missed
            errors = draws[:, self._survey_columns].swapaxes(0, 1)
        elapsed, true = year - self._settings.first_year, self._by_area(by_strip)
        found = observe(survey, elapsed, true, self._by_area(capacity), errors)
        self._books.enter(year, found, held)

    @property
    def tested_units(self) -> list[tuple[str, list[int]]]:
        """Each unit, with the positions of its small areas, if samples may split it."""
        named = zip(self._chart.units, self._chart.members, strict=True)
        return [(unit.name, members) for unit, members in named] * self._splits

    def sample(self, replicate: int, unit: int, evidence: GeneticEvidence) -> None:
        """Take in a genetic sample. Like a survey, it is acted on at a review, after the lag."""
        level = self._settings.significance
        self.boundaries.consider(replicate, unit, evidence, level, self._split)

    def begin_year(self, year: int) -> None:
        """Set this year's limits. Before the rule's first year, they are the past catches."""
        settings, self._year = self._settings, year
        if self._in_force:
            if settings.is_review(year):
                self._review()
            limit = self._limit_in_force()
        else:
            fixed = [settings.past_catches.get(unit, {}).get(year, 0.0) for unit in self.units]
            limit = np.zeros_like(self._nominal) + fixed
        if self._whole_animals and settings.round_limit:
            limit = np.floor(limit + 0.5)
        sought = self._sought(limit) if self._in_force else limit
        # An overrun comes off this year's allowance only. The rule sees it in the catches anyway.
        self._left = np.maximum(self._in_animals(sought) + np.minimum(self._left, 0), 0)
        self._limit[:, year - self._run.start] = limit
        self._allowed[:, year - self._run.start] = self._left
        if self._splits:
            self._holders[:, year - self._run.start] = self.boundaries.holders

    def allowance(self) -> Floats:
        """What a catch may still take this year, by replicate and unit."""
        return np.maximum(self._left, 0)

    def cap(self) -> Floats:
        """What a capped hazard may still take. Before the rule's first year, nothing is capped."""
        return self.allowance() if self._in_force else np.full_like(self._left, np.inf)

    def report(self, taken: Floats, incidental: bool = False) -> None:
        """Record removals, by replicate and unit. `incidental` ones are not those of a catch."""
        self._books.catch[:, self._year - self._books.first_year] += taken
        if self._in_force or not incidental:
            self._left -= self.boundaries.pooled(taken) if self._splits else taken

    def records(self) -> dict[str, Floats]:
        """The manager's books, each by replicate, year of the run and unit."""
        books = self._books
        run = slice(self._run.start - books.first_year, None)
        limit, unused, split = self._limit, self._allowed - books.catch[:, run], {}
        if self._splits:
            limit, unused = evenly(limit, self._holders), evenly(unused, self._holders)
            alone = (self._holders[..., None] == self._holders[..., None, :]).sum(axis=-1) == 1
            in_force = np.array(self._run)[:, None] >= self._settings.first_year
            split = {"split": (alone & in_force).astype(float)}
        return {
            "estimate": books.surveys.estimate[:, run],
            "cv": books.surveys.cv[:, run],
            "limit": limit,
            "catch": books.catch[:, run],
            "shortfall": np.maximum(unused, 0),
            **split,
        }

    @property
    def _in_force(self) -> bool:
        return self._year >= self._settings.first_year

    def _by_area(self, by_strip: Floats) -> Floats:
        totals = [by_strip[..., strips_of(area)].sum(axis=-1) for area in self._chart.areas]
        return np.stack(totals, axis=-1, dtype=np.float64)

    def _draw(self, purpose: str, year: int, count: int) -> Floats:
        if year < self._run.start:
            purpose = f"earlier {purpose}"
        return self._uniforms(purpose, abs(year - self._run.start), count)

    def _limit_in_force(self) -> Floats:
        """The last review's limits, phased out and then capped, in the order of the IWC's RMP."""
        limit, phasing = self._nominal.copy(), self._settings.phase_out
        while self._phases_out and self._unread <= self._year - self._settings.survey.lag:
            if (surveyed := self._books.surveyed_in(self._unread)) is not None:
                self._last_survey[surveyed] = self._unread
            self._unread += 1
        if self._phases_out and self._year > self._last_survey.min() + phasing.after:
            limit *= phase_out(self._year, self._last_survey, phasing.after, phasing.rate)
        for members, most in self._caps:
            limit[:, members] = cap(most, limit[:, members])
        return limit

    def _sought(self, limit: Floats) -> Floats:
        implementation = self._settings.implementation
        if not (self._noisy and implementation.cv):
            return limit * implementation.mean
        draws = self._draw("surveys", self._year, 1 + 2 * len(self.unit_of_strip))
        error = normal_error if implementation.error == "normal" else lognormal_error
        return limit * implementation.mean * error(implementation.cv, draws[:, self._catch_columns])

    def _in_animals(self, sought: Floats) -> Floats:
        if not self._whole_animals:
            return sought
        # One draw serves until the next review, or rounding would unsteady a steady catch.
        afresh = not self._in_force or self._settings.is_review(self._year)
        if afresh and not self._settings.round_limit:
            draws = self._draw("rounding of limits", self._year, len(self.unit_of_strip))
            self._rounding = draws[:, self._first_strips]
        return np.floor(sought + self._rounding)

    def _review(self) -> None:
        settings, self._caps = self._settings, []
        for number, unit in enumerate(self._chart.units):
            members = self._chart.members[number]
            if self._splits:
                self._review_split(number, unit.name, members)
                continue
            limit = self._limit_for(unit.name, members)
            if settings.allocation == "cascading":
                years, found = self._books.surveys_until(self._year - settings.survey.lag, members)
                shared = cascade(settings, limit, years.astype(float), found.estimate, found.cv)
                self._nominal[:, members] = shared
            elif settings.allocation == "capping" and len(members) > 1:
                own = [self._limit_for(self.units[area], [area]) for area in members]
                self._nominal[:, members] = np.stack(own, axis=1)
                self._caps.append((members, limit))
            else:
                self._nominal[:, members] = limit[:, None]

    def _review_split(self, unit: int, name: str, members: list[int]) -> None:
        split = self.boundaries.redraw(unit, self._year - self._settings.survey.lag)
        for area in members:
            self._nominal[:, area] = self._limit_for(self.units[area], [area], split) * split
        self._nominal[~split, members[0]] = self._limit_for(name, members, ~split)[~split]

    def _limit_for(self, name: str, areas: list[int], among: np.ndarray | None = None) -> Floats:
        """Apply the rule to these areas taken together, in all replicates or in some."""
        settings, books = self._settings, self._books
        years, surveys = books.surveys_until(self._year - settings.survey.lag, areas)
        if among is not None:  # no work is done for a replicate with no surveys
            found = vars(surveys).values()
            surveys = Estimates(*(np.where(among[:, None, None], own, np.nan) for own in found))
        catches = books.catch[:, : self._year - books.first_year][:, :, areas].sum(axis=2)
        catches[:, : settings.first_year - books.first_year] *= settings.historic_catch_reported
        dossier = Dossier(
            year=self._year,
            name=name,
            survey_years=years,
            surveys=pool(surveys),
            catches=catches,
            previous_limit=self._previous_limits.get(tuple(areas), np.full(len(catches), np.nan)),
            lag=settings.survey.lag,
        )
        if self._rule is None:
            rule = settings.catch_rule
            return rule.limits(dossier) if rule else np.zeros(len(catches))
        limit = apply_function(self._rule, dossier)
        self._previous_limits[tuple(areas)] = np.where(dossier.surveyed, limit, np.nan)
        return limit
