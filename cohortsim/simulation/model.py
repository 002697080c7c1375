"""The Mesa model of the life-cycle economy."""

import math
import os
from collections.abc import Iterable
from typing import Any

from cohortsim.economy import government
from cohortsim.economy.balances import closing_balance
from cohortsim.economy.government import Policy
from cohortsim.economy.pensions import Terms
from cohortsim.equilibrium.solution import Solution, solve
from cohortsim.errors import ScenarioError
from cohortsim.scenario import Scenario, Source
from cohortsim.scenario.files import load_life_cycle
from cohortsim.simulation import kernels
from cohortsim.simulation.agents import (
    AGENTS,
    Census,
    Cohort,
    Firms,
    Government,
    Insurer,
    PensionFund,
    Prices,
)
from cohortsim.simulation.base import SimulatedModel
from cohortsim.simulation.history import History
from cohortsim.simulation.population import Changes, Population
from cohortsim.simulation.recorder import Recorder
from cohortsim.simulation.script import Records, script_for


class CohortModel(SimulatedModel):
    """One replicate of a life-cycle scenario, stepped a period at a time.

    Households take their forecasts from the expected equilibrium. What happens comes from the simulated people:
    capital is the sum of their assets, and budgets balance on those who are alive. `agents` are subclasses of
    Cohort, Firms, PensionFund, Government or Insurer, to use in their place.
    """

    def __init__(
        self,
        scenario: Source | Solution,
        replicate: int = 0,
        *,
        agents: Iterable[type] = (),
        threads: int | None = None,
    ) -> None:
        solution = scenario if isinstance(scenario, Solution) else solve(load_life_cycle(scenario))
        self.settings: Scenario = solution.scenario
        run, kinds = self.settings.simulation, _kinds(agents)
        super().__init__(run.seed, replicate, run.periods)
        self._path = solution.path(replicate)
        self._script = script_for(self._path)
        self._step = run.step
        self._closed = self.settings.economy.kind == "closed"
        self._funded = self.settings.pension.scheme == "funded"
        self._tontine = self.settings.annuities.pricing == "tontine"
        self._lump_sum_contributions = self._path.setup.lump_sum_contributions
        self._own_rule = kinds[Cohort].consumption is not Cohort.consumption
        self.forecast = self._script.forecasts[0]
        self.firms: Firms = kinds[Firms](self)
        self.pension_fund: PensionFund = kinds[PensionFund](self)
        self.government: Government = kinds[Government](self)
        self.insurer: Insurer = kinds[Insurer](self)
        self._population = Population(self, kinds[Cohort], threads or run.threads or _cores())
        self._population.found_cohorts()
        self._recorder = Recorder(self._path, self._script, self._population)
        size, outcome = self._path.demography.size, self._path.outcome
        self.government.debt = float(size * outcome.opening_debt[0])
        self._capital = float(size * outcome.opening_capital[0])
        self._assets = 0.0  # everything held for people at the last close
        self._census = Census._make([0.0] * len(Census._fields))

    @property
    def date(self) -> float:
        """The middle of the period under way, or between steps of the next one."""
        return self.settings.simulation.start + self._step * (self.period + 0.5)

    def step(self) -> None:
        """Deaths and births, households' choices, prices and budgets, and the closing of all accounts."""
        if not self.running:
            return
        population, row = self._population, min(self.period, len(self._script.forecasts) - 1)
        self.forecast, rules = self._script.forecasts[row], self._script.rules[row]
        if self.period == 0:
            changes = population.at_start()
        else:
            changes = population.advance(row, rules, self._census.population, self._census.parents)
        self._census = census = self._choose(rules)
        if census.population == 0:
            return self._end("the population died out")
        carry_gap = self._open_accounts(census, changes)
        prices, terms, policy = self._clear(census)
        if self._closed and prices.capital <= 0:
            return self._end("the economy ran out of capital")
        self._close_accounts(rules, census, changes, prices, terms, policy, carry_gap)
        self.period += 1
        self.running = self.period < self.periods
        return None

    def history(self) -> History:
        return History(self._recorder.tables(), self._path.demography.names, self.ended)

    def release(self) -> None:
        """Also free the persons now: a model and its agents refer to each other, which delays collection."""
        super().release()
        if self._population.persons is not None:
            self._population.persons.release()
            if not self.running:
                for cohort in self._population.cohorts.values():
                    cohort._members = None

    def _end(self, reason: str) -> None:
        self.ended, self.running = f"{reason} in {math.floor(self.date)}", False

    def _choose(self, rules: Records) -> Census:
        population, persons = self._population, self._population.persons
        looked_up = persons is not None and persons.on_grid
        if persons is not None and looked_up:
            persons.decide(population.cohorts.values(), self.period, rules)
        census = Census._make(kernels.tally(population.cells, population.people, rules, looked_up))
        if not self._own_rule:
            return census
        for cohort in population.cohorts.values():
            cell = population.cells[cohort._cell]
            optimal = float(cell["consumption"]) / cohort.size
            change = cohort.consumption(optimal) - optimal
            cell["extra"] += change
            cell["consumption"] += change * cohort.size
        return census._replace(consumption=float(population.cells["consumption"].sum()))

    def _open_accounts(self, census: Census, changes: Changes) -> float:
        """The insurer takes what deaths and the funded accounts left over. Returns the money unaccounted for."""
        fund, insurer, rescale = self.pension_fund, self.insurer, self.forecast.rescale
        if self.period == 0:
            insurer.reserve, fund.balance, gap = changes.unclaimed, census.accounts, 0.0
        else:
            spare = rescale * fund.balance + changes.accounts_brought - census.accounts
            insurer.reserve, fund.balance = (
                rescale * insurer.reserve + changes.unclaimed + spare,
                census.accounts,
            )
            self.government.debt *= rescale
            self._capital *= rescale
            brought = changes.assets_brought + changes.accounts_brought
            gap = census.assets + fund.balance + insurer.reserve - rescale * self._assets - brought
        self._assets = census.assets + fund.balance + insurer.reserve
        if self._closed:
            self._capital = self._assets - self.government.debt
        return gap

    def _clear(self, census: Census) -> tuple[Prices, Terms, Policy]:
        """Spending crowds out capital, and may itself follow from prices; then the two are found together."""
        spending = self.forecast.policy.spending
        for _ in range(100):
            prices = self.firms.prices(census, self._capital, spending * census.population)
            terms = self.pension_fund.terms(census, prices)
            base = self.pension_fund.contribution_base(census, prices)
            deficit = 0.0 if self._funded else terms.benefit * census.entitlements - terms.contribution * base
            policy = self.government.policy(census, prices, deficit)
            if not self._closed or abs(policy.spending - spending) <= 1e-14 * prices.wage:
                break
            spending = policy.spending
        return prices, terms, policy

    def _close_accounts(
        self,
        rules: Records,
        census: Census,
        changes: Changes,
        prices: Prices,
        terms: Terms,
        policy: Policy,
        carry_gap: float,
    ) -> None:
        population, fund, insurer, step = self._population, self.pension_fund, self.insurer, self._step
        rate, earnings, transfer = (
            prices.interest_rate,
            prices.wage * census.labour,
            insurer.transfer(census, prices),
        )
        consumption_tax, spending = (policy := Policy._make(map(float, policy)))[2:]
        contribution, benefit = map(float, terms)
        due = (0.0, contribution, benefit) if self._lump_sum_contributions else (contribution, 0.0, benefit)
        pay = (float(rate), float(prices.wage), float(transfer))
        own, taxes, pensions, transfers = kernels.book(
            population.cells,
            population.people,
            rules,
            self._recorder.cohorts[self.period],
            pay,
            policy[:3],
            due,
            step,
        )
        if self._recorder.observes:
            self._recorder.observe(self.period, rules, rate, 1 + consumption_tax)
        if population.persons is not None:
            own = population.persons.close(population.cohorts.values(), rules, rate, 1 + consumption_tax)

        contributions, benefits = (
            contribution * fund.contribution_base(census, prices),
            benefit * census.entitlements,
        )
        bases = government.bases(census.population, census.adults, earnings, census.consumption)
        surplus, purchases = government.primary_surplus(policy, bases), spending * census.population
        to_fund = contributions - benefits if self._funded else 0.0
        assets, debt, capital, accounts = self._assets, self.government.debt, self._capital, fund.balance
        fund.balance = closing_balance(accounts, to_fund, rate, step)
        self.government.debt = closing_balance(debt, benefits - contributions + to_fund - surplus, rate, step)
        insurer.reserve = closing_balance(insurer.reserve, -transfer * census.adults, rate, step)
        self._assets = own + fund.balance + insurer.reserve
        net_worth = self._assets - self.government.debt
        self._capital = (
            net_worth if self._closed else self.forecast.closing_capital_per_labour * census.labour
        )

        # Each party's books against what households paid and received, and the nation's against its income.
        saving = earnings - taxes + pensions + transfers - census.consumption
        gap = max(
            abs(own - closing_balance(census.assets, saving, rate, step)),
            abs(taxes - surplus - purchases) + abs(pensions - benefits + contributions),
            abs(carry_gap) + abs(transfers - transfer * census.adults),
            abs(
                net_worth
                - closing_balance(assets - debt, earnings - census.consumption - purchases, rate, step)
            ),
            abs((capital + net_worth) / 2 - prices.capital) if self._closed else 0.0,
        )
        gap /= abs(assets) + abs(debt) + prices.wage * census.population
        if not math.isfinite(gap + own + net_worth + prices.output):
            raise ScenarioError(
                f"the accounts are not finite in {math.floor(self.date)}; check the custom agents' rules"
            )
        self._recorder.totals.append((
            census.population, *changes[:3], *census[1:6], census.labour, census.consumption, census.human_wealth,
            assets, self._assets, debt, self.government.debt, capital, prices.capital, self._capital, prices.output,
            rate, prices.wage, *policy, contributions, benefits, (accounts + fund.balance) / 2, *changes[3:5], gap,
        ))  # fmt: skip


def _cores() -> int:
    """numba's own setting for the number of threads counts here too."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(os.environ.get("NUMBA_NUM_THREADS", usable))


def _kinds(agents: Iterable[type]) -> dict[type, Any]:
    """The class to use for each kind of agent."""
    chosen: dict[type, Any] = {}
    for agent in agents:
        kind = next((kind for kind in AGENTS if isinstance(agent, type) and issubclass(agent, kind)), None)
        if kind is None or kind in chosen:
            names = ", ".join(kind.__name__ for kind in AGENTS)
            raise ScenarioError(f"`agents` takes at most one subclass each of {names}; remove {agent!r}")
        chosen[kind] = agent
    return {kind: chosen.get(kind, kind) for kind in AGENTS}
