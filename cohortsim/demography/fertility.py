"""Birth rates by date, group and age, in continuous time."""

from dataclasses import dataclass

import numpy as np

from cohortsim.arrays import Array
from cohortsim.demography.series import Series
from cohortsim.scenario.paths import value_at
from cohortsim.scenario.people import Fertility


@dataclass(frozen=True)
class FertilitySchedule:
    """Fertility of one of three kinds: `settings.birth_rate`, `settings.birth_age`, or else `table`.

    Groups run through the women's and then the men's when the sexes are apart.
    """

    settings: Fertility
    group_shares: Array  # of births, within a sex
    two_sexes: bool
    sex_ratio: Series  # boys per girl
    table: Series | None = None  # births per woman per year, at single ages from 0

    def level(self, dates: Array) -> Array:
        """The crude birth rate if that is what is given, and otherwise the total fertility rate."""
        given = self.settings.tfr if self.settings.birth_rate is None else self.settings.birth_rate
        if given is None:
            assert self.table is not None
            return value_at(self.settings.scale, dates) * self.table(dates).sum(axis=1)
        return value_at(self.settings.scale, dates) * value_at(given, dates)

    def timing(self, dates: Array) -> Array:
        """The share of a table's fertility at each single age, with shape (dates, ages)."""
        assert self.table is not None
        rates = self.table(dates)
        return rates / rates.sum(axis=1, keepdims=True)

    def women(self, dates: Array) -> Array:
        """The share of each group that rates per woman apply to, with shape (dates, groups)."""
        girls = 1 / (1 + self.sex_ratio(dates))[:, None]
        by_sex = np.tile([1.0, 0.0], (len(dates), 1)) if self.two_sexes else girls
        return np.repeat(by_sex, len(self.group_shares), axis=1)

    def newborn_shares(self, dates: Array) -> Array:
        """Each group's share of births, with shape (dates, groups)."""
        girls = 1 / (1 + self.sex_ratio(dates))[:, None]
        by_sex = np.hstack([girls, 1 - girls]) if self.two_sexes else np.ones_like(girls)
        return (by_sex[:, :, None] * self.group_shares).reshape(len(dates), -1)
