"""The analytic steady state against published models' computed figures, and the economies it refuses."""

import numpy as np
import pytest

from cohortsim import EquilibriumError, ScenarioError
from cohortsim.analytic import frictionless, steady_state, why_no_steady_state

# Total fertility, life expectancy; k and the saving rate on HMD tables; k on SOA tables.
LAU = [
    (1.7, 77.9, 5.022, 0.1937, 4.970),
    (2.05, 77.9, 4.661, 0.2035, 4.618),
    (2.1, 77.9, 4.618, 0.2047, 4.577),
    (2.05, 75, 4.431, 0.1955, 4.420),
    (2.05, 81, 4.930, 0.2125, 4.865),
    (2.05, 85, 5.316, 0.2247, 5.244),
]


@pytest.mark.parametrize(
    ("death_rate", "capital", "consumption"), [(0.04, 6.557211, 1.603448), (0.02, 7.388347, 1.644268)]
)
def test_blanchard_yaari_has_its_computed_capital(blanchard, death_rate, capital, consumption):
    values = steady_state(blanchard(death_rate)).values
    assert (values["capital"], values["consumption"]) == pytest.approx((capital, consumption), rel=1e-6)


def test_ramsey_is_the_modified_golden_rule(blanchard):
    values = steady_state(blanchard(0.0)).values
    capital = (0.35 / 0.09) ** (1 / 0.65)
    assert values["capital"] == pytest.approx(capital, rel=1e-8)
    assert values["consumption"] == pytest.approx(capital**0.35 - 0.05 * capital, rel=1e-7)
    assert (values["birth_rate"], values["population_growth"]) == (0, 0)
    assert np.isfinite(list(values.values())).all()


@pytest.mark.parametrize("death_rate", [1e-3, 1e-5, 1e-7])
def test_tiny_death_rates_keep_blanchards_euler_equation(blanchard, death_rate):
    values = steady_state(blanchard(death_rate)).values
    turnover = death_rate * (0.04 + death_rate) * values["capital"] / values["consumption"]
    assert values["interest_rate"] - 0.04 == pytest.approx(turnover, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "growth", "consumption", "assets"),
    [
        ("constant", 0.80, 6.702569, 53.162081),
        ("linear", 0.49, 5.776211, 22.094433),
        ("piecewise-linear", 0.37, 5.476796, 13.144376),
        ("gompertz-makeham", 0.37, 5.460897, 12.706356),
    ],
)
def test_heijdra_and_romps_laws_have_their_computed_wealth(heijdra_romp, law, growth, consumption, assets):
    values = steady_state(heijdra_romp(law)).values
    assert (values["consumption"], values["assets"]) == pytest.approx((consumption, assets), rel=1e-6)
    assert round(100 * values["population_growth"], 2) == growth


@pytest.mark.parametrize("row", LAU)
def test_laus_capital_on_the_soa_tables(lau, row):
    values = steady_state(lau({"fertility.tfr": row[0], "mortality.life_expectancy": row[1]})).values
    assert values["capital_per_labour"] == pytest.approx(row[4], rel=1e-3)


@pytest.mark.parametrize("row", LAU)
def test_laus_capital_and_saving_on_the_hmd_tables(lau, real_data, row):
    table = {"table": real_data / "hmd" / "USA.bltper_1x1.txt", "year": 2005, "earlier_year": 1980}
    mortality = {**table, "life_expectancy": row[1], "max_age": 110}
    values = steady_state(lau({"fertility.tfr": row[0], "mortality": mortality})).values
    assert (values["capital_per_labour"], values["saving_rate"]) == pytest.approx(row[2:4], rel=1e-3)


def test_assets_are_smooth_where_interest_equals_growth(heijdra_romp):
    growth = steady_state(heijdra_romp()).values["population_growth"]
    below, at, above = (
        steady_state(heijdra_romp(changes={"economy.interest_rate": growth + gap})).values["assets"]
        for gap in (-1e-6, 0, 1e-6)
    )
    assert below < at < above
    assert at == pytest.approx((below + above) / 2, rel=1e-8)


def test_an_economy_that_saves_too_much_solves(lau):
    values = steady_state(lau({"households.time_preference": -0.06, "households.elasticity": 1})).values
    assert values["interest_rate"] < 0.02 + values["population_growth"] - 0.005
    assert values["output"] == pytest.approx(values["consumption"] + values["investment"], rel=1e-10)


def test_costly_investment_puts_q_at_the_value_of_a_unit_of_capital(heijdra_romp):
    economy = {"interest_rate": 0.04, "capital_share": 0.4, "depreciation": 0.06, "growth": 0.01}
    values = steady_state(
        heijdra_romp(changes={"economy": economy | {"adjustment_cost": 8, "equity_premium": 0.05}})
    ).values
    expansion = values["population_growth"]
    dividend = 0.4 * values["output"] - values["investment"] - 8 * expansion**2 / 2 * values["capital"]
    assert values["tobin_q"] * values["capital"] == pytest.approx(dividend / (0.09 - 0.01 - expansion))
    assert values["tobin_q"] == pytest.approx(1 + 8 * expansion)


@pytest.mark.parametrize(
    ("law", "changes", "cause"),
    [
        ("constant", {"economy.interest_rate": 0.051}, "consumption of the old"),
        ("constant", {"economy.growth": 0.05}, "human wealth is infinite"),
        ("constant", {"households.time_preference": -0.01}, "present value of consumption"),
        ("constant", {"fertility": {"tfr": 1.2, "birth_age": 28}}, "no stable population"),
        ("linear", {"fertility.birth_rate": 0}, "without births"),
        (
            "gompertz-makeham",
            {"migration": {"rate": -0.01, "profile": {"ages": [80, 90], "values": [0, 1]}}},
            "leave",
        ),
        ("linear", {"government.spending": 6}, "consumption would be negative"),
        ("linear", {"government": {"spending": 6, "closure": "wage_tax"}}, "no wage tax"),
        ("linear", {"government": {"spending": 9, "closure": "consumption_tax"}}, "no consumption tax"),
        ("linear", {"government": {"debt": 1, "closure": "spending"}}, "spending would have to be"),
        ("linear", {"pension": {"age": 30, "replacement_rate": 2}}, "no pension contribution"),
        (
            "linear",
            {"government": {"spending": 4.5, "closure": "wage_tax"}, "households.leisure_weight": 0.3},
            "no wage tax",
        ),
    ],
)
def test_an_impossible_economy_is_refused_with_its_cause(heijdra_romp, law, changes, cause):
    with pytest.raises(EquilibriumError, match=cause):
        steady_state(heijdra_romp(law, changes))


def test_debt_that_nobody_will_hold_is_refused(lau):
    with pytest.raises(EquilibriumError, match="no interest rate"):
        steady_state(lau({"government.debt": 50}))


def test_frictions_block_the_answer_until_they_are_removed(heijdra_romp):
    news = [{"at": 5, "set": {"annuities.load": 0.1}}]
    changes = {"annuities.share": 0.5, "households.borrowing_limit": 0, "surprise": news}
    scenario = heijdra_romp(changes=changes)
    with pytest.raises(ScenarioError, match="borrowing_limit"):
        steady_state(scenario)
    assert frictionless(scenario) == heijdra_romp()
    assert why_no_steady_state(heijdra_romp(changes={"annuities.pricing": "tontine"})) is None
