"""A scenario of the three-period model of Cipriani and Makris (2001). The defaults are their baseline."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from cohortsim.arrays import Array
from cohortsim.scenario.base import BaseScenario
from cohortsim.scenario.paths import NON_NEGATIVE, SHARE, Approach, Varying, extremes, value_at
from cohortsim.scenario.running import Run, is_multiple
from cohortsim.scenario.settings import NonNegative, Positive, Real, SettingError, Settings

PERIOD = 25.0  # years in each of childhood, adulthood and old age

Weight = Annotated[Real, Field(ge=0.001, le=1000)]
# Above 2, utility is not concave in schooling and spending together: Kuhn-Tucker points need not be optima.
Elasticity = Annotated[Real, Field(ge=0.1, le=2)]

_NOT_IN_THIS_MODEL = {
    "surprise": "give `pension.replacement_rate` or `government.child_subsidy` a path, which people foresee",
    "mortality": "survival follows human capital, as set in [longevity]",
    "fertility": "people choose it; see `households.children_weight` and `households.child_cost`",
    "simulation.step": f"a period is always {PERIOD:g} years",
    "simulation.initial_assets": "the first adults own nothing; see `education.initial_human_capital`",
    "households.time_preference": "set `households.discount_factor`, per period",
    "households.retirement_age": "people choose it; see `households.leisure_weight`",
    "economy.interest_rate": "set `economy.interest_factor`, per period",
    "pension.contribution_rate": "the tax balances the budget; set `pension.replacement_rate`",
}


class Generations(Run):
    """The size and length of a run, in periods of 25 years."""

    start: Real = 1450.0
    """The year in which the first generation comes of age."""
    years: Annotated[Positive, Field(le=5000)] = 650.0
    """The length of the run, a multiple of 25."""
    resolution: Literal["persons", "cohorts", "expected"] = "cohorts"
    """Keep each person, only each generation's totals, or infinitely many people and no draws."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not is_multiple(self.years, PERIOD) or self.periods < 1:
            raise SettingError("years", f"must be a whole number of periods of {PERIOD:g} years")
        return self

    @property
    def periods(self) -> int:
        return round(self.years / PERIOD)

    def time(self, period: ArrayLike) -> Array:
        """The mid-period date of each period, counted from 0."""
        return self.start + PERIOD * (np.asarray(period, dtype=float) + 0.5)


class Families(Settings):
    """Preferences (eq. 1) and the cost of children. The weights are before discounting: the paper's hats."""

    discount_factor: Annotated[Real, Field(ge=0.001, le=1)] = 0.8
    """Per period: delta."""
    children_weight: Weight = 1.6875
    """The taste for children: beta hat."""
    old_age_weight: Weight = 3.125
    """The taste for consumption in old age: phi hat."""
    leisure_weight: Annotated[NonNegative, Field(le=1000)] = 0.390625
    """The taste for leisure in old age: gamma hat. At 0 nobody retires."""
    child_cost: Annotated[Real, Field(ge=0.001, le=10)] = 0.3
    """The cost of a child before the subsidy, as a share of an adult's earnings: q bar."""
    elasticity: Elasticity = 1.0
    """The elasticity of substitution in consumption and children. 1 is log utility."""
    leisure_elasticity: Elasticity = 1.0
    """The same for leisure, in childhood and in old age."""
    spare_time: Annotated[NonNegative, Field(le=10)] = 0.0
    """Leisure that the old have even in full-time work, in periods. Above 0, they may never retire."""
    standard: Literal["parents", "absolute"] = "parents"
    """Value consumption relative to the parents' earnings, or in goods. The same under log utility."""


class Education(Settings):
    """Human capital is the parents' times 1 + productivity x education (eq. 26)."""

    productivity: Annotated[NonNegative, Field(le=100)] = 1.6
    """What a whole childhood at school adds: mu."""
    initial_human_capital: Positive = 0.5
    """That of the first generation's parents."""


class Longevity(Settings):
    """The chance of reaching old age, a logistic curve in the generation's human capital (eq. 25)."""

    lowest: Annotated[NonNegative, Field(le=1)] = 0.0
    """The chance with no human capital."""
    highest: Annotated[Real, Field(ge=0.001, le=1)] = 1.0
    """Its limit as human capital grows."""
    speed: Annotated[Real, Field(ge=1e-9, le=1e6)] = 0.02
    """The steepness of the curve: xi."""
    turning_point: Annotated[NonNegative, Field(le=1e12)] = 0.3
    """The human capital at which it is steepest: nu."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lowest > self.highest:
            raise SettingError("lowest", f"must be at most `highest`, {self.highest:g}")
        return self


class WorldPrices(Settings):
    """The fixed prices of a small open economy."""

    interest_factor: Annotated[Real, Field(ge=0.01, le=1000)] = 4.5
    """What one unit saved returns a period later: R."""
    wage: Annotated[Real, Field(ge=1e-6, le=1e9)] = 1.0
    """Per unit of human capital and per year: w."""


class FamilyPolicy(Settings):
    """A tax on adults balances pensions, subsidies and the estates of the dead in each period (eq. 5)."""

    child_subsidy: Annotated[Varying, NON_NEGATIVE] = 0.0
    """For each child, as a share of the parent's earnings: a."""


class EarningsPension(Settings):
    """A pay-as-you-go pension for the part of old age spent in retirement."""

    replacement_rate: Annotated[Varying, SHARE] = 0.65
    """As a share of the pensioner's own earlier earnings: p."""


class AgeingScenario(BaseScenario):
    """A frozen, validated scenario of the three-period model. Make one with `cohortsim.load`."""

    model: Literal["endogenous-ageing"] = "endogenous-ageing"
    """The model to run."""
    simulation: Generations = Generations()
    households: Families = Families()
    education: Education = Education()
    longevity: Longevity = Longevity()
    economy: WorldPrices = WorldPrices()
    government: FamilyPolicy = FamilyPolicy()
    pension: EarningsPension = EarningsPension()

    @model_validator(mode="before")
    @classmethod
    def _refuse_life_cycle_keys(cls, tables: Any) -> Any:
        for key, instead in _NOT_IN_THIS_MODEL.items():
            section, _, name = key.rpartition(".")
            table = tables.get(section) if section else tables
            if isinstance(table, dict) and name in table:
                raise SettingError(key, f"does not apply to the endogenous-ageing model: {instead}")
        return tables

    @model_validator(mode="after")
    def _check(self) -> Self:
        cost = self.households.child_cost
        if extremes(self.government.child_subsidy)[1] >= cost:
            raise SettingError(
                "government.child_subsidy",
                f"must stay below `households.child_cost`, {cost:g}, or people want children without limit",
            )
        return self

    def policy(self, setting: Varying, period: float) -> float:
        """A policy's value in the middle of a period, which may be infinitely far off."""
        if isinstance(setting, Approach) and setting.at is None:
            setting = setting.model_copy(update={"at": self.simulation.start})
        return float(value_at(setting, self.simulation.time(period)))
