"""Pension rights, and the balance of a pay-as-you-go scheme."""

from typing import NamedTuple

from cohortsim.arrays import Amount, ratio
from cohortsim.economy.balances import discount_factor, flow_value


class Terms(NamedTuple):
    """A contribution (a rate, or a lump sum), and the benefit per unit of entitlement."""

    contribution: Amount
    benefit: Amount


class Accrual(NamedTuple):
    """How a person's record turns work into a pension.

    Rights are the opening record plus `earn` x covered labour. The entitlement is `pay` x rights, and the
    closing record `keep` x rights.
    """

    earn: Amount
    pay: Amount
    keep: Amount


def career_accrual(wage: Amount, pensioner: Amount, career: float, points: bool, step: float) -> Accrual:
    """A record of earnings, or of points that are worth the wage of the day on which they are paid."""
    if points:
        return Accrual(step, pensioner * wage / career, 1.0)
    return Accrual(step * wage, pensioner / career, 1.0)


def account_accrual(
    paid_in: Amount, pensioner: Amount, divisor: Amount, rate: Amount, step: float
) -> Accrual:
    """An account that earns `rate` and pays itself out; a pension of one for life costs `divisor`."""
    pay = ratio(pensioner, divisor)
    keep = (1 - flow_value(rate, step) * pay) / discount_factor(rate, step)
    return Accrual(flow_value(rate, step) * paid_in, pay, keep)


def deficit(terms: Terms, contribution_base: Amount, entitlements: Amount) -> Amount:
    return terms.benefit * entitlements - terms.contribution * contribution_base
