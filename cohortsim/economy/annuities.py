"""Annuities: what survivors are credited with, and what becomes of the rest."""

from cohortsim.arrays import Amount
from cohortsim.economy.balances import flow_between


def annuity_credit(survival: Amount, share: Amount) -> Amount:
    """The factor on a survivor's balance when `share` of it earns the credit priced on `survival`."""
    return 1 + share * (1 / survival - 1)


def payout(pool: Amount, rate: Amount, step: float) -> Amount:
    """The flow that empties a pool within the period. Left to earn interest, it would explode."""
    return -flow_between(pool, 0.0, rate, step)
