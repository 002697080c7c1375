"""Data that move by year."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cohortsim.arrays import Array


@dataclass(frozen=True)
class Series:
    """Arrays at rising dates, joined by straight lines and flat outside them."""

    dates: Array
    values: Array  # the first axis is the date

    @classmethod
    def constant(cls, value: ArrayLike) -> Self:
        return cls(np.zeros(1), np.asarray(value, dtype=float)[None])

    def __call__(self, dates: Array) -> Array:
        position = np.interp(dates, self.dates, np.arange(len(self.dates)))
        before = position.astype(int)
        after = np.minimum(before + 1, len(self.dates) - 1)
        weight = (position - before).reshape(-1, *[1] * (self.values.ndim - 1))
        return (1 - weight) * self.values[before] + weight * self.values[after]
