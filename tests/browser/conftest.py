from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import launched, logged_in
from tests.support.desk_scene import set_scene
from tests.support.server import Up

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def up(new_market):
    market = new_market()
    coming = set_scene(market)
    env = {
        "AIRFLOW__CORE__AUTH_MANAGER": "tests.support.auth.HidesEurobFromChecker",
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    with Up(market, **env) as running:
        running.coming = coming
        yield running


@pytest.fixture(scope="session")
def chromium():
    with launched() as browser:
        yield browser


@pytest.fixture(scope="session")
def sessions():
    """By login, a browser that has logged in, and has Airflow's scripts in its cache."""
    return {}


@pytest.fixture
def log_in(up, chromium, sessions):
    def home_page(login):
        if login in sessions:
            (page := sessions[login].new_page()).goto("/")
        else:
            sessions[login] = (page := logged_in(chromium, up, login)).context
        return page

    yield home_page
    for page in [page for context in chromium.contexts for page in context.pages]:
        page.close()
