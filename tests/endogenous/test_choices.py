"""One person's choices, against a general optimiser that knows only eqs. 1 to 4."""

from math import exp, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import cohortsim
from cohortsim.endogenous.choices import Adult, Outlook, best_education, plan, survival, utility
from cohortsim.endogenous.transition import transition

PARENTS = 3.0  # human capital


def scenario_with(changes):
    return cohortsim.load("cipriani-makris", changes)


def lifetime_utility(scenario, chance, transfer, education, children, spent, work):
    tastes = scenario.households

    def crra(amount, elasticity):
        return log(amount) if elasticity == 1 else amount ** (1 - 1 / elasticity) / (1 - 1 / elasticity)

    earnings = 1 + scenario.education.productivity * education
    if tastes.standard == "absolute" or tastes.elasticity == 1:
        earnings *= PARENTS * scenario.economy.wage
    saving = 1 + transfer - (tastes.child_cost - scenario.government.child_subsidy) * children - spent
    later = work + scenario.pension.replacement_rate * (1 - work) + saving * scenario.economy.interest_factor
    if later <= 0:
        return -1e3 + later
    old_age = tastes.old_age_weight * crra(later * earnings, tastes.elasticity)
    old_age += tastes.leisure_weight * crra(1 - work + tastes.spare_time + 1e-300, tastes.leisure_elasticity)
    adult = crra(spent * earnings, tastes.elasticity)
    adult += tastes.children_weight * crra(children, tastes.elasticity)
    childhood = crra(1 - education, tastes.leisure_elasticity)
    return childhood + tastes.discount_factor * adult + chance * tastes.discount_factor**2 * old_age


def solved(scenario, chance, transfer):
    outlook = Outlook.of(scenario, 0, log(PARENTS))
    adult = Adult(outlook, best_education(outlook, chance, transfer), chance)
    chosen = plan(adult, transfer)
    return adult, chosen, [adult.education, chosen.fertility, chosen.consumption, 1 - chosen.retirement]


def brute_force(scenario, chance, transfer):
    found = minimize(
        lambda choices: -lifetime_utility(scenario, chance, transfer, *choices),
        [0.3, 0.5, 0.1, 0.5],
        bounds=[(0, 0.999), (1e-3, 50), (1e-3, 2), (0, 1)],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-13, "maxfev": 4000},
    )
    polished = minimize(
        lambda choices: -lifetime_utility(scenario, chance, transfer, *choices),
        found.x,
        bounds=[(0, 0.999), (1e-3, 50), (1e-3, 2), (0, 1)],
        method="SLSQP",
        options={"ftol": 1e-15},
    )
    return min(found, polished, key=lambda result: result.fun)


CASES = {
    "interior": ({}, {}),
    "subsidised": ({"government.child_subsidy": 0.1}, {}),
    "no schooling": ({"education.productivity": 0.3}, {0: 0.0}),
    "no old-age work": ({"households.leisure_weight": 2.0}, {3: 0.0}),
    "work that does not pay": ({"pension.replacement_rate": 1.0}, {3: 0.0}),
    "no taste for retirement": ({"households.leisure_weight": 0.0}, {3: 1.0}),
    "no retirement": ({"households.spare_time": 1.0}, {3: 1.0}),
    "two corners": ({"education.productivity": 0.2, "households.leisure_weight": 2.0}, {0: 0.0, 3: 0.0}),
}
PREFERENCES = {
    "log": {},
    "inelastic": {"households.elasticity": 0.5, "households.leisure_elasticity": 0.7},
    "elastic in goods": {"households.elasticity": 1.3, "households.standard": "absolute"},
}


@pytest.mark.parametrize("preferences", PREFERENCES)
@pytest.mark.parametrize("case", CASES)
def test_choices_are_the_optimum_that_brute_force_finds(case, preferences):
    changes, corners = CASES[case]
    scenario = scenario_with(changes | PREFERENCES[preferences])
    adult, chosen, choices = solved(scenario, 0.8, -0.2)
    best = brute_force(scenario, 0.8, -0.2)
    reached = lifetime_utility(scenario, 0.8, -0.2, *choices)
    assert reached >= -best.fun - 1e-12
    assert choices == pytest.approx(best.x, abs=1e-5)
    assert sum(utility(adult, chosen, chosen.fertility)[:2]) == pytest.approx(reached, abs=1e-10)
    assert {position: choices[position] for position in corners} == corners


@given(
    elasticity=st.floats(0.2, 2),
    leisure_weight=st.floats(0, 3),
    productivity=st.floats(0, 4),
    chance=st.floats(0.01, 1),
    transfer=st.floats(-0.8, 0.5),
)
def test_no_small_change_of_plan_raises_utility(elasticity, leisure_weight, productivity, chance, transfer):
    scenario = scenario_with(
        {
            "households.elasticity": elasticity,
            "households.leisure_weight": leisure_weight,
            "education.productivity": productivity,
        }
    )
    choices = np.array(solved(scenario, chance, transfer)[2])
    reached = lifetime_utility(scenario, chance, transfer, *choices)
    for change in np.vstack([np.eye(4), -np.eye(4)]) * 1e-4:
        other = np.clip(choices + change, [0, 1e-9, 1e-9, 0], [1, np.inf, np.inf, 1])
        assert lifetime_utility(scenario, chance, transfer, *other) <= reached + 1e-10


def test_survival_is_the_papers_curve_and_never_overflows():
    curve = scenario_with({"longevity": {"lowest": 0.1, "highest": 0.9, "turning_point": 40.0}}).longevity
    for level in (0.01, 1.0, 40.0, 500.0):
        turning, rising = exp(0.02 * 40), exp(0.02 * level)
        printed = (0.1 * (turning + 1) + 0.9 * (rising - 1)) / (turning + rising)
        assert survival(curve, log(level)) == pytest.approx(printed, rel=1e-12)
    assert survival(curve, 1e6) == pytest.approx(0.9)


def test_of_several_equilibria_a_generation_takes_the_least_schooled():
    steep = {"longevity.speed": 200.0, "longevity.turning_point": 0.7, "simulation.years": 25}
    scenario = scenario_with(steep)
    outlook = Outlook.of(scenario, 0, log(0.5))
    long_lived = best_education(outlook, 1.0, 0.0)
    assert Adult.schooled(outlook, long_lived).survival == pytest.approx(1)  # so that is an equilibrium too
    assert transition(scenario).lives[0].adult.education == pytest.approx(1 - 2.6 / (1.6 * 1.8))
