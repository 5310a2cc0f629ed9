"""Rates: numbers, formulas, and tables of them by stage, weight class, sex, age or site."""

from abm.life_cycle.rates.reading import Numbers, Rates, Shares
from abm.life_cycle.rates.tables import OTHER, names_ages, require

__all__ = ["OTHER", "Numbers", "Rates", "Shares", "names_ages", "require"]
