"""A scenario's `[manager]` table. `docs/reference/language/management.md` describes its keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from management.fields import Amount, Cv, Factor, FromOne, Number, Settings, Share, Year, Years
from management.rules import ChosenRule


class Survey(Settings):
    """When abundance is estimated, and how well. CV² = cv² + 0.01 x / N."""

    interval: FromOne = 5
    first_year: Year = 0
    last_year: Year | None = None
    missed_years: tuple[Year, ...] = ()
    missed: Share = 0.0
    lag: Years = 0  # until the manager has the estimate
    component: str | None = None  # what is counted, if not what the scenario counts
    bias: Factor = 1.0
    drift: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    error: Literal["gamma", "lognormal", "iwc"] = "gamma"
    cv: Cv = 0.0
    x: Amount = 0.0
    cv_from: Literal["true", "estimate"] = "true"
    minimum_cv: Cv = 0.0
    additional_cv: Cv = 0.0  # error that the stated CV leaves out

    @model_validator(mode="after")
    def _errors_agree(self) -> Self:
        if self.error == "iwc" and (not self.cv or self.x or self.cv_from != "true"):
            raise ValueError('error = "iwc" needs a cv above 0, and takes neither x nor cv_from')
        return self

    @model_validator(mode="after")
    def _years_agree(self) -> Self:
        if self.last_year is not None and self.last_year < self.first_year:
            raise ValueError(f"last_year ({self.last_year}) is before first_year")
        for year in self.missed_years:
            if year < self.first_year or (year - self.first_year) % self.interval:
                raise ValueError(
                    f"missed_years has {year}, when no survey is planned: they start in year "
                    f"{self.first_year} and come every {self.interval} years"
                )
        return self

    def is_due(self, year: int) -> bool:
        """Whether a survey is attempted in this year."""
        return (
            self.first_year <= year <= (year if self.last_year is None else self.last_year)
            and (year - self.first_year) % self.interval == 0
            and year not in self.missed_years
        )


class PastSurvey(Settings):
    """A real estimate of abundance."""

    year: Year
    estimate: Amount
    cv: Cv | None = None
    multiplier: Amount | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _has_a_precision(self) -> Self:
        if self.estimate and not self.cv:
            raise ValueError(f"the estimate for {self.year} needs a 'cv' above 0")
        if not self.estimate and not self.multiplier:
            raise ValueError(
                f"the estimate of zero for {self.year} needs a 'multiplier' above 0: the estimate "
                "that a single sighting would have given. If there was no survey, leave it out"
            )
        return self


class PhaseOut(Settings):
    """The limit loses `rate` of itself for each year beyond `after` without a survey."""

    enabled: bool | None = None  # Unless told, only the CLA is phased out.
    after: Years = 8
    rate: Share = 0.2


class Implementation(Settings):
    """The catch sought as a multiple of the limit, drawn each year for each area."""

    mean: Factor = 1.0
    cv: Cv = 0.0
    error: Literal["lognormal", "normal"] = "lognormal"


class Area(Settings):
    """A stretch of coast, ends included. Strip 1 is nearest port."""

    name: Annotated[str, Field(min_length=1)]
    first_strip: FromOne
    last_strip: FromOne

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_strip < self.first_strip:
            raise ValueError(
                f"last_strip ({self.last_strip}) is before first_strip ({self.first_strip})"
            )
        return self


class ManagerSettings(ChosenRule):
    """What the manager measures, how that becomes a limit, and where the limit applies.

    Years are calendar years. `past_catches` holds the numbers by area and year, where a scenario
    names a series.
    """

    interval: FromOne | None = None  # Years between new limits; by default the surveys'.
    counts: tuple[str, ...] = ("harvest",)
    caps: tuple[str, ...] = ()
    round_limit: bool = True

    first_year: Year = 0  # of the rule
    past_catches: dict[str, dict[int, float]] = {}
    past_surveys: tuple[PastSurvey, ...] = ()
    historic_catch_reported: Factor = 1.0
    notes: tuple[str, ...] = ()  # what was passed over or interpreted in the files of surveys

    survey: Survey = Survey()
    phase_out: PhaseOut = PhaseOut()
    implementation: Implementation = Implementation()

    # Lists, not tables, because a variant replaces a list whole and can only add to a table.
    units: tuple[Area, ...] = ()
    small_areas: tuple[Area, ...] = ()
    allocation: Literal["unit", "cascading", "capping", "splitting"] = "unit"
    significance: Share = 0.05  # the largest p-value of a genetic test that splits a unit
    weighting: Literal["iwc", "age"] = "iwc"  # of the estimates by which a limit is cascaded
    age_weight: Annotated[Number, Field(gt=0, le=1)] = 0.9

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rule == "cla" and not (self.survey.cv or self.survey.x or self.survey.minimum_cv):
            raise ValueError(
                "the CLA cannot use a survey with a CV of 0. In [manager.survey], give cv or x, "
                "or minimum_cv to keep the estimates exact"
            )
        if self.allocation != "unit" and not self.small_areas:
            raise ValueError(f'allocation = "{self.allocation}" needs small_areas')
        return self

    def is_review(self, year: int) -> bool:
        """Whether the rule is applied afresh in this year."""
        if year <= self.first_year:
            return year == self.first_year
        since_first_estimate = year - self.survey.first_year - self.survey.lag
        return since_first_estimate % (self.interval or self.survey.interval) == 0
