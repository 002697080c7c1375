"""The four sliders, each on the key that is most natural for the scenario."""

from dataclasses import dataclass

from cohortsim.scenario import Scenario
from cohortsim.scenario.paths import Varying, value_at

_NEVER = 100  # the end of the retirement slider, where the scenario has no retirement


@dataclass(frozen=True)
class Slider:
    """Positions are the key's value times `factor`. `start` is where the scenario itself stands."""

    key: str
    label: str
    start: float
    low: float
    high: float
    step: float
    factor: float = 1.0


def sliders_for(scenario: Scenario) -> dict[str, Slider]:
    """A slider on a key that is a path starts at the path's first value."""

    def slider(
        key: str, label: str, setting: Varying, span: tuple[float, float, float], factor: float = 1.0
    ) -> Slider:
        start = round(factor * float(value_at(setting, scenario.simulation.start)), 6)
        low, high, step = span
        return Slider(key, label, start, min(low, start), max(high, start), step, factor)

    births, deaths, pension = scenario.fertility, scenario.mortality, scenario.pension
    if isinstance(births.tfr, float):
        fertility = slider("fertility.tfr", "Children per woman", births.tfr, (0.8, 4, 0.05))
    elif isinstance(births.birth_rate, float):
        fertility = slider("fertility.birth_rate", "Births per 1,000", births.birth_rate, (4, 50, 0.5), 1000)
    else:
        fertility = slider("fertility.scale", "Fertility, %", births.scale, (50, 150, 5), 100)

    if isinstance(years := deaths.life_expectancy, float):
        longevity = slider("mortality.life_expectancy", "Life expectancy", years, (65, 95, 0.5))
    else:
        longevity = slider("mortality.scale", "Death rates, %", deaths.scale, (30, 200, 5), 100)

    if (age := scenario.households.retirement_age) is None:
        retirement = slider("households.retirement_age", f"Retire at ({_NEVER}: never)", _NEVER, (50, 80, 1))
    else:
        retirement = slider("households.retirement_age", "Retirement age", age, (50, 80, 1))

    if pension.balancer(steady=True) == "contribution" and pension.benefit is not None:
        level = slider("pension.benefit", "Benefit a year", pension.benefit, (0, 3, 0.05))
    elif pension.balancer(steady=True) == "contribution":
        rate = pension.replacement_rate or 0.0
        level = slider("pension.replacement_rate", "Replacement rate, %", rate, (0, 100, 1), 100)
    elif pension.lump_sum:
        level = slider("pension.contribution", "Contribution a year", pension.pays or 0.0, (0, 1, 0.01))
    else:
        level = slider("pension.contribution_rate", "Contributions, %", pension.pays or 0.0, (0, 40, 1), 100)
    return {"fertility": fertility, "longevity": longevity, "retirement": retirement, "pension": level}


def changes_at(scenario: Scenario, positions: dict[str, float | None]) -> dict[str, float]:
    """The keys whose sliders have moved. The others stay as the scenario has them, paths included."""
    sliders = sliders_for(scenario)
    return {
        sliders[name].key: round(position / sliders[name].factor, 9)
        for name, position in positions.items()
        if position is not None and position != sliders[name].start
    }
