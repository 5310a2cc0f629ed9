"""The manager's record of surveys and catches, from its first entry to the end of the run."""

import numpy as np
from numpy.typing import NDArray

from management.settings import ManagerSettings
from management.surveys import Estimates, Floats


class Books:
    """Arrays by replicate, year and area. A year's place in them is `year - first_year`."""

    def __init__(
        self, settings: ManagerSettings, areas: tuple[str, ...], run: range, historic_catch: Floats
    ) -> None:
        """`historic_catch` was taken in the years before the run. Real catches replace it."""
        real = [year for own in settings.past_catches.values() for year in own if year < run.start]
        if real:
            historic_catch = historic_catch[:, :0]
        surveyed = (survey.year for survey in settings.past_surveys)
        began = run.start - historic_catch.shape[1]
        self.first_year = min(began, settings.survey.first_year, *real, *surveyed)
        shape = len(historic_catch), run.stop - self.first_year, len(areas)
        self.catch = np.zeros(shape)
        self.surveys = Estimates(*np.full((3, *shape), np.nan))
        self._survey_years: set[int] = set()

        self.catch[:, began - self.first_year : run.start - self.first_year] = historic_catch
        for area, catches in settings.past_catches.items():
            for year in catches.keys() & real:
                self.catch[:, year - self.first_year, areas.index(area)] = catches[year]
        for survey in (survey for survey in settings.past_surveys if survey.year < run.stop):
            place = slice(None), survey.year - self.first_year, areas.index(survey.unit or areas[0])
            self.surveys.estimate[place] = survey.estimate
            if survey.estimate:
                self.surveys.cv[place] = survey.cv
            else:
                self.surveys.multiplier[place] = survey.multiplier
            self._survey_years.add(survey.year)

    def enter(self, year: int, found: Estimates, held: NDArray[np.bool_]) -> None:
        """Enter a survey for the replicates that held it, except where there is a real one."""
        row = year - self.first_year
        new = held[:, None] & np.isnan(self.surveys.estimate[:, row])
        for kept, values in zip(vars(self.surveys).values(), vars(found).values(), strict=True):
            kept[:, row][new] = values[new]
        self._survey_years.add(year)

    def surveys_until(self, year: int, areas: list[int]) -> tuple[NDArray[np.int64], Estimates]:
        """The years with a survey up to this one, and the results by replicate, survey and area."""
        years = np.array(sorted(y for y in self._survey_years if y <= year), dtype=np.int64)
        rows = years - self.first_year
        return years, Estimates(
            *(kept[:, rows][:, :, areas] for kept in vars(self.surveys).values())
        )

    def surveyed_in(self, year: int) -> NDArray[np.bool_] | None:
        """By replicate and area, whether there is an estimate for this year. None if none has."""
        if year not in self._survey_years:
            return None
        return ~np.isnan(self.surveys.estimate[:, year - self.first_year])
