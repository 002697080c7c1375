"""The dashboard: its model, its refusals, and the page in a real browser."""

import socket
import subprocess
import sys

import psutil
import pytest

import cohortsim
from cohortsim.report import serve_dashboard
from cohortsim.report.dashboard.live import LiveModel
from cohortsim.report.dashboard.sliders import changes_at, sliders_for

PATIENCE = 120_000  # milliseconds; the first page may have to wait for numba


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("us-2000", {}),
        ("lau", {}),
        ("heijdra-romp", {}),
        ("us-2000", {"pension": {"replacement_rate": 0.4}}),
        ("us-2000", {"pension": {"benefit": 0.3}}),
        ("us-2000", {"pension": {"contribution": 0.1}}),
        ("us-2000", {"pension.scheme": "funded"}),
        ("us-2000", {"fertility.birth_rate": {"from": 0.014, "to": 0.01, "rate": 0.1}}),
    ],
)
def test_sliders_start_at_the_scenario_and_move_keys_that_it_accepts(name, changes):
    scenario = cohortsim.load(name, changes)
    sliders = sliders_for(scenario)
    assert changes_at(scenario, {name: slider.start for name, slider in sliders.items()}) == {}
    moved = changes_at(scenario, {name: (slider.low + slider.high) / 2.1 for name, slider in sliders.items()})
    changed = scenario.replace(moved)
    assert len(moved) == 4
    for key, value in moved.items():
        table, setting = key.split(".")
        assert getattr(getattr(changed, table), setting) == value


def test_the_live_model_is_the_run_of_the_changed_scenario_beside_its_analytic_line(small):
    model = LiveModel(small, fertility=20, pension=15)
    model.run_to_end()
    view = model.view()
    changed = small.replace({"fertility.birth_rate": 0.02, "pension.contribution_rate": 0.15})
    assert view.aggregates["assets"].tolist() == cohortsim.run(changed).aggregates["assets"].tolist()
    assert view.analytic["assets"].to_numpy() == pytest.approx(cohortsim.steady_state(changed)["assets"])


def test_a_surprise_changes_nothing_before_its_date(small):
    model = LiveModel(small, surprise=True, pension=15)
    rates = model.run_to_end().tables["aggregates"]["contribution_rate"]
    assert rates == pytest.approx([0.1] * 10 + [0.15] * 20)


def test_without_its_extra_the_dashboard_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    with pytest.raises(cohortsim.CohortsimError, match=r'pip install "\.\[dashboard\]"'):
        serve_dashboard()


def test_a_port_in_use_and_the_three_period_model_are_refused():
    pytest.importorskip("solara")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        with pytest.raises(cohortsim.CohortsimError, match="choose another with --port"):
            serve_dashboard(port=taken.getsockname()[1])
        with pytest.raises(cohortsim.ScenarioError, match="life-cycle"):
            serve_dashboard("cipriani-makris", port=taken.getsockname()[1])


@pytest.fixture
def server(browser, small, tmp_path):
    """A dashboard in which nobody retires, so that contributions alone are impossible."""
    pytest.importorskip("solara")
    path = tmp_path / "scenario.toml"
    path.write_text(small.replace({"households.retirement_age": None, "pension": {}}).to_toml(), "utf-8")
    script = "import sys; from cohortsim.report import serve_dashboard; serve_dashboard(sys.argv[1], port=0)"
    with subprocess.Popen([sys.executable, "-c", script, path], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[1]
        finally:
            process.kill()


def test_in_a_browser_sliders_and_steps_change_the_page(server, visit, hostile):
    process, address = server
    page, strays = visit(address)
    page.set_default_timeout(PATIENCE)

    def move(label, key, shown):
        slider = page.locator(".v-input__slider", has_text=label)
        slider.get_by_role("slider").press(key)
        slider.get_by_text(shown, exact=True).wait_for()
        page.wait_for_timeout(500)  # the slider tells the server after a short delay
        page.get_by_role("button", name="Reset").click()

    page.get_by_text("In year 1: 20,000 people.").wait_for()
    figure = page.locator(".vue-grid-item img")
    first = figure.get_attribute("src")

    move("Contributions", "ArrowRight", "1")
    page.get_by_text("a pension needs it").wait_for()
    assert figure.count() == 0

    move("Retire at", "Home", "50")
    page.get_by_text("households.retirement_age = 50, pension.contribution_rate = 0.01").wait_for()
    page.get_by_role("button", name="Step").click()
    page.get_by_text("In year 3:").wait_for()
    assert figure.get_attribute("src") != first
    assert page.get_by_text("a pension needs it").count() == 0

    assert page.get_by_text(hostile).count() == 1
    assert page.evaluate("window.injected") is None
    assert strays == []
    connections = psutil.Process(process.pid).net_connections("tcp")
    assert {end.ip for link in connections for end in (link.laddr, link.raddr) if end} == {"127.0.0.1"}
