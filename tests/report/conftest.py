import shutil

import pytest

import cohortsim

HOSTILE = '</title><script>window.injected = 1</script><img src=x onerror="window.injected = 1"> $\\x{$ 日本'
_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
_QUIET += " --disable-component-update --disable-sync"


@pytest.fixture(scope="session")
def hostile():
    """Text that HTML would run, and that matplotlib would fail to read as mathematics."""
    return HOSTILE


@pytest.fixture(scope="session")
def small():
    """A quick open economy with a pension."""
    return cohortsim.load(
        "heijdra-romp",
        {
            "title": HOSTILE,
            "simulation": {"population": 20_000, "years": 60, "step": 2, "resolution": "cohorts"},
            "households.entry_age": 20,
            "households.retirement_age": 64,
            "pension.contribution_rate": 0.1,
        },
    )


@pytest.fixture
def browser():
    """For one test only: playwright's event loop would disturb others."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=_QUIET.split())


@pytest.fixture
def visit(browser):
    """Opens an address. Requests for anything that does not start with it are aborted, and listed."""
    page, strays = browser.new_page(viewport={"width": 1400, "height": 1000}), []

    def open_page(address):
        def guard(route):
            if route.request.url.startswith(address):
                return route.continue_()
            strays.append(route.request.url)
            return route.abort()

        page.route("**/*", guard)
        page.goto(address)
        return page, strays

    yield open_page
    page.close()
