"""Net migration by date and age."""

from dataclasses import dataclass

import numpy as np

from cohortsim.arrays import Array
from cohortsim.demography.series import Series
from cohortsim.scenario.paths import value_at
from cohortsim.scenario.people import Migration

OLDEST_MIGRANT = 100.0


def rogers_castro(ages: Array) -> Array:
    """The childhood and working-age terms of Rogers and Castro's (1981) standard migration schedule."""
    return 0.02 * np.exp(-0.1 * ages) + 0.06 * np.exp(-0.1 * (ages - 20) - np.exp(-0.4 * (ages - 20)))


@dataclass(frozen=True)
class MigrationSchedule:
    """A rate per person alive, or else a country's numbers until its data end."""

    settings: Migration
    numbers: Series | None = None  # net persons per year, per person alive at the start
    end: float = np.inf

    @property
    def present(self) -> bool:
        return self.settings.rate is not None or self.numbers is not None

    def rate(self, dates: Array) -> Array:
        return value_at(self.settings.scale, dates) * value_at(self.settings.rate or 0.0, dates)

    def count(self, dates: Array) -> Array:
        if self.numbers is None or self.settings.rate is not None:
            return np.zeros(len(dates))
        return value_at(self.settings.scale, dates) * self.numbers(dates) * (dates <= self.end)

    def profile(self, ages: Array) -> Array:
        """Relative numbers by age."""
        return (self.settings.profile or rogers_castro)(ages) * (ages < OLDEST_MIGRANT)
