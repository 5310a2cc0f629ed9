"""The manager of a batch of replicates: surveys, sets limits and keeps the catch record."""

from collections.abc import Callable

import numpy as np

from management.cla import phase_out
from management.rules import Dossier, Evidence, apply_function, apply_rule
from management.settings import ManagerSettings
from management.surveys import Estimates, Floats, lognormal_error, observe, pool
from management.units import cap, cascade, draw_chart, strips_of


class Manager:
    """Call `begin_year` at each census, then `allowance` before and `report` after each removal.

    Arrays have a row for each replicate, and no row depends on another.

    Attributes:
        units: The names of the areas that get a limit: small areas, under cascading or capping.
        unit_of_strip: For each strip, its position in `units`, or -1 if it is in none.
    """

    def __init__(
        self,
        settings: ManagerSettings,
        *,
        strips: int,
        years: int,
        historic_catch: Floats,
        whole_animals: bool = True,
        rule: Callable[[Evidence], float] | None = None,
    ) -> None:
        self._settings, self._rule, self._whole_animals = settings, rule, whole_animals
        self._chart = draw_chart(settings, strips)
        areas = self._chart.areas
        self.units = tuple(area.name for area in areas)
        self.unit_of_strip = np.full(strips, -1, dtype=np.int64)
        for index, area in enumerate(areas):
            self.unit_of_strip[strips_of(area)] = index

        # Column 0 of a year's uniforms decides whether the survey is missed. Each strip then has
        # two, used by the area that starts there, so variants with other areas stay paired.
        self._draws = 1 + 2 * strips
        self._survey_columns = np.array([2 * area.first_strip - 1 for area in areas])
        self._phases_out = settings.phase_out.enabled
        if self._phases_out is None:
            self._phases_out = settings.rule == "cla" and rule is None

        replicates = len(historic_catch)
        now, by_year = (replicates, len(areas)), (replicates, years, len(areas))
        self._year = -1
        self._survey_years: list[int] = []
        self._surveys = Estimates(*np.full((3, *by_year), np.nan))
        self._last_survey = np.zeros((replicates, 1))
        self._previous_limits: dict[tuple[int, ...], Floats] = {}
        self._nominal = np.zeros(now)
        self._left = np.zeros(now)  # Negative once removals have overrun the allowance.
        self._limit, self._allowed, self._catch = np.zeros((3, *by_year))
        self._historic_catch = settings.historic_catch_reported * self._by_area(historic_catch)

    def begin_year(
        self, year: int, by_strip: Floats, uniforms: Callable[[int], Floats] | None
    ) -> None:
        """Survey the true numbers `by_strip` if a survey is due, and set this year's limits.

        `uniforms(n)` gives this year's n draws for each replicate. Without it nothing is random.
        """
        settings, implementation = self._settings, self._settings.implementation
        self._year = year
        due = settings.survey.is_due(year)
        draws = uniforms(self._draws) if uniforms and (due or implementation.cv) else None
        if due:
            self._survey(by_strip, draws)
        if settings.is_review(year):
            self._review()

        limit = self._nominal
        after, rate = settings.phase_out.after, settings.phase_out.rate
        if self._phases_out and year > self._last_survey.min() + after:
            limit = limit * phase_out(year, self._last_survey, after, rate)
        self._limit[:, year] = limit = self._rounded(limit)

        sought = limit * implementation.mean
        if draws is not None and implementation.cv:
            sought *= lognormal_error(implementation.cv, draws[:, self._survey_columns + 1])
        # An overrun comes off this year's allowance only. The rule sees it in the catches anyway.
        self._left = np.maximum(self._rounded(sought) + np.minimum(self._left, 0), 0)
        self._allowed[:, year] = self._left

    def allowance(self) -> Floats:
        """What may still be taken this year, by replicate and unit."""
        return np.maximum(self._left, 0)

    def report(self, taken: Floats) -> None:
        """Count removals, by replicate and unit, against this year's limit."""
        self._catch[:, self._year] += taken
        self._left -= taken

    def records(self) -> dict[str, Floats]:
        """The manager's books, each by replicate, year and unit."""
        return {
            "estimate": self._surveys.estimate,
            "cv": self._surveys.cv,
            "limit": self._limit,
            "catch": self._catch,
            "shortfall": np.maximum(self._allowed - self._catch, 0),
        }

    def _by_area(self, by_strip: Floats) -> Floats:
        totals = [by_strip[:, strips_of(area)].sum(axis=1) for area in self._chart.areas]
        return np.stack(totals, axis=1, dtype=np.float64)

    def _rounded(self, animals: Floats) -> Floats:
        return np.floor(animals + 0.5) if self._whole_animals else animals

    def _survey(self, by_strip: Floats, draws: Floats | None) -> None:
        survey, year = self._settings.survey, self._year
        errors = None if draws is None else draws[:, self._survey_columns]
        found = observe(survey, year, self._by_area(by_strip), errors)
        # Without randomness, a survey is missed only if it is sure to be.
        held = np.full(len(by_strip), survey.missed < 1)
        if draws is not None:
            held = draws[:, 0] >= survey.missed
        self._surveys.estimate[held, year] = found.estimate[held]
        self._surveys.cv[held, year] = found.cv[held]
        self._surveys.multiplier[held, year] = found.multiplier[held]
        self._last_survey[held] = year
        self._survey_years.append(year)

    def _review(self) -> None:
        settings = self._settings
        for unit, members in zip(self._chart.units, self._chart.members, strict=True):
            limit = self._limit_for(unit.name, members)
            if settings.allocation == "cascading":
                estimates = self._surveys.estimate[:, self._survey_years][:, :, members]
                ages = self._year - np.array(self._survey_years, dtype=np.float64)
                self._nominal[:, members] = cascade(limit, estimates, ages, settings.age_weight)
            elif settings.allocation == "capping" and len(members) > 1:
                own = [self._limit_for(self.units[area], [area]) for area in members]
                self._nominal[:, members] = cap(limit, np.stack(own, axis=1))
            else:
                self._nominal[:, members] = limit[:, None]

    def _limit_for(self, name: str, areas: list[int]) -> Floats:
        """Apply the rule to these areas taken together."""
        years = np.array(self._survey_years, dtype=np.int64)
        kept = self._surveys
        surveys = [values[:, years][:, :, areas] for values in vars(kept).values()]
        catches = np.concatenate([self._historic_catch[:, None], self._catch[:, : self._year]], 1)
        dossier = Dossier(
            year=self._year,
            name=name,
            survey_years=years,
            surveys=pool(Estimates(*surveys)),
            catches=catches[:, :, areas].sum(axis=2),
            previous_limit=self._previous_limits.get(tuple(areas), np.full(len(catches), np.nan)),
        )
        if self._rule is None:
            return apply_rule(self._settings, dossier)
        limit = apply_function(self._rule, dossier)
        self._previous_limits[tuple(areas)] = np.where(dossier.surveyed, limit, np.nan)
        return limit
