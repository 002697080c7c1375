"""Limits of the machine, which every model checks before it starts."""

import psutil

from cohortsim.errors import ScenarioError

MOST_WHOLE_PEOPLE = 1e15  # a float counts exactly to 9e15


def require_memory(needed: float, purpose: str, fix: str) -> None:
    available = psutil.virtual_memory().available
    if needed > available:
        raise ScenarioError(
            f"{purpose} needs about {needed / 1e9:,.1f} GB of memory and {available / 1e9:,.1f} GB is free; "
            f"{fix}"
        )
