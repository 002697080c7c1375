"""How much of the capital gain from longer lives is left when people may retire later?

python analysis/later_retirement.py [--out figures]

Lau's economy, with a weight on leisure calibrated so that people retire at 65. Lives then lengthen, once with
hours free and once with hours held at each age where they were. Both start from the same steady state.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from paper_tools import draw, options, show, steady_states

import cohortsim

SCENARIO, RETIREMENT_AGE = "chosen-retirement", 65
LIFE_EXPECTANCIES = pd.Index([77.9, 81, 83, 85], name="life expectancy, years")
LEISURE_GROWTH = pd.Index([0.05, 0.1, 0.15, 0.2], name="leisure_growth, per year of age")


def hours(scenario: cohortsim.Scenario, changes: dict[str, float] | None = None) -> pd.Series:
    return cohortsim.steady_state(scenario, changes).profiles().set_index("age").hours


def with_fixed_hours(scenario: cohortsim.Scenario) -> cohortsim.Scenario:
    """The same economy, with the hours that people chose turned into a given profile."""
    worked = hours(scenario).loc[scenario.households.entry_age :]
    changes = {
        "households.leisure_weight": None,
        "households.leisure_growth": None,
        "households.efficiency": {"ages": worked.index.tolist(), "values": worked.tolist()},
    }
    return cohortsim.load(scenario, changes)


def longer_lives(scenario: cohortsim.Scenario) -> pd.DataFrame:
    cases = {years: {"mortality.life_expectancy": years} for years in LIFE_EXPECTANCIES}
    free, fixed = steady_states(scenario, cases), steady_states(with_fixed_hours(scenario), cases)
    table = pd.DataFrame({"retirement age": free.retirement_age})
    for name, column in {"k": "capital_per_labour", "per person": "capital"}.items():
        both = pd.DataFrame({"fixed": fixed[column], "free": free[column]})
        gain = 100 * (both / both.iloc[0] - 1)
        if name == "k":
            table[["k, fixed", "k, free"]] = both
        table[[f"{name} gain, fixed", f"{name} gain, free"]] = gain
        table[f"{name} left"] = 100 * gain.free / gain.fixed.replace(0, np.nan)
    return table.set_axis(LIFE_EXPECTANCIES)


def main(argv: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    folder = options(__doc__).parse_args(argv).out
    calibrated = {
        growth: cohortsim.calibrate(
            SCENARIO,
            "households.leisure_weight",
            "retirement_age",
            RETIREMENT_AGE,
            set={"households.leisure_growth": growth},
        )
        for growth in LEISURE_GROWTH
    }
    tables = {growth: longer_lives(found.scenario) for growth, found in calibrated.items()}
    bundled, longest = cohortsim.load(SCENARIO).households.leisure_growth, LIFE_EXPECTANCIES[-1]
    answer, scenario = tables[bundled], calibrated[bundled].scenario
    note = (
        "k is capital per effective worker. Gains, of k and of capital per person, and what is left are in %."
    )
    show(f"Longer lives with hours fixed and free, at leisure_growth = {bundled}", answer, note, digits=2)

    sensitivity = pd.DataFrame([table.loc[longest] for table in tables.values()], LEISURE_GROWTH)
    sensitivity = sensitivity.filter(regex="retirement|k gain|left")
    sensitivity.insert(0, "benchmark k", [found.steady.capital_per_labour for found in calibrated.values()])
    sensitivity.insert(0, "leisure_weight", [found.value for found in calibrated.values()])
    note = "The faster leisure gains weight with age, the more retirement is like Lau's fixed age."
    show(
        f"At a life expectancy of {longest:g}, by how fast leisure gains weight", sensitivity, note, digits=4
    )
    print(f"{answer['k left'][longest]:.0f}% of the gain in k is left", end=" ")
    print(f"({sensitivity['k left'].min():.0f} to {sensitivity['k left'].max():.0f}% over these values).\n")

    worked = {
        f"life expectancy {years:g}": hours(scenario, {"mortality.life_expectancy": years}).loc[20:75]
        for years in LIFE_EXPECTANCIES[[0, -1]]
    }
    gains = pd.DataFrame({"hours fixed": answer["k gain, fixed"], "hours free": answer["k gain, free"]})
    panels = [
        ("Chosen hours", "share of full time", pd.DataFrame(worked).rename_axis("age, years")),
        ("Capital per effective worker", "% above the benchmark", gains),
        (f"The gain that is left at {longest:g}", "% of the gain with hours fixed", sensitivity["k left"]),
    ]
    draw(folder / "later-retirement.png", "Longer lives when people may retire later", panels, columns=3)
    return {"answer": answer, "sensitivity": sensitivity}


if __name__ == "__main__":
    main()
