"""The `[chance]` and `[risk]` tables of a scenario."""

from typing import Annotated, Literal

from pydantic import Field

from abm.life_cycle.sections import Section

MAX_YEARS = 10_000


class Chance(Section):
    """Which sources of chance are switched on."""

    demographic: bool = True
    environmental: bool = False
    uncertainty: bool = False
    observation: bool = True  # the errors of surveys, and of the catch against its limit


class Risk(Section):
    """What counts as a bad outcome."""

    threshold: float = Field(default=0.54, gt=0)  # of capacity
    quasi_extinction: float = Field(default=0, ge=0)  # this many animals or fewer
    extinct: Literal["none_left", "one_sex"] = "none_left"
    extinct_below: float = Field(default=0, ge=0)  # fewer animals than this are extinct too
    decline: float = Field(default=0.3, gt=0, le=1)  # the share of the animals that is lost
    decline_years: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None  # or three generations
    reference_year: int | None = None  # from which counterfactual growth is measured
