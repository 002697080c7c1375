"""Quasi-Newton root finding for whole sequences, given an approximate inverse of the Jacobian."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cohortsim.arrays import Array

Function = Callable[[Array], Array]
TOLERANCE = 2e-11


class Root(NamedTuple):
    """The best point found, and the gaps left at it."""

    guess: Array
    gaps: Array

    @property
    def error(self) -> float:
        return float(np.nan_to_num(np.abs(self.gaps), nan=np.inf, posinf=np.inf).max(initial=0.0))

    @property
    def size(self) -> float:
        return float(np.sqrt(np.square(self.gaps).sum())) if self.error < 1e100 else np.inf

    @property
    def converged(self) -> bool:
        return self.error <= TOLERANCE


def find_root(gaps: Function, guess: Array, inverse: Function, newton_steps: int = 30) -> Root:
    """Anderson's multi-secant steps, and a Newton step with a line search wherever they stall."""
    best = Root(guess, gaps(guess))
    for _ in range(newton_steps):
        if best.size == np.inf:
            break
        best = _anderson(gaps, best, inverse)
        if best.converged:
            break
        earlier, best = best, _newton(gaps, best, inverse)
        if best.size > 0.999 * earlier.size:
            break
    return best


def _anderson(gaps: Function, best: Root, inverse: Function) -> Root:
    points: list[Array] = []
    steps: list[Array] = []
    current, stalled = best, 0
    while not best.converged and stalled < 4 and current.size < 10 * best.size:
        step = -inverse(current.gaps).ravel()
        memory = min(20, step.size + 1)
        points, steps = [*points, current.guess.ravel() + step][-memory:], [*steps, step][-memory:]
        guess = points[-1]
        if len(steps) > 1:
            changes = np.diff(steps, axis=0)
            lengths = np.linalg.norm(changes, axis=1, keepdims=True) + 1e-300
            weights = np.linalg.lstsq((changes / lengths).T, step, rcond=1e-10)[0]
            guess = guess - weights @ (np.diff(points, axis=0) / lengths)
        guess = guess.reshape(best.guess.shape)
        current = Root(guess, gaps(guess))
        stalled = 0 if current.size < 0.9 * best.size else stalled + 1
        best = min(best, current, key=lambda root: root.size)
    return best


def _newton(gaps: Function, start: Root, inverse: Function) -> Root:
    """One Newton step, found by GMRES on finite differences, and shortened until it helps."""
    from scipy.sparse.linalg import LinearOperator, gmres

    shape, size = start.guess.shape, start.guess.size

    def response(wanted: Array) -> Array:
        direction = inverse(wanted.reshape(shape))
        length = 1e-7 / (np.abs(direction).max() + 1e-300)
        return np.nan_to_num((gaps(start.guess + length * direction) - start.gaps).ravel() / length)

    jacobian = LinearOperator((size, size), response, dtype=float)
    wanted, _ = gmres(jacobian, -start.gaps.ravel(), rtol=1e-2, restart=min(size, 40), maxiter=1)
    step = inverse(wanted.reshape(shape))
    for length in 0.5 ** np.arange(12):
        trial = Root(start.guess + length * step, gaps(start.guess + length * step))
        if trial.size < (1 - 0.1 * length) * start.size:
            return trial
    return start
