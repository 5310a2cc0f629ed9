"""Offtake: harvested and bycaught wildlife, one animal at a time, beside its matrix model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from offtake._shadowing import refuse_if_hidden

if TYPE_CHECKING:  # for editors and type checkers
    from abm.engines.mesa.animal import Animal as Animal
    from management.rules.evidence import Evidence as Evidence
    from management.splitting import GeneticEvidence as GeneticEvidence
    from offtake.analysis.banding import banding_study as banding_study
    from offtake.analysis.calculators import catch_limit as catch_limit
    from offtake.analysis.calculators import harvest_selectivity as harvest_selectivity
    from offtake.analysis.calculators import lambda_max as lambda_max
    from offtake.analysis.calculators import pbr as pbr
    from offtake.analysis.decisions import cost_effectiveness as cost_effectiveness
    from offtake.analysis.decisions import sustainable_harvest as sustainable_harvest
    from offtake.analysis.matrix.model import MatrixModel as MatrixModel
    from offtake.analysis.matrix.model import matrix as matrix
    from offtake.analysis.variance import variance_shares as variance_shares
    from offtake.api.fitting import fit as fit
    from offtake.api.model import Model as Model
    from offtake.api.performance import performance as performance
    from offtake.api.result import Result as Result
    from offtake.api.result import read as read
    from offtake.api.running import run as run
    from offtake.api.sensitivity import sensitivity as sensitivity
    from offtake.api.tuning import tune as tune
    from offtake.api.validation import validate as validate
    from offtake.importers.matrices import from_matrices as from_matrices
    from offtake.importers.sources import new as new
    from scenarios.errors import InputError as InputError
    from scenarios.language.loading import load as load
    from scenarios.language.scenario import Scenario as Scenario

refuse_if_hidden()

# Names load on first use, so that `offtake --help` need not wait for Numba, Mesa or Matplotlib.
_HOMES = {
    "load": "scenarios.language.loading",
    "Scenario": "scenarios.language.scenario",
    "InputError": "scenarios.errors",
    "run": "offtake.api.running",
    "read": "offtake.api.result",
    "Result": "offtake.api.result",
    "matrix": "offtake.analysis.matrix.model",
    "MatrixModel": "offtake.analysis.matrix.model",
    "performance": "offtake.api.performance",
    "validate": "offtake.api.validation",
    "new": "offtake.importers.sources",
    "from_matrices": "offtake.importers.matrices",
    "fit": "offtake.api.fitting",
    "sensitivity": "offtake.api.sensitivity",
    "tune": "offtake.api.tuning",
    "Model": "offtake.api.model",
    "Animal": "abm.engines.mesa.animal",
    "Evidence": "management.rules.evidence",
    "GeneticEvidence": "management.splitting",
    "catch_limit": "offtake.analysis.calculators",
    "pbr": "offtake.analysis.calculators",
    "lambda_max": "offtake.analysis.calculators",
    "harvest_selectivity": "offtake.analysis.calculators",
    "sustainable_harvest": "offtake.analysis.decisions",
    "cost_effectiveness": "offtake.analysis.decisions",
    "banding_study": "offtake.analysis.banding",
    "variance_shares": "offtake.analysis.variance",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'offtake' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
