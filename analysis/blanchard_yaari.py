"""Blanchard-Yaari: capital and the death rate, the phase plane, a tax cut, ageing and pay-as-you-go.

python analysis/blanchard_yaari.py [--out figures]
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from paper_tools import beside, draw, expected_path, figure, options, show, steady_states

import cohortsim

SCENARIO = "blanchard-yaari"
PRINTED = pd.DataFrame(
    {"capital": [8.58, 6.84], "output": [2.25, 2.04], "consumption": [1.82, 1.71]}, index=[0.0, 0.04]
)
AGEING = {"fewer deaths": f"{SCENARIO}-longer-lives", "fewer births": f"{SCENARIO}-fewer-births"}
STOCK, FLOW, GAIN = "per person", "per person per year", "% of remaining consumption"
MOVED = "% from the steady state"
EARNINGS = {  # the second is Blanchard's stand-in for retirement
    "earnings stay level": {},
    "earnings fall 5% a year of age": {"households.efficiency": {"a1": 1, "alpha1": 0.05, "alpha2": 0.05}},
}


def turnover(rate: float) -> dict[str, float]:
    """Births equal deaths. A rate of zero is Ramsey's economy."""
    return {"mortality.mu0": rate, "fertility.birth_rate": rate}


def gains(welfare: pd.DataFrame) -> pd.Series:
    by_birth = welfare.set_index("birth_year").rename_axis("year of birth (the news comes in year 0)")
    return 100 * by_birth.consumption_equivalent.loc[-100:100]


def capital_and_mortality(folder: Path) -> pd.DataFrame:
    table = steady_states(SCENARIO, {rate: turnover(rate) for rate in np.arange(16) / 100})
    table = table.rename_axis("death rate, per year")
    show(
        "The steady state by death rate (0 is Ramsey)",
        beside(table.loc[[0, 0.01, 0.02, 0.04, 0.06, 0.1]], PRINTED).sort_index(),
        "The chapter's table does not solve its own equations: Ramsey's capital is (0.35 / 0.09)^(1 / 0.65).",
    )
    panels = [("Capital", STOCK, table.capital), ("Interest rate", "% a year", 100 * table.interest_rate)]
    draw(folder / "blanchard-yaari-mortality.png", "Shorter lives, less capital", panels)
    return table


def phase_planes(folder: Path) -> pd.DataFrame:
    economies = {"Blanchard-Yaari": 0.04, "Ramsey": 0.0}
    points = {
        name: cohortsim.saddle_point(cohortsim.load(SCENARIO, turnover(rate)))
        for name, rate in economies.items()
    }
    capital, consumption = pd.Index(np.linspace(1, 12, 60), name="capital per person"), np.linspace(0.4, 2.4)
    panels = [
        (name, f"consumption {FLOW}", pd.DataFrame({"saddle path": point.saddle_path(capital)}, capital))
        for name, point in points.items()
    ]
    path = expected_path(f"{SCENARIO}-saddle").iloc[:41:4]
    with figure(folder / "blanchard-yaari-phase-plane.png", "The phase plane", panels) as axes:
        for ax, point in zip(axes, points.values(), strict=True):
            changes = point.motion(*np.meshgrid(capital, consumption))
            ax.streamplot(capital.to_numpy(), consumption, *changes, color="0.85", density=0.6, linewidth=0.7)
            for change, name, colour in zip(changes, ("capital", "consumption"), ("C1", "C2"), strict=True):
                ax.contour(capital, consumption, change, [0], colors=colour)
                ax.plot([], color=colour, label=f"{name} is constant")
        axes[0].plot(path.capital, path.consumption, "k.", label="solved by cohort, every 4 years")
    columns = ["capital", "consumption", "speed", "half_life"]
    table = pd.DataFrame([[getattr(p, c) for c in columns] for p in points.values()], list(points), columns)
    show("The saddle points (speed per year, half-life in years)", table, digits=4)
    return table


def share_consumed(death_rate: float, interest_rate: float) -> float:
    """The rise in consumption on the news of a brief tax cut, over what a gift of that size would bring."""
    size, impatience = 0.01, 0.04
    cut = {"government.debt": {"from": 0.0, "to": size, "rate": 1000.0}}
    changes = turnover(death_rate) | {
        "economy": {"interest_rate": interest_rate, "wage": 1.0},
        "households.time_preference": impatience,
        "surprise": [{"at": 0, "set": cut}],
    }
    before, after = cohortsim.analytic_cohorts(
        cohortsim.load(SCENARIO, changes), [-10], [-1e-9, 0]
    ).consumption
    return (after - before) / ((impatience + death_rate) * size)


def tax_cut(folder: Path) -> pd.DataFrame:
    cases = pd.MultiIndex.from_product([[0.02, 0.04, 0.1], [0.02, 0.04]], names=["p", "r"])
    table = pd.DataFrame(
        [(p / (r + p), share_consumed(p, r)) for p, r in cases], cases, ["p / (r + p)", "ours"]
    )
    show("The share of a debt-financed tax cut that is consumed, at a given interest rate", table, digits=4)
    path, steady = expected_path(f"{SCENARIO}-tax-cut").loc[:80], cohortsim.steady_state(SCENARIO)
    moved = pd.DataFrame({name: 100 * (path[name] / steady[name] - 1) for name in ("consumption", "capital")})
    panels = [
        ("Lump-sum tax", FLOW, path.lump_sum_tax),
        ("Crowding out", MOVED, moved),
        ("Welfare", GAIN, gains(cohortsim.welfare(f"{SCENARIO}-tax-cut").cohorts)),
    ]
    draw(
        folder / "blanchard-yaari-tax-cut.png",
        "A tax cut in the closed economy",
        panels,
        columns=3,
        zero=True,
    )
    return table


def ageing(folder: Path) -> pd.DataFrame:
    paths = pd.concat({name: expected_path(scenario) for name, scenario in AGEING.items()}, axis=1)
    paths = paths.swaplevel(axis=1).loc[:100]
    welfare = pd.DataFrame({name: gains(cohortsim.welfare(one).cohorts) for name, one in AGEING.items()})
    cases = {name: cohortsim.load(scenario).surprise[0].set for name, scenario in AGEING.items()}
    table = steady_states(SCENARIO, {"before": {}} | cases | {"both": turnover(0.02)})
    table = table[["capital", "consumption", "interest_rate", "population_growth", "old_age_share"]]
    show(
        "Ageing in the long run: a rate falls from 0.04 to 0.02",
        table,
        "With one death rate for all ages, only fewer births make the population older.",
        digits=4,
    )
    before = table.loc["before"]
    panels = [
        ("Capital per person", MOVED, 100 * (paths.capital / before.capital - 1)),
        ("Consumption per person", MOVED, 100 * (paths.consumption / before.consumption - 1)),
        ("People aged 65 or more", "% of all", 100 * paths.old_age_share),
        ("Welfare per year of life", GAIN, welfare),
    ]
    draw(folder / "blanchard-yaari-ageing.png", "Two ways to age", panels, zero=True)
    return table


def pay_as_you_go(folder: Path) -> pd.DataFrame:
    scenario, rows, totals, welfare = f"{SCENARIO}-pension", {}, {}, {}
    for name, changes in EARNINGS.items():
        without = cohortsim.load(scenario, changes | {"surprise": [], "simulation.step": 2.5})
        best = cohortsim.optimal_pension(without, between=(0, 0.2))
        steady = steady_states(without, {rate: {best.key: rate} for rate in (0, 0.1)})
        rows[name] = {
            "interest, %": 100 * steady.interest_rate[0],
            "capital": steady.capital[0],
            "capital at 10%": steady.capital[0.1],
            "best rate, %": 100 * best.value,
            "its gain, %": 100 * best.welfare.total,
        }
        totals[name] = (100 * best.search).set_index("value").total
        welfare[name] = gains(cohortsim.welfare(scenario, set=changes).cohorts)
    table = pd.DataFrame(rows).T
    note = (
        "The best rate maximises the utilitarian total. With level earnings the old are the rich, so it is 0."
    )
    show("Pay-as-you-go from age 45", table, note, digits=2)
    by_rate = pd.DataFrame(totals).rename_axis("contribution, % of earnings")
    panels = [
        ("Welfare at a contribution of 10%", GAIN, pd.DataFrame(welfare)),
        ("The utilitarian total", "% of everybody's consumption", by_rate),
    ]
    draw(folder / "blanchard-yaari-pension.png", "Pay-as-you-go", panels, zero=True)
    return table


def main(argv: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    folder = options(__doc__).parse_args(argv).out
    parts = (capital_and_mortality, phase_planes, tax_cut, ageing, pay_as_you_go)
    return {part.__name__: part(folder) for part in parts}


if __name__ == "__main__":
    main()
