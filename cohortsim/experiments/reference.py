"""The analytic answer beside a run that has been made already."""

import pandas as pd

from cohortsim.arrays import Array
from cohortsim.errors import CohortsimError
from cohortsim.experiments.drivers import Reference, driver_for
from cohortsim.experiments.messages import naming
from cohortsim.experiments.points import parameter_points, scenario_at
from cohortsim.results import Results
from cohortsim.results.statistics import means
from cohortsim.scenario import BaseScenario


def analytic_frame(scenario: BaseScenario, times: Array) -> tuple[pd.DataFrame, Reference]:
    """The driver's reference, with its checked columns as a frame by date."""
    driver = driver_for(scenario)
    with naming(scenario):
        reference = driver.analytic(scenario, driver.read_inputs(scenario), times)
    columns = {name: reference.columns[name] for name in driver.CHECKED if name in reference.columns}
    return pd.DataFrame(columns, index=pd.Index(times, name="time")), reference


def analytic_path(results: Results, point: int = 0) -> tuple[pd.DataFrame, Reference]:
    """The same at a run's dates. If it cannot be had, as when a data file has moved, the note says why."""
    times = results.table("aggregates", "time", **_only(results, point))["time"].drop_duplicates().to_numpy()
    try:
        return analytic_frame(scenario_at(results.scenario, parameter_points(results.scenario)[point]), times)
    except CohortsimError as error:
        return pd.DataFrame(index=pd.Index(times, name="time")), Reference({}, False, str(error))


def against_analytic(results: Results, point: int = 0) -> tuple[pd.DataFrame, str]:
    """Means over the second half of a run, and a sentence that says what they are. Nothing is judged.

    Columns: variable, simulated, standard_error (of several replicates), analytic or frictionless, and unit.
    """
    analytic, reference = analytic_path(results, point)
    late = analytic.iloc[len(analytic) // 2 :]
    names = [name for name in driver_for(results.scenario).CHECKED if name in results.variables()]
    rows = results.table("aggregates", ["replicate", *names], time=late.index, **_only(results, point))
    averages = rows.groupby("replicate").mean().assign(run=0)
    table = means(averages, ["run"]).drop(columns=["run", "replicates"]).rename(columns={"mean": "simulated"})
    if not late.empty:
        table["analytic" if reference.exact else "frictionless"] = table["variable"].map(late.mean())
    caption = f"Means from {late.index[0]:g} to {late.index[-1]:g}."
    if not reference.exact:
        caption += f" No analytic answer: {reference.note.rstrip('.')}."
    return table.assign(unit=table["variable"].map(results.units)), caption


def _only(results: Results, point: int) -> dict[str, int]:
    return {"point": point} if results.keys else {}
