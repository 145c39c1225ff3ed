import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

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
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "install Chromium, or set CHROMIUM to its path"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def log_in(up, chromium):
    def page_of(login, path="/"):
        page = chromium.new_page(base_url=up.address)
        page.goto(path)
        page.fill("input[name=username]", login)
        page.fill("input[name=password]", up.passwords[login])
        page.click("button[type=submit]")
        page.wait_for_url(lambda address: "/auth/" not in address)
        return page

    yield page_of
    for context in chromium.contexts:
        context.close()
