"""Chromium, and logging in to Airflow with it."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

# The first is the same engine with no window of its own to draw, and so is quicker.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")


@contextmanager
def launched():
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _PROGRAMS)), None)
    assert program, "install Chromium, or set CHROMIUM to its path"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


def logged_in(chromium, up, login, path="/"):
    page = chromium.new_context(base_url=up.address).new_page()
    page.goto(path)
    page.fill("input[name=username]", login)
    page.fill("input[name=password]", up.passwords[login])
    page.click("button[type=submit]")
    page.wait_for_url(lambda address: "/auth/" not in address)
    return page
