"""Lau (2009): both tables, figures 4 to 6, and why capital moves.

python analysis/lau.py [--out figures] [--hmd USA.bltper_1x1.txt]

The bundled life tables are those of 1979-81 and 1999-2001. Lau's are the Human Mortality Database's for 1980
and 2005: pass its US period life table for both sexes to use them.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from paper_tools import beside, draw, figure, options, show, steady_states

import cohortsim

PER_CENT = {
    "population_growth": "n, %",
    "child_share": "0-19, %",
    "old_age_share": "65+, %",
    "support_ratio": "support, %",
    "saving_rate": "saving, %",
}
COLUMNS = [*PER_CENT.values(), "k"]
FERTILITY = pd.DataFrame.from_dict(
    {
        1.7: [-0.743, 19.77, 26.28, 59.87, 19.63, 5.123],
        1.8: [-0.539, 21.22, 24.61, 60.60, 19.93, 4.999],
        1.9: [-0.346, 22.65, 23.07, 61.21, 20.21, 4.888],
        2.0: [-0.163, 24.04, 21.66, 61.72, 20.46, 4.786],
        2.05: [-0.074, 24.72, 21.00, 61.93, 20.58, 4.739],
        2.064: [-0.050, 24.91, 20.82, 61.99, 20.61, 4.727],
        2.1: [0.012, 25.39, 20.37, 62.13, 20.70, 4.694],
    },
    orient="index",
    columns=COLUMNS,
).rename_axis("children per woman")
MORTALITY = pd.DataFrame.from_dict(
    {
        75: [-0.107, 25.30, 19.13, 63.62, 19.72, 4.488],
        77: [-0.083, 24.90, 20.42, 62.46, 20.31, 4.659],
        77.9: [-0.074, 24.72, 21.00, 61.93, 20.58, 4.739],
        79: [-0.065, 24.48, 21.75, 61.27, 20.93, 4.844],
        81: [-0.050, 24.03, 23.12, 60.07, 21.58, 5.044],
        83: [-0.038, 23.57, 24.50, 58.87, 22.25, 5.259],
        85: [-0.029, 23.11, 25.88, 57.67, 22.95, 5.487],
    },
    orient="index",
    columns=COLUMNS,
).rename_axis("life expectancy, years")
WHY = """Two likely reasons why Lau's k is higher: he gives 77.9 years for 2005, where today's HMD gives 77.6,
and his age shares look like sums over whole ages, not integrals. Without --hmd the life tables differ too."""


def economy(hmd: Path | None) -> cohortsim.Scenario:
    if hmd is None:
        return cohortsim.load("lau")
    table = {"table": str(hmd), "year": 2005, "earlier_table": None, "earlier_year": 1980}
    return cohortsim.load("lau", {f"mortality.{key}": value for key, value in table.items()})


def computed(scenario: cohortsim.Scenario, key: str, values: pd.Index) -> pd.DataFrame:
    steady = steady_states(scenario, {value: {key: value} for value in values}).set_axis(values)
    return (100 * steady[list(PER_CENT)]).rename(columns=PER_CENT).assign(k=steady.capital_per_labour)


def break_even(scenario: cohortsim.Scenario, growth_per_cent: pd.Series | float) -> pd.Series | float:
    """The investment, per unit of capital, that keeps k constant."""
    return scenario.economy.depreciation + scenario.economy.growth + growth_per_cent / 100


def effects(scenario: cohortsim.Scenario, table: pd.DataFrame, benchmark: float) -> pd.DataFrame:
    """The change in 100 log k from the benchmark, in three parts.

    k^(1 - alpha) is the saving rate over break-even investment (eq. 22), whose change is capital dilution.
    The share of output consumed is what an equivalent adult consumes, over output per worker and the support
    ratio. The age structure moves that ratio alone, and individual saving is the rest.
    """
    base, saving = table.loc[benchmark], table["saving, %"]
    by_age_alone = 100 - (100 - base["saving, %"]) * base["support, %"] / table["support, %"]
    factors = {
        "capital dilution": break_even(scenario, base["n, %"]) / break_even(scenario, table["n, %"]),
        "individual saving": saving / by_age_alone,
        "age structure": by_age_alone / base["saving, %"],
    }
    parts = 100 * np.log(pd.DataFrame(factors)) / (1 - scenario.economy.capital_share)
    return parts.assign(total=100 * np.log(table.k / base.k))


def solow_diagram(scenario: cohortsim.Scenario, cases: dict[str, pd.Series], folder: Path) -> None:
    levels = [row.k for row in cases.values()]
    k = pd.Index(np.linspace(0.97 * min(levels), 1.03 * max(levels)), name="k, capital per effective worker")
    base, *changed = cases.values()
    panels = []
    for name, row in list(cases.items())[1:]:
        lines = {}
        for when, case in {"before": base, "after": row}.items():
            lines[f"saving {when}"] = case["saving, %"] / 100 * k**scenario.economy.capital_share
            lines[f"break-even investment {when}"] = break_even(scenario, case["n, %"]) * k
        panels.append((name, "per effective worker per year", pd.DataFrame(lines, k)))
    with figure(folder / "lau-6.png", "Figure 6. Capital dilution and aggregate saving", panels) as axes:
        for ax, row in zip(axes, changed, strict=True):
            for line in ax.lines[2:]:
                line.set_linestyle("--")
            for case in (base, row):
                ax.plot(case.k, break_even(scenario, case["n, %"]) * case.k, "ko", markersize=4)


def main(argv: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    parser = options(__doc__)
    parser.add_argument("--hmd", type=Path, metavar="FILE", help="an HMD life table with 1980 and 2005")
    arguments = parser.parse_args(argv)
    scenario, tables, panels = economy(arguments.hmd), {}, []
    experiments = [
        ("fertility", "fertility.tfr", FERTILITY, 2.05),
        ("mortality", "mortality.life_expectancy", MORTALITY, 77.9),
    ]
    for number, (name, key, printed, benchmark) in enumerate(experiments, start=1):
        ours = tables[name] = computed(scenario, key, printed.index)
        show(f"Table {number}: {name} and capital", beside(ours, printed))
        split = beside(effects(scenario, ours, benchmark), effects(scenario, printed, benchmark))
        tables[f"{name} effects"] = split
        show("Its change in 100 log k, split (`printed` is the same split of Lau's table)", split, digits=2)
        k = pd.DataFrame({"ours": ours.k, "printed": printed.k})
        panels.append(
            (f"Figure {number + 3}. {name.title()}", "k, benchmark = 100", 100 * k / k.loc[benchmark])
        )
    print(WHY, end="\n\n")
    draw(arguments.out / "lau-4-5.png", "Capital per effective worker", panels)
    cases = {
        "benchmark": tables["fertility"].loc[2.05],
        "Fertility rises to 2.064": tables["fertility"].loc[2.064],
        "Life expectancy rises to 81": tables["mortality"].loc[81],
    }
    solow_diagram(scenario, cases, arguments.out)
    return tables


if __name__ == "__main__":
    try:
        main()
    except cohortsim.CohortsimError as error:
        sys.exit(str(error))
