"""Each cohort's lifetime utility along a path."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortsim.arrays import Array, Cells, ahead, following, per_cell, rows
from cohortsim.economy.balances import discount_factor, flow_value
from cohortsim.economy.welfare import felicity
from cohortsim.equilibrium.recursions import present_value
from cohortsim.equilibrium.unfolding import Path

RAREST = 1e-9  # cohorts with a smaller share of the population are not reported


@dataclass(frozen=True)
class Lifetimes:
    """Utility from the opening of a first period, or from birth. The productivity trend starts at one."""

    table: dict[str, Array]  # birth_year, group, people, utility, leisure_utility, weight
    _cells: tuple[Array, Array, Array]  # the period, group and age of each row
    _factor: Array  # from a cell's detrended value to a row's
    _flow: Cells
    _discount: Cells
    _power: float

    @classmethod
    def along(cls, path: Path, first: int = 0, stop: int | None = None) -> Self:
        """For those alive in period `first`, and those born after it and before `stop`."""
        scenario, step, outcome = path.setup.scenario, path.setup.step, path.outcome
        given, elasticity = outcome.given, scenario.households.elasticity
        stop, power = stop or scenario.simulation.periods, 1 - 1 / elasticity
        value, trend = (
            per_cell(flow_value(given.time_preference, step)),
            per_cell(1 / following(given.rescale)),
        )
        survive = per_cell(discount_factor(given.time_preference, step)) * ahead(given.population.survival)
        discount = survive * trend**power
        weight = present_value(value * given.needs, survive)
        flow = value * given.needs * felicity(outcome.lives.certain, elasticity)
        utility = present_value(flow if power else flow + survive * ahead(weight) * np.log(trend), discount)
        leisure = np.zeros_like(utility)
        if scenario.households.leisure_weight is not None:
            # What work takes from full leisure. The rest of it is the same whatever happens.
            lost = felicity(np.minimum(outcome.leisure, 1.0), elasticity) - felicity(1.0, elasticity)
            leisure = present_value(
                value * given.leisure_weight ** (1 / elasticity) * given.working * lost, discount
            )

        listed = np.zeros((stop, *given.people.shape[1:]), bool)
        listed[first], listed[first:, :, 0] = rows(given.people, first, first + 1)[0] > RAREST, True
        period, group, age = np.nonzero(listed)
        order = np.lexsort((group, period - age))
        period, group, age = period[order], group[order], age[order]
        cell = (np.minimum(period, len(outcome) - 1), group, age)
        level = (
            np.exp(given.growth[0] * step / 2)
            * given.rescale[0]
            / np.cumprod(rows(given.rescale, 0, stop))[period]
        )
        turnover = rows(given.population.turnover, 0, stop)
        size = path.demography.size * turnover[0] / np.cumprod(turnover)[period]
        early = np.exp(-given.population.rates.early_hazard[cell])  # from the opening to mid-period
        factor = early * level**power
        table = {
            "birth_year": scenario.simulation.start + step * (period - age),
            "group": group,
            "people": size * given.people[cell] / early,
            "utility": factor * utility[cell] + (0.0 if power else early * weight[cell] * np.log(level)),
            "leisure_utility": factor * leisure[cell],
            "weight": early * weight[cell],
        }
        sensitivity = flow if power else np.broadcast_to(value * given.needs, flow.shape)
        return cls(table, (period, group, age), factor, sensitivity, discount, power)

    def realised(self, consumption: Cells) -> dict[str, Array]:
        """The table when consumption in the first periods was these multiples of the plan."""
        periods = len(consumption)
        change = np.zeros((periods + 1, *consumption.shape[1:]))  # and none after them
        relative = np.log(np.maximum(consumption, 1e-6))
        change[:-1] = rows(self._flow, 0, periods) * (
            np.expm1(self._power * relative) if self._power else relative
        )
        gain = present_value(change, rows(self._discount, 0, periods + 1))
        reached = self._cells[0] < periods
        table = {name: column[reached] for name, column in self.table.items()}
        table["utility"] += self._factor[reached] * gain[tuple(index[reached] for index in self._cells)]
        return table
