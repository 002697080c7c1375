"""Cobb-Douglas firms. Arguments are numbers or arrays over time."""

from typing import Any


def marginal_product(intensity: Any, share: Any) -> Any:
    """Of capital, at `intensity` units of it per unit of productivity times labour."""
    return share * intensity ** (share - 1)


def intensity_at(product: Any, share: Any) -> Any:
    """The inverse of `marginal_product`."""
    return (share / product) ** (1 / (1 - share))


def wage_at(intensity: Any, share: Any, productivity: Any) -> Any:
    return (1 - share) * intensity**share * productivity


def required_product(user_cost: Any, replacement: Any, expansion: Any, adjustment_cost: float) -> Any:
    """The marginal product that keeps Tobin's q still.

    Firms invest at the rate `replacement` (depreciation and productivity growth) plus `expansion`.
    """
    tobin_q = 1 + adjustment_cost * expansion
    return user_cost * tobin_q - adjustment_cost * expansion * (replacement + expansion / 2)
