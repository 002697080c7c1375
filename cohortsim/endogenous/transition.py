"""The deterministic path: each generation's equilibrium, given what its parents leave (eqs. 18 to 24)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from math import log

import numpy as np

from cohortsim.arrays import Array
from cohortsim.endogenous.choices import (
    Adult,
    Outlook,
    Plan,
    Unaffordable,
    gain_from_school,
    lowest_education,
    plan,
)
from cohortsim.errors import EquilibriumError, ScenarioError
from cohortsim.limits import MOST_WHOLE_PEOPLE
from cohortsim.scenario.ageing import PERIOD, AgeingScenario

DEFAULT_POPULATION = 1_000_000

EXPECTED_RANGE = 1e100  # from its reciprocal up to it, squares of a population are still floats

_PENSIONS = "its parents' pensions; lower `pension.replacement_rate` or raise `households.children_weight`"
_DEBTS = (
    "the debts of parents who borrowed and died early; raise `longevity.lowest`,"
    " `education.initial_human_capital` or `households.children_weight`"
)


@dataclass(frozen=True)
class Life:
    """One generation in equilibrium. `transfer` is tau."""

    adult: Adult
    plan: Plan
    transfer: float

    @property
    def estate(self) -> float:
        """Left to the government by those who die early, per member, in units of their own earnings."""
        interest = self.adult.outlook.scenario.economy.interest_factor
        return (1 - self.adult.survival) * interest * self.plan.saving

    @property
    def pension(self) -> float:
        """Drawn by those who survive, in the same units."""
        return self.adult.survival * self.adult.outlook.pension * self.plan.retirement

    @property
    def legacy(self) -> float:
        """Estates less pensions, per child: the paper's T over this generation's human capital."""
        return (self.estate - self.pension) / self.plan.fertility


@dataclass(frozen=True)
class Transition:
    """The generations that are adult in each period, and how many adults each has."""

    scenario: AgeingScenario
    lives: tuple[Life, ...]
    adults: Array


def equilibrium(outlook: Outlook, legacy: float) -> Life:
    """The generation whose choices bear out the survival and the tax that it expects.

    Schooling lengthens life and a longer life repays schooling, so a steep survival curve can allow several
    equilibria. This is the one with the least education.
    """
    scenario = outlook.scenario

    def life(education: float) -> Life:
        adult = Adult.schooled(outlook, education)
        inherited = legacy / adult.growth_factor
        chosen = plan(adult, inherited, pays_for_subsidy=True)
        return Life(adult, chosen, inherited - outlook.subsidy * chosen.fertility)

    def gain(education: float) -> float:
        lived = life(education)
        return gain_from_school(lived.adult, lived.plan)

    growth_needed = -legacy / (1 + 1 / scenario.economy.interest_factor) * (1 + 1e-9) - 1
    if growth_needed >= scenario.education.productivity:
        raise Unaffordable("it owes more than an adult can earn in a lifetime")
    least = growth_needed / scenario.education.productivity if growth_needed > 0 else 0.0
    return life(lowest_education(scenario, gain, least, intervals=32))


def generations(scenario: AgeingScenario) -> Iterator[Life]:
    """Every generation in turn, without end. Nobody older is alive beside the first."""
    log_human_capital, legacy = log(scenario.education.initial_human_capital), 0.0
    burden = _PENSIONS
    for period in count():
        where = f"{scenario.origin}: the generation of {scenario.simulation.start + PERIOD * period:g}"
        try:
            life = equilibrium(Outlook.of(scenario, period, log_human_capital), legacy)
        except Unaffordable:
            raise EquilibriumError(f"{where} is too small to pay {burden}") from None
        except EquilibriumError as error:
            raise EquilibriumError(f"{where} has no equilibrium: {error}") from None
        yield life
        log_human_capital, legacy = life.adult.log_human_capital, life.legacy
        burden = _DEBTS if -life.estate > life.pension else _PENSIONS


def first_population(scenario: AgeingScenario) -> int:
    return scenario.simulation.population or DEFAULT_POPULATION


def transition(scenario: AgeingScenario) -> Transition:
    """The path over the scenario's years. A population that could not be counted is refused."""
    run = scenario.simulation
    lives = tuple(islice(generations(scenario), run.periods))
    first = first_population(scenario) / (1 + lives[0].plan.fertility)
    log_sizes = np.cumsum(np.log([first, *(life.plan.fertility for life in lives)]))
    whole = run.resolution != "expected"
    most = MOST_WHOLE_PEOPLE if whole else EXPECTED_RANGE
    outside = np.flatnonzero((log_sizes > log(most)) | (log_sizes < -log(EXPECTED_RANGE)))
    if outside.size:
        born = run.start + PERIOD * (outside[0] - 1)
        problem, other_fix = f"falls below {1 / EXPECTED_RANGE:g}", ""
        if log_sizes[outside[0]] > 0:
            problem, other_fix = f"passes {most:g}", " or `simulation.population`"
            other_fix += ', or set `simulation.resolution` to "expected"' if whole else ""
        raise ScenarioError(
            f"{scenario.origin}: the number of people born {problem} in {born:g}, which cannot be counted;"
            f" lower `simulation.years`{other_fix}"
        )
    return Transition(scenario, lives, np.exp(log_sizes[:-1]))
