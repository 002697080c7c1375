"""The life of a household when prices and policy never change. Arrays have shape (groups, nodes)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from cohortsim.analytic.quadrature import capped_exp
from cohortsim.analytic.stable import StablePopulation, at_start
from cohortsim.arrays import Array
from cohortsim.demography.migration import OLDEST_MIGRANT
from cohortsim.errors import EquilibriumError


@dataclass(frozen=True)
class Policy:
    """The government's instruments, and the pension's two sides in the units that the scenario uses."""

    spending: float
    lump_sum_tax: float
    wage_tax: float
    consumption_tax: float
    pays: float
    promises: float


@dataclass(frozen=True)
class Plan:
    """What households do under one policy."""

    policy: Policy
    level: Array  # (groups, 1): s at entry
    leisure: Array  # desired, so above one in retirement
    hours: Array
    earnings: Array
    contribution_base: Array
    rights: Array  # the benefit per unit of `policy.promises`
    consumption: float  # per person alive

    @property
    def transfers(self) -> Array:
        """Benefits less contributions."""
        return self.policy.promises * self.rights - self.policy.pays * self.contribution_base


class Lifetime:
    """Discount factors and pension rules at one interest rate and wage."""

    def __init__(self, people: StablePopulation, interest_rate: float, wage: float) -> None:
        settings = people.settings
        households, self.pension = settings.households, settings.pension
        self.people, self.mesh, self.interest_rate, self.wage = people, people.mesh, interest_rate, wage
        self.growth = at_start(settings, settings.economy.growth)
        self.net_rate = interest_rate - self.growth
        self.years = np.maximum(self.mesh.nodes - households.entry_age, 0.0)
        self.log_discount = people.log_survival - self.net_rate * self.years
        self.discount = capped_exp(self.log_discount) * people.adult
        patience = interest_rate - at_start(settings, households.time_preference)
        self.slope = households.elasticity * patience - self.growth
        self.log_shape = self.slope * self.years + (households.elasticity - 1) * people.log_taste
        self.cost = self.finite(
            capped_exp(self.log_discount + self.log_shape) * people.needs,
            "the present value of consumption is infinite, as it grows faster than it is discounted; raise "
            "`households.time_preference` or mortality",
        )
        self.eaten = self.finite(
            people.inflow * capped_exp(people.log_decline + self.log_shape) * people.needs,
            "wealth is infinite, as the consumption of the old grows faster than their share of the "
            "population falls; lower the interest rate, raise `households.time_preference`",
        )

    def finite(self, values: Array, problem: str) -> Array:
        """Each group's integral, as a column."""
        if self.people.is_infinite(values):
            raise EquilibriumError(
                f"at an interest rate of {self.interest_rate:.4g} {problem}, or set `mortality.max_age`"
            )
        return self.mesh.integral(values)[:, None]

    def value(self, income: Array, weights: Array | None = None) -> Array:
        """The present value of a stream at entry, or its integral with other `weights`."""
        return self.finite(
            (self.discount if weights is None else weights) * income,
            "human wealth is infinite, as income grows faster than it is discounted; raise the interest "
            "rate, lower `economy.growth`",
        )

    def income(self, plan: Plan) -> Array:
        """Non-interest net income."""
        policy = plan.policy
        return (
            plan.earnings * (1 - policy.wage_tax) - policy.lump_sum_tax * self.people.adult + plan.transfers
        )

    @cached_property
    def accrual(self) -> Array:
        """The yearly benefit that a unit of earnings buys, per unit of promise and of any account's rate."""
        people, settings, pension = self.people, self.people.settings, self.pension
        career = people.adult * (1 - people.pensioner)
        if pension.scheme == "flat" or pension.is_idle:
            return 0 * career
        if not pension.has_accounts:
            full = at_start(settings, settings.pension_age) - settings.households.entry_age
            return career / (pension.career_years or full)
        discount = self.discount
        if pension.scheme == "notional":
            rate = at_start(settings, pension.notional_rate, self.growth + people.growth) - self.growth
            discount = (people.shares @ capped_exp(people.log_survival - rate * self.years))[None]
        annuity = self.value(people.pensioner, discount)
        if annuity.min() <= 0:
            raise EquilibriumError("nobody lives to the pension age; lower `pension.age`")
        return career * discount / annuity

    def plan(self, policy: Policy) -> Plan:
        """The best plan, which exhausts lifetime income."""
        people, pension = self.people, self.pension
        capacity = self.wage * people.efficiency
        young = people.adult * (1 - people.pensioner)
        levied = 0.0 if pension.lump_sum else people.adult if pension.scheme == "flat" else young
        heads = young * pension.lump_sum
        flat = (self.wage if pension.benefit is None else 1.0) * (pension.scheme == "flat")
        accrual = self.accrual * (policy.pays if pension.has_accounts else 1.0)
        net_wage = capacity * (1 - policy.wage_tax - policy.pays * levied)
        if accrual.any():
            earned = policy.promises * accrual * self.value(people.pensioner)
            net_wage = net_wage + capacity * earned / np.maximum(self.discount, 1e-200)
        unearned = policy.promises * flat * people.pensioner - policy.pays * heads - policy.lump_sum_tax
        level, leisure = self._level(net_wage, self.value(unearned), 1 + policy.consumption_tax)
        hours = np.maximum(1 - leisure, 0.0) * people.adult * (1 - people.retired)
        earnings = capacity * hours
        rights = (flat + self.mesh.integral(accrual * earnings)[:, None]) * people.pensioner
        consumption = float((level * self.eaten).sum())
        return Plan(policy, level, leisure, hours, earnings, earnings * levied + heads, rights, consumption)

    def _level(self, net_wage: Array, unearned: Array, price: float) -> tuple[Array, Array]:
        """Consumption at entry, and desired leisure.

        The budget is concave and piecewise linear in the level, so Newton's method ends at its root.
        """
        households = self.people.settings.households
        if households.leisure_weight is None:
            return (self.value(net_wage) + unearned) / (price * self.cost), np.zeros_like(net_wage)
        log_relative_price = np.log(max(price, 1e-100) / np.maximum(net_wage, 1e-100))
        exponent = (self.slope + (households.leisure_growth or 0.0)) * self.years
        taste = households.leisure_weight * capped_exp(exponent + households.elasticity * log_relative_price)
        working = net_wage > 0
        full_time = self.discount * net_wage
        for _ in range(200):
            income = full_time * working
            level = (self.mesh.integral(income)[:, None] + unearned) / (
                price * self.cost + self.mesh.integral(income * taste)[:, None]
            )
            before, working = working, working & (level * taste < 1)
            if (before == working).all():
                break
        self.value(net_wage * working)
        return level, np.where(net_wage > 0, level * taste, 2.0)

    def holdings(self, log_factor: Array | float = 0.0) -> Array:
        """Weights that turn a stream, times exp(`log_factor`), into its present value summed over adults.

        The integral over the holder's age is taken first. It has a closed form past the ages of migration,
        and no pole where the interest rate equals the growth of the economy.
        """
        people, ages, entry = self.people, self.mesh.nodes, self.people.settings.households.entry_age
        gap = self.net_rate - people.growth
        settled = OLDEST_MIGRANT if people.migration else entry
        since = np.maximum(ages - settled, 0.0)
        exponent = people.log_decline + max(-gap, 0.0) * since + log_factor
        weights = people.inflow * capped_exp(exponent) * since * exprel(-abs(gap) * since)
        if people.migration:
            holders = people.inflow * people.adult * (ages < settled) * capped_exp(gap * ages)
            discount = capped_exp(people.log_survival - self.net_rate * ages + log_factor)
            weights = weights + discount * self.mesh.running(holders)
        return weights

    def wealth(self, plan: Plan) -> tuple[float, float, float]:
        """Assets (funded accounts included), human wealth and funded accounts, per person alive."""
        spent = plan.level * (1 + plan.policy.consumption_tax) * self.people.needs
        total = self.value(spent, self.holdings(self.log_shape)).sum()
        weights = self.holdings()
        human = self.value(self.income(plan), weights).sum()
        fund = self.value(plan.transfers, weights).sum() if self.pension.scheme == "funded" else 0.0
        return float(total - human + fund), float(human), float(fund)
