"""Arrays by period, group and age, and records of them. In all of them the last period holds for ever."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Cells: TypeAlias = NDArray[Any]  # (periods, groups, ages), or broadcastable to that
Amount: TypeAlias = Any  # a float or an array: a rule that takes these serves one period or many


def per_cell(series: Array) -> Cells:
    return series[:, None, None]


def following(series: Array) -> Array:
    """Next period's values."""
    return np.concatenate([series[1:], series[-1:]])


def preceding(series: Array, first: Amount | None) -> Array:
    """Last period's values. Without a `first`, the series is a steady state and precedes itself."""
    return (
        series if first is None else np.concatenate([np.broadcast_to(first, series[:1].shape), series[:-1]])
    )


def ahead(cells: Cells) -> Cells:
    """Each cohort's value next period, when it is one step older: zero past the top age."""
    result = np.zeros(cells.shape)
    result[..., :-1] = following(cells[..., 1:])
    return result


def older(cells: Array) -> Array:
    """The same values one step up in age, with zero for the newborn."""
    result = np.zeros(cells.shape)
    result[..., 1:] = cells[..., :-1]
    return result


def weighted(weights: Cells, cells: Cells) -> Array:
    """The sum over groups and ages, for each period."""
    return np.einsum("tgj,tgj->t", weights, cells)


def ratio(top: Amount, bottom: Amount, otherwise: float = 0.0) -> Array:
    result = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, out=result, where=bottom != 0)


def dense(values: Amount, shape: tuple[int, ...]) -> Array:
    """A plain array of this shape, so that each kernel is compiled for one type only."""
    is_plain = isinstance(values, np.ndarray) and values.flags.c_contiguous and values.flags.writeable
    return values if is_plain and values.shape == shape else np.broadcast_to(values, shape).copy()


def rows(series: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    if stop <= len(series):
        return series[start:stop]
    if len(series) == 1:
        return np.broadcast_to(series, (stop - start, *series.shape[1:]))
    return series[np.minimum(np.arange(start, stop), len(series) - 1)]


@dataclasses.dataclass(frozen=True)
class ByPeriod:
    """A record whose fields all have the period as their first axis, or are such records, or None."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave cached properties behind when sent to another process."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _map(self, others: Sequence[Self], combine: Callable[..., NDArray[Any]]) -> Self:
        changes: dict[str, Any] = {}
        for field in dataclasses.fields(self):
            mine, theirs = getattr(self, field.name), [getattr(other, field.name) for other in others]
            if isinstance(mine, ByPeriod):
                changes[field.name] = mine._map(theirs, combine)
            elif mine is not None:
                changes[field.name] = combine(mine, *theirs)
        return dataclasses.replace(self, **changes)

    def periods(self, start: int, stop: int) -> Self:
        """These periods, as views."""
        return self._map((), lambda series: rows(series, start, stop))

    def then(self, *later: Self) -> Self:
        """A copy with the later records' periods after these."""
        return self._map(later, lambda *parts: np.concatenate(parts))
