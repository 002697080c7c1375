"""The continuous-time answer. It shares only the scenario and the demographic schedules with the simulation."""

from cohortsim.analytic.scope import frictionless, why_no_steady_state
from cohortsim.analytic.steady import SteadyState, steady_state

__all__ = ["SteadyState", "frictionless", "steady_state", "why_no_steady_state"]
