"""Errors that name their scenario."""

from collections.abc import Iterator
from contextlib import contextmanager

from cohortsim.errors import EquilibriumError, ScenarioError
from cohortsim.scenario import BaseScenario


@contextmanager
def naming(scenario: BaseScenario) -> Iterator[None]:
    """Put the scenario's file or name in front of a model's error that lacks it."""
    try:
        yield
    except (ScenarioError, EquilibriumError) as error:
        if not str(error).startswith(f"{scenario.origin}:"):
            error.args = (f"{scenario.origin}: {error}",)
        raise
