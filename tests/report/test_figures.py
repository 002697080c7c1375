"""What the panels draw, against numbers worked out from the tables."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

import cohortsim
from cohortsim.report.ages import draw_pyramid
from cohortsim.report.files import write_whole
from cohortsim.report.series import draw_series
from cohortsim.report.view import POOLED_REPLICATES, view_of


def test_a_fan_spans_the_quantiles_of_every_replicate_but_few_cohort_tables_are_read(small, monkeypatch):
    run = cohortsim.run(small, set={"simulation.years": 10}, replicates=POOLED_REPLICATES + 5, workers=1)
    shares = 100 * run.aggregates.pivot(index="replicate", columns="time", values="old_age_share").to_numpy()
    read, table = set(), run.table

    def watched(name, *columns, **where):
        rows = table(name, *columns, **where)
        read.update(rows.get("replicate", ()) if name == "cohorts" else ())
        return rows

    monkeypatch.setattr(run, "table", watched)
    ax = Figure().add_subplot()
    draw_series(ax, view_of(run, 0), "old_age_share")
    assert ax.lines[0].get_ydata() == pytest.approx(np.median(shares, axis=0))
    outer = ax.collections[1].get_paths()[0].vertices
    assert np.unique(outer[outer[:, 0] == 9, 1]) == pytest.approx(np.quantile(shares[:, -1], [0.05, 0.95]))
    assert read == set(range(POOLED_REPLICATES))


def test_a_pyramid_of_perpetual_youth_is_exponential_and_leaves_out_the_oldest_hundredth():
    run = cohortsim.run("blanchard-yaari", set={"simulation.years": 3, "simulation.resolution": "expected"})
    view, ax = view_of(run, 0), Figure().add_subplot()
    draw_pyramid(ax, view, view.dates[-1])
    shares, edges, _ = [patch for patch in ax.patches if isinstance(patch, StepPatch)][-1].get_data()
    assert edges[-1] == pytest.approx(np.log(100) / 0.04, abs=1)
    assert shares == pytest.approx(-100 * np.diff(np.exp(-0.04 * edges)), rel=1e-3)


def test_a_failed_write_says_why_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(cohortsim.ResultsError, match="taken: cannot be written"):
        write_whole(tmp_path / "taken", b"page")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
