"""The table that turns one run into many."""

from typing import Annotated

from pydantic import Field

from cohortsim.scenario.settings import Settings, Whole


class Experiment(Settings):
    """Replicates and parameter points."""

    replicates: Annotated[Whole, Field(ge=1)] = 1
    """Histories for each parameter point."""
