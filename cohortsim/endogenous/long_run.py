"""The long run, as a root of the paper's steady equations, and the eigenvalues of the dynamics there.

The root shares no code with `choices` or `transition`, so that each checks the other. The path is asked only
which long run it reaches: growth without end, or a trap in which nobody goes to school.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from math import inf

import numpy as np
from scipy.optimize import brentq

from cohortsim.endogenous.choices import Outlook
from cohortsim.endogenous.transition import equilibrium, generations
from cohortsim.errors import EquilibriumError
from cohortsim.scenario.ageing import AgeingScenario

_FERTILITY_GRID = np.geomspace(1e4, 1e-6, 1001).tolist()
_GENERATIONS_TO_SETTLE = 200
_VAST = 100.0  # a log human capital at which survival has reached its limit


@dataclass(frozen=True)
class LongRun:
    """A balanced path. Money is in units of an adult's earnings."""

    log_human_capital: float  # where it stalls, or vast
    survival: float
    education: float
    growth_factor: float
    fertility: float
    consumption: float
    old_consumption: float
    saving: float
    retirement: float
    estate: float  # left per member of a generation, in its own units
    pension: float  # drawn, likewise
    subsidy: float

    @property
    def legacy(self) -> float:
        return (self.estate - self.pension) / self.fertility

    @property
    def transfer(self) -> float:
        """Eq. 5."""
        return self.legacy / self.growth_factor - self.subsidy * self.fertility


def long_run(scenario: AgeingScenario) -> LongRun:
    """Where the economy ends, with each policy at its final value.

    A pension can allow a second root with fewer children and a higher tax. It is unstable, so this is the
    root with the most children.
    """
    _refuse_unbalanced_growth(scenario)
    limit = _limit_of_longevity(scenario)

    def shortfall(fertility: float) -> float:
        """What eq. 3 lacks."""
        state = _given_fertility(scenario, *limit, fertility)
        net_cost = scenario.households.child_cost - state.subsidy
        return state.consumption + net_cost * fertility + state.saving - 1 - state.transfer

    short = shortfall(_FERTILITY_GRID[0]) > 0
    for more, fewer in pairwise(_FERTILITY_GRID):
        was_short, short = short, shortfall(fewer) > 0
        if was_short and not short:
            return _given_fertility(scenario, *limit, brentq(shortfall, fewer, more, xtol=1e-300))
    raise EquilibriumError(
        f"{scenario.origin}: there is no long run, because at no fertility can adults pay their parents'"
        " pensions and debts; lower `pension.replacement_rate` or `households.child_cost`, or raise"
        " `households.children_weight`"
    )


def _refuse_unbalanced_growth(scenario: AgeingScenario) -> None:
    tastes = scenario.households
    if tastes.standard == "absolute" and tastes.elasticity != 1:
        fate = (
            "schooling stops, at a human capital that depends on history"
            if tastes.elasticity < 1
            else "fertility and leisure tend to zero (unless nobody ever studies)"
        )
        raise EquilibriumError(
            f'{scenario.origin}: `households.standard` = "absolute" has no balanced growth at a'
            f" `households.elasticity` of {tastes.elasticity:g}: as people grow richer, {fate}."
            ' Set the standard to "parents" or the elasticity to 1, or run the transition'
        )


def _limit_of_longevity(scenario: AgeingScenario) -> tuple[float, float]:
    """Log human capital and survival in the end."""
    highest = scenario.longevity.highest
    with suppress(EquilibriumError):  # a long run can exist that this start does not lead to
        for life in islice(generations(scenario), _GENERATIONS_TO_SETTLE):
            if life.adult.survival >= highest * (1 - 1e-15):
                return _VAST, highest
        if life.adult.education == 0:
            return life.adult.log_human_capital, life.adult.survival
    return _VAST, highest


def _given_fertility(
    scenario: AgeingScenario, log_human_capital: float, survival: float, fertility: float
) -> LongRun:
    """What eqs. 4 and 7 to 10 then imply, with consumption valued against the parents' earnings."""
    tastes, interest = scenario.households, scenario.economy.interest_factor
    delta, sigma, mu = tastes.discount_factor, tastes.elasticity, scenario.education.productivity
    beta, phi = delta * tastes.children_weight, delta**2 * tastes.old_age_weight
    subsidy = scenario.policy(scenario.government.child_subsidy, inf)
    pension = scenario.policy(scenario.pension.replacement_rate, inf)
    wealth_worth = beta * fertility ** (-1 / sigma) / (tastes.child_cost - subsidy)  # eq. 8
    old_over_adult = (survival * phi * interest / delta) ** sigma  # eq. 9

    def consumption(education: float) -> float:
        return float((delta / wealth_worth) ** sigma * (1 + mu * education) ** (sigma - 1))

    def leisure_wanted(education: float) -> float:
        """Eq. 7, solved for a child's leisure."""
        benefit = wealth_worth * consumption(education) * (1 + old_over_adult / interest)
        return float((benefit * mu / (1 + mu * education)) ** -tastes.leisure_elasticity)

    studies = mu > 0 and leisure_wanted(0) < 1
    education = brentq(lambda time: leisure_wanted(time) + time - 1, 0, 1, xtol=1e-15) if studies else 0.0
    retirement = 1.0
    if pension < 1:  # eq. 10
        ratio = survival * delta**2 * tastes.leisure_weight * interest / (wealth_worth * (1 - pension))
        retirement = min(max(ratio**tastes.leisure_elasticity - tastes.spare_time, 0.0), 1.0)
    old_consumption = old_over_adult * consumption(education)
    saving = (old_consumption - (1 - retirement) - pension * retirement) / interest
    return LongRun(
        log_human_capital=log_human_capital,
        survival=survival,
        education=education,
        growth_factor=1 + mu * education,
        fertility=fertility,
        consumption=consumption(education),
        old_consumption=old_consumption,
        saving=saving,
        retirement=retirement,
        estate=saving * interest * (1 - survival),
        pension=pension * retirement * survival,
        subsidy=subsidy,
    )


def eigenvalues(scenario: AgeingScenario, state: LongRun) -> tuple[float, float]:
    """The two eigenvalues of the paper's five-variable system that need not be zero: human capital's, tax's.

    The past reaches a generation only through its parents' human capital and their legacy, so three are zero.
    In the long run either survival is flat or nobody studies, so the remaining 2 x 2 Jacobian is triangular.
    The tax's is a central difference, rounded to the 8 decimals that it is good for.
    """
    outlook = Outlook.of(scenario, inf, state.log_human_capital)
    nudge = 1e-5 * state.growth_factor * min(state.consumption + state.old_consumption, 1.0)
    above, below = (equilibrium(outlook, state.legacy + change).legacy for change in (nudge, -nudge))
    return state.growth_factor, round((above - below) / (2 * nudge), 8) + 0.0
