"""A period's money: who holds what at its opening, what clears, and the proof that none was lost."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from cohortsim.economy import government, pensions
from cohortsim.economy.balances import closing_balance
from cohortsim.economy.government import Policy
from cohortsim.economy.pensions import Terms
from cohortsim.equilibrium.aggregates import Totals
from cohortsim.errors import ScenarioError
from cohortsim.simulation.agents import Census, Prices
from cohortsim.simulation.population import Changes

if TYPE_CHECKING:
    from cohortsim.simulation.model import CohortModel


class Accounts:
    """`open`, `clear` and `close` are called in that order in each period. Amounts are totals."""

    prices: Prices
    terms: Terms
    policy: Policy
    transfer: float  # per adult
    surprise = 0.0  # how far capital closed above its forecast, as a fraction

    def __init__(self, model: CohortModel) -> None:
        self._model = model
        self._funded = model.settings.pension.scheme == "funded"
        size, outcome = model._path.demography.size, model._path.outcome
        model.government.debt = float(size * outcome.opening_debt[0])
        self._capital = float(size * outcome.opening_capital[0])
        self._assets = 0.0  # everything held for people: their own, the fund's and the insurer's
        self._lost = 0.0  # between the last close and this opening

    def open(self, census: Census, changes: Changes) -> None:
        """The insurer takes what deaths and the funded accounts left over."""
        model, rescale = self._model, self._model.forecast.rescale
        fund, insurer = model.pension_fund, model.insurer
        insurer.reserve = rescale * insurer.reserve + changes.unclaimed
        if model.period > 0:
            insurer.reserve += rescale * fund.balance + changes.accounts_brought - census.accounts
            model.government.debt *= rescale
            self._capital *= rescale
        fund.balance = census.accounts
        carried = rescale * self._assets + changes.assets_brought + changes.accounts_brought
        self._assets = census.assets + fund.balance + insurer.reserve
        self._lost = carried - self._assets if model.period > 0 else 0.0
        if model._closed:
            self._capital = self._assets - model.government.debt

    def clear(self, census: Census) -> None:
        """Spending crowds out capital, and may itself follow from prices; then both are found together."""
        model = self._model
        spending = model.forecast.policy.spending
        for _ in range(100):
            prices = model.firms.prices(census, self._capital, spending * census.population)
            terms = model.pension_fund.terms(census, prices)
            self._base = model.pension_fund.contribution_base(census, prices)
            deficit = 0.0 if self._funded else pensions.deficit(terms, self._base, census.entitlements)
            policy = model.government.policy(census, prices, deficit)
            if not model._closed or abs(policy.spending - spending) <= 1e-14 * prices.wage:
                break
            spending = policy.spending
        self.prices, self.terms, self.policy = prices, terms, policy
        self.transfer = model.insurer.transfer(census, prices)

    def close(
        self, census: Census, changes: Changes, households: tuple[float, float, float, float]
    ) -> Totals:
        """`households` is their own view of their closing balances, taxes, net pensions and transfers."""
        model, prices, policy, step = self._model, self.prices, self.policy, self._model._step
        fund, insurer, state, rate = model.pension_fund, model.insurer, model.government, prices.interest_rate
        earnings, purchases = prices.wage * census.labour, policy.spending * census.population
        contributions, benefits = (
            self.terms.contribution * self._base,
            self.terms.benefit * census.entitlements,
        )
        bases = government.bases(census.population, census.adults, earnings, census.consumption)
        surplus, paid_out = government.primary_surplus(policy, bases), self.transfer * census.adults
        to_fund = contributions - benefits if self._funded else 0.0
        assets, debt, capital, accounts = self._assets, state.debt, self._capital, fund.balance

        own, taxes, net_pensions, transfers = households
        fund.balance = closing_balance(accounts, to_fund, rate, step)
        state.debt = closing_balance(debt, benefits - contributions + to_fund - surplus, rate, step)
        insurer.reserve = closing_balance(insurer.reserve, -paid_out, rate, step)
        self._assets = own + fund.balance + insurer.reserve
        worth = self._assets - state.debt
        foreseen = model.forecast.closing_capital_per_labour * census.labour
        self._capital = worth if model._closed else foreseen
        self.surprise = min(self._capital / foreseen - 1, 1.0) if foreseen > 0 else 0.0

        saving = earnings - census.consumption
        gap = max(  # households, government and pension, insurer, nation, capital market
            abs(own - closing_balance(census.assets, saving - taxes + net_pensions + transfers, rate, step)),
            abs(taxes - surplus - purchases) + abs(net_pensions - benefits + contributions),
            abs(self._lost) + abs(transfers - paid_out),
            abs(worth - closing_balance(assets - debt, saving - purchases, rate, step)),
            abs((capital + worth) / 2 - prices.capital) if model._closed else 0.0,
        ) / (abs(assets) + abs(debt) + prices.wage * census.population)
        if not math.isfinite(gap + worth + prices.output):
            year = math.floor(model.date)
            raise ScenarioError(f"the accounts are not finite in {year}; check the custom agents' rules")
        return Totals._make((
            census.population, changes.births, changes.deaths, changes.net_migration,
            census.adults, census.old, census.workers, census.pensioners, census.constrained,
            census.labour, census.consumption, census.human_wealth,
            assets, self._assets, debt, state.debt, capital, prices.capital, self._capital,
            prices.output, rate, prices.wage, *policy,
            contributions, benefits, (accounts + fund.balance) / 2, changes.estates, changes.unclaimed, gap,
        ))  # fmt: skip
