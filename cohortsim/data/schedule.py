"""What every reader hands on: the numbers of one year, sex and place, by age group."""

from dataclasses import dataclass, field

import numpy as np

from cohortsim.arrays import Array
from cohortsim.errors import DataError


@dataclass(frozen=True)
class Schedule:
    """Columns of numbers over age groups that follow one another without a gap.

    A group runs from `start` to `end` in whole years; an open group ends at infinity. `columns` maps a
    measure ("qx", "population") to its values, with NaN where the source has none, and `units` to the divisor
    that its heading states (1000 for "per 1,000"). `lines` holds each group's line in the source.
    """

    source: str
    start: Array
    end: Array
    columns: dict[str, Array]
    units: dict[str, float] = field(default_factory=dict)
    lines: tuple[int, ...] = ()
    year: str | None = None
    sex: str | None = None
    location: str | None = None
    notes: tuple[str, ...] = ()

    def column(self, measure: str) -> Array:
        """A measure's values, all NaN if the source lacks it."""
        return self.columns.get(measure, np.full(len(self.start), np.nan))

    def error(self, problem: str, row: int | None = None) -> DataError:
        """An error that names the source, the selection and, given a `row`, its line and age."""
        parts = [self.source, self.location, self.year, self.sex]
        if row is not None:
            parts += [f"line {self.lines[row]}" if self.lines else None, f"age {self.start[row]:g}"]
        return DataError(f"{', '.join(part for part in parts if part)}: {problem}")
