"""Offtake: harvested and bycaught wildlife, one animal at a time, beside its matrix model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from offtake._shadowing import refuse_if_hidden

if TYPE_CHECKING:  # for editors and type checkers
    from abm.mesa_engine.animal import Animal as Animal
    from management.rules import Evidence as Evidence
    from offtake.banding import banding_study as banding_study
    from offtake.calculators import catch_limit as catch_limit
    from offtake.calculators import harvest_selectivity as harvest_selectivity
    from offtake.calculators import lambda_max as lambda_max
    from offtake.calculators import pbr as pbr
    from offtake.decisions import cost_effectiveness as cost_effectiveness
    from offtake.decisions import sustainable_harvest as sustainable_harvest
    from offtake.matrices import MatrixModel as MatrixModel
    from offtake.matrices import matrix as matrix
    from offtake.own_species import from_matrices as from_matrices
    from offtake.results import Result as Result
    from offtake.results import read as read
    from offtake.running import run as run
    from offtake.validation import validate as validate
    from offtake.variance import variance_shares as variance_shares
    from scenarios.errors import InputError as InputError
    from scenarios.loading import load as load
    from scenarios.mesa_model import Model as Model
    from scenarios.scenario import Scenario as Scenario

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
