"""Heijdra and Romp: table 1, figures 1 to 8, and the productivity shock that they describe but do not draw.

python analysis/heijdra_romp.py [--out figures]
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from paper_tools import beside, draw, expected_path, figure, options, show

import cohortsim

SCENARIO, LIFE_TABLE = "heijdra-romp", "soa:2023"
LAWS = {  # the printed estimates, on which the figures rest
    "constant": {"law": "constant", "mu0": 0.007026},
    "linear": {"law": "linear", "mu0": 0.0, "mu1": 0.0104},
    "piecewise-linear": cohortsim.load(f"{SCENARIO}-piecewise").mortality.model_dump(exclude_defaults=True),
    "gompertz-makeham": cohortsim.load(SCENARIO).mortality.model_dump(exclude_defaults=True),
}
FREE_LINEAR = {"law": "linear", "mu0": -0.00897, "mu1": 0.0152}
PRINTED_T = [4.92, -3.83, 12.29, 13.66, 6.41, 16.12, 43.08, 24.76, 27.01, 193.71]
PRINTED = pd.DataFrame(
    [[0.2277, 0.80, 49.53], [0.1595, 0.49, 34.05], [0.0294, 0.37, 6.57], [0.0018, 0.37, 1.69]],
    index=list(LAWS),
    columns=["standard error", "growth, %", "alive at 100, %"],
)
COMPARED = ("constant", "piecewise-linear")
SHOCKS = {
    "spending": ("4", "Balanced-budget spending"),
    "tax-cut": ("5", "Temporary tax cut"),
    "interest": ("6", "Higher interest rate"),
    "productivity": ("productivity", "Temporary productivity gain"),
}
NAMES = {"human_wealth": "Human wealth", "consumption": "Consumption", "assets": "Financial assets"}
UNITS = {"human_wealth": "per person", "consumption": "per person per year", "assets": "per person"}


def shocked(shock: str, law: str) -> cohortsim.Scenario:
    return cohortsim.load(f"{SCENARIO}-{shock}", {"mortality": LAWS[law]})


def table_1() -> tuple[pd.DataFrame, pd.DataFrame]:
    printed = {"constant": LAWS["constant"], "linear, mu0 free": FREE_LINEAR} | LAWS
    fits = {
        name: cohortsim.fit_mortality(LIFE_TABLE, law["law"], fixed={"mu0": 0} if name == "linear" else None)
        for name, law in printed.items()
    }
    ours = pd.concat({name: fit.to_frame().set_index("parameter") for name, fit in fits.items()})
    theirs = pd.DataFrame(
        {"estimate": [printed[name][key] for name, key in ours.index], "t_statistic": PRINTED_T}, ours.index
    )
    estimates = beside(ours, theirs)
    show("Table 1: mortality laws fitted to US survival", estimates.map("{:.4g}".format))
    rows = {}
    for name in LAWS:
        steady = cohortsim.steady_state(SCENARIO, {"mortality": fits[name].settings})
        rows[name] = [fits[name].sigma, 100 * steady.population_growth, 100 * fits[name].curve.fitted[100]]
    summary = beside(pd.DataFrame(rows, PRINTED.columns).T, PRINTED)
    note = "They fit the US table of 2001. Ours is that of 1999-2001, in which lives are a little shorter."
    show("Table 1, continued", summary, note, digits=4)
    return estimates, summary


def steady_profiles(folder: Path) -> None:
    def profiles(changes: dict[str, object]) -> pd.DataFrame:
        table = cohortsim.steady_state(SCENARIO, changes).profiles()
        return table.set_index("age").rename_axis("age, years").drop(columns="group")

    def by_law(changes: dict[str, object]) -> pd.DataFrame:
        tables = {name: profiles({"mortality": law} | changes) for name, law in LAWS.items()}
        return pd.concat(tables, axis=1).swaplevel(axis=1).loc[:110]

    table = by_law({})
    hazard = -np.log(table.survival).diff()
    hazard.index -= 0.5
    # Without discounting, the propensity to consume is one over the years that remain.
    remaining = (
        1 / by_law({"households.time_preference": 0, "economy.interest_rate": 0}).propensity_to_consume
    )
    panels = [
        ("Survival (dots: the life table)", "share of births", table.survival),
        ("Mortality rate", "per year", hazard),
        ("Expected remaining life", "years", remaining),
    ]
    with figure(folder / "heijdra-romp-1.png", "Figure 1. Actual and estimated survival", panels, 3) as axes:
        axes[0].plot(cohortsim.fit_mortality(LIFE_TABLE, "constant").curve.observed, "k.")
    panels = [("Propensity to consume", "share of wealth per year", table.propensity_to_consume)]
    panels += [(title, UNITS[name], table[name]) for name, title in NAMES.items()]
    draw(folder / "heijdra-romp-2.png", "Figure 2. Steady-state profiles for individuals", panels)
    panels = [("Population share", "per year of age", table.population_share)]
    panels += [(title, "per head, per year of age", table[f"cohort_{name}"]) for name, title in NAMES.items()]
    draw(folder / "heijdra-romp-3.png", "Figure 3. Steady-state profiles for cohorts", panels)


def households(folder: Path) -> None:
    dates = np.append(np.arange(-40, 121), -1e-6)
    for shock, (number, title) in SHOCKS.items():
        lives = {}
        for law in COMPARED:
            rows = cohortsim.analytic_cohorts(shocked(shock, law), [-40, -20, 0, 40], dates).query(
                "age <= 110"
            )
            lives[law] = rows.pivot(index="time", columns="birth_year").rename_axis("years after the shock")
        panels = [
            (f"{NAMES[name]}, {law}", UNITS[name], lives[law][name].rename(columns="born in {:g}".format))
            for name in ("human_wealth", "assets")
            for law in COMPARED
        ]
        heading = f"Figure {number}. {title}" if number.isdigit() else title
        draw(folder / f"heijdra-romp-{number}.png", heading, panels)


def welfare(folder: Path) -> pd.DataFrame:
    """The age of the living generation at a peak of welfare, if there is one below age 110."""
    panels, bumps = [], {}
    for shock, (_, title) in SHOCKS.items():
        for law in COMPARED:
            table = cohortsim.analytic_welfare(shocked(shock, law), np.arange(-200, 51))
            change = table.set_index("birth_year").utility_change.rename_axis("generation (year of birth)")
            panels.append((f"{title}, {law}", "change in lifetime utility", change))
            living = change.loc[-110:0]
            peaks = living[(living > living.shift(1)) & (living > living.shift(-1))]
            bumps[shock, law] = -peaks.idxmax() if len(peaks) else np.nan
    draw(folder / "heijdra-romp-7.png", "Figure 7. Welfare effects", panels, zero=True)
    table = pd.Series(bumps).unstack().assign(printed=pd.Series({"tax-cut": 60, "interest": 25}))
    note = "The paper reads its ages off a figure, for the piecewise-linear law, and prints no shock sizes."
    show("The age at which the welfare of the living has a bump", table, note, digits=0)
    return table


def aggregates(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    paths = {(shock, law): expected_path(shocked(shock, law)) for shock in SHOCKS for law in COMPARED}
    steady = {law: cohortsim.steady_state(SCENARIO, {"mortality": LAWS[law]}) for law in COMPARED}

    def deviation(name: str, shock: str) -> pd.DataFrame:
        moved = {law: 100 * (paths[shock, law][name] / steady[law][name] - 1) for law in COMPARED}
        return pd.DataFrame(moved).rename_axis("years after the shock")

    panels = [
        (f"{title}: {shock}", "% from the steady state", deviation(name, shock))
        for shock in SHOCKS
        for name, title in NAMES.items()
    ]
    draw(folder / "heijdra-romp-8.png", "Figure 8. Aggregate effects", panels, columns=3, zero=True)
    levels = pd.concat({shock: paths[shock, "piecewise-linear"].loc[[0.5, 10.5, 50.5]] for shock in SHOCKS})
    levels = levels[["consumption", "assets"]].unstack()
    show("Per person after each shock, piecewise-linear law", levels, digits=4)
    taxes = [paths["tax-cut", law].lump_sum_tax.loc[:30] for law in COMPARED]
    back = pd.DataFrame(
        {"printed": [14.2, 13.2], "ours": [np.interp(0, tax, tax.index) for tax in taxes]}, COMPARED
    )
    show("Years until the tax is back at its old level", back, digits=2)
    return levels, back


def main(argv: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    folder = options(__doc__).parse_args(argv).out
    estimates, summary = table_1()
    steady_profiles(folder)
    households(folder)
    bumps = welfare(folder)
    levels, back = aggregates(folder)
    return {"estimates": estimates, "summary": summary, "bumps": bumps, "levels": levels, "tax_is_back": back}


if __name__ == "__main__":
    main()
