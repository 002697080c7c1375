"""The Mesa agents. Subclass one and pass it as `agents=[...]` to try a rule of your own.

A rule changes what happens. What households expect still comes from the scenario. Methods may be called more
than once in a period. Whatever they return, the pension's gap goes to the government, the government's to its
debt, and the insurer's to its reserve.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import mesa
import numpy as np

from cohortsim.arrays import Array, ratio
from cohortsim.economy import annuities, firms, government, pensions
from cohortsim.economy.balances import flow_between
from cohortsim.economy.government import Policy
from cohortsim.economy.pensions import Terms

if TYPE_CHECKING:
    from cohortsim.simulation.model import CohortModel
    from cohortsim.simulation.persons import Members


class Census(NamedTuple):
    """Totals over everybody alive in a period. Money is divided by the productivity trend."""

    population: float
    adults: float
    old: float  # aged 65 or more
    workers: float  # in full-time equivalents
    pensioners: float
    constrained: float  # at the borrowing limit
    parents: float  # people times their fertility
    labour: float  # efficiency units
    covered_labour: float  # those on which contributions are due
    entitlements: float  # what benefits cost a year, per unit of `Terms.benefit`
    consumption: float  # a year
    assets: float  # households' own, at the opening
    accounts: float  # what funded pension accounts must hold at the opening
    human_wealth: float


class Prices(NamedTuple):
    """A period's prices, and the totals that firms produce with and make."""

    interest_rate: float
    wage: float
    capital: float
    output: float


class Cohort(mesa.Agent):
    """The people of one group who were born in one period."""

    model: CohortModel

    def __init__(self, model: CohortModel, born: int, group: int) -> None:
        super().__init__(model)
        self._born, self._group = born, group
        self._members: Members | None = None  # at the resolution of persons

    @property
    def _cell(self) -> tuple[int, int]:
        return self._group, self.model._population.period - self._born

    @property
    def group(self) -> str:
        return self.model._path.demography.names[self._group]

    @property
    def age(self) -> float:
        """In the middle of the latest period."""
        return (self._cell[1] + 0.5) * self.model.settings.simulation.step

    @property
    def size(self) -> float:
        return float(self.model._population.people[self._cell])

    @property
    def assets(self) -> float:
        """Per person, at the opening of the latest period."""
        return float(self.model._population.cells["opening"][self._cell]) / self.size

    def consumption(self, optimal: float) -> float:
        """What members consume a year, on average. Each adds the same amount to their own optimum."""
        return optimal


class Firms(mesa.Agent):
    """Produce with the people's labour and the economy's capital, and so set prices."""

    model: CohortModel

    def prices(self, census: Census, capital: float, spending: float) -> Prices:
        """Given opening `capital`, and the total public `spending` that a closed economy must supply."""
        forecast, labour = self.model.forecast, census.labour
        technology = forecast.technology
        if not self.model._closed:
            output = forecast.wage * labour / (1 - technology.capital_share)
            return Prices(forecast.interest_rate, forecast.wage, forecast.capital_per_labour * labour, output)
        uses = census.consumption + spending
        capital = firms.mid_period_capital(technology, capital, labour, uses, self.model._step)
        if labour <= 0 or capital <= 0:
            return Prices(-technology.depreciation, forecast.wage, capital, 0.0)
        intensity = capital / labour
        output = labour * technology.output(intensity)
        return Prices(technology.net_return(intensity), technology.wage(intensity), capital, output)


class PensionFund(mesa.Agent):
    """Collects contributions and pays benefits."""

    model: CohortModel
    balance = 0.0  # of funded accounts

    def contribution_base(self, census: Census, prices: Prices) -> float:
        """What a contribution of one brings in a year."""
        if self.model._lump_sum_contributions:
            return census.adults - census.pensioners
        return prices.wage * census.covered_labour

    def terms(self, census: Census, prices: Prices) -> Terms:
        """The scenario's terms, with one side set to balance the scheme on those who are alive."""
        forecast, base = self.model.forecast, self.contribution_base(census, prices)
        contribution, benefit = forecast.terms
        gap = pensions.deficit(forecast.terms, base, census.entitlements)
        if forecast.balancer == 0 and base > 0:
            return Terms(contribution + gap / base, benefit)
        if forecast.balancer == 1 and census.entitlements > 0:
            return Terms(contribution, benefit - gap / census.entitlements)
        return forecast.terms


class Government(mesa.Agent):
    """Taxes, spends and borrows. `debt` is the total."""

    model: CohortModel
    debt = 0.0

    def policy(self, census: Census, prices: Prices, pension_deficit: float) -> Policy:
        """The scenario's policy, with its instrument set to bring debt to where it should be."""
        forecast, people = self.model.forecast, census.population
        bases = government.bases(people, census.adults, prices.wage * census.labour, census.consumption)
        if forecast.instrument is None or bases[forecast.instrument] == 0:
            return forecast.policy
        planned = people * forecast.opening_debt, people * forecast.closing_debt
        goal = government.debt_goal(self.debt, *planned, forecast.debt_inertia)
        allowed = flow_between(self.debt, goal, prices.interest_rate, self.model._step)
        shortfall = pension_deficit - government.primary_surplus(forecast.policy, bases) - allowed
        policy = list(forecast.policy)
        policy[forecast.instrument] += shortfall / bases[forecast.instrument]
        return Policy._make(policy)


class Insurer(mesa.Agent):
    """Takes what the dead leave, credits survivors, and hands the difference to all adults."""

    model: CohortModel
    reserve = 0.0

    def credit(self, priced: Array, before: Array, after: Array) -> Array:
        """The factor on each survivor's balance, by group and age; `before` and `after` count the living."""
        if not self.model._tontine:
            return priced
        survival = np.where(after > 0, ratio(after, before), 1.0)
        return annuities.annuity_credit(survival, self.model.forecast.annuitised)

    def transfer(self, census: Census, prices: Prices) -> float:
        """What each adult gets a year, or pays, so that the reserve is gone by the close."""
        if census.adults <= 0:
            return 0.0
        return annuities.payout(self.reserve, prices.interest_rate, self.model._step) / census.adults


AGENTS = (Cohort, Firms, PensionFund, Government, Insurer)
