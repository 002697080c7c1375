"""The government's budget."""

from typing import NamedTuple

from cohortsim.arrays import Amount


class Policy(NamedTuple):
    """A tax per adult, two tax rates, and spending per person alive."""

    lump_sum_tax: Amount
    wage_tax: Amount
    consumption_tax: Amount
    spending: Amount


def bases(population: Amount, adults: Amount, earnings: Amount, consumption: Amount) -> Policy:
    """What one unit more of each instrument brings in."""
    return Policy(adults, earnings, consumption, -population)


def primary_surplus(policy: Policy, base: Policy) -> Amount:
    return policy[0] * base[0] + policy[1] * base[1] + policy[2] * base[2] + policy[3] * base[3]


def debt_goal(opening: Amount, planned_opening: Amount, planned_closing: Amount, inertia: Amount) -> Amount:
    """The closing debt to aim for: its path, plus what a tax rule leaves of the distance from it."""
    return planned_closing + inertia * (opening - planned_opening)
