"""The four mortality laws of Heijdra and Romp (table 1), as cumulative hazards M(x). Arguments broadcast."""

from collections.abc import Callable

import numpy as np

from cohortsim.arrays import Array


def constant(ages: Array, mu0: Array | float) -> Array:
    return mu0 * ages


def linear(ages: Array, mu0: Array | float, mu1: Array | float) -> Array:
    return mu0 * ages + (mu1 * ages) ** 2


def piecewise_linear(ages: Array, mu0: Array | float, mu1: Array | float, onset_age: Array | float) -> Array:
    return mu0 * ages + (mu1 * np.maximum(ages - onset_age, 0.0)) ** 2


def gompertz_makeham(ages: Array, mu0: Array | float, mu1: Array | float, mu2: Array | float) -> Array:
    """The hazard is mu0 + mu1 exp(mu2 x). The exponent stops where nobody is left, so it never overflows."""
    return mu0 * ages + mu1 / mu2 * np.expm1(np.minimum(mu2 * ages, 200.0))


LAWS: dict[str, Callable[..., Array]] = {
    "constant": constant,
    "linear": linear,
    "piecewise-linear": piecewise_linear,
    "gompertz-makeham": gompertz_makeham,
}
