"""What happened in one period, and its accounts. Money is a total, in units of one adult's earnings."""

from dataclasses import dataclass

from cohortsim.endogenous.transition import Life, Transition


@dataclass(frozen=True)
class Elders:
    """The generation that has just left adulthood. There is none in the first period."""

    alive: float = 0
    deaths: float = 0  # its members who died early, and all of the generation before
    labour: float = 0.0
    matured: float = 0.0  # all its savings with interest
    estates: float = 0.0  # the part of that left by the dead
    pensions: float = 0.0
    consumption: float = 0.0

    @classmethod
    def of(
        cls, life: Life, alive: float, early: float, gone: float, pensions: float, growth_factor: float
    ) -> "Elders":
        """From `pensions` in their own units. Their children earn `growth_factor` times as much."""
        balance = life.plan.saving * life.adult.outlook.scenario.economy.interest_factor / growth_factor
        labour = alive * (1 - life.plan.retirement) / growth_factor
        paid = pensions / growth_factor
        consumption = labour + alive * balance + paid  # eq. 4
        return cls(alive, early + gone, labour, (alive + early) * balance, early * balance, paid, consumption)


@dataclass(frozen=True)
class Period:
    """`life` is the adults'. Its fertility is what came about, and `wanted` is what they planned."""

    life: Life
    adults: float
    births: float
    wanted: float
    subsidies: float
    elders: Elders

    @property
    def population(self) -> float:
        return self.births + self.adults + self.elders.alive

    @property
    def labour(self) -> float:
        return self.adults + self.elders.labour

    @property
    def child_costs(self) -> float:
        return self.births * self.life.adult.outlook.scenario.households.child_cost

    @property
    def consumption(self) -> float:
        return self.child_costs + self.adults * self.life.plan.consumption + self.elders.consumption

    @property
    def saving(self) -> float:
        return self.adults * self.life.plan.saving

    @property
    def accounts_gap(self) -> float:
        """The largest relative gap in the accounts of the government, the adults and the nation."""
        elders, taxes = self.elders, -self.adults * self.life.transfer
        spent = self.adults * self.life.plan.consumption
        accounts = (
            (taxes, elders.estates, -elders.pensions, -self.subsidies),
            (self.adults, self.subsidies, -taxes, -spent, -self.child_costs, -self.saving),
            (self.labour, elders.matured, -self.consumption, -self.saving),
        )
        return max(abs(sum(entries)) / max(self.labour, *map(abs, entries)) for entries in accounts)


def expected_periods(path: Transition) -> list[Period]:
    """The deterministic path, in the form in which a simulation is recorded."""
    periods: list[Period] = []
    for life, adults in zip(path.lives, path.adults.tolist(), strict=True):
        elders = Elders()
        if periods:
            last = periods[-1]
            alive, pensions = last.adults * last.life.adult.survival, last.adults * last.life.pension
            early, gone = last.adults - alive, last.elders.alive
            elders = Elders.of(last.life, alive, early, gone, pensions, life.adult.growth_factor)
        births = adults * life.plan.fertility
        periods.append(
            Period(life, adults, births, life.plan.fertility, births * life.adult.outlook.subsidy, elders)
        )
    return periods
