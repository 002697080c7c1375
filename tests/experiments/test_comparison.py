import numpy as np
import pytest
from scipy import stats

import cohortsim

REFORM = {"surprise": [{"at": 2002, "set": {"pension.contribution_rate": 0.15}}]}


@pytest.fixture(scope="module")
def baseline(small):
    return cohortsim.run(small, replicates=8, workers=1)


@pytest.fixture(scope="module")
def reform(small):
    return cohortsim.run(small, set=REFORM, replicates=8, workers=1)


def test_differences_are_students_paired_test(baseline, reform):
    row = cohortsim.compare(baseline, reform, confidence=0.9).differences.set_index(["time", "variable"])
    row = row.loc[2006.5, "capital"]
    old, new = (run.table("aggregates", time=2006.5)["capital"] for run in (baseline, reform))
    assert (row["low"], row["high"]) == pytest.approx(stats.ttest_rel(new, old).confidence_interval(0.9))
    assert row["variance_removed"] == pytest.approx(2 * new.cov(old) / (new.var() + old.var()))
    assert row["variance_removed"] > 0.9


def test_a_reform_that_leaves_demography_alone_meets_the_same_births_and_deaths(baseline, reform):
    summary = cohortsim.compare(baseline, reform).summary.set_index("variable")
    assert (summary.loc[["births", "deaths"], ["difference", "low", "high"]] == 0).all(axis=None)
    assert summary.loc["deaths", "variance_removed"] == 1


def test_a_larger_pension_helps_the_retired_and_costs_the_young(baseline, reform):
    comparison = cohortsim.compare(baseline, reform)
    welfare = comparison.welfare
    assert welfare.loc[welfare["birth_year"].between(1920, 1935), "low"].min() > 0
    assert welfare.loc[welfare["birth_year"].between(1980, 1990), "high"].max() < 0
    assert list(comparison.changes) == ["surprise"]


def test_folders_compare_as_results_do_and_a_run_does_not_differ_from_itself(baseline, tmp_path):
    baseline.save(tmp_path / "saved")
    comparison = cohortsim.compare(tmp_path / "saved", baseline)
    assert (comparison.differences["difference"] == 0).all()
    np.testing.assert_allclose(comparison.welfare["consumption_equivalent"], 0, atol=1e-14)


def test_one_replicate_gives_differences_without_intervals_or_nan(small, baseline):
    comparison = cohortsim.compare(baseline, cohortsim.run(small, set=REFORM))
    for frame in (comparison.differences, comparison.summary, comparison.welfare):
        assert len(frame)
        assert frame.notna().all(axis=None)
        assert "low" not in frame
    assert comparison.replicates == 1
    assert "left out" in comparison._repr_html_()


def test_one_baseline_serves_each_point_of_a_sweep(small, baseline):
    sweep = cohortsim.run(small, replicates=3, vary={"government.debt": [0.3, 0.5]}, workers=1)
    summary = cohortsim.compare(baseline, sweep).summary.query("variable == 'debt'")
    assert summary["government.debt"].tolist() == [0.3, 0.5]
    assert summary["difference"].tolist() == pytest.approx([0, 0.2], abs=2e-3)
    assert (cohortsim.compare(sweep, sweep).summary["difference"] == 0).all()
    with pytest.raises(cohortsim.ResultsError, match="parameter points differ"):
        cohortsim.compare(sweep, baseline)


def test_welfare_is_not_compared_across_preferences(small, baseline):
    comparison = cohortsim.compare(baseline, cohortsim.run(small, set={"households.elasticity": 0.6}))
    assert comparison.welfare.empty
    assert "preferences differ" in comparison.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"simulation.seed": 2}}, "`simulation.seed` is 1 in one and 2"),
        ({"set": {"simulation.step": 2}}, "simulation.step"),
        ({"only": 99}, "no replicate in common"),
    ],
)
def test_runs_that_cannot_be_paired_are_refused(small, baseline, options, message):
    with pytest.raises(cohortsim.ResultsError, match=f"cannot be paired.*{message}"):
        cohortsim.compare(baseline, cohortsim.run(small, **options))
