"""An agent-based cohort simulator, checked against continuous-time theory.

The public interface is what `__all__` names. Each name is imported on first use, so that the command line
answers without loading mesa or numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "CohortsimError": "errors",
    "CohortsimWarning": "errors",
    "DataError": "errors",
    "EquilibriumError": "errors",
    "ResultsError": "errors",
    "ScenarioError": "errors",
    "Scenario": "scenario",
    "list_scenarios": "scenario",
    "load": "scenario",
    "new": "scenario",
    "LifeTable": "data",
    "read_life_table": "data",
    "read_fertility": "data",
    "read_population": "data",
    "fit_mortality": "demography.fitting",
    "fit_birth_rate": "demography.fitting",
    "welfare": "experiments.welfare",
    "optimal_pension": "experiments.welfare",
    "pension_returns": "experiments.welfare",
    "calibrate": "experiments.calibration",
    "CohortModel": "simulation.model",
    "Cohort": "simulation.agents",
    "Firms": "simulation.agents",
    "Government": "simulation.agents",
    "Insurer": "simulation.agents",
    "PensionFund": "simulation.agents",
    "analytic_cohorts": "analytic",
    "analytic_welfare": "analytic",
    "saddle_point": "analytic",
    "Comparison": "experiments.comparison",
    "Results": "results",
    "SteadyState": "experiments.steady",
    "Validation": "experiments.validation",
    "compare": "experiments.comparison",
    "plot_style": "report.style",
    "read_results": "results",
    "run": "experiments.running",
    "steady_state": "experiments.steady",
    "validate": "experiments.validation",
    "write_report": "report.document",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cohortsim' has no attribute {name!r}")
    return getattr(import_module(f"cohortsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
