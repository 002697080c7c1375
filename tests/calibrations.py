"""Seeded, plausible economies with large shocks."""

import numpy as np

SCHEMES = ("flat", "flat", "earnings-related", "points", "notional", "funded")


def random_economy(seed):
    """Closed for four seeds in five. Patient people and fast growth give some of them r < g + n."""
    rng = np.random.default_rng([2024, seed])
    u = rng.uniform
    growth = u(0, 0.03)
    economy = {"growth": growth, "capital_share": u(0.22, 0.42), "depreciation": u(0.03, 0.1)}
    if seed % 5:
        economy["kind"] = "closed"
    else:
        economy |= {"interest_rate": u(0.01, 0.06), "equity_premium": u(0, 0.04), "adjustment_cost": u(0, 10)}
    tables = {
        "simulation": {
            "years": 100,
            "resolution": "expected",
            "initial_assets": rng.choice([1, u(0.4, 1.6)]),
        },
        "mortality": {
            "law": "gompertz-makeham",
            "mu0": u(0, 0.003),
            "mu1": u(2e-5, 6e-5),
            "mu2": u(0.085, 0.1),
        },
        "fertility": {"birth_rate": u(0.008, 0.035)}
        if seed % 2
        else {"tfr": u(1.3, 4), "birth_age": u(24, 33)},
        "households": {
            "time_preference": u(-0.02, 0.04),
            "elasticity": np.exp(u(np.log(0.3), np.log(1.5))),
            "entry_age": u(16, 23),
            "retirement_age": u(58, 68),
            "child_needs": u(0, 0.5),
        },
        "economy": economy,
        "government": {"spending": u(0, 0.08), "debt": u(0, 0.15), "closure": "consumption_tax"},
        "pension": {"scheme": rng.choice(SCHEMES), "contribution_rate": u(0.02, 0.15)},
    }
    if seed % 3 == 0:
        tables["government"]["closure"] = "wage_tax"
    shocks = [
        {"mortality.scale": u(0.4, 1.6)},
        {"fertility.scale": u(0.6, 1.5)},
        {"economy.productivity": u(0.7, 1.4)},
        {"economy.growth": u(0, 0.03)},
        {"households.time_preference": u(-0.01, 0.04)},
        {"households.retirement_age": u(58, 70)},
        {"pension.contribution_rate": u(0.05, 0.2)},
        {"government.spending": u(0, 0.12)},
        {"government.debt": {"from": tables["government"]["debt"], "to": u(0, 0.25), "rate": u(0.03, 0.2)}},
    ]
    picked = [shocks[number] for number in rng.permutation(len(shocks))]
    tables["surprise"] = [
        {"at": 0, "set": picked[0] | picked[1] | picked[2]},
        {"at": int(rng.integers(5, 60)), "set": picked[3] | picked[4]},
    ]
    return tables
