"""Offtake: harvested and bycaught wildlife, one animal at a time, beside its matrix model."""

from importlib import import_module
from typing import Any

from offtake._shadowing import refuse_if_hidden

refuse_if_hidden()

# Names load on first use, so that `offtake --help` need not wait for Numba, Mesa or Matplotlib.
_HOMES = {
    "load": "scenarios.loading",
    "Scenario": "scenarios.scenario",
    "InputError": "scenarios.errors",
    "run": "offtake.running",
    "read": "offtake.results",
    "Result": "offtake.results",
    "matrix": "offtake.matrices",
    "MatrixModel": "offtake.matrices",
    "validate": "offtake.validation",
    "from_matrices": "offtake.own_species",
    "Model": "scenarios.mesa_model",
    "Animal": "abm.mesa_engine.animal",
    "Evidence": "management.rules",
    "catch_limit": "offtake.calculators",
    "pbr": "offtake.calculators",
    "lambda_max": "offtake.calculators",
    "harvest_selectivity": "offtake.calculators",
    "sustainable_harvest": "offtake.decisions",
    "cost_effectiveness": "offtake.decisions",
    "banding_study": "offtake.banding",
    "variance_shares": "offtake.variance",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'offtake' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
