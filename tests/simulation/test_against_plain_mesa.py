"""The kernels against a Mesa model with one agent, and one draw, for each person."""

import mesa
import numpy as np
import pandas as pd
from scipy import stats

import cohortsim

TOP, RETIREMENT, RATE, PATIENCE, SIGMA, BIRTHS, PEOPLE, YEARS = 40, 28, 0.05, 0.02, 0.5, 0.04, 400, 45
SCENARIO = {
    "simulation": {"population": PEOPLE, "years": YEARS, "initial_assets": 0},
    "mortality": {"law": "linear", "mu0": 0.005, "mu1": 0.03, "max_age": TOP},
    "fertility": {"birth_rate": BIRTHS},
    "households": {"time_preference": PATIENCE, "retirement_age": RETIREMENT, "ability_sigma": SIGMA},
    "economy": {"interest_rate": RATE, "wage": 1.0},
}
AGES = np.arange(TOP) + 0.5
ALIVE = np.exp(-0.005 * AGES - (0.03 * AGES) ** 2)


def remaining(flow, rate, age):
    """The value at mid-period of a flow that lasts while one lives."""
    discount = ((1 - rate / 2) / (1 + rate / 2)) ** np.arange(TOP - age)
    return (flow[age:] * ALIVE[age:]) @ discount / ALIVE[age]


EARNINGS = [remaining(AGES < RETIREMENT, RATE, age) for age in range(TOP)]
HORIZON = [remaining(np.ones(TOP), PATIENCE, age) for age in range(TOP)]


class Person(mesa.Agent):
    def __init__(self, model, age):
        super().__init__(model)
        self.age, self.balance = age, 0.0
        self.ability = self.random.lognormvariate(-(SIGMA**2) / 2, SIGMA)

    def grow_older(self):
        survival = ALIVE[self.age + 1] / ALIVE[self.age] if self.age + 1 < TOP else 0.0
        self.model.pool += self.balance
        if self.random.random() >= survival:
            self.remove()
            return
        self.age, self.balance = self.age + 1, self.balance / survival
        self.model.pool -= self.balance

    def live(self, transfer):
        self.opening = self.balance * (1 + RATE / 2)
        self.consumption = (self.opening + self.ability * EARNINGS[self.age]) / HORIZON[self.age]
        closing = (self.opening + self.ability * (self.age < RETIREMENT) + transfer - self.consumption) / (
            1 - RATE / 2
        )
        self.assets, self.balance = (self.balance + closing) / 2, closing


def plain_history(seed, pyramid):
    model = mesa.Model(rng=seed)
    for age in np.repeat(np.arange(len(pyramid)), pyramid):
        Person(model, int(age))
    for year in range(YEARS):
        model.pool, before = 0.0, len(model.agents)
        if year:
            model.agents.do("grow_older")
            births = BIRTHS * (before + len(model.agents)) / 2 / (1 - BIRTHS * ALIVE[0] / 2)
            for _ in range(model.rng.poisson(births * ALIVE[0])):
                Person(model, 0)
        model.agents.do("live", model.pool * (1 + RATE / 2) / len(model.agents))
    assets, consumption = np.array(model.agents.get(["assets", "consumption"])).T
    gini = np.abs(consumption - consumption[:, None]).mean() / 2 / consumption.mean()
    people = len(assets)
    return {
        "population": people,
        "assets": assets.mean() + model.pool / 2 / people,
        "consumption": consumption.mean(),
        "gini": gini,
    }


def test_means_and_spreads_are_those_of_one_agent_and_one_draw_per_person():
    results = cohortsim.run(SCENARIO, set={"output.distribution_every": YEARS - 1}, replicates=100, workers=1)
    first = results.cohorts.query("time == 0.5").pivot(index="replicate", columns="age", values="population")
    plain = pd.DataFrame([plain_history(seed, row.to_numpy(int)) for seed, row in first.fillna(0).iterrows()])
    ours = results.aggregates.query(f"time > {YEARS - 1}").reset_index()
    ours["gini"] = (
        results.table("distribution").query("time > 1 and variable == 'consumption'").gini.to_numpy()
    )
    for name in plain:
        assert stats.ttest_ind(ours[name], plain[name], equal_var=False).pvalue > 0.001, name
        assert stats.levene(ours[name], plain[name]).pvalue > 0.001, name
