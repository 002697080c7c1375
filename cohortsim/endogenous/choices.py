"""What one person chooses (eqs. 1 to 4 and 7 to 10). Money is in units of the person's earnings in a period.

Utility is concave and separable. So, given the marginal utility of wealth, each choice follows from its own
Kuhn-Tucker condition, and one root in that marginal utility makes the choices meet the lifetime budget.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import copysign, exp, expm1, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from cohortsim.errors import EquilibriumError
from cohortsim.scenario.ageing import AgeingScenario, Longevity

_LEAST_SURVIVAL = 1e-100  # keeps logarithms finite where eq. 25 underflows
_MOST_EDUCATION = 1 - 1e-9


class Unaffordable(EquilibriumError):
    """A generation that owes more than it can earn in its life."""


@dataclass(frozen=True)
class Outlook:
    """What a child takes as given."""

    scenario: AgeingScenario
    parents_log_human_capital: float
    subsidy: float  # in the child's adulthood
    pension: float  # the replacement rate in the child's old age

    @classmethod
    def of(cls, scenario: AgeingScenario, period: float, parents_log_human_capital: float) -> "Outlook":
        """For the generation that is adult in `period`."""
        subsidy = scenario.policy(scenario.government.child_subsidy, period)
        pension = scenario.policy(scenario.pension.replacement_rate, period + 1)
        return cls(scenario, parents_log_human_capital, subsidy, pension)


@dataclass(frozen=True)
class Adult:
    """Someone who has left school."""

    outlook: Outlook
    education: float
    survival: float

    @classmethod
    def schooled(cls, outlook: Outlook, education: float) -> "Adult":
        """A member of a generation in which all have this education, so that it sets survival (eq. 17)."""
        log_human_capital = cls(outlook, education, 0.0).log_human_capital
        return cls(outlook, education, survival(outlook.scenario.longevity, log_human_capital))

    @property
    def growth_factor(self) -> float:
        """Human capital over the parents' (eq. 26)."""
        return 1 + self.outlook.scenario.education.productivity * self.education

    @property
    def log_human_capital(self) -> float:
        return self.outlook.parents_log_human_capital + log(self.growth_factor)

    @property
    def log_earnings(self) -> float:
        """In the units in which consumption enters utility."""
        scenario = self.outlook.scenario
        if scenario.households.standard == "parents" and scenario.households.elasticity != 1:
            return log(self.growth_factor)
        return self.log_human_capital + log(scenario.economy.wage)


class Plan(NamedTuple):
    """An adult's choices, and what wealth is worth at the margin."""

    fertility: float
    consumption: float
    saving: float
    old_consumption: float
    retirement: float  # the share of old age not worked: 1 - l
    log_marginal_utility: float


def survival(longevity: Longevity, log_human_capital: float) -> float:
    """The chance of reaching old age: eq. 25, arranged so that no exponential can overflow."""
    level = exp(min(log_human_capital, 100.0))  # far beyond where any allowed curve is flat
    rise = -expm1(-longevity.speed * level) * float(
        expit(longevity.speed * (level - longevity.turning_point))
    )
    return min(max(longevity.lowest + (longevity.highest - longevity.lowest) * rise, _LEAST_SURVIVAL), 1.0)


def plan(adult: Adult, transfer: float, *, pays_for_subsidy: bool = False, born: float | None = None) -> Plan:
    """The best plan, given the net transfer from the government (tau).

    With `pays_for_subsidy`, `transfer` leaves out the tax for the subsidy, which is then found together with
    fertility; the adult still takes that tax as given. With `born`, the number of children is settled.
    """
    scenario, outlook = adult.outlook.scenario, adult.outlook
    interest = scenario.economy.interest_factor
    cost = scenario.households.child_cost - (0.0 if pays_for_subsidy else outlook.subsidy)
    if 1 + transfer + 1 / interest - cost * (born or 0.0) <= 0:
        raise Unaffordable("taxes and children cost more than an adult can earn in a lifetime")
    demands = _demands(adult, born)

    def overspending(log_marginal_utility: float) -> float:
        wanted = demands(log_marginal_utility)
        return wanted.consumption + cost * wanted.fertility + wanted.saving - 1 - transfer

    low, high = -1.0, 4.0
    while overspending(low) < 0:
        low, high = 2 * low, low
    while overspending(high) > 0:
        low, high = high, 2 * high
        if high > 1e5:
            raise Unaffordable("taxes and children leave an adult nothing to live on")
    return demands(brentq(overspending, low, high, xtol=1e-15, maxiter=500))


def _demands(adult: Adult, born: float | None) -> Callable[[float], Plan]:
    """Eqs. 8 to 10 and 4, as functions of the log of the marginal utility of wealth."""
    outlook = adult.outlook
    tastes, interest = outlook.scenario.households, outlook.scenario.economy.interest_factor
    discount, elasticity = tastes.discount_factor, tastes.elasticity
    goods = (1 - 1 / elasticity) * adult.log_earnings
    later = log(adult.survival * discount**2 * interest)
    now_worth = log(discount) + goods
    old_worth = later + log(tastes.old_age_weight) + goods
    child_worth = log(discount * tastes.children_weight / (tastes.child_cost - outlook.subsidy))
    forgone = 1 - outlook.pension  # by retiring

    def retirement(price: float) -> float:
        if forgone == 0:
            return 1.0
        if tastes.leisure_weight == 0:
            return 0.0
        wanted = _exp(tastes.leisure_elasticity * (later + log(tastes.leisure_weight / forgone) - price))
        return min(max(wanted - tastes.spare_time, 0.0), 1.0)  # at a bound, its multiplier takes up the gap

    def demands(price: float) -> Plan:
        retired, old_consumption = retirement(price), _exp(elasticity * (old_worth - price))
        return Plan(
            fertility=_exp(elasticity * (child_worth - price)) if born is None else born,
            consumption=_exp(elasticity * (now_worth - price)),
            saving=(old_consumption - 1 + forgone * retired) / interest,
            old_consumption=old_consumption,
            retirement=retired,
            log_marginal_utility=price,
        )

    return demands


def _exp(power: float) -> float:
    """Finite and above zero, however far a search for a root strays."""
    return exp(power if -600 < power < 600 else copysign(600, power))


def gain_from_school(adult: Adult, chosen: Plan) -> float:
    """The log of the marginal benefit of education over its marginal cost (eq. 7)."""
    scenario = adult.outlook.scenario
    goods = chosen.consumption + chosen.old_consumption / scenario.economy.interest_factor
    benefit = chosen.log_marginal_utility + log(goods * scenario.education.productivity / adult.growth_factor)
    return benefit + log1p(-adult.education) / scenario.households.leisure_elasticity


def lowest_education(
    scenario: AgeingScenario, gain: Callable[[float], float], least: float = 0.0, intervals: int = 1
) -> float:
    """The first education from `least` up that meets the Kuhn-Tucker condition: no gain from any more.

    Where `gain` may change sign more than once, it is searched in that many `intervals`.
    """
    if scenario.education.productivity == 0:
        return 0.0
    grid = np.linspace(least, _MOST_EDUCATION, intervals + 1).tolist()
    gaining = gain(least) > 0
    if least == 0 and not gaining:
        return 0.0
    for low, high in pairwise(grid):
        gained, gaining = gaining, gain(high) > 0
        if gained and not gaining:
            return float(brentq(gain, low, high, xtol=1e-15))
    if not gaining:
        raise Unaffordable("no education that children would choose earns enough to pay the taxes")
    raise EquilibriumError(
        "children would spend their whole childhood at school; bring `households.elasticity` and"
        " `households.leisure_elasticity` nearer to 1, or shorten `simulation.years`"
    )


def best_education(outlook: Outlook, expected_survival: float, expected_transfer: float) -> float:
    """One child's choice. Survival follows the whole generation's human capital, so it is taken as given."""

    def gain(education: float) -> float:
        adult = Adult(outlook, education, expected_survival)
        return gain_from_school(adult, plan(adult, expected_transfer))

    return lowest_education(outlook.scenario, gain)


def utility(adult: Adult, chosen: Plan, fertility: float) -> tuple[float, float, float]:
    """Eq. 1 in two parts, from consumption and from leisure and children; and consumption's total weight."""
    tastes = adult.outlook.scenario.households
    now, later = tastes.discount_factor, adult.survival * tastes.discount_factor**2

    def felicity(log_amount: float, elasticity: float) -> float:
        power = 1 - 1 / elasticity
        return log_amount if power == 0 else _exp(power * log_amount) / power

    goods = now * felicity(log(chosen.consumption) + adult.log_earnings, tastes.elasticity)
    old_goods = felicity(log(chosen.old_consumption) + adult.log_earnings, tastes.elasticity)
    rest = felicity(log1p(-adult.education), tastes.leisure_elasticity)
    rest += now * tastes.children_weight * felicity(log(fertility), tastes.elasticity)
    if tastes.leisure_weight > 0:
        old_leisure = log(chosen.retirement + tastes.spare_time)
        rest += later * tastes.leisure_weight * felicity(old_leisure, tastes.leisure_elasticity)
    return goods + later * tastes.old_age_weight * old_goods, rest, now + later * tastes.old_age_weight
