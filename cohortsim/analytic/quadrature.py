"""Composite Gauss-Legendre quadrature. Functions are held as their values at the nodes, on the last axis."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from cohortsim.arrays import Array

ORDER = 8
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_ROOTS, _WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2  # on [0, 1]
_POWERS = np.arange(ORDER)
_TO_POWERS = np.linalg.inv(_ROOTS[:, None] ** _POWERS)
_TO_RUNNING = _ROOTS[:, None] ** (_POWERS + 1) / (_POWERS + 1) @ _TO_POWERS


def capped_exp(exponent: Array) -> Array:
    """An exponential that stops short of overflow, and of the slow numbers just above underflow."""
    return np.exp(np.clip(exponent, -300.0, 250.0)) * (exponent > -300.0)


def gauss(edges: Array) -> tuple[Array, Array]:
    """Nodes and weights for the panels between rising `edges`, along the last axis."""
    widths, shape = np.diff(edges)[..., None], (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * _ROOTS).reshape(shape), (widths * _WEIGHTS).reshape(shape)


def geometric(first: float, last: float, ratio: float) -> Array:
    return first * ratio ** np.arange(np.ceil(np.log(last / first) / np.log(ratio)) + 1)


class Mesh:
    """Panels from `low` to `high` with an edge at every break, so that integrands are smooth within each."""

    def __init__(self, low: float, high: float, *breaks: ArrayLike) -> None:
        inner = np.sort(np.concatenate([[low], *map(np.ravel, breaks)]))
        inner = inner[(inner > low + 1e-9) & (inner < high - 1e-9)]
        self.edges: Array = np.concatenate([[low], inner[np.diff(inner, prepend=low) > 1e-9], [high]])
        self.widths = np.diff(self.edges)
        self.nodes, self.weights = gauss(self.edges)

    def by_panel(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], -1, ORDER)

    def integral(self, values: Array) -> Array:
        return values @ self.weights

    def diverges(self, values: Array) -> bool:
        """Whether the integral has not settled by the last panel of a mesh that stands for a half-line."""
        size = np.abs(values) * self.weights
        whole = size.sum()
        return bool(whole > 1e40 or size[..., -ORDER:].sum() > 1e-9 * whole)

    def _within_panels(self, values: Array) -> tuple[Array, Array]:
        """Integrals from each panel's opening edge to its nodes, and to its closing edge."""
        panels = self.by_panel(values)
        return panels @ _TO_RUNNING.T * self.widths[:, None], panels @ _WEIGHTS * self.widths

    def running(self, values: Array) -> Array:
        """The integral from the first edge to each node."""
        partial, whole = self._within_panels(values)
        partial[..., 1:, :] += np.cumsum(whole[..., :-1], axis=-1)[..., None]
        return partial.reshape(values.shape)

    def opening(self, values: Array) -> Array:
        """The limit from the right at each panel's opening edge."""
        panels = self.by_panel(values)
        return panels[..., 0] + (panels - panels[..., :1]) @ _TO_POWERS[0]

    def curve(self, values: Array) -> PPoly:
        """The polynomials through one row of values: continuous from the right, and flat outside the mesh."""
        panels = self.by_panel(values)
        powers = np.zeros((len(panels) + 2, ORDER))
        powers[1:-1] = (panels - panels[:, :1]) @ _TO_POWERS.T
        powers[1:-1, 0] += panels[:, 0]
        powers[0, 0], powers[-1, 0] = powers[1, 0], powers[-2].sum()
        powers[1:-1] /= self.widths[:, None] ** _POWERS
        edges = np.concatenate([self.edges[:1] - 1, self.edges, self.edges[-1:] + 1])
        return PPoly.construct_fast(np.ascontiguousarray(powers.T[::-1]), edges)

    def forward(self, rate: Array, flow: Array, first: float) -> Array:
        """The solution of dy/dt = rate y + flow that starts from `first`."""
        growth, panel_growth = self._within_panels(rate)
        added, panel_added = self._within_panels(flow * np.exp(-growth.ravel()))
        openings = [first]
        for factor, addition in zip(np.exp(panel_growth).tolist(), panel_added.tolist(), strict=True):
            openings.append(factor * (openings[-1] + addition))
        return (np.exp(growth) * (np.array(openings[:-1])[:, None] + added)).ravel()

    def backward(self, rate: Array, flow: Array, last: float) -> Array:
        """The solution of dy/dt = rate y + flow that ends at `last`."""
        mirrored = object.__new__(Mesh)
        mirrored.widths = self.widths[::-1]
        return mirrored.forward(-rate[::-1], -flow[::-1], last)[::-1]
