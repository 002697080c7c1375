"""Cipriani and Makris (2001): both tables, the eigenvalues at the long run, and figures 1 to 9.

python analysis/cipriani_makris.py [--out figures]
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import cohortsim

SCENARIO = "cipriani-makris"

# The paper prints its weights rounded: they are beta = 1.5, phi = 2.5 and gamma = 0.3 at delta = 0.8.
VARIANTS = {
    "baseline": {},
    "a = 0.1": {"government.child_subsidy": 0.1},
    "mu = 1.7": {"education.productivity": 1.7},
    "delta = 0.85": {"households.discount_factor": 0.85},
    "phi hat = 3.91": {"households.old_age_weight": 2.5 / 0.8**2},
    "beta hat = 1.87": {"households.children_weight": 1.5 / 0.8},
    "q bar = 0.25": {"households.child_cost": 0.25},
    "gamma hat = 0.47": {"households.leisure_weight": 0.3 / 0.8**2},
    "p = 0.5": {"pension.replacement_rate": 0.5},
}
CHOICES = ["education", "fertility", "saving_rate", "old_age_work", "tax_rate"]
GROWTH = ["output_growth", "growth"]  # in per cent a year
RATIOS = ["dependency_ratio", "old_age_share", "old_per_child", "old_per_adult"]

# The paper leaves a cell blank where it equals the baseline's.
PRINTED = pd.DataFrame(
    [
        [0.572, 1.002, 0.279, 0.284, 0.242, 2.64, 2.63, 2.000, 0.333, 0.996, 0.998],
        [0.572, 1.411, 0.248, 0.328, 0.303, 4.06, 2.63, 2.120, 0.227, 0.502, 0.709],
        [0.582, 1.011, 0.283, 0.278, 0.233, 2.83, 2.79, 2.000, 0.330, 0.978, 0.989],
        [0.604, 0.963, 0.289, 0.269, 0.251, 2.59, 2.74, 2.001, 0.346, 1.079, 1.039],
        [0.622, 0.909, 0.333, 0.351, 0.233, 2.41, 2.80, 2.009, 0.366, 1.211, 1.100],
        [0.572, 1.103, 0.274, 0.291, 0.218, 3.04, 2.63, 2.010, 0.301, 0.821, 0.906],
        [0.572, 1.252, 0.299, 0.254, 0.202, 3.56, 2.63, 2.051, 0.262, 0.638, 0.799],
        [0.572, 0.942, 0.259, 0.193, 0.291, 2.39, 2.63, 2.004, 0.353, 1.127, 1.062],
        [0.572, 1.116, 0.336, 0.442, 0.130, 3.09, 2.63, 2.012, 0.297, 0.802, 0.896],
    ],
    index=list(VARIANTS),
    columns=CHOICES + GROWTH + RATIOS,
)

# Cases beyond the paper's, in which a tax today changes the tax of the next generation.
BEYOND = {
    "survival at most 0.8": {"longevity.highest": 0.8},
    "no old-age work": {"households.leisure_weight": 0.8},
    "elasticity 0.5": {"households.elasticity": 0.5},
}

FIGURES = {
    "fertility": ("Fertility", "children per adult"),
    "life_expectancy": ("Life expectancy", "years"),
    "saving_rate": ("The saving rate", "share of adult earnings"),
    "old_age_work": ("Work in old age", "share of old age"),
    "tax_rate": ("The tax rate", "share of adult earnings"),
    "growth_per_head": ("Growth of output per head", "per period of 25 years"),
    "dependency_ratio": ("The dependency ratio", "children and old per adult"),
    "old_age_share": ("The old in the population", "share of all people"),
    "old_per_child": ("The old against the young", "old people per child"),
}


def long_runs(variants: dict[str, dict[str, float]]) -> pd.DataFrame:
    table = pd.DataFrame(
        {name: dict(cohortsim.steady_state(SCENARIO, set=v)) for name, v in variants.items()}
    ).T
    table[GROWTH] *= 100
    return table


def side_by_side(ours: pd.DataFrame, columns: list[str]) -> str:
    both = pd.concat({"ours": ours[columns].round(4), "printed": PRINTED[columns]}, axis=1)
    return both.swaplevel(axis=1)[columns].to_string()


def transition() -> pd.DataFrame:
    """The deterministic path, by the year in which each generation comes of age."""
    path = cohortsim.run(SCENARIO, set={"simulation.resolution": "expected"}).aggregates
    path = path.set_index("generation")
    return path.assign(
        growth_per_head=(path.output * np.exp(path.log_human_capital)).pct_change(),
        old_per_child=path.old_age_share / path.child_share,
    )


def draw(path: pd.DataFrame, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number, (column, (title, unit)) in enumerate(FIGURES.items(), start=1):
        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes = figure.subplots()
        axes.plot(path.loc[1600:, column], marker="o", markersize=3)
        axes.set(title=f"Figure {number}. {title}", xlabel="generation (year)", ylabel=unit)
        figure.savefig(folder / f"cipriani-makris-{number}.png", dpi=110)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder for the figures")
    folder = parser.parse_args(argv).out

    ours = long_runs(VARIANTS | BEYOND)
    paper = ours.loc[list(VARIANTS)]
    gaps = (paper[PRINTED.columns] - PRINTED).abs()
    print("The long run (growth in per cent a year)", side_by_side(paper, CHOICES + GROWTH), sep="\n")
    print("\nIts age structure", side_by_side(paper, RATIOS), sep="\n")
    print(f"\nLargest gap: {gaps[CHOICES + RATIOS].max().max():.4f}", end="; ")
    print(f"in growth: {gaps[GROWTH].max().max():.4f} points")
    print("\nEigenvalues at the long run. Three more are zero; the paper says that all five are.")
    print(ours[["eigenvalue_human_capital", "eigenvalue_tax"]].round(4).to_string())
    with cohortsim.plot_style():
        draw(transition(), folder)
    print(f"\nFigures 1 to 9 are in {folder}")


if __name__ == "__main__":
    main()
