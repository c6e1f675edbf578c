"""Thresholds, equilibria, stability, theorems and simulation for delayed epidemic models.

The names listed here are the whole public interface. Submodules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epilag.analysis.continuation.table import find_boundaries
    from epilag.analysis.equilibria.table import find_equilibria
    from epilag.analysis.outcomes.table import classify_outcomes
    from epilag.analysis.spectrum.table import find_roots
    from epilag.analysis.threshold.table import find_thresholds
    from epilag.errors import InputError
    from epilag.model.load import load_model
    from epilag.model.model import Model
    from epilag.report.proof import write_proof
    from epilag.solver.driver.series import simulate
    from epilag.theory.tables.bounds import permanence_bounds
    from epilag.theory.tables.theorems import check_theorems

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Model",
    "check_theorems",
    "classify_outcomes",
    "find_boundaries",
    "find_equilibria",
    "find_roots",
    "find_thresholds",
    "load_model",
    "permanence_bounds",
    "simulate",
    "write_proof",
]

# Imported on first use, since every workflow job pays for its imports.
_HOMES = {
    "InputError": "errors",
    "Model": "model.model",
    "check_theorems": "theory.tables.theorems",
    "classify_outcomes": "analysis.outcomes.table",
    "find_boundaries": "analysis.continuation.table",
    "find_equilibria": "analysis.equilibria.table",
    "find_roots": "analysis.spectrum.table",
    "find_thresholds": "analysis.threshold.table",
    "load_model": "model.load",
    "permanence_bounds": "theory.tables.bounds",
    "simulate": "solver.driver.series",
    "write_proof": "report.proof",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epilag' has no attribute {name!r}")
    return getattr(import_module(f"epilag.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
