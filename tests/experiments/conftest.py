import pytest

import cohortsim


@pytest.fixture(scope="session")
def small():
    """A real scenario that solves and steps in milliseconds."""
    changes = {"simulation.years": 8, "simulation.population": 20_000, "simulation.resolution": "cohorts"}
    return cohortsim.load("us-2000", changes)


@pytest.fixture(scope="session")
def assert_same():
    def check(first, second):
        assert first.tables == second.tables
        for name in first.tables:
            assert first.table(name).equals(second.table(name)), name

    return check


@pytest.fixture
def life_table(tmp_path):
    """A made-up life table in a file."""
    path = tmp_path / "table.csv"
    path.write_text("age,mx\n" + "".join(f"{age},{0.001 + 4e-5 * 1.095**age}\n" for age in range(101)))
    return path
