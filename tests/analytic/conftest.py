import pytest

import cohortsim

LAWS = {
    "constant": {"mu0": 0.007026},
    "linear": {"mu0": 0.0, "mu1": 0.0104},
    "piecewise-linear": {"mu0": 0.001544, "mu1": 0.041, "onset_age": 60.85},
    "gompertz-makeham": {"mu0": 0.0005834, "mu1": 0.00003419, "mu2": 0.0928},
}


@pytest.fixture(scope="session")
def blanchard():
    def build(death_rate=0.04, changes=None):
        tables = {
            "mortality": {"law": "constant", "mu0": death_rate},
            "fertility": {"birth_rate": death_rate},
            "households": {"time_preference": 0.04},
            "economy": {"kind": "closed", "capital_share": 0.35, "depreciation": 0.05},
        }
        return cohortsim.load(tables, changes)

    return build


@pytest.fixture(scope="session")
def heijdra_romp():
    def build(law="piecewise-linear", changes=None):
        tables = {
            "mortality": {"law": law, **LAWS[law]},
            "fertility": {"birth_rate": 0.015},
            "households": {"time_preference": 0.035},
            "economy": {"interest_rate": 0.04, "wage": 5.0},
        }
        return cohortsim.load(tables, changes)

    return build


@pytest.fixture(scope="session")
def lau():
    def build(changes=None):
        tables = {
            "mortality": {
                "table": "soa:2023",
                "earlier_table": "soa:517",
                "life_expectancy": 77.9,
                "max_age": 110,
            },
            "fertility": {"tfr": 2.05, "birth_age": 28},
            "households": {
                "time_preference": 0.02,
                "elasticity": 0.5,
                "entry_age": 20,
                "retirement_age": 65,
                "child_needs": 0.5,
            },
            "economy": {"kind": "closed", "capital_share": 0.3, "depreciation": 0.05, "growth": 0.02},
        }
        return cohortsim.load(tables, changes)

    return build
