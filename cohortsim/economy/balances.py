"""The one budget rule of households, funds and the government.

closing = opening + step (rate (opening + closing) / 2 + flow), with flows per year.
"""

from numba.extending import register_jitable

from cohortsim.arrays import Amount


@register_jitable
def closing_balance(opening: Amount, flow: Amount, rate: Amount, step: float) -> Amount:
    return (opening * (1 + rate * step / 2) + step * flow) / (1 - rate * step / 2)


def flow_between(opening: Amount, closing: Amount, rate: Amount, step: float) -> Amount:
    """The flow that takes a balance from `opening` to `closing`."""
    return (closing - opening) / step - rate * (opening + closing) / 2


def flow_value(rate: Amount, step: float) -> Amount:
    """What a flow of one a year through the period is worth at its opening."""
    return step / (1 + rate * step / 2)


def discount_factor(rate: Amount, step: float) -> Amount:
    """What one unit at the period's close is worth at its opening."""
    return (1 - rate * step / 2) / (1 + rate * step / 2)


def gross_return(rate: Amount, next_rate: Amount, step: float) -> Amount:
    """The flow next period that one unit less of flow in this one pays for."""
    return (1 + next_rate * step / 2) / (1 - rate * step / 2)
