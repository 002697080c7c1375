"""Which scenarios have an analytic answer."""

from cohortsim.scenario import Scenario
from cohortsim.scenario.keys import plain


def why_no_steady_state(scenario: Scenario) -> str | None:
    """Why the steady state has no analytic answer, or None if it has one."""
    if keys := scenario.households.given("earnings_risk", "borrowing_limit"):
        return f"with `households.{keys[0]}` consumption has no closed form"
    if not scenario.annuities.fair:
        return "the closed forms need fair annuities on all wealth"
    return None


def frictionless(scenario: Scenario) -> Scenario:
    """The scenario without earnings risk, a borrowing limit, imperfect annuities or shared risk."""
    tables = plain(scenario)
    for key in ("earnings_risk", "borrowing_limit", "grid_points"):
        tables["households"].pop(key, None)
    for surprise in tables["surprise"]:
        surprise["set"] = {k: value for k, value in surprise["set"].items() if not k.startswith("annuities.")}
    surprises = [surprise for surprise in tables["surprise"] if surprise["set"]]
    return Scenario.from_tables(
        {**tables, "annuities": {}, "risk": {}, "surprise": surprises}, scenario.origin
    )
