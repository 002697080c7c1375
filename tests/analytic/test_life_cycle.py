"""Pensions, hours, children and migrants in the steady state, against adaptive quadrature and identities."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, simpson, solve_ivp
from scipy.optimize import brentq

from cohortsim import ScenarioError
from cohortsim.analytic import steady_state

GROWTH, NET_RATE, SLOPE = 0.01, 0.03, 0.5 * (0.04 - 0.01) - 0.01
WORKER = {
    "households": {"time_preference": 0.01, "elasticity": 0.5, "entry_age": 20, "retirement_age": 67},
    "economy.growth": GROWTH,
}
GROUPS = [{"name": "poor", "share": 0.4, "earnings": 0.6, "mortality": 1.8}, {"name": "rich", "share": 0.6}]


def alive(age):
    return np.exp(-0.0005834 * age - 0.00003419 / 0.0928 * np.expm1(0.0928 * age))


def summed(rate, low, high=130, stream=lambda age: 1.0):
    return quad(
        lambda age: np.exp(-rate * age) * alive(age) * stream(age), low, high, epsabs=0, epsrel=1e-11
    )[0]


POPULATION_GROWTH = brentq(lambda rate: 0.015 * summed(rate, 0) - 1, -0.1, 0.1, xtol=1e-15)


def people(low, high=130, stream=lambda age: 1.0):
    return 0.015 * summed(POPULATION_GROWTH, low, high, stream)


def annuity(rate):
    """What a tenth of a wage of 5, saved from 20 to 65, pays for life."""
    return 0.5 * summed(rate, 20, 65) / summed(rate, 65)


@pytest.mark.parametrize(
    ("pension", "paid", "until", "benefit"),
    [
        ({"contribution_rate": 0.1}, 0.5, 67, 0.5 * people(20, 67) / people(65)),
        ({"contribution": 0.5}, 0.5, 65, annuity(POPULATION_GROWTH)),
        ({"benefit": 2, "financing": "lump-sum"}, 2 * people(65) / people(20, 65), 65, 2),
        ({"contribution_rate": 0.1, "replacement_rate": 0.6, "closure": "debt"}, 0.5, 67, 3),
        ({"scheme": "points", "contribution_rate": 0.1}, 0.5, 65, annuity(POPULATION_GROWTH)),
        (
            {"scheme": "earnings-related", "replacement_rate": 0.4, "career_years": 40},
            2.25 * people(65) / people(20, 65),
            65,
            2.25,
        ),
        ({"scheme": "notional", "contribution_rate": 0.1}, 0.5, 65, annuity(POPULATION_GROWTH)),
        (
            {"scheme": "notional", "contribution_rate": 0.1, "notional_rate": 0.03, "closure": "debt"},
            0.5,
            65,
            annuity(0.02),
        ),
        ({"scheme": "funded", "contribution_rate": 0.1}, 0.5, 65, annuity(NET_RATE)),
    ],
)
def test_each_pension_matches_adaptive_quadrature(heijdra_romp, pension, paid, until, benefit):
    values = steady_state(
        heijdra_romp("gompertz-makeham", WORKER | {"pension": {"age": 65, **pension}})
    ).values
    deficit = benefit * people(65) - paid * people(20, until)
    tax = 0 if pension.get("scheme") == "funded" else deficit / people(20)
    wealth = 5 * summed(NET_RATE, 20, 67) - paid * summed(NET_RATE, 20, until)
    wealth += benefit * summed(NET_RATE, 65) - tax * summed(NET_RATE, 20)
    consumption = wealth / summed(NET_RATE - SLOPE, 20) * people(20, stream=lambda age: np.exp(SLOPE * age))
    gap = NET_RATE - POPULATION_GROWTH
    expected = {
        "replacement_rate": benefit / 5,
        "pension_contributions": paid * people(20, until),
        "lump_sum_tax": tax,
        "consumption": consumption,
        "assets": (consumption - 5 * people(20, 67)) / gap,
        "pension_fund": deficit / gap * (pension.get("scheme") == "funded"),
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-8, abs=1e-10)


def test_people_retire_where_the_net_wage_with_its_pension_points_stops_paying(heijdra_romp):
    households = WORKER["households"] | {
        "retirement_age": None,
        "leisure_weight": 0.15,
        "leisure_growth": 0.03,
    }
    pension = {
        "scheme": "points",
        "age": 60,
        "contribution_rate": 0.1,
        "replacement_rate": 0.3,
        "closure": "debt",
    }
    changes = WORKER | {"households": households, "pension": pension, "government.consumption_tax": 0.2}
    values = steady_state(heijdra_romp("gompertz-makeham", changes)).values
    points = 0.3 / 40 * summed(NET_RATE, 60)

    def net_wage(age):
        return 5 * (0.9 + points * np.exp(NET_RATE * age) / alive(age)) if age < 60 else 5

    def hours(age, level):
        return 1 - 0.15 * np.exp(0.03 * (age - 20) + SLOPE * age) * level * (1.2 / net_wage(age)) ** 0.5

    def career(level):
        return pairwise([20, 60, brentq(hours, 60, 130, args=(level,))])

    def surplus(level):
        earned = sum(
            summed(NET_RATE, *span, lambda age: net_wage(age) * hours(age, level)) for span in career(level)
        )
        return (
            earned
            - values["lump_sum_tax"] * summed(NET_RATE, 20)
            - 1.2 * level * summed(NET_RATE - SLOPE, 20)
        )

    level = brentq(surplus, 1, 3, xtol=1e-13)
    labour = sum(people(*span, lambda age: hours(age, level)) for span in career(level))
    assert values["retirement_age"] == pytest.approx(list(career(level))[-1][1], rel=1e-8)
    assert values["labour"] == pytest.approx(labour, rel=1e-8)
    revenue = values["lump_sum_tax"] * people(20) + 0.2 * values["consumption"]
    assert revenue == pytest.approx(values["pension_benefits"] - values["pension_contributions"], abs=1e-9)


def test_falling_needs_put_the_peak_of_consumption_where_the_euler_equation_says(heijdra_romp):
    households = WORKER["households"] | {"falling_needs": {"zeta0": 2e-4, "zeta1": 1}}
    profiles = steady_state(heijdra_romp(changes=WORKER | {"households": households})).profiles()
    assert profiles.age[profiles.consumption.idxmax()] == round(SLOPE / (0.5 * 2e-4))


FERTILITY = {
    "age": list(range(15, 50)),
    "asfr": [0.14 * np.exp(-(((age - 29) / 9) ** 2)) for age in range(15, 50)],
}


@pytest.mark.parametrize(
    "fertility", [{"birth_rate": 0.015}, {"tfr": 2.4, "birth_age": 28.3}, {"table": FERTILITY}]
)
def test_adults_feed_every_child_once(heijdra_romp, fertility):
    households = {"time_preference": 0.04, "entry_age": 18.5, "child_needs": 0.5}  # consumption is flat
    changes = {"households": households, "fertility": fertility, "migration.rate": 0.003}
    state = steady_state(heijdra_romp("gompertz-makeham", changes))
    children, old = state.values["child_share"], state.profiles([90]).consumption[0]
    old_feed = 1 + 0.5 * children / (1 - children) if "birth_rate" in fertility else 1
    assert state.values["consumption"] == pytest.approx(old / old_feed * (1 - 0.5 * children), rel=1e-8)


def test_growth_solves_lotkas_equation(heijdra_romp):
    growth = steady_state(heijdra_romp("gompertz-makeham", {"fertility": {"table": FERTILITY}})).values[
        "population_growth"
    ]
    daughters = sum(
        rate / 2.05 * summed(growth, age, age + 1) for age, rate in zip(*FERTILITY.values(), strict=True)
    )
    assert daughters == pytest.approx(1, rel=1e-9)


def test_with_two_sexes_only_womens_survival_renews_the_population(heijdra_romp):
    tables = [
        {"age": list(range(101)), "mx": [rate * np.exp(0.08 * age) for age in range(101)]}
        for rate in (2e-4, 4e-4)
    ]
    mortality = {"table": tables[0], "male_table": tables[1], "sex": "both"}
    state = steady_state(
        heijdra_romp(changes={"mortality": mortality, "fertility": {"tfr": 2.5, "birth_age": 30}})
    )
    survival = state.profiles([30]).set_index("group").survival
    assert survival["male"] < survival["female"]
    assert state.values["population_growth"] == pytest.approx(np.log(2.5 / 2.05 * survival["female"]) / 30)


@pytest.mark.parametrize("rate", [0.005, -0.001])
def test_migrants_enter_the_age_structure_and_bring_residents_assets(heijdra_romp, rate):
    migration = {"rate": rate, "profile": {"ages": [10, 30, 50], "values": [0, 1, 0]}}
    changes = WORKER | {"migration": migration, "fertility": {"tfr": 2.0, "birth_age": 28}}
    state = steady_state(heijdra_romp("gompertz-makeham", changes))
    values, ages = state.values, np.linspace(0, 120, 1201)

    def arrivals(age):
        return rate * np.interp(age, [10, 30, 50], [0, 0.05, 0])

    def change(age, density):
        hazard = 0.0005834 + 0.00003419 * np.exp(0.0928 * age)
        return arrivals(age) - (hazard + values["population_growth"]) * density

    density = solve_ivp(change, (0, 120), [values["birth_rate"]], t_eval=ages, rtol=1e-11, atol=1e-14).y[0]
    assert simpson(density, x=ages) == pytest.approx(1, rel=1e-7)
    assert values["birth_rate"] == pytest.approx(2.0 / 2.05 * density[280], rel=1e-7)
    brought = simpson(arrivals(ages) * state.profiles(ages).assets, x=ages)
    interest = (NET_RATE - values["population_growth"]) * values["assets"]
    assert values["consumption"] == pytest.approx(5 * values["labour"] + interest + brought, rel=1e-8)


def test_profiles_add_up_to_the_aggregates(heijdra_romp):
    pension = {"scheme": "funded", "contribution_rate": 0.1}
    state = steady_state(heijdra_romp("gompertz-makeham", WORKER | {"group": GROUPS, "pension": pension}))
    ages = np.linspace(20, 130, 441)
    profiles = state.profiles(ages).groupby("age").sum(numeric_only=True)
    for name in ("consumption", "assets", "human_wealth"):
        assert simpson(profiles[f"cohort_{name}"], x=ages) == pytest.approx(state.values[name], rel=1e-7)
    assert profiles.assets[20] == pytest.approx(0, abs=1e-9)


def test_under_a_constant_hazard_the_very_old_are_as_young_as_ever(heijdra_romp):
    state = steady_state(heijdra_romp("constant"))
    profiles = state.profiles([0, 50.3, 2000])
    assert profiles.propensity_to_consume.to_numpy() == pytest.approx(0.035 + 0.007026, rel=1e-8)
    assert profiles.human_wealth.to_numpy() == pytest.approx(5 / 0.047026, rel=1e-8)
    with pytest.raises(ScenarioError, match="ages"):
        state.profiles([-1])


@settings(max_examples=8)
@given(
    closure=st.sampled_from(["lump_sum_tax", "wage_tax", "consumption_tax"]),
    debt=st.floats(0, 0.3),
    spending=st.floats(0, 0.08),
    elasticity=st.floats(0.3, 2),
    leisure=st.sampled_from([None, 0.3]),
)
def test_the_goods_market_clears_when_the_capital_market_does(
    lau, closure, debt, spending, elasticity, leisure
):
    changes = {"government": {"closure": closure, "debt": debt, "spending": spending}, "group": GROUPS}
    changes |= {"mortality": {"law": "linear", "mu0": 0, "mu1": 0.0104}, "households.elasticity": elasticity}
    changes["households.retirement_age"] = None  # lives this long could not pay lump-sum taxes in retirement
    values = steady_state(lau(changes | ({"households.leisure_weight": leisure} if leisure else {}))).values
    assert values["output"] == pytest.approx(
        values["consumption"] + values["investment"] + spending, rel=1e-8
    )
