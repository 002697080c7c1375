import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cohortsim
from cohortsim.experiments.points import parameter_points, scenario_at

UNIFORM = {"distribution": "uniform", "loc": 0.4, "scale": 0.2}
NORMAL = {"distribution": "norm", "loc": 0.015, "scale": 0.002}


@given(st.sampled_from(["latin-hypercube", "sobol"]), st.sampled_from([2, 8, 64]), st.integers(0, 99))
def test_draws_put_one_point_in_each_stratum_of_each_distribution(small, sampler, samples, seed):
    draws = {"households.elasticity": UNIFORM, "economy.growth": NORMAL}
    experiment = {"draws": draws, "samples": samples, "sampler": sampler}
    scenario = small.replace({"experiment": experiment, "simulation.seed": seed})
    points = pd.DataFrame(parameter_points(scenario))
    ranks = (
        (points["households.elasticity"] - 0.4) / 0.2,
        stats.norm.cdf(points["economy.growth"], 0.015, 0.002),
    )
    for rank in ranks:
        assert sorted(np.floor(rank * samples)) == list(range(samples))
    assert parameter_points(scenario) == points.to_dict("records")


def test_the_bundled_experiment_meets_each_grid_value_with_the_same_draws():
    scenario = cohortsim.load("pension-uncertainty")
    points = parameter_points(scenario)
    assert [point["pension.contribution_rate"] for point in points] == [0.1] * 8 + [0.14] * 8
    assert [p["economy.growth"] for p in points[:8]] == [p["economy.growth"] for p in points[8:]]
    assert scenario_at(scenario, points[9]).economy.growth == points[9]["economy.growth"]


def test_keys_may_be_written_without_quotes(tmp_path):
    (tmp_path / "a.toml").write_text(
        'extends = "us-2000"\n[experiment]\nsamples = 2\nvary.pension.age = [65, 67]\n'
        'draws.economy.growth = { distribution = "norm", loc = 0.01, scale = 0.001 }'
    )
    assert cohortsim.load(tmp_path / "a.toml").experiment.varied == ("pension.age", "economy.growth")


def test_none_removes_a_key_or_leaves_it_unset(small):
    scenario = small.replace(
        {"experiment.vary": {"households.efficiency": [None], "pension.age": [None, 67]}}
    )
    first, second = (scenario_at(scenario, point) for point in parameter_points(scenario))
    assert (first.households.efficiency, first.pension.age, second.pension.age) == (None, None, 67)
    assert "none" in scenario.to_toml()


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        ({"draws": {"a.b": UNIFORM}}, "samples` is missing"),
        ({"samples": 4}, "does not apply without `draws`"),
        ({"draws": {"a.b": UNIFORM}, "samples": 6, "sampler": "sobol"}, "power of 2"),
        ({"draws": {"a.b": {"distribution": "normal"}}, "samples": 2}, "continuous distribution"),
        (
            {"draws": {"a.b": {"distribution": "norm", "mean": 1}}, "samples": 2},
            "takes the numbers loc, scale",
        ),
        ({"draws": {"a.b": {"distribution": "beta", "a": 1}}, "samples": 2}, r"a\.b\.b` must be given"),
        ({"draws": {"a.b": {"distribution": "beta", "a": 1, "b": -1}}, "samples": 2}, "does not allow"),
        ({"draws": {"a.b": UNIFORM}, "samples": 2, "vary": {"a.b": [1]}}, "also in `vary`"),
        ({"vary": {"a.b": []}}, "at least one value"),
        ({"vary": {"experiment.replicates": [1]}}, "cannot be varied"),
        ({"vary": {key: list(range(101)) for key in "abc"}}, "the limit is 1,000,000"),
    ],
)
def test_a_mistaken_experiment_is_refused_when_it_loads(small, experiment, message):
    with pytest.raises(cohortsim.ScenarioError, match=message):
        small.replace({"experiment": experiment})
