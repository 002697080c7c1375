"""What was released keeps working. Add a folder for each new format, and never rewrite an old one."""

from pathlib import Path

import pandas as pd
import pytest

import cohortsim

HERE = Path(__file__).parent


def test_every_released_name_is_still_public():
    for name in (HERE / "names.txt").read_text().split():
        assert name in cohortsim.__all__
        assert getattr(cohortsim, name).__doc__, name


@pytest.mark.parametrize(
    "folder", sorted(HERE.glob("format-*/*")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_stored_results_open_whole_and_their_scenario_runs_again(folder):
    stored = cohortsim.read_results(folder)
    again = cohortsim.run(folder / "scenario.toml", workers=1)
    for path in folder.glob("*.parquet"):
        raw, read = pd.read_parquet(path), stored.table(path.stem)
        pd.testing.assert_frame_equal(read[raw.columns], raw, check_categorical=False, check_dtype=False)
        assert set(raw.columns) <= set(again.columns(path.stem))
    assert cohortsim.compare(stored, again).replicates == stored.points.replicates.sum()
