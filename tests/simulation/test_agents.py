import numpy as np
import pytest
from economies import OPEN, RISKY

import cohortsim

SMALL = {"simulation.population": 5000, "simulation.years": 20}


def test_there_is_one_cohort_agent_for_each_birth_year_with_anybody_alive():
    model = cohortsim.CohortModel(cohortsim.load("us-2000", SMALL | {"migration.rate": 0.01}))
    for _ in range(15):
        model.step()
    living = model.history().tables["cohorts"]
    now = living["time"] == 2014.5
    agents = {agent.age: agent.size for agent in model.agents_by_type[cohortsim.Cohort]}
    assert agents == dict(zip(living["age"][now], living["population"][now], strict=True))
    assert len(model.agents) == len(agents) + 4


def test_a_pension_fund_of_ones_own_leaves_its_gap_to_the_government():
    class Generous(cohortsim.PensionFund):
        def terms(self, census, prices):
            return super().terms(census, prices)._replace(benefit=0.5)

    usual, generous = (
        cohortsim.run("us-2000", set=SMALL | OPEN, agents=own).aggregates for own in ([], [Generous])
    )
    assert generous.replacement_rate.to_numpy() == pytest.approx(0.5)
    raised = (generous.lump_sum_tax - usual.lump_sum_tax) * (1 - usual.child_share)
    assert raised.tolist() == pytest.approx(
        (generous.pension_benefits - generous.pension_contributions).tolist()
    )
    assert generous.accounts_gap.max() < 1e-10


@pytest.mark.parametrize("changes", [{}, {"simulation.resolution": "cohorts"}, RISKY])
def test_cohorts_with_a_rule_of_their_own_save_more_and_the_accounts_still_close(changes):
    class Thrifty(cohortsim.Cohort):
        def consumption(self, optimal):
            return 0.9 * optimal if self.age < 65 else optimal

    usual, thrifty = (
        cohortsim.run("us-2000", set=SMALL | changes, agents=own).aggregates for own in ([], [Thrifty])
    )
    assert thrifty.capital.iloc[-1] > 1.05 * usual.capital.iloc[-1]
    assert thrifty.accounts_gap.max() < 1e-10


def test_firms_that_pay_out_more_than_they_make_show_in_the_accounts():
    class Lavish(cohortsim.Firms):
        def prices(self, census, capital, spending):
            prices = super().prices(census, capital, spending)
            return prices._replace(wage=1.001 * prices.wage)

    assert cohortsim.run("us-2000", set=SMALL, agents=[Lavish]).aggregates.accounts_gap.min() > 1e-6


def test_a_rule_that_gives_no_number_stops_the_run():
    class Lost(cohortsim.Government):
        def policy(self, census, prices, pension_deficit):
            return super().policy(census, prices, pension_deficit)._replace(wage_tax=np.nan)

    with pytest.raises(cohortsim.CohortsimError, match="not finite in 2000"):
        cohortsim.run("us-2000", set=SMALL, agents=[Lost])


@pytest.mark.parametrize("changes", [{"migration.rate": 0.01}, RISKY], ids=["migrants", "earnings-risk"])
def test_the_panel_follows_each_person_without_a_gap_until_they_die(changes):
    changes = changes | OPEN | {"simulation.population": 600, "simulation.years": 130, "output.panel": 1.0}
    results = cohortsim.run("us-2000", set=changes)
    persons, table = results.table("persons"), results.aggregates
    lives = persons.groupby("id").agg(
        rows=("time", "size"), first=("time", "min"), last=("time", "max"), born=("birth_year", "nunique")
    )
    assert (lives.rows == lives["last"] - lives["first"] + 1).all()
    assert (lives.born == 1).all()
    by_date = persons.groupby("time")
    assert by_date.size().tolist() == table.population.tolist()
    assert by_date.consumption.mean().tolist() == pytest.approx(table.consumption.tolist(), rel=1e-6)
    assert by_date.earnings.mean().tolist() == pytest.approx((table.wage * table.labour).tolist(), rel=1e-6)


def test_migrants_die_no_sooner_than_those_they_join():
    changes = OPEN | {"simulation.population": 20_000, "simulation.years": 12, "output.panel": 1.0}
    changes |= {"migration": {"rate": 0.005, "profile": {"ages": [69, 70, 80, 81], "values": [0, 1, 1, 0]}}}
    persons = cohortsim.run("us-2000", set=changes).table("persons")
    present = persons.query("time == 2004.5 and 72 < age < 80").set_index("id")
    arrived = ~present.index.isin(persons.query("time == 2000.5").id)
    survived = present.index.isin(persons.query("time == 2011.5").id)
    error = np.sqrt(survived.var() * (1 / arrived.sum() + 1 / (~arrived).sum()))
    assert abs(survived[arrived].mean() - survived[~arrived].mean()) < 3.3 * error < 0.15
