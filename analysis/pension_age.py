"""Who loses when the pension age rises by two years and the poor die younger?

python analysis/pension_age.py [--out figures]

The calibration is illustrative and ours. The yearly benefit stays, so contributions fall. Work stops at 65
before and after, so the reform only moves money: nobody is credited with earnings whose effort is ignored.
"""

import warnings
from collections.abc import Sequence

import pandas as pd
from paper_tools import EXPECTED, figure, options, show

import cohortsim

SCENARIO = "pension-age"
GROUPS = [group.name for group in cohortsim.load(SCENARIO).group]
SAME_LIVES = {f"group.{number}.mortality": 1.0 for number in range(len(GROUPS))}
SHOWN = [1950, 1960, 1970, 1980, 1990, 2000, 2020]


def by_group(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A share in per cent, with a row for each year of birth."""
    wide = table.pivot(index="birth_year", columns="group", values=column)
    return 100 * wide.loc[1940:2040, GROUPS].rename(index=int).rename_axis("year of birth", columns=None)


def gains(changes: dict[str, object]) -> pd.DataFrame:
    return by_group(cohortsim.welfare(SCENARIO, set=changes).cohorts, "consumption_equivalent")


def benefit_cut(reformed: pd.DataFrame) -> dict[str, object]:
    """A cut in everybody's benefit, with the same news, that saves as much in every year."""
    scenario, paid = cohortsim.load(SCENARIO), reformed.pension_benefits
    news = scenario.surprise[0].at
    rates = scenario.pension.replacement_rate * paid.loc[news:] / paid.iloc[0]
    path = {"years": rates.index.tolist(), "values": rates.tolist()}
    return {"surprise": [{"at": news, "set": {"pension.replacement_rate": path}}]}


def lives() -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=cohortsim.CohortsimWarning):  # no analytic answer
        profiles = cohortsim.steady_state(SCENARIO).profiles()
    alive = profiles.pivot(index="age", columns="group", values="survival")[GROUPS]  # in mid-year
    at_65 = alive.loc[64:66].mean()
    return pd.DataFrame({"life expectancy": alive.sum(), "years left at 65": alive.loc[65:].sum() / at_65})


def pooled_annuities(results: cohortsim.Results) -> pd.DataFrame:
    """What one price for all gives each group, beyond a fair price of its own, in % of its consumption."""
    cohorts = results.table("cohorts", time=results.times()[0])
    totals = cohorts[["annuity_transfer", "consumption"]].mul(cohorts.population, axis=0)
    totals = totals.groupby(cohorts.group).sum().loc[GROUPS]
    return (100 * totals.annuity_transfer / totals.consumption).to_frame("net")


def main(argv: Sequence[str] | None = None) -> dict[str, pd.DataFrame]:
    folder = options(__doc__).parse_args(argv).out
    print("The calibration is illustrative and ours.\n")
    results, groups = cohortsim.run(SCENARIO, set=EXPECTED), lives()
    show("Years of life", groups, digits=1)
    annuities, path = pooled_annuities(results), results.aggregates.set_index("time")
    show("The transfer through pooled annuities before the reform, % of consumption", annuities, digits=2)
    print("Contributions fall from {:.1%} to {:.1%}.\n".format(*path.contribution_rate.iloc[[0, -1]]))
    welfare = {
        "Pension age 67": gains({}),
        "The same, if all lived equally long": gains(SAME_LIVES),
        "A benefit cut that saves as much": gains(benefit_cut(path)),
    }
    gain = pd.concat(welfare, axis=1)
    show("Welfare, % of remaining consumption", gain.loc[SHOWN], digits=2)
    returns = by_group(cohortsim.pension_returns(SCENARIO), "rate_of_return")
    show("The pension's real rate of return, % a year", returns.loc[SHOWN], digits=2)
    worst = welfare["Pension age 67"].agg(["idxmin", "min"]).set_axis(["year of birth", "welfare, %"])
    show("The cohort that loses most", worst.map("{:.4g}".format))

    panels = [(title, "% of remaining consumption", table) for title, table in welfare.items()]
    panels.append(("The pension's real rate of return", "% a year", returns))
    title = "Who loses when the pension age rises from 65 to 67"
    with figure(folder / "pension-age.png", title, panels, zero=True) as axes:
        for ax in axes[1:3]:
            ax.sharey(axes[0])
    return {"groups": groups, "annuities": annuities, "welfare": gain, "returns": returns}


if __name__ == "__main__":
    main()
