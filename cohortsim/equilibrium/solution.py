"""The expected answer for a whole scenario: forecasts made at the start, and again after all news."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortsim.arrays import Array, ratio, weighted
from cohortsim.demography.rates import Ages
from cohortsim.demography.schedules import Demography, read_demography
from cohortsim.economy.government import Policy
from cohortsim.economy.pensions import Terms
from cohortsim.equilibrium import checks
from cohortsim.equilibrium.conditions import Legacy
from cohortsim.equilibrium.news import News, draw_news
from cohortsim.equilibrium.outcome import Detail, Opening, Outcome, Setup
from cohortsim.equilibrium.steady import Steady
from cohortsim.equilibrium.top_age import HIGHEST, demographic_top_age, tail_matters
from cohortsim.equilibrium.transition import Forecast, Outlook, stage_steady
from cohortsim.errors import CohortsimWarning, EquilibriumError
from cohortsim.scenario import Scenario

_NOTHING_YET = Legacy(0.0, Policy(0.0, 0.0, 0.0, 0.0), Terms(0.0, 0.0))


class _TooShort(Exception):
    """The top age is too low for the economy."""


@dataclass(frozen=True, eq=False)
class Path:
    """What happens, followed by the last forecast's view beyond the run. A steady state has one period."""

    setup: Setup
    demography: Demography
    initial: Steady
    outcome: Outcome
    detail: Detail


@dataclass(frozen=True)
class Solution:
    """A solved scenario. It holds no reference to any file, and can be sent to another process."""

    central: Path  # with no demographic news
    outlooks: dict[int, Outlook]  # by stage
    first: Forecast | None  # the forecast at the start, if replicates differ after it

    @property
    def scenario(self) -> Scenario:
        return self.central.setup.scenario

    def path(self, replicate: int = 0) -> Path:
        if not self.scenario.risk.present:
            return self.central
        if self._latest[0] != replicate:
            central = self.central
            news = draw_news(self.scenario, central.demography.trend, replicate)
            path, _ = _unfold(
                central.setup, central.demography, central.initial, news, self.outlooks, self.first
            )
            self._latest[:] = replicate, path
        return self._latest[1]

    @cached_property
    def _latest(self) -> list:
        return [None, None]


def solve(scenario: Scenario, demography: Demography | None = None) -> Solution:
    """The expected equilibrium. Raises EquilibriumError rather than return a path that has not converged."""
    demography = demography or read_demography(scenario)
    _warn_of_late_events(scenario)
    quiet = draw_news(scenario, demography.trend, None)
    top_age = scenario.mortality.max_age or demographic_top_age(scenario, demography)
    while True:
        outlooks: dict[int, Outlook] = {}
        try:
            initial = _initial(scenario, demography, top_age, quiet)
            path, first = _unfold(initial.markets.setup, demography, initial, quiet, outlooks, None)
        except _TooShort:
            top_age = _raised(top_age)
            continue
        checks.warn_of_ruin(path.setup, initial.outcome)
        return Solution(path, outlooks, first) if scenario.risk.present else Solution(path, {}, None)


def solve_initial(scenario: Scenario, demography: Demography | None = None) -> Solution:
    """Only the steady state at the start, held for ever."""
    demography = demography or read_demography(scenario)
    top_age = scenario.mortality.max_age or demographic_top_age(scenario, demography)
    while True:
        try:
            steady = _initial(scenario, demography, top_age, draw_news(scenario, demography.trend, None))
        except _TooShort:
            top_age = _raised(top_age)
            continue
        return Solution(
            Path(steady.markets.setup, demography, steady, steady.outcome, steady.detail), {}, None
        )


def _raised(top_age: float) -> float:
    if top_age >= HIGHEST:
        raise EquilibriumError(
            f"wealth is infinite, or rests on people older than {HIGHEST:,} years: income or consumption grows as "
            "fast as interest and deaths discount it; bring the interest rate nearer `households.time_preference` "
            "and above `economy.growth`, or set `mortality.max_age`"
        ) from None
    return min(1.5 * top_age, HIGHEST)


def _checked(steady: Steady, when: str) -> Steady:
    setup = steady.markets.setup
    if setup.scenario.mortality.max_age is None and tail_matters(steady.outcome, setup.step):
        raise _TooShort
    checks.check_outcome(setup, steady.outcome, [when])
    if steady.detail.mass:
        checks.check_grid(steady.outcome, steady.detail.standard[0], steady.detail.mass[0], when)
    return steady


def _initial(scenario: Scenario, demography: Demography, top_age: float, news: News) -> Steady:
    """The first steady state, on an asset grid that is wide enough for it."""
    step = scenario.simulation.step
    setup = Setup(scenario, Ages(step, int(np.ceil(top_age / step - 1e-6))))
    for _ in range(6):
        steady = stage_steady(setup, demography, 0, scenario.simulation.start, _NOTHING_YET, news)
        mass = steady.detail.mass.get(0)
        if (
            mass is None
            or weighted(steady.outcome.given.people, np.abs(mass[None, ..., -1]).sum(axis=3))[0] < 1e-5
        ):
            break
        setup = replace(setup, grid_span=2.5 * setup.grid_span)
    return _checked(steady, "at the start")


def _starting_point(initial: Steady, demography: Demography) -> tuple[Opening, Array | None]:
    """What the first forecast starts from, and the first period's people if they are given."""
    last, setup, first = initial.outcome, initial.markets.setup, None
    factor = setup.scenario.simulation.initial_assets
    grid = last.lives.grid and replace(
        last.lives.grid, floor=factor * last.lives.grid.floor, width=factor * last.lives.grid.width
    )
    capital = last.closing_capital
    if setup.scenario.economy.kind == "closed":
        capital = capital + (factor - 1) * weighted(last.given.people, last.lives.closing)
    if demography.pyramid is not None:
        by_sex = setup.ages.spread(demography.pyramid)[:, None]
        stable = last.given.people[0].reshape(len(by_sex), -1, setup.ages.count) + 1e-300
        first = (by_sex * stable / stable.sum(axis=1, keepdims=True)).reshape(
            -1, setup.ages.count
        ) / by_sex.sum()
        capital = capital * ratio(
            weighted(first[None], last.labour), weighted(last.given.people, last.labour)
        )
    lives = replace(last.lives, closing=factor * last.lives.closing, grid=grid)
    return Opening(replace(last, lives=lives, closing_capital=capital), initial.detail.mass.get(0)), first


def _unfold(
    setup: Setup,
    demography: Demography,
    initial: Steady,
    news: News,
    outlooks: dict[int, Outlook],
    first: Forecast | None,
) -> tuple[Path, Forecast]:
    """Follow each forecast until news replaces it. `outlooks` is filled in as stages are reached."""
    scenario, run = setup.scenario, setup.scenario.simulation
    stage_at = {
        round((stage.date - run.start) / run.step): number for number, stage in enumerate(scenario.stages)
    }
    turns = [period for period in range(run.periods) if period in stage_at or news.arrives(period)]
    opening, people = _starting_point(initial, demography)
    pieces, detail, number, guess = [], Detail(), 0, None
    for period, until in zip(turns, [*turns[1:], run.periods], strict=True):
        number, length = stage_at.get(period, number), until - period
        policies, masses = _kept_periods(scenario, period, until)
        if period == 0 and first is not None:
            forecast = first
        elif period == number == 0 and scenario.starts_steady and scenario.risk.lee_carter is None:
            forecast = Forecast(initial.outcome, initial.detail, initial.guess)
        else:
            if number not in outlooks:
                final = stage_steady(
                    setup, demography, number, np.inf, replace(opening.legacy, credit=None), news
                )
                outlooks[number] = Outlook(setup, demography, number, _checked(final, "in the long run"))
            markets = outlooks[number].markets(period, until, opening, news, people if period == 0 else None)
            forecast = outlooks[number].forecast(
                markets, period, None if period in stage_at else guess, policies, masses
            )
            years = np.floor(run.start + run.step * (np.arange(period, until) + 0.5))
            checks.check_outcome(setup, forecast.outcome, [f"in {year:g}" for year in years])
            if forecast.detail.mass:
                checks.check_grid(
                    forecast.outcome, forecast.detail.standard[0], forecast.detail.mass[0], f"in {years[0]:g}"
                )
        first = first or forecast
        outcome, end = forecast.outcome, len(forecast.outcome) - 1
        for kept, found in zip(vars(detail).values(), vars(forecast.detail).values(), strict=True):
            kept.update(
                {period + row: found[min(row, end)] for row in range(length) if min(row, end) in found}
            )
        pieces.append(outcome.periods(0, length).then() if until < run.periods else outcome)
        sold = outcome.given.credit[min(length, end)] if until < run.periods and news.arrives(until) else None
        opening = Opening(
            outcome.periods(length - 1, length), forecast.detail.mass.get(min(length, end)), sold
        )
        guess = forecast.guess[:, min(length, end) :]
    assert first is not None
    return Path(
        setup, demography, initial, pieces[0].then(*pieces[1:]) if pieces[1:] else pieces[0], detail
    ), first


def distribution_periods(scenario: Scenario) -> range:
    """The periods whose distribution is reported."""
    run, every = scenario.simulation, scenario.output.distribution_every
    if every is None and not (scenario.group or scenario.households.on_grid):
        return range(0)
    return range(0, run.periods, max(round((every or 10.0) / run.step), 1))


def _kept_periods(scenario: Scenario, period: int, until: int) -> tuple[list[int], list[int]]:
    """The rows of a forecast whose consumption rules, and whose distributions, are needed later."""
    reported = [later - period for later in distribution_periods(scenario) if period <= later < until]
    masses = sorted({0, *reported, until - period})
    return list(range(until - period)) if scenario.simulation.resolution == "persons" else masses, masses


def _warn_of_late_events(scenario: Scenario) -> None:
    end = scenario.simulation.start + scenario.simulation.years
    dates = [
        event.at for event in (*scenario.surprise, *scenario.risk.mortality_shock) if event.at is not None
    ]
    if late := [date for date in dates if date >= end]:
        message = (
            f"the run ends in {end:g}, so nothing comes of the event in {late[0]:g}; raise `simulation.years`"
        )
        warnings.warn(message, CohortsimWarning, stacklevel=3)
