"""Analytic paths against computed figures, against each other, and against their own equations."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad
from scipy.optimize import brentq

import cohortsim
from cohortsim import EquilibriumError, ScenarioError
from cohortsim.analytic import path, steady_state, why_no_path

SPENDING = {"government.spending": 0.5}
TAX_CUT = {"government.debt": {"from": 0, "to": 5, "rate": 0.1}}
INTEREST = {"economy.interest_rate": 0.045}
HUMP = {"a1": 3, "alpha1": 0.03, "alpha2": 0.08}


def news(changes, at=0):
    return {"surprise": [{"at": at, "set": changes}]}


def with_slopes(scenario, dates):
    """The aggregates at `dates`, and their central differences."""
    columns = path(scenario, np.add.outer([0, -1e-3, 1e-3], dates))
    rows = {name: values.reshape(3, -1) for name, values in columns.items()}
    return {name: row[0] for name, row in rows.items()}, {
        name: (row[2] - row[1]) / 2e-3 for name, row in rows.items()
    }


def test_the_saddle_path_from_half_the_capital(blanchard):
    columns = path(blanchard(changes={"simulation.initial_assets": 0.5}), [0, 10.5])
    assert columns["consumption"] == pytest.approx([1.027850, 1.420179], rel=1e-6)
    assert columns["capital"][1] == pytest.approx(5.447882, rel=1e-6)


@pytest.mark.parametrize(
    ("death_rate", "elasticity", "start"), [(0, 1, 0.1), (0, 0.5, 2), (0.04, 1, 2), (0.04, 0.5, 0.3)]
)
def test_the_path_runs_along_the_arm_of_the_phase_plane(blanchard, death_rate, elasticity, start):
    changes = {
        "households.elasticity": elasticity,
        "economy.growth": 0.01,
        "simulation.initial_assets": start,
    }
    scenario = blanchard(death_rate, changes)
    saddle = cohortsim.saddle_point(scenario)
    columns = path(scenario, [0, 5, 20, 6 / saddle.speed, 7 / saddle.speed])
    assert saddle.saddle_path(columns["capital"]) == pytest.approx(columns["consumption"], rel=1e-6)
    gaps = columns["capital"][-2:] - saddle.capital
    assert gaps[1] / gaps[0] == pytest.approx(np.exp(-1), rel=2e-3)


def test_blanchards_jacobian(blanchard):
    saddle = cohortsim.saddle_point(blanchard())
    rate = 0.35 * saddle.capital**-0.65 - 0.05
    curvature = -0.65 * 0.35 * saddle.capital**-1.65
    jacobian = np.array([[rate, -1], [curvature * saddle.consumption - 0.04 * 0.08, rate - 0.04]])
    assert saddle.jacobian == pytest.approx(jacobian)
    assert saddle.eigenvalues == pytest.approx(np.sort(np.linalg.eigvals(jacobian)))
    assert saddle.motion(saddle.capital, saddle.consumption) == pytest.approx((0, 0), abs=1e-12)


def test_a_closed_economy_keeps_blanchards_equations_through_several_surprises(blanchard):
    deaths, debt = {"from": 0.04, "to": 0.02, "rate": 0.1}, {"years": [20, 30], "values": [0, 2]}
    surprises = [
        {"at": 5, "set": {"mortality.mu0": deaths, "fertility.birth_rate": 0.03}},
        {"at": 20, "set": {"government.debt": debt, "government.spending": 0.2, "economy.productivity": 1.1}},
    ]
    dates = np.array([7, 19, 21, 29, 31, 80])
    at, slope = with_slopes(blanchard(changes={"surprise": surprises}), dates)

    def death_rate(date):
        return 0.02 + 0.02 * np.exp(-0.1 * (date - 5))

    def horizon(date):
        return quad(
            lambda later: np.exp(-0.04 * (later - date) - quad(death_rate, date, later)[0]), date, np.inf
        )[0]

    upkeep = (0.05 + 0.03 - death_rate(dates)) * at["capital"]
    assert slope["capital"] == pytest.approx(
        at["output"] - upkeep - at["consumption"] - at["spending"], abs=1e-6
    )
    turnover = 0.03 * (at["capital"] + at["debt"]) / np.array([horizon(date) for date in dates])
    assert slope["consumption"] == pytest.approx(
        (at["interest_rate"] - 0.04) * at["consumption"] - turnover, abs=1e-6
    )


def test_debt_is_neutral_in_ramseys_economy(blanchard):
    columns = path(blanchard(0.0, news(TAX_CUT)), [0, 10, 100])
    assert columns["capital"] == pytest.approx(8.080233, rel=1e-6)
    assert columns["lump_sum_tax"][0] == pytest.approx(-0.5)


@pytest.mark.parametrize("closure", ["lump_sum_tax", "consumption_tax"])
def test_a_moving_consumption_tax_tilts_consumption_and_balances_the_budget(blanchard, closure):
    rising = {"from": 0.1, "to": 0.3, "rate": 0.1}
    government = {"closure": closure, "consumption_tax" if closure == "lump_sum_tax" else "spending": rising}
    at, slope = with_slopes(
        blanchard(0.0, {"government": government, "households.elasticity": 0.5}), [1, 10, 30]
    )
    inflation = slope["consumption_tax"] / (1 + at["consumption_tax"])
    assert slope["consumption"] / at["consumption"] == pytest.approx(
        0.5 * (at["interest_rate"] - 0.04 - inflation), abs=1e-7
    )
    assert at["consumption_tax"] * at["consumption"] + at["lump_sum_tax"] == pytest.approx(
        at["spending"], abs=1e-8
    )


@pytest.mark.parametrize(
    ("shock", "consumption", "assets"),
    [
        (SPENDING, [5.01265, 4.99489, 4.94452], [13.12605, 12.78851, 11.97671]),
        (TAX_CUT, [5.55695, 5.52992, 5.39671], [13.34756, 15.50924, 14.26811]),
        (INTEREST, [5.16665, 5.36533, 5.95338], [13.33690, 16.92312, 25.98559]),
    ],
)
def test_heijdra_and_romps_shocks_have_their_computed_paths(heijdra_romp, shock, consumption, assets):
    columns = path(heijdra_romp(changes=news(shock)), [0.5, 10.5, 50.5])
    assert columns["consumption"] == pytest.approx(consumption, abs=1e-5)
    assert columns["assets"] == pytest.approx(assets, abs=1e-5)


@pytest.mark.parametrize(("law", "years"), [("piecewise-linear", 13.2), ("constant", 14.2)])
def test_the_tax_is_back_at_its_old_level_when_the_paper_says(heijdra_romp, law, years):
    dates = np.linspace(10, 20, 1001)
    taxes = path(heijdra_romp(law, news(TAX_CUT)), dates)["lump_sum_tax"]
    assert round(np.interp(0, taxes, dates), 1) == years


@pytest.mark.parametrize("interest_rate", [0.04, 0.01])
def test_summing_cohorts_and_aggregating_exactly_agree(heijdra_romp, interest_rate):
    """A top age that nobody reaches makes the same economy be solved cohort by cohort."""
    economy = {"interest_rate": interest_rate, "capital_share": 0.4, "depreciation": 0.06, "growth": 0.01}
    rule = {"start": 33.3, "instrument": "wage_tax", "speed": 0.1}
    first = {"economy.productivity": {"base": 1, "bumps": [{"by": 0.1, "at": 20, "width": 2}]}}
    first |= {"pension.replacement_rate": 0.1, "pension.closure": "debt"}
    second = {"economy.interest_rate": interest_rate + 0.003, "economy.growth": 0.008}
    changes = {
        "mortality.mu0": 0.025,
        "fertility.birth_rate": 0.03,
        "households": {"time_preference": 0.005, "elasticity": 0.4, "efficiency": HUMP},
        "economy": economy | {"adjustment_cost": 6, "equity_premium": 0.04},
        "pension": {"age": 45, "contribution": 0.05},
        "government": {"spending": 0.2, "debt": 0.5, "tax_rule": rule},
        "simulation.initial_assets": 0.7,
        "surprise": [{"at": 4, "set": first}, {"at": 25, "set": second}],
    }
    dates = [0, 3, 4, 18.5, 25, 33, 34, 60, 90]
    exact, summed = (
        path(heijdra_romp("constant", changes | top), dates) for top in ({}, {"mortality.max_age": 1500})
    )
    for name in exact.keys() - {"old_age_share"}:
        assert summed[name] == pytest.approx(exact[name], rel=1e-6, abs=1e-6), name


def test_both_methods_agree_on_a_consumption_tax_that_is_handed_back(heijdra_romp):
    changes = {"mortality.mu0": 0.03, "fertility.birth_rate": 0.035, "households.elasticity": 0.5}
    changes |= {"government.consumption_tax": 0.02}
    changes |= news({"government.consumption_tax": {"years": [10, 10], "values": [0.02, 0.08]}})
    exact, summed = (
        path(heijdra_romp("constant", changes | top), [0, 9, 11, 30])
        for top in ({}, {"mortality.max_age": 1000})
    )
    assert exact["consumption"][1] > 1.02 * exact["consumption"][2]  # people buy ahead of the rise
    for name in exact:
        assert summed[name] == pytest.approx(exact[name], rel=1e-6, abs=1e-6), name


def test_an_open_economy_from_no_assets_reaches_its_steady_state(lau):
    groups = [
        {"name": "poor", "share": 0.4, "earnings": 0.6, "mortality": 1.8},
        {"name": "rich", "share": 0.6},
    ]
    changes = {"economy": {"interest_rate": 0.05, "wage": 1, "growth": 0.02}, "group": groups}
    scenario = lau(
        changes | {"simulation.initial_assets": 0, "households.falling_needs": {"zeta0": 1e-4, "zeta1": 1}}
    )
    columns, steady = path(scenario, [0, 95]), steady_state(scenario).values
    assert columns["assets"][0] == pytest.approx(0, abs=1e-6)
    for name in ("assets", "consumption", "human_wealth"):
        assert columns[name][1] == pytest.approx(steady[name], rel=1e-7)


def test_faruqees_aggregates_are_sums_over_cohorts(heijdra_romp):
    """Births and deaths move, and the benefit balances the pension. The check is a midpoint sum."""
    births = {"base": 0.03, "steps": [{"by": -0.01, "at": 30, "width": 6}]}
    changes = {
        "fertility.birth_rate": births,
        "mortality.mu0": {"from": 0.02, "to": 0.015, "rate": 0.05},
        "households": {"time_preference": 0.03, "elasticity": 0.4, "efficiency": HUMP},
        "pension": {"age": 45, "contribution_rate": 0.1},
    }
    columns = path(heijdra_romp("constant", changes), [40])
    dates = np.arange(-700, 400.01, 0.05)
    birth_rate = 0.03 - 0.005 * (1 + np.tanh((np.maximum(dates, 0) - 30) / 6))
    diluted = cumulative_trapezoid(birth_rate, dates, initial=0)
    hazard = cumulative_trapezoid(0.015 + 0.005 * np.exp(-0.05 * np.maximum(dates, 0)), dates, initial=0)

    def share(ages, date):
        born = date - ages
        return np.interp(born, dates, birth_rate) * np.exp(
            np.interp(born, dates, diluted) - np.interp(date, dates, diluted)
        )

    def efficiency(ages):
        return 3 * np.exp(-0.03 * ages) - 2 * np.exp(-0.08 * ages)

    ages, ahead = np.arange(0.125, 600, 0.25), np.arange(0.125, 300, 0.25)[:, None]
    shares = share(ages, 40 + ahead) / 4
    benefit = 0.5 * (shares @ efficiency(ages) / (shares @ (ages > 45)))[:, None]
    discount = np.exp(-0.04 * ahead - np.interp(40 + ahead, dates, hazard) + np.interp(40, dates, hazard))
    income = 4.5 * efficiency(ages + ahead) + benefit * np.heaviside(ages + ahead - 45, 0.5)
    living = share(ages, 40) / 4
    assert columns["human_wealth"] == pytest.approx((discount * income).sum(axis=0) @ living / 4, rel=1e-4)
    assert columns["labour"] == pytest.approx(living @ efficiency(ages), rel=1e-4)
    assert columns["old_age_share"] == pytest.approx(living @ (ages > 65), rel=1e-4)


def test_q_is_the_present_value_of_a_firms_dividends(heijdra_romp):
    economy = {"interest_rate": 0.04, "capital_share": 0.4, "depreciation": 0.06, "adjustment_cost": 6}
    scenario = heijdra_romp("constant", {"economy": economy} | news({"economy.productivity": 1.3}))
    dates = np.linspace(0, 600, 60001)
    columns, growth = path(scenario, dates), 0.015 - 0.007026
    capital = columns["capital"]
    costs = columns["investment"] + 3 * (columns["investment"] / capital - 0.06) ** 2 * capital
    value = np.trapezoid((0.4 * columns["output"] - costs) * np.exp((growth - 0.04) * dates), dates)
    assert capital[0] == pytest.approx(steady_state(scenario).values["capital"])
    assert columns["tobin_q"][0] * capital[0] == pytest.approx(value, rel=1e-6)


def test_debt_absorbs_a_deficit_until_the_rule_brings_it_back(heijdra_romp):
    changes = {"government.spending": 0.7, "government.tax_rule": {"start": 20, "speed": 0.1}}
    columns = path(
        heijdra_romp("constant", {"government.spending": 0.5} | news(changes, at=10)), [15, 20, 30]
    )
    rate = 0.04 - 0.015 + 0.007026
    peak = 0.2 * np.expm1(10 * rate) / rate
    assert columns["debt"] == pytest.approx([0.2 * np.expm1(5 * rate) / rate, peak, peak / np.e])
    assert columns["lump_sum_tax"] == pytest.approx([0.5, 0.5, 0.7 + (rate + 0.1) * peak / np.e])


def test_an_instrument_that_stops_closing_the_budget_stays_where_it_was(heijdra_romp):
    changes = {"government.spending": {"years": [0, 20], "values": [0, 1]}}
    columns = path(
        heijdra_romp("constant", changes | news({"government.closure": "wage_tax"}, at=10)), [5, 30]
    )
    assert columns["lump_sum_tax"] == pytest.approx([0.25, 0.5])
    assert columns["wage_tax"] == pytest.approx([0, 0.1])


def test_a_steady_economy_has_a_constant_path_whatever_its_rules(lau):
    scenario = lau({"migration.rate": 0.002, "pension": {"scheme": "points", "contribution_rate": 0.1}})
    assert path(scenario, [0.5, 99.5])["capital"] == pytest.approx(steady_state(scenario).values["capital"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (news({"government.debt": 5}), "impulse"),
        ({"government.debt": {"years": [9, 9], "values": [0, 5]}}, "impulse"),
        (news({"fertility.birth_rate": 0.01}), "fertility changes"),
        (news({"government.closure": "debt", **SPENDING}), "no tax rule"),
        (news({"annuities.load": 0.1}), "fair annuities"),
        (news({"households.retirement_age": 65}), "retirement age"),
        (news(SPENDING) | {"households.leisure_weight": 0.1}, "hours"),
        (
            news(SPENDING) | {"economy": {"kind": "closed", "capital_share": 0.3, "depreciation": 0.05}},
            "saving",
        ),
        ({"risk.fertility.volatility": 0.01}, "draws"),
    ],
)
def test_no_path_is_claimed_where_none_is_exact(heijdra_romp, changes, cause):
    scenario = heijdra_romp(changes=changes)
    assert cause in why_no_path(scenario)
    with pytest.raises(ScenarioError, match=cause):
        path(scenario, [0.5])


@pytest.mark.parametrize("law", ["constant", "linear"])
def test_taxes_above_income_are_refused(heijdra_romp, law):
    with pytest.raises(EquilibriumError, match="consumption would be negative"):
        path(heijdra_romp(law, news({"government.spending": 9})), [0.5])


def horizon(age, rate, weight=lambda years: 1.0):
    """Heijdra and Romp's eq. 2.12 under the piecewise-linear law."""

    def hazard(age):
        return 0.001544 * age + (0.041 * max(age - 60.85, 0)) ** 2

    def survivors(later):
        return weight(later - age) * np.exp(-rate * (later - age) - hazard(later) + hazard(age))

    return quad(survivors, age, age + 250, points=[max(age, 60.85)], epsabs=0, epsrel=1e-11)[0]


def steady_wealth(age):
    return 5 * horizon(0, 0.04) / horizon(0, 0.035) * np.exp(0.005 * age) * horizon(age, 0.035)


def test_cohorts_follow_the_closed_forms_for_a_tax_cut(heijdra_romp):
    scenario = heijdra_romp(changes=news(TAX_CUT))
    lasting = 5 * (0.04 - brentq(lambda growth: 0.015 * horizon(0, growth) - 1, 0, 0.1, xtol=1e-14))

    def human_wealth(age, date):  # eq. A.10
        return (5 - lasting) * horizon(age, 0.04) + (0.5 + lasting) * np.exp(-0.1 * date) * horizon(age, 0.14)

    cohorts = cohortsim.analytic_cohorts(scenario, [-140, -40, 12.5], [0, 30])
    assert len(cohorts) == 5
    for row in cohorts.itertuples():
        age, date = max(-row.birth_year, 0), max(row.birth_year, 0)
        wealth = steady_wealth(age) - 5 * horizon(age, 0.04) + human_wealth(age, date)
        consumption = wealth / horizon(age, 0.035) * np.exp(0.005 * (row.time - date))  # eq. A.12 and A.16
        human = human_wealth(row.age, row.time)
        expected = (human, consumption, horizon(row.age, 0.035) * consumption - human)
        assert (row.human_wealth, row.consumption, row.assets) == pytest.approx(expected, rel=1e-7)


def test_welfare_follows_the_closed_form_for_an_interest_rise(heijdra_romp):
    for row in cohortsim.analytic_welfare(
        heijdra_romp(changes=news(INTEREST)), [-90, -25, 0, 30]
    ).itertuples():
        age = max(-row.birth_year, 0)
        ratio = 1 + 5 * (horizon(age, 0.045) - horizon(age, 0.04)) / steady_wealth(age)
        gain = 0.005 * horizon(age, 0.035, lambda years: years) + horizon(age, 0.035) * np.log(
            ratio
        )  # eq. 4.2
        assert row.utility_change == pytest.approx(gain, rel=1e-6)
        assert row.consumption_equivalent == pytest.approx(np.expm1(gain / horizon(age, 0.035)), rel=1e-6)


@pytest.mark.parametrize(("shock", "near"), [(TAX_CUT, 60), (INTEREST, 25)])
def test_welfare_has_a_bump_only_when_the_hazard_rises_with_age(heijdra_romp, shock, near):
    ages = np.arange(121.0)
    bumpy, plain = (
        cohortsim.analytic_welfare(heijdra_romp(law, news(shock)), -ages).utility_change
        for law in ("piecewise-linear", "constant")
    )
    assert abs(ages[bumpy.idxmax()] - near) < 5
    assert plain.is_monotonic_increasing or plain.is_monotonic_decreasing


def test_a_higher_wage_is_worth_its_own_size_to_the_unborn(heijdra_romp):
    changes = {"households.elasticity": 0.5, "households.entry_age": 20, "economy.growth": 0.01}
    welfare = cohortsim.analytic_welfare(
        heijdra_romp(changes=changes | news({"economy.wage": 5.5}, at=10)), [-10, 40]
    )
    assert welfare.consumption_equivalent.to_numpy() == pytest.approx(0.1)
    assert (welfare.utility_change > 0).all()


def test_a_closed_economy_finds_its_way_to_a_distant_steady_state(blanchard):
    changes = {"households.elasticity": 0.3, "government": {"closure": "consumption_tax", "spending": 0.1}}
    slower = {"economy.growth": 0.0, "fertility.birth_rate": 0.025}
    columns = path(blanchard(changes=changes | {"economy.growth": 0.02} | news(slower)), [400])
    steady = steady_state(blanchard(changes=changes | slower)).values
    for name, values in columns.items():
        assert values == pytest.approx(steady[name], rel=1e-5, abs=1e-7), name
