"""`validate`: the analytic, expected and simulated answers side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import pandas as pd

from cohortsim.arrays import Array
from cohortsim.errors import EquilibriumError, ScenarioError
from cohortsim.experiments import gaps
from cohortsim.experiments.drivers import driver_for
from cohortsim.experiments.progress import Listener
from cohortsim.experiments.reference import analytic_frame
from cohortsim.experiments.running import checked_agents, execute
from cohortsim.experiments.tasks import Options, one_thread
from cohortsim.results import Results
from cohortsim.results.display import Card, counted
from cohortsim.results.statistics import tidy
from cohortsim.scenario import BaseScenario, Source, load

_WEAK = 0.01
_COLUMNS = (
    *("variable", "from", "to", "analytic", "expected", "simulated"),
    *("step_gap", "step_limit", "half_step_gap", "frictionless", "distance"),
    *("sampling_gap", "standard_error", "sampling_limit", "passed"),
)


@dataclass(frozen=True, repr=False, eq=False)
class Validation(Card):
    """`table` has a row per variable and window of dates. Its gaps, errors and limits are relative."""

    name: str
    table: pd.DataFrame
    accounts_gap: float
    replicates: int
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return bool(self.table["passed"].all()) and self.accounts_gap <= gaps.ACCOUNTS_LIMIT

    def __bool__(self) -> bool:
        return self.passed

    def summary(self) -> pd.DataFrame:
        """A row per variable: its last window, or the first in which it fails."""
        table = self.table
        shown = pd.concat([table[~table["passed"]], table[::-1]]).drop_duplicates("variable")
        return shown.sort_index().reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {
            "scenario": self.name,
            "passed": self.passed,
            "replicates": self.replicates,
            "accounts_gap": self.accounts_gap,
            "notes": list(self.notes),
            "table": [row.dropna().to_dict() for _, row in self.table.iterrows()],
        }

    def _card(self) -> tuple[str, tuple[str, ...], pd.DataFrame]:
        return (
            f"Validation of {self.name}: {'passed' if self.passed else 'FAILED'}",
            self.notes,
            self.summary(),
        )


def validate(
    scenario: Source,
    set: Mapping[str, Any] | None = None,
    *,
    agents: Sequence[type] = (),
    replicates: int = 24,
    workers: int | None = None,
    progress: bool | Listener = False,
) -> Validation:
    """Check the expected answer against the analytic one, and the simulation against the expected one.

    More `replicates` find smaller errors. `agents` are subclasses that replace the model's own.
    """
    loaded = load(scenario, set)
    if not isinstance(replicates, Integral) or replicates < 2:
        raise ScenarioError(f"`replicates` must be at least 2 for a standard error, not {replicates!r}")
    notes = ["The [experiment]'s varied keys are left at the scenario's own values."] * bool(
        loaded.experiment.varied
    )
    no_draws = loaded.simulation.resolution == "expected"
    loaded = loaded.replace({"experiment": {"replicates": 1 if no_draws else replicates}})
    options = Options(agents=checked_agents(agents), for_validation=True)
    results = execute(loaded, options, workers=workers, progress=progress)
    if failed := results.info["failed"]:
        raise EquilibriumError(f"{failed[0]['message']} (in replicate {failed[0]['replicate']})")
    simulated, expected, people = _paired(results, notes)
    edges = gaps.window_edges(simulated.index.unique("time").to_numpy())
    columns = _sampling_columns(loaded, simulated, expected, people, edges)
    passed = columns["sampling_gap"].abs() <= columns["sampling_limit"]
    if not passed.all(axis=None):
        notes.append(f"The simulation differs from the expected answer beyond chance in {_failing(passed)}.")
    if not no_draws and (floor := gaps.BIAS_IN_PEOPLE / people.min()) > _WEAK:
        notes.append(
            f"With so few people, errors below {floor:.0%} may go unseen; raise `simulation.population`."
        )
    with one_thread(loaded):
        step_columns, step_failed = _step_columns(loaded, expected.groupby("time").mean(), edges, notes)
    columns |= step_columns | {"passed": passed & ~step_failed.reindex_like(passed).eq(True)}
    accounts_gap = float(results.table("aggregates", "accounts_gap")["accounts_gap"].abs().max())
    if accounts_gap > gaps.ACCOUNTS_LIMIT:
        notes.append(
            f"The accounts do not close: a gap of {accounts_gap:.2g} is above {gaps.ACCOUNTS_LIMIT:g}."
        )
    return Validation(
        loaded.origin, _table(columns, edges), accounts_gap, loaded.experiment.replicates, tuple(notes)
    )


def _paired(results: Results, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """The simulated and expected aggregates, and the expected population, at the dates that all reached."""
    simulated, expected = (
        results.table(name).set_index(["replicate", "time"]) for name in ("aggregates", "expected")
    )
    names = [name for name in driver_for(results.scenario).CHECKED if name in simulated and name in expected]
    last = simulated.reset_index().groupby("replicate")["time"].max().min()
    if ended := results.info["ended_early"]:
        notes.append(f"{counted(len(ended), 'replicate')} ended early, so dates after {last:g} are left out.")
    simulated = simulated.loc[simulated.index.get_level_values("time") <= last, names]
    expected = expected.loc[simulated.index]
    return simulated, expected[names], expected["population"]


def _sampling_columns(
    scenario: BaseScenario, simulated: pd.DataFrame, expected: pd.DataFrame, people: pd.Series, edges: Array
) -> dict[str, pd.DataFrame]:
    relative = (simulated - expected) / gaps.scales(expected, driver_for(scenario).UNITS)
    if scenario.simulation.resolution == "expected":
        tests = gaps.direct(relative, edges)
    else:
        tests = gaps.sampling(relative, people, edges)
    return {"simulated": _means(simulated, edges), "expected": _means(expected, edges), **tests}


def _step_columns(
    scenario: BaseScenario, expected: pd.DataFrame, edges: Array, notes: list[str]
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The columns on the analytic answer, and where the expected one is too far from it."""
    driver = driver_for(scenario)
    analytic, reference = analytic_frame(scenario, expected.index.to_numpy())
    gap = _step_gap(scenario, expected, analytic, edges)
    means = _means(analytic, edges)[gap.columns]
    if not reference.exact:
        notes.append(f"No analytic answer exists: {reference.note.rstrip('.')}.")
        if gap.empty:
            return {}, pd.DataFrame()
        notes.append("The distance from the frictionless answer is shown, and is not judged.")
        return {"frictionless": means, "distance": gap}, pd.DataFrame()
    notes += [reference.note] * bool(reference.note)
    if lacking := [name for name in expected if name not in analytic]:
        notes.append(f"The analytic answer does not give {', '.join(lacking)}.")
    refined = driver.refined(scenario)
    limit = gaps.step_limit(analytic, refined and 2 * refined.simulation.step, driver.UNITS)
    columns = {"analytic": means, "step_gap": gap, "step_limit": 0 * gap.abs() + limit}
    failed = ~(gap.abs() <= limit)
    if failed.any(axis=None) and refined is not None:
        columns["half_step_gap"] = _refined_gap(refined, edges)[gap.columns]
        shrinks = failed & (columns["half_step_gap"].abs() * gaps.SECOND_ORDER <= gap.abs())
        if shrinks.any(axis=None):
            notes.append(
                f"The time-step gap is above {100 * limit:.3g}% in {_failing(~shrinks)}, but it is the time "
                "step: it shrinks at second order when the step is halved."
            )
        failed &= ~shrinks
    if failed.any(axis=None):
        notes.append(
            f"The expected answer differs from the analytic one in {_failing(~failed)}, by more than the "
            "time step explains."
        )
    return columns, failed


def _step_gap(
    scenario: BaseScenario, expected: pd.DataFrame, analytic: pd.DataFrame, edges: Array
) -> pd.DataFrame:
    names = [name for name in expected if name in analytic]
    scales = gaps.scales(analytic[names], driver_for(scenario).UNITS)
    return gaps.largest((expected[names] - analytic[names]) / scales, edges) if names else pd.DataFrame()


def _refined_gap(refined: BaseScenario, edges: Array) -> pd.DataFrame:
    driver = driver_for(refined)
    expected = pd.DataFrame(driver.expected(driver.solve(refined, driver.read_inputs(refined)), 0))
    expected = expected[expected["time"] < edges[-1]].set_index("time")
    return _step_gap(refined, expected, analytic_frame(refined, expected.index.to_numpy())[0], edges)


def _means(frame: pd.DataFrame, edges: Array) -> pd.DataFrame:
    return frame.groupby(gaps.window_of(frame, edges)).mean()


def _failing(passed: pd.DataFrame) -> str:
    return ", ".join(passed.columns[~passed.all()])


def _table(columns: dict[str, pd.DataFrame], edges: Array) -> pd.DataFrame:
    shape = columns["simulated"]
    rows = tidy({name: frame.reindex_like(shape) for name, frame in columns.items()})
    rows["from"], rows["to"] = edges[rows["window"]].round(9), edges[rows["window"] + 1].round(9)
    rows = rows.sort_values("variable", key=lambda names: names.map(shape.columns.get_loc), kind="stable")
    return rows[[name for name in _COLUMNS if name in rows]].reset_index(drop=True)
