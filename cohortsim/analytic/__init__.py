"""The continuous-time answer. It shares only the scenario and the demographic schedules with the rest."""

from cohortsim.analytic.generations import analytic_cohorts, analytic_welfare
from cohortsim.analytic.paths import path
from cohortsim.analytic.saddle import SaddlePoint, saddle_point
from cohortsim.analytic.scope import frictionless, why_no_path, why_no_steady_state
from cohortsim.analytic.steady import SteadyState, steady_state

__all__ = [
    "SaddlePoint",
    "SteadyState",
    "analytic_cohorts",
    "analytic_welfare",
    "frictionless",
    "path",
    "saddle_point",
    "steady_state",
    "why_no_path",
    "why_no_steady_state",
]
